"""A column of `where`, and the values that a list of levels chooses in it."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Floats, Name
from pathcat.data.meaning import limits
from pathcat.data.meaning.dates import Times, period_of, times_of
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.levels import listed_levels, steps_in_order
from pathcat.data.meaning.limits import as_number
from pathcat.data.meaning.spelling import locate
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Variable, as_levels
from pathcat.data.request import EVERY_COLUMN, DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.errors import DataError, listing, option, suggestion
from pathcat.notes import Notes

_DIGIT = re.compile(r"\d")
_MOST_LEVELS_SHOWN = 12  # A whole scale from 0 to 10, and a little more.


@dataclass(frozen=True, eq=False)
class Choice:
    """What one condition makes of its column. Each mask has the shape (values of the column,).

    A value `is_unknown` if it is no answer, and `is_unplaced` if only the user can say whether it
    lies in the range. `variable` is the column as it was ranked, if it was, and `doubts` are the
    warnings that arose.
    """

    is_chosen: Bools
    is_unknown: Bools
    is_unplaced: Bools
    variable: Variable | None = None
    doubts: Notes = ()


@dataclass(frozen=True, eq=False)
class FilterColumn:
    """A column of `where`, and the `rows` that have a value in it."""

    name: Name
    counted: Counted
    request: DataRequest
    rows: Bools

    @property
    def values(self) -> pd.Index:
        """The column's distinct values, after a placeholder for missing."""
        return self.counted.columns[self.name].values

    @property
    def file_codes(self) -> Mapping[Any, Any]:
        """The code behind each label, if the column comes from a labelled file."""
        return self.counted.file_codes.get(self.name, {})

    @cached_property
    def occurs(self) -> Bools:
        """Mark the values that the rows hold."""
        codes = self.counted.columns[self.name].codes[self.rows]
        return np.bincount(codes, minlength=len(self.values)) > 0

    @cached_property
    def is_non_answer(self) -> Bools:
        """Mark the values such as "Refused", unless the user has given them a place."""
        is_marked = np.zeros(len(self.values), dtype=bool)
        if self.values.dtype.kind != "O":
            return is_marked
        is_long = len(self.values) > MOST_TEXT_LEVELS
        for index, value in enumerate(self.values.tolist()):
            # Words are slow to read, and a long column's identifiers and dates hold digits.
            if isinstance(value, str) and not (is_long and _DIGIT.search(value)):
                is_marked[index] = is_non_answer(value)
        order = self.request.order_of(self.name) or self.request.orders.get(EVERY_COLUMN)
        if order and is_marked.any():
            is_marked &= steps_in_order(self.values, order, self.file_codes) < 0
        return is_marked & self.occurs

    @cached_property
    def numbers(self) -> Floats:
        """Each value as a number, or else its file's code, or else NaN."""
        if self.values.dtype.kind in "biuf":
            return self.values.to_numpy(float, na_value=np.nan)
        if self.values.dtype.kind != "O":
            return np.full(len(self.values), np.nan)
        numbers = np.array([as_number(value) for value in self.values])
        if not self.file_codes or not np.isnan(numbers[self.occurs]).any():
            return numbers  # Labels that are all numbers score as themselves.
        return self.codes

    @cached_property
    def codes(self) -> Floats:
        """Each value's code in its file, or else the value as a number, or else NaN."""
        return np.array([as_number(self.file_codes.get(value, value)) for value in self.values])

    @cached_property
    def times(self) -> Times | None:
        """Each value as a time, if most of those that occur are times."""
        times = times_of(self.values)
        if np.isnat(times.local).all():
            return None
        is_time = ~np.isnat(times.local[self.occurs & ~self.is_non_answer])
        return times if 2 * is_time.sum() > len(is_time) else None

    def without(self, is_dropped: Bools) -> "FilterColumn":
        """Return the column with the rows of some values set aside."""
        codes = self.counted.columns[self.name].codes
        return replace(self, rows=self.rows & ~is_dropped[codes])

    @property
    def has_numbers(self) -> bool:
        """Whether every value that occurs is a number, or has a file's code."""
        return not np.isnan(self.numbers[self.occurs]).any()


def choose_levels(column: FilterColumn, levels: list[Any]) -> Choice:
    """Choose the values that are among the listed levels, each of which must exist."""
    places = locate(column.values, levels, column.file_codes)
    places[0] = -1  # The placeholder for missing.
    is_chosen = places >= 0
    is_text = column.values.dtype.kind == "O"
    for place, level in enumerate(levels):
        is_settled = is_text and place in places and period_of(level) is None
        if not is_settled:
            is_chosen |= _values_named(column, level)
    return Choice(is_chosen, column.is_non_answer & ~is_chosen, np.zeros_like(is_chosen))


def _values_named(column: FilterColumn, level: Any) -> Bools:
    """Mark the values that one listed level stands for.

    A day stands for all its times, but a timestamp that the column holds only for itself.
    """
    name = column.name
    is_named = locate(column.values, [level], column.file_codes) >= 0
    if isinstance(level, datetime.datetime) and is_named[1:].any():
        return is_named
    if period_of(level) is not None and column.times is not None:
        is_named |= limits.times_between(name, column.times, (level, level))
    elif column.values.dtype.kind == "f":
        number = as_number(level)
        is_named |= limits.numbers_between(column.numbers, number, number)
    is_named[0] = False  # The placeholder for missing.
    if is_named.any():
        return is_named

    # It may be a step of the given order that nobody chose, or the name of merged levels.
    order = column.request.order_of(name) or []
    if (locate(as_levels(listed_levels(order)), [level], {}) >= 0).any():
        return is_named
    parts = str(level).split(" + ")
    is_named = locate(column.values, parts, column.file_codes) >= 0
    steps = steps_in_order(as_levels(parts), order, {})
    if steps.min() == steps.max() >= 0:
        return is_named
    raise no_level_error(f"{option('where')} lists", name, level, column.values[1:])


def no_level_error(opening: str, name: Name, level: Any, levels: pd.Index) -> DataError:
    """Return the error for a level that the column lacks, after the words that lead up to it."""
    return DataError(
        f"{opening} {level!r}, which is no level of {name!r}."
        f"{suggestion(level, levels[:MOST_TEXT_LEVELS])} "
        f"Its levels are {listing(levels.tolist(), most=_MOST_LEVELS_SHOWN)}."
    )
