"""Find the names of the columns: beneath any title, and above any further rows of a header."""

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
from pathcat.data.meaning.spelling import cell_text, loosely
from pathcat.errors import listing, option
from pathcat.notes import note, warn

Rows: TypeAlias = Sequence[Sequence[str]]

SAMPLE_ROWS = 200
_QUALTRICS_FIELDS = {"startdate", "enddate", "responseid", "recordeddate", "ipaddress", "finished"}
_SURVEYMONKEY_FILLERS = {
    *("response", "respuesta", "resposta", "reponse", "antwort", "risposta", "reactie"),
    "open ended response",
}


@dataclass(frozen=True)
class Header:
    """The columns' names, the position of the header's last row, and rows of other names."""

    names: list[str]
    last: int
    aliases: Rows = ()


def unnamed(place: int) -> str:
    """What a column with no name is called."""
    return f"column {place + 1}"


def find_header(
    file: DataFile, rows: Sequence[Sequence[Any]], wanted: Sequence[Name] | None
) -> Header:
    """Find the header among the first rows."""
    texts = [[cell_text(cell) for cell in row] for row in rows[: SAMPLE_ROWS + (file.header or 0)]]
    filled = [at for at, row in enumerate(texts) if any(row)]
    if not filled:
        raise file.error("it holds no data. Export them again.")
    if file.header is not None:
        if file.header - 1 not in filled:
            raise file.error(f"row {file.header} is empty. {option('header')} counts rows from 1.")
        return _exported(texts, file.header - 1) or Header(
            _names(texts[file.header - 1]), file.header - 1
        )
    if header := next(filter(None, (_exported(texts, at) for at in filled[:5])), None):
        return header
    names = set(map(loosely, wanted or ()))
    at = next((at for at in filled if names and names <= set(map(loosely, texts[at]))), None)
    is_sure, at = at is not None, _widest(file, texts) if at is None else at
    second = next((row for row in filled if row > at), at)
    if second == at or not _is_second_header(texts, second):
        return Header(_names(texts[at]), at)
    may_be_title = not is_sure and (len(texts[at]) == 2 or second > at + 1)
    if may_be_title and "?" not in "".join(texts[second]):
        return Header(_names(texts[second]), second)  # The first was a title, as wide as the table.
    cells = listing(filter(None, texts[second]), 3)
    warn(note("second_header", row=second + 1, file=file.name, cells=cells, header=at + 1))
    return Header(_names(texts[at]), second, [texts[second][: len(texts[at])]])


def _names(row: Sequence[str]) -> list[str]:
    return [cell or unnamed(place) for place, cell in enumerate(row)]


def _widest(file: DataFile, rows: Rows) -> int:
    """The position of the first row that is as wide as a header should be."""
    filled = [[cell for cell in row if cell] for row in rows]
    widths = sorted(len(cells) for cells in filled if cells)
    usual = widths[len(widths) * 3 // 4]
    wide = [at for at, cells in enumerate(filled) if len(cells) > usual / 2]
    # A title of several cells is followed by a fuller row that is all names. But a header that
    # lacks only its first name is that of a table with an index.
    lacks_only_first = not rows[wide[0]][0] and len(filled[wide[0]]) == usual - 1
    fuller = (
        at for at in wide[:5] if len(filled[at]) > len(filled[wide[0]]) and _is_names(rows, at)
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


def _is_names(rows: Rows, at: int) -> bool:
    """Whether a row has only words, none of which comes again in its column."""
    cells = [(place, cell) for place, cell in enumerate(rows[at]) if cell]
    later = {pair for row in rows[at + 1 :] for pair in enumerate(row)}
    return not any(_is_number(pair[1]) or pair in later for pair in cells)


def _is_second_header(rows: Rows, at: int) -> bool:
    """Whether a row is all names, above columns of numbers or of a few repeated answers."""

    def is_unlike_its_column(place: int, cell: str) -> bool:
        below = [row[place] for row in rows[at + 1 :] if any(row[place : place + 1])]
        answers = {text for text in below if not is_non_answer(text)}
        if is_missing_marker(cell) or is_non_answer(cell) or len(below) < 3:
            return False
        if all(map(_is_number, answers)):
            return True
        return len(answers) <= len(below) / 4 and not label_ranks([cell, *answers])

    cells = [(place, cell) for place, cell in enumerate(rows[at]) if cell]
    if len(cells) < 2 or not _is_names(rows, at):
        return False
    return sum(is_unlike_its_column(*pair) for pair in cells) >= max(2, len(cells) / 2)


def _exported(rows: Rows, at: int) -> Header | None:
    """The header of a survey platform's export, if one starts at this row."""
    top, second, third = (rows[at + step] if rows[at + step :] else [] for step in range(3))
    if sum(map(bool, top)) < 2 or not second:
        return None
    second = [*second, *[""] * len(top)][: len(top)]
    # Qualtrics has the names, the questions, and in some exports a row of its own identifiers.
    if any(cell.startswith(('{"ImportId"', "{'ImportId'")) for cell in (*second, *third)):
        return Header(_names(top), at + 1 + ("ImportId" in "".join(third)), [second])
    fields = [plain_words(cell).replace(" ", "") for cell in (*top, *second)]
    pairs = zip(fields, fields[len(top) :], strict=False)
    if any(b in _QUALTRICS_FIELDS and re.fullmatch(rf"{b}|v\d+", a) for a, b in pairs):
        return Header(_names(top), at + 1, [second]) if second != top else None
    return _surveymonkey(rows, at, second)


def _surveymonkey(rows: Rows, at: int, second: Sequence[str]) -> Header | None:
    """Beneath each question is the word "Response", or the items of its grid."""
    top, body = rows[at], [row for row in rows[at + 2 :] if any(row)]
    later = {pair for row in body for pair in enumerate(row)}
    fillers = [
        place
        for place, cell in enumerate(second)
        if plain_words(cell) in _SURVEYMONKEY_FILLERS and (place, cell) not in later
    ]
    has_no_id = not second[0] and all(row[0] for row in body)
    has_grid = any(item and not name for name, item in zip(top, second, strict=True))
    is_id = bool(re.search(r"\bid\b|respondent", plain_words(top[0])))
    if not (len(fillers) + has_no_id > 1 or (has_no_id and has_grid and is_id)):
        return None
    names, question = [], ""
    for place, (name, item) in enumerate(zip(top, second, strict=True)):
        question = name or question
        names.append(f"{question} - {item}" if item and place not in fillers else name)
    return Header(_names(names), at + 1, [_names(top), second])
