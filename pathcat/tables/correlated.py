"""Pairs whose remaining association the model leaves unexplained."""

from dataclasses import replace

import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis.analysis import Analysis
from pathcat.analysis.path_model import PathModel
from pathcat.measures import MEASURES
from pathcat.tables.edges import EDGE_COLUMNS, answer_rows


def _questions(model: PathModel) -> list[Question]:
    asked = (model.given_parents(*pair) for pair in model.dag.correlated)
    return [replace(q, measure=MEASURES.get(q.measure.undirected, q.measure)) for q in asked]


def correlated(analysis: Analysis) -> pd.DataFrame:
    """Each such pair's association, given the parents of both."""
    return analysis.table(lambda model: answer_rows(model, _questions(model)), EDGE_COLUMNS)
