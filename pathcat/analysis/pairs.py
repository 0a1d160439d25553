"""The counts of pairs behind an association, and its statistic under the null hypothesis."""

from dataclasses import dataclass, replace

import numpy as np

from pathcat.inference.measured import Measured
from pathcat.inference.single.classical import t_statistic
from pathcat.inference.variance.covariance import NEGLIGIBLE, covariance
from pathcat.measures import PairCounts, pair_counts

_TINY = 1e-300  # It stands in for zero as a divisor.


@dataclass(frozen=True)
class Pairs:
    """The pairs that were compared, by kind. With weights, each counts their product."""

    matched: float
    concordant: float
    discordant: float
    tied_source: float
    tied_target: float
    tied_both: float


def pairs_of(measured: Measured) -> Pairs | None:
    """Return the counts of pairs, if the measure counts observed ones."""
    if not measured.measure.counts_pairs or measured.data.adjustment.refits:
        return None
    counts = measured.data.table.shared(PairCounts)
    in_order_of_fields = (
        counts.compared,  # The public `Pairs` calls these "matched", with or without matching.
        counts.concordant,
        counts.discordant,
        counts.tied_source,
        counts.tied_target,
        counts.tied_both,
    )
    totals = [float(count.total()) for count in in_order_of_fields]
    return Pairs(*(int(total) if total.is_integer() else total for total in totals))


def null_statistic(measured: Measured) -> float:
    """Return Student's t for a correlation, or Quade's statistic for a measure that counts pairs.

    It is NaN for any other measure. See "The default" under "Inference" in docs/formulas.md.
    """
    measure = measured.measure
    cells = measured.data.cells
    if np.isnan(measured.value) or not cells.whole:
        return np.nan
    if measure.is_correlation and not measure.adjusts_signs and cells.design is None:
        return t_statistic(measured)
    if measure.counts_pairs:
        return _quade_statistic(measured)
    return np.nan


def _quade_statistic(measured: Measured) -> float:
    """Return (C - D) / se(C - D), for C concordant and D discordant pairs."""
    pairs = pair_counts(measured.data.table)
    net = pairs.net.total()
    # C + D enters as a constant, and cancels. It puts the error on the scale of `NEGLIGIBLE`.
    untied = max(float(pairs.untied.total()), _TINY)
    scaled = replace(measured, formula=lambda _: net / untied)
    variance = covariance(measured.data.cells, [(scaled.influence, None)]).item()
    std_error = np.sqrt(max(variance, 0))
    if std_error > NEGLIGIBLE:
        return float(scaled.value / std_error)
    return np.nan
