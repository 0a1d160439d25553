"""Refuse a matrix of correlations or covariances that is given as the data."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats
from pathcat.errors import DataError

_MOST_ROWS = 200


def refuse_matrix(frame: pd.DataFrame, used: Iterable[pd.Series]) -> None:
    """A file's unused columns are not read, so the `used` ones must be able to show it alone."""
    if not 2 <= len(frame) <= _MOST_ROWS:
        return
    columns = [one for one in used if one.dtype.kind in "iuf"]
    if len(columns) < 2:
        return
    values = np.column_stack([one.to_numpy(float, na_value=np.nan) for one in columns])
    whole = frame.select_dtypes("number").to_numpy(float, na_value=np.nan)
    is_correlation = (np.nan_to_num(np.abs(values)) <= 1).all() and (
        (values == 1).sum(0) == 1
    ).all()
    if is_correlation and len(set(rows := (values == 1).argmax(axis=0))) == len(columns):
        whole = values[rows]
    if whole.shape[0] == whole.shape[1] and _is_covariance(whole):
        raise DataError(
            "These data are a matrix of correlations or covariances, which is not supported: the "
            "measures and their errors need the people themselves. Give a row for each person, or "
            "for each cell with its count."
        )


def _is_covariance(square: Floats) -> bool:
    """It may be written as one triangle."""
    known = np.where(np.isnan(square), square.T, square)
    if not (np.isfinite(known).all() and np.allclose(known, known.T) and (known % 1).any()):
        return False
    return bool(np.linalg.eigvalsh(known).min() > -0.05 * np.diag(known).min())
