"""Variables under the names that the reader is to see."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.measures import CHOICES, MULTIPLE

_SINGLE, _SEVERAL = ("source", "target", "via"), ("given", "path", "sources")


class Labelled:
    """A variable that prints as its label, and is in every other way equal to its name."""

    def __init__(self, name: Name, label: str) -> None:
        self.name, self.label = name, label

    def __str__(self) -> str:
        return self.label

    def __hash__(self) -> int:
        return hash(self.name)

    def __eq__(self, other: object) -> bool:
        return bool(self.name == (other.name if isinstance(other, Labelled) else other))


def _titled(measure: str) -> Name:
    known = CHOICES.get(measure) or MULTIPLE.get(measure)
    return Labelled(measure, known.short_title) if known else measure


class Display:
    """The user's labels, applied to names and to whole tables. In prose, measures have titles."""

    def __init__(self, labels: Mapping[Name, Any], as_prose: bool = False) -> None:
        self._as_prose = as_prose
        self._shown = {name: Labelled(name, str(label)) for name, label in labels.items()}

    def name(self, name: Name) -> Name:
        """One variable."""
        return self._shown.get(name, name)

    def names(self, names: Any) -> list[Name]:
        """Several."""
        return list(map(self.name, names))

    def table(self, table: pd.DataFrame) -> pd.DataFrame:
        """A copy of a table, with its variables as the reader is to see them."""
        if not (self._shown or self._as_prose):
            return table
        table = table.copy()
        for key in (key for key in ("measure", "index") if key in table and self._as_prose):
            table[key] = pd.Series(list(map(_titled, table[key])), table.index, dtype=object)
        for key in (key for key in (*_SINGLE, *_SEVERAL) if key in table):
            values = (self.name(v) if key in _SINGLE else tuple(self.names(v)) for v in table[key])
            table[key] = pd.Series(list(values), table.index, dtype=object)
        return table
