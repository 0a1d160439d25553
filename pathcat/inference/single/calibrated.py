"""Choose the test and interval for one estimate."""

from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import How, Result
from pathcat.inference.single import classical
from pathcat.inference.single.intervals import wald
from pathcat.inference.single.overfitting import overfitting
from pathcat.inference.single.signed import bound_scale, score_interval, signed_interval
from pathcat.inference.single.unsigned import index_interval, unsigned_interval
from pathcat.inference.testing.independence import Test, independence_test
from pathcat.inference.testing.permutation import exact_layers, permutation_p
from pathcat.inference.variance.bootstrap import bootstrap_result
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import why_no_errors
from pathcat.measures.linear import Moments
from pathcat.notes import note


def infer(measured: Measured, options: InferenceOptions, draws: Floats | None = None) -> Result:
    """Give a value its standard error, p-value and interval; `draws` are its replicates."""
    data = measured.data
    if np.isnan(measured.value):
        return Result()
    if reason := why_no_errors(data.cells):
        return Result(measured.value, notes=reason)
    if options.method == "conservative":
        return score_interval(measured, bound_scale(measured), options)
    result = _calibrated(measured, options)
    if options.method == "wald":
        return _wald(measured, result, options)
    if options != options.usual:
        # Paths draw on the spread, and their p-values must not depend on the confidence level.
        result = replace(result, spread=_calibrated(measured, options.usual).spread)
    if options.method == "permutation":
        return _permuted(measured, result, options)
    if not measured.measure.needs_order:
        test = _independence(measured, options)
        result = result.tested(test.p_value, test.how, test.beyond, _test_df(measured)).noted(
            test.notes
        )
    return result if draws is None else bootstrap_result(measured, result, draws, options)


def _wald(measured: Measured, calibrated: Result, options: InferenceOptions) -> Result:
    """The paper's procedure, with a note wherever the default shows that it misleads."""
    result = wald(
        measured.value, measured.std_error, options, degrees_of_freedom(measured.data.cells)
    )
    if not measured.measure.signed:
        return replace(result, debiased=calibrated.debiased).noted(note("wald_unsigned"))
    level = 1 - options.confidence
    is_overturned = result.p_value < level < calibrated.p_value / 1.1
    is_narrow = np.ptp(calibrated.spread.at(np.array([-2, 2]))) > 1.15 * 4 * result.spread.above > 0
    return result.noted(note("wald_too_sure") * bool(is_overturned or is_narrow))


def _permuted(measured: Measured, calibrated: Result, options: InferenceOptions) -> Result:
    data = measured.data
    if data.table.adjusted and 2 * exact_layers(data.table).size > data.cells.n:
        return calibrated.noted(note("nothing_to_shuffle"))
    p_value, beyond = permutation_p(data.table, measured.formula, options), np.nan
    if p_value <= 2 / (1 + options.n_resamples):  # The least that a simulation can show.
        is_nominal = not measured.measure.needs_order
        beyond = _independence(measured, options).sharpest if is_nominal else calibrated.p_value
    return calibrated.tested(p_value, How.PERMUTATION, beyond, _test_df(measured))


def _test_df(measured: Measured) -> float:
    table = measured.data.table
    if measured.measure.needs_order:
        return len(table.sources)
    if table.working:
        return max(overfitting(measured).test.df, 1)
    return max(float((table.shapes[0] - 1) @ (table.shapes[1] - 1)), 1)


def _independence(measured: Measured, options: InferenceOptions) -> Test:
    data = measured.data
    if data.table.working:
        return Test(overfitting(measured).test.p_value, How.SCORE_TEST)
    if options not in data.tests:
        data.tests[options] = independence_test(data.table, data.cells, measured.df, options)
    return data.tests[options]


def _calibrated(measured: Measured, options: InferenceOptions) -> Result:
    measure = measured.measure
    if not measure.signed:
        return (index_interval if measure.needs_order else unsigned_interval)(measured, options)
    is_perfect = measure.products is Moments and abs(measured.value) > 1 - 1e-12
    if measure.is_correlation and measured.data.cells.design is None and not is_perfect:
        return classical.TESTS[measure.products](measured, options)
    return signed_interval(measured, options)
