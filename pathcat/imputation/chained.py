"""Fill in missing values by chained equations, with the logits of the working models."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import linalg

from pathcat.basics.arrays import Floats, Ints, Name, bands
from pathcat.imputation.cluster_effects import ClusterEffects
from pathcat.logits import newton, predictors
from pathcat.logits.likelihoods import Cumulative, Logit, Multinomial, Sample
from pathcat.logits.terms import Terms

BURN_IN = 10
# Unlike a fit's light ridge, this prior (an SD of 2.5) keeps a separated level's draws sensible.
_RIDGE = 0.16
_CARRY_OVER = 0.03  # The correlation that may be left between one imputation and the next.
_MOST_SWEEPS = 20
_STEPS_TO_VARIANCE = 4
_FEW_MISSING = 0.03  # So few hardly move the others, and are redrawn once an imputation.


@dataclass(frozen=True, eq=False)
class Incomplete:
    """A variable's level in each row, with -1 where it is missing."""

    name: Name
    codes: Ints
    is_ordered: bool


class UnimputableError(ArithmeticError):
    """The model of the variable that it names has no fit."""


def sweeps_between(variables: Sequence[Incomplete], count: Floats) -> int:
    """The rounds between two imputations: more if two variables are seldom seen together."""
    seen = np.array([v.codes >= 0 for v in variables if v.codes.min() < 0], dtype=float)
    if len(seen) < 2:
        return 1
    unseen = np.clip(1 - ((seen * count) @ seen.T).min() / count.sum(), 0.01, 0.99)
    return min(max(math.ceil(math.log(_CARRY_OVER) / math.log(unseen)), 2), _MOST_SWEEPS)


def imputations(
    variables: Sequence[Incomplete], count: Floats, clusters: Ints | None, rng: Generator
) -> Iterator[dict[Name, Ints]]:
    """Complete codes, time after time. A row with a missing value must stand for one person."""
    chain, sweeps = _Chain(variables, count, clusters, rng), sweeps_between(variables, count)
    for _ in range(max(BURN_IN, 2 * sweeps) - sweeps if sweeps > 1 else 0):
        chain.sweep(is_last=False)
    while True:
        for left in reversed(range(sweeps)):
            chain.sweep(is_last=not left)
        yield {name: predictor.codes.copy() for name, predictor in chain.current.items()}


class _Chain:
    def __init__(
        self, variables: Sequence[Incomplete], count: Floats, clusters: Ints | None, rng: Generator
    ) -> None:
        self.rng, self.count, self.current = rng, count, {}
        self.equations = [_Equation(v, count, clusters) for v in variables if v.codes.min() < 0]
        self.equations.sort(key=lambda equation: len(equation.missing))
        for variable in variables:
            seen, codes = variable.codes >= 0, variable.codes.astype(np.intp)
            terms = predictors.control(variable.name, codes[seen], count[seen], variable.is_ordered)
            codes[~seen] = rng.choice(
                len(terms.sizes), (~seen).sum(), p=terms.sizes / terms.sizes.sum()
            )
            self.current[variable.name] = replace(terms, codes=codes)

    def sweep(self, is_last: bool) -> None:
        for equation in self.equations:
            is_new = equation.start is None
            if is_last or is_new or len(equation.missing) > _FEW_MISSING * self.count.sum():
                others = [one for name, one in self.current.items() if name != equation.name]
                drawn = equation.draw(others, self.rng)
                self.current[equation.name].codes[equation.missing] = drawn


class _Equation:
    """One variable's model. One of many levels gets a band, and then a value seen in that band."""

    def __init__(self, variable: Incomplete, count: Floats, clusters: Ints | None) -> None:
        self.name, self.n = variable.name, count.sum()
        self.seen = np.flatnonzero(variable.codes >= 0)
        self.missing = np.flatnonzero(variable.codes < 0)
        codes, self.weight = variable.codes[self.seen], count[self.seen]
        self.outcome = bands(
            codes, self.weight, predictors.MOST_BANDS if variable.is_ordered else None
        )
        self.kind: type[Logit] = Cumulative if variable.is_ordered else Multinomial
        self.up_to_level = np.cumsum(np.bincount(codes, self.weight))
        self.band_sizes = np.bincount(self.outcome, self.weight)
        self.start: Floats | None = None
        self.clusters = None if clusters is None else ClusterEffects(clusters)

    def _matrix(self, terms: Terms, rows: Ints) -> Floats:
        own = terms.matrix(rows)
        return np.vstack([own, self.clusters.matrix(rows)]) if self.clusters else own

    def _fit(self, terms: Terms) -> newton.Fitted:
        matrix, own = self._matrix(terms, self.seen), np.maximum(terms.penalty, _RIDGE)
        for _ in range(_STEPS_TO_VARIANCE if self.clusters and self.start is None else 1):
            penalty = np.append(own, self.clusters.penalty) if self.clusters else own
            sample = Sample(matrix, self.outcome, self.weight, penalty)
            fitted = newton.fit(self.kind, sample, self.start)
            self.start = fitted.model.coefficients
            if self.clusters:
                self.clusters.learn(fitted)
        return fitted

    def draw(self, others: Sequence[predictors.Predictor], rng: Generator) -> Ints:
        """Fit the model, draw its coefficients, and then draw the missing values."""
        terms = Terms(others, (), self.weight.sum(), self.kind.logits(len(self.band_sizes)))
        try:
            fitted = self._fit(terms)
            root = linalg.cholesky(fitted.information, check_finite=False)
        except (newton.NoConvergenceError, linalg.LinAlgError):
            raise UnimputableError(self.name) from None
        drawn = fitted.model.coefficients + linalg.solve_triangular(
            root, rng.normal(size=len(root))
        )
        if self.kind is Cumulative:
            drawn[: len(self.band_sizes) - 1].sort()
        chances = self.kind(fitted.model.sample, drawn).chances(self._matrix(terms, self.missing))
        band = (chances.cumsum(axis=0)[:-1] < rng.random(len(self.missing))).sum(axis=0)
        place = np.cumsum(self.band_sizes)[band] - self.band_sizes[band] * rng.random(len(band))
        return np.searchsorted(self.up_to_level, place)
