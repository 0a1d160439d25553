"""The cumulative and the multinomial logit, each at given coefficients.

The coefficients are n_levels - 1 intercepts, and then the slopes, term by term. Each term has
n_logits slopes: one in a cumulative logit, and one for each shape in a multinomial logit.

In the formulas, cell i has the terms x_i, the outcome y_i and the weight w_i.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from pathcat.basics.arrays import Floats, Ints
from pathcat.logits.predictors import contrasts
from pathcat.logits.sample import LogitData

# exp overflows beyond 709, so two numbers up to exp(300) can still be multiplied.
_LARGEST_EXPONENT = 300


class Logit(ABC):
    """A model at given coefficients, with its log likelihood, Σ w_i ln P(y_i | x_i).

    The log likelihood and its derivatives leave the ridge out. It is -inf at coefficients that are
    not allowed, and such a model has no derivatives.
    """

    log_likelihood: float

    def __init__(self, sample: LogitData, coefficients: Floats) -> None:
        self.sample = sample
        self.coefficients = coefficients

    @staticmethod
    @abstractmethod
    def n_logits(sample: LogitData) -> int:
        """Return n_logits, the number of slopes that each term has."""

    @staticmethod
    @abstractmethod
    def intercepts(totals: Floats) -> Floats:
        """Return the intercepts that reproduce the levels' totals in a model with no terms."""

    def chances(self, cells: LogitData) -> Floats:
        """Return the chance of each level at the terms of these cells, as (n_levels, n_cells)."""
        sample = self.sample
        intercepts, slopes = np.split(self.coefficients, [sample.n_levels - 1])
        slopes_by_logit = slopes.reshape(sample.n_terms, self.n_logits(sample)).T
        return self.inverse_link(intercepts, cells.linear(slopes_by_logit))

    @abstractmethod
    def inverse_link(self, intercepts: Floats, linear: Floats) -> Floats:
        """Apply the inverse link: linear predictors (n_logits, ...) give chances (n_levels, ...).

        The linear predictors do not include the `intercepts`, which are (n_levels - 1,).
        """

    @abstractmethod
    def through_link(self, d_chances: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """Carry derivatives back through `inverse_link`, by the chain rule.

        `d_chances` holds the derivatives of some quantity with respect to `chances`; both are
        (n_levels, ...). Return its derivatives with respect to the intercepts, (n_levels - 1, ...),
        and to the linear predictors, (n_logits, ...). Neither is summed over the cells.
        """

    @abstractmethod
    def gradient(self) -> Floats:
        """Return the gradient of the log likelihood, as (n_coefficients,)."""

    @abstractmethod
    def information(self) -> Floats:
        """Return minus the Hessian of the log likelihood, as (n_coefficients, n_coefficients)."""

    @abstractmethod
    def scores(self, directions: Floats) -> Floats:
        """Return directions @ U, where column i of U is the score of one observation of cell i.

        A score is the gradient of ln P(y_i | x_i), without the weight. `directions` is
        (n_directions, n_coefficients), and the result (n_directions, n_cells).
        """


class Cumulative(Logit):
    """The proportional odds model: P(y ≤ k | x) = expit(θ_k - η), with η = slopes · x.

    The intercepts are the thresholds θ, which must rise. They are padded with -inf and inf, so
    that each level k lies between two, and has the gap g_k = θ_k - θ_(k-1). For a cell at level k,

        above = P(y > k) = expit(η - θ_k)
        below = P(y < k) = expit(θ_(k-1) - η)
        P(y = k) = (1 - above) · (1 - below) · (1 - exp(-g_k))

    This product loses no digits in either tail, as a difference of two expits would. With
    s_k = 1 / (exp(g_k) - 1), the derivative of ln(1 - exp(-g_k)), the cell's scores are

        ∂ ln P / ∂θ_k     = above + s_k
        ∂ ln P / ∂θ_(k-1) = -(below + s_k)
        ∂ ln P / ∂η       = below - above
    """

    def __init__(self, sample: LogitData, coefficients: Floats) -> None:
        super().__init__(sample, coefficients)
        self.thresholds, self.slopes = np.split(coefficients, [sample.n_levels - 1])
        self.linear = sample.linear(self.slopes)  # η, (n_cells,)
        padded = np.concatenate([[-np.inf], self.thresholds, [np.inf]])
        gaps = np.diff(padded)  # g, (n_levels,)
        if not (gaps > 0).all():
            self.log_likelihood = -np.inf
            return

        exp_linear = clipped_exp(self.linear)
        odds_above = exp_linear * np.exp(-padded[1:])[sample.outcome]
        odds_below = 1 / exp_linear
        odds_below *= np.exp(padded[:-1])[sample.outcome]
        self._above = odds_above / (1 + odds_above)
        self._below = odds_below / (1 + odds_below)
        self._gap_score = 1 / np.expm1(np.minimum(gaps, _LARGEST_EXPONENT))  # s, (n_levels,)

        # 1 - above is 1 / (1 + odds_above), and likewise below.
        tail_part = sample.weight @ np.log((1 + odds_above) * (1 + odds_below))
        gap_part = sample.totals @ np.log(-np.expm1(-gaps))
        self.log_likelihood = float(gap_part - tail_part)

    @staticmethod
    def n_logits(sample: LogitData) -> int:
        """Return 1, since one slope serves every level."""
        return 1

    @staticmethod
    def intercepts(totals: Floats) -> Floats:
        """Return the cumulative log odds, ln(weight up to level k / weight above level k)."""
        up_to = np.cumsum(totals)[:-1]
        above = np.cumsum(totals[::-1])[-2::-1]
        return np.log(up_to / above)

    def inverse_link(self, intercepts: Floats, linear: Floats) -> Floats:
        """Return P(y = k) = F_k - F_(k-1), where F_k = P(y ≤ k) = 1 / (1 + exp(η - θ_k))."""
        cumulative = 1 / (1 + np.multiply.outer(clipped_exp(-intercepts), clipped_exp(linear[0])))
        return np.diff(cumulative, axis=0, prepend=0, append=1)

    def through_link(self, d_chances: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """Apply the chain rule by way of F_k, which adds to level k and takes from level k + 1.

        ∂F_k / ∂θ_k = F_k (1 - F_k), and ∂F_k / ∂η is minus that.
        """
        cumulative = chances[:-1].cumsum(axis=0)
        d_thresholds = (d_chances[:-1] - d_chances[1:]) * cumulative * (1 - cumulative)
        d_linear = -d_thresholds.sum(axis=0, keepdims=True)
        return d_thresholds, d_linear

    def _sum_by_threshold(self, to_upper: Floats, to_lower: Floats) -> Floats:
        """Add up what each cell gives to its level's upper threshold, and to its lower one.

        Both are (n_cells,), and the result is (n_levels - 1,).
        """
        outcome = self.sample.outcome
        return np.bincount(outcome, to_upper)[:-1] + np.bincount(outcome, to_lower)[1:]

    def gradient(self) -> Floats:
        """Return the weighted sum of the scores, which the class's docstring gives."""
        sample = self.sample
        above = sample.weight * self._above
        below = sample.weight * self._below
        d_gaps = sample.totals * self._gap_score
        d_thresholds = self._sum_by_threshold(above, -below) - np.diff(d_gaps)
        d_slopes = sample.sums(below - above)
        return np.concatenate([d_thresholds, d_slopes])

    def information(self) -> Floats:
        """Return the observed information.

        Each factor of P(y = k) depends on one difference. Minus the second derivative of its
        logarithm is above (1 - above) in θ_k - η, below (1 - below) in θ_(k-1) - η, and
        s_k (1 + s_k) in θ_k - θ_(k-1).
        """
        sample = self.sample
        n_thresholds = len(self.thresholds)
        n_coefficients = len(self.coefficients)
        n_cells = len(sample.outcome)
        thresholds = slice(None, n_thresholds)
        slopes = slice(n_thresholds, None)

        upper_curvature = sample.weight * self._above * (1 - self._above)
        lower_curvature = sample.weight * self._below * (1 - self._below)
        gap_curvature = sample.totals * self._gap_score * (1 + self._gap_score)
        matrix = np.zeros((n_coefficients, n_coefficients))

        # Row k holds minus the derivatives of the gaps with respect to θ_k.
        differences = np.diff(np.eye(n_thresholds + 1), axis=0)
        matrix[thresholds, thresholds] = (differences * gap_curvature) @ differences.T
        diagonal = self._sum_by_threshold(upper_curvature, lower_curvature)
        matrix[thresholds, thresholds] += np.diag(diagonal)

        # The first and last rows stand for the infinite thresholds, and are dropped.
        by_threshold = np.zeros((n_thresholds + 2, n_cells))
        cells = np.arange(n_cells)
        by_threshold[sample.outcome + 1, cells] = upper_curvature
        by_threshold[sample.outcome, cells] = lower_curvature
        matrix[thresholds, slopes] = -sample.sums(by_threshold[1:-1])
        matrix[slopes, thresholds] = matrix[thresholds, slopes].T

        matrix[slopes, slopes] = sample.cross_products(upper_curvature + lower_curvature)
        return matrix

    def scores(self, directions: Floats) -> Floats:
        """Sum a cell's scores for θ_k, θ_(k-1) and η, each times how far a direction moves it."""
        sample = self.sample
        n_thresholds = len(self.thresholds)
        # The first and last columns stand for the infinite thresholds, which do not move.
        threshold_moves = np.zeros((len(directions), n_thresholds + 2))
        threshold_moves[:, 1:-1] = directions[:, :n_thresholds]
        slope_moves = directions[:, n_thresholds:]
        gap_score = self._gap_score[sample.outcome]
        return (
            threshold_moves.take(sample.outcome + 1, axis=1) * (self._above + gap_score)
            - threshold_moves.take(sample.outcome, axis=1) * (self._below + gap_score)
            + sample.linear(slope_moves) * (self._below - self._above)
        )


class Multinomial(Logit):
    """The multinomial logit: P(y = k | x) = exp(η_k) / Σ_j exp(η_j).

    The linear predictors of the levels, (n_levels,), are

        η = Cᵀ intercepts + Sᵀ B x

    C is `contrasts`, (n_levels - 1, n_levels). S is `shapes`, (n_logits, n_levels), each row of
    which is a set of scores for the levels. B holds the slopes, (n_logits, n_terms).

    If the sample has no shapes, S is C: the usual model, but with no level as the reference. If the
    shapes are a line and a parabola, a term can shift an ordered outcome and change its spread.

    `fitted` holds the chances p, (n_levels, n_cells), and `own_chance` P(y_i | x_i), (n_cells,).
    """

    def __init__(self, sample: LogitData, coefficients: Floats) -> None:
        super().__init__(sample, coefficients)
        self.contrasts = contrasts(sample.n_levels)
        self.shapes = self.contrasts if sample.shapes is None else sample.shapes
        self.fitted = self.chances(sample)
        self.own_chance = chance_of_outcome(self.fitted, sample.outcome)
        self.log_likelihood = float(sample.weight @ np.log(self.own_chance))

    @staticmethod
    def n_logits(sample: LogitData) -> int:
        """Return the number of shapes."""
        if sample.shapes is None:
            return sample.n_levels - 1
        return len(sample.shapes)

    @staticmethod
    def intercepts(totals: Floats) -> Floats:
        """Return C ln(totals)."""
        return contrasts(len(totals)) @ np.log(totals)

    @cached_property
    def residuals(self) -> Floats:
        """Each level's indicator less its chance, as (n_levels, n_cells). This is ∂ ln P / ∂η."""
        levels = np.arange(len(self.fitted))[:, None]
        return (levels == self.sample.outcome) - self.fitted

    def inverse_link(self, intercepts: Floats, linear: Floats) -> Floats:
        """Return the softmax of η, where `linear` is B x."""
        # Transposing puts the levels last, where the intercepts broadcast against them.
        eta = (np.tensordot(self.shapes.T, linear, axes=1).T + intercepts @ self.contrasts).T
        odds = clipped_exp(eta - eta.max(axis=0))
        return odds / odds.sum(axis=0)

    def through_link(self, d_chances: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """Apply the chain rule by way of η, with ∂p / ∂η = diag(p) - p pᵀ."""
        d_eta = chances * (d_chances - (chances * d_chances).sum(axis=0))
        d_intercepts = np.tensordot(self.contrasts, d_eta, axes=1)
        d_linear = np.tensordot(self.shapes, d_eta, axes=1)
        return d_intercepts, d_linear

    def through_predictors(self, d_eta: Floats) -> Floats:
        """Return the gradient of Σ w_i f_i, as (n_coefficients,).

        `d_eta` holds the derivatives of each cell's f_i with respect to η, (n_levels, n_cells).
        """
        weighted = d_eta * self.sample.weight
        d_intercepts = self.contrasts @ weighted.sum(axis=1)
        d_slopes = self.sample.sums(self.shapes @ weighted)  # (n_logits, n_terms)
        return np.concatenate([d_intercepts, d_slopes.T.ravel()])

    def gradient(self) -> Floats:
        """Return Σ w_i C r_i for the intercepts and Σ w_i S r_i x_iᵀ for B, with residuals r."""
        return self.through_predictors(self.residuals)

    def _slopes_of(self, shape_index: int) -> slice:
        """Return the places among the coefficients of one shape's slopes, a row of B."""
        return slice(len(self.contrasts) + shape_index, None, len(self.shapes))

    def information(self) -> Floats:
        """Return the information, which is the same observed or expected.

        With V_i = diag(p_i) - p_i p_iᵀ, and S_a for row a of S, its blocks are

            the intercepts with themselves:      Σ w_i C V_i Cᵀ
            the intercepts with shape a:         Σ w_i (C V_i S_a) x_iᵀ
            shape a with shape b:                Σ w_i (S_b · V_i S_a) x_i x_iᵀ
        """
        sample = self.sample
        n_coefficients = len(self.coefficients)
        intercepts = slice(None, len(self.contrasts))
        slopes = slice(len(self.contrasts), None)
        expected = self.fitted * sample.weight  # (n_levels, n_cells)
        shape_means = self.shapes @ self.fitted  # (n_logits, n_cells)
        matrix = np.zeros((n_coefficients, n_coefficients))

        level_covariance = np.diag(expected.sum(axis=1)) - expected @ self.fitted.T  # Σ w_i V_i
        matrix[intercepts, intercepts] = self.contrasts @ level_covariance @ self.contrasts.T
        for a, shape in enumerate(self.shapes):
            rows = self._slopes_of(a)
            with_levels = expected * (shape[:, None] - shape_means[a])  # Column i is w_i V_i S_a.
            matrix[intercepts, rows] = self.contrasts @ sample.sums(with_levels)
            with_shapes = self.shapes[: a + 1] @ with_levels
            for b, covariance in enumerate(with_shapes):
                columns = self._slopes_of(b)
                block = sample.cross_products(covariance)
                matrix[rows, columns] = block
                matrix[columns, rows] = block
        matrix[slopes, intercepts] = matrix[intercepts, slopes].T
        return matrix

    def scores(self, directions: Floats) -> Floats:
        """Return each cell's residuals times how far a direction moves its η."""
        intercept_moves = directions[:, : len(self.contrasts)]
        total = intercept_moves @ self.contrasts @ self.residuals
        for shape_index, shape_residuals in enumerate(self.shapes @ self.residuals):
            slope_moves = np.ascontiguousarray(directions[:, self._slopes_of(shape_index)])
            total += self.sample.linear(slope_moves) * shape_residuals
        return total


def clipped_exp(values: Floats) -> Floats:
    """Return exp(values), clipped so that a product of two neither overflows nor vanishes."""
    return np.exp(np.clip(values, -_LARGEST_EXPONENT / 2, _LARGEST_EXPONENT / 2))


def chance_of_outcome(chances: Floats, outcome: Ints) -> Floats:
    """Pick each cell's chance of its own level: (n_levels, n_cells) gives (n_cells,)."""
    return np.take_along_axis(chances, outcome[None], axis=0)[0]


def from_cumulative(cumulative: Floats) -> Floats:
    """Turn P(y ≤ k), (..., n_levels - 1, n_cells), into P(y = k), (..., n_levels, n_cells)."""
    *leading, n_thresholds, n_cells = cumulative.shape
    chances = np.empty((*leading, n_thresholds + 1, n_cells))
    chances[..., -1, :] = 1
    chances[..., :-1, :] = cumulative
    chances[..., 1:, :] -= cumulative
    return chances
