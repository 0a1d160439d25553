"""The first stage: a probit or least-squares regression of each response on the exogenous ones.

Here `x` is (k, n_cells), with means of zero and the identity for covariance, and `share` sums to 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, Ints
from pathcat.logits.newton import MOST_ITERATIONS, NoConvergenceError
from pathcat.structure.polychoric.normal import FAR, Interval, interval

_SETTLED = 1e-9  # A step this small, in standard deviations, changes no printed digit.
# An eigenvalue of one person's information that is below this counts as zero. A level with a
# share of one in a million still gives about 1e-5, and rounding about 1e-16.
_SINGULAR = 1e-11
_ROUNDING = 1e-12  # A relative change that is put down to rounding.
_MOST_HALVINGS = 30  # These leave a billionth of a step, which is as good as none.


@dataclass(frozen=True, eq=False)
class Probit:
    """An ordered response, with P(code ≤ c) = Φ(threshold_c - slopes · x).

    Attributes
    ----------
    coefficients : (n_coefficients,)
        The thresholds, then the slopes.
    edges : (2, n_cells)
        The ends of the interval in which each cell's residual lies.
    residual : (n_cells,)
        The residual's mean in that interval.
    influence : (n_coefficients, n_cells)
    """

    codes: Ints
    n_levels: int
    x: Floats
    coefficients: Floats
    edges: Floats
    residual: Floats
    influence: Floats

    def carried(self, by_lower: Floats, by_upper: Floats) -> Floats:
        """Return the first stage's influence on Σ (by_lower · lower + by_upper · upper)."""
        as_lower = np.bincount(self.codes, by_lower)[1:]
        as_upper = np.bincount(self.codes, by_upper)[:-1]
        by_slopes = -self.x @ (by_lower + by_upper)
        return np.concatenate([as_lower + as_upper, by_slopes]) @ self.influence


@dataclass(frozen=True, eq=False)
class Linear:
    """A continuous response: intercept + slopes · x + sd · residual.

    Attributes
    ----------
    coefficients : (1 + k,)
        The intercept, then the slopes.
    influence : (2 + k, n_cells)
        On the coefficients over sd, then on log sd: so it is free of the response's units.
    """

    x: Floats
    coefficients: Floats
    sd: float
    residual: Floats
    influence: Floats

    def carried(self, multiplier: Floats, by_residual: Floats) -> Floats:
        """Return the influence, through the first stage, on Σ multiplier · log likelihood.

        The likelihood is f(residual) / sd, and `by_residual` is ∂ log f / ∂ residual.
        """
        weighted = multiplier * by_residual
        by_log_sd = -weighted @ self.residual - multiplier.sum()
        gradient = np.concatenate([[-weighted.sum()], -self.x @ weighted, [by_log_sd]])
        return gradient @ self.influence


def fit_linear(response: Floats, x: Floats, share: Floats) -> Linear:
    """Fit by least squares, or raise `NoConvergenceError` if no residual variance is left."""
    mean = response @ share
    slopes = x @ (share * (response - mean))
    residual = response - mean - slopes @ x
    sd = float(np.sqrt(residual**2 @ share))
    if sd <= _ROUNDING * np.sqrt(response**2 @ share):
        raise NoConvergenceError
    residual /= sd
    scores = np.vstack([residual, x * residual, residual**2 - 1])
    information = (scores * share) @ scores.T
    if _is_singular(information):
        # As when the response has two values. The Hessian serves, and gives the exact influence.
        information = np.diag([*np.ones(1 + len(x)), 2.0])
    return Linear(x, np.append(mean, slopes), sd, residual, np.linalg.inv(information) @ scores)


def fit_probit(codes: Ints, n_levels: int, x: Floats, share: Floats) -> Probit:
    """Fit by maximum likelihood, or raise `NoConvergenceError` if x separates the levels."""
    thresholds = special.ndtri(np.cumsum(np.bincount(codes, share))[:-1])
    coefficients = np.concatenate([thresholds, np.zeros(len(x))])
    # The derivatives of each cell's two edges by the coefficients.
    cuts = np.arange(n_levels - 1)[:, None]
    d_lower = np.vstack([codes == cuts + 1, -x])
    d_upper = np.vstack([codes == cuts, -x])
    if len(x):
        coefficients = _newton(coefficients, codes, x, share, d_lower, d_upper)
        edges = _edges(coefficients, codes, x)
        _, by_lower, by_upper = interval(*edges)
    else:
        edges = _edges(coefficients, codes, x)
        of_levels = interval(np.append(-FAR, thresholds), np.append(thresholds, FAR))
        by_lower = of_levels.by_lower[codes]
        by_upper = of_levels.by_upper[codes]
    scores = d_lower * by_lower + d_upper * by_upper
    information = (scores * share) @ scores.T
    if _is_singular(information):
        raise NoConvergenceError
    influence = np.linalg.inv(information) @ scores
    return Probit(codes, n_levels, x, coefficients, edges, -by_lower - by_upper, influence)


def _edges(coefficients: Floats, codes: Ints, x: Floats) -> Floats:
    """Return the thresholds below and above each cell's level, less slopes · x."""
    thresholds, slopes = np.split(coefficients, [len(coefficients) - len(x)])
    predictor = slopes @ x
    far = FAR + np.abs(predictor).max()
    return np.concatenate([[-far], thresholds, [far]])[[codes, codes + 1],] - predictor


def _newton(
    coefficients: Floats, codes: Ints, x: Floats, share: Floats, d_lower: Floats, d_upper: Floats
) -> Floats:
    """Maximise a probit's likelihood. Under separation the information dwindles to nothing.

    As φ'(z) = -z φ(z), the information is E[s sᵀ + Σ edge · (∂ log P / ∂ edge) · d dᵀ], where the
    sum is over a cell's two edges, and d is an edge's derivative by the coefficients.
    """
    cells = interval(*_edges(coefficients, codes, x))
    for _ in range(MOST_ITERATIONS):
        lower, upper = _edges(coefficients, codes, x)
        scores = d_lower * cells.by_lower + d_upper * cells.by_upper
        information = (scores * share) @ scores.T
        information += (d_lower * (share * lower * cells.by_lower)) @ d_lower.T
        information += (d_upper * (share * upper * cells.by_upper)) @ d_upper.T
        if _is_singular(information):
            break
        step = np.linalg.solve(information, scores @ share)
        if np.abs(step).max() < _SETTLED:
            return coefficients + step
        current = float(cells.log_probability @ share)
        coefficients, cells = _line_search(coefficients, step, current, codes, x, share)
    raise NoConvergenceError


def _line_search(
    coefficients: Floats, step: Floats, current: float, codes: Ints, x: Floats, share: Floats
) -> tuple[Floats, Interval]:
    """Halve the step until the thresholds are in order and the likelihood does not fall."""
    for n_halvings in range(_MOST_HALVINGS):
        moved = coefficients + step / 2**n_halvings
        lower, upper = _edges(moved, codes, x)
        if (lower < upper).all():
            cells = interval(lower, upper)
            if cells.log_probability @ share >= current - _ROUNDING * abs(current):
                return moved, cells
    raise NoConvergenceError


def _is_singular(information: Floats) -> bool:
    return bool(np.linalg.eigvalsh(information)[0] < _SINGULAR)
