"""The deviance of a DAG against the saturated table. See "Goodness of fit" in docs/formulas.md."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pathcat.analysis import PathModel
from pathcat.basics.arrays import Name, Row
from pathcat.inference.testing import independence
from pathcat.inference.testing.tails import chi_square_tail, skewed_tail
from pathcat.measures import Column, Table
from pathcat.notes import Notes, note
from pathcat.tables.checks.normal_theory import restricts_products

_SLIGHT_BIAS = 0.1  # A bias of so many standard deviations takes a test from 5% to 6%.
_NO_VARIANCE = 1e-9  # A smaller variance is rounding error: the margins fix the statistic.
_MOST_DF = 10**300  # The df are a product of numbers of levels, and must still fit in a float.
_LARGEST_EXACT = 2**53  # A float holds every whole number below this. Larger df are given as one.


class _Deviance(NamedTuple):
    """G², its degrees of freedom, and the number of cells of the full table, occupied or not."""

    value: float
    df: int
    n_possible_cells: int


def deviance(model: PathModel) -> Row:
    """Return the deviance G² with its df, p-value, AIC and BIC, or why they are not given.

    AIC is G² - 2·df, and BIC is G² - df · ln n.
    """
    problem = _why_no_deviance(model)
    if problem:
        return {"note": problem}
    n = model.study.cells.n
    way = model.study.settings.options.way
    value, df, n_possible_cells = _against_saturated(model)
    row: Row = {"deviance": value, "df": df if df < _LARGEST_EXACT else float(df)}
    has_more_cells_than_people = df != 0 and n_possible_cells > n
    if has_more_cells_than_people and way.calibrates:
        return row | {"note": note("empty_table", n=n)}

    row["aic"] = value - 2 * df
    row["bic"] = value - df * math.log(n)
    row["p_value"] = chi_square_tail(value, float(df))
    if df == 0 and restricts_products(model):
        return row | {"note": note("only_products_tested")}
    if df == 0:
        return row | {"note": note("saturated")}

    notes: Notes = ()
    if has_more_cells_than_people:
        notes += note("empty_table", n=n)
    else:
        tables = list(_independence_tables(model))
        if not _suits_chi_square(tables, df):
            if way.calibrates:
                row["p_value"] = _pearson_p_value(tables)
                notes += note("by_pearson")
            else:
                notes += note("untrue_deviance")
    if way.resamples or way.permutes:
        notes += note("deviance_by_chi_square", way=way.name)
    return row | {"note": notes}


def _why_no_deviance(model: PathModel) -> Notes:
    cells = model.study.cells
    if not cells.whole:
        return note("no_sample_size")
    if cells.design is not None:
        return note("no_deviance_in_design")
    if model.study.settings.matched:
        return note("no_matched_deviance")
    return ()


def _against_saturated(model: PathModel) -> _Deviance:
    """Compute G² = 2 (saturated log-likelihood - fitted log-likelihood).

    The fitted table is n · P(roots, covariates) · Π P(variable | its parents, covariates). Each
    factor is a ratio of observed margins, so the fitted table itself is never built. A variable
    that is correlated with earlier ones is fitted given them and their parents too.
    """
    cells = model.study.cells
    dag = model.dag.without_products
    covariates = model.spec.covariates
    n_levels = {
        name: int(np.count_nonzero(np.bincount(codes))) for name, codes in cells.codes.items()
    }

    def n_combinations(names: Sequence[Name]) -> int:
        return math.prod(n_levels[name] for name in names)

    def log_likelihood(names: Sequence[Name]) -> float:
        """Return Σ w ln(w / n), over the occupied cells of these variables' margin."""
        counts = cells.groups(names).sum(cells.count)
        return float(counts @ np.log(counts / cells.n))

    exogenous = (*covariates, *dag.roots)
    fitted = log_likelihood(exogenous)
    n_parameters = n_combinations(exogenous)
    for name in dag.variables[len(dag.roots) :]:
        given = (*covariates, *dag.markov_blanket(name))
        fitted += log_likelihood((*given, name)) - log_likelihood(given)
        n_parameters += n_combinations(given) * (n_levels[name] - 1)

    everything = (*covariates, *dag.variables)
    n_possible_cells = n_combinations(everything)
    df = min(n_possible_cells - n_parameters, _MOST_DF)
    value = 0.0
    if df != 0:
        value = max(2 * (log_likelihood(everything) - fitted), 0.0)
    return _Deviance(value, df, n_possible_cells)


def _independence_tables(model: PathModel) -> Iterator[Table]:
    """Yield the tables over which the deviance is a sum of tests of independence.

    Each sets a variable against all the other earlier ones, in the layers of its parents.
    """
    dag = model.dag.without_products
    for place, name in enumerate(dag.variables):
        given = (*model.spec.covariates, *dag.markov_blanket(name))
        others = [other for other in dag.variables[:place] if other not in given]
        if name in dag.roots or not others:
            continue
        margin, _ = model.study.cells.collapse([*given, *others, name])
        sources = [Column(margin.codes[other], margin.variables[other].scores) for other in others]
        target = Column(margin.codes[name], margin.variables[name].scores)
        yield Table(margin.groups(given), tuple(sources), target, margin.count)


def _suits_chi_square(tables: Sequence[Table], df: int) -> bool:
    """Whether the deviance's mean is near its chi-square's, as it is unless the table is sparse.

    Small counts add about Σ 1 / (6 · expected), which is Williams's first term. Empty margins take
    away degrees of freedom. The two are set against the chi-square's standard deviation, √(2 df).
    """
    occupied_df = sum(independence.layers_df(table) for table in tables)
    bias = sum(independence.reciprocal_expected(table) for table in tables) / 6
    return bias + abs(df - occupied_df) < _SLIGHT_BIAS * math.sqrt(2 * df)


def _pearson_p_value(tables: Sequence[Table]) -> float:
    """Refer Pearson's statistic, summed over the tables, to a curve with its three cumulants."""
    cumulants = [independence.null_cumulants(table) for table in tables]
    mean, variance, third_cumulant = np.sum(cumulants, axis=0)
    if variance < _NO_VARIANCE:
        return 1.0
    statistic = sum(float(independence.chi_square(table)) for table in tables)
    skewness = third_cumulant / variance**1.5
    return skewed_tail(statistic, mean, variance, skewness)
