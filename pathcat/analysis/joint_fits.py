"""The joint fits behind an analysis, or beside one whose latent variables were drawn."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pathcat.analysis.analysis import Analysis
from pathcat.basics.arrays import Ints, Name
from pathcat.data.cells import Cells
from pathcat.data.request import DataRequest
from pathcat.data.tallying.answers import without_unused_levels
from pathcat.errors import DataError, PathcatError
from pathcat.graph import Dag
from pathcat.inference.variance.covariance import why_no_errors
from pathcat.notes import Notes, note, worded
from pathcat.structure.columns import MOST_VALUES_IF_ORDERED
from pathcat.structure.dag_script import DagScript
from pathcat.structure.joint_fit import JointFit, groups_of
from pathcat.structure.options import FIML, MLR, WLSMV, JointOptions

# If a smaller share of the people gave every answer, "fiml" keeps the rest. A judgement, and the
# share below which the summary advises imputing.
_FEW_COMPLETE = 0.8
_ENOUGH_COMPLETE = 80  # A judgement. The item check's study has about 110 of 200 people complete.


class _Beside(NamedTuple):
    """The `fits` beside an analysis, with `notes` on how they were made, or on why none was."""

    fits: list[JointFit]
    notes: Notes


def joint_fits(analysis: Analysis) -> list[JointFit]:
    """Return the joint fit of each sample, or else the one beside a fit with latent variables.

    That is fitted to the answers as they were given, so there are several only if the data were
    imputed elsewhere. If the list is empty, `why_no_joint_fit` says why.
    """
    if analysis.spec.joint is None:
        return _beside(analysis).fits
    return [sample.joint_fit for sample in analysis.samples if sample.joint_fit is not None]


def why_no_joint_fit(analysis: Analysis) -> Notes:
    """Return a note on why a fit with latent variables has no joint model; else no notes."""
    return () if joint_fits(analysis) else _beside(analysis).notes


def joint_fit_remarks(analysis: Analysis) -> Notes:
    """Return notes on how the joint model beside a fit differs from it: in people, or in edges."""
    return _beside(analysis).notes if joint_fits(analysis) else ()


def fits_for_check(analysis: Analysis) -> list[JointFit]:
    """Return the joint fits on which the items are checked.

    "fiml" takes ordered items for numbers, and those that are skewed alike then seem to share an
    error. So where it was not asked for, the people who gave every answer serve if they can.
    """
    fits = joint_fits(analysis)
    if analysis.spec.joint is not None or not fits:
        return fits
    if not fits[0].options.estimator.keeps_incomplete:
        return fits
    of_complete = _fitted(analysis, may_keep_incomplete=False).fits
    if not of_complete or not of_complete[0].options.estimator.takes_ordered:
        return fits
    return of_complete if of_complete[0].cells.n >= _ENOUGH_COMPLETE else fits


def _beside(analysis: Analysis) -> _Beside:
    if analysis.spec.joint is not None or not analysis.tally.request.latent:
        return _Beside([], ())
    return analysis.remembered("joint fits", lambda: _fitted(analysis))


def _fitted(analysis: Analysis, may_keep_incomplete: bool = True) -> _Beside:
    if not analysis.answers:
        return _Beside([], note("items_not_stored"))
    script = _script(analysis)
    try:
        fits = [
            _fit(analysis, script, answers, may_keep_incomplete) for answers in analysis.answers
        ]
        has_converged = all(fit.solution.has_converged for fit in fits)
    except PathcatError as error:
        return _Beside([], note("no_joint_model", why=_cause(error, analysis.spec.covariates)))
    except np.linalg.LinAlgError:
        has_converged = False
    if not has_converged:
        return _Beside([], note("no_joint_model", why="It did not converge"))

    notes: Notes = ()
    if script.are_left_free:
        notes += note("edges_left_free")
    if fits[0].options.estimator.keeps_incomplete:
        notes += note("joint_model_keeps_gaps")
    n_all = analysis.answers[0].n
    if fits[0].cells.n < n_all:
        notes += note("joint_model_on_fewer", n=fits[0].cells.n, n_all=n_all)
    return _Beside(fits, notes)


def _cause(error: PathcatError, covariates: Sequence[Name]) -> str:
    """Return an error's first sentence, since the remedy that follows is for a joint fit.

    A covariate's level is left unnamed, as it could identify someone.
    """
    text = str(error)
    for name in covariates:
        text = re.sub(rf"(?<={re.escape(str(name))}\[).*?(?=\]['\"])", "a level", text)
    cause, _, _ = text.partition(". ")
    return cause.removesuffix(".")


def _script(analysis: Analysis) -> DagScript:
    """Write the model linearly. Only a product of observed roots can be a column of it."""
    spec = analysis.spec
    request = analysis.tally.request
    dag = spec.dag
    multiplied = {name for (source, _), other in dag.multiplied for name in (source, other)}
    are_columns = bool(dag.products) and multiplied <= set(dag.roots) - set(request.latent)
    if not are_columns:
        dag = dag.without_products
    graph = dag.graph.copy()
    names = [*dag.variables, *spec.covariates]
    graph.graph["latent"] = _latent_behind(names, request)
    graph.graph["pruned"] = {edge: None for edge in dag.pruned if set(edge) <= set(names)}

    variables = analysis.answers[0].variables
    nominal = [name for name in names if name in variables and not variables[name].is_quantity]
    return DagScript(Dag(graph), spec.covariates, nominal, bool(multiplied) and not are_columns)


def _latent_behind(names: Sequence[Name], request: DataRequest) -> dict[Name, list[Name]]:
    """Return the entries of each latent variable, but for one that is only auxiliary."""
    return {
        scale.name: list(scale.entries)
        for scale in request.scales
        if scale.is_latent and (scale.name in names or scale.name not in request.auxiliary)
    }


def _fit(
    analysis: Analysis, script: DagScript, answers: Cells, may_keep_incomplete: bool
) -> JointFit:
    """Choose the estimator, and the people whom it can use."""
    no_errors = why_no_errors(answers)
    if no_errors:
        raise DataError(worded(no_errors))
    by = analysis.spec.by
    observed = [name for name in script.observed if name not in script.dag.products]
    responses = [name for name in observed if name not in script.exogenous]
    needed = [name for name in observed if name in script.exogenous]
    is_usable = _n_answered(answers, needed) == len(needed)
    is_usable &= _n_answered(answers, responses) > 0
    absent = []
    if by is not None:
        absent = [group for group in answers.levels[by] if group not in analysis.groups]
        fitted = [code for code, group in enumerate(answers.levels[by]) if group not in absent]
        is_usable &= np.isin(answers.codes[by], fitted)
    is_complete = is_usable & (_n_answered(answers, responses) == len(responses))

    ordered = [name for name in responses if len(answers.levels[name]) <= MOST_VALUES_IF_ORDERED]
    loses_many = answers.count @ is_complete < _FEW_COMPLETE * (answers.count @ is_usable)
    if loses_many and may_keep_incomplete:
        options = JointOptions(FIML)
    elif any(name in script.indicators for name in ordered):
        options = JointOptions(WLSMV, tuple(ordered))
    else:
        options = JointOptions(MLR)
    cells = answers.subset(is_usable if options.estimator.keeps_incomplete else is_complete)
    if len(cells) == 0:
        raise DataError("Nobody gave all the answers that it needs.")
    for name, (first, second) in script.dag.products.items():
        cells = cells.with_numeric_variable(name, cells.column(*first) * cells.column(*second))
    cells = without_unused_levels(cells, observed)
    return JointFit(script, options, cells, groups_of(cells, by, absent))


def _n_answered(answers: Cells, names: Sequence[Name]) -> Ints:
    """Count, in each cell, those of these variables that have a value."""
    total = np.zeros(len(answers), dtype=int)
    for name in names:
        total += answers.codes[name] < len(answers.variables[name].levels)
    return total
