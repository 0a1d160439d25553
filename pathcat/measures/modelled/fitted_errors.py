"""The errors of guessing the target from a multinomial logit, without the sources and with them."""

from enum import Enum

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.logits.likelihoods import Multinomial
from pathcat.logits.models import WorkingModels
from pathcat.logits.newton import Fitted
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.modelled.refitting import Sums, modelled_sums
from pathcat.measures.table import Table

_TIE = 1 - 1e-7


class Loss(Enum):
    """The kinds of error: wrong guesses of the mode, the Brier score, and the log loss."""

    GUESSES, BRIER, LOG = range(3)


class FittedErrors:
    """Each kind of error, summed over the observations."""

    def __init__(self, table: Table) -> None:
        self.sums = modelled_sums(table, _error_sums, 2 * len(Loss))
        errors = self.sums.estimates(table)
        self._without = dict(zip(Loss, errors, strict=False))
        self._with_sources = dict(zip(Loss, errors[len(Loss) :], strict=True))

    def reduction(self, loss: Loss) -> Ratio:
        """The errors saved, over those made without the sources.

        Only the log loss is minimised by the fit, so the others can rise. That saves none.
        """
        saved = self._without[loss] - self._with_sources[loss]
        floored = Estimate(np.maximum(saved.value, 0), saved.influence, saved.layers)
        return Ratio(floored, self._without[loss])


def _error_sums(working: WorkingModels, weight: Floats, with_influence: bool) -> Sums:
    both = working.multinomial(weight)
    fits = (both.on_controls, both.on_all)
    losses = np.vstack([_losses(fitted.model) for fitted in fits])
    values = losses @ weight[both.cells]
    if not with_influence:
        return Sums(values)
    influences = losses + np.vstack([_through_fit(fitted) for fitted in fits])
    return Sums(values, influences, both.health())


def _losses(model: Multinomial) -> Floats:
    # Tied modes share the guess, so that the order of the levels is no matter.
    lowest_mode = model.fitted.max(axis=0) * _TIE
    right = (model.own_chance >= lowest_mode) / (model.fitted >= lowest_mode).sum(axis=0)
    return np.array([1 - right, (model.residuals**2).sum(axis=0), -np.log(model.own_chance)])


def _through_fit(fitted: Fitted[Multinomial]) -> Floats:
    """A small change of the coefficients changes no guess, but it does change the other losses."""
    model = fitted.model
    pulls = model.fitted * model.residuals
    brier = model.through_predictors(-2 * (pulls - model.fitted * pulls.sum(axis=0)))
    return fitted.influence(np.array([0 * brier, brier, -model.gradient()]))
