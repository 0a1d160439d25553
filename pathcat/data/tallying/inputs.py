"""Send each kind of data to the code that can tally it."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.columns import find_columns
from pathcat.data.files import delimited, reading
from pathcat.data.files.data_file import DataFile, opened
from pathcat.data.meaning.levels import listed_levels
from pathcat.data.meaning.spelling import match_key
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
    file = _as_file(data, request)
    if file is None:
        return engines.count_in_engine(data, request)
    with opened(file) as ready:
        return _count_file(ready, request)


def load(data: Any, request: DataRequest) -> pd.DataFrame:
    """Return the rows themselves, for the work that cannot be done on cells."""
    if isinstance(data, pd.DataFrame):
        return data
    file = _as_file(data, request)
    if file is None:
        return engines.collect_columns(data, request)
    with opened(file) as ready:
        return reading.load(ready, _named_columns(request)).reset_index(drop=True)


def columns_of(frame: pd.DataFrame, names: tuple[Name, ...]) -> dict[Name, pd.Series]:
    """Find columns by name; in a frame that came from a file, whatever their letter case."""
    is_from_file = "file" in frame.attrs
    where = repr(frame.attrs["file"]) if is_from_file else "the data"
    header = frame.columns.tolist()
    positions = find_columns(names, header, where, loose=is_from_file)
    return {name: frame[header[position]] for name, position in positions.items()}


def _named_columns(request: DataRequest) -> tuple[Name, ...]:
    """Return the columns that are read, and those that an option merely mentions."""
    return tuple(dict.fromkeys((*request.columns, *request.mentioned)))


def _as_file(data: Any, request: DataRequest) -> DataFile | None:
    """Return the file that the data name, with what its reader must know; None if they are none."""
    if not isinstance(data, DataFile | str | os.PathLike):
        return None
    file = data if isinstance(data, DataFile) else DataFile.at(data)
    return replace(file, counts=request.counts, orders=request.orders, also=request.patterns)


def _count_file(file: DataFile, request: DataRequest) -> Counted:
    """Stream a large file, and load the columns that are needed from any other."""
    if streaming.should_stream(file):
        try:
            return streaming.stream(file, request)
        except DataError:
            # Loading copes with more kinds of mess, and says exactly where the rest are.
            if file.kind != "text" or file.path.stat().st_size > delimited.MOST_LOADED_BYTES:
                raise
    frame = reading.load(replace(file, mentioned=request.mentioned), request.columns)
    counted = _count_frame(frame, request, are_mentions_checked=True)
    if _may_be_unnoticed_stack(frame, request) and repeats_itself(_answers(frame, request)):
        # The column that numbers the imputations would be among those that were not read.
        with collecting(), warnings.catch_warnings(action="ignore"), suppress(PathcatError):
            frame = reading.load(file, None)
        _warn_of_stack(frame, request)
    return counted


def _count_frame(
    frame: pd.DataFrame, request: DataRequest, are_mentions_checked: bool = False
) -> Counted:
    """Tally a frame, and attach what its file says of each column.

    If a file's reader has checked the columns that are merely mentioned, the frame may lack them.
    """
    # One imputation that was picked out of a stack is no stack. A duplicated name gives several
    # numbers of distinct values, hence `np.any`.
    has_several_imputations = any(
        np.any(frame[name].nunique() > 1) for name in _named_as_imputation_number(frame, request)
    )
    request = request.resolved(frame.columns, warns=has_several_imputations)
    names = request.columns if are_mentions_checked else _named_columns(request)
    columns = columns_of(frame, names)
    _check_rows(frame, columns, request)

    file_codes = _attribute_by_column(frame, columns, "codes")
    amount_columns = {*request.amounts.values(), *request.weight_columns}
    for name in amount_columns & set(file_codes):
        # A weight of 0 may be labelled "Not in panel", and is a number all the same.
        columns[name] = columns[name].astype(object).map(file_codes[name])
    _warn_of_file(frame, columns, request)
    marks = _marks(frame, columns)
    counted = count_rows(columns, request)
    labels = _attribute_by_column(frame, columns, "labels")
    counted = replace(counted, factor_levels=_attribute_by_column(frame, columns, "factor_levels"))
    return replace(counted, labels=labels, file_codes=file_codes, marks=marks)


def _check_rows(
    frame: pd.DataFrame, columns: Mapping[Name, pd.Series], request: DataRequest
) -> None:
    """Refuse a frame that has no rows, or whose rows would be mistaken for observations."""
    if not len(frame):
        raise DataError(NO_ROWS)
    if request.counts is None:
        refuse_matrix(frame, (columns[name] for name in request.answers))
    counts = frame.attrs.get("counts")
    if counts is not None and counts in frame and counts not in request.columns:
        raise DataError(
            f"These data are a table, with a row for each cell. Add {option('counts', counts)}."
        )


def _attribute_by_column(
    frame: pd.DataFrame, columns: Mapping[Name, pd.Series], key: str
) -> dict[Any, Any]:
    """Return one kind of fact that a file gives of its columns, under the request's names."""
    facts = frame.attrs.get(key, {})
    return {name: facts[column.name] for name, column in columns.items() if column.name in facts}


def _warn_of_file(
    frame: pd.DataFrame, columns: Mapping[Name, pd.Series], request: DataRequest
) -> None:
    """Pass on the doubts that the frame's file raises for this request."""
    saved_weight = frame.attrs.get("weight")
    if saved_weight is not None and not request.amounts:
        warn(note("saved_weight", column=saved_weight))

    for stored in frame.attrs.get("warnings", ()):
        warning = Note.restored(stored)
        subject = warning.particulars.get("name")
        if subject is None or subject in [column.name for column in columns.values()]:
            keep((warning,))

    for name, dropped in _attribute_by_column(frame, columns, "dropped").items():
        ordered_levels = listed_levels(request.orders.get(name, ()))
        lost = [level for level in ordered_levels if match_key(level) in map(match_key, dropped)]
        if lost:
            warn(note("declared_missing", name=name, levels=lost))


def _marks(frame: pd.DataFrame, columns: Mapping[Name, pd.Series]) -> dict[Name, Mark]:
    """Return what the frame's file hints of each column. Ordinal outranks being in a battery."""
    written = _attribute_by_column(frame, columns, "marks")
    marks = {name: Mark[mark.upper()] for name, mark in written.items() if mark != "scale"}
    for name in _attribute_by_column(frame, columns, "batteries"):
        if marks.get(name) is not Mark.ORDINAL:
            marks[name] = Mark.BATTERY
    return marks


def _answers(frame: pd.DataFrame, request: DataRequest) -> list[pd.Series]:
    return list(columns_of(frame, request.answers).values())


def _named_as_imputation_number(frame: pd.DataFrame, request: DataRequest) -> list[Name]:
    """Return the columns that have some program's usual name for the number of an imputation."""
    usual_names = request.patterns[0]
    return [name for name in frame.columns if usual_names.match(str(name))]


def _may_be_unnoticed_stack(frame: pd.DataFrame, request: DataRequest) -> bool:
    """Whether the rows could be stacked imputations that were neither declared nor warned of."""
    if request.imputations is not None or request.counts is not None:
        return False
    return not _named_as_imputation_number(frame, request)


def _warn_of_stack(frame: pd.DataFrame, request: DataRequest) -> None:
    """Warn if a column that the request does not use seems to number stacked imputations."""
    has_unused_columns = frame.shape[1] > len(request.columns)
    if not (has_unused_columns and _may_be_unnoticed_stack(frame, request)):
        return
    used = {column.name for column in columns_of(frame, request.columns).values()}
    name = numbering_column(frame, _answers(frame, request), used)
    if name is not None:
        warn(note("stacked_imputations", column=name))
