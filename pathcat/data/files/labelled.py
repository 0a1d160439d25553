"""SPSS, Stata and SAS files, with their labels and declared missing values."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pathcat.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.header import cell_text
from pathcat.errors import option


def read_labelled(file: DataFile, wanted: Sequence[Name] | None) -> pd.DataFrame:
    """The columns, with "labels" and the "codes" behind their levels in the frame's attrs."""
    import pyreadstat

    reader = {".zsav": "sav", ".xpt": "xport"}.get(file.suffix, file.suffix[1:])
    read, path = getattr(pyreadstat, f"read_{reader}"), str(file.path)
    options = {} if reader == "por" else {"encoding": file.encoding}
    try:
        declared = {"user_missing": True} if reader == "sav" else {}
        _, about = read(path, metadataonly=True, **options, **declared)
        chosen = [
            (name, about.column_names[at]) for name, at in file.choose(about.column_names, wanted)
        ]
        file.check_size(about.number_rows or 0, len(chosen))
        stored, _ = read(path, usecols=[column for _, column in chosen], **options)
        value_labels = about.variable_value_labels or _catalog(file, about)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise file.error(
            f"it is damaged, or not a {file.suffix} file ({error}). Save it again; if its text is "
            f"at fault, read it with {option('encoding')}."
        ) from error
    frame = stored[[column for _, column in chosen]].set_axis([name for name, _ in chosen], axis=1)
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="case")
    codes = {}
    for name, column in chosen:
        labels = _answers(value_labels.get(column, {}), about.missing_ranges.get(column, []))
        frame[name], codes[name] = _with_labels(frame[name], labels)
    titles = {name: about.column_names_to_labels.get(column) for name, column in chosen}
    frame.attrs["labels"] = {name: title for name, title in titles.items() if title}
    frame.attrs["codes"] = {name: found for name, found in codes.items() if found}
    return frame


def _catalog(file: DataFile, about: Any) -> dict[str, Mapping[Any, str]]:
    """SAS keeps its value labels in a catalog beside the data."""
    import pyreadstat

    places = [file.path.with_suffix(".sas7bcat"), file.path.with_name("formats.sas7bcat")]
    path = next((place for place in places if place.is_file()), None)
    if file.suffix != ".sas7bdat" or path is None:
        return {}
    formats = pyreadstat.read_sas7bcat(str(path), encoding=file.encoding)[1].value_labels
    return {column: formats.get(name, {}) for column, name in about.variable_to_label.items()}


def _answers(labels: Mapping[Any, str], missing: Sequence[Mapping[str, Any]]) -> dict[Any, str]:
    """The labels of the codes that are not declared missing."""
    return {
        code: label
        for code, label in labels.items()
        if cell_text(label) and not any(span["lo"] <= code <= span["hi"] for span in missing)
    }


def _with_labels(column: pd.Series, labels: Mapping[Any, str]) -> tuple[pd.Series, dict[str, Any]]:
    """Turn codes into levels in code order. A code with no label is a level of its own."""
    column = column.infer_objects()
    is_numeric = column.dtype.kind in "iuf"
    # Among numbers, a text code is one of Stata's or SAS's lettered missing values.
    labels = {code: label for code, label in labels.items() if isinstance(code, str) != is_numeric}
    if not column.isin(labels).any():
        is_whole = (
            is_numeric
            and column.notna().all()
            and (column % 1 == 0).all()
            and (column.abs() < 2**53).all()
        )
        return (column.astype("int64") if is_whole else column), {}
    codes = sorted({*labels, *column.dropna().unique().tolist()} - {""})
    texts = [cell_text(labels.get(code, code)) for code in codes]
    uses = Counter(texts)
    levels = [
        t if uses[t] == 1 else f"{t} ({cell_text(c)})" for t, c in zip(texts, codes, strict=True)
    ]
    places = pd.Index(codes).get_indexer(column)
    labelled = pd.Categorical.from_codes(places, levels, ordered=is_numeric)
    return pd.Series(labelled, column.index), dict(zip(levels, codes, strict=True))
