"""Turn a column's codes into levels, by the value labels and missing codes of its file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.meaning.rounding import EXACT_INTEGER_LIMIT
from pathcat.data.meaning.spelling import cell_text, match_key


class MissingRange(NamedTuple):
    """Codes that a file declares missing, with both ends included. For one code they are equal."""

    low: Any
    high: Any


@dataclass(frozen=True)
class Codebook:
    """What a file says of one column: its value labels, its missing codes, and if it is text."""

    labels: Mapping[Any, str]
    missing_ranges: Sequence[MissingRange]
    is_text: bool

    def is_missing(self, code: Any) -> bool:
        """Whether the file declares a code missing."""
        if isinstance(code, str) != self.is_text:  # Stata's and SAS's lettered missing values.
            return True
        return any(low <= code <= high for low, high in self.missing_ranges)

    def label_of(self, code: Any) -> str:
        """Return a code's label, or else the code itself as text."""
        if code in self.labels:
            return cell_text(self.labels[code])
        is_lettered = isinstance(code, str) and not self.is_text
        return cell_text(f".{code.lower()}" if is_lettered else code)

    def describe_missing(self) -> list[str]:
        """Return the missing codes in words, such as "9 (Refused)" or "97 to 99"."""
        descriptions = []
        for code in self.labels:
            if self.is_missing(code):
                descriptions.append(f"{cell_text(code)} ({self.label_of(code)})")
        for low, high in self.missing_ranges:
            if low != high:
                descriptions.append(f"{cell_text(low)} to {cell_text(high)}")
            elif low not in self.labels:
                descriptions.append(cell_text(low))
        return descriptions


def decode_column(
    file: DataFile,
    name: Name,
    column: pd.Series,
    codebook: Codebook,
    facts: dict[str, Any],
    attrs: dict[str, Any],
) -> pd.Series:
    """Return a column as levels, and add what is known of it to the frame's `attrs`.

    That is the `facts` that its reader has found, and its "codes", "declared" and "dropped". Each
    goes into `attrs[key][name]`, unless it is empty.
    """
    code_by_level: dict[str, Any] = {}
    dropped = []
    if not is_time(column):
        dropped_codes = _codes_to_drop(file, name, column, codebook)
        dropped = [*dropped_codes, *map(codebook.label_of, dropped_codes)]
        if file.listed(name):  # Otherwise the reader has masked them, or the user keeps them all.
            column = column.mask(column.isin(dropped_codes))
        column = column.infer_objects()
        labels = _labels_to_keep(column, codebook, dropped_codes)
        if column.isin(labels).any():
            column, code_by_level = _as_levels(column, labels, codebook.is_text)
        else:
            column = _as_integers_if_whole(column)

    facts = facts | {
        "codes": code_by_level,
        "declared": codebook.describe_missing(),
        "dropped": dropped,
    }
    for key, fact in facts.items():
        by_column = attrs.setdefault(key, {})
        if fact:
            by_column[name] = fact
    return column


def is_time(column: pd.Series) -> bool:
    """Whether a column holds dates or times, to which labels and missing codes do not apply."""
    return pd.api.types.infer_dtype(column) in ("date", "datetime", "datetime64", "time")


def _codes_to_drop(file: DataFile, name: Name, column: pd.Series, codebook: Codebook) -> list[Any]:
    """Return the declared missing codes, less any that the user keeps or lists as a level."""
    if file.keep_missing:
        return []
    listed = set(map(match_key, file.listed(name)))
    candidates = list(codebook.labels)
    candidates += [low for low, high in codebook.missing_ranges if low == high]
    if listed:  # Only then does the column still hold its missing codes.
        candidates += column.dropna().unique().tolist()
    dropped = []
    for code in dict.fromkeys(candidates):
        if not codebook.is_missing(code):
            continue
        is_listed = match_key(code) in listed or match_key(codebook.label_of(code)) in listed
        if not is_listed:
            dropped.append(code)
    return dropped


def _labels_to_keep(
    column: pd.Series, codebook: Codebook, dropped_codes: Sequence[Any]
) -> dict[Any, str]:
    """Return the label of each code that stays, and of any lettered missing value that does."""
    kept = [code for code in codebook.labels if code not in dropped_codes]
    if not codebook.is_text and column.dtype == object:
        kept += [code for code in column.unique() if isinstance(code, str)]
    return {code: codebook.label_of(code) for code in kept}


def _as_integers_if_whole(column: pd.Series) -> pd.Series:
    is_whole = (
        column.dtype.kind in "iuf"
        and column.notna().all()
        and (column % 1 == 0).all()
        and (column.abs() < EXACT_INTEGER_LIMIT).all()
    )
    return column.astype("int64") if is_whole else column


def _as_levels(
    column: pd.Series, labels: Mapping[Any, str], is_text: bool
) -> tuple[pd.Series, dict[str, Any]]:
    """Turn codes into levels in code order; return them, and the code behind each level.

    A code with no label is a level of its own. Codes of text have an order only if all are numbers.
    """
    distinct = {*labels, *column.dropna().unique().tolist()} - {""}
    value_of = {code: code for code in distinct}
    is_ordered = True
    if is_text:
        as_numbers = {code: match_key(code) for code in distinct}
        is_ordered = all(isinstance(number, float) for number in as_numbers.values())
        if is_ordered:
            value_of = as_numbers

    def numbers_before_letters(code: Any) -> tuple[bool, Any, str]:
        return isinstance(value_of[code], str), value_of[code], str(code)

    codes = sorted(distinct, key=numbers_before_letters)
    levels = _distinct_names(codes, labels)
    indices = pd.Index(codes).get_indexer(column)
    categorical = pd.Categorical.from_codes(indices, levels, ordered=is_ordered)
    code_by_level = {level: value_of[code] for level, code in zip(levels, codes, strict=True)}
    return pd.Series(categorical, column.index), code_by_level


def _distinct_names(codes: Sequence[Any], labels: Mapping[Any, str]) -> list[str]:
    """Name each code by its label. Those that share one are told apart, as "Not asked (7)"."""
    texts = [cell_text(labels.get(code, code)) for code in codes]
    uses = Counter(texts)
    names = []
    for code, text in zip(codes, texts, strict=True):
        names.append(text if uses[text] == 1 else f"{text} ({cell_text(code)})")
    return names
