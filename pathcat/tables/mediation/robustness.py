"""For each edge, the correlation of hidden causes that would explain it away."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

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
from pathcat.logits.copula import tied
from pathcat.logits.likelihoods import Cumulative
from pathcat.logits.newton import NoConvergenceError, fit
from pathcat.logits.terms import Terms
from pathcat.measures import MEASURES
from pathcat.notes import note

COLUMNS = same("source", "target") | ESTIMATES
_NAMES = {"estimate": "rho", "conf_low": "rho_low", "conf_high": "rho_high"}
_MOST_LEVELS = 10


def robustness(analysis: Analysis) -> pd.DataFrame:
    """The correlation that fits best once each edge is taken out."""

    def rows(model: PathModel) -> Iterator[Row]:
        for (source, target), question in model.edges.items():
            yield {"source": source, "target": target} | _rho(model, question).row()

    table = analysis.only(None).table(rows, COLUMNS).rename(columns=_NAMES)
    return table.drop(columns=["measure", "std_error", "statistic", "p_value"])


def _rho(model: PathModel, edge: Question) -> Result:
    study, ends = model.study, (edge.source, edge.target)
    if nominal := [name for name in ends if not study.cells.variables[name].is_quantity]:
        return Result(notes=note("no_rho", names=nominal))
    if edge.measure.adjusts_linearly:
        return study.results([replace(edge, measure=MEASURES["pearson"])])[0]
    affected = model.dag.descendants(edge.source)
    unaffected = (name for name in edge.given if name not in affected)
    causes = tuple(dict.fromkeys((*unaffected, *model.dag.parents(edge.source))))
    cells, _ = study.cells.collapse(list(dict.fromkeys((*edge.given, *causes, *ends))))
    if constant := [name for name in ends if not np.ptp(cells.codes[name])]:
        return Result(notes=note("constant_end", names=constant))
    asked = replace(
        edge, measure=MEASURES["somers_d"], given=tuple(dict.fromkeys((*edge.given, *causes)))
    )
    if problem := past_limits(asked, cells):
        return Result(notes=problem)
    try:
        with threads_for(len(cells)):
            z, influence, df = _fisher_z(cells, dict(zip(ends, (causes, edge.given), strict=True)))
    except NoConvergenceError:
        return Result(notes=note("no_convergence"))
    if reason := why_no_errors(cells):
        return Result(math.tanh(z), notes=reason)
    error = math.sqrt(covariance(cells, [(influence, None)]).item()) * (1 - math.tanh(z) ** 2)
    return (
        fisher_z(math.tanh(z), error, study.settings.options, df) if error else Result(math.tanh(z))
    )


def _fisher_z(cells: Cells, causes: Mapping[Name, Sequence[Name]]) -> tuple[float, Floats, float]:
    """That of the correlation of two variables' errors, its influences, and their df."""
    people, fits = people_of(cells), []
    ends = [
        predictors.end(name, bands(cells.codes[name], cells.count, _MOST_LEVELS), cells.count, True)
        for name in causes
    ]
    for end in ends:
        held = chosen_controls(causes[end.name], ends, cells, people).controls
        sample = Terms(held, (), people.n).sample(np.arange(len(cells)), end.codes, people.weight)
        fits.append(fit(Cumulative, sample))
    both, spent = tied(fits[1].model, fits[0].model, None), people.spent(held, ends)
    move = both.inverse[[both.model.rho_place]]
    (influence,) = both.model.scores(move) + fits[0].influence(move @ both.model.on_first())
    influence *= people.inflation(held, spent) * people.n / cells.weight.sum()
    influence -= influence @ cells.weight / cells.weight.sum()
    df = max(degrees_of_freedom(cells) - spent, 1)
    return float(both.model.coefficients[both.model.rho_place]), influence, df
