"""Signed measures: an interval that stays on the scale, and a p-value that agrees with it."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from pathcat.basics.arrays import divide
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import How, Result, Spread
from pathcat.inference.single.intervals import fisher_z, from_spread, wald, widening
from pathcat.inference.testing.permutation import permutation_p
from pathcat.inference.testing.shuffles import MOST_SHUFFLED
from pathcat.measures import null_error, pair_counts
from pathcat.notes import note

_LARGE_DF = 500
_DECISIVE = 6  # Standard errors under independence, beyond which zero is not in question.


def signed_interval(measured: Measured, options: InferenceOptions) -> Result:
    """Choose the interval that suits the value."""
    value, error = measured.value, measured.std_error
    is_perfect = measured.measure.bounded and abs(value) > 1 - 1e-12
    if abs(value) <= 1 + 1e-12 and (error == 0 or is_perfect) and not measured.measure.has_units:
        return _without_error(measured, options)
    if error == 0:
        return wald(value, error, options, measured.df)
    method = fisher_z if measured.measure.bounded else wald
    centre, scale = measured.data.adjustment.centred(measured)
    result = method(centre, scale, options, satterthwaite(measured))
    if centre != value:
        result = replace(result, estimate=value, debiased=value, std_error=error)
    # Two rare answers that happen never to coincide have a tiny standard error, and would look
    # clearly opposed. So the error under independence sets p, if that makes it less extreme.
    null = _null_error(measured)
    if not 0 < abs(value) < _DECISIVE * null:
        return result
    p_value = float(options.p_value(value / null, measured.df))
    is_opposed = options.alternative == ("less" if value > 0 else "greater")
    if (p_value > result.p_value) == is_opposed:
        return result
    is_surprise = null > 1.5 * error and result.p_value < 1 - options.confidence <= p_value
    if is_surprise and measured.data.cells.design is not None:
        result = result.noted(note("by_larger_error"))
    return by_null_error(result, null, measured.df, options, How.NULL_ERROR)


def _null_error(measured: Measured) -> float:
    """The standard error if source and target were independent, or zero if there is no formula."""
    table, measure = measured.data.table, measured.measure
    if not measure.counts_pairs:
        kind = measure.products
        return null_error(kind, measure.is_slope, measure.has_units, table) if kind else 0.0
    ratio, variances = table.shared(measure.ratio), pair_counts(table).null_variance()
    if measured.formula is measure:
        return math.sqrt(max(variances.sum(), 0)) / ratio.bottom.value.sum()
    shares = ratio.shares(table.sizes).value
    return math.sqrt(max(variances @ divide(shares / shares.sum(), ratio.bottom.value) ** 2, 0))


def by_null_error(
    result: Result, null: float, df: float, options: InferenceOptions, how: How
) -> Result:
    """Test by this error, and move the interval's side toward zero so that it agrees.

    The variance is taken to run from its null value at zero to its estimated one.
    """
    value, spread = result.estimate, result.spread
    p_value = float(options.p_value(value / null, df))
    if not 0 < abs(value) < _DECISIVE * null:
        return result.tested(p_value, how)
    side, distance = "below" if value > 0 else "above", abs(spread.centre)
    own, at_zero = getattr(spread, side), null * widening(options, df) * distance / abs(value)
    slope = options.critical() * (at_zero**2 - own**2) / distance
    scale = float(np.median([own, at_zero, slope / 2 + math.hypot(slope / 2, own)]))
    below, above = (scale, spread.above) if value > 0 else (spread.below, scale)
    spread = replace(spread, below=below, above=above)
    moved = from_spread(value, result.std_error, p_value, spread, options, result.interval or how)
    return moved.tested(p_value, how).noted(result.notes)


def satterthwaite(measured: Measured) -> float:
    """The degrees of freedom: few, if a few observations carry most of the variance."""
    cells = measured.data.cells
    if (cells.design is not None and cells.design.clustered) or not measured.std_error:
        return measured.df
    own = cells.own_weight
    squares, many = (measured.influence * own / measured.std_error) ** 2, cells.weight / own
    total = many @ squares
    unevenness = float(many @ squares**2 / total**2) - 1 / cells.n
    df = min(2 / max(unevenness, 1e-12), cells.n - 1)
    return min(measured.df, df if df < _LARGE_DF else np.inf)


def _without_error(measured: Measured, options: InferenceOptions) -> Result:
    """Take the scale from the null hypothesis, by a permutation test where there is one."""
    cells, value = measured.data.cells, measured.value
    scale = bound_scale(measured)
    table = measured.data.table
    # Where even the bound is decisive, shuffling a large table would be slow and add nothing.
    is_open = abs(value) < 5 * scale
    if value and is_open and table.is_layered and cells.design is None and cells.n <= MOST_SHUFFLED:
        sided = options.alternative != "two-sided"
        toward = (
            replace(options, alternative="greater" if value > 0 else "less") if sided else options
        )
        p_value = permutation_p(table, measured.formula, toward)
        # A simulation cannot show a p-value below 1 / n_resamples, but the bound can.
        if p_value != 1 / (1 + options.n_resamples):
            scale = np.inf
        deviate = -special.ndtri(p_value / (1 if sided else 2))
        scale = min(scale, abs(value) / max(deviate, 1e-6))
    return score_interval(measured, scale, options).noted(note("accidental_zero_error"))


def bound_scale(measured: Measured) -> float:
    """Goodman, Kruskal and Quade's bound on the standard error where the true value is zero."""
    table, cells, measure = measured.data.table, measured.data.cells, measured.measure
    design, n = cells.design, table.effective_n
    n = min(cells.n, float(design.drawn.sum())) if design and design.clustered else n
    all_pairs = (cells.weight.sum() ** 2 - np.sum(cells.weight * cells.own_weight)) / 2
    relevant = float(measure.ratio(table).bottom.total()) if measure.counts_pairs else all_pairs
    return float(np.sqrt(2 * all_pairs / (n * relevant)))


def score_interval(measured: Measured, scale: float, options: InferenceOptions) -> Result:
    """Every θ with (estimate - θ)² <= z² scale² (1 - θ²), and the test of θ = 0 that agrees."""
    value, reach = measured.value, options.critical()
    k = (options.critical(measured.df) * scale) ** 2
    root = np.sqrt(max(k * (1 + k - value**2), 0))
    low, high = np.clip([(value - root) / (1 + k), (value + root) / (1 + k)], -1, 1)
    spread = Spread(
        value, max(value - low, 0) / reach, max(high - value, 0) / reach, limits=(-1, 1)
    )
    p_value = float(options.p_value(value / scale, measured.df))
    return from_spread(value, measured.std_error, p_value, spread, options, How.BOUND)
