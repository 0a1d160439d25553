"""Excel and OpenDocument spreadsheets."""

import zipfile
from collections.abc import Sequence
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.header import SAMPLE_ROWS, find_header
from pathcat.data.files.merged_cells import fill_merged
from pathcat.data.meaning.spelling import cell_text, loose_text
from pathcat.errors import LimitError, listing, option

# A workbook is held in memory whole. A judgement, listed in docs/performance.md.
MOST_WORKBOOK_BYTES = 2**30


def read_sheet(file: DataFile, wanted: Sequence[Name] | None) -> pd.DataFrame:
    """Read the wanted columns of one sheet, indexed by row number."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_size(file)
        with file.path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in _candidate_sheets(file, book.sheet_names)
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise file.error(
            f"it is damaged, protected, or not a {file.suffix} workbook ({error}). Save it again."
        ) from error
    title = _choose_sheet(file, sheets, wanted)
    rows = sheets.get(title, [])
    header = find_header(file, rows, wanted)
    chosen = file.choose(header.names, wanted, header.aliases)
    start = header.last + 1
    fill_merged(file, book, title, rows, start)

    body = []
    row_numbers = []
    for number, row in enumerate(rows[start:], start=start + 1):
        if any(map(cell_text, row)):
            body.append([row[position] for _, position in chosen])
            row_numbers.append(number)
    names = [name for name, _ in chosen]
    return pd.DataFrame(body, index=pd.Index(row_numbers, name="row"), columns=names, dtype=object)


def _check_size(file: DataFile) -> None:
    n_bytes = file.path.stat().st_size
    if zipfile.is_zipfile(file.path):
        with zipfile.ZipFile(file.path) as archive:
            n_bytes = sum(member.file_size for member in archive.infolist())
    if n_bytes > MOST_WORKBOOK_BYTES:
        raise LimitError(
            f"{file.name!r} unpacks to {n_bytes / 2**30:.1f} GB, and the limit for a workbook is "
            f"{MOST_WORKBOOK_BYTES / 2**30:g} GB. Save the sheet as CSV."
        )


def _candidate_sheets(file: DataFile, names: list[str]) -> list[str]:
    candidates = file.sheets_among(names)
    if file.sheet is not None and not candidates:
        raise file.error(f"it has no sheet {file.sheet!r}. Its sheets are {listing(names)}.")
    return candidates


def _choose_sheet(
    file: DataFile, sheets: dict[str, list[list[Any]]], wanted: Sequence[Name] | None
) -> str:
    """Return the title of the only sheet with a table, or the only one with the wanted columns."""
    not_empty = [title for title, rows in sheets.items() if rows]
    with_table = [title for title, rows in sheets.items() if len(rows) > 1 and len(rows[0]) > 1]
    with_columns = [title for title in with_table if _has_columns(sheets[title], wanted or ())]
    titles = with_columns or with_table or not_empty
    if len(titles) > 1:
        raise file.error(
            f"the data could be in the sheets {listing(titles)}. Choose one by reading it with "
            f"{option('sheet', titles[0])}."
        )
    return titles[0] if titles else ""


def _has_columns(rows: list[list[Any]], wanted: Sequence[Name]) -> bool:
    """Whether one of the first rows holds all the wanted names."""
    names = set(map(loose_text, wanted))
    for row in rows[:SAMPLE_ROWS]:
        cells = {loose_text(cell_text(cell)) for cell in row}
        if names <= cells:
            return True
    return False
