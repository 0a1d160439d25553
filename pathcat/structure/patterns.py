"""The normal likelihood of one group, summed over its patterns of missing answers.

Complete data are one pattern. Throughout, p counts the observed variables, and K is the inverse of
the covariance matrix of those that a pattern has, with zeros for those that it lacks.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from pathcat.basics.arrays import Bools, Floats, Groups, Ints
from pathcat.structure.ram import Derivatives

_MOST_EM_STEPS = 5_000  # Each is quick, and with nine tenths missing some hundreds are needed.
_SETTLED = 1e-9  # A rise in the log likelihood below which the EM algorithm stops.


class Fit(NamedTuple):
    """How a mean and a covariance matrix fit each pattern.

    `precisions` are the K, (n_patterns, p, p). With r for a person's residuals, `pulls` is the mean
    of K r, (n_patterns, p), and `squares` that of K r rᵀ K.
    """

    log_likelihood: float
    precisions: Floats
    pulls: Floats
    squares: Floats


class Patterns:
    """The sums of each pattern. `values` is (p, n_cells), with NaN for a missing answer."""

    def __init__(self, values: Floats, weight: Floats) -> None:
        self.values = values
        self.weight = weight
        self.n = float(weight.sum())
        self.masks, index = distinct_masks(values)
        self.groups = Groups(index, len(self.masks))
        self.sizes = self.groups.sum(weight)
        self._members = np.split(
            np.argsort(self.groups.index, kind="stable"),
            np.bincount(self.groups.index).cumsum()[:-1],
        )
        filled = np.nan_to_num(values)
        self.means = (self.groups.sum(filled * weight) / self.sizes).T  # (n_patterns, p)
        centred = filled - self.means[self.groups.index].T
        self.scatters = np.array(
            [(centred[:, own] * weight[own]) @ centred[:, own].T for own in self._members]
        )
        self.scatters /= self.sizes[:, None, None]

    @property
    def is_complete(self) -> bool:
        """Whether nobody lacks an answer."""
        return bool(self.masks.all())

    def fit(self, means: Floats, covariance: Floats) -> Fit:
        """Evaluate the likelihood, or raise `LinAlgError` if the matrix is not a proper one."""
        has_both = self.masks[:, :, None] & self.masks[:, None]
        padded = np.where(has_both, covariance, np.eye(len(means)))
        roots = np.linalg.cholesky(padded)
        log_determinants = 2 * np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        precisions = np.linalg.inv(padded) * has_both

        residuals = (self.means - means) * self.masks
        second_moments = self.scatters + residuals[:, :, None] * residuals[:, None]
        distances = (precisions * second_moments).sum(axis=(1, 2))
        constants = self.masks.sum(axis=1) * np.log(2 * np.pi)
        log_likelihood = -float(self.sizes @ (constants + log_determinants + distances)) / 2
        pulls = (precisions @ residuals[..., None])[..., 0]
        return Fit(log_likelihood, precisions, pulls, precisions @ second_moments @ precisions)

    def moment_gradients(self, fit: Fit) -> tuple[Floats, Floats]:
        """Return the log likelihood's derivatives in the means and in the covariances."""
        return self.sizes @ fit.pulls, np.tensordot(self.sizes, fit.squares - fit.precisions, 1) / 2

    def expected_information(self, fit: Fit, moves: Derivatives) -> Floats:
        """Return Σ n [tr(K dΣₐ K dΣᵦ) / 2 + dμₐᵀ K dμᵦ] over the patterns, for each two rows."""
        if not self.is_complete:
            return _carried(self.moment_information(fit, is_observed=False), moves)
        u, v, means = moves
        (precision,) = fit.precisions
        with_v = precision @ v
        mixed = u.T @ with_v
        of_covariances = (u.T @ precision @ u) * (v.T @ with_v) + mixed * mixed.T
        return self.n * (of_covariances + means.T @ precision @ means)

    def observed_information(self, fit: Fit, moves: Derivatives) -> Floats:
        """Return the negative Hessian, as far as the moments are linear in the rows.

        With Q a pattern's `squares` less K, and k its `pulls`, that is the expected information
        plus Σ n [tr(Q dΣₐ K dΣᵦ) + dμₐᵀ K dΣᵦ k + dμᵦᵀ K dΣₐ k].
        """
        if not self.is_complete:
            return _carried(self.moment_information(fit, is_observed=True), moves)
        u, v, means = moves
        (precision,), (pull,), (square,) = fit[1:]
        excess = square - precision
        with_u = precision @ u
        with_v = precision @ v
        alike = (u.T @ excess @ u) * (v.T @ with_v) + (v.T @ excess @ v) * (u.T @ with_u)
        crossed = (u.T @ excess @ v) * (v.T @ with_u)
        with_means = means.T @ (with_u * (pull @ v) + with_v * (pull @ u))
        half = self.n * (alike / 2 + crossed + with_means)
        return self.expected_information(fit, moves) + half + half.T

    def moment_information(self, fit: Fit, is_observed: bool) -> Floats:
        """Return either information on the moments themselves, with one product for all patterns.

        The moments are the covariances of `np.triu_indices`, with the variances halved, and then
        the means. For B = K / 2, or Q + K / 2 if `is_observed`, let G(ab, cd) be the sum of
        n (K_ab B_cd + B_ab K_cd). Then the entry of ij and kl is G(ik, jl) + G(il, jk).
        """
        p = self.masks.shape[1]
        i, j = np.triu_indices(p)
        place = np.zeros((p, p), dtype=int)
        place[i, j] = place[j, i] = np.arange(len(i))
        precisions = fit.precisions[:, i, j]
        weighted = precisions.T * self.sizes
        others = fit.squares[:, i, j] - precisions / 2 if is_observed else precisions / 2
        products = weighted @ others
        products += products.T

        information = np.zeros((len(i) + p, len(i) + p))
        with_i, with_j = place[:, i], place[:, j]
        for first in range(p):
            block = products[with_i[first], with_j[first:]]
            block += products[with_j[first], with_i[first:]]
            information[place[first, first:], : len(i)] = block
        of_means = slice(len(i), None)
        information[of_means, of_means] = weighted.sum(axis=1)[place]
        if is_observed:
            with_pulls = weighted @ fit.pulls
            information[of_means, : len(i)] = with_pulls[with_i, j] + with_pulls[with_j, i]
            information[: len(i), of_means] = information[of_means, : len(i)].T
        return information

    def moment_scores(self, fit: Fit, means: Floats) -> Floats:
        """Return one person's score on those moments, kᵢ kⱼ - Kᵢⱼ and k: (n_moments, n_cells)."""
        i, j = np.triu_indices(len(means))
        scores = np.empty((len(self.weight), len(i) + len(means)))
        residuals = np.nan_to_num(self.values.T - means)
        for precision, own in zip(fit.precisions, self._members, strict=True):
            pulls = residuals[own] @ precision
            scores[own] = np.hstack([pulls[:, i] * pulls[:, j] - precision[i, j], pulls])
        return scores.T

    @cached_property
    def is_covered(self) -> Bools:
        """Whether anybody has both of two variables, (p, p)."""
        return self.masks.T @ self.masks

    @property
    def has_moment(self) -> Bools:
        """Whether the data show each moment of `moment_information`."""
        p = len(self.is_covered)
        return np.append(self.is_covered[np.triu_indices(p)], np.ones(p, dtype=bool))

    def whitened(self) -> tuple[Floats, Floats]:
        """Return the root L of the saturated information on those, and L⁻¹ times their scores.

        It raises `LinAlgError` if the likelihood has no peak.
        """
        fit = self.saturated_fit
        shown = np.ix_(self.has_moment, self.has_moment)
        root = np.linalg.cholesky(self.moment_information(fit, is_observed=True)[shown])
        scores = self.moment_scores(fit, self.saturated[0])[self.has_moment]
        return root, linalg.solve_triangular(root, scores, lower=True, overwrite_b=True)

    def scores(self, fit: Fit, means: Floats, moves: Derivatives) -> Floats:
        """Return one person's score in each cell, (n_own_rows, n_cells).

        For the residuals r and k = K r, it is (k · u)(k · v) - uᵀ K v + k · dμ.
        """
        u, v, of_means = moves
        scores = np.empty((u.shape[1], len(self.weight)))
        residuals = np.nan_to_num(self.values - means[:, None])
        for precision, own in zip(fit.precisions, self._members, strict=True):
            pulls = precision @ residuals[:, own]
            expected = (u * (precision @ v)).sum(axis=0)
            scores[:, own] = (u.T @ pulls) * (v.T @ pulls) - expected[:, None] + of_means.T @ pulls
        return scores

    @cached_property
    def saturated(self) -> tuple[Floats, Floats]:
        """The means and covariances that are likeliest, by the EM algorithm if any are missing.

        A person's expected residuals are Σ K r, and they have the variance Σ - Σ K Σ.
        """
        if self.is_complete:
            return self.means[0], self.scatters[0]
        n_observed = self.sizes @ self.masks
        means = self.sizes @ self.means / n_observed
        covariance = np.diag(
            np.nansum((self.values.T - means).T ** 2 * self.weight, 1) / n_observed
        )
        previous = -np.inf
        for _ in range(_MOST_EM_STEPS):
            fit = self.fit(means, covariance)
            if fit.log_likelihood - previous < _SETTLED:
                break
            previous = fit.log_likelihood
            of_means, of_covariances = self.moment_gradients(fit)
            shift = covariance @ of_means / self.n
            change = 2 * covariance @ of_covariances @ covariance / self.n
            means = means + shift
            covariance = covariance + (change + change.T) / 2 - np.outer(shift, shift)
        return means, covariance

    @cached_property
    def saturated_fit(self) -> Fit:
        """How those fit."""
        return self.fit(*self.saturated)

    def of_last(self, n_variables: int) -> "Patterns":
        """Return the patterns of the last variables alone."""
        return Patterns(self.values[-n_variables:], self.weight)


def _carried(information: Floats, moves: Derivatives) -> Floats:
    """Carry the `moment_information` on to the rows."""
    slopes = moment_slopes(moves)
    return slopes.T @ information @ slopes


def moment_slopes(moves: Derivatives) -> Floats:
    """Return how each row moves the moments of `moment_information`, (n_moments, n_own_rows)."""
    u, v, means = moves
    i, j = np.triu_indices(len(u))
    of_covariances = (u[i] * v[j] + v[i] * u[j]) / (1 + (i == j))[:, None]
    return np.vstack([of_covariances, means])


def distinct_masks(values: Floats) -> tuple[Bools, Ints]:
    """Return which variables each pattern has, (n_patterns, p), and each cell's pattern."""
    is_observed = np.ascontiguousarray(~np.isnan(values).T)
    keys = is_observed.view(f"S{len(values)}").ravel()  # These sort far faster than rows do.
    _, firsts, index = np.unique(keys, return_index=True, return_inverse=True)
    return is_observed[firsts], index
