"""Read and check the amounts that a tally adds up: counts, weights and replicate weights."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats, Name
from pathcat.data.request import DataRequest
from pathcat.errors import DataError, option

NEARLY_WHOLE = 1e-12  # The relative rounding error that a whole number may have, as 0.07 * 100 has.


class RowAmounts(NamedTuple):
    """What each row adds to a tally. Every array has the shape (rows,)."""

    sums: dict[str, Floats]  # Keyed as in `Counted`. With no "count", each row counts once.
    whole: bool  # Whether the counts are whole numbers.
    replicate_weights: list[Floats]


def row_amounts(
    columns: Mapping[Name, pd.Series], request: DataRequest, repeats: Floats | None
) -> RowAmounts:
    """Find what each row adds to each sum. A row stands for `repeats` rows that are alike."""
    sums = {}
    whole = True
    if repeats is not None:
        sums["count"] = repeats
    if request.counts is not None:
        counts = _checked_amounts(columns[request.counts], request.counts, "counts")
        whole = bool(np.allclose(counts, np.round(counts), rtol=NEARLY_WHOLE, atol=0))
        if whole:
            counts = np.round(counts)
        sums["count"] = counts * sums.get("count", 1.0)
    count = sums.get("count", 1.0)

    if request.weights is not None:
        weights = _checked_amounts(columns[request.weights], request.weights, "weights")
        is_blank = np.isnan(weights)
        if is_blank.any():
            weights = np.nan_to_num(weights)
            sums["unweighted"] = is_blank * count
        sums["weight"] = weights * count
        sums["square"] = weights * sums["weight"]
        sums["weighted"] = (weights > 0) * count

    replicate_weights = [_as_numbers(columns[name]) for name in request.replicate_columns]
    if replicate_weights:
        is_in_a_replicate = functools.reduce(np.logical_or, replicate_weights)
        sums["unreplicated"] = sums["weighted"] * ~is_in_a_replicate
    for number, weights in enumerate(replicate_weights):
        sums[f"replicate_{number}"] = weights * count
        sums[f"replicate_square_{number}"] = weights * sums[f"replicate_{number}"]
    return RowAmounts(sums, whole, replicate_weights)


def bad_amounts(name: Name, role: str, problem: str) -> DataError:
    """Return the error for counts or weights that cannot be added up."""
    return DataError(
        f"The column {name!r}, given as {option(role)}, has {problem}. "
        f"The {role} must be finite numbers, zero or more: correct or remove those rows."
    )


def _as_numbers(column: pd.Series) -> Floats:
    """Read a column as floats, with NaN for whatever is no number."""
    if column.dtype.kind == "O":
        column = column.astype(object)
    numbers = pd.to_numeric(column, errors="coerce")
    return numbers.to_numpy(dtype=float, na_value=np.nan)


def _checked_amounts(column: pd.Series, name: Name, role: str) -> Floats:
    """Read a column of "counts" or "weights", and name a row that cannot be added up."""
    values = _as_numbers(column)
    is_blank = column.isna().to_numpy() if column.dtype.kind == "O" else np.isnan(values)
    problems = {}
    if role == "counts":  # A blank weight is judged later, since its row may not be used.
        problems["a missing value"] = is_blank
    problems["a value that is no number"] = np.isnan(values) & ~is_blank
    problems["an infinite value"] = np.isinf(values)
    problems["a negative value"] = values < 0
    for problem, has_problem in problems.items():
        if has_problem.any():
            row = int(has_problem.argmax())
            place = f"{column.index.name or 'row'} {column.index[row]}"
            if "file" in column.attrs:
                place += f" of {column.attrs['file']!r}"
            raise bad_amounts(name, role, f"{problem} ({column.iloc[row]}) in {place}")
    return values
