"""A variable as the terms that stand for it in a working model.

Only the order of its levels is used, and never their values.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, Ints, Name, bands, midranks

MOST_BANDS = 25
MOST_INDICATED = 5  # An ordered variable with more levels is a curve.
SPLINE_DF = 4
FEWEST_WITH_TAILS = 13
_TAIL_TERMS = 2


@dataclass(frozen=True, eq=False)
class Predictor:
    """Each cell's level, and a column for each level of `main` terms and of `scores`.

    Scores are multiplied to make interactions. `sizes` counts each level's observations. With
    `steps`, which number its levels or bands of them, each of those has an effect of its own too.
    """

    name: Name
    codes: Ints
    sizes: Floats
    main: Floats
    scores: Floats
    is_curve: bool
    steps: Ints | None = None

    def take(self, cells: Any) -> "Predictor":
        """The same terms for a selection of cells."""
        return replace(self, codes=self.codes[cells])


def control(name: Name, codes: Ints, count: Floats, is_ordered: bool) -> Predictor:
    """A variable that is held constant, with all its levels."""
    return _predictor(name, bands(codes, count), count, is_ordered, has_tails=True)


def end(name: Name, codes: Ints, count: Floats, is_ordered: bool) -> Predictor:
    """A source or target, cut into bands if it has many ordered levels."""
    banded = bands(codes, count, MOST_BANDS if is_ordered else None)
    return _predictor(name, banded, count, is_ordered, has_tails=False)


def absorbed(name: Name, codes: Ints, count: Floats) -> Predictor:
    """A control with so many levels that each gets an effect, and none a product."""
    sizes = np.bincount(codes := bands(codes, count), count)
    nothing = np.zeros((0, len(sizes)))
    return Predictor(name, codes, sizes, nothing, nothing, False, np.arange(len(sizes)))


def smoother(control: Predictor, terms: int) -> Predictor:
    """An ordered control as a polynomial in its score, if that has fewer terms."""
    if terms >= len(control.main):
        return control
    return replace(control, main=polynomials(control.sizes, terms) / 2, is_curve=True)


def polynomials(sizes: Floats, degree: int) -> Floats:
    """Powers of the levels' scores, uncorrelated and with a variance of 1."""
    root = np.sqrt(sizes / sizes.sum())
    powers = np.vander(_rank_scores(sizes)[0], degree + 1, increasing=True)
    axes, triangle = np.linalg.qr(powers * root[:, None])
    return (axes * np.sign(np.diag(triangle))).T[1:] / root


def most_terms(levels: int, is_ordered: bool) -> int:
    """How many main terms a variable can have, known before any is made."""
    return min(levels - 1, SPLINE_DF + _TAIL_TERMS) if is_ordered else levels - 1


@cache
def contrasts(levels: int) -> Floats:
    """Orthonormal contrasts of indicators. A ridge on these treats every level alike."""
    rank = np.arange(1, levels)[:, None]
    at = np.arange(levels)
    return ((at < rank) - rank * (at == rank)) / np.sqrt(rank * (rank + 1))


def _predictor(
    name: Name, codes: Ints, count: Floats, is_ordered: bool, has_tails: bool
) -> Predictor:
    sizes = np.bincount(codes, count)
    levels, shares = len(sizes), sizes / sizes.sum()
    is_curve = is_ordered and levels > MOST_INDICATED
    if is_curve:
        main = _curve(sizes, has_tails and levels >= FEWEST_WITH_TAILS)
    else:
        main = _centred(contrasts(levels), shares)
    scores = _rank_scores(sizes) if is_ordered and levels > 2 else main * np.sqrt(levels)
    return Predictor(name, codes, sizes, main, scores, is_curve)


def _centred(rows: Floats, shares: Floats) -> Floats:
    return rows - (rows @ shares)[:, None]


def _rank_scores(sizes: Floats) -> Floats:
    """Halfway between midranks and normal scores, so as to suit flat and bell-shaped variables."""
    ranks, shares = midranks(sizes), sizes / sizes.sum()
    scores = _centred(np.array([np.sqrt(12) * ranks + special.ndtri(ranks)]), shares)
    return scores / np.sqrt(scores**2 @ shares)


def _curve(sizes: Floats, has_tails: bool) -> Floats:
    """A natural cubic spline in the midrank, as uncorrelated terms of an indicator's spread.

    Midranks crowd the tails of a bell-shaped variable together. The normal score and its square
    follow an effect out there.
    """
    ranks, shares = midranks(sizes), sizes / sizes.sum()
    terms = _natural_spline()((ranks - ranks[0]) / np.ptp(ranks)).T[1:]
    if has_tails:
        terms = np.vstack([terms, special.ndtri(ranks), special.ndtri(ranks) ** 2])
    terms = _centred(terms, shares)
    variances, directions = np.linalg.eigh((terms * shares) @ terms.T)
    kept = variances > 1e-7 * variances[-1]
    return (directions[:, kept] / np.sqrt(4 * variances[kept])).T @ terms


@cache
def _natural_spline() -> Any:
    from scipy.interpolate import CubicSpline  # It would slow `import pathcat`.

    knots = np.linspace(0, 1, SPLINE_DF + 1)
    return CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
