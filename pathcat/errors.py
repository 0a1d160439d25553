"""Errors and warnings, and the helpers that word them."""

import difflib
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_SPELLER: ContextVar[Callable[[str, Any], str] | None] = ContextVar("speller", default=None)
_AS_FLAGS: ContextVar[bool] = ContextVar("as_flags", default=False)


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


@contextmanager
def options_as_flags(wanted: bool = True) -> Iterator[None]:
    """Make messages speak of command-line flags."""
    token = _AS_FLAGS.set(wanted)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)


@contextmanager
def options_spelt_by(speller: Callable[[str, Any], str]) -> Iterator[None]:
    """Make messages speak of something else again, such as the controls on a page."""
    token = _SPELLER.set(speller)
    try:
        yield
    finally:
        _SPELLER.reset(token)


def option(name: str, value: Any = None) -> str:
    """Spell an option as the user would type it, in Python or on the command line."""
    if speller := _SPELLER.get():
        return speller(name, value)
    if not _AS_FLAGS.get():
        return f"{name}=" if value is None else f"{name}={value!r}"
    flag = "--" + name.replace("_", "-")
    if value is None or value is True:
        return flag
    if isinstance(value, list) and value and isinstance(value[0], tuple):
        return " ".join(option(name, list(item)) for item in value)
    if isinstance(value, list):
        return f"{flag} {shlex.quote(_flag_list(value))}"
    if not isinstance(value, Mapping):
        return f"{flag} {value!r}" if value in (".", ",") else f"{flag} {shlex.quote(str(value))}"
    keys = (",".join(map(str, key)) if isinstance(key, tuple) else key for key in value)
    texts = [f"{key}={_flag_list(item)}" for key, item in zip(keys, value.values(), strict=True)]
    # Within double quotes, a shell would still expand these.
    quoted = (shlex.quote(text) if set(text) & set('$`"\\!') else f'"{text}"' for text in texts)
    return " ".join(f"{flag} {text}" for text in quoted)


def table_call(name: str) -> str:
    """Spell the request for one of a fit's tables."""
    return f"--table {name}" if _AS_FLAGS.get() else f"{name}()"


def _flag_list(values: Any) -> str:
    if isinstance(values, tuple):
        return "..".join("" if end is None else str(end) for end in values)
    if isinstance(values, list):
        return ",".join(
            f"{{{_flag_list(v)}}}" if isinstance(v, list) else _flag_list(str(v)) for v in values
        )
    return f"`{values}`" if set(str(values)) & set(",{}") else str(values)


def listing(values: Iterable[Any], most: int = 8) -> str:
    """Quote values for a message, cutting a long list short."""
    items = list(values)
    shown = ", ".join(repr(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def suggestion(name: Any, choices: Iterable[Any]) -> str:
    """Point to the nearest of the choices, as a sentence with a leading space, or say nothing."""
    by_text = {str(choice).strip().casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).casefold(), by_text, n=1, cutoff=0.5)
    return f" Did you mean {by_text[nearest[0]]!r}?" if nearest else ""


def check_choice(name: str, value: Any, choices: Sequence[Any]) -> None:
    """Refuse a value of an option that is not among its choices."""
    if value not in choices:
        raise PathcatError(
            f"{option(name)} cannot be {value!r}.{suggestion(value, choices)} "
            f"The choices are {listing(choices, most=30)}."
        )
