"""Match the values that a user types with those that the data hold."""

import datetime
import numbers
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Ints


def tidy_text(text: str) -> str:
    """Return text with no stray spaces or invisible marks, and its accents composed."""
    if not text.isascii():
        text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text))
    return " ".join(text.split())


def cell_text(cell: Any) -> str:
    """Return a spreadsheet's cell or a file's code as tidy text; 3.0 becomes "3"."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return tidy_text(str(cell))


def loose_text(name: Any) -> str:
    """Return a name or label in a form that ignores letter case and stray spaces."""
    return tidy_text(str(name)).casefold()


def match_key(value: Any) -> Any:
    """Return a key that is equal for all ways of typing a value, such as 1, "1" and " 1.0".

    Text becomes a boolean or a number if it reads as one, and a date becomes text.
    """
    if isinstance(value, datetime.date):
        return str(value).removesuffix(" 00:00:00")
    if not isinstance(value, str):
        return value
    text = loose_text(value)
    if text in ("true", "false"):
        return text == "true"
    try:
        number = float(text)
    except ValueError:
        return text
    # Python would also read "nan", "inf" and "1_2" as numbers.
    return number if np.isfinite(number) and "_" not in text else text


def locate(values: pd.Index, wanted: Sequence[Any], file_codes: Mapping[Any, Any]) -> Ints:
    """Find each value's place among those that the user typed, or -1.

    An exact match wins, and then one that ignores letter case and spaces. What is no label of the
    column may be the code that its file keeps behind one.
    """
    exact_places = {typed: place for place, typed in enumerate(wanted)}
    loose_places = _places_by_spelling(wanted)
    if values.dtype.kind in "iuf" and not file_codes:
        return _locate_numbers(values, loose_places)
    places_by_code = _places_by_file_code(loose_places, file_codes)

    def place_of(value: Any) -> int:
        if value in exact_places:
            return exact_places[value]
        for key in (match_key(value), match_key(str(value))):
            if key in loose_places:
                return loose_places[key]
        return places_by_code.get(value, -1)

    return np.array([place_of(value) for value in values], dtype=np.intp)


def _places_by_spelling(wanted: Sequence[Any]) -> dict[Any, int]:
    places = {match_key(typed): place for place, typed in enumerate(wanted)}
    # A file may have stored 9.9 in single precision, and given it back in double.
    in_single_precision = {}
    for key, place in places.items():
        if isinstance(key, float) and key % 1 > 0:
            in_single_precision[float(np.float32(key))] = place
    return in_single_precision | places


def _locate_numbers(values: pd.Index, loose_places: Mapping[Any, int]) -> Ints:
    """Locate a column of numbers all at once, since it may have millions."""
    typed = {key: place for key, place in loose_places.items() if isinstance(key, numbers.Real)}
    # Single precision would not equal the decimal that it stands for.
    dtype = values.dtype if values.dtype == np.float32 else float
    keys = np.array(list(typed), dtype=dtype)
    places = dict(zip(keys, typed.values(), strict=True))  # Two keys may have become one.
    matches = pd.Index(list(places), dtype=dtype).get_indexer(values.astype(dtype))
    return np.array([*places.values(), -1])[matches]  # No match is -1, which picks the last.


def _places_by_file_code(
    loose_places: Mapping[Any, int], file_codes: Mapping[Any, Any]
) -> dict[Any, int]:
    """Return the place of each label that the user has typed by its code, or by a shared label."""
    not_labels = loose_places.keys() - set(map(match_key, file_codes))
    places = {}
    for label, code in file_codes.items():
        # Codes that share a label are told apart as "Not asked (7)" and "Not asked (8)".
        shared_label = label.removesuffix(f" ({cell_text(code)})")
        for key in (match_key(code), match_key(shared_label)):
            if key in not_labels:
                places[label] = loose_places[key]
                break
    return places
