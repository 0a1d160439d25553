"""Unsigned measures are biased upward, so their intervals are built on a debiased value.

See "Unsigned measures" under "The default" in docs/formulas.md. A cell is called lone if it rests
on one observation, or in a clustered design on one cluster. A "row" is a row of the contingency
table, that is, one level of the source in one layer, and not a row of the data.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, divide
from pathcat.data.cells import Cells
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Procedure, Result, Spread
from pathcat.inference.single.intervals import result_from_spread, t_widening
from pathcat.inference.single.mode_bias import CLEAR, TIED, TYPICAL, optimism
from pathcat.inference.single.overfitting import noncentral_limits
from pathcat.inference.testing.kruskal_wallis import rank_test
from pathcat.inference.variance.jackknife import jackknife
from pathcat.measures import Table
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.notes import note

# Where the interval stops holding its level. These are judgements, which the simulations of
# docs/calibration.md check; no theory gives them.
_LEAST_PER_ROW = 5  # Observations to a row, on average: Cochran's rule for expected counts.
_MOST_ALONE = 1 / 2  # The share with a row to themselves, past which there is no interval...
_FEWEST_TO_BE_ALONE = 10  # ...in a sample of at least this many.
_MANY_LONE = 1 / 3  # The share of lone cells past which a table is thin.
_SOME_LONE = 1 / 30  # The share past which it is thin if there is also much bias...
_MUCH_BIAS = 4  # ...which is this many standard errors.
_MOST_UNSEEN = 4  # Times the jackknife's bias; the odds are infinite if every cell is lone.
_MOST_BY_CHANCE = 0.9  # A few clusters can make the share that chance explains seem to pass 1.

# When a result earns a note. These are judgements too.
_CLEAR_INDEX = 6  # Standard errors from zero, within which an index counts as biased.
_MUCH_CHANCE = 1 / 4  # It also does if chance would give more than this share of it.
_INFLATED = 2  # Times the linearised variance, past which that of replicate weights is inflated.


class _Bias(NamedTuple):
    """A value's likely bias, the least and most that it can be, and the noise around it."""

    likely: float
    least: float
    most: float
    std_error: float


def unsigned_interval(measured: Measured, options: InferenceOptions) -> Result:
    """Return an unsigned measure's debiased value and its interval, with no p-value yet.

    The bias is the jackknife's; for lambda that of the modes; and for epsilon squared what its
    test expects by chance. If most observations have a row of the table to themselves, or the
    table is too large for the jackknife, there is only a note.
    """
    value = measured.value
    cells = measured.data.cells
    table = measured.data.table
    t = options.critical(measured.df)
    lone_share = _share_of_lone_cells(cells, table.is_nested)
    has_layers = table.layers.size > 1
    thin_note = note("thin_for_interval" if has_layers else "thin_table")
    if _share_alone_in_row(table, cells.count) > _MOST_ALONE and cells.n >= _FEWEST_TO_BE_ALONE:
        reason = note("all_bias", "model_controls" if has_layers else "merge_levels")
        return Result(value, measured.std_error, notes=reason, spread=Spread(value))

    if measured.measure.ranks_target:
        result = result_from_limits(measured, *_limits_of_ranks(measured, t), options)
        if cells.n < _LEAST_PER_ROW * table.rows.size:
            return result.noted(thin_note)
        return result

    bias: _Bias | None
    if measured.measure.loss is Loss.GUESSES:
        bias = _lambda_bias(measured)
    else:
        bias = _jackknife_bias(measured, lone_share)
    if bias is None:
        return Result(value, measured.std_error, notes=note("no_jackknife"), spread=Spread(value))

    low, centre, high = _debiased_limits(measured, bias, t)
    result = result_from_limits(measured, low, centre, high, options)
    if _is_thin(measured, bias, lone_share):
        result = result.noted(thin_note)
    if _has_inflated_error(measured):
        result = result.noted(note("inflated_error"))
    return result


def _debiased_limits(measured: Measured, bias: _Bias, t: float) -> tuple[float, float, float]:
    """Return the lower limit, the debiased value and the upper limit.

    With SE the noise around the bias, they are

        value - most bias - t·SE,    value - likely bias,    max(value - least bias, 0) + t·SE.

    For a measure that is a square root, such as Cramér's V, all this is done on its square.
    """
    is_root = measured.measure.square_root
    value = measured.value**2 if is_root else measured.value
    centre = value - bias.likely
    low = value - bias.most - t * bias.std_error
    high = max(value - bias.least, 0) + t * bias.std_error

    # At either end of the scale the error is zero, yet a few more cases would move the value.
    # So the interval reaches at least t² / (m + t²) from each end, for m cases outside the modes.
    n_outside_modes = _weight_outside_modes(measured.data.table, measured.data.cells.count)
    least_width = t**2 / (n_outside_modes + t**2)
    low = min(low, 1 - least_width)
    high = max(high, least_width)

    if is_root:
        low, centre, high = np.sqrt(np.maximum([low, centre, high], 0)).tolist()
    return low, centre, high


def _limits_of_ranks(measured: Measured, t: float) -> tuple[float, float, float]:
    """Return epsilon squared's lower limit, debiased value and upper limit.

    A source with no effect would explain the share c by chance, which in one layer of a simple
    random sample is (rows - 1) / (n - 1). So the debiased value is Kelley's (value - c) / (1 - c).
    What chance adds to it, on that scale, is c (1 - debiased) / (1 - c).
    """
    table = measured.data.table
    test = rank_test(measured)
    ratio = table.shared(measured.measure.ratio)
    by_layer = divide(test.by_chance, ratio.denominator.value)
    layer_weights = ratio.denominator.value
    if measured.formula == measured.measure.by_size:
        layer_weights = ratio.shares(table.sizes).value
    by_chance = float(divide(by_layer @ layer_weights, layer_weights.sum()))
    by_chance = min(by_chance, _MOST_BY_CHANCE)

    debiased = (measured.value - by_chance) / (1 - by_chance)
    bias = by_chance * (1 - debiased) / (1 - by_chance)
    std_error = measured.std_error / (1 - by_chance)
    low, high = noncentral_limits(debiased + bias, bias, std_error, int(test.df), t)
    return min(low, debiased), debiased, high


def _jackknife_bias(measured: Measured, lone_share: float) -> _Bias | None:
    """Return the jackknife's bias, or None if the table is too large for it.

    The jackknife misses the bias that comes from empty cells, and many lone cells suggest many
    empty ones. So the upper bound is bias + |bias| · odds, where the odds are those of an occupied
    cell's being lone, and are at most `_MOST_UNSEEN`.
    """
    power = 2 if measured.measure.square_root else 1
    jackknifed = jackknife(measured, power)
    if jackknifed is None:
        return None
    bias = jackknifed.bias
    odds = lone_share / max(1 - lone_share, 1 / _MOST_UNSEEN)
    most = bias + abs(bias) * odds
    return _Bias(likely=bias, least=bias, most=most, std_error=jackknifed.std_error)


def _lambda_bias(measured: Measured) -> _Bias:
    """Return the range of lambda's bias, and the noise around it.

    Lambda is 1 - E₁ / E₀. A sample's largest count overstates the true mode's, so both counts of
    errors are too small: E₁ by a multiple of the `optimism` R of the rows' modes, and E₀ by a
    multiple of the optimism L of the layers' modes. So

        bias = (E₁ + a·R) / (E₀ + TYPICAL·L) - E₁ / E₀.

    The multiple a depends on how close a mode's rivals truly are. No estimate of that is unbiased,
    so it runs from CLEAR to TIED, and the interval spans the range.
    """
    table = measured.data.table
    cells = measured.data.cells
    variances = cells.weight * cells.observation_weight
    in_rows = optimism(table.rows, table.weight, variances)
    columns = table.columns
    in_layers = optimism(
        columns.within(table.layers), columns.sum(table.weight), columns.sum(variances)
    )

    errors_without_source = _weight_outside_modes(table, table.weight)
    error_ratio = 1 - measured.value
    errors_with_source = error_ratio * errors_without_source
    corrected_without = errors_without_source + TYPICAL * in_layers.mean

    def bias(multiple: float) -> float:
        corrected_with = errors_with_source + multiple * in_rows.mean
        return corrected_with / corrected_without - error_ratio

    # The influence misses the chance that a mode changes, which is all the noise at lambda = 0.
    std_error = max(measured.std_error, np.sqrt(in_rows.variance) / errors_without_source)
    return _Bias(likely=bias(TYPICAL), least=bias(CLEAR), most=bias(TIED), std_error=std_error)


def _is_thin(measured: Measured, bias: _Bias, lone_share: float) -> bool:
    """Return whether the table is too thin for the interval to be sure of its level."""
    n_rows = measured.data.table.rows.size
    if lone_share > _MANY_LONE or measured.data.cells.n < _LEAST_PER_ROW * n_rows:
        return True
    if measured.measure.jackknife_sees_all:
        return False
    # With small cells the jackknife misses some bias, which matters if the bias is many SEs.
    return lone_share > _SOME_LONE and bias.likely > _MUCH_BIAS * bias.std_error


def _has_inflated_error(measured: Measured) -> bool:
    """Return whether replicate weights give a far larger variance than the influences would."""
    replication = measured.data.cells.replication
    if replication is None:
        return False
    linear_variance = float(replication.covariance(measured.linear_distances))
    return measured.std_error**2 > _INFLATED * linear_variance > 0


def _share_alone_in_row(table: Table, count: Floats) -> float:
    """Return the share of observations with a row to themselves, where their layer's target varies.

    `count` is (n_cells,).
    """
    _, n_columns = table.shapes
    target_varies = table.layers.spread(n_columns > 1)
    is_alone = table.rows.total(count) == 1
    return float(divide(count @ (target_varies & is_alone), count @ target_varies))


def _share_of_lone_cells(cells: Cells, is_nested: bool = False) -> float:
    """Return the share of cells that rest on one draw: one observation, or one cluster."""
    if cells.design is not None and cells.design.clustered and not is_nested:
        # To find `totals > 0`, SciPy would sort it in place, and move the last bits of later sums.
        totals = cells.design.totals
        clusters_in_cell = np.bincount(totals.indices[totals.data > 0], minlength=len(cells))
        return float(np.mean(clusters_in_cell == 1))
    return float(np.mean(cells.count == 1))


def _weight_outside_modes(table: Table, weight: Floats) -> float:
    """Return how much of the `weight`, (n_cells,), is outside its layer's mode of the target."""
    column_totals = table.columns.sum(weight)
    mode_totals = table.columns.within(table.layers).max(column_totals)
    return float(weight.sum() - mode_totals.sum())


def result_from_limits(
    measured: Measured, low: float, centre: float, high: float, options: InferenceOptions
) -> Result:
    """Return the result for a debiased `centre` and its limits, with no p-value yet.

    The limits are clipped to the measure's scale. A note says if over half of the value is bias.
    """
    value = measured.value
    highest = 1 if measured.measure.bounded else np.inf
    below, above = np.maximum([centre - low, high - centre], 0) / options.critical()
    spread = Spread(centre, below, above, limits=(0, highest))
    result = result_from_spread(
        value, measured.std_error, np.nan, spread, options, Procedure.DEBIASED
    )
    result = replace(result, debiased=centre)
    if value > 0 and centre < value / 2:
        return result.noted(note("mostly_bias"))
    return result


def index_interval(measured: Measured, options: InferenceOptions) -> Result:
    """Return an interval for Agresti's tau or R², whose lower limit allows for what chance gives.

    It starts as value ± max(t·SE, z / n), within [0, 1]. What chance would give, c, is on the scale
    of a squared correlation. So the lower limit becomes low - c for an index on that scale, such
    as R², and √(low² - c) for Agresti's tau. There is no p-value yet.
    """
    value = measured.value
    std_error = measured.std_error
    scale = max(std_error * t_widening(options, measured.df), 1 / measured.data.cells.n)
    spread = Spread(value, scale, scale, limits=(0, 1))
    result = result_from_spread(value, std_error, np.nan, spread, options, Procedure.DEBIASED)

    power = 1 if measured.measure.is_share_of_variance else 2
    by_chance = _index_by_chance(measured)
    low = max(result.conf_low**power - by_chance, 0) ** (1 / power)
    result = replace(result, conf_low=low, debiased=np.nan)
    if value < _CLEAR_INDEX * scale or by_chance > _MUCH_CHANCE * value**power:
        return result.noted(note("biased_index"))
    return result


def _index_by_chance(measured: Measured) -> float:
    """Return about what an index would be, on the scale of R², if no source had any effect.

    For k sources and Kish's effective size n, that is k / n for R². Agresti's indices add
    (3^k - 1) / 2U, for U pairs that are untied on the target: each pattern of signs, with its
    opposite, has its own majority to find among its part of the pairs.
    """
    table = measured.data.table
    n = table.effective_n
    n_sources = len(table.sources)
    if measured.measure.adjusts_linearly:
        return float(n_sources / n)
    weighted_pairs = float(table.shared(measured.measure.ratio).denominator)
    n_pairs = weighted_pairs * (n / measured.data.cells.weight.sum()) ** 2
    n_patterns = (3**n_sources - 1) / 2
    return float(n_sources / n + n_patterns / n_pairs)
