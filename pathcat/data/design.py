"""The sampling design, reduced to the sums that variances need."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pathcat.arrays import Bools, Floats, Groups


@dataclass(frozen=True, eq=False)
class Design:
    """Sums of weights, and of squared weights, by unit and cell.

    In a clustered design a unit is a cluster. Otherwise each observation is drawn on its own, and
    a unit is a whole stratum. `drawn` counts the clusters or observations of each stratum, those
    with no usable row included.
    """

    totals: sparse.csr_array
    squares: sparse.csr_array
    strata: Groups
    drawn: Floats
    clustered: bool

    @cached_property
    def df(self) -> float:
        """The degrees of freedom: clusters, or observations, less strata.

        A domain that occupies only some of the clusters has no more than those can give.
        """
        if not self.clustered:
            return float(self.drawn.sum() - self.strata.size)
        occupied = self.strata.sum((np.diff(self.totals.indptr) > 0).astype(float))
        return float(min(np.minimum(occupied, self.drawn - 1).sum(), occupied.sum() - 1))

    def collapse(self, groups: Groups) -> "Design":
        """The design of merged cells."""
        cells = len(groups.index)
        merge = sparse.csr_array(
            (np.ones(cells), groups.index, np.arange(cells + 1)), shape=(cells, groups.size)
        )
        return replace(self, totals=self.totals @ merge, squares=self.squares @ merge)

    def subset(self, keep: Bools) -> "Design":
        """The design of some cells."""
        return replace(self, totals=self.totals[:, keep], squares=self.squares[:, keep])
