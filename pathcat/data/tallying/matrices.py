"""Refuse a matrix of correlations or covariances that is given as the data."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats
from pathcat.errors import DataError

_MOST_ROWS = 200  # A judgement: a longer frame is taken for data, and costs no further look.
# Rounded entries can leave an eigenvalue below zero, by this share of the least variance.
_EIGENVALUE_TOLERANCE = 0.05  # A judgement.


def refuse_matrix(frame: pd.DataFrame, used: Iterable[pd.Series]) -> None:
    """Raise if the frame's numbers are a covariance matrix, or its `used` columns correlations.

    A file's unused columns are not read, so the `used` ones must be able to show it alone.
    """
    if not 2 <= len(frame) <= _MOST_ROWS:
        return
    columns = [column for column in used if column.dtype.kind in "iuf"]
    if len(columns) < 2:
        return
    values = np.column_stack([column.to_numpy(float, na_value=np.nan) for column in columns])
    matrix = _correlations_among(values)
    if matrix is None:
        matrix = frame.select_dtypes("number").to_numpy(float, na_value=np.nan)
    if matrix.shape[0] == matrix.shape[1] and _is_covariance(matrix):
        raise DataError(
            "These data are a matrix of correlations or covariances, and the measures need the "
            "people themselves. Give a row for each person, or for each cell with its count. For a "
            "linear model by maximum likelihood, pass it through pathcat.from_covariance."
        )


def _correlations_among(values: Floats) -> Floats | None:
    """Return the square block of some columns of a correlation matrix; None if they are not such.

    `values` has the shape (rows, columns). Each column's own row is the one that holds its 1.
    """
    is_one = values == 1
    is_in_range = (np.nan_to_num(np.abs(values)) <= 1).all()
    has_single_ones = (is_one.sum(axis=0) == 1).all()
    if not (is_in_range and has_single_ones):
        return None
    rows = is_one.argmax(axis=0)
    if len(set(rows)) < len(rows):
        return None
    return values[rows]


def _is_covariance(square: Floats) -> bool:
    """Whether a matrix is symmetric, has fractions, and is nearly positive semidefinite.

    It may be written as one triangle, with the other left blank.
    """
    filled = np.where(np.isnan(square), square.T, square)
    if not np.isfinite(filled).all() or not np.allclose(filled, filled.T):
        return False
    if not (filled % 1).any():
        return False
    least_eigenvalue = np.linalg.eigvalsh(filled).min()
    return bool(least_eigenvalue > -_EIGENVALUE_TOLERANCE * np.diag(filled).min())
