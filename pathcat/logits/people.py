"""How many independent units stand behind a working model, and what its terms cost them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pathcat.basics.arrays import Floats, Ints, divide
from pathcat.logits.predictors import Predictor, smoother
from pathcat.logits.terms import indicators

_CLUSTERS_PER_TERM = 6
# An end whose members of a cluster are this alike is a property of the cluster.
_ALIKE = 0.9
_MOST_LEVERAGE = 0.75
# Least squares would need the power 1 of what a unit's leverage leaves. These make the errors match
# the spread of the estimates in the misfit study, for few schools and for tiny villages.
_CLUSTER_POWER, _STEP_POWER = 1.5, 0.7


@dataclass(frozen=True, eq=False)
class People:
    """Each cell's `count`, and its sums of `weight` and of `squares` of weights.

    Weights are scaled so that they sum to the effective n. `clusters` has a row of them for each.
    """

    count: Floats
    weight: Floats
    squares: Floats
    clusters: sparse.csr_array | None = None

    @cached_property
    def n(self) -> float:
        """The effective number of people."""
        return float(self.weight.sum())

    @cached_property
    def _sizes(self) -> Floats:
        return self.weight if self.clusters is None else self.clusters.sum(axis=1)

    @cached_property
    def units(self) -> float:
        """The effective number of clusters."""
        return self.n if self.clusters is None else self.n**2 / float(self._sizes @ self._sizes)

    def likeness(self, variable: Predictor) -> float:
        """Its intraclass correlation."""
        by_chance = np.count_nonzero(self._sizes) / self.count.sum()
        if self.clusters is None or by_chance > 1 / 2 or not len(variable.scores):
            return 0.0
        values = variable.scores[:, variable.codes]
        values = values - (values @ self.weight / self.n)[:, None]
        between = divide((self.clusters @ values.T).T ** 2, self._sizes).sum()
        share = float(divide(between, (values**2 @ self.weight).sum()))
        return max((share - by_chance) / (1 - by_chance), 0.0)

    def of_clusters(self, variables: Iterable[Predictor]) -> list[Predictor]:
        """The variables that are constant within each cluster, or nearly."""
        return [one for one in variables if self.likeness(one) > _ALIKE]

    def terms_each(self, controls: int) -> int:
        """How many terms the clusters can carry for each of so many of their own controls."""
        return max(int(self.units / _CLUSTERS_PER_TERM / max(controls, 1)), 1)

    def afforded(self, control: Predictor, rivals: int, is_ordered: bool) -> Predictor:
        """A cluster's own control, with the terms that the clusters can carry beside its rivals."""
        if is_ordered:
            control = smoother(control, self.terms_each(rivals))
        # So the ridge on a product of two of them is set against clusters, and not people.
        return replace(control, scores=control.scores * (self.units / self.n) ** (1 / 4))

    def spent(self, controls: Sequence[Predictor], ends: Sequence[Predictor]) -> float:
        """The clusters' degrees of freedom that the controls use, so far as those matter here."""
        own = self.of_clusters(controls)
        terms = sum(len(one.main) if one.steps is None else int(one.steps.max()) for one in own)
        if not terms:
            return 0.0
        if self.of_clusters(ends):
            return terms + 2.0  # The mean and the edge itself take one each.
        if terms > self.units / 2:  # They have removed what the clusters' members share.
            return 0.0
        shared, size = math.prod(map(self.likeness, ends[-2:])), self.n / self.units
        return terms * size * shared / (1 + (size - 1) * shared)

    def inflation(self, controls: Sequence[Predictor], spent: float) -> Floats:
        """What undoes the shrinking of each cell's residuals by steps, and by `spent` terms."""
        leverage = np.zeros(len(self.weight))
        for control in controls:
            if control.steps is not None and not self._is_nested(
                groups := control.steps[control.codes]
            ):
                leverage += self.squares / self.weight / np.bincount(groups, self.weight)[groups]
        left = max(1 - spent / self.units, 1 - _MOST_LEVERAGE) ** _CLUSTER_POWER
        return 1 / np.sqrt(left * (1 - np.minimum(leverage, _MOST_LEVERAGE)) ** _STEP_POWER)

    def _is_nested(self, groups: Ints) -> bool:
        """Whether each group lies in one cluster, whose total then needs no allowance."""
        if self.clusters is None:
            return False
        crossed = self.clusters @ indicators(np.arange(groups.max() + 1), groups).T
        return bool(crossed.nnz <= groups.max() + 1)
