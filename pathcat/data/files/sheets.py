"""Excel and OpenDocument spreadsheets."""

import zipfile
from collections.abc import Sequence
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.header import SAMPLE_ROWS, find_header
from pathcat.data.files.merged_cells import fill_merged
from pathcat.data.meaning.spelling import cell_text, loosely
from pathcat.errors import LimitError, listing, option

MOST_WORKBOOK_BYTES = 2**30


def read_sheet(file: DataFile, wanted: Sequence[Name] | None) -> pd.DataFrame:
    """The columns of one sheet, indexed by row number."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_size(file)
        with file.path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in _candidates(file, book.sheet_names)
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise file.error(
            f"it is damaged, protected, or not a {file.suffix} workbook ({error}). Save it again."
        ) from error
    title = _choose_sheet(file, sheets, wanted)
    rows = sheets.get(title, [])
    header = find_header(file, rows, wanted)
    chosen = file.choose(header.names, wanted, header.aliases)
    fill_merged(file, book, title, rows, header.last + 1)
    body = {
        number: [row[place] for _, place in chosen]
        for number, row in enumerate(rows[header.last + 1 :], start=header.last + 2)
        if any(map(cell_text, row))
    }
    index = pd.Index(list(body), name="row")
    return pd.DataFrame(list(body.values()), index, [name for name, _ in chosen], dtype=object)


def _check_size(file: DataFile) -> None:
    size = file.path.stat().st_size
    if zipfile.is_zipfile(file.path):
        with zipfile.ZipFile(file.path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    if size > MOST_WORKBOOK_BYTES:
        raise LimitError(
            f"{file.name!r} unpacks to {size / 2**30:.1f} GB, and the limit for a workbook is "
            f"{MOST_WORKBOOK_BYTES / 2**30:g} GB. Save the sheet as CSV."
        )


def _candidates(file: DataFile, names: list[str]) -> list[str]:
    found = file.sheets_among(names)
    if found or file.sheet is None:
        return found
    raise file.error(f"it has no sheet {file.sheet!r}. Its sheets are {listing(names)}.")


def _choose_sheet(
    file: DataFile, sheets: dict[str, list[list[Any]]], wanted: Sequence[Name] | None
) -> str:
    """The only sheet with a table, or the only one with the wanted columns."""
    tables = {name: rows for name, rows in sheets.items() if len(rows) > 1 and len(rows[0]) > 1}
    names = set(map(loosely, wanted or ()))
    fitting = {
        name: rows
        for name, rows in tables.items()
        if any(names <= {loosely(cell_text(cell)) for cell in row} for row in rows[:SAMPLE_ROWS])
    }
    found = fitting or tables or {name: rows for name, rows in sheets.items() if rows}
    if len(found) > 1:
        raise file.error(
            f"the data could be in the sheets {listing(found)}. Choose one by reading it with "
            f"{option('sheet', next(iter(found)))}."
        )
    return next(iter(found), "")
