"""What a logit is fitted to: a design matrix, with an outcome and a weight for each cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pathcat.basics.arrays import Floats, Ints, blocks


@dataclass(frozen=True, eq=False)
class LogitData:
    """The data of one model. Its design matrix X is `absorbed` stacked on top of `terms`.

    X is (n_terms, n_cells), and has no row for the intercept.

    Attributes
    ----------
    terms : (n_dense, n_cells)
        The dense rows of X.
    outcome : (n_cells,)
        Each cell's level of the outcome. Every level occurs.
    weight : (n_cells,)
        The number of observations that each cell stands for.
    penalty : (n_terms,)
        The ridge of each row of X, the absorbed ones first.
    absorbed : (n_terms - n_dense, n_cells), optional
        The sparse rows of X: indicators of many levels. They are estimated like any other term,
        and not swept out as absorbed fixed effects would be.
    shapes : (n_shapes, n_levels), optional
        The ways in which a term can change the chances of the levels; see `Multinomial`.
    """

    terms: Floats
    outcome: Ints
    weight: Floats
    penalty: Floats
    absorbed: sparse.csr_array | None = None
    shapes: Floats | None = None

    @cached_property
    def totals(self) -> Floats:
        """The weight at each level of the outcome, as (n_levels,)."""
        return np.bincount(self.outcome, self.weight)

    @property
    def n_levels(self) -> int:
        """The number of levels of the outcome."""
        return len(self.totals)

    @property
    def n_terms(self) -> int:
        """The number of rows of X, dense or absorbed."""
        return len(self.penalty)

    def linear(self, slopes: Floats) -> Floats:
        """Return the linear predictor, slopes @ X: (..., n_terms) gives (..., n_cells)."""
        if self.absorbed is None:
            return slopes @ self.terms
        n_absorbed = self.absorbed.shape[0]
        return slopes[..., n_absorbed:] @ self.terms + slopes[..., :n_absorbed] @ self.absorbed

    def sums(self, values: Floats) -> Floats:
        """Return values @ Xᵀ, with no weights: (..., n_cells) gives (..., n_terms)."""
        dense = values @ self.terms.T
        if self.absorbed is None:
            return dense
        absorbed = (self.absorbed @ values.T).T
        return np.concatenate([absorbed, dense], axis=-1)

    def cross_products(self, weight: Floats) -> Floats:
        """Return X diag(weight) Xᵀ, as (n_terms, n_terms). The weights may have either sign."""
        dense = self._dense_cross_products(weight)
        if self.absorbed is None:
            return dense
        weighted = self.absorbed.multiply(weight).tocsr()
        mixed = weighted @ self.terms.T
        absorbed = (weighted @ self.absorbed.T).toarray()
        return np.block([[absorbed, mixed], [mixed.T, dense]])

    def _dense_cross_products(self, weight: Floats) -> Floats:
        n_dense = len(self.terms)
        total = np.zeros((n_dense, n_dense))
        sign = _common_sign(weight)
        for block in blocks(len(weight), n_dense):
            terms = self.terms[:, block]
            if sign is None:
                total += (terms * weight[block]) @ terms.T
            else:  # A matrix times its own transpose takes half the work.
                rooted = terms * np.sqrt(sign * weight[block])
                total += sign * (rooted @ rooted.T)
        return total


def _common_sign(values: Floats) -> int | None:
    """Return 1 if no value is negative, -1 if none is positive, and None if signs are mixed."""
    if values.min(initial=0) >= 0:
        return 1
    if values.max() <= 0:
        return -1
    return None
