"""What chance adds to an unsigned measure whose controls are modelled, and its interval.

Each coefficient fitted saves some errors by chance. Those of the source inflate the numerator, and
those of the controls shrink the denominator.
"""

import math
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Groups
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions
from pathcat.inference.single.mode_bias import TIED, optimism
from pathcat.inference.testing.score_test import TermsTest, terms_test, units_of
from pathcat.logits.likelihoods import Multinomial
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.measures.modelled.health import health


class Overfitting(NamedTuple):
    """The test of the source's terms, and two things by loss.

    `by_chance` is the errors that the source would save if it had no effect, and `flattery` the
    share by which the true errors without it exceed the fitted ones.
    """

    test: TermsTest
    by_chance: dict[Loss, float]
    flattery: dict[Loss, float]
    unused_share: float


def overfitting(measured: Measured) -> Overfitting:
    """Find it once for all the unsigned measures of a table."""
    data = measured.data
    if overfitting not in data.tests:
        data.tests[overfitting] = _overfitting(measured)
    return data.tests[overfitting]


def _overfitting(measured: Measured) -> Overfitting:
    data = measured.data
    both = data.table.models.multinomial(data.table.weight)
    pulls, model = both.pulls_on_sources(), both.on_controls.model
    test, weight = terms_test(pulls, measured), model.sample.weight
    n = units_of(data)
    unused_share = max(1 - pulls.terms_used / n, 1 / n)
    squares, cubes = ((model.fitted**power).sum(axis=0) for power in (2, 3))
    # A unit of deviance is half a unit of log loss, and in the Brier score it is the typical
    # eigenvalue of the covariance of an observation's indicators.
    rates = {
        Loss.LOG: 1 / 2,
        Loss.BRIER: float(weight @ (squares - 2 * cubes + squares**2) / (weight @ (1 - squares))),
    }
    errors = {
        Loss.LOG: -model.log_likelihood,
        Loss.BRIER: float(weight @ (model.residuals**2).sum(axis=0)),
    }
    of_controls = both.on_controls.terms_used * len(model.contrasts)
    by_chance = {loss: rate * test.inflation * test.df for loss, rate in rates.items()}
    flattery = {loss: rates[loss] * test.inflation * of_controls / errors[loss] for loss in rates}
    by_chance[Loss.GUESSES] = _lucky_guesses(model, by_chance[Loss.BRIER] / errors[Loss.BRIER])
    flattery[Loss.GUESSES] = flattery[Loss.BRIER]
    return Overfitting(test, by_chance, flattery, unused_share)


def _lucky_guesses(model: Multinomial, noise: float) -> float:
    """The guesses that come right if each chance p moves with a variance of noise · p(1 - p)."""
    weight = model.sample.weight[:, None]
    expected = model.fitted.T * weight
    cells = Groups(np.arange(len(expected)).repeat(expected.shape[1]), len(expected))
    # What a mode loses its rival gains, which doubles the variance of the gap between them.
    variances = 2 * noise * expected * (weight - expected)
    return optimism(cells, expected.ravel(), np.maximum(variances, 0).ravel())[0]


def modelled_limits(measured: Measured, options: InferenceOptions) -> tuple[float, float, float]:
    """The lower limit, the debiased value and the upper limit."""
    data, loss, reach = measured.data, measured.measure.loss, options.critical(measured.df)
    assert loss is not None
    found, ratio = overfitting(measured), data.table.shared(measured.measure.ratio)
    stretch = 1 + found.flattery[loss]
    errors = float(ratio.bottom) * data.table.models.scale * stretch
    value, bias = measured.value / stretch, found.by_chance[loss] / errors
    error = measured.std_error / stretch / found.unused_share
    if loss is Loss.GUESSES:
        # The influence sees only the guesses that did change, and there may be none.
        error = max(error, np.sqrt(1 + TIED * found.by_chance[loss]) / errors)
        return value - TIED * bias - reach * error, value - bias, value + reach * error
    # Tau and u behave as a multiple of a noncentral chi-square, whose root is nearly normal.
    unit = max(error**2 / (4 * max(value, bias, 1e-300)), bias / max(found.test.df, 1))
    shift = max(bias - unit, 0) / 2
    root, step = np.sqrt(max(value - shift, shift)), reach * np.sqrt(unit)
    low, high = (max(root + side, 0) ** 2 - shift for side in (-step, step))
    # The bias is itself estimated, so the lower limit allows for one more degree of freedom.
    return min(low - unit, value - bias), value - bias, high


def rid_of_overfitting(measured: Measured) -> tuple[float, float]:
    """A signed value and its standard error, less what working models add to them.

    Each fitted term makes a twin more like its observation. That cancels in Somers' d. But gamma
    is a function of an odds ratio, whose logarithm grows by about one part in 2n for each term.
    """
    value, error, data = measured.value, measured.std_error, measured.data
    if not measured.measure.is_of_odds or not (found := health(data.table, measured.measure)):
        return value, error
    share = max(1 - found.terms_used / (2 * units_of(data)), 1 / 2)
    centre = math.tanh(share * math.atanh(value))
    return centre, error * share * (1 - centre**2) / (1 - value**2)
