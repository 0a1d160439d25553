"""Find the column that a name means."""

import re
from collections.abc import Iterable, Sequence

from pathcat.basics.arrays import Name
from pathcat.data.meaning.spelling import loose_text
from pathcat.errors import DataError, listing, suggestion
from pathcat.notes import keep, note, warn


def find_columns(
    wanted: Iterable[Name], columns: Sequence[Name], where: str = "the data", loose: bool = False
) -> dict[Name, int]:
    """Find the position of each wanted column.

    A long name answers to its code or its beginning. A `loose` search ignores case and spaces, and
    takes the beginning of a short name too.
    """
    as_text = loose_text if loose else str
    by_name = _positions(columns)
    by_text = _positions(map(as_text, columns))
    name_at: dict[int, Name] = {}
    for name in dict.fromkeys(wanted):
        positions = by_name.get(name) or by_text.get(as_text(name))
        if not positions:
            positions = [_find_by_beginning(name, columns, where, loose)]
        if len(positions) > 1:
            raise DataError(
                f"There are {len(positions)} columns named {name!r} in {where}. "
                "Rename or drop the duplicates."
            )
        position = positions[0]
        if position in name_at:
            raise DataError(
                f"{name_at[position]!r} and {name!r} name the same column of {where}. Spell it one "
                "way, in the model and in every option."
            )
        name_at[position] = name
    return {name: position for position, name in name_at.items()}


def _positions(names: Iterable[Name]) -> dict[Name, list[int]]:
    """List the positions at which each name stands."""
    positions: dict[Name, list[int]] = {}
    for position, name in enumerate(names):
        positions.setdefault(name, []).append(position)
    return positions


def _find_by_beginning(name: Name, columns: Sequence[Name], where: str, loose: bool) -> int:
    """Find the one column whose code the name is, or else whose name it begins.

    "q1" is the code of "Q1. Age" and of "Age (Q1)". It is never taken to begin "q10".
    """
    escaped = re.escape(loose_text(name))
    candidates = {
        position: loose_text(column)
        for position, column in enumerate(columns)
        if loose or " " in str(column).strip()
    }
    as_code = rf"[(\[]?{escaped}(?!\w)|.*[(\[]{escaped}[)\]]$"
    as_beginning = rf"{escaped}(?!(?<=\d)\d)"
    if escaped and isinstance(name, str):
        for pattern in (as_code, as_beginning):
            matches = [position for position, text in candidates.items() if re.match(pattern, text)]
            if not matches:
                continue
            if len(matches) > 1:
                raise DataError(
                    f"{name!r} is not a column of {where}, and could mean "
                    f"{listing(columns[position] for position in matches)}. Give more of the name."
                )
            position = matches[0]
            notes = note("found_by_beginning", name=name, column=columns[position])
            # A column that is easy to type in full may not be the one meant.
            if " " not in candidates[position]:
                warn(notes)
            is_numbered_code = pattern == as_code and re.search(r"\d", name) is not None
            if not is_numbered_code:
                keep(notes)
            return position
    raise DataError(
        f"{name!r} is not a column of {where}.{suggestion(name, columns)} "
        f"The columns are {listing(columns, most=12)}."
    )
