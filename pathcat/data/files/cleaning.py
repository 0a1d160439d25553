"""Tidy the values of a file's columns.

The work is done once for each distinct value. Throughout, `values` are a column's distinct values,
and `codes` has each row's index among them, or -1 if the row is missing.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats, Ints, Name
from pathcat.data.files import numerals
from pathcat.data.files.data_file import DataFile
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.rounding import are_exact_integers
from pathcat.data.meaning.spelling import loose_text, match_key, tidy_text
from pathcat.errors import listing
from pathcat.notes import note, warn

# The first alternative is empty text. "None" is absent on purpose: it is an answer on many scales.
MISSING_MARKERS = (
    r"|na|n/a|n\.a\.|<na>|nan|null|\.[a-z]?|#(n/a|null!|div/0!|value!|ref!|num!|name\?)"
)
_MISSING = re.compile(MISSING_MARKERS)
# A row that repeats so many of the first names is a header, whatever follows. A judgement.
_NAMES_COMPARED = 20
_MOST_STRAY_WORDS = 20  # With more, a column is text, and is not read further. A judgement.
_MOST_MERGES_SHOWN = 8  # As many as `listing` shows.


def clean(file: DataFile, frame: pd.DataFrame, sizes: Floats | None = None) -> pd.DataFrame:
    """Mark what is missing, read numbers and merge spellings. Rows may stand for `sizes` each."""
    _refuse_repeated_header(file, frame)
    frame = frame.copy(deep=False)
    for position, name in enumerate(frame.columns):
        column = frame.iloc[:, position]
        if not _may_hold_text(column):
            continue
        codes, distinct = pd.factorize(column)
        listed = set(map(loose_text, file.listed(name)))
        values = [_tidy(value, listed) for value in distinct.tolist()]
        values = _read_numbers(file, name, values)
        values = _merge_spellings(file, name, values, codes, sizes)
        frame.isetitem(position, _as_column(values, codes, frame.index))
    return frame


def is_missing_marker(text: str) -> bool:
    """Whether text, such as "NA" or "#N/A", stands for no value in a file."""
    return bool(_MISSING.fullmatch(text.lower()))


def _refuse_repeated_header(file: DataFile, frame: pd.DataFrame) -> None:
    """Raise an error if some row holds the names of the columns, as when files were joined."""
    suspects = frame
    for position, name in enumerate(frame.columns[:_NAMES_COMPARED]):
        column = suspects.iloc[:, position]
        if suspects.empty or not _may_hold_text(column):
            return
        like_the_name = [
            value for value in column.unique() if loose_text(value) == loose_text(name)
        ]
        suspects = suspects[column.isin(like_the_name).to_numpy()]
    if len(suspects) > 0 and frame.shape[1] > 1:
        where = f"{frame.index.name} {suspects.index[0]:,}" if frame.index.name else "a row"
        raise file.error(f"{where} repeats the header. Remove it.")


def _may_hold_text(column: pd.Series) -> bool:
    if column.dtype == object:
        return all(map(pd.api.types.is_hashable, column))
    if column.dtype == "category":
        return not column.dtype.ordered
    return pd.api.types.is_string_dtype(column.dtype)


def _tidy(value: Any, listed: set[str]) -> Any:
    """Tidy text. A marker such as "NA" becomes None, unless the user has listed it as a level."""
    if not isinstance(value, str):
        return value
    text = tidy_text(value)
    if is_missing_marker(text) and text.lower() not in listed:
        return None
    return text


def _read_numbers(file: DataFile, name: Name, values: list[Any]) -> list[Any]:
    """Parse a column whose text is all numbers, but for non-answers and a few stray words.

    Beside stray words, numbers stay text unless they would be misread so, as "2,5" would be.
    """
    distinct_texts = dict.fromkeys(value for value in values if isinstance(value, str))
    numeric_texts = []
    n_stray = 0
    for text in distinct_texts:
        if numerals.is_number(text):
            numeric_texts.append(text)
        elif not is_non_answer(text):
            n_stray += 1
            # With digits, the column may hold codes or ticks, such as "V45.1" or "1,2,3".
            if n_stray > _MOST_STRAY_WORDS or any(map(str.isdigit, text)):
                return values
    if n_stray and (n_stray >= len(numeric_texts) or not numerals.share_a_mark(numeric_texts)):
        return values
    mark = numerals.decimal_mark(file, name, numeric_texts)
    numbers = {text: numerals.parse(text, mark) for text in numeric_texts}
    if n_stray and all(match_key(text) == number for text, number in numbers.items()):
        return values
    _warn_of_equal_numbers(file, name, numbers)
    return [numbers.get(value, value) for value in values]


def _warn_of_equal_numbers(file: DataFile, name: Name, numbers: Mapping[str, float]) -> None:
    """Warn once of texts such as "1.1" and "1.10", which are one number but might be two codes."""
    last_text = {number: text for text, number in numbers.items()}
    if len(last_text) == len(numbers):
        return
    first = next(text for text, number in numbers.items() if last_text[number] != text)
    second = last_text[numbers[first]]
    warn(note("one_number", name=name, file=file.name, first=first, second=second))


def _merge_spellings(
    file: DataFile, name: Name, values: Sequence[Any], codes: Ints, sizes: Floats | None
) -> list[Any]:
    """Give each answer its commonest spelling, and report every merge."""
    # An order that tells "Aa" from "aa" shows that the two are different levels.
    listed = [loose_text(level) for level in file.listed(name)]
    ignores_case = file.merge_case and len(set(listed)) == len(listed)
    indices_by_answer: dict[str, list[int]] = {}
    for index, value in enumerate(values):
        if isinstance(value, str):
            answer = _without_case(value) if ignores_case else value
            indices_by_answer.setdefault(answer, []).append(index)

    frequencies = np.bincount(codes + 1, sizes)[1:]  # The first bin is that of the missing rows.
    merged = list(values)
    merges = []
    for indices in indices_by_answer.values():
        if len(indices) == 1:
            continue
        commonest = max(indices, key=lambda index: (frequencies[index], values[index]))
        chosen = values[commonest]
        for index in indices:
            merged[index] = chosen
        others = sorted({values[index] for index in indices} - {chosen})
        replaced = listing(others) if others else "spellings with stray spaces"
        merges.append(f"{replaced} into {chosen!r}")

    if merges:
        shown = "; ".join(merges[:_MOST_MERGES_SHOWN])
        if len(merges) > _MOST_MERGES_SHOWN:
            shown += f" and {len(merges) - _MOST_MERGES_SHOWN:,} more"
        warn(note("merged_in_file", name=name, file=file.name, merges=shown))
    return merged


def _without_case(text: str) -> str:
    """Return an answer without letter case, the width of its letters, or a full stop after it."""
    return unicodedata.normalize("NFKC", text).casefold().removesuffix(".")


def _as_column(values: Sequence[Any], codes: Ints, index: pd.Index) -> pd.Series:
    """Give each row its value: as integers or floats if all are numbers, or else as they are."""
    present = [value for value in values if value is not None]
    is_complete = len(present) == len(values) and codes.min(initial=0) >= 0
    # In both cases a None is put last, for the code -1 to pick.
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in present):
        numbers = np.array([*values, None], dtype=float)[codes]
        if is_complete and are_exact_integers(numbers):
            numbers = numbers.astype(np.int64)
        return pd.Series(numbers, index)
    mixed = [
        int(value) if isinstance(value, float) and value.is_integer() else value for value in values
    ]
    return pd.Series([*mixed, None]).take(codes).set_axis(index)
