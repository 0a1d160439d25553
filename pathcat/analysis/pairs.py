"""The counts of pairs behind an association, and its statistic under the null hypothesis."""

from dataclasses import dataclass, fields, replace

import numpy as np

from pathcat.inference.measured import Measured
from pathcat.inference.single.classical import t_statistic
from pathcat.inference.variance.covariance import NEGLIGIBLE, covariance
from pathcat.measures import PairCounts, pair_counts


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
    """The counts, if the measure counts observed pairs."""
    if not measured.measure.counts_pairs or measured.data.adjustment.refits:
        return None
    counts = measured.data.table.shared(PairCounts)
    totals = [float(getattr(counts, field.name).total()) for field in fields(Pairs)]
    return Pairs(*(int(total) if total.is_integer() else total for total in totals))


def null_statistic(measured: Measured) -> float:
    """Quade's (C - D) over its own standard error; or for a correlation, Student's t."""
    if np.isnan(measured.value) or not measured.data.cells.whole:
        return np.nan
    has_t = measured.measure.is_correlation and not measured.measure.adjusts_signs
    if has_t and measured.data.cells.design is None:
        return t_statistic(measured)
    if not measured.measure.counts_pairs:
        return np.nan
    pairs = pair_counts(measured.data.table)
    net, scale = pairs.net.total(), max(float(pairs.untied.total()), 1e-300)
    scaled = replace(measured, formula=lambda _: net / scale)
    error = np.sqrt(max(covariance(measured.data.cells, [(scaled.influence, None)]).item(), 0))
    return float(scaled.value / error) if error > NEGLIGIBLE else np.nan
