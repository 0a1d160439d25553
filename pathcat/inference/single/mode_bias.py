"""The upward bias of a sample's largest count, as an estimate of the true mode's count.

This selection bias, the winner's curse, is called optimism here. It is what biases lambda.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, Groups, divide

# Multiples of a mode's estimated optimism that remove its bias. The first two are judgements, which
# the simulations of docs/calibration.md check. The last is exact for two normal counts.
CLEAR = 0.5  # Where the mode is far ahead of its rivals.
TYPICAL = 1.3  # On average.
TIED = 1 / (np.sqrt(2) - 1)  # Where they truly tie.


class Optimism(NamedTuple):
    """What noise adds to the sum of some groups' largest weights."""

    mean: float
    variance: float


def optimism(groups: Groups, weight: Floats, variance: Floats) -> Optimism:
    """Return how much normal noise would add to the largest weight of each group, in all.

    `weight` and its `variance` are (n_cells,). Say that a cell trails its group's mode by d·s,
    where s is the standard deviation of their difference. With noise it overtakes the mode by
    s·X, where X = max(Z - d, 0) for a standard normal Z, and

        E X = φ(d) - d Φ(-d),    E X² = (1 + d²) Φ(-d) - d φ(d).

    The mean and the variance of s·X are each summed over all the cells but the modes.
    """
    # Sorted by group and then by weight, each group ends with its mode.
    order = np.lexsort((variance, weight, groups.index))
    modes = order[np.cumsum(np.bincount(groups.index)) - 1]

    sigma = np.sqrt(variance + groups.spread(variance[modes]))
    gap = divide(groups.spread(weight[modes]) - weight, sigma)
    density = np.exp(-(gap**2) / 2) / np.sqrt(2 * np.pi)
    tail = special.ndtr(-gap)
    mean = density - gap * tail
    mean_square = (1 + gap**2) * tail - gap * density
    sigma[modes] = 0  # A mode is no rival of itself.
    return Optimism(float(sigma @ mean), float(sigma**2 @ (mean_square - mean**2)))
