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
from pathcat.inference.result import How, Result
from pathcat.inference.single.classical import f_test
from pathcat.measures import MEASURES, MULTIPLE
from pathcat.notes import note


def multiple_result(study: Study, question: Question) -> Result:
    """Answer a question with several sources, adding the test that an ordered index lacks."""
    result = _tested(study, question)
    is_open = question.measure.is_index and result.interval is How.DEBIASED
    may_be_zero = is_open and result.p_value >= 1 - study.settings.options.confidence
    return replace(result, conf_low=0.0) if may_be_zero else result


def _tested(study: Study, question: Question) -> Result:
    (result,) = study.results([question])
    is_untested = np.isnan(result.p_value) and np.isfinite(result.conf_low)
    if not is_untested or not question.measure.needs_order:
        return result
    is_linear = question.measure.adjusts_linearly
    if is_linear and study.cells.design is None and result.estimate < 1 - 1e-12:
        return replace(
            result, p_value=f_test(study.measured(question)), test_df=len(question.sources)
        )
    # The index is zero only if each source's own association is, so test those (Bonferroni).
    single = MEASURES["pearson" if is_linear else "somers_d"]
    singles = [Question(single, name, question.target, question.given) for name in question.sources]
    smallest = np.fmin.reduce([found.sharpest_p for found in study.results(singles)])
    p_value = float(np.minimum(len(singles) * smallest, 1))
    why = note("too_few_for_test") * bool(np.isnan(smallest))
    return replace(result, p_value=p_value, test_df=len(singles)).noted(why)


def _suits_ranks(model: PathModel, names: Sequence[Name]) -> bool:
    """Whether all have an order, and no covariate asks for a working model, which tau has."""
    is_modelled = model.study.settings.adjustment.refits and model.spec.covariates
    questions = (model.question(name, names[-1]) for name in names[:-1])
    is_nominal = model.measure.is_auto and not all(q.measure.signed for q in questions)
    variables = model.study.cells.variables
    return all(variables[name].ordered for name in names) and not (is_modelled or is_nominal)


def explained(analysis: Analysis) -> pd.DataFrame:
    """For each target, the multiple association with its parents that suits the measure."""

    def rows(model: PathModel) -> Iterator[Row]:
        for target in model.dag.variables[len(model.dag.roots) :]:
            first, *others = parents = model.dag.parents(target)
            index = MULTIPLE[model.measure.index]
            if index.needs_order and not _suits_ranks(model, (*parents, target)):
                index = MULTIPLE["gk_tau"]
            question = Question(index, first, target, model.spec.covariates, tuple(others))
            try:
                result = multiple_result(model.study, question)
            except LimitError as error:
                result = Result(notes=note("past_limit", why=str(error)))
            yield {"target": target, "sources": parents, "index": index.name} | result.row()

    return analysis.table(rows, same("target", "sources", "index") | ESTIMATES)
