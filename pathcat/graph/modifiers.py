"""What stands before "*" in lavaan's syntax: a fixed value, NA, a label, or a starting value."""

import math
import re
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pathcat.errors import ModelError
from pathcat.graph.expressions import evaluate, parse_expression
from pathcat.graph.statements import Modifier

Modifiers: TypeAlias = tuple[Modifier, ...]  # None, one for all groups, or one for each group.
Error: TypeAlias = Callable[[str], ModelError]  # It makes an error that names the line.

SAME_AS = "\0"  # The label of equal("y~x") is this and then "y~x", until all has been read.
_PLAIN_LABEL = re.compile(r"[^\W\d][\w.]*|\.[\w.]+")
_CALL = re.compile(r"(c|start|label|equal)\s*\((.*)\)", re.DOTALL)


def read_modifiers(text: str, error: Error) -> Modifiers:
    """Read what stands before one "*", such as `a`, `-0.5`, `c(1, NA)` or `start(0.5)`."""
    call = _CALL.fullmatch(text)
    if call is None:
        return (_value_or_label(text, error),)
    function, inside = call.groups()
    parts = _parts(inside)
    if function == "start":
        return tuple(Modifier(start=_number(part)) for part in parts)
    if function == "equal":
        if len(parts) > 1:
            raise error(f"has '{text}*'. Give the parameters that are equal one label: 'a*x'.")
        return (Modifier(label=SAME_AS + "".join(parts[0].split())),)
    return tuple(_value_or_label(part, error) if part else Modifier() for part in parts)


def _parts(inside: str) -> list[str]:
    """Split "a, 'b'" or "c(a, 'b')" into a and b."""
    inside = inside.strip()
    if inside.startswith("c(") and inside.endswith(")"):
        inside = inside[2:-1]
    return [part.strip().strip("\"'") for part in inside.split(",")]


def _value_or_label(text: str, error: Error) -> Modifier:
    if text == "NA":
        return Modifier(value=math.nan)
    value = _number(text)
    if value is not None:
        return Modifier(value=value)
    if not _PLAIN_LABEL.fullmatch(text):
        raise error(
            f"has '{text}*', which is neither a number nor a plain label. Write one of them, as "
            "in 'y ~ 0.5*x' or 'y ~ a*x'."
        )
    return Modifier(label=text)


def _number(text: str) -> float | None:
    """Return the value of text such as "-1", "(0.5)" or "1/3", or None if it is no number."""
    try:
        term = parse_expression(text, labels=())
    except ModelError:
        return None
    with np.errstate(all="ignore"):
        value = float(evaluate(term, {}))
    return value if math.isfinite(value) else None


def merged(earlier: Modifiers, later: Modifiers, what: str, error: Error) -> Modifiers:
    """Join two sets of modifiers of the parameter `what`, as in 'a*x + 1*x'."""
    if not earlier or not later:
        return earlier or later
    n_groups = max(len(earlier), len(later))
    if min(len(earlier), len(later)) not in (1, n_groups):
        raise error(
            f"has c() for {len(earlier)} groups and for {len(later)} on {what}. Give each c() "
            "one entry for each group."
        )
    joined = []
    for old, new in zip(_for_each(earlier, n_groups), _for_each(later, n_groups), strict=True):
        if old.label and new.label and old.label != new.label:
            raise error(f"gives {what} a second label, {_shown_labels(later)!r}. Keep one.")
        if None not in (old.value, new.value) and _entry(old.value) != _entry(new.value):
            raise error(
                f"gives {what} both {_entry(old.value)}* and {_entry(new.value)}*. Keep one."
            )
        value = old.value if new.value is None else new.value
        start = old.start if new.start is None else new.start
        joined.append(Modifier(value, old.label or new.label, start))
    return tuple(joined)


def _for_each(modifiers: Modifiers, n_groups: int) -> Modifiers:
    return modifiers * n_groups if len(modifiers) == 1 else modifiers


def _shown_labels(modifiers: Modifiers) -> str:
    labels = [(each.label or "NA").removeprefix(SAME_AS) for each in modifiers]
    return _by_group(labels).replace(" ", "")


def is_fixed(modifiers: Modifiers) -> bool:
    """Whether a parameter is fixed in any group."""
    return any(each.value is not None and not math.isnan(each.value) for each in modifiers)


def is_zero(modifiers: Modifiers) -> bool:
    """Whether a parameter is fixed at 0 in all groups."""
    return bool(modifiers) and all(each.value == 0 for each in modifiers)


def prefixes(modifiers: Modifiers) -> list[str]:
    """Write the labels, the values and the starting values, as far as there are any."""
    labels = [each.label for each in modifiers]
    values = [each.value for each in modifiers]
    starts = [each.start for each in modifiers]
    written = []
    if any(labels):
        written.append(_by_group([label or "NA" for label in labels]))
    # The NA of c(a, NA) frees that group's parameter, and needs no second mention.
    is_said = any(labels) and all(
        each.value is None or (math.isnan(each.value) and not each.label) for each in modifiers
    )
    if not is_said and any(value is not None for value in values):
        written.append(_by_group([_entry(value) for value in values]))
    if any(start is not None for start in starts):
        written.append(f"start({_by_group([_entry(start) for start in starts])})")
    return written


def _entry(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "NA"
    return repr(value + 0.0).removesuffix(".0").replace("e+", "e")


def _by_group(entries: list[str]) -> str:
    if len(entries) == 1:
        return entries[0]
    return f"c({', '.join(entries)})"
