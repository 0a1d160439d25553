"""Missing values: the codes that the user names, and those that look forgotten."""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Name
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.spelling import locate, loose_text, match_key
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Variable
from pathcat.notes import note, warn

# The least similarity, by difflib, of a misspelt code: one wrong letter in five. A judgement.
_MISSPELLING_SIMILARITY = 0.8
_NAMES_OF_TOTALS = ("total", "totals", "grand total")

# Missing codes that stand for many values, so that a study file need not list what people typed.
ANY_TEXT = "<any text>"
ANY_NON_ANSWER = "<any non-answer>"


def is_missing(values: pd.Index, codes: list[Any], file_codes: Mapping[Any, Any]) -> Bools:
    """Mark the values that are empty, blank text, or one of the codes."""
    missing = np.array(values.isna())
    if values.dtype.kind == "O":
        is_blank = [isinstance(value, str) and not value.strip() for value in values]
        missing |= np.array(is_blank, dtype=bool)
    if codes:
        missing |= locate(values, codes, file_codes) >= 0
    wildcards = [code for code in codes if is_wildcard(code)]
    if ANY_TEXT in wildcards:
        missing |= np.array([is_text(value) for value in values], dtype=bool)
    if ANY_NON_ANSWER in wildcards:
        missing |= np.array([is_non_answer(value) for value in values], dtype=bool)
    return missing


def is_wildcard(code: Any) -> bool:
    """Whether a missing code stands for many values."""
    return isinstance(code, str) and code in (ANY_TEXT, ANY_NON_ANSWER)


def is_text(value: Any) -> bool:
    """Whether a value is text that does not read as a number or a boolean."""
    return isinstance(value, str) and isinstance(match_key(value), str)


def warn_of_unclear_codes(
    name: Name, values: pd.Index, codes: list[Any], file_codes: Mapping[Any, Any]
) -> None:
    """Warn of a missing code that looks misspelt, or that could mean two levels."""
    label_by_spelling = {
        match_key(value): value for value in values[:MOST_TEXT_LEVELS] if isinstance(value, str)
    }
    if not label_by_spelling:
        return
    label_by_file_code = {match_key(code): label for label, code in file_codes.items()}
    for code in codes:
        if is_wildcard(code):
            continue
        key = match_key(code)
        label = label_by_spelling.get(key)
        other = label_by_file_code.get(key, label)
        if label is not None and other != label:
            # It is the label of one level, and the file's code of another.
            warn(note("ambiguous_missing_code", name=name, code=code, label=label, other=other))
        elif isinstance(key, str) and (locate(values, [code], file_codes) < 0).all():
            not_dropped = label_by_spelling.keys() - set(map(match_key, codes))
            texts = [text for text in not_dropped if isinstance(text, str)]
            nearest = difflib.get_close_matches(key, texts, n=1, cutoff=_MISSPELLING_SIMILARITY)
            if nearest:
                near = label_by_spelling[nearest[0]]
                warn(note("unknown_missing_code", name=name, code=code, near=near))


def warn_of_totals(variable: Variable) -> None:
    """Warn that a table of counts seems to include its own totals."""
    if variable.levels.dtype.kind != "O":
        return
    levels = variable.levels[:MOST_TEXT_LEVELS]
    totals = [level for level in levels if loose_text(level) in _NAMES_OF_TOTALS]
    if totals:
        name = variable.name
        warn(note("totals_counted", name=name, level=totals[0], missing={name: totals}))
