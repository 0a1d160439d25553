"""The jackknife on cells: leave out one observation, or one cluster, at a time.

Throughout, a "change" d is what leaving one out adds to the value, or to its power.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, blocks, divide
from pathcat.data.design import Design, Replication
from pathcat.inference.measured import Measured
from pathcat.inference.variance.covariance import covariance

_MOST_REWEIGHTED_CELLS = 20_000_000  # A limit on time, listed in docs/performance.md.
_ROUNDING = 1e-12  # A cell that is left with less of its weight than this is empty.


class Jackknife(NamedTuple):
    """The jackknife's estimates of a value's bias and its standard error."""

    bias: float
    std_error: float


def jackknife(measured: Measured, power: int = 1) -> Jackknife | None:
    """Return the bias and standard error of value ** power, or None if the table is too large."""
    design = measured.data.cells.design
    if measured.data.table.is_nested:
        # The bias comes from the smallness of each layer, which leaving out whole ones cannot show.
        return _by_observations(measured, power)
    if design is not None and design.replication is not None:
        return _by_replicate_weights(measured, power, design.replication)
    if design is not None and design.clustered:
        return _by_clusters(measured, power, design)
    return _by_observations(measured, power)


def _by_replicate_weights(measured: Measured, power: int, replication: Replication) -> Jackknife:
    """Use a survey's own replicates, with their multipliers m and changes d, (n_replicates,).

    The variance is Σ m·d². What is not linear in a change shows the curvature, so the bias is
    Σ m (d - the d that the influences predict).
    """
    value = measured.value
    changes = (value + measured.distances) ** power - value**power
    linear_changes = power * value ** (power - 1) * measured.linear_distances
    bias = float(replication.multipliers @ (changes - linear_changes))
    return Jackknife(bias, float(np.sqrt(replication.covariance(changes))))


def _by_clusters(measured: Measured, power: int, design: Design) -> Jackknife | None:
    """Leave out each cluster in turn, for changes d, (n_clusters,).

    The bias is Σ f·d and the variance Σ f·d², where f = (m - 1) / m in a stratum of m clusters.
    A stratum of one adds no bias, and to the variance what `Design.variance_factors` says.
    """
    strata = design.strata
    changes = _changes(measured, power, len(strata.index), partial(_without_clusters, design))
    if changes is None:
        return None
    kept_share = strata.spread((design.n_drawn - 1) / design.n_drawn)
    has_others = kept_share > 0
    # The design's factor is m / (m - 1), with any allowance for lonely strata.
    factors = strata.spread(design.variance_factors) * np.where(has_others, kept_share**2, 1)
    bias = float((factors * has_others) @ changes)
    return Jackknife(bias, float(np.sqrt(factors @ changes**2)))


def _by_observations(measured: Measured, power: int) -> Jackknife | None:
    """Leave out one observation of each cell in turn, for changes d, (n_cells,).

    The bias is (1 - 1/n) Σ d, over the observations. For the variance, -d per unit of weight stands
    as the cell's influence, which allows for any strata, and the result is multiplied by 1 - 1/n.
    """
    cells = measured.data.cells
    measure = measured.measure
    observation_weight = np.broadcast_to(cells.observation_weight, len(cells))
    changes: Floats | None
    if measured.formula is measure and measure.leave_one_out is not None:
        changes = np.nan_to_num(measure.leave_one_out(measured.data.table))
    else:
        weights_for = partial(_without_observations, cells.weight, observation_weight)
        changes = _changes(measured, power, len(cells), weights_for)
    if changes is None:
        return None

    kept_share = 1 - 1 / cells.n
    influence = -changes / observation_weight
    centred = influence - cells.weight @ influence / cells.weight.sum()
    variance = max(covariance(cells, [(centred, None)]).item(), 0)
    bias = -kept_share * float(cells.weight @ influence)
    return Jackknife(bias, float(np.sqrt(kept_share * variance)))


def _changes(
    measured: Measured, power: int, n_tables: int, weights_for: Callable[[slice], Floats]
) -> Floats | None:
    """Return the change in each of `n_tables` reweighted tables, or None if that is too much work.

    `weights_for` gives the weights of a block of them, (n_in_block, n_cells). A table in which the
    value is undefined counts as no change.
    """
    cells = measured.data.cells
    if n_tables * len(cells) > _MOST_REWEIGHTED_CELLS:
        return None
    values = []
    for block in blocks(n_tables, len(cells)):
        weights = weights_for(block)
        is_occupied = weights > _ROUNDING * cells.weight
        values.append(measured.on_weights(weights * is_occupied))
    return np.nan_to_num(np.concatenate(values) ** power - measured.value**power)


def _without_observations(weight: Floats, observation_weight: Floats, block: slice) -> Floats:
    """Return the weights when each cell of a block loses one observation, (n_in_block, n_cells)."""
    cell_numbers = np.arange(len(weight))
    is_left_out = cell_numbers[block, None] == cell_numbers
    return weight - observation_weight * is_left_out


def _without_clusters(design: Design, block: slice) -> Floats:
    """Return the cells' weights when each cluster of a block is left out, (n_in_block, n_cells).

    The other clusters of its stratum of m make up for it: they are scaled by m / (m - 1).
    """
    stratum = design.strata.index[block]
    scaling = divide(design.n_drawn, design.n_drawn - 1)[stratum, None]
    is_in_stratum = design.strata.index == stratum[:, None]
    multipliers = np.where(is_in_stratum, scaling, 1.0)  # (n_in_block, n_clusters)
    left_out = np.arange(block.start, block.stop)
    multipliers[np.arange(len(left_out)), left_out] = 0
    return multipliers @ design.totals
