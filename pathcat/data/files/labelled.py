"""SPSS, Stata and SAS files, with their labels and declared missing values."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.packages import first_data_set, iconv_name, sas_labels, spss_weight
from pathcat.data.meaning.spelling import cell_text, spelling
from pathcat.errors import option

SMALLEST_BATTERY = 3


@dataclass(frozen=True)
class Codebook:
    """What a file says of one column: its value labels, and the spans of its missing codes."""

    labels: Mapping[Any, str]
    spans: Sequence[Mapping[str, Any]]
    is_text: bool

    def is_missing(self, code: Any) -> bool:
        """Whether the file declares a code missing."""
        if isinstance(code, str) != self.is_text:  # Stata's and SAS's lettered missing values.
            return True
        return any(span["lo"] <= code <= span["hi"] for span in self.spans)

    def name(self, code: Any) -> str:
        """A code's label, or the code itself."""
        lettered = isinstance(code, str) and not self.is_text
        return cell_text(self.labels.get(code, f".{code.lower()}" if lettered else code))

    def declared(self) -> list[str]:
        """The missing codes, in words."""
        named = [f"{cell_text(c)} ({self.name(c)})" for c in self.labels if self.is_missing(c)]
        ends = ((span["lo"], span["hi"]) for span in self.spans)
        return named + [
            cell_text(low) if low == high else f"{cell_text(low)} to {cell_text(high)}"
            for low, high in ends
            if low != high or low not in self.labels
        ]


def read_labelled(file: DataFile, wanted: Sequence[Name] | None) -> pd.DataFrame:
    """The columns, with what the file says of them in the frame's attrs.

    These are variable "labels", the "codes" behind the levels, "marks" such as nominal, members of
    "batteries", the "declared" missing values in words, those of them that were "dropped",
    and a saved "weight".
    """
    import pyreadstat

    try:
        with first_data_set(file) as path:
            return _read(file, path, wanted)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise file.error(
            f"it is damaged, or not a {file.suffix} file ({error}). Save it again; if its text is "
            f"at fault, read it with {option('encoding')}."
        ) from error


def _read(file: DataFile, path: str, wanted: Sequence[Name] | None) -> pd.DataFrame:
    import pyreadstat

    kind = {".zsav": "sav", ".xpt": "xport"}.get(file.suffix, file.suffix[1:])
    options = {} if kind == "por" else {"encoding": iconv_name(file.encoding)}
    read = partial(getattr(pyreadstat, f"read_{kind}"), path, **options)
    # A date's missing codes are no dates.
    as_stored = {"disable_datetime_conversion": True}
    as_stored |= {"user_missing": True} if kind in ("sav", "dta", "sas7bdat") else {}
    _, about = read(metadataonly=True, **as_stored)
    chosen = [(n, about.column_names[at]) for n, at in file.choose(about.column_names, wanted)]
    file.check_size(about.number_rows or 0, len(chosen))
    stored = read(usecols=[column for _, column in chosen])[0]
    keeping = [column for name, column in chosen if file.keep_missing or file.listed(name)]
    keeping = [column for column in keeping if not _is_time(stored[column])]
    whole = read(usecols=keeping, **as_stored)[0] if keeping else {}
    value_labels = about.variable_value_labels or sas_labels(file, about)
    columns = []
    attrs: dict[str, Any] = {}
    uses = Counter(tuple(labels.items()) for labels in value_labels.values())
    for name, column in chosen:
        labels = {} if _is_time(stored[column]) else value_labels.get(column, {})
        book = Codebook(
            {code: label for code, label in labels.items() if cell_text(label) and _is_code(code)},
            about.missing_ranges.get(column, []),
            about.readstat_variable_types[column] == "string",
        )
        said = {
            "labels": about.column_names_to_labels.get(column),
            "marks": about.variable_measure.get(column, "").replace("unknown", ""),
            "batteries": uses[tuple(labels.items())] >= SMALLEST_BATTERY,
        }
        columns.append(decoded(file, name, whole.get(column, stored[column]), book, said, attrs))
    if kind == "sav" and (weight := spss_weight(file, about)):
        attrs["weight"] = weight
    frame = pd.concat(columns, axis=1).set_axis([name for name, _ in chosen], axis=1)
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="case")
    frame.attrs = attrs
    return frame


def decoded(
    file: DataFile,
    name: Name,
    column: pd.Series,
    book: Codebook,
    said: dict[str, Any],
    attrs: dict[str, Any],
) -> pd.Series:
    """A column's levels. What its codebook and its file have `said` of it goes into `attrs`."""
    values, codes, dropped = _decoded(file, name, column, book)
    for key, value in (
        said | {"codes": codes, "declared": book.declared(), "dropped": dropped}
    ).items():
        attrs.setdefault(key, {}).update({name: value} if value else {})
    return values


def _is_time(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column) in ("date", "datetime", "datetime64", "time")


def _is_code(code: Any) -> bool:
    """SPSS and SAS can also put a label on a value that is simply absent."""
    return code not in ("", ".") if isinstance(code, str) else not math.isnan(code)


def _decoded(
    file: DataFile, name: Name, column: pd.Series, book: Codebook
) -> tuple[pd.Series, dict[str, Any], list[Any]]:
    """A column's levels, the codes behind them, and the missing codes and labels that are gone."""
    if _is_time(column):
        return column, {}, []
    listed = set(map(spelling, file.listed(name)))
    singles = (span["lo"] for span in book.spans if span["lo"] == span["hi"])
    present = column.dropna().unique().tolist() if listed else []
    gone = [
        code
        for code in dict.fromkeys([*book.labels, *singles, *present])
        if book.is_missing(code)
        and not (file.keep_missing or {spelling(code), spelling(book.name(code))} & listed)
    ]
    column = (column.mask(column.isin(gone)) if listed else column).infer_objects()
    labels = {code: book.name(code) for code in book.labels if code not in gone}
    if not book.is_text and column.dtype == object:
        labels |= {code: book.name(code) for code in column.unique() if isinstance(code, str)}
    return *_with_labels(column, labels, book.is_text), [*gone, *map(book.name, gone)]


def _with_labels(
    column: pd.Series, labels: Mapping[Any, str], is_text: bool
) -> tuple[pd.Series, dict[str, Any]]:
    """Turn codes into levels in code order. A code with no label is a level of its own."""
    if not column.isin(labels).any():
        is_whole = (
            column.dtype.kind in "iuf"
            and column.notna().all()
            and (column % 1 == 0).all()
            and (column.abs() < 2**53).all()
        )
        return (column.astype("int64") if is_whole else column), {}
    found = {*labels, *column.dropna().unique().tolist()} - {""}
    keys = {code: spelling(code) if is_text else code for code in found}
    is_ordered = not is_text or all(isinstance(key, float) for key in keys.values())
    keys = keys if is_ordered else {code: code for code in found}
    codes = sorted(found, key=lambda code: (isinstance(keys[code], str), keys[code], str(code)))
    texts = [cell_text(labels.get(code, code)) for code in codes]
    uses = Counter(texts)
    levels = [
        t if uses[t] == 1 else f"{t} ({cell_text(c)})" for t, c in zip(texts, codes, strict=True)
    ]
    places = pd.Index(codes).get_indexer(column)
    labelled = pd.Categorical.from_codes(places, levels, ordered=is_ordered)
    return pd.Series(labelled, column.index), dict(zip(levels, map(keys.get, codes), strict=True))
