"""The answers as people gave them, before any scale is made or any value drawn."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats, Name
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.data.tallying.tally import Ranked, cells_of


def answer_cells(ranked: Ranked, item_scores: Mapping[Name, Floats]) -> Cells:
    """Tally the observed variables together with the items, whose scores are given for all rows.

    A gap has the code that follows the last level's.
    """
    request = ranked.request
    variables = {}
    codes = {}
    for name, of_rows in item_scores.items():
        scores = of_rows[ranked.usable]
        levels = np.unique(scores[~np.isnan(scores)])
        variables[name] = Variable(name, pd.Index(levels), levels, "numbers")
        codes[name] = levels.searchsorted(scores)  # NaN sorts last.
    for name in request.variables:
        if name not in request.latent:
            variables[name] = ranked.variables[name]
            own = ranked.codes[name]
            codes[name] = np.where(own < 0, len(variables[name].levels), own.astype(int))
    codes = {name: own.astype(np.min_scalar_type(-own.max() - 1)) for name, own in codes.items()}
    return cells_of(ranked, variables, codes)


def without_unused_levels(cells: Cells, names: Iterable[Name]) -> Cells:
    """Drop the levels of these variables that no cell has."""
    variables = dict(cells.variables)
    codes = dict(cells.codes)
    for name in names:
        variable = variables[name]
        n_levels = len(variable.levels)
        used = np.unique(codes[name][codes[name] < n_levels])
        if len(used) < n_levels:
            levels = variable.levels[used]
            variables[name] = replace(variable, levels=levels, scores=variable.scores[used])
            codes[name] = used.searchsorted(codes[name])
    return replace(cells, variables=variables, codes=codes)
