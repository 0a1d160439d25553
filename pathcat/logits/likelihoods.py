"""The cumulative and the multinomial logit, each at given coefficients.

Coefficients start with the intercepts, and go on term by term.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.logits.predictors import contrasts
from pathcat.logits.sample import Sample

_LARGEST_EXPONENT = 300


class Logit(ABC):
    """A model's likelihood and its derivatives, which leave the ridge out."""

    log_likelihood: float

    def __init__(self, sample: Sample, coefficients: Floats) -> None:
        self.sample, self.coefficients = sample, coefficients

    @staticmethod
    @abstractmethod
    def logits(sample: Sample) -> int:
        """How many coefficients each term has."""

    @staticmethod
    @abstractmethod
    def intercepts(totals: Floats) -> Floats:
        """The intercepts that fit these totals with no terms."""

    def chances(self, cells: Sample) -> Floats:
        """The chance of each level, a row for each, at the terms of these cells."""
        intercepts, slopes = np.split(self.coefficients, [len(self.sample.totals) - 1])
        by_logit = slopes.reshape(len(self.sample.penalty), self.logits(self.sample)).T
        return self.link(intercepts, cells.linear(by_logit))

    @abstractmethod
    def link(self, intercepts: Floats, linear: Floats) -> Floats:
        """The chances, given the linear predictors. Levels and logits run along the first axis."""

    @abstractmethod
    def through_link(self, slopes: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """Turn slopes on the chances into slopes on the intercepts and on the linear predictors."""

    @abstractmethod
    def gradient(self) -> Floats:
        """The slope of the log likelihood."""

    @abstractmethod
    def information(self) -> Floats:
        """Its curvature, with the sign that makes it positive."""

    @abstractmethod
    def scores(self, directions: Floats) -> Floats:
        """The slope of one observation's log likelihood in each cell, along each row."""


class Cumulative(Logit):
    """Proportional odds: the chance of level k or lower is expit(threshold k - slopes · terms).

    Between the thresholds l and u, less the linear predictor, an observation's chance is
    expit(u) · expit(-l) · (1 - exp(l - u)), which loses no digits in either tail.
    """

    def __init__(self, sample: Sample, coefficients: Floats) -> None:
        super().__init__(sample, coefficients)
        self.thresholds, self.slopes = np.split(coefficients, [len(sample.totals) - 1])
        self.linear = sample.linear(self.slopes)
        ends = np.concatenate([[-np.inf], self.thresholds, [np.inf]])
        gaps = np.diff(ends)
        if not (gaps > 0).all():
            self.log_likelihood = -np.inf
            return
        odds = exponential(self.linear)
        odds_above, odds_below = odds * np.exp(-ends[1:])[sample.outcome], 1 / odds
        odds_below *= np.exp(ends[:-1])[sample.outcome]
        self._above, self._below = odds_above / (1 + odds_above), odds_below / (1 + odds_below)
        self._squeeze = 1 / np.expm1(np.minimum(gaps, _LARGEST_EXPONENT))
        outside = sample.weight @ np.log((1 + odds_above) * (1 + odds_below))
        self.log_likelihood = float(sample.totals @ np.log(-np.expm1(-gaps)) - outside)

    @staticmethod
    def logits(sample: Sample) -> int:
        """One slope serves every level."""
        return 1

    @staticmethod
    def intercepts(totals: Floats) -> Floats:
        """The cumulative log odds."""
        return np.log(np.cumsum(totals)[:-1] / np.cumsum(totals[::-1])[-2::-1])

    def link(self, intercepts: Floats, linear: Floats) -> Floats:
        """Differences of the cumulative chances."""
        below = 1 / (1 + np.multiply.outer(exponential(-intercepts), exponential(linear[0])))
        return np.diff(below, axis=0, prepend=0, append=1)

    def through_link(self, slopes: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """By way of each cumulative chance."""
        below = chances[:-1].cumsum(axis=0)
        on_logits = (slopes[:-1] - slopes[1:]) * below * (1 - below)
        return on_logits, -on_logits.sum(axis=0, keepdims=True)

    def _by_threshold(self, upper: Floats, lower: Floats) -> Floats:
        """Sum what the cells give to the thresholds above and below them."""
        outcome = self.sample.outcome
        return np.bincount(outcome, upper)[:-1] + np.bincount(outcome, lower)[1:]

    def gradient(self) -> Floats:
        """The slopes follow the residual: the chance of a lower level less that of a higher."""
        sample = self.sample
        above, below = sample.weight * self._above, sample.weight * self._below
        thresholds = self._by_threshold(above, -below) - np.diff(sample.totals * self._squeeze)
        return np.concatenate([thresholds, sample.sums(below - above)])

    def information(self) -> Floats:
        """The observed information."""
        sample, count = self.sample, len(self.thresholds)
        upper, lower = (sample.weight * side * (1 - side) for side in (self._above, self._below))
        steps = np.diff(np.eye(count + 1), axis=0)
        squeeze = sample.totals * self._squeeze * (1 + self._squeeze)
        matrix = np.zeros((len(self.coefficients),) * 2)
        matrix[:count, :count] = (steps * squeeze) @ steps.T
        matrix[:count, :count] += np.diag(self._by_threshold(upper, lower))
        pulls, cells = np.zeros((count + 2, len(upper))), np.arange(len(upper))
        pulls[sample.outcome + 1, cells], pulls[sample.outcome, cells] = upper, lower
        matrix[:count, count:] = -sample.sums(pulls[1:-1])
        matrix[count:, count:] = sample.cross_products(upper + lower)
        matrix[count:, :count] = matrix[:count, count:].T
        return matrix

    def scores(self, directions: Floats) -> Floats:
        """An observation pulls on its two thresholds, and on the slopes."""
        sample, count = self.sample, len(self.thresholds)
        moves = np.zeros((len(directions), count + 2))
        moves[:, 1:-1] = directions[:, :count]
        squeeze = self._squeeze[sample.outcome]
        return (
            moves.take(sample.outcome + 1, 1) * (self._above + squeeze)
            - moves.take(sample.outcome, 1) * (self._below + squeeze)
            + sample.linear(directions[:, count:]) * (self._below - self._above)
        )


class Multinomial(Logit):
    """Each term has a slope for each shape, which is a set of scores for the levels.

    With no `shapes` in the sample these are all the contrasts, so that no level is the reference.
    With a line and a parabola, a term can move an ordered outcome and change its spread.
    """

    def __init__(self, sample: Sample, coefficients: Floats) -> None:
        super().__init__(sample, coefficients)
        self.contrasts = contrasts(len(sample.totals))
        self.shapes = self.contrasts if sample.shapes is None else sample.shapes
        self.fitted = self.chances(sample)
        self.own_chance = np.take_along_axis(self.fitted, sample.outcome[None], 0)[0]
        self.log_likelihood = float(sample.weight @ np.log(self.own_chance))

    @staticmethod
    def logits(sample: Sample) -> int:
        """One for each shape."""
        return len(sample.totals) - 1 if sample.shapes is None else len(sample.shapes)

    def link(self, intercepts: Floats, linear: Floats) -> Floats:
        """The softmax of the levels' linear predictors."""
        by_level = (np.tensordot(self.shapes.T, linear, 1).T + intercepts @ self.contrasts).T
        odds = exponential(by_level - by_level.max(axis=0))
        return odds / odds.sum(axis=0)

    def through_link(self, slopes: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """By way of each level's linear predictor."""
        by_level = chances * (slopes - (chances * slopes).sum(axis=0))
        return np.tensordot(self.contrasts, by_level, 1), np.tensordot(self.shapes, by_level, 1)

    def through_predictors(self, slopes: Floats) -> Floats:
        """The gradient of a weighted sum, from each cell's slopes on its levels' predictors."""
        pulls = slopes * self.sample.weight
        on_terms = self.sample.sums(self.shapes @ pulls).T.ravel()
        return np.concatenate([self.contrasts @ pulls.sum(axis=1), on_terms])

    def information(self) -> Floats:
        """The covariance of the shapes in each cell, times the cross-products of its terms."""
        sample, start, step = self.sample, len(self.contrasts), len(self.shapes)
        expected, means = self.fitted * sample.weight, self.shapes @ self.fitted
        matrix = np.zeros((len(self.coefficients),) * 2)
        among_levels = np.diag(expected.sum(axis=1)) - expected @ self.fitted.T
        matrix[:start, :start] = self.contrasts @ among_levels @ self.contrasts.T
        for a, shape in enumerate(self.shapes):
            rows, pulls = slice(start + a, None, step), expected * (shape[:, None] - means[a])
            matrix[:start, rows] = self.contrasts @ sample.sums(pulls)
            for b, weight in enumerate(self.shapes[: a + 1] @ pulls):
                columns = slice(start + b, None, step)
                matrix[rows, columns] = matrix[columns, rows] = sample.cross_products(weight)
        matrix[start:, :start] = matrix[:start, start:].T
        return matrix

    def scores(self, directions: Floats) -> Floats:
        """The residuals times the moves of the linear predictors."""
        start, step = len(self.contrasts), len(self.shapes)
        total = directions[:, :start] @ self.contrasts @ self.residuals
        for at, residual in enumerate(self.shapes @ self.residuals):
            moves = np.ascontiguousarray(directions[:, start + at :: step])
            total += self.sample.linear(moves) * residual
        return total

    @staticmethod
    def intercepts(totals: Floats) -> Floats:
        """The contrasts of the log totals."""
        return contrasts(len(totals)) @ np.log(totals)

    @cached_property
    def residuals(self) -> Floats:
        """Each level's indicator less its chance."""
        return (np.arange(len(self.fitted))[:, None] == self.sample.outcome) - self.fitted

    def gradient(self) -> Floats:
        """The terms times the residuals."""
        return self.through_predictors(self.residuals)


def exponential(values: Floats) -> Floats:
    """Exponentials small enough, and large enough, to be multiplied in pairs."""
    return np.exp(np.clip(values, -_LARGEST_EXPONENT / 2, _LARGEST_EXPONENT / 2))


def from_cumulative(cumulative: Floats) -> Floats:
    """The chances of the levels, which run along the last axis but one."""
    *leading, count, cells = cumulative.shape
    chances = np.empty((*leading, count + 1, cells))
    chances[..., -1, :] = 1
    chances[..., :-1, :] = cumulative
    chances[..., 1:, :] -= cumulative
    return chances
