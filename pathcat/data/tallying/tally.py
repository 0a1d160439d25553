"""From the user's data to cells: drop what is missing, rank what is left."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pathcat import formatting
from pathcat.arrays import Bools, Floats, Ints, Name, group_by
from pathcat.data.cells import Cells
from pathcat.data.design import Design
from pathcat.data.meaning.levels import covers, given_order, natural_order
from pathcat.data.meaning.missing import (
    codes_for,
    is_missing,
    warn_of_totals,
    warn_of_unclear_codes,
)
from pathcat.data.meaning.spelling import locate
from pathcat.data.meaning.stray_codes import warn_of_stray_codes
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import EVERY_COLUMN, Request
from pathcat.data.tallying.counting import Counted, bad_amounts, encode
from pathcat.data.tallying.inputs import columns_of, count
from pathcat.errors import DataError, OrderError, listing, option


@dataclass(frozen=True)
class Tally:
    """The usable observations as cells, and the number that had to be dropped."""

    cells: Cells
    n_dropped: float
    request: Request


def tally(data: Any, request: Request) -> Tally:
    """Reduce the data to cells."""
    request = request.with_plain_values()
    counted = count(data, request)
    usable = _usable(counted, request)
    observed = counted.sums.get("weighted", counted.sums["count"])[usable]
    variables, codes, faults = {}, {}, []
    for name in request.variables:
        try:
            variable, codes[name] = rank_levels(name, counted, usable, request)
        except OrderError as error:
            faults.append(str(error))
            continue
        labelled = counted.labelled_codes(name)
        warn_of_stray_codes(variable, np.bincount(codes[name], observed), labelled)
        if request.counts is not None:
            warn_of_totals(variable)
        is_nominal = name in request.nominal and len(variable.levels) > 2
        variables[name] = replace(variable, basis="nominal") if is_nominal else variable
    if faults:
        raise OrderError("\n".join(faults))
    cells = Cells(variables, codes, observed, observed, whole=counted.whole)
    if request.has_design:
        design = _design(counted, usable, request)
        cells = replace(cells, weight=design.totals.sum(axis=0), design=design)
    # One canonical order makes resampling the same whatever the order of the rows.
    cells, _ = cells.collapse(request.variables)
    dropped = float(counted.sums["count"].sum() - observed.sum())
    return Tally(cells, round(dropped) if counted.whole else round(dropped, 12), request)


def row_scores(frame: pd.DataFrame, tallied: Tally) -> list[Floats]:
    """Each variable's score in each row of the frame that was tallied; NaN where it has none."""
    scores = []
    for name, series in columns_of(frame, tallied.request.variables).items():
        variable, column = tallied.cells.variables[name], encode(series, name)
        file_codes = frame.attrs.get("codes", {}).get(series.name, {})
        places = locate(column.values, variable.levels.tolist(), file_codes)
        if variable.basis == "numbers" and column.values.dtype.kind == "f":
            # Values that differ only by rounding share a level.
            middles = (variable.scores[1:] + variable.scores[:-1]) / 2
            nearest = np.searchsorted(middles, column.values)
            is_near = np.isclose(variable.scores[nearest], column.values, rtol=1e-6, atol=1e-12)
            places = np.where(is_near, nearest, places)
        places[0] = -1
        scores.append(np.append(variable.scores, np.nan)[places[column.from_zero()]])
    return scores


def absent(name: Name, counted: Counted, missing: Any) -> Bools:
    """Mark the distinct rows that lack a value in one column."""
    column = counted.columns[name]
    codes, file_codes = codes_for(name, missing), counted.file_codes.get(name, {})
    if codes:
        warn_of_unclear_codes(name, column.values, codes, file_codes)
    found = is_missing(column.values, codes, file_codes)
    found[0] = True
    return found.take(column.codes)


def _usable(counted: Counted, request: Request) -> Bools:
    observed = counted.sums.get("weighted", counted.sums["count"]) > 0
    gaps = {name: absent(name, counted, request.missing) for name in request.variables}
    is_complete = ~np.logical_or.reduce(list(gaps.values()))
    if "unweighted" in counted.sums and (lacking := counted.sums["unweighted"][is_complete].sum()):
        problem = f"a missing value in {formatting.count(lacking)} of the rows that would be used"
        raise bad_amounts(request.weights, "weights", problem)
    if not observed.any():
        zero = " or ".join(map(repr, request.amounts.values()))
        raise DataError(f"No rows are left: {zero} is zero in every row. Check that column.")
    usable = observed & is_complete
    if usable.any():
        return usable
    if empty := [name for name, gap in gaps.items() if gap[observed].all()]:
        raise DataError(
            f"No rows are left: every value of {listing(empty)} is missing. "
            f"Leave it out, or check the data and {option('missing')}."
        )
    lost = ", ".join(
        f"{name!r} {formatting.count(counted.sums['count'][gap].sum())}"
        for name, gap in gaps.items()
        if gap.any()
    )
    raise DataError(
        f"No rows are left: each lacks some variable (missing values: {lost}). "
        "Leave out the variable with the most."
    )


def rank_levels(
    name: Name, counted: Counted, usable: Bools, request: Request
) -> tuple[Variable, Ints]:
    """Order the levels that the usable rows hold, and code those rows."""
    column = counted.columns[name]
    positions = column.codes if usable.all() else column.codes[usable]
    seen = np.bincount(positions, minlength=len(column.values))
    (used,) = seen.nonzero()
    values = column.values[used]
    file_codes = counted.file_codes.get(name, {})
    wanted = request.orders.get(name)
    if wanted is None and name not in request.nominal and EVERY_COLUMN in request.orders:
        shared = request.orders[EVERY_COLUMN]
        wanted = shared if covers(name, values, shared, file_codes) else None
    if wanted is not None:
        variable, ranks = given_order(name, values, wanted, file_codes)
    else:
        variable, ranks = natural_order(
            name, values, used - 1 if column.ordered else None, file_codes
        )
    recode = np.zeros(len(seen), dtype=np.min_scalar_type(-len(seen)))
    recode[used] = ranks
    described = replace(
        variable,
        label=counted.labels.get(name),
        nominal=column.nominal and variable.basis == "numbers",
        marked_nominal=name in counted.marked_nominal,
    )
    return described, recode.take(positions)


def _design(counted: Counted, usable: Bools, request: Request) -> Design:
    if not counted.whole:
        raise DataError(
            f"A survey design needs whole numbers in {option('counts')}. "
            f"Fractions belong in {option('weights')}."
        )
    observations = counted.sums["count"] - counted.sums.get("unweighted", 0)
    sampled = observations > 0
    keys = [_design_key(name, counted, sampled) for name in request.design_keys]
    strata = group_by(keys[: request.strata is not None], int(sampled.sum()))
    units = group_by(keys, len(strata.index))
    clustered = request.clusters is not None
    unit_strata = units.within(strata)
    drawn = unit_strata.sum(np.ones(units.size)) if clustered else strata.sum(observations[sampled])
    if (drawn < 2).any():
        raise _lonely_strata(counted, request, np.flatnonzero(sampled)[strata.member[drawn < 2]])

    # Weights are scaled to a mean of 1, so that no threshold depends on their unit.
    mean = counted.sums.get("weight", observations).sum() / observations.sum()

    def by_unit(key: str, scale: float) -> sparse.csr_array:
        values = counted.sums.get(key, observations)[usable] / scale
        places = (units.index[usable[sampled]], np.arange(len(values)))
        return sparse.csr_array((values, places), shape=(units.size, len(values)))

    return Design(
        by_unit("weight", mean), by_unit("square", mean**2), unit_strata, drawn, clustered
    )


def _design_key(name: Name, counted: Counted, sampled: Bools) -> Ints:
    if absent(name, counted, None)[sampled].any():
        raise DataError(
            f"The design column {name!r} has missing values. Every row needs its stratum and "
            "cluster: fill them in, or remove the rows that were not part of the sample."
        )
    column = counted.columns[name]
    # Sorted by value, so that the bootstrap draws the same clusters whatever the row order.
    by_value = column.values.astype(str).argsort().argsort()
    return by_value[column.codes[sampled]]


def _lonely_strata(counted: Counted, request: Request, rows: Ints) -> DataError:
    unit = "observation" if request.clusters is None else "cluster"
    if request.strata is None:
        return DataError(f"The data hold only one {unit}, and a variance needs at least two.")
    column = counted.columns[request.strata]
    return DataError(
        f"Stratum {listing(column.values[column.codes[rows]].tolist())} of {request.strata!r} has "
        f"only one {unit}, and a variance needs two. Merge it with a similar stratum. To study a "
        f"subgroup, keep every row and use {option('by')} or {option('missing')}."
    )
