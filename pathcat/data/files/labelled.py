"""SPSS, Stata and SAS files, with their labels and declared missing values."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.codebook import Codebook, MissingRange, decode_column, is_time
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.packages import first_data_set, iconv_name, sas_labels, spss_weight
from pathcat.data.meaning.spelling import cell_text
from pathcat.errors import option

# So many columns with the same value labels are a battery of items; two may be chance. A judgement.
SMALLEST_BATTERY = 3
# What pyreadstat calls a format, where that is not its suffix.
_FORMAT_NAMES = {".zsav": "sav", ".xpt": "xport"}


def read_labelled(file: DataFile, wanted: Sequence[Name] | None) -> pd.DataFrame:
    """Read the wanted columns, with what the file says of them in the frame's attrs.

    "weight" is the name of a saved weight. The others are mappings by column:

    - "labels": the variable label
    - "marks": the level of measurement, such as nominal
    - "batteries": true if several columns share its value labels
    - "codes": the code behind each level
    - "declared": the missing values, in words
    - "dropped": the missing codes that are gone, and their labels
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

    file_format = _FORMAT_NAMES.get(file.suffix, file.suffix.removeprefix("."))
    options = {} if file_format == "por" else {"encoding": iconv_name(file.encoding)}
    # `read` masks the declared missing values and converts dates. `read_raw` does neither, since a
    # date's missing codes are no dates.
    read = partial(getattr(pyreadstat, f"read_{file_format}"), path, **options)
    read_raw = partial(read, disable_datetime_conversion=True)
    if file_format in ("sav", "dta", "sas7bdat"):
        read_raw = partial(read_raw, user_missing=True)

    _, metadata = read_raw(metadataonly=True)
    header = metadata.column_names
    chosen = [(name, header[position]) for name, position in file.choose(header, wanted)]
    file.check_size(metadata.number_rows or 0, len(chosen))
    masked, _ = read(usecols=[stored_name for _, stored_name in chosen])

    # Where the user may keep some missing codes, the column is read again with them.
    to_read_raw = []
    for name, stored_name in chosen:
        if (file.keep_missing or file.listed(name)) and not is_time(masked[stored_name]):
            to_read_raw.append(stored_name)
    raw: Any = {}
    if to_read_raw:
        raw, _ = read_raw(usecols=to_read_raw)

    value_labels = metadata.variable_value_labels or sas_labels(file, metadata)
    label_uses = Counter(tuple(labels.items()) for labels in value_labels.values())
    columns = []
    attrs: dict[str, Any] = {}
    for name, stored_name in chosen:
        labels = {} if is_time(masked[stored_name]) else value_labels.get(stored_name, {})
        codebook = _codebook(metadata, stored_name, labels)
        facts = {
            "labels": metadata.column_names_to_labels.get(stored_name),
            "marks": metadata.variable_measure.get(stored_name, "").replace("unknown", ""),
            "batteries": label_uses[tuple(labels.items())] >= SMALLEST_BATTERY,
        }
        column = raw.get(stored_name, masked[stored_name])
        columns.append(decode_column(file, name, column, codebook, facts, attrs))
    if file_format == "sav":
        weight = spss_weight(file, metadata)
        if weight:
            attrs["weight"] = weight

    frame = pd.concat(columns, axis=1).set_axis([name for name, _ in chosen], axis=1)
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="case")
    frame.attrs = attrs
    return frame


def _codebook(metadata: Any, stored_name: str, labels: Mapping[Any, str]) -> Codebook:
    usable = {code: label for code, label in labels.items() if cell_text(label) and _is_code(code)}
    declared = metadata.missing_ranges.get(stored_name, [])
    missing_ranges = [MissingRange(ends["lo"], ends["hi"]) for ends in declared]
    is_text = metadata.readstat_variable_types[stored_name] == "string"
    return Codebook(usable, missing_ranges, is_text)


def _is_code(code: Any) -> bool:
    """Whether a labelled value is a real code. SPSS and SAS can also label an absent value."""
    if isinstance(code, str):
        return code not in ("", ".")
    return not math.isnan(code)
