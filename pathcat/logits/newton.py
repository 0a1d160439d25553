"""Fit a working model by Newton's method, and find each cell's influence through the fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.logits.likelihoods import Logit
from pathcat.logits.sample import Sample

Model = TypeVar("Model", bound=Logit)

MOST_STEPS = 60
_MOST_HALVINGS = 30
_SETTLED = 1e-5  # The squared length of the last step, in standard errors.
_REUSES = 3


class NoConvergenceError(ArithmeticError):
    """Newton's steps did not settle."""


@dataclass(frozen=True, eq=False)
class Fitted(Generic[Model]):
    """A model at its best coefficients, with each one's `ridge`, which `information` includes."""

    model: Model
    ridge: Floats
    information: Floats

    @cached_property
    def inverse(self) -> Floats:
        """The inverse of the information: the coefficients' covariance, if the model is right."""
        return np.linalg.inv(self.information)

    @cached_property
    def terms_used(self) -> float:
        """The degrees of freedom that each logit takes. A shrunk term takes less than one."""
        held = self.ridge * np.diag(self.inverse)
        logits = self.model.logits(self.model.sample)
        return 1 + len(self.model.sample.penalty) - float(held.sum()) / max(logits, 1)

    def influence(self, gradients: Floats) -> Floats:
        """Each cell's influence, by way of the coefficients, on values with these gradients."""
        return self.model.scores(gradients @ self.inverse)


def ridge_of(kind: type[Logit], sample: Sample) -> Floats:
    """Each coefficient's ridge. The intercepts have none."""
    slopes = sample.penalty.repeat(kind.logits(sample))
    return np.concatenate([np.zeros(len(sample.totals) - 1), slopes])


def fit(
    kind: type[Model], sample: Sample, start: Floats | None = None, reuses_information: bool = True
) -> Fitted[Model]:
    """Maximise the likelihood less the ridge. A `start` may lack the last terms.

    If it `reuses_information`, one information matrix may serve for several steps.
    """
    ridge = ridge_of(kind, sample)
    start = kind.intercepts(sample.totals) if start is None else start
    model = kind(sample, np.concatenate([start, np.zeros(len(ridge) - len(start))]))
    for _ in range(MOST_STEPS):
        gradient = model.gradient() - ridge * model.coefficients
        information = model.information() + np.diag(ridge)
        try:
            step = np.linalg.solve(information, gradient)
        except np.linalg.LinAlgError:
            break
        if abs(step @ gradient) < _SETTLED:
            return Fitted(kind(sample, model.coefficients + step), ridge, information)
        model = _uphill(model, ridge, step)
        # With several logits the information is costly, so it serves again while that pays.
        for _ in range(_REUSES * (reuses_information and kind.logits(sample) > 1)):
            gain, gradient = step @ gradient, model.gradient() - ridge * model.coefficients
            step = np.linalg.solve(information, gradient)
            if not _SETTLED / 100 < step @ gradient < gain / 4:
                break
            model = _uphill(model, ridge, step)
    raise NoConvergenceError


def _uphill(model: Model, ridge: Floats, step: Floats) -> Model:
    """Take the step, or as much of it as improves the fit."""

    def height(at: Model) -> float:
        return at.log_likelihood - float(ridge @ at.coefficients**2) / 2

    floor = height(model) - 1e-12 * abs(height(model))
    for halvings in range(_MOST_HALVINGS):
        moved = type(model)(model.sample, model.coefficients + step / 2**halvings)
        if height(moved) >= floor:
            return moved
    raise NoConvergenceError
