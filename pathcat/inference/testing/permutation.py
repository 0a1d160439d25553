"""Permutation tests within layers."""

from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Floats, Groups, group_by
from pathcat.basics.progress import tracked
from pathcat.errors import LimitError, option
from pathcat.inference.options import SMALLEST_P, InferenceOptions
from pathcat.inference.testing.shuffles import MOST_SHUFFLED, Shuffles
from pathcat.measures import Formula, Table


def exact_layers(table: Table) -> Groups:
    """The cells that agree on every control, those that the measure adjusts for included."""
    return group_by([table.layers.index, *(c.codes for c in table.adjusted)], len(table))


def permutation_p(
    table: Table, statistic: Formula, options: InferenceOptions, exact: bool = True
) -> float:
    """The chance of a statistic this extreme when the target is shuffled within layers.

    With `exact`, every arrangement is tried if there are few; otherwise `n_resamples` are drawn.
    """
    if table.weight.sum() > MOST_SHUFFLED:
        raise LimitError(
            f"A permutation test takes at most {MOST_SHUFFLED:,} observations. With more, "
            f"{option('inference', 'auto')} is as accurate."
        )
    if table.adjusted and options.alternative == "two-sided":
        # A linear adjustment leaves the shuffled values off centre, so double the smaller tail.
        sides = (replace(options, alternative=side) for side in ("greater", "less"))
        return min(1.0, 2 * min(permutation_p(table, statistic, side, exact) for side in sides))
    blocks = exact_layers(table)
    observed = float(statistic(table))
    shuffles = Shuffles(Table(blocks, table.sources, table.target, table.weight))
    turn = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[options.alternative]
    bar = turn(observed) - 1e-10 * max(abs(observed), 1e-3)

    def as_extreme(shuffled: Table) -> Floats:
        if table.adjusted:
            like = blocks.member[shuffled.layers.index]
            layers = Groups(table.layers.index[like], table.layers.size)
            adjusted = tuple(column.take(like) for column in table.adjusted)
            shuffled = Table(
                layers, shuffled.sources, shuffled.target, shuffled.weight, 1.0, adjusted
            )
        return turn(statistic(shuffled).value[:, 0]) >= bar

    if exact and (every := shuffles.every()) is not None:
        tables, chances = every
        return float(np.clip(chances @ as_extreme(tables), SMALLEST_P, 1))
    count = options.n_resamples
    batches = tracked(shuffles.random(count, options.rng("permutation")), count, "Permuting")
    return (1 + sum(int(as_extreme(batch).sum()) for batch in batches)) / (1 + count)
