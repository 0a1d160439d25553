"""Send each kind of data to the code that can tally it."""

import os
from dataclasses import replace
from typing import Any

import pandas as pd

from pathcat.arrays import Name
from pathcat.data.files import reading, text
from pathcat.data.files.data_file import DataFile, opened
from pathcat.data.meaning.spelling import loosely
from pathcat.data.request import Request, find_columns
from pathcat.data.tallying import engines, streaming
from pathcat.data.tallying.counting import NO_ROWS, Counted, count_rows
from pathcat.errors import DataError, option


def count(data: Any, request: Request) -> Counted:
    """Tally the data where they are."""
    if isinstance(data, pd.DataFrame):
        return _count_frame(data, request)
    if (file := _as_file(data, request)) is None:
        return engines.count_in_engine(data, request)
    with opened(file) as ready:
        if streaming.should_stream(ready):
            try:
                return streaming.stream(ready, request)
            except DataError:
                # Loading copes with more kinds of mess, and says exactly where the rest are.
                if ready.kind != "text" or ready.path.stat().st_size > text.MOST_LOADED_BYTES:
                    raise
        return _count_frame(reading.load(ready, _wanted(request)), request)


def load(data: Any, request: Request) -> pd.DataFrame:
    """The rows themselves, for the one result that has a value for each."""
    if isinstance(data, pd.DataFrame):
        return data
    if (file := _as_file(data, request)) is None:
        return engines.collect_columns(
            data, replace(request, variables=(*request.variables, *request.mentioned))
        )
    with opened(file) as ready:
        return reading.load(ready, _wanted(request)).reset_index(drop=True)


def _wanted(request: Request) -> tuple[Name, ...]:
    return tuple(dict.fromkeys((*request.columns, *request.mentioned)))


def _as_file(data: Any, request: Request) -> DataFile | None:
    if not isinstance(data, DataFile | str | os.PathLike):
        return None
    # An order that tells "Aa" from "aa" shows that the two are different levels.
    orders = {name: list(map(loosely, levels)) for name, levels in request.orders.items()}
    answers = frozenset(level for levels in orders.values() for level in levels)
    distinct = tuple(name for name, levels in orders.items() if len(set(levels)) < len(levels))
    file = data if isinstance(data, DataFile) else DataFile.at(data)
    return replace(file, counts=request.counts, keep_case=distinct, answers=answers)


def columns_of(frame: pd.DataFrame, names: tuple[Name, ...]) -> dict[Name, pd.Series]:
    """Find columns by name; in a frame that came from a file, whatever their letter case."""
    where = repr(frame.attrs["file"]) if "file" in frame.attrs else "the data"
    header = frame.columns.tolist()
    places = find_columns(names, header, where, loose="file" in frame.attrs)
    return {name: frame[header[place]] for name, place in places.items()}


def _count_frame(frame: pd.DataFrame, request: Request) -> Counted:
    columns = columns_of(frame, _wanted(request))
    if not len(frame):
        raise DataError(NO_ROWS)
    counts = frame.attrs.get("counts")
    if counts is not None and counts in frame and counts not in request.columns:
        raise DataError(
            f"These data are a table, with a row for each cell. Add {option('counts', counts)}."
        )

    def described(key: str) -> dict[Any, Any]:
        known = frame.attrs.get(key, {})
        return {
            name: known[column.name] for name, column in columns.items() if column.name in known
        }

    file_codes = described("codes")
    for name in set(request.amounts.values()) & set(file_codes):
        # A weight of 0 may be labelled "Not in panel", and is a number all the same.
        columns[name] = columns[name].astype(object).map(file_codes[name])
    return replace(count_rows(columns, request), labels=described("labels"), file_codes=file_codes)
