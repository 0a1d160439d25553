"""How much of an effect is mediated, in a joint fit, whose effects are products."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel
from pathcat.analysis.joint_study import JointStudy
from pathcat.basics.arrays import Floats, Name, Row
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.parts import Kind
from pathcat.counterfactual.request import make_contrasts
from pathcat.errors import PathcatError, option
from pathcat.graph import Edge
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import wald
from pathcat.measures import MEASURES, Measure
from pathcat.notes import Notes, note
from pathcat.structure.joint_fit import JointFit
from pathcat.structure.table import REGRESSION
from pathcat.tables import twins
from pathcat.tables.effects import NO_PATH, check_connected, estimate_sums
from pathcat.tables.mediation.asked import Options
from pathcat.tables.mediation.table import COLUMNS
from pathcat.tables.same_estimate import scaled, twin_of

_ROUNDING = 1e-6  # Of the raw gap's error: what convergence leaves of a spurious part that is zero.


class _Step(NamedTuple):
    """A change in each of the source's columns, and the two levels between which it is made."""

    changes: Floats
    reference: Any = None
    level: Any = None


def mediation(analysis: Analysis, source: Name, target: Name, **given: Any) -> pd.DataFrame:
    """Return the effects of the source on the target's mean."""
    analysis = analysis.only(None)
    options = Options(**given)
    check_connected(analysis.spec.dag, source, target)
    between = Between(analysis.spec, source, target)
    _refuse_what_is_not_linear(between, options)
    names_levels = options.compare is not None or options.reference is not None
    if names_levels and analysis.tally.moments is not None:
        raise PathcatError(
            f"A covariance matrix has no levels, so {source!r} rises by one unit. Leave out "
            f"{option('compare')} and {option('reference')}."
        )
    fit = analysis.samples[0].joint_fit
    assert fit is not None
    steps = _steps(fit, (source, target), options)

    def rows(model: PathModel) -> Iterator[Row]:
        for step in steps:
            yield from _Effects(model, between, step).rows()

    return analysis.table(rows, COLUMNS).drop(columns="measure")


def _refuse_what_is_not_linear(between: Between, options: Options) -> None:
    instead = f"Fit the model with no {option('estimator')}, fixed value or constraint"
    for name in ("outcome", "hidden", "moderator", "at"):
        if getattr(options, name) is not None:
            raise PathcatError(f"The mediation of a joint fit takes no {option(name)}. {instead}.")
    if options.between_groups:
        raise PathcatError(
            f"The mediation of a joint fit takes no {option('between_groups')}. Its effects are "
            "products, whose differences are in compare_groups()."
        )
    if options.scale not in (None, "auto", "mean"):
        raise PathcatError(
            f"A joint fit has effects on means, and no {option('scale', options.scale)}. {instead}."
        )
    moving = {between.source, *between.mediators}
    for outcome in between.affected:
        for product, factors in between.products(outcome).items():
            if any(variable in moving for variable, _ in factors):
                raise PathcatError(
                    f"With the product {product!r}, no one product of edges is the effect. Define "
                    f"it at a value of the moderator with ':='. Or: {instead.lower()}."
                )


def _steps(fit: JointFit, pair: Edge, options: Options) -> list[_Step]:
    """Return what `mediation` always compares; but only an exogenous source has its own levels."""
    source, _ = pair
    columns = fit.roles.columns_of(source)
    if columns[0] not in fit.roles.exogenous:
        for name in ("compare", "reference"):
            if getattr(options, name) is not None:
                raise PathcatError(
                    f"In a joint fit, {source!r} rises by one unit. Leave out {option(name)}."
                )
        return [_Step(np.ones(1))]
    request = make_contrasts(
        fit.cells, pair, MEASURES["slope"], options.compare, None, "mean", options.reference
    )
    steps = []
    for comparison in request.comparisons:
        ends = request.settings[list(comparison.settings)]
        if source in fit.roles.indicators:
            low, high = np.equal.outer(ends, np.arange(1, len(columns) + 1)).astype(float)
        else:
            low, high = ends[:, None]
        steps.append(_Step(high - low, comparison.reference, comparison.level))
    return steps


def _unit(model: PathModel, fit: JointFit, between: Between) -> tuple[Measure, Floats, Notes]:
    """Return the measure to multiply, the size of one of its units of the source, and a note.

    Effects are in the variables' own units. But under `beta` a latent target is in standard
    deviations, and so is a latent source.
    """
    columns = fit.roles.columns_of(between.source)
    is_exogenous = columns[0] in fit.roles.exogenous
    is_latent = between.source in fit.roles.latent
    is_standardised = not model.measure.has_units and between.target in fit.roles.latent
    if not (is_standardised and (is_exogenous or is_latent)):
        return MEASURES["slope"], np.ones(len(columns)), ()
    notes = note("in_standard_deviations", name=between.target)
    if is_latent:
        return model.measure, np.ones(1), notes
    sample = fit.objective.moments[list(fit.groups).index(model.group)]
    variances = np.diag(sample.covariance)[[fit.roles.place[name] for name in columns]]
    return model.measure, np.sqrt(variances), notes


class _Effects:
    """One step's effects in one group.

    Their inputs are the other edges between the pair, each of the source's columns' edge into each
    of its children, and then each column's raw slope.
    """

    def __init__(self, model: PathModel, between: Between, step: _Step) -> None:
        assert isinstance(model.study, JointStudy)
        fit = model.study.fit
        measure, units, self._notes = _unit(model, fit, between)
        self._fit = fit
        self._model = replace(model, measure=measure)
        self._between = between
        self._step = step
        self._changes = step.changes / units
        self._pair = (between.source, between.target)
        self._edges = model.dag.edges_between(*self._pair)
        self._kinds = [Kind("via", name) for name in between.children if name != between.target]
        self._kinds += map(Kind, ("direct", "indirect", "total", "spurious", "raw"))

        columns = fit.roles.columns_of(between.source)
        self._later = [edge for edge in self._edges if edge[0] != between.source]
        questions = [self._model.edges[edge] for edge in self._later]
        for child in between.children:
            questions += [Question(measure, name, child, operator=REGRESSION) for name in columns]
        for name in columns:
            others = tuple(other for other in columns if other != name)
            questions.append(Question(measure, name, between.target, others))
        self._inputs = model.study.joint(questions)

    def _function(self, inputs: Floats) -> Floats:
        """Map the inputs, (n_sets, n_inputs), to the effects, (n_sets, n_kinds)."""
        later, of_source = np.split(inputs, [len(self._later)], axis=1)
        changes = of_source.reshape(len(inputs), -1, len(self._changes)) @ self._changes
        zero = np.zeros_like(inputs[:, 0])
        # Each variable's total effect on the target, found backward along the edges.
        onward = {self._between.target: zero + 1}
        for (cause, effect), slope in reversed(list(zip(self._later, later.T, strict=True))):
            onward[cause] = onward.get(cause, zero) + slope * onward[effect]
        parts = {
            child: change * onward[child]
            for child, change in zip(self._between.children, changes.T, strict=False)
        }
        direct = parts.pop(self._between.target, zero)
        indirect = sum(parts.values(), zero)
        total = direct + indirect
        raw = changes[:, -1]
        return np.array([*parts.values(), direct, indirect, total, raw - total, raw]).T

    def rows(self) -> Iterator[Row]:
        """Yield a row for each kind of effect."""
        outputs = Outputs(self._function, self._inputs)
        results = outputs.results()
        total = self._kinds.index(Kind("total"))
        for row, kind in enumerate(self._kinds):
            result = self._checked(kind, results[row], results[-1])
            share: Row = {}
            if row <= total and abs(results[total].estimate) > 0 and not np.isnan(result.estimate):
                share = outputs.proportion(row, total).row("share")
                if row == total:
                    share = dict.fromkeys(("share", "share_low", "share_high"), 1.0)
            yield {
                "source": self._between.source,
                "target": self._between.target,
                "scale": "mean",
                "reference": self._step.reference,
                "source_level": self._step.level,
                "target_level": None,
                "effect": kind.effect,
                "via": kind.via,
                **result.noted(self._fit.notes, self._notes).row(),
                **share,
            }

    def _checked(self, kind: Kind, result: Result, raw: Result) -> Result:
        """Give an effect the test that it has in `effects`, or Wald's if it is no product."""
        if not self._fit.solution.has_converged:
            return Result()
        first_step = (self._between.source, kind.via)
        taken = twins.edges_of_part(self._model.dag, self._pair, kind.effect, first_step)
        if kind.effect == "spurious":
            if abs(result.estimate) <= _ROUNDING * raw.std_error:
                return replace(NO_PATH, notes=note("all_accounted"))
        elif not taken:
            return NO_PATH
        if kind.effect in ("spurious", "raw") or len(taken) == 1:
            result = wald(result.estimate, result.std_error, self._inputs.options, self._inputs.df)
        elif len(self._changes) == 1:
            result = twin_of(result, self._in_effects(taken)) or result
        is_implied = kind.effect in ("spurious", "raw") and self._fit.unrestricted is None
        return result.noted(note("raw_as_implied") if is_implied else ())

    def _in_effects(self, taken: Sequence[Edge]) -> Iterator[Result]:
        function = partial(twins.sum_along, self._model.dag, taken)
        for result in estimate_sums(self._model, function):
            yield scaled(result, float(self._changes[0]))
