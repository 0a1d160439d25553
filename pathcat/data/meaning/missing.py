"""Missing values: the codes that the user names, and those that look forgotten."""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pathcat.arrays import Bools, Name
from pathcat.data.meaning.spelling import locate, loosely, spelling
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Variable
from pathcat.data.request import EVERY_COLUMN, as_list
from pathcat.errors import listing, option, warn

_HIGH_CODES = {7, 8, 9, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 7777, 9997, 9998, 9999, 99999}
_LOW_CODES = {-1, -2, -3, -7, -8, -9, -77, -88, -97, -98, -99, -999, -9999}


def codes_for(name: Name, missing: Any) -> list[Any]:
    """The missing codes of one column, from a mapping by column or a list for all."""
    if isinstance(missing, Mapping):
        return [code for key in (name, EVERY_COLUMN) for code in codes_for(name, missing.get(key))]
    return as_list(missing)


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
            warn(
                f"In {name!r}, the missing code {code!r} is taken as the label {labels[key]!r}. If "
                f"you meant the file's code, give its label, {by_code[key]!r}."
            )
        elif isinstance(key, str) and key not in labels:
            kept = [
                text for text in labels.keys() - set(map(spelling, codes)) if isinstance(text, str)
            ]
            for near in difflib.get_close_matches(key, kept, n=1, cutoff=0.8):
                warn(f"{name!r} has no missing code {code!r}. Did you mean {labels[near]!r}?")


def warn_of_totals(variable: Variable) -> None:
    """Warn that a table of counts seems to include its own totals."""
    levels = variable.levels[:MOST_TEXT_LEVELS] if variable.levels.dtype.kind == "O" else []
    if totals := [
        level for level in levels if loosely(level) in ("total", "totals", "grand total")
    ]:
        warn(
            f"{variable.name!r} has the level {totals[0]!r}, which is counted like any other. If "
            f"those rows are sums, drop them with {option('missing', {variable.name: totals})}."
        )


def warn_of_stray_codes(variable: Variable) -> None:
    """Warn of a number such as 99 that stands far from the rest of a scale."""
    if variable.basis not in ("numbers", "codes") or not 2 < len(variable.levels) <= 120:
        return
    values = variable.scores
    if values[-1] not in _HIGH_CODES and values[0] not in _LOW_CODES:
        return
    if (values != np.round(values)).any() or variable.non_answers:
        return
    scale = list(values)
    while len(scale) > 2 and scale[-1] in _HIGH_CODES:
        scale.pop()
    while len(scale) > 2 and scale[0] in _LOW_CODES:
        scale.pop(0)
    # A likely code that carries the scale on, as 7 does after 6, is an answer.
    step = max(2.0, 2 * float(np.diff(scale).max()))
    for value in values[values > scale[-1]]:
        scale += [value] if value - scale[-1] <= step else []
    for value in values[values < scale[0]][::-1]:
        scale = [value, *scale] if scale[0] - value <= step / 2 else scale
    if stray := [int(value) for value in values if not scale[0] <= value <= scale[-1]]:
        warn(
            f"{variable.name!r} runs from {scale[0]:g} to {scale[-1]:g} but also holds "
            f"{listing(stray)}, which is being read as an answer. If it is a missing code, add "
            f"{option('missing', {variable.name: stray})}."
        )
