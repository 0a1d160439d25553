"""Merged cells of a spreadsheet, whose one value stands for all of their range."""

import zipfile
from collections.abc import Iterator
from typing import Any, TypeAlias
from xml.etree import ElementTree

from pathcat.data.files.data_file import DataFile

# The row and column of the top left cell, and of the bottom right one.
Range: TypeAlias = tuple[tuple[int, int], tuple[int, int]]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def fill_merged(file: DataFile, book: Any, title: str, rows: list[list[Any]], start: int) -> None:
    """Copy each merged value over its range, in the rows from `start` on."""
    ranges = book.get_sheet_by_name(title).merged_cell_ranges
    if ranges is None:
        ranges = _ods_ranges(file, title)
    for (top, left), (bottom, right) in ranges:
        if not start <= top < len(rows):
            continue
        table_width = len(rows[top])
        # A note that is merged across the whole table is no row of answers.
        spans_the_table = right - left + 1 >= table_width
        if left < table_width and not spans_the_table:
            _fill(rows[top : bottom + 1], left, right)


def _fill(rows: list[list[Any]], left: int, right: int) -> None:
    """Copy the top left value over the empty cells of a range.

    Another value ends the range, since pandas overstates those that it writes in .ods.
    """
    value, *beside = rows[0][left : right + 1]
    width = 1
    for cell in beside:
        if cell != "":
            break
        width += 1
    for row in rows:
        if row[left] not in ("", value):
            break
        row[left : left + width] = [value] * width


def _ods_ranges(file: DataFile, title: str) -> Iterator[Range]:
    """Yield the merged ranges of an OpenDocument sheet, for which Calamine gives none."""
    with zipfile.ZipFile(file.path) as archive:
        if "content.xml" not in archive.namelist():
            return
        content = archive.read("content.xml")
    if b"-spanned" not in content:
        return
    tables = ElementTree.fromstring(content).iter(f"{_TABLE}table")
    sheet = next(table for table in tables if table.get(f"{_TABLE}name") == title)
    top = 0
    for row in sheet.iter(f"{_TABLE}table-row"):
        left = 0
        for cell in row:
            height = _count(cell, "rows-spanned")
            width = _count(cell, "columns-spanned")
            if height > 1 or width > 1:
                yield (top, left), (top + height - 1, left + width - 1)
            left += _count(cell, "columns-repeated")
        top += _count(row, "rows-repeated")


def _count(element: ElementTree.Element, name: str) -> int:
    """Read an attribute such as number-rows-spanned, which is 1 if it is absent."""
    return max(int(element.get(f"{_TABLE}number-{name}", 1)), 1)
