"""Keep the values that could identify someone out of a study file's settings."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from pathcat.basics.arrays import Bools
from pathcat.data.describing import Description
from pathcat.data.meaning.disclosure import identifying_levels, is_harmless
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.missing import ANY_NON_ANSWER, ANY_TEXT, is_missing
from pathcat.data.meaning.spelling import match_key
from pathcat.data.meaning.variable import as_levels


def withheld_levels(column: Description, is_used: bool = False) -> Bools:
    """Mark the levels of a column that could identify someone."""
    if column.variable is None:
        return np.zeros(0, dtype=bool)
    sizes = np.array(column.sizes)
    return identifying_levels(column.variable, sizes, sizes.sum() + column.missing, is_used)


def listable_keys(column: Description, is_used: bool = False) -> frozenset[Any] | None:
    """Return the `match_key` of each level that may be listed; or None, if they all may."""
    withheld = withheld_levels(column, is_used)
    if column.variable is None or not withheld.any():
        return None
    return frozenset(map(match_key, column.variable.levels[~withheld].tolist()))


def unlistable(values: Sequence[Any], listable: Collection[Any] | None) -> list[Any]:
    """Return those of a setting's values that may not be written."""
    if listable is None:
        return []
    return [
        value for value in values if match_key(value) not in listable and not is_harmless(value)
    ]


def with_wildcards(
    codes: Sequence[Any], listable: Collection[Any] | None, words: Sequence[Any]
) -> list[Any]:
    """Put a wildcard in place of the missing codes that may not be written, where it drops no more.

    `words` are all the column's levels that are text.
    """
    private = unlistable(codes, listable)
    kept_words = as_levels(words)[~is_missing(as_levels(words), list(codes), {})]
    if kept_words.empty:
        wildcard = ANY_TEXT
    elif not any(map(is_non_answer, kept_words)):
        wildcard = ANY_NON_ANSWER
    else:
        return list(codes)
    is_covered = is_missing(as_levels(private), [wildcard], {})
    covered = [code for code, is_in in zip(private, is_covered, strict=True) if is_in]
    if not covered:
        return list(codes)
    return [*(code for code in codes if code not in covered), wildcard]
