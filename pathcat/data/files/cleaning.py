"""Tidy the values of a file's columns. The work is done once for each distinct value."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats, Ints, Name
from pathcat.data.files import numerals
from pathcat.data.files.data_file import DataFile
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.spelling import loosely, tidy_text
from pathcat.errors import listing
from pathcat.notes import note, warn

# "None" is absent on purpose: it is an answer on many scales.
MISSING_MARKERS = (
    r"|na|n/a|n\.a\.|<na>|nan|null|\.[a-z]?|#(n/a|null!|div/0!|value!|ref!|num!|name\?)"
)
_MISSING = re.compile(MISSING_MARKERS)


def clean(file: DataFile, frame: pd.DataFrame, sizes: Floats | None = None) -> pd.DataFrame:
    """Mark what is missing, read numbers and merge spellings. Rows may stand for `sizes` each."""
    _refuse_repeated_header(file, frame)
    frame = frame.copy(deep=False)
    for place, name in enumerate(frame.columns):
        if _may_hold_text(column := frame.iloc[:, place]):
            codes, distinct = pd.factorize(column)
            answers = set(map(loosely, file.listed(name)))
            values = _read_numbers(
                file, name, [_tidy(value, answers) for value in distinct.tolist()]
            )
            values = _merge_spellings(file, name, values, codes, sizes)
            frame.isetitem(place, _as_column(values, codes, frame.index))
    return frame


def _refuse_repeated_header(file: DataFile, frame: pd.DataFrame) -> None:
    suspects = frame
    for place, name in enumerate(frame.columns[:20]):
        column = suspects.iloc[:, place]
        if suspects.empty or not _may_hold_text(column):
            return
        alike = [value for value in column.unique() if loosely(value) == loosely(name)]
        suspects = suspects[column.isin(alike).to_numpy()]
    if len(suspects) and frame.shape[1] > 1:
        where = f"{frame.index.name} {suspects.index[0]:,}" if frame.index.name else "a row"
        raise file.error(f"{where} repeats the header. Remove it.")


def _may_hold_text(column: pd.Series) -> bool:
    if column.dtype == object:
        return all(map(pd.api.types.is_hashable, column))
    if column.dtype == "category":
        return not column.dtype.ordered
    return pd.api.types.is_string_dtype(column.dtype)


def is_missing_marker(text: str) -> bool:
    """Whether text, such as "NA" or "#N/A", stands for no value in a file."""
    return bool(_MISSING.fullmatch(text.lower()))


def _tidy(value: Any, answers: set[str]) -> Any:
    if not isinstance(value, str):
        return value
    text = tidy_text(value)
    return None if is_missing_marker(text) and text.lower() not in answers else text


def _read_numbers(file: DataFile, name: Name, values: list[Any]) -> list[Any]:
    """Parse a column whose text is all numbers, but for non-answers."""
    texts = []
    for text in dict.fromkeys(value for value in values if isinstance(value, str)):
        if numerals.is_number(text):
            texts.append(text)
        elif not is_non_answer(text):
            return values
    mark = numerals.decimal_mark(file, name, texts)
    numbers = {text: numerals.parse(text, mark) for text in texts}
    # "1.1" and "1.10" are one number, but might be two codes.
    if len(last := {number: text for text, number in numbers.items()}) < len(numbers):
        text = next(text for text, number in numbers.items() if last[number] != text)
        warn(note("one_number", name=name, file=file.name, first=text, second=last[numbers[text]]))
    return [numbers.get(value, value) for value in values]


def _folded(text: str) -> str:
    """An answer, whatever its letter case, the width of its letters, or a full stop after it."""
    return unicodedata.normalize("NFKC", text).casefold().removesuffix(".")


def _merge_spellings(
    file: DataFile, name: Name, values: Sequence[Any], codes: Ints, sizes: Floats | None
) -> list[Any]:
    """Give each answer its commonest spelling, and report every merge."""
    # An order that tells "Aa" from "aa" shows that the two are different levels.
    listed = list(map(loosely, file.listed(name)))
    fold = file.merge_case and len(set(listed)) == len(listed)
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
        merges = "; ".join(reports[:8]) + f" and {len(reports) - 8:,} more" * bool(reports[8:])
        warn(note("merged_in_file", name=name, file=file.name, merges=merges))
    return merged


def _as_column(values: Sequence[Any], codes: Ints, index: pd.Index) -> pd.Series:
    present = [value for value in values if value is not None]
    is_complete = len(present) == len(values) and codes.min(initial=0) >= 0
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in present):
        numbers = np.array([*values, None], dtype=float)[codes]
        is_whole = (
            is_complete and (numbers == np.round(numbers)).all() and (np.abs(numbers) < 2**53).all()
        )
        return pd.Series(numbers.astype(np.int64) if is_whole else numbers, index)
    mixed = [int(v) if isinstance(v, float) and v.is_integer() else v for v in values]
    return pd.Series([*mixed, None]).take(codes).set_axis(index)
