"""Totals and margins with some variables held constant, which `gap` and `margins` both show."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pathcat.analysis import Analysis, Study
from pathcat.basics.arrays import Name
from pathcat.counterfactual.effects import Effects
from pathcat.counterfactual.moderation import is_continuous
from pathcat.errors import LimitError
from pathcat.inference.result import Result
from pathcat.notes import Notes, note
from pathcat.tables.mediation.asked import Asked
from pathcat.tables.mediation.inferring import Inferred, options_in_use


@dataclass(frozen=True)
class Adjusted:
    """A result for each row of a narrowed question. `inferred` is None if there are only notes."""

    results: Sequence[Result]
    inferred: Inferred | None


def scale_of(analysis: Analysis, target: Name, outcome: Any = None) -> str:
    """Return "mean" for a scale or a continuous target, unless an answer is named."""
    analysis.spec.dag.without_products.check_variable(target)
    is_scale = any(scale.name == target for scale in analysis.tally.scales)
    if outcome is None and (is_scale or is_continuous(analysis.tally.cells.variables[target])):
        return "mean"
    return "difference"


def with_held(asked: Asked, held: Sequence[Name], study: Study, resamples: bool) -> Adjusted:
    """Answer a question by one regression, with some variables at each person's own values."""
    return _answer(asked.holding(held), study, resamples)


def with_confounders(asked: Asked, study: Study, resamples: bool) -> Adjusted:
    """Answer a question of total effects by the models of `mediation`, so that the two agree.

    One regression on the confounders serves if those models would take too long. So it does if the
    DAG has no edge from source to target, because the gap that is left is then a check of that.
    """
    between = asked.between
    if not between.has_direct_edge:
        doubt = note("edge_not_assumed_away", source=between.source, target=between.target)
        return _answer(asked.holding(between.fixed), study, resamples, doubt)
    try:
        return _answer(asked, study, resamples)
    except LimitError:
        return with_held(asked, between.fixed, study, resamples)


def _answer(asked: Asked, study: Study, resamples: bool, notes: Notes = ()) -> Adjusted:
    effects = asked.effects(study)
    if not isinstance(effects, Effects):
        return Adjusted([Result(notes=effects)] * len(asked.parts.labels), None)
    options, of_options = options_in_use(study.settings.options, resamples)
    if effects.modelled.worlds.rounds:
        notes += note("simulated_worlds")
    inferred = Inferred(effects, study.cells, options)
    results = asked.checked(inferred.results(), effects)
    return Adjusted([result.noted(notes, of_options) for result in results], inferred)
