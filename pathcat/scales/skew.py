"""The skew of what a latent variable's regression leaves unexplained.

Each shape is a shifted log-normal curve with a mean of 0 and a variance of 1, blurred a little
so that it has no hard edge. The one in the middle is normal.
"""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import ndimage, special

from pathcat.basics.arrays import Floats, Ints

_STEP, _REACH = 0.04, 200
_GRID = np.arange(-_REACH, _REACH + 1) * _STEP
_BENDS = np.linspace(-0.7, 0.7, 560)  # The log's standard deviation, up to a skewness of 2.7.
_PRIOR_BEND = 0.3  # A skewness of 0.9.
_BLUR = 0.2
_LEAST_CHANCE = 1e-12


@cache
def _tilts() -> Floats:
    """The log of each shape's density over the normal one, at each point of the grid."""
    bends, edges = _BENDS[:, None], np.append(_GRID, _GRID[-1] + _STEP) - _STEP / 2
    spreads = np.sign(bends) * np.sqrt(np.expm1(bends**2) / (1 - _BLUR**2))
    below = special.ndtr(np.log(np.maximum(1 + spreads * edges, 1e-300)) / bends + bends / 2)
    chances = ndimage.gaussian_filter1d(np.diff(below), _BLUR / _STEP, truncate=8)
    return np.log((chances + _LEAST_CHANCE) / (np.diff(special.ndtr(edges)) + _LEAST_CHANCE))


def _points(residuals: Floats) -> Ints:
    return (np.clip(residuals / _STEP, -_REACH, _REACH) + (_REACH + 0.5)).astype(np.intp)


def draw_shapes(residuals: Floats, rng: Generator) -> Ints:
    """A shape for each row of standardised residuals, from its posterior."""
    sizes = np.array([np.bincount(row, minlength=len(_GRID)) for row in _points(residuals)])
    logs = sizes @ _tilts().T - (_BENDS / _PRIOR_BEND) ** 2 / 2
    return np.argmax(logs + rng.gumbel(size=logs.shape), axis=1)


def log_tilt(shapes: Ints, residuals: Floats) -> Floats:
    """How much likelier each person's residuals are under these shapes than if normal."""
    return _tilts()[shapes[:, None], _points(residuals)].sum(axis=0)
