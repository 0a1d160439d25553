"""One variable's working model, which can be evaluated where some of its causes are set.

A cause is *moving* if worlds change it: the source, a moderator or a mediator. The others are
fixed, and together count as one variable, whose levels are the layers. The linear predictor is

    η = controls(layer) + Σ over pieces of left(a)ᵀ · B · right(b)

Each piece is over two variables at most. `left(a)` and `right(b)` are their terms at the levels a
and b, and B holds the piece's coefficients. So a piece is a small table over a and b, and a grid of
worlds costs a few look-ups and additions, and never a row of terms for each point.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pathcat.adjustments.modelling import MOST_COEFFICIENTS
from pathcat.basics.arrays import Floats, Groups, Ints, Name
from pathcat.errors import LimitError
from pathcat.logits import predictors
from pathcat.logits.bends import Curve, as_line_and_bends, fit_with_bends, jump_terms
from pathcat.logits.lack_of_fit import MOST_ALWAYS_STEPPED
from pathcat.logits.likelihoods import Cumulative, Multinomial
from pathcat.logits.newton import Fitted
from pathcat.logits.people import People
from pathcat.logits.predictors import Predictor
from pathcat.logits.responses import best_ordered, or_normal
from pathcat.logits.sample import LogitData
from pathcat.logits.terms import LIGHT_RIDGE, Terms, product_ridge, products

LAYER = object()  # The name of all the fixed variables as one. No column can have it.

# The ridge on products of the source or a moderator with another moving cause, and on levels beside
# a curve. A judgement: effects are made of these terms, so they are shrunk less than the others.
_MILD_RIDGE = 1.0
# A control with more scores has no products with moving causes. A judgement, to keep models small.
_MOST_CONTROL_SCORES = 12
# A curve gets a term for each level only with this many people a level, on average. A judgement.
_PEOPLE_PER_LEVEL = 30

# Turns an effect's derivatives with respect to some chances into its gradient in the coefficients.
ChainRule: TypeAlias = Callable[[Floats], Floats]


class Points(NamedTuple):
    """The combinations of causes at which a model is evaluated.

    `layers` is a slice of the layers. `indices` has an array for each variable: the level of a
    mediator, the setting of the source or a moderator, and under `LAYER` the layer within it.
    The arrays broadcast together to (n_variants, *grid), where only the settings vary along the
    first axis. The grid has an axis for each mediator and one for the layers, or a single axis of
    simulated draws.
    """

    layers: slice
    indices: Mapping[Name, Ints]


class _Piece(NamedTuple):
    """The products of each term of one variable with each of another, and their ridge.

    Both arrays are (n_terms, n_levels). A main effect has a row of ones on the right.
    """

    left: Name
    right: Name
    left_terms: Floats
    right_terms: Floats
    ridge: float
    # Bends are those of the piece before, and jumps follow bends. The data choose their ridges.
    holds: Literal["effects", "bends", "jumps"] = "effects"

    @property
    def n_terms(self) -> int:
        return len(self.left_terms) * len(self.right_terms)


class _Lookup(NamedTuple):
    """A piece's terms, and the `positions` of the points in its flattened table."""

    left_terms: Floats
    right_terms: Floats
    positions: Ints


class Response:
    """The logit of an `outcome` on its `moving` causes, the source first, and its `controls`.

    This is step 1 of docs/formulas.md, "Counterfactual effects". `layers` groups the cells by all
    the fixed variables. `at_settings` has the terms of the source, and of any moderator, at each
    setting.

    `plain` is the model with an independent error. `fitted` is its fit, until `System` replaces
    that with one whose error is tied to another variable's.
    """

    def __init__(
        self,
        outcome: Predictor,
        is_ordered: bool,
        moving: Sequence[Predictor],
        controls: Sequence[Predictor],
        layers: Groups,
        people: People,
        at_settings: Mapping[Name, Predictor],
    ) -> None:
        self.outcome = outcome
        self.people = people
        self._set_variables = set(at_settings)
        self._long_curves = {cause.name for cause in moving if _is_long_curve(cause)}

        # The controls' terms are kept with a column for each layer, not for each cell.
        by_layer = [control.take(layers.member) for control in controls]
        self._control_terms = Terms(by_layer, (), people.n)
        self._controls = self._control_terms.sample(
            np.arange(layers.size), outcome.codes, people.weight
        )
        self._control_scores = _scores_for_products(by_layer, layers.size)

        pieces = list(self._pieces(moving))
        sample = self._sample(pieces, moving, layers)
        self.curves = _bends_among(pieces, first_term=self._controls.n_terms)
        self.fitted: Fitted = _fit(sample, self.curves, outcome, is_ordered)
        self._is_restored = sample.penalty >= _MILD_RIDGE
        for curve in self.curves:
            self._is_restored[curve.bends] = False
            if curve.jumps is not None:
                self._is_restored[curve.jumps] = False
        self.plain = self.fitted.model

        in_worlds = [at_settings.get(cause.name, cause) for cause in moving]
        self._pieces_in_worlds = list(self._pieces(in_worlds))

    def _pieces(self, moving: Sequence[Predictor]) -> Iterator[_Piece]:
        """Yield the pieces of the linear predictor, in the order of their coefficients.

        Each moving cause has its main terms, any terms for its single levels, and its products with
        the controls. The products of each two moving causes come last.
        """
        n_control_scores, n_layers = self._control_scores.shape
        n_moving_scores = sum(len(cause.scores) for cause in moving)
        n_products = self._control_terms.n_products + n_control_scores * n_moving_scores
        usual_ridge = product_ridge(n_products, self.people.n)

        ones = np.ones((1, n_layers))
        for cause in moving:
            if cause.name in self._long_curves:
                yield _Piece(cause.name, LAYER, cause.main[:1], ones, LIGHT_RIDGE)
                yield _Piece(cause.name, LAYER, cause.main[1:], ones, LIGHT_RIDGE, "bends")
                if cause.steps is not None:
                    yield _Piece(cause.name, LAYER, cause.steps, ones, _MILD_RIDGE, "jumps")
            else:
                yield _Piece(cause.name, LAYER, cause.main, ones, LIGHT_RIDGE)
                if cause.steps is not None:
                    yield _Piece(cause.name, LAYER, cause.steps, ones, _MILD_RIDGE)
            yield _Piece(cause.name, LAYER, cause.scores, self._control_scores, usual_ridge)
        for first, second in itertools.combinations(moving, 2):
            is_either_set = first.name in self._set_variables or second.name in self._set_variables
            ridge = _MILD_RIDGE if is_either_set else usual_ridge
            yield _Piece(first.name, second.name, first.scores, second.scores, ridge)
            # Any source comes first, so a second variable that is set is a moderator.
            has_bends = len(second.main) > len(second.scores)
            if second.name in self._set_variables and has_bends:
                bends = second.main[1:]
                yield _Piece(first.name, second.name, first.scores, bends, ridge, "bends")

    @property
    def restored_ridge(self) -> Floats:
        """Each coefficient's ridge if an effect is to be corrected for it, and otherwise 0.

        Those are the fixed ridges on products and on single levels. The light ones of main terms
        only keep a fit finite, and those of bends were chosen by the data.
        """
        model = self.fitted.model
        of_slopes = self._is_restored.repeat(model.n_logits(model.sample))
        n_intercepts = len(self.outcome.sizes) - 1
        n_others = len(self.fitted.ridge) - n_intercepts - len(of_slopes)
        return self.fitted.ridge * np.pad(of_slopes, (n_intercepts, n_others))

    def leverages(self, directions: Floats) -> Floats:
        """Return how far each direction of the coefficients moves each cell's linear predictors.

        That is their squared distance from their mean, summed over the logits. `directions` is
        (n_effects, n_coefficients), and the result is (n_effects, n_cells).
        """
        sample = self.plain.sample
        n_logits = self.plain.n_logits(sample)
        slopes = directions[:, sample.n_levels - 1 :][:, : sample.n_terms * n_logits]
        leverages = np.zeros((len(directions), len(sample.weight)))
        for logit in range(n_logits):
            moves = sample.linear(np.ascontiguousarray(slopes[:, logit::n_logits]))
            moves -= (moves @ sample.weight / sample.weight.sum())[:, None]
            leverages += moves**2
        return leverages

    def _sample(
        self, pieces: Sequence[_Piece], moving: Sequence[Predictor], layers: Groups
    ) -> LogitData:
        """Return the sample to fit: terms, (n_terms, n_cells), of the controls and the pieces."""
        codes = {cause.name: cause.codes for cause in moving}
        codes[LAYER] = layers.index
        controls = _select_columns(self._controls, layers.index)
        terms = [controls.terms]
        ridges = [controls.penalty]
        for piece in pieces:
            left = piece.left_terms[:, codes[piece.left]]
            right = piece.right_terms[:, codes[piece.right]]
            piece_terms = products(left, right)
            terms.append(piece_terms)
            ridges.append(np.full(len(piece_terms), piece.ridge))
        return replace(controls, terms=np.vstack(terms), penalty=np.concatenate(ridges))

    def chances(self, coefficients: Floats, points: Points) -> tuple[Floats, ChainRule]:
        """Return each level's chance at the points, and the chain rule for those chances.

        The chances are link(intercepts, η), with η as at the top of this file. They are (n_levels,
        n_variants, *grid), but of length 1 along any axis that no cause varies along.
        `coefficients` has the intercepts, and then the slopes term by term.
        """
        model = self.fitted.model
        n_logits = model.n_logits(model.sample)
        n_intercepts = len(self.outcome.sizes) - 1
        intercepts, flat_slopes = np.split(coefficients, [n_intercepts])
        slopes = flat_slopes.reshape(-1, n_logits).T  # (n_logits, n_terms)

        controls = _select_columns(self._controls, points.layers)
        linear, lookups = self._linear_predictor(slopes, controls, points)
        chances = model.inverse_link(intercepts, linear)

        def chain_rule(d_chances: Floats) -> Floats:
            d_chances = sum_to_shape(d_chances, chances.shape)
            d_intercepts, d_linear = model.through_link(d_chances, chances)
            d_intercepts = d_intercepts.reshape(n_intercepts, -1).sum(axis=1)
            d_slopes = _slope_gradient(d_linear, controls, points, lookups)
            gradient = np.append(d_intercepts, d_slopes.T)
            # An estimated rho has coefficients at the end, which these chances do not depend on.
            return np.pad(gradient, (0, len(coefficients) - len(gradient)))

        return chances, chain_rule

    def _linear_predictor(
        self, slopes: Floats, controls: LogitData, points: Points
    ) -> tuple[Floats, list[_Lookup]]:
        """Return η at the points, (n_logits, n_variants, *grid), and the look-ups that made it.

        `slopes` is (n_logits, n_terms). `controls` has the terms of the points' layers.
        """
        n_logits = len(slopes)
        stop = len(controls.penalty)
        by_layer = controls.linear(slopes[:, :stop])
        linear = by_layer[:, points.indices[LAYER]]

        lookups = []
        for piece in self._pieces_in_worlds:
            left = piece.left_terms
            right = piece.right_terms
            if piece.n_terms == 0:
                continue
            if piece.right is LAYER:
                right = right[:, points.layers]
            start = stop
            stop = start + piece.n_terms
            piece_slopes = slopes[:, start:stop].reshape(n_logits, len(left), len(right))
            table = left.T @ piece_slopes @ right  # (n_logits, n_left_levels, n_right_levels)
            positions = points.indices[piece.left] * right.shape[1] + points.indices[piece.right]
            linear = linear + table.reshape(n_logits, -1)[:, positions]
            lookups.append(_Lookup(left, right, positions))
        return linear, lookups


def _slope_gradient(
    d_linear: Floats, controls: LogitData, points: Points, lookups: Sequence[_Lookup]
) -> Floats:
    """Return an effect's derivatives with respect to the slopes, (n_logits, n_terms).

    This is `Response._linear_predictor` in reverse. `d_linear`, (n_logits, n_variants, *grid), is
    summed into the table D of each piece, and the derivative for its B is left · D · rightᵀ.
    """
    n_logits = len(d_linear)
    n_layers = controls.terms.shape[1]
    d_by_layer = scatter_add(d_linear, points.indices[LAYER], n_layers)
    d_slopes = [controls.sums(d_by_layer)]
    for left, right, positions in lookups:
        n_left_levels = left.shape[1]
        n_right_levels = right.shape[1]
        d_table = scatter_add(d_linear, positions, n_left_levels * n_right_levels)
        d_piece = left @ d_table.reshape(n_logits, n_left_levels, n_right_levels) @ right.T
        d_slopes.append(d_piece.reshape(n_logits, -1))
    return np.hstack(d_slopes)


def _scores_for_products(controls: Sequence[Predictor], n_layers: int) -> Floats:
    """Return the controls' scores that are multiplied with moving causes, (n_scores, n_layers)."""
    scores = [np.zeros((0, n_layers))]  # There may be none.
    for control in controls:
        if len(control.scores) <= _MOST_CONTROL_SCORES:
            scores.append(control.scores[:, control.codes])
    return np.vstack(scores)


def _is_long_curve(cause: Predictor) -> bool:
    """Return whether a cause has so many levels that its effect is a line with bends."""
    return cause.is_curve and cause.n_levels >= predictors.FEWEST_WITH_TAILS


def _bends_among(pieces: Sequence[_Piece], first_term: int) -> list[Curve]:
    """Return where each line and its bends stand among a model's terms."""
    curves = []
    previous = slice(first_term, first_term)
    for piece in pieces:
        terms = slice(previous.stop, previous.stop + piece.n_terms)
        if piece.holds == "bends":
            curves.append(Curve(line=previous, bends=terms))
        elif piece.holds == "jumps":
            curves[-1] = curves[-1]._replace(jumps=terms)
        previous = terms
    return curves


def _fit(
    sample: LogitData, curves: Sequence[Curve], outcome: Predictor, is_ordered: bool
) -> Fitted:
    """Fit a multinomial logit to a nominal outcome, or to an ordered one its best model by AIC."""
    n_logits = 1 if is_ordered else len(outcome.sizes) - 1
    if len(sample.terms) * n_logits > MOST_COEFFICIENTS:
        raise LimitError(
            f"The model of {outcome.name!r} would have more than {MOST_COEFFICIENTS:,} "
            "coefficients. Merge levels of it or of its causes."
        )
    if not is_ordered:
        return fit_with_bends(Multinomial, sample, curves)
    cumulative = fit_with_bends(Cumulative, sample, curves)
    # No margin, because a shape that is missed biases an effect, while an idle one costs it little.
    return or_normal(best_ordered(cumulative, margin=0))


def moving_predictor(name: Name, codes: Ints, count: Floats, is_ordered: bool) -> Predictor:
    """Return the terms of a moving cause.

    The first main term of an ordered cause is a line, and the rest are its bends.
    A curve over a few well-filled levels gets an indicator for each level too, and a long one gets
    jumps. Here `steps` holds those terms, (n_terms, n_levels), and not numbers of bands as it does
    in a control.
    """
    predictor = predictors.control(name, codes, count, is_ordered)
    n_levels = len(predictor.sizes)
    if is_ordered and n_levels > 2:
        predictor = as_line_and_bends(predictor)
    if _is_long_curve(predictor):
        return replace(predictor, steps=jump_terms(predictor))
    most_levels = min(MOST_ALWAYS_STEPPED, count.sum() / _PEOPLE_PER_LEVEL)
    if predictor.is_curve and n_levels <= most_levels:
        return replace(predictor, steps=np.eye(n_levels))
    return predictor


def terms_at(predictor: Predictor, positions: Floats) -> Predictor:
    """Return a predictor whose terms have a column for each position, and not for each level.

    `positions`, (n_settings,), count levels from 0. Between two, terms are interpolated linearly.
    """

    def interpolated(terms: Floats) -> Floats:
        return np.array([np.interp(positions, np.arange(len(term)), term) for term in terms])

    return replace(
        predictor,
        main=interpolated(predictor.main),
        scores=interpolated(predictor.scores),
        steps=None if predictor.steps is None else interpolated(predictor.steps),
    )


def _select_columns(sample: LogitData, columns: slice | Ints) -> LogitData:
    """Return the sample with these columns of its terms. Its outcome and weights stay the same."""
    absorbed = None if sample.absorbed is None else sample.absorbed[:, columns]
    return replace(sample, terms=sample.terms[:, columns], absorbed=absorbed)


def sum_to_shape(values: Floats, shape: Sequence[int]) -> Floats:
    """Sum over the axes along which `shape` has length 1. This is the chain rule of a broadcast."""
    axes = tuple(
        axis for axis, length in enumerate(shape) if length == 1 and values.shape[axis] > 1
    )
    if not axes:
        return values
    return values.sum(axis=axes, keepdims=True)


def scatter_add(rows: Floats, positions: Ints, length: int) -> Floats:
    """Sum each row's values by position. This is the chain rule of `table[:, positions]`.

    `rows` is (n_rows, *shape), `positions` broadcasts to that shape, and the result is (n_rows,
    length).
    """
    rows = sum_to_shape(rows, (len(rows), *positions.shape))
    flat_positions = np.broadcast_to(positions, rows.shape[1:]).ravel()
    return np.array([np.bincount(flat_positions, row.ravel(), length) for row in rows])
