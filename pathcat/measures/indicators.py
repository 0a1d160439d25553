"""Least squares on the indicators of variables, under any weights of the cells.

A variable of k levels is k - 1 orthonormal contrasts of its indicators, so no level is singled out.
`weights` has the shape (tables, cells), and its results have a leading axis of tables. `weight` is
one table, of shape (cells,). See "Exact shares" in docs/formulas.md.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, blocks
from pathcat.logits.predictors import contrasts
from pathcat.logits.terms import products
from pathcat.measures.table import Column

# Both are judgements: well above rounding error, and below what data give.
_COLLINEAR = 1e-11  # An eigenvalue of the parents' covariance up to this counts as zero.
_PROJECTION_NOISE = 1e-6  # So does an entry of a projection matrix up to this.


def _contrasts_of(columns: Sequence[Column], n_cells: int) -> Floats:
    """Return the cells' values on the contrasts of every column, with shape (contrasts, cells)."""
    rows = [np.zeros((0, n_cells))]
    for column in columns:
        rows.append(contrasts(len(column.scores)).take(column.codes, 1))
    return np.vstack(rows)


class _Solution(NamedTuple):
    """Least squares in each table, for p contrasts of the parents and q of the outcomes."""

    covariance: Floats  # Of all the contrasts: (tables, p + q, p + q).
    inverse: Floats  # The pseudo-inverse of the parents' covariance: (tables, p, p).
    slopes: Floats  # (tables, p, q).


class IndicatorRegression:
    """The regression of the `outcomes` on the `parents`, of which there may be none.

    Below, x stands for the contrasts of the parents, y for those of the outcomes, and S for a
    covariance matrix.
    """

    def __init__(self, parents: Sequence[Column], outcomes: Sequence[Column]) -> None:
        self._values = _contrasts_of([*parents, *outcomes], len(outcomes[0].codes))
        # The numbers of contrasts: of all the parents, of the first outcome and of the last.
        self._n_predictors = sum(len(parent.scores) - 1 for parent in parents)
        self._n_first = len(outcomes[0].scores) - 1
        self._n_last = len(outcomes[-1].scores) - 1

    def _covariance(self, weights: Floats) -> Floats:
        """Return the weighted covariance matrix of all the contrasts, in each table."""
        values = self._values
        n_contrasts, n_cells = values.shape
        n_tables = len(weights)
        shares = weights / weights.sum(axis=1, keepdims=True)
        moments = np.zeros((n_tables, n_contrasts, n_contrasts))
        numbers_per_cell = n_contrasts**2 if n_tables > 1 else n_contrasts
        for block in blocks(n_cells, numbers_per_cell):
            part = values[:, block]
            if n_tables == 1:
                moments += (part * shares[0, block]) @ part.T
            else:
                moments += (shares[:, block] @ products(part, part).T).reshape(moments.shape)
        means = shares @ values.T
        moments -= means[:, :, None] * means[:, None]
        return moments

    def _solve(self, weights: Floats) -> _Solution:
        """Solve the normal equations with a pseudo-inverse, since parents may be collinear."""
        p = self._n_predictors
        covariance = self._covariance(weights)
        # Not a plain solve: an empty level makes Sxx singular, and the influences need the inverse.
        eigenvalues, eigenvectors = np.linalg.eigh(covariance[:, :p, :p])
        reciprocals = (eigenvalues > _COLLINEAR) / np.maximum(eigenvalues, _COLLINEAR)
        inverse = (eigenvectors * reciprocals[:, None]) @ eigenvectors.swapaxes(1, 2)
        slopes = inverse @ covariance[:, :p, p:]
        return _Solution(covariance, inverse, slopes)

    def slopes(self, weights: Floats) -> Floats:
        """Return Sxx⁻¹ Sxy, with shape (tables, parents' contrasts, outcomes' contrasts)."""
        return self._solve(weights).slopes

    def residual_covariance(self, weights: Floats) -> Floats:
        """Return the covariance of the first outcome's residuals with the last one's.

        It is a block of Syy - Syx Sxx⁻¹ Sxy, with shape (tables, first's contrasts, last's).
        """
        p = self._n_predictors
        covariance, _, slopes = self._solve(weights)
        residual = covariance[:, p:, p:] - covariance[:, p:, :p] @ slopes
        start_of_last = residual.shape[2] - self._n_last
        return residual[:, : self._n_first, start_of_last:]

    def _leverage_and_residuals(self, weight: Floats) -> tuple[Floats, Floats]:
        """Return Sxx⁻¹ (x - mean), and the residuals of y. Each has a column for each cell."""
        solution = self._solve(weight[None])
        means = self._values @ weight / weight.sum()
        centred = self._values - means[:, None]
        parents, outcomes = np.split(centred, [self._n_predictors])
        leverage = solution.inverse[0] @ parents
        residuals = outcomes - solution.slopes[0].T @ parents
        return leverage, residuals

    def influence_on_slopes(self, weight: Floats) -> Floats:
        """Return the influences Sxx⁻¹ (x - mean) · residual / n, with shape (slopes, cells)."""
        leverage, residuals = self._leverage_and_residuals(weight)
        return products(leverage, residuals) / weight.sum()

    def influence_on_covariance(self, weight: Floats) -> Floats:
        """Return the influences on the residual covariance, with shape (entries, cells).

        Each is the product of two residuals, over n. Least squares makes the covariance stationary
        in the slopes, so they add no term.
        """
        _, residuals = self._leverage_and_residuals(weight)
        first = residuals[: self._n_first]
        last = residuals[len(residuals) - self._n_last :]
        return products(first, last) / weight.sum()

    def null_space_projection(self, weight: Floats) -> Floats:
        """Return I - Sxx⁻¹ Sxx, the projection on the null space of the parents' covariance.

        That space holds the changes of the slopes that would change no fitted value.
        """
        p = self._n_predictors
        solution = self._solve(weight[None])
        projection = np.eye(p) - solution.inverse[0] @ solution.covariance[0, :p, :p]
        return projection * (np.abs(projection) > _PROJECTION_NOISE)
