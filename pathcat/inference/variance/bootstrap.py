"""The bootstrap, which redraws the cells' counts rather than rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse, special

from pathcat.basics.arrays import Floats, Groups, Ints, blocks, divide
from pathcat.basics.progress import tracked
from pathcat.data.cells import Cells
from pathcat.data.design import Design
from pathcat.errors import LimitError, option
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import How, Result
from pathcat.inference.single.intervals import widening
from pathcat.inference.single.signed import satterthwaite
from pathcat.inference.variance.covariance import NEGLIGIBLE
from pathcat.notes import note

MOST_REDRAWN_CELLS = 5_000_000_000
MOST_STORED_REPLICATES = 200_000_000
MOST_REFITTED_CELLS = 1_000_000_000
_TOO_SURE = 1.2  # How much further than the percentiles the default may reach toward zero.


def replicates(cells: Cells, measured: Sequence[Measured], options: InferenceOptions) -> Floats:
    """A column of replicates for each value. The same seed always draws the same tables."""
    refits = sum(
        len(data.cells) for data in {item.data for item in measured} if data.adjustment.refits
    )
    values = []
    for weights in resampled_weights(cells, options, len(measured), refits):
        margins: dict[Groups, Floats] = {}
        tables = {}
        for data in dict.fromkeys(item.data for item in measured):
            if data.to_margin not in margins:
                margins[data.to_margin] = data.to_margin.sum(weights)
            # Twice the own weight: the copies of one observation are no pair of distinct ones.
            table_weights = data.to_table.sum(margins[data.to_margin])
            tables[data] = data.table.reweighted(table_weights, 2 * data.table.own_weight)
        values.append(np.hstack([item.formula(tables[item.data]).value for item in measured]))
    return np.vstack(values)


def resampled_weights(
    cells: Cells, options: InferenceOptions, estimates: int, refitted: int = 0
) -> Iterator[Floats]:
    """Batches of replicate weights, unless computing so many estimates on them is past a limit."""
    count = options.n_resamples
    is_long = count * len(cells) > MOST_REDRAWN_CELLS or count * refitted > MOST_REFITTED_CELLS
    if is_long or count * estimates > MOST_STORED_REPLICATES:
        raise LimitError(
            f"{count:,} replicates of {estimates:,} estimates on {len(cells):,} cells are too "
            f"many. Lower {option('n_resamples')}, or use {option('inference', 'auto')}."
        )
    batches = _redrawn(cells, options)
    if refitted:  # Refitting is slow, so progress is shown after each replicate.
        batches = ((row[None], 1) for weights, _ in batches for row in weights)
    return tracked(batches, count, "Bootstrap")


def _redrawn(cells: Cells, options: InferenceOptions) -> Iterator[tuple[Floats, int]]:
    """Batches of replicate weights, with their sizes."""
    design = cells.design
    if design is None:
        rng = options.rng("bootstrap")
        for block in blocks(options.n_resamples, len(cells)):
            size = block.stop - block.start
            yield rng.multinomial(int(cells.n), cells.count / cells.n, size).astype(float), size
        return
    totals, stratum, copies = _units(design)
    members = np.split(np.argsort(stratum, kind="stable"), np.cumsum(np.bincount(stratum))[:-1])
    # A stream for each stratum, so that every group of one survey sees the same clusters drawn.
    streams = options.rng("bootstrap").spawn(len(members))
    for block in blocks(options.n_resamples, max(totals.shape)):
        size = block.stop - block.start
        multipliers = np.empty((size, len(stratum)))
        for rng, units, n in zip(streams, members, design.drawn, strict=True):
            if n == 1:  # A lonely unit is there twice or not at all, or else it is certain.
                is_adjusted = design.lonely == "adjust"
                multipliers[:, units] = 2 * rng.integers(2, size=(size, 1)) if is_adjusted else 1
                continue
            # Rao and Wu: draw one unit fewer than the stratum has, and scale the weights back up.
            shares = copies[units] / copies[units].sum()
            multipliers[:, units] = rng.multinomial(int(n) - 1, shares, size) * n / (n - 1)
        yield multipliers @ totals, size


def _units(design: Design) -> tuple[sparse.csr_array, Ints, Floats]:
    """Each kind of unit's weight in each cell, its stratum, and how many there are of it."""
    if design.clustered:
        return design.totals, design.strata.index, np.ones(len(design.strata.index))
    # The observations of one stratum and cell stand as fewer of one weight, which keeps their sum
    # and their sum of squares. The rest of the stratum has no weight.
    totals = design.totals.sorted_indices().tocoo()
    weight = design.squares[totals.row, totals.col] / totals.data
    copies, strata = totals.data / weight, len(design.drawn)
    rest = np.maximum(design.drawn - np.bincount(totals.row, copies, strata), 0)
    shape = (len(weight) + strata, totals.shape[1])
    return (
        sparse.csr_array((weight, (np.arange(len(weight)), totals.col)), shape=shape),
        np.concatenate([totals.row, np.arange(strata)]),
        np.concatenate([copies, rest]),
    )


def percentile_results(estimates: Floats, draws: Floats, options: InferenceOptions) -> list[Result]:
    """Read each column's standard error, interval and p-value off its draws."""
    ordered = np.sort(draws.T, axis=1)
    usable = np.isfinite(ordered).sum(axis=1)
    results = []
    for estimate, column, size in zip(estimates.tolist(), ordered, usable.tolist(), strict=True):
        if size < 2:
            results.append(Result(estimate, notes=note("no_replicates")))
            continue
        values, error = column[:size], float(column[:size].std(ddof=1))
        # These ranks make the interval leave out zero exactly when p is below its level.
        rank = max(int(np.ceil(options.tail * (size + 1) - 1e-9)) - 2, 0)
        low, high = float(values[rank]), float(values[-1 - rank])
        greater = (1 + np.searchsorted(values, 0, "right")) / (1 + size)
        less = (1 + size - np.searchsorted(values, 0, "left")) / (1 + size)
        p_value, low, high = {
            "two-sided": (min(1.0, 2 * min(greater, less)), low, high),
            "greater": (greater, low, np.inf),
            "less": (less, -np.inf, high),
        }[options.alternative]
        error = 0.0 if error < NEGLIGIBLE else error
        notes = note("lost_replicates", lost=len(column) - size) * (size < len(column))
        notes += note("few_replicates") * (options.tail * (size + 1) <= 1)
        found = Result(estimate, error, float(p_value), low, high, notes, estimate)
        results.append(replace(found, interval=How.PERCENTILE))
    return results


def bootstrap_result(
    measured: Measured, calibrated: Result, draws: Floats, options: InferenceOptions
) -> Result:
    """Replace a result's standard error and interval with the bootstrap's."""
    value = np.array([measured.value])
    (plain,) = percentile_results(value, draws[:, None], options)
    if not plain.std_error > 0:
        return calibrated.noted(note("constant_replicates"))
    default = replace(calibrated, std_error=plain.std_error)
    if not measured.measure.signed:
        # Resampling doubles the bias, so the percentiles would miss; the debiased interval stays.
        return default.noted(plain.notes)
    # Percentiles take the variance as known. Stretched, they allow for it as Student's t does.
    two_sided = replace(options.usual, alternative="two-sided")
    stretch = widening(two_sided, satterthwaite(measured))
    stretched = value + (draws[:, None] - value) * stretch
    result, usual = (percentile_results(value, stretched, o)[0] for o in (options, two_sided))
    # Resampling cannot put anybody in an empty cell, so with rare answers it is far too sure.
    is_positive = measured.value > 0
    reach = abs((usual.conf_low if is_positive else usual.conf_high) - measured.value)
    limit = calibrated.spread.at(two_sided.critical() * (-1 if is_positive else 1))
    is_too_sure = abs(limit - measured.value) > _TOO_SURE * reach
    if is_too_sure and calibrated.p_value > max(result.p_value, 0.001):
        return default.noted(note("sparse_for_bootstrap"))
    most = 1.0 if measured.measure.bounded else np.inf
    low, high = np.clip([result.conf_low, result.conf_high], -most, most).tolist()
    is_at_floor = result.p_value <= 2 / (1 + np.isfinite(draws).sum())
    beyond = calibrated.p_value if is_at_floor else np.nan
    result = replace(result, std_error=plain.std_error, conf_low=low, conf_high=high)
    return replace(result, spread=calibrated.spread, stretch=stretch, beyond=beyond)


def replicate_covariance(draws: Floats) -> Floats:
    """The covariance of the columns, each pair over the replicates in which both are defined."""
    defined = np.isfinite(draws).astype(float)
    values = np.nan_to_num(draws)
    centred = (values - divide(values.sum(axis=0), defined.sum(axis=0))) * defined
    return divide(centred.T @ centred, defined.T @ defined - 1)


def recentred(draws: Floats, result: Result) -> Floats:
    """Move replicates, in their order, onto a result's spread."""
    ranks = np.argsort(np.argsort(draws, kind="stable"))
    return result.spread.at(special.ndtri((ranks + 0.5) / len(draws)))


def plausible(draws: Floats, result: Result) -> Floats:
    """An edge's replicates as its own interval reads them, so that paths inherit its guards."""
    if result.interval is not How.PERCENTILE:
        return recentred(draws, result)
    return result.estimate + (draws - result.estimate) * result.stretch
