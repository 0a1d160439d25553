"""Which values lie in a range of `where`. "Choosing people" in docs/data.md has the rules.

Throughout, `ends` are the two ends of a closed range as the user gave them; None leaves one open.
"""

import datetime
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Name
from pathcat.basics.formatting import level
from pathcat.data.meaning.dates import Period, Times, as_universal, period_of
from pathcat.data.meaning.labels.spans import BOTTOM, Bound, Span
from pathcat.data.meaning.spelling import match_key
from pathcat.errors import DataError, option

Ends: TypeAlias = tuple[Any, Any]

# The relative error by which a number may miss a fraction and still equal it. A scale's mean is
# rounded to ten decimals, so 10/3 is stored as 3.3333333333.
_DOUBLE_ERROR = 1e-9


def as_number(value: Any) -> float:
    """Return a value as a number, however it is typed; or NaN if it is none."""
    key = match_key(value)
    if isinstance(key, np.timedelta64) or not isinstance(key, numbers.Number | np.bool_):
        return math.nan
    return float(key)  # type: ignore[arg-type]


def are_numbers(ends: Ends) -> bool:
    """Whether each end is a number, or open."""
    return not any(math.isnan(as_number(end)) for end in ends if end is not None)


def limits_of(name: Name, ends: Ends, place_of: Callable[[Any], float]) -> tuple[float, float]:
    """Return the places of the two ends, of which an open one is infinite."""
    low = -math.inf if ends[0] is None else place_of(ends[0])
    high = math.inf if ends[1] is None else place_of(ends[1])
    if low > high:
        raise _reversed_error(name, ends)
    return low, high


def _reversed_error(name: Name, ends: Ends) -> DataError:
    low, high = map(_as_typed, ends)
    return DataError(
        f"The range of {name!r} runs backwards: in its order, {low!r} comes after {high!r}. "
        f"Give {option('where', {name: (high, low)})}."
    )


def _as_typed(end: Any) -> Any:
    """Return an end in a form that can be pasted with no import."""
    if isinstance(end, np.number):
        return end.item()
    if end is None or isinstance(end, str | int | float):
        return end
    if isinstance(end, datetime.datetime) and end.tzinfo is not None:
        return str(end)
    return level(end)


def numbers_between(values: Floats, low: float, high: float) -> Bools:
    """Mark the numbers in a closed range. One that misses an end only by rounding is inside."""
    is_inside = (low <= values) & (values <= high)
    for end in (low, high):
        if not math.isfinite(end):
            continue
        if end % 1 == 0:  # Large whole numbers, such as identifiers, must stay apart.
            is_inside |= np.abs(values - end) <= _DOUBLE_ERROR
        else:
            is_inside |= np.abs(values - end) <= _DOUBLE_ERROR * abs(end)
            is_inside |= values == np.float32(end)  # A file may have stored it in single precision.
    return is_inside


def times_between(name: Name, times: Times, ends: Ends) -> Bools:
    """Mark the times from the start of one end's period to the close of the other's.

    An end with no zone is compared with the clock that the data show, and one with a zone in UTC.
    """
    start = None if ends[0] is None else _period(name, ends[0], times).first
    stop = None if ends[1] is None else _period(name, ends[1], times).last
    if start is not None and stop is not None:
        are_comparable = (start.tzinfo is None) == (stop.tzinfo is None)
        if are_comparable and start > stop:
            raise _reversed_error(name, ends)

    is_inside = np.ones(len(times.local), dtype=bool)
    for moment, compare in ((start, np.greater_equal), (stop, np.less_equal)):
        if moment is None:
            continue
        if moment.tzinfo is None:
            is_inside &= compare(times.local, np.datetime64(moment))
        else:
            is_inside &= compare(times.universal, as_universal(moment))
    return is_inside


def _period(name: Name, end: Any, times: Times) -> Period:
    """Read one end as a date that can be compared with the times."""
    period = period_of(end)
    if period is None:
        raise DataError(
            f"{name!r} holds dates, but {option('where')} gives it {end!r}. Write a date that "
            "exists, with the year first: 2020-03-31, or 2020-03-31T18:30."
        )
    lacks_a_zone = np.isnat(times.universal) & ~np.isnat(times.local)
    if period.first.tzinfo is not None and lacks_a_zone.any():
        raise DataError(
            f"{option('where')} gives {_as_typed(end)!r}, which has a time zone, but {name!r} "
            "holds times that have none. Leave the zone out."
        )
    return period


def bands_between(name: Name, labels: Sequence[Any], spans: Sequence[Span], ends: Ends) -> Bools:
    """Mark the bands, such as "25-34", that lie between two numbers. Neither may cut a band.

    Where two bands share a number, as "20-30" and "30-40" do, a range can start or stop at it.
    """
    low, high = map(Bound, limits_of(name, ends, as_number))
    spans = _tightened(spans)
    starts = {span.low for span in spans if span.low != span.high}
    stops = {span.high for span in spans if span.low != span.high}
    shared = starts & stops

    is_whole = np.zeros(len(spans), dtype=bool)
    is_cut = np.zeros(len(spans), dtype=bool)
    for index, span in enumerate(spans):
        is_below = span.high < low or (span.high == low and low in shared)
        is_above = span.low > high or (span.low == high and high in shared)
        if low <= span.low and span.high <= high:
            is_whole[index] = True
        elif not (is_below or is_above):
            is_cut[index] = True
    if is_cut.any():
        rising = sorted(range(len(spans)), key=lambda index: spans[index])
        cut = [labels[index] for index in rising if is_cut[index]]
        whole = [labels[index] for index in rising if is_whole[index]]
        touched = [labels[index] for index in rising if is_whole[index] or is_cut[index]]
        raise _cut_error(name, ends, cut, whole, touched)
    return is_whole


def _tightened(spans: Sequence[Span]) -> list[Span]:
    """Give open bands the ends that a reader would.

    "Under 25" starts at 0, unless the bands reach that low. Among bands of whole numbers, such as
    "25-34" and "35-44", it stops at 24, and "over 44" starts at 45.
    """
    finite = [bound.value for span in spans for bound in span if math.isfinite(bound.value)]
    closed_starts = {span.low.value for span in spans if span.low.nudge == 0}
    closed_stops = {span.high.value for span in spans if span.high.nudge == 0}
    step_by_one = any(stop + 1 in closed_starts for stop in closed_stops)

    tightened = []
    for low, high in spans:
        if low == BOTTOM and min(finite) > 0:
            low = Bound(0)
        if step_by_one and low.nudge > 0 and low.value + 1 <= high.value:
            low = Bound(low.value + 1)
        if step_by_one and high.nudge < 0 and high.value - 1 >= low.value:
            high = Bound(high.value - 1)
        tightened.append(Span(low, high))
    return tightened


def _cut_error(
    name: Name, ends: Ends, cut: list[Any], whole: list[Any], touched: list[Any]
) -> DataError:
    """Say which bands are cut, and give the range with them and the range without."""

    def range_of(bands: list[Any]) -> str:
        low = None if ends[0] is None else _as_typed(bands[0])
        high = None if ends[1] is None else _as_typed(bands[-1])
        return option("where", {name: (low, high)})

    bands = " and ".join(repr(_as_typed(band)) for band in cut)
    remedy = f"To keep them all, give {range_of(touched)}"
    if whole:
        remedy += f"; to keep none, {range_of(whole)}"
    return DataError(
        f"The range of {name!r} ends inside {bands}, so some of those people meet it and some do "
        f"not. {remedy}."
    )
