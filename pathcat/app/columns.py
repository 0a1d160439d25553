"""What the page knows of the data: a summary of each column, and never a row."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pathcat.basics.formatting import level
from pathcat.data.describing import Description, rename_columns
from pathcat.data.files.data_file import DataFile, opened
from pathcat.data.files.reading import load
from pathcat.data.meaning.dates import times_of
from pathcat.data.meaning.missing import is_text
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Variable, as_levels
from pathcat.data.request import DataRequest
from pathcat.notes import collecting, worded
from pathcat.study_files.batteries import suggested_scales
from pathcat.study_files.guessing import MOST_LISTED, Guess, Kind, guesses
from pathcat.study_files.short_names import short_names
from pathcat.study_files.withholding import listable_keys

# These are judgements, of what the page has room for.
_MOST_BARS = 20
_EXTREMES = 4  # Of a long column, so many of the lowest and of the highest levels are shown,
_MOST_SHOWN_DROPPED = 8  # and so many of those that a repair drops.


class Listable(NamedTuple):
    """The keys of the levels that a saved file may list, by the column's use. None means all."""

    if_unused: frozenset[Any] | None = None
    if_filter: frozenset[Any] | None = None  # Or in any other use but as a control.
    if_control: frozenset[Any] | None = None  # Its levels are answers, unless they are like names.


@dataclass(frozen=True)
class Column:
    """The summary of one column.

    Attributes
    ----------
    levels, sizes, is_listed
        Its levels and their counts: all of them if it `is_listed`, or else the extremes.
    bars
        The heights of its little chart.
    distinct, blanks
        How many levels it has, and how many people have none.
    declared, codes
        The codes that its file calls missing, and those that the file keeps behind labels.
    doubts, offers, repairs
        As in its `Guess`.
    holds_dates
        Whether its lowest level is a date or a time, so that it is filtered by a range.
    listable, words
        The levels that a saved file may list, and those that are text.
    """

    name: str
    label: str
    kind: Kind
    levels: Sequence[Any]
    sizes: Sequence[float]
    is_listed: bool
    bars: Sequence[float]
    distinct: int
    blanks: float
    declared: Sequence[str]
    codes: Mapping[Any, Any]
    doubts: Sequence[str]
    offers: Mapping[str, Any]
    repairs: Mapping[str, Any]
    holds_dates: bool
    listable: Listable
    words: Sequence[Any]


@dataclass(frozen=True)
class Survey:
    """A file's columns, the short names that they were given, and what was noticed in it."""

    rows: int
    columns: dict[str, Column]
    names: dict[str, str]
    scales: dict[str, list[str]]
    remarks: list[str]

    def doubtful_first(self) -> list[str]:
        """Return the columns' names in the order of the page's list."""
        return sorted(self.columns, key=lambda name: not self.columns[name].doubts)


def survey_of(path: Path, name: str, options: Mapping[str, Any], shortens: bool) -> Survey:
    """Read a file, which messages call by its `name`, and guess at each column.

    If it `shortens`, long columns get short names.
    """
    file = replace(DataFile.at(path, **options), name=name)
    with warnings.catch_warnings(action="ignore"), collecting() as notes, opened(file) as unpacked:
        frame = load(unpacked, None).reset_index(drop=True)
    remarks = [worded((note,), as_prose=True) for note in notes]
    weight = frame.attrs.get("weight")
    if weight:
        remarks.append(f"The file was saved with the weight {weight!r}. Choose it under Variables.")

    names = short_names(list(frame)) if shortens else {}
    frame = rename_columns(frame, {long: short for short, long in names.items()})
    column_guesses = guesses(frame, DataRequest(tuple(dict.fromkeys(frame))))
    codes = frame.attrs.get("codes", {})
    columns = {}
    for guess in column_guesses:
        columns[str(guess.column.name)] = _column(guess, codes.get(guess.column.name, {}))
    scales = suggested_scales(frame, [guess.column for guess in column_guesses])
    return Survey(len(frame), columns, names, scales, remarks)


def _column(guess: Guess, codes: Mapping[Any, Any]) -> Column:
    raw = guess.raw
    variable = guess.column.variable
    counts = _level_counts(guess)
    if guess.kind is Kind.NUMBER and variable is not None:
        bars = _histogram(guess, variable)
    else:
        bars = [size for _, size in counts[:_MOST_BARS]]

    is_listed = len(counts) <= MOST_LISTED
    if not is_listed:
        n_dropped = len(raw.levels) - len(guess.column.levels)
        highest_and_dropped = counts[-(_EXTREMES + n_dropped) :]
        counts = counts[:_EXTREMES] + highest_and_dropped[: _EXTREMES + _MOST_SHOWN_DROPPED]
    label = None if variable is None else variable.label
    doubts = [worded(doubt, as_prose=True) for doubt in guess.doubts]
    # Later dates may show which part of the first is the day.
    times = times_of(as_levels(guess.column.levels[:MOST_TEXT_LEVELS]))
    return Column(
        name=str(raw.name),
        label=label or "",
        kind=guess.kind,
        levels=[_storable(value) for value, _ in counts],
        sizes=[size for _, size in counts],
        is_listed=is_listed,
        bars=bars,
        distinct=len(raw.levels),
        blanks=raw.missing,
        declared=raw.declared,
        codes=codes,
        doubts=() if guess.is_free_text else doubts,
        offers=guess.offers,
        repairs=guess.repairs,
        holds_dates=not np.isnat(times.local[:1]).all(),
        listable=_listable(raw),
        words=list(filter(is_text, raw.levels))[:MOST_TEXT_LEVELS],
    )


def _listable(raw: Description) -> Listable:
    if_unused = listable_keys(raw)
    if raw.variable is None or if_unused is None:
        return Listable()
    as_answers = replace(raw, variable=replace(raw.variable, is_labelled=True))
    if_filter = listable_keys(raw, is_used=True)
    if_control = listable_keys(as_answers, is_used=True)
    return Listable(if_unused, if_filter, if_control)


def _level_counts(guess: Guess) -> list[tuple[Any, float]]:
    """Return each level with its count, in the guessed order. Those that repairs drop come last."""
    rank_of = {value: rank for rank, value in enumerate(guess.column.levels)}
    counts = zip(guess.raw.levels, guess.raw.sizes, strict=True)
    return sorted(counts, key=lambda pair: rank_of.get(pair[0], len(rank_of)))


def _histogram(guess: Guess, variable: Variable) -> list[float]:
    """Count a number's values in equal bins, without those that look like missing codes."""
    is_answer = ~np.isin(variable.scores, guess.offers.get("missing", ()))
    values = variable.scores[is_answer]
    sizes = np.array(guess.column.sizes)[is_answer]
    heights, _ = np.histogram(values, min(_MOST_BARS, len(values)), weights=sizes)
    return heights.tolist()


def _storable(value: Any) -> Any:
    """Return a level as a study file can hold it."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, str | int | float):
        return value
    return level(value)
