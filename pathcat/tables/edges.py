"""Edges, correlated pairs, raw associations, and the edges' covariance."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Row
from pathcat.graph import Edge
from pathcat.imputation.columns import ESTIMATES, along, averaged, same
from pathcat.imputation.pooling import total_covariance
from pathcat.measures import MEASURES
from pathcat.notes import Notes, note
from pathcat.tables.groups import joint_of_groups

EDGE_COLUMNS = same("source", "target", "given") | ESTIMATES | along("debiased") | averaged("n")


def answer_rows(model: PathModel, questions: Sequence[Question]) -> Iterator[Row]:
    """A row for each question."""
    for question, result in zip(questions, model.study.results(questions), strict=True):
        row = {key: getattr(question, key) for key in ("source", "target", "given")}
        row |= {
            "measure": question.measure.name,
            "n": model.study.cells.n,
            "debiased": result.debiased,
        }
        yield (
            row | result.noted(_coded_covariates(model, question), model.where_zero(question)).row()
        )


def edge_rows(model: PathModel) -> Iterator[Row]:
    """A row for each edge."""
    return answer_rows(model, list(model.edges.values()))


def _coded_covariates(model: PathModel, question: Question) -> Notes:
    """Point out covariates that are adjusted for linearly, yet might be codes of categories."""
    cells = model.study.cells
    variables = [cells.variables[n] for n in question.adjusted(cells) if n in model.spec.covariates]
    coded = [
        v.name for v in variables if v.basis in ("numbers", "codes") and 2 < len(v.levels) <= 20
    ]
    return note("coded_covariate", names=coded) if coded else ()


def edges(analysis: Analysis) -> pd.DataFrame:
    """The partial association of each edge."""
    return analysis.table(edge_rows, EDGE_COLUMNS, once=True)


def raw(analysis: Analysis, pairs: Sequence[Edge] | None = None) -> pd.DataFrame:
    """The association of each pair, with no control but the covariates."""
    chosen = pairs or analysis.spec.dag.pairs()
    return analysis.table(
        lambda model: answer_rows(model, [model.question(*pair) for pair in chosen]),
        same("source", "target") | ESTIMATES,
        once=True,
    )


def covariance(analysis: Analysis, measure: str | None = None) -> pd.DataFrame:
    """The covariance of the edges' estimates, labelled by source and target."""
    models, grouped = analysis.only(measure).models, analysis.spec.by is not None
    labels = [(model.group, *edge) for model in models for edge in model.edges]
    index = pd.MultiIndex.from_tuples(labels, names=["group", "source", "target"])
    index = index if grouped else index.droplevel("group")
    if not labels:
        return pd.DataFrame(index=index, columns=index, dtype=float)
    joints = [
        joint_of_groups(sample, sample.models) if grouped else sample.models[0].joint
        for sample in analysis.only(measure).samples
    ]
    missing = np.isnan(np.sum([[result.std_error for result in j.results] for j in joints], 0))
    total = total_covariance([j.values for j in joints], [j.covariance for j in joints])
    matrix = np.where(missing | missing[:, None], np.nan, total)
    return pd.DataFrame(matrix, index=index, columns=index)


def _correlated_pairs(model: PathModel) -> list[Question]:
    asked = (model.given_parents(*pair) for pair in model.dag.correlated)
    return [replace(q, measure=MEASURES.get(q.measure.undirected, q.measure)) for q in asked]


def correlated(analysis: Analysis) -> pd.DataFrame:
    """Each such pair's association, given the parents of both."""
    return analysis.table(lambda model: answer_rows(model, _correlated_pairs(model)), EDGE_COLUMNS)
