"""Does the DAG fit? Tests of the edges that it omits, one by one and together."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Floats, Name, Row, bands
from pathcat.data.cells import Cells
from pathcat.imputation.columns import along, averaged, chi_square
from pathcat.inference.testing.tails import fisher_tail
from pathcat.inference.variance.covariance import correlation
from pathcat.measures import Column
from pathcat.measures.indicators import IndicatorRegression
from pathcat.notes import note, of_kind
from pathcat.tables.checks import indices
from pathcat.tables.checks.deviance import deviance
from pathcat.tables.edges import EDGE_COLUMNS, answer_rows

FIT_COLUMNS = {
    **averaged("deviance", "df") | chi_square("df")("p_value") | averaged("aic", "bic"),
    **averaged("fisher_c", "fisher_df") | chi_square("fisher_df")("fisher_p_value") | along("note"),
    **indices.COLUMNS,
}
_BANDS, _MOST_NOMINAL_LEVELS = 5, 30


def _claims(model: PathModel) -> list[Question]:
    """Shipley's basis set: the parents of both d-separate a pair with no arrow."""
    return [
        model.given_parents(*pair) for pair in filter(model.dag.is_separated, model.dag.pairs())
    ]


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment. Missing values stay missing, and count as no test."""
    order, tests = np.argsort(p_values), np.isfinite(p_values).sum()
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate((tests - np.arange(len(order))) * p_values[order])
    return np.minimum(adjusted, 1)


def omitted(analysis: Analysis) -> pd.DataFrame:
    """The partial association of each pair with no arrow."""

    def rows(model: PathModel) -> Iterator[Row]:
        claims = _claims(model)
        p_values = model.study.tests_of_independence(claims)
        for claim, row, p_value in zip(claims, answer_rows(model, claims), p_values, strict=True):
            if is_other := model.study.needs_other_test(claim):
                row["result"] = replace(row["result"], p_value=p_value, test_df=1)
            is_free = claim.target in model.dag.roots
            row["note"] += note("tested_by_somers_d") * is_other + note("free_roots") * is_free
            yield row | {"p_value": p_value}

    table = analysis.table(rows, EDGE_COLUMNS | along("p_adjusted"))
    by_model = table.p_value.to_numpy(float).reshape(len(analysis.models), -1)
    table["p_adjusted"], dag = np.concatenate(list(map(holm, by_model))), analysis.spec.dag
    for row in table[table.p_value < 1 - analysis.settings.options.confidence].itertuples():
        if row.source not in dag.roots and row.target not in dag.descendants(row.source):
            advice = note("may_be_correlated", pair=[(row.source, row.target)])
            table.at[row.Index, "note"] = row.note + advice
    return table


def goodness_of_fit(analysis: Analysis) -> pd.DataFrame:
    """The deviance against the saturated table, Fisher's C, and the indices of fit."""
    free = of_kind(analysis.warnings, "roots_left_free", "outcomes_uncorrelated")
    deviances: dict[object, Row] = {}  # No measure enters into it.

    def rows(model: PathModel) -> Iterator[Row]:
        if model.study not in deviances:
            deviances[model.study] = deviance(model)
        first, second = deviances[model.study], _fisher_c(model)
        yield first | second | {"note": first["note"] + second["note"] + free}

    return analysis.table(rows, FIT_COLUMNS)


def _fisher_c(model: PathModel) -> Row:
    study, calibrates = model.study, model.study.settings.options.way.calibrates
    claims = [claim for claim in _claims(model) if claim.target not in model.dag.roots]
    p_values = study.tests_of_independence(claims)
    tested = list(itertools.compress(claims, np.isfinite(p_values)))
    statistic = abs(2 * float(np.nansum(np.log(p_values)))) if tested or not claims else np.nan
    related = _correlations(model, tested)
    is_related = (related**2).sum() > 1.1 * len(tested)
    untested = len(claims) - len(tested)
    is_doubtful = not calibrates and (is_related or any(r.notes for r in study.results(tested)))
    indexed = indices.indices(model, claims, related)
    return indexed | {
        "fisher_c": statistic,
        "fisher_df": 2 * len(tested),
        "fisher_p_value": fisher_tail(statistic, related if calibrates else np.eye(len(tested))),
        "note": note("untested_claims", untested=untested) * bool(untested)
        + note("wald_in_fisher_c") * bool(is_doubtful)
        + note("related_tests") * bool(is_related and calibrates)
        + indexed["note"],
    }


def _correlations(model: PathModel, claims: Sequence[Question]) -> Floats:
    """Those of the tests. Under the model they are independent, but for associated causes."""
    matrix = np.eye(len(claims))
    for target in dict.fromkeys(claim.target for claim in claims):
        places = [
            at for at, c in enumerate(claims) if c.target == target and c.source in model.dag.roots
        ]
        related = [claims[at] for at in places]
        if len(related) < 2:
            continue
        if all(claim.measure.signed for claim in related):
            block = correlation(model.study.covariance(related))
        else:
            block = _overlaps(
                model.study.cells, [claim.source for claim in related], related[0].given
            )
        matrix[np.ix_(places, places)] = block
    free = set(map(frozenset, model.dag.correlated))
    for a, b in itertools.combinations(range(len(claims)) if free else (), 2):
        first, second = claims[a], claims[b]
        pair = frozenset({first.source, first.target} ^ {second.source, second.target})
        if pair in free:
            if first.measure.signed and second.measure.signed:
                block = correlation(model.study.covariance([first, second]))
            else:
                given = model.given_parents(*model.dag.in_order(pair)).given
                block = _overlaps(model.study.cells, list(pair), given)
            matrix[a, b] = matrix[b, a] = block[0, 1]
    return matrix


def _overlaps(cells: Cells, sources: Sequence[Name], given: Sequence[Name]) -> Floats:
    """The root mean square of each two sources' canonical correlations, given the controls."""

    def column(name: Name) -> Column:
        most = _BANDS if cells.variables[name].is_quantity else _MOST_NOMINAL_LEVELS
        codes = bands(cells.codes[name], cells.count, most)
        return Column(codes, np.arange(codes.max() + 1))

    columns, controls = list(map(column, sources)), list(map(column, given))

    def covariance(*ends: Column) -> Floats:
        return IndicatorRegression(controls, ends).residual_covariance(cells.weight[None])[0]

    inverses = [np.linalg.pinv(covariance(one), 1e-09) for one in columns]
    matrix = np.eye(len(sources))
    for a, b in itertools.combinations(range(len(sources)), 2):
        shared = covariance(columns[a], columns[b])
        squares = np.trace(inverses[a] @ shared @ inverses[b] @ shared.T) - shared.size / cells.n
        matrix[a, b] = matrix[b, a] = np.sqrt(max(squares, 0) / np.sqrt(max(shared.size, 1)))
    return matrix
