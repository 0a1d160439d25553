"""Merged cells of a spreadsheet, whose one value stands for all of their range."""

import itertools
import zipfile
from collections.abc import Iterator
from typing import Any, TypeAlias
from xml.etree import ElementTree

from pathcat.data.files.data_file import DataFile

Range: TypeAlias = tuple[tuple[int, int], tuple[int, int]]  # The first and last row and column.

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def fill_merged(file: DataFile, book: Any, title: str, rows: list[list[Any]], start: int) -> None:
    """Copy each merged value over its range, in the rows from `start` on."""
    found = book.get_sheet_by_name(title).merged_cell_ranges
    for (top, left), (bottom, right) in _ods_ranges(file, title) if found is None else found:
        # A note that is merged across the whole table is no row of answers.
        if start <= top < len(rows) and left < len(rows[top]) > right - left + 1:
            _fill(rows[top : bottom + 1], left, right)


def _fill(rows: list[list[Any]], left: int, right: int) -> None:
    """Another value ends the range, since pandas overstates those that it writes in .ods."""
    value, *rest = rows[0][left : right + 1]
    width = 1 + sum(1 for _ in itertools.takewhile(lambda cell: cell == "", rest))
    for row in itertools.takewhile(lambda row: row[left] in ("", value), rows):
        row[left : left + width] = [value] * width


def _ods_ranges(file: DataFile, title: str) -> Iterator[Range]:
    """Calamine gives no ranges for OpenDocument."""
    with zipfile.ZipFile(file.path) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if b"-spanned" not in content:
        return
    tables = ElementTree.fromstring(content).iter(f"{_TABLE}table")
    top = 0
    for row in next(t for t in tables if t.get(f"{_TABLE}name") == title).iter(
        f"{_TABLE}table-row"
    ):
        left = 0
        for cell in row:
            down, across = (_number(cell, f"{way}-spanned") - 1 for way in ("rows", "columns"))
            if down or across:
                yield (top, left), (top + down, left + across)
            left += _number(cell, "columns-repeated")
        top += _number(row, "rows-repeated")


def _number(element: ElementTree.Element, name: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{name}", 1)), 1)
