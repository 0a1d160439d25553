"""The squared errors of guessing the target's midrank from a cumulative logit.

See "Epsilon squared", under "Modelled controls" in docs/formulas.md.
"""

import numpy as np

from pathcat.basics.arrays import Floats, midranks
from pathcat.logits.likelihoods import Cumulative
from pathcat.logits.models import WorkingModels
from pathcat.logits.newton import Fitted
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.modelled.refitting import Sums, modelled_sums
from pathcat.measures.modelled.twins import signs
from pathcat.measures.table import Table


class RankErrors:
    """The squared errors without the sources and with them, summed over the observations."""

    def __init__(self, table: Table) -> None:
        self.sums = modelled_sums(table, _error_sums, 2)
        self._without, self._with_sources = self.sums.estimates(table)

    def reduction(self) -> Ratio:
        """Return (E₀ - E₁) / E₀. The fit does not minimise these errors, so a rise counts as 0."""
        saved = self._without - self._with_sources
        floored = Estimate(np.maximum(saved.value, 0), saved.influence, saved.layers)
        return Ratio(floored, self._without)


class RankGuesses:
    """A model's guesses of the midrank.

    Attributes
    ----------
    ranks : (levels,)
        The midrank r of each level, as a share less 1/2.
    chances : (levels, cells)
        The model's chances p.
    residuals : (cells,)
        Each cell's own midrank, less the guess Σ p·r.
    """

    def __init__(self, model: Cumulative) -> None:
        self.model = model
        self.ranks = midranks(model.sample.totals) - 1 / 2
        self.chances = model.chances(model.sample)
        self.residuals = self.ranks[model.sample.outcome] - self.ranks @ self.chances

    def derivatives(self) -> tuple[Floats, Floats]:
        """Return those of the guess, by the thresholds, (levels - 1, cells), and by η, (cells,)."""
        by_chance = np.broadcast_to(self.ranks[:, None], self.chances.shape)
        by_threshold, by_linear = self.model.through_link(by_chance, self.chances)
        return by_threshold, by_linear[0]


def _error_sums(working: WorkingModels, weight: Floats, with_influence: bool) -> Sums:
    """Return two sums: the squared errors without the sources, and those with them."""
    models = working.cumulative(weight)
    fits = (models.on_controls, models.on_all)
    guesses = [RankGuesses(fitted.model) for fitted in fits]
    losses = np.array([guess.residuals**2 for guess in guesses])
    values = losses @ weight[models.cells]
    if not with_influence:
        return Sums(values)
    through_fit = np.array(list(map(_influence_through_fit, fits, guesses)))
    through_ranks = np.array(list(map(_influence_through_ranks, guesses)))
    return Sums(values, losses + through_fit + through_ranks, models.health())


def _influence_through_fit(fitted: Fitted[Cumulative], guesses: RankGuesses) -> Floats:
    """Return the cells' influences on the summed errors by way of the coefficients, (cells,)."""
    sample = fitted.model.sample
    by_guess = -2 * sample.weight * guesses.residuals
    by_threshold, by_linear = guesses.derivatives()
    gradient = np.concatenate([by_threshold @ by_guess, sample.sums(by_linear * by_guess)])
    return fitted.influence(gradient[None])[0]


def _influence_through_ranks(guesses: RankGuesses) -> Floats:
    """Return their influences by way of the midranks, (cells,).

    One more observation at the level y moves the midrank r of level k by (sign(k - y) / 2 - r) / n.
    """
    sample = guesses.model.sample
    weighted = sample.weight * guesses.residuals
    by_rank = 2 * (np.bincount(sample.outcome, weighted) - guesses.chances @ weighted)
    moves = (signs(sample.n_levels) / 2 - guesses.ranks[:, None]) / sample.weight.sum()
    return (by_rank @ moves)[sample.outcome]
