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
    """Text with no stray spaces or invisible marks, and its accents composed."""
    if not text.isascii():
        text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text))
    return " ".join(text.split())


def cell_text(cell: Any) -> str:
    """A cell or a code as text; a spreadsheet's 3.0 is 3."""
    return tidy_text(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))


def loosely(name: Any) -> str:
    """A name or label, whatever its letter case and spaces."""
    return tidy_text(str(name)).casefold()


def spelling(value: Any) -> Any:
    """What a value is, whatever its letter case and spaces, and whether typed as text or number."""
    if isinstance(value, datetime.date):
        return str(value).removesuffix(" 00:00:00")
    if not isinstance(value, str):
        return value
    text = loosely(value)
    if text in ("true", "false"):
        return text == "true"
    try:
        number = float(text)
    except ValueError:
        return text
    return number if np.isfinite(number) and "_" not in text else text


def locate(values: pd.Index, wanted: Sequence[Any], file_codes: Mapping[Any, Any]) -> Ints:
    """Find each value's place among those that the user typed, or -1.

    An exact match wins, and then one that ignores letter case and spaces. What is no label of the
    column may be the code that its file keeps behind one.
    """
    exact = {item: place for place, item in enumerate(wanted)}
    loose = {spelling(item): place for place, item in enumerate(wanted)}
    # A file may have stored 9.9 in single precision, and given it back in double.
    fractions = {key: at for key, at in loose.items() if isinstance(key, float) and key % 1 > 0}
    loose = {float(np.float32(key)): at for key, at in fractions.items()} | loose
    if values.dtype.kind in "iuf" and not file_codes:
        numeric = {key: at for key, at in loose.items() if isinstance(key, numbers.Real)}
        # Single precision would not equal the decimal that it stands for.
        kind = values.dtype if values.dtype == np.float32 else float
        numeric = dict(zip(np.array(list(numeric), dtype=kind), numeric.values(), strict=True))
        found = pd.Index(list(numeric), dtype=kind).get_indexer(values.astype(kind))
        return np.array([*numeric.values(), -1])[found]
    as_codes = loose.keys() - set(map(spelling, file_codes))
    by_code = {
        label: loose[c] for label, code in file_codes.items() if (c := spelling(code)) in as_codes
    }
    # Codes that share a label are told apart as "Not asked (7)" and "Not asked (8)".
    for label, code in file_codes.items():
        if (shared := spelling(label.removesuffix(f" ({cell_text(code)})"))) in as_codes:
            by_code.setdefault(label, loose[shared])

    def place(value: Any) -> int:
        found = (loose[key] for key in (spelling(value), spelling(str(value))) if key in loose)
        return exact.get(value, next(found, by_code.get(value, -1)))

    return np.array([place(value) for value in values], dtype=np.intp)
