"""Build the sampling design from the tallied rows."""

import numpy as np
from scipy import sparse

from pathcat.basics.arrays import Bools, Floats, Ints, Name, group_by
from pathcat.data.design import Design, Replication
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.errors import DataError, listing, option
from pathcat.notes import note, warn


def design_of(counted: Counted, usable: Bools, request: DataRequest) -> Design:
    """The design of the usable rows. The others still count among the units that were drawn."""
    if not counted.whole:
        raise DataError(
            f"A survey design needs whole numbers in {option('counts')}. "
            f"Fractions belong in {option('weights')}."
        )
    observations = counted.sums["count"] - counted.sums.get("unweighted", 0)
    sampled = observations > 0
    keys = [design_key(name, counted, sampled) for name in request.design_keys]
    strata = group_by(keys[: request.strata is not None], int(sampled.sum()))
    units = group_by(keys, len(strata.index))
    clustered = request.clusters is not None
    unit_strata = units.within(strata)
    drawn = unit_strata.sum(np.ones(units.size)) if clustered else strata.sum(observations[sampled])
    if (drawn < 2).all() or ((drawn < 2).any() and request.lonely == "error"):
        rows = np.flatnonzero(sampled)[strata.member[drawn < 2]]
        raise _lonely_strata(counted, request, rows, bool((drawn < 2).all()))

    # Weights are scaled to a mean of 1, so that no threshold depends on their unit.
    mean = counted.sums.get("weight", observations).sum() / observations.sum()

    def by_unit(key: str, scale: float) -> sparse.csr_array:
        values = counted.sums.get(key, observations)[usable] / scale
        places = (units.index[usable[sampled]], np.arange(len(values)))
        return sparse.csr_array((values, places), shape=(units.size, len(values)))

    sums = by_unit("weight", mean), by_unit("square", mean**2)
    replication = _replication(counted, usable, request, mean)
    return Design(*sums, unit_strata, drawn, clustered, request.lonely, replication)


def design_key(name: Name, counted: Counted, sampled: Bools) -> Ints:
    """Number the strata or clusters of the sampled rows."""
    if counted.absent(name)[sampled].any():
        raise DataError(
            f"The design column {name!r} has missing values. Every row needs its stratum and "
            "cluster: fill them in, or remove the rows that were not part of the sample."
        )
    column = counted.columns[name]
    # Sorted by value, so that the bootstrap draws the same clusters whatever the row order.
    by_value = column.values.astype(str).argsort().argsort()
    return by_value[column.codes[sampled]]


def _lonely_strata(counted: Counted, request: DataRequest, rows: Ints, is_all: bool) -> DataError:
    unit = "observation" if request.clusters is None else "cluster"
    if request.strata is None:
        return DataError(f"The data hold only one {unit}, and a variance needs at least two.")
    column = counted.columns[request.strata]
    choice = f", or give {option('lonely', 'adjust')} (or 'average' or 'certainty')" * (not is_all)
    return DataError(
        f"Stratum {listing(column.values[column.codes[rows]].tolist())} of {request.strata!r} has "
        f"only one {unit}, and a variance needs two. Merge it with a similar stratum{choice}. To "
        f"study a subgroup, keep every row and use {option('by')} or {option('missing')}."
    )


def _replication(
    counted: Counted, usable: Bools, request: DataRequest, mean: float
) -> Replication | None:
    if request.replicates is None:
        return None
    names = counted.replicate_columns

    def rows(kind: str) -> Floats:
        return np.array([counted.sums[f"{kind}_{at}"][usable] for at in range(len(names))])

    totals, weight = rows("replicate"), counted.sums["weight"][usable].sum()
    if lacking := [name for at, name in enumerate(names) if not np.isfinite(totals[at]).all()]:
        raise DataError(
            f"The replicate weight {listing(lacking)} is "
            "missing or no number in some rows that would be used. Fill it in, with 0 where the "
            "replicate leaves a row out."
        )
    sizes = totals.sum(axis=1) / weight
    if not 1 / 3 < sizes.mean() < 3:
        raise DataError(
            f"The replicate weights, such as {names[0]!r}, are not on the scale of "
            f"{request.weights!r}. If they are factors, multiply each by that column first."
        )
    method, squares = request.replicates, rows("replicate_square")
    odd = [name for name, size in zip(names, sizes, strict=True) if not 0.2 < size < 5]
    if method.pattern and odd:
        warn(note("odd_replicates", pattern=method.columns, odd=odd, weights=request.weights))
    # Halves that are doubled and dropped have twice the squared weight; Fay's have much less.
    spread = squares.sum(axis=1).mean() / counted.sums["square"][usable].sum()
    if method.method == "brr" and method.scale is None and spread < 1.6:
        warn(note("not_plain_brr"))
    multipliers, df = method.multipliers(len(names)), method.degrees_of_freedom(len(names))
    return Replication(totals / mean, squares / mean**2, multipliers, df)
