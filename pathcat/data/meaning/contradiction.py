"""Whether a strong association speaks against a variable's order. It never suggests another."""

from collections.abc import Callable

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, Name, midranks
from pathcat.data.cells import Cells

_STRONG = 0.04  # The share of the other's variance in rank that the levels explain.
_MISSED = 0.25  # The part of that which the order cannot follow.
_BY_CHANCE = 1e-4


def contradicted_by(name: Name, cells: Cells, may_turn: bool) -> Name | None:
    """A variable whose mean rank goes up and down along this one's levels, if there is one.

    If the means `may_turn` once, a peak or a valley is no contradiction.
    """
    codes, weight = cells.codes[name], cells.weight / cells.weight.sum()
    sizes = np.bincount(codes, weight)
    for other in (v for v in cells.variables.values() if v.name != name and v.is_quantity):
        shares = np.bincount(cells.codes[other.name], weight)
        ranks = (midranks(shares) - 0.5)[cells.codes[other.name]]
        used, total = sizes > 0, weight @ ranks**2
        means = np.bincount(codes, weight * ranks)[used] / sizes[used]
        between = sizes[used] @ means**2
        if used.sum() < 3 or between <= _STRONG * total:
            continue
        fit: Callable[[Floats, Floats], float] = _off_a_peak if may_turn else _off_a_rise
        missed = min(fit(means, sizes[used]), fit(-means, sizes[used]))
        noise = special.chdtri(used.sum() - 1, _BY_CHANCE) * total / cells.n
        if missed > max(_MISSED * between, noise):
            return other.name
    return None


def _off_a_rise(means: Floats, sizes: Floats) -> float:
    from scipy.optimize import isotonic_regression

    return sizes @ (means - isotonic_regression(means, weights=sizes).x) ** 2


def _off_a_peak(means: Floats, sizes: Floats) -> float:
    return min(
        _off_a_rise(means[:top], sizes[:top]) + _off_a_rise(-means[top:], sizes[top:])
        for top in range(1, len(means))
    )
