"""How many independent units stand behind a working model, and what its terms cost them.

See "independent units" in docs/formulas.md, "Modelled controls". A variable is cluster-level if it
is constant within each cluster, or nearly.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pathcat.basics.arrays import Floats, Ints, divide
from pathcat.basics.least_squares import centred
from pathcat.logits.predictors import Predictor, as_polynomial
from pathcat.logits.terms import indicators

_CLUSTERS_PER_TERM = 6  # Cluster-level controls share one term for so many clusters; a judgement.
_CLUSTER_LEVEL = 0.9  # A variable of a higher intraclass correlation is cluster-level; a judgement.
_MOST_LEVERAGE = 0.75  # Keeps the inflation finite where a unit is fitted exactly; a judgement.
# The powers of 1 - leverage in `inflation`. Least squares would need 1, as in HC2. These make the
# standard errors match the estimates' SD in the misfit study, for few schools and tiny villages.
_CLUSTER_POWER = 1.5
_STEP_POWER = 0.7


@dataclass(frozen=True, eq=False)
class People:
    """The people in each cell, under weights that are scaled to sum to the effective n.

    Attributes
    ----------
    count : (n_cells,)
        The number of people, unweighted.
    weight, squares : (n_cells,)
        The sum of their weights, and that of their squared weights.
    clusters : (n_clusters, n_cells), optional
        The sum of their weights in each cluster.
    """

    count: Floats
    weight: Floats
    squares: Floats
    clusters: sparse.csr_array | None = None

    @cached_property
    def n(self) -> float:
        """The effective number of people, which the weights are scaled to sum to."""
        return float(self.weight.sum())

    @cached_property
    def _cluster_sizes(self) -> Floats:
        """The weight of each cluster, in a sample that has clusters."""
        assert self.clusters is not None
        return self.clusters.sum(axis=1)

    @cached_property
    def n_units(self) -> float:
        """The effective number of clusters, (Σ size)² / Σ size², or `n` if there are none."""
        if self.clusters is None:
            return self.n
        return self.n**2 / float(self._cluster_sizes @ self._cluster_sizes)

    def intraclass_correlation(self, variable: Predictor) -> float:
        """Return the intraclass correlation of a variable's scores, (η² - c) / (1 - c), or 0.

        η² is the share of their variance that lies between clusters. c is the number of clusters
        over that of people, which is about what η² would be by chance.
        """
        if self.clusters is None or not len(variable.scores):
            return 0.0
        by_chance = np.count_nonzero(self._cluster_sizes) / self.count.sum()
        if by_chance > 1 / 2:  # Under two people a cluster are too few to tell.
            return 0.0
        deviations = centred(variable.scores[:, variable.codes], self.weight)
        cluster_sums = (self.clusters @ deviations.T).T  # (n_scores, n_clusters)
        between = divide(cluster_sums**2, self._cluster_sizes).sum()
        total = (deviations**2 @ self.weight).sum()
        eta_squared = float(divide(between, total))
        return max((eta_squared - by_chance) / (1 - by_chance), 0.0)

    def cluster_level(self, variables: Iterable[Predictor]) -> list[Predictor]:
        """Return those of the variables that are constant within each cluster, or nearly."""
        return [
            variable
            for variable in variables
            if self.intraclass_correlation(variable) > _CLUSTER_LEVEL
        ]

    def terms_per_control(self, n_controls: int) -> int:
        """Return how many terms the clusters can carry for each of their cluster-level controls."""
        return max(int(self.n_units / _CLUSTERS_PER_TERM / max(n_controls, 1)), 1)

    def limited(self, control: Predictor, n_controls: int, is_ordered: bool) -> Predictor:
        """Return one of `n_controls` cluster-level controls, with terms the clusters can carry."""
        if is_ordered:
            control = as_polynomial(control, self.terms_per_control(n_controls))
        # This scales the information on a product of two such controls by n_units / n, so that its
        # ridge is set against clusters, and not people.
        return replace(control, scores=control.scores * (self.n_units / self.n) ** (1 / 4))

    def spent_df(self, controls: Sequence[Predictor], ends: Sequence[Predictor]) -> float:
        """Return the clusters' degrees of freedom that the cluster-level controls use up.

        If a source or the target is cluster-level too, each term counts as 1. Otherwise it counts
        m r / (1 + (m - 1) r), the share of the variance of a cluster's mean that is the cluster's
        own. Here m is a cluster's size, and r the product of the intraclass correlations of the
        last two ends: the source and the target.
        """
        n_terms = sum(control.df for control in self.cluster_level(controls))
        if not n_terms:
            return 0.0
        if self.cluster_level(ends):
            return n_terms + 2.0  # The mean and the edge itself take one each.
        if n_terms > self.n_units / 2:  # They have removed what the clusters' members share.
            return 0.0
        correlation = math.prod(self.intraclass_correlation(end) for end in ends[-2:])
        cluster_size = self.n / self.n_units
        design_effect = 1 + (cluster_size - 1) * correlation
        return n_terms * cluster_size * correlation / design_effect

    def inflation(self, controls: Sequence[Predictor], spent: float) -> Floats:
        """Return the factor that undoes the fit's shrinking of each cell's residual, (n_cells,).

        It is 1 / √((1 - spent / n_units)^1.5 · (1 - h)^0.7). `spent` is what the method `spent_df`
        gives. h is a person's leverage through the steps: their share of the weight of their
        step, summed over the controls. Both h and spent / n_units are capped.
        """
        leverage = np.zeros(len(self.weight))
        for control in controls:
            if control.steps is None:
                continue
            groups = control.steps[control.codes]
            if not self._is_nested(groups):
                group_weights = np.bincount(groups, self.weight)
                leverage += self.squares / self.weight / group_weights[groups]
        left_by_clusters = max(1 - spent / self.n_units, 1 - _MOST_LEVERAGE)
        left_by_steps = 1 - np.minimum(leverage, _MOST_LEVERAGE)
        return 1 / np.sqrt(left_by_clusters**_CLUSTER_POWER * left_by_steps**_STEP_POWER)

    def _is_nested(self, groups: Ints) -> bool:
        """Whether each group of cells lies in one cluster, whose total then needs no allowance."""
        if self.clusters is None:
            return False
        n_groups = groups.max() + 1
        cluster_by_group = self.clusters @ indicators(np.arange(n_groups), groups).T
        return bool(cluster_by_group.nnz <= n_groups)
