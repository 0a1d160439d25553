"""Whether the controls hold constant blocks of a few clusters each, such as matched pairs of towns.

Such clusters are compared with one another, so their totals are not the independent draws that a
variance needs. Those of the blocks are. See "Standard errors" in docs/formulas.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pathcat.basics.arrays import Groups, Ints, Name, group_by
from pathcat.data.cells import Cells
from pathcat.data.design import Design, membership
from pathcat.inference.variance.nesting import lie_within_clusters, share_between_units

# A control belongs to the clusters if so much of the weight has its cluster's commonest level. It
# is a judgement, which leaves room for a few people who moved.
_CONSTANT = 0.9
# With this many clusters to a block, a slope's variance is at most a tenth too small, and a 5% test
# rejects in at most 6.3%.
_MOST_CLUSTERS_IN_BLOCK = 10
# With this many blocks, t on their df widens an interval by 15%, which is about the least that the
# clusters' own totals add to the error of a count of pairs.
_MANY_BLOCKS = 10


@dataclass(frozen=True, eq=False)
class Blocked(Design):
    """A design whose units are blocks, each of some clusters that were drawn apart.

    The `controls` tell the blocks apart. There are none if the blocks were the strata.
    """

    controls: tuple[Name, ...] = ()

    @classmethod
    def of(cls, design: Design, blocks: Groups, controls: Sequence[Name] = ()) -> "Blocked":
        """Merge the clusters of each block. Blocks may cross the strata, so those are dropped."""
        merging = membership(blocks).T.tocsr()
        return cls(
            totals=merging @ design.totals,
            squares=merging @ design.squares,
            strata=Groups(np.zeros(blocks.size, dtype=int), 1),
            n_drawn=np.array([float(blocks.size)]),
            clustered=True,
            lonely=design.lonely,
            methods=design.methods,
            has_strata_as_clusters=not controls,
            controls=tuple(controls),
        )


def levels_of_clusters(cells: Cells, names: Sequence[Name]) -> dict[Name, Ints]:
    """Return each cluster's level, (n_clusters,), of those variables that have one to a cluster."""
    assert cells.design is not None
    levels = {}
    for name in names:
        by_level = Groups(cells.codes[name], len(cells.variables[name].levels))
        weights = (cells.design.totals @ membership(by_level)).tocoo()  # (n_clusters, n_levels)
        largest = np.zeros(weights.shape[0])
        np.maximum.at(largest, weights.row, weights.data)
        if largest.sum() >= _CONSTANT * cells.weight.sum():
            is_largest = weights.data == largest[weights.row]
            levels[name] = np.zeros(len(largest), dtype=int)
            levels[name][weights.row[is_largest]] = weights.col[is_largest]
    return levels


def blocked_if_needed(
    cells: Cells, levels: dict[Name, Ints], ends: Sequence[Name], compares_pairs: bool
) -> Blocked | None:
    """Return the design of the blocks that these `levels` form, if an association needs it.

    Let a block have m clusters. A slope is fitted to their differences, which hides 1 / m of the
    variance that comes from comparing them. A count of pairs errs the other way: each member of a
    pair has the whole of it as their influence, which adds about 3 / m to the variance, unless
    centring in the strata takes that out again.
    """
    design = cells.design
    assert design is not None
    is_occupied = np.diff(design.totals.indptr) > 0
    occupied = replace(
        design, totals=design.totals[is_occupied], squares=design.squares[is_occupied]
    )
    n_clusters = int(is_occupied.sum())
    blocks = group_by([codes[is_occupied] for codes in levels.values()], n_clusters)
    sizes = np.bincount(blocks.index)
    size = float(sizes @ sizes / n_clusters)  # Of the mean cluster's block, so a huge one tells.
    if size == 1 or size > min(blocks.size, _MOST_CLUSTERS_IN_BLOCK):
        return None

    if compares_pairs:
        strata = design.strata.index[is_occupied]
        n_crossed = group_by([strata, blocks.index], n_clusters).size
        is_centred = n_crossed == len(np.unique(strata))
        is_nested = lie_within_clusters(cells, cells.groups(list(levels)))
        is_needed = blocks.size >= _MANY_BLOCKS and not is_centred and not is_nested
    else:
        share = share_between_units(cells, replace(occupied, strata=blocks), ends)
        is_needed = share / max(size, 2) >= 1 / _MOST_CLUSTERS_IN_BLOCK
    return Blocked.of(occupied, blocks, list(levels)) if is_needed else None
