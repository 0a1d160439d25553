"""What pathcat makes of each column, for a user who is about to write a model."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from pathcat.arrays import Name
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import Request
from pathcat.data.tallying.tally import tally
from pathcat.errors import DataError


@dataclass(frozen=True)
class Description:
    """A column's levels, if it has any; its number of missing values; and what a fit would say."""

    name: Name
    variable: Variable | None
    missing: float
    advice: list[str]


def describe(frame: pd.DataFrame, request: Request) -> Iterator[Description]:
    """Describe each variable of the request on its own."""
    for name in request.variables:
        variable, missing = None, 0.0
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            errors = []
            try:
                tallied = tally(frame, replace(request, variables=(name,)))
                variable, missing = tallied.cells.variables[name], tallied.n_dropped
                if variable.basis != "nominal":
                    variable.require_order("A signed measure")
            except DataError as error:
                errors.append(str(error))
        yield Description(name, variable, missing, [*(str(w.message) for w in caught), *errors])
