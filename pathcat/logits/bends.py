"""Curves that start as lines, and bend only as far as the data pay for.

A curve's bends are taken to be normal with a mean of 0 and a variance τ², which is a ridge of
1 / τ². The data choose τ² by their marginal likelihood. Its jumps, which are what no smooth curve
can follow, get a τ² of their own. See docs/formulas.md, "Counterfactual effects".
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, bands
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
_POSSIBLE_SHARE_OF_SLOPE = 0.2
# The variances that are tried, as multiples of the bends' mean sampling variance.
_VARIANCES = np.logspace(-2, 6, 81)
# A larger variance must add this much to the log likelihood: half of what Akaike's rule asks.
_PRICE_OF_BENDING = 0.5
# A curve may jump between so many bands, of at least so many people. With 14 bands, a null effect
# beside a narrow hump was rejected more often in the working-model study.
_MOST_BANDS = 20
_PEOPLE_PER_BAND = 50


class Curve(NamedTuple):
    """Where a `line`, its `bends` and any `jumps` stand among a model's terms."""

    line: slice
    bends: slice
    jumps: slice | None = None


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


def jump_terms(predictor: Predictor) -> Floats | None:
    """Return the terms of a jump between each two bands of a curve, (n_jumps, n_levels).

    What the main terms can follow is taken out of them. One ridge on them all makes a random walk,
    whose variance from end to end does not depend on the number of bands. There are none if the
    people are too few to fill more bands than the curve has terms.
    """
    sizes = predictor.sizes
    most_bands = min(_MOST_BANDS, int(sizes.sum() / _PEOPLE_PER_BAND))
    levels = np.arange(len(sizes))
    band = bands(levels, sizes, max(most_bands, 1))
    n_jumps = band.max()
    if n_jumps <= len(predictor.main):
        return None
    shares = sizes / sizes.sum()
    # A level at the very middle makes half of a jump, so that reversing the order changes nothing.
    from_top = bands(levels[::-1], sizes, max(most_bands, 1))
    jumps = np.arange(n_jumps)[:, None]
    above = np.mean([band > jumps, n_jumps - from_top > jumps], axis=0)
    centred = above - (above @ shares)[:, None]
    smooth = 2 * predictor.main  # Orthonormal over the people.
    rough = centred - (centred * shares) @ smooth.T @ smooth
    return rough * np.sqrt(_MOST_BANDS / n_jumps)


def fit_with_bends(kind: type[Model], sample: LogitData, curves: Sequence[Curve]) -> Fitted[Model]:
    """Fit a model with its bends nearly free, choose their ridges from that, and fit it again."""
    free = newton.fit(kind, sample)
    if not curves:
        return free
    penalty = sample.penalty.copy()
    for curve in curves:
        of_line = _SHARE_OF_EXCESS**2 * _excess(free, curve.line, _CLEAR_SLOPE)
        variance = _likeliest_variance(free, curve.bends, least=of_line)
        if curve.jumps is not None:
            # A sample seldom shows a jump as such, but it does show the bends that one makes.
            of_bends = _excess(free, curve.bends, 1)
            of_jumps = _likeliest_variance(free, curve.jumps, least=of_bends)
            penalty[curve.jumps] = np.maximum(penalty[curve.jumps], 1 / of_jumps)
            variance = max(variance, of_jumps)
        penalty[curve.bends] = np.maximum(penalty[curve.bends], 1 / variance)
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


def _excess(free: Fitted, terms: slice, n_errors: float) -> float:
    """Return the mean square of some terms' slopes, less that of so many standard errors."""
    slopes = _coefficients_of(free, terms)
    squares = free.model.coefficients[slopes] ** 2
    return float(np.mean(squares - n_errors**2 * np.diag(free.inverse)[slopes]))


def _likeliest_variance(free: Fitted, terms: slice, least: float) -> float:
    """Return the τ², from `least` up, under which some freely fitted slopes b are likeliest.

    They are normal with the covariance V + τ² I, where V is their sampling covariance. Along V's
    principal axes, which have the variances v, the log likelihood is

        - Σ [ln(v + τ²) + b² / (v + τ²)] / 2
    """
    slopes = _coefficients_of(free, terms)
    sampling_variances, axes = np.linalg.eigh(free.inverse[slopes, slopes])
    squares = (free.model.coefficients[slopes] @ axes) ** 2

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
