"""From the outcomes of the worlds to the rows of effects, and the raw association beside them."""

from typing import NamedTuple

import numpy as np

from pathcat.adjustments.question import Question
from pathcat.analysis import MethodSettings, Study
from pathcat.basics.arrays import Bools, Floats, Ints, midranks
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.parts import WITH_RAW, Parts
from pathcat.counterfactual.request import cell_values
from pathcat.data.cells import Cells
from pathcat.inference.derived.engine import jacobian
from pathcat.inference.options import InferenceOptions
from pathcat.measures import MEASURES


class _SourceMargin(NamedTuple):
    """The source's `shares` in its bands, and the chance that two people differ within each."""

    shares: Floats
    untied_within: Floats


class Scoring:
    """Scores outcomes on the request's scale, in one sample.

    `target_codes` has each cell's level in the target's logit, or is None under least squares.
    """

    def __init__(
        self,
        between: Between,
        parts: Parts,
        cells: Cells,
        target_codes: Ints | None,
        options: InferenceOptions,
    ) -> None:
        self.between = between
        self.parts = parts
        self.cells = cells
        self._raw_study = Study(cells, MethodSettings(options))
        if target_codes is None:
            self.answer_scores = np.ones((1, 1))  # The outcome is the mean already.
        else:
            self.answer_scores = self._mean_answer_scores(target_codes)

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

    def contrasts(self, outcomes: Floats, weight: Floats) -> Floats:
        """Return the effects, (n_effects,), of the worlds' outcomes, (n_worlds, n_levels).

        They still lack the ridge correction and the raw association.
        """
        shares, untied_within = self._source_margin(weight)
        effects = self.parts.effects(
            outcomes[None], shares[None], self.answer_scores, untied_within
        )
        return effects[0]

    def derivatives(self, outcomes: Floats) -> tuple[Floats, Floats]:
        """Differentiate `contrasts` by a complex step, in the outcomes and the source's shares.

        The first result is (n_effects, n_worlds, n_levels). The second, (n_effects, n_cells), is
        each cell's influence by way of the share of its band of the source.
        """
        shares, untied_within = self._source_margin(self.cells.weight)
        n_outcomes = outcomes.size

        def effects_of(sets: Floats) -> Floats:
            stepped_outcomes = sets[:, :n_outcomes].reshape(-1, *outcomes.shape)
            stepped_shares = sets[:, n_outcomes:]
            return self.parts.effects(
                stepped_outcomes, stepped_shares, self.answer_scores, untied_within
            )

        derivatives = jacobian(effects_of, np.append(outcomes, shares))
        d_outcomes = derivatives[:, :n_outcomes].reshape(-1, *outcomes.shape)
        band_of = self.parts.request.band_of
        if band_of is None:
            return d_outcomes, np.zeros((len(derivatives), len(self.cells)))
        d_shares = derivatives[:, n_outcomes:]
        band_of_cell = band_of[self.cells.codes[self.between.source]]
        return d_outcomes, d_shares[:, band_of_cell] / self.cells.weight.sum()

    def raw_association(self, weight: Floats) -> tuple[Floats, Floats]:
        """Return the observed Somers' d, (n_effects,), and its influences, (n_effects, n_cells).

        Both are 0 except in the rows "raw" and "spurious". Nothing is controlled. If two levels are
        compared, only the people at those levels count. On any other scale both are 0 throughout.
        """
        labels = self.parts.labels
        request = self.parts.request
        values = np.zeros(len(labels))
        influences = np.zeros((len(labels), len(weight)))
        has_raw = any(kind.effect == "raw" for kind in self.parts.kinds)
        if request.scale != "somers_d" or not has_raw:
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
                label.comparison is comparison and label.kind.effect in WITH_RAW for label in labels
            ]
            values[rows] = value
            influences[rows] = influence[table_cell]
        return values, influences

    def _is_at_setting(self, codes: Ints, setting: int) -> Bools:
        """Mark the codes of the source whose value is that of a setting."""
        source = self.cells.variables[self.between.source]
        return cell_values(source, codes) == self.parts.request.settings[setting]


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
