"""The structural model: how the latent variables depend on the observed ones, and on one another.

Each latent variable θ is a regression on all the observed variables and on the latent ones before
it, so no edge of the user's model is assumed. For one person,

    θ = βᵀx + δᵀw + u + √ψ·r

- x holds the terms of the observed variables (`regressors.py`). A coefficient in block 0 has the
  prior N(0, 1). One in a later block has N(0, τ²), with a τ² for each block, so that curves and
  products are shrunk as far as the data allow.
- w holds the earlier latent variables, and their products with any moderators. Each δ is N(0, 1).
- u ~ N(0, ω²) is the random intercept of the person's cluster, if there are clusters.
- r has a mean of 0 and a variance of 1, and may be skewed (`skew.py`). So ψ is the residual
  variance.

See "Latent variables" in docs/formulas.md.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack

from pathcat.basics.arrays import Bools, Floats, Groups, Ints
from pathcat.logits.terms import products
from pathcat.scales import skew

# Priors on ψ, τ² and ω², as sums of squares that are added to the data's. They keep a variance
# from sticking at 0. Each is a judgement, and is small beside the variance of θ, which is 1.
_PRIOR_RESIDUAL_SQUARES = 0.1
PRIOR_BLOCK_SQUARES = 0.001
PRIOR_CLUSTER_SQUARES = 0.01
# Where τ² and ω² start: at small effects. The burn-in forgets these values.
FIRST_BLOCK_VARIANCE = 0.01
FIRST_CLUSTER_VARIANCE = 0.1
# A cap on every variance that is drawn. Only a group of two or three people could reach it.
_LARGEST_VARIANCE = 4.0


class LatentPrior(NamedTuple):
    """The regressions as a prior for each person's vector θ: the residuals are r = R·θ - m.

    `roots` holds the lower triangular R, with shape (people, latent variables, latent variables).
    With no moderator, one R serves everyone, and the first axis has length 1. `offsets` holds m,
    with shape (latent variables, people). If r were normal, θ would have the precision RᵀR.
    """

    roots: Floats
    offsets: Floats

    def residuals(self, theta: Floats) -> Floats:
        """Return R·θ - m. It has the shape of `theta`, (latent variables, people)."""
        return np.einsum("nij,jn->in", self.roots, theta) - self.offsets


class _Design(NamedTuple):
    """What one regression needs of its design matrix X, whose terms are x and then w."""

    latent_terms: Floats  # w, with shape (terms of w, people).
    gram: Floats  # XᵀX, with shape (terms of X, terms of X).
    cluster_sums: Floats | None  # The sums of X, with shape (terms of X, clusters).

    def first(self, n_observed_terms: int, n_latent_terms: int) -> "_Design":
        """Return the design with all of x, and only the first terms of w."""
        n_terms = n_observed_terms + n_latent_terms
        return _Design(
            self.latent_terms[:n_latent_terms],
            self.gram[:n_terms, :n_terms],
            None if self.cluster_sums is None else self.cluster_sums[:n_terms],
        )


class _Working(NamedTuple):
    """The `response` (people,) and residual `variance` of a normal stand-in for a regression."""

    response: Floats
    variance: float


class Structure:
    """The current parameters of the regressions, in one group of people.

    Each parameter is indexed first by `latent`, the number of the latent variable. `may_skew`
    marks those whose skew is learned. The others have a normal residual.
    """

    def __init__(self, may_skew: Bools, blocks: Ints) -> None:
        n_latent = len(may_skew)
        self.may_skew = may_skew
        self.blocks = blocks
        self.block_sizes = np.bincount(blocks)
        self.coefficients: dict[int, Floats] = {}  # β and then δ.
        self.intercepts: dict[int, Floats] = {}  # u, for each person.
        self.residual_variances = np.ones(n_latent)  # ψ
        self.cluster_variances = np.full(n_latent, FIRST_CLUSTER_VARIANCE)  # ω²
        self.block_variances = np.full((n_latent, len(self.block_sizes)), FIRST_BLOCK_VARIANCE)
        self.block_variances[:, 0] = 1.0  # The τ² of block 0 is fixed.
        self.shapes = np.full(n_latent, skew.NEARLY_NORMAL)

    def set_regressors(self, terms: Floats, moderators: Floats, clusters: Ints | None) -> None:
        """Store the group's `terms`, `moderators` and `clusters`, which imputation can change.

        People run along the last axis of each.
        """
        n_people = terms.shape[1]
        self.terms = terms
        self.gram = terms @ terms.T
        # Each latent variable enters w once for each of these: alone, and times each moderator.
        self.multipliers = np.vstack([np.ones(n_people), moderators])
        if any(len(intercepts) != n_people for intercepts in self.intercepts.values()):
            self.intercepts.clear()  # A group's members change if the grouping is imputed.

        self.clusters: Groups | None = None
        if clusters is not None:
            _, index, self.cluster_sizes = np.unique(
                clusters, return_inverse=True, return_counts=True
            )
            self.clusters = Groups(index, len(self.cluster_sizes))
            self.cluster_sums = self.clusters.sum(terms)

    def draw(self, theta: Floats, rng: Generator) -> LatentPrior:
        """Draw every regression given `theta` (latent variables, people), and return θ's prior.

        Together the regressions say (I - Δ)·θ = βᵀx + u + √ψ·r, where Δ holds a person's slopes on
        the earlier latent variables. So R is I - Δ and m is βᵀx + u, with rows divided by √ψ.
        """
        n_observed_terms = len(self.terms)
        n_multipliers = len(self.multipliers)
        full_design = self._full_design(theta)
        # With no moderator everyone has the same Δ, and one person stands for all.
        multipliers = self.multipliers if n_multipliers > 1 else self.multipliers[:, :1]
        roots = np.tile(np.eye(len(theta)), (multipliers.shape[1], 1, 1))
        offsets = np.empty(theta.shape)

        for latent, response in enumerate(theta):
            design = full_design.first(n_observed_terms, latent * n_multipliers)
            offsets[latent] = self._draw_regression(latent, response, design, rng)
            delta = self.coefficients[latent][n_observed_terms:].reshape(latent, n_multipliers)
            roots[:, latent, :latent] = -(delta @ multipliers).T

        residual_sds = np.sqrt(self.residual_variances)[:, None]
        return LatentPrior(roots / residual_sds, offsets / residual_sds)

    def _full_design(self, theta: Floats) -> _Design:
        """Return the design with every latent variable in w. Each regression uses a part of it."""
        latent_terms = products(theta, self.multipliers)
        cross = self.terms @ latent_terms.T
        upper = np.hstack([self.gram, cross])
        lower = np.hstack([cross.T, latent_terms @ latent_terms.T])
        cluster_sums = None
        if self.clusters is not None:
            cluster_sums = np.vstack([self.cluster_sums, self.clusters.sum(latent_terms)])
        return _Design(latent_terms, np.vstack([upper, lower]), cluster_sums)

    def _draw_regression(
        self, latent: int, response: Floats, design: _Design, rng: Generator
    ) -> Floats:
        """Draw in turn β and δ, u, ω², ψ, the skew and each τ². Return βᵀx + u, (people,)."""
        working = self._working_response(latent, response, design)
        self.coefficients[latent] = self._draw_coefficients(latent, working, design, rng)
        offset, latent_part = self._linear_parts(latent, design)

        if self.clusters is not None:
            working_residuals = working.response - latent_part - offset
            self._draw_intercepts(latent, self.clusters, working_residuals, working.variance, rng)
            offset += self.intercepts[latent]

        residuals = response - latent_part - offset
        self.residual_variances[latent] = _draw_residual_variance(residuals, rng)
        if self.may_skew[latent]:
            standardised = residuals / np.sqrt(self.residual_variances[latent])
            self.shapes[latent] = skew.draw_shape(standardised, rng)
        self._draw_block_variances(latent, rng)
        return offset

    def _linear_parts(self, latent: int, design: _Design) -> tuple[Floats, Floats]:
        """Return βᵀx and δᵀw for each person, at the current coefficients."""
        beta = self.coefficients[latent][: len(self.terms)]
        delta = self.coefficients[latent][len(self.terms) :]
        return beta @ self.terms, delta @ design.latent_terms

    def _working_response(self, latent: int, response: Floats, design: _Design) -> _Working:
        """Return the normal regression that approximates the skewed one near the current fit.

        As in Fisher's scoring, its response z and its residual variance v are

            z = fitted + √ψ·score(r) / information,    v = ψ / information

        with the score and information of r's density. The first sweep has no fit yet, and uses θ
        and ψ themselves.
        """
        if latent not in self.coefficients:
            return _Working(response, self.residual_variances[latent])
        observed_part, latent_part = self._linear_parts(latent, design)
        fitted = observed_part + latent_part + self.intercepts.get(latent, 0)
        residual_sd = np.sqrt(self.residual_variances[latent])
        standardised = (response - fitted) / residual_sd
        residuals, variance = skew.working_residuals(self.shapes[latent], standardised)
        return _Working(fitted + residual_sd * residuals, residual_sd**2 * variance)

    def _draw_coefficients(
        self, latent: int, working: _Working, design: _Design, rng: Generator
    ) -> Floats:
        """Draw β and δ together, with the clusters' intercepts integrated out.

        For the working response z and variance v, and the diagonal prior precision P,

            (β, δ) ~ N(Q⁻¹·XᵀWz / v, Q⁻¹),    Q = XᵀWX / v + P

        Without clusters W is the identity. Within a cluster of n people it is I - 11ᵀ / (n + v/ω²).
        """
        response, variance = working
        gram = design.gram
        moments = np.concatenate([self.terms @ response, design.latent_terms @ response])  # Xᵀz
        if self.clusters is not None and design.cluster_sums is not None:
            variance_ratio = variance / self.cluster_variances[latent]
            shrunk_means = design.cluster_sums / (self.cluster_sizes + variance_ratio)
            gram = gram - shrunk_means @ design.cluster_sums.T
            moments = moments - shrunk_means @ self.clusters.sum(response)

        beta_precision = 1 / self.block_variances[latent, self.blocks]
        delta_precision = np.ones(len(design.latent_terms))
        prior_precision = np.concatenate([beta_precision, delta_precision])
        # A draw, not a least-squares fit: one factor serves both the noise and the solve.
        cholesky = np.linalg.cholesky(gram / variance + np.diag(prior_precision))
        # Noise of covariance Q, once multiplied by Q⁻¹, has the covariance Q⁻¹.
        noise = cholesky @ rng.normal(size=len(moments))
        # This solves a system in Q, given its Cholesky factor.
        coefficients, _ = lapack.dpotrs(cholesky, moments / variance + noise, lower=True)
        return coefficients

    def _draw_intercepts(
        self, latent: int, clusters: Groups, residuals: Floats, variance: float, rng: Generator
    ) -> None:
        """Draw each cluster's intercept, and then their variance.

        `residuals` (people,) are e = z - βᵀx - δᵀw, and `variance` is v. For a cluster of n people,
        among C clusters,

            u ~ N(V·Σe / v, V),    V = 1 / (n / v + 1 / ω²);    ω² ~ (Σu² + prior) / χ²(C - 1)
        """
        posterior_variances = 1 / (
            self.cluster_sizes / variance + 1 / self.cluster_variances[latent]
        )
        posterior_means = posterior_variances * clusters.sum(residuals) / variance
        intercepts = rng.normal(posterior_means, np.sqrt(posterior_variances))
        self.intercepts[latent] = intercepts[clusters.index]

        sum_of_squares = intercepts @ intercepts + PRIOR_CLUSTER_SQUARES
        self.cluster_variances[latent] = draw_variance(sum_of_squares, len(intercepts) - 1, rng)

    def _draw_block_variances(self, latent: int, rng: Generator) -> None:
        """Draw τ² ~ (Σβ² + prior) / χ²(k + 1) for each shrunk block, which has k coefficients."""
        beta = self.coefficients[latent][: len(self.terms)]
        sums_of_squares = np.bincount(self.blocks, beta**2)[1:] + PRIOR_BLOCK_SQUARES
        df = self.block_sizes[1:] + 1
        self.block_variances[latent, 1:] = draw_variance(sums_of_squares, df, rng)


def _draw_residual_variance(residuals: Floats, rng: Generator) -> Floats:
    """Draw ψ ~ f·(Σe² + prior) / χ²(f·(n - 2)), from n `residuals` e.

    Heavy-tailed residuals estimate a variance less precisely than normal ones, so each counts as
    f = 2 / (kurtosis - 1) of an observation. f is 1 for a normal distribution, and is capped at 1.
    """
    n = len(residuals)
    sum_of_squares = residuals @ residuals + _PRIOR_RESIDUAL_SQUARES
    kurtosis = n * np.sum((residuals**2) ** 2) / sum_of_squares**2
    fraction = 2 / max(kurtosis - 1, 2)
    return draw_variance(fraction * sum_of_squares, fraction * (n - 2), rng)


def draw_variance(sum_of_squares: Floats, df: Ints | float, rng: Generator) -> Floats:
    """Draw from the scaled inverse chi-square, sum_of_squares / χ²(df), up to the cap."""
    return np.minimum(sum_of_squares / rng.chisquare(np.maximum(df, 1)), _LARGEST_VARIANCE)
