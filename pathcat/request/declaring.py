"""How a field of a request declares its flag, its key in a study file and its help."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from typing import Any, Literal, NamedTuple


class Shape(Enum):
    """What an argument holds. The command and study files each know how to write every shape."""

    TEXT = auto()
    WHOLE_NUMBER = auto()
    NUMBER = auto()
    SWITCH = auto()
    NAMES = auto()  # One name, or a list.
    TEXTS = auto()  # A list, each of whose entries is kept whole.
    MODEL = auto()
    ORDERS = auto()
    MISSING_CODES = auto()
    MARKED_COLUMNS = auto()  # Names, which a study file may also give one by one.
    TEXT_BY_COLUMN = auto()
    NUMBER_BY_COLUMN = auto()
    PAIRS = auto()
    CONDITIONS = auto()
    ITEMS = auto()
    MATCHING_RULE = auto()
    REPLICATE_WEIGHTS = auto()
    SHEET = auto()
    SPLIT_COLUMNS = auto()


class Control(NamedTuple):
    """Where the app has an argument: the step, and the control's title."""

    step: Literal["Data", "Variables", "Results"]
    title: str


@dataclass(frozen=True)
class Argument:
    """All that is declared of one argument. Its key in a study file is the field's own name.

    Attributes
    ----------
    default, shape
        The value that stands if none is given, and what kind of value it is.
    help, panel, metavar
        What it does, the heading that its flag stands under, and what the flag is followed by.
    example
        A value for the flag, shown when one is malformed.
    flag
        The flag's name, if that is not the argument's.
    control
        Its place in the app, if it has one.
    only_for
        The one entry point that takes it, if `fit` and `association` do not both.
    needs_rows
        Whether the rows must be read again when it changes.
    """

    default: Any
    shape: Shape
    help: str
    panel: str | None = None
    metavar: str | None = None
    example: str = ""
    flag: str | None = None
    control: Control | None = None
    only_for: Literal["fit", "association"] | None = None
    needs_rows: bool = False


def argument(default: Any, shape: Shape, **declared: Any) -> Any:
    """Make a field of a request. The keywords are the attributes of `Argument`."""
    return field(default=default, metadata={"argument": Argument(default, shape, **declared)})


def arguments_of(request: Any, entry_point: str | None = None) -> dict[str, Argument]:
    """Return the declarations of a request's fields, or of those that an entry point takes."""
    declared = {}
    for member in fields(request):
        declaration = member.metadata["argument"]
        if entry_point is None or declaration.only_for in (None, entry_point):
            declared[member.name] = declaration
    return declared


def snapshot(value: Any) -> Any:
    """Copy a value into plain containers, which the caller can neither change nor use up."""
    if isinstance(value, str | bytes | frozenset) or not isinstance(value, Iterable):
        return value
    if isinstance(value, Mapping):
        return {key: snapshot(item) for key, item in value.items()}
    if isinstance(value, set):
        return frozenset(value)
    if isinstance(value, tuple):
        return tuple(snapshot(item) for item in value)
    return [snapshot(item) for item in value]
