"""Whether the layers of some controls lie within the clusters, or the strata, of a design.

See "Standard errors" in docs/formulas.md.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Floats, Groups, Name, divide, midranks
from pathcat.data.cells import Cells
from pathcat.data.design import Design, Replication, membership

# Layers lie within clusters if so many of their pairs do. It is a judgement, which leaves room for
# a few people who moved, and for raked replicates. Layers of two clusters each have about 1/2.
_NESTED = 3 / 4
# A stratum of m units that is also a layer hides up to 1 / (m - 1) of the variance. With more than
# so many, a 95% interval still covers in 93% or more.
_MOST_UNITS_IN_SMALL_STRATUM = 8


def lie_within_clusters(cells: Cells, layers: Groups) -> bool:
    """Return whether the members of each layer were drawn together, in one cluster."""
    design = cells.design
    if design is None or not (design.clustered or design.replication):
        return False
    if layers.size in (1, cells.n) or design.df < 1:
        return False
    # Where one cluster is most of the sample, any two people are likely to be in it.
    by_chance = _share_of_pairs_in_clusters(cells, design, layers.whole)
    share = _share_of_pairs_in_clusters(cells, design, layers)
    return share - by_chance > _NESTED * (1 - by_chance)


def _share_of_pairs_in_clusters(cells: Cells, design: Design, layers: Groups) -> float:
    """Return the weighted share of the pairs within layers that are within one cluster too."""
    if design.replication is not None:
        return _share_moved_together(cells, design.replication, layers)
    by_cluster_and_layer = (design.totals @ membership(layers)).data
    by_layer = layers.sum(cells.weight)
    with_themselves = design.squares.data.sum()
    in_clusters = by_cluster_and_layer @ by_cluster_and_layer - with_themselves
    in_layers = by_layer @ by_layer - with_themselves
    return float(divide(in_clusters, in_layers))


def _share_moved_together(cells: Cells, replication: Replication, layers: Groups) -> float:
    """Estimate that share from replicate weights, which hide the clusters.

    Let d be a person's replicate weight less their weight w. Over the replicates, two people's
    d / w are the same if they share a cluster, and otherwise unrelated or opposed. So the share is
    Σ d₁·d₂ over the pairs within layers, divided by what it would be if all of those were the same.
    """
    squares = cells.weight * cells.observation_weight
    # Σ d² in each cell. It is exact if the cell's people have one weight, or move together.
    own = replication.squares - 2 * replication.totals * cells.observation_weight + squares
    own_by_layer = layers.sum(replication.multipliers @ own)
    layer_moves = layers.sum(replication.totals - cells.weight)
    of_pairs = replication.multipliers @ layer_moves**2 - own_by_layer
    n_partners = layers.sum(cells.weight) ** 2 / layers.sum(squares) - 1
    return float(divide(of_pairs.sum(), own_by_layer @ n_partners))


def has_small_strata(cells: Cells) -> bool:
    """Return whether strata could serve as clusters, and are so small that they may have to."""
    design = cells.design
    if design is None or design.replication is not None:
        return False
    n_units = np.median(design.n_drawn)
    return bool(n_units <= min(design.strata.size, _MOST_UNITS_IN_SMALL_STRATUM))


def strata_hide_variance(cells: Cells, ends: Sequence[Name], held: Sequence[Name]) -> bool:
    """Return whether the controls that are `held` constant hide much of an association's variance.

    A stratified variance comes from how the units of a stratum differ. But where the stratum is
    held constant, what sets one unit against another is part of the estimate, and is the same for
    both: a stratum of two people would show no variance at all. With m units to a stratum, what is
    hidden is 1 / (m - 1) of the variance that comes from comparing units.
    """
    design = cells.design
    assert design is not None
    by_strata = replace(cells, design=design.with_strata_as_clusters())
    if not lie_within_clusters(by_strata, cells.groups(held)):
        return False
    others_in_stratum = max(float(np.median(design.n_drawn)) - 1, 1)
    hidden = share_between_units(cells, design, ends) / others_in_stratum
    return hidden >= 1 / (_MOST_UNITS_IN_SMALL_STRATUM - 1)


def share_between_units(cells: Cells, design: Design, ends: Sequence[Name]) -> float:
    """Return the share of a cross-product's null variance that comes from comparing units.

    Let B and W be a variable's sums of squares between the clusters of a stratum and within the
    clusters. The two parts of the variance are Bx·By / df and Wx·Wy / df, each on its own df.
    """
    if not design.clustered:
        return 1.0
    n_units = len(design.strata.index)
    between = 1 / max(n_units - design.strata.size, 1)
    within = 1 / max(cells.n - n_units, 1)
    unit_weights = design.totals @ np.ones(len(cells))
    for name in ends:
        values = _scores(cells, name)
        sums = design.totals @ values
        of_units = divide(sums**2, unit_weights).sum()
        of_strata = divide(design.strata.sum(sums) ** 2, design.strata.sum(unit_weights)).sum()
        between *= of_units - of_strata
        within *= cells.weight @ values**2 - of_units
    return float(divide(between, between + within))


def _scores(cells: Cells, name: Name) -> Floats:
    """Return each cell's midrank, or for a nominal variable whether it has the commonest level."""
    codes = cells.codes[name]
    sizes = np.bincount(codes, cells.weight)
    if cells.variables[name].is_quantity:
        return midranks(sizes)[codes]
    return (codes == sizes.argmax()).astype(float)
