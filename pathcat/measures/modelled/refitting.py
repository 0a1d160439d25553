"""Sums over cells that depend on working models, which are fitted afresh for each resample."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.basics.threads import threads_for
from pathcat.logits.models import Health, WorkingModels
from pathcat.logits.newton import NoConvergenceError
from pathcat.measures.estimate import Estimate
from pathcat.measures.table import Table


@dataclass(frozen=True, eq=False)
class Sums:
    """Some sums, a row of influences for each, and the `health` of the models behind them.

    A model that does not converge has no health, and leaves the sums NaN. `null_variances` has
    each cell's share in the noise that there would be with no association.
    """

    values: Floats
    influences: Floats | None = None
    health: Health | None = None
    null_variances: Floats = field(default_factory=lambda: np.zeros(0))

    def estimates(self, table: Table) -> list[Estimate]:
        """Each sum as an estimate."""
        values = np.moveaxis(self.values, -1, 0)[..., None]
        rows = [None] * len(values) if self.influences is None else list(self.influences)
        return [Estimate(*pair, table.layers) for pair in zip(values, rows, strict=True)]


def modelled_sums(
    table: Table, compute: Callable[[WorkingModels, Floats, bool], Sums], count: int
) -> Sums:
    """Compute `count` sums under the table's weights, or under each row of them."""

    def under(weight: Floats, with_influence: bool) -> Sums:
        with suppress(NoConvergenceError):
            if weight.any():
                return compute(table.models, weight, with_influence)
        return Sums(np.full(count, np.nan))

    with threads_for(len(table)):
        if table.weight.ndim == 1:
            return under(table.weight, True)
        return Sums(np.array([under(weight, False).values for weight in table.weight]))
