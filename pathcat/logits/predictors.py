"""A variable as the terms that stand for it in a working model.

Only the order of its levels is used, and never their values. The table of terms is in
docs/formulas.md, "Modelled controls". Throughout, `codes` is each cell's level and `count` its
number of observations, both (n_cells,), and `sizes` is the count at each level, (n_levels,).
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, Ints, Name, bands, midranks

# An ordered source or target with more levels is cut into so many bands. Each level costs a
# threshold, and a row or column of every twin's table; the number is a judgement.
MOST_BANDS = 25
SPLINE_DF = 4  # The terms of a curve: enough for a few bends; a judgement.
# An ordered variable with more levels is a curve. Up to here, indicators take no more terms.
MOST_INDICATED = 5
FEWEST_WITH_TAILS = 13  # The levels from which a control's curve gets tail terms; a judgement.
_TAIL_TERMS = 2  # The normal score and its square.
# A combination of a curve's terms with under this share of the largest variance repeats the others,
# and is dropped. A judgement, well above rounding error.
_LEAST_VARIANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Predictor:
    """A variable, with the value of each of its terms at each of its levels.

    Attributes
    ----------
    codes : (n_cells,)
        Each cell's level.
    sizes : (n_levels,)
        The number of observations at each level.
    main : (n_main, n_levels)
        The terms of its main effect, centred: contrasts of indicators, or a curve.
    scores : (n_scores, n_levels)
        The terms that are multiplied by another variable's to make interactions.
    is_curve : bool
        Whether `main` is a smooth curve, which cannot follow every pattern of the levels.
    steps : (n_levels,), optional
        The step of each level, numbered from 0. A step is a level or a band of levels that has an
        indicator of its own, beside the main terms.
    is_grouping : bool
        Whether its levels are to be analysed apart, so that every effect may differ among them.
    """

    name: Name
    codes: Ints
    sizes: Floats
    main: Floats
    scores: Floats
    is_curve: bool
    steps: Ints | None = None
    is_grouping: bool = False

    @property
    def n_levels(self) -> int:
        """The number of its levels."""
        return len(self.sizes)

    @property
    def n_steps(self) -> int:
        """The number of its steps, which is 0 if it has none."""
        return 0 if self.steps is None else int(self.steps.max()) + 1

    @property
    def df(self) -> int:
        """The degrees of freedom of its effect: those of its steps if any, else its main terms."""
        return len(self.main) if self.steps is None else self.n_steps - 1

    def take(self, cells: Any) -> "Predictor":
        """Return the same terms for a selection of cells."""
        return replace(self, codes=self.codes[cells])


def control(name: Name, codes: Ints, count: Floats, is_ordered: bool) -> Predictor:
    """Code a variable that is held constant, with all its levels that occur."""
    return _predictor(name, bands(codes, count), count, is_ordered, may_have_tails=True)


def end(name: Name, codes: Ints, count: Floats, is_ordered: bool) -> Predictor:
    """Code an end of an edge, a source or target, cut into bands if it has many ordered levels."""
    banded = bands(codes, count, MOST_BANDS if is_ordered else None)
    return _predictor(name, banded, count, is_ordered, may_have_tails=False)


def absorbed(name: Name, codes: Ints, count: Floats) -> Predictor:
    """Code a control of very many levels as a step for each, with no main terms or products."""
    codes = bands(codes, count)
    sizes = np.bincount(codes, count)
    no_terms = np.zeros((0, len(sizes)))
    steps = np.arange(len(sizes))
    return Predictor(
        name, codes, sizes, main=no_terms, scores=no_terms, is_curve=False, steps=steps
    )


def as_polynomial(control: Predictor, degree: int) -> Predictor:
    """Return an ordered control as a polynomial in its score, if that takes fewer terms."""
    if degree >= len(control.main):
        return control
    main = polynomials(control.sizes, degree) / 2  # A variance of 1/4, as in `_curve`.
    return replace(control, main=main, is_curve=True)


def polynomials(sizes: Floats, degree: int) -> Floats:
    """Return orthogonal polynomials in the levels' rank scores, as (degree, n_levels).

    The rows have the degrees 1 to `degree`. Over the observations they are uncorrelated, with a
    mean of 0 and a variance of 1, and each has a positive leading coefficient.
    """
    root_shares = np.sqrt(sizes / sizes.sum())
    powers = np.vander(_rank_scores(sizes)[0], degree + 1, increasing=True)
    q, r = np.linalg.qr(powers * root_shares[:, None])
    orthonormal = (q * np.sign(np.diag(r))).T
    return orthonormal[1:] / root_shares  # Row 0 is the constant.


def most_terms(levels: int, is_ordered: bool) -> int:
    """Return the most main terms that a variable of so many levels can have."""
    if is_ordered:
        return min(levels - 1, SPLINE_DF + _TAIL_TERMS)
    return levels - 1


@cache
def contrasts(levels: int) -> Floats:
    """Return orthonormal Helmert contrasts, as (levels - 1, levels).

    Contrast j, from 1, is 1 at the levels before j and -j at level j, over √(j (j + 1)).
    A ridge on orthonormal contrasts treats every level alike.
    """
    j = np.arange(1, levels)[:, None]
    level = np.arange(levels)
    return ((level < j) - j * (level == j)) / np.sqrt(j * (j + 1))


def _predictor(
    name: Name, codes: Ints, count: Floats, is_ordered: bool, may_have_tails: bool
) -> Predictor:
    """Choose the main terms and the scores of a variable, all of whose levels occur."""
    sizes = np.bincount(codes, count)
    n_levels = len(sizes)
    shares = sizes / sizes.sum()

    is_curve = is_ordered and n_levels > MOST_INDICATED
    if is_curve:
        main = _curve(sizes, has_tails=may_have_tails and n_levels >= FEWEST_WITH_TAILS)
    else:
        main = _centred(contrasts(n_levels), shares)

    # Scores have a variance of 1. The contrasts get that if the levels are equally common.
    has_ranks = is_ordered and n_levels > 2
    scores = _rank_scores(sizes) if has_ranks else main * np.sqrt(n_levels)
    return Predictor(name, codes, sizes, main, scores, is_curve)


def _centred(rows: Floats, shares: Floats) -> Floats:
    return rows - (rows @ shares)[:, None]


def _rank_scores(sizes: Floats) -> Floats:
    """Return √12 r + Φ⁻¹(r), standardised, for the levels' midranks r, as (1, n_levels).

    Each part has a variance of about 1. So this is halfway between midranks and normal scores, and
    suits both flat and bell-shaped variables.
    """
    ranks = midranks(sizes)
    shares = sizes / sizes.sum()
    blend = np.sqrt(12) * ranks + special.ndtri(ranks)
    scores = _centred(np.array([blend]), shares)
    return scores / np.sqrt(scores**2 @ shares)


def _curve(sizes: Floats, has_tails: bool) -> Floats:
    """Return a basis for a natural cubic spline in the midrank, as (n_main, n_levels).

    Midranks crowd the tails of a bell-shaped variable together. With `has_tails`, the normal score
    and its square are added to follow an effect out there.

    The terms are made uncorrelated, with the variance of an even indicator, 1/4, so that one ridge
    suits curves and indicators alike.
    """
    ranks = midranks(sizes)
    shares = sizes / sizes.sum()
    positions = (ranks - ranks[0]) / np.ptp(ranks)  # From 0 to 1.
    basis = _natural_spline()(positions).T
    terms = basis[1:]  # The basis sums to 1, so the intercept stands for one of its functions.
    if has_tails:
        normal_scores = special.ndtri(ranks)
        terms = np.vstack([terms, normal_scores, normal_scores**2])
    terms = _centred(terms, shares)

    variances, axes = np.linalg.eigh((terms * shares) @ terms.T)
    is_kept = variances > _LEAST_VARIANCE * variances[-1]
    return (axes[:, is_kept] / np.sqrt(4 * variances[is_kept])).T @ terms


@cache
def _natural_spline() -> Any:
    """Return the natural cubic splines that are 1 at one knot and 0 at the rest, as one function.

    The knots are evenly spaced from 0 to 1. It maps (n,) positions to (n, SPLINE_DF + 1) values.
    """
    from scipy.interpolate import CubicSpline  # It would slow `import pathcat`.

    knots = np.linspace(0, 1, SPLINE_DF + 1)
    return CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
