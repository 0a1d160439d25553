"""How much of a target several sources explain together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel, Study
from pathcat.basics.arrays import Name, Row
from pathcat.errors import LimitError
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.result import Procedure, Result
from pathcat.inference.single.classical import f_test
from pathcat.measures import MEASURES, MULTIPLE
from pathcat.notes import note

_PERFECT_FIT = 1 - 1e-12  # An R² of 1 but for rounding. It leaves no residual for an F test.


def explained(analysis: Analysis) -> pd.DataFrame:
    """Return each target's multiple association with its parents, by an index that suits them."""

    def rows(model: PathModel) -> Iterator[Row]:
        n_roots = len(model.dag.roots)
        for target in model.dag.variables[n_roots:]:
            parents = model.dag.parents(target)
            index = MULTIPLE[model.measure.multiple_measure]
            question = Question(index, parents[0], target, model.spec.covariates, parents[1:])
            if index.needs_order and not _suits_ordered_index(model, parents, target):
                question = question.with_unsigned_measure(model.study.cells)
            question = question.resolved(model.study.cells)
            try:
                result = multiple_result(model.study, question)
            except LimitError as error:
                result = Result(notes=note("past_limit", why=str(error)))
            labels = {"target": target, "sources": parents, "index": question.measure.name}
            yield labels | result.row()

    return analysis.table(rows, same("target", "sources", "index") | ESTIMATES)


def _suits_ordered_index(model: PathModel, sources: Sequence[Name], target: Name) -> bool:
    """Whether all have an order, and no covariate asks for a working model, which tau has."""
    if model.study.settings.adjustment.refits and model.spec.covariates:
        return False
    if model.measure.is_auto:
        measures = (model.question(source, target).measure for source in sources)
        if not all(measure.signed for measure in measures):
            return False
    variables = model.study.cells.variables
    return all(variables[name].ordered for name in (*sources, target))


def multiple_result(study: Study, question: Question) -> Result:
    """Answer a question with several sources, adding the test that an ordered index lacks.

    If the test does not reject zero, a debiased interval is made to reach it.
    """
    result = _with_test(study, question)
    is_debiased_index = question.measure.is_index and result.interval is Procedure.DEBIASED
    alpha = 1 - study.settings.options.confidence
    if is_debiased_index and result.p_value >= alpha:
        return replace(result, conf_low=0.0)
    return result


def _with_test(study: Study, question: Question) -> Result:
    """Answer the question. R² gets its F test where that holds, and other ordered indices another.

    An index is zero only if each source's own association is. So with k sources, the other test's
    p-value is k times the smallest of theirs (Bonferroni).
    """
    (result,) = study.results([question])
    is_untested = np.isnan(result.p_value) and np.isfinite(result.conf_low)
    if not is_untested or not question.measure.needs_order:
        return result

    n_sources = len(question.sources)
    is_linear = question.measure.adjusts_linearly
    if is_linear and study.cells.design is None and result.estimate < _PERFECT_FIT:
        return replace(result, p_value=f_test(study.measured(question)), test_df=n_sources)

    measure = MEASURES["pearson" if is_linear else "somers_d"]
    singles = [
        Question(measure, source, question.target, question.given) for source in question.sources
    ]
    smallest_p = np.fmin.reduce([single.unfloored_p for single in study.results(singles)])
    p_value = float(np.minimum(n_sources * smallest_p, 1))
    result = replace(result, p_value=p_value, test_df=n_sources)
    if np.isnan(smallest_p):
        return result.noted(note("too_few_for_test"))
    return result
