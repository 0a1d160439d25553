"""The notes of a fit's tables, gathered so that each is said once."""

import re
from collections.abc import Iterable, Iterator

import pandas as pd

from pathcat.formatting import arrows, names

# What differs between two notes of one kind: quoted names, and numbers.
_PARTICULARS = re.compile(r"(?<!\w)'[^']*'(, '[^']*')*|\d[\d,.]*")
_POINTER = "See the note on "
_MOST_PLACES = 3

Places = dict[str, None]


def notes(tables: Iterable[tuple[str, pd.DataFrame]], by_kind: bool = False) -> Iterator[str]:
    """Each sentence in the tables' notes once, with the rows that it applies to.

    `by_kind` lets one sentence stand for all that differ from it only in names and numbers.
    """
    found: dict[str, tuple[str, Places, Places]] = {}
    for place, sentence in _sentences(tables):
        kind = _PARTICULARS.sub("", sentence) if by_kind else sentence
        first, same, alike = found.setdefault(kind, (sentence, {}, {}))
        (same if sentence == first else alike)[place] = None
    together: dict[str, list[str]] = {}
    for sentence, same, alike in found.values():
        where = f"Applies to {_some(same)}" + (
            f", and in like terms to {_some(alike)}" if alike else ""
        )
        together.setdefault(where, []).append(sentence)
    for where, sentences in together.items():
        yield f"{' '.join(sentences)} {where}."


def _sentences(tables: Iterable[tuple[str, pd.DataFrame]]) -> Iterator[tuple[str, str]]:
    for name, table in tables:
        keys = [key for key in ("group", "measure") if key in table and table[key].nunique() > 1]
        for row in table[table.note != ""].itertuples():
            ends = (getattr(row, key) for key in ("source", "target") if key in table)
            route = arrows(getattr(row, "path", ()) or ends)
            context = f" ({names(getattr(row, key) for key in keys)})" * bool(keys)
            for part in filter(
                None, re.split(r"(?<=\.) (?=[^a-z]|[a-z_]+ (?:has|removes|needs) )", row.note)
            ):
                if not part.startswith(_POINTER):  # The note that it points to is among the rest.
                    yield f"{name} {route}".strip() + context, part


def _some(places: Places) -> str:
    more = f" and {len(places) - _MOST_PLACES} more" if len(places) > _MOST_PLACES else ""
    return "; ".join(list(places)[:_MOST_PLACES]) + more
