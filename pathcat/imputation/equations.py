"""The model of one incomplete variable, and draws from it.

See "Imputation" in docs/formulas.md, and "Modelled controls" for the terms and their steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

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
    aic,
    best_ordered,
    fit_shaped,
    learned_shapes,
)
from pathcat.logits.sample import LogitData
from pathcat.logits.terms import Terms

# Unlike a fit's light ridge, this prior (an SD of 2.5) keeps a separated level's draws sensible.
_RIDGE = 0.16
# An SD of 5, since means of many people predict far more sharply than one person's answers.
_CLUSTER_RIDGE = 0.04
# Updates of the clusters' variance in a model's first fit. Each later fit adds one. A judgement.
_FIRST_VARIANCE_UPDATES = 4
# Scores are learned for the levels themselves, and not for bands, if there are fewer levels than
# this and more people a level than this. Both are judgements, for time and for precision.
_MOST_LEARNED_LEVELS = 300
_PEOPLE_PER_LEVEL = 5
# What learned scores add to Akaike's criterion: two parameters a level, at 2 each.
_PENALTY_PER_LEVEL = 4
# The most coefficients that steps may add to a model. A judgement, which bounds the time.
_MOST_STEPS = 600
# A variable belongs to the cluster if members disagree at most this share of what chance would
# give. It is above zero so that a few slips do not count. A judgement.
_NEARLY_CONSTANT = 0.05


@dataclass(frozen=True, eq=False)
class CodedVariable:
    """A variable's level in each row, with -1 where it is missing."""

    name: Name
    codes: Ints
    is_ordered: bool
    is_grouping: bool = False  # As in `Predictor`.


class UnimputableError(ArithmeticError):
    """A variable's model could not be fitted. The argument is the variable's name."""


class _Samples(NamedTuple):
    """The terms of the rows that have the variable, and of those that lack it.

    Read only the terms of `missing`. Its outcome and weights are those of the observed rows.
    """

    observed: LogitData
    missing: LogitData


class Equation:
    """The logit of one incomplete variable on all the others.

    Its `outcome` is each observed row's band. A band is a single level, unless the variable is
    ordered and has many. The model is a multinomial logit, or a cumulative one if the variable is
    ordered. An ordered variable may instead get a multinomial logit with a few `shapes`, if that
    fits clearly better: see `logits/responses.py`.
    """

    def __init__(self, variable: CodedVariable, count: Floats, clusters: Ints | None) -> None:
        self.name = variable.name
        self.is_ordered = variable.is_ordered
        self.observed_rows = np.flatnonzero(variable.codes >= 0)
        self.missing_rows = np.flatnonzero(variable.codes < 0)
        self.codes = variable.codes[self.observed_rows]
        self.weight = count[self.observed_rows]
        self.cluster_effects = None if clusters is None else ClusterEffects(clusters)
        self.steps: dict[Name, Ints | None] = {}
        self.coefficients: Floats | None = None  # Of the last fit, from which the next one starts.
        self._use_default_model()

    @property
    def is_fitted(self) -> bool:
        """Whether the model has been fitted yet."""
        return self.coefficients is not None

    def draw(self, others: Sequence[Predictor], rng: Generator, reselect: bool) -> Ints:
        """Return a level for each missing row, drawn given the `others`.

        1. Fit the model to the observed rows. With `reselect`, first choose its terms and form.
        2. Draw the coefficients from N(estimate, I⁻¹), where the information I includes the ridge.
        3. Draw each missing row's band, with the probabilities that those coefficients give.
        4. Draw a level within that band, in proportion to the levels' observed frequencies.
        """
        try:
            if reselect:
                self._select_steps(others)
                self._select_form(others)
            samples = self._samples(others)
            fitted = self._fit(samples.observed)
            cholesky = linalg.cholesky(fitted.information, check_finite=False)
        except (newton.NoConvergenceError, linalg.LinAlgError):
            raise UnimputableError(self.name) from None

        # Since I = UᵀU, U⁻¹ times standard normal noise has the covariance I⁻¹.
        noise = linalg.solve_triangular(cholesky, rng.normal(size=len(cholesky)))
        coefficients = fitted.model.coefficients + noise
        band_sizes = samples.observed.totals
        if self.model_class is Cumulative:
            n_thresholds = len(band_sizes) - 1
            coefficients[:n_thresholds].sort()  # The noise may have crossed two of them.

        model = self.model_class(samples.observed, coefficients)
        drawn_bands = _draw_categories(model.chances(samples.missing), rng)
        return self._draw_levels(drawn_bands, band_sizes, rng)

    def _draw_levels(self, drawn_bands: Ints, band_sizes: Floats, rng: Generator) -> Ints:
        """Draw a level within each band by hot deck: that of a random observed person in it."""
        band_ends = np.cumsum(band_sizes)[drawn_bands]
        positions = band_ends - band_sizes[drawn_bands] * rng.random(len(drawn_bands))
        level_ends = np.cumsum(np.bincount(self.codes, self.weight))
        return np.searchsorted(level_ends, positions)

    def _samples(self, others: Sequence[Predictor]) -> _Samples:
        """Return the terms of the `others` at their current values, with any chosen steps."""
        n_logits = 1 if self.is_ordered else int(self.outcome.max())
        with_chosen_steps = [replace(other, steps=self.steps.get(other.name)) for other in others]
        terms = Terms(with_chosen_steps, (), self.weight.sum(), n_logits)
        return _Samples(
            observed=self._sample_of(terms, self.observed_rows),
            missing=self._sample_of(terms, self.missing_rows),
        )

    def _sample_of(self, terms: Terms, rows: Ints) -> LogitData:
        sample = terms.sample(rows, self.outcome, self.weight)
        sample = replace(sample, penalty=np.maximum(sample.penalty, _RIDGE), shapes=self.shapes)
        if self.cluster_effects is None:
            return sample
        return self.cluster_effects.with_indicators(sample, rows)

    def _fit(self, sample: LogitData) -> Fitted:
        """Fit by penalised maximum likelihood, in turn with the variance of any cluster effects."""
        if self.cluster_effects is None:
            return self._fit_once(sample)
        n_updates = 1 if self.is_fitted else _FIRST_VARIANCE_UPDATES
        for _ in range(n_updates):
            sample = self.cluster_effects.with_current_ridge(sample)
            fitted = self._fit_once(sample)
            self.cluster_effects.update_variance(fitted)
        return fitted

    def _fit_once(self, sample: LogitData) -> Fitted:
        fitted = newton.fit(self.model_class, sample, self.coefficients)
        self.coefficients = fitted.model.coefficients
        return fitted

    def _use_default_model(self) -> None:
        most_bands = predictors.MOST_BANDS if self.is_ordered else None
        self.outcome = bands(self.codes, self.weight, most_bands)
        self.shapes: Floats | None = None
        self.model_class: type[Logit] = Cumulative if self.is_ordered else Multinomial

    def _select_steps(self, others: Sequence[Predictor]) -> None:
        """Give a predictor an effect for each level or band, where the data ask for that."""
        target = predictors.end(self.name, self.codes, self.weight, self.is_ordered)
        # Every person has a weight of 1 here, so all three sums are the count.
        people = People(count=self.weight, weight=self.weight, squares=self.weight)
        controls = [other.take(self.observed_rows) for other in others]
        room = _MOST_STEPS // len(target.scores)
        stepped = with_steps(controls, [target], people, room=room)
        self.steps = {control.name: control.steps for control in stepped.controls}

    def _select_form(self, others: Sequence[Predictor]) -> None:
        """Choose an ordered variable's model by Akaike's criterion, starting from the default."""
        self.coefficients = None
        self._use_default_model()
        if not self.is_ordered or self.outcome.max() <= 1:
            return  # A multinomial or a binary logit can already take every shape.
        cumulative = self._fit(self._samples(others).observed)
        best = self._learned_scores_if_better(best_ordered(cumulative)).model
        self.model_class = type(best)
        self.coefficients = best.coefficients
        self.outcome = best.sample.outcome
        self.shapes = best.sample.shapes

    def _learned_scores_if_better(self, rival: Fitted) -> Fitted:
        """Return a model with learned scores if its criterion is the lower, and else the `rival`.

        If there are people enough, it is a model of the levels themselves, while the rival's is of
        bands. The rival's log likelihood then lacks that of each level within its band, which for
        their sizes n is Σ n·log n over the levels, less the same over the bands.
        """
        sample = rival.model.sample
        band_sizes = sample.totals
        levels = bands(self.codes, self.weight)
        if levels.max() < min(_MOST_LEARNED_LEVELS, self.weight.sum() / _PEOPLE_PER_LEVEL):
            sample = replace(sample, outcome=levels)
        level_sizes = sample.totals
        if len(level_sizes) <= MOST_FREE_LEVELS:  # Polynomials have tried every shape.
            return rival

        learned = fit_shaped(sample, learned_shapes(sample))
        if learned is None:
            return rival
        within_bands = level_sizes @ np.log(level_sizes) - band_sizes @ np.log(band_sizes)
        adjustment = 2 * within_bands + _PENALTY_PER_LEVEL * len(level_sizes)
        return learned if aic(learned) + adjustment < aic(rival) else rival


class ClusterEquation(Equation):
    """The model of a variable that a cluster's members share, such as their school's size.

    The logit has one observation for each cluster, and its terms are the members' means of the
    other variables. `cluster_codes` has each cluster's level, or -1 if no member gave it.
    """

    def __init__(
        self, variable: CodedVariable, count: Floats, clusters: Ints, cluster_codes: Ints
    ) -> None:
        n_clusters = len(cluster_codes)
        super().__init__(replace(variable, codes=cluster_codes), np.ones(n_clusters), None)
        self.cluster_codes = cluster_codes
        self.clusters = Groups(clusters, n_clusters)
        self.count = count
        # The base class took clusters for rows. The chain needs the missing rows of the data.
        self.observed_clusters = self.observed_rows
        self.missing_clusters = self.missing_rows
        self.missing_rows = np.flatnonzero(variable.codes < 0)

    def draw(self, others: Sequence[Predictor], rng: Generator, reselect: bool) -> Ints:
        """Give each missing row its cluster's level, which is drawn only if no member gave it."""
        cluster_codes = self.cluster_codes.copy()
        if len(self.missing_clusters) > 0:
            cluster_codes[self.missing_clusters] = super().draw(others, rng, reselect)
        return cluster_codes[self.clusters.index[self.missing_rows]]

    def _samples(self, others: Sequence[Predictor]) -> _Samples:
        """Return the clusters' standardised means of the others' scores, as (terms, clusters)."""
        scores = np.vstack([other.scores[:, other.codes] for other in others])
        means = self.clusters.sum(scores * self.count) / self.clusters.sum(self.count)
        centred = means - means.mean(axis=1)[:, None]
        # A mean that varies only by rounding error gets a deviation of 0, and so a term of 0.
        std_devs = means.std(axis=1).round(9)
        terms = divide(centred, std_devs[:, None])
        observed = LogitData(
            terms=terms[:, self.observed_clusters],
            outcome=self.outcome,
            weight=self.weight,
            penalty=np.full(len(terms), _CLUSTER_RIDGE),
            shapes=self.shapes,
        )
        return _Samples(observed, replace(observed, terms=terms[:, self.missing_clusters]))

    def _select_steps(self, others: Sequence[Predictor]) -> None:
        """Add no steps, since means have no levels."""


def _draw_categories(probabilities: Floats, rng: Generator) -> Ints:
    """Draw a category for each column of `probabilities` (categories, rows)."""
    uniform = rng.random(probabilities.shape[1])
    return (probabilities.cumsum(axis=0)[:-1] < uniform).sum(axis=0)


def equation_of(variable: CodedVariable, count: Floats, clusters: Ints | None) -> Equation:
    """Return a model of clusters if their members share the variable, and else one of people."""
    if clusters is not None:
        cluster_codes = _shared_codes(variable.codes, count, clusters)
        if cluster_codes is not None:
            return ClusterEquation(variable, count, clusters, cluster_codes)
    return Equation(variable, count, clusters)


def _shared_codes(codes: Ints, count: Floats, clusters: Ints) -> Ints | None:
    """Return each cluster's modal level, or -1 if nobody gave one; or None if members disagree.

    The people who differ from their cluster's mode are set against a rough count of those who
    would by chance: all but one in each cluster, times the share outside the commonest level.
    """
    is_observed = codes >= 0
    table = sparse.csr_array(
        (count[is_observed], (clusters[is_observed], codes[is_observed])),
        shape=(clusters.max() + 1, codes.max() + 1),
    )
    cluster_sizes = table.sum(axis=1)
    level_sizes = table.sum(axis=0)
    n_could_differ = cluster_sizes.sum() - np.count_nonzero(cluster_sizes)
    n_by_chance = n_could_differ * (1 - level_sizes.max() / level_sizes.sum())
    n_differing = cluster_sizes.sum() - table.max(axis=1).sum()
    # Adding 1 keeps a sample in which few could have differed from passing.
    if n_differing + 1 > _NEARLY_CONSTANT * n_by_chance:
        return None
    return np.where(cluster_sizes > 0, table.argmax(axis=1), -1)
