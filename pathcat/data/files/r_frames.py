"""R's data frames, with their factors, their dates and their labels."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.codebook import Codebook, decode_column
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.header import placeholder_name
from pathcat.data.files.labelled import SMALLEST_BATTERY
from pathcat.data.files.r_labels import RColumn, codes_of_levels, labelled_columns, with_tags
from pathcat.data.files.r_objects import RObject, parse_r_file
from pathcat.data.meaning.rounding import EXACT_INTEGER_LIMIT
from pathcat.data.meaning.spelling import tidy_text
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS
from pathcat.errors import listing, option
from pathcat.notes import note, warn

_MOST_FRAMES_SHOWN = 20  # In the message that asks which to read. A judgement.
_SECONDS_IN_A_DAY = 86_400
_FARTHEST_SECONDS = 9e12  # From 1970, about as far as 64 bits can count in microseconds.
_SAVE_AGAIN = "In R, check the data frame with str(), and save it again."


def read_r(file: DataFile, wanted: Sequence[Name] | None) -> pd.DataFrame:
    """Read the wanted columns of one frame, with the same attrs as those of a labelled file.

    One more, "factor_levels", has the levels of each factor with no order, as R lists them.
    """
    r_frame = _choose_frame(file, parse_r_file(file))
    every_column = labelled_columns(r_frame)
    label_uses = Counter(tuple(column.codebook.labels.items()) for column in every_column)
    chosen = _choose_columns(file, every_column, wanted)
    n_rows = _count_rows(file, r_frame, every_column)
    file.check_size(n_rows, len(chosen))

    attrs: dict[str, Any] = {}
    columns = [_read_column(file, name, column, label_uses, attrs) for name, column in chosen]
    frame = pd.concat(columns, axis=1).set_axis([name for name, _ in chosen], axis=1)
    frame.index = pd.RangeIndex(1, n_rows + 1, name="row")
    frame.attrs = attrs
    return frame


def _is_frame(content: RObject) -> bool:
    return content.kind == "VEC" and "data.frame" in content.classes


def _choose_frame(file: DataFile, content: RObject) -> RObject:
    """Return the file's only frame, or the one that is named; a list may hold them too."""
    if _is_frame(content):
        return content
    frames = {name: member for name, member in content.members() if _is_frame(member)}
    if not frames:
        raise file.error(
            "it holds no data frame. In R, make one with as.data.frame(), and save it with "
            "saveRDS()."
        )
    names = list(frames)
    candidates = file.sheets_among(names)
    if len(candidates) != 1:
        raise file.error(
            f"it holds the data frames {listing(names, _MOST_FRAMES_SHOWN)}. Choose one by reading "
            f"it with {option('sheet', names[0])}."
        )
    return frames[candidates[0]]


def _choose_columns(
    file: DataFile, columns: list[RColumn], wanted: Sequence[Name] | None
) -> list[tuple[Name, RColumn]]:
    """Return the columns to read. One that holds lists is left out, or refused if it is wanted."""
    header = [column.name or placeholder_name(index) for index, column in enumerate(columns)]
    chosen = [(name, columns[position]) for name, position in file.choose(header, wanted)]
    nested = [name for name, column in chosen if not _is_vector(column.vector)]
    if nested and wanted:
        raise file.error(f"{nested[0]!r} holds lists or a matrix. Give each row a single value.")
    if nested:
        warn(note("nested_columns", file=file.name, columns=nested))
    chosen = [(name, column) for name, column in chosen if _is_vector(column.vector)]
    if not chosen:
        raise file.error("its data frame has no columns. Save the data again.")
    return chosen


def _is_vector(column: RObject) -> bool:
    """Whether it has one value in each row. R's scale() makes a matrix of one column."""
    further_dimensions = column.attribute_values("dim")[1:]
    return column.is_atomic and further_dimensions in ([], [1])


def _count_rows(file: DataFile, frame: RObject, columns: list[RColumn]) -> int:
    """Return the number of rows that the frame declares. Refuse a column of another length."""
    lengths = [(column.name, column.vector.size) for column in columns if _is_vector(column.vector)]
    row_names = frame.attributes.get("row.names")
    if row_names is None or not row_names.is_atomic:
        _, n_rows = lengths[0]
    elif row_names.kind == "INT" and row_names.size == 2 and np.isnan(row_names.values()[0]):
        n_rows = abs(int(np.nan_to_num(row_names.values()[1])))  # R writes 1 to n as NA and ±n.
    else:
        n_rows = row_names.size
    for name, length in lengths:
        if length != n_rows:
            raise file.error(
                f"its data frame has {n_rows:,} rows, but {name!r} has {length:,} values. "
                f"{_SAVE_AGAIN}"
            )
    return n_rows


def _read_column(
    file: DataFile, name: Name, column: RColumn, label_uses: Counter[Any], attrs: dict[str, Any]
) -> pd.Series:
    """Return a column's values, and add what the file says of it to `attrs`.

    `label_uses` counts the columns that have each set of value labels.
    """
    codebook = column.codebook
    if "factor" in column.vector.classes:
        values = _as_categorical(file, name, column.vector)
        values = _with_kept_labels(file, name, values, codebook)
    else:
        values = _as_series(column.vector, codebook)

    is_factor = values.dtype == "category"
    if is_factor and not values.cat.ordered:
        attrs.setdefault("marks", {})[name] = "factor"
        if len(values.cat.categories) <= MOST_TEXT_LEVELS:
            levels = [tidy_text(level) for level in values.cat.categories]
            attrs.setdefault("factor_levels", {})[name] = levels

    has_tags = column.vector.kind == "REAL" and values.dtype == object
    if not is_factor and (codebook.labels or codebook.missing_ranges or has_tags):
        n_uses = label_uses[tuple(codebook.labels.items())]
        is_in_battery = bool(codebook.labels) and n_uses >= SMALLEST_BATTERY
        facts = {"labels": column.label, "batteries": is_in_battery}
        codes = _missing_codes(file, name, values.dropna().unique().tolist(), codebook)
        return decode_column(file, name, values.mask(values.isin(codes)), codebook, facts, attrs)
    if column.label:
        attrs.setdefault("labels", {})[name] = column.label
    return values


def _missing_codes(file: DataFile, name: Name, codes: list[Any], codebook: Codebook) -> list[Any]:
    """Return those of the codes that are declared missing.

    Where the user lists levels or keeps them all, there are none, and `decode_column` decides.
    """
    if file.keep_missing or file.listed(name):
        return []
    return [code for code in codes if code is not None and codebook.is_missing(code)]


def _as_series(column: RObject, codebook: Codebook) -> pd.Series:
    """Turn one of R's vectors, other than a factor, into the nearest type of pandas."""
    values = column.values()
    if "integer64" in column.classes and column.kind == "REAL":
        return _as_large_integers(values)
    if column.kind == "STR":
        series = pd.Series(values)
        if codebook.labels or codebook.missing_ranges:  # foreign pads codes with spaces.
            return series.map(tidy_text, na_action="ignore")
        return series
    if "Date" in column.classes:
        days = np.floor(np.where(np.isnan(values), np.nan, values))  # R's own NaN would signal.
        return _as_times(column, days * _SECONDS_IN_A_DAY)
    if "POSIXct" in column.classes:
        return _as_times(column, values)
    series = pd.Series(with_tags(values))
    if column.kind == "LGL":
        return series.map({0: False, 1: True})
    if column.kind == "INT" and series.notna().all():
        return series.astype("int64")
    return series


def _as_large_integers(values: np.ndarray) -> pd.Series:
    """Decode bit64's whole numbers, which lie in the bytes of doubles. The lowest means missing."""
    integers = values.view(np.int64)
    is_missing = integers == np.iinfo(np.int64).min
    if (np.abs(integers[~is_missing]) < EXACT_INTEGER_LIMIT).all():
        return pd.Series(np.where(is_missing, np.nan, integers))
    # As doubles, neighbouring identifiers would become one.
    return pd.Series(pd.arrays.IntegerArray(integers, is_missing))


def _as_categorical(file: DataFile, name: Name, column: RObject) -> pd.Series:
    """Decode a factor, whose values count its levels from 1. A level may repeat, or be missing."""
    levels = [None if pd.isna(level) else str(level) for level in column.attribute_values("levels")]
    values = pd.Series(column.values())
    if not values.dropna().isin(range(1, len(levels) + 1)).all():
        raise file.error(f"the factor {name!r} has a value that is no level of it. {_SAVE_AGAIN}")
    # A missing value is looked up as 0.
    return _categorical([None, *levels], values.fillna(0).astype(int), "ordered" in column.classes)


def _categorical(levels: list[str | None], indices: pd.Series, is_ordered: bool) -> pd.Series:
    """Give each row the level at its index. Equal levels become one, and None is missing."""
    distinct = dict.fromkeys(level for level in levels if level is not None)
    categories = pd.Index(list(distinct))
    codes = categories.get_indexer(levels)[indices.to_numpy()]
    return pd.Series(pd.Categorical.from_codes(codes, categories, is_ordered))


def _with_kept_labels(
    file: DataFile, name: Name, factor: pd.Series, codebook: Codebook
) -> pd.Series:
    """Turn a factor that has kept value labels back into its codes.

    If its levels have since been changed or rearranged, it stays a factor, with labels for codes.
    """
    if not (codebook.labels or codebook.missing_ranges):
        return factor
    levels = factor.cat.categories.tolist()
    codes = codes_of_levels(levels, codebook)
    indices = factor.cat.codes  # A missing value is -1, which picks the None that is put last.
    answers = [code for code in codes if code is not None and not codebook.is_missing(code)]
    loses_order = factor.cat.ordered and codebook.is_text
    if None not in codes and answers == sorted(set(answers)) and not loses_order:
        return pd.Series([*codes, None]).take(indices).reset_index(drop=True)

    missing = _missing_codes(file, name, codes, codebook)
    labels: list[str | None] = []
    for level, code in zip(levels, codes, strict=True):
        labels.append(None if code in missing else codebook.labels.get(code, level))
    return _categorical([*labels, None], indices, factor.cat.ordered)


def _as_times(column: RObject, seconds: np.ndarray) -> pd.Series:
    """Decode seconds since 1970, in the column's time zone if it names one."""
    is_known = np.abs(seconds) < _FARTHEST_SECONDS
    microseconds = np.round(np.where(is_known, seconds, 0) * 1e6).astype(np.int64)
    times = pd.Series(microseconds.view("datetime64[us]")).where(is_known)
    with suppress(LookupError, ValueError, TypeError):  # With no known zone, it stays in UTC.
        zone = column.attribute_values("tzone")[0] or None
        return times.dt.tz_localize("UTC").dt.tz_convert(zone)
    return times
