"""The items' part of the Gibbs sampler, where items have several causes or factors have factors.

Write f for all of a person's factors: the free ones θ, and then the others η. Given the items'
underlying variables, every equation of the measurement model is linear in f with a normal error.
Together they give f the likelihood exp(hᵀf - fᵀPf / 2). A sweep draws

1. the parameters of every equation, and the underlying variables, given f;
2. θ, with η integrated out (this is left to `sampler.py`);
3. η, given θ.

See "Latent variables" in docs/formulas.md.
"""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.random import Generator

from pathcat.basics.arrays import Floats, Groups, Name, group_by
from pathcat.scales.item_models import NormalLikelihood, graded_levels
from pathcat.scales.item_regressions import (
    Equation,
    GradedRegression,
    NormalRegression,
    draw_normal,
)
from pathcat.scales.measurement import MeasurementModel, SharedError
from pathcat.scales.simple_factors import SimpleFactors
from pathcat.scales.starting import starting_values

# Added to a diagonal that may be 0, so that it has a Cholesky factor. It is far above rounding.
_JITTER = 1e-8


class LinkedFactors:
    """The equations of the indicators, and the current values of the factors that are not free.

    `scores` has each item's (people,), with NaN for no answer. `loadings` has those of each factor
    under a one-factor model, which start it and give it its direction. Before a `draw`, put the
    terms (terms, people) of each of the model's observed causes in `cause_terms`.
    """

    # The Gibbs sweeps that are discarded. It is about ten times the longest autocorrelation time
    # in the populations of docs/calibration.md.
    burn_in_sweeps = 200

    def __init__(
        self,
        model: MeasurementModel,
        scores: Mapping[Name, Floats],
        loadings: Mapping[Name, Floats],
        shares: Floats,
        rng: Generator,
    ) -> None:
        self.model = model
        self.shares = shares  # Each person's share of the weight.
        self.n_free = len(model.free)
        self.n_indicators = np.array([len(model.indicators_of[name]) for name in model.free])
        self.position = {name: index for index, name in enumerate(model.factors)}
        self.cause_terms: Mapping[Name, Floats] = {}
        first_values, self.first_loadings = starting_values(model, scores, loadings, rng)
        self.values = np.array(list(first_values.values()))  # f, as (factors, people).

        self.is_answered = {name: np.isfinite(scores[name]) for name in model.items}
        answered = [is_answered.astype(np.int8) for is_answered in self.is_answered.values()]
        self.missing_patterns = group_by(answered, len(shares))

        # The items that have one cause are drawn together, which is faster.
        plain_of = {
            factor: [name for name in names if name in scores and model.has_one_cause(name)]
            for factor, names in model.indicators_of.items()
        }
        self.plain_of = {factor: names for factor, names in plain_of.items() if names}
        self.plain = self._plain_items(scores)
        self.regressions = {
            name: _regression(scores[name]) for name in model.items if not model.has_one_cause(name)
        }
        self.factors_of = {
            name: [self.position[factor] for factor in model.factors_of(name)]
            for name in (*self.regressions, *model.facets, *model.independent)
        }
        self.loadings: dict[tuple[Name, Name], float] = {}  # By factor and indicator.
        # What each indicator with an observed cause says of it, beyond what its factors say.
        known = {**scores, **first_values}
        self.partial_residuals = {name: np.nan_to_num(known[name]) for name in model.causes_of}
        self.equations: dict[Name, Equation] = {}

    def _plain_items(self, scores: Mapping[Name, Floats]) -> SimpleFactors | None:
        if not self.plain_of:
            return None
        rows = []
        loadings = []
        for factor, names in self.plain_of.items():
            first = zip(self.model.indicators_of[factor], self.first_loadings[factor], strict=True)
            rows.append(np.array([scores[name] for name in names]))
            loadings.append(np.array([loading for name, loading in first if name in names]))
        return SimpleFactors(rows, loadings)

    def first_theta(self, rng: Generator) -> Floats:
        """Return the starting values of the free factors, which were drawn with all the others."""
        return self.values[: self.n_free]

    def draw(self, theta: Floats, rng: Generator) -> NormalLikelihood:
        """Draw every equation, and return a likelihood (free factors, people) for each θ apart.

        With η integrated out, θ has the precision P_θθ - P_θη·G and the weighted mean h_θ - Gᵀh_η,
        where G = P_ηη⁻¹·P_ηθ. There is one P for each pattern of missing answers.
        """
        self.values[: self.n_free] = theta
        precision, weighted_mean = self._draw_equations(rng)
        free = slice(None, self.n_free)
        rest = slice(self.n_free, None)
        self.covariance_of_rest = np.linalg.inv(precision[:, rest, rest])
        self.gain = self.covariance_of_rest @ precision[:, rest, free]
        self.weighted_mean_of_rest = weighted_mean[rest]

        patterns = self.missing_patterns
        of_free = precision[:, free, free] - precision[:, free, rest] @ self.gain
        through_rest = _times(self.gain.swapaxes(1, 2), weighted_mean[rest], patterns)
        return separated(of_free, weighted_mean[free] - through_rest, theta, patterns, rng)

    def _draw_equations(self, rng: Generator) -> tuple[Floats, Floats]:
        """Return P, with shape (patterns, factors, factors), and h, with shape (factors, people).

        An equation says that t - cᵀf ~ N(0, ψ). It adds c·cᵀ / ψ to P and c·t / ψ to h.
        """
        n_factors = len(self.values)
        members = self.missing_patterns.member
        precision = np.zeros((len(members), n_factors, n_factors))
        weighted_mean = np.zeros(self.values.shape)
        if self.plain is not None:
            rows = [self.position[factor] for factor in self.plain_of]
            likelihood = self.plain.draw(self.values[rows], rng)
            precision[:, rows, rows] = likelihood.precision[:, members].T
            weighted_mean[rows] = likelihood.weighted_mean
            links = [(factor, name) for factor, names in self.plain_of.items() for name in names]
            self.loadings.update(zip(links, self.plain.loadings, strict=True))

        for name in self.factors_of:
            coefficients, target, variance = self._draw_equation(name, rng)
            weights = self.is_answered.get(name, np.ones(len(target))) / variance
            precision += np.multiply.outer(weights[members], np.outer(coefficients, coefficients))
            weighted_mean += np.outer(coefficients, weights * target)
        return precision, weighted_mean

    def _draw_equation(self, name: Name, rng: Generator) -> tuple[Floats, Floats, float]:
        """Draw the regression of an item or of a factor that is not free. Return c, t and ψ."""
        factors = self.factors_of[name]
        causes = [self.cause_terms[cause] for cause in self.model.causes_of.get(name, ())]
        predictors = np.vstack([self.values[factors], *causes])
        if name in self.regressions:
            equation = self.regressions[name].draw(predictors, rng)
        else:
            equation = draw_normal(self.values[self.position[name]], predictors, rng)
        self.equations[name] = equation
        slopes, cause_slopes = np.split(equation.slopes, [len(factors)])

        spread = np.sqrt(np.var(equation.slopes @ predictors) + equation.variance)
        for index, slope in zip(factors, slopes, strict=True):
            self.loadings[self.model.factors[index], name] = slope / spread

        coefficients = np.zeros(len(self.values))
        coefficients[factors] = slopes
        target = -equation.intercept - cause_slopes @ predictors[len(factors) :]
        if name in self.regressions:
            target += equation.response
        else:  # The response is itself in f.
            coefficients[self.position[name]] = -1
        return coefficients, target, equation.variance

    def follow(self, theta: Floats, rng: Generator) -> None:
        """Draw η ~ N(P_ηη⁻¹·h_η - G·θ, P_ηη⁻¹), and scale it to a mean of 0 and a variance of 1."""
        patterns = self.missing_patterns
        noise = rng.normal(size=self.weighted_mean_of_rest.shape)
        rest = _times(self.covariance_of_rest, self.weighted_mean_of_rest, patterns)
        rest -= _times(self.gain, theta, patterns)
        rest += _times(np.linalg.cholesky(self.covariance_of_rest), noise, patterns)
        values = np.vstack([theta, rest])
        for name in self.partial_residuals:
            self.partial_residuals[name] = self._partial_residual(name, values)
        self.values = standardised(values, self.shares)

    def _partial_residual(self, name: Name, values: Floats) -> Floats:
        """Return an indicator less what its factors add to it, at their new `values`."""
        factors = self.factors_of[name]
        equation = self.equations[name]
        slopes = equation.slopes[: len(factors)]
        if name not in self.regressions:
            return values[self.position[name]] - slopes @ values[factors]
        # The draw that stands for a missing answer was made at the old values.
        its_factors = np.where(self.is_answered[name], values[factors], self.values[factors])
        return equation.response - slopes @ its_factors

    def evidence_on(self, causes: Collection[Name]) -> dict[Name, Floats]:
        """Return the partial residuals of the indicators that any of these causes act on."""
        return {
            name: residuals
            for name, residuals in self.partial_residuals.items()
            if any(cause in causes for cause in self.model.causes_of[name])
        }

    def oriented(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the named factors and their loadings, signed to agree with the starting ones.

        The loadings are in the order of the factors, and of each one's indicators. That of a free
        factor on a second-order one is their correlation, as it has no equation here.
        """
        model = self.model
        signs: dict[Name, int] = {}
        loadings_of: dict[Name, Floats] = {}
        named = [name for name in model.factors if not isinstance(name, SharedError)]
        for factor, indicators in model.indicators_of.items():
            if factor not in named:
                continue
            loadings = np.array(
                [signs.get(name, 1) * self._loading(factor, name) for name in indicators]
            )
            signs[factor] = -1 if loadings @ self.first_loadings[factor] < 0 else 1
            loadings_of[factor] = signs[factor] * loadings
        values = np.array([signs[name] * self.values[self.position[name]] for name in named])
        return values, np.concatenate([loadings_of[name] for name in named])

    def _loading(self, factor: Name, indicator: Name) -> float:
        if indicator not in self.model.free:
            return self.loadings[factor, indicator]
        product = self.values[self.position[factor]] * self.values[self.position[indicator]]
        return float(product @ self.shares)


def _regression(scores: Floats) -> GradedRegression | NormalRegression:
    return GradedRegression(scores) if graded_levels(scores) else NormalRegression(scores)


def standardised(values: Floats, shares: Floats) -> Floats:
    """Scale each row to a weighted mean of 0 and a weighted variance of 1."""
    centred = values - (values @ shares)[:, None]
    return centred / np.sqrt(centred**2 @ shares)[:, None]


def separated(
    precision: Floats, weighted_mean: Floats, theta: Floats, patterns: Groups, rng: Generator
) -> NormalLikelihood:
    """Turn the likelihood exp(hᵀθ - θᵀDθ / 2) into one for each θ apart, by data augmentation.

    Let E be diagonal, with the sums of the rows of |D|, so that M = E - D is positive semidefinite.
    Draw u ~ N(M·θ, M). Its density cancels the products of θ in the likelihood, which is then
    exp((h + u)ᵀθ - θᵀEθ / 2). `precision` has D, with shape (patterns, factors, factors).
    """
    diagonals = np.abs(precision).sum(axis=2) + _JITTER
    excess = diagonals[:, None] * np.eye(len(theta)) - precision
    noise = _times(np.linalg.cholesky(excess), rng.normal(size=theta.shape), patterns)
    auxiliary = _times(excess, theta, patterns) + noise
    return NormalLikelihood(diagonals[patterns.index].T, weighted_mean + auxiliary)


def _times(matrices: Floats, vectors: Floats, patterns: Groups) -> Floats:
    """Multiply each person's vector, a column of `vectors`, by the matrix of their pattern."""
    if patterns.size == 1:
        return matrices[0] @ vectors
    return np.einsum("nij,jn->in", matrices[patterns.index], vectors)
