"""The model of one incomplete variable, and draws from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import linalg, sparse

from pathcat.basics.arrays import Floats, Groups, Ints, Name, bands, divide
from pathcat.imputation.cluster_effects import ClusterEffects
from pathcat.logits import newton, predictors
from pathcat.logits.lack_of_fit import with_steps
from pathcat.logits.likelihoods import Cumulative, Logit, Multinomial
from pathcat.logits.newton import Fitted
from pathcat.logits.people import People
from pathcat.logits.predictors import Predictor
from pathcat.logits.responses import (
    MOST_FREE_LEVELS,
    best_ordered,
    criterion,
    learned_shapes,
    shaped,
)
from pathcat.logits.sample import Sample
from pathcat.logits.terms import Terms

# Unlike a fit's light ridge, this prior (an SD of 2.5) keeps a separated level's draws sensible.
_RIDGE = 0.16
_CLUSTER_RIDGE = 0.04  # Means of many people predict far more sharply than one person's answers.
_STEPS_TO_VARIANCE = 4
_MOST_LEARNED_LEVELS, _PEOPLE_PER_LEVEL = 300, 5
_MOST_STEPS = 600
_NEARLY_CONSTANT = 0.05  # Of the disagreement that chance would leave. A few slips do not count.


@dataclass(frozen=True, eq=False)
class Incomplete:
    """A variable's level in each row, with -1 where it is missing."""

    name: Name
    codes: Ints
    is_ordered: bool


class UnimputableError(ArithmeticError):
    """The model of the variable that it names has no fit."""


class Equation:
    """One variable's model. One of many levels gets a band, and then a value seen in that band."""

    def __init__(self, variable: Incomplete, count: Floats, clusters: Ints | None) -> None:
        self.name, self.is_ordered = variable.name, variable.is_ordered
        self.seen = np.flatnonzero(variable.codes >= 0)
        self.missing = np.flatnonzero(variable.codes < 0)
        self.codes, self.weight = variable.codes[self.seen], count[self.seen]
        self.clusters = None if clusters is None else ClusterEffects(clusters)
        self.steps: dict[Name, Ints | None] = {}
        self.start: Floats | None = None
        self._be_plain()

    def _be_plain(self) -> None:
        most = predictors.MOST_BANDS if self.is_ordered else None
        self.outcome, self.shapes = bands(self.codes, self.weight, most), None
        self.kind: type[Logit] = Cumulative if self.is_ordered else Multinomial

    def _samples(self, others: Sequence[Predictor]) -> tuple[Sample, Sample]:
        """The terms of those who answered, and of those who did not."""
        logits = 1 if self.is_ordered else int(self.outcome.max())
        others = [replace(one, steps=self.steps.get(one.name)) for one in others]
        terms = Terms(others, (), self.weight.sum(), logits)

        def of(rows: Ints) -> Sample:
            own = terms.sample(rows, self.outcome, self.weight)
            own = replace(own, penalty=np.maximum(own.penalty, _RIDGE), shapes=self.shapes)
            return self.clusters.added_to(own, rows) if self.clusters else own

        return of(self.seen), of(self.missing)

    def _fit(self, sample: Sample) -> Fitted:
        for _ in range(_STEPS_TO_VARIANCE if self.clusters and self.start is None else 1):
            sample = self.clusters.shrunk(sample) if self.clusters else sample
            fitted = newton.fit(self.kind, sample, self.start)
            self.start = fitted.model.coefficients
            if self.clusters:
                self.clusters.learn(fitted)
        return fitted

    def _choose(self, others: Sequence[Predictor]) -> None:
        """Add the steps that the data ask for, and let an ordered variable change its shape."""
        own = predictors.end(self.name, self.codes, self.weight, self.is_ordered)
        people, seen = People(*[self.weight] * 3), [one.take(self.seen) for one in others]
        stepped = with_steps(seen, [own], people, room=_MOST_STEPS // len(own.scores)).controls
        self.steps = {one.name: one.steps for one in stepped}
        self._choose_shape(others)

    def _choose_shape(self, others: Sequence[Predictor]) -> None:
        self.start = None
        self._be_plain()
        if self.is_ordered and self.outcome.max() > 1:
            best = self._learned(best_ordered(self._fit(self._samples(others)[0]))).model
            self.kind, self.start = type(best), best.coefficients
            self.outcome, self.shapes = best.sample.outcome, best.sample.shapes

    def _learned(self, rival: Fitted) -> Fitted:
        """A model with learned scores, of the levels themselves if it can, if that is better."""
        sample, levels = rival.model.sample, bands(self.codes, self.weight)
        banded = sample.totals @ np.log(sample.totals)
        if levels.max() < min(_MOST_LEARNED_LEVELS, self.weight.sum() / _PEOPLE_PER_LEVEL):
            sample = replace(sample, outcome=levels)
        if len(sample.totals) <= MOST_FREE_LEVELS:  # Polynomials have tried every shape.
            return rival
        found = shaped(sample, learned_shapes(sample))
        # The rival's likelihood lacks the chance of each level within its band.
        handicap = 2 * (sample.totals @ np.log(sample.totals) - banded) + 4 * len(sample.totals)
        return found if found and criterion(found) + handicap < criterion(rival) else rival

    def draw(self, others: Sequence[Predictor], rng: Generator, chooses: bool) -> Ints:
        """Fit the model, draw its coefficients, and then draw the missing values."""
        try:
            if chooses:
                self._choose(others)
            seen, unseen = self._samples(others)
            fitted = self._fit(seen)
            root = linalg.cholesky(fitted.information, check_finite=False)
        except (newton.NoConvergenceError, linalg.LinAlgError):
            raise UnimputableError(self.name) from None
        noise = linalg.solve_triangular(root, rng.normal(size=len(root)))
        drawn, sizes = fitted.model.coefficients + noise, seen.totals
        if self.kind is Cumulative:
            drawn[: len(sizes) - 1].sort()
        chances = self.kind(seen, drawn).chances(unseen)
        band = (chances.cumsum(axis=0)[:-1] < rng.random(chances.shape[1])).sum(axis=0)
        place = np.cumsum(sizes)[band] - sizes[band] * rng.random(len(band))
        return np.searchsorted(np.cumsum(np.bincount(self.codes, self.weight)), place)


class ClusterEquation(Equation):
    """The model of what a cluster's members share. It is drawn once a cluster, from their means."""

    def __init__(self, variable: Incomplete, count: Floats, clusters: Ints, shared: Ints) -> None:
        super().__init__(replace(variable, codes=shared), np.ones(len(shared)), None)
        self.members, self.count, self.shared = Groups(clusters, len(shared)), count, shared
        self.unknown, self.missing = self.missing, np.flatnonzero(variable.codes < 0)

    def _samples(self, others: Sequence[Predictor]) -> tuple[Sample, Sample]:
        scores = np.vstack([one.scores[:, one.codes] for one in others])
        means = self.members.sum(scores * self.count) / self.members.sum(self.count)
        means = divide(means - means.mean(axis=1)[:, None], means.std(axis=1).round(9)[:, None])
        seen = Sample(
            means[:, self.seen], self.outcome, self.weight, np.full(len(means), _CLUSTER_RIDGE)
        )
        seen = replace(seen, shapes=self.shapes)
        return seen, replace(seen, terms=means[:, self.unknown])

    def _choose(self, others: Sequence[Predictor]) -> None:
        self._choose_shape(others)

    def draw(self, others: Sequence[Predictor], rng: Generator, chooses: bool) -> Ints:
        """A member who did not answer gets the value that another gave, if any did."""
        values = self.shared.copy()
        if len(self.unknown):
            values[self.unknown] = super().draw(others, rng, chooses)
        return values[self.members.index[self.missing]]


def equation_of(variable: Incomplete, count: Floats, clusters: Ints | None) -> Equation:
    """The model that suits a variable."""
    if clusters is None or (shared := shared_values(variable.codes, count, clusters)) is None:
        return Equation(variable, count, clusters)
    return ClusterEquation(variable, count, clusters, shared)


def shared_values(codes: Ints, count: Floats, clusters: Ints) -> Ints | None:
    """Each cluster's value, or -1 if nobody gave it; None unless members plainly share theirs."""
    seen = codes >= 0
    table = sparse.csr_array(
        (count[seen], (clusters[seen], codes[seen])), (clusters.max() + 1, codes.max() + 1)
    )
    sizes, levels = table.sum(axis=1), table.sum(axis=0)
    by_chance = (sizes.sum() - np.count_nonzero(sizes)) * (1 - levels.max() / levels.sum())
    differing = sizes.sum() - table.max(axis=1).sum()
    if differing + 1 > _NEARLY_CONSTANT * by_chance:
        return None
    return np.where(sizes > 0, table.argmax(axis=1), -1)
