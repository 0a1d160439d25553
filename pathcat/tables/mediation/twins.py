"""The estimates of other tables that a counterfactual effect can be the very same as."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from pathcat.analysis import PathModel, Sample
from pathcat.basics.arrays import Floats, Row, divide
from pathcat.counterfactual.moderation import is_continuous
from pathcat.counterfactual.parts import Label
from pathcat.counterfactual.request import RATIOS, Comparison
from pathcat.errors import LimitError
from pathcat.graph import Edge
from pathcat.inference.derived.engine import Polynomial, jacobian
from pathcat.inference.derived.proportions import Proportion, with_limits
from pathcat.inference.result import Result
from pathcat.tables import twins
from pathcat.tables.effects import estimate_sums
from pathcat.tables.groups import difference_of_sums
from pathcat.tables.layers import layer_rows
from pathcat.tables.mediation.asked import Asked
from pathcat.tables.same_estimate import is_same, scaled, with_either_sign
from pathcat.tables.shares import level_effects
from pathcat.tables.shares.plan import Plan


class Twins:
    """What the other tables of one group's model give for the rows that are `asked`."""

    def __init__(self, asked: Asked, model: PathModel) -> None:
        self._asked = asked
        self._model = model
        self._in_units = twins.in_units(model)
        self._pair = (asked.between.source, asked.between.target)
        self._sums: dict[tuple[Comparison, frozenset[Edge]], Result] = {}

    def candidates(self, label: Label) -> Iterator[Result]:
        """Yield the results that a row could be, in the order of precedence."""
        asked = self._asked
        if label.kind.effect == "raw" and self._model.measure.is_least_squares:
            yield from self._raw_slope()
        taken = self._edges_of(label)
        if self._can_be_sum(taken):
            key = (label.comparison, frozenset(taken))
            if key not in self._sums:
                (self._sums[key],) = estimate_sums(self._in_units, self._function(label, taken))
            yield from self._for_the_step(self._sums[key])

        is_whole = set(taken) == set(self._model.dag.edges_between(*self._pair))
        if asked.request.scale in RATIOS or not is_whole:
            return
        if asked.between.moderators:
            yield from with_either_sign(self._layers.get(label.comparison.at, []))
            return
        if self._has_chances or asked.request.scale == "somers_d":
            yield from twins.of_crosstab(self._model, self._pair)
        for row in self._level_effects:
            is_level = row["source_level"] == label.comparison.level
            is_answer = label.answer.name is None or row["target_level"] == label.answer.name
            if row["effect"] == "total" and is_level and is_answer:
                yield row["result"]

    def _raw_slope(self) -> Iterator[Result]:
        """Yield what `raw` gives for the pair, as the gap that the source's step makes."""
        if self._can_be_sum(self._model.dag.edges_between(*self._pair)):
            (result,) = self._model.study.results([self._in_units.question(*self._pair)])
            yield from self._for_the_step(result)

    def differences(self, label: Label, sample: Sample, other: "Twins") -> Iterator[Result]:
        """Yield what `compare_groups` gives for a row of this group less that of the `other`."""
        taken = self._edges_of(label)
        if self._can_be_sum(taken):
            function = self._function(label, taken)
            (result,) = difference_of_sums(sample, self._in_units, other._in_units, function)
            yield from self._for_the_step(result)

    def share(self, label: Label, part: Result, total: Result) -> Proportion | None:
        """Return a row's share as `decompose` gives it, if it is a ratio of the model's slopes."""
        taken = self._edges_of(label)
        if not (self._asked.request.is_linear and self._can_be_sum(taken)):
            return None
        of_part = self._function(label, taken)
        of_total = self._function(label, self._model.dag.edges_between(*self._pair))

        def both(edges: Floats) -> Floats:
            return np.hstack([of_part(edges), of_total(edges)])

        # Standardised slopes have the same ratio, unless a moderator's value enters into it.
        for joint in (self._model.joint, self._in_units.joint):
            (sums,) = both(joint.values[None])
            unit = float(divide(total.estimate, sums[1], np.nan))
            if is_same(sums[0] * unit, part):
                values = np.array([part.estimate, total.estimate])
                gradients = unit * jacobian(both, joint.values)
                covariance = gradients @ joint.covariance @ gradients.T
                return with_limits(Proportion(values, values, covariance), joint.options, joint.df)
        return None

    def _edges_of(self, label: Label) -> list[Edge]:
        """Return the edges that a row's paths take. A pure effect may equal the plain one."""
        effect = label.kind.effect.removeprefix("pure_").removeprefix("total_")
        first_step = (self._pair[0], label.kind.via)
        return twins.edges_of_part(self._model.dag, self._pair, effect, first_step)

    @cached_property
    def _has_chances(self) -> bool:
        """Whether the effects are differences of chances, as those on a binary target all are."""
        n_answers = len(self._model.study.whole.levels[self._pair[1]])
        return self._asked.request.scale == "difference" or n_answers == 2

    def _can_be_sum(self, taken: list[Edge]) -> bool:
        request = self._asked.request
        source = self._model.study.cells.variables[self._pair[0]]
        if request.scale in RATIOS or not source.is_quantity:
            return False
        if self._model.measure.is_least_squares and not (request.is_linear or self._has_chances):
            return False
        return twins.can_be_effect(self._model, taken)

    def _for_the_step(self, result: Result) -> Iterator[Result]:
        """Yield a sum of edges as the effect of the step that the source takes."""
        request = self._asked.request
        if self._model.measure.is_least_squares:
            settings = request.settings[list(request.comparisons[0].settings)]
            yield scaled(result, settings[-1] - settings[0])
        else:
            yield from with_either_sign([result])

    def _function(self, label: Label, taken: list[Edge]) -> Polynomial:
        """Return the sum along these edges at a row's values of the moderators, or its change."""
        request = self._asked.request

        def at(comparison: Comparison, edges: Floats) -> Floats:
            return twins.sum_along(self._model.dag, taken, self._simple_slopes(comparison, edges))

        for across in request.differences:
            if across.label == label.comparison:
                first = request.comparisons[across.members[0]]
                last = request.comparisons[across.members[-1]]
                return lambda edges: at(last, edges) - at(first, edges)
        return partial(at, label.comparison)

    def _simple_slopes(self, comparison: Comparison, edges: Floats) -> Floats:
        """Add to each slope those of its products, times the moderators' values: b₁ + b₃·w."""
        dag = self._model.dag
        settings = self._asked.request.moderator_settings
        slopes = edges.copy()
        for index, (term, target) in enumerate(dag.edges):
            if term not in dag.products:
                continue
            first, second = dag.products[term]
            for (source, _), (moderator, level) in ((first, second), (second, first)):
                if moderator in settings and (source, target) in dag.edges:
                    value = settings[moderator][comparison.settings[0]]
                    factor = float(value == level) if level else value
                    slopes[:, dag.edges.index((source, target))] += factor * edges[:, index]
        return slopes

    @cached_property
    def _layers(self) -> dict[Any, list[Result]]:
        """The rows of `layers` by level, if the pair is one edge, layered by its one moderator."""
        model = self._model
        between = self._asked.between
        if between.mediators or between.fixed or len(between.moderators) > 1:
            return {}
        question = model.edges[self._pair]
        is_layered = model.study.layer_controls(question) == between.moderators
        if not (is_layered and question.measure.signed) or model.study.why_no_layers(question):
            return {}
        if is_continuous(model.study.whole.variables[between.moderators[0]]):
            return {}
        return {row["key"][-1]: [row["result"]] for row in layer_rows(model, question)}

    @cached_property
    def _level_effects(self) -> list[Row]:
        """The rows of `level_effects`, if there are no controls: both then read the crosstab."""
        asked = self._asked
        request = asked.request
        reference = request.comparisons[0].reference
        if asked.between.fixed or reference is None or not self._has_chances:
            return []
        try:
            plan = Plan(self._model.spec, self._model.study.whole, self._pair, False)
        except LimitError:
            return []
        levels = plan.banding.variables[plan.source].levels.tolist()
        if reference not in levels:
            return []
        return list(level_effects.rows_of(self._model, plan, levels.index(reference)))
