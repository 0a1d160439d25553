"""Find the people whom `where` chooses to study. The others stay in a survey's design."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pathcat.basics.arrays import Bools, Name
from pathcat.data.meaning.levels import listed_levels, steps_in_order
from pathcat.data.meaning.spelling import locate, match_key
from pathcat.data.meaning.variable import as_levels
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.errors import DataError, listing, option, suggestion

_MOST_COMPARED = 1_000  # Values searched for a likely misspelling. A judgement, to stay quick.


def meets_where(counted: Counted, request: DataRequest) -> Bools:
    """Mark the rows that meet every condition. Someone with no value there meets none."""
    is_inside = np.ones(len(counted.observed), dtype=bool)
    for name, condition in (request.where or {}).items():
        has_value = ~counted.is_missing(name, request.missing_codes(name))
        if isinstance(condition, tuple):
            is_chosen = _values_in_range(name, counted, condition, request, has_value)
        else:
            is_chosen = _values_in_list(name, counted, condition)
        is_inside &= has_value
        is_inside &= is_chosen[counted.columns[name].codes]
    if request.where and not counted.observed[is_inside].any():
        raise DataError(f"Nobody meets {option('where', request.where)}. Widen it.")
    return is_inside


def _values_in_list(name: Name, counted: Counted, levels: list[Any]) -> Bools:
    """Mark the column's values that are among the listed levels, each of which must exist."""
    column = counted.columns[name]
    file_codes = counted.file_codes.get(name, {})
    values = column.values[1:]  # Without the placeholder for missing.
    for level in levels:
        if (locate(values, [level], file_codes) < 0).all():
            raise DataError(
                f"{option('where')} lists {level!r}, which is no level of {name!r}."
                f"{suggestion(level, values[:_MOST_COMPARED])} "
                f"Its levels are {listing(values.tolist(), most=12)}."
            )
    return locate(column.values, levels, file_codes) >= 0


def _values_in_range(
    name: Name, counted: Counted, ends: tuple[Any, ...], request: DataRequest, has_value: Bools
) -> Bools:
    """Mark the column's values that lie in a closed range, of which an end may be None.

    Numbers are compared as they are. If there is any text, the ranks of the levels are compared.
    """
    column = counted.columns[name]
    file_codes = counted.file_codes.get(name, {})
    used = np.unique(column.codes[has_value])
    values = column.values[used]
    limits = [None if end is None else match_key(end) for end in ends]
    scores: Any = [match_key(file_codes.get(value, value)) for value in values.tolist()]
    if any(isinstance(score, str) for score in (*scores, *limits)):
        declared_order = values.tolist() if column.ordered else None
        order = request.orders.get(name, declared_order)
        if order is None:
            texts = [value for value in values if isinstance(match_key(value), str)]
            raise DataError(
                f"{option('where')} gives a range of {name!r}, which holds text of no known order: "
                f"{listing(texts)}. List the levels instead, or name that text in "
                f"{option('missing')} or {option('order')}."
            )
        scores = steps_in_order(values, order, file_codes)
        limits = [None if end is None else _rank_of(name, end, order, file_codes) for end in ends]
    low, high = limits
    if low is None:
        low = -np.inf
    if high is None:
        high = np.inf
    scores = np.array(scores, dtype=float)
    is_in_range = np.zeros(len(column.values), dtype=bool)
    is_in_range[used] = (low <= scores) & (scores <= high)
    return is_in_range


def _rank_of(name: Name, end: Any, order: list[Any], file_codes: Mapping[Any, Any]) -> int:
    """Return the rank, in an order of levels, of one end of a range."""
    levels = as_levels(listed_levels(order))
    ranks = steps_in_order(levels, order, {})
    is_end = locate(levels, [end], file_codes) == 0
    if not is_end.any():
        raise DataError(
            f"The range in {option('where')} ends at {end!r}, which is no level of {name!r}."
            f"{suggestion(end, levels)} Its levels are {listing(levels.tolist(), most=12)}."
        )
    return int(ranks[is_end][0])
