"""Tidy the values of a file's columns. The work is done once for each distinct value."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.arrays import Floats, Ints, Name
from pathcat.data.files import numerals
from pathcat.data.files.source import DataFile
from pathcat.data.request import tidy_text
from pathcat.data.scales import is_non_answer
from pathcat.errors import listing, warn

# "None" is absent on purpose: it is an answer on many scales.
_MISSING = re.compile(
    r"|na|n/a|n\.a\.|<na>|nan|null|\.[a-z]?|#(n/a|null!|div/0!|value!|ref!|num!|name\?)"
)


def clean(file: DataFile, frame: pd.DataFrame, sizes: Floats | None = None) -> pd.DataFrame:
    """Mark what is missing, read numbers and merge spellings. Rows may stand for `sizes` each."""
    coded = {}
    for place in range(frame.shape[1]):
        column = frame.iloc[:, place]
        if pd.api.types.is_string_dtype(column.dtype) or column.dtype == "category":
            if getattr(column.dtype, "ordered", False) or _holds_containers(column):
                continue
            codes, values = pd.factorize(column)
            coded[place] = codes, [_tidy(value) for value in values.tolist()]
    numeric = {}
    for place, (_, values) in coded.items():
        if all(
            v is None or not isinstance(v, str) or numerals.is_number(v) or is_non_answer(v)
            for v in values
        ):
            numeric[place] = (
                frame.columns[place],
                [v for v in values if isinstance(v, str) and numerals.is_number(v)],
            )
    marks, frame = numerals.decimal_marks(file, numeric), frame.copy(deep=False)
    for place, (codes, values) in coded.items():
        name = frame.columns[place]
        if place in marks:
            numbers = {text: numerals.parse(text, marks[place]) for text in numeric[place][1]}
            values = [numbers.get(value, value) for value in values]
        values = _merge_spellings(file, name, values, codes, sizes)
        frame.isetitem(place, _as_column(values, codes, frame.index))
    return frame


def _holds_containers(column: pd.Series) -> bool:
    return column.dtype == object and not all(map(pd.api.types.is_hashable, column))


def _tidy(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = tidy_text(value)
    return None if _MISSING.fullmatch(text.lower()) else text


def _folded(text: str) -> str:
    """An answer, whatever its letter case, the width of its letters, or a full stop after it."""
    return unicodedata.normalize("NFKC", text).casefold().removesuffix(".")


def _merge_spellings(
    file: DataFile, name: Name, values: Sequence[Any], codes: Ints, sizes: Floats | None
) -> list[Any]:
    """Give each answer its commonest spelling, and report every merge."""
    fold = file.merge_case and name not in file.keep_case
    alike: dict[str, list[int]] = {}
    for at, value in enumerate(values):
        if isinstance(value, str):
            alike.setdefault(_folded(value) if fold else value, []).append(at)
    merged, frequency, reports = list(values), np.bincount(codes + 1, sizes)[1:], []
    for members in (members for members in alike.values() if len(members) > 1):
        chosen = values[max(members, key=lambda at: (frequency[at], values[at]))]
        for at in members:
            merged[at] = chosen
        others = sorted({values[at] for at in members} - {chosen})
        reports.append(f"{listing(others) or 'spellings with stray spaces'} into {chosen!r}")
    if reports:
        more = f" and {len(reports) - 8:,} more" if reports[8:] else ""
        warn(f"In column {name!r} of {file.name!r}, merged {'; '.join(reports[:8])}{more}.")
    return merged


def _as_column(values: Sequence[Any], codes: Ints, index: pd.Index) -> pd.Series:
    present = [value for value in values if value is not None]
    is_complete = len(present) == len(values) and codes.min(initial=0) >= 0
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in present):
        numbers = np.array([*values, None], dtype=float)[codes]
        is_whole = is_complete and (numbers % 1 == 0).all() and (np.abs(numbers) < 2**53).all()
        return pd.Series(numbers.astype(np.int64) if is_whole else numbers, index)
    mixed = [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]
    return pd.Series([*mixed, None]).take(codes).set_axis(index)
