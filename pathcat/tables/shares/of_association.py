"""Split a raw association exactly: into its paths, and what is spurious, unanalysed or left."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, MethodSettings, PathModel, Study
from pathcat.basics.arrays import Floats, Name, Row
from pathcat.basics.threads import threads_for
from pathcat.errors import PathcatError
from pathcat.graph.expressions import EFFECTS
from pathcat.imputation.columns import ESTIMATES, along, proportion, same
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.derived.parameters import Parameter
from pathcat.inference.derived.proportions import CLEAR_OF_ZERO
from pathcat.inference.result import Result
from pathcat.logits.predictors import contrasts
from pathcat.measures import MEASURES, Measure
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.measures.share_scores import independent
from pathcat.notes import Notes, note, worded
from pathcat.tables.decomposition import check_direction
from pathcat.tables.effects import NO_PATH
from pathcat.tables.shares.path_tables import PathTables, Plan, Routes, Tables

PARTS = (*EFFECTS, "spurious", "unanalysed", "residual")
_SHARE = proportion("share") | along("share_low", "share_high")
COLUMNS = same("source", "target", "effect", "path") | ESTIMATES | _SHARE
_MUCH_BIAS = 1 / 4
_ALL_ACCOUNTED = replace(NO_PATH, notes=note("all_accounted"))


def why_no_shares(measure: Measure) -> Notes:
    """Why a measure cannot be split, if that is so."""
    if measure.loss is Loss.GUESSES:
        return note("no_shares_of_modes")
    instead = "somers_d" if measure.signed else "gk_tau"
    return note("no_shares", measure=measure, instead=instead) * (not measure.share_scores)


def shares(analysis: Analysis, source: Name, target: Name) -> pd.DataFrame:
    """The parts of the pair's raw measure, in each model."""
    check_direction(analysis.spec.dag, source, target)
    reasons = [why_no_shares(model.question(source, target).measure) for model in analysis.models]
    if all(reasons):
        raise PathcatError(worded(reasons[0]))
    plan = Plan(analysis.spec, analysis.tally.cells, (source, target), whole_association=True)
    with threads_for(len(analysis.tally.cells)):
        return analysis.table(lambda model: _rows(model, plan), COLUMNS, once=True)


def has_shares(analysis: Analysis) -> bool:
    """Whether any measure can split the main pair."""
    pair = analysis.spec.dag.main_pair
    return bool(pair and any(m.question(*pair).measure.share_scores for m in analysis.models))


def splittable(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the measures that have shares."""
    return table[[bool(MEASURES[name].share_scores) for name in table.measure]].reset_index(
        drop=True
    )


def _rows(model: PathModel, plan: Plan) -> Iterator[Row]:
    routes, unlisted = plan.routes()
    question = replace(model.question(plan.source, plan.target), given=())
    tables = PathTables(plan, model.study)
    study = Study(tables.cells, MethodSettings(model.study.settings.options))
    (raw,) = study.results([question])
    kinds = [*["path"] * len(routes), *PARTS]
    if problem := why_no_shares(question.measure) or (raw.notes if np.isnan(raw.estimate) else ()):
        found: list[tuple[Result, Row]] = [(Result(notes=problem), {})] * len(kinds)
    else:
        finer = PathTables(plan.finer, model.study) if plan.finer else None
        found = list(_parts(tables, study, question, routes, finer))
    found.append((raw.noted(note("raw_holds_nothing") * bool(plan.covariates)), {}))
    names = {"measure": question.measure.name, "source": plan.source, "target": plan.target}
    for at, (kind, (result, share)) in enumerate(zip([*kinds, "raw"], found, strict=True)):
        result = result.noted(unlisted * (kind in EFFECTS), plan.banding.notes)
        path = routes[at] if kind == "path" else ()
        yield names | {"effect": kind, "path": path} | result.row() | share


def _add_raw_table(tables: PathTables, study: Study, question: Question) -> None:
    """Add the joint table as proportions, and the measure's denominator."""
    data, measure = study.tabulate(question), question.measure
    table, margin = data.table, tables.cells.groups([question.source, question.target])
    shape = (len(table.source.scores), len(table.target.scores))
    places = np.arange(np.prod(shape))[:, None] == np.ravel_multi_index(
        (table.source.codes, table.target.codes), shape
    )

    key, ends = (question.source, question.target, shape), {question.source, question.target}

    def joint(weights: Floats) -> Floats:
        return (weights @ places.T / weights.sum(axis=1, keepdims=True)).reshape(-1, *shape)

    part = partial(Parameter, variables=ends, margin=margin, weight=table.weight)
    tables.parts["joint"] = part(key, under=joint, influence=lambda w: places / w.sum())
    tables.parts["denominator"] = part(
        (*key, measure.name),
        under=lambda weights: measure.denominator(table.reweighted(weights)).value,
        influence=lambda _: np.array([measure.denominator(table).influence]),
    )


def _outputs(tables: PathTables, study: Study, question: Question, routes: Routes) -> Outputs:
    tables.add_covariances()
    _add_raw_table(tables, study, question)
    measure = question.measure
    plan, scores = tables.plan, measure.share_scores
    rows, columns = (contrasts(plan.width[name] + 1) for name in (plan.source, plan.target))

    def parts(found: Tables) -> Floats:
        assert scores is not None
        joint, variance = found["joint"], found["covariance", plan.source, plan.source]
        weights = rows @ scores(joint) @ columns.T / found["denominator"][..., None]
        on_tables = variance @ weights
        causal = [(on_tables * table).sum(axis=(1, 2)) for table in tables.effects(found, routes)]
        raw = rows @ (joint - independent(joint)) @ columns.T
        *others, whole = (
            (weights * part).sum(axis=(1, 2)) for part in (*tables.noncausal(found), raw)
        )
        return np.array([*causal, *others, whole - causal[-1] - sum(others)]).T

    return tables.outputs(parts, biased=not measure.signed)


def _parts(
    tables: PathTables, study: Study, question: Question, routes: Routes, finer: PathTables | None
) -> Iterator[tuple[Result, Row]]:
    """Each part's result, and its share of the total if it is a part of that."""
    plan, kinds, (raw,) = tables.plan, [*["path"] * len(routes), *PARTS], study.results([question])
    outputs = _outputs(tables, study, question, routes)
    results = outputs.results(plan.widening(tables.cells), tables.degrees_of_freedom())
    coarse = plan.coarse_notes(
        results, _outputs(finer, study, question, routes).estimates if finer else None
    )
    sparse = tables.sparse_note()
    # A part that is the whole raw association has its sharper test.
    results = [
        replace(raw, estimate=one.estimate)
        if one.estimate and abs(one.estimate - raw.estimate) < 1e-12
        else one.noted(sparse * (one.std_error > 0), notes)
        for one, notes in zip(results, coarse, strict=True)
    ]
    is_unknown = tables.undetermined(outputs)
    values, total = np.where(is_unknown, np.nan, outputs.estimates), kinds.index("total")
    is_vague = results[total].sharpest_p > CLEAR_OF_ZERO and not (
        abs(values[total] - outputs.bias[total]) > 3 * results[total].std_error
    )
    is_found = results[total].sharpest_p < 1 - outputs.options.confidence
    vague = note("unsteady_shares" if is_found else "total_near_zero")
    for at, (kind, result) in enumerate(zip(kinds, results, strict=True)):
        if is_unknown[at]:
            yield Result(notes=tables.collinear_note), {}
            continue
        if plan.lacks(kind) or (at > total and result.estimate == 0 and result.std_error == 0):
            result = _ALL_ACCOUNTED if kind == "residual" else NO_PATH
        elif abs(outputs.bias[at]) > _MUCH_BIAS * abs(result.estimate):
            result = result.noted(
                note("biased_share" if outputs.options.way.calibrates else "biased_wald_share")
            )
        if at > total or not values[total] or np.isnan(values[total]):
            yield result, {}
            continue
        share = values[at] / values[total]
        whole = {"share": 1.0, "share_low": 1.0, "share_high": 1.0}
        is_opposed = at < total and (share < 0 or values[total - 2] * values[total - 1] < 0)
        yield (
            result.noted(vague * bool(is_vague), note("opposed_parts") * bool(is_opposed)),
            whole if at == total else outputs.proportion(at, total).row("share"),
        )
