"""The terms of the observed variables on which every latent variable is regressed.

The terms come in blocks. Those of block 0 are not shrunk. In each later block the coefficients
share a prior variance, which `structure.py` learns from the data.
"""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pathcat.basics.arrays import Floats, Groups, Ints, Name, divide
from pathcat.errors import LimitError
from pathcat.logits.predictors import Predictor, polynomials
from pathcat.logits.terms import products

# A limit on time: each sweep of the sampler factors a square matrix of about this order.
MOST_TERMS = 1_000
# A limit on memory, for the terms times the people: 1.6 GB of floats.
MOST_ENTRIES = 200_000_000
# The most products of two variables in the shrunk block. A judgement, which bounds the time.
_MOST_PRODUCTS = 100
# The effects of a nominal variable with more contrasts than this are shrunk. A judgement.
_MOST_UNSHRUNK_CONTRASTS = 7


@dataclass(frozen=True, eq=False)
class Regressors:
    """The `terms` (terms, people), and the number of each term's block in `blocks` (terms,).

    The first term is the intercept. `moderators` (moderators, people) may change the slopes of the
    latent variables on one another.
    """

    terms: Floats
    blocks: Ints
    moderators: Floats

    @property
    def unshrunk(self) -> Floats:
        """The terms of block 0, without the intercept."""
        return self.terms[1 : np.count_nonzero(self.blocks == 0)]


def build_regressors(
    observed: Sequence[Predictor],
    numbers: Mapping[Name, Floats],
    clusters: Groups | None,
    n_people: int,
    interacting: Collection[Name],
) -> Regressors:
    """Return the terms of the observed variables, in these blocks.

    - Block 0: the intercept, each variable's linear terms, the simplest curves, and the products
      of any variable that is `interacting` in the user's model.
    - A block for the whole curve of each ordered variable.
    - A block for the products of pairs of variables.
    - A block for the contrasts of each nominal variable that has many levels.
    - A block for the clusters' means of the linear terms.

    `numbers` are the values of each quantity's levels, as the linear measures use them.
    """
    check_size(observed, n_people)
    # A variable's `scores` are one term if it is ordered, and its contrasts if it is nominal.
    narrow = [variable for variable in observed if len(variable.scores) <= _MOST_UNSHRUNK_CONTRASTS]
    wide = [variable for variable in observed if variable not in narrow]
    curved = [variable for variable in narrow if len(variable.main) > len(variable.scores)]
    linear_terms = [variable.scores[:, variable.codes] for variable in narrow]

    moderators = []
    other_terms = []
    for variable, terms in zip(narrow, linear_terms, strict=True):
        if variable.name not in interacting:
            other_terms.append(terms)
        else:
            moderators.append(linear_terms_of(variable, numbers))

    unshrunk = [np.ones((1, n_people)), *linear_terms]
    unshrunk += _unshrunk_curves(curved, numbers)
    unshrunk += [products(*pair) for pair in itertools.combinations(moderators, 2)]
    unshrunk += [products(*pair) for pair in itertools.product(moderators, other_terms)]

    blocks = [unshrunk]
    for variable in curved:
        # A spline's terms have a standard deviation of 1/2, and the linear ones of 1.
        blocks.append([2 * variable.main[:, variable.codes]])
    blocks.append(_pairwise_products(linear_terms))
    for variable in wide:
        blocks.append([variable.scores[:, variable.codes]])
    if clusters is not None:
        # Contextual effects: a cluster's means can predict θ better than a person's own values.
        blocks.append(_cluster_means(linear_terms, clusters))

    matrices = [np.vstack(block) for block in blocks if any(len(terms) > 0 for terms in block)]
    block_sizes = [len(matrix) for matrix in matrices]
    no_moderators = np.zeros((0, n_people))  # Gives the stack its shape if there are none.
    return Regressors(
        terms=np.vstack(matrices),
        blocks=np.repeat(np.arange(len(matrices)), block_sizes),
        moderators=np.vstack([no_moderators, *moderators]),
    )


def linear_terms_of(variable: Predictor, numbers: Mapping[Name, Floats]) -> Floats:
    """Return a quantity's own numbers, or a nominal variable's contrasts, as (terms, people)."""
    if variable.name in numbers:
        return _standardised_numbers(variable, numbers)
    return variable.scores[:, variable.codes]


def _unshrunk_curves(curved: Sequence[Predictor], numbers: Mapping[Name, Floats]) -> list[Floats]:
    """Return the variables' own numbers, and a quadratic term for each that has a spline.

    These are not shrunk. If two latent variables both depend nonlinearly on a variable, shrinking
    that dependence would leave it to confound the slope between the two.
    """
    terms = []
    for variable in curved:
        if variable.name in numbers:
            terms.append(_standardised_numbers(variable, numbers))
    for variable in curved:
        if variable.is_curve:
            linear_and_quadratic = polynomials(variable.sizes, 2)
            terms.append(linear_and_quadratic[1:, variable.codes])
    return terms


def _pairwise_products(linear_terms: Sequence[Floats]) -> list[Floats]:
    """Return the products of pairs of variables, the smallest first, for as many as have room."""

    def n_products(pair: tuple[Floats, Floats]) -> int:
        return len(pair[0]) * len(pair[1])

    kept = []
    total = 0
    for pair in sorted(itertools.combinations(linear_terms, 2), key=n_products):
        total += n_products(pair)
        if total > _MOST_PRODUCTS:
            break
        kept.append(products(*pair))
    return kept


def _cluster_means(linear_terms: Sequence[Floats], clusters: Groups) -> list[Floats]:
    """Return, for each person, the mean of each term in their cluster."""
    cluster_sizes = np.maximum(np.bincount(clusters.index), 1)
    return [(clusters.sum(terms) / cluster_sizes)[:, clusters.index] for terms in linear_terms]


def _standardised_numbers(variable: Predictor, numbers: Mapping[Name, Floats]) -> Floats:
    """Return the variable's own numbers as a term (1, people), with mean 0 and variance 1."""
    values = numbers[variable.name][None, variable.codes]
    return divide(values - values.mean(), values.std())


def check_size(observed: Sequence[Predictor], n_people: int) -> None:
    """Refuse observed variables that have too many terms, for time or for memory."""
    n_terms = sum(len(variable.scores) for variable in observed)
    n_terms += sum(len(variable.main) for variable in observed if variable.is_curve)
    if n_terms > MOST_TERMS or (n_terms + _MOST_PRODUCTS) * n_people > MOST_ENTRIES:
        raise LimitError(
            f"Latent variables cannot be drawn from {n_terms:,} terms of the other variables on "
            f"{n_people:,} people: the limits are {MOST_TERMS:,} terms, and {MOST_ENTRIES:,} for "
            "those times the people. Merge the levels of a nominal variable, or take a sample."
        )
