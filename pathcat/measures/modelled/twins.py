"""Counts of pairs in which each observation meets a modelled twin with the same controls.

Let q be the table of source by target that the working models give for an observation's controls,
e the table that holds that observation alone, and K a count's kernel. The observation counts for
2 e·Kq - q·Kq, which is e·Ke - r·Kr with r = e - q. Errors in the models cancel to first order.
See "Counts of pairs", under "Modelled controls" in docs/formulas.md.

In shapes and in einsum, a runs over the source's levels, b over the target's, and i over cells.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Ints, blocks
from pathcat.logits.likelihoods import Cumulative, clipped_exp, from_cumulative
from pathcat.logits.models import ModelPair, WorkingModels
from pathcat.measures.estimate import Estimate
from pathcat.measures.modelled.refitting import Sums, modelled_sums
from pathcat.measures.table import Table

_NUMBERS_PER_BLOCK = 100_000  # The tables of a block stay in the processor's cache.
_FEWEST_CELLS_PER_BLOCK = 64  # So that large tables do not make the loop long. A judgement.


@cache
def signs(levels: int) -> Floats:
    """Return the matrix of sign(i - j), for any two levels i and j."""
    return np.sign(np.subtract.outer(np.arange(levels), np.arange(levels))).astype(float)


class _Kernels(NamedTuple):
    """Kr for the kernel K of each count. An axis on which it does not depend has length 1."""

    net: Floats  # K = sign(a - a') sign(b - b'), for C - D. Shape (a, b, i).
    same_source: Floats  # K = 1 if a = a'. Shape (a, 1, i).
    same_target: Floats  # K = 1 if b = b'. Shape (1, b, i).
    same_both: Floats  # K = 1 if both are equal. Shape (a, b, i).


_N_KERNELS = len(_Kernels._fields)


def _apply_kernels(residual: Floats) -> _Kernels:
    """Apply each kernel to the tables r = e - q, of shape (a, b, i)."""
    n_source_levels, n_target_levels, _ = residual.shape
    return _Kernels(
        net=signs(n_target_levels) @ np.tensordot(signs(n_source_levels), residual, 1),
        same_source=residual.sum(axis=1, keepdims=True),
        same_target=residual.sum(axis=0, keepdims=True),
        same_both=residual,
    )


class TwinCounts:
    """The pairs of each kind, as in `PairCounts`. They are scaled to the n² / 2 of a raw table."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.sums = modelled_sums(table, _twin_sums, _N_KERNELS)
        half_n = table.sizes / 2
        net, same_source, same_target, same_both = (
            total * half_n for total in self.sums.estimates(table)
        )
        self.net = net
        self.compared = table.sizes * half_n
        self.untied_on_source = self.compared - same_source
        self.untied_on_target = self.compared - same_target
        self.tied_source = same_source - same_both
        self.tied_target = same_target - same_both

    @cached_property
    def untied(self) -> Estimate:
        """Pairs tied on neither variable."""
        return self.untied_on_source - self.tied_target

    def null_variance(self) -> Floats:
        """Return the variance of `net` under independence, from those of the observations."""
        table = self._table
        squared_weights = table.weight * table.observation_weight * table.inflation**2
        variance_of_sum = squared_weights @ self.sums.null_variances
        return variance_of_sum * (table.sizes.value / 2) ** 2


def _twin_sums(working: WorkingModels, weight: Floats, with_influence: bool) -> Sums:
    """Fit the two cumulative logits, and sum each kernel's count over the observations."""
    models = working.ordinal(weight)
    twins = _Twins(working, models)
    budget = max(_NUMBERS_PER_BLOCK, _FEWEST_CELLS_PER_BLOCK * twins.table_size)
    cell_blocks = blocks(twins.n_cells, twins.table_size, budget)
    counts = np.hstack([twins.counts(block, with_influence) for block in cell_blocks])
    values = counts @ weight[models.cells]
    if not with_influence:
        return Sums(values)
    influences = counts + twins.influence_through_fits()
    return Sums(values, influences, models.health(), twins.null_variances)


class _Chances(NamedTuple):
    """What the two models give for a block of cells. The table q is `source` times `target`."""

    source_cumulative: Floats  # P(source ≤ a | controls). Shape (a - 1, i).
    source: Floats  # P(source = a | controls). Shape (a, i).
    target_cumulative: Floats  # P(target ≤ b | a, controls). Shape (a, b - 1, i).
    target: Floats  # P(target = b | a, controls). Shape (a, b, i).


class _Twins:
    """Each cell's counts, a block at a time, and the gradients of their weighted sums.

    `counts` fills in the gradients and `null_variances` as it goes, so it must have seen every
    block once before they are used.
    """

    def __init__(self, working: WorkingModels, models: ModelPair[Cumulative]) -> None:
        self.models = models
        self.source_model = models.on_controls.model
        self.target_model = models.on_all.model
        (source,) = working.sources
        self.source_terms = source.main[:, np.unique(source.codes[models.cells])]  # (terms, a)

        # The target's linear predictor is a shift for the source's level, plus the controls' part.
        # So its odds of being above a threshold are the product of two factors.
        n_control_terms = len(self.source_model.slopes)
        shifts = self.target_model.slopes[n_control_terms:] @ self.source_terms
        controls_part = self.target_model.linear - shifts[self.source_model.sample.outcome]
        self.odds_by_controls = clipped_exp(controls_part)  # (i,)
        self.odds_by_level = clipped_exp(
            shifts[:, None] - self.target_model.thresholds
        )  # (a, b - 1)

        n_source_levels = len(shifts)
        n_target_levels = len(self.target_model.sample.totals)
        self.table_size = n_source_levels * n_target_levels
        self.n_cells = len(controls_part)

        # A row for each kernel. "Linear" is a cell's linear predictor.
        self.source_threshold_gradient = np.zeros((_N_KERNELS, n_source_levels - 1))
        self.source_linear_gradient = np.zeros((_N_KERNELS, self.n_cells))
        self.target_logit_gradient = np.zeros((_N_KERNELS, *self.odds_by_level.shape))
        self.target_linear_gradient = np.zeros((_N_KERNELS, self.n_cells))
        self.null_variances = np.zeros(self.n_cells)

    def counts(self, block: slice, with_gradients: bool) -> Floats:
        """Return e·Ke - r·Kr for one observation of each cell, with shape (kernels, i)."""
        chances = self._chances(block)
        source_level = self.source_model.sample.outcome[block]
        target_level = self.target_model.sample.outcome[block]
        observed_entry = (source_level, target_level, np.arange(len(source_level)))
        residual = chances.target * -chances.source[:, None]  # -q
        residual[observed_entry] += 1  # e - q

        kernels = _apply_kernels(residual)
        given_source = [_mean_over_target(kernel, chances) for kernel in kernels]
        # r·Kr is e·Kr, the observed entry of Kr, less q·Kr, its expected value.
        observed = [np.broadcast_to(kernel, residual.shape)[observed_entry] for kernel in kernels]
        expected = [np.sum(mean * chances.source, axis=0) for mean in given_source]
        counts = 1 - np.array(observed) + np.array(expected)
        counts[0] -= 1  # e·Ke is 0 for `net`: an observation is tied with itself, not concordant.

        if with_gradients:
            self.null_variances[block] = _null_variances(chances, kernels, target_level)
            self._add_source_gradients(block, chances, given_source)
            self._add_target_gradients(block, chances, kernels)
        return counts

    def _chances(self, block: slice) -> _Chances:
        """Return the models' chances. Each cumulative one is 1 / (1 + the odds of being above)."""
        source = self.source_model
        source_odds = np.outer(clipped_exp(-source.thresholds), clipped_exp(source.linear[block]))
        source_cumulative = 1 / (1 + source_odds)
        # The same for the target, but in place, since this array is large.
        target_odds = self.odds_by_level[..., None] * self.odds_by_controls[block]
        target_odds += 1
        target_cumulative = np.reciprocal(target_odds, out=target_odds)
        return _Chances(
            source_cumulative,
            from_cumulative(source_cumulative),
            target_cumulative,
            from_cumulative(target_cumulative),
        )

    def _add_source_gradients(
        self, block: slice, chances: _Chances, given_source: list[Floats]
    ) -> None:
        """Add a block's part of the gradients with respect to the source's model.

        A count's derivative with respect to q is 2 Kr. A cumulative logit moves chance between two
        neighbouring levels, at the rate of the logistic density F (1 - F).
        """
        weight = self.source_model.sample.weight[block]
        cumulative = chances.source_cumulative
        density = cumulative * (1 - cumulative) * (2 * weight)
        for index, mean in enumerate(given_source):
            by_logit = (mean[:-1] - mean[1:]) * density
            self.source_threshold_gradient[index] += by_logit.sum(axis=1)
            self.source_linear_gradient[index, block] = -by_logit.sum(axis=0)

    def _add_target_gradients(self, block: slice, chances: _Chances, kernels: _Kernels) -> None:
        """Do the same for the target's model, which has logits at each level of the source."""
        weight = self.source_model.sample.weight[block]
        density = 1 - chances.target_cumulative
        density *= chances.target_cumulative
        density *= (chances.source * (2 * weight))[:, None]
        for index, kernel in enumerate(kernels):
            if _depends_on_target(kernel):
                steps = kernel[:, :-1] - kernel[:, 1:]
                self.target_logit_gradient[index] += np.einsum("abi,abi->ab", steps, density)
                self.target_linear_gradient[index, block] = -np.einsum("abi,abi->i", steps, density)

    def influence_through_fits(self) -> Floats:
        """Return the cells' influences on the summed counts by way of both models: (kernels, i)."""
        sample = self.source_model.sample  # Its terms are those of the controls.
        # In the order of the coefficients: thresholds, the controls' terms, the source's terms.
        source_gradient = [self.source_threshold_gradient, sample.sums(self.source_linear_gradient)]
        target_gradient = [
            self.target_logit_gradient.sum(axis=1),
            sample.sums(self.target_linear_gradient),
            -self.target_logit_gradient.sum(axis=2) @ self.source_terms.T,
        ]
        through_source = self.models.on_controls.influence(np.hstack(source_gradient))
        through_target = self.models.on_all.influence(np.hstack(target_gradient))
        return through_source + through_target


def _depends_on_target(kernel: Floats) -> bool:
    return kernel.shape[1] > 1


def _mean_over_target(kernel: Floats, chances: _Chances) -> Floats:
    """Return the expected value of Kr at each level of the source, with shape (a, i)."""
    if _depends_on_target(kernel):
        return np.einsum("abi,abi->ai", kernel, chances.target)
    return kernel[:, 0] + 0 * chances.source  # Adding zeros gives it the full shape.


def _null_variances(chances: _Chances, kernels: _Kernels, target_level: Ints) -> Floats:
    """Return the variance of an observation's `net` count under independence, with shape (i,).

    To first order the count is twice the product of two centred midranks, each of which has the
    variance (1 - Σ p³) / 3 over its modelled margin p. That makes the factor 4 / 9.
    """
    # The target's margin of r is its margin of e less its margin of q.
    residual_margin = kernels.same_target[0]
    is_observed = np.arange(len(residual_margin))[:, None] == target_level
    target_margin = is_observed - residual_margin
    source_spread = 1 - _sum_of_cubes(chances.source)
    target_spread = 1 - _sum_of_cubes(target_margin)
    return 4 / 9 * (source_spread * target_spread)


def _sum_of_cubes(margin: Floats) -> Floats:
    return np.einsum("ki,ki,ki->i", margin, margin, margin)
