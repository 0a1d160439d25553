"""Least squares on the indicators of variables, under any weights of the cells.

A variable of k levels is k - 1 orthonormal contrasts of its indicators, so no level is singled out.
Weights have a row for each table, and so do the results.
"""

from collections.abc import Sequence

import numpy as np

from pathcat.basics.arrays import Floats, blocks
from pathcat.logits.predictors import contrasts
from pathcat.logits.terms import products
from pathcat.measures.table import Column

_COLLINEAR = 1e-11


def _contrasts_of(columns: Sequence[Column], cells: int) -> Floats:
    parts = (contrasts(len(column.scores)).take(column.codes, 1) for column in columns)
    return np.vstack([np.zeros((0, cells)), *parts])


class IndicatorRegression:
    """The regression of the `outcomes` on the `parents`, of which there may be none."""

    def __init__(self, parents: Sequence[Column], outcomes: Sequence[Column]) -> None:
        self._values = _contrasts_of([*parents, *outcomes], len(outcomes[0].codes))
        self._split = sum(len(parent.scores) - 1 for parent in parents)
        self._first = len(outcomes[0].scores) - 1
        self._last = len(outcomes[-1].scores) - 1

    def _solve(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """The covariances of all the contrasts, the inverse of the parents', and the slopes."""
        values, k = self._values, self._split
        shares = weights / weights.sum(axis=1, keepdims=True)
        moments = np.zeros((len(shares), len(values), len(values)))
        for block in blocks(values.shape[1], len(values) ** 2 if len(shares) > 1 else len(values)):
            part = values[:, block]
            if len(shares) == 1:
                moments += (part * shares[0, block]) @ part.T
            else:
                moments += (shares[:, block] @ products(part, part).T).reshape(moments.shape)
        means = shares @ values.T
        moments -= means[:, :, None] * means[:, None]
        variances, axes = np.linalg.eigh(moments[:, :k, :k])
        inverted = (variances > _COLLINEAR) / np.maximum(variances, _COLLINEAR)
        inverse = (axes * inverted[:, None]) @ axes.swapaxes(1, 2)
        return moments, inverse, inverse @ moments[:, :k, k:]

    def slopes(self, weights: Floats) -> Floats:
        """A row for each contrast of the parents, and a column for each of the outcomes."""
        return self._solve(weights)[-1]

    def residual_covariance(self, weights: Floats) -> Floats:
        """What the parents leave of the covariance of the first outcome with the last."""
        (moments, _, slopes), k = self._solve(weights), self._split
        left = moments[:, k:, k:] - moments[:, k:, :k] @ slopes
        return left[:, : self._first, left.shape[2] - self._last :]

    def _residuals(self, weight: Floats) -> tuple[Floats, Floats]:
        """Each cell's leverage on the slopes, and its residuals."""
        _, (inverse,), (slopes,) = self._solve(weight[None])
        centred = self._values - (self._values @ weight / weight.sum())[:, None]
        parents, outcomes = np.split(centred, [self._split])
        return inverse @ parents, outcomes - slopes.T @ parents

    def influence_on_slopes(self, weight: Floats) -> Floats:
        """A row of the cells' influences for each slope."""
        return products(*self._residuals(weight)) / weight.sum()

    def influence_on_covariance(self, weight: Floats) -> Floats:
        """The same for the residual covariance, which least squares makes stationary."""
        _, residuals = self._residuals(weight)
        first, last = residuals[: self._first], residuals[len(residuals) - self._last :]
        return products(first, last) / weight.sum()

    def slack(self, weight: Floats) -> Floats:
        """A projection on the changes of the slopes that would change no fitted value."""
        (moments,), (inverse,), _ = self._solve(weight[None])
        projection = np.eye(self._split) - inverse @ moments[: self._split, : self._split]
        return projection * (np.abs(projection) > 1e-6)
