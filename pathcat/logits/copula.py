"""Two ordered variables whose errors are tied by a Gaussian copula."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from pathcat.basics.arrays import Bools, Floats, Ints
from pathcat.logits.likelihoods import Logit
from pathcat.logits.newton import Fitted, fit
from pathcat.logits.sample import Sample
from pathcat.logits.terms import LIGHT_RIDGE, products

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES, _NODE_WEIGHTS = (_NODES + 1) / 2, _NODE_WEIGHTS / 2
_EDGE = 1e-12


class Conditional:
    """The second variable's chances, when the first's error lies between the ranks low and high."""

    def __init__(self, chances: Floats, low: Floats, high: Floats, rho: float) -> None:
        cuts = special.ndtri(np.clip(chances[:-1].cumsum(axis=0), _EDGE, 1 - _EDGE))
        rest, sums = math.sqrt(1 - rho**2), [0.0] * 5
        for node, weight in zip(_NODES, _NODE_WEIGHTS, strict=True):
            error = special.ndtri(np.clip(low + node * (high - low), _EDGE, 1 - _EDGE))
            left = (cuts - rho * error) / rest
            density = weight * np.exp(-(left**2) / 2) / rest
            on_rank = density * (-rho * np.exp(error**2 / 2))
            on_rho = density * (rho * cuts - error) / math.sqrt(2 * math.pi)
            parts = (
                weight * special.ndtr(left),
                density,
                on_rank * (1 - node),
                on_rank * node,
                on_rho,
            )
            sums = [total + part for total, part in zip(sums, parts, strict=True)]
        below, on_cuts, *self._on_others = map(np.asarray, sums)
        self._on_below = on_cuts * np.exp(cuts**2 / 2)
        self.chances = np.diff(below, axis=0, prepend=0, append=1)

    def through(self, slopes: Floats) -> tuple[Floats, ...]:
        """Turn slopes on these chances into those on the plain ones, low, high and Fisher's z."""
        steps = slopes[:-1] - slopes[1:]
        on_below = (steps * self._on_below)[::-1].cumsum(axis=0)[::-1]
        on_plain = np.concatenate([on_below, np.zeros_like(on_below[:1])])
        return on_plain, *((steps * part).sum(axis=0) for part in self._on_others)


def ranks(chances: Floats, level: Ints) -> tuple[Bools, Bools]:
    """Mark the levels whose chances sum to the low and to the high rank of a level."""
    every = np.arange(len(chances)).reshape(-1, *[1] * level.ndim)
    return every < level, every <= level


@dataclass(frozen=True, eq=False, kw_only=True)
class TiedSample(Sample):
    """The second variable's sample, with its `plain` kind of model, and the `first` one's fit.

    If `rho` is None it is estimated: a last term of zeros lends its coefficient to Fisher's z.
    """

    plain: type[Logit]
    first: Logit
    rho: float | None

    @cached_property
    def of_first(self) -> tuple[Floats, Bools, Bools]:
        """The first variable's chances, and what marks the ranks of its own level."""
        chances = self.first.chances(self.first.sample)
        return chances, *ranks(chances, self.first.sample.outcome)


class Tied(Logit):
    """The likelihood of the second variable, given the first one's level and model."""

    sample: TiedSample

    def __init__(self, sample: TiedSample, coefficients: Floats) -> None:
        super().__init__(sample, coefficients)
        self.plain, self.rho = sample.plain(sample, coefficients), self.rho_of(coefficients)
        if self.plain.log_likelihood == -np.inf or abs(self.rho) > 1 - 1e-6:
            self.log_likelihood = -np.inf
            return
        first, *marks = sample.of_first
        self._marginal = self.chances(sample)
        low, high = ((first * mark).sum(axis=0) for mark in marks)
        self._given = Conditional(self._marginal, low, high, self.rho)
        self._chances = np.maximum(self._given.chances, _EDGE)
        own = np.take_along_axis(self._chances, sample.outcome[None], 0)[0]
        self.log_likelihood = float(sample.weight @ np.log(own))

    @property
    def rho_place(self) -> int:
        """Which coefficient is Fisher's z of an estimated correlation."""
        return -self.logits(self.sample)

    def rho_of(self, coefficients: Floats) -> float:
        """The correlation: as it was given, or as these coefficients have it."""
        given = self.sample.rho
        return math.tanh(coefficients[self.rho_place]) if given is None else given

    @staticmethod
    def logits(sample: Any) -> int:
        """As in the plain model."""
        return int(sample.plain.logits(sample))

    @staticmethod
    def intercepts(totals: Floats) -> Floats:
        """There are none to offer: a fit starts from the plain model's coefficients."""
        raise NotImplementedError

    def link(self, intercepts: Floats, linear: Floats) -> Floats:
        """The chances whatever the first variable's error."""
        return self.plain.link(intercepts, linear)

    def through_link(self, slopes: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """As in the plain model."""
        return self.plain.through_link(slopes, chances)

    def _scores_if(self, outcome: Any) -> tuple[Floats, Floats]:
        """Each cell's scores if it had this outcome, and its slopes on the first one's chances."""
        slopes = (np.arange(len(self._chances))[:, None] == outcome) / self._chances
        on_plain, on_low, on_high, on_rho = self._given.through(slopes)
        own, (_, below, up_to) = (
            _by_cell(self.plain, on_plain, self._marginal),
            self.sample.of_first,
        )
        if self.sample.rho is None:
            own[self.rho_place] = on_rho
        return own, below * on_low + up_to * on_high

    @cached_property
    def _scores(self) -> Floats:
        return self._scores_if(self.sample.outcome)[0]

    def gradient(self) -> Floats:
        """The sum of the scores."""
        return self._scores @ self.sample.weight

    def scores(self, directions: Floats) -> Floats:
        """Those of each cell, along each row."""
        return directions @ self._scores

    def information(self) -> Floats:
        """The expected information."""
        roots = np.sqrt(self._chances * self.sample.weight)
        parts = (self._scores_if(level)[0] * root for level, root in enumerate(roots))
        return np.sum([part @ part.T for part in parts], axis=0)

    def on_first(self) -> Floats:
        """How the first variable's coefficients move the gradient."""
        total: Any = 0
        for level, chances in enumerate(self._chances):
            own, slopes = self._scores_if(level)
            other = _by_cell(self.sample.first, slopes, self.sample.of_first[0])
            total -= (own * chances * self.sample.weight) @ other.T
        return total


def _by_cell(model: Logit, slopes: Floats, chances: Floats) -> Floats:
    """Each cell's slopes on the coefficients, from those on its chances."""
    on_intercepts, on_linear = model.through_link(slopes, chances)
    terms, absorbed = model.sample.terms, model.sample.absorbed
    terms = terms if absorbed is None else np.vstack([absorbed.toarray(), terms])
    return np.vstack([on_intercepts, products(terms, on_linear)])


def tied(second: Logit, first: Logit, rho: float | None) -> Fitted[Tied]:
    """Fit the second variable's model again, with its error tied to the first one's."""
    parts = {field.name: getattr(second.sample, field.name) for field in fields(Sample)}
    if rho is None:
        parts["terms"] = np.pad(parts["terms"], [(0, 1), (0, 0)])
        parts["penalty"] = np.append(parts["penalty"], LIGHT_RIDGE)
    return fit(
        Tied, TiedSample(**parts, plain=type(second), first=first, rho=rho), second.coefficients
    )
