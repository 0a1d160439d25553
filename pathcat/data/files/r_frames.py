"""R's data frames, with their factors, their dates, and the labels that haven keeps."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.labelled import SMALLEST_BATTERY, Codebook, decoded
from pathcat.data.files.r_objects import RObject, parsed
from pathcat.errors import listing, option
from pathcat.notes import note, warn


def read_r(file: DataFile, wanted: Sequence[Name] | None) -> pd.DataFrame:
    """The columns of one frame, with the same attrs as those of a labelled file."""
    every = _chosen_frame(file, parsed(file)).parts()
    uses = Counter(tuple(_value_labels(column).items()) for _, column in every)
    chosen = file.choose([name for name, _ in every], wanted)
    if nested := [name for name, at in chosen if not _is_plain(every[at][1])]:
        if wanted:
            raise file.error(
                f"{nested[0]!r} holds lists or a matrix. Give each row a single value."
            )
        warn(note("nested_columns", file=file.name, columns=nested))
    chosen = [(name, at) for name, at in chosen if name not in nested]
    if not chosen:
        raise file.error("its data frame has no columns. Save the data again.")
    file.check_size(len(every[chosen[0][1]][1].raw.value), len(chosen))
    columns, attrs = [], dict[str, Any]()
    for name, column in ((name, every[at][1]) for name, at in chosen):
        book = Codebook(_value_labels(column), _missing_spans(column), column.kind == "STR")
        said = {
            "labels": "".join(map(str, column.texts("label")[:1])),
            "batteries": bool(book.labels) and uses[tuple(book.labels.items())] >= SMALLEST_BATTERY,
        }
        values = _values(column)
        if book.labels or book.spans:
            values = values.mask(_is_declared_missing(file, name, values, book))
            values = decoded(file, name, values, book, said, attrs)
        elif said["labels"]:
            attrs.setdefault("labels", {})[name] = said["labels"]
        if column.texts("class") == ["factor"]:
            attrs.setdefault("marks", {})[name] = "factor"
        columns.append(values)
    frame = pd.concat(columns, axis=1).set_axis([name for name, _ in chosen], axis=1)
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="row")
    frame.attrs = attrs
    return frame


def _is_frame(one: RObject) -> bool:
    return one.kind == "VEC" and "data.frame" in one.texts("class")


def _chosen_frame(file: DataFile, content: RObject) -> RObject:
    """The file's only frame, or the one that is named; a list may hold them too."""
    if _is_frame(content):
        return content
    frames = {name: one for name, one in content.parts() if _is_frame(one)}
    if not frames:
        raise file.error("it holds no data frame. In R, save one with saveRDS().")
    names = list(frames)
    if len(found := file.sheets_among(names)) != 1:
        raise file.error(
            f"it holds the data frames {listing(names, 20)}. Choose one by reading it with "
            f"{option('sheet', names[0])}."
        )
    return frames[found[0]]


def _is_plain(column: RObject) -> bool:
    """Whether it has one value in each row. R's scale() makes a matrix of one column."""
    return column.kind in ("LGL", "INT", "REAL", "STR") and column.texts("dim")[1:] in ([], [1])


def _value_labels(column: RObject) -> dict[Any, str]:
    labels = column.attributes.get("labels")
    if labels is None or not _is_plain(labels):
        return {}
    pairs = zip(labels.values().tolist(), labels.texts("names"), strict=False)
    return {code: label for code, label in pairs if label and not pd.isna(code)}


def _missing_spans(column: RObject) -> list[dict[str, Any]]:
    ends = [(code, code) for code in column.texts("na_values")]
    ends += [tuple(span)] if len(span := column.texts("na_range")) == 2 else []
    return [{"lo": low, "hi": high} for low, high in ends]


def _is_declared_missing(
    file: DataFile, name: Name, values: pd.Series, book: Codebook
) -> pd.Series:
    """Where the user lists levels or keeps them all, the codebook decides by itself."""
    codes = [] if file.keep_missing or file.listed(name) else values.dropna().unique().tolist()
    return values.isin([code for code in codes if book.is_missing(code)])


def _values(column: RObject) -> pd.Series:
    classes, values = column.texts("class"), column.values()
    if "integer64" in classes:  # Whole numbers, in the bytes of doubles.
        whole = values.view(np.int64)
        values = np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    if "factor" in classes:
        levels = column.texts("levels")
        distinct = pd.Index(list(dict.fromkeys(one for one in levels if one is not None)))
        places = np.append(-1, distinct.get_indexer(levels))[np.nan_to_num(values).astype(int)]
        return pd.Series(pd.Categorical.from_codes(places, distinct, "ordered" in classes))
    if {"Date", "POSIXct"} & {*classes}:
        times = pd.Series(
            pd.to_datetime(values, unit="D" if "Date" in classes else "s", errors="coerce")
        )
        with suppress(LookupError, ValueError, TypeError):  # With no known zone, it stays in UTC.
            return times.dt.tz_localize("UTC").dt.tz_convert(column.texts("tzone")[0] or None)
        return times
    series = pd.Series(values)
    if column.kind == "LGL":
        return series.map({0: False, 1: True})
    return series.astype("int64") if column.kind == "INT" and series.notna().all() else series
