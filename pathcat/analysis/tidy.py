"""Rows as dictionaries, and the long table that they make."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Row
from pathcat.notes import worded

# These hold objects even in a table with no rows, where pandas would make floats of them.
_TEXT_COLUMNS = {
    "group",
    "measure",
    "source",
    "target",
    "given",
    "path",
    "effect",
    "note",
    "name",
    "expression",
}


def tidy(records: Sequence[Row], columns: Sequence[Any]) -> pd.DataFrame:
    """Make a table of rows, with NaN for whatever a row lacks."""
    table: dict[Any, Any] = {}
    for name in columns:
        values = [row.get(name, np.nan) for row in records]
        if values and set(map(type, values)) <= {float, np.float64}:
            table[name] = np.array(values, dtype=float)  # Quicker than pandas' own inference.
        else:
            table[name] = values
    frame = pd.DataFrame(table, pd.RangeIndex(len(records)), copy=False)
    if not records:
        return frame.astype(dict.fromkeys(_TEXT_COLUMNS & set(columns), object))
    return frame


def with_text(table: pd.DataFrame, column: str = "note", as_prose: bool = False) -> pd.DataFrame:
    """Return a copy of a table, with the notes of a column worded."""
    if column not in table or table.empty:
        return table.copy()
    texts = [worded(notes, as_prose=as_prose) for notes in table[column]]
    return table.assign(**{column: texts})
