"""Normal probabilities of intervals and rectangles, in logarithms so that far tails keep digits."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import special

from pathcat.basics.arrays import Floats

FAR = 1e3  # Stands for an infinite threshold: its density is zero, and 0 · FAR is still a number.
_MODERATE = 0.75  # Up to this correlation, 12 points over the angle are exact to rounding.
_ANGLE_NODES, _ANGLE_WEIGHTS = leggauss(12)
_TINY = 1e-8  # A difference of probabilities that is below this has lost half of its digits.
_TAIL_NODES, _TAIL_WEIGHTS = leggauss(96)  # Enough for six digits in the tests of far corners.
_REACH = 10.0  # This far from its peak, the integrand of a tail has fallen by exp(-50) or more.
_NEARLY_ZERO = 1e-100  # Stands for a threshold of zero, by which Owen's formula would divide.


def log_density(z: Floats) -> Floats:
    """Return log φ(z)."""
    return -(z**2 + np.log(2 * np.pi)) / 2


def log_interval(lower: Floats, upper: Floats) -> Floats:
    """Return log(Φ(upper) - Φ(lower)), after mirroring the interval into the lower tail."""
    log_high = special.log_ndtr(np.minimum(upper, -lower))
    log_low = special.log_ndtr(np.minimum(lower, -upper))
    return log_high + np.log(-np.expm1(log_low - log_high))


class Interval(NamedTuple):
    """The log probability of an interval, and its derivatives by the interval's two ends."""

    log_probability: Floats
    by_lower: Floats
    by_upper: Floats


def interval(lower: Floats, upper: Floats) -> Interval:
    """Return log P, -φ(lower) / P and φ(upper) / P, where P = Φ(upper) - Φ(lower)."""
    log_probability = log_interval(lower, upper)
    by_lower = -np.exp(log_density(lower) - log_probability)
    by_upper = np.exp(log_density(upper) - log_probability)
    return Interval(log_probability, by_lower, by_upper)


class Rectangles:
    """Grids of rectangles under standard bivariate normal distributions.

    Grid i has the edges `h[:, i]` and `k[:, i]`, and the correlation `rho[i]`, or `rho[0]` if only
    one is given. Each result has the shape (len(h) - 1, len(k) - 1, n_grids).
    """

    def __init__(self, h: Floats, k: Floats, rho: Floats) -> None:
        self.h = h[:, None]
        self.k = k[None, :]
        self.rho = rho
        self.spread = np.sqrt(1 - rho**2)
        below = _distribution(self.h, self.k, rho)
        probability = np.diff(np.diff(below, axis=0), axis=1)
        self.log_probability = np.log(np.maximum(probability, _TINY))
        row, column, grid = np.nonzero(probability < _TINY)
        if len(grid):
            self.log_probability[row, column, grid] = _log_tail(
                h[[row, row + 1], grid],
                k[[column, column + 1], grid],
                np.broadcast_to(rho, h.shape[1])[grid],
            )

    def by_rho(self) -> Floats:
        """Return ∂ log P / ∂rho: the densities at the corners, with alternating signs, over P."""
        given_h = (self.k - self.rho * self.h) / self.spread
        corner = log_density(self.h) + log_density(given_h) - np.log(self.spread)
        score = np.exp(corner[1:, 1:] - self.log_probability)
        score -= np.exp(corner[1:, :-1] - self.log_probability)
        score -= np.exp(corner[:-1, 1:] - self.log_probability)
        score += np.exp(corner[:-1, :-1] - self.log_probability)
        return score

    def by_h(self) -> tuple[Floats, Floats]:
        """Return ∂ log P / ∂h at the lower and upper edge: ∓ φ(h) P(k's interval | h) / P."""
        given_h = (self.k - self.rho * self.h) / self.spread
        edge = log_density(self.h) + log_interval(given_h[:, :-1], given_h[:, 1:])
        return -np.exp(edge[:-1] - self.log_probability), np.exp(edge[1:] - self.log_probability)

    def by_k(self) -> tuple[Floats, Floats]:
        """Return ∂ log P / ∂k at the lower and upper edge: ∓ φ(k) P(h's interval | k) / P."""
        given_k = (self.h - self.rho * self.k) / self.spread
        edge = log_density(self.k) + log_interval(given_k[:-1], given_k[1:])
        by_lower = -np.exp(edge[:, :-1] - self.log_probability)
        by_upper = np.exp(edge[:, 1:] - self.log_probability)
        return by_lower, by_upper


def _distribution(h: Floats, k: Floats, rho: Floats) -> Floats:
    """Return Φ₂(h, k; rho), by the quick formula where it is exact, and by Owen's elsewhere."""
    is_high = np.abs(rho) > _MODERATE
    if is_high.all():
        return _by_owens_t(h, k, rho)
    below = _by_angle(h, k, rho)
    if is_high.any():
        below[..., is_high] = _by_owens_t(h[..., is_high], k[..., is_high], rho[is_high])
    return below


def _by_angle(h: Floats, k: Floats, rho: Floats) -> Floats:
    """Φ₂ = Φ(h) Φ(k) + ∫ exp((hk sin t - (h² + k²) / 2) / cos² t) dt / 2π, from 0 to asin rho."""
    angle = np.arcsin(rho)
    product = h * k
    mean_square = (h**2 + k**2) / 2
    integral = np.zeros(product.shape)
    for node, weight in zip(_ANGLE_NODES, _ANGLE_WEIGHTS, strict=True):
        sine = np.sin(angle * (node + 1) / 2)
        integral += weight / 2 * np.exp((product * sine - mean_square) / (1 - sine**2))
    return special.ndtr(h) * special.ndtr(k) + integral * angle / (2 * np.pi)


def _by_owens_t(h: Floats, k: Floats, rho: Floats) -> Floats:
    """Φ₂ = (Φ(h) + Φ(k)) / 2 - T(h, (k - rho h) / hs) - T(k, (h - rho k) / ks) - c.

    T is Owen's function, s² = 1 - rho², and c is ½ if hk < 0 and otherwise 0.
    """
    h = np.where(h == 0, _NEARLY_ZERO, h)
    k = np.where(k == 0, _NEARLY_ZERO, k)
    spread = np.sqrt(1 - rho**2)
    below = (special.ndtr(h) + special.ndtr(k)) / 2 - np.where(h * k < 0, 0.5, 0.0)
    below -= special.owens_t(h, (k - rho * h) / (h * spread))
    below -= special.owens_t(k, (h - rho * k) / (k * spread))
    return below


def _log_tail(h: Floats, k: Floats, rho: Floats) -> Floats:
    """Return log P for improbable rectangles, whose edges `h` and `k` are (2, n_rectangles).

    P = ∫ φ(x) P(k's interval | x) dx over h's interval. The integrand falls steeply from the
    rectangle's densest point, so x = peak + scale · sinh(u) crowds the nodes there. One careless
    answer to two nearly equal items lies in such a rectangle, and can decide their correlation.
    """
    spread = np.sqrt(1 - rho**2)
    peak = np.clip(rho * np.clip(0, k[0], k[1]), h[0], h[1])
    scale = spread**2 / _REACH
    first, last = np.arcsinh(np.clip(h - peak, -_REACH, _REACH) / scale)
    half_width = (last - first) / 2
    u = first + half_width * (_TAIL_NODES[:, None] + 1)
    x = peak + scale * np.sinh(u)
    log_given_x = log_interval((k[0] - rho * x) / spread, (k[1] - rho * x) / spread)
    dx = _TAIL_WEIGHTS[:, None] * half_width * scale * np.cosh(u)
    return special.logsumexp(log_density(x) + log_given_x + np.log(dx), axis=0)
