"""How much the largest count of a sample overstates the true mode's."""

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, Groups, divide

# Multiples of the estimated optimism of a mode that remove its bias: where the modes are far
# apart, on average, and where they truly tie. The last is exact for two normal counts. The first
# two are judgements, which the simulations of docs/calibration.md check.
CLEAR, TYPICAL, TIED = 0.5, 1.3, 1 / (np.sqrt(2) - 1)


def optimism(groups: Groups, weight: Floats, variance: Floats) -> tuple[float, float]:
    """How much normal noise would add to the groups' largest weights: its mean and variance."""
    order = np.lexsort((variance, weight, groups.index))
    top = order[np.cumsum(np.bincount(groups.index)) - 1]
    sigma = np.sqrt(variance + groups.spread(variance[top]))
    gap = divide(groups.spread(weight[top]) - weight, sigma)
    density, tail = np.exp(-(gap**2) / 2) / np.sqrt(2 * np.pi), special.ndtr(-gap)
    sigma[top] = 0
    mean, square = density - gap * tail, (1 + gap**2) * tail - gap * density
    return float(sigma @ mean), float(sigma**2 @ (square - mean**2))
