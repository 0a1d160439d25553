"""Check the replicate weights, and find what they say of the design."""

from typing import Any

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints, blocks, divide
from pathcat.data.design import Replication
from pathcat.data.replicates import Replicates
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.errors import DataError, listing
from pathcat.notes import note, warn

_RANK_TOLERANCE = 1e-5  # As in R's survey package.
_FEWEST_TO_COVER = 16  # With so many replicates, chance leaves nobody out of them all.
_LOWERED, _RAISED = 0.85, 1.15  # Factors beyond these are no work of raking alone.


def replication_of(
    counted: Counted, usable: Bools, request: DataRequest, mean: float, groups: Ints | None
) -> Replication | None:
    """The replicates of the usable rows, whose `groups` each get their degrees of freedom."""
    if (method := request.replicates) is None:
        return None
    totals, squares = (_rows(counted, kind, usable) for kind in ("replicate", "replicate_square"))
    _check(counted, usable, request, totals)
    # Halves that are doubled and dropped have twice the squared weight; Fay's have much less.
    spread = squares.sum(axis=1).mean() / counted.sums["square"][usable].sum()
    if method.method == "brr" and method.scale is None and spread < 1.6:
        warn(note("not_plain_brr"))
    multipliers, domain = method.multipliers(len(totals)), np.where(usable, 0, -1)
    (df,) = _degrees_of_freedom(counted, domain, method)
    domain[usable] = 0 if groups is None else groups
    dfs = () if groups is None else _degrees_of_freedom(counted, domain, method)
    return Replication(totals / mean, squares / mean**2, multipliers, df, dfs)


def _rows(counted: Counted, kind: str, rows: Any) -> Floats:
    count = len(counted.replicate_columns)
    return np.array([counted.sums[f"{kind}_{at}"][rows] for at in range(count)])


def _check(counted: Counted, usable: Bools, request: DataRequest, totals: Floats) -> None:
    names, weight = counted.replicate_columns, counted.sums["weight"][usable]
    if lacking := [name for at, name in enumerate(names) if not np.isfinite(totals[at]).all()]:
        raise DataError(
            f"The replicate weight {listing(lacking)} is missing or no number in some rows that "
            "would be used. Restore it from the survey's file. A blank stands for 0 only if that "
            "replicate leaves the row out, and others keep it."
        )
    sizes, typical = totals.sum(axis=1) / weight.sum(), totals.mean(axis=0)
    from_ones, from_weight = (
        np.sum((typical - x) ** 2) for x in (counted.observed[usable], weight)
    )
    if not 1 / 3 < sizes.mean() < 3 or 4 * from_ones < from_weight - 1e-6 * weight @ weight:
        raise DataError(
            f"The replicate weights, such as {names[0]!r}, are not on the scale of "
            f"{request.weights!r}, or do not follow it from row to row. If they are factors, "
            "multiply each by that column first."
        )
    assert request.replicates is not None
    is_sure = len(names) >= _FEWEST_TO_COVER or request.replicates.method.startswith("j")
    if is_sure and (left_out := counted.sums["unreplicated"][usable].sum()):
        raise DataError(
            f"{left_out:,.0f} rows have a weight in {request.weights!r}, but 0 in every replicate, "
            "which would inflate the standard errors. Restore their replicate weights from the "
            "survey's file, or remove those rows."
        )
    odd = [name for name, size in zip(names, sizes, strict=True) if not 0.2 < size < 5]
    if request.replicates.pattern and odd:
        warn(
            note(
                "odd_replicates",
                pattern=request.replicates.columns,
                odd=odd,
                weights=request.weights,
            )
        )


def _degrees_of_freedom(counted: Counted, domain: Ints, method: Replicates) -> tuple[float, ...]:
    """For each domain, the rank of its rows' replicate weights, less one.

    An engine returns only sums of rows. They show the rank if there are more of them than it.
    """
    count, found = len(counted.replicate_columns), []
    places, columns = counted.replicate_rows or (
        np.arange(len(domain)),
        _rows(counted, "replicate", ...),
    )
    for number in range(domain.max() + 1):
        rows, products = np.flatnonzero(domain[places] == number), np.zeros((count, count))
        for block in blocks(len(rows), count):
            weights = np.array([column[rows[block]] for column in columns])
            weights = divide(weights, np.abs(weights).mean(axis=0))
            products += weights @ weights.T
        rank = int(np.linalg.matrix_rank(products, rtol=_RANK_TOLERANCE**2, hermitian=True))
        is_known = counted.replicate_rows or rank < len(rows)
        found.append(
            min(method.degrees_of_freedom(count), max(rank - 1.0, 0) if is_known else np.inf)
        )
    return tuple(found)


def replicate_patterns(counted: Counted, rows: Bools) -> list[Ints]:
    """Whether each replicate lowers, keeps or raises each row. A cluster's members fare alike."""
    factors = _rows(counted, "replicate", rows) / counted.sums["weight"][rows]
    return list(np.digitize(factors, [_LOWERED, _RAISED]))
