"""The bootstrap, which redraws the cells' counts rather than rows.

The first half of this file draws replicates, and the second reads intervals and tests off them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from pathcat.basics.arrays import Floats, Groups, Ints, blocks, divide
from pathcat.basics.progress import tracked
from pathcat.data.cells import Cells
from pathcat.data.design import Design
from pathcat.errors import LimitError, option
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Procedure, Result
from pathcat.inference.single.intervals import t_widening
from pathcat.inference.single.signed import satterthwaite_df
from pathcat.inference.variance.covariance import NEGLIGIBLE
from pathcat.notes import Notes, note

# Limits over all the replicates together.
MOST_REDRAWN_CELLS = 5_000_000_000  # On time, listed in docs/performance.md.
MOST_REFITTED_CELLS = 1_000_000_000  # The same, where working models are fitted again.
MOST_STORED_REPLICATES = 200_000_000  # On memory: so many values take 1.6 GB.

# When the default stands in for the percentiles. Both are judgements.
_TOO_SURE = 1.2  # How much further than the percentiles the default may reach toward zero.
_DECISIVE_P = 0.001  # If even the default's p is this small, zero is not in question.


def replicates(cells: Cells, measured: Sequence[Measured], options: InferenceOptions) -> Floats:
    """Return the bootstrap replicates of some values, (n_resamples, n_values).

    The same seed always draws the same tables, so the columns of separate calls go together.
    """
    distinct_data = dict.fromkeys(item.data for item in measured)
    n_refitted_cells = sum(len(data.cells) for data in distinct_data if data.adjustment.refits)
    batches = []
    for weights in resampled_weights(cells, options, len(measured), n_refitted_cells):
        margins: dict[Groups, Floats] = {}
        tables = {}
        for data in distinct_data:
            if data.to_margin not in margins:
                margins[data.to_margin] = data.to_margin.sum(weights)
            table_weights = data.to_table.sum(margins[data.to_margin])
            # A resample can hold several copies of one observation, and those must not count as
            # pairs of distinct observations. Doubling `observation_weight` takes them out.
            tables[data] = data.table.resampled(table_weights, 2 * data.table.observation_weight)
        batches.append(np.hstack([item.formula(tables[item.data]).value for item in measured]))
    return np.vstack(batches)


def resampled_weights(
    cells: Cells, options: InferenceOptions, n_estimates: int, n_refitted_cells: int = 0
) -> Iterator[Floats]:
    """Return batches of resampled weights, each (n_in_batch, n_cells), and show the progress.

    It raises a `LimitError` if computing `n_estimates` on them would take too long or too much
    memory. `n_refitted_cells` counts the cells of the tables whose models must be fitted again.
    """
    n_resamples = options.n_resamples
    if (
        n_resamples * len(cells) > MOST_REDRAWN_CELLS
        or n_resamples * n_refitted_cells > MOST_REFITTED_CELLS
        or n_resamples * n_estimates > MOST_STORED_REPLICATES
    ):
        raise LimitError(
            f"{n_resamples:,} replicates of {n_estimates:,} estimates on {len(cells):,} cells are "
            f"too many. Lower {option('n_resamples')}, or use {option('inference', 'auto')}."
        )
    if cells.design is None:
        batches = _multinomial_weights(cells, options)
    else:
        batches = _rao_wu_weights(cells.design, options)
    if n_refitted_cells > 0:  # Refitting is slow, so progress is shown after each replicate.
        batches = _one_at_a_time(batches)
    with_sizes = ((weights, len(weights)) for weights in batches)
    return tracked(with_sizes, n_resamples, "Bootstrap")


def _one_at_a_time(batches: Iterator[Floats]) -> Iterator[Floats]:
    for weights in batches:
        for row in weights:
            yield row[None]


def _multinomial_weights(cells: Cells, options: InferenceOptions) -> Iterator[Floats]:
    """Yield batches of counts for a simple random sample: n draws, at the cells' proportions."""
    rng = options.rng("bootstrap")
    proportions = cells.count / cells.n
    for block in blocks(options.n_resamples, len(cells)):
        batch_size = block.stop - block.start
        yield rng.multinomial(int(cells.n), proportions, batch_size).astype(float)


def _rao_wu_weights(design: Design, options: InferenceOptions) -> Iterator[Floats]:
    """Yield batches of weights for a survey, by Rao and Wu's bootstrap.

    In a stratum of m units, m - 1 are drawn with replacement. A unit's weights are multiplied by
    the times that it was drawn, and by m / (m - 1).
    """
    units = _sampling_units(design)
    stratum_ends = np.cumsum(np.bincount(units.stratum))[:-1]
    members_by_stratum = np.split(np.argsort(units.stratum, kind="stable"), stratum_ends)
    # A stream for each stratum, so that every group of one survey sees the same clusters drawn.
    streams = options.rng("bootstrap").spawn(len(members_by_stratum))
    for block in blocks(options.n_resamples, max(units.weights.shape)):
        batch_size = block.stop - block.start
        multipliers = np.empty((batch_size, len(units.stratum)))
        for rng, members, m in zip(streams, members_by_stratum, design.n_drawn, strict=True):
            if m == 1 and design.lonely == "adjust":  # A stratum's only unit: twice or not at all.
                multipliers[:, members] = 2 * rng.integers(2, size=(batch_size, 1))
            elif m == 1:  # It was certain to be drawn.
                multipliers[:, members] = 1
            else:
                chances = units.copies[members] / units.copies[members].sum()
                times_drawn = rng.multinomial(int(m) - 1, chances, batch_size)
                multipliers[:, members] = times_drawn * m / (m - 1)
        yield multipliers @ units.weights


class _Units(NamedTuple):
    """The kinds of unit that a survey's bootstrap draws."""

    weights: sparse.csr_array  # One unit's weight in each cell, (n_kinds, n_cells).
    stratum: Ints  # (n_kinds,)
    copies: Floats  # How many units there are of each kind, (n_kinds,).


def _sampling_units(design: Design) -> _Units:
    """Return the clusters, or if there are none, stand-ins for the single observations.

    The observations of one stratum and cell, with the weights v, stand as (Σ v)² / Σ v² copies of
    the one weight Σ v² / Σ v, which keeps their sum and their sum of squares. The rest of each
    stratum is one more kind, which has no weight.
    """
    if design.clustered:
        return _Units(design.totals, design.strata.index, np.ones(len(design.strata.index)))
    totals = design.totals.sorted_indices().tocoo()
    stratum = totals.row
    cell = totals.col
    weight = design.squares[stratum, cell] / totals.data
    copies = totals.data / weight
    n_strata = len(design.n_drawn)
    weightless_copies = np.maximum(design.n_drawn - np.bincount(stratum, copies, n_strata), 0)
    shape = (len(weight) + n_strata, totals.shape[1])
    return _Units(
        weights=sparse.csr_array((weight, (np.arange(len(weight)), cell)), shape=shape),
        stratum=np.concatenate([stratum, np.arange(n_strata)]),
        copies=np.concatenate([copies, weightless_copies]),
    )


def percentile_results(estimates: Floats, draws: Floats, options: InferenceOptions) -> list[Result]:
    """Return each estimate's standard error, percentile interval and p-value, from its draws.

    `estimates` is (n_estimates,) and `draws` is (n_draws, n_estimates). Draws that are undefined or
    infinite are left out, with a note.
    """
    ordered = np.sort(draws.T, axis=1)
    results = []
    for estimate, row in zip(estimates.tolist(), ordered, strict=True):
        usable = row[np.isfinite(row)]
        n_lost = len(row) - len(usable)
        results.append(_percentile_result(estimate, usable, n_lost, options))
    return results


def _percentile_result(
    estimate: float, ordered: Floats, n_lost: int, options: InferenceOptions
) -> Result:
    """Return the result for one estimate's B usable draws, in rising order, (B,).

    The standard error is their standard deviation. The p-value for "greater" is
    (1 + the draws at or below zero) / (1 + B), and a two-sided one is twice the smaller side's. The
    limits are the k-th draws from each end, where k is the largest whole number below
    tail · (B + 1), or 1. These ranks make the interval leave out zero exactly when p is below its
    level.
    """
    n_draws = len(ordered)
    if n_draws < 2:
        return Result(estimate, notes=note("no_replicates"))
    std_error = float(ordered.std(ddof=1))
    if std_error < NEGLIGIBLE:
        std_error = 0.0

    n_in_tail = options.tail * (n_draws + 1)
    k = max(int(np.ceil(n_in_tail - 1e-9)) - 1, 1)  # Rounding must not lift it past a whole number.
    low = float(ordered[k - 1])
    high = float(ordered[-k])
    p_greater = (1 + np.searchsorted(ordered, 0, "right")) / (1 + n_draws)
    p_less = (1 + n_draws - np.searchsorted(ordered, 0, "left")) / (1 + n_draws)
    if options.alternative == "greater":
        p_value = float(p_greater)
        high = np.inf
    elif options.alternative == "less":
        p_value = float(p_less)
        low = -np.inf
    else:
        p_value = float(min(1.0, 2 * min(p_greater, p_less)))

    notes: Notes = ()
    if n_lost > 0:
        notes += note("lost_replicates", lost=n_lost)
    if n_in_tail <= 1:
        notes += note("few_replicates")
    return Result(
        estimate,
        std_error,
        p_value,
        low,
        high,
        notes,
        debiased=estimate,
        interval=Procedure.PERCENTILE,
    )


def bootstrap_result(
    measured: Measured, calibrated: Result, draws: Floats, options: InferenceOptions
) -> Result:
    """Return the bootstrap's answer in place of the `calibrated` one, from `draws`, (n_resamples,).

    The standard error is that of the draws. Percentiles take the variance as known, so to allow for
    it as Student's t does, the test and interval are read off value + (draw - value) · t / z. An
    unsigned measure keeps the calibrated test and interval, and so does a table that is too sparse.
    """
    value = np.array([measured.value])
    column = draws[:, None]
    (plain,) = percentile_results(value, column, options)
    if not plain.std_error > 0:
        return calibrated.noted(note("constant_replicates"))
    default = replace(calibrated, std_error=plain.std_error)
    if not measured.measure.signed:
        # Resampling doubles the bias, so the percentiles would miss; the debiased interval stays.
        return default.noted(plain.notes)

    usual = replace(options.at_95, alternative="two-sided")
    stretch = t_widening(usual, satterthwaite_df(measured))
    stretched = value + (column - value) * stretch
    (result,) = percentile_results(value, stretched, options)
    (usual_result,) = percentile_results(value, stretched, usual)
    is_too_sure = _stops_short(usual_result, calibrated, usual)
    if is_too_sure and calibrated.p_value > max(result.p_value, _DECISIVE_P):
        return default.noted(note("sparse_for_bootstrap"))

    highest = 1.0 if measured.measure.bounded else np.inf
    low, high = np.clip([result.conf_low, result.conf_high], -highest, highest).tolist()
    is_at_floor = result.p_value <= 2 / (1 + np.isfinite(draws).sum())
    return replace(
        result,
        std_error=plain.std_error,
        conf_low=low,
        conf_high=high,
        spread=calibrated.spread,
        stretch=stretch,
        p_below_floor=calibrated.p_value if is_at_floor else np.nan,
    )


def _stops_short(percentile: Result, calibrated: Result, options: InferenceOptions) -> bool:
    """Return whether the percentile interval reaches much less far toward zero than the default.

    Resampling cannot fill an empty cell, so with rare answers the percentiles are far too narrow.
    """
    value = percentile.estimate
    if value > 0:
        percentile_limit = percentile.conf_low
        calibrated_limit = calibrated.spread.quantiles(-options.critical())
    else:
        percentile_limit = percentile.conf_high
        calibrated_limit = calibrated.spread.quantiles(options.critical())
    return bool(abs(calibrated_limit - value) > _TOO_SURE * abs(percentile_limit - value))


def replicate_covariance(draws: Floats) -> Floats:
    """Return the covariance matrix of the columns of `draws`, (n_draws, n_values).

    Each column is centred on its own mean, and each pair is taken over the draws in which both are
    finite.
    """
    defined = np.isfinite(draws).astype(float)
    values = np.nan_to_num(draws, posinf=0, neginf=0)
    means = divide(values.sum(axis=0), defined.sum(axis=0))
    centred = (values - means) * defined
    return divide(centred.T @ centred, defined.T @ defined - 1)


def _moved_onto_spread(draws: Floats, result: Result) -> Floats:
    """Replace the i-th smallest of B draws by the spread's quantile at (i - 1/2) / B."""
    ranks = np.argsort(np.argsort(draws, kind="stable"))
    return result.spread.quantiles(special.ndtri((ranks + 0.5) / len(draws)))


def calibrated_replicates(draws: Floats, result: Result) -> Floats:
    """Adjust an edge's replicates to agree with its interval, so that paths share its corrections.

    For a percentile interval, their distances from the estimate are multiplied by t / z. For any
    other they are quantile-mapped: each keeps its rank, and takes its value from the result's
    spread. The shape, (n_resamples,), is kept.
    """
    if result.interval is not Procedure.PERCENTILE:
        return _moved_onto_spread(draws, result)
    return result.estimate + (draws - result.estimate) * result.stretch
