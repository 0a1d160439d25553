"""Numbers and names as text, the same in summaries, reports and diagrams."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import Any
from unicodedata import bidirectional

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_LEFT_TO_RIGHT_MARK = "\u200e"
_ROUNDING_NOISE = 1e-12  # A smaller value is shown as zero. A judgement.


def number(value: float, digits: int = 3) -> str:
    """Round for display, with no negative zero, and "n/a" for a missing value."""
    return "n/a" if math.isnan(value) else f"{value:z.{digits}f}"


def places_for(value: float, digits: int = 3) -> int:
    """Return the decimal places that show two significant digits, and at least `digits`."""
    if _ROUNDING_NOISE < abs(value) < 1:
        exponent = math.floor(math.log10(abs(value)))
        return max(digits, 1 - exponent)
    return digits


def p_value(value: float) -> str:
    """Show a p-value to three places."""
    return "<0.001" if value < 0.001 else number(value)


def p_in_sentence(p: float) -> str:
    """Show a p-value as a sentence does: "p = 0.012" or "p < 0.001"."""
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
        exponent = math.floor(math.log10(abs(last - first)))
        places = max(2 - exponent, 0)  # Three significant digits of the width.
        first = round(first, places)
        last = round(last, places)
    return f"{level(first)} to {level(last)}"


def arrows(path: Iterable[Any], arrow: str = " -> ") -> str:
    """Write a path as model text does."""
    parts = list(map(str, path))
    if _has_right_to_left("".join(parts)):
        # Between such names the arrow would point backwards, but for these invisible marks.
        mark = _LEFT_TO_RIGHT_MARK
        return mark + f"{mark}{arrow}{mark}".join(parts) + mark
    return arrow.join(parts)


def _has_right_to_left(text: str) -> bool:
    if text.isascii():
        return False
    return any(bidirectional(character) in ("R", "AL") for character in text)


def printable(text: str, keeps: str = "") -> str:
    """Replace each control character with a space, except those in `keeps`."""
    return _UNPRINTABLE.sub(lambda match: match[0] if match[0] in keeps else " ", text)


def joined(values: Iterable[Any]) -> str:
    """List names in a sentence, as in "a, b and c"."""
    words = list(map(str, values))
    if not words:
        return ""
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"


def names(values: Iterable[Any]) -> str:
    """List names without quotes."""
    return ", ".join(map(str, values))


def sentences(*notes: str) -> str:
    """Join notes, leaving out empty ones and repeats."""
    distinct = dict.fromkeys(text for text in notes if text)
    return " ".join(distinct)
