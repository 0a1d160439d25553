"""Curves that start as lines, and bend only as far as the data pay for.

A curve's bends are taken to be normal with a mean of 0 and a variance τ², which is a ridge of
1 / τ². The data choose τ² by their marginal likelihood. See docs/formulas.md, "Counterfactual
effects".
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.logits import newton
from pathcat.logits.newton import Fitted, Model
from pathcat.logits.predictors import Predictor
from pathcat.logits.sample import LogitData

# A line in the numbers is not quite a line in their ranks, and a sample can miss that and still be
# biased by it in proportion to the slope. So once a slope is so many standard errors from zero that
# it can spare them, each bend keeps a standard deviation of this share of the excess.
_CLEAR_SLOPE = 3.5
_SHARE_OF_EXCESS = 0.3
# Intervals allow for bends of this share of the slope. The working-model study set all three.
_POSSIBLE_SHARE_OF_SLOPE = 0.18
# The variances that are tried, as multiples of the bends' mean sampling variance.
_VARIANCES = np.logspace(-2, 6, 81)
# A larger variance must add this much to the log likelihood: half of what Akaike's rule asks.
_PRICE_OF_BENDING = 0.5


class Curve(NamedTuple):
    """Where a `line` and its `bends` stand among a model's terms."""

    line: slice
    bends: slice


def as_line_and_bends(predictor: Predictor) -> Predictor:
    """Rotate an ordered variable's main terms so that the first is as near as can be to its score.

    The others are its bends. All are uncorrelated, with the variance 1/4 that curves have.
    """
    shares = predictor.sizes / predictor.sizes.sum()
    root_shares = np.sqrt(shares)
    basis, _ = np.linalg.qr((predictor.main * root_shares).T)  # (n_levels, n_main), orthonormal
    line = basis.T @ (predictor.scores[0] * root_shares)
    rotation, _ = np.linalg.qr(line[:, None], mode="complete")
    return replace(predictor, main=(basis @ rotation).T / root_shares / 2)


def fit_with_bends(kind: type[Model], sample: LogitData, curves: Sequence[Curve]) -> Fitted[Model]:
    """Fit a model with its bends nearly free, choose their ridges from that, and fit it again."""
    free = newton.fit(kind, sample)
    if not curves:
        return free
    penalty = sample.penalty.copy()
    for curve in curves:
        ridge = 1 / _variance_of_bends(free, curve)
        penalty[curve.bends] = np.maximum(penalty[curve.bends], ridge)
    return newton.fit(kind, replace(sample, penalty=penalty), free.model.coefficients)


def possible_bends(fitted: Fitted, curves: Sequence[Curve]) -> Floats:
    """Return the variance of the bends that a slope may hide, or else 0: (n_coefficients,)."""
    coefficients = fitted.model.coefficients
    variances = np.zeros(len(coefficients))
    for curve in curves:
        slopes = coefficients[_coefficients_of(fitted, curve.line)]
        variance = _POSSIBLE_SHARE_OF_SLOPE**2 * np.mean(slopes**2)
        variances[_coefficients_of(fitted, curve.bends)] = variance
    return variances


def _variance_of_bends(free: Fitted, curve: Curve) -> float:
    """Return the τ² under which the freely fitted bends b are likeliest.

    They are normal with the covariance V + τ² I, where V is their sampling covariance. Along V's
    principal axes, which have the variances v, the log likelihood is

        - Σ [ln(v + τ²) + b² / (v + τ²)] / 2
    """
    bends = _coefficients_of(free, curve.bends)
    line = _coefficients_of(free, curve.line)
    sampling_variances, axes = np.linalg.eigh(free.inverse[bends, bends])
    squares = (free.model.coefficients[bends] @ axes) ** 2

    excess = free.model.coefficients[line] ** 2 - _CLEAR_SLOPE**2 * np.diag(free.inverse)[line]
    least = _SHARE_OF_EXCESS**2 * excess.mean()
    candidates = np.maximum(_VARIANCES * np.median(sampling_variances), least)
    totals: Floats = sampling_variances + candidates[:, None]
    log_likelihoods = -(np.log(totals) + squares / totals).sum(axis=1) / 2
    log_likelihoods[1:] -= _PRICE_OF_BENDING
    return float(candidates[log_likelihoods.argmax()])


def _coefficients_of(fitted: Fitted, terms: slice) -> slice:
    """Return the places of some terms' slopes, which follow the intercepts term by term."""
    sample = fitted.model.sample
    n_logits = fitted.model.n_logits(sample)
    n_intercepts = sample.n_levels - 1
    return slice(n_intercepts + terms.start * n_logits, n_intercepts + terms.stop * n_logits)
