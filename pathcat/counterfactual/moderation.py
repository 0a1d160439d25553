"""Repeat a request at each of some values of one or more moderators."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Name
from pathcat.counterfactual.request import (
    Across,
    Comparison,
    Contrasts,
    NamedValue,
    cell_values,
    find_value,
    level_values,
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


def moderated(
    request: Contrasts, moderators: Sequence[Variable], cells: Cells, at: Any
) -> Contrasts:
    """Return the request, repeated at each combination of the moderators' values.

    Setting s at combination number v becomes setting v · n_settings + s. For each moderator, at
    each value of the others, the effects at its last value less those at its first are asked for
    too; and a joint test, if its effects can differ in more ways than that one.
    """
    given = _values_by_moderator(moderators, at)
    values = [
        _moderator_values(moderator, cells, given.get(moderator.name)) for moderator in moderators
    ]
    grid = list(itertools.product(*values))
    if len(grid) > MOST_VALUES:
        names = " and ".join(repr(moderator.name) for moderator in moderators)
        raise LimitError(
            f"The effects are given at up to {MOST_VALUES} values of {names}, not "
            f"{len(grid):,}. Name some in {option('at')}."
        )

    n_settings = len(request.settings)
    comparisons: list[Comparison] = []
    for number, combination in enumerate(grid):
        for comparison in request.comparisons:
            settings = tuple(number * n_settings + setting for setting in comparison.settings)
            name = _name_of([value.name for value in combination])
            comparisons.append(comparison._replace(settings=settings, at=name))

    moderator_settings = {}
    differences: list[Across] = []
    for axis, moderator in enumerate(moderators):
        own_values = [combination[axis].value for combination in grid]
        moderator_settings[moderator.name] = np.repeat(own_values, n_settings)
        # Least squares gives an ordered moderator one product, which the difference tests.
        is_one_line = request.is_linear and moderator.is_quantity
        needs_joint_test = len(values[axis]) > 2 and not (is_one_line or is_continuous(moderator))
        scores: tuple[float, ...] = ()
        if needs_joint_test and moderator.is_quantity:
            scores = tuple(value for value, _ in values[axis])
        if len(values[axis]) > 1:
            for label, members in _along(request, values, axis):
                differences.append(Across(label, members, needs_joint_test, scores))

    return replace(
        request,
        settings=np.tile(request.settings, len(grid)),
        comparisons=comparisons,
        moderator_settings=moderator_settings,
        differences=differences,
    )


def _along(
    request: Contrasts, values: Sequence[Sequence[NamedValue]], axis: int
) -> Iterator[tuple[Comparison, tuple[int, ...]]]:
    """Yield a label and the comparisons along one moderator, at each value of the others."""
    shape = [*map(len, values), len(request.comparisons)]
    numbers = np.arange(math.prod(shape)).reshape(shape)
    along_axis = np.moveaxis(numbers, axis, -1)
    others = [*values[:axis], *values[axis + 1 :]]
    for *of_others, comparison in np.ndindex(along_axis.shape[:-1]):
        names = [own[index].name for own, index in zip(others, of_others, strict=True)]
        names.insert(axis, DIFFERENCE)
        label = request.comparisons[comparison]._replace(at=_name_of(names))
        yield label, tuple(along_axis[*of_others, comparison].tolist())


def _name_of(names: Sequence[Any]) -> Any:
    return names[0] if len(names) == 1 else tuple(names)


def _values_by_moderator(moderators: Sequence[Variable], at: Any) -> Mapping[Name, Any]:
    """Read `at`, which is a list for one moderator, or a mapping by name."""
    names = [moderator.name for moderator in moderators]
    if at is None:
        return {}
    if not isinstance(at, Mapping) and len(names) == 1:
        return {names[0]: at}
    if not isinstance(at, Mapping) or not set(at) <= set(names):
        example = option("at", {names[0]: moderators[0].levels[[0, -1]].tolist()})
        raise PathcatError(f"{option('at')} names each moderator with its values, as in {example}.")
    return at


def is_continuous(variable: Variable) -> bool:
    """Return whether it has so many ordered levels that each borrows from its neighbours."""
    return variable.is_quantity and len(variable.levels) > _MOST_DISCRETE_LEVELS


def stands_alone(request: Contrasts, moderator: Variable, value: float) -> bool:
    """Return whether the effect at a moderator's value rests on the people who have that value.

    Otherwise it borrows from the neighbours: along a curve, or along a line of least squares.
    """
    is_line = request.is_linear and moderator.has_ranks
    return not (is_line or is_continuous(moderator)) and value in level_values(moderator)


def is_at_moderators(request: Contrasts, comparison: Comparison, cells: Cells) -> Bools:
    """Mark the cells that have a comparison's values of the moderators that stand alone."""
    is_at = np.ones(len(cells), dtype=bool)
    for name, settings in request.moderator_settings.items():
        moderator = cells.variables[name]
        value = settings[comparison.settings[0]]
        if stands_alone(request, moderator, value):
            is_at &= cell_values(moderator, cells.codes[name]) == value
    return is_at


def level_weights(moderator: Variable, cells: Cells) -> Floats:
    """Return the weight at each level, (n_levels,)."""
    return np.bincount(cells.codes[moderator.name], cells.weight, len(moderator.levels))


def _moderator_values(moderator: Variable, cells: Cells, at: Any) -> list[NamedValue]:
    """Return the values that the user gave in `at`, or the default ones, after checking them."""
    if at is None:
        values = [value_of_level(moderator, index) for index in _default_levels(moderator, cells)]
    else:
        values = [find_value("at", moderator, level) for level in as_list(at)]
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
