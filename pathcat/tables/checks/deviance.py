"""The deviance of a DAG against the saturated table."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pathcat.analysis import PathModel
from pathcat.basics.arrays import Name, Row
from pathcat.data.cells import Cells
from pathcat.inference.testing import independence
from pathcat.inference.testing.tails import chi_square_tail, skewed_tail
from pathcat.measures import Column, Table
from pathcat.notes import note

_SLIGHT = 0.1  # A bias of so many standard deviations takes a test from 5% to 6%.


def deviance(model: PathModel) -> Row:
    """The deviance with its df, p-value, AIC and BIC, or why they are not given."""
    cells, dag, covariates = model.study.cells, model.dag.plain, model.spec.covariates
    if not cells.whole:
        return {"note": note("no_sample_size")}
    if cells.design is not None:
        return {"note": note("no_deviance_in_design")}
    if model.study.settings.matched:
        return {"note": note("no_matched_deviance")}
    levels = {name: np.count_nonzero(np.bincount(codes)) for name, codes in cells.codes.items()}

    def size(names: Sequence[Name]) -> int:
        return math.prod(int(levels[name]) for name in names)

    def log_likelihood(names: Sequence[Name]) -> float:
        counts = cells.groups(names).sum(cells.count)
        return float(counts @ np.log(counts / cells.n))

    free, everything = (*covariates, *dag.roots), (*covariates, *dag.variables)
    fitted, parameters = log_likelihood(free), size(free)
    for name in dag.variables[len(dag.roots) :]:
        parents = (*covariates, *dag.blanket(name))
        fitted += log_likelihood((*parents, name)) - log_likelihood(parents)
        parameters += size(parents) * (int(levels[name]) - 1)
    df = min(size(everything) - parameters, 10**300)
    value = max(2 * (log_likelihood(everything) - fitted), 0.0) if df else 0.0
    row: Row = {"deviance": value, "df": df if df < 2**53 else float(df)}
    way = model.study.settings.options.way
    is_empty = df and size(everything) > cells.n
    too_sparse = note("empty_table", n=cells.n)
    if is_empty and way.calibrates:
        return row | {"note": too_sparse}
    row |= {"aic": value - 2 * df, "bic": value - df * math.log(cells.n)}
    row |= {"p_value": chi_square_tail(value, float(df)), "note": too_sparse if is_empty else ()}
    if not df:
        return row | {"note": note("saturated")}
    if not is_empty and (p_value := _if_sparse(list(_claims(model, cells)), df)) is not None:
        by_pearson = {"p_value": p_value, "note": note("by_pearson")}
        row |= by_pearson if way.calibrates else {"note": note("untrue_deviance")}
    row["note"] += note("deviance_by_chi_square", way=way.name) * (way.resamples or way.permutes)
    return row


def _claims(model: PathModel, cells: Cells) -> Iterator[Table]:
    """The deviance is a sum over these: each target by all else before it, within its parents."""
    dag = model.dag.plain
    for place, name in enumerate(dag.variables):
        parents = (*model.spec.covariates, *dag.blanket(name))
        others = [other for other in dag.variables[:place] if other not in parents]
        if others and name not in dag.roots:
            margin, _ = cells.collapse([*parents, *others, name])
            *sources, target = (
                Column(margin.codes[v], margin.variables[v].scores) for v in (*others, name)
            )
            yield Table(margin.groups(parents), tuple(sources), target, margin.count)


def _if_sparse(tables: Sequence[Table], df: int) -> float | None:
    """Pearson's p-value, if empty margins or small counts move the deviance off its chi-square."""
    occupied_df = sum(map(independence.layers_df, tables))
    bias = (
        sum(independence.reciprocal_expected(table) for table in tables) / 6
    )  # Williams's first term.
    if bias + abs(df - occupied_df) < _SLIGHT * math.sqrt(2 * df):
        return None
    mean, variance, third = np.sum([independence.null_cumulants(table) for table in tables], axis=0)
    if variance < 1e-9:
        return 1.0
    statistic = sum(float(independence.chi_square(table)) for table in tables)
    return skewed_tail(statistic, mean, variance, third / variance**1.5)
