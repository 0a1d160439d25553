"""Variables under the names that the reader is to see."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name

_SINGLE, _SEVERAL = ("source", "target"), ("given", "path", "sources")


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


class Display:
    """The user's labels, applied to names and to whole tables."""

    def __init__(self, labels: Mapping[Name, Any]) -> None:
        self._shown = {name: Labelled(name, str(label)) for name, label in labels.items()}
        # In a note, a name stands in quotes or beside an arrow. One inside an option is left alone.
        self._words = {str(name): str(label) for name, label in labels.items()}
        some = "|".join(map(re.escape, sorted(self._words, key=len, reverse=True)))
        self._in_note = re.compile(
            r"\w+=[\[{]\S.*?[\]}]"
            rf"|(?<=')(?:{some})(?=')|(?<=-> )(?:{some})\b|(?<!\S)(?:{some})(?= ->)"
        )

    def name(self, name: Name) -> Name:
        """One variable."""
        return self._shown.get(name, name)

    def names(self, names: Any) -> list[Name]:
        """Several."""
        return list(map(self.name, names))

    def table(self, table: pd.DataFrame) -> pd.DataFrame:
        """A copy of a table, with its variables and notes as the reader is to see them."""
        if not self._shown:
            return table
        table = table.copy()
        for key in (key for key in (*_SINGLE, *_SEVERAL) if key in table):
            values = (self.name(v) if key in _SINGLE else tuple(self.names(v)) for v in table[key])
            table[key] = pd.Series(list(values), table.index, dtype=object)
        if "note" in table:
            table["note"] = [self._in_note.sub(self._word, note) for note in table.note]
        return table

    def _word(self, found: re.Match[str]) -> str:
        return self._words.get(found[0], found[0])
