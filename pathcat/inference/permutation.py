"""Permutation tests within layers."""

from collections.abc import Callable

import numpy as np

from pathcat.arrays import Floats
from pathcat.errors import LimitError, option
from pathcat.inference.options import SMALLEST_P, Options
from pathcat.inference.progress import tracked
from pathcat.inference.shuffles import MOST_SHUFFLED, Shuffles
from pathcat.measures.estimate import Estimate
from pathcat.measures.table import Table


def permutation_p(
    table: Table, statistic: Callable[[Table], Estimate], options: Options, exact: bool = True
) -> float:
    """The chance of a statistic this extreme when the target is shuffled within layers.

    With `exact`, every arrangement is tried if there are few; otherwise `n_resamples` are drawn.
    """
    if table.weight.sum() > MOST_SHUFFLED:
        raise LimitError(
            f"A permutation test takes at most {MOST_SHUFFLED:,} observations. With more, "
            f"{option('inference', 'auto')} is as accurate."
        )
    observed, shuffles = float(statistic(table)), Shuffles(table)
    turn = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[options.alternative]
    bar = turn(observed) - 1e-10 * max(abs(observed), 1e-3)

    def as_extreme(shuffled: Table) -> Floats:
        return turn(statistic(shuffled).value[:, 0]) >= bar

    if exact and (every := shuffles.every()) is not None:
        tables, chances = every
        return float(np.clip(chances @ as_extreme(tables), SMALLEST_P, 1))
    count = options.n_resamples
    batches = tracked(shuffles.random(count, options.rng("permutation")), count, "Permuting")
    return (1 + sum(int(as_extreme(batch).sum()) for batch in batches)) / (1 + count)
