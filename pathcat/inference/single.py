"""Choose the test and interval for one estimate."""

from dataclasses import replace

import numpy as np

from pathcat.arrays import Floats
from pathcat.inference import classical
from pathcat.inference.bootstrap import bootstrap_result
from pathcat.inference.covariance import why_no_errors
from pathcat.inference.independence import independence_p
from pathcat.inference.intervals import wald
from pathcat.inference.measured import Measured, Tabulated
from pathcat.inference.options import Options
from pathcat.inference.overfitting import overfitting
from pathcat.inference.permutation import exact_layers, permutation_p
from pathcat.inference.result import Result
from pathcat.inference.signed import bound_scale, score_interval, signed_interval
from pathcat.inference.unsigned import index_interval, unsigned_interval

NOTHING_TO_SHUFFLE = (
    "Too few observations share their controls to be permuted, so p is the default test's."
)
WALD_UNSIGNED = (
    "A Wald test of an unsigned measure ignores its upward bias, and finds edges that do not exist."
)


def infer(measured: Measured, options: Options, draws: Floats | None = None) -> Result:
    """Give a value its standard error, p-value and interval; `draws` are its replicates."""
    data, is_signed = measured.data, measured.measure.signed
    if np.isnan(measured.value):
        return Result()
    if reason := why_no_errors(data.cells):
        return Result(measured.value, note=reason)
    if options.method == "conservative":
        return score_interval(measured, bound_scale(measured), options)
    if options.method == "wald":
        result = wald(measured.value, measured.std_error, options, measured.df)
        if measured.measure.needs_order:
            return result if is_signed else replace(result, debiased=np.nan).noted(WALD_UNSIGNED)
        debiased = unsigned_interval(measured, options).debiased
        return replace(result, debiased=debiased).noted(WALD_UNSIGNED)
    result = _calibrated(measured, options)
    if options.method == "permutation":
        if data.table.adjusted and 2 * exact_layers(data.table).size > data.cells.n:
            return result.noted(NOTHING_TO_SHUFFLE)
        return replace(result, p_value=permutation_p(data.table, measured.formula, options))
    if not measured.measure.needs_order:
        p_value, note = _independence(data, options)
        result = replace(result, p_value=p_value).noted(note)
    return result if draws is None else bootstrap_result(measured, result, draws, options)


def _independence(data: Tabulated, options: Options) -> tuple[float, str]:
    if data.table.working:
        return overfitting(data).test.p_value, ""
    if options not in data.tests:
        data.tests[options] = independence_p(data.table, data.cells, options)
    return data.tests[options]


def _calibrated(measured: Measured, options: Options) -> Result:
    measure = measured.measure
    if not measure.signed:
        return (index_interval if measure.needs_order else unsigned_interval)(measured, options)
    is_perfect = measure.name == "pearson" and abs(measured.value) > 1 - 1e-12
    if measure.name in classical.TESTS and measured.data.cells.design is None and not is_perfect:
        return classical.TESTS[measure.name](measured, options)
    return signed_interval(measured, options)
