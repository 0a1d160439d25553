"""Send each kind of data to the code that can tally it."""

import os
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.columns import find_columns
from pathcat.data.files import delimited, reading
from pathcat.data.files.data_file import DataFile, opened
from pathcat.data.meaning.levels import unmerged
from pathcat.data.meaning.spelling import spelling
from pathcat.data.meaning.variable import Mark
from pathcat.data.request import DataRequest
from pathcat.data.tallying import engines, streaming
from pathcat.data.tallying.counting import NO_ROWS, Counted, count_rows
from pathcat.data.tallying.matrices import refuse_matrix
from pathcat.data.tallying.stack_shape import numbering_column, repeats_itself
from pathcat.errors import DataError, PathcatError, option
from pathcat.notes import Note, collecting, keep, note, warn


def count(data: Any, request: DataRequest) -> Counted:
    """Tally the data where they are."""
    if isinstance(data, pd.DataFrame):
        counted = _count_frame(data, request)
        _warn_of_stack(data, request)
        return counted
    if (file := _as_file(data, request)) is None:
        return engines.count_in_engine(data, request)
    with opened(file) as ready:
        if streaming.should_stream(ready):
            try:
                return streaming.stream(ready, request)
            except DataError:
                # Loading copes with more kinds of mess, and says exactly where the rest are.
                if ready.kind != "text" or ready.path.stat().st_size > delimited.MOST_LOADED_BYTES:
                    raise
        frame = reading.load(replace(ready, mentioned=request.mentioned), request.columns)
        counted = _count_frame(frame, request, is_checked=True)
        if _may_be_stack(frame, request) and repeats_itself(_answers(frame, request)):
            with collecting(), warnings.catch_warnings(action="ignore"), suppress(PathcatError):
                frame = reading.load(ready, None)
            _warn_of_stack(frame, request)
        return counted


def load(data: Any, request: DataRequest) -> pd.DataFrame:
    """The rows themselves, for the one result that has a value for each."""
    if isinstance(data, pd.DataFrame):
        return data
    if (file := _as_file(data, request)) is None:
        return engines.collect_columns(data, request)
    with opened(file) as ready:
        return reading.load(ready, _wanted(request)).reset_index(drop=True)


def _wanted(request: DataRequest) -> tuple[Name, ...]:
    return tuple(dict.fromkeys((*request.columns, *request.mentioned)))


def _answers(frame: pd.DataFrame, request: DataRequest) -> list[pd.Series]:
    return list(columns_of(frame, request.answers).values())


def _may_be_stack(frame: pd.DataFrame, request: DataRequest) -> bool:
    """Whether it is still open. A column with a program's usual name has been warned of."""
    is_named = any(request.patterns[0].match(str(name)) for name in frame.columns)
    return not is_named and request.imputations is None and request.counts is None


def _warn_of_stack(frame: pd.DataFrame, request: DataRequest) -> None:
    if frame.shape[1] > len(request.columns) and _may_be_stack(frame, request):
        taken = {one.name for one in columns_of(frame, request.columns).values()}
        if (name := numbering_column(frame, _answers(frame, request), taken)) is not None:
            warn(note("stacked_imputations", column=name))


def _as_file(data: Any, request: DataRequest) -> DataFile | None:
    if not isinstance(data, DataFile | str | os.PathLike):
        return None
    file = data if isinstance(data, DataFile) else DataFile.at(data)
    return replace(file, counts=request.counts, orders=request.orders, also=request.patterns)


def columns_of(frame: pd.DataFrame, names: tuple[Name, ...]) -> dict[Name, pd.Series]:
    """Find columns by name; in a frame that came from a file, whatever their letter case."""
    where = repr(frame.attrs["file"]) if "file" in frame.attrs else "the data"
    header = frame.columns.tolist()
    places = find_columns(names, header, where, loose="file" in frame.attrs)
    return {name: frame[header[place]] for name, place in places.items()}


def _count_frame(frame: pd.DataFrame, request: DataRequest, is_checked: bool = False) -> Counted:
    """Tally a frame. It need not hold merely mentioned columns, if its file `is_checked`."""
    # One imputation that was picked out of a stack is no stack.
    markers = (name for name in frame.columns if request.patterns[0].match(str(name)))
    request = request.resolved(frame.columns, any(np.any(frame[m].nunique() > 1) for m in markers))
    columns = columns_of(frame, request.columns if is_checked else _wanted(request))
    if not len(frame):
        raise DataError(NO_ROWS)
    if request.counts is None:
        refuse_matrix(frame, (columns[name] for name in request.answers))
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
    for name in {*request.amounts.values(), *request.weight_columns} & set(file_codes):
        # A weight of 0 may be labelled "Not in panel", and is a number all the same.
        columns[name] = columns[name].astype(object).map(file_codes[name])
    if (weight := frame.attrs.get("weight")) is not None and not request.amounts:
        warn(note("saved_weight", column=weight))
    for said in map(Note.restored, frame.attrs.get("warnings", ())):
        is_used = said.particulars.get("name") in (None, *(one.name for one in columns.values()))
        keep((said,) * is_used)
    for name, dropped in described("dropped").items():
        listed = [
            v
            for v in unmerged(request.orders.get(name, ()))
            if spelling(v) in map(spelling, dropped)
        ]
        if listed:
            warn(note("declared_missing", name=name, levels=listed))
    marks = {name: Mark[m.upper()] for name, m in described("marks").items() if m != "scale"}
    for name in described("batteries"):
        marks[name] = Mark.ORDINAL if marks.get(name) is Mark.ORDINAL else Mark.BATTERY
    counted, labels = count_rows(columns, request), described("labels")
    return replace(counted, labels=labels, file_codes=file_codes, marks=marks)
