"""The table of the sample, with which a paper starts."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Name, Row
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.errors import LimitError
from pathcat.imputation.columns import averaged, same

COLUMNS = same("variable", "level") | averaged("n", "percent", "mean", "sd") | same("missing")
MOST_LISTED_NUMBERS = 12  # A numeric variable with more values gets a mean instead. A judgement.
MOST_ROWS = 5_000  # Far more levels than anyone would read. A judgement.


def describe(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each level of each variable, or one row for a variable that is a number."""
    tally = analysis.tally
    names = (*analysis.spec.dag.without_products.variables, *analysis.spec.covariates)
    fit = analysis.samples[0].joint_fit
    if fit is not None:  # It has no values of its latent variables, so their items stand for them.
        names = tuple(
            name for name in fit.script.observed if name not in analysis.spec.dag.products
        )
    variables = [tally.cells.variables[name] for name in names]
    with_mean = [
        variable.name
        for variable in variables
        if _has_many_numbers(variable) or variable.name in tally.request.scale_names
    ]
    if tally.moments is not None:  # The values that stand for a matrix are made up.
        with_mean = list(names)
    _check_length([variable for variable in variables if variable.name not in with_mean])

    def rows(model: PathModel) -> Iterator[Row]:
        for variable in variables:
            name = variable.name
            cells = model.study.cells
            if name in tally.request.may_lack:
                cells = cells.subset(cells.codes[name] < len(variable.levels))
            shared = {"variable": name, "missing": _n_missing(analysis, name, model.group)}
            if name in with_mean:
                yield shared | _mean_row(cells, name)
            else:
                for row in _level_rows(cells, name):
                    yield shared | row

    table = analysis.only(None).table(rows, COLUMNS).drop(columns="measure")
    if tally.moments == "covariances":
        table["mean"] = np.nan
    return table.astype({"level": object})


def _has_many_numbers(variable: Variable) -> bool:
    is_numeric = variable.is_quantity and variable.basis in ("numbers", "codes")
    return is_numeric and len(variable.levels) > MOST_LISTED_NUMBERS


def _check_length(listed: Sequence[Variable]) -> None:
    """Refuse a table that would list too many levels."""
    if sum(len(variable.levels) for variable in listed) > MOST_ROWS:
        widest = max(listed, key=lambda variable: len(variable.levels))
        raise LimitError(
            f"{widest.name!r} has {len(widest.levels):,} levels, and the table takes {MOST_ROWS:,} "
            "rows. Merge them."
        )


def _n_missing(analysis: Analysis, name: Name, group: object) -> float:
    """Return the number of people in a group who lack a variable."""
    tally = analysis.tally
    by = analysis.spec.by
    if by is None or name not in tally.lacking:
        return round(tally.lacking.get(name, 0))
    by_group = tally.lacking_in.get(name)
    if not by_group:  # A fit that was stored by version 0.2 does not know it for each group.
        return np.nan
    return round(by_group[tally.cells.levels[by].index(group)])


def _mean_row(cells: Cells, name: Name) -> Row:
    """Return the weighted mean and standard deviation.

    The variance is multiplied by n / (n - 1), if the table has a sample size n.
    """
    values = cells.column(name)
    shares = cells.weight / cells.weight.sum()
    mean = float(values @ shares)
    variance = (values - mean) ** 2 @ shares
    if cells.whole and cells.n > 1:
        variance *= cells.n / (cells.n - 1)
    return {"level": None, "n": cells.n, "mean": mean, "sd": float(np.sqrt(variance))}


def _level_rows(cells: Cells, name: Name) -> Iterator[Row]:
    """Yield each level's unweighted count and weighted percentage."""
    levels = cells.levels[name]
    counts = np.bincount(cells.codes[name], cells.count, len(levels))
    weights = np.bincount(cells.codes[name], cells.weight, len(levels))
    total_weight = float(weights.sum())
    for level, count, weight in zip(levels, counts.tolist(), weights.tolist(), strict=True):
        yield {"level": level, "n": count, "percent": 100 * weight / total_weight}
