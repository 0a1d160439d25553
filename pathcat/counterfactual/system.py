"""The logit models of all that a source affects, and how the data move their coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from pathcat.adjustments.modelling import chosen_controls, people_of
from pathcat.basics.arrays import Floats, Ints, Name, divide
from pathcat.counterfactual.between import Between, Ties
from pathcat.counterfactual.response import Response, moving_predictor, set_at
from pathcat.data.cells import Cells
from pathcat.logits import newton, predictors
from pathcat.logits.copula import tied
from pathcat.logits.predictors import Predictor

Coefficients: TypeAlias = dict[Name, Floats]


class System:
    """A `Response` for each affected variable. `codes` has their levels, or bands, in each cell."""

    def __init__(
        self,
        between: Between,
        cells: Cells,
        codes: Mapping[Name, Ints],
        places: Mapping[Name, Floats],
        ties: Ties,
    ) -> None:
        self.between, self.cells, self.ties = between, cells, ties
        self.people, self.fixed = people_of(cells), cells.groups(between.fixed)
        self.responses: dict[Name, Response] = {}
        self.inflation: dict[Name, Floats] = {}
        self.spent_df, source = 0.0, between.source
        moving = {
            name: moving_predictor(name, levels, cells.count, cells.variables[name].is_quantity)
            for name, levels in codes.items()
        }
        self._source = predictors.end(
            source, codes[source], cells.count, cells.variables[source].is_quantity
        )
        if any(first == source for first, _ in ties.values()):
            self._add(self._source, [], between.parents(source), {})
        shown = {name: set_at(moving[name], own) for name, own in places.items()}
        for name in between.affected:
            causes = [one for one in moving.values() if one.name in between.parents(name)]
            fixed = [cause for cause in between.parents(name) if cause not in moving]
            self._add(moving[name], causes, fixed, shown)
        self._tie(self.responses)

    def _add(
        self,
        own: Predictor,
        causes: list[Predictor],
        fixed: Sequence[Name],
        shown: Mapping[Name, Predictor],
    ) -> None:
        cells, people, ends = self.cells, self.people, [self._source, own][: 1 + bool(shown)]
        controls = chosen_controls(fixed, ends, cells, people).controls
        groups, is_ordered = (
            self.fixed if shown else cells.groups(fixed),
            cells.variables[own.name].is_quantity,
        )
        response = self.responses[own.name] = Response(
            own, is_ordered, causes, controls, groups, people, shown
        )
        spent = people.spent(controls, ends)
        steps = sum(int(one.steps.max()) for one in controls if one.steps is not None)
        unused = max(1 - (response.fitted.terms_used - steps) / people.n, 1 / 4)
        self.inflation[own.name] = people.inflation(controls, spent) / np.sqrt(unused)
        self.spent_df = max(self.spent_df, spent)

    def _tie(self, responses: Mapping[Name, Response]) -> None:
        for second, (first, rho) in self.ties.items():
            responses[second].fitted = tied(responses[second].plain, responses[first].plain, rho)

    @property
    def coefficients(self) -> Coefficients:
        """Those of each model."""
        return {name: one.fitted.model.coefficients for name, one in self.responses.items()}

    def refitted(self, weight: Floats) -> Coefficients:
        """The same under other weights of the cells. A level that they lack keeps a trace."""
        weight = (
            np.maximum(weight, 1e-6 * self.cells.weight) * self.people.n / self.cells.weight.sum()
        )
        models = {
            name: newton.fit(
                type(one.plain), replace(one.plain.sample, weight=weight), one.plain.coefficients
            ).model
            for name, one in self.responses.items()
        }
        for second, (first, rho) in self.ties.items():
            models[second] = tied(models[second], models[first], rho).model
        return {name: model.coefficients for name, model in models.items()}

    def through_fits(self, gradients: Coefficients) -> tuple[Floats, Floats, Coefficients]:
        """For rows of gradients: what undoes the products' shrinking, and the cells' influences.

        Last come the likeliest moves of the coefficients that would raise each value by 1.
        """
        gradients, moves = dict(gradients), Coefficients()
        shift: Any = 0
        influences: Any = 0
        for name, response in reversed(self.responses.items()):
            fitted, gradient = response.fitted, gradients[name]
            # Unlike an edge, an effect inherits all that a ridge leaves out. One step puts it back.
            pull = (gradient @ fitted.inverse) * np.where(fitted.ridge >= 1, fitted.ridge, 0)
            shift += pull @ fitted.model.coefficients
            moves[name] = (gradient + pull) @ fitted.inverse
            influences += fitted.model.scores(moves[name]) * self.inflation[name]
            if name in self.ties:
                first = self.ties[name][0]
                gradients[first] = gradients[first] + moves[name] @ fitted.model.on_first()
        gain = sum((moves[name] * gradients[name]).sum(axis=1, keepdims=True) for name in moves)
        moves = {name: divide(move, gain) for name, move in moves.items()}
        return shift, influences * self.people.n / self.cells.weight.sum(), moves
