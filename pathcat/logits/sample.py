"""What a logit is fitted to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pathcat.basics.arrays import Floats, Ints, blocks


@dataclass(frozen=True, eq=False)
class Sample:
    """A row of `terms` for each term, and each cell's `outcome` and `weight`.

    Indicators of many levels are `absorbed`: they are sparse rows, whose coefficients come first.
    `penalty` is each term's ridge. Every level of the outcome occurs, and `shapes` may say in which
    ways a term can change their chances.
    """

    terms: Floats
    outcome: Ints
    weight: Floats
    penalty: Floats
    absorbed: sparse.csr_array | None = None
    shapes: Floats | None = None

    @cached_property
    def totals(self) -> Floats:
        """The weight at each level of the outcome."""
        return np.bincount(self.outcome, self.weight)

    def linear(self, slopes: Floats) -> Floats:
        """Each cell's sum of terms times slopes, which run along the last axis."""
        if self.absorbed is None:
            return slopes @ self.terms
        size = self.absorbed.shape[0]
        return slopes[..., size:] @ self.terms + slopes[..., :size] @ self.absorbed

    def sums(self, values: Floats) -> Floats:
        """Each term's sum of products with the cells' values, which run along the last axis."""
        dense = values @ self.terms.T
        if self.absorbed is None:
            return dense
        return np.concatenate([(self.absorbed @ values.T).T, dense], axis=-1)

    def cross_products(self, weight: Floats) -> Floats:
        """Those of the terms, under these weights."""
        dense = np.zeros((len(self.terms),) * 2)
        sign = 1 if weight.min(initial=0) >= 0 else -1 if weight.max() <= 0 else 0
        for block in blocks(len(weight), len(dense)):
            if sign:  # A matrix times its own transpose takes half the work.
                rooted = self.terms[:, block] * np.sqrt(sign * weight[block])
                dense += sign * (rooted @ rooted.T)
            else:
                dense += (self.terms[:, block] * weight[block]) @ self.terms[:, block].T
        if self.absorbed is None:
            return dense
        weighted = self.absorbed.multiply(weight).tocsr()
        across = weighted @ self.terms.T
        return np.block([[(weighted @ self.absorbed.T).toarray(), across], [across.T, dense]])
