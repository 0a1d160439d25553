"""Find the correlations at which some likelihoods are highest, each in one dimension."""

from collections.abc import Callable

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints

LIMIT = 0.9999  # The largest correlation: it prints as about 1, and its scores are still finite.
_SETTLED = 1e-8  # A step in atanh rho that changes no printed digit.
# A likelihood is flat where one person's information is below this: even a million people would
# leave a standard error of 100.
_FLAT = 1e-10
_MOST_SECANTS = 20  # A judgement: an ordinary pair needs four or five.
_MOST_BISECTIONS = 32  # These narrow the whole range to less than _SETTLED.


def maximise(
    score: Callable[[Floats, Ints], tuple[Floats, Floats]], start: Floats
) -> tuple[Floats, Bools]:
    """Return the correlations, and whether each likelihood rises all the way to ±1.

    `score(rho, which)` gives E[s] and E[s²] for the likelihoods numbered `which`, where
    s = ∂ log likelihood / ∂rho. It searches in z = atanh rho: one scoring step, then secants, with
    a bisection for any step that would leave the bracket around the maximum.

    Empty cells can make a likelihood level off on its way to ±1. The estimate is then the point
    at which it becomes flat, and has a vast variance, so that a fit gives it no weight.
    """
    z = np.arctanh(start)
    high = np.full(len(z), np.arctanh(LIMIT))
    low = -high
    last_z = np.zeros(len(z))
    last_gradient = np.zeros(len(z))
    is_extreme = np.zeros(len(z), dtype=bool)
    active = np.arange(len(z))
    for iteration in range(_MOST_SECANTS + _MOST_BISECTIONS):
        here = z[active]
        rho = np.tanh(here)
        gradient, information = score(rho, active)
        is_flat = information < _FLAT
        is_extreme[active] = (information < 2 * _FLAT) | (np.abs(rho) > LIMIT - _SETTLED)
        is_too_low = np.where(is_flat, here < 0, gradient > 0)
        low[active] = np.where(is_too_low, here, low[active])
        high[active] = np.where(is_too_low, high[active], here)

        gradient = gradient * (1 - rho**2)  # drho / dz = 1 - rho²
        if iteration == 0:
            curvature = information * (1 - rho**2) ** 2
        else:
            curvature = (last_gradient[active] - gradient) / (here - last_z[active])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            moved = here + gradient / curvature
        is_sound = ~is_flat & (low[active] <= moved) & (moved <= high[active])
        if iteration >= _MOST_SECANTS:
            is_sound[:] = False
        last_z[active] = here
        last_gradient[active] = gradient
        z[active] = np.where(is_sound, moved, (low[active] + high[active]) / 2)
        active = active[np.abs(z[active] - here) > _SETTLED]
        if not len(active):
            break
    return np.tanh(z), is_extreme
