"""How answers depend on a latent variable: a graded response model, or a normal one.

Given everyone's latent value, a model draws its parameters, and returns what the answers then say
of each value: a normal likelihood, as a precision and a pull (the precision times the mean).
"""

import numpy as np
from numpy.random import Generator
from scipy import special

from pathcat.basics.arrays import Floats, Ints

MOST_GRADED_LEVELS = 11
_STEP, _REACH = 0.1, 45
_GRID = np.arange(-_REACH, _REACH + 1) * _STEP
_LONGEST_MOVE = 1.0  # Newton's step can overshoot where a level holds one or two people.
_STEEPEST = 8.0  # A loading of 0.992, beyond which the grid is too coarse.
_THRESHOLD_PRECISION = 0.02
_LEAST_SQUARES = 0.05  # A prior that keeps an item's error from vanishing.
_TINY = 1e-12


class GradedItems:
    """Items with one number of levels. Each is a normal variable, cut at thresholds."""

    def __init__(self, scores: Floats, loadings: Floats) -> None:
        self.seen = np.isfinite(scores)
        # NaN sorts last, so no answer is a level of its own, after the others.
        self.codes: Ints = np.array([np.unique(row, return_inverse=True)[1] for row in scores])
        self.levels = int(self.codes[self.seen].max()) + 1
        sizes = np.array([np.bincount(row, minlength=self.levels + 1) for row in self.codes])
        below = sizes[:, : self.levels].cumsum(axis=1)
        error = np.sqrt(1 - loadings**2)
        self.slopes = loadings / error
        self.thresholds = special.ndtri(below[:, :-1] / below[:, -1:]) / error[:, None]
        self.places = self.codes + (self.levels + 1) * np.arange(len(scores))[:, None]

    @property
    def loadings(self) -> Floats:
        """The correlation of the latent variable with the normal variable behind each item."""
        return self.slopes / np.hypot(1, self.slopes)

    def draw(self, values: Floats, rng: Generator) -> tuple[Floats, Floats]:
        """`values` has a row for each item, which holds its latent variable."""
        self._draw_parameters(values, rng)
        slopes = self.slopes[:, None]
        return slopes**2 * self.seen, slopes * self._uncut(slopes * values, rng) * self.seen

    def _draw_parameters(self, values: Floats, rng: Generator) -> None:
        """Step to the mode by Fisher's scoring, and draw from the normal curve about it."""
        gradient, information = self._derivatives(self._table(values))
        # This prior on the slope is flat in the loading.
        prior = np.full(gradient.shape, _THRESHOLD_PRECISION)
        prior[:, 0] = 3 / (1 + self.slopes**2)
        now = np.column_stack([self.slopes, self.thresholds])
        information += prior[:, None] * np.eye(self.levels)
        noise = np.linalg.cholesky(information) @ rng.normal(size=(*now.shape, 1))
        move = np.linalg.solve(information, (gradient - prior * now)[..., None] + noise)[..., 0]
        now += move / np.maximum(np.abs(move).max(axis=1, keepdims=True) / _LONGEST_MOVE, 1)
        self.slopes, self.thresholds = (
            np.clip(now[:, 0], -_STEEPEST, _STEEPEST),
            np.sort(now[:, 1:]),
        )

    def _table(self, values: Floats) -> Floats:
        """How many gave each answer to each item, at each point of the grid."""
        points = (np.clip(values / _STEP, -_REACH, _REACH) + (_REACH + 0.5)).astype(np.intp)
        shape = (len(values), self.levels + 1, len(_GRID))
        sizes = np.bincount((self.places * len(_GRID) + points).ravel(), minlength=np.prod(shape))
        return sizes.reshape(shape)[:, :-1]

    def _derivatives(self, table: Floats) -> tuple[Floats, Floats]:
        """The gradient and the expected information, in the slope and then the thresholds."""
        cuts = self.thresholds[..., None] - self.slopes[:, None, None] * _GRID
        chances = np.diff(special.ndtr(cuts), axis=1, prepend=0, append=1) + _TINY
        densities = np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)
        changes, at = np.zeros((len(table), self.levels, *table.shape[1:])), np.arange(self.levels)
        changes[:, 0] = -_GRID * np.diff(densities, axis=1, prepend=0, append=0)
        changes[:, at[1:], at[:-1]], changes[:, at[1:], at[1:]] = densities, -densities
        changes = changes.reshape(len(table), self.levels, -1)
        observed = (table / chances).reshape(len(table), -1, 1)
        expected = (table.sum(axis=1, keepdims=True) / chances).reshape(len(table), 1, -1)
        return (changes @ observed)[..., 0], (changes * expected) @ changes.transpose(0, 2, 1)

    def _uncut(self, centres: Floats, rng: Generator) -> Floats:
        """Draw the normal variable behind each answer, between that answer's thresholds."""
        ends = np.full((len(centres), 1), np.inf)
        low = np.hstack([-ends, self.thresholds, -ends]).take(self.places) - centres
        high = np.hstack([self.thresholds, ends, ends]).take(self.places) - centres
        start = special.ndtr(low)
        share = start + (special.ndtr(high) - start) * rng.random(centres.shape)
        return centres + np.clip(special.ndtri(np.clip(share, _TINY, 1 - _TINY)), low, high)


class NormalItems:
    """Continuous items. Each is a line in its latent variable, with a normal error."""

    def __init__(self, scores: Floats, loadings: Floats) -> None:
        self.seen = np.isfinite(scores)
        centred = scores - np.nanmean(scores, axis=1, keepdims=True)
        self.scores = np.nan_to_num(centred / np.nanstd(scores, axis=1, keepdims=True))
        self.n, self.loadings = self.seen.sum(axis=1), loadings

    def draw(self, values: Floats, rng: Generator) -> tuple[Floats, Floats]:
        """`values` has a row for each item, which holds its latent variable."""
        means = np.sum(values * self.seen, axis=1) / self.n
        centred = (values - means[:, None]) * self.seen
        squares = np.sum(centred**2, axis=1)
        slopes = np.sum(centred * self.scores, axis=1) / squares
        left = self.n - slopes**2 * squares + _LEAST_SQUARES
        error = left / rng.chisquare(np.maximum(self.n - 4, 1))
        slopes += rng.normal(0, np.sqrt(error / squares))
        intercepts = rng.normal(-slopes * means, np.sqrt(error / self.n))
        self.loadings = slopes / np.sqrt(slopes**2 + error)
        trust = (slopes / error)[:, None] * self.seen
        return trust * slopes[:, None], trust * (self.scores - intercepts[:, None])


def kind_of(scores: Floats) -> int:
    """Items of one kind share a model: their number of levels, or 0 if they are continuous."""
    levels = len(np.unique(scores[np.isfinite(scores)]))
    return levels if levels <= MOST_GRADED_LEVELS else 0
