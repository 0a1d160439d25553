"""Variables under the names that the reader is to see."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.measures import CHOICES, MULTIPLE

_COLUMNS_OF_MEASURES = ("measure", "index")
_COLUMNS_OF_VARIABLES = ("source", "target", "via")
_COLUMNS_OF_TUPLES = ("given", "path", "sources")


class Labelled:
    """A variable that prints as its label, and is in every other way equal to its name."""

    def __init__(self, name: Name, label: str) -> None:
        self.name = name
        self.label = label

    def __str__(self) -> str:
        return self.label

    def __hash__(self) -> int:
        return hash(self.name)

    def __eq__(self, other: object) -> bool:
        other_name = other.name if isinstance(other, Labelled) else other
        return bool(self.name == other_name)


class Display:
    """The user's labels, applied to names and to whole tables. In prose, measures have titles."""

    def __init__(self, labels: Mapping[Name, Any], as_prose: bool = False) -> None:
        self._as_prose = as_prose
        self._labelled = {name: Labelled(name, str(label)) for name, label in labels.items()}

    def name(self, name: Name) -> Name:
        """Return a variable under its label, if it has one."""
        return self._labelled.get(name, name)

    def names(self, names: Iterable[Name]) -> list[Name]:
        """Return several variables under their labels."""
        return [self.name(name) for name in names]

    def table(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table as the reader is to see it. The table that is given is not changed."""
        if not (self._labelled or self._as_prose):
            return table
        table = table.copy()
        if self._as_prose:
            _convert(table, _COLUMNS_OF_MEASURES, _titled)
        _convert(table, _COLUMNS_OF_VARIABLES, self.name)
        _convert(table, _COLUMNS_OF_TUPLES, lambda names: tuple(self.names(names)))
        return table


def _titled(name: str) -> Name:
    """Return a measure's name as one that prints as its short title."""
    measure = CHOICES.get(name) or MULTIPLE.get(name)
    return Labelled(name, measure.short_title) if measure else name


def _convert(table: pd.DataFrame, columns: Iterable[str], convert: Callable[[Any], Any]) -> None:
    """Convert, in place, the values of those of the columns that the table has."""
    for column in columns:
        if column in table:
            values = [convert(value) for value in table[column]]
            table[column] = pd.Series(values, table.index, dtype=object)
