"""For each edge, the correlation of hidden causes that would explain it away.

See "Counterfactual effects" in docs/formulas.md, on hidden causes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pathcat.adjustments.modelling import chosen_controls, past_limits, people_of
from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Floats, Name, Row, bands
from pathcat.basics.threads import threads_for
from pathcat.data.cells import Cells
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import fisher_z
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import covariance, why_no_errors
from pathcat.logits import predictors
from pathcat.logits.copula import fit_tied
from pathcat.logits.likelihoods import Cumulative
from pathcat.logits.newton import NoConvergenceError, fit
from pathcat.logits.terms import Terms
from pathcat.measures import MEASURES
from pathcat.notes import note

COLUMNS = same("source", "target") | ESTIMATES
_RENAMED = {"estimate": "rho", "conf_low": "rho_low", "conf_high": "rho_high"}
_MOST_LEVELS = 10  # An end with more is cut into bands, which keeps the fit quick. A judgement.


def robustness(analysis: Analysis) -> pd.DataFrame:
    """Return the correlation of errors that fits best once each edge is taken out."""

    def rows(model: PathModel) -> Iterator[Row]:
        for (source, target), question in model.edges.items():
            yield {"source": source, "target": target} | _rho(model, question).row()

    table = analysis.only(None).table(rows, COLUMNS).rename(columns=_RENAMED)
    return table.drop(columns=["measure", "std_error", "statistic", "p_value"])


def _rho(model: PathModel, edge: Question) -> Result:
    """Estimate the correlation rho of the errors of an edge's two ends, or say why there is none.

    Under a linear measure it is the partial correlation. Otherwise it is tanh(z), for the Fisher's
    z of a Gaussian copula, and its standard error is (1 - rho²) times that of z.
    """
    study = model.study
    ends = (edge.source, edge.target)
    nominal = [name for name in ends if not study.cells.variables[name].is_quantity]
    if nominal:
        return Result(notes=note("no_rho", names=nominal))
    if edge.measure.adjusts_linearly:
        (partial_correlation,) = study.results([replace(edge, measure=MEASURES["pearson"])])
        return partial_correlation

    # The source is modelled on its parents, and on those controls that it does not affect.
    affected = model.dag.descendants(edge.source)
    unaffected = [name for name in edge.given if name not in affected]
    source_controls = _distinct(*unaffected, *model.dag.parents(edge.source))
    all_controls = _distinct(*edge.given, *source_controls)
    cells, _ = study.cells.collapse(list(_distinct(*all_controls, *ends)))
    constant = [name for name in ends if np.ptp(cells.codes[name]) == 0]
    if constant:
        return Result(notes=note("constant_end", names=constant))
    problem = past_limits(replace(edge, measure=MEASURES["somers_d"], given=all_controls), cells)
    if problem:
        return Result(notes=problem)
    try:
        with threads_for(len(cells)):
            z = _fit_copula(cells, edge, source_controls)
    except NoConvergenceError:
        return Result(notes=note("no_convergence"))

    rho = math.tanh(z.value)
    no_errors = why_no_errors(cells)
    if no_errors:
        return Result(rho, notes=no_errors)
    z_variance = covariance(cells, [(z.influence, None)]).item()
    std_error = math.sqrt(z_variance) * (1 - rho**2)
    if std_error == 0:
        return Result(rho)
    return fisher_z(rho, std_error, study.settings.options, z.df)


def _distinct(*names: Name) -> tuple[Name, ...]:
    return tuple(dict.fromkeys(names))


class _FisherZ(NamedTuple):
    """artanh(rho), each cell's influence on it, (cells,), and the df of its variance."""

    value: float
    influence: Floats
    df: float


def _fit_copula(cells: Cells, edge: Question, source_controls: Sequence[Name]) -> _FisherZ:
    """Estimate Fisher's z of the correlation of the two ends' errors, in two steps.

    Each end gets a cumulative logit on its controls, so the target's has no term for the source.
    The target's is then fitted again with its error tied to the source's. With I the information of
    that fit, a cell's influence is the row of I⁻¹ for z times the cell's score, plus what the cell
    does to z through the source's coefficients.
    """
    people = people_of(cells)
    ends = []
    for name in (edge.source, edge.target):
        codes = bands(cells.codes[name], cells.count, _MOST_LEVELS)
        ends.append(predictors.end(name, codes, cells.count, is_ordered=True))

    controls = {}
    fits = {}
    for end, names in zip(ends, (source_controls, edge.given), strict=True):
        controls[end.name] = chosen_controls(names, ends, cells, people).controls
        terms = Terms(controls[end.name], (), people.n)
        sample = terms.sample(np.arange(len(cells)), end.codes, people.weight)
        fits[end.name] = fit(Cumulative, sample)
    source_fit = fits[edge.source]
    tied_fit = fit_tied(fits[edge.target].model, source_fit.model, rho=None)
    copula = tied_fit.model

    z_row = tied_fit.inverse[[copula.z_index]]  # (1, coefficients)
    (influence,) = copula.scores(z_row) + source_fit.influence(z_row @ copula.gradient_by_first())
    spent_df = people.spent_df(controls[edge.target], ends)
    influence *= people.inflation(controls[edge.target], spent_df) * people.n / cells.weight.sum()
    influence -= influence @ cells.weight / cells.weight.sum()
    df = max(degrees_of_freedom(cells) - spent_df, 1)
    return _FisherZ(float(copula.coefficients[copula.z_index]), influence, df)
