"""The effects of one request in one sample, with each cell's influence on them.

This joins the steps of docs/formulas.md, "Counterfactual effects":

    effect = what the working models give + the correction for their error + any raw association
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from pathcat.analysis import Study
from pathcat.basics.arrays import Bools, Floats, Ints, Name, bands
from pathcat.counterfactual.between import Between, Held, Ties
from pathcat.counterfactual.budget import Budget
from pathcat.counterfactual.correction import Correction, can_be_corrected
from pathcat.counterfactual.linear import LinearWorlds
from pathcat.counterfactual.modelled import ModelledEffects
from pathcat.counterfactual.parts import WITH_RAW, Kind, Parts
from pathcat.counterfactual.remainder import effects_on_remainder
from pathcat.counterfactual.request import cell_values
from pathcat.counterfactual.scoring import Scoring
from pathcat.counterfactual.system import System
from pathcat.counterfactual.worlds import LogitWorlds, least_work
from pathcat.logits.newton import NoConvergenceError
from pathcat.logits.predictors import MOST_BANDS

# An effect that rests on fewer people is fitted to them, and leaves no residual to judge it by.
_FEWEST_INFORMANTS = 4


class Effects:
    """The estimates of the rows that `parts` labels. Ratios are logarithms.

    - `cells`: the study's cells, collapsed to the variables that the models need. `to_cells` says
      where each of the study's cells went.
    - `modelled`: what the working models alone give.
    - `values`, (n_effects,).
    - `influences`, (n_effects, n_cells): centred, so that their weighted sum is 0.
    - `through_mediators`, of that shape: the part of them that comes from the mediators.
    - `raw`: the raw gaps, as the total effects with nothing held constant; or None if they are not
      wanted, or are Somers' d, which is counted from the pairs.
    """

    def __init__(
        self, between: Between, parts: Parts, ties: Ties, study: Study, budget: Budget
    ) -> None:
        self.between = between
        self.parts = parts
        self.cells, self.to_cells = study.cells.collapse(between.variables(ties))
        self._options = study.settings.options
        self._correction: Correction | None = None
        self._remainder: ModelledEffects | None = None
        self.spent_df = 0.0  # The degrees of freedom of the clusters that the models use.
        if parts.request.is_linear:
            self._scoring = Scoring(between, parts, self.cells, None, self._options)
            worlds = LinearWorlds(between, self.cells, parts.request, parts.worlds, ties)
            self.modelled = ModelledEffects(worlds, self._scoring)
        else:
            self._fit_logits(ties, budget)

        estimates = self.modelled.estimates
        for addition in self._additions:
            estimates += addition.estimates
        raw_values, raw_influences = self._scoring.raw_association(self.cells.weight)
        self.raw: Effects | None = None
        if Kind("raw") in parts.kinds and parts.request.scale != "somers_d":
            alone = Held(between, ())
            totals = Parts(alone, parts.request, "totals")
            self.raw = Effects(alone, totals, {}, Study(self.cells, study.settings), budget)
            raw_values = self._in_rows_with_raw(self.raw.values)
            raw_influences = self._in_rows_with_raw(self.raw.to_cells.spread(self.raw.influences))
        self.values: Floats = estimates.values + raw_values
        self.influences: Floats = self._centred(estimates.influences + raw_influences)
        self.through_mediators = self._centred(estimates.through_mediators)

    def _in_rows_with_raw(self, of_raw: Floats) -> Floats:
        """Spread an array with a row for each raw gap to one with a row for each effect."""
        repeated = of_raw.repeat(len(self.parts.kinds), axis=0)
        lacks_raw = [label.kind.effect not in WITH_RAW for label in self.parts.labels]
        repeated[lacks_raw] = 0
        return repeated

    def _fit_logits(self, ties: Ties, budget: Budget) -> None:
        """Fit the models and, for a source of few levels, find their correction."""
        between = self.between
        codes = self._model_codes()
        self._scoring = Scoring(
            between, self.parts, self.cells, codes[between.target], self._options
        )
        budget.check(least_work(between, self.cells, codes, self.parts))

        def worlds_with(some_ties: Ties) -> LogitWorlds:
            system = System(between, self.cells, codes, self._setting_positions(), some_ties)
            return LogitWorlds(system, self.parts, self._options.rng("worlds"), budget)

        worlds = worlds_with({name: tie for name, tie in ties.items() if tie.rho != 0})
        self.modelled = ModelledEffects(worlds, self._scoring)
        self.spent_df = worlds.system.spent_df
        if not can_be_corrected(between, self.parts.request, self.cells):
            target_codes = codes[between.target]
            self._remainder = effects_on_remainder(self._scoring, target_codes, self._options)
            return

        # Residuals show the error of models for what is observed, in which nothing is hidden.
        observed = self.modelled
        if any(tie.rho for tie in ties.values()):
            worlds = worlds_with({name: tie for name, tie in ties.items() if tie.rho is None})
            observed = ModelledEffects(worlds, self._scoring)
        self._correction = Correction(worlds, observed, self._scoring)

    @property
    def _additions(self) -> list[Correction | ModelledEffects]:
        """What is added to the modelled effects."""
        return [added for added in (self._correction, self._remainder) if added is not None]

    def _settings(self) -> Mapping[Name, Floats]:
        """Return the values that the source, and any moderators, are set to: (n_settings,) each."""
        request = self.parts.request
        return {self.between.source: request.settings, **request.moderator_settings}

    def _setting_positions(self) -> dict[Name, Floats]:
        """Return where the settings lie among the levels that occur: 1.5 is midway from 1 to 2."""
        positions = {}
        for name, settings in self._settings().items():
            present = np.unique(self.cells.codes[name])
            values = cell_values(self.cells.variables[name], present)
            positions[name] = np.interp(settings, values, np.arange(len(values)))
        return positions

    def _model_codes(self) -> dict[Name, Ints]:
        """Return each moving variable's level in each cell, as the logit models take it.

        The levels that occur are numbered from 0. An affected variable with many ordered levels is
        cut into bands. A target of many levels, of which one set is asked for, becomes binary.
        """
        cells = self.cells
        codes = {name: bands(cells.codes[name], cells.count) for name in self._settings()}
        for name in self.between.affected:
            most_bands = MOST_BANDS if cells.variables[name].is_quantity else None
            codes[name] = bands(cells.codes[name], cells.count, most_bands)

        target = cells.variables[self.between.target]
        answers = self.parts.request.answers
        marks = answers[0].marks
        if len(answers) == 1 and marks is not None and len(target.levels) > MOST_BANDS:
            is_in_answer = marks[cells.codes[target.name]]
            codes[target.name] = bands(is_in_answer.astype(int), cells.count)
        return codes

    def _centred(self, influences: Floats) -> Floats:
        weight = self.cells.weight
        return influences - (influences @ weight / weight.sum())[:, None]

    @cached_property
    def is_unidentified(self) -> Bools:
        """Mark the effects that only a ridge could give, or that a handful of people decide."""
        linearisation = self.modelled.linearisation
        is_by_a_few = linearisation.n_informants < _FEWEST_INFORMANTS
        is_unknown = (linearisation.is_unidentified | is_by_a_few) & ~self.is_crosstab
        return self.parts.with_implied_unknowns(is_unknown)

    @cached_property
    def is_crosstab(self) -> Bools:
        """Mark the effects that owe nothing to any model: corrected totals with no controls."""
        between = self.between
        effects = np.array([label.kind.effect for label in self.parts.labels])
        if self._correction is None or between.fixed or not between.has_direct_edge:
            return np.zeros(len(effects), dtype=bool)
        if not between.mediators:  # Then every direct effect is the total.
            return np.ones(len(effects), dtype=bool)
        return np.isin(effects, ["total", "spurious"])

    @cached_property
    def unseen_variance(self) -> Floats:
        """What the sample's spread cannot show: bias that may be left, and answers it missed."""
        of_ridges = np.where(self.is_crosstab, 0, self.modelled.linearisation.prior_variance)
        if self._correction is None:
            return of_ridges
        variance = of_ridges + self._correction.small_group_variance()
        if self.between.moderators:
            # A level of few people gets little correction, though the whole sample makes its models
            # precise. In a sample that is small throughout, chance outweighs their bias.
            variance += self._correction.withheld**2
        return variance

    @cached_property
    def product_terms(self) -> Floats:
        """The coefficient of Z₁ Z₂ in each effect, (n_effects,); see `ModelledEffects`."""
        return self.modelled.product_terms()

    def refitted(self, weight: Floats) -> Floats:
        """Return the values when the models are fitted again to other weights, (n_cells,).

        If a model does not converge, all are NaN.
        """
        try:
            with np.errstate(all="ignore"):
                values = self.modelled.refitted(weight)
                for addition in self._additions:
                    values = values + addition.refitted(weight)
                raw_values, _ = self._scoring.raw_association(weight)
                if self.raw is not None:
                    of_raw = self.raw.refitted(self.raw.to_cells.sum(weight))
                    raw_values = self._in_rows_with_raw(of_raw)
                return values + raw_values
        except NoConvergenceError:
            return np.full(len(self.values), np.nan)
