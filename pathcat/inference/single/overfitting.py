"""What chance adds to a measure whose controls are modelled, and intervals that allow for it.

Each fitted coefficient lowers the in-sample prediction error by chance. In an unsigned measure, the
source's coefficients thus inflate the numerator, and the controls' shrink the denominator. See
"With modelled controls" under "The default" in docs/formulas.md.
"""

import math
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Groups
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions
from pathcat.inference.single.mode_bias import TIED, optimism
from pathcat.inference.testing.score_test import TermsTest, model_sample_size, terms_test
from pathcat.logits.added_terms import EfficientScores
from pathcat.logits.likelihoods import Multinomial
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.measures.modelled.fitted_ranks import RankGuesses
from pathcat.measures.modelled.health import health
from pathcat.releases import Methods

_LEAST_SHRINKAGE_FACTOR = 1 / 2  # Where 1 - k / 2n stands when there are as many terms as people.


class Overfitting(NamedTuple):
    """The test of the source's terms, and what fitting does to each loss by chance."""

    test: TermsTest
    # The errors that the source would save if it had no effect.
    saved_by_chance: dict[Loss, float]
    # The share by which the true errors without the source exceed the fitted ones.
    understatement: dict[Loss, float]
    # The share of the observations that the terms have not used up: 1 - k / n, for k terms.
    unused_share: float


def overfitting(measured: Measured, methods: Methods) -> Overfitting:
    """Return the table's overfitting, which is found once for each kind of model."""
    ranks_target = measured.measure.ranks_target
    key = (overfitting, ranks_target)
    tests = measured.data.tests
    if key in tests:
        return tests[key]
    if ranks_target:
        tests[key] = _overfitting_of_ranks(measured)
    else:
        tests[key] = _estimate_overfitting(measured, methods)
    return tests[key]


def _estimate_overfitting(measured: Measured, methods: Methods) -> Overfitting:
    """Test the source's terms, and count the errors that fitted coefficients save by chance.

    A coefficient with no effect saves one unit of deviance on average, times the design effect.
    So k of them save rate · design effect · k errors, where the rate turns deviance into the loss.
    """
    table = measured.data.table
    fits = table.models.multinomial(table.weight)
    test, unused_share = _test_and_unused_share(fits.score_sources(), measured)

    null_model = fits.on_controls.model
    if methods.debiases_rare_levels:
        brier_rate = _brier_per_deviance(null_model)
    else:
        brier_rate = _brier_per_deviance_until_0_3(null_model)
    # A unit of deviance is half a unit of log loss.
    rates = {Loss.LOG: 1 / 2, Loss.BRIER: brier_rate}
    errors = {
        Loss.LOG: -null_model.log_likelihood,
        Loss.BRIER: float(null_model.sample.weight @ (null_model.residuals**2).sum(axis=0)),
    }
    n_control_coefficients = fits.on_controls.terms_used * len(null_model.contrasts)
    saved_by_chance = {}
    understatement = {}
    for loss, rate in rates.items():
        saved_by_each = rate * test.inflation
        saved_by_chance[loss] = saved_by_each * test.df
        understatement[loss] = saved_by_each * n_control_coefficients / errors[loss]

    # Wrong guesses are not smooth in the coefficients, so they borrow from the Brier score.
    noise = saved_by_chance[Loss.BRIER] / errors[Loss.BRIER]
    saved_by_chance[Loss.GUESSES] = _lucky_guesses(null_model, noise)
    understatement[Loss.GUESSES] = understatement[Loss.BRIER]
    return Overfitting(test, saved_by_chance, understatement, unused_share)


def _overfitting_of_ranks(measured: Measured) -> Overfitting:
    """Do the same for the squared errors of guessing the midrank from a cumulative logit.

    The rate is Σ w g² / Σ w v. Here g is the derivative of the guess with respect to the linear
    predictor, and v = (1 - Σ p³) / 3 is the variance of that predictor's score.
    """
    table = measured.data.table
    fits = table.models.cumulative(table.weight)
    test, unused_share = _test_and_unused_share(fits.score_sources(), measured)

    guesses = RankGuesses(fits.on_controls.model)
    weight = guesses.model.sample.weight
    _, slopes = guesses.derivatives()
    score_variances = (1 - (guesses.chances**3).sum(axis=0)) / 3
    saved_by_each = test.inflation * float(weight @ slopes**2 / (weight @ score_variances))
    errors = float(weight @ guesses.residuals**2)
    understatement = saved_by_each * fits.on_controls.terms_used / errors
    return Overfitting(
        test, {Loss.BRIER: saved_by_each * test.df}, {Loss.BRIER: understatement}, unused_share
    )


def _test_and_unused_share(scores: EfficientScores, measured: Measured) -> tuple[TermsTest, float]:
    """Return the test of the source's terms, and the share of the sample that no term uses up."""
    n = model_sample_size(measured.data)
    return terms_test(scores, measured), max(1 - scores.terms_used / n, 1 / n)


def _brier_per_deviance(model: Multinomial) -> float:
    """Return the Brier score that one unit of deviance saves by chance: tr(A⁺B) / (levels - 1).

    V = diag(p) - ppᵀ is the covariance of an observation's indicators, A = Σ w V and B = Σ w V². A
    term has a coefficient for each contrast of the levels, and each saves the same deviance. But
    that of a rare level saves little of the Brier score. So the rate is the plain mean of V's
    eigenvalues, if V is the same for all. The fitted chances p are (n_levels, n_cells).
    """
    chances = model.fitted
    weight = model.sample.weight
    weighted = chances * weight
    squares = chances**2
    mixed = weighted @ squares.T
    information = np.diag(chances @ weight) - weighted @ chances.T  # A
    curvature = np.diag(squares @ weight) - mixed - mixed.T  # B
    curvature += (weighted * squares.sum(axis=0)) @ chances.T

    contrasts = model.contrasts  # A has an inverse on these.
    inverse = np.linalg.pinv(contrasts @ information @ contrasts.T, hermitian=True)
    return float(np.trace(inverse @ contrasts @ curvature @ contrasts.T)) / len(contrasts)


def _brier_per_deviance_until_0_3(model: Multinomial) -> float:
    """Return Σ w tr(V²) / Σ w tr(V), which stored fits keep. Uneven levels make it too large."""
    weight = model.sample.weight
    squares = (model.fitted**2).sum(axis=0)
    cubes = (model.fitted**3).sum(axis=0)
    trace = 1 - squares
    trace_of_square = squares - 2 * cubes + squares**2
    return float(weight @ trace_of_square / (weight @ trace))


def _lucky_guesses(model: Multinomial, noise: float) -> float:
    """Return the guesses that come right if each chance p moves with variance noise · p (1 - p).

    That is the `optimism` of the largest of each cell's expected counts, (n_cells, n_levels).
    """
    weight = model.sample.weight[:, None]
    expected = model.fitted.T * weight
    n_cells, n_levels = expected.shape
    by_cell = Groups(np.arange(n_cells).repeat(n_levels), n_cells)
    # What a mode loses its rival gains, which doubles the variance of the gap between them.
    variances = 2 * noise * expected * (weight - expected)
    return optimism(by_cell, expected.ravel(), np.maximum(variances, 0).ravel()).mean


def modelled_limits(measured: Measured, options: InferenceOptions) -> tuple[float, float, float]:
    """Return an unsigned measure's lower limit, debiased value and upper limit.

    First the denominator is restored to what it would be without overfitting. The bias is then the
    errors that the source saves by chance, over that denominator. Lambda's limits are

        value - TIED · bias - t·SE  and  value + t·SE,

    which span the range from tied modes to no bias. The others have `noncentral_limits`.
    """
    table = measured.data.table
    loss = measured.measure.loss
    assert loss is not None
    t = options.critical(measured.df)
    overfit = overfitting(measured, options.methods)
    ratio = table.shared(measured.measure.ratio)

    restoring = 1 + overfit.understatement[loss]
    denominator = float(ratio.denominator) * table.models.scale * restoring
    value = measured.value / restoring
    bias = overfit.saved_by_chance[loss] / denominator
    std_error = measured.std_error / restoring / overfit.unused_share
    debiased = value - bias

    if loss is Loss.GUESSES:
        # The delta method counts only predictions that the source changed, and there may be none.
        least_error = np.sqrt(1 + TIED * overfit.saved_by_chance[loss]) / denominator
        std_error = max(std_error, least_error)
        return value - TIED * bias - t * std_error, debiased, value + t * std_error
    low, high = noncentral_limits(value, bias, std_error, overfit.test.df, t)
    return min(low, debiased), debiased, high


def noncentral_limits(
    value: float, bias: float, std_error: float, df: int, t: float
) -> tuple[float, float]:
    """Return the limits of a value that behaves as c times a noncentral chi-square on `df`.

    Such a value has a variance of about 4c · value, and with no effect a mean of bias = c · df.
    So c is taken as the larger of SE² / (4 · value) and bias / df. With shift = (bias - c) / 2,
    √(value - shift) is nearly normal, with the mean √(truth + shift) and the variance c. Hence

        limits = (√(value - shift) ± t √c)² - shift.

    The bias is itself estimated, so the lower limit allows for one more degree of freedom, or c.
    """
    multiple_from_variance = std_error**2 / (4 * max(value, bias, 1e-300))  # Never over zero.
    multiple_from_bias = bias / max(df, 1)
    multiple = max(multiple_from_variance, multiple_from_bias)
    shift = max(bias - multiple, 0) / 2
    root = np.sqrt(max(value - shift, shift))
    half_width = t * np.sqrt(multiple)
    low = max(root - half_width, 0) ** 2 - shift
    high = max(root + half_width, 0) ** 2 - shift
    return low - multiple, high


def shrunk_for_overfitting(measured: Measured) -> tuple[float, float]:
    """Return a signed value and its standard error, less what working models add to them.

    Each fitted term makes a twin more like its observation. That cancels in Somers' d. But gamma
    is a function of an odds ratio, whose logarithm grows by about one part in 2n for each term.
    So for k terms gamma becomes tanh((1 - k / 2n) artanh(gamma)), and its error follows by the
    delta method. The factor was chosen by simulation; see "Modelled controls" in docs/formulas.md.
    """
    value = measured.value
    std_error = measured.std_error
    if not measured.measure.is_of_odds:
        return value, std_error
    models_health = health(measured.data.table, measured.measure)
    if models_health is None:
        return value, std_error
    n = model_sample_size(measured.data)
    factor = max(1 - models_health.terms_used / (2 * n), _LEAST_SHRINKAGE_FACTOR)
    shrunk = math.tanh(factor * math.atanh(value))
    return shrunk, std_error * factor * (1 - shrunk**2) / (1 - value**2)
