"""What pathcat makes of each column, for a user who is about to write a model."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.meaning.order_checks import require_order
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import DataRequest
from pathcat.data.tallying.tally import tally
from pathcat.errors import DataError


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


def describe(frame: pd.DataFrame, request: DataRequest) -> Iterator[Description]:
    """Describe each variable of the request on its own."""
    frame = frame.copy(deep=False)
    frame.attrs.pop("weight", None)  # It is said once, of the whole file.
    for name in request.variables:
        variable, missing = None, 0.0
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            errors = []
            try:
                tallied = tally(frame, replace(request, variables=(name,)))
                variable, missing = tallied.cells.variables[name], tallied.n_dropped
                if len(variable.levels) == 1:
                    errors.append("It is constant. If it is a tick box, fill in its blanks first.")
                elif variable.basis != "nominal":
                    require_order([variable], "A signed measure")
            except DataError as error:
                errors.append(str(error))
        advice = [*(str(warning.message) for warning in caught), *errors]
        mark, declared = (frame.attrs.get(key, {}).get(name, "") for key in ("marks", "declared"))
        yield Description(name, variable, missing, advice, mark, declared)
