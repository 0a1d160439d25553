"""A covariance matrix as data."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from pathcat.basics.arrays import Floats, Name
from pathcat.data.meaning.variable import MOST_LEVELS
from pathcat.errors import DataError, listing

COUNT = "pathcat_count"  # The column that counts the rows which stand for a matrix.
_FEWEST_ROWS = 50  # Well past `MOST_LEVELS`, so that every column is read as a measurement.
_ROUNDING = 1e-8  # Of a correlation. The two triangles may differ by so much.
_SINGULAR = 1e-9  # An eigenvalue of the correlation matrix that is zero but for rounding.
_AT_FAULT = 0.1  # A variable is named if it has this weight in that eigenvector.


@dataclass(frozen=True, eq=False)
class Covariances:
    """The covariance `matrix` of `n` people, with the divisor n - 1, and any `means`."""

    matrix: pd.DataFrame
    n: int
    means: pd.Series | None = None

    def rows(self, seed: int = 0) -> pd.DataFrame:
        """Return made-up rows that have exactly these moments, with their counts in `COUNT`.

        Random values are centred and made uncorrelated, and then multiplied by a root of the
        matrix. Nothing else about them means anything.
        """
        n_variables = len(self.matrix)
        n_rows = min(self.n, max(2 * n_variables, _FEWEST_ROWS))
        counts = self.n // n_rows + (np.arange(n_rows) < self.n % n_rows)
        values = np.random.default_rng(seed).normal(size=(n_rows, n_variables))
        values -= counts @ values / self.n
        roots = np.sqrt(counts / (self.n - 1))[:, None]
        orthonormal, _ = np.linalg.qr(roots * values)
        values = (orthonormal / roots) @ linalg.cholesky(self.matrix.to_numpy())
        if self.means is not None:
            values += self.means.to_numpy()
        return pd.DataFrame(values, columns=self.matrix.columns).assign(**{COUNT: counts})


def from_covariance(matrix: pd.DataFrame, n: int, means: Any = None) -> Covariances:
    """Turn a published covariance matrix into data for `fit`, by maximum likelihood.

    The results are those of lavaan's ``sample.cov=``. Whatever needs the people's own answers is
    refused: other estimators and measures, groups, designs, products, and the tables made of those.

    Parameters
    ----------
    matrix : DataFrame
        The covariances, with the usual divisor n - 1, and the variables' names on its columns. One
        triangle may be blank. Correlations are taken as the covariances of standardised variables.
    n : int
        The number of people.
    means : mapping, Series or list, optional
        Each variable's mean, by name or in the order of the columns. A model of the means, such as
        a growth curve, needs them.

    Returns
    -------
    Covariances
        Pass it to `fit` as its `data`.

    Examples
    --------
    >>> import pandas as pd
    >>> import pathcat
    >>> matrix = pd.DataFrame([[4.0, None], [1.0, 2.0]], index=["x", "y"], columns=["x", "y"])
    >>> data = pathcat.from_covariance(matrix, n=200)
    >>> pathcat.fit("y ~ x", data).edges()[["estimate", "std_error"]].round(3)
       estimate  std_error
    0      0.25      0.047
    """
    names = _names(matrix)
    values = _symmetric(matrix, names)
    _check_positive_definite(values, names)
    is_whole = isinstance(n, numbers.Real) and float(n).is_integer()
    fewest = max(len(names), MOST_LEVELS) + 1  # Fewer would be read as a few ordered answers.
    if not is_whole or n < fewest:
        raise DataError(
            f"n is {n!r}, but must be the number of people: a whole number, and for this matrix "
            f"at least {fewest}."
        )
    checked = pd.DataFrame(values, index=matrix.columns, columns=matrix.columns)
    return Covariances(checked, int(n), None if means is None else _means(means, names))


def _names(matrix: Any) -> list[Name]:
    if not isinstance(matrix, pd.DataFrame) or isinstance(matrix.columns, pd.RangeIndex):
        raise DataError(
            "The matrix needs its variables' names. Give it as a DataFrame, as in "
            "pd.DataFrame(values, index=names, columns=names)."
        )
    names = matrix.columns.tolist()
    if len(matrix) != len(names) or len(names) < 2:
        raise DataError(
            f"The matrix has {len(matrix)} rows and {len(names)} columns, but must be square, of "
            "two or more variables. Move any column of names into the index, and give any means "
            "in means=."
        )
    repeated = [name for name in names if names.count(name) > 1]
    if repeated:
        raise DataError(f"The matrix has two columns called {repeated[0]!r}. Rename one.")
    if not isinstance(matrix.index, pd.RangeIndex) and matrix.index.tolist() != names:
        raise DataError(
            f"The matrix has the rows {listing(matrix.index)}, but the columns {listing(names)}. "
            "Give both the same names, in the same order."
        )
    return names


def _symmetric(matrix: pd.DataFrame, names: list[Name]) -> Floats:
    """Return the whole matrix, with a blank entry taken from the other triangle."""
    try:
        values = matrix.mask(matrix.isin([""])).to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise DataError(
            "The matrix must hold numbers only. Take out any stars, dashes or brackets."
        ) from None
    values = np.where(np.isnan(values), values.T, values)
    lacking = np.argwhere(~np.isfinite(values))
    if len(lacking) > 0:
        first, second = (names[index] for index in lacking[0])
        raise DataError(
            f"The matrix has no number for {first!r} with {second!r}. Fill in the diagonal and "
            "one whole triangle."
        )
    variances = np.diag(values)
    if (variances <= 0).any():
        raise DataError(
            f"The variance of {names[variances.argmin()]!r} is {variances.min():g}, but must be "
            "positive. Check the diagonal."
        )
    gaps = np.abs(values - values.T) / np.sqrt(np.outer(variances, variances))
    if gaps.max() > _ROUNDING:
        i, j = np.unravel_index(gaps.argmax(), gaps.shape)
        raise DataError(
            f"The matrix is not symmetric: {names[i]!r} with {names[j]!r} is both "
            f"{values[i, j]:g} and {values[j, i]:g}. Correct one, or leave one triangle blank: "
            "NaN, and not 0."
        )
    return (values + values.T) / 2


def _check_positive_definite(values: Floats, names: list[Name]) -> None:
    sd = np.sqrt(np.diag(values))
    sizes, axes = np.linalg.eigh(values / np.outer(sd, sd))
    if sizes[0] < _SINGULAR:
        at_fault = [names[index] for index in np.flatnonzero(np.abs(axes[:, 0]) > _AT_FAULT)]
        raise DataError(
            f"The matrix is not positive definite: the covariances of {listing(at_fault or names)} "
            "are impossible together, or one of them follows from the rest. Check those entries "
            "and the diagonal, or leave one variable out."
        )


def _means(means: Any, names: list[Name]) -> pd.Series:
    """Return a mean for each name. A list has them in order."""
    try:
        given = pd.Series(means, dtype=float)
    except (TypeError, ValueError):
        raise DataError("means must hold a number for each variable.") from None
    if isinstance(given.index, pd.RangeIndex):
        if len(given) != len(names):
            raise DataError(
                f"There are {len(given)} means for {len(names)} variables. Give one for each."
            )
        given = given.set_axis(names)
    lacking = [name for name in names if not np.isfinite(given.get(name, np.nan))]
    if lacking:
        raise DataError(f"means has none for {listing(lacking)}. Give one for each variable.")
    return given[names]
