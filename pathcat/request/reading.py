"""The arguments that say how a file is read. `pathcat.read` documents them."""

from dataclasses import dataclass
from typing import Any

from pathcat.request.declaring import Control, Shape, argument


@dataclass(frozen=True, kw_only=True)
class ReadRequest:
    """How to read a file. Whatever is None is detected."""

    sheet: str | int | None = argument(
        None,
        Shape.SHEET,
        panel="File",
        metavar="NAME",
        help="A sheet or an R data frame, or its position from 0.",
        control=Control("Data", "Sheet or data frame"),
    )
    encoding: str | None = argument(
        None,
        Shape.TEXT,
        panel="File",
        metavar="NAME",
        help="Such as cp1251.",
        control=Control("Data", "Encoding"),
    )
    delimiter: str | None = argument(
        None,
        Shape.TEXT,
        panel="File",
        metavar="CHARACTER",
        help="Between fields, or the word tab.",
        control=Control("Data", "Between fields"),
    )
    decimal: str | None = argument(
        None,
        Shape.TEXT,
        panel="File",
        metavar=".|,",
        help="The decimal mark.",
        control=Control("Data", "Decimal mark"),
    )
    header: int | None = argument(
        None,
        Shape.WHOLE_NUMBER,
        panel="File",
        metavar="ROW",
        help="The row of column names, from 1.",
        control=Control("Data", "Row of names"),
    )
    merge_case: bool = argument(
        True, Shape.SWITCH, panel="File", help="Whether High and HIGH are one level."
    )
    keep_missing: bool = argument(
        False, Shape.SWITCH, panel="File", help="Keep declared missing codes."
    )
    split: Any = argument(
        (),
        Shape.SPLIT_COLUMNS,
        panel="File",
        metavar="COLUMN[=;]",
        help="A tick-all-that-apply question.",
        control=Control("Variables", "Give each option a column"),
    )
    names: Any = argument(
        None,
        Shape.TEXT_BY_COLUMN,
        panel="File",
        metavar="SHORT=COLUMN",
        help="A short name for a column.",
        example="trust=Q12",
        control=Control("Variables", "Short name"),
    )
