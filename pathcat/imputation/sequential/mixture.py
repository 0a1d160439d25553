"""The distribution of a regression's residual u: a mixture of a few normal curves.

It can be skewed or have long tails. A single normal curve would explain those by a product or a
square, since the unknown values can be moved to suit.
"""

import numpy as np
from numpy.random import Generator
from scipy import special

from pathcat.basics.arrays import Floats, Ints

# The priors are worth so many people for each component. Both are judgements.
_PRIOR_COUNT = 2.0
_PRIOR_DF = 4.0
# A component's variance is expected to be this share of the whole. A judgement.
_PRIOR_SHARE_OF_VARIANCE = 0.5
# Added to the residuals' sum of squares, so that it cannot stick at 0. It is small beside the 1
# that each person adds to a standardised variable's.
_PRIOR_SUM_OF_SQUARES = 0.1
_TINY = 1e-300  # Keeps a probability off 0, where its log or its normal quantile is infinite.


class Mixture:
    """Normal components, with `shares`, `means` and `sds` of shape (components, 1).

    The whole has a mean of 0. Each argument with a value for each person has the shape (people,).
    """

    def __init__(self, n_components: int) -> None:
        self.shares = np.full((n_components, 1), 1 / n_components)
        self.means = np.zeros((n_components, 1))
        self.sds = np.ones((n_components, 1))

    @property
    def variance(self) -> float:
        """The variance of the whole."""
        return float(np.sum(self.shares * (self.means**2 + self.sds**2)))

    def densities(self, residuals: Floats) -> Floats:
        """Return each component's share times its density, as (components, people)."""
        deviates = (residuals - self.means) / self.sds
        return self.shares / (self.sds * np.sqrt(2 * np.pi)) * np.exp(-(deviates**2) / 2) + _TINY

    def chances(self, lower: Floats, upper: Floats) -> Floats:
        """Return each component's share times its chance of an interval: (components, people)."""
        _, low, high = _mirrored((lower - self.means) / self.sds, (upper - self.means) / self.sds)
        return self.shares * np.maximum(special.ndtr(high) - special.ndtr(low), _TINY)

    def draw(self, n_people: int, rng: Generator) -> Floats:
        """Draw residuals."""
        labels = draw_labels(self.shares.repeat(n_people, axis=1), rng)
        return self.means[labels, 0] + self.sds[labels, 0] * rng.normal(size=n_people)

    def draw_between(self, lower: Floats, upper: Floats, rng: Generator) -> tuple[Floats, Ints]:
        """Draw residuals that lie between two limits, and return them with their components."""
        labels = draw_labels(self.chances(lower, upper), rng)
        means = self.means[labels, 0]
        sds = self.sds[labels, 0]
        signs, low, high = _mirrored((lower - means) / sds, (upper - means) / sds)
        # Invert Φ at a uniform draw between Φ(low) and Φ(high).
        below = special.ndtr(low)
        uniform = below + (special.ndtr(high) - below) * rng.random(len(labels))
        deviates = np.clip(special.ndtri(np.maximum(uniform, _TINY)), low, high)
        return means + sds * signs * deviates, labels

    def draw_parameters(self, residuals: Floats, labels: Ints, rng: Generator) -> None:
        """Draw the parameters, given the residuals u and the component of each.

        Let V be the mean of u². For a component of n people, with the prior's a and d,

            shares ~ Dirichlet(n + a),    mean ~ N(Σu / s² / P, 1 / P),    P = n / s² + 1 / V
            s² ~ (Σ(u - mean)² + d·V / 2) / χ²(n + d)

        A single component has a mean of 0, and V = 1. That sets a unit where the data have none.
        """
        n_components = len(self.shares)
        sizes = np.bincount(labels, minlength=n_components)
        whole = 1.0
        means = np.zeros(n_components)
        if n_components > 1:
            whole = (residuals @ residuals + _PRIOR_SUM_OF_SQUARES) / len(residuals)
            variances = self.sds[:, 0] ** 2
            precisions = sizes / variances + 1 / whole
            sums = np.bincount(labels, residuals, n_components)
            means = rng.normal(sums / variances / precisions, precisions**-0.5)
            self.shares = rng.dirichlet(sizes + _PRIOR_COUNT)[:, None]

        squares = np.bincount(labels, (residuals - means[labels]) ** 2, n_components)
        prior_squares = _PRIOR_DF * _PRIOR_SHARE_OF_VARIANCE * whole
        self.sds = np.sqrt((squares + prior_squares) / rng.chisquare(sizes + _PRIOR_DF))[:, None]
        # The regression's intercept is drawn next, and takes up the mean.
        self.means = (means - means @ self.shares)[:, None]


def draw_labels(weights: Floats, rng: Generator) -> Ints:
    """Draw a component for each column of `weights` (components, people), in proportion to it."""
    cumulative = weights.cumsum(axis=0)
    return (cumulative[:-1] < cumulative[-1] * rng.random(weights.shape[1])).sum(axis=0)


def _mirrored(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """Turn intervals above 0 into ones below it, where Φ is precise. Return the signs too."""
    is_above = low > 0
    signs = np.where(is_above, -1.0, 1.0)
    return signs, np.where(is_above, -high, low), np.where(is_above, -low, high)
