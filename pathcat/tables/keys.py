"""The key under which a table is remembered for its arguments."""

from collections.abc import Hashable, Mapping
from typing import Any


def key_of(arguments: Mapping[str, Any]) -> Hashable:
    """Return a key that two calls share only if they ask the same. None counts as not given."""
    return frozenset(
        (name, _frozen(value)) for name, value in arguments.items() if value is not None
    )


def _frozen(value: Any) -> Hashable:
    """Make a value hashable. Its type goes with it, since 1, 1.0 and True are equal in Python."""
    if isinstance(value, Mapping):
        return dict, tuple((_frozen(key), _frozen(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return type(value), tuple(_frozen(item) for item in value)
    if isinstance(value, Hashable):
        return type(value), value
    return object()  # Nothing equals it, so such a table is computed each time.
