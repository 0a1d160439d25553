"""The logit models of all that a source affects, and how the data move their coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pathcat.adjustments.modelling import chosen_controls, people_of
from pathcat.basics.arrays import Floats, Groups, Ints, Name, divide
from pathcat.counterfactual.between import Between, Ties
from pathcat.counterfactual.response import Response, moving_predictor, terms_at
from pathcat.data.cells import Cells
from pathcat.logits import newton, predictors
from pathcat.logits.copula import fit_tied
from pathcat.logits.predictors import Predictor

# Influences are divided by sqrt(1 - k / n) for k terms. This floor on 1 - k / n is a judgement: it
# lets that correction double a standard error at most.
LEAST_RESIDUAL_SHARE = 1 / 4
# An effect is corrected for ridges of this size or more: those of products, and of a moving cause's
# single levels. The ridges of main terms and of the controls' steps are far below it.
_LEAST_CORRECTED_RIDGE = 1
# In a refit each cell keeps this share of its weight, so that no level is empty. Any trace will do.
_TRACE_OF_WEIGHT = 1e-6

# An array for each variable's model, whose last axis runs over that model's coefficients.
Coefficients: TypeAlias = dict[Name, Floats]


class ThroughCoefficients(NamedTuple):
    """What the estimation of the coefficients does to some effects.

    - `ridge_correction`, (n_effects,): added to the effects, it puts back what the ridges took.
    - `influences`, (n_effects, n_cells): those that run through the coefficients, not centred.
    - `directions`, (n_effects, n_coefficients) for each model: the likeliest change of the
      coefficients that would raise each effect by 1.
    """

    ridge_correction: Floats
    influences: Floats
    directions: Coefficients


class System:
    """A fitted `Response` for each affected variable, and for a source that has a hidden cause.

    `codes` has each cell's level, or band, of every moving variable, the source first. `positions`
    says where the settings of the source, and of any moderator, lie among their levels.

    - `layers`: the cells, grouped by the fixed variables.
    - `inflation`: for each model, the factor on each cell's influence, (n_cells,), which allows for
      the number of terms fitted.
    - `spent_df`: the most degrees of freedom of the clusters that any one model's controls use.
    """

    def __init__(
        self,
        between: Between,
        cells: Cells,
        codes: Mapping[Name, Ints],
        positions: Mapping[Name, Floats],
        ties: Ties,
    ) -> None:
        self.between = between
        self.cells = cells
        self.ties = ties
        self.people = people_of(cells)
        self.layers = cells.groups(between.fixed)
        self.responses: dict[Name, Response] = {}
        self.inflation: dict[Name, Floats] = {}
        self.spent_df = 0.0

        moving = {
            name: moving_predictor(name, levels, cells.count, cells.variables[name].is_quantity)
            for name, levels in codes.items()
        }
        at_settings = {name: terms_at(moving[name], positions[name]) for name in positions}
        is_source_ordered = cells.variables[between.source].is_quantity
        source = predictors.end(
            between.source, codes[between.source], cells.count, is_source_ordered
        )

        if between.models_source(ties):
            parents = between.parents(between.source)
            self._add_response(
                source,
                moving_causes=[],
                fixed_causes=parents,
                ends=[source],
                layers=cells.groups(parents),
                at_settings={},
            )
        for name in between.affected:
            parents = between.parents(name)
            self._add_response(
                moving[name],
                moving_causes=[cause for cause in moving.values() if cause.name in parents],
                fixed_causes=[cause for cause in parents if cause not in moving],
                ends=[source, moving[name]],
                layers=self.layers,
                at_settings=at_settings,
            )
        for second, (first, rho) in ties.items():
            response = self.responses[second]
            response.fitted = fit_tied(response.plain, self.responses[first].plain, rho)

    def _add_response(
        self,
        outcome: Predictor,
        moving_causes: Sequence[Predictor],
        fixed_causes: Sequence[Name],
        ends: Sequence[Predictor],
        layers: Groups,
        at_settings: Mapping[Name, Predictor],
    ) -> None:
        """Fit one variable's model, and record what its terms cost.

        The fixed causes get the terms that the `ends` ask for, as the controls of an edge do in
        docs/formulas.md, "Modelled controls". The inflation is that of such an edge, over
        sqrt(1 - k / n), where k counts the terms used other than the controls' steps.
        """
        people = self.people
        controls = chosen_controls(fixed_causes, ends, self.cells, people).controls
        is_ordered = self.cells.variables[outcome.name].is_quantity
        response = Response(
            outcome, is_ordered, moving_causes, controls, layers, people, at_settings
        )
        self.responses[outcome.name] = response

        spent_df = people.spent_df(controls, ends)
        self.spent_df = max(self.spent_df, spent_df)

        # `people.inflation` allows for the steps already.
        n_steps = sum(int(control.steps.max()) for control in controls if control.steps is not None)
        n_terms = response.fitted.terms_used - n_steps
        residual_share = max(1 - n_terms / people.n, LEAST_RESIDUAL_SHARE)
        inflation = people.inflation(controls, spent_df)
        self.inflation[outcome.name] = inflation / np.sqrt(residual_share)

    @property
    def coefficients(self) -> Coefficients:
        """The fitted coefficients of each model."""
        return {
            name: response.fitted.model.coefficients for name, response in self.responses.items()
        }

    def refitted(self, weight: Floats) -> Coefficients:
        """Return the coefficients of the same models when fitted to other weights, (n_cells,)."""
        weight = np.maximum(weight, _TRACE_OF_WEIGHT * self.cells.weight)
        weight = weight * self.people.n / self.cells.weight.sum()  # As `people.weight` is scaled.
        models = {}
        for name, response in self.responses.items():
            plain = response.plain
            sample = replace(plain.sample, weight=weight)
            models[name] = newton.fit(type(plain), sample, plain.coefficients).model
        for second, (first, rho) in self.ties.items():
            models[second] = fit_tied(models[second], models[first], rho).model
        return {name: model.coefficients for name, model in models.items()}

    def through_coefficients(self, gradients: Coefficients) -> ThroughCoefficients:
        """Return the ridge correction and the influences of effects that have these gradients.

        For one model, let β be its coefficients, g an effect's gradient, Λ the diagonal matrix of
        the ridges that are corrected for, and H the information with all the ridges. Unlike an
        edge, an effect inherits all that a ridge leaves out, and one Newton step puts it back:

            correction   = g H⁻¹ Λ β
            direction    = (g + g H⁻¹ Λ) H⁻¹
            influence(i) = direction · score(i) · inflation(i)

        g + g H⁻¹ Λ is the gradient of the corrected effect. Corrections and influences are summed
        over the models. Each array in `gradients` is (n_effects, n_coefficients).
        """
        gradients = dict(gradients)
        directions: Coefficients = {}
        correction: Any = 0
        influences: Any = 0
        # In reverse, because a tied model adds to the gradient of the earlier one.
        for name, response in reversed(self.responses.items()):
            fitted = response.fitted
            gradient = gradients[name]
            ridge = np.where(fitted.ridge >= _LEAST_CORRECTED_RIDGE, fitted.ridge, 0)
            correction_gradient = (gradient @ fitted.inverse) * ridge
            correction += correction_gradient @ fitted.model.coefficients
            directions[name] = (gradient + correction_gradient) @ fitted.inverse
            influences += fitted.model.scores(directions[name]) * self.inflation[name]
            if name in self.ties:
                # This model was fitted given the first one's coefficients, so it moves with them.
                first = self.ties[name].first
                gradients[first] = (
                    gradients[first] + directions[name] @ fitted.model.gradient_by_first()
                )

        # The models' weights sum to the effective n, and not to the total of the cells' weights.
        influences = influences * self.people.n / self.cells.weight.sum()
        return ThroughCoefficients(correction, influences, _unit_directions(directions, gradients))


def _unit_directions(directions: Coefficients, gradients: Coefficients) -> Coefficients:
    """Scale each effect's directions so that Σ over the models of direction · gradient is 1."""
    rise: Any = 0  # (n_effects, 1)
    for name, direction in directions.items():
        rise += (direction * gradients[name]).sum(axis=1, keepdims=True)
    return {name: divide(direction, rise) for name, direction in directions.items()}
