"""Find the column that a name means."""

import re
from collections.abc import Iterable, Sequence

from pathcat.basics.arrays import Name
from pathcat.data.meaning.spelling import loosely
from pathcat.errors import DataError, listing, suggestion
from pathcat.notes import keep, note, warn


def find_columns(
    wanted: Iterable[Name], columns: Sequence[Name], where: str = "the data", loose: bool = False
) -> dict[Name, int]:
    """Find the position of each wanted column.

    A long name answers to its code or its beginning. A `loose` search ignores case and spaces, and
    takes the beginning of a short name too.
    """
    text = loosely if loose else str
    exact, alike = _positions(columns), _positions(map(text, columns))
    taken: dict[int, Name] = {}
    for name in dict.fromkeys(wanted):
        found = exact.get(name) or alike.get(text(name)) or [_begun(name, columns, where, loose)]
        if len(found) > 1:
            raise DataError(
                f"There are {len(found)} columns named {name!r} in {where}. "
                "Rename or drop the duplicates."
            )
        if (twin := taken.setdefault(found[0], name)) is not name:
            raise DataError(
                f"{twin!r} and {name!r} name the same column of {where}. Spell it one way, in "
                "the model and in every option."
            )
    return {name: at for at, name in taken.items()}


def _positions(names: Iterable[Name]) -> dict[Name, list[int]]:
    found: dict[Name, list[int]] = {}
    for at, name in enumerate(names):
        found.setdefault(name, []).append(at)
    return found


def _begun(name: Name, columns: Sequence[Name], where: str, loose: bool) -> int:
    """The one column whose code the name is, or else whose name it begins. "q1" is never "q10"."""
    start = re.escape(loosely(name))
    texts = {at: loosely(c) for at, c in enumerate(columns) if loose or " " in str(c).strip()}
    as_code = rf"[(\[]?{start}(?!\w)|.*[(\[]{start}[)\]]$"
    for pattern in (as_code, rf"{start}(?!(?<=\d)\d)") if start and isinstance(name, str) else ():
        found = [at for at, text in texts.items() if re.match(pattern, text)]
        if len(found) > 1:
            raise DataError(
                f"{name!r} is not a column of {where}, and could mean "
                f"{listing(columns[at] for at in found)}. Give more of the name."
            )
        if found:
            said = note("found_by_beginning", name=name, column=columns[found[0]])
            if " " not in texts[found[0]]:  # A name that is easy to type may not be the one meant.
                warn(said)
            keep(said * (pattern != as_code or not re.search(r"\d", str(name))))
            return found[0]
    raise DataError(
        f"{name!r} is not a column of {where}.{suggestion(name, columns)} "
        f"The columns are {listing(columns, most=12)}."
    )
