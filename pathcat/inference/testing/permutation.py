"""Permutation tests within layers."""

from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Bools, Groups, group_by
from pathcat.basics.progress import tracked
from pathcat.errors import LimitError, option
from pathcat.inference.options import SMALLEST_P, InferenceOptions
from pathcat.inference.testing.shuffles import MOST_SHUFFLED, Shuffles
from pathcat.measures import Formula, Table

# A shuffled value that falls short of the observed one only by rounding ties with it.
_RELATIVE_ROUNDING = 1e-10
_SMALLEST_MAGNITUDE = 1e-3  # Near zero, the rounding is taken as relative to this.

# What turns a statistic into a number that is larger the more extreme it is, by alternative.
_EXTREMENESS = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}


def exact_layers(table: Table) -> Groups:
    """Group the cells that agree on every control, those that the measure adjusts for included."""
    adjusted_codes = [control.codes for control in table.adjusted]
    return group_by([table.layers.index, *adjusted_codes], len(table))


def permutation_p(
    table: Table, statistic: Formula, options: InferenceOptions, try_exact: bool = True
) -> float:
    """Return the chance of a statistic this extreme when the target is shuffled within layers.

    With `try_exact`, and if the possible tables are few, p is the sum of the chances of those that
    are as extreme. Otherwise B = `n_resamples` tables are drawn, and
    p = (1 + those as extreme) / (1 + B).
    """
    if table.weight.sum() > MOST_SHUFFLED:
        raise LimitError(
            f"A permutation test takes at most {MOST_SHUFFLED:,} observations. With more, "
            f"{option('inference', 'auto')} is as accurate."
        )
    if table.adjusted and options.alternative == "two-sided":
        # A linear adjustment leaves the shuffled values off centre, so double the smaller tail.
        greater = replace(options, alternative="greater")
        less = replace(options, alternative="less")
        p_greater = permutation_p(table, statistic, greater, try_exact)
        p_less = permutation_p(table, statistic, less, try_exact)
        return min(1.0, 2 * min(p_greater, p_less))

    layers = exact_layers(table)
    observed = float(statistic(table))
    shuffles = Shuffles(Table(layers, table.sources, table.target, table.weight))
    extremeness = _EXTREMENESS[options.alternative]
    tolerance = _RELATIVE_ROUNDING * max(abs(observed), _SMALLEST_MAGNITUDE)
    threshold = extremeness(observed) - tolerance

    def is_as_extreme(shuffled: Table) -> Bools:
        """Compare each of a batch of tables with the observed one, (n_tables,)."""
        if table.adjusted:
            shuffled = _with_controls_restored(shuffled, table, layers)
        return extremeness(statistic(shuffled).value[:, 0]) >= threshold

    enumerated = shuffles.all_tables() if try_exact else None
    if enumerated is not None:
        tables, chances = enumerated
        return float(np.clip(chances @ is_as_extreme(tables), SMALLEST_P, 1))

    n_resamples = options.n_resamples
    batches = shuffles.random(n_resamples, options.rng("permutation"))
    n_as_extreme = 0
    for batch in tracked(batches, n_resamples, "Permuting"):
        n_as_extreme += int(is_as_extreme(batch).sum())
    return (1 + n_as_extreme) / (1 + n_resamples)


def _with_controls_restored(shuffled: Table, original: Table, shuffled_within: Groups) -> Table:
    """Give a table that was shuffled in `exact_layers` the original's layers and controls again."""
    # For each shuffled cell, a cell of the original that has the same controls.
    alike = shuffled_within.member[shuffled.layers.index]
    layers = Groups(original.layers.index[alike], original.layers.size)
    adjusted = tuple(control.take(alike) for control in original.adjusted)
    return Table(layers, shuffled.sources, shuffled.target, shuffled.weight, adjusted=adjusted)
