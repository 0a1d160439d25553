"""The values that a range of `where` chooses, in the order that the model would give them."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Floats
from pathcat.data.meaning import limits
from pathcat.data.meaning.dates import is_local_date
from pathcat.data.meaning.labels.label_order import label_ranks, label_spans
from pathcat.data.meaning.labels.offer import usual_spellings
from pathcat.data.meaning.labels.spans import Span
from pathcat.data.meaning.levels import steps_in_order
from pathcat.data.meaning.limits import Ends, as_number
from pathcat.data.meaning.order_checks import require_order
from pathcat.data.meaning.spelling import locate, loose_text
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Variable, as_levels
from pathcat.data.request import EVERY_COLUMN
from pathcat.data.tallying.conditions import Choice, FilterColumn, no_level_error
from pathcat.data.tallying.ranking import rank_levels
from pathcat.errors import DataError, OrderError, listing, option
from pathcat.notes import Notes, collecting, note


def choose_range(column: FilterColumn, ends: Ends) -> Choice:
    """Choose the values that lie in a closed range, of which an end may be None."""
    nothing = np.zeros(len(column.values), dtype=bool)
    if all(end is None for end in ends):
        return Choice(column.occurs & ~column.is_non_answer, column.is_non_answer, nothing)
    if column.times is not None:
        is_chosen = limits.times_between(column.name, column.times, ends)
        return Choice(is_chosen, nothing, column.occurs & np.isnat(column.times.local))

    has_no_place = column.is_non_answer
    order = column.request.order_of(column.name)
    if order is not None:
        has_no_place = column.occurs & (steps_in_order(column.values, order, column.file_codes) < 0)
    is_unplaced = nothing
    if has_no_place.any():
        is_unplaced = has_no_place & ~_surely_outside(column, ends)
    is_omitted = nothing
    if order is not None and ends[0] is not None and not _is_by_numbers(column, ends):
        # What the order omits stands below all of it, so this range keeps none of that.
        is_omitted = is_unplaced & ~column.is_non_answer
        is_unplaced = is_unplaced & ~is_omitted
    is_unknown = (column.is_non_answer & ~is_unplaced) | is_omitted

    is_infinite = np.isinf(column.numbers)  # A model refuses these, but a range can place them.
    answers = column.without(has_no_place | is_infinite)
    if not answers.occurs.any():
        return Choice(nothing, is_unknown, is_unplaced)
    ranking, doubts = _Ranking.of(answers)
    is_chosen, other_reading = ranking.between(ends)
    is_chosen = is_chosen & answers.occurs
    if other_reading is not None:
        doubts += ranking.ambiguity(is_chosen, other_reading & answers.occurs)
    if is_omitted.any():
        omitted = column.values[is_omitted].tolist()
        doubts += note("omitted_from_range", name=column.name, omitted=omitted)
    if is_infinite.any():
        is_chosen |= is_infinite & _numbers_between(column, ends)
    return Choice(is_chosen, is_unknown, is_unplaced, ranking.variable, doubts)


def _is_by_numbers(column: FilterColumn, ends: Ends) -> bool:
    return limits.are_numbers(ends) and column.has_numbers


def _surely_outside(column: FilterColumn, ends: Ends) -> Bools:
    """Mark the values that a range leaves out even if they are taken for answers."""
    if _is_by_numbers(column, ends):
        return ~_numbers_between(column, ends)
    if column.request.order_of(column.name) is not None:
        # A non-answer that the order omits stands below all of it.
        return column.is_non_answer & (ends[0] is not None)
    if not column.counted.columns[column.name].ordered:
        return np.zeros(len(column.values), dtype=bool)
    positions = np.arange(len(column.values))
    low, high = limits.limits_of(column.name, ends, lambda end: _position_of(column, end))
    return (positions < low) | (positions > high)


def _numbers_between(column: FilterColumn, ends: Ends) -> Bools:
    return limits.numbers_between(column.numbers, *limits.limits_of(column.name, ends, as_number))


def _position_of(column: FilterColumn, end: Any) -> float:
    """Return the position of the value that an end names, or NaN if it names none."""
    positions = np.flatnonzero(locate(column.values[1:], [end], column.file_codes) == 0)
    return float(positions[0] + 1) if len(positions) else math.nan


@dataclass(frozen=True, eq=False)
class _Ranking:
    """A column as the model reads it. `ranks` has each value's level, or -1 if it has none."""

    column: FilterColumn
    variable: Variable
    ranks: Any

    @classmethod
    def of(cls, column: FilterColumn) -> tuple["_Ranking", Notes]:
        """Rank a column, or raise as a signed measure would. Return its warnings too."""
        name = column.name
        with warnings.catch_warnings(action="ignore"), collecting() as doubts:
            variable, codes = rank_levels(name, column.counted, column.rows, column.request)
        # The alphabet may set a sign, which is reported, but it must not choose people.
        if not variable.ordered or variable.basis == "alphabet":
            _refuse_unordered(variable)
        ranks = np.full(len(column.values), -1)
        ranks[column.counted.columns[name].codes[column.rows]] = codes
        # A filter goes by the order alone, so a note on the scores is beside the point.
        on_order = tuple(doubt for doubt in doubts if doubt.kind != "unchosen_step")
        return cls(column, variable, ranks), on_order

    def between(self, ends: Ends) -> tuple[Bools, Bools | None]:
        """Mark the values in the range; and those of another reading of it, if there is one."""
        column = self.column
        if column.values.dtype.kind == "m":
            return self._durations_between(ends), None
        if _is_by_numbers(column, ends):
            if column.file_codes and self._has_numbers_for_labels:
                return self._codes_or_labels_between(ends)
            if column.file_codes and self.spans is not None:
                return self._codes_or_bands_between(ends)
            return self._numbers_between(ends)
        if self.variable.basis == "numbers":
            word = next(end for end in ends if not limits.are_numbers((end, None)))
            raise DataError(
                f"{column.name!r} holds numbers, but {option('where')} gives it {word!r}. Write a "
                "plain number, such as 18 or 1250.5."
            )

        low, high = ends
        is_amount = [self._is_amount(end) for end in ends]
        if not any(is_amount):
            return self._levels_between(ends), self._words_between(ends)
        if limits.are_numbers(ends):
            return self._bands_between(ends), None
        return self.between((low, None))[0] & self.between((None, high))[0], None

    def ambiguity(self, is_chosen: Bools, by_other_reading: Bools) -> Notes:
        """Return a note if two readings of the range choose different people."""
        if np.array_equal(is_chosen, by_other_reading):
            return ()
        name = self.column.name
        other = self._in_order(by_other_reading)
        kept = self._in_order(is_chosen)
        return note("ambiguous_range", name=name, kept=kept, other=other, where={name: other})

    def _in_order(self, is_marked: Bools) -> list[Any]:
        positions = np.flatnonzero(is_marked)
        return self.column.values[positions[np.argsort(self.ranks[positions])]].tolist()

    # By numbers.

    def _numbers_between(self, ends: Ends) -> tuple[Bools, Bools | None]:
        """Compare numbers as they are. An order that was given or declared is the other reading."""
        if self.variable.basis not in ("given", "declared"):
            return _numbers_between(self.column, ends), None
        by_order = _or_none(self._levels_between, ends)
        if by_order is not None and _or_none(_numbers_between, self.column, ends) is None:
            return by_order, None  # As numbers, the range would run backwards.
        return _numbers_between(self.column, ends), by_order

    @property
    def _has_numbers_for_labels(self) -> bool:
        """Whether a file's labels are numbers other than its codes, as "2010" for 1."""
        column = self.column
        return not np.array_equal(column.numbers[column.occurs], column.codes[column.occurs])

    def _codes_or_labels_between(self, ends: Ends) -> tuple[Bools, Bools | None]:
        """Take numbers as labels, unless they are codes and lie beyond the labels."""
        column = self.column
        by_labels = _numbers_between(column, ends)
        given = [as_number(end) for end in ends if end is not None]
        if not np.isin(given, column.codes).all():
            return by_labels, None
        by_codes = limits.numbers_between(
            column.codes, *limits.limits_of(column.name, ends, as_number)
        )
        labels = column.numbers[column.occurs]
        if max(given) < labels.min() or min(given) > labels.max():
            return by_codes, None
        return by_labels, by_codes

    def _durations_between(self, ends: Ends) -> Bools:
        def seconds_in(end: Any) -> float:
            duration = None if limits.are_numbers((end, None)) else _or_none(pd.Timedelta, end)
            if pd.isna(duration):
                raise DataError(
                    f"{self.column.name!r} holds durations, but {option('where')} gives it "
                    f"{end!r}. Write one with its unit, such as 5min or 2days."
                )
            return float(duration / pd.Timedelta(seconds=1))

        low, high = limits.limits_of(self.column.name, ends, seconds_in)
        seconds = (self.column.values / pd.Timedelta(seconds=1)).to_numpy(float)
        return (low <= seconds) & (seconds <= high)

    # By the amounts in labels such as "25-34".

    @cached_property
    def spans(self) -> tuple[Span, ...] | None:
        """The amounts that each value which occurs stands for, if its words give them."""
        column = self.column
        values = column.values[column.occurs]
        if len(values) > MOST_TEXT_LEVELS:
            return None
        n_bare = sum(not math.isnan(as_number(value)) for value in values)
        if column.file_codes and 2 * n_bare > len(values):
            return None  # The codes are the amounts, as of ages up to "89 or older".
        labels = [loose_text(value) for value in values]
        usual = usual_spellings(labels)
        distinct = list(dict.fromkeys(usual.values()))
        spans = label_spans(distinct)
        if spans is None:
            return None
        span_of = dict(zip(distinct, spans, strict=True))
        return tuple(span_of[usual[label]] for label in labels)

    def _is_amount(self, end: Any) -> bool:
        """Whether an end is a number to be set against bands, and no level itself."""
        if end is None or math.isnan(as_number(end)) or self.spans is None:
            return False
        return math.isnan(_position_of(self.column, end))

    def _bands_between(self, ends: Ends) -> Bools:
        column = self.column
        labels = column.values[column.occurs].tolist()
        is_chosen = np.zeros(len(column.values), dtype=bool)
        is_chosen[column.occurs] = limits.bands_between(column.name, labels, self.spans or (), ends)
        return is_chosen

    def _codes_or_bands_between(self, ends: Ends) -> tuple[Bools, Bools | None]:
        """Take numbers as a file's codes if they are codes, and otherwise as amounts."""
        column = self.column
        codes = {as_number(code) for code in column.file_codes.values()}
        is_code = [as_number(end) in codes for end in ends if end is not None]
        if not any(is_code):
            return self._bands_between(ends), None
        by_codes = _numbers_between(column, ends)
        by_bands = _or_none(self._bands_between, ends)
        if by_bands is None or not 0 < by_bands.sum() < column.occurs.sum():
            return by_codes, None
        if all(is_code):
            return by_codes, by_bands
        return by_bands, by_codes

    # By the order of the levels.

    def _levels_between(self, ends: Ends) -> Bools:
        low, high = limits.limits_of(self.column.name, ends, self._place_of)
        return (low <= self._places) & (self._places <= high)

    @property
    def _given_order(self) -> list[Any] | None:
        if self.variable.basis != "given":
            return None
        request = self.column.request
        return request.order_of(self.column.name) or request.orders[EVERY_COLUMN]

    @cached_property
    def _places(self) -> Floats:
        """Each value's place in the order, counting any declared levels that nobody chose."""
        column = self.column
        if self._given_order is not None:
            steps = steps_in_order(column.values, self._given_order, column.file_codes)
        elif column.counted.columns[column.name].ordered:
            steps = np.arange(len(column.values))
        else:
            steps = self.ranks
        return np.where(steps < 0, np.nan, steps)

    def _place_of(self, end: Any) -> float:
        """Return the place of one end, which may be a level that nobody chose."""
        column = self.column
        is_level = locate(self.variable.levels, [end], {}) == 0  # Merged levels have a name too.
        is_named = locate(column.values, [end], column.file_codes) == 0
        is_named |= np.isin(self.ranks, np.flatnonzero(is_level))
        is_named[0] = False  # The placeholder for missing.
        places = self._places[is_named & ~np.isnan(self._places)]
        if len(places):
            return float(places[0])
        if self._given_order is not None:
            (step,) = steps_in_order(as_levels([end]), self._given_order, {})
            if step >= 0:
                return float(step)
        if self.variable.basis == "labels":
            ranks = label_ranks(map(loose_text, [*self.variable.levels, end]))
            if ranks and list(ranks[:-1]) == sorted(ranks[:-1]):
                return ranks[-1] - 0.5  # Between the levels on either side.
        opening = f"The range in {option('where')} ends at"
        raise no_level_error(opening, column.name, end, self.variable.levels)

    def _words_between(self, ends: Ends) -> Bools | None:
        """Read an open range by the labels' words, if a file codes their scale from the top."""
        variable = self.variable
        if None not in ends or variable.basis != "codes" or len(variable.levels) > MOST_TEXT_LEVELS:
            return None
        ranks = label_ranks(map(str, variable.levels))
        if not ranks or len(ranks) < 2 or list(ranks) != sorted(ranks, reverse=True):
            return None
        return self._levels_between((ends[1], ends[0]))


def _or_none(function: Any, *arguments: Any) -> Any:
    """Return what a function does, or None if it refuses its arguments."""
    try:
        return function(*arguments)
    except ValueError:
        return None


def _refuse_unordered(variable: Variable) -> None:
    """Raise the error that a signed measure would, or a plainer one where a filter has it."""
    name = variable.name
    levels = variable.levels[:MOST_TEXT_LEVELS].tolist()
    if variable.stray_levels or variable.rating or variable.placeholders or variable.is_ticks:
        require_order([variable], f"A range in {option('where')}", may_be_nominal=False)
    if 2 * sum(map(is_local_date, levels)) > len(levels):
        raise OrderError(
            f"{option('where')} gives a range of {name!r}, whose dates are text in which the day "
            f"and the month could be mistaken: {listing(levels, most=3)}. Store them as dates, or "
            "write them with the year first, as 2020-03-31."
        )
    raise OrderError(
        f"{option('where')} gives a range of {name!r}, which holds text of no known order: "
        f"{listing(levels)}. List the levels to keep, or write them all out, lowest first, in "
        f"{option('order')}."
    )
