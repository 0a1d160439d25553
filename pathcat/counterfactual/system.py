"""The logit models of all that a source affects, and how the data move their coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from pathcat.adjustments.modelling import chosen_controls, people_of
from pathcat.basics.arrays import Bools, Floats, Groups, Ints, Name, divide
from pathcat.counterfactual.between import Between, Ties
from pathcat.counterfactual.linearisation import variance_of_variance
from pathcat.counterfactual.response import Response, moving_predictor, terms_at
from pathcat.data.cells import Cells
from pathcat.inference.variance.covariance import NEGLIGIBLE
from pathcat.logits import newton, predictors
from pathcat.logits.bends import possible_bends
from pathcat.logits.copula import fit_tied
from pathcat.logits.likelihoods import Logit
from pathcat.logits.predictors import Predictor
from pathcat.logits.terms import STEP_RIDGE

# Influences are divided by sqrt(1 - k / n) for k terms. This floor on 1 - k / n is a judgement: it
# lets that correction double a standard error at most.
LEAST_RESIDUAL_SHARE = 1 / 4
# In a refit each cell keeps this share of its weight, so that no level is empty. Any trace will do.
_TRACE_OF_WEIGHT = 1e-6

# An array for each variable's model, whose last axis runs over that model's coefficients.
Coefficients: TypeAlias = dict[Name, Floats]


class ThroughCoefficients(NamedTuple):
    """What the estimation of the coefficients does to some effects. See `Linearisation`.

    The influences are split between the mediators' models and the rest, which is the target's and
    any of the source. `directions` has an array (n_effects, n_coefficients) for each model. In each
    of those two sets of models, it is the likeliest change of one standard error that raises an
    effect.
    """

    ridge_correction: Floats
    through_mediators: Floats
    through_target: Floats
    model_variance: Floats
    prior_variance: Floats
    bend_variance: Floats
    n_informants: Floats
    is_unidentified: Bools
    directions: Coefficients


class System:
    """A fitted `Response` for each affected variable, and for a source that has a hidden cause.

    `codes` has each cell's level, or band, of every moving variable, the source first. `positions`
    says where the settings of the source, and of any moderator, lie among their levels.

    - `moving`: the terms of each moving variable.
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
        self.moving = moving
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

    def refit(self, model: Logit, weight: Floats) -> Logit:
        """Fit one model again to other weights of the cells, (n_cells,)."""
        weight = np.maximum(weight, _TRACE_OF_WEIGHT * self.cells.weight)
        weight = weight * self.people.n / self.cells.weight.sum()  # As `people.weight` is scaled.
        sample = replace(model.sample, weight=weight)
        return newton.fit(type(model), sample, model.coefficients).model

    def refitted(self, weight: Floats) -> Coefficients:
        """Return the coefficients of the same models when fitted to other weights, (n_cells,)."""
        models = {
            name: self.refit(response.plain, weight) for name, response in self.responses.items()
        }
        for second, (first, rho) in self.ties.items():
            models[second] = fit_tied(models[second], models[first], rho).model
        return {name: model.coefficients for name, model in models.items()}

    def through_coefficients(self, gradients: Coefficients) -> ThroughCoefficients:
        """Return what the models' estimation does to effects that have these gradients.

        For one model, let β be its coefficients, g an effect's gradient, Λ the diagonal matrix of
        the ridges, R that of those which are restored, and H the information plus Λ. Unlike an
        edge, an effect inherits all that a ridge leaves out, and one Newton step puts it back:

            correction     = g H⁻¹ R β
            direction  d   = (g + g H⁻¹ R) H⁻¹
            influence(i)   = d · score(i) · inflation(i)
            model variance = d (H - Λ) dᵀ

        The corrected effect is still biased by -(d Λ - g H⁻¹ R) · β. A ridge says that β has the
        variance 1 / Λ, which gives that bias the prior variance. An effect is unidentified if the
        light ridges, which are there only to keep a fit finite, give it more variance than the
        sample does. All is summed over the models. Each gradient is (n_effects, n_coefficients).
        """
        gradients = dict(gradients)
        n_effects = len(gradients[self.between.target])
        directions: Coefficients = {}
        correction = np.zeros(n_effects)
        model_variance = np.zeros(n_effects)
        prior_variance = np.zeros(n_effects)
        bend_variance = np.zeros(n_effects)
        unsteadiness = np.zeros(n_effects)
        from_light_ridges = np.zeros(n_effects)
        through_mediators = np.zeros((n_effects, len(self.cells)))
        through_target = np.zeros((n_effects, len(self.cells)))

        # In reverse, because a tied model adds to the gradient of the earlier one.
        for name, response in reversed(self.responses.items()):
            fitted = response.fitted
            correction_gradient = (gradients[name] @ fitted.inverse) * response.restored_ridge
            correction += correction_gradient @ fitted.model.coefficients
            direction = (gradients[name] + correction_gradient) @ fitted.inverse
            directions[name] = direction

            influences = through_mediators if name in self.between.mediators else through_target
            influences += fitted.model.scores(direction) * self.inflation[name]
            information = fitted.information - np.diag(fitted.ridge)
            variance = ((direction @ information) * direction).sum(axis=1)
            model_variance += variance
            unsteadiness += variance_of_variance(
                variance, response.leverages(direction), self.cells
            )
            bias_gradient = direction * fitted.ridge - correction_gradient
            by_coefficient = divide(bias_gradient**2, fitted.ridge)
            prior_variance += by_coefficient.sum(axis=1)
            bend_variance += bias_gradient**2 @ possible_bends(fitted, response.curves)
            from_light_ridges += by_coefficient[:, fitted.ridge <= STEP_RIDGE].sum(axis=1)

            if name in self.ties:
                # This model was fitted given the first one's coefficients, so it moves with them.
                first = self.ties[name].first
                gradients[first] = gradients[first] + direction @ fitted.model.gradient_by_first()

        # The models' weights sum to the effective n, and not to the total of the cells' weights.
        scale = self.people.n / self.cells.weight.sum()
        return ThroughCoefficients(
            ridge_correction=correction,
            through_mediators=through_mediators * scale,
            through_target=through_target * scale,
            model_variance=model_variance,
            prior_variance=prior_variance,
            bend_variance=bend_variance,
            n_informants=divide(model_variance**2, unsteadiness, np.inf),
            is_unidentified=from_light_ridges > np.maximum(model_variance, NEGLIGIBLE**2),
            directions=self._in_standard_errors(directions, gradients),
        )

    def _in_standard_errors(
        self, directions: Coefficients, gradients: Coefficients
    ) -> Coefficients:
        """Scale the mediators' directions to one standard error, and likewise the other models'."""
        mediators = self.between.mediators
        others = [name for name in directions if name not in mediators]
        scaled = {}
        for names in (mediators, others):
            variance = sum((directions[name] * gradients[name]).sum(axis=1) for name in names)
            for name in names:
                scaled[name] = divide(directions[name], np.sqrt(np.abs(variance))[:, None])
        return scaled
