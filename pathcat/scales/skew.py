"""The skewed distribution of the residual in a latent variable's regression.

A standardised residual is a shifted log-normal variable, plus a little normal noise so that its
density has no hard edge. With Z and Z' standard normal, and the noise's standard deviation b,

    r = (exp(s·Z - s² / 2) - 1) / c + b·Z',    c = sign(s)·√((exp(s²) - 1) / (1 - b²))

It has a mean of 0 and a variance of 1. The parameter s sets the skew, which is to the left if s is
negative, and r becomes normal as s nears 0. A `shape` is the index of one of the values that s may
take. Every density is tabulated on a grid of r.
"""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import special

from pathcat.basics.arrays import Floats, Ints

# The grid runs from -8 to 8 standard deviations, to hold a long tail. Both numbers are judgements.
_GRID_STEP = 0.04
_POINTS_EACH_SIDE = 200
_GRID = np.arange(-_POINTS_EACH_SIDE, _POINTS_EACH_SIDE + 1) * _GRID_STEP
_BIN_EDGES = np.append(_GRID, _GRID[-1] + _GRID_STEP) - _GRID_STEP / 2
_NORMAL_PROBABILITIES = np.diff(special.ndtr(_BIN_EDGES))

# The values of s, up to a skewness of 2.7. Their number is even, which leaves out 0, where c is 0.
_LOG_SDS = np.linspace(-0.7, 0.7, 560)
NEARLY_NORMAL = len(_LOG_SDS) // 2
# The prior of s is normal about 0, and its standard deviation is a skewness of 0.9. A judgement.
_PRIOR_SD = 0.3
# b, which makes up 4% of the variance. A judgement.
_NOISE_SD = 0.2
# Added to each bin's probability, so that its log is finite.
_LEAST_PROBABILITY = 1e-12
# A bin that is this near to that floor lies outside the distribution.
_NEGLIGIBLE_PROBABILITY = _LEAST_PROBABILITY * 1e3
# A cap on the score, so that one residual in the short tail cannot rule a fit. A judgement.
_LARGEST_SCORE = 10.0


@cache
def _log_ratio_table() -> Floats:
    """Return log(f / φ), each density over the normal one, with shape (shapes, grid points).

    Before the noise is added, P(r ≤ x) = Φ(log(1 + c·x) / s + s / 2).
    """
    from scipy import ndimage  # It would slow `import pathcat`.

    s = _LOG_SDS[:, None]
    c = np.sign(s) * np.sqrt(np.expm1(s**2) / (1 - _NOISE_SD**2))
    log_normal_edges = np.maximum(1 + c * _BIN_EDGES, 1e-300)
    cumulative = special.ndtr(np.log(log_normal_edges) / s + s / 2)
    # Adding normal noise is convolving with a normal curve.
    probabilities = ndimage.gaussian_filter1d(
        np.diff(cumulative), _NOISE_SD / _GRID_STEP, truncate=8
    )
    return np.log(
        (probabilities + _LEAST_PROBABILITY) / (_NORMAL_PROBABILITIES + _LEAST_PROBABILITY)
    )


def _nearest_points(residuals: Floats) -> Ints:
    in_steps = np.clip(residuals / _GRID_STEP, -_POINTS_EACH_SIDE, _POINTS_EACH_SIDE)
    return (in_steps + (_POINTS_EACH_SIDE + 0.5)).astype(np.intp)


def draw_shape(residuals: Floats, rng: Generator) -> int:
    """Draw a shape from its posterior, given standardised `residuals` (people,).

    The posterior of s is proportional to its normal prior times Π f(r) / φ(r). Dividing by φ
    changes nothing, since φ does not depend on s.
    """
    counts = np.bincount(_nearest_points(residuals), minlength=len(_GRID))
    log_likelihood = _log_ratio_table() @ counts
    log_posterior = log_likelihood - (_LOG_SDS / _PRIOR_SD) ** 2 / 2
    # The largest of log probabilities plus Gumbel noise is a draw with those probabilities.
    return int(np.argmax(log_posterior + rng.gumbel(size=log_posterior.shape)))


@cache
def _score_and_information(shape: int) -> tuple[Floats, float]:
    """Return the score for location, -d log f / dr, at each grid point, and its variance."""
    probabilities = np.exp(_log_ratio_table()[shape]) * (_NORMAL_PROBABILITIES + _LEAST_PROBABILITY)
    score = -np.gradient(np.log(probabilities), _GRID_STEP)
    score = np.clip(score, -_LARGEST_SCORE, _LARGEST_SCORE)
    # Outside the distribution the table is flat, but a residual there must still move the fit.
    is_outside = probabilities < _NEGLIGIBLE_PROBABILITY
    score = np.where(is_outside, np.sign(_GRID) * _LARGEST_SCORE, score)
    score -= probabilities @ score  # A score has a mean of 0, which the cap had disturbed.
    return score, float(probabilities @ score**2)


def working_residuals(shape: int, residuals: Floats) -> tuple[Floats, float]:
    """Return score(r) / I for standardised `residuals` (people,), and its variance 1 / I.

    I is the Fisher information. Least squares on these working residuals takes one step of
    Fisher's scoring under the skewed likelihood. For a normal shape they are r itself.
    """
    score, information = _score_and_information(shape)
    return np.interp(residuals, _GRID, score) / information, 1 / information


def log_density_ratio(shapes: Ints, residuals: Floats) -> Floats:
    """Return each person's Σ log(f(r) / φ(r)), summed over the latent variables.

    `shapes` is (latent variables,), and the standardised `residuals` (latent variables, people).
    """
    return _log_ratio_table()[shapes[:, None], _nearest_points(residuals)].sum(axis=0)
