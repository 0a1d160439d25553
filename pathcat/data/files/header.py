"""Find the names of the columns: beneath any title, and above any further rows of a header.

Throughout, an `index` is that of a row, and a `position` that of a column. Both count from 0.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from pathcat.basics.arrays import Name
from pathcat.data.files.cleaning import is_missing_marker
from pathcat.data.files.data_file import DataFile
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.labels.vocabulary import plain_words
from pathcat.data.meaning.spelling import cell_text, loose_text
from pathcat.errors import listing, option
from pathcat.notes import note, warn

Rows: TypeAlias = Sequence[Sequence[str]]

# These four are judgements.
SAMPLE_ROWS = 200  # The rows from which a file's layout is found: enough to show its columns.
_CANDIDATE_ROWS = 5  # The rows that are tried as a header, since a title takes only a few.
_FEWEST_VALUES = 3  # Fewer values beneath a cell cannot show that it is unlike them.
_FEWEST_REPEATS = 4  # A column is categorical if its answers occur so often, on average.

_QUALTRICS_FIELDS = {"startdate", "enddate", "responseid", "recordeddate", "ipaddress", "finished"}
_SURVEYMONKEY_FILLERS = {
    *("response", "respuesta", "resposta", "reponse", "antwort", "risposta", "reactie"),
    "open ended response",
}


@dataclass(frozen=True)
class Header:
    """The columns' names, the index of the header's last row, and rows of other names."""

    names: list[str]
    last: int
    aliases: Rows = ()


def placeholder_name(position: int) -> str:
    """Return what a column with no name is called."""
    return f"column {position + 1}"


def find_header(
    file: DataFile, rows: Sequence[Sequence[Any]], wanted: Sequence[Name] | None
) -> Header:
    """Find the header among the first rows."""
    texts = []
    for row in rows[: SAMPLE_ROWS + (file.header or 0)]:
        texts.append([cell_text(cell) for cell in row])
    filled = [index for index, row in enumerate(texts) if any(row)]
    if not filled:
        raise file.error("it holds no data. Export them again.")

    if file.header is not None:
        index = file.header - 1
        if index not in filled:
            raise file.error(f"row {file.header} is empty. {option('header')} counts rows from 1.")
        return _platform_header(texts, index) or Header(_names(texts[index]), index)
    for index in filled[:_CANDIDATE_ROWS]:
        if header := _platform_header(texts, index):
            return header
    return _ordinary_header(file, texts, filled, wanted)


def _ordinary_header(
    file: DataFile, rows: Rows, filled: Sequence[int], wanted: Sequence[Name] | None
) -> Header:
    """Find one row of names, and skip a second. `filled` are the rows that are not empty."""
    first = _row_with_names(rows, filled, wanted)
    is_sure = first is not None
    if first is None:
        first = _first_wide_row(file, rows)
    second = next((index for index in filled if index > first), None)
    if second is None or not _is_second_header(rows, second):
        return Header(_names(rows[first]), first)

    may_be_title = not is_sure and (len(rows[first]) == 2 or second > first + 1)
    has_questions = "?" in "".join(rows[second])
    if may_be_title and not has_questions:
        return Header(_names(rows[second]), second)  # The first was a title, as wide as the table.
    cells = listing([cell for cell in rows[second] if cell], most=3)
    warn(note("second_header", row=second + 1, file=file.name, cells=cells, header=first + 1))
    aliases = rows[second][: len(rows[first])]
    return Header(_names(rows[first]), second, [aliases])


def _names(row: Sequence[str]) -> list[str]:
    return [cell or placeholder_name(position) for position, cell in enumerate(row)]


def _row_with_names(rows: Rows, filled: Sequence[int], wanted: Sequence[Name] | None) -> int | None:
    """Return the index of the first row that holds all the wanted names, if there is one."""
    if not wanted:
        return None
    names = set(map(loose_text, wanted))
    for index in filled:
        if names <= set(map(loose_text, rows[index])):
            return index
    return None


def _first_wide_row(file: DataFile, rows: Rows) -> int:
    """Return the index of the first row that is as wide as a header should be.

    A row's width is its number of filled cells, and the usual width is their upper quartile.
    """
    widths = [_count_filled(row) for row in rows]
    sorted_widths = sorted(width for width in widths if width > 0)
    usual_width = sorted_widths[len(sorted_widths) * 3 // 4]
    wide = [index for index, width in enumerate(widths) if width > usual_width / 2]

    # A title of several cells is followed by a fuller row that is all names. But a header that
    # lacks only its first name is that of a table with an index.
    first = wide[0]
    chosen = first
    lacks_only_first_name = not rows[first][0] and widths[first] == usual_width - 1
    if not lacks_only_first_name:
        for index in wide[:_CANDIDATE_ROWS]:
            if widths[index] > widths[first] and _is_row_of_names(rows, index):
                chosen = index
                break

    if all(_is_number(cell) for cell in rows[chosen] if cell):
        raise file.error(
            f"row {chosen + 1} holds numbers where the columns' names should be. Add a row of "
            f"names, or if these are the names, say so with {option('header', chosen + 1)}."
        )
    return chosen


def _count_filled(row: Sequence[str]) -> int:
    return sum(1 for cell in row if cell)


def _filled_cells(row: Sequence[str]) -> list[tuple[int, str]]:
    """Return the position and the text of each cell that is not empty."""
    return [(position, cell) for position, cell in enumerate(row) if cell]


def _cells_in(rows: Rows) -> set[tuple[int, str]]:
    """Return every pair of a position and a text that occurs in some rows."""
    cells: set[tuple[int, str]] = set()
    for row in rows:
        cells.update(enumerate(row))
    return cells


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]*\d", text))


def _is_row_of_names(rows: Rows, index: int) -> bool:
    """Whether a row has only words, none of which comes again in its column."""
    later_cells = _cells_in(rows[index + 1 :])
    for position, cell in _filled_cells(rows[index]):
        if _is_number(cell) or (position, cell) in later_cells:
            return False
    return True


def _is_second_header(rows: Rows, index: int) -> bool:
    """Whether a row is all names, above columns of numbers or of a few repeated answers."""
    cells = _filled_cells(rows[index])
    if len(cells) < 2 or not _is_row_of_names(rows, index):
        return False
    later_rows = rows[index + 1 :]
    n_unlike = 0
    for position, cell in cells:
        below = [row[position] for row in later_rows if position < len(row) and row[position]]
        if _is_unlike_its_column(cell, below):
            n_unlike += 1
    return n_unlike >= max(2, len(cells) / 2)


def _is_unlike_its_column(cell: str, below: Sequence[str]) -> bool:
    """Whether a word stands above numbers, or above a few answers to which it does not belong."""
    if is_missing_marker(cell) or is_non_answer(cell) or len(below) < _FEWEST_VALUES:
        return False
    answers = {text for text in below if not is_non_answer(text)}
    if all(map(_is_number, answers)):
        return True
    is_categorical = len(answers) <= len(below) / _FEWEST_REPEATS
    return is_categorical and not label_ranks([cell, *answers])


def _platform_header(rows: Rows, index: int) -> Header | None:
    """Return the header of a survey platform's export, if one starts at this row."""
    top = rows[index]
    second = _row_or_empty(rows, index + 1)
    third = _row_or_empty(rows, index + 2)
    if _count_filled(top) < 2 or not second:
        return None
    second = _with_length(second, len(top))

    # Qualtrics has the names, the questions, and in some exports a row of its own identifiers.
    if any(cell.startswith(('{"ImportId"', "{'ImportId'")) for cell in (*second, *third)):
        last = index + 2 if "ImportId" in "".join(third) else index + 1
        return Header(_names(top), last, [second])
    if _has_qualtrics_field(top, second):
        if second == top:
            return None
        return Header(_names(top), index + 1, [second])
    return _surveymonkey_header(rows, index, second)


def _row_or_empty(rows: Rows, index: int) -> Sequence[str]:
    return rows[index] if index < len(rows) else []


def _with_length(row: Sequence[str], length: int) -> list[str]:
    """Cut a row, or pad it with empty cells."""
    padding = [""] * (length - len(row))
    return [*row[:length], *padding]


def _has_qualtrics_field(top: Sequence[str], second: Sequence[str]) -> bool:
    """Whether a field such as "Start Date" stands beneath "StartDate", or a code such as "V8"."""
    for name, description in zip(top, second, strict=True):
        field = plain_words(description).replace(" ", "")
        if field in _QUALTRICS_FIELDS:
            code = plain_words(name).replace(" ", "")
            if code == field or re.fullmatch(r"v\d+", code):
                return True
    return False


def _surveymonkey_header(rows: Rows, index: int, second: Sequence[str]) -> Header | None:
    """Read a header that has, beneath each question, the word "Response" or the items of a grid."""
    top = rows[index]
    body = [row for row in rows[index + 2 :] if any(row)]
    body_cells = _cells_in(body)
    filler_positions = [
        position
        for position, cell in enumerate(second)
        if plain_words(cell) in _SURVEYMONKEY_FILLERS and (position, cell) not in body_cells
    ]
    # Every respondent has an identifier in the first column, but a row of the header has none.
    lacks_id = not second[0] and all(row[0] for row in body)
    has_grid = any(item and not name for name, item in zip(top, second, strict=True))
    starts_with_id = bool(re.search(r"\bid\b|respondent", plain_words(top[0])))
    if lacks_id:
        is_export = len(filler_positions) >= 1 or (has_grid and starts_with_id)
    else:
        is_export = len(filler_positions) >= 2
    if not is_export:
        return None

    names = []
    question = ""
    for position, (name, item) in enumerate(zip(top, second, strict=True)):
        if name:  # A grid's question stands only above its first item.
            question = name
        if item and position not in filler_positions:
            names.append(f"{question} - {item}")
        else:
            names.append(name)
    return Header(_names(names), index + 1, [_names(top), second])
