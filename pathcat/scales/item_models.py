"""How answers depend on a latent variable θ: a graded response model, or a normal one.

Each model is one step of the Gibbs sampler in `sampler.py`. Given everyone's θ, it draws its
parameters, and returns the likelihood that each answer then gives to its person's θ. See "Latent
variables" in docs/formulas.md.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from pathcat.basics.arrays import Floats, Ints

# An item with more levels is taken as continuous. A rating from 0 to 10 is still graded.
MOST_GRADED_LEVELS = 11

# θ is rounded to a grid, so that the derivatives are sums over its points and not over people.
# It runs from -4.5 to 4.5 standard deviations. Both numbers are judgements.
_GRID_STEP = 0.1
_POINTS_EACH_SIDE = 45
_GRID = np.arange(-_POINTS_EACH_SIDE, _POINTS_EACH_SIDE + 1) * _GRID_STEP

# The most that a parameter moves in one draw. A step of Fisher's scoring can overshoot where a
# level holds one or two people.
LONGEST_STEP = 1.0
# The slope of a loading of 0.992, beyond which the grid is too coarse.
LARGEST_SLOPE = 8.0
# A threshold's prior is normal about 0, with a standard deviation of 7: all but flat.
THRESHOLD_PRIOR_PRECISION = 0.02
# A prior that keeps a continuous item's error from vanishing. It is added to the residual sum of
# squares, and is small beside the 1 that each person adds to the total.
PRIOR_SUM_OF_SQUARES = 0.05
# Keeps a probability off 0 and 1, where a quotient or a normal quantile would be infinite.
LEAST_PROBABILITY = 1e-12


class NormalLikelihood(NamedTuple):
    """A likelihood of θ that is proportional to exp(weighted_mean·θ - precision·θ² / 2).

    `weighted_mean` is the precision times the mean. In this form, likelihoods are multiplied by
    adding their fields, and an answer that was not given has zeros.
    """

    precision: Floats
    weighted_mean: Floats


class GradedItems:
    """The graded response model, for items that have the same number of levels.

    Behind each answer is an underlying variable y = a·θ + e, with e standard normal, which is cut
    at the item's thresholds t. So P(level ≤ k | θ) = Φ(t_k - a·θ).

    `scores` has shape (items, people), with NaN for no answer, and `loadings` (items,) gives the
    starting values. `slopes` has shape (items,), and `thresholds` (items, levels - 1).
    """

    def __init__(self, scores: Floats, loadings: Floats) -> None:
        self.is_answered = np.isfinite(scores)
        # NaN sorts last, so no answer is a level of its own, after the others.
        codes: Ints = np.array([np.unique(row, return_inverse=True)[1] for row in scores])
        self.n_levels = int(codes[self.is_answered].max()) + 1
        n_codes = self.n_levels + 1
        # Where each answer falls in a flattened array of shape (items, levels + 1).
        self.flat_codes = codes + n_codes * np.arange(len(scores))[:, None]

        # Start at the thresholds that give each item its observed shares.
        counts = np.array([np.bincount(row, minlength=n_codes) for row in codes])
        cumulative_counts = counts[:, : self.n_levels].cumsum(axis=1)
        cumulative_shares = cumulative_counts[:, :-1] / cumulative_counts[:, -1:]
        error_sds = np.sqrt(1 - loadings**2)
        self.slopes = loadings / error_sds
        self.thresholds = special.ndtri(cumulative_shares) / error_sds[:, None]

    @property
    def loadings(self) -> Floats:
        """The correlation of θ with each underlying variable, a / √(1 + a²)."""
        return self.slopes / np.hypot(1, self.slopes)

    def draw(self, theta: Floats, rng: Generator) -> NormalLikelihood:
        """Draw the parameters and then the underlying y, and return the likelihood of θ.

        Since y ~ N(a·θ, 1), that has the precision a² and the weighted mean a·y. `theta` has each
        item's own latent variable; it and both results have shape (items, people).
        """
        self._draw_parameters(theta, rng)
        slopes = self.slopes[:, None]
        underlying = self._draw_underlying(slopes * theta, rng)
        return NormalLikelihood(
            precision=slopes**2 * self.is_answered,
            weighted_mean=slopes * underlying * self.is_answered,
        )

    def _draw_parameters(self, theta: Floats, rng: Generator) -> None:
        """Draw each item's slope and thresholds given θ, with y integrated out.

        The conditional is approximated by a normal curve, one step of Fisher's scoring away:

            new ~ N(old + I⁻¹·g, I⁻¹)

        where g and I are the gradient and the expected information of the log posterior at the
        old values. No Metropolis step corrects the approximation.
        """
        parameters = np.column_stack([self.slopes, self.thresholds])  # (items, levels)
        gradient, information = self._gradient_and_information(self._counts_on_grid(theta))

        # A prior that is flat in the loading has a density proportional to (1 + a²)^(-3/2). Its
        # log has the gradient -a·3 / (1 + a²), as if it were normal with this precision.
        prior_precision = np.full(gradient.shape, THRESHOLD_PRIOR_PRECISION)
        prior_precision[:, 0] = 3 / (1 + self.slopes**2)
        gradient = gradient - prior_precision * parameters
        information += prior_precision[:, None] * np.eye(self.n_levels)

        # Noise of covariance I, once multiplied by I⁻¹, has the covariance I⁻¹.
        noise = np.linalg.cholesky(information) @ rng.normal(size=(*parameters.shape, 1))
        step = np.linalg.solve(information, gradient[..., None] + noise)[..., 0]
        overshoot = np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP
        parameters += step / np.maximum(overshoot, 1)

        self.slopes = np.clip(parameters[:, 0], -LARGEST_SLOPE, LARGEST_SLOPE)
        self.thresholds = np.sort(parameters[:, 1:])

    def _counts_on_grid(self, theta: Floats) -> Floats:
        """Count the answers at each grid point of θ, with shape (items, levels, points)."""
        in_steps = np.clip(theta / _GRID_STEP, -_POINTS_EACH_SIDE, _POINTS_EACH_SIDE)
        nearest_points = (in_steps + (_POINTS_EACH_SIDE + 0.5)).astype(np.intp)
        shape = (len(theta), self.n_levels + 1, len(_GRID))
        flat_index = self.flat_codes * len(_GRID) + nearest_points
        counts = np.bincount(flat_index.ravel(), minlength=np.prod(shape)).reshape(shape)
        return counts[:, :-1]  # The last code is no answer.

    def _gradient_and_information(self, counts: Floats) -> tuple[Floats, Floats]:
        """Return the gradient and the expected information of each item's log likelihood.

        At a grid point θ, level k has the probability p = Φ(t_k - a·θ) - Φ(t_(k-1) - a·θ). With n
        answers at that level and point, and N at the point in all,

            gradient = Σ (n / p)·∂p,    information = Σ (N / p)·∂p·∂pᵀ

        summed over levels and points. The parameters are the slope and then the thresholds, so
        the shapes are (items, parameters) and (items, parameters, parameters).
        """
        n_items, n_levels, n_points = counts.shape
        n_parameters = n_levels
        # t_k - a·θ, with shape (items, thresholds, points).
        deviates = self.thresholds[..., None] - self.slopes[:, None, None] * _GRID
        cumulative = special.ndtr(deviates)
        probabilities = np.diff(cumulative, axis=1, prepend=0, append=1) + LEAST_PROBABILITY
        densities = np.exp(-(deviates**2) / 2) / np.sqrt(2 * np.pi)

        jacobian: Floats = np.zeros((n_items, n_parameters, n_levels, n_points))  # ∂p
        jacobian[:, 0] = -_GRID * np.diff(densities, axis=1, prepend=0, append=0)
        # Threshold k is parameter k + 1. Raising it moves probability from level k + 1 to level k.
        k = np.arange(n_levels - 1)
        jacobian[:, k + 1, k] = densities
        jacobian[:, k + 1, k + 1] = -densities
        jacobian = jacobian.reshape(n_items, n_parameters, -1)

        point_totals = counts.sum(axis=1, keepdims=True)
        gradient_weights = (counts / probabilities).reshape(n_items, -1, 1)
        information_weights = (point_totals / probabilities).reshape(n_items, 1, -1)
        gradient = (jacobian @ gradient_weights)[..., 0]
        information = (jacobian * information_weights) @ jacobian.transpose(0, 2, 1)
        return gradient, information

    def _draw_underlying(self, means: Floats, rng: Generator) -> Floats:
        """Draw y ~ N(a·θ, 1), truncated to lie between the thresholds of the answer given.

        `means` is a·θ, with shape (items, people). Where there is no answer, y is not truncated.
        """
        infinity = np.full((len(means), 1), np.inf)
        lower_thresholds = np.hstack([-infinity, self.thresholds, -infinity])
        upper_thresholds = np.hstack([self.thresholds, infinity, infinity])
        lower = lower_thresholds.take(self.flat_codes) - means
        upper = upper_thresholds.take(self.flat_codes) - means
        return means + truncated_normal(lower, upper, rng)


def truncated_normal(lower: Floats, upper: Floats, rng: Generator) -> Floats:
    """Draw standard normal values between bounds, by inverting Φ at a uniform draw."""
    below = special.ndtr(lower)
    uniform = below + (special.ndtr(upper) - below) * rng.random(lower.shape)
    errors = special.ndtri(np.clip(uniform, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))
    return np.clip(errors, lower, upper)


class NormalItems:
    """The linear factor model, for continuous items.

    An item is standardised, and is then x = b + a·θ + e, with e ~ N(0, ψ). `scores` has shape
    (items, people), with NaN for no answer, and `loadings` has shape (items,).
    """

    def __init__(self, scores: Floats, loadings: Floats) -> None:
        self.is_answered = np.isfinite(scores)
        self.n_answered = self.is_answered.sum(axis=1)
        centred = scores - np.nanmean(scores, axis=1, keepdims=True)
        self.standardised = np.nan_to_num(centred / np.nanstd(scores, axis=1, keepdims=True))
        self.loadings = loadings

    def draw(self, theta: Floats, rng: Generator) -> NormalLikelihood:
        """Draw each item's regression on θ, under flat priors, and return the likelihood of θ.

        Among an item's n answers, let S be the sum of squares of θ about its mean, â the slope by
        least squares, and RSS the residual sum of squares. The draws are, in turn,

            ψ ~ RSS / χ²(n - 4),    a ~ N(â, ψ / S),    b ~ N(-a·mean(θ), ψ / n)

        The likelihood has the precision a² / ψ and the weighted mean a·(x - b) / ψ. `theta` has
        each item's own latent variable; it and both results have shape (items, people).
        """
        n = self.n_answered
        theta_means = np.sum(theta * self.is_answered, axis=1) / n
        centred_theta = (theta - theta_means[:, None]) * self.is_answered
        theta_squares = np.sum(centred_theta**2, axis=1)
        fitted_slopes = np.sum(centred_theta * self.standardised, axis=1) / theta_squares
        # A standardised item's total sum of squares is n.
        residual_squares = n - fitted_slopes**2 * theta_squares + PRIOR_SUM_OF_SQUARES

        error_variances = residual_squares / rng.chisquare(np.maximum(n - 4, 1))
        slopes = fitted_slopes + rng.normal(0, np.sqrt(error_variances / theta_squares))
        intercepts = rng.normal(-slopes * theta_means, np.sqrt(error_variances / n))
        self.loadings = slopes / np.sqrt(slopes**2 + error_variances)

        item_weights = (slopes / error_variances)[:, None] * self.is_answered
        return NormalLikelihood(
            precision=item_weights * slopes[:, None],
            weighted_mean=item_weights * (self.standardised - intercepts[:, None]),
        )


def graded_levels(scores: Floats) -> int:
    """Return the number of levels of one item, or 0 if it has too many to be graded."""
    n_levels = len(np.unique(scores[np.isfinite(scores)]))
    return n_levels if n_levels <= MOST_GRADED_LEVELS else 0
