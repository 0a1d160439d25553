"""How a latent, an ordered or a nominal variable follows from a regression.

Each draws its parameters given everyone's values, gives the log of their density or chance, and
draws new values. Every array of values has the shape (people,).
"""

import numpy as np
from numpy.random import Generator
from scipy import special

from pathcat.basics.arrays import Floats, Ints
from pathcat.imputation.sequential.design import Design, Terms, standardised
from pathcat.imputation.sequential.mixture import draw_labels
from pathcat.imputation.sequential.regression import Regression
from pathcat.scales.item_models import MOST_GRADED_LEVELS, NormalLikelihood

_COMPONENTS = 3  # Enough for a skew and a long tail. A judgement.
# A proposal is this much wider than the normal curve that it is based on, so that a value far out
# in a tail is not stuck there. A judgement.
_WIDENING = 1.1
# A threshold's prior is N(0, 3²). It holds one in place where a group has nobody beyond it.
_THRESHOLD_PRIOR_VARIANCE = 9.0
# A threshold's step, times the root of the people in its two levels: about two standard errors.
_THRESHOLD_STEP = 1.5
# The prior of a scale's curvature is N(0, 3²). A judgement: it allows an income its log.
_CURVATURE_PRIOR_VARIANCE = 9.0
# The curvature's step, times the root of the people. With it, traces settled within 60 sweeps at
# 2,000 people.
_CURVATURE_STEP = 6.0
_LEAST_FOR_LOG1P = -1 + 1e-15  # A tail can reach past the point where a shifted log ends.


class Latent:
    """A latent variable, which is its regression's response."""

    def __init__(self, design: Design, n_clusters: int) -> None:
        self.regression = Regression(design, _COMPONENTS, n_clusters)

    def draw_parameters(self, theta: Floats, terms: Terms, rng: Generator) -> None:
        """Draw each person's component of the mixture, and then the regression."""
        mean, spread = self.regression.mean_and_spread(terms)
        labels = draw_labels(self.regression.mixture.densities((theta - mean) / spread), rng)
        self.regression.draw_parameters(theta, labels, terms, rng)

    def propose(self, terms: Terms, items: NormalLikelihood, rng: Generator) -> Floats:
        """Draw values from about their distribution given the terms and the items."""
        centre, width = self._proposal(*self.regression.mean_and_spread(terms), items)
        return centre + width * rng.normal(size=len(centre))

    def log_weight(self, theta: Floats, terms: Terms, items: NormalLikelihood) -> Floats:
        """Return log(the regression's density · the items' likelihood / the proposal's density)."""
        mean, spread = self.regression.mean_and_spread(terms)
        centre, width = self._proposal(mean, spread, items)
        density = self.regression.mixture.densities((theta - mean) / spread).sum(axis=0) / spread
        of_items = items.weighted_mean * theta - items.precision * theta**2 / 2
        return np.log(density * width) + of_items + ((theta - centre) / width) ** 2 / 2

    def _proposal(
        self, mean: Floats, spread: Floats, items: NormalLikelihood
    ) -> tuple[Floats, Floats]:
        """Return the mean and standard deviation given the items, were the residual normal."""
        prior_precision = 1 / (spread**2 * self.regression.mixture.variance)
        precision = prior_precision + items.precision
        centre = (prior_precision * mean + items.weighted_mean) / precision
        return centre, _WIDENING / np.sqrt(precision)


class Ordered:
    """An ordered variable: its regression's response, cut at thresholds.

    With few levels the thresholds are learned, and the residual is normal, as in a probit model.
    With many the residual is a mixture. The thresholds then lie halfway between any `numbers` of
    the levels, on a scale whose curvature is learned, so that an income can be linear in its log.
    Without numbers they lie at the normal quantiles of the levels' `sizes`. The two end levels are
    open, so that a heap at a floor or a ceiling is censored, as in Tobin's model.
    """

    def __init__(
        self, design: Design, n_clusters: int, sizes: Floats, numbers: Floats | None = None
    ) -> None:
        self.is_graded = len(sizes) <= MOST_GRADED_LEVELS
        self.sizes = sizes
        self.numbers = None if self.is_graded else numbers
        self.curvature = 0.0
        if self.numbers is None:
            self.thresholds = _with_open_ends(special.ndtri(sizes.cumsum()[:-1] / sizes.sum()))
        else:
            self.thresholds = _curved_thresholds(self.numbers, sizes, self.curvature)
        self.regression = Regression(design, 1 if self.is_graded else _COMPONENTS, n_clusters)

    def draw_parameters(self, codes: Ints, terms: Terms, rng: Generator) -> None:
        """Draw any thresholds, the response behind each person's level, and the regression."""
        mean, spread = self.regression.mean_and_spread(terms)
        if self.is_graded and len(self.thresholds) > 3:  # The intercept serves for a single one.
            for first in (1, 2):
                self._draw_thresholds(first, codes, mean, spread, rng)
        if self.numbers is not None:
            self._draw_curvature(self.numbers, codes, mean, spread, rng)
        limits = _limits(self.thresholds, codes, mean, spread)
        residuals, labels = self.regression.mixture.draw_between(*limits, rng)
        self.regression.draw_parameters(mean + spread * residuals, labels, terms, rng)

    def _draw_thresholds(
        self, first: int, codes: Ints, mean: Floats, spread: Floats, rng: Generator
    ) -> None:
        """Move every second threshold by Metropolis's rule. No level lies between two of those."""
        n_levels = len(self.thresholds) - 1
        moved = np.arange(first, n_levels, 2)

        def in_both_levels(of_people: Floats | None) -> Floats:
            by_level = np.bincount(codes, of_people, n_levels)
            return by_level[moved - 1] + by_level[moved]

        def log_posterior(thresholds: Floats) -> Floats:
            chances = self.regression.mixture.chances(*_limits(thresholds, codes, mean, spread))
            log_prior = -(thresholds[moved] ** 2) / (2 * _THRESHOLD_PRIOR_VARIANCE)
            return in_both_levels(np.log(chances[0])) + log_prior

        proposal = self.thresholds.copy()
        proposal[moved] += rng.normal(0, _THRESHOLD_STEP / np.sqrt(in_both_levels(None) + 1))
        is_in_order = (proposal[moved - 1] < proposal[moved]) & (
            proposal[moved] < proposal[moved + 1]
        )
        log_ratio = log_posterior(proposal) - log_posterior(self.thresholds)
        accepted = moved[is_in_order & (log_ratio > -rng.exponential(size=len(moved)))]
        self.thresholds[accepted] = proposal[accepted]

    def _draw_curvature(
        self, numbers: Floats, codes: Ints, mean: Floats, spread: Floats, rng: Generator
    ) -> None:
        """Move the curvature of the scale, and with it every threshold, by Metropolis's rule."""

        def log_posterior(curvature: float, thresholds: Floats) -> float:
            chances = self.regression.mixture.chances(*_limits(thresholds, codes, mean, spread))
            log_prior = -(curvature**2) / (2 * _CURVATURE_PRIOR_VARIANCE)
            return np.log(chances.sum(axis=0)).sum() + log_prior

        curvature = rng.normal(self.curvature, _CURVATURE_STEP / np.sqrt(len(codes)))
        thresholds = _curved_thresholds(numbers, self.sizes, curvature)
        old = log_posterior(self.curvature, self.thresholds)
        if log_posterior(curvature, thresholds) - old > -rng.exponential():
            self.curvature = curvature
            self.thresholds = thresholds

    def log_chance(self, codes: Ints, terms: Terms) -> Floats:
        """Return the log of each person's chance of their level."""
        limits = _limits(self.thresholds, codes, *self.regression.mean_and_spread(terms))
        return np.log(self.regression.mixture.chances(*limits).sum(axis=0))

    def draw(self, terms: Terms, rng: Generator) -> Ints:
        """Draw a level for each person."""
        mean, spread = self.regression.mean_and_spread(terms)
        response = mean + spread * self.regression.mixture.draw(len(mean), rng)
        return np.searchsorted(self.thresholds[1:-1], response)


def _curved_thresholds(numbers: Floats, sizes: Floats, curvature: float) -> Floats:
    """Return the thresholds halfway between the levels' standardised values of a shifted log.

    With u for the numbers scaled to run from 0 to 1, and c for the curvature, the values are
    log(1 + u·(eᶜ - 1)) / c. Their slope is eᶜ times as steep at the bottom as at the top. Only
    the levels that someone has set the scale, so u is outside that range in any tails.
    """
    observed = numbers[sizes > 0]
    values = (numbers - observed.min()) / np.ptp(observed)
    if curvature != 0:
        values = np.log1p(np.maximum(values * np.expm1(curvature), _LEAST_FOR_LOG1P)) / curvature
    scores = standardised(values, sizes)
    return _with_open_ends((scores[1:] + scores[:-1]) / 2)


def _with_open_ends(thresholds: Floats) -> Floats:
    return np.concatenate([[-np.inf], thresholds, [np.inf]])


def _limits(thresholds: Floats, codes: Ints, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """Return the limits between which each person's residual must lie."""
    return (thresholds[codes] - mean) / spread, (thresholds[codes + 1] - mean) / spread


class Nominal:
    """A nominal variable, as a sequence of choices: each level, or one of the rarer ones."""

    def __init__(self, design: Design, n_clusters: int, sizes: Floats) -> None:
        self.levels = np.argsort(-sizes, kind="stable")  # The commonest first.
        self.ranks = np.argsort(self.levels)
        self.choices = []
        for rank, level in enumerate(self.levels[:-1]):
            n_rarer = sizes[self.levels[rank + 1 :]].sum()
            self.choices.append(Ordered(design, n_clusters, np.array([sizes[level], n_rarer])))

    def draw_parameters(self, codes: Ints, terms: Terms, rng: Generator) -> None:
        """Draw each choice's regression, from the people who come to that choice."""
        ranks = self.ranks[codes]
        for rank, choice in enumerate(self.choices):
            has_come = ranks >= rank
            if has_come.any():
                goes_on = (ranks[has_come] > rank).astype(int)
                choice.draw_parameters(goes_on, terms.of(has_come), rng)

    def log_chance(self, codes: Ints, terms: Terms) -> Floats:
        """Return the log of each person's chance of their level."""
        ranks = self.ranks[codes]
        total = np.zeros(len(codes))
        for rank, choice in enumerate(self.choices):
            has_come = ranks >= rank
            goes_on = (ranks[has_come] > rank).astype(int)
            total[has_come] += choice.log_chance(goes_on, terms.of(has_come))
        return total

    def draw(self, terms: Terms, rng: Generator) -> Ints:
        """Draw a level for each person."""
        ranks = np.zeros(terms.mean.shape[1], dtype=int)
        for rank, choice in enumerate(self.choices):
            has_come = ranks == rank
            ranks[has_come] += choice.draw(terms.of(has_come), rng)
        return self.levels[ranks]
