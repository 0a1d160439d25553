"""Split a raw association exactly: into its paths, and what is spurious, unanalysed or left.

See "Exact shares" in docs/formulas.md. A *part* is one term of that sum, on the measure's own
scale. The parts come in this order: each listed path, and then those of PARTS.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, MethodSettings, PathModel, Study
from pathcat.basics.arrays import Floats, Name, Row
from pathcat.basics.threads import threads_for
from pathcat.errors import PathcatError
from pathcat.graph.expressions import EFFECTS
from pathcat.imputation.columns import ESTIMATES, filled_by_another, proportion, same
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.derived.parameters import Parameter
from pathcat.inference.derived.proportions import CLEAR_OF_ZERO
from pathcat.inference.result import Result
from pathcat.logits.predictors import contrasts
from pathcat.measures import MEASURES, Measure
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.measures.share_scores import product_of_margins
from pathcat.notes import Notes, note, worded
from pathcat.tables.decomposition import check_direction
from pathcat.tables.effects import NO_PATH
from pathcat.tables.same_estimate import twin_of
from pathcat.tables.shares import level_effects
from pathcat.tables.shares.path_tables import PathTables, Tables
from pathcat.tables.shares.plan import Plan, Routes

_NONCAUSAL = ("spurious", "unanalysed", "residual")
PARTS = (*EFFECTS, *_NONCAUSAL)
COLUMNS = (
    same("source", "target", "effect", "path")
    | ESTIMATES
    | proportion("share")
    | filled_by_another("share_low", "share_high")
)
_MUCH_BIAS = 1 / 4  # A part gets a note if more of it than this is bias. A judgement.
_CLEAR_IN_ERRORS = 3  # The number of standard errors whose p-value is CLEAR_OF_ZERO.
_ROUNDING = 1e-12  # A part that is nearer than this to the raw association is all of it.
_ALL_ACCOUNTED = replace(NO_PATH, notes=note("all_accounted"))


class _Part(NamedTuple):
    """A part's estimate, and the columns of its share of the total effect, if it has one."""

    result: Result
    share: Row


def shares(analysis: Analysis, source: Name, target: Name) -> pd.DataFrame:
    """Return the parts of the pair's raw measure, and then that measure itself, in each model."""
    check_direction(analysis.spec.dag, source, target)
    reasons = [why_no_shares(model.question(source, target).measure) for model in analysis.models]
    if all(reasons):
        raise PathcatError(worded(reasons[0]))
    plan = Plan(analysis.spec, analysis.tally.cells, (source, target), whole_association=True)
    with threads_for(len(analysis.tally.cells)):
        return analysis.table(lambda model: _rows(model, plan), COLUMNS, once=True)


def why_no_shares(measure: Measure) -> Notes:
    """Say why a measure cannot be split, if that is so."""
    if measure.loss is Loss.GUESSES:
        return note("no_shares_of_modes")
    if not measure.share_scores:
        instead = "somers_d" if measure.signed else "gk_tau"
        return note("no_shares", measure=measure, instead=instead)
    return ()


def has_shares(analysis: Analysis) -> bool:
    """Whether any measure can split the main pair."""
    pair = analysis.spec.dag.main_pair
    if pair is None:
        return False
    return any(model.question(*pair).measure.share_scores for model in analysis.models)


def splittable(table: pd.DataFrame) -> pd.DataFrame:
    """Return a new table of the rows whose measures have shares."""
    can_split = [bool(MEASURES[name].share_scores) for name in table.measure]
    return table[can_split].reset_index(drop=True)


def _kinds(routes: Routes) -> list[str]:
    """Return what the column "effect" says of each part."""
    return ["path"] * len(routes) + list(PARTS)


def _rows(model: PathModel, plan: Plan) -> Iterator[Row]:
    routes, unlisted = plan.routes()
    tables = PathTables(plan, model.study)
    # The raw association is that of the bands. It has no controls, as covariates count as causes.
    settings = MethodSettings(model.study.settings.options)
    banded = Study(tables.cells, settings, is_banded=True)
    question = replace(model.question(plan.source, plan.target), given=())
    (raw,) = banded.results([question])

    kinds = _kinds(routes)
    problem = why_no_shares(question.measure)
    if not problem and np.isnan(raw.estimate):
        problem = raw.notes
    if problem:
        parts = [_Part(Result(notes=problem), {}) for _ in kinds]
    else:
        parts = list(_parts(tables, banded, question, routes))
        parts = _as_in_other_tables(model, plan, routes, parts)
    if plan.covariates:
        raw = raw.noted(note("raw_holds_nothing"))
    kinds.append("raw")
    parts.append(_Part(raw, {}))

    for index, (kind, (result, share)) in enumerate(zip(kinds, parts, strict=True)):
        if kind in EFFECTS:
            result = result.noted(unlisted)
        yield {
            "measure": question.measure.name,
            "source": plan.source,
            "target": plan.target,
            "effect": kind,
            "path": routes[index] if kind == "path" else (),
            **result.noted(plan.banding.notes).row(),
            **share,
        }


def _as_in_other_tables(
    model: PathModel, plan: Plan, routes: Routes, parts: list[_Part]
) -> list[_Part]:
    """Give each part that is also a level effect, as between binary variables, its test there."""
    pair = (plan.source, plan.target)
    if not plan.is_binary or plan.lacks("total") or not model.tests_estimates_once:
        return parts
    of_paths = Plan(model.spec, model.study.whole, pair, whole_association=False)
    known = defaultdict(list)
    for row in level_effects.rows_of(model, of_paths, reference=0):
        known[row["effect"], row["path"]].append(row["result"])
    names = [("path", route) for route in routes] + [(effect, ()) for effect in PARTS]
    return [
        _Part(twin_of(result, known[name]) or result, share)
        for name, (result, share) in zip(names, parts, strict=True)
    ]


def _add_raw_table(tables: PathTables, banded: Study, question: Question) -> None:
    """Add two parameters: the joint table J as proportions, and the measure's denominator."""
    measure = question.measure
    table = banded.tabulate(question).table
    shape = (len(table.source.scores), len(table.target.scores))
    entry_of_cell = np.ravel_multi_index((table.source.codes, table.target.codes), shape)
    is_in_entry = np.arange(np.prod(shape))[:, None] == entry_of_cell  # (entries of J, cells)

    def joint(weights: Floats) -> Floats:
        """Map (sets, cells) to (sets, source levels, target levels)."""
        proportions = weights @ is_in_entry.T / weights.sum(axis=1, keepdims=True)
        return proportions.reshape(-1, *shape)

    def joint_influence(weight: Floats) -> Floats:
        return is_in_entry / weight.sum()

    def denominator(weights: Floats) -> Floats:
        return measure.denominator(table.reweighted(weights)).value

    def denominator_influence(weight: Floats) -> Floats:
        return np.array([measure.denominator(table).influence])

    key = (question.source, question.target, shape)
    ends = {question.source, question.target}
    margin = tables.cells.groups([question.source, question.target])
    tables.parameters["joint"] = Parameter(key, ends, margin, table.weight, joint, joint_influence)
    tables.parameters["denominator"] = Parameter(
        (*key, measure.name), ends, margin, table.weight, denominator, denominator_influence
    )


def _outputs(tables: PathTables, banded: Study, question: Question, routes: Routes) -> Outputs:
    """Write the parts as a function of the tables, from tables to (sets, parts).

    The raw measure is Σ S ∘ (J - F), where J - F is the covariance of the two sets of indicators
    and S holds the measure's scores over its denominator. Each part is Σ S ∘ (its piece of J - F).
    A causal piece is V T, for the source's variance V and a path's or an effect's table T. The
    residual is raw - total - spurious - unanalysed. All of it is done in contrasts.
    """
    tables.add_covariances()
    _add_raw_table(tables, banded, question)
    plan = tables.plan
    scores_of = question.measure.share_scores
    source_basis = contrasts(plan.n_levels(plan.source))
    target_basis = contrasts(plan.n_levels(plan.target))

    def in_contrasts(by_level: Floats) -> Floats:
        return source_basis @ by_level @ target_basis.T

    def parts(values: Tables) -> Floats:
        assert scores_of is not None
        joint = values["joint"]
        scores = in_contrasts(scores_of(joint)) / values["denominator"][..., None]
        # V is symmetric, so Σ S ∘ (V T) = Σ (V S) ∘ T, which takes one product for all the T.
        causal_scores = values["covariance", plan.source, plan.source] @ scores
        causal = [_scored(causal_scores, table) for table in tables.effects(values, routes)]
        spurious, unanalysed = (_scored(scores, piece) for piece in tables.noncausal(values))
        raw = _scored(scores, in_contrasts(joint - product_of_margins(joint)))
        total = causal[-1]
        residual = raw - total - (spurious + unanalysed)
        return np.array([*causal, spurious, unanalysed, residual]).T

    return tables.outputs(parts, biased=not question.measure.signed)


def _scored(scores: Floats, table: Floats) -> Floats:
    """Return Σ scores ∘ table in each set, from (sets, rows, columns) to (sets,)."""
    return (scores * table).sum(axis=(1, 2))


def _parts(
    tables: PathTables, banded: Study, question: Question, routes: Routes
) -> Iterator[_Part]:
    """Yield each part. A causal one has its share of the total effect, unless that is zero."""
    plan = tables.plan
    kinds = _kinds(routes)
    outputs = _outputs(tables, banded, question, routes)
    results = _results(tables, outputs, banded, question, routes)
    is_undetermined = tables.undetermined(outputs)
    values = np.where(is_undetermined, np.nan, outputs.estimates)

    direct, indirect, total = (kinds.index(effect) for effect in EFFECTS)  # Their indices.
    has_total = values[total] != 0 and not np.isnan(values[total])
    unsteady = _unsteady_note(results[total], values[total] - outputs.bias[total], outputs)
    for index, (kind, result) in enumerate(zip(kinds, results, strict=True)):
        if is_undetermined[index]:
            yield _Part(Result(notes=tables.collinear_note), {})
            continue

        is_exactly_zero = result.estimate == 0 and result.std_error == 0
        if plan.lacks(kind) or (kind in _NONCAUSAL and is_exactly_zero):
            result = _ALL_ACCOUNTED if kind == "residual" else NO_PATH
        elif abs(outputs.bias[index]) > _MUCH_BIAS * abs(result.estimate):
            allows_for_bias = outputs.options.way.calibrates
            result = result.noted(note("biased_share" if allows_for_bias else "biased_wald_share"))

        if kind in _NONCAUSAL or not has_total:
            yield _Part(result, {})
        elif kind == "total":
            yield _Part(result.noted(unsteady), {"share": 1.0, "share_low": 1.0, "share_high": 1.0})
        else:
            result = result.noted(unsteady)
            if values[index] / values[total] < 0 or values[direct] * values[indirect] < 0:
                result = result.noted(note("opposed_parts"))
            yield _Part(result, outputs.proportion(index, total).row("share"))


def _results(
    tables: PathTables, outputs: Outputs, banded: Study, question: Question, routes: Routes
) -> Sequence[Result]:
    """Return each part's test and interval, with notes on sparse tables and coarse bands."""
    plan = tables.plan
    results = outputs.results(plan.widening(tables.cells), tables.degrees_of_freedom())
    sparse = tables.sparse_note()
    results = [result.noted(sparse) if result.std_error > 0 else result for result in results]
    if plan.finer is not None:
        finer = _outputs(PathTables(plan.finer, tables.study), banded, question, routes)
        results = plan.note_coarse_bands(results, finer.estimates)

    # A part that is the whole raw association has that one's sharper test, and its notes.
    (raw,) = banded.results([question])
    for index, result in enumerate(results):
        if result.estimate != 0 and abs(result.estimate - raw.estimate) < _ROUNDING:
            results[index] = replace(raw, estimate=result.estimate)
    return results


def _unsteady_note(total: Result, debiased: float, outputs: Outputs) -> Notes:
    """Say so if the total effect is too near zero, by its p-value and its errors, to divide by."""
    is_far_from_zero = abs(debiased) > _CLEAR_IN_ERRORS * total.std_error
    if total.unfloored_p > CLEAR_OF_ZERO and not is_far_from_zero:
        is_significant = total.unfloored_p < 1 - outputs.options.confidence
        return note("unsteady_shares" if is_significant else "total_near_zero")
    return ()
