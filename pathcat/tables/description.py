"""The table of the sample, with which a paper starts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Name, Row
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.errors import LimitError
from pathcat.imputation.columns import averaged, same

COLUMNS = same("variable", "level") | averaged("n", "percent", "mean", "sd") | same("missing")
MOST_LISTED_NUMBERS, MOST_ROWS = 12, 5_000


def describe(analysis: Analysis) -> pd.DataFrame:
    """A row for each level of each variable, or one for a variable that is a number."""
    spec, tally = analysis.spec, analysis.tally
    variables = [tally.cells.variables[v] for v in (*spec.dag.plain.variables, *spec.covariates)]
    numbers = [one.name for one in variables if _is_number(one) or one.name in tally.request.made]
    listed = [one for one in variables if one.name not in numbers]
    if sum(len(one.levels) for one in listed) > MOST_ROWS:
        widest = max(listed, key=lambda one: len(one.levels))
        raise LimitError(
            f"{widest.name!r} has {len(widest.levels):,} levels, and the table takes {MOST_ROWS:,} "
            "rows. Merge them."
        )

    def rows(model: PathModel) -> Iterator[Row]:
        for name in (one.name for one in variables):
            about = {"variable": name, "missing": _missing(analysis, name, model.group)}
            found = (_moments if name in numbers else _shares)(model.study.cells, name)
            yield from (about | row for row in found)

    table = analysis.only(None).table(rows, COLUMNS).drop(columns="measure")
    return table.astype({"level": object})


def _missing(analysis: Analysis, name: Name, group: object) -> float:
    """A fit that was stored by version 0.2 does not know it for each group."""
    tally, by = analysis.tally, analysis.spec.by
    if by is None or name not in tally.lacking:
        return round(tally.lacking.get(name, 0))
    sizes = tally.lacking_in.get(name)
    return round(sizes[tally.cells.levels[by].index(group)]) if sizes else np.nan


def _is_number(variable: Variable) -> bool:
    is_long = len(variable.levels) > MOST_LISTED_NUMBERS
    return variable.is_quantity and variable.basis in ("numbers", "codes") and is_long


def _moments(cells: Cells, name: Name) -> Iterator[Row]:
    values, shares = (
        cells.column(name),
        cells.weight / cells.weight.sum(),
    )
    mean = float(values @ shares)
    unbiased = cells.n / (cells.n - 1) if cells.whole and cells.n > 1 else 1
    spread = float(np.sqrt((values - mean) ** 2 @ shares * unbiased))
    yield {"level": None, "n": cells.n, "mean": mean, "sd": spread}


def _shares(cells: Cells, name: Name) -> Iterator[Row]:
    levels = cells.levels[name]
    sizes, weights = (
        np.bincount(cells.codes[name], w, len(levels)) for w in (cells.count, cells.weight)
    )
    for level, size, weight in zip(levels, sizes.tolist(), weights.tolist(), strict=True):
        yield {"level": level, "n": size, "percent": 100 * weight / float(weights.sum())}
