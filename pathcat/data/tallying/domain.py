"""Find the people whom `where` chooses to study. The others stay in a survey's design."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from pathcat.basics import formatting
from pathcat.basics.arrays import Bools, Name
from pathcat.data.meaning.dates import is_local_date
from pathcat.data.meaning.guesses import warn_of_guesses
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import DataRequest
from pathcat.data.tallying.conditions import Choice, FilterColumn, choose_levels
from pathcat.data.tallying.counting import Counted
from pathcat.data.tallying.ranges import choose_range
from pathcat.errors import DataError, OrderError, listing, option
from pathcat.notes import Note, Notes, keep, warn

_MOST_ADVISED = 8  # Missing codes in one message: as many as `listing` shows.


@dataclass(frozen=True, eq=False)
class Domain:
    """The people who are studied. `is_inside` and `is_unknown` have the shape (distinct rows,).

    A row `is_unknown` if it fails no condition, but lacks a value in one of the columns that
    `unknown_in` names. It is not inside. `chosen` marks, for each column, the values that meet its
    condition. `ranked` are the columns whose order was relied on. `doubts` about them deserve a
    warning; `cautions` do not, since they bear on nobody who is studied.
    """

    is_inside: Bools
    is_unknown: Bools
    unknown_in: tuple[Name, ...]
    chosen: Mapping[Name, Bools]
    ranked: tuple[Variable, ...]
    doubts: Notes
    cautions: Notes

    def warn(self, said: Collection[Note]) -> None:
        """Give the warnings on the filter's columns, but for those that the model has `said`."""
        subjects = [(note.kind, note.particulars.get("name")) for note in said]

        def is_new(note: Note) -> bool:
            return (note.kind, note.particulars.get("name")) not in subjects

        for doubt in filter(is_new, self.doubts):
            warn((doubt,))
        keep(tuple(filter(is_new, self.cautions)))
        warn_of_guesses(self.ranked, may_be_nominal=False)


def meets_where(counted: Counted, request: DataRequest) -> Bools:
    """Mark the rows that meet every condition on a column, before any scale is made."""
    names = [name for name in request.where or () if name not in request.scale_names]
    return find_domain(counted, request, names).is_inside


def find_domain(counted: Counted, request: DataRequest, names: Collection[Name]) -> Domain:
    """Apply the conditions on these columns. Someone with no value in one meets none."""
    where = request.where or {}
    n_rows = len(counted.observed)
    columns = {}
    choices = {}
    gaps = {}
    fails = np.zeros(n_rows, dtype=bool)
    for name in names:
        is_blank = counted.is_missing(name, request.missing_codes(name))
        column = FilterColumn(name, counted, request, ~is_blank)
        if isinstance(where[name], tuple):
            choice = choose_range(column, where[name])
        else:
            choice = choose_levels(column, where[name])
        codes = counted.columns[name].codes
        gaps[name] = is_blank | choice.is_unknown[codes]
        fails |= ~gaps[name] & ~(choice.is_chosen | choice.is_unplaced)[codes]
        columns[name] = column
        choices[name] = choice

    has_gap = np.zeros(n_rows, dtype=bool)
    for gap in gaps.values():
        has_gap |= gap
    is_inside = ~fails & ~has_gap
    is_unknown = ~fails & has_gap
    unknown_in = tuple(name for name, gap in gaps.items() if (gap & is_unknown).any())
    if names and not counted.observed[is_inside].any():
        raise _nobody_error(request, counted.sums["count"][is_unknown].sum(), unknown_in)

    doubts: Notes = ()
    cautions: Notes = ()
    for name, choice in choices.items():
        studied = FilterColumn(name, counted, request, is_inside & (counted.observed > 0))
        _refuse_unplaced(studied, choice, columns[name])
        for doubt in choice.doubts:
            if _bears_on(studied, doubt):
                doubts += (doubt,)
            else:
                cautions += (doubt,)
    chosen = {
        name: choice.is_chosen & columns[name].occurs & ~choice.is_unknown
        for name, choice in choices.items()
    }
    ranked = tuple(choice.variable for choice in choices.values() if choice.variable is not None)
    return Domain(is_inside, is_unknown, unknown_in, chosen, ranked, doubts, cautions)


def _nobody_error(
    request: DataRequest, n_unknown: float, unknown_in: Collection[Name]
) -> DataError:
    problem = f"Nobody meets {option('where', request.where)}"
    if n_unknown:
        problem += f", and {formatting.count(n_unknown)} have no value of {listing(unknown_in)}"
    return DataError(f"{problem}. Widen it.")


def _refuse_unplaced(studied: FilterColumn, choice: Choice, column: FilterColumn) -> None:
    """Refuse a value with no place in its range, if someone who has it meets all the rest."""
    if not choice.is_unplaced.any():
        return
    unplaced = studied.values[choice.is_unplaced & studied.occurs].tolist()
    if not unplaced:
        return
    name = studied.name
    if column.times is not None and any(map(is_local_date, unplaced)):
        raise OrderError(
            f"{option('where')} gives a range of {name!r}, some of whose dates cannot be read: "
            f"{listing(unplaced)}. Write them all with the year first, as 2020-03-31. If a "
            "spreadsheet has converted the others, check that it did not swap days and months."
        )
    if column.times is not None:
        otherwise = "write it as a date, such as 2020-03-31"
    else:
        otherwise = f"place it with {option('order')}"
    raise OrderError(
        f"{option('where')} gives a range of {name!r}, in whose order {listing(unplaced)} has no "
        f"place. If that is no answer, add {option('missing', {name: unplaced[:_MOST_ADVISED]})}; "
        f"otherwise {otherwise}."
    )


def _bears_on(studied: FilterColumn, doubt: Note) -> bool:
    """Whether a doubt bears on who is studied. A stray code does only if one of them has it."""
    if doubt.kind != "stray_codes":
        return True
    stray = doubt.particulars["missing"][studied.name]
    return bool(np.isin(studied.numbers[studied.occurs], stray).any())
