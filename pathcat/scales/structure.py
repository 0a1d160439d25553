"""How the latent variables depend on the observed ones, and on one another.

Each is a regression on all the observed variables and on the latent ones before it, so no
edge of the user's model is assumed. Curves and products are shrunk as far as the data allow.
"""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.linalg import lapack

from pathcat.basics.arrays import Floats, Groups, Ints, Name, divide
from pathcat.errors import LimitError
from pathcat.logits.predictors import Predictor, polynomials
from pathcat.logits.terms import products
from pathcat.scales import skew

MOST_TERMS, MOST_ENTRIES = 1_000, 200_000_000  # The entries are the terms times the people.
_MOST_PRODUCTS = 100
_MOST_FREE_CONTRASTS = 7  # The effects of more levels than this are shrunk together.
# Priors, as sums of squares that are added to the data's. They keep a variance from sticking at 0.
_LEAST_RESIDUAL, _LEAST_SHRUNK, _LEAST_BETWEEN = 0.1, 0.001, 0.01
_LARGEST_VARIANCE = 4.0  # Only a group of two or three people could reach it.


@dataclass(frozen=True, eq=False)
class Conditions:
    """Terms of the observed variables, with a column for each person.

    Those of block 0 are `free`. Those of each later block share one learned variance. The rows of
    `moderators` may change the latent variables' slopes on one another.
    """

    terms: Floats
    blocks: Ints
    moderators: Floats

    @property
    def free(self) -> Floats:
        """The terms that are not shrunk, less the intercept."""
        return self.terms[1 : np.count_nonzero(self.blocks == 0)]


def conditions(
    observed: Sequence[Predictor],
    numbers: Mapping[Name, Floats],
    clusters: Groups | None,
    n: int,
    interacting: Collection[Name],
) -> Conditions:
    """`numbers` are the values of each quantity's levels, as the linear measures use them.

    The products of a variable that is `interacting` in the user's model are not shrunk.
    """
    _check_size(sum(len(one.scores) + len(one.main) * one.is_curve for one in observed), n)
    narrow = [one for one in observed if len(one.scores) <= _MOST_FREE_CONTRASTS]
    lines = [one.scores[:, one.codes] for one in narrow]
    bent = [one for one in narrow if len(one.main) > len(one.scores)]
    raw = [_standard(numbers[one.name][None, one.codes]) for one in bent if one.name in numbers]
    # A bend that two latent variables share would, if shrunk, pass into the slope between them.
    raw += [polynomials(one.sizes, 2)[1:, one.codes] for one in bent if one.is_curve]
    pairs = sorted(itertools.combinations(lines, 2), key=lambda pair: len(pair[0]) * len(pair[1]))
    of_model = [
        _standard(numbers[one.name][None, one.codes]) if one.name in numbers else line
        for one, line in zip(narrow, lines, strict=True)
        if one.name in interacting
    ]
    plain = [line for one, line in zip(narrow, lines, strict=True) if one.name not in interacting]
    written = [*itertools.combinations(of_model, 2), *itertools.product(of_model, plain)]
    ends = np.cumsum([len(first) * len(second) for first, second in pairs])
    blocks = [
        [np.ones((1, n)), *lines, *raw, *itertools.starmap(products, written)],
        *([2 * one.main[:, one.codes]] for one in bent),
        [products(*pair) for pair, end in zip(pairs, ends, strict=True) if end <= _MOST_PRODUCTS],
        *([one.scores[:, one.codes]] for one in observed if one not in narrow),
    ]
    if clusters is not None:  # Neighbours' answers can say more of a person than their own do.
        sizes = np.maximum(np.bincount(clusters.index), 1)
        blocks.append([(clusters.sum(line) / sizes)[:, clusters.index] for line in lines])
    filled = [np.vstack(block) for block in blocks if sum(map(len, block))]
    numbered = np.repeat(np.arange(len(filled)), list(map(len, filled)))
    return Conditions(np.vstack(filled), numbered, np.vstack([np.zeros((0, n)), *of_model]))


def _check_size(terms: int, n: int) -> None:
    if terms > MOST_TERMS or (terms + _MOST_PRODUCTS) * n > MOST_ENTRIES:
        raise LimitError(
            f"Latent variables cannot be drawn from {terms:,} terms of the other variables on "
            f"{n:,} people: the limits are {MOST_TERMS:,} terms, and {MOST_ENTRIES:,} for those "
            "times the people. Merge the levels of a nominal variable, or take a sample."
        )


def _standard(rows: Floats) -> Floats:
    return divide(rows - rows.mean(), rows.std())


class Structure:
    """The regressions in one group of people. Each cluster has a random intercept in each."""

    def __init__(self, latent: int, blocks: Ints) -> None:
        self.blocks, self.sizes = blocks, np.bincount(blocks)
        self.residual, self.between = np.ones(latent), np.full(latent, 0.1)
        self.variances = np.full((latent, len(self.sizes)), 0.01)
        self.variances[:, 0] = 1.0
        self.shapes = np.full(latent, skew.NEARLY_NORMAL)
        self.slopes: dict[int, Floats] = {}
        self.intercepts: dict[int, Floats] = {}

    def explain(self, terms: Floats, moderators: Floats, clusters: Ints | None) -> None:
        """Take up the terms of the group's people, which change when they are imputed."""
        self.terms, self.products, self.clusters = terms, terms @ terms.T, None
        if any(len(one) != terms.shape[1] for one in self.intercepts.values()):
            self.intercepts.clear()  # A group's members change if it is imputed.
        self.partners = np.vstack([np.ones(terms.shape[1]), moderators])
        if clusters is not None:
            numbers, index, self.members = np.unique(clusters, False, True, True)
            self.clusters = Groups(index, len(numbers))
            self.sums = self.clusters.sum(terms)

    def draw(self, values: Floats, rng: Generator) -> tuple[Floats, Floats]:
        """Draw the parameters. Return R and m: R times a person's values, less m, is standard.

        With no moderator, one R serves everyone.
        """
        crossed, width = products(values, self.partners), len(self.partners)
        cross, size = self.terms @ crossed.T, len(self.terms)
        every = np.vstack(
            [np.hstack([self.products, cross]), np.hstack([cross.T, crossed @ crossed.T])]
        )
        sums = np.vstack([self.sums, self.clusters.sum(crossed)]) if self.clusters else None
        partners = self.partners if width > 1 else self.partners[:, :1]
        unmixing = np.tile(np.eye(len(values)), (partners.shape[1], 1, 1))
        means = np.empty(values.shape)
        for at, own in enumerate(values):
            earlier = crossed[: at * width]
            target, noise = self._working_values(at, own, earlier)
            slopes = self.slopes[at] = self._slopes(at, target, noise, earlier, every, sums, rng)
            unmixing[:, at, :at] = -(slopes[size:].reshape(at, width) @ partners).T
            means[at], through = slopes[:size] @ self.terms, slopes[size:] @ earlier
            if self.clusters:
                left = target - through - means[at]
                self.intercepts[at] = self._intercepts(at, self.clusters, left, noise, rng)
                means[at] += self.intercepts[at]
            left = own - through - means[at]
            self.residual[at] = _residual_variance(left, rng)
            self.shapes[at] = skew.draw_shape(left / np.sqrt(self.residual[at]), rng)
            squares = np.bincount(self.blocks, slopes[:size] ** 2)[1:] + _LEAST_SHRUNK
            self.variances[at, 1:] = _variance(squares, self.sizes[1:] + 1, rng)
        spreads = np.sqrt(self.residual)[:, None]
        return unmixing / spreads, means / spreads

    def _working_values(self, at: int, values: Floats, earlier: Floats) -> tuple[Floats, float]:
        """What a normal regression must fit to follow the skewed one, and its residual variance."""
        if (slopes := self.slopes.get(at)) is None:
            return values, self.residual[at]
        size, spread = len(self.terms), np.sqrt(self.residual[at])
        fitted = slopes[:size] @ self.terms + slopes[size:] @ earlier + self.intercepts.get(at, 0)
        residuals, variance = skew.as_if_normal(self.shapes[at], (values - fitted) / spread)
        return fitted + spread * residuals, spread**2 * variance

    def _slopes(
        self,
        at: int,
        target: Floats,
        noise: float,
        earlier: Floats,
        every: Floats,
        sums: Floats | None,
        rng: Generator,
    ) -> Floats:
        """The coefficients, with the clusters' intercepts integrated out."""
        pull = np.concatenate([self.terms @ target, earlier @ target])
        squares = every[: len(pull), : len(pull)]
        if self.clusters and sums is not None:
            shared = sums[: len(pull)] / (self.members + noise / self.between[at])
            squares, pull = (
                squares - shared @ sums[: len(pull)].T,
                pull - shared @ self.clusters.sum(target),
            )
        prior = np.concatenate([1 / self.variances[at, self.blocks], np.ones(len(earlier))])
        root = np.linalg.cholesky(squares / noise + np.diag(prior))
        return lapack.dpotrs(root, pull / noise + root @ rng.normal(size=len(pull)), lower=True)[0]

    def _intercepts(
        self, at: int, clusters: Groups, left: Floats, noise: float, rng: Generator
    ) -> Floats:
        variances = 1 / (self.members / noise + 1 / self.between[at])
        drawn = rng.normal(variances * clusters.sum(left) / noise, np.sqrt(variances))
        self.between[at] = _variance(drawn @ drawn + _LEAST_BETWEEN, len(drawn) - 1, rng)
        return drawn[clusters.index]


def _residual_variance(left: Floats, rng: Generator) -> Floats:
    """Long tails say less of their variance than normal ones do, and so count for fewer."""
    squares = left @ left + _LEAST_RESIDUAL
    worth = 2 / max(len(left) * np.sum((left**2) ** 2) / squares**2 - 1, 2)
    return _variance(worth * squares, worth * (len(left) - 2), rng)


def _variance(squares: Floats, df: Ints | float, rng: Generator) -> Floats:
    return np.minimum(squares / rng.chisquare(np.maximum(df, 1)), _LARGEST_VARIANCE)
