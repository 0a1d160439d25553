"""What pathcat makes of each column, for a user who is about to write a model."""

import itertools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.columns import find_columns
from pathcat.data.meaning.guesses import warn_of_guesses
from pathcat.data.meaning.order_checks import require_order
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import EVERY_COLUMN, DataRequest
from pathcat.data.tallying.tally import tally
from pathcat.errors import DataError
from pathcat.notes import Notes, collecting


@dataclass(frozen=True)
class Description:
    """A column's levels, if it has any; its number of missing values; and what a fit would say.

    Its file may `mark` it as nominal, ordinal or scale, and have `declared` some codes missing.
    `sizes` holds the number of observations at each level.
    """

    name: Name
    variable: Variable | None
    missing: float
    advice: list[str]
    mark: str = ""
    declared: Sequence[str] = ()
    sizes: Sequence[float] = ()
    notes: Notes = ()

    @property
    def levels(self) -> list[Any]:
        """Its levels, lowest first."""
        return [] if self.variable is None else self.variable.levels.tolist()


def describe(frame: pd.DataFrame, request: DataRequest) -> Iterator[Description]:
    """Describe each variable of the request on its own."""
    return itertools.starmap(describe_one, split_by_variable(frame, request))


def split_by_variable(
    frame: pd.DataFrame, request: DataRequest
) -> Iterator[tuple[pd.DataFrame, DataRequest]]:
    """Yield, for each variable, the part of the frame and of the request that concerns it."""
    attrs = frame.attrs
    frame = _without_attrs(frame)
    # This raises if an option names a column that is not there.
    find_columns(request.mentioned, list(frame), loose="file" in attrs)

    names = {*request.variables, *request.amounts.values()}
    # A duplicated name is left for the tally to refuse, so that it spoils only its own column.
    duplicated = set(frame.columns[frame.columns.duplicated()])
    positions = find_columns(names - duplicated, list(frame), loose=True)
    for name in request.variables:
        single_request = _request_for_one(name, request)
        columns = [
            frame.columns[positions[column]] if column in positions else column
            for column in single_request.columns
        ]
        part = frame[columns]
        part.attrs = _attrs_of_columns(attrs, columns)
        yield part, single_request


def _request_for_one(name: Name, request: DataRequest) -> DataRequest:
    """Return a request for one variable, with its order, its missing codes and the counts."""
    orders = {key: request.orders[key] for key in (name, EVERY_COLUMN) if key in request.orders}
    return DataRequest(
        (name,),
        order=orders,
        missing={name: request.missing_codes(name)},
        counts=request.counts,
        nominal=(name,) if name in request.nominal else (),
    )


def _attrs_of_columns(attrs: Mapping[str, Any], columns: Sequence[Name]) -> dict[str, Any]:
    """Keep what a file says of these columns, and of itself. A dict is keyed by column."""
    kept = {}
    for key, value in attrs.items():
        if key == "weight":  # Each column would warn again that the file's weight is not used.
            continue
        if isinstance(value, dict):
            kept[key] = {column: value[column] for column in columns if column in value}
        else:
            kept[key] = value
    return kept


def rename_columns(frame: pd.DataFrame, names: Mapping[Any, Name]) -> pd.DataFrame:
    """Return the frame under other names, with all that its file says of each column."""
    result = _without_attrs(frame).rename(columns=names)
    for key, value in frame.attrs.items():
        if isinstance(value, dict):
            result.attrs[key] = {names.get(column, column): fact for column, fact in value.items()}
        else:
            result.attrs[key] = value
    return result


def _without_attrs(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the attrs, which pandas copies at every step. That is slow for a thousand columns."""
    return pd.DataFrame(frame, copy=False)


def describe_one(frame: pd.DataFrame, request: DataRequest) -> Description:
    """Describe the one variable of a request. A fit's warnings and errors become its advice."""
    (name,) = request.variables
    variable = None
    n_missing = 0.0
    level_counts = []
    errors = []
    with warnings.catch_warnings(record=True) as caught, collecting() as notes:
        warnings.simplefilter("always")
        try:
            tallied = tally(frame, request)
            variable = tallied.cells.variables[name]
            n_missing = tallied.n_dropped
            level_counts = tallied.cells.count.tolist()
            if len(variable.levels) == 1:
                errors.append("It is constant. If it is a tick box, fill in its blanks first.")
            elif variable.basis != "nominal":
                require_order([variable], "A signed measure")
                warn_of_guesses([variable], [name])
        except DataError as error:
            errors.append(str(error))
    advice = [str(warning.message) for warning in caught] + errors
    column = frame.columns[0]
    mark = frame.attrs.get("marks", {}).get(column, "")
    declared = frame.attrs.get("declared", {}).get(column, "")
    return Description(
        name, variable, n_missing, advice, mark, declared, level_counts, tuple(notes)
    )
