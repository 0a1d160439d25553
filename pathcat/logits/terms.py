"""The terms of a working model: its controls, their two-way products, and its sources."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pathcat.basics.arrays import Floats, Ints
from pathcat.logits.predictors import Predictor
from pathcat.logits.sample import Sample

LIGHT_RIDGE = 0.01  # Keeps a separated fit finite.
# Shrinking the effects of levels would leave part of them in both ends, and so a false edge. This
# keeps that under a tenth of a standard error even with three people a level.
STEP_RIDGE = 0.05
PRODUCT_RIDGE = 20.0
MOST_PRODUCTS = 600
MOST_PRODUCT_COEFFICIENTS = 2_400
_OBSERVATIONS_PER_PRODUCT = 5
_MOST_DENSE_STEPS = 40  # So few are quicker as ordinary rows.


class Terms:
    """The terms in order: any steps, the controls' own, their products, and last the sources'.

    `n` is the number of observations, and `logits` that of the coefficients that a term has.
    """

    def __init__(
        self, controls: Sequence[Predictor], sources: Sequence[Predictor], n: float, logits: int = 1
    ) -> None:
        self.controls, self.sources = controls, sources
        self.stepped = [(one, one.steps) for one in controls if one.steps is not None]
        self.steps = sum(int(steps.max()) + 1 for _, steps in self.stepped)
        every = list(itertools.combinations([one for one in controls if len(one.scores)], 2))
        room = min(MOST_PRODUCTS, MOST_PRODUCT_COEFFICIENTS // max(logits, 1))
        self.pairs = _narrowest(every, room)
        self.pairs_left_out = len(every) - len(self.pairs)
        self.products = sum(map(_width, self.pairs))
        self.ridge = product_ridge(self.products, n)
        # A multinomial logit shares that information among its levels.
        self.ridge *= 1 if logits == 1 else 3 / (logits + 1)

    @cached_property
    def owners(self) -> list[Predictor | None]:
        """The variable behind each term after the steps, or None for a product."""
        controls, sources = (
            [predictor for predictor in part for _ in predictor.main]
            for part in (self.controls, self.sources)
        )
        return [*controls, *[None] * self.products, *sources]

    @cached_property
    def penalty(self) -> Floats:
        """Each term's ridge."""
        own = [LIGHT_RIDGE if owner else self.ridge for owner in self.owners]
        return np.array([STEP_RIDGE] * self.steps + own)

    def sample(self, cells: Any, outcome: Ints, weight: Floats) -> Sample:
        """The terms of these cells, with an outcome and weights for them."""
        matrix = self.matrix(cells)
        if not self.steps:
            return Sample(matrix, outcome, weight, self.penalty)
        rows = sparse.vstack(
            [indicators(steps, one.codes[cells]) for one, steps in self.stepped], "csr"
        )
        if self.steps > _MOST_DENSE_STEPS:
            return Sample(matrix, outcome, weight, self.penalty, rows)
        return Sample(np.vstack([rows.toarray(), matrix]), outcome, weight, self.penalty)

    def matrix(self, cells: Any = slice(None)) -> Floats:
        """A row for each term after the steps, and a column for each of these cells."""
        everyone = (*self.controls, *self.sources)
        if not everyone:
            return np.zeros((0, len(cells)))
        codes = {predictor: predictor.codes[cells] for predictor in everyone}
        scores = {control: control.scores.take(codes[control], 1) for control in self.controls}
        parts = itertools.chain(
            (control.main.take(codes[control], 1) for control in self.controls),
            (products(scores[first], scores[second]) for first, second in self.pairs),
            (source.main.take(codes[source], 1) for source in self.sources),
        )
        matrix, row = np.empty((len(self.owners), len(codes[everyone[0]]))), 0
        for part in parts:
            matrix[row : row + len(part)] = part
            row += len(part)
        return matrix


def products(first: Floats, second: Floats) -> Floats:
    """Each of the first rows times each of the second."""
    return (first[:, None] * second).reshape(len(first) * len(second), first.shape[1])


def product_ridge(count: int, n: float) -> float:
    """An observation tells about a third of a unit about a product.

    So however many there are, this ridge lets them use up at most a fifth of the sample.
    """
    return max(PRODUCT_RIDGE, (_OBSERVATIONS_PER_PRODUCT * count - n) / 3)


def indicators(steps: Ints, codes: Ints) -> sparse.csr_array:
    """A sparse row for each step, which marks the cells whose code belongs to it."""
    places = (steps[codes], np.arange(len(codes)))
    return sparse.csr_array((np.ones(len(codes)), places), (int(steps.max()) + 1, len(codes)))


def _width(pair: tuple[Predictor, Predictor]) -> int:
    return len(pair[0].scores) * len(pair[1].scores)


def _narrowest(
    pairs: list[tuple[Predictor, Predictor]], room: int
) -> list[tuple[Predictor, Predictor]]:
    """Leave out the pairs with the most products until the rest fit, whatever their order."""
    while sum(map(_width, pairs)) > room:
        widest = max(map(_width, pairs))
        pairs = [pair for pair in pairs if _width(pair) < widest]
    return pairs
