"""Imputations that were made elsewhere, and are stacked in one table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics import formatting
from pathcat.basics.arrays import Bools
from pathcat.data.meaning.spelling import spelling
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.data.tallying.inputs import columns_of, load
from pathcat.errors import DataError, listing, option

_NUMBER = "imputation (from the list)"


def stacked(parts: Sequence[Any], request: DataRequest) -> tuple[pd.DataFrame, DataRequest]:
    """Put a list of frames or paths into one frame, with a column that numbers them."""
    for name in ("imputations", "impute"):
        if getattr(request, name) is not None:
            raise DataError(f"A list of data sets is imputed already. Leave out {option(name)}.")
    if len(parts) < 2 or isinstance(parts[0], list | tuple | dict | int | float):
        raise DataError(
            "A list is taken as imputations, and needs two or more frames or paths. For one data "
            "set, give the frame or the path itself."
        )
    frames = []
    for number, part in enumerate(parts, start=1):
        frame = load(part, request)
        found = request.resolved(frame.columns, warns=False)
        columns = columns_of(frame, tuple(dict.fromkeys((*found.columns, *found.mentioned))))
        frames.append(pd.DataFrame(columns).assign(**{_NUMBER: number}))
        frames[-1].attrs = frame.attrs
    whole = pd.concat(frames, ignore_index=True)
    for name in whole:
        was_ordered = getattr(frames[0][name].dtype, "ordered", False)
        if was_ordered and whole[name].dtype != "category" and name not in request.orders:
            raise DataError(
                f"The imputations declare different levels for {name!r}. Give them the same, or "
                f"list them all in {option('order')}."
            )
    whole.attrs = frames[0].attrs
    return whole, replace(request, imputations=_NUMBER)


def imputations_in(counted: Counted, request: DataRequest) -> list[Bools]:
    """Mark the rows of each imputation, leaving out the original data."""
    name = request.imputations
    if counted.absent(name).any():
        raise DataError(f"{name!r} is missing in some rows. Give each its imputation's number.")
    column, codes = counted.columns[name], counted.file_codes.get(name, {})
    used = np.unique(column.codes)
    keys = {at: spelling(codes.get(column.values[at], column.values[at])) for at in used.tolist()}
    ranked = sorted(keys, key=lambda at: (isinstance(keys[at], str), keys[at]))
    rows = {at: column.codes == at for at in ranked}
    same_size(
        {column.values.tolist()[at]: counted.sums["count"][rows[at]].sum() for at in ranked},
        f"The imputations of {name!r} differ in size",
        "Each must hold every person; in Stata, run mi convert flong first.",
    )
    gaps = sum(counted.absent(v, request.missing_codes(v)) for v in request.answers)
    lacking = {at: counted.sums["count"] @ (gaps * rows[at]) for at in ranked}
    # Some programs number their imputations from 0, so that is the original only if it has gaps.
    is_original = {at: keys[at] == 0 and lacking[at] > min(lacking.values()) for at in ranked}
    imputed = [
        at for at in ranked if not is_original[at] and not str(keys[at]).startswith("original")
    ]
    if len(imputed) < 2:
        raise DataError(
            f"{name!r} numbers {len(imputed)} imputation, and pooling needs two or more. Leave out "
            f"{option('imputations')}, or make more."
        )
    return [rows[at] for at in imputed]


def same_size(sizes: dict[Any, float], problem: str, remedy: str) -> None:
    """Refuse imputations whose sizes differ."""
    if not np.allclose(list(sizes.values()), next(iter(sizes.values())), rtol=1e-9):
        kinds = {size: key for key, size in reversed(sizes.items())}
        found = (f"{key} has {formatting.count(size)}" for size, key in kinds.items())
        raise DataError(f"{problem}: {listing(sorted(found), 4)}. {remedy}")
