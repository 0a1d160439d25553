"""Missing values: the codes that the user names, and those that look forgotten."""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Name
from pathcat.data.meaning.spelling import locate, loosely, spelling
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Variable
from pathcat.notes import note, warn


def is_missing(values: pd.Index, codes: list[Any], file_codes: Mapping[Any, Any]) -> Bools:
    """Mark the values that are empty, blank text, or one of the codes."""
    found = np.array(values.isna())
    if values.dtype.kind == "O":
        found |= np.array([isinstance(v, str) and not v.strip() for v in values], dtype=bool)
    if codes:
        found |= locate(values, codes, file_codes) >= 0
    return found


def warn_of_unclear_codes(
    name: Name, values: pd.Index, codes: list[Any], file_codes: Mapping[Any, Any]
) -> None:
    """Warn of a missing code that looks misspelt, or that could mean two levels."""
    labels = {
        spelling(value): value for value in values[:MOST_TEXT_LEVELS] if isinstance(value, str)
    }
    by_code = {spelling(code): label for label, code in file_codes.items()}
    for code in codes if labels else []:
        key = spelling(code)
        if key in labels and by_code.get(key, labels[key]) != labels[key]:
            meanings = {"label": labels[key], "other": by_code[key]}
            warn(note("ambiguous_missing_code", name=name, code=code, **meanings))
        elif isinstance(key, str) and (locate(values, [code], file_codes) < 0).all():
            kept = [
                text for text in labels.keys() - set(map(spelling, codes)) if isinstance(text, str)
            ]
            for near in difflib.get_close_matches(key, kept, n=1, cutoff=0.8):
                warn(note("unknown_missing_code", name=name, code=code, near=labels[near]))


def warn_of_totals(variable: Variable) -> None:
    """Warn that a table of counts seems to include its own totals."""
    levels = variable.levels[:MOST_TEXT_LEVELS] if variable.levels.dtype.kind == "O" else []
    if totals := [one for one in levels if loosely(one) in ("total", "totals", "grand total")]:
        name = variable.name
        warn(note("totals_counted", name=name, level=totals[0], missing={name: totals}))
