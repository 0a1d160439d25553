"""The people to study. The others stay in a survey's design."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pathcat.basics.arrays import Bools, Name
from pathcat.data.meaning.levels import places_in, unmerged
from pathcat.data.meaning.spelling import locate, spelling
from pathcat.data.meaning.variable import as_levels
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.errors import DataError, listing, option, suggestion


def inside(counted: Counted, request: DataRequest) -> Bools:
    """Mark the rows that meet every condition. Someone with no value there meets none."""
    found = np.ones(len(counted.observed), dtype=bool)
    for name, wanted in (request.where or {}).items():
        column, file_codes = counted.columns[name], counted.file_codes.get(name, {})
        found &= (known := ~counted.absent(name, request.missing_codes(name)))
        if isinstance(wanted, tuple):
            found &= _within(name, counted, wanted, request, known)[column.codes]
            continue
        values = column.values[1:]
        for level in (one for one in wanted if (locate(values, [one], file_codes) < 0).all()):
            raise DataError(
                f"{option('where')} lists {level!r}, which is no level of {name!r}."
                f"{suggestion(level, values[:1000])} Its levels are {listing(values.tolist(), 12)}."
            )
        found &= (locate(column.values, wanted, file_codes) >= 0)[column.codes]
    if request.where and not counted.observed[found].any():
        raise DataError(f"Nobody meets {option('where', request.where)}. Widen it.")
    return found


def _within(
    name: Name, counted: Counted, ends: tuple[Any, ...], request: DataRequest, rows: Bools
) -> Bools:
    """Mark the values in a closed range: by number, or else by the order of the levels."""
    column, file_codes = counted.columns[name], counted.file_codes.get(name, {})
    used = np.unique(column.codes[rows])
    values, limits = column.values[used], [None if end is None else spelling(end) for end in ends]
    places: Any = [spelling(file_codes.get(value, value)) for value in values.tolist()]
    if any(isinstance(place, str) for place in (*places, *limits)):
        order = request.orders.get(name, values.tolist() if column.ordered else None)
        if order is None:
            raise DataError(
                f"{option('where')} gives a range of {name!r}, which holds text of no known order: "
                f"{listing(v for v in values if isinstance(spelling(v), str))}. List the levels "
                f"instead, or name that text in {option('missing')} or {option('order')}."
            )
        places = places_in(values, order, file_codes)
        limits = [None if end is None else _place(name, end, order, file_codes) for end in ends]
    low, high = (
        side * np.inf if end is None else end for side, end in zip((-1, 1), limits, strict=True)
    )
    found, places = np.zeros(len(column.values), dtype=bool), np.array(places, dtype=float)
    found[used] = (low <= places) & (places <= high)
    return found


def _place(name: Name, end: Any, order: list[Any], file_codes: Mapping[Any, Any]) -> int:
    levels = as_levels(unmerged(order))
    for at in places_in(levels, order, {})[locate(levels, [end], file_codes) == 0]:
        return int(at)
    raise DataError(
        f"The range in {option('where')} ends at {end!r}, which is no level of {name!r}."
        f"{suggestion(end, levels)} Its levels are {listing(levels.tolist(), 12)}."
    )
