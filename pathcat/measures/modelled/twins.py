"""Counts of pairs in which each observation meets a modelled twin with the same controls.

Let q be the table of source by target that the working models give for an observation's controls,
e the table that holds that observation alone, and K a count's kernel. The observation counts for
2 e·Kq - q·Kq, which is e·Ke - r·Kr with r = e - q. The models' errors cancel in it to first order.
"""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from pathcat.basics.arrays import Floats, blocks
from pathcat.logits.likelihoods import Cumulative, exponential, from_cumulative
from pathcat.logits.models import Both, WorkingModels
from pathcat.measures.estimate import Estimate
from pathcat.measures.modelled.refitting import Sums, modelled_sums
from pathcat.measures.table import Table


@cache
def signs(levels: int) -> Floats:
    """The sign of the difference between any two levels."""
    return np.sign(np.subtract.outer(np.arange(levels), np.arange(levels))).astype(float)


# Each kernel as the map from r to Kr, on tables of source by target by cell.
_KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "net": lambda r: signs(r.shape[1]) @ np.tensordot(signs(len(r)), r, 1),
    "same_source": lambda r: r.sum(axis=1, keepdims=True),
    "same_target": lambda r: r.sum(axis=0, keepdims=True),
    "same_both": lambda r: r,
}
_NUMBERS_PER_BLOCK = 100_000  # The tables of a block stay in the processor's cache.


class TwinCounts:
    """The pairs of each kind, as in `PairCounts`. They are scaled to the n² / 2 of a raw table."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.sums = modelled_sums(table, _twin_sums, len(_KERNELS))
        partners = table.sizes / 2
        self.net, same_source, same_target, same_both = (
            total * partners for total in self.sums.estimates(table)
        )
        self.matched = table.sizes * partners
        self.untied_on_source = self.matched - same_source
        self.untied_on_target = self.matched - same_target
        self.tied_source, self.tied_target = same_source - same_both, same_target - same_both

    @cached_property
    def untied(self) -> Estimate:
        """Pairs tied on neither variable."""
        return self.untied_on_source - self.tied_target

    def null_variance(self) -> Floats:
        """The variance of `net` under independence."""
        table = self._table
        variance = (table.weight * table.own_weight * table.inflation**2) @ self.sums.null_variances
        return variance * (table.sizes.value / 2) ** 2


def _twin_sums(working: WorkingModels, weight: Floats, with_influence: bool) -> Sums:
    both = working.ordinal(weight)
    twins, cells = _Twins(working, both), len(both.on_all.model.linear)
    slices = blocks(cells, twins.size, max(_NUMBERS_PER_BLOCK, 64 * twins.size))
    counts = np.hstack([twins.counts(block, with_influence) for block in slices])
    values = counts @ weight[both.cells]
    if not with_influence:
        return Sums(values)
    return Sums(values, counts + twins.through_fits(), both.health(), twins.null_variances)


class _Twins:
    """Each cell's counts, a block at a time, and their slopes on the models' parts."""

    def __init__(self, working: WorkingModels, both: Both[Cumulative]) -> None:
        self.both, self.source, self.target = both, both.on_controls.model, both.on_all.model
        (source,) = working.sources
        self.source_terms = source.main[:, np.unique(source.codes[both.cells])]
        # The target's linear predictor is a shift for the source's level, and the controls' part.
        shifts = self.target.slopes[len(self.source.slopes) :] @ self.source_terms
        self.by_controls = exponential(self.target.linear - shifts[self.source.sample.outcome])
        self.by_level = exponential(shifts[:, None] - self.target.thresholds)
        self.size = len(shifts) * len(self.target.sample.totals)
        kernels, cells = len(_KERNELS), len(self.by_controls)
        self.on_source_thresholds = np.zeros((kernels, len(shifts) - 1))
        self.on_target_logits = np.zeros((kernels, *self.by_level.shape))
        self.on_source_linear, self.on_target_linear = np.zeros((2, kernels, cells))
        self.null_variances = np.zeros(cells)

    def counts(self, block: slice, with_slopes: bool) -> Floats:
        """What one observation of each of these cells counts for, a row for each kernel."""
        source, target, weight = self.source, self.target, self.source.sample.weight[block]
        odds = np.outer(exponential(-source.thresholds), exponential(source.linear[block]))
        source_below = 1 / (1 + odds)
        target_below = self.by_level[..., None] * self.by_controls[block]
        np.reciprocal(np.add(target_below, 1, out=target_below), out=target_below)
        of_source, of_target = from_cumulative(source_below), from_cumulative(target_below)
        residual = of_target * -of_source[:, None]
        own = source.sample.outcome[block], target.sample.outcome[block], np.arange(len(weight))
        residual[own] += 1
        pulls = [kernel(residual) for kernel in _KERNELS.values()]
        expected = [
            np.einsum("abi,abi->ai", pull, of_target)
            if pull.shape[1] > 1
            else pull[:, 0] + 0 * of_source
            for pull in pulls
        ]
        observed = np.array([np.broadcast_to(pull, residual.shape)[own] for pull in pulls])
        counts = 1 - observed + np.array([np.sum(one * of_source, axis=0) for one in expected])
        counts[0] -= 1  # An observation is tied with itself, and not concordant.
        if not with_slopes:
            return counts

        margin = -pulls[list(_KERNELS).index("same_target")][0]
        margin = margin + (np.arange(len(margin))[:, None] == own[1])
        spreads = (1 - np.einsum("ki,ki,ki->i", *[p] * 3) for p in (of_source, margin))
        self.null_variances[block] = 4 / 9 * np.prod(list(spreads), axis=0)
        source_density = source_below * (1 - source_below) * (2 * weight)
        target_density = 1 - target_below
        target_density *= target_below
        target_density *= (of_source * (2 * weight))[:, None]
        # A count's slope on q is 2 Kr. From there the chain rule leads back to each logit.
        for at, (pull, on_chances) in enumerate(zip(pulls, expected, strict=True)):
            on_logits = (on_chances[:-1] - on_chances[1:]) * source_density
            self.on_source_thresholds[at] += on_logits.sum(axis=1)
            self.on_source_linear[at, block] = -on_logits.sum(axis=0)
            if pull.shape[1] > 1:
                steps = pull[:, :-1] - pull[:, 1:]
                self.on_target_logits[at] += np.einsum("abi,abi->ab", steps, target_density)
                self.on_target_linear[at, block] = -np.einsum("abi,abi->i", steps, target_density)
        return counts

    def through_fits(self) -> Floats:
        """Each cell's influence on the summed counts by way of the two models."""
        by_control = self.source.sample.sums
        on_source = [self.on_source_thresholds, by_control(self.on_source_linear)]
        on_target = [
            self.on_target_logits.sum(axis=1),
            by_control(self.on_target_linear),
            -self.on_target_logits.sum(axis=2) @ self.source_terms.T,
        ]
        by_source = self.both.on_controls.influence(np.hstack(on_source))
        return by_source + self.both.on_all.influence(np.hstack(on_target))
