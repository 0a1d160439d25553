"""The items' part of the Gibbs sampler, where each item measures one factor and nothing else."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pathcat.basics.arrays import Floats, Ints, group_by
from pathcat.scales.item_models import GradedItems, NormalItems, NormalLikelihood, graded_levels

# A cap on the starting loadings. Near 1, θ would copy one item and mix very slowly. A judgement.
_HIGHEST_FIRST_LOADING = 0.9


class _ItemSet(NamedTuple):
    """The indices of the `items` that share one `model`, whatever their latent variables."""

    model: GradedItems | NormalItems
    items: Ints


class SimpleFactors:
    """The models of the items, which give θ its likelihood.

    For each factor, `scores` has an array (its items, people) with NaN for no answer, and
    `loadings` has its items' starting values. θ has the shape (factors, people).
    """

    # The Gibbs sweeps that are discarded. A judgement, checked in docs/calibration.md.
    burn_in_sweeps = 60

    def __init__(self, scores: Sequence[Floats], loadings: Sequence[Floats]) -> None:
        factors = np.arange(len(scores))
        self.n_indicators = np.array([len(items) for items in scores])
        self.factor_of_item = np.repeat(factors, self.n_indicators)
        # Indicators (factors, items): a product with them sums over each factor's items.
        self.membership = (self.factor_of_item == factors[:, None]).astype(float)
        self.scores = np.vstack(scores)
        self.first_loadings = np.clip(
            np.concatenate(loadings), -_HIGHEST_FIRST_LOADING, _HIGHEST_FIRST_LOADING
        )
        self.item_sets = _item_sets(self.scores, self.first_loadings)
        is_answered = np.isfinite(self.scores).astype(np.int8)
        self.missing_patterns = group_by(list(is_answered), self.scores.shape[1])

    def first_theta(self, rng: Generator) -> Floats:
        """Draw θ as if every item were continuous, and the prior were N(0, 1).

        For standardised answers x and loadings λ, summing over the items that were answered,

            θ ~ N(Σ λ·x / (1 - λ²) / P, 1 / P),    P = 1 + Σ λ² / (1 - λ²)
        """
        items = NormalItems(self.scores, self.first_loadings)
        loadings = self.first_loadings[:, None]
        item_weights = loadings / (1 - loadings**2) * items.is_answered
        precision = 1 + self.membership @ (item_weights * loadings)
        means = self.membership @ (item_weights * items.standardised) / precision
        return rng.normal(means, precision**-0.5)

    def draw(self, theta: Floats, rng: Generator) -> NormalLikelihood:
        """Draw the items' parameters, and return θ's likelihood (factors, people)."""
        precision = np.zeros(theta.shape)
        weighted_mean = np.zeros(theta.shape)
        for model, items in self.item_sets:
            by_item = model.draw(theta[self.factor_of_item[items]], rng)
            precision += self.membership[:, items] @ by_item.precision
            weighted_mean += self.membership[:, items] @ by_item.weighted_mean
        return NormalLikelihood(precision, weighted_mean)

    def follow(self, theta: Floats, rng: Generator) -> None:
        """Do nothing, since there are no other factors to draw given the new θ."""

    @property
    def loadings(self) -> Floats:
        """The current loading of each item."""
        loadings = np.empty(len(self.factor_of_item))
        for model, items in self.item_sets:
            loadings[items] = model.loadings
        return loadings

    def oriented(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return θ and the loadings, with each factor signed to agree with its starting ones."""
        loadings = self.loadings
        # Sign switching: -θ with negated loadings fits as well, and weak items let the chain flip.
        agreement = self.membership @ (loadings * self.first_loadings)
        signs = np.where(agreement < 0, -1, 1)
        return theta * signs[:, None], loadings * signs[self.factor_of_item]


def _item_sets(scores: Floats, loadings: Floats) -> list[_ItemSet]:
    """Make one model for the continuous items, and one for each number of graded levels."""
    levels_of_item = np.array([graded_levels(item_scores) for item_scores in scores])
    item_sets = []
    for n_levels in np.unique(levels_of_item):
        items = np.flatnonzero(levels_of_item == n_levels)
        model_class = NormalItems if n_levels == 0 else GradedItems
        item_sets.append(_ItemSet(model_class(scores[items], loadings[items]), items))
    return item_sets
