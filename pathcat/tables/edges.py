"""Edges, correlated pairs, raw associations, and the edges' covariance."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Name, Row
from pathcat.graph import Edge
from pathcat.imputation.columns import ESTIMATES, averaged, filled_by_another, same
from pathcat.imputation.pooling import total_covariance
from pathcat.measures import MEASURES
from pathcat.notes import Notes, note
from pathcat.structure.table import COVARIANCE
from pathcat.tables.groups import joint_of_groups

EDGE_COLUMNS = (
    same("source", "target", "given") | ESTIMATES | filled_by_another("debiased") | averaged("n")
)
_MOST_CATEGORY_CODES = 20  # More distinct numbers are likely a true quantity. A judgement.


def answer_rows(
    model: PathModel, questions: Sequence[Question], identifiers: Sequence[Name] = ()
) -> Iterator[Row]:
    """Yield a row with the answer to each question. The `identifiers` name strata and clusters."""
    for question, result in zip(questions, model.study.results(questions), strict=True):
        notes = _coded_covariates(model, question, identifiers)
        notes += model.slope_at_zero_note(question)
        yield {
            "source": question.source,
            "target": question.target,
            "given": question.given,
            "measure": question.measure.name,
            "n": model.study.cells.n,
            "debiased": result.debiased,
            **result.noted(notes).row(),
        }


def edge_rows(model: PathModel, identifiers: Sequence[Name] = ()) -> Iterator[Row]:
    """Yield a row for each edge."""
    return answer_rows(model, list(model.edges.values()), identifiers)


def _coded_covariates(model: PathModel, question: Question, identifiers: Sequence[Name]) -> Notes:
    """Point out covariates that are adjusted for linearly, yet might be codes of categories."""
    cells = model.study.cells
    coded = []
    for name in question.adjusted(cells):
        if name not in model.spec.covariates:
            continue
        variable = cells.variables[name]
        is_numeric = variable.basis in ("numbers", "codes")
        may_be_codes = name in identifiers or len(variable.levels) <= _MOST_CATEGORY_CODES
        # With only two levels, a line fits whatever they mean.
        if is_numeric and may_be_codes and len(variable.levels) > 2:
            coded.append(variable.name)
    if coded:
        return note("coded_covariate", names=coded)
    return ()


def edges(analysis: Analysis) -> pd.DataFrame:
    """Return the partial association of each edge."""
    rows = partial(edge_rows, identifiers=analysis.tally.request.design_keys)
    return analysis.table(rows, EDGE_COLUMNS, once=True)


def raw(analysis: Analysis, pairs: Sequence[Edge] | None = None) -> pd.DataFrame:
    """Return the association of these pairs, or of all, with no control but the covariates."""
    chosen = pairs if pairs else analysis.spec.dag.pairs()

    def rows(model: PathModel) -> Iterator[Row]:
        return answer_rows(model, [model.question(*pair) for pair in chosen])

    return analysis.table(rows, same("source", "target") | ESTIMATES, once=True)


def correlated(analysis: Analysis) -> pd.DataFrame:
    """Return the association of each correlated pair, given the parents of both."""

    def rows(model: PathModel) -> Iterator[Row]:
        questions = []
        for pair in model.dag.correlated:
            question = model.given_parents(*pair)
            # Neither is the cause, so a measure gives way to its undirected form, if it has one.
            undirected = MEASURES.get(question.measure.undirected, question.measure)
            operator = "" if model.spec.joint is None else COVARIANCE
            questions.append(replace(question, measure=undirected, operator=operator))
        return answer_rows(model, questions)

    return analysis.table(rows, EDGE_COLUMNS)


def covariance(analysis: Analysis, measure: str | None = None) -> pd.DataFrame:
    """Return the covariance of one measure's edges, labelled by any group, source and target.

    Imputations are pooled by Rubin's rules. An edge that lacks a standard error in any of them has
    NaN in its row and column.
    """
    analysis = analysis.only(measure)
    is_grouped = analysis.spec.by is not None
    labels = [(group, *edge) for group in analysis.groups for edge in analysis.spec.dag.edges]
    index = pd.MultiIndex.from_tuples(labels, names=["group", "source", "target"])
    if not is_grouped:
        index = index.droplevel("group")
    if not labels:
        return pd.DataFrame(index=index, columns=index, dtype=float)

    if is_grouped:
        joints = [joint_of_groups(sample, sample.models) for sample in analysis.samples]
    else:
        joints = [sample.models[0].joint for sample in analysis.samples]
    is_missing = np.zeros(len(labels), dtype=bool)
    for joint in joints:
        is_missing |= np.isnan([result.std_error for result in joint.results])
    values = [joint.values for joint in joints]
    covariances = [joint.covariance for joint in joints]
    total = total_covariance(values, covariances)
    matrix = np.where(is_missing | is_missing[:, None], np.nan, total)
    return pd.DataFrame(matrix, index=index, columns=index)
