"""Correct the effects of a source of few levels for the error of their working models.

Take a world in which the mediators see the source at a, and the target sees it at b. Let μ be the
target's modelled chances at b, given a person's own mediators and controls, and η their mean over
the mediators that the models give at a. Then the world's corrected chances are

    mean of η  +  mean of (μ - η) among those at a  +  mean of (y - μ) among those at b

where the last two means have the weights of `Propensities`. If b is a, that is the mean of η plus
the weighted mean of y - η, which with no controls is the crosstab. This is augmented weighting; see
docs/formulas.md, "Counterfactual effects".
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, divide
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.modelled import Estimates, ModelledEffects
from pathcat.counterfactual.moderation import is_continuous
from pathcat.counterfactual.parts import COMPLEMENTS, THROUGH_MEDIATORS, Kind
from pathcat.counterfactual.propensity import Propensities
from pathcat.counterfactual.request import Comparison, Contrasts, level_values
from pathcat.counterfactual.response import LAYER, Points
from pathcat.counterfactual.scoring import Scoring
from pathcat.counterfactual.system import Coefficients
from pathcat.counterfactual.worlds import LogitWorlds
from pathcat.data.cells import Cells

# With so many people at a level, half of the correction to the split is made. Fewer cannot show
# how the mediators act there, and their residuals would add more noise than they take off bias.
_PEOPLE_FOR_HALF = 50
_MOST_OWN_SHARE = 1 / 2  # So that allowing for it doubles a residual at most.


def can_be_corrected(between: Between, request: Contrasts, cells: Cells) -> bool:
    """Return whether each setting has people of its own, whose residuals can speak for it.

    A continuous source or moderator borrows from its neighbours instead.
    """
    settings = {between.source: request.settings, **request.moderator_settings}
    if any(is_continuous(cells.variables[name]) for name in settings):
        return False
    return all(
        np.isin(values, level_values(cells.variables[name])).all()
        for name, values in settings.items()
    )


class _World(NamedTuple):
    """A world's `number`, and the settings that its mediators and its target see.

    With no edge from the source, the target has no setting of its own.
    """

    number: int
    of_mediators: int
    of_target: int | None


class _Terms(NamedTuple):
    """A world's corrected `chances`, (n_levels,), and each cell's part in their three means.

    The parts are (n_levels, n_cells), and are influences: centred, and over the sum of weights.
    """

    chances: Floats
    of_controls: Floats
    of_mediators: Floats
    of_target: Floats


class Correction:
    """What is to be added to each modelled effect: its `estimates`.

    `withheld`, (n_effects,), is what a correction in full would add to those.
    """

    def __init__(self, worlds: LogitWorlds, modelled: ModelledEffects, scoring: Scoring) -> None:
        self._worlds = worlds
        self._system = worlds.system
        self._modelled = modelled
        self._scoring = scoring
        self._parts = scoring.parts
        self._correctable = list(self._worlds_with_one_setting_of_mediators())
        crosses_worlds = any(world.of_mediators != world.of_target for world in self._correctable)
        self._propensities = Propensities(self._system, self._parts.request, crosses_worlds)

        corrected = self._corrected_estimates()
        is_known = np.isfinite(corrected.values) & np.isfinite(corrected.influences).all(axis=1)
        self._sharing = self._sharing_matrix(is_known, _PEOPLE_FOR_HALF)
        known = Estimates(
            np.where(is_known, corrected.values, 0),
            np.where(is_known[:, None], corrected.influences, 0),
            np.where(is_known[:, None], corrected.through_mediators, 0),
        )
        self.estimates = known.combined(self._sharing) + modelled.estimates.combined(-self._sharing)
        in_full = self._sharing_matrix(is_known, 0) @ (known.values - modelled.estimates.values)
        self.withheld = in_full - self.estimates.values

    def _worlds_with_one_setting_of_mediators(self) -> Iterator[_World]:
        """Yield the worlds that need no model of how the mediators act on one another."""
        has_direct_edge = self._system.between.has_direct_edge
        for number, settings in enumerate(self._parts.worlds.tolist()):
            of_target = settings.pop() if has_direct_edge else None
            if not settings:  # There is no mediator.
                settings = [of_target]
            if len(set(settings)) == 1:
                yield _World(number, settings[0], of_target)

    def _terms(self, coefficients: Coefficients, weight: Floats, refits: bool) -> Iterator[_Terms]:
        """Yield the terms of the formula at the top of this file, for each correctable world."""
        system = self._system
        propensities = self._propensities
        chances = propensities.chances(weight, refits)
        observed = self._observed_answers()
        numbers = [world.number for world in self._correctable]
        by_layer = self._worlds.by_layer(numbers, coefficients)
        at_setting = self._target_chances(coefficients)

        for world, eta_by_layer in zip(self._correctable, by_layer, strict=True):
            like = world.of_mediators
            eta = eta_by_layer[:, system.layers.index]
            mu = at_setting[:, like if world.of_target is None else world.of_target]
            at_a = propensities.weights(chances, weight, like, among=like)
            at_b = propensities.weights(chances, weight, like, among=world.of_target)
            plain_mean, of_controls = _weighted_mean(eta, 1 / weight.sum(), weight)
            mediators_error, of_mediators = _weighted_mean(mu - eta, at_a, weight)
            target_error, of_target = _weighted_mean(observed - mu, at_b, weight)
            corrected = plain_mean + mediators_error + target_error
            of_mediators *= self._inflation(at_a)
            of_target *= self._inflation(at_b)
            yield _Terms(corrected, of_controls, of_mediators, of_target)

    def _observed_answers(self) -> Floats:
        """Return y of the formula: an indicator of each cell's level, (n_levels, n_cells).

        A band of a long target scores its mean, which would hide a tail that is longer at one level
        of the source. So for a mean, each column is tilted until it scores the cell's own value.
        It still sums to 1.
        """
        system = self._system
        target = system.responses[system.between.target].outcome
        indicators = np.eye(target.n_levels)[:, target.codes]
        if self._parts.request.scale != "mean":
            return indicators
        own_values = system.cells.variables[target.name].scores[system.cells.codes[target.name]]
        (band_means,) = self._scoring.answer_scores
        deviations = band_means - band_means.mean()
        unit_tilt = deviations / (deviations @ deviations)
        return indicators + np.outer(unit_tilt, own_values - band_means[target.codes])

    def _inflation(self, ratio: Floats) -> Floats | float:
        """Return what undoes the shrinking of each cell's residuals, in a mean with these weights.

        They are shrunk by the terms of the controls, and by the person's own share of the mean, as
        the jackknife would find. With neither controls nor moderators they stay the crosstab's.
        """
        system = self._system
        if not (system.between.fixed or system.between.moderators) or not system.cells.whole:
            return 1.0
        own_share = np.minimum(ratio * system.cells.observation_weight, _MOST_OWN_SHARE)
        return system.inflation[system.between.target] / (1 - own_share)

    def _target_chances(self, coefficients: Coefficients) -> Floats:
        """Return μ at each setting and cell: (n_levels, n_settings, n_cells)."""
        system = self._system
        between = system.between
        n_settings = len(self._parts.request.settings)
        indices = {LAYER: system.layers.index[None]}
        for name in between.mediators:
            indices[name] = system.moving[name].codes[None]
        for name in (between.source, *between.moderators):
            indices[name] = np.arange(n_settings)[:, None]
        points = Points(slice(0, system.layers.size), indices)
        chances, _ = system.responses[between.target].chances(coefficients[between.target], points)
        return np.broadcast_to(chances, (len(chances), n_settings, len(system.cells)))

    def _corrected_estimates(self) -> Estimates:
        """Score the corrected worlds. The rows "via", which need other worlds, are of no use."""
        system = self._system
        weight = system.cells.weight
        every_term = list(self._terms(system.coefficients, weight, refits=False))
        outcomes = self._modelled.outcomes.copy()
        for world, terms in zip(self._correctable, every_term, strict=True):
            outcomes[world.number] = terms.chances

        # A corrected chance can leave (0, 1). Its ratios are then NaN, and stay as modelled.
        with np.errstate(invalid="ignore", divide="ignore"):
            values = self._scoring.contrasts(outcomes, weight)
            d_outcomes, through_source = self._scoring.derivatives(outcomes)
            through_controls = np.zeros_like(through_source)
            through_mediators = np.zeros_like(through_source)
            through_target = np.zeros_like(through_source)
            for world, terms in zip(self._correctable, every_term, strict=True):
                d_chances = d_outcomes[:, world.number]
                through_controls += d_chances @ terms.of_controls
                through_mediators += d_chances @ terms.of_mediators
                through_target += d_chances @ terms.of_target

        influences = through_source + through_controls + through_mediators + through_target
        return Estimates(values, influences, through_mediators)

    def small_group_variance(self) -> Floats:
        """Return what to add to each effect's variance, as a few people may miss a rare answer.

        Where n people at a setting have answers that count s in an effect, with the mean m and the
        variance v, the sample gives the variance v / n. Two more people are imagined, one at each
        extreme, as Agresti and Caffo do for two proportions. That gives

            [n v + (highest s - m)² + (lowest s - m)²] / (n + 2)²

        and any excess of this over v / n is summed over the settings. The result is (n_effects,).
        """
        cells = self._system.cells
        excess = np.zeros(len(self._parts.labels))
        if not cells.whole:
            return excess
        outcomes = self._modelled.outcomes
        d_outcomes, _ = self._scoring.derivatives(outcomes)
        chances = self._propensities.chances(cells.weight, refits=False)
        for world in self._correctable:
            setting = world.of_mediators
            if world.of_target != setting:
                continue
            ratio = self._propensities.weights(chances, cells.weight, setting, among=setting)
            if not ratio.any():
                continue
            n = 1 / (ratio**2 * cells.observation_weight @ cells.weight)  # Kish's effective size.
            scores = d_outcomes[:, self._parts.worlds[:, -1] == setting].sum(axis=1)
            shares = outcomes[world.number] / outcomes[world.number].sum()
            deviations = scores - (scores @ shares)[:, None]
            variance = deviations**2 @ shares
            extremes = deviations.max(axis=1) ** 2 + deviations.min(axis=1) ** 2
            excess += np.maximum((n * variance + extremes) / (n + 2) ** 2 - variance / n, 0)
        is_product = [self._parts.is_product(row) for row in range(len(excess))]
        return np.where(is_product, 0, excess)

    def refitted(self, weight: Floats) -> Floats:
        """Return the correction when all the models are fitted again to other weights."""
        outcomes = self._modelled.outcomes.copy()
        every_term = self._terms(self._system.refitted(weight), weight, refits=True)
        for world, terms in zip(self._correctable, every_term, strict=True):
            outcomes[world.number] = terms.chances
        gaps = self._scoring.contrasts(outcomes, weight) - self._modelled.refitted(weight)
        return self._sharing @ np.where(np.isfinite(gaps), gaps, 0)

    def _sharing_matrix(self, is_known: Floats, people_for_half: float) -> Floats:
        """Return the matrix that turns the gaps, corrected less modelled, into corrections."""
        parts = self._parts
        n_kinds = len(parts.kinds)
        n_base_rows = len(parts.request.comparisons) * len(parts.request.answers) * n_kinds
        matrix = np.zeros((n_base_rows, len(parts.labels)))
        for start in range(0, n_base_rows, n_kinds):
            rows = slice(start, start + n_kinds)
            trust = self._trust(parts.labels[start].comparison, people_for_half)
            matrix[rows, rows] = self._sharing_of_one_effect(rows, trust, is_known[rows])
        return parts.with_differences(matrix.T).T

    def _trust(self, comparison: Comparison, people_for_half: float) -> float:
        """Return n / (n + `people_for_half`), for the fewest people n at a level that matters."""
        settings = list(comparison.settings)
        if len(settings) > 2:  # In Somers' d, the two ends count only as much as they are common.
            settings = settings[1:-1]
        fewest = (self._propensities.is_at[settings] @ self._system.people.weight).min()
        return float(divide(fewest, fewest + people_for_half))

    def _sharing_of_one_effect(self, rows: slice, trust: float, is_known: Floats) -> Floats:
        """Return that matrix, (n_kinds, n_kinds), for the parts of one effect.

        The total is corrected in full. An indirect effect gets the share `trust` of its gap, and
        the direct one has the rest of the total's. The mediators divide the indirect effect's
        correction by the mean squares of their modelled parts, so an idle one gets next to none.
        """
        kinds = self._parts.kinds
        gap_of = dict(zip(kinds, np.eye(len(kinds)), strict=True))
        is_via = np.array([kind.effect == "via" for kind in kinds])
        matrix = np.zeros((len(kinds), len(kinds)))
        if not is_known[kinds.index(Kind("total"))]:
            return matrix
        if not self._system.between.has_direct_edge:
            trust = 1.0  # The indirect effect is the total.
        elif not is_known[~is_via].all():
            trust = 0.0

        for row, kind in enumerate(kinds):
            if kind.effect in COMPLEMENTS:
                indirect = gap_of[Kind(COMPLEMENTS[kind.effect])]
                matrix[row] = gap_of[Kind("total")] - trust * indirect
            elif kind.effect not in THROUGH_MEDIATORS:
                matrix[row] = gap_of[kind]
            elif kind.effect != "via":
                matrix[row] = trust * gap_of[kind]

        if not is_via.any():
            return matrix
        modelled = self._modelled
        squares = modelled.estimates.values[rows] ** 2 + modelled.linearisation.model_variance[rows]
        shares = divide(squares[is_via], squares[is_via].sum(), 1 / is_via.sum())
        matrix[is_via] = np.outer(shares, trust * gap_of[Kind("indirect")])
        return matrix


def _weighted_mean(values: Floats, ratio: Floats | float, weight: Floats) -> tuple[Floats, Floats]:
    """Return the mean of (n_levels, n_cells) under ratio · weight, and its influences."""
    mean = values @ (ratio * weight)
    return mean, (values - mean[:, None]) * ratio
