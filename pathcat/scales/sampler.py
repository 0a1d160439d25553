"""The Gibbs sampler of everyone's latent values θ.

One sweep draws, in turn:

1. the parameters of the items, given θ (`simple_factors.py` or `linked_factors.py`);
2. in each group of people, the regressions of θ on the other variables (`structure.py`), and then
   θ itself, given the items and those regressions;
3. any other factors, such as a wording factor, given θ.

It then scales each latent variable to a mean of 0 and a variance of 1, which fixes its unit. See
"Latent variables" in docs/formulas.md.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pathcat.basics.arrays import Floats, Groups, Ints, group_by
from pathcat.scales import skew
from pathcat.scales.item_models import NormalLikelihood
from pathcat.scales.linked_factors import LinkedFactors, standardised
from pathcat.scales.regressors import Regressors
from pathcat.scales.simple_factors import SimpleFactors
from pathcat.scales.structure import Structure

# The most observed terms whose covariances with θ are recorded. A judgement, which bounds the time.
_MOST_MONITORED_TERMS = 20
# Two items cannot tell their factor's skew from their own. A skew that is learned from them follows
# any pile of answers at one end, and weakens the edges; see docs/calibration.md.
_FEWEST_ITEMS_FOR_SKEW = 3
# Metropolis steps for θ in a sweep. A second one reuses the first one's matrices. A judgement.
_PROPOSALS = 2
# A series with less variance than this is constant but for rounding, as θ's own variance is.
_NEGLIGIBLE_VARIANCE = 1e-20


class _Group(NamedTuple):
    """The indices of the `people` in one group of `by=`, and their regressions.

    `same_precision` partitions them into sets whose θ has the same conditional precision.
    """

    structure: Structure
    people: Ints
    same_precision: Groups


class Sampler:
    """The state of the chain, and its record. Before a `sweep`, `set_regressors` or `monitor`.

    `factors` has the models of the items, and `weight` has shape (people,).

    Attributes
    ----------
    theta : (latent variables, people)
        The current values of the free factors.
    oriented_values : (factors, people)
        Those and then any other named factors, each signed to agree with its starting loadings.
    recorded_loadings : list of (loadings,)
        The loadings at each recorded sweep.
    covariances : list of (latent variables, latent variables + monitored terms)
        The covariances of θ at each recorded sweep, which show how well the chain mixes.
    """

    def __init__(
        self, factors: SimpleFactors | LinkedFactors, weight: Floats, rng: Generator
    ) -> None:
        self.factors = factors
        self.rng = rng
        self.weight_shares = weight / weight.sum()
        self.theta = standardised(factors.first_theta(rng), self.weight_shares)
        self.may_skew = factors.n_indicators >= _FEWEST_ITEMS_FOR_SKEW
        self.structures: dict[int, Structure] = {}
        self.clear_record()

    def monitor(self, terms: Floats) -> None:
        """Record from now on the covariances of θ with the first of these (terms, people)."""
        self.monitored_terms = terms[:_MOST_MONITORED_TERMS]

    def set_regressors(self, regressors: Regressors, groups: Ints, clusters: Ints | None) -> None:
        """Store the observed variables' terms, and each person's group and cluster.

        Each group has regressions of its own, which keep their parameters from call to call.
        """
        self.monitor(regressors.unshrunk)
        self.groups: list[_Group] = []
        for group in np.unique(groups).tolist():
            people = np.flatnonzero(groups == group)
            if group not in self.structures:
                self.structures[group] = Structure(self.may_skew, regressors.blocks)
            structure = self.structures[group]
            structure.set_regressors(
                regressors.terms[:, people],
                regressors.moderators[:, people],
                None if clusters is None else clusters[people],
            )

            # The precision depends on which items a person answered, and on their moderators.
            has_moderators = len(regressors.moderators) > 0
            patterns = self.factors.missing_patterns.index[people]
            keys = np.arange(len(people)) if has_moderators else patterns
            self.groups.append(_Group(structure, people, group_by([keys], len(people))))

    def sweep(self, draw_theta: Callable[[Floats, NormalLikelihood], Floats] | None = None) -> None:
        """Draw every parameter and every θ once, and add the result to the record.

        `draw_theta` takes the place of the groups' regressions. It maps θ and the likelihood that
        the items give it to a new θ.
        """
        likelihood = self.factors.draw(self.theta, self.rng)
        if draw_theta is None:
            for group in self.groups:
                self.theta[:, group.people] = self._draw_group(group, likelihood)
        else:
            self.theta = draw_theta(self.theta, likelihood)
        self.factors.follow(self.theta, self.rng)
        self.theta = standardised(self.theta, self.weight_shares)
        self._record()

    def _draw_group(self, group: _Group, likelihood: NormalLikelihood) -> Floats:
        """Draw a group's regressions, and return its new θ (latent variables, its people).

        For one person, the items give a diagonal precision D and a weighted mean h, and the
        regressions give the residuals r = R·θ - m. If r were normal, the conditional would be

            θ ~ N(Q⁻¹·(h + Rᵀm), Q⁻¹),    Q = D + RᵀR

        That is the proposal. The true conditional is that times t = Π f(r) / φ(r), for the skewed
        densities f. So Metropolis's rule accepts it with probability min(1, new t / old t).
        """
        rng = self.rng
        theta = self.theta[:, group.people]
        item_precision = likelihood.precision[:, group.people]
        weighted_mean = likelihood.weighted_mean[:, group.people]
        prior = group.structure.draw(theta, rng)
        shapes = group.structure.shapes
        covariances = _conditional_covariances(prior.roots, item_precision, group.same_precision)

        log_ratio = skew.log_density_ratio(shapes, prior.residuals(theta))
        for _ in range(_PROPOSALS):
            # N(h, D) + Rᵀ·N(m, I) is N(h + Rᵀm, Q), and Q⁻¹ times that is the proposal.
            perturbed = rng.normal(weighted_mean, np.sqrt(item_precision))
            perturbed += np.einsum("nji,jn->in", prior.roots, rng.normal(prior.offsets))
            proposal = np.einsum("nij,jn->in", covariances, perturbed)

            proposal_log_ratio = skew.log_density_ratio(shapes, prior.residuals(proposal))
            log_uniform = -rng.exponential(size=len(log_ratio))
            is_accepted = proposal_log_ratio - log_ratio > log_uniform
            theta = np.where(is_accepted, proposal, theta)
            log_ratio = np.where(is_accepted, proposal_log_ratio, log_ratio)
        return theta

    def _record(self) -> None:
        """Orient θ, and add its loadings and covariances to the record."""
        self.oriented_values, loadings = self.factors.oriented(self.theta)
        self.recorded_loadings.append(loadings)
        theta = self.oriented_values[: len(self.theta)]
        monitored = np.vstack([theta, self.monitored_terms])
        self.covariances.append((theta * self.weight_shares) @ monitored.T)

    def clear_record(self) -> None:
        """Discard the record of the sweeps so far, as after a burn-in."""
        self.recorded_loadings: list[Floats] = []
        self.covariances: list[Floats] = []

    def effective_sizes(self) -> Floats:
        """Return each latent variable's least effective sample size, over its `covariances`."""
        record = np.array(self.covariances)
        n_sweeps, n_latent, n_monitored = record.shape
        sizes = effective_size(record.reshape(n_sweeps, -1))
        return sizes.reshape(n_latent, n_monitored).min(axis=1)


def _conditional_covariances(
    roots: Floats, item_precision: Floats, same_precision: Groups
) -> Floats:
    """Return each person's (D + RᵀR)⁻¹, with shape (people, latent variables, latent variables).

    `item_precision` (latent variables, people) has the diagonals of D. The inverse is taken once
    for each set of people who share it.
    """
    diagonals = item_precision[:, same_precision.member].T
    from_items = diagonals[:, None] * np.eye(len(item_precision))
    from_regressions = roots.swapaxes(1, 2) @ roots
    return np.linalg.inv(from_regressions + from_items)[same_precision.index]


def effective_size(series: Floats) -> Floats:
    """Return the effective sample size of each column of `series` (sweeps, columns).

    By Geyer's initial positive sequence, it is n / (2·ΣΓ_k - 1), and here at most n. Γ_k is the sum
    of the autocorrelations at lags 2k and 2k + 1, and the sum stops before the first Γ_k ≤ 0.
    """
    n = len(series)
    centred = series - series.mean(axis=0)
    # Padding to 2n keeps the Fourier transform from joining the end of a series to its start.
    spectrum = np.abs(np.fft.rfft(centred, 2 * n, axis=0)) ** 2
    n_lags = n - n % 2
    autocovariances = np.fft.irfft(spectrum, axis=0)[:n_lags] / n

    # An infinite variance gives a constant series no autocorrelation, and so the full size.
    variances = np.where(autocovariances[0] < _NEGLIGIBLE_VARIANCE, np.inf, autocovariances[0])
    pair_sums = (autocovariances[::2] + autocovariances[1::2]) / variances
    is_initial = np.cumprod(pair_sums > 0, axis=0)
    autocorrelation_time = 2 * np.sum(pair_sums * is_initial, axis=0) - 1
    return n / np.maximum(autocorrelation_time, 1)
