"""Signed measures: an interval that stays on the scale, and a p-value that agrees with it.

See "Signed measures" under "The default" in docs/formulas.md.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from pathcat.basics.arrays import divide
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Procedure, Result, Spread
from pathcat.inference.single.intervals import fisher_z, result_from_spread, t_widening, wald
from pathcat.inference.testing.permutation import permutation_p
from pathcat.inference.testing.shuffles import MOST_SHUFFLED
from pathcat.inference.variance.clusters import people_df
from pathcat.inference.variance.leverage import Leveraged, LeveragedSpread, has_product, has_square
from pathcat.measures import null_standard_error, pair_counts
from pathcat.notes import note

_ROUNDING = 1e-12
PERFECT = 1 - _ROUNDING  # An association stronger than this is perfect, but for rounding.

# These four are judgements.
_DECISIVE = 6  # Standard errors under independence, beyond which zero is not in question.
_DECISIVE_BOUNDS = 5  # The same, in multiples of `error_bound`.
_MUCH_LARGER = 1.5  # Times a design's standard error, past which using the null one earns a note.


def signed_interval(measured: Measured, options: InferenceOptions) -> Result:
    """Return the default test and interval of a signed measure.

    They are Fisher's for a bounded measure and Wald's for a slope, on Satterthwaite's degrees of
    freedom, and are then checked against the standard error under independence. A value that is
    perfect, or has a standard error of zero, gets a score interval if it has no units.
    """
    measure = measured.measure
    value = measured.value
    std_error = measured.std_error
    is_perfect = measure.bounded and abs(value) > PERFECT
    is_on_unit_scale = abs(value) <= 1 + _ROUNDING and not measure.has_units
    if is_on_unit_scale and (std_error == 0 or is_perfect):
        return _interval_without_error(measured, options)
    if std_error == 0:
        return wald(value, std_error, options, measured.df)

    interval = fisher_z if measure.bounded else wald
    centre, centre_error = measured.data.adjustment.centre_and_error(measured)
    df = satterthwaite_df(measured)
    leveraged = Leveraged(measured)
    if has_square(measured):
        centre_error, df = leveraged.std_error, leveraged.df
    result = interval(centre, centre_error, options, df)
    if has_product(measured) and options.methods.widens_skewed_products:
        result = _with_far_limit(result, leveraged, options)
    if (centre, centre_error) != (value, std_error):
        result = replace(result, estimate=value, debiased=value, std_error=std_error)
    return _checked_against_null_error(result, measured, options)


def _with_far_limit(result: Result, leveraged: Leveraged, options: InferenceOptions) -> Result:
    """Move out the limit that faces away from zero, to allow for leverage and skew.

    The other limit stays, so the interval still agrees with the test.
    """
    side = 1 if result.estimate > 0 else -1
    scale = leveraged.margin(side, options) / options.critical()
    below, above = result.spread.below, result.spread.above
    if side > 0:
        above = max(above, scale)
    else:
        below = max(below, scale)
    spread = LeveragedSpread(result.spread.centre, below, above)
    return result_from_spread(
        result.estimate, result.std_error, result.p_value, spread, options, Procedure.WALD
    )


def _checked_against_null_error(
    result: Result, measured: Measured, options: InferenceOptions
) -> Result:
    """Let the standard error under independence set p, if that makes the value less extreme.

    Two rare answers that happen never to coincide have a tiny standard error, and would otherwise
    look clearly opposed.
    """
    value = measured.value
    null_std_error = _null_std_error(measured)
    if not 0 < abs(value) < _DECISIVE * null_std_error:
        return result

    null_p = float(options.p_value(value / null_std_error, measured.df))
    is_less_extreme = null_p > result.p_value
    opposite_side = "less" if value > 0 else "greater"
    if options.alternative == opposite_side:  # Then it is the smaller p that is less extreme.
        is_less_extreme = not is_less_extreme
    if not is_less_extreme:
        return result

    is_much_larger = null_std_error > _MUCH_LARGER * measured.std_error
    is_overturned = result.p_value < 1 - options.confidence <= null_p
    if is_much_larger and is_overturned and measured.data.cells.design is not None:
        result = result.noted(note("by_larger_error"))
    return with_null_error_test(result, null_std_error, measured.df, options, Procedure.NULL_ERROR)


def _null_std_error(measured: Measured) -> float:
    """Return the standard error if source and target were independent, or 0 if it has no formula.

    For a measure that counts pairs, let V be a layer's null variance of C - D, and B its
    denominator. The error is √(Σ V) / Σ B. If the layers are weighted by their shares s of the
    sample, it is √(Σ V (s / B)²).
    """
    table = measured.data.table
    measure = measured.measure
    if not measure.counts_pairs:
        if measure.products is None:
            return 0.0
        return null_standard_error(measure.products, measure.is_slope, measure.has_units, table)

    ratio = table.shared(measure.ratio)
    variances = pair_counts(table).null_variance()
    if measured.formula is measure:
        return math.sqrt(max(variances.sum(), 0)) / ratio.denominator.value.sum()
    layer_sizes = ratio.shares(table.sizes).value
    multipliers = divide(layer_sizes / layer_sizes.sum(), ratio.denominator.value)
    return math.sqrt(max(variances @ multipliers**2, 0))


def with_null_error_test(
    result: Result, null_std_error: float, df: float, options: InferenceOptions, how: Procedure
) -> Result:
    """Test estimate / `null_std_error` as t on `df`, and make the interval agree with that test.

    Only the limit that faces zero moves, and only if zero is in question.
    """
    estimate = result.estimate
    p_value = float(options.p_value(estimate / null_std_error, df))
    if not 0 < abs(estimate) < _DECISIVE * null_std_error:
        return result.tested(p_value, how)

    spread = result.spread
    distance = abs(spread.centre)
    # The last factor carries the error to the spread's scale, which may be Fisher's z.
    null_scale = null_std_error * t_widening(options, df) * distance / abs(estimate)
    if estimate > 0:
        below = _scale_toward_zero(spread.below, null_scale, distance, options)
        spread = replace(spread, below=below)
    else:
        above = _scale_toward_zero(spread.above, null_scale, distance, options)
        spread = replace(spread, above=above)
    interval = result.interval or how
    moved = result_from_spread(estimate, result.std_error, p_value, spread, options, interval)
    return moved.tested(p_value, how).noted(result.notes)


def _scale_toward_zero(
    scale: float, null_scale: float, distance: float, options: InferenceOptions
) -> float:
    """Return the standard deviation s that holds at the interval's limit on the side of zero.

    The variance is taken to run in a line from scale² at the estimate to null_scale² at zero, which
    is `distance` away. The limit lies z·s from the estimate, so s is the positive root of

        s² = scale² + b·s,    b = z (null_scale² - scale²) / distance.

    It is kept between the two scales.
    """
    b = options.critical() * (null_scale**2 - scale**2) / distance
    root = b / 2 + math.hypot(b / 2, scale)
    return float(np.median([scale, null_scale, root]))


def satterthwaite_df(measured: Measured) -> float:
    """Return a value's degrees of freedom, which are few if its variance rests on few people."""
    return min(measured.df, people_df(measured.data.cells, measured.influence, measured.std_error))


def _interval_without_error(measured: Measured, options: InferenceOptions) -> Result:
    """Return a score interval, for a value whose own standard error is zero or all but.

    Its scale comes from a permutation test where there is one, and otherwise from `error_bound`.
    """
    cells = measured.data.cells
    scale = error_bound(measured)
    # Where even the bound is decisive, shuffling a large table would be slow and add nothing.
    is_in_doubt = 0 < abs(measured.value) < _DECISIVE_BOUNDS * scale
    is_simple_sample = cells.design is None
    can_shuffle = measured.data.table.is_layered and is_simple_sample and cells.n <= MOST_SHUFFLED
    if is_in_doubt and can_shuffle:
        scale = _permutation_scale(measured, scale, options)
    return score_interval(measured, scale, options).noted(note("accidental_zero_error"))


def _permutation_scale(measured: Measured, bound: float, options: InferenceOptions) -> float:
    """Return the standard error at which a normal test would give the permutation test's p-value.

    That is |value| / Φ⁻¹(1 - p / 2) if the test is two-sided. A one-sided test is made in the
    direction of the value, and has p in place of p / 2.
    """
    value = measured.value
    if options.alternative != "two-sided":
        options = replace(options, alternative="greater" if value > 0 else "less")
    p_value = permutation_p(measured.data.table, measured.formula, options)
    deviate = -special.ndtri(p_value / options.n_tails)
    scale = abs(value) / max(deviate, 1e-6)  # A large p gives a deviate of zero or less.
    # A simulation cannot show a p-value below its floor, but the bound can.
    if p_value == 1 / (1 + options.n_resamples):
        return min(bound, scale)
    return scale


def error_bound(measured: Measured) -> float:
    """Return Goodman, Kruskal and Quade's bound on the standard error where the true value is zero.

    It is √(2 / (n·s)), where s is the measure's denominator as a share of all pairs, or 1 if it
    counts no pairs. Here n is Kish's effective size, or in a clustered design the clusters.
    """
    table = measured.data.table
    cells = measured.data.cells
    measure = measured.measure
    if cells.design is not None and cells.design.clustered:
        n = min(cells.n, float(cells.design.n_drawn.sum()))
    else:
        n = table.effective_n
    all_pairs = (cells.weight.sum() ** 2 - np.sum(cells.weight * cells.observation_weight)) / 2
    relevant_pairs = all_pairs
    if measure.counts_pairs:
        relevant_pairs = float(measure.ratio(table).denominator.total())
    return float(np.sqrt(2 * all_pairs / (n * relevant_pairs)))


def score_interval(measured: Measured, scale: float, options: InferenceOptions) -> Result:
    """Return the score interval of a value whose variance is scale² (1 - θ²) when the truth is θ.

    It holds every θ with (value - θ)² <= k (1 - θ²), where k = (t·scale)². So its limits are

        (value ± √(k (1 + k - value²))) / (1 + k).

    The test of θ = 0 that agrees with it takes value / scale as t.
    """
    value = measured.value
    k = (options.critical(measured.df) * scale) ** 2
    root = np.sqrt(max(k * (1 + k - value**2), 0))
    low, high = np.clip([(value - root) / (1 + k), (value + root) / (1 + k)], -1, 1)
    z = options.critical()
    below = max(value - low, 0) / z
    above = max(high - value, 0) / z
    spread = Spread(value, below, above, limits=(-1, 1))
    p_value = float(options.p_value(value / scale, measured.df))
    return result_from_spread(value, measured.std_error, p_value, spread, options, Procedure.BOUND)
