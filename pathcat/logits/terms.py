"""The terms of a working model: its controls, their two-way products, and its sources.

The ridges and the limits are stated in docs/formulas.md, "Modelled controls".
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from pathcat.basics.arrays import Floats, Ints
from pathcat.logits.predictors import Predictor
from pathcat.logits.sample import LogitData

# The ridge on a main term, which only keeps a separated fit finite. It is a normal prior with a
# standard deviation of 10; a judgement.
LIGHT_RIDGE = 0.01
# The ridge on a step. Shrinking a control's effects leaves residual confounding, and so a false
# edge. This keeps the bias under a tenth of a standard error even with three people a level.
STEP_RIDGE = 0.05
# The least ridge on a product: a normal prior with a standard deviation of 0.22; a judgement.
PRODUCT_RIDGE = 20.0
# A product with the groups has this share of that ridge, a standard deviation of 0.7. A judgement:
# it takes under 5% off a difference between groups of 200.
_SHARE_FOR_GROUPS = 0.1
# Products, and their coefficients over all logits. Both bound the time of a fit; judgements.
MOST_PRODUCTS = 600
MOST_PRODUCT_COEFFICIENTS = 2_400
_OBSERVATIONS_PER_PRODUCT = 5  # For each degree of freedom that products use; a judgement.
_MOST_DENSE_STEPS = 40  # So few are quicker as ordinary rows than as sparse ones.

_Pair: TypeAlias = tuple[Predictor, Predictor]


class Terms:
    """The terms in order: any steps, the controls' main terms, their products, and the sources'.

    `n` is the number of observations, and `logits` the number of slopes that each term has.

    Attributes
    ----------
    n_steps, n_products : int
        How many terms are steps, and how many are products.
    pairs : list
        The pairs of controls whose scores are multiplied.
    pairs_left_out : int
        How many more pairs there was no room for.
    ridge : float
        The ridge on each product.
    """

    def __init__(
        self, controls: Sequence[Predictor], sources: Sequence[Predictor], n: float, logits: int = 1
    ) -> None:
        self.controls = controls
        self.sources = sources
        self.n_steps = sum(control.n_steps for control in controls)

        with_scores = [control for control in controls if len(control.scores)]
        all_pairs = list(itertools.combinations(with_scores, 2))
        most_products = min(MOST_PRODUCTS, MOST_PRODUCT_COEFFICIENTS // max(logits, 1))
        self.pairs = _pairs_that_fit(all_pairs, most_products)
        self.pairs_left_out = len(all_pairs) - len(self.pairs)
        self.n_products = sum(map(_n_products, self.pairs))

        self.ridge = product_ridge(self.n_products, n)
        if logits != 1:
            # A multinomial logit shares an observation's information among its logits + 1 levels.
            self.ridge *= 3 / (logits + 1)

    @cached_property
    def owners(self) -> list[Predictor | None]:
        """The variable behind each term after the steps, or None for a product."""
        owners: list[Predictor | None] = []
        for control in self.controls:
            owners += [control] * len(control.main)
        owners += [None] * self.n_products
        for source in self.sources:
            owners += [source] * len(source.main)
        return owners

    @cached_property
    def penalty(self) -> Floats:
        """Each term's ridge, as (n_terms,)."""
        of_steps = [STEP_RIDGE] * self.n_steps
        of_controls = [LIGHT_RIDGE] * sum(len(control.main) for control in self.controls)
        of_products = []
        for pair in self.pairs:
            is_with_groups = any(control.is_grouping for control in pair)
            ridge = self.ridge * _SHARE_FOR_GROUPS if is_with_groups else self.ridge
            of_products += [ridge] * _n_products(pair)
        of_sources = [LIGHT_RIDGE] * sum(len(source.main) for source in self.sources)
        return np.array(of_steps + of_controls + of_products + of_sources)

    def sample(self, cells: Any, outcome: Ints, weight: Floats) -> LogitData:
        """Return the terms of the cells that `cells` selects, with their outcome and weights."""
        matrix = self.matrix(cells)
        if not self.n_steps:
            return LogitData(matrix, outcome, weight, self.penalty)
        by_control = [
            indicators(control.steps, control.codes[cells])
            for control in self.controls
            if control.steps is not None
        ]
        step_rows = sparse.vstack(by_control, "csr")
        if self.n_steps > _MOST_DENSE_STEPS:
            return LogitData(matrix, outcome, weight, self.penalty, absorbed=step_rows)
        return LogitData(np.vstack([step_rows.toarray(), matrix]), outcome, weight, self.penalty)

    def matrix(self, cells: Any = slice(None)) -> Floats:
        """Return the design matrix of these cells without the steps: (n_terms - steps, n_cells)."""
        variables = (*self.controls, *self.sources)
        if not variables:
            return np.zeros((0, len(cells)))
        codes = {variable: variable.codes[cells] for variable in variables}
        n_cells = len(codes[variables[0]])
        # Filling it part by part spares holding every term twice.
        matrix = np.empty((len(self.owners), n_cells))
        row = 0
        for part in self._parts(codes):
            matrix[row : row + len(part)] = part
            row += len(part)
        return matrix

    def _parts(self, codes: dict[Predictor, Ints]) -> Iterator[Floats]:
        """Yield the rows of the design matrix, for one variable or pair at a time."""
        scores = {control: control.scores.take(codes[control], axis=1) for control in self.controls}
        for control in self.controls:
            yield control.main.take(codes[control], axis=1)
        for first, second in self.pairs:
            yield products(scores[first], scores[second])
        for source in self.sources:
            yield source.main.take(codes[source], axis=1)


def products(first: Floats, second: Floats) -> Floats:
    """Multiply each row of `first` by each of `second`: (a, n) and (b, n) give (a · b, n).

    Row i · b + j of the result is first[i] · second[j].
    """
    return (first[:, None] * second).reshape(len(first) * len(second), first.shape[1])


def product_ridge(count: int, n: float) -> float:
    """Return the ridge on each of `count` products: (5 count - n) / 3, and at least 20.

    An observation gives about 1/3 of a unit of information on a product. So the products use
    count · (n / 3) / (n / 3 + ridge) degrees of freedom, which this ridge holds to n / 5.
    """
    return max(PRODUCT_RIDGE, (_OBSERVATIONS_PER_PRODUCT * count - n) / 3)


def indicators(steps: Ints, codes: Ints) -> sparse.csr_array:
    """Return the sparse matrix (n_steps, n_cells) that has a 1 at each cell's step.

    `steps` is the step of each level, and `codes` the level of each cell.
    """
    n_steps = int(steps.max()) + 1
    n_cells = len(codes)
    places = (steps[codes], np.arange(n_cells))
    return sparse.csr_array((np.ones(n_cells), places), shape=(n_steps, n_cells))


def _n_products(pair: _Pair) -> int:
    first, second = pair
    return len(first.scores) * len(second.scores)


def _pairs_that_fit(pairs: list[_Pair], most_products: int) -> list[_Pair]:
    """Leave out the pairs with the most products until the rest fit.

    Pairs that tie go together, so that the order of the controls is no matter.
    """
    while sum(map(_n_products, pairs)) > most_products:
        widest = max(map(_n_products, pairs))
        pairs = [pair for pair in pairs if _n_products(pair) < widest]
    return pairs
