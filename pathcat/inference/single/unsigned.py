"""Unsigned measures are biased upward, so their intervals are built on a debiased value."""

from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Floats, divide
from pathcat.data.cells import Cells
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import How, Result, Spread
from pathcat.inference.single.intervals import from_spread, widening
from pathcat.inference.single.mode_bias import CLEAR, TIED, TYPICAL, optimism
from pathcat.inference.variance.jackknife import jackknife
from pathcat.measures import Table
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.notes import Notes, note

# Where the interval stops holding its level. These are judgements, which the simulations of
# docs/calibration.md check; no theory gives them.
_LEAST_PER_ROW = 5  # Cochran's rule for expected counts.
_FEWEST_TO_BE_ALONE = 10
_MANY_LONE, _SOME_LONE = 1 / 3, 1 / 30  # Shares of the cells.
_MUCH_BIAS, _CLEAR_INDEX = 4, 6  # Standard errors.
_MOST_UNSEEN = 4  # Times the jackknife's bias; the odds are infinite if every cell is lone.


def unsigned_interval(measured: Measured, options: InferenceOptions) -> Result:
    """The debiased value and its interval, with no p-value yet."""
    value, measure, cells = measured.value, measured.measure, measured.data.cells
    reach = options.critical(measured.df)
    lone, has_layers = _lone_share(cells), measured.data.table.layers.size > 1
    if _alone_share(measured.data.table, cells.count) > 1 / 2 and cells.n >= _FEWEST_TO_BE_ALONE:
        why = note("all_bias", "model_controls" if has_layers else "merge_levels")
        return Result(value, measured.std_error, notes=why, spread=Spread(value))
    if measure.loss is Loss.GUESSES:
        bias, least, most, error = _lambda_bias(measured)
    elif found := jackknife(measured, 2 if measure.square_root else 1):
        # The jackknife cannot see empty cells; the odds of a lone one show how many there may be.
        unseen = lone / max(1 - lone, 1 / _MOST_UNSEEN)
        (bias, error), least, most = found, found[0], found[0] + abs(found[0]) * unseen
    else:
        return Result(value, measured.std_error, notes=note("no_jackknife"), spread=Spread(value))
    plain = value**2 if measure.square_root else value
    centre = plain - bias
    low, high = plain - most - reach * error, max(plain - least, 0) + reach * error
    # At either end of the scale the error is zero, yet a few more cases would move the value.
    nudge = reach**2 / (_outside_modes(measured.data.table, cells.count) + reach**2)
    low, high = min(low, 1 - nudge), max(high, nudge)
    if measure.square_root:
        centre, low, high = np.sqrt(np.maximum([centre, low, high], 0)).tolist()
    is_thin = lone > _MANY_LONE or cells.n < _LEAST_PER_ROW * measured.data.table.rows.size
    # In small cells the jackknife misses some of the bias, which tells if that dwarfs the noise.
    is_thin |= not measure.jackknife_sees_all and lone > _SOME_LONE and bias > _MUCH_BIAS * error
    result = between_limits(measured, low, centre, high, options)
    thin = note("thin_for_interval") if has_layers else note("thin_table")
    return result.noted(thin * bool(is_thin), _inflated(measured))


def _inflated(measured: Measured) -> Notes:
    if (replication := measured.data.cells.replication) is None:
        return ()
    linear = float(replication.covariance(measured.linear_distances))
    return note("inflated_error") * (measured.std_error**2 > 2 * linear > 0)


def _alone_share(table: Table, count: Floats) -> float:
    """The share of observations with a row to themselves, in layers where the target varies."""
    matters = table.layers.spread(table.shapes[1] > 1)
    return float(divide(count @ (matters & (table.rows.total(count) == 1)), count @ matters))


def between_limits(
    measured: Measured, low: float, centre: float, high: float, options: InferenceOptions
) -> Result:
    """The result for a debiased centre and its limits."""
    value, limits = measured.value, (0, 1 if measured.measure.bounded else np.inf)
    below, above = np.maximum([centre - low, high - centre], 0) / options.critical()
    spread = Spread(centre, below, above, limits=limits)
    result = from_spread(value, measured.std_error, np.nan, spread, options, How.DEBIASED)
    return replace(result, debiased=centre).noted(
        note("mostly_bias") * bool(value > 0 and centre < value / 2)
    )


def index_interval(measured: Measured, options: InferenceOptions) -> Result:
    """An interval for Agresti's tau or R², whose lower limit allows for what chance would give."""
    value, error = measured.value, measured.std_error
    scale = max(error * widening(options, measured.df), 1 / measured.data.cells.n)
    spread = Spread(value, scale, scale, limits=(0, 1))
    result = from_spread(value, error, np.nan, spread, options, How.DEBIASED)
    power, chance = 1 if measured.measure.is_share_of_variance else 2, _by_chance(measured)
    low = max(result.conf_low**power - chance, 0) ** (1 / power)
    is_biased = value < _CLEAR_INDEX * scale or chance > value**power / 4
    return replace(result, conf_low=low, debiased=np.nan).noted(
        note("biased_index") * bool(is_biased)
    )


def _by_chance(measured: Measured) -> float:
    """About what the squared index would be if no source had any effect."""
    table, cells = measured.data.table, measured.data.cells
    n, sources = table.effective_n, len(table.sources)
    if measured.measure.adjusts_linearly:
        return float(sources / n)
    # Each pattern of signs has its own majority to find, among its part of the pairs.
    pairs = float(table.shared(measured.measure.ratio).bottom) * (n / cells.weight.sum()) ** 2
    return float(sources / n + (3**sources - 1) / 2 / pairs)


def _lone_share(cells: Cells) -> float:
    """The share of cells that rest on one draw: one observation, or one cluster."""
    if cells.design is not None and cells.design.clustered:
        return float(np.mean((cells.design.totals > 0).sum(axis=0) == 1))
    return float(np.mean(cells.count == 1))


def _outside_modes(table: Table, weight: Floats) -> float:
    """The weight that lies outside the mode of its layer."""
    modes = table.columns.within(table.layers).max(table.columns.sum(weight))
    return float(weight.sum() - modes.sum())


def _lambda_bias(measured: Measured) -> tuple[float, float, float, float]:
    """Lambda's likely bias, the least and most that it can be, and the noise around it.

    A sample's largest count overstates the true mode's by an amount that depends on how close its
    rivals truly are. No estimate of that is unbiased, so the interval spans the range.
    """
    table, cells = measured.data.table, measured.data.cells
    noise = cells.weight * cells.own_weight
    in_rows, row_noise = optimism(table.rows, table.weight, noise)
    levels, columns = table.columns.within(table.layers), table.columns
    in_layers, _ = optimism(levels, columns.sum(table.weight), columns.sum(noise))
    errors = _outside_modes(table, table.weight)
    rest = 1 - measured.value

    def bias(rows: float, layers: float) -> float:
        return (rest * errors + rows * in_rows) / (errors + layers * in_layers) - rest

    # The influence misses the chance that a mode changes, which is all the noise at lambda = 0.
    error = max(measured.std_error, np.sqrt(row_noise) / errors)
    return bias(TYPICAL, TYPICAL), bias(CLEAR, TYPICAL), bias(TIED, TYPICAL), error
