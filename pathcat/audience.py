"""Who is being spoken to: someone who writes Python, types a command, or clicks in the app.

A message names an option as its reader would type it. The audience also hears of long work.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

from pathcat.shells import quoted, quoted_if_needed

# It is told what is being done, and the share that is done if that is known.
Watcher: TypeAlias = Callable[[str, float | None], None]

_LIST_MARKS = set(",{}")


class Audience:
    """Someone who writes Python. Other audiences say what differs for them."""

    watcher: Watcher | None = None  # With none, long work shows a progress bar.

    def option(self, name: str, value: Any = None) -> str:
        """Spell an option, with any value."""
        if value is None:
            return f"{name}="
        return f"{name}={value!r}"

    def table(self, name: str) -> str:
        """Spell the request for one of a fit's tables."""
        return f"{name}()"

    def full_summary(self) -> str:
        """Spell the request for every table and note."""
        return "summary(full=True)"

    def measure(self, name: str) -> str:
        """Spell the measure that has this name."""
        return name

    def advice_if_no_order(self, names: Sequence[Any]) -> str:
        """Say what to do if any of these variables, whose order is unknown, has none."""
        subject = "one" if len(names) > 1 else "it"
        return (
            f"If {subject} has no order, name it as in {self.option('nominal', [names[0]])} and "
            f"use {self.option('measure', 'auto')} or {self.measure('gk_tau')}, or pass it in "
            f"{self.option('covariates')}."
        )


class CommandLine(Audience):
    """Someone who types the `pathcat` command. What is spelt for them is quoted for their shell."""

    def option(self, name: str, value: Any = None) -> str:
        """Spell an option as a flag, repeated if it has several entries."""
        flag = "--" + name.replace("_", "-")
        if value is None or value is True:
            return flag
        if isinstance(value, Mapping):
            entries = [_entry(name, key, item) for key, item in value.items()]
            return " ".join(f"{flag} {entry}" for entry in entries)
        if isinstance(value, list):
            is_list_of_pairs = len(value) > 0 and isinstance(value[0], tuple)
            if is_list_of_pairs:
                return " ".join(self.option(name, list(pair)) for pair in value)
            return f"{flag} {quoted_if_needed(_flag_value(value))}"
        if value in (".", ","):  # Bare, these would pass for the sentence's own punctuation.
            return f"{flag} {quoted(value)}"
        return f"{flag} {quoted_if_needed(str(value))}"

    def table(self, name: str) -> str:
        """Spell the request for one of a fit's tables."""
        return f"--table {name}"

    def full_summary(self) -> str:
        """Spell the request for every table and note."""
        return "--full"


def _entry(name: str, key: Any, value: Any) -> str:
    """Write one entry of a mapping as a quoted COLUMN=VALUE."""
    if isinstance(key, tuple):
        key = ",".join(map(str, key))
    if "=" in str(key):
        key = f"`{key}`"
    text = _flag_value(value)
    if name == "where" and isinstance(value, list) and ".." in text:  # It would pass for a range.
        text = ",".join(f"`{level}`" for level in value)
    return quoted(f"{key}={text}")


def _flag_value(value: Any) -> str:
    """Write a range with two dots, a list with commas, and merged levels in braces."""
    if isinstance(value, tuple):
        low, high = ("" if end is None else str(end) for end in value)
        return f"{low} ..{high}" if low.endswith(".") else f"{low}..{high}"
    if isinstance(value, list):
        items = []
        for item in value:
            if isinstance(item, list):
                items.append("{" + _flag_value(item) + "}")
            else:
                items.append(_flag_value(str(item)))
        return ",".join(items)
    if set(str(value)) & _LIST_MARKS:
        return f"`{value}`"
    return str(value)


PYTHON = Audience()
COMMAND_LINE = CommandLine()
_CURRENT: ContextVar[Audience] = ContextVar("audience", default=PYTHON)


def audience() -> Audience:
    """Return whoever is being spoken to now."""
    return _CURRENT.get()


@contextmanager
def addressing(reader: Audience) -> Iterator[None]:
    """Speak to another audience within a block."""
    token = _CURRENT.set(reader)
    try:
        yield
    finally:
        _CURRENT.reset(token)
