"""Does the DAG fit? Tests of the edges that it omits, one by one and together.

A *claim* is the question about an omitted edge: the model claims that its answer is zero. See
"Goodness of fit" and "Model checks" in docs/formulas.md.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel, Study
from pathcat.basics.arrays import Floats, Name, Row, bands
from pathcat.data.cells import Cells
from pathcat.imputation.columns import averaged, chi_square, filled_by_another
from pathcat.inference.testing.tails import fisher_tail
from pathcat.inference.variance.covariance import correlation
from pathcat.measures import Column
from pathcat.measures.indicators import IndicatorRegression
from pathcat.notes import Notes, note, of_kind
from pathcat.tables.checks import indices
from pathcat.tables.checks.deviance import deviance
from pathcat.tables.edges import EDGE_COLUMNS, answer_rows

FIT_COLUMNS = (
    averaged("deviance", "df")
    | chi_square("df")("p_value")
    | averaged("aic", "bic", "fisher_c", "fisher_df")
    | chi_square("fisher_df")("fisher_p_value")
    | filled_by_another("note")
    | indices.COLUMNS
)

# The squared correlations of k independent tests sum to k. Past this multiple of k, the tests are
# called related. A judgement.
_RELATED = 1.1
# For canonical correlations, variables are cut down so that their indicators stay few. Judgements.
_QUANTITY_BANDS = 5
_MOST_NOMINAL_LEVELS = 30
_COLLINEAR = 1e-9  # An eigenvalue below this share of the largest counts as zero. A judgement.


def _claims(model: PathModel) -> list[Question]:
    """Return Shipley's basis set: each pair with no arrow that the parents of both d-separate."""
    dag = model.dag
    return [model.given_parents(*pair) for pair in dag.pairs() if dag.is_separated(pair)]


def holm(p_values: Floats) -> Floats:
    """Apply Holm's step-down adjustment. Missing values stay missing, and count as no test.

    Of m tests, the i-th smallest p-value is multiplied by m - i + 1, and then raised to the largest
    such product before it.
    """
    order = np.argsort(p_values)  # NaN comes last.
    n_tests = np.isfinite(p_values).sum()
    multipliers = n_tests - np.arange(len(order))
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(multipliers * p_values[order])
    return np.minimum(adjusted, 1)


def omitted(analysis: Analysis) -> pd.DataFrame:
    """Return the partial association of each pair with no arrow, with Holm's adjusted p-value."""
    table = analysis.table(_omitted_rows, EDGE_COLUMNS | filled_by_another("p_adjusted"))

    # The rest needs the pooled p-values. Every model has the same claims.
    p_by_model = table.p_value.to_numpy(float).reshape(len(analysis.models), -1)
    table["p_adjusted"] = np.concatenate([holm(p_values) for p_values in p_by_model])
    dag = analysis.spec.dag
    alpha = 1 - analysis.settings.options.confidence
    for row in table[table.p_value < alpha].itertuples():
        if row.source not in dag.roots and row.target not in dag.descendants(row.source):
            advice = note("may_be_correlated", pair=[(row.source, row.target)])
            table.at[row.Index, "note"] = row.note + advice
    return table


def _omitted_rows(model: PathModel) -> Iterator[Row]:
    """Yield a row for each claim, with a note on any pair of roots."""
    for row in independence_rows(model, _claims(model)):
        if row["target"] in model.dag.roots:
            row["note"] += note("free_roots")
        yield row


def independence_rows(model: PathModel, claims: Sequence[Question]) -> Iterator[Row]:
    """Yield each claim's estimate, with the p-value of a test of independence."""
    p_values = model.study.tests_of_independence(claims)
    for claim, row, p_value in zip(claims, answer_rows(model, claims), p_values, strict=True):
        result = row["result"]
        if result.independence is not None:
            row |= result.of_independence.noted(note("not_lambdas_test")).row()
        row["p_value"] = p_value
        if model.study.needs_other_test(claim):
            row["result"] = replace(row["result"], p_value=p_value, test_df=1)  # For pooling.
            row["note"] += note("tested_by_somers_d")
        yield row


def goodness_of_fit(analysis: Analysis) -> pd.DataFrame:
    """Return the deviance against the saturated table, Fisher's C, and the indices of fit."""
    warnings = of_kind(analysis.warnings, "roots_left_free", "outcomes_uncorrelated")
    deviances: dict[Study, Row] = {}  # No measure enters into it, so a group needs it only once.

    def rows(model: PathModel) -> Iterator[Row]:
        if model.study not in deviances:
            deviances[model.study] = deviance(model)
        of_table = deviances[model.study]
        of_claims = _joint_tests(model)
        yield of_table | of_claims | {"note": of_table["note"] + of_claims["note"] + warnings}

    return analysis.table(rows, FIT_COLUMNS)


def _joint_tests(model: PathModel) -> Row:
    """Return Fisher's C = -2 Σ ln p over the k claims that have a test, and the indices of fit.

    C has 2k degrees of freedom if the tests are independent. Except under Wald's inference, its
    p-value allows for their correlations. Pairs of roots are left out.
    """
    study = model.study
    calibrates = study.settings.options.way.calibrates
    claims = [claim for claim in _claims(model) if claim.target not in model.dag.roots]
    p_values = study.tests_of_independence(claims)
    tested = list(itertools.compress(claims, np.isfinite(p_values)))
    fisher_c = np.nan
    if tested or not claims:  # A model that omits nothing has C = 0.
        fisher_c = abs(2 * float(np.nansum(np.log(p_values))))
    correlations = _correlations_of_tests(model, tested)
    assumed_correlations = correlations if calibrates else np.eye(len(tested))

    notes: Notes = ()
    if len(tested) < len(claims):
        notes += note("untested_claims", untested=len(claims) - len(tested))
    are_related = (correlations**2).sum() > _RELATED * len(tested)
    if calibrates:
        if are_related:
            notes += note("related_tests")
    elif are_related or any(result.notes for result in study.results(tested)):
        notes += note("wald_in_fisher_c")

    row = indices.indices(model, claims, correlations)
    return row | {
        "fisher_c": fisher_c,
        "fisher_df": 2 * len(tested),
        "fisher_p_value": fisher_tail(fisher_c, assumed_correlations),
        "note": notes + row["note"],
    }


def _correlations_of_tests(model: PathModel, claims: Sequence[Question]) -> Floats:
    """Return the correlations of the claims' tests, as (claims, claims).

    Under the model the tests are independent, but for those that differ only in two variables that
    are free to be associated: two roots, or a correlated pair.
    """
    matrix = np.eye(len(claims))
    from_roots: dict[Name, list[int]] = {}
    for index, claim in enumerate(claims):
        if claim.source in model.dag.roots:
            from_roots.setdefault(claim.target, []).append(index)
    for members in from_roots.values():
        if len(members) > 1:
            block = _correlations_through_roots(model, [claims[index] for index in members])
            matrix[np.ix_(members, members)] = block

    correlated = {frozenset(pair) for pair in model.dag.correlated}
    if not correlated:
        return matrix
    for (i, first), (j, second) in itertools.combinations(enumerate(claims), 2):
        unshared = frozenset({first.source, first.target} ^ {second.source, second.target})
        if unshared in correlated:
            matrix[i, j] = matrix[j, i] = _correlation_through_pair(model, first, second, unshared)
    return matrix


def _correlations_through_roots(model: PathModel, claims: Sequence[Question]) -> Floats:
    """Return the correlations of the tests of several roots against one target."""
    if all(claim.measure.signed for claim in claims):
        return correlation(model.study.covariance(claims))
    roots = [claim.source for claim in claims]
    return canonical_overlaps(model.study.cells, roots, claims[0].given)


def _correlation_through_pair(
    model: PathModel, first: Question, second: Question, pair: frozenset[Name]
) -> float:
    """Return the correlation of the tests of one variable against each of a correlated pair."""
    if first.measure.signed and second.measure.signed:
        return correlation(model.study.covariance([first, second]))[0, 1]
    given = model.given_parents(*model.dag.in_order(pair)).given
    return canonical_overlaps(model.study.cells, list(pair), given)[0, 1]


def canonical_overlaps(cells: Cells, names: Sequence[Name], given: Sequence[Name]) -> Floats:
    """Return the root mean square of each two variables' canonical correlations, given controls.

    It stands for the correlation of two unsigned tests. Let S hold the residual covariances of the
    variables' p and q contrasts. The squared canonical correlations sum to tr(Saa⁻¹ Sab Sbb⁻¹ Sba).
    What chance would give, p·q / n, is taken from that, and the rest is divided by √(p·q).
    The result is (variables, variables).
    """

    def banded_column(name: Name) -> Column:
        most = _QUANTITY_BANDS if cells.variables[name].is_quantity else _MOST_NOMINAL_LEVELS
        codes = bands(cells.codes[name], cells.count, most)
        return Column(codes, np.arange(codes.max() + 1))

    columns = [banded_column(name) for name in names]
    controls = [banded_column(name) for name in given]

    def residual_covariance(*outcomes: Column) -> Floats:
        return IndicatorRegression(controls, outcomes).residual_covariance(cells.weight[None])[0]

    inverses = [np.linalg.pinv(residual_covariance(column), _COLLINEAR) for column in columns]
    matrix = np.eye(len(names))
    for a, b in itertools.combinations(range(len(names)), 2):
        cross = residual_covariance(columns[a], columns[b])  # Sab, which is (p, q).
        sum_of_squares = np.trace(inverses[a] @ cross @ inverses[b] @ cross.T)
        beyond_chance = max(sum_of_squares - cross.size / cells.n, 0)
        mean_square = beyond_chance / np.sqrt(max(cross.size, 1))
        matrix[a, b] = matrix[b, a] = np.sqrt(mean_square)
    return matrix
