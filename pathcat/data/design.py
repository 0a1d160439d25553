"""The sampling design, reduced to the sums that variances need."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pathcat.basics.arrays import Bools, Floats, Groups, divide
from pathcat.releases import CURRENT, Methods

LONELY = ("error", "adjust", "average", "certainty")


@dataclass(frozen=True, eq=False)
class Replication:
    """Sums of replicate weights, and of their squares, with a row for each replicate."""

    totals: Floats
    squares: Floats
    multipliers: Floats
    df: float
    group_dfs: tuple[float, ...] = ()  # Those of each level of the grouping.

    def covariance(self, distances: Floats) -> Floats:
        """From a column for each estimate of its replicates' distances from it."""
        return (distances.T * self.multipliers) @ distances


@dataclass(frozen=True, eq=False)
class Design:
    """Sums of weights, and of squared weights, by unit and cell.

    In a clustered design a unit is a cluster. Otherwise each observation is drawn on its own, and
    a unit is a whole stratum. `drawn` counts the clusters or observations of each stratum, those
    with no usable row included, and `lonely` says what a stratum of one adds to a variance.
    A `replication` takes the place of strata and clusters.
    """

    totals: sparse.csr_array
    squares: sparse.csr_array
    strata: Groups
    drawn: Floats
    clustered: bool
    lonely: str = "error"
    replication: Replication | None = None
    methods: Methods = CURRENT

    @cached_property
    def df(self) -> float:
        """The degrees of freedom: clusters, or observations, less strata.

        A domain that occupies only some of the clusters has no more than those can give.
        """
        if self.replication:
            return self.replication.df
        if not self.factors.any():
            return 0.0
        if not self.clustered:
            return float(self.drawn.sum() - self.strata.size)
        occupied = self._occupied
        return float(min(np.minimum(occupied, self.drawn - 1).sum(), occupied.sum() - 1))

    @cached_property
    def factors(self) -> Floats:
        """What multiplies each stratum's sum of squares, as in R's survey package."""
        factors = divide(self.drawn, self.drawn - 1, float(self.lonely == "adjust"))
        if self.lonely != "average":
            return factors
        drawn = self.drawn
        if self.methods.averages_strata_by_group:
            drawn = drawn[self._occupied > 0]
        return divide(factors, np.mean(drawn > 1))

    @property
    def _occupied(self) -> Floats:
        """How many of each stratum's units have any of these cells."""
        return self.strata.sum((np.diff(self.totals.indptr) > 0).astype(float))

    @cached_property
    def centring(self) -> Floats:
        """What turns each stratum's sum into its centre. A lonely one is set against zero."""
        return (self.drawn > 1) / self.drawn

    def collapse(self, groups: Groups) -> "Design":
        """The design of merged cells."""
        cells = len(groups.index)
        merge = sparse.csr_array(
            (np.ones(cells), groups.index, np.arange(cells + 1)), shape=(cells, groups.size)
        )
        return self._with(lambda sums: sums @ merge)

    def subset(self, keep: Bools, group: int | None = None) -> "Design":
        """The design of some cells, which may be those of one `group`."""
        design = self._with(lambda sums: sums[:, keep])
        if group is not None and (found := design.replication) and found.group_dfs:
            return replace(design, replication=replace(found, df=found.group_dfs[group]))
        return design

    def _with(self, change: Callable[[Any], Any]) -> "Design":
        def changed(sums: Any) -> Any:
            return replace(sums, totals=change(sums.totals), squares=change(sums.squares))

        return replace(changed(self), replication=self.replication and changed(self.replication))
