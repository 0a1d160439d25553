"""The model of an ordered outcome: a cumulative logit, unless its spread or shape changes too."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats
from pathcat.logits import newton
from pathcat.logits.likelihoods import Multinomial
from pathcat.logits.newton import Fitted
from pathcat.logits.predictors import polynomials
from pathcat.logits.sample import Sample

MOST_SHAPED_COEFFICIENTS = 1_000
MOST_FREE_LEVELS = 12  # Up to here, a model in which every level goes its own way is tried too.
_LEARNED = 2
_CLEARLY_BETTER = 4  # In Akaike's criterion, by Burnham and Anderson's rule of thumb.
_LIKE_A_LOGIT = 3**-0.5  # Scores of this spread tell as much of a slope as a cumulative logit does.


def criterion(fitted: Fitted) -> float:
    """Akaike's, for the slopes alone. A shrunk slope counts for less than one."""
    model = fitted.model
    return 2 * (fitted.terms_used - 1) * model.logits(model.sample) - 2 * model.log_likelihood


def best_ordered(plain: Fitted, margin: float = _CLEARLY_BETTER) -> Fitted:
    """A fitted cumulative logit, or a model with polynomial shapes if that is clearly better."""
    sample, best, least = plain.model.sample, plain, criterion(plain) - margin
    levels = len(sample.totals)
    degrees = (2, 4, levels - 1 if levels <= MOST_FREE_LEVELS else 4)
    for degree in dict.fromkeys(min(degree, levels - 1) for degree in degrees):
        found = shaped(sample, polynomials(sample.totals, degree)) if degree > 1 else None
        if found and criterion(found) < least:
            best, least = found, criterion(found)
    return best


def or_normal(rival: Fitted) -> Fitted:
    """The model in which causes shift a normal curve, if a continuous variable fits that better.

    A logit's heavier tails would take about 3% off what such a mediator carries.
    """
    sample = rival.model.sample
    if len(sample.totals) <= MOST_FREE_LEVELS:
        return rival
    shares = sample.totals / sample.totals.sum()
    heights = np.exp(-(special.ndtri(np.cumsum(shares)[:-1]) ** 2) / 2) / np.sqrt(2 * np.pi)
    found = shaped(sample, -np.diff(heights, prepend=0, append=0)[None] / shares)
    return found if found and criterion(found) < criterion(rival) else rival


def shaped(sample: Sample, shapes: Floats) -> Fitted | None:
    """The multinomial logit with these shapes, if it is small enough and converges."""
    with suppress(newton.NoConvergenceError):
        if len(shapes) * len(sample.penalty) <= MOST_SHAPED_COEFFICIENTS:
            return newton.fit(Multinomial, replace(sample, shapes=shapes * _LIKE_A_LOGIT))
    return None


def learned_shapes(sample: Sample) -> Floats:
    """A line, a parabola, and the further scores of the levels that the terms predict best.

    Those follow a jump, a zigzag or arbitrary codes, at the cost of two parameters a level.
    """
    weight, root = sample.weight, np.sqrt(sample.totals / sample.totals.sum())
    means = sample.sums(weight) / weight.sum()
    products = sample.cross_products(weight) - weight.sum() * np.outer(means, means)
    by_level = sample.sums((sample.outcome == np.arange(len(root))[:, None]) * weight)
    smooth = np.vstack([np.ones(len(root)), polynomials(sample.totals, 2)]) * root
    rough = by_level / root[:, None]
    rough -= smooth.T @ (smooth @ rough)
    _, axes = np.linalg.eigh(rough @ np.linalg.solve(products + np.diag(sample.penalty), rough.T))
    best = axes[:, -_LEARNED:]
    best = best * np.sign(best[np.abs(best).argmax(axis=0), range(_LEARNED)])
    return np.vstack([smooth[1:], best.T]) / root
