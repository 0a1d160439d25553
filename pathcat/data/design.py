"""The sampling design, reduced to the sums that variances need."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pathcat.basics.arrays import Bools, Floats, Groups, divide
from pathcat.releases import CURRENT, Methods

# The rules for a stratum that has only one cluster (docs/surveys.md).
LONELY = ("error", "adjust", "average", "certainty")


@dataclass(frozen=True, eq=False)
class Replication:
    """Sums of replicate weights, and of their squares, in each cell.

    `totals` and `squares` have the shape (replicates, cells), and `multipliers` (replicates,).
    """

    totals: Floats
    squares: Floats
    multipliers: Floats
    df: float
    group_dfs: tuple[float, ...] = ()  # Those of each level of the grouping.

    def covariance(self, distances: Floats) -> Floats:
        """Return the covariance matrix of some estimates: Σ c·d·dᵀ over the replicates.

        c is a replicate's multiplier, and d its distances from the full-sample estimates.
        `distances` has the shape (replicates, estimates).
        """
        return (distances.T * self.multipliers) @ distances


@dataclass(frozen=True, eq=False)
class Design:
    """Sums of weights, and of squared weights, by unit and cell.

    In a clustered design a unit is a cluster. Otherwise each observation is drawn on its own, and
    a unit is a whole stratum. `totals` and `squares` have the shape (units, cells), and `strata`
    groups the units. `n_drawn`, of shape (strata,), counts the clusters or observations of each
    stratum, those with no usable row included. `lonely` says what a stratum of one adds to a
    variance. A `replication` takes the place of strata and clusters.
    """

    totals: sparse.csr_array
    squares: sparse.csr_array
    strata: Groups
    n_drawn: Floats
    clustered: bool
    lonely: str = "error"
    replication: Replication | None = None
    methods: Methods = CURRENT
    has_strata_as_clusters: bool = False

    @cached_property
    def df(self) -> float:
        """The degrees of freedom: clusters, or observations, less strata.

        A domain that occupies only some of the clusters has no more than those can give: one for
        each, up to the stratum's own degrees of freedom, and at most their number less one.
        """
        if self.replication is not None:
            return self.replication.df
        if not self.variance_factors.any():
            return 0.0
        if not self.clustered:
            return float(self.n_drawn.sum() - self.strata.size)
        occupied = self._occupied_units
        df_by_stratum = np.minimum(occupied, self.n_drawn - 1)
        return float(min(df_by_stratum.sum(), occupied.sum() - 1))

    @cached_property
    def variance_factors(self) -> Floats:
        """What multiplies each stratum's sum of squares, as in R's survey package.

        That is n / (n - 1) for a stratum in which n were drawn. A stratum of one gets 1 under
        "adjust", and otherwise 0. Under "average", every factor is then divided by the share of
        strata that have more than one.
        """
        lonely_factor = 1.0 if self.lonely == "adjust" else 0.0
        factors = divide(self.n_drawn, self.n_drawn - 1, otherwise=lonely_factor)
        if self.lonely != "average":
            return factors
        n_drawn = self.n_drawn
        if self.methods.averages_strata_by_group:
            n_drawn = n_drawn[self._occupied_units > 0]
        share_not_lonely = np.mean(n_drawn > 1)
        return divide(factors, share_not_lonely)

    @property
    def _occupied_units(self) -> Floats:
        """How many of each stratum's units have any of these cells."""
        cells_per_unit = np.diff(self.totals.indptr)
        return self.strata.sum((cells_per_unit > 0).astype(float))

    @cached_property
    def centring(self) -> Floats:
        """What turns each stratum's sum into its mean: 1 / n, where n were drawn.

        A stratum of one gets 0, so that it is set against zero and not against itself.
        """
        return (self.n_drawn > 1) / self.n_drawn

    def collapse(self, groups: Groups) -> "Design":
        """Return the design after the cells of each group are merged."""
        merging = membership(groups)
        return self._map_sums(lambda sums: sums @ merging)

    def subset(self, keep: Bools, group: int | None = None) -> "Design":
        """Return the design of some cells, which may be those of one `group`."""
        design = self._map_sums(lambda sums: sums[:, keep])
        replication = design.replication
        if group is None or replication is None or not replication.group_dfs:
            return design
        replication = replace(replication, df=replication.group_dfs[group])
        return replace(design, replication=replication)

    def with_strata_as_clusters(self) -> "Design":
        """Return the design in which each stratum is one cluster, drawn whole."""
        merged = self._merged_units(self.strata, Groups(np.zeros(self.strata.size, dtype=int), 1))
        n_drawn = np.array([float(self.strata.size)])
        return replace(merged, n_drawn=n_drawn, clustered=True, has_strata_as_clusters=True)

    def with_weights_alone(self, n: float) -> "Design":
        """Return the design of `n` people who have these weights, and were drawn one by one."""
        merged = self._merged_units(self.strata.whole, Groups(np.zeros(1, dtype=int), 1))
        return replace(merged, n_drawn=np.array([float(n)]), clustered=False, replication=None)

    def _merged_units(self, units: Groups, strata: Groups) -> "Design":
        """Merge the units of each group. `strata` groups the merged ones."""
        merging = membership(units).T.tocsr()
        return replace(
            self, totals=merging @ self.totals, squares=merging @ self.squares, strata=strata
        )

    def _map_sums(self, change: Callable[[Any], Any]) -> "Design":
        """Apply one change to every array that has a column for each cell."""
        replication = self.replication
        if replication is not None:
            replication = replace(
                replication, totals=change(replication.totals), squares=change(replication.squares)
            )
        return replace(
            self, totals=change(self.totals), squares=change(self.squares), replication=replication
        )


def membership(groups: Groups) -> sparse.csr_array:
    """Return the matrix (members, groups) that has a 1 where the member is in the group."""
    n_members = len(groups.index)
    entries = (np.ones(n_members), groups.index, np.arange(n_members + 1))
    return sparse.csr_array(entries, shape=(n_members, groups.size))
