"""Imputations that were made elsewhere, and are stacked in one table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics import formatting
from pathcat.basics.arrays import Bools, Name
from pathcat.data.meaning.spelling import match_key
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.data.tallying.inputs import columns_of, load
from pathcat.errors import DataError, listing, option

_NUMBERING_COLUMN = "imputation (from the list)"


def stack_imputations(
    parts: Sequence[Any], request: DataRequest
) -> tuple[pd.DataFrame, DataRequest]:
    """Put a list of frames or paths into one frame, with a column that numbers them."""
    for name in ("imputations", "impute"):
        if getattr(request, name) is not None:
            raise DataError(f"A list of data sets is imputed already. Leave out {option(name)}.")
    if len(parts) < 2 or isinstance(parts[0], list | tuple | dict | int | float):
        raise DataError(
            "A list is taken as imputations, and needs two or more frames or paths. For one data "
            "set, give the frame or the path itself."
        )
    frames = [_load_numbered(part, number, request) for number, part in enumerate(parts, start=1)]
    stack = pd.concat(frames, ignore_index=True)
    for name in stack:
        # Pandas drops the categorical type of a column whose levels differ between the frames.
        was_ordered = getattr(frames[0][name].dtype, "ordered", False)
        if was_ordered and stack[name].dtype != "category" and name not in request.orders:
            raise DataError(
                f"The imputations declare different levels for {name!r}. Give them the same, or "
                f"list them all in {option('order')}."
            )
    stack.attrs = frames[0].attrs
    return stack, replace(request, imputations=_NUMBERING_COLUMN)


def _load_numbered(part: Any, number: int, request: DataRequest) -> pd.DataFrame:
    """Load the requested columns of one imputation, and add a column with its number."""
    frame = load(part, request)
    resolved = request.resolved(frame.columns, warns=False)
    names = tuple(dict.fromkeys((*resolved.columns, *resolved.mentioned)))
    numbered = pd.DataFrame(columns_of(frame, names)).assign(**{_NUMBERING_COLUMN: number})
    numbered.attrs = frame.attrs
    return numbered


def imputations_in(counted: Counted, request: DataRequest) -> list[Bools]:
    """Mark the rows of each imputation, leaving out the original data."""
    name = request.imputations
    if counted.is_missing(name).any():
        raise DataError(f"{name!r} is missing in some rows. Give each its imputation's number.")
    column = counted.columns[name]
    counts = counted.sums["count"]
    numbers = _imputation_numbers(counted, name)
    rows = {code: column.codes == code for code in numbers}
    labels = column.values.tolist()
    check_same_size(
        {labels[code]: counts[rows[code]].sum() for code in numbers},
        f"The imputations of {name!r} differ in size",
        "Each must hold every person; in Stata, run mi convert flong first.",
    )

    gaps_per_row = sum(
        counted.is_missing(answer, request.missing_codes(answer)) for answer in request.answers
    )
    n_gaps = {code: counts @ (gaps_per_row * rows[code]) for code in numbers}
    fewest_gaps = min(n_gaps.values())
    imputations = []
    for code, number in numbers.items():
        # Some programs number imputations from 0, so that is the original only if it has gaps.
        is_zero_with_gaps = number == 0 and n_gaps[code] > fewest_gaps
        is_original = is_zero_with_gaps or str(number).startswith("original")
        if not is_original:
            imputations.append(rows[code])
    if len(imputations) < 2:
        raise DataError(
            f"{name!r} numbers {len(imputations)} imputation, and pooling needs two or more. Leave "
            f"out {option('imputations')}, or make more."
        )
    return imputations


def _imputation_numbers(counted: Counted, name: Name) -> dict[int, Any]:
    """Map each code that occurs to its imputation's number or text, sorted with numbers first."""
    column = counted.columns[name]
    file_codes = counted.file_codes.get(name, {})
    numbers = {}
    for code in np.unique(column.codes).tolist():
        value = column.values[code]
        numbers[code] = match_key(file_codes.get(value, value))
    in_order = sorted(numbers, key=lambda code: (isinstance(numbers[code], str), numbers[code]))
    return {code: numbers[code] for code in in_order}


def check_same_size(sizes: dict[Any, float], problem: str, remedy: str) -> None:
    """Refuse imputations whose sizes differ by more than rounding, and name one of each size."""
    values = list(sizes.values())
    if np.allclose(values, values[0], rtol=1e-9):
        return
    first_of_size: dict[float, Any] = {}
    for label, size in sizes.items():
        first_of_size.setdefault(size, label)
    examples = [f"{label} has {formatting.count(size)}" for size, label in first_of_size.items()]
    raise DataError(f"{problem}: {listing(sorted(examples), most=4)}. {remedy}")
