"""R's data frames, with their factors, their dates, and the labels that haven keeps."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.codebook import Codebook, MissingRange, decode_column
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.labelled import SMALLEST_BATTERY
from pathcat.data.files.r_objects import RObject, parse_r_file
from pathcat.errors import listing, option
from pathcat.notes import note, warn

_MOST_FRAMES_SHOWN = 20  # In the message that asks which to read. A judgement.


def read_r(file: DataFile, wanted: Sequence[Name] | None) -> pd.DataFrame:
    """Read the wanted columns of one frame, with the same attrs as those of a labelled file."""
    every_column = _choose_frame(file, parse_r_file(file)).members()
    label_uses = Counter(tuple(_value_labels(column).items()) for _, column in every_column)
    chosen = _choose_columns(file, every_column, wanted)
    _, first_column = chosen[0]
    file.check_size(len(first_column.raw.value), len(chosen))

    attrs: dict[str, Any] = {}
    columns = [_read_column(file, name, column, label_uses, attrs) for name, column in chosen]
    frame = pd.concat(columns, axis=1).set_axis([name for name, _ in chosen], axis=1)
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="row")
    frame.attrs = attrs
    return frame


def _is_frame(content: RObject) -> bool:
    return content.kind == "VEC" and "data.frame" in content.attribute_values("class")


def _choose_frame(file: DataFile, content: RObject) -> RObject:
    """Return the file's only frame, or the one that is named; a list may hold them too."""
    if _is_frame(content):
        return content
    frames = {name: member for name, member in content.members() if _is_frame(member)}
    if not frames:
        raise file.error("it holds no data frame. In R, save one with saveRDS().")
    names = list(frames)
    candidates = file.sheets_among(names)
    if len(candidates) != 1:
        raise file.error(
            f"it holds the data frames {listing(names, _MOST_FRAMES_SHOWN)}. Choose one by reading "
            f"it with {option('sheet', names[0])}."
        )
    return frames[candidates[0]]


def _choose_columns(
    file: DataFile, every_column: list[tuple[str, RObject]], wanted: Sequence[Name] | None
) -> list[tuple[Name, RObject]]:
    """Return the columns to read. One that holds lists is left out, or refused if it is wanted."""
    header = [name for name, _ in every_column]
    columns = [column for _, column in every_column]
    chosen = [(name, columns[position]) for name, position in file.choose(header, wanted)]
    nested = [name for name, column in chosen if not _is_vector(column)]
    if nested and wanted:
        raise file.error(f"{nested[0]!r} holds lists or a matrix. Give each row a single value.")
    if nested:
        warn(note("nested_columns", file=file.name, columns=nested))
    chosen = [(name, column) for name, column in chosen if name not in nested]
    if not chosen:
        raise file.error("its data frame has no columns. Save the data again.")
    return chosen


def _is_vector(column: RObject) -> bool:
    """Whether it has one value in each row. R's scale() makes a matrix of one column."""
    if column.kind not in ("LGL", "INT", "REAL", "STR"):
        return False
    further_dimensions = column.attribute_values("dim")[1:]
    return further_dimensions in ([], [1])


def _read_column(
    file: DataFile, name: Name, column: RObject, label_uses: Counter[Any], attrs: dict[str, Any]
) -> pd.Series:
    """Return a column's values, and add what the file says of it to `attrs`.

    `label_uses` counts the columns that have each set of value labels.
    """
    codebook = Codebook(_value_labels(column), _missing_ranges(column), column.kind == "STR")
    variable_labels = column.attribute_values("label")
    variable_label = str(variable_labels[0]) if variable_labels else ""
    values = _as_series(column)
    if codebook.labels or codebook.missing_ranges:
        n_uses = label_uses[tuple(codebook.labels.items())]
        is_in_battery = bool(codebook.labels) and n_uses >= SMALLEST_BATTERY
        facts = {"labels": variable_label, "batteries": is_in_battery}
        values = values.mask(_is_declared_missing(file, name, values, codebook))
        values = decode_column(file, name, values, codebook, facts, attrs)
    elif variable_label:
        attrs.setdefault("labels", {})[name] = variable_label
    if column.attribute_values("class") == ["factor"]:
        attrs.setdefault("marks", {})[name] = "factor"
    return values


def _value_labels(column: RObject) -> dict[Any, str]:
    """Return the label of each code. haven keeps them as a vector of codes, with names."""
    labels = column.attributes.get("labels")
    if labels is None or not _is_vector(labels):
        return {}
    pairs = zip(labels.values().tolist(), labels.attribute_values("names"), strict=False)
    return {code: label for code, label in pairs if label and not pd.isna(code)}


def _missing_ranges(column: RObject) -> list[MissingRange]:
    ranges = [MissingRange(code, code) for code in column.attribute_values("na_values")]
    ends = column.attribute_values("na_range")
    if len(ends) == 2:
        ranges.append(MissingRange(*ends))
    return ranges


def _is_declared_missing(
    file: DataFile, name: Name, values: pd.Series, codebook: Codebook
) -> pd.Series:
    """Mark the rows whose codes are declared missing.

    Where the user lists levels or keeps them all, none is marked, and `decode_column` decides.
    """
    missing_codes = []
    if not (file.keep_missing or file.listed(name)):
        codes = values.dropna().unique().tolist()
        missing_codes = [code for code in codes if codebook.is_missing(code)]
    return values.isin(missing_codes)


def _as_series(column: RObject) -> pd.Series:
    """Turn one of R's vectors into the nearest type of pandas."""
    classes = column.attribute_values("class")
    values = column.values()
    if "integer64" in classes:  # Whole numbers in the bytes of doubles. The lowest means missing.
        integers = values.view(np.int64)
        values = np.where(integers == np.iinfo(np.int64).min, np.nan, integers)
    if "factor" in classes:
        return _as_categorical(column, values, is_ordered="ordered" in classes)
    if "Date" in classes:
        return _as_times(column, values, unit="D")
    if "POSIXct" in classes:
        return _as_times(column, values, unit="s")
    series = pd.Series(values)
    if column.kind == "LGL":
        return series.map({0: False, 1: True})
    if column.kind == "INT" and series.notna().all():
        return series.astype("int64")
    return series


def _as_categorical(column: RObject, values: np.ndarray, is_ordered: bool) -> pd.Series:
    """Decode a factor, whose values count its levels from 1. A level may repeat, or be missing."""
    levels = column.attribute_values("levels")
    distinct = dict.fromkeys(level for level in levels if level is not None)
    categories = pd.Index(list(distinct))
    # A missing value is looked up as 0, and gets the code -1.
    code_of_value = np.append(-1, categories.get_indexer(levels))
    codes = code_of_value[np.nan_to_num(values).astype(int)]
    return pd.Series(pd.Categorical.from_codes(codes, categories, is_ordered))


def _as_times(column: RObject, values: np.ndarray, unit: str) -> pd.Series:
    """Decode days or seconds since 1970, in the column's time zone if it names one."""
    times = pd.Series(pd.to_datetime(values, unit=unit, errors="coerce"))
    with suppress(LookupError, ValueError, TypeError):  # With no known zone, it stays in UTC.
        zone = column.attribute_values("tzone")[0] or None
        return times.dt.tz_localize("UTC").dt.tz_convert(zone)
    return times
