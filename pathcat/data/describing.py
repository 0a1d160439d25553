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
    return itertools.starmap(described, alone(frame, request))


def alone(frame: pd.DataFrame, request: DataRequest) -> Iterator[tuple[pd.DataFrame, DataRequest]]:
    """For each variable, its part of the frame and of the request."""
    attrs, frame = frame.attrs, _bare(frame)
    find_columns(request.mentioned, list(frame), loose="file" in attrs)
    names = (*request.variables, *request.amounts.values())
    places = find_columns(
        set(names) - {*frame.columns[frame.columns.duplicated()]}, list(frame), loose=True
    )
    for name in request.variables:
        own = DataRequest(
            (name,),
            order={
                key: request.orders[key] for key in (name, EVERY_COLUMN) if key in request.orders
            },
            missing={name: request.missing_codes(name)},
            counts=request.counts,
            nominal=(name,) * (name in request.nominal),
        )
        columns = [frame.columns[places[one]] if one in places else one for one in own.columns]
        part = frame[columns]
        part.attrs = {
            key: _about(value, columns) for key, value in attrs.items() if key != "weight"
        }
        yield part, own


def renamed(frame: pd.DataFrame, names: Mapping[Any, Name]) -> pd.DataFrame:
    """The frame under other names, with all that its file says of each column."""
    found = _bare(frame).rename(columns=names)
    for key, known in frame.attrs.items():
        is_by_column = isinstance(known, dict)
        found.attrs[key] = {names.get(k, k): v for k, v in known.items()} if is_by_column else known
    return found


def _bare(frame: pd.DataFrame) -> pd.DataFrame:
    """Pandas copies a frame's attrs at every step, which is slow for a thousand columns."""
    return pd.DataFrame(frame, copy=False)


def _about(known: Any, columns: Sequence[Name]) -> Any:
    return (
        {one: known[one] for one in columns if one in known} if isinstance(known, dict) else known
    )


def described(frame: pd.DataFrame, request: DataRequest) -> Description:
    """Describe the one variable of a request."""
    (name,), errors = request.variables, []
    variable, missing, sizes = None, 0.0, []
    with warnings.catch_warnings(record=True) as caught, collecting() as notes:
        warnings.simplefilter("always")
        try:
            tallied = tally(frame, request)
            variable, missing = tallied.cells.variables[name], tallied.n_dropped
            sizes = tallied.cells.count.tolist()
            if len(variable.levels) == 1:
                errors.append("It is constant. If it is a tick box, fill in its blanks first.")
            elif variable.basis != "nominal":
                require_order([variable], "A signed measure")
                warn_of_guesses([variable], [name])
        except DataError as error:
            errors.append(str(error))
    advice = [*(str(warning.message) for warning in caught), *errors]
    mark, declared = (
        frame.attrs.get(key, {}).get(frame.columns[0], "") for key in ("marks", "declared")
    )
    return Description(name, variable, missing, advice, mark, declared, sizes, tuple(notes))
