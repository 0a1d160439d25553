"""Find the row of column names, beneath any title."""

import re
from collections.abc import Sequence
from typing import Any

from pathcat.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.meaning.spelling import loosely, tidy_text
from pathcat.errors import option

SAMPLE_ROWS = 200


def cell_text(cell: Any) -> str:
    """A cell as text; a spreadsheet's 3.0 is 3."""
    return tidy_text(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))


def find_header(
    file: DataFile, rows: Sequence[Sequence[Any]], wanted: Sequence[Name] | None
) -> int:
    """The position of the header among the first rows."""
    texts = [[cell_text(cell) for cell in row] for row in rows[: SAMPLE_ROWS + (file.header or 0)]]
    filled = [[cell for cell in row if cell] for row in texts]
    if not any(filled):
        raise file.error("it holds no data. Export them again.")
    if file.header is not None:
        if not 1 <= file.header <= len(texts) or not filled[file.header - 1]:
            raise file.error(f"row {file.header} is empty. {option('header')} counts rows from 1.")
        return file.header - 1
    names = set(map(loosely, wanted or ()))
    for at, cells in enumerate(filled if names else []):
        if names <= set(map(loosely, cells)):
            return at
    widths = sorted(len(cells) for cells in filled if cells)
    usual = widths[len(widths) * 3 // 4]
    wide = [at for at, cells in enumerate(filled) if len(cells) > usual / 2]
    # A title of several cells is followed by a fuller row that is all names. But a header that
    # lacks only its first name is that of a table with an index.
    lacks_only_first = not texts[wide[0]][0] and len(filled[wide[0]]) == usual - 1
    fuller = (
        at for at in wide[:5] if len(filled[at]) > len(filled[wide[0]]) and _is_names(texts, at)
    )
    at = wide[0] if lacks_only_first else next(fuller, wide[0])
    if all(map(_is_number, filled[at])):
        raise file.error(
            f"row {at + 1} holds numbers where the columns' names should be. Add a row of names, "
            f"or if these are the names, say so with {option('header', at + 1)}."
        )
    return at


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]*\d", text))


def _is_names(rows: Sequence[Sequence[str]], at: int) -> bool:
    """Whether a row has only words, none of which comes again in its column."""
    cells = [(place, cell) for place, cell in enumerate(rows[at]) if cell]
    later = {pair for row in rows[at + 1 :] for pair in enumerate(row)}
    return not any(_is_number(pair[1]) or pair in later for pair in cells)


def column_names(row: Sequence[Any]) -> list[str]:
    """The names in a header, with one made up for each column that has none."""
    return [cell_text(cell) or unnamed(place) for place, cell in enumerate(row)]


def unnamed(place: int) -> str:
    """What a column with no name is called."""
    return f"column {place + 1}"
