"""The terms of one regression in the sequence, as a function of the values before it.

The terms come in blocks, as in `scales/regressors.py`. Those of block 0 are not shrunk, and in each
later block the coefficients share a prior variance.
"""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pathcat.basics.arrays import Floats, Ints, Name, divide
from pathcat.imputation.sequential.tails import Tails
from pathcat.logits.predictors import Predictor, polynomials

# Each variable's value for each person: the code of an observed one, or a latent one's number.
Values: TypeAlias = dict[Name, Any]

# The most products that the model does not write. A judgement, which bounds the time.
_MOST_OTHER_PRODUCTS = 60
# The effects of a nominal variable with more contrasts than this are shrunk. A judgement.
_MOST_UNSHRUNK_CONTRASTS = 7
# A spread follows a variable only to this many standard deviations, so that an outlier cannot give
# it an absurd size. A judgement.
_FARTHEST_FOR_SPREAD = 3.0


@dataclass(frozen=True, eq=False)
class Basis:
    """A variable's terms, as a `table` (terms, levels). A latent variable is its own one term.

    The first `n_lines` rows enter products: its standardised numbers, or a nominal variable's
    contrasts. The last `n_shrunk` rows form a block.
    """

    name: Name
    table: Floats | None = None
    n_lines: int = 1
    n_shrunk: int = 0

    @classmethod
    def of(cls, variable: Predictor, numbers: Floats | None) -> "Basis":
        """Return an observed variable's terms. A quantity has `numbers` for its levels."""
        lines = variable.scores
        if numbers is not None:
            lines = standardised(numbers, variable.sizes)[None]
        if len(lines) > _MOST_UNSHRUNK_CONTRASTS:
            return cls(variable.name, lines, len(lines), n_shrunk=len(lines))
        if len(variable.main) == len(lines):
            return cls(variable.name, lines, len(lines))
        # A shrunk curve would be left to confound other slopes, so a parabola is not shrunk.
        parabola = polynomials(variable.sizes, 2)[1:]
        # A spline's terms have a standard deviation of 1/2, and the others of 1.
        table = np.vstack([lines, parabola, 2 * variable.main])
        return cls(variable.name, table, n_shrunk=len(variable.main))

    def with_tails(self, tails: Tails, sizes: Floats) -> "Basis":
        """Return a quantity's terms for wide codes. Its line runs on, and its curves level off."""
        assert self.table is not None
        table = np.pad(self.table, [(0, 0), tails.widths], mode="edge")
        table[0] = standardised(tails.numbers, np.pad(sizes, tails.widths))
        return replace(self, table=table)

    @property
    def n_terms(self) -> int:
        """The number of its terms."""
        return 1 if self.table is None else len(self.table)

    def terms(self, values: Any) -> Floats:
        """Return the terms of some people's values, as (terms, people)."""
        if self.table is None:
            return values[None]
        return self.table.take(values, axis=1)


class Terms(NamedTuple):
    """The terms of some people's `mean` and log `spread`, each (terms, people), and `clusters`."""

    mean: Floats
    spread: Floats
    clusters: Ints | None

    def of(self, people: Any) -> "Terms":
        """Return those of a selection of the people."""
        clusters = None if self.clusters is None else self.clusters[people]
        return Terms(self.mean[:, people], self.spread[:, people], clusters)


class Design:
    """The terms of a regression on some variables, of which the model multiplies the `products`.

    - Block 0 has the intercept, each variable's lines and parabola, and the model's products.
    - Each curve, and each nominal variable of many levels, has a block.
    - A block has the squares of the latent variables that are in a product.
    - A block has the other products of two variables, those with one of a product coming first.

    The log of the residual's spread is linear in the variables that are in a product. If it were
    held constant, a spread that changes with a moderator would pass for a slope that does.
    """

    def __init__(self, bases: Sequence[Basis], products: Collection[tuple[Name, Name]]) -> None:
        self.bases = bases
        blocks = [0]
        lines: dict[Name, range] = {}  # Where each variable's lines are among the terms.
        for basis in bases:
            lines[basis.name] = range(len(blocks), len(blocks) + basis.n_lines)
            new_block = max(blocks) + 1
            blocks += [0] * (basis.n_terms - basis.n_shrunk) + [new_block] * basis.n_shrunk

        factors = {name for product in products for name in product}
        self._spread_rows = [row for name in lines if name in factors for row in lines[name]]
        pairs: list[tuple[int, int]] = []
        for number, block in enumerate(_product_blocks(bases, lines, products)):
            new_block = max(blocks) + 1 if number > 0 else 0
            blocks += [new_block] * len(block)
            pairs += block
        self._first_rows, self._second_rows = np.array(pairs, dtype=int).reshape(-1, 2).T
        self.blocks: Ints = np.array(blocks)

    @property
    def n_spread_terms(self) -> int:
        """The number of terms in the log of the spread."""
        return len(self._spread_rows)

    def terms(self, values: Values, n_people: int, clusters: Ints | None) -> Terms:
        """Return the terms of people who have these values."""
        of_variables = [basis.terms(values[basis.name]) for basis in self.bases]
        main = np.concatenate([np.ones((1, n_people)), *of_variables])
        products = main[self._first_rows] * main[self._second_rows]
        spread = np.clip(main[self._spread_rows], -_FARTHEST_FOR_SPREAD, _FARTHEST_FOR_SPREAD)
        return Terms(np.concatenate([main, products]), spread, clusters)


def _product_blocks(
    bases: Sequence[Basis], lines: Mapping[Name, range], products: Collection[tuple[Name, Name]]
) -> list[list[tuple[int, int]]]:
    """Return the two rows of each of the model's products, of latent squares, and of the rest."""
    is_written = {frozenset(product) for product in products}
    factors = {name for product in products for name in product}
    written: list[tuple[int, int]] = []
    squares: list[tuple[int, int]] = []
    candidates = []
    for first, second in itertools.combinations_with_replacement(bases, 2):
        names = frozenset([first.name, second.name])
        rows = list(itertools.product(lines[first.name], lines[second.name]))
        if names in is_written:
            written += rows
        elif first is not second:
            candidates.append((names.isdisjoint(factors), len(rows), rows))
        elif first.table is None and first.name in factors:
            squares += rows

    others: list[tuple[int, int]] = []
    for *_, rows in sorted(candidates):
        if len(others) + len(rows) <= _MOST_OTHER_PRODUCTS:
            others += rows
    return [written, squares, others]


def standardised(numbers: Floats, sizes: Floats) -> Floats:
    """Return the levels' numbers with a mean of 0 and a variance of 1, given the levels' sizes."""
    centred = numbers - np.average(numbers, weights=sizes)
    return divide(centred, np.sqrt(np.average(centred**2, weights=sizes)))
