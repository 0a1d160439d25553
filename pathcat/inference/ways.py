"""The ways of inference, and how each tests one estimate."""

from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions, Way
from pathcat.inference.result import How, Result
from pathcat.inference.single import classical
from pathcat.inference.single.intervals import wald
from pathcat.inference.single.signed import bound_scale, score_interval, signed_interval
from pathcat.inference.single.unsigned import index_interval
from pathcat.inference.testing.independence import layers_df
from pathcat.inference.testing.permutation import exact_layers, permutation_p
from pathcat.inference.variance.bootstrap import bootstrap_result
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import why_no_errors
from pathcat.measures import Moments
from pathcat.notes import note

# Wald's answer earns a note if the default's p is this many times the level that Wald's is below,
# or its interval this many times as wide. Both are judgements of when a reader would be misled.
_OVERTURNED, _WIDER = 1.1, 1.15


def infer(measured: Measured, options: InferenceOptions, draws: Floats | None = None) -> Result:
    """Give a value its standard error, p-value and interval; `draws` are its replicates."""
    if np.isnan(measured.value):
        return Result()
    if reason := why_no_errors(measured.data.cells):
        return Result(measured.value, notes=reason)
    return options.way.single(measured, options, draws)


def _default(measured: Measured, options: InferenceOptions, draws: Floats | None) -> Result:
    """The calibrated answer, with the bootstrap's in its place if there are replicates."""
    result = _with_usual_spread(measured, options)
    if not measured.measure.needs_order:
        test = measured.data.adjustment.independence(measured, options)
        result = result.tested(test.p_value, test.how, test.beyond, test.df).noted(test.notes)
        result = _open_to_zero(result, options)
    return result if draws is None else bootstrap_result(measured, result, draws, options)


def _open_to_zero(result: Result, options: InferenceOptions) -> Result:
    """An unsigned interval holds zero if its test cannot rule that out. The test is the surer."""
    if not options.methods.opens_intervals_to_zero or np.isnan(result.conf_low):
        return result
    spread = result.spread
    if result.p_value >= 1 - options.usual.confidence:
        below = max(spread.below, spread.centre / options.usual.critical() * (1 + 1e-9))
        result = replace(result, spread=replace(spread, below=below))
    return replace(result, conf_low=0.0) if result.p_value >= 1 - options.confidence else result


def _bounded(measured: Measured, options: InferenceOptions, _: Floats | None) -> Result:
    return score_interval(measured, bound_scale(measured), options)


def _wald(measured: Measured, options: InferenceOptions, _: Floats | None) -> Result:
    """The paper's procedure, with a note wherever the default shows that it misleads."""
    calibrated, df = _calibrated(measured, options), degrees_of_freedom(measured.data.cells)
    result = wald(measured.value, measured.std_error, options, df)
    if not measured.measure.signed:
        return replace(result, debiased=calibrated.debiased).noted(note("wald_unsigned"))
    level = 1 - options.confidence
    is_overturned = result.p_value < level < calibrated.p_value / _OVERTURNED
    width = np.ptp(calibrated.spread.at(np.array([-2, 2])))
    is_narrow = width > _WIDER * 4 * result.spread.above > 0
    return result.noted(note("wald_too_sure") * bool(is_overturned or is_narrow))


def _permuted(measured: Measured, options: InferenceOptions, _: Floats | None) -> Result:
    data, calibrated = measured.data, _with_usual_spread(measured, options)
    if data.table.adjusted and 2 * exact_layers(data.table).size > data.cells.n:
        return calibrated.noted(note("nothing_to_shuffle"))
    p_value, beyond = permutation_p(data.table, measured.formula, options), np.nan
    is_ordered = measured.measure.needs_order
    if p_value <= 2 / (1 + options.n_resamples):  # The least that a simulation can show.
        test = None if is_ordered else data.adjustment.independence(measured, options)
        beyond = test.sharpest if test else calibrated.p_value
    df = len(data.table.sources) if is_ordered else max(layers_df(data.table), 1)
    result = calibrated.tested(p_value, How.PERMUTATION, beyond, df)
    return result if is_ordered else _open_to_zero(result, options)


def _with_usual_spread(measured: Measured, options: InferenceOptions) -> Result:
    """Paths draw on the spread, and their p-values must not depend on the confidence level."""
    result = _calibrated(measured, options)
    if options == options.usual:
        return result
    return replace(result, spread=_calibrated(measured, options.usual).spread)


def _calibrated(measured: Measured, options: InferenceOptions) -> Result:
    measure = measured.measure
    if not measure.signed:
        interval = index_interval if measure.needs_order else measured.data.adjustment.unsigned
        return interval(measured, options)
    is_perfect = measure.products is Moments and abs(measured.value) > 1 - 1e-12
    if measure.is_correlation and measured.data.cells.design is None and not is_perfect:
        return classical.TESTS[measure.products](measured, options)
    return signed_interval(measured, options)


DEFAULT = Way("auto", _default)
_ALL = [
    DEFAULT,
    Way("wald", _wald, calibrates=False),
    Way("bootstrap", _default, resamples=True),
    Way("permutation", _permuted, permutes=True),
    Way("conservative", _bounded, bounds=True),
]
WAYS = {way.name: way for way in _ALL}
JOINT_WAYS = tuple(way.name for way in _ALL if not way.bounds)  # Those that serve several values.
