"""Names, levels and settings as JSON, for the files that can hold only strings and numbers.

What JSON has no form for is an object with one key, which names its type: {"$tuple": [18, null]}.
Reading builds only the types that are listed here, and runs nothing that the text holds.
"""

import datetime
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from pathcat.data.replicates import Replicates
from pathcat.matching import DistanceWeight, Mahalanobis, Tolerance

_BUILDERS: dict[str, Callable[[Any], Any]] = {
    "$tuple": tuple,
    "$set": frozenset,
    "$dict": dict,
    "$na": lambda _: pd.NA,
    "$decimal": Decimal,
    "$timestamp": pd.Timestamp,
    "$datetime": datetime.datetime.fromisoformat,
    "$date": datetime.date.fromisoformat,
    "$time": datetime.time.fromisoformat,
    "$timedelta": pd.Timedelta,
    "$period": lambda parts: pd.Period(*parts),
    "$interval": lambda parts: pd.Interval(*parts),
    "$replicates": lambda fields: Replicates(**fields),
    "$tolerance": Tolerance,
    "$mahalanobis": lambda parts: Mahalanobis(*parts),
    "$distance_weight": lambda parts: DistanceWeight(*parts),
}


class UnwritableError(Exception):
    """A value has no form as text. The argument is the name of its type."""


def to_text(value: Any) -> str:
    """Write a value as JSON. Whatever cannot be printed is escaped, so that XML can hold it."""
    text = json.dumps(_plain(value), ensure_ascii=False)
    return "".join(sign if sign.isprintable() else json.dumps(sign)[1:-1] for sign in text)


def from_text(text: str) -> Any:
    """Read what `to_text` wrote. Raise ValueError for any other text."""
    try:
        return json.loads(text, object_hook=_built)
    except (TypeError, ArithmeticError, RecursionError) as error:
        raise ValueError(str(error)) from error


def _built(entries: dict[str, Any]) -> Any:
    tags = [key for key in entries if key.startswith("$")]
    if not tags:
        return entries
    if len(entries) > 1 or tags[0] not in _BUILDERS:
        raise ValueError(f"{tags[0]} is no known type")
    return _BUILDERS[tags[0]](entries[tags[0]])


def _plain(value: Any) -> Any:
    value = _without_numpy(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping) and all(map(_is_plain_key, value)):
        return {key: _plain(item) for key, item in value.items()}
    tag, parts = _container(value) or _moment(value) or _other(value)
    return {tag: _plain(parts)}


def _without_numpy(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        is_day = np.datetime_data(value.dtype)[0] == "D"
        return value.item() if is_day else pd.Timestamp(value)
    if isinstance(value, np.timedelta64):
        return pd.Timedelta(value)
    return value.item() if isinstance(value, np.generic) else value


def _is_plain_key(key: Any) -> bool:
    return isinstance(key, str) and not key.startswith("$")


def _container(value: Any) -> tuple[str, Any] | None:
    if isinstance(value, Mapping):
        return "$dict", [[key, item] for key, item in value.items()]
    if isinstance(value, tuple):
        return "$tuple", list(value)
    if isinstance(value, set | frozenset):
        return "$set", sorted(value, key=repr)
    return None


def _moment(value: Any) -> tuple[str, Any] | None:
    if isinstance(value, pd.Timestamp) or value is pd.NaT:
        return "$timestamp", value.isoformat()
    if isinstance(value, datetime.datetime):
        return "$datetime", value.isoformat()
    if isinstance(value, datetime.date):
        return "$date", value.isoformat()
    if isinstance(value, datetime.time):
        return "$time", value.isoformat()
    if isinstance(value, datetime.timedelta):
        return "$timedelta", str(pd.Timedelta(value))
    if isinstance(value, pd.Period):
        return "$period", [str(value), value.freqstr]
    return None


def _other(value: Any) -> tuple[str, Any]:
    """Match a rule by its exact type, since a subclass may have code of its own."""
    if value is pd.NA:
        return "$na", None
    if isinstance(value, Decimal):
        return "$decimal", str(value)
    if isinstance(value, pd.Interval):
        return "$interval", [value.left, value.right, value.closed]
    if type(value) is Replicates:
        return "$replicates", asdict(value)
    if type(value) is Tolerance:
        return "$tolerance", value.limits
    if type(value) is Mahalanobis:
        return "$mahalanobis", [list(value.columns), value.radius]
    if type(value) is DistanceWeight and value.weight is None:
        return "$distance_weight", [list(value.columns), value.scale]
    raise UnwritableError(type(value).__name__)
