"""What the page knows of the data: a summary of each column, and never a row."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pathcat.basics.formatting import level
from pathcat.data.describing import renamed
from pathcat.data.files.reading import read
from pathcat.data.request import DataRequest
from pathcat.notes import Note, worded
from pathcat.study_files.batteries import suggested_scales
from pathcat.study_files.guessing import MOST_LISTED, Guess, Kind, guesses
from pathcat.study_files.short_names import short_names

_BARS, _EXTREMES = 20, 4


@dataclass(frozen=True)
class Column:
    """Its `levels` and their `sizes` are all of them if it `is_listed`, or else the extremes."""

    name: str
    label: str
    kind: Kind
    levels: Sequence[Any]
    sizes: Sequence[float]
    is_listed: bool
    bars: Sequence[float]
    distinct: int
    blanks: float
    declared: Sequence[str]  # The codes that its file calls missing.
    codes: Mapping[Any, Any]
    doubts: Sequence[str]
    offers: Mapping[str, Any]
    repairs: Mapping[str, Any]  # What a fit needs, such as dropping "Refused".


@dataclass(frozen=True)
class Survey:
    """A file's columns, the short names that they were given, and what was noticed in it."""

    rows: int
    columns: dict[str, Column]
    names: dict[str, str]
    scales: dict[str, list[str]]
    remarks: list[str]


def survey_of(path: Path, options: Mapping[str, Any], shortens: bool) -> Survey:
    """Read a file, and guess at each column."""
    with warnings.catch_warnings(action="ignore"):
        frame = read(path, **options)
    remarks = [
        worded((Note.restored(one),), as_prose=True) for one in frame.attrs.pop("warnings", ())
    ]
    if weight := frame.attrs.get("weight"):
        remarks.append(f"The file was saved with the weight {weight!r}. Choose it under Variables.")
    names = short_names(list(frame)) if shortens else {}
    frame = renamed(frame, {long: short for short, long in names.items()})
    request = DataRequest(tuple(dict.fromkeys(frame)))
    found = guesses(frame, request)
    codes = frame.attrs.get("codes", {})
    columns = {str(one.column.name): _column(one, codes.get(one.column.name, {})) for one in found}
    return Survey(
        len(frame), columns, names, suggested_scales(frame, [one.column for one in found]), remarks
    )


def _column(guess: Guess, codes: Mapping[Any, Any]) -> Column:
    raw, variable = guess.raw, guess.column.variable
    places = {one: at for at, one in enumerate(guess.column.levels)}
    pairs = sorted(
        zip(raw.levels, raw.sizes, strict=True), key=lambda p: places.get(p[0], len(places))
    )
    bars = [size for _, size in pairs[:_BARS]]
    if guess.kind is Kind.NUMBER and variable:
        is_answer = ~np.isin(variable.scores, guess.offers.get("missing", ()))
        values, sizes = variable.scores[is_answer], np.array(guess.column.sizes)[is_answer]
        bars = np.histogram(values, min(_BARS, len(values)), weights=sizes)[0].tolist()
    is_listed = len(pairs) <= MOST_LISTED
    pairs = (
        pairs
        if is_listed
        else [
            *pairs[:_EXTREMES],
            *pairs[-_EXTREMES - len(raw.levels) + len(places) :][: 3 * _EXTREMES],
        ]
    )
    return Column(
        name=str(raw.name),
        label=(variable and variable.label) or "",
        kind=guess.kind,
        levels=[_storable(one) for one, _ in pairs],
        sizes=[size for _, size in pairs],
        is_listed=is_listed,
        bars=bars,
        distinct=len(raw.levels),
        blanks=raw.missing,
        declared=raw.declared,
        codes=codes,
        doubts=() if guess.is_free_text else guess.doubts,
        offers=guess.offers,
        repairs=guess.repairs,
    )


def _storable(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, str | int | float) else level(value)
