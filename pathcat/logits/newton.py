"""Fit a working model by Newton's method, and find each cell's influence through the fit.

The fit maximises the penalised log likelihood: the log likelihood less Σ ridge · coefficient² / 2.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.logits.likelihoods import Logit
from pathcat.logits.sample import LogitData

Model = TypeVar("Model", bound=Logit)

MOST_ITERATIONS = 60  # A judgement: far more Newton steps than a fit that converges should need.
_MOST_HALVINGS = 30  # These leave a billionth of a step, which is as good as none.
# A fit has converged when step · gradient, Newton's decrement, is below this. That is the squared
# length of the step in standard errors, so the last step is about 0.003 of one. A judgement.
_SETTLED = 1e-5
_MOST_REUSES = 3  # The further steps that one information matrix may serve for; a judgement.
_LEAST_PROGRESS = 4  # Such a step must divide the decrement by more than this; a judgement.
_SMALLEST_REUSE = _SETTLED / 100  # A decrement so far within the tolerance is not worth a step.
_ROUNDING = 1e-12  # A relative fall in the log likelihood that is put down to rounding.


class NoConvergenceError(ArithmeticError):
    """Newton's method did not converge."""


@dataclass(frozen=True, eq=False)
class Fitted(Generic[Model]):
    """A model at its penalised maximum likelihood estimate.

    Attributes
    ----------
    ridge : (n_coefficients,)
        Each coefficient's ridge.
    information : (n_coefficients, n_coefficients)
        The model's information plus diag(ridge), as it was before the last, negligible step.
    """

    model: Model
    ridge: Floats
    information: Floats

    @cached_property
    def inverse(self) -> Floats:
        """The inverse of the information: the coefficients' covariance, if the model is right."""
        return np.linalg.inv(self.information)

    @cached_property
    def terms_used(self) -> float:
        """The effective degrees of freedom of each logit, in which a shrunk term counts for less.

        With the intercept, this is 1 + n_terms - trace(diag(ridge) · inverse) / n_logits.
        """
        sample = self.model.sample
        shrinkage = self.ridge * np.diag(self.inverse)
        n_logits = self.model.n_logits(sample)
        return 1 + sample.n_terms - float(shrinkage.sum()) / max(n_logits, 1)

    def influence(self, gradients: Floats) -> Floats:
        """Return each cell's influence on some functions of the coefficients, by the delta method.

        One more observation of a cell moves the coefficients by inverse · score, and so a function
        by gradient · inverse · score. `gradients` is (n_functions, n_coefficients), and the result
        (n_functions, n_cells).
        """
        return self.model.scores(gradients @ self.inverse)


def fit(
    kind: type[Model],
    sample: LogitData,
    start: Floats | None = None,
    reuses_information: bool = True,
) -> Fitted[Model]:
    """Maximise the penalised log likelihood, or raise `NoConvergenceError`.

    `start` gives the first coefficients, and any that it lacks start at zero. With
    `reuses_information`, one information matrix may serve for several steps.
    """
    ridge = _ridge_by_coefficient(kind, sample)
    if start is None:
        start = kind.intercepts(sample.totals)
    model = kind(sample, np.concatenate([start, np.zeros(len(ridge) - len(start))]))
    for _ in range(MOST_ITERATIONS):
        gradient = _penalised_gradient(model, ridge)
        information = model.information() + np.diag(ridge)
        try:
            step = np.linalg.solve(information, gradient)
        except np.linalg.LinAlgError:
            break
        decrement = step @ gradient
        if abs(decrement) < _SETTLED:
            return Fitted(kind(sample, model.coefficients + step), ridge, information)
        model = _line_search(model, ridge, step)

        if not reuses_information or kind.n_logits(sample) <= 1:
            continue
        # With several logits the information is costly, so reuse it while steps progress.
        for _ in range(_MOST_REUSES):
            last_decrement = decrement
            gradient = _penalised_gradient(model, ridge)
            step = np.linalg.solve(information, gradient)
            decrement = step @ gradient
            if not _SMALLEST_REUSE < decrement < last_decrement / _LEAST_PROGRESS:
                break
            model = _line_search(model, ridge, step)
    raise NoConvergenceError


def _ridge_by_coefficient(kind: type[Logit], sample: LogitData) -> Floats:
    """Return each coefficient's ridge: none for an intercept, and its term's for a slope."""
    of_intercepts = np.zeros(sample.n_levels - 1)
    of_slopes = sample.penalty.repeat(kind.n_logits(sample))
    return np.concatenate([of_intercepts, of_slopes])


def _penalised_log_likelihood(model: Logit, ridge: Floats) -> float:
    return model.log_likelihood - float(ridge @ model.coefficients**2) / 2


def _penalised_gradient(model: Logit, ridge: Floats) -> Floats:
    return model.gradient() - ridge * model.coefficients


def _line_search(model: Model, ridge: Floats, step: Floats) -> Model:
    """Return the model after the step, halved until the penalised log likelihood does not fall."""
    current = _penalised_log_likelihood(model, ridge)
    lowest_allowed = current - _ROUNDING * abs(current)
    for n_halvings in range(_MOST_HALVINGS):
        moved = type(model)(model.sample, model.coefficients + step / 2**n_halvings)
        if _penalised_log_likelihood(moved, ridge) >= lowest_allowed:
            return moved
    raise NoConvergenceError
