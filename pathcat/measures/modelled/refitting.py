"""Sums over cells that depend on working models, which are fitted afresh for each resample."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.basics.threads import threads_for
from pathcat.logits.models import Diagnostics, WorkingModels
from pathcat.logits.newton import NoConvergenceError
from pathcat.measures.estimate import Estimate
from pathcat.measures.table import Table


@dataclass(frozen=True, eq=False)
class Sums:
    """Some sums, a row of influences for each, and the `health` of the models behind them.

    `values` has the shape (sums,), or (tables, sums) if resampled, and `influences` (sums, cells).
    A model that does not converge has no health, and leaves the sums NaN. `null_variances` has the
    variance of one observation's count in each cell, if there were no association.
    """

    values: Floats
    influences: Floats | None = None
    health: Diagnostics | None = None
    null_variances: Floats = field(default_factory=lambda: np.zeros(0))

    def estimates(self, table: Table) -> list[Estimate]:
        """Return each sum as an estimate."""
        by_sum = np.moveaxis(self.values, -1, 0)[..., None]  # The last axis is the only layer.
        estimates = []
        for index, value in enumerate(by_sum):
            influence = None if self.influences is None else self.influences[index]
            estimates.append(Estimate(value, influence, table.layers))
        return estimates


def modelled_sums(
    table: Table, compute: Callable[[WorkingModels, Floats, bool], Sums], n_sums: int
) -> Sums:
    """Compute some sums under the table's weights, or under each row of them.

    `compute` takes the working models, one row of weights, and whether influences are wanted.
    """

    def sums_under(weight: Floats, with_influence: bool) -> Sums:
        if not weight.any():
            return _undefined(n_sums)
        try:
            return compute(table.models, weight, with_influence)
        except NoConvergenceError:
            return _undefined(n_sums)

    with threads_for(len(table)):
        if table.weight.ndim == 1:
            return sums_under(table.weight, with_influence=True)
        values = [sums_under(weight, with_influence=False).values for weight in table.weight]
        return Sums(np.array(values))


def _undefined(n_sums: int) -> Sums:
    return Sums(np.full(n_sums, np.nan))
