"""The notes of a report's tables, each said once with the rows that it applies to."""

from collections.abc import Container, Sequence

import pandas as pd

from pathcat.notes import Note, Notes, of_kind
from pathcat.report.contents import Contents
from pathcat.tables.cautions import Places, gathered, some_of
from pathcat.tables.registry import TABLES

_MOST_PLACES = 3


def footnotes(
    contents: Contents,
    tables: Sequence[tuple[str, pd.DataFrame]],
    by_kind: bool = False,
    among: Container[Note] | None = None,
    is_brief: bool = False,
) -> list[str]:
    """The notes of some named tables, the gravest first.

    `by_kind` lets a note stand for those of its kind that are about other rows. Only those
    `among` some are given. If it `is_brief`, a note names only the rows of its first table.
    """
    found = gathered((TABLES[name].subject, table) for name, table in tables)
    for table in reversed(tables) if is_brief else ():
        found |= gathered([(TABLES[table[0]].subject, table[1])])
    found = {
        k: v for k, v in found.items() if (among is None or k in among) and contents.worded((k,))
    }
    similar: dict[Note, Places] = {}
    for one, places in found.items():
        firsts = (first for first in similar if by_kind and first.kind == one.kind)
        if first := next((f for f in firsts if found[f].keys().isdisjoint(places)), None):
            similar[first] |= places
        else:
            similar[one] = {}
    together: dict[str, Notes] = {}
    for one, others in similar.items():
        is_all = len(tables) == 1 and len(found[one]) == len(tables[0][1]) > 1
        where = f"Applies to {'every row' if is_all else some_of(found[one], _MOST_PLACES)}."
        where += f" A similar note applies to {some_of(others, _MOST_PLACES)}." * bool(others)
        together[where] = (*together.get(where, ()), one)
    return [f"{contents.worded(notes)} {where}" for where, notes in together.items()]


def only(table: pd.DataFrame, *kinds: str) -> pd.DataFrame:
    """The rows that have a note of these kinds, with no other note."""
    table = table.assign(note=[of_kind(notes, *kinds) for notes in table.note])
    return table.loc[list(map(bool, table.note))]
