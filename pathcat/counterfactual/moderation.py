"""Repeat a request at each of some values of a moderator."""

from dataclasses import replace
from typing import Any

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.counterfactual.request import (
    Comparison,
    Contrasts,
    NamedValue,
    find_value,
    quantile,
    value_of_level,
)
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import as_list
from pathcat.errors import LimitError, PathcatError, option

DIFFERENCE = "difference"
# The most values of a moderator. A judgement: each repeats all the worlds and all the rows.
MOST_VALUES = 60
# An ordered variable with more levels counts as continuous. A judgement that covers rating scales.
_MOST_DISCRETE_LEVELS = 12
# As in PROCESS: the mean and one standard deviation to each side, if the moderator were normal.
_DEFAULT_QUANTILES = (0.16, 0.5, 0.84)


def moderated(request: Contrasts, moderator: Variable, cells: Cells, at: Any) -> Contrasts:
    """Return the request with its settings and comparisons repeated at each value of a moderator.

    Setting s at the moderator's value number v becomes setting v · n_settings + s. With two values
    or more, the effects at the last less those at the first are asked for too.
    """
    values = _moderator_values(moderator, cells, at)
    n_settings = len(request.settings)

    comparisons: list[Comparison] = []
    for number, (_, name) in enumerate(values):
        for comparison in request.comparisons:
            settings = tuple(number * n_settings + setting for setting in comparison.settings)
            comparisons.append(comparison._replace(settings=settings, at=name))

    differences: list[Comparison] = []
    if len(values) > 1:
        at_last_value = comparisons[-len(request.comparisons) :]
        differences = [comparison._replace(at=DIFFERENCE) for comparison in at_last_value]

    return replace(
        request,
        settings=np.tile(request.settings, len(values)),
        comparisons=comparisons,
        moderator_settings=np.repeat([value for value, _ in values], n_settings),
        differences=differences,
    )


def is_continuous(variable: Variable) -> bool:
    """Return whether it has so many ordered levels that each borrows from its neighbours."""
    return variable.is_quantity and len(variable.levels) > _MOST_DISCRETE_LEVELS


def level_weights(moderator: Variable, cells: Cells) -> Floats:
    """Return the weight at each level, (n_levels,)."""
    return np.bincount(cells.codes[moderator.name], cells.weight, len(moderator.levels))


def _moderator_values(moderator: Variable, cells: Cells, at: Any) -> list[NamedValue]:
    """Return the values that the user gave in `at`, or the default ones, after checking them."""
    if at is None:
        values = [value_of_level(moderator, index) for index in _default_levels(moderator, cells)]
    else:
        values = [find_value("at", moderator, level) for level in as_list(at)]
    if len(values) > MOST_VALUES:
        raise LimitError(
            f"The effects are given at up to {MOST_VALUES} values of {moderator.name!r}, not "
            f"{len(values):,}. Name some in {option('at')}."
        )
    distinct = {value for value, _ in values}
    if not values or len(distinct) < len(values):
        raise PathcatError(
            f"{option('at')} needs one or more values of {moderator.name!r}, each once."
        )
    return values


def _default_levels(moderator: Variable, cells: Cells) -> list[int]:
    """Return every level, or a continuous moderator's quantiles: its extremes if those are one."""
    n_levels = len(moderator.levels)
    if not is_continuous(moderator):
        return list(range(n_levels))
    sizes = level_weights(moderator, cells)
    levels = sorted({quantile(sizes, share) for share in _DEFAULT_QUANTILES})
    if len(levels) > 1:
        return levels
    return [0, n_levels - 1]
