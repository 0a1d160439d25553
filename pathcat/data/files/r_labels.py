"""The labels and missing codes that haven, labelled, sjlabelled and foreign keep in R's frames."""

from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd

from pathcat.data.files.codebook import Codebook, MissingRange
from pathcat.data.files.r_objects import RObject
from pathcat.data.meaning.spelling import cell_text, match_key

_STATA_DOT_A = 2_147_483_622  # The code under which Stata labels .a, and read.dta leaves it.


@dataclass(frozen=True)
class RColumn:
    """A column of a frame, with its variable label and its codebook."""

    name: str
    vector: RObject
    label: str
    codebook: Codebook


def labelled_columns(frame: RObject) -> list[RColumn]:
    """Return each column with its labels: its own, or those that foreign keeps with the frame."""
    members = frame.members()
    variable_labels = _variable_labels_of_frame(frame, [name for name, _ in members])
    label_sets = _value_labels_of_frame(frame, len(members))
    columns = []
    for position, (name, vector) in enumerate(members):
        own_label = vector.attribute_values("label")
        label = own_label[0] if own_label else variable_labels.get(name)
        attributes = vector.attributes
        value_labels = attributes.get("labels") or attributes.get("value.labels")
        if value_labels is None and not vector.classes:
            value_labels = label_sets.get(position)
        columns.append(RColumn(name, vector, str(label or ""), _codebook(vector, value_labels)))
    return columns


def _variable_labels_of_frame(frame: RObject, names: list[str]) -> dict[str, str]:
    """Return the labels that read.spss keeps by name, or read.dta by position."""
    by_name = frame.attributes.get("variable.labels")
    if by_name is not None and by_name.is_atomic:
        return dict(zip(by_name.attribute_values("names"), by_name.values(), strict=False))
    by_position = frame.attribute_values("var.labels")
    if len(by_position) != len(names):  # Columns have come or gone since.
        return {}
    return dict(zip(names, by_position, strict=True))


def _value_labels_of_frame(frame: RObject, n_columns: int) -> dict[int, RObject]:
    """Return the value labels that read.dta keeps in one table, by the column's position."""
    table = frame.attributes.get("label.table")
    set_names = frame.attribute_values("val.labels")
    if table is None or len(set_names) != n_columns:
        return {}
    sets = dict(table.members())
    return {position: sets[name] for position, name in enumerate(set_names) if name in sets}


def _codebook(vector: RObject, value_labels: RObject | None) -> Codebook:
    """Read value labels, which are a vector of codes with names; and the declared missing codes."""
    is_text = vector.kind == "STR"
    if "factor" in vector.classes and value_labels is not None:
        is_text = value_labels.kind == "STR"

    labels = {}
    if value_labels is not None and value_labels.is_atomic:
        names = value_labels.attribute_values("names")
        for value, label in zip(with_tags(value_labels.values()).tolist(), names, strict=False):
            code = _as_code(value, is_text)
            if label and code is not None:
                labels[code] = label

    single_codes = [_as_code(value, is_text) for value in vector.attribute_values("na_values")]
    missing_ranges = [MissingRange(code, code) for code in single_codes if code is not None]
    ends = [_as_code(value, is_text) for value in vector.attribute_values("na_range")]
    if len(ends) == 2 and None not in ends:
        missing_ranges.append(MissingRange(*ends))
    return Codebook(labels, missing_ranges, is_text)


def _as_code(value: Any, is_text: bool) -> Any:
    """Return a code in the type of its column, or None. foreign writes numbers as padded text."""
    if pd.isna(value):
        return None
    if is_text:
        return cell_text(value)
    number = match_key(value)
    if not isinstance(number, float):
        return value
    if _STATA_DOT_A <= number < _STATA_DOT_A + len(ascii_lowercase):
        return ascii_lowercase[int(number) - _STATA_DOT_A]
    return number


def with_tags(values: np.ndarray) -> np.ndarray:
    """Put its letter in place of each of haven's tagged NAs, which are Stata's .a to .z.

    The letter is stored in the fifth byte of the NaN, counting from the lowest.
    """
    if values.dtype != float:
        return values
    tags = (values.view(np.uint64) >> np.uint64(32)).astype(np.uint8)
    is_tagged = np.isnan(values) & (tags >= ord("A")) & (tags <= ord("z"))
    if not is_tagged.any():
        return values
    tagged = values.astype(object)
    tagged[is_tagged] = [chr(tag) for tag in tags[is_tagged]]
    return tagged


def codes_of_levels(levels: list[str], codebook: Codebook) -> list[Any]:
    """Return the code behind each level of a factor that has kept value labels, or None for none.

    sjlabelled's as_label() makes the labels the levels, and its as_factor() the codes.
    """
    by_label = {cell_text(label): code for code, label in codebook.labels.items()}
    by_code = {cell_text(code): code for code in codebook.labels}
    texts = [cell_text(level) for level in levels]
    if all(text in by_label for text in texts):
        return [by_label[text] for text in texts]

    codes: list[Any] = []
    for text in texts:
        number = match_key(text)
        if isinstance(number, float) and not codebook.is_text:
            codes.append(number)
        else:
            codes.append(by_code.get(text, by_label.get(text)))
    return codes
