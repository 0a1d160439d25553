"""The errors of guessing the target from a multinomial logit, without the sources and with them.

See "Lambda, tau and u", under "Modelled controls" in docs/formulas.md.
"""

from enum import Enum

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.logits.likelihoods import Multinomial
from pathcat.logits.models import WorkingModels
from pathcat.logits.newton import Fitted
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.modelled.refitting import Sums, modelled_sums
from pathcat.measures.table import Table

# Fitted chances in this ratio are tied. A judgement, which allows for a fit's being inexact.
_TIE = 1 - 1e-7


class Loss(Enum):
    """The kinds of error: wrong guesses of the mode, the Brier score, and the log loss.

    The Brier score is a squared error, and stands for that of a midrank too.
    """

    GUESSES = 0
    BRIER = 1
    LOG = 2


class FittedErrors:
    """Each kind of error, summed over the observations."""

    def __init__(self, table: Table) -> None:
        self.sums = modelled_sums(table, _error_sums, 2 * len(Loss))
        errors = self.sums.estimates(table)
        self._without = dict(zip(Loss, errors[: len(Loss)], strict=True))
        self._with_sources = dict(zip(Loss, errors[len(Loss) :], strict=True))

    def reduction(self, loss: Loss) -> Ratio:
        """Return (E₀ - E₁) / E₀: the errors saved, over those made without the sources.

        Only the log loss is minimised by the fit, so the others can rise. Then E₀ - E₁ counts as 0.
        """
        saved = self._without[loss] - self._with_sources[loss]
        floored = Estimate(np.maximum(saved.value, 0), saved.influence, saved.layers)
        return Ratio(floored, self._without[loss])


def _error_sums(working: WorkingModels, weight: Floats, with_influence: bool) -> Sums:
    """Return six sums: the three losses without the sources, and then the three with them."""
    models = working.multinomial(weight)
    fits = (models.on_controls, models.on_all)
    losses = np.vstack([_losses(fitted.model) for fitted in fits])
    values = losses @ weight[models.cells]
    if not with_influence:
        return Sums(values)
    influences = losses + np.vstack([_influence_through_fit(fitted) for fitted in fits])
    return Sums(values, influences, models.health())


def _losses(model: Multinomial) -> Floats:
    """Return the losses of one observation in each cell, with shape (3, cells), as in `Loss`."""
    # Tied modes share the guess, so that the order of the levels does not matter.
    lowest_mode = model.fitted.max(axis=0) * _TIE
    n_modes = (model.fitted >= lowest_mode).sum(axis=0)
    guessed_right = (model.own_chance >= lowest_mode) / n_modes
    brier_score = (model.residuals**2).sum(axis=0)
    log_loss = -np.log(model.own_chance)
    return np.array([1 - guessed_right, brier_score, log_loss])


def _influence_through_fit(fitted: Fitted[Multinomial]) -> Floats:
    """Return the cells' influences on the summed losses by way of the coefficients: (3, cells).

    With chances p and residuals r, the Brier score's derivative with respect to the linear
    predictor of level k is -2 (pₖ rₖ - pₖ Σ pⱼ rⱼ).
    """
    model = fitted.model
    chance_times_residual = model.fitted * model.residuals
    by_level = -2 * (chance_times_residual - model.fitted * chance_times_residual.sum(axis=0))
    brier_gradient = model.through_predictors(by_level)
    guesses_gradient = 0 * brier_gradient  # A small change of the coefficients changes no guess.
    log_loss_gradient = -model.gradient()
    return fitted.influence(np.array([guesses_gradient, brier_gradient, log_loss_gradient]))
