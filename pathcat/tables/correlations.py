"""The correlation of each two variables, and the HTMT of each two scales."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel, tidy
from pathcat.analysis.sample import Sample
from pathcat.basics.arrays import Floats, Name, Row, divide
from pathcat.basics.pairwise import pairwise_correlation
from pathcat.data.cells import Cells
from pathcat.imputation.columns import ESTIMATES, averaged, same
from pathcat.measures import MEASURES, Moments

COLUMNS = same("source", "target", "measure") | ESTIMATES | averaged("htmt")
# Exports hold the table up to so many pairs, and so many pairs times cells times samples. A pair
# costs about as much as 500 cells more. Judgements, for a page or two and about a second.
_MOST_PAIRS = 66
_CELLS_PER_PAIR = 500
_MOST_WORK = 300_000


def correlations(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each pair in each group, with not even the covariates held constant."""
    pairs = _pairs(analysis)

    def rows(sample: Sample) -> Iterator[Row]:
        first_of_kind: dict[tuple[Any, bool], PathModel] = {}
        for model in sample.models:
            first_of_kind.setdefault((model.group, _is_linear(model)), model)
        seen = set()
        for model in first_of_kind.values():
            questions = [_question(model, *pair) for pair in pairs]
            results = model.study.results([_as_elsewhere(model, each) for each in questions])
            for question, result in zip(questions, results, strict=True):
                if (model.group, question) in seen:  # Cramér's V, beside both r and tau-b.
                    continue
                seen.add((model.group, question))
                yield {
                    "group": model.group,
                    "source": question.source,
                    "target": question.target,
                    "measure": question.measure.name,
                    "htmt": _htmt_of_pair(sample, model, question.source, question.target),
                    **result.row(),
                }

    return tidy(analysis.pooled(rows, COLUMNS), [*analysis.spec.group_column, *COLUMNS])


def has_correlations(analysis: Analysis) -> bool:
    """Whether the table is short and quick enough to be made unasked."""
    n_pairs = len(_pairs(analysis))
    per_pair = len(analysis.tally.cells) + _CELLS_PER_PAIR * len(analysis.groups)
    work = n_pairs * per_pair * len(analysis.samples)
    way = analysis.settings.options.way
    is_quick = work <= _MOST_WORK and not (way.resamples or way.permutes)
    return 0 < n_pairs <= _MOST_PAIRS and is_quick


def _pairs(analysis: Analysis) -> list[tuple[Name, Name]]:
    return list(itertools.combinations(analysis.spec.dag.without_products.variables, 2))


def _is_linear(model: PathModel) -> bool:
    return model.measure.products is Moments


def _question(model: PathModel, source: Name, target: Name) -> Question:
    """Choose the measure. For Cramér's V a measurement is cut into bands."""
    variables = model.study.whole.variables
    has_order = variables[source].is_quantity and variables[target].is_quantity
    if model.spec.joint is not None or (has_order and _is_linear(model)):
        return Question(MEASURES["pearson"], source, target)
    if has_order:
        return Question(MEASURES["tau_b"], source, target)
    return Question(MEASURES["cramers_v"], source, target, uses_order=True)


def _as_elsewhere(model: PathModel, question: Question) -> Question:
    """With no control, r is beta. Ask it as the fit's other tables do, so that it has one test."""
    betas = [measure for measure in model.spec.measures if measure.name == "beta"]
    if betas and question.measure.name == "pearson" and model.spec.joint is None:
        return replace(question, measure=betas[0])
    return question


def _htmt_of_pair(sample: Sample, model: PathModel, source: Name, target: Name) -> float:
    """Return the HTMT in the model's group, or NaN unless each has two observed items of its own.

    An item that is on both tells nothing of how they differ, and is left out.
    """
    of_source = _items_in(sample, source)
    of_target = _items_in(sample, target)
    if of_source is None or of_target is None or of_source[0] is not of_target[0]:
        return np.nan
    cells, first = of_source
    _, second = of_target
    own_first = [item for item in first if item not in second]
    own_second = [item for item in second if item not in first]
    if min(len(own_first), len(own_second)) < 2:
        return np.nan

    weight = cells.weight
    by = model.spec.by
    if by is not None:
        weight = weight * (cells.codes[by] == cells.levels[by].index(model.group))
    scores = [
        np.append(cells.variables[item].scores, np.nan)[cells.codes[item]]
        for item in (*own_first, *own_second)
    ]
    return htmt(pairwise_correlation(np.array(scores), weight), len(own_first))


def _items_in(sample: Sample, name: Name) -> tuple[Cells, Sequence[Name]] | None:
    """Return the cells that hold a variable's items, and those items; or None if none do."""
    tally = sample.tally
    items = {scale.name: scale.items for scale in tally.scales}
    cells = tally.answers
    fit = sample.joint_fit
    if fit is not None and name in fit.script.items:
        items = fit.script.items
        if cells is None:
            cells = fit.cells
    if cells is None or name not in items or any(item in items for item in items[name]):
        return None
    return cells, items[name]


def htmt(matrix: Floats, n_first: int) -> float:
    """Return the heterotrait-monotrait ratio of two scales, from their items' correlations.

    It is the mean absolute correlation between the scales, over the geometric mean of the same
    within each. So it is no matter which items are reversed. The first scale has `n_first` items.
    """
    sizes = np.abs(matrix)
    between = sizes[:n_first, n_first:].mean()
    within = [
        block[np.triu_indices(len(block), 1)].mean()
        for block in (sizes[:n_first, :n_first], sizes[n_first:, n_first:])
    ]
    return float(divide(between, np.sqrt(within[0] * within[1]), np.nan))
