"""Check the replicate weights, and find what they say of the design."""

from collections.abc import Sequence
from types import EllipsisType

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints, Name, blocks, divide
from pathcat.data.design import Replication
from pathcat.data.replicates import JACKKNIVES, Replicates
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import Counted, ReplicateRows
from pathcat.errors import DataError, listing
from pathcat.notes import note, warn

_RANK_TOLERANCE = 1e-5  # As in R's survey package.

# The thresholds below are judgements.
# Plain BRR doubles half the weights and drops the rest, which doubles the sum of their squares.
# Fay's method with a coefficient of 0.5 multiplies it by only 1.25. This lies between the two.
_LEAST_SQUARES_RATIO_OF_BRR = 1.6
# The replicates' totals, as ratios to the main weight's, must average within this factor of 1.
_MOST_MEAN_RATIO = 3
# Outside these ratios, a column that a pattern took in may be no replicate weight.
_LEAST_SINGLE_RATIO, _MOST_SINGLE_RATIO = 0.2, 5
# Replicates are mere factors if their squared distance from 1 is this many times less than that
# from the main weight.
_NEARER_TO_ONE = 4
_ROUNDING = 1e-6  # A squared distance below this share of the weights' squares counts as none.
_FEWEST_TO_COVER = 16  # With this many replicates, chance leaves nobody out of them all.
_LOWERED, _RAISED = 0.85, 1.15  # Raking alone does not move a weight by factors beyond these.


def replication_of(
    counted: Counted, usable: Bools, request: DataRequest, mean_weight: float, groups: Ints | None
) -> Replication | None:
    """Return the replicates of the usable rows, with every weight divided by `mean_weight`.

    `groups` holds the group of each usable row. Each group gets its own degrees of freedom.
    """
    replicates = request.replicates
    if replicates is None:
        return None
    totals = _sums_by_replicate(counted, "replicate", usable)
    squares = _sums_by_replicate(counted, "replicate_square", usable)
    _check_finite(counted, totals)
    total_ratios = totals.sum(axis=1) / counted.sums["weight"][usable].sum()
    _check_scale(counted, usable, request.weights, totals, total_ratios)
    _check_coverage(counted, usable, request.weights, replicates)
    _warn_of_odd_totals(counted, request.weights, replicates, total_ratios)
    squares_ratio = squares.sum(axis=1).mean() / counted.sums["square"][usable].sum()
    is_called_plain_brr = replicates.method == "brr" and replicates.scale is None
    if is_called_plain_brr and squares_ratio < _LEAST_SQUARES_RATIO_OF_BRR:
        warn(note("not_plain_brr"))

    multipliers = replicates.multipliers(len(totals))
    domains = np.where(usable, 0, -1)
    (df,) = _degrees_of_freedom(counted, domains, replicates)
    group_dfs: tuple[float, ...] = ()
    if groups is not None:
        domains[usable] = groups
        group_dfs = _degrees_of_freedom(counted, domains, replicates)
    return Replication(totals / mean_weight, squares / mean_weight**2, multipliers, df, group_dfs)


def _sums_by_replicate(counted: Counted, kind: str, rows: Bools | EllipsisType = ...) -> Floats:
    """Gather the "replicate" or "replicate_square" sums, in the shape (replicates, rows)."""
    n_replicates = len(counted.replicate_columns)
    return np.array([counted.sums[f"{kind}_{number}"][rows] for number in range(n_replicates)])


def _check_finite(counted: Counted, totals: Floats) -> None:
    incomplete = [
        name
        for name, total in zip(counted.replicate_columns, totals, strict=True)
        if not np.isfinite(total).all()
    ]
    if incomplete:
        raise DataError(
            f"The replicate weight {listing(incomplete)} is missing or no number in some rows that "
            "would be used. Restore it from the survey's file. A blank stands for 0 only if that "
            "replicate leaves the row out, and others keep it."
        )


def _check_scale(
    counted: Counted, usable: Bools, weights_name: Name, totals: Floats, total_ratios: Floats
) -> None:
    """Refuse replicates that are on another scale than the main weight, or are factors of it.

    Averaged over the replicates, a person's weight is near the main weight, and a factor is near
    1. A distinct row's sum is then near its weight, or near its number of observations.
    """
    weight = counted.sums["weight"][usable]
    mean_replicate = totals.mean(axis=0)
    distance_from_ones = np.sum((mean_replicate - counted.observed[usable]) ** 2)
    distance_from_weight = np.sum((mean_replicate - weight) ** 2)
    negligible = (_ROUNDING * weight) @ weight
    are_factors = _NEARER_TO_ONE * distance_from_ones < distance_from_weight - negligible
    is_on_scale = 1 / _MOST_MEAN_RATIO < total_ratios.mean() < _MOST_MEAN_RATIO
    if are_factors or not is_on_scale:
        raise DataError(
            f"The replicate weights, such as {counted.replicate_columns[0]!r}, are not on the "
            f"scale of {weights_name!r}, or do not follow it from row to row. If they are factors, "
            "multiply each by that column first."
        )


def _check_coverage(
    counted: Counted, usable: Bools, weights_name: Name, replicates: Replicates
) -> None:
    """Refuse rows that have a weight but are in no replicate, unless chance could explain it."""
    is_few = len(counted.replicate_columns) < _FEWEST_TO_COVER
    if is_few and replicates.method not in JACKKNIVES:
        return
    n_left_out = counted.sums["unreplicated"][usable].sum()
    if n_left_out:
        raise DataError(
            f"{n_left_out:,.0f} rows have a weight in {weights_name!r}, but 0 in every replicate, "
            "which would inflate the standard errors. Restore their replicate weights from the "
            "survey's file, or remove those rows."
        )


def _warn_of_odd_totals(
    counted: Counted, weights_name: Name, replicates: Replicates, total_ratios: Floats
) -> None:
    """Warn if a pattern took in a column whose total is far from that of the main weight."""
    odd = [
        name
        for name, ratio in zip(counted.replicate_columns, total_ratios, strict=True)
        if not _LEAST_SINGLE_RATIO < ratio < _MOST_SINGLE_RATIO
    ]
    if replicates.pattern and odd:
        warn(note("odd_replicates", pattern=replicates.columns, odd=odd, weights=weights_name))


def _degrees_of_freedom(
    counted: Counted, domains: Ints, replicates: Replicates
) -> tuple[float, ...]:
    """Return, for each domain, the rank of its rows' replicate weights, less one.

    `domains` numbers the domain of each distinct row, with -1 for none. No domain gets more than
    the method allows (docs/surveys.md, "Replicate weights").

    An engine returns only sums of rows. Their rank is that of the rows if it is less than their
    number. Otherwise the rank is unknown, and the domain gets all that the method allows.
    """
    most_df = replicates.degrees_of_freedom(len(counted.replicate_columns))
    source = counted.replicate_rows
    has_only_sums = source is None
    if source is None:
        totals = _sums_by_replicate(counted, "replicate")
        source = ReplicateRows(np.arange(len(domains)), list(totals))
    dfs = []
    for domain in range(domains.max() + 1):
        rows = np.flatnonzero(domains[source.distinct_row] == domain)
        rank = _rank_of_weights(source.weights, rows)
        if has_only_sums and rank >= len(rows):
            dfs.append(most_df)
        else:
            dfs.append(min(most_df, max(rank - 1.0, 0)))
    return tuple(dfs)


def _rank_of_weights(columns: Sequence[Floats], rows: Ints) -> int:
    """Return the rank of W, the (replicates, rows) matrix of weights, as that of W·Wᵀ.

    Each row of the data is first scaled to a mean absolute weight of 1, so that all count alike.
    The eigenvalues of W·Wᵀ are the squared singular values of W, so the tolerance is squared too.
    """
    n_replicates = len(columns)
    cross_products = np.zeros((n_replicates, n_replicates))
    for block in blocks(len(rows), n_replicates):
        weights = np.array([column[rows[block]] for column in columns])
        weights = divide(weights, np.abs(weights).mean(axis=0))
        cross_products += weights @ weights.T
    return int(np.linalg.matrix_rank(cross_products, rtol=_RANK_TOLERANCE**2, hermitian=True))


def replicate_patterns(counted: Counted, rows: Bools) -> list[Ints]:
    """Return, for each replicate, whether it lowers (0), keeps (1) or raises (2) each row's weight.

    The members of a cluster fare alike in every replicate, so this can reveal hidden clusters.
    """
    factors = _sums_by_replicate(counted, "replicate", rows) / counted.sums["weight"][rows]
    return list(np.digitize(factors, [_LOWERED, _RAISED]))
