"""The skew of what a latent variable's regression leaves unexplained.

Each shape is a shifted log-normal curve with a mean of 0 and a variance of 1, blurred a little
so that it has no hard edge. The one in the middle is normal.
"""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import special

from pathcat.basics.arrays import Floats, Ints

_STEP, _REACH = 0.04, 200
_GRID = np.arange(-_REACH, _REACH + 1) * _STEP
_EDGES = np.append(_GRID, _GRID[-1] + _STEP) - _STEP / 2
_NORMAL = np.diff(special.ndtr(_EDGES))
_BENDS = np.linspace(-0.7, 0.7, 560)  # The log's standard deviation, up to a skewness of 2.7.
_PRIOR_BEND = 0.3  # A skewness of 0.9.
_BLUR = 0.2
_LEAST_CHANCE = 1e-12
_STEEPEST = 10.0
NEARLY_NORMAL = len(_BENDS) // 2


@cache
def _tilts() -> Floats:
    """The log of each shape's density over the normal one, at each point of the grid."""
    from scipy import ndimage

    bends = _BENDS[:, None]
    spreads = np.sign(bends) * np.sqrt(np.expm1(bends**2) / (1 - _BLUR**2))
    below = special.ndtr(np.log(np.maximum(1 + spreads * _EDGES, 1e-300)) / bends + bends / 2)
    chances = ndimage.gaussian_filter1d(np.diff(below), _BLUR / _STEP, truncate=8)
    return np.log((chances + _LEAST_CHANCE) / (_NORMAL + _LEAST_CHANCE))


def _points(residuals: Floats) -> Ints:
    return (np.clip(residuals / _STEP, -_REACH, _REACH) + (_REACH + 0.5)).astype(np.intp)


def draw_shape(residuals: Floats, rng: Generator) -> int:
    """The shape of some standardised residuals, from its posterior."""
    logs = (
        _tilts() @ np.bincount(_points(residuals), minlength=len(_GRID))
        - (_BENDS / _PRIOR_BEND) ** 2 / 2
    )
    return int(np.argmax(logs + rng.gumbel(size=logs.shape)))


@cache
def _scores(shape: int) -> tuple[Floats, float]:
    """The slope of a shape's log density, turned round, at each point; and its information."""
    tilt = _tilts()[shape]
    chances = np.exp(tilt) * (_NORMAL + _LEAST_CHANCE)
    # Beyond the shape's reach the density is flat, but a residual there must still pull.
    slopes = np.clip(-np.gradient(np.log(chances), _STEP), -_STEEPEST, _STEEPEST)
    slopes = np.where(chances < _LEAST_CHANCE * 1e3, np.sign(_GRID) * _STEEPEST, slopes)
    slopes -= chances @ slopes
    return slopes, float(chances @ slopes**2)


def as_if_normal(shape: int, residuals: Floats) -> tuple[Floats, float]:
    """Residuals on which least squares takes a step of Fisher's scoring, and their variance."""
    slopes, information = _scores(shape)
    return np.interp(residuals, _GRID, slopes) / information, 1 / information


def log_tilt(shapes: Ints, residuals: Floats) -> Floats:
    """How much likelier each person's residuals are under these shapes than if normal."""
    return _tilts()[shapes[:, None], _points(residuals)].sum(axis=0)
