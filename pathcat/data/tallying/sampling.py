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
    """Return the design of the usable rows, with a column for each of them.

    The other rows still count among the units that were drawn, unless their weight is blank.
    `groups` holds the group of each usable row.
    """
    if not counted.whole:
        raise DataError(
            f"A survey design needs whole numbers in {option('counts')}. "
            f"Fractions belong in {option('weights')}."
        )
    observations = counted.sums["count"] - counted.sums.get("unweighted", 0)
    sampled = observations > 0
    n_sampled_rows = int(sampled.sum())

    # The stratum comes first among the keys, so clusters are nested in strata.
    keys = [design_key(name, counted, sampled) for name in request.design_keys]
    stratum_keys = [] if request.strata is None else [keys[0]]
    strata = group_by(stratum_keys, n_sampled_rows)
    units = group_by(keys, n_sampled_rows)
    strata_of_units = units.within(strata)

    clustered = request.clusters is not None
    if clustered:
        drawn = strata_of_units.sum(np.ones(units.size))
    else:
        drawn = strata.sum(observations[sampled])
    is_lonely = drawn < 2
    if is_lonely.all() or (is_lonely.any() and request.lonely == "error"):
        rows = np.flatnonzero(sampled)[strata.member[is_lonely]]
        raise _lonely_strata_error(counted, request, rows, bool(is_lonely.all()))

    # Weights are scaled to a mean of 1, so that no threshold depends on their unit.
    mean_weight = counted.sums.get("weight", observations).sum() / observations.sum()

    def by_unit(key: str, divisor: float) -> sparse.csr_array:
        """Lay out a sum in the shape (units, usable rows). Without weights, it is the count."""
        values = counted.sums.get(key, observations)[usable] / divisor
        unit_of_row = units.index[usable[sampled]]
        entries = (unit_of_row, np.arange(len(values)))
        return sparse.csr_array((values, entries), shape=(units.size, len(values)))

    totals = by_unit("weight", mean_weight)
    squares = by_unit("square", mean_weight**2)
    replication = replication_of(counted, usable, request, mean_weight, groups)
    return Design(totals, squares, strata_of_units, drawn, clustered, request.lonely, replication)


def design_key(name: Name, counted: Counted, sampled: Bools) -> Ints:
    """Number the strata or clusters of the sampled rows."""
    if counted.is_missing(name)[sampled].any():
        raise DataError(
            f"The design column {name!r} has missing values. Every row needs its stratum and "
            "cluster: fill them in, or remove the rows that were not part of the sample."
        )
    column = counted.columns[name]
    # Ranked by value, so that the bootstrap draws the same clusters whatever the row order.
    rank_of_value = column.values.astype(str).argsort().argsort()
    return rank_of_value[column.codes[sampled]]


def _lonely_strata_error(
    counted: Counted, request: DataRequest, rows: Ints, are_all_lonely: bool
) -> DataError:
    """Return the error for strata in which only one was drawn. `rows` has a row of each."""
    unit = "observation" if request.clusters is None else "cluster"
    if request.strata is None:
        return DataError(f"The data hold only one {unit}, and a variance needs at least two.")
    column = counted.columns[request.strata]
    strata = column.values[column.codes[rows]].tolist()
    remedy = "Merge it with a similar stratum"
    if not are_all_lonely:
        remedy += f", or give {option('lonely', 'adjust')} (or 'average' or 'certainty')"
    return DataError(
        f"Stratum {listing(strata)} of {request.strata!r} has only one {unit}, and a variance "
        f"needs two. {remedy}. To study a subgroup, keep every row and use {option('by')} or "
        f"{option('missing')}."
    )
