"""The model of an ordered outcome: a cumulative logit, unless its spread or shape changes too.

Its rivals are multinomial logits with a few shapes, which `Multinomial` defines. They are chosen by
Akaike's criterion; see docs/formulas.md, "Counterfactual effects" and "Imputation".
"""

from dataclasses import replace

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats
from pathcat.logits import newton
from pathcat.logits.likelihoods import Multinomial
from pathcat.logits.newton import Fitted
from pathcat.logits.predictors import polynomials
from pathcat.logits.sample import LogitData

MOST_SHAPED_COEFFICIENTS = 1_000  # A rival with more slopes is not tried; a judgement of its cost.
# Up to so many levels, a model in which every level goes its own way is tried too. With more, the
# outcome is taken as continuous. A judgement.
MOST_FREE_LEVELS = 12
_DEGREES = (2, 4)  # The polynomials tried: for a change of spread, then of shape too; a judgement.
_N_LEARNED = 2  # The shapes that are learned from the data; a judgement.
_CLEARLY_BETTER = 4  # In Akaike's criterion, by Burnham and Anderson's rule of thumb.
_LIKE_A_LOGIT = 3**-0.5  # Scores of this SD give a slope the information of a cumulative logit.


def aic(fitted: Fitted) -> float:
    """Return Akaike's criterion: 2 · the effective number of slopes - 2 · the log likelihood.

    The intercepts are not counted, since every model of one outcome has as many.
    """
    model = fitted.model
    return 2 * (fitted.terms_used - 1) * model.n_logits(model.sample) - 2 * model.log_likelihood


def best_ordered(plain: Fitted, margin: float = _CLEARLY_BETTER) -> Fitted:
    """Return the cumulative logit `plain`, or a model with polynomial shapes that beats it.

    A rival must have a criterion that is lower by more than `margin`.
    """
    sample = plain.model.sample
    best = plain
    to_beat = aic(plain) - margin
    for degree in _degrees_to_try(sample.n_levels):
        rival = fit_shaped(sample, polynomials(sample.totals, degree))
        if rival is not None and aic(rival) < to_beat:
            best = rival
            to_beat = aic(rival)
    return best


def _degrees_to_try(n_levels: int) -> list[int]:
    """Return the degrees of the rival polynomials, in rising order. A line alone is no rival."""
    saturated = n_levels - 1
    degrees = {min(degree, saturated) for degree in _DEGREES}
    if n_levels <= MOST_FREE_LEVELS:
        degrees.add(saturated)
    return sorted(degree for degree in degrees if degree > 1)


def or_normal(rival: Fitted) -> Fitted:
    """Return `rival`, or a normal location-shift model if that has the lower AIC.

    The normal model is tried only for a continuous outcome. For such a mediator, a logit's heavier
    tails would take about 3% off the indirect effect.

    The one shape is the mean of a standard normal variable within each level. For level k, with
    the share p_k and between the normal quantiles c_(k-1) and c_k, that is
    (φ(c_(k-1)) - φ(c_k)) / p_k.
    """
    sample = rival.model.sample
    if sample.n_levels <= MOST_FREE_LEVELS:
        return rival
    shares = sample.totals / sample.totals.sum()
    cuts = special.ndtri(np.cumsum(shares)[:-1])
    densities = np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)
    level_means = -np.diff(densities, prepend=0, append=0) / shares
    normal = fit_shaped(sample, level_means[None])
    if normal is not None and aic(normal) < aic(rival):
        return normal
    return rival


def fit_shaped(sample: LogitData, shapes: Floats) -> Fitted | None:
    """Fit the multinomial logit with these shapes, (n_shapes, n_levels), of a variance about 1.

    Return None if it is too large, or does not converge.
    """
    if len(shapes) * sample.n_terms > MOST_SHAPED_COEFFICIENTS:
        return None
    try:
        return newton.fit(Multinomial, replace(sample, shapes=shapes * _LIKE_A_LOGIT))
    except newton.NoConvergenceError:
        return None


def learned_shapes(sample: LogitData) -> Floats:
    """Return a line, a parabola, and the two further shapes that the terms predict best.

    The result is (4, n_levels). The further shapes follow a jump, a zigzag or arbitrary codes, at
    the cost of two parameters a level.

    They are the first canonical variates of the outcome's indicators against the terms, among the
    scores that are uncorrelated with the line and the parabola. Let A hold each term's sum at each
    level, over the root of the level's share, with the polynomials projected out. Let W be the
    terms' centred cross-products plus their ridges. The variates are the leading eigenvectors of
    A W⁻¹ Aᵀ, over the roots of the shares.
    """
    weight = sample.weight
    root_shares = np.sqrt(sample.totals / sample.totals.sum())
    means = sample.sums(weight) / weight.sum()
    cross_products = sample.cross_products(weight) - weight.sum() * np.outer(means, means)
    penalised = cross_products + np.diag(sample.penalty)  # W

    # A constant, a line and a parabola. Times the roots of the shares, they are orthonormal.
    smooth = np.vstack([np.ones(sample.n_levels), polynomials(sample.totals, 2)]) * root_shares
    is_at_level = sample.outcome == np.arange(sample.n_levels)[:, None]
    level_sums = sample.sums(is_at_level * weight)  # (n_levels, n_terms)
    rough = level_sums / root_shares[:, None]
    rough -= smooth.T @ (smooth @ rough)  # A

    _, axes = np.linalg.eigh(rough @ np.linalg.solve(penalised, rough.T))
    leading = axes[:, -_N_LEARNED:]
    # An eigenvector's sign is arbitrary, so make its largest entry positive.
    largest_entries = leading[np.abs(leading).argmax(axis=0), range(_N_LEARNED)]
    leading = leading * np.sign(largest_entries)
    return np.vstack([smooth[1:], leading.T]) / root_shares
