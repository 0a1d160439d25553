"""The effects as the working models give them, before any correction for those models' error."""

import math
from dataclasses import dataclass

import numpy as np

from pathcat.basics.arrays import Floats, divide
from pathcat.counterfactual.linear import LinearWorlds
from pathcat.counterfactual.scoring import Scoring
from pathcat.counterfactual.worlds import LogitWorlds
from pathcat.inference.variance.covariance import NEGLIGIBLE

# The error of simulation that is allowed, in standard errors. A judgement: it adds 0.25% to the
# variance.
_MOST_SIMULATION_ERROR = 0.05
# The step of a second derivative, in standard errors: small, and yet far above rounding.
_STEP = 1e-3


@dataclass(frozen=True)
class Estimates:
    """Some `values`, (n_effects,), with `influences`, (n_effects, n_cells), that are not centred.

    `through_mediators` is the part of the influences that comes from the mediators.
    """

    values: Floats
    influences: Floats
    through_mediators: Floats

    def __add__(self, other: "Estimates") -> "Estimates":
        return Estimates(
            self.values + other.values,
            self.influences + other.influences,
            self.through_mediators + other.through_mediators,
        )

    def combined(self, matrix: Floats) -> "Estimates":
        """Return the sums of these estimates that the rows of a matrix give."""
        return Estimates(
            matrix @ self.values, matrix @ self.influences, matrix @ self.through_mediators
        )


class ModelledEffects:
    """The contrasts of the worlds' outcomes, with what the ridges took from them put back.

    By the delta method, a cell's influence sums those through the outcomes and through the share of
    its band of the source.
    """

    def __init__(self, worlds: LogitWorlds | LinearWorlds, scoring: Scoring) -> None:
        self.worlds = worlds
        self._scoring = scoring
        self.outcomes = worlds.outcomes()
        d_outcomes, through_source = scoring.derivatives(self.outcomes)
        self.linearisation = worlds.linearise(d_outcomes)
        if isinstance(worlds, LogitWorlds):
            self._draw_more_if_needed(worlds)
        self.estimates = Estimates(
            self._values(self.outcomes, scoring.cells.weight),
            self.linearisation.influences + through_source,
            self.linearisation.through_mediators,
        )

    def _values(self, outcomes: Floats, weight: Floats) -> Floats:
        return self._scoring.contrasts(outcomes, weight) + self.linearisation.ridge_correction

    def _draw_more_if_needed(self, worlds: LogitWorlds) -> None:
        """Add rounds of draws if the error of simulation is too large.

        That error falls as 1 / sqrt(rounds), so one that is r times too large needs r² times the
        rounds. The first draws suffice for the influences.
        """
        variance = self.linearisation.model_variance + self.linearisation.prior_variance
        allowed = _MOST_SIMULATION_ERROR * np.sqrt(np.maximum(variance, 0))
        ratio = divide(self.linearisation.simulation_error, allowed).max()
        if ratio > 1:
            worlds.draw(math.ceil(worlds.rounds * (ratio**2 - 1)))
            self.outcomes = worlds.outcomes()

    def refitted(self, weight: Floats) -> Floats:
        """Return the values under other weights. The ridge correction stays that of the sample."""
        return self._values(self.worlds.refitted(weight), weight)

    def product_terms(self) -> Floats:
        """Return how far each effect is a product of two estimates, (n_effects,).

        Let f(Z₁, Z₂) be the effect after the mediators' models move by Z₁ standard errors and the
        target's by Z₂. This is ∂²f / ∂Z₁ ∂Z₂. For a product a·b of two slopes it is SE(a)·SE(b),
        with the sign of a·b. It is taken as 0 for an effect that has a direct part.
        """
        parts = self._scoring.parts
        terms = np.zeros(len(parts.labels))
        unmoved = self._contrasts_after(0, 0, 0)
        known: dict[tuple[float, float], float] = {}  # With one mediator, several rows are alike.
        for row in filter(parts.is_product, range(len(terms))):
            variance = self.linearisation.model_variance[row]
            if not variance > NEGLIGIBLE**2:
                continue
            key = (round(self.estimates.values[row], 12), round(variance, 12))
            if key not in known:
                both = self._contrasts_after(row, _STEP, _STEP)
                mediators_only = self._contrasts_after(row, _STEP, 0)
                target_only = self._contrasts_after(row, 0, _STEP)
                known[key] = (both - mediators_only - target_only + unmoved)[row] / _STEP**2
            terms[row] = known[key]
        return np.nan_to_num(terms)

    def _contrasts_after(self, row: int, mediators: float, target: float) -> Floats:
        outcomes = self.linearisation.outcomes_after(row, mediators, target)
        return self._scoring.contrasts(outcomes, self._scoring.cells.weight)
