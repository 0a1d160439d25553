"""From the user's data to cells: drop what is missing, rank what is left."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics import formatting
from pathcat.basics.arrays import Bools, Floats, Ints, Name
from pathcat.data.cells import Cells
from pathcat.data.meaning.levels import covers, given_order, natural_order, places_in
from pathcat.data.meaning.missing import warn_of_totals
from pathcat.data.meaning.spelling import locate
from pathcat.data.meaning.stray_codes import may_have_stray_codes, warn_of_stray_codes
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import EVERY_COLUMN, DataRequest
from pathcat.data.scale import ScaleFit
from pathcat.data.tallying.counting import Counted, bad_amounts, encode
from pathcat.data.tallying.domain import inside
from pathcat.data.tallying.inputs import columns_of, count
from pathcat.data.tallying.sampling import design_of
from pathcat.data.tallying.unasked import never_asked
from pathcat.errors import DataError, OrderError, listing, option
from pathcat.notes import keep

_FEW_KEPT = 0.8  # With fewer rows left, the summary advises imputing unless that would be wrong.


@dataclass(frozen=True)
class Tally:
    """The usable observations as cells, how many were dropped, and how many lack each variable."""

    cells: Cells
    n_dropped: float
    request: DataRequest
    lacking: Mapping[Name, float] = field(default_factory=dict)
    n_outside: float = 0  # Those whom `where` leaves out.
    scales: tuple[ScaleFit, ...] = ()
    lacking_in: Mapping[Name, list[float]] = field(default_factory=dict)  # Each group.


@dataclass(frozen=True, eq=False)
class Ranked:
    """Distinct rows, with the `codes` of the `usable` ones. A value that is to be imputed is -1."""

    counted: Counted
    request: DataRequest
    usable: Bools
    variables: Mapping[Name, Variable]
    codes: Mapping[Name, Ints]
    lacking: Mapping[Name, float]
    lacking_in: Mapping[Name, list[float]]

    def take(self, rows: Ints, shares: Floats | float = 1.0) -> "Ranked":
        """Some of the rows, each with this share of its observations."""
        among_usable = (np.cumsum(self.usable) - 1)[rows[self.usable[rows]]]
        codes = {name: codes[among_usable] for name, codes in self.codes.items()}
        counted = self.counted.take(rows, shares)
        return replace(self, counted=counted, usable=self.usable[rows], codes=codes)

    def tally(self) -> Tally:
        """Add the rows up into cells."""
        counted, request = self.counted, self.request
        observed = counted.observed if self.usable.all() else counted.observed[self.usable]
        codes = {name: self.codes[name] for name in request.variables}
        cells = Cells(self.variables, codes, observed, observed, whole=counted.whole)
        if request.has_design:
            design = design_of(counted, self.usable, request, codes.get(request.by))
            cells = replace(cells, weight=design.totals.sum(axis=0), design=design)
        # One canonical order makes resampling the same whatever the order of the rows.
        cells, _ = cells.collapse(request.variables)
        outside, digits = (
            float(np.sum(counted.sums.get("outside", 0))),
            None if counted.whole else 12,
        )
        dropped = float(counted.sums["count"].sum() - observed.sum() - outside)
        lacking = {name: size for name, size in self.lacking.items() if name in codes}
        return Tally(
            cells,
            round(dropped, digits),
            request,
            lacking,
            round(outside, digits),
            (),
            self.lacking_in,
        )


def tally(data: Any, request: DataRequest) -> Tally:
    """Reduce the data to cells."""
    request = request.with_plain_values()
    return rank(count(data, request), request).tally()


def rank(counted: Counted, request: DataRequest) -> Ranked:
    """Find the rows that can be used, and the order of each variable's levels in them."""
    gaps = {name: counted.absent(name, request.missing_codes(name)) for name in request.ranked}
    asked = counted.observed > 0
    if request.where:
        asked = asked & (is_inside := inside(counted, request))
        counted = replace(
            counted, sums={**counted.sums, "outside": counted.sums["count"] * ~is_inside}
        )
        gaps = {name: gap & is_inside for name, gap in gaps.items()}
    usable = _usable(counted, request, gaps, asked)
    if not request.impute and counted.observed @ usable < _FEW_KEPT * (counted.observed @ asked):
        keep(never_asked(counted, request, asked))
    variables, codes, faults = {}, {}, []
    for name in request.ranked:
        known = usable & ~gaps[name] if request.impute else usable
        try:
            variable, codes[name] = rank_levels(name, counted, known, request)
        except OrderError as error:
            faults.append(str(error))
            continue
        if request.impute:
            codes[name], found = np.full(usable.sum(), -1), codes[name]
            codes[name][known[usable]] = found
        is_nominal = name in request.nominal and len(variable.levels) > 2
        variables[name] = replace(variable, basis="nominal") if is_nominal else variable
    if faults:
        raise OrderError("\n".join(faults))
    lacking = {name: float(counted.observed @ gap) for name, gap in gaps.items() if gap.any()}
    by_group = (
        {}
        if request.by is None
        else _in_groups(counted, usable, codes[request.by], request.by, gaps)
    )
    return Ranked(counted, request, usable, variables, codes, lacking, by_group)


def _in_groups(
    counted: Counted, usable: Bools, groups: Ints, by: Name, gaps: Mapping[Name, Bools]
) -> dict[Name, list[float]]:
    """How many lack each variable, in each group. `groups` are those of the usable rows."""
    column = counted.columns[by]
    of_value = np.full(len(column.values), -1)
    of_value[column.codes[usable]] = groups
    bins, size = of_value[column.codes] + 1, groups.max() + 2  # The first is for no group.
    return {
        name: np.bincount(bins, counted.observed * gap, size)[1:].tolist()
        for name, gap in gaps.items()
    }


def row_scores(frame: pd.DataFrame, tallied: Tally) -> list[Floats]:
    """Each variable's score in each row of the frame that was tallied; NaN where it has none."""
    scores = []
    for name, series in columns_of(frame, tallied.request.variables).items():
        variable, column = tallied.cells.variables[name], encode(series, name)
        file_codes = frame.attrs.get("codes", {}).get(series.name, {})
        places = locate(column.values, variable.levels.tolist(), file_codes)
        if variable.basis == "given":  # A merged level has a name of its own.
            order = tallied.request.order_of(name) or tallied.request.orders[EVERY_COLUMN]
            places = pd.Index(variable.scores).get_indexer(
                places_in(column.values, order, file_codes) + 1
            )
        if variable.basis == "numbers" and column.values.dtype.kind == "f":
            # Values that differ only by rounding share a level.
            middles = (variable.scores[1:] + variable.scores[:-1]) / 2
            nearest = np.searchsorted(middles, column.values)
            is_near = np.isclose(variable.scores[nearest], column.values, rtol=1e-6, atol=1e-12)
            places = np.where(is_near, nearest, places)
        places[0] = -1
        scores.append(np.append(variable.scores, np.nan)[places[column.from_zero()]])
    return scores


def _usable(
    counted: Counted, request: DataRequest, gaps: Mapping[Name, Bools], observed: Bools
) -> Bools:
    is_complete = ~functools.reduce(np.logical_or, gaps.values()) | bool(request.impute)
    would_be_used = is_complete & (counted.sums.get("outside", 0) == 0)
    if "unweighted" in counted.sums and (
        lacking := counted.sums["unweighted"][would_be_used].sum()
    ):
        problem = f"a missing value in {formatting.count(lacking)} of the rows that would be used"
        raise bad_amounts(request.weights, "weights", problem)
    if not observed.any():
        zero = " or ".join(map(repr, request.amounts.values()))
        raise DataError(f"No rows are left: {zero} is zero in every row. Check that column.")
    if empty := [name for name, gap in gaps.items() if not (observed & ~gap).any()]:
        raise DataError(
            f"{'Nothing can be imputed' if request.impute else 'No rows are left'}: every value of "
            f"{listing(empty)} is missing. Leave it out, or check the data and {option('missing')}."
        )
    if (usable := observed & is_complete).any():
        return usable
    lost = ", ".join(
        f"{name!r} {formatting.count(counted.sums['count'][gap].sum())}"
        for name, gap in gaps.items()
        if gap.any()
    )
    raise DataError(
        f"No rows are left: each lacks some variable (missing values: {lost}). "
        f"Leave out the variable with the most, or use {option('impute', 20)}."
    )


def rank_levels(
    name: Name, counted: Counted, usable: Bools, request: DataRequest
) -> tuple[Variable, Ints]:
    """Order the levels that the usable rows hold, code those rows, and warn of odd levels."""
    variable, codes = _ranked(name, counted, usable, request)
    if may_have_stray_codes(variable) and name not in request.made:
        sizes = np.bincount(codes, counted.observed[usable])
        warn_of_stray_codes(variable, sizes, counted.labelled_codes(name))
    if request.counts is not None:
        warn_of_totals(variable)
    return variable, codes


def _ranked(
    name: Name, counted: Counted, usable: Bools, request: DataRequest
) -> tuple[Variable, Ints]:
    column = counted.columns[name]
    positions = column.codes if usable.all() else column.codes[usable]
    used = _occurring(positions, len(column.values))
    values = column.values[used]
    file_codes = counted.file_codes.get(name, {})
    wanted = request.order_of(name)
    if (
        wanted is None
        and name not in (*request.nominal, *request.made)
        and EVERY_COLUMN in request.orders
    ):
        shared = request.orders[EVERY_COLUMN]
        wanted = shared if covers(name, values, shared, file_codes) else None
    if wanted is not None:
        variable, ranks = given_order(name, values, wanted, file_codes)
    else:
        variable, ranks = natural_order(
            name, values, used - 1 if column.ordered else None, file_codes
        )
    recode = np.zeros(len(column.values), dtype=np.min_scalar_type(-len(column.values)))
    recode[used] = ranks
    described = replace(
        variable,
        label=counted.labels.get(name),
        nominal=column.nominal and variable.basis == "numbers",
        mark=counted.marks.get(name),
    )
    if np.array_equal(ranks, used - 1):
        return described, (positions - 1).astype(recode.dtype, copy=False)
    return described, recode.take(positions)


def _occurring(codes: Ints, size: int) -> Ints:
    """The codes that occur. If a sample has all but the one for missing, the rest need no look."""
    seen = np.bincount(codes[:: 1 + len(codes) // 2_000], minlength=size)
    return (seen if seen[1:].all() else np.bincount(codes)).nonzero()[0]
