"""One regression of the sequence, and the Gibbs steps for its parameters.

For one person,

    y = βᵀx + c + exp(κᵀz)·u

- x and z are the terms of the mean and of the spread (`design.py`). A coefficient in block 0 has
  the prior N(0, 1), and one in a later block N(0, τ²), with a τ² for each block.
- c ~ N(0, ω²) is the random intercept of the person's cluster, if there are clusters.
- u is a mixture of normal curves (`mixture.py`).
"""

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.linalg import lapack

from pathcat.basics.arrays import Floats, Ints
from pathcat.imputation.sequential.design import Design, Terms
from pathcat.imputation.sequential.mixture import Mixture
from pathcat.scales import structure

# The prior of each κ has a standard deviation of 0.25: a spread that changes by a quarter for each
# standard deviation of a variable. A judgement.
_SPREAD_PRIOR_PRECISION = 16.0
# The most that κ moves in one draw. A step of Fisher's scoring can overshoot at an outlier.
_LONGEST_STEP = 0.2


class Regression:
    """The current parameters of a regression, in one group of people."""

    def __init__(self, design: Design, n_components: int, n_clusters: int) -> None:
        self.blocks = design.blocks
        self.block_sizes = np.bincount(design.blocks)
        self.block_variances = np.full(len(self.block_sizes), structure.FIRST_BLOCK_VARIANCE)  # τ²
        self.block_variances[0] = 1.0  # The τ² of block 0 is fixed.
        self.slopes = np.zeros(len(design.blocks))  # β
        self.spread_slopes = np.zeros(design.n_spread_terms)  # κ
        self.intercepts = np.zeros(n_clusters)  # c
        self.cluster_variance = structure.FIRST_CLUSTER_VARIANCE  # ω²
        self.mixture = Mixture(n_components)

    def mean_and_spread(self, terms: Terms) -> tuple[Floats, Floats]:
        """Return βᵀx + c and exp(κᵀz), for each person."""
        mean = self.slopes @ terms.mean
        if terms.clusters is not None:
            mean += self.intercepts[terms.clusters]
        return mean, np.exp(self.spread_slopes @ terms.spread)

    def draw_parameters(self, response: Floats, labels: Ints, terms: Terms, rng: Generator) -> None:
        """Draw in turn κ, the mixture, β, c and the variances, given each person's component."""
        mean, spread = self.mean_and_spread(terms)
        if len(self.spread_slopes) > 0:
            self._draw_spread_slopes((response - mean) / spread, labels, terms.spread, rng)
            _, spread = self.mean_and_spread(terms)
        self.mixture.draw_parameters((response - mean) / spread, labels, rng)

        centred = response - spread * self.mixture.means[labels, 0]
        precisions = (spread * self.mixture.sds[labels, 0]) ** -2
        self._draw_slopes(centred, precisions, terms, rng)
        if terms.clusters is not None:
            residuals = centred - self.slopes @ terms.mean
            self._draw_intercepts(residuals, precisions, terms.clusters, rng)
        squares = np.bincount(self.blocks, self.slopes**2)[1:] + structure.PRIOR_BLOCK_SQUARES
        self.block_variances[1:] = structure.draw_variance(squares, self.block_sizes[1:] + 1, rng)

    def _draw_spread_slopes(
        self, residuals: Floats, labels: Ints, terms: Floats, rng: Generator
    ) -> None:
        """Draw κ ~ N(old + I⁻¹·g, I⁻¹), one step of Fisher's scoring away.

        For the residuals u, their components' means m and variances s², and the prior precision P,

            g = Σ z·(u·(u - m) / s² - 1) - P·κ,    I = Σ z·zᵀ·(2 + m² / s²) + P
        """
        means = self.mixture.means[labels, 0]
        variances = self.mixture.sds[labels, 0] ** 2
        gradient = terms @ (residuals * (residuals - means) / variances - 1)
        gradient -= _SPREAD_PRIOR_PRECISION * self.spread_slopes
        information = (terms * (2 + means**2 / variances)) @ terms.T
        information += _SPREAD_PRIOR_PRECISION * np.eye(len(terms))
        step = _draw_normal(information, gradient, rng)
        self.spread_slopes += step / max(np.abs(step).max() / _LONGEST_STEP, 1)

    def _draw_slopes(
        self, response: Floats, precisions: Floats, terms: Terms, rng: Generator
    ) -> None:
        """Draw β ~ N(Q⁻¹·XᵀWy, Q⁻¹), where Q = XᵀWX + the prior precision.

        Without clusters W is diagonal, with the people's precisions w. The clusters' intercepts are
        integrated out, which within a cluster takes w·wᵀ / (Σw + 1 / ω²) from W.
        """
        weighted = terms.mean * precisions
        gram = weighted @ terms.mean.T
        moments = weighted @ response
        if terms.clusters is not None:
            n_people = len(response)
            shape = (len(self.intercepts), n_people)
            by_cluster = sparse.csc_array(
                (precisions, terms.clusters, np.arange(n_people + 1)), shape
            )
            sums = by_cluster @ terms.mean.T  # (clusters, terms)
            shrunk = sums.T / (by_cluster.sum(axis=1) + 1 / self.cluster_variance)
            gram -= shrunk @ sums
            moments -= shrunk @ (by_cluster @ response)
        prior_precision = np.diag(1 / self.block_variances[self.blocks])
        self.slopes = _draw_normal(gram + prior_precision, moments, rng)

    def _draw_intercepts(
        self, residuals: Floats, precisions: Floats, clusters: Ints, rng: Generator
    ) -> None:
        """Draw c ~ N(V·Σw·e, V), with V = 1 / (Σw + 1 / ω²), and then ω² from the clusters here."""
        n_clusters = len(self.intercepts)
        totals = np.bincount(clusters, precisions, n_clusters)
        variances = 1 / (totals + 1 / self.cluster_variance)
        means = variances * np.bincount(clusters, precisions * residuals, n_clusters)
        self.intercepts = rng.normal(means, np.sqrt(variances))
        present = self.intercepts[totals > 0]
        squares = present @ present + structure.PRIOR_CLUSTER_SQUARES
        self.cluster_variance = float(structure.draw_variance(squares, len(present) - 1, rng))


def _draw_normal(precision: Floats, weighted_mean: Floats, rng: Generator) -> Floats:
    """Draw from N(Q⁻¹·h, Q⁻¹), for the `precision` Q and the `weighted_mean` h."""
    cholesky = np.linalg.cholesky(precision)
    # Noise of covariance Q, once multiplied by Q⁻¹, has the covariance Q⁻¹.
    noise = cholesky @ rng.normal(size=len(weighted_mean))
    drawn, _ = lapack.dpotrs(cholesky, weighted_mean + noise, lower=True)
    return drawn
