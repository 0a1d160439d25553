"""The ways of inference, and how each tests one estimate. See "Inference" in docs/formulas.md."""

from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions, Way
from pathcat.inference.result import Procedure, Result
from pathcat.inference.single import classical
from pathcat.inference.single.intervals import wald
from pathcat.inference.single.signed import PERFECT, error_bound, score_interval, signed_interval
from pathcat.inference.single.unsigned import index_interval
from pathcat.inference.testing.independence import layers_df
from pathcat.inference.testing.permutation import exact_layers, permutation_p
from pathcat.inference.testing.tails import either_p
from pathcat.inference.variance.bootstrap import bootstrap_result
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import why_no_errors
from pathcat.measures import Moments
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.notes import note

# When Wald's answer earns a note. Both are judgements of when a reader would be misled.
_OVERTURNED = 1.1  # Wald's p is below the significance level, and the default's this many times it.
_WIDER = 1.15  # The default's interval is this many times as wide as Wald's.
# The notes on a test that no longer hold once the order is tested too.
_ON_WEAK_TESTS = ("too_large_for_design", "no_design_variation", "thin_for_test")


def infer(
    measured: Measured,
    options: InferenceOptions,
    draws: Floats | None = None,
    by_order: Result | None = None,
) -> Result:
    """Give a value its standard error, p-value and interval, by the way that the options name.

    Under the bootstrap, `draws` are the value's replicates, (n_resamples,). `by_order` is the
    result of another test of the same independence, which uses an order that the measure ignores.
    """
    if np.isnan(measured.value):
        return Result()
    reason = why_no_errors(measured.data.cells)
    if reason:
        return Result(measured.value, notes=reason)
    result = options.way.single(measured, options, draws)
    if measured.measure.needs_order or not options.way.calibrates:
        return result
    if by_order is not None and not np.isnan(by_order.p_value):
        result = _with_either_test(result, by_order.of_independence)
    result = _open_to_zero(result, options)
    # A permutation test is of lambda's own value already.
    if measured.measure.loss is Loss.GUESSES and not options.way.permutes:
        return _with_test_of_lambda(result, options)
    return result


def _with_either_test(result: Result, by_order: Result) -> Result:
    """Go by the clearer of two tests of independence: of the categories, and of their order.

    The first finds a pattern of any shape, but has less power the more levels there are.
    """
    p_value = either_p(result.p_value, by_order.p_value)
    unfloored_p = either_p(result.unfloored_p, by_order.unfloored_p)
    notes = tuple(record for record in result.notes if record.kind not in _ON_WEAK_TESTS)
    result = replace(result, notes=notes)
    return result.tested(p_value, Procedure.EITHER, unfloored_p, by_order.test_df)


def _with_test_of_lambda(result: Result, options: InferenceOptions) -> Result:
    """Replace the test of independence by one of lambda itself, which agrees with its interval.

    Lambda is zero whenever the source leaves the mode where it is, however else it moves the
    target. So it is above zero only if independence fails and its lower limit is above zero too,
    and p is the larger of those two tests'. The first is kept for the checks of the model.
    """
    spread = result.spread
    own_p = np.nan
    if spread.below > 0:
        own_p = float(options.p_value(max(spread.centre, 0) / spread.below))
    p_value = float(np.maximum(own_p, result.p_value))
    unfloored_p = float(np.maximum(own_p, result.unfloored_p))
    tested = result.tested(p_value, Procedure.MODES, unfloored_p, df=1)
    return replace(tested, independence=result)


def _default(measured: Measured, options: InferenceOptions, draws: Floats | None) -> Result:
    """Return the calibrated answer, or the bootstrap's if there are replicates.

    An unsigned measure of unordered variables takes its p-value from the test of independence.
    """
    result = _calibrated_with_usual_spread(measured, options)
    if not measured.measure.needs_order:
        test = measured.data.adjustment.independence(measured, options)
        result = result.tested(test.p_value, test.how, test.p_below_floor, test.df).noted(
            test.notes
        )
    if draws is None:
        return result
    return bootstrap_result(measured, result, draws, options)


def _open_to_zero(result: Result, options: InferenceOptions) -> Result:
    """Extend an unsigned measure's interval to zero, if its test cannot rule zero out.

    The test of independence is more reliable than the interval. The spread, from which paths are
    simulated, is extended likewise, but by the test at the 5% level whatever the confidence.
    """
    if not options.methods.opens_intervals_to_zero or np.isnan(result.conf_low):
        return result
    if result.p_value >= 1 - options.at_95.confidence:
        spread = result.spread
        # Slightly more than is needed to reach zero, so that rounding cannot leave zero out.
        scale_to_zero = spread.centre / options.at_95.critical() * (1 + 1e-9)
        spread = replace(spread, below=max(spread.below, scale_to_zero))
        result = replace(result, spread=spread)
    if result.p_value >= 1 - options.confidence:
        result = replace(result, conf_low=0.0)
    return result


def _conservative(measured: Measured, options: InferenceOptions, _: Floats | None) -> Result:
    """Return the test and interval that follow from Quade's bound on the variance."""
    return score_interval(measured, error_bound(measured), options)


def _wald(measured: Measured, options: InferenceOptions, _: Floats | None) -> Result:
    """Return the paper's estimate ± t·SE, with a note where the default shows that it misleads."""
    calibrated = _calibrated(measured, options)
    df = degrees_of_freedom(measured.data.cells)
    result = wald(measured.value, measured.std_error, options, df)
    if not measured.measure.signed:
        return replace(result, debiased=calibrated.debiased).noted(note("wald_unsigned"))

    alpha = 1 - options.confidence
    is_overturned = result.p_value < alpha < calibrated.p_value / _OVERTURNED
    # Both widths run from two standard deviations below to two above.
    calibrated_width = np.ptp(calibrated.spread.quantiles(np.array([-2, 2])))
    wald_width = 4 * result.spread.above
    is_narrow = wald_width > 0 and calibrated_width > _WIDER * wald_width
    if is_overturned or is_narrow:
        return result.noted(note("wald_too_sure"))
    return result


def _permuted(measured: Measured, options: InferenceOptions, _: Floats | None) -> Result:
    """Return the default interval, with the p-value of shuffling the target within layers."""
    data = measured.data
    is_ordered = measured.measure.needs_order
    calibrated = _calibrated_with_usual_spread(measured, options)
    # With under two observations to a combination of the controls, few could change places.
    if data.table.adjusted and 2 * exact_layers(data.table).size > data.cells.n:
        return calibrated.noted(note("nothing_to_shuffle"))

    p_value = permutation_p(data.table, measured.formula, options)
    unfloored_p = np.nan
    if p_value <= 2 / (1 + options.n_resamples):  # The least that a simulation can show.
        if is_ordered:
            unfloored_p = calibrated.p_value
        else:
            unfloored_p = data.adjustment.independence(measured, options).unfloored_p

    if is_ordered:
        return calibrated.tested(
            p_value, Procedure.PERMUTATION, unfloored_p, len(data.table.sources)
        )
    df = max(layers_df(data.table), 1)
    if measured.measure.ranks_target:
        df = data.adjustment.independence(measured, options).df
    return calibrated.tested(p_value, Procedure.PERMUTATION, unfloored_p, df)


def _calibrated_with_usual_spread(measured: Measured, options: InferenceOptions) -> Result:
    """Return the calibrated result, with the spread that it would have at 95% confidence.

    Paths draw on the spread, and their p-values must not depend on the confidence level.
    """
    result = _calibrated(measured, options)
    if options == options.at_95:
        return result
    return replace(result, spread=_calibrated(measured, options.at_95).spread)


def _calibrated(measured: Measured, options: InferenceOptions) -> Result:
    """Choose the default interval for the kind of measure. Only a signed one gets a p-value."""
    measure = measured.measure
    if measure.is_index:
        return index_interval(measured, options)
    if not measure.signed:
        return measured.data.adjustment.unsigned(measured, options)
    is_perfect_pearson = measure.products is Moments and abs(measured.value) > PERFECT
    if measure.is_correlation and measured.data.cells.design is None and not is_perfect_pearson:
        textbook_test = classical.TESTS[measure.products]
        return textbook_test(measured, options)
    return signed_interval(measured, options)


DEFAULT = Way("auto", _default)
_ALL = [
    DEFAULT,
    Way("wald", _wald, calibrates=False),
    Way("bootstrap", _default, resamples=True),
    Way("permutation", _permuted, permutes=True),
    Way("conservative", _conservative, bounds=True),
]
WAYS = {way.name: way for way in _ALL}
JOINT_WAYS = tuple(way.name for way in _ALL if not way.bounds)  # Those that serve several values.
