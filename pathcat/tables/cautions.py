"""Every note of a fit, once, with the rows that it is about."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import pandas as pd

from pathcat.basics.formatting import arrows, names
from pathcat.notes import Note, Notes, Severity

Places: TypeAlias = dict[str, None]

_MOST_PLACES = 8
_NAMING = ("group", "source", "target", "path", "effect", "via", "name")


def gathered(tables: Iterable[tuple[str, pd.DataFrame]]) -> dict[Note, Places]:
    """The notes of some tables, the gravest first. Each table comes after a word for its rows."""
    found: dict[Note, Places] = {}
    for subject, table in tables:
        keys = [key for key in ("group", "measure") if key in table and table[key].nunique() > 1]
        naming = [key for key in _NAMING if key in table]
        if "measure" in keys and naming and not table.duplicated(naming).any():
            keys.remove("measure")  # Each row has one measure only.
        for row in table.loc[list(map(bool, table.note))].itertuples():
            ends = (getattr(row, key) for key in ("source", "target") if key in table)
            route = (
                getattr(row, "name", "")
                or _scale_of(row)
                or arrows(getattr(row, "path", ()) or ends)
            )
            context = f" ({names(getattr(row, key) for key in keys)})" * bool(keys)
            for one in row.note:
                if one.kind != "see_edges":  # The note that it points to is among the rest.
                    found.setdefault(one, {})[f"{subject} {route}".strip() + context] = None
    return dict(sorted(found.items(), key=lambda item: item[0].severity))


def _scale_of(row: Any) -> str:
    return "" if hasattr(row, "source") else str(getattr(row, "scale", ""))


def some_of(places: Places, most: int) -> str:
    """Name the first few places, and count the rest."""
    return "; ".join(list(places)[:most]) + f" and {len(places) - most} more" * (len(places) > most)


def cautions(warnings: Notes, tables: Iterable[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """The warnings about the data and the notes of the tables, the gravest first."""
    about = {one: str(one.particulars.get("name", "the data")) for one in warnings}
    about |= {one: some_of(places, _MOST_PLACES) for one, places in gathered(tables).items()}
    rows = [
        (one.kind, one.severity.name.lower(), about[one], (one,))
        for one in sorted(about, key=lambda one: one.severity)
    ]
    grades = pd.CategoricalDtype([one.name.lower() for one in Severity], ordered=True)
    table = pd.DataFrame(rows, columns=["kind", "severity", "about", "text"])
    return table.astype({"severity": grades})
