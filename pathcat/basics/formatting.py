"""Numbers and names as text, the same in summaries, reports and diagrams."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import Any
from unicodedata import bidirectional

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def number(value: float, digits: int = 3) -> str:
    """Round for display, with no negative zero, and "n/a" for a missing value."""
    return "n/a" if math.isnan(value) else f"{value:z.{digits}f}"


def places_for(value: float, digits: int = 3) -> int:
    """The decimal places that show two digits of a value in raw units, or else so many."""
    is_small = 1e-12 < abs(value) < 1
    return max(digits, 1 - math.floor(math.log10(abs(value)))) if is_small else digits


def p_value(value: float) -> str:
    """Show a p-value to three places."""
    return "<0.001" if value < 0.001 else number(value)


def stated(p: float) -> str:
    """A p-value in a sentence."""
    return "p < 0.001" if p < 0.001 else f"p = {p_value(p)}"


def count(value: float) -> str:
    """Show a number of observations."""
    if math.isnan(value):
        return "n/a"
    return f"{value:,.0f}" if float(value).is_integer() else f"{value:,.4g}"


def level(value: Any) -> str:
    """Show a level, without the rounding noise of a float or the midnight of a date."""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def span(first: Any, last: Any) -> str:
    """Name a band of levels by its ends, with no more decimals than its width calls for."""
    if first == last:
        return level(first)
    if isinstance(first, float):
        places = max(2 - math.floor(math.log10(abs(last - first))), 0)
        first, last = round(first, places), round(last, places)
    return f"{level(first)} to {level(last)}"


def arrows(path: Iterable[Any], arrow: str = " -> ") -> str:
    """Write a path as model text does."""
    parts = list(map(str, path))
    # Between right-to-left names the arrow would point backwards, but for these invisible marks.
    if not (text := "".join(parts)).isascii() and {*map(bidirectional, text)} & {"R", "AL"}:
        return "\u200e" + f"\u200e{arrow}\u200e".join(parts) + "\u200e"
    return arrow.join(parts)


def printable(text: str, keeps: str = "") -> str:
    """Text with a space for each control character but those that it `keeps`."""
    return _UNPRINTABLE.sub(lambda found: found[0] if found[0] in keeps else " ", text)


def joined(values: Iterable[Any]) -> str:
    """List names in a sentence."""
    *first, last = list(map(str, values)) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def names(values: Iterable[Any]) -> str:
    """List names without quotes."""
    return ", ".join(map(str, values))


def sentences(*notes: str) -> str:
    """Join notes, leaving out empty ones and repeats."""
    return " ".join(dict.fromkeys(filter(None, notes)))
