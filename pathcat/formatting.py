"""Numbers and names as text, the same in summaries, reports and diagrams."""

import math
from collections.abc import Iterable
from typing import Any


def number(value: float, digits: int = 3) -> str:
    """Round for display, with no negative zero, and "n/a" for a missing value."""
    return "n/a" if math.isnan(value) else f"{value:z.{digits}f}"


def p_value(value: float) -> str:
    """Show a p-value to three places."""
    return "<0.001" if value < 0.001 else number(value)


def count(value: float) -> str:
    """Show a number of observations."""
    return f"{value:,.0f}" if float(value).is_integer() else f"{value:,.4g}"


def arrows(path: Iterable[Any]) -> str:
    """Write a path as model text does."""
    return " -> ".join(map(str, path))


def names(values: Iterable[Any]) -> str:
    """List names without quotes."""
    return ", ".join(map(str, values))


def sentences(*notes: str) -> str:
    """Join notes, leaving out empty ones and repeats."""
    return " ".join(dict.fromkeys(filter(None, notes)))
