"""Build the sampling design from the tallied rows."""

import numpy as np
from scipy import sparse

from pathcat.basics.arrays import Bools, Ints, Name, group_by
from pathcat.data.design import Design
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.data.tallying.replication import replication_of
from pathcat.errors import DataError, listing, option


def design_of(counted: Counted, usable: Bools, request: DataRequest, groups: Ints | None) -> Design:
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
    replication = replication_of(counted, usable, request, mean, groups)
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
