"""Whether a strong association speaks against a variable's order. It never suggests another."""

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, Name, midranks
from pathcat.data.cells import Cells

# These three are judgements, made strict so that a true order is seldom doubted.
_STRONG_SHARE = 0.04  # An association is strong if the levels explain this share of the variance.
_MISFIT_SHARE = 0.25  # The part of that explained variance which the order must fail to follow.
_ALPHA = 1e-4  # The level at which the misfit must be more than chance.


def contradicted_by(name: Name, cells: Cells, may_turn: bool) -> Name | None:
    """Return a variable whose mean rank goes up and down along this one's levels, if there is one.

    The other variable's midranks are centred, and have variance V. Level k of this one has the
    share p_k of the weight, and the mean rank m_k. With f the isotonic regression of m, rising or
    falling,

        between = sum_k p_k m_k^2,    misfit = sum_k p_k (m_k - f_k)^2.

    The order is contradicted if between / V and misfit / between are both large, and n misfit / V
    is significant as a chi-square on one degree of freedom fewer than there are levels.
    If the means `may_turn` once, f is unimodal, so a peak or a valley is no contradiction.
    """
    codes = cells.codes[name]  # (cells,)
    weight = cells.weight / cells.weight.sum()  # (cells,)
    all_shares = np.bincount(codes, weight)
    occurs = all_shares > 0
    shares = all_shares[occurs]  # (levels that occur,)
    n_levels = len(shares)
    if n_levels < 3:
        return None
    misfit_of = _unimodal_misfit if may_turn else _isotonic_misfit

    for other in cells.variables.values():
        if other.name == name or not other.is_quantity:
            continue
        other_codes = cells.codes[other.name]
        centred_midranks = midranks(np.bincount(other_codes, weight)) - 0.5
        ranks = centred_midranks[other_codes]  # (cells,)
        variance = weight @ ranks**2
        means = np.bincount(codes, weight * ranks)[occurs] / shares
        between = shares @ means**2
        if between <= _STRONG_SHARE * variance:
            continue
        misfit = min(misfit_of(means, shares), misfit_of(-means, shares))
        misfit_by_chance = special.chdtri(n_levels - 1, _ALPHA) * variance / cells.n
        if misfit > max(_MISFIT_SHARE * between, misfit_by_chance):
            return other.name
    return None


def _isotonic_misfit(means: Floats, shares: Floats) -> float:
    """Return the weighted sum of squares of the means about the best fit that never falls."""
    from scipy.optimize import isotonic_regression

    fitted = isotonic_regression(means, weights=shares).x
    return shares @ (means - fitted) ** 2


def _unimodal_misfit(means: Floats, shares: Floats) -> float:
    """Return the weighted sum of squares about the best fit that rises and then falls."""
    misfits = []
    for turn in range(1, len(means)):
        rising = _isotonic_misfit(means[:turn], shares[:turn])
        falling = _isotonic_misfit(-means[turn:], shares[turn:])
        misfits.append(rising + falling)
    return min(misfits)
