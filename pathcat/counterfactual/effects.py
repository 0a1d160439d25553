"""The effects of one request in one sample, with each cell's influence on them.

This joins the steps of docs/formulas.md, "Counterfactual effects", and does step 5.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pathcat.adjustments.question import Question
from pathcat.analysis import Study
from pathcat.analysis.settings import MethodSettings
from pathcat.basics.arrays import Bools, Floats, Ints, Name, bands, divide, midranks
from pathcat.counterfactual.between import Between, Ties
from pathcat.counterfactual.linear import LinearWorlds
from pathcat.counterfactual.parts import Parts
from pathcat.counterfactual.request import cell_values
from pathcat.counterfactual.system import System
from pathcat.counterfactual.worlds import LogitWorlds, check_work, least_work
from pathcat.inference.derived.engine import jacobian
from pathcat.inference.variance.covariance import NEGLIGIBLE
from pathcat.logits.newton import NoConvergenceError
from pathcat.logits.predictors import MOST_BANDS
from pathcat.measures import MEASURES

# The error of simulation that is allowed, in standard errors. A judgement: it adds 0.25% to the
# variance.
_MOST_SIMULATION_ERROR = 0.05
# Only so many rows get a `bend`. A judgement, to bound the time: each runs the worlds twice more.
_MOST_PROBED_ROWS = 80
# The step that measures a `bend`, in standard errors: about as far as a 95% interval reaches.
_PROBE_STEP = 2
# Proportions have no sample size, so rough errors give a person this weight: a very large sample.
_PERSON_AS_PROPORTION = 1e-6

# The effects that have the observed Somers' d as a term.
_WITH_RAW = ("spurious", "raw")


class _SourceMargin(NamedTuple):
    """The source's `shares` in its bands, and the chance that two people differ within each."""

    shares: Floats
    untied_within: Floats


class Effects:
    """The estimates of the rows that `parts` labels. Ratios are logarithms.

    - `cells`: the study's cells, collapsed to the variables that the models need. `margin` says
      where each of the study's cells went.
    - `values`, (n_effects,).
    - `influences`, (n_effects, n_cells): centred, so that their weighted sum is 0.
    - `spent_df`: the degrees of freedom of the clusters that the models use.
    """

    def __init__(
        self, between: Between, parts: Parts, ties: Ties, study: Study, most_work: float
    ) -> None:
        self.between = between
        self.parts = parts
        self.cells, self.margin = study.cells.collapse(between.variables(ties))

        self.worlds: LogitWorlds | LinearWorlds
        if parts.request.is_linear:
            self._answer_scores = np.ones((1, 1))  # The outcome is the mean already.
            self.worlds = LinearWorlds(between, self.cells, parts.request, parts.worlds, ties)
            self.spent_df = 0.0
        else:
            codes = self._model_codes()
            self._answer_scores = self._mean_answer_scores(codes[between.target])
            check_work(least_work(between, self.cells, codes, parts), most_work, between)
            system = System(between, self.cells, codes, self._setting_positions(), ties)
            rng = study.settings.options.rng("worlds")
            self.worlds = LogitWorlds(system, parts, rng, most_work)
            self.spent_df = system.spent_df

        self._raw_study = Study(self.cells, MethodSettings(study.settings.options))
        self._estimate()
        if isinstance(self.worlds, LogitWorlds):
            self._draw_more_if_needed(self.worlds)

    def _settings(self) -> Mapping[Name, Floats]:
        """Return the values that the source, and any moderator, are set to: (n_settings,) each."""
        request = self.parts.request
        settings = {self.between.source: request.settings}
        if request.moderator_settings is not None:
            settings[self.between.moderator] = request.moderator_settings
        return settings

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

    def _mean_answer_scores(self, model_codes: Ints) -> Floats:
        """Return what each level of the target's model counts for, (n_answers, n_levels).

        That is the weighted mean, over the cells which `model_codes` puts at the level, of the
        target's score or of the answer's indicator.
        """
        cells = self.cells
        target = cells.variables[self.between.target]
        totals = []
        for answer in self.parts.request.answers:
            by_level = target.scores if answer.marks is None else answer.marks
            by_cell = np.asarray(by_level, dtype=float)[cells.codes[target.name]]
            totals.append(np.bincount(model_codes, by_cell * cells.weight))
        return np.array(totals) / np.bincount(model_codes, cells.weight)

    def _source_margin(self, weight: Floats) -> _SourceMargin:
        """Return the source's margin under these weights, as two arrays of (n_bands,).

        With p the shares of a band's levels, its share is Σ p, and the chance that two people are
        both in it and yet differ is (Σ p)² - Σ p². Two levels that are compared get a half each.
        """
        band_of = self.parts.request.band_of
        if band_of is None:
            return _SourceMargin(np.full(2, 1 / 2), np.zeros(2))
        codes = self.cells.codes[self.between.source]
        level_shares = np.bincount(codes, weight, len(band_of)) / weight.sum()
        shares = np.bincount(band_of, level_shares)
        return _SourceMargin(shares, shares**2 - np.bincount(band_of, level_shares**2))

    def _contrasts(self, outcomes: Floats, weight: Floats) -> Floats:
        """Return the effects, (n_effects,), of the worlds' outcomes, (n_worlds, n_levels).

        They still lack the ridge correction and the raw association.
        """
        shares, untied_within = self._source_margin(weight)
        effects = self.parts.effects(
            outcomes[None], shares[None], self._answer_scores, untied_within
        )
        return effects[0]

    def _contrast_derivatives(self, outcomes: Floats) -> tuple[Floats, Floats]:
        """Differentiate `_contrasts` by a complex step, in the outcomes and the source's shares.

        The results are (n_effects, n_worlds, n_levels) and (n_effects, n_bands).
        """
        shares, untied_within = self._source_margin(self.cells.weight)
        n_outcomes = outcomes.size

        def effects_of(sets: Floats) -> Floats:
            stepped_outcomes = sets[:, :n_outcomes].reshape(-1, *outcomes.shape)
            stepped_shares = sets[:, n_outcomes:]
            return self.parts.effects(
                stepped_outcomes, stepped_shares, self._answer_scores, untied_within
            )

        derivatives = jacobian(effects_of, np.append(outcomes, shares))
        d_outcomes = derivatives[:, :n_outcomes].reshape(-1, *outcomes.shape)
        d_shares = derivatives[:, n_outcomes:]
        return d_outcomes, d_shares

    def _estimate(self) -> None:
        """Set the values and their influences.

            value = contrast of the worlds' outcomes + ridge correction + any raw association

        By the delta method a cell's influence sums those through the outcomes, through the raw
        association, and through the share of its band of the source.
        """
        cells = self.cells
        weight = cells.weight
        outcomes = self.worlds.outcomes()
        d_outcomes, d_shares = self._contrast_derivatives(outcomes)
        self._linearisation = self.worlds.linearise(d_outcomes)

        self._first_contrasts = self._contrasts(outcomes, weight)
        raw_values, raw_influences = self._raw_association(weight)
        self.values = self._first_contrasts + self._linearisation.ridge_correction + raw_values

        influences = raw_influences + self._linearisation.influences
        band_of = self.parts.request.band_of
        if band_of is not None:
            band_of_cell = band_of[cells.codes[self.between.source]]
            influences += d_shares[:, band_of_cell] / weight.sum()
        mean_influence = influences @ weight / weight.sum()
        self.influences = influences - mean_influence[:, None]

        # These ignore clusters. They only size the simulation and the steps of `bend`.
        person_weight = cells.observation_weight if cells.whole else _PERSON_AS_PROPORTION
        self._rough_errors = np.sqrt(self.influences**2 @ (weight * person_weight))

    def _draw_more_if_needed(self, worlds: LogitWorlds) -> None:
        """Add rounds of draws if the error of simulation is too large, and update the values.

        That error falls as 1 / sqrt(rounds), so one that is r times too large needs r² times the
        rounds. The first draws suffice for the influences.
        """
        allowed = _MOST_SIMULATION_ERROR * self._rough_errors
        ratio = divide(self._linearisation.simulation_error, allowed).max()
        if ratio > 1:
            worlds.draw(math.ceil(worlds.rounds * (ratio**2 - 1)))
            contrasts = self._contrasts(worlds.outcomes(), self.cells.weight)
            self.values += contrasts - self._first_contrasts

    def _raw_association(self, weight: Floats) -> tuple[Floats, Floats]:
        """Return the observed Somers' d, (n_effects,), and its influences, (n_effects, n_cells).

        Both are 0 except in the rows "raw" and "spurious". Nothing is controlled. If two levels are
        compared, only the people at those levels count.
        """
        labels = self.parts.labels
        request = self.parts.request
        values = np.zeros(len(labels))
        influences = np.zeros((len(labels), len(weight)))
        if not any(kind.effect == "raw" for kind in self.parts.kinds):
            return values, influences

        question = Question(MEASURES["somers_d"], self.between.source, self.between.target)
        data = self._raw_study.tabulate(question)
        table = data.table
        table_cell = data.to_table.index[data.to_margin.index]  # Where each of our cells went.
        table_weight = np.bincount(table_cell, weight)

        for comparison in request.comparisons:
            if request.band_of is None:
                reference, level = comparison.settings
                value, influence = _somers_d_of_two_groups(
                    table.target.codes,
                    table_weight,
                    is_reference=self._is_at_setting(table.source.codes, reference),
                    is_level=self._is_at_setting(table.source.codes, level),
                )
            else:
                estimate = question.measure(table.reweighted(table_weight))
                value = float(estimate)
                influence = np.asarray(estimate.influence)
            rows = [
                label.comparison is comparison and label.kind.effect in _WITH_RAW
                for label in labels
            ]
            values[rows] = value
            influences[rows] = influence[table_cell]
        return values, influences

    def _is_at_setting(self, codes: Ints, setting: int) -> Bools:
        """Mark the codes of the source whose value is that of a setting."""
        source = self.cells.variables[self.between.source]
        return cell_values(source, codes) == self.parts.request.settings[setting]

    @cached_property
    def bend(self) -> Floats:
        """The curvature of each effect in the coefficients, (n_effects,).

        Let f(h) be the effect after the models move so as to raise it by h, to first order. Then
        f(h) is near f(0) + h + bend · h², and a central difference gives

            bend = ((f(h) + f(-h)) / 2 - f(0)) / h²

        It is 0 for "raw" and "spurious", for an effect with no error, where it comes out NaN, and
        past the first `_MOST_PROBED_ROWS`.
        """
        bends = np.zeros(len(self.values))
        unmoved = self._contrasts_after(0, 0)
        # With one mediator or none, several rows are one quantity, which is probed only once.
        first_row_of: dict[str, int] = {}
        for row, label in enumerate(self.parts.labels[:_MOST_PROBED_ROWS]):
            step = math.copysign(_PROBE_STEP * self._rough_errors[row], self.values[row])
            has_error = abs(step) > NEGLIGIBLE
            if not has_error or label.kind.effect in _WITH_RAW:
                continue
            quantity = f"{self.values[row]:.11g} {step:.11g}"
            if quantity in first_row_of:
                bends[row] = bends[first_row_of[quantity]]
                continue
            first_row_of[quantity] = row
            with np.errstate(all="ignore"):
                forward = self._contrasts_after(row, step)[row]
                backward = self._contrasts_after(row, -step)[row]
            bends[row] = ((forward + backward) / 2 - unmoved[row]) / step**2
        return np.nan_to_num(bends)

    def _contrasts_after(self, row: int, step: float) -> Floats:
        """Return all the contrasts after the models move so as to raise one of them by a step."""
        outcomes = self._linearisation.outcomes_after(row, step)
        return self._contrasts(outcomes, self.cells.weight)

    def refitted(self, weight: Floats) -> Floats:
        """Return the values when the models are fitted again to other weights, (n_cells,).

        The ridge correction stays that of the sample. If a model does not converge, all are NaN.
        """
        try:
            with np.errstate(all="ignore"):
                contrasts = self._contrasts(self.worlds.refitted(weight), weight)
                raw_values, _ = self._raw_association(weight)
                return contrasts + self._linearisation.ridge_correction + raw_values
        except NoConvergenceError:
            return np.full(len(self.values), np.nan)


def _somers_d_of_two_groups(
    target: Ints, weight: Floats, is_reference: Bools, is_level: Bools
) -> tuple[float, Floats]:
    """Return Somers' d of the target between two groups of cells, and each cell's influence on it.

    With Y₀ from the reference group and Y₁ from the other, d = P(Y₁ > Y₀) - P(Y₁ < Y₀). A cell's
    placement is the same difference with its own level in place of its group's Y, and

        influence = (placement - d) / the weight of the cell's group

    All the arrays are (n_cells,). If either group is empty, d and the influences are 0.
    """
    reference_sizes = np.bincount(target, weight * is_reference)
    level_sizes = np.bincount(target, weight * is_level)
    if not reference_sizes.any() or not level_sizes.any():
        return 0.0, np.zeros(len(weight))
    level_placements = 2 * midranks(reference_sizes) - 1  # P(Y₀ < k) - P(Y₀ > k)
    reference_placements = 1 - 2 * midranks(level_sizes)  # P(Y₁ > k) - P(Y₁ < k)
    d = float(level_placements @ level_sizes / level_sizes.sum())
    level_influence = is_level * (level_placements[target] - d) / level_sizes.sum()
    reference_influence = is_reference * (reference_placements[target] - d) / reference_sizes.sum()
    return d, level_influence + reference_influence
