"""The cumulative and the multinomial logit, each at given coefficients.

Coefficients start with the intercepts, and go on term by term.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, Ints, blocks
from pathcat.logits.predictors import contrasts

_LARGEST_EXPONENT = 300


@dataclass(frozen=True, eq=False)
class Sample:
    """A row of `terms` for each term, and each cell's `outcome` and `weight`.

    Every level of the outcome occurs. `penalty` is each term's ridge.
    """

    terms: Floats
    outcome: Ints
    weight: Floats
    penalty: Floats

    @cached_property
    def totals(self) -> Floats:
        """The weight at each level of the outcome."""
        return np.bincount(self.outcome, self.weight)


class Logit(ABC):
    """A model's likelihood and its derivatives, which leave the ridge out."""

    log_likelihood: float

    def __init__(self, sample: Sample, coefficients: Floats) -> None:
        self.sample, self.coefficients = sample, coefficients

    @staticmethod
    @abstractmethod
    def logits(levels: int) -> int:
        """How many coefficients each term has."""

    @staticmethod
    @abstractmethod
    def intercepts(totals: Floats) -> Floats:
        """The intercepts that fit these totals with no terms."""

    @abstractmethod
    def chances(self, terms: Floats) -> Floats:
        """The chance of each level, a row for each, at these columns of terms."""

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
        self.linear = self.slopes @ sample.terms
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
    def logits(levels: int) -> int:
        """One slope serves every level."""
        return 1

    @staticmethod
    def intercepts(totals: Floats) -> Floats:
        """The cumulative log odds."""
        return np.log(np.cumsum(totals)[:-1] / np.cumsum(totals[::-1])[-2::-1])

    def chances(self, terms: Floats) -> Floats:
        """Differences of the cumulative chances."""
        return from_cumulative(special.expit(self.thresholds[:, None] - self.slopes @ terms))

    def _by_threshold(self, upper: Floats, lower: Floats) -> Floats:
        """Sum what the cells give to the thresholds above and below them."""
        outcome = self.sample.outcome
        return np.bincount(outcome, upper)[:-1] + np.bincount(outcome, lower)[1:]

    def gradient(self) -> Floats:
        """The slopes follow the residual: the chance of a lower level less that of a higher."""
        sample = self.sample
        above, below = sample.weight * self._above, sample.weight * self._below
        thresholds = self._by_threshold(above, -below) - np.diff(sample.totals * self._squeeze)
        return np.concatenate([thresholds, sample.terms @ (below - above)])

    def information(self) -> Floats:
        """The observed information."""
        sample, count = self.sample, len(self.thresholds)
        upper, lower = (sample.weight * side * (1 - side) for side in (self._above, self._below))
        steps = np.diff(np.eye(count + 1), axis=0)
        squeeze = sample.totals * self._squeeze * (1 + self._squeeze)
        matrix = np.zeros((len(self.coefficients),) * 2)
        matrix[:count, :count] = (steps * squeeze) @ steps.T
        matrix[:count, :count] += np.diag(self._by_threshold(upper, lower))
        for block in blocks(len(upper), len(matrix)):
            terms, level = sample.terms[:, block], sample.outcome[block]
            pulls, cells = np.zeros((count + 2, len(level))), np.arange(len(level))
            pulls[level + 1, cells], pulls[level, cells] = upper[block], lower[block]
            matrix[:count, count:] -= pulls[1:-1] @ terms.T
            matrix[count:, count:] += _gram(terms * np.sqrt(upper[block] + lower[block]))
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
            + directions[:, count:] @ sample.terms * (self._below - self._above)
        )


class Multinomial(Logit):
    """A linear predictor for each contrast of the levels, so that none is the reference."""

    def __init__(self, sample: Sample, coefficients: Floats) -> None:
        super().__init__(sample, coefficients)
        self.contrasts = contrasts(len(sample.totals))
        self.fitted = self.chances(sample.terms)
        self.own_chance = np.take_along_axis(self.fitted, sample.outcome[None], 0)[0]
        self.log_likelihood = float(sample.weight @ np.log(self.own_chance))

    @staticmethod
    def logits(levels: int) -> int:
        """One for each contrast."""
        return levels - 1

    @staticmethod
    def intercepts(totals: Floats) -> Floats:
        """The contrasts of the log totals."""
        return contrasts(len(totals)) @ np.log(totals)

    def chances(self, terms: Floats) -> Floats:
        """The softmax of the levels' linear predictors."""
        by_level = self.coefficients.reshape(len(terms) + 1, len(self.contrasts))
        by_level = by_level @ self.contrasts
        linear = by_level[0][:, None] + by_level[1:].T @ terms
        odds = exponential(linear - linear.max(axis=0))
        return odds / odds.sum(axis=0)

    @cached_property
    def residuals(self) -> Floats:
        """Each level's indicator less its chance."""
        return (np.arange(len(self.fitted))[:, None] == self.sample.outcome) - self.fitted

    def through_predictors(self, slopes: Floats) -> Floats:
        """The gradient of a weighted sum, from each cell's slopes on its levels' predictors."""
        pulls = self.contrasts @ slopes * self.sample.weight
        return np.concatenate([pulls.sum(axis=1), (self.sample.terms @ pulls.T).ravel()])

    def gradient(self) -> Floats:
        """The terms times the residuals."""
        return self.through_predictors(self.residuals)

    def information(self) -> Floats:
        """The covariance of the contrasts in each cell, times the cross-products of its terms."""
        sample, size = self.sample, len(self.coefficients)
        by_level = np.zeros((len(self.fitted), *(len(sample.terms) + 1,) * 2))
        matrix = np.zeros((size, size))
        for block in blocks(len(sample.weight), size, max(1_000_000, 1_000 * size)):
            fitted, root = self.fitted[:, block], np.sqrt(sample.weight[block])
            terms = np.vstack([root, sample.terms[:, block] * root])
            by_level += [_gram(terms * np.sqrt(chance)) for chance in fitted]
            matrix -= _gram((terms[:, None] * (self.contrasts @ fitted)).reshape(size, len(root)))
        pairs = self.contrasts[:, None] * self.contrasts
        return matrix + np.tensordot(by_level, pairs, (0, 2)).swapaxes(1, 2).reshape(size, size)

    def scores(self, directions: Floats) -> Floats:
        """The residuals times the moves of the linear predictors."""
        terms = self.sample.terms
        moves = directions.reshape(len(directions), len(terms) + 1, -1)
        total = np.zeros((len(directions), terms.shape[1]))
        for at, residual in enumerate(self.contrasts @ self.residuals):
            total += (moves[:, :1, at] + np.ascontiguousarray(moves[:, 1:, at]) @ terms) * residual
        return total


def exponential(values: Floats) -> Floats:
    """Exponentials small enough, and large enough, to be multiplied in pairs."""
    return np.exp(np.clip(values, -_LARGEST_EXPONENT / 2, _LARGEST_EXPONENT / 2))


def from_cumulative(cumulative: Floats) -> Floats:
    """The chances of the levels, which run along the last axis but one."""
    *leading, count, cells = cumulative.shape
    chances = np.ones((*leading, count + 1, cells))
    chances[..., :-1, :] = cumulative
    chances[..., 1:, :] -= cumulative
    return chances


def _gram(rows: Floats) -> Floats:
    return rows @ rows.T
