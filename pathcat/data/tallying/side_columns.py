"""Find the filters and auxiliary columns that could identify someone, while their counts last."""

from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats, Name
from pathcat.data.meaning.disclosure import FEWEST_PEOPLE, is_harmless, may_identify
from pathcat.data.meaning.spelling import locate
from pathcat.data.request import DataRequest
from pathcat.data.tallying.conditions import FilterColumn, choose_levels
from pathcat.data.tallying.counting import Counted


def withheld_of_side_columns(
    counted: Counted, request: DataRequest, n_imputations: int
) -> dict[Name, list[Any]]:
    """Return each such column, with those of the levels that `where` lists that are withheld."""
    where = request.where or {}
    withheld: dict[Name, list[Any]] = {}
    for name in (*where, *request.auxiliary):
        if name in request.scale_names:
            continue
        column = counted.columns[name]
        sizes = np.bincount(column.codes, counted.sums["count"], len(column.values)) / n_imputations
        n = sizes.sum()
        sizes[0] = 0  # The placeholder for missing.
        values = column.values[sizes > 0]
        is_private = may_identify(
            (name, counted.labels.get(name)),
            values,
            sizes[sizes > 0],
            n,
            is_labelled=column.ordered,
            is_used=True,
        )
        private = values[is_private]
        if len(private) == 0:
            continue
        withheld[name] = []
        if isinstance(where.get(name), list):
            filtered = FilterColumn(name, counted, request, column.codes > 0)
            withheld[name] = _private_levels(filtered, where[name], private, sizes)
    return withheld


def _private_levels(
    column: FilterColumn, levels: list[Any], private: pd.Index, sizes: Floats
) -> list[Any]:
    """Return the listed levels that are private values, or that find a few people in another way.

    A date finds its day however the column writes it. `sizes` go with `column.values`.
    """
    spelt_as_private = set(locate(private, levels, column.file_codes).tolist())
    spelt_as_any = set(locate(column.values, levels, column.file_codes).tolist())
    found = []
    for place, level in enumerate(levels):
        if place in spelt_as_any:
            is_private = place in spelt_as_private
        elif (locate(private, [level], column.file_codes) >= 0).any():  # A second spelling.
            is_private = True
        else:
            n_people = sizes[choose_levels(column, [level]).is_chosen].sum()
            is_private = n_people < FEWEST_PEOPLE and not is_harmless(level)
        if is_private:
            found.append(level)
    return found
