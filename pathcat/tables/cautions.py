"""Every note of a fit, once, with the rows that it is about."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import pandas as pd

from pathcat.basics.formatting import arrows, names
from pathcat.notes import Note, Notes, Severity

# Descriptions of rows, such as "edge x -> y (men)". The dictionary serves as an ordered set.
Places: TypeAlias = dict[str, None]

_MOST_PLACES = 8  # A caution names so many rows, and counts the rest. A judgement.
_IDENTIFYING_COLUMNS = ("group", "source", "target", "path", "effect", "via", "name")


def cautions(warnings: Notes, tables: Iterable[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """Return the warnings about the data and the notes of the tables, the gravest first."""
    about = {record: str(record.particulars.get("name", "the data")) for record in warnings}
    for record, places in places_of_notes(tables).items():
        about[record] = name_some_places(places, _MOST_PLACES)
    rows = [
        (record.kind, record.severity.name.lower(), about[record], (record,))
        for record in sorted(about, key=lambda record: record.severity)
    ]
    table = pd.DataFrame(rows, columns=["kind", "severity", "about", "text"])
    severities = [severity.name.lower() for severity in Severity]
    return table.astype({"severity": pd.CategoricalDtype(severities, ordered=True)})


def places_of_notes(tables: Iterable[tuple[str, pd.DataFrame]]) -> dict[Note, Places]:
    """Return each note of some tables, the gravest first, with the rows that have it.

    Each table comes with its subject: a word for its rows, such as "edge".
    """
    places: dict[Note, Places] = {}
    for subject, table in tables:
        context_columns = _context_columns(table)
        has_notes = [bool(notes) for notes in table.note]
        for row in table.loc[has_notes].itertuples():
            place = f"{subject} {_row_name(row)}".strip()
            if context_columns:
                context = names(getattr(row, column) for column in context_columns)
                place += f" ({context})"
            for record in row.note:
                if record.kind != "see_edges":  # The note that it points to is among the rest.
                    places.setdefault(record, {})[place] = None
    gravest_first = sorted(places, key=lambda record: record.severity)
    return {record: places[record] for record in gravest_first}


def _context_columns(table: pd.DataFrame) -> list[str]:
    """Return which of the group and the measure are needed to tell the table's rows apart."""
    varying = [name for name in ("group", "measure") if name in table and table[name].nunique() > 1]
    identifying = [name for name in _IDENTIFYING_COLUMNS if name in table]
    if "measure" in varying and identifying and not table.duplicated(identifying).any():
        varying.remove("measure")  # Each row has one measure only.
    return varying


def _row_name(row: Any) -> str:
    """Name a row by its definition, its scale, its path or its two ends, as far as it has them."""
    if getattr(row, "name", ""):
        return row.name
    # Beside a source, the column "scale" holds the scale of an effect, and not a scale of items.
    scale = "" if hasattr(row, "source") else str(getattr(row, "scale", ""))
    if scale:
        return scale
    if getattr(row, "path", ()):
        return arrows(row.path)
    return arrows(getattr(row, end) for end in ("source", "target") if hasattr(row, end))


def name_some_places(places: Places, most: int) -> str:
    """Name the first few places, and count the rest."""
    text = "; ".join(list(places)[:most])
    if len(places) > most:
        text += f" and {len(places) - most} more"
    return text
