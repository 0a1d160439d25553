"""The notes of a report's tables, each said once with the rows that it applies to."""

from collections.abc import Container, Iterable, Sequence

from pathcat.notes import Note, Notes
from pathcat.report.contents import Contents
from pathcat.report.section import NotedRows
from pathcat.tables.cautions import Places, name_some_places, places_of_notes
from pathcat.tables.registry import TABLES

_MOST_PLACES = 3  # A judgement: so many rows are named, which is about a line of text.


def footnotes(
    contents: Contents,
    tables: Sequence[NotedRows],
    by_kind: bool = False,
    among: Container[Note] | None = None,
    is_brief: bool = False,
) -> list[str]:
    """Write the notes of some tables, the gravest first.

    Parameters
    ----------
    by_kind
        Let a note stand for the later ones of its kind that are about other rows.
    among
        Give only these notes.
    is_brief
        Let a note name only the rows of the first table that has it.
    """
    places = _places_of_notes(tables)
    if is_brief:
        for table in reversed(tables):  # So the first table's rows are the ones that stay.
            places |= _places_of_notes([table])
    if among is not None:
        places = {note: rows for note, rows in places.items() if note in among}
    told_apart = contents.notes_told_apart
    places = {note: rows for note, rows in places.items() if note not in told_apart}
    # In prose, nothing is left of a note that is all about code.
    places = {note: rows for note, rows in places.items() if contents.worded((note,))}

    similar_places = _one_of_each_kind(places) if by_kind else {note: {} for note in places}
    notes_by_ending: dict[str, Notes] = {}
    for note, similar in similar_places.items():
        if _is_every_row(places[note], tables):
            ending = "Applies to every row."
        else:
            ending = f"Applies to {name_some_places(places[note], _MOST_PLACES)}."
        if similar:
            ending += f" A similar note applies to {name_some_places(similar, _MOST_PLACES)}."
        notes_by_ending[ending] = (*notes_by_ending.get(ending, ()), note)
    return [f"{contents.worded(notes)} {ending}" for ending, notes in notes_by_ending.items()]


def _places_of_notes(tables: Iterable[NotedRows]) -> dict[Note, Places]:
    return places_of_notes((TABLES[name].subject, rows) for name, rows in tables)


def _one_of_each_kind(places: dict[Note, Places]) -> dict[Note, Places]:
    """Return the notes to give, each with the rows of the similar notes that it stands for."""
    similar_places: dict[Note, Places] = {}
    for note, rows in places.items():
        stand_ins = (
            earlier
            for earlier in similar_places
            if earlier.kind == note.kind and places[earlier].keys().isdisjoint(rows)
        )
        stand_in = next(stand_ins, None)
        if stand_in is None:
            similar_places[note] = {}
        else:
            similar_places[stand_in] |= rows
    return similar_places


def _is_every_row(places: Places, tables: Sequence[NotedRows]) -> bool:
    """Whether there is one table, of several rows, and these places are all of them."""
    if len(tables) != 1:
        return False
    _, rows = tables[0]
    return len(rows) > 1 and len(places) == len(rows)
