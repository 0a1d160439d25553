"""Errors and warnings, and the helpers that word them."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any

from pathcat.audience import audience


class PathcatError(ValueError):
    """Input that pathcat cannot use. The message names the cause and the remedy."""


class ModelError(PathcatError):
    """The model is not a causal DAG."""


class DataError(PathcatError):
    """The data, or a file that holds them, cannot be used as they are."""


class OrderError(DataError):
    """A measure needs an order of levels that is not known."""


class LimitError(PathcatError):
    """The request is past a stated limit on size."""


class PathcatWarning(UserWarning):
    """The result stands, but rests on something that the user should check."""


def option(name: str, value: Any = None) -> str:
    """Spell an option as the user would give it: in Python, as a flag, or in the app."""
    return audience().option(name, value)


def measure_name(name: str) -> str:
    """Spell a measure as the user knows it: by its name, or in the app by its title."""
    return audience().measure(name)


def listing(values: Iterable[Any], most: int = 8) -> str:
    """Quote values for a message, cutting a long list short."""
    items = list(values)
    shown = ", ".join(repr(item) for item in items[:most])
    if len(items) <= most:
        return shown
    return f"{shown} and {len(items) - most:,} more"


def suggestion(name: Any, choices: Iterable[Any]) -> str:
    """Point to the nearest of the choices, as a sentence with a leading space, or say nothing."""
    by_text = {str(choice).strip().casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).casefold(), by_text, n=1, cutoff=0.5)
    if not nearest:
        return ""
    return f" Did you mean {by_text[nearest[0]]!r}?"


def check_choice(name: str, value: Any, choices: Sequence[Any]) -> None:
    """Refuse a value of an option that is not among its choices."""
    if value not in choices:
        raise PathcatError(
            f"{option(name)} cannot be {value!r}.{suggestion(value, choices)} "
            f"The choices are {listing(choices, most=30)}."
        )
