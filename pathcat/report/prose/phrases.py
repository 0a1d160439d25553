"""Small pieces of wording that several kinds of sentence share."""

from collections.abc import Sequence
from typing import Any

from pathcat.basics.formatting import names


def plural(noun: str, n: float) -> str:
    """Return a regular noun in the form that follows the number `n`."""
    return noun if n == 1 else f"{noun}s"


def first_few(values: Sequence[Any], most: int) -> str:
    """List up to `most` values and count the rest, as in "a, b and 3 more"."""
    if len(values) > most:
        return f"{names(values[:most])} and {len(values) - most} more"
    return names(values)


def with_minus_signs(text: str) -> str:
    """Set the hyphens of a text about numbers as minus signs."""
    return text.replace("-", "−")
