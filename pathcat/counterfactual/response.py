"""One variable's working model, which can be evaluated where some of its causes are set.

Its linear predictor is a sum of pieces, each over two variables at most, where all the fixed ones
count as one. So a grid of worlds costs a few additions, and never a row of terms for each point.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pathcat.adjustments.modelling import MOST_COEFFICIENTS
from pathcat.basics.arrays import Floats, Groups, Ints, Name
from pathcat.errors import LimitError
from pathcat.logits import newton, predictors
from pathcat.logits.lack_of_fit import MOST_ALWAYS_STEPPED
from pathcat.logits.likelihoods import Cumulative, Multinomial
from pathcat.logits.newton import Fitted
from pathcat.logits.people import People
from pathcat.logits.predictors import Predictor
from pathcat.logits.responses import best_ordered, or_normal
from pathcat.logits.sample import Sample
from pathcat.logits.terms import LIGHT_RIDGE, Terms, product_ridge, products

FIXED = object()
_LIGHT = 1.0  # The ridge of the source's and a moderator's products, and of levels beside a curve.
_WIDEST_PARTNER = 12
_PEOPLE_PER_LEVEL = 30

Back: TypeAlias = Callable[[Floats], Floats]


class Points(NamedTuple):
    """Some of the fixed `cells`, and an index `at` each variable, which broadcast together."""

    cells: slice
    at: Mapping[Name, Ints]


class _Piece(NamedTuple):
    left: Name
    right: Name
    left_terms: Floats
    right_terms: Floats
    ridge: Any


class Response:
    """The model of an outcome on its `moving` causes, the source first, and its fixed ones.

    `fixed` groups the cells by all the fixed variables. `set_to` has the terms of the source, and
    of any moderator, at the values to which worlds will set them.
    """

    def __init__(
        self,
        outcome: Predictor,
        is_ordered: bool,
        moving: Sequence[Predictor],
        controls: Sequence[Predictor],
        fixed: Groups,
        people: People,
        set_to: Mapping[Name, Predictor],
    ) -> None:
        self.outcome, self.people = outcome, people
        self._terms = Terms([one.take(fixed.member) for one in controls], (), people.n)
        self._base = self._terms.sample(np.arange(fixed.size), outcome.codes, people.weight)
        partners = [one for one in self._terms.controls if len(one.scores) <= _WIDEST_PARTNER]
        self._scores = np.vstack(
            [np.zeros((0, fixed.size)), *(p.scores[:, p.codes] for p in partners)]
        )
        self._light = set(set_to)
        codes = {one.name: one.codes for one in moving} | {FIXED: fixed.index}
        pieces = list(self._pieces(moving))
        rows = [
            products(p.left_terms[:, codes[p.left]], p.right_terms[:, codes[p.right]])
            for p in pieces
        ]
        ridges = [np.broadcast_to(p.ridge, len(part)) for p, part in zip(pieces, rows, strict=True)]
        base = _of_cells(self._base, fixed.index)
        terms, penalty = np.vstack([base.terms, *rows]), np.concatenate([base.penalty, *ridges])
        if len(terms) * (1 if is_ordered else len(outcome.sizes) - 1) > MOST_COEFFICIENTS:
            raise LimitError(
                f"The model of {outcome.name!r} would have more than {MOST_COEFFICIENTS:,} "
                "coefficients. Merge levels of it or of its causes."
            )
        sample = replace(base, terms=terms, penalty=penalty)
        self.fitted: Fitted = newton.fit(Cumulative if is_ordered else Multinomial, sample)
        if is_ordered:
            # A shape that is missed biases an effect, while an idle one costs it little.
            self.fitted = or_normal(best_ordered(self.fitted, margin=0))
        self.plain = self.fitted.model
        self._shown = list(self._pieces([set_to.get(one.name, one) for one in moving]))

    def _pieces(self, moving: Sequence[Predictor]) -> Iterator[_Piece]:
        ones = np.ones((1, self._scores.shape[1]))
        count = self._terms.products + len(self._scores) * sum(len(one.scores) for one in moving)
        shrunk = product_ridge(count, self.people.n)
        for one in moving:
            yield _Piece(one.name, FIXED, one.main, ones, LIGHT_RIDGE)
            if one.steps is not None:
                yield _Piece(one.name, FIXED, one.steps, ones, _LIGHT)
            yield _Piece(one.name, FIXED, one.scores, self._scores, shrunk)
        for first, second in itertools.combinations(moving, 2):
            ridge = _LIGHT if self._light & {first.name, second.name} else shrunk
            yield _Piece(first.name, second.name, first.scores, second.scores, ridge)

    def chances(self, coefficients: Floats, points: Points) -> tuple[Floats, Back]:
        """Each level's chance at the points, and what turns slopes on those into a gradient."""
        model, at = self.fitted.model, points.at
        logits, base = model.logits(model.sample), _of_cells(self._base, points.cells)
        intercepts, slopes = np.split(coefficients, [len(self.outcome.sizes) - 1])
        slopes, start, parts = slopes.reshape(-1, logits).T, len(base.penalty), []
        linear = base.linear(slopes[:, :start])[:, at[FIXED]]
        for piece in self._shown:
            left, right = piece.left_terms, piece.right_terms
            right = right[:, points.cells] if piece.right is FIXED else right
            own = slopes[:, start : (start := start + len(left) * len(right))]
            if own.size:
                table = left.T @ own.reshape(logits, len(left), len(right)) @ right
                places = at[piece.left] * right.shape[1] + at[piece.right]
                linear = linear + table.reshape(logits, -1)[:, places]
                parts.append((left, right, places))
        chances = model.link(intercepts, linear)

        def back(on_chances: Floats) -> Floats:
            on_intercepts, on_linear = model.through_link(
                summed_to(on_chances, chances.shape), chances
            )
            found = [base.sums(scattered(on_linear, at[FIXED], base.terms.shape[1]))]
            for left, right, places in parts:
                table = scattered(on_linear, places, left.shape[1] * right.shape[1])
                table = left @ table.reshape(logits, left.shape[1], -1) @ right.T
                found.append(table.reshape(logits, -1))
            gradient = np.append(
                on_intercepts.reshape(len(intercepts), -1).sum(axis=1), np.hstack(found).T
            )
            return np.pad(gradient, (0, len(coefficients) - len(gradient)))

        return chances, back


def moving_predictor(name: Name, codes: Ints, count: Floats, is_ordered: bool) -> Predictor:
    """A cause that worlds change. A short curve has its levels' own terms too, as `steps`."""
    found = predictors.control(name, codes, count, is_ordered)
    levels = len(found.sizes)
    if found.is_curve and levels <= min(MOST_ALWAYS_STEPPED, count.sum() / _PEOPLE_PER_LEVEL):
        return replace(found, steps=np.eye(levels))
    return found


def set_at(source: Predictor, places: Floats) -> Predictor:
    """The source's terms at some places among its levels, or between them."""

    def there(rows: Floats) -> Floats:
        return np.array([np.interp(places, np.arange(len(row)), row) for row in rows])

    steps = None if source.steps is None else there(source.steps)
    return replace(source, main=there(source.main), scores=there(source.scores), steps=steps)


def _of_cells(sample: Sample, cells: Any) -> Sample:
    absorbed = None if sample.absorbed is None else sample.absorbed[:, cells]
    return replace(sample, terms=sample.terms[:, cells], absorbed=absorbed)


def summed_to(values: Floats, shape: Sequence[int]) -> Floats:
    """Undo broadcasting, by summing over the axes along which the shape has one entry."""
    axes = tuple(at for at, size in enumerate(shape) if size == 1 < values.shape[at])
    return values.sum(axis=axes, keepdims=True) if axes else values


def scattered(rows: Floats, places: Ints, size: int) -> Floats:
    """Undo a gathering: add each row's values into the places that they were taken from."""
    rows = summed_to(rows, (len(rows), *places.shape))
    flat = np.broadcast_to(places, rows.shape[1:]).ravel()
    return np.array([np.bincount(flat, row.ravel(), size) for row in rows])
