"""The jackknife on cells: leave out one observation, or one cluster, at a time."""

from collections.abc import Callable

import numpy as np

from pathcat.basics.arrays import Floats, blocks, divide
from pathcat.data.design import Design
from pathcat.inference.measured import Measured
from pathcat.inference.variance.covariance import covariance

_MOST_REWEIGHTED_CELLS = 20_000_000


def jackknife(measured: Measured, power: int = 1) -> tuple[float, float] | None:
    """The bias and standard error of a power of the value, or None if the table is too large."""
    cells, table = measured.data.cells, measured.data.table
    value, design = measured.value**power, cells.design

    def changes(count: int, weights: Callable[[slice], Floats]) -> Floats | None:
        if count * len(cells) > _MOST_REWEIGHTED_CELLS:
            return None
        batches = map(weights, blocks(count, len(cells)))
        values = [measured.on_weights(w * (w > 1e-12 * cells.weight)) for w in batches]
        return np.nan_to_num(np.concatenate(values) ** power - value)

    if replication := cells.replication:
        # What is not linear in a replicate's distance shows the curvature, and so the bias.
        moved = (measured.value + measured.distances) ** power - value
        linear = power * measured.value ** (power - 1) * measured.linear_distances
        bias = float(replication.multipliers @ (moved - linear))
        return bias, float(np.sqrt(replication.covariance(moved)))
    if design is not None and design.clustered:
        change = changes(len(design.strata.index), lambda b: _without_clusters(design, b))
        if change is None:
            return None
        kept = design.strata.spread((design.drawn - 1) / design.drawn)
        factor = design.strata.spread(design.factors) * np.where(kept > 0, kept**2, 1)
        return float((factor * (kept > 0)) @ change), float(np.sqrt(factor @ change**2))

    own = np.broadcast_to(cells.own_weight, len(cells))
    if measured.formula is measured.measure and measured.measure.leave_one_out:
        change = np.nan_to_num(measured.measure.leave_one_out(table))
    else:
        index = np.arange(len(cells))
        change = changes(len(cells), lambda b: cells.weight - own * (index[b, None] == index))
    if change is None:
        return None
    rest, influence = 1 - 1 / cells.n, -change / own
    centred = influence - cells.weight @ influence / cells.weight.sum()
    variance = max(covariance(cells, [(centred, None)]).item(), 0)
    return -rest * float(cells.weight @ influence), float(np.sqrt(rest * variance))


def _without_clusters(design: Design, block: slice) -> Floats:
    """The cells' weights when each cluster in turn is made up for by the rest of its stratum."""
    strata, stratum = design.strata, design.strata.index[block]
    factor = divide(design.drawn, design.drawn - 1)[stratum, None]
    multipliers = np.where(strata.index == stratum[:, None], factor, 1.0)
    multipliers[np.arange(len(stratum)), np.arange(block.start, block.stop)] = 0
    return multipliers @ design.totals
