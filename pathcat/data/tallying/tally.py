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
from pathcat.data.meaning.levels import steps_in_order
from pathcat.data.meaning.spelling import locate
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import EVERY_COLUMN, DataRequest
from pathcat.data.scale import ScaleFit
from pathcat.data.tallying.amounts import bad_amounts
from pathcat.data.tallying.counting import Coded, Counted, encode
from pathcat.data.tallying.domain import find_domain
from pathcat.data.tallying.inputs import columns_of, count
from pathcat.data.tallying.ranking import rank_levels
from pathcat.data.tallying.sampling import design_of
from pathcat.data.tallying.unasked import never_asked
from pathcat.errors import DataError, OrderError, listing, option
from pathcat.notes import collecting, keep

# The summary advises imputing if a smaller share of the people is kept. A question that was never
# put to some of them would make that advice wrong, so below this share one is looked for.
_FEW_KEPT = 0.8
_DIGITS_OF_PROPORTIONS = 12  # Rounding to these clears the error of subtracting sums.


@dataclass(frozen=True)
class Tally:
    """The usable observations as cells, how many were dropped, and how many lack each variable."""

    cells: Cells
    n_dropped: float
    request: DataRequest
    lacking: Mapping[Name, float] = field(default_factory=dict)
    n_outside: float = 0  # Those whom `where` leaves out.
    scales: tuple[ScaleFit, ...] = ()
    lacking_in: Mapping[Name, list[float]] = field(default_factory=dict)  # In each group of `by`.
    n_unknown: float = 0  # Of those left out, how many fail no condition but lack a value.
    unknown_in: tuple[Name, ...] = ()  # The columns in which they lack one.
    # The filters and auxiliary columns that could identify someone, with such levels of `where`.
    withheld: Mapping[Name, list[Any]] = field(default_factory=dict)
    # With scales, the items and the observed variables before any value was drawn. A gap has the
    # code that follows the last level's. The draws from one data set share these cells.
    answers: Cells | None = None
    # If the cells stand for a matrix, all that is true of them: "covariances", or "means" as well.
    moments: str | None = None


@dataclass(frozen=True, eq=False)
class Ranked:
    """Distinct rows, once the levels of each variable have been put in order.

    `usable` has the shape (distinct rows,), and each of the `codes` (usable rows,). A code is the
    rank of the row's level, or -1 for a value that is to be imputed. `lacking`, `lacking_in` and
    `unknown_in` are as in `Tally`, and `chosen` as in `Domain`.
    """

    counted: Counted
    request: DataRequest
    usable: Bools
    variables: Mapping[Name, Variable]
    codes: Mapping[Name, Ints]
    lacking: Mapping[Name, float]
    lacking_in: Mapping[Name, list[float]]
    unknown_in: tuple[Name, ...]
    chosen: Mapping[Name, Bools]

    def take(self, rows: Ints, shares: Floats | float = 1.0) -> "Ranked":
        """Return some of the rows, each with this share of its observations."""
        usable = self.usable[rows]
        position_among_usable = np.cumsum(self.usable) - 1
        positions = position_among_usable[rows[usable]]
        codes = {name: codes[positions] for name, codes in self.codes.items()}
        counted = self.counted.take(rows, shares)
        return replace(self, counted=counted, usable=usable, codes=codes)

    def tally(self) -> Tally:
        """Add the rows up into cells."""
        counted, request = self.counted, self.request
        codes = {name: self.codes[name] for name in request.variables}
        cells = cells_of(self, self.variables, codes)

        n_outside = float(np.sum(counted.sums.get("outside", 0)))
        n_dropped = float(
            counted.sums["count"].sum() - counted.observed[self.usable].sum() - n_outside
        )
        digits = None if counted.whole else _DIGITS_OF_PROPORTIONS
        return Tally(
            cells,
            n_dropped=round(n_dropped, digits),
            request=request,
            lacking={name: number for name, number in self.lacking.items() if name in codes},
            n_outside=round(n_outside, digits),
            lacking_in=self.lacking_in,
            n_unknown=round(float(np.sum(counted.sums.get("unknown", 0))), digits),
            unknown_in=self.unknown_in,
        )


def cells_of(
    ranked: Ranked, variables: Mapping[Name, Variable], codes: Mapping[Name, Ints]
) -> Cells:
    """Add up the usable rows, which have these `codes`, with their design."""
    counted, request = ranked.counted, ranked.request
    observed = counted.observed if ranked.usable.all() else counted.observed[ranked.usable]
    cells = Cells(variables, codes, count=observed, weight=observed, whole=counted.whole)
    if request.has_design:
        design = design_of(counted, ranked.usable, request, groups=ranked.codes.get(request.by))
        cells = replace(cells, weight=design.totals.sum(axis=0), design=design)
    # One canonical order makes resampling the same whatever the order of the rows.
    cells, _ = cells.collapse(list(codes))
    return cells


def tally(data: Any, request: DataRequest) -> Tally:
    """Reduce the data to cells."""
    return rank_data(data, request).tally()


def rank_data(data: Any, request: DataRequest) -> Ranked:
    """Reduce the data to distinct rows, and put each variable's levels in order."""
    request = request.with_plain_values()
    return rank_rows(count(data, request), request)


def rank_rows(counted: Counted, request: DataRequest) -> Ranked:
    """Find the rows that can be used, and the order of each variable's levels in them."""
    gaps = {name: counted.is_missing(name, request.missing_codes(name)) for name in request.ranked}
    eligible = counted.observed > 0
    domain = find_domain(counted, request, request.where or ())
    if request.where:
        eligible = eligible & domain.is_inside
        left_out = {
            "outside": counted.sums["count"] * ~domain.is_inside,
            "unknown": counted.sums["count"] * domain.is_unknown,
        }
        counted = replace(counted, sums={**counted.sums, **left_out})
        gaps = {name: gap & domain.is_inside for name, gap in gaps.items()}

    usable = _usable_rows(counted, request, gaps, eligible)
    if not request.impute:
        n_usable = counted.observed @ usable
        n_eligible = counted.observed @ eligible
        if n_usable < _FEW_KEPT * n_eligible:
            keep(never_asked(counted, request, eligible))

    with collecting() as said:
        variables, codes = _rank_variables(counted, request, gaps, usable)
    keep(tuple(said))
    domain.warn(said)
    lacking = {name: float(counted.observed @ gap) for name, gap in gaps.items() if gap.any()}
    lacking_in = {}
    if request.by is not None:
        lacking_in = _lacking_by_group(counted, usable, codes[request.by], request.by, gaps)
    return Ranked(
        counted,
        request,
        usable,
        variables,
        codes,
        lacking,
        lacking_in,
        domain.unknown_in,
        domain.chosen,
    )


def _usable_rows(
    counted: Counted, request: DataRequest, gaps: Mapping[Name, Bools], eligible: Bools
) -> Bools:
    """Mark the eligible rows that are complete, or will be imputed. Raise if there are none.

    A row is `eligible` if it has any weight and meets `where`. `gaps` marks, for each variable,
    the rows that lack it.
    """
    is_complete = np.ones(len(eligible), dtype=bool)
    if not request.impute:
        for name, gap in gaps.items():
            if name not in request.may_lack:
                is_complete &= ~gap
        optional = [gap for name, gap in gaps.items() if name in request.may_lack]
        if optional:
            is_complete &= ~functools.reduce(np.logical_and, optional)
    _refuse_blank_weights(counted, request, is_complete)
    if not eligible.any():
        amounts = " or ".join(map(repr, request.amounts.values()))
        raise DataError(f"No rows are left: {amounts} is zero in every row. Check that column.")

    empty = [name for name, gap in gaps.items() if not (eligible & ~gap).any()]
    if empty:
        outcome = "Nothing can be imputed" if request.impute else "No rows are left"
        raise DataError(
            f"{outcome}: every value of {listing(empty)} is missing. Leave it out, or check the "
            f"data and {option('missing')}."
        )

    usable = eligible & is_complete
    if not usable.any():
        losses = ", ".join(
            f"{name!r} {formatting.count(counted.sums['count'][gap].sum())}"
            for name, gap in gaps.items()
            if gap.any()
        )
        raise DataError(
            f"No rows are left: each lacks some variable (missing values: {losses}). "
            f"Leave out the variable with the most, or use {option('impute', 20)}."
        )
    return usable


def _refuse_blank_weights(counted: Counted, request: DataRequest, is_complete: Bools) -> None:
    """Refuse a missing weight in a row that would otherwise be used."""
    if "unweighted" not in counted.sums:
        return
    would_be_used = is_complete & (counted.sums.get("outside", 0) == 0)
    n_blank = counted.sums["unweighted"][would_be_used].sum()
    if n_blank:
        problem = f"a missing value in {formatting.count(n_blank)} of the rows that would be used"
        raise bad_amounts(request.weights, "weights", problem)


def _rank_variables(
    counted: Counted, request: DataRequest, gaps: Mapping[Name, Bools], usable: Bools
) -> tuple[dict[Name, Variable], dict[Name, Ints]]:
    """Order every variable's levels, and code the usable rows. All faults make one error."""
    variables = {}
    codes = {}
    faults = []
    for name in request.ranked:
        has_gaps = request.impute or name in request.may_lack
        has_value = usable & ~gaps[name] if has_gaps else usable
        try:
            variable, known_codes = rank_levels(name, counted, has_value, request)
        except OrderError as error:
            faults.append(str(error))
            continue
        if has_gaps:
            codes[name] = np.full(usable.sum(), -1 if request.impute else len(variable.levels))
            codes[name][has_value[usable]] = known_codes
        else:
            codes[name] = known_codes
        if name in request.nominal and len(variable.levels) > 2:
            variable = replace(variable, basis="nominal")
        variables[name] = variable
    if faults:
        raise OrderError("\n".join(faults))
    return variables, codes


def _lacking_by_group(
    counted: Counted, usable: Bools, groups: Ints, by: Name, gaps: Mapping[Name, Bools]
) -> dict[Name, list[float]]:
    """Count those who lack each variable, in each group. `groups` are those of the usable rows."""
    column = counted.columns[by]
    group_of_value = np.full(len(column.values), -1)
    group_of_value[column.codes[usable]] = groups
    # The first bin is for the rows that are in no group.
    bins = group_of_value[column.codes] + 1
    n_bins = int(groups.max()) + 2  # The codes may be in a type too small for this.
    return {
        name: np.bincount(bins, counted.observed * gap, n_bins)[1:].tolist()
        for name, gap in gaps.items()
    }


def row_scores(frame: pd.DataFrame, tallied: Tally) -> list[Floats]:
    """Return each variable's score in each row of the frame that was tallied; NaN for none."""
    scores = []
    for name, series in columns_of(frame, tallied.request.variables).items():
        variable = tallied.cells.variables[name]
        column = encode(series, name)
        file_codes = frame.attrs.get("codes", {}).get(series.name, {})
        level_of_value = _level_of_each_value(name, column, file_codes, tallied)
        score_of_level = np.append(variable.scores, np.nan)  # Level -1 gets the NaN.
        scores.append(score_of_level[level_of_value[column.positions()]])
    return scores


def _level_of_each_value(
    name: Name, column: Coded, file_codes: Mapping[Any, Any], tallied: Tally
) -> Ints:
    """Find the level that the tally gave each of a column's values, or -1 if it gave none."""
    variable = tallied.cells.variables[name]
    levels = locate(column.values, variable.levels.tolist(), file_codes)
    if variable.basis == "given":
        # A merged level has a name of its own, so go by its score: its step in the order, from 1.
        order = tallied.request.order_of(name) or tallied.request.orders[EVERY_COLUMN]
        scores = steps_in_order(column.values, order, file_codes) + 1
        levels = pd.Index(variable.scores).get_indexer(scores)
    if variable.basis == "numbers" and column.values.dtype.kind == "f":
        # Values that differ only by rounding, even in single precision, share a level.
        midpoints = (variable.scores[1:] + variable.scores[:-1]) / 2
        nearest = np.searchsorted(midpoints, column.values)
        is_near = np.isclose(variable.scores[nearest], column.values, rtol=1e-6, atol=1e-12)
        levels = np.where(is_near, nearest, levels)
    levels[0] = -1  # The placeholder for missing.
    return levels
