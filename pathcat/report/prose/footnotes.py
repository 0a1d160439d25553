"""The notes of a fit's tables, gathered so that each is said once."""

import re
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from pathcat.basics.formatting import arrows, names

# What differs between two notes of one kind: quoted names, and numbers.
_PARTICULARS = re.compile(r"(?<!\w)'[^']*'(, '[^']*')*|\d[\d,.]*")
_POINTER = "See the note on "
_MOST_PLACES = 3
_PLACE = ("source", "target", "path", "effect", "name")
_GRAVEST_FIRST = [
    re.compile(r"cannot be estimated|can be compared|no standard error|not converge|Nobody"),
    re.compile(
        r"not to be trusted|do not exist|only in part|too small|too sure|layers, |is bias th"
    ),
    re.compile(r"rough|less often than|cancel in|separat|opposite sign cancel in|may be zero"),
    re.compile(r"^(?!Unsigned|'.*' is cut into)"),
]

Places = dict[str, None]


def notes(tables: Sequence[tuple[str, pd.DataFrame]], by_kind: bool = False) -> Iterator[str]:
    """Each sentence in the tables' notes once, with the rows that it applies to, the gravest first.

    `by_kind` lets one sentence stand for all that differ from it only in names and numbers.
    """
    found: dict[str, tuple[str, Places, Places]] = {}
    for place, sentence in _sentences(tables):
        kind = _PARTICULARS.sub("", sentence) if by_kind else sentence
        first, same, alike = found.setdefault(kind, (sentence, {}, {}))
        (same if sentence == first else alike)[place] = None
    together: dict[str, list[str]] = {}
    every_row = len(tables[0][1]) if len(tables) == 1 else None
    for sentence, same, alike in found.values():
        where = f"Applies to {_some(same)}" + (
            f", and in like terms to {_some(alike)}" if alike else ""
        )
        where = "Applies to every row" if len(same) == every_row != 1 else where
        together.setdefault(where, []).append(sentence)
    texts = [f"{' '.join(sentences)} {where}." for where, sentences in together.items()]
    yield from sorted(texts, key=lambda text: [not kind.search(text) for kind in _GRAVEST_FIRST])


def _sentences(tables: Iterable[tuple[str, pd.DataFrame]]) -> Iterator[tuple[str, str]]:
    for name, table in tables:
        keys = [key for key in ("group", "measure") if key in table and table[key].nunique() > 1]
        places = [key for key in ("group", *_PLACE) if key in table]
        if "measure" in keys and places and not table.duplicated(places).any():
            keys.remove("measure")  # Each row has one measure only.
        for row in table[table.note != ""].itertuples():
            ends = (getattr(row, key) for key in ("source", "target") if key in table)
            route = getattr(row, "name", "") or arrows(getattr(row, "path", ()) or ends)
            context = f" ({names(getattr(row, key) for key in keys)})" * bool(keys)
            for part in filter(
                None, re.split(r"(?<=\.) (?=[^a-z]|[a-z_]+ (?:has|removes|needs) )", row.note)
            ):
                if not part.startswith(_POINTER):  # The note that it points to is among the rest.
                    yield f"{name} {route}".strip() + context, part


def _some(places: Places) -> str:
    more = f" and {len(places) - _MOST_PLACES} more" if len(places) > _MOST_PLACES else ""
    return "; ".join(list(places)[:_MOST_PLACES]) + more
