"""An indicator that has several causes: a regression on its factors and on observed variables.

Each is one step of the Gibbs sampler, as the models of `item_models.py` are for items with one
factor. `predictors` always has the shape (predictors, people).
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from pathcat.basics.arrays import Floats
from pathcat.scales.item_models import (
    LARGEST_SLOPE,
    LEAST_PROBABILITY,
    LONGEST_STEP,
    PRIOR_SUM_OF_SQUARES,
    THRESHOLD_PRIOR_PRECISION,
    truncated_normal,
)

# The prior precision of a normal regression's coefficients, in units of one person. It only keeps
# a cause that is constant among those who answered from having no solution.
_RIDGE = 0.01
# Stands for an infinite threshold, whose product with a density of 0 would be NaN.
_FAR = 1e3
# Up to here, 1 - Φ is known to six digits.
_LARGEST_DEVIATE = 6.0


class Equation(NamedTuple):
    """One draw of a regression: response = intercept + slopesᵀ·predictors + N(0, variance).

    `response` (people,) is an item's underlying variable. Where there was no answer, it is a draw
    from the regression.
    """

    response: Floats
    intercept: float
    slopes: Floats
    variance: float


def draw_normal(values: Floats, predictors: Floats, rng: Generator) -> Equation:
    """Draw the regression of standardised `values` (people,), which have NaN for no answer.

    With X for the intercept and the p predictors among the n answers, and flat priors,

        ψ ~ RSS / χ²(n - p - 3),    coefficients ~ N((XᵀX)⁻¹·Xᵀy, ψ·(XᵀX)⁻¹)
    """
    is_answered = np.isfinite(values)
    design = np.vstack([np.ones(len(values)), predictors])
    known_design = design * is_answered
    known_values = np.where(is_answered, values, 0)
    gram = known_design @ design.T + _RIDGE * np.eye(len(design))
    covariance = np.linalg.inv(gram)
    fitted = covariance @ (design @ known_values)

    residuals = known_values - fitted @ known_design
    df = max(is_answered.sum() - len(predictors) - 3, 1)
    variance = (residuals @ residuals + PRIOR_SUM_OF_SQUARES) / rng.chisquare(df)
    noise = np.linalg.cholesky(covariance) @ rng.normal(size=len(design))
    coefficients = fitted + np.sqrt(variance) * noise

    known_values[~is_answered] = rng.normal(coefficients @ design[:, ~is_answered], variance**0.5)
    return Equation(known_values, coefficients[0], coefficients[1:], variance)


class NormalRegression:
    """A continuous item. `scores` has shape (people,), with NaN for no answer."""

    def __init__(self, scores: Floats) -> None:
        self.standardised = (scores - np.nanmean(scores)) / np.nanstd(scores)

    def draw(self, predictors: Floats, rng: Generator) -> Equation:
        """Draw the item's regression."""
        return draw_normal(self.standardised, predictors, rng)


class GradedRegression:
    """An ordered item, by a probit regression: P(level ≤ k) = Φ(t_k - aᵀ·predictors).

    `scores` has shape (people,), with NaN for no answer.
    """

    def __init__(self, scores: Floats) -> None:
        self.scores = scores
        self.is_answered = np.isfinite(scores)
        _, self.codes, counts = np.unique(
            scores[self.is_answered], return_inverse=True, return_counts=True
        )
        self.thresholds = special.ndtri(counts.cumsum()[:-1] / counts.sum())
        self.slopes = np.zeros(0)
        # Indicators (thresholds, answers) of the threshold above each answer, and of that below.
        steps = np.arange(len(self.thresholds))[:, None]
        self.is_above = (steps == self.codes).astype(float)
        self.is_below = (steps == self.codes - 1).astype(float)

    def draw(self, predictors: Floats, rng: Generator) -> Equation:
        """Draw the slopes and thresholds, and then the underlying variable."""
        if len(self.slopes) == 0:
            self._start(predictors, rng)
        self._draw_parameters(predictors[:, self.is_answered], rng)

        means = self.slopes @ predictors
        lower = np.full(len(means), -np.inf)
        upper = np.full(len(means), np.inf)
        cuts = np.concatenate([[-np.inf], self.thresholds, [np.inf]])
        lower[self.is_answered] = cuts[self.codes]
        upper[self.is_answered] = cuts[self.codes + 1]
        response = means + truncated_normal(lower - means, upper - means, rng)
        return Equation(response, 0.0, self.slopes, 1.0)

    def _start(self, predictors: Floats, rng: Generator) -> None:
        """Start from the linear regression of the scores, in units of its error."""
        linear = NormalRegression(self.scores).draw(predictors, rng)
        error_sd = max(np.sqrt(linear.variance), 1 / LARGEST_SLOPE)
        self.slopes = linear.slopes / error_sd
        self.thresholds = (self.thresholds - linear.intercept) / error_sd

    def _draw_parameters(self, predictors: Floats, rng: Generator) -> None:
        """Draw from N(old + H⁻¹·g, H⁻¹), for the log posterior's gradient g and Hessian -H.

        The prior is flat in the p standardised loadings, so its density in the slopes a is
        proportional to (1 + aᵀa)^(-(p + 2) / 2).
        """
        n_slopes = len(self.slopes)
        parameters = np.concatenate([self.slopes, self.thresholds])
        gradient, information = self._gradient_and_information(predictors)
        prior_precision = np.full(len(parameters), THRESHOLD_PRIOR_PRECISION)
        prior_precision[:n_slopes] = (n_slopes + 2) / (1 + self.slopes @ self.slopes)
        gradient -= prior_precision * parameters
        information += np.diag(prior_precision)

        noise = np.linalg.cholesky(information) @ rng.normal(size=len(parameters))
        step = np.linalg.solve(information, gradient + noise)
        parameters += step / max(np.abs(step).max() / LONGEST_STEP, 1)
        self.slopes = np.clip(parameters[:n_slopes], -LARGEST_SLOPE, LARGEST_SLOPE)
        self.thresholds = np.sort(parameters[n_slopes:])

    def _gradient_and_information(self, predictors: Floats) -> tuple[Floats, Floats]:
        """Return the gradient of the log likelihood, and the observed information.

        An answer has the probability p = Φ(u) - Φ(l), where u and l are its thresholds less
        aᵀ·predictors. Its term of the gradient is s = (φ(u)·∂u - φ(l)·∂l) / p, and its term of
        the observed information is s·sᵀ + (u·φ(u)·∂u·∂uᵀ - l·φ(l)·∂l·∂lᵀ) / p.
        """
        means = self.slopes @ predictors
        cuts = np.concatenate([[-_FAR], self.thresholds, [_FAR]])
        # An answer far in a tail is taken as at its edge, where p is still exact in floats.
        lower = np.minimum(cuts[self.codes] - means, _LARGEST_DEVIATE)
        upper = np.maximum(cuts[self.codes + 1] - means, -_LARGEST_DEVIATE)
        probability = special.ndtr(upper) - special.ndtr(lower) + LEAST_PROBABILITY**2
        upper_ratio = _density(upper) / probability
        lower_ratio = _density(lower) / probability

        of_upper = np.vstack([-predictors, self.is_above])  # ∂u
        of_lower = np.vstack([-predictors, self.is_below])  # ∂l
        scores = of_upper * upper_ratio - of_lower * lower_ratio
        information = scores @ scores.T
        information += (of_upper * (upper * upper_ratio)) @ of_upper.T
        information -= (of_lower * (lower * lower_ratio)) @ of_lower.T
        return scores.sum(axis=1), information


def _density(deviates: Floats) -> Floats:
    return np.exp(-(deviates**2) / 2) / np.sqrt(2 * np.pi)
