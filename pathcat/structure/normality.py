"""Whether the continuous responses of "wlsmv" are normal enough for its errors.

As in lavaan, those errors take the outer product of a response's scores for its information. If
that product is q times what normality gives, an error is about 1 / q of the true one. With e a
standardised residual and x a standardised cause, q is (E[e⁴] - 1) / 2 for the residual variance,
which bears on loadings and on the slopes of latent variables, and E[x² e²] for the slope on x.
"""

from collections.abc import Iterable

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints
from pathcat.data.cells import Cells
from pathcat.notes import Notes, note
from pathcat.structure.table import Roles

# In simulations, the errors of loadings were right at a kurtosis of 4, which is a q of 1.5, and a
# quarter too small or too large with exponential or uniform residuals.
_MOST_FOR_VARIANCE = 1.75
_MOST_FOR_SLOPE = 1.2  # An interval then covers in 90% of samples.
_CHANCE = 4  # q must also be this many of its standard errors under normality from 1.


def far_from_normal(roles: Roles, values: Floats, cells: Cells, members: Iterable[Ints]) -> Notes:
    """Return a note on the continuous responses whose errors are in doubt in some group."""
    continuous = [name for name in roles.responses if name not in roles.n_thresholds]
    if not continuous:
        return ()
    responses = values[[roles.place[name] for name in continuous]]
    exogenous = values[len(roles.responses) :]
    squares = cells.weight * cells.observation_weight
    is_far = np.zeros(len(continuous), dtype=bool)
    for own in members:
        total = cells.weight[own].sum()
        effective_n = total**2 / squares[own].sum()
        share = cells.weight[own] / total
        is_far |= _is_far(responses[:, own], exogenous[:, own], share, effective_n)
    names = [continuous[index] for index in np.flatnonzero(is_far)]
    return note("continuous_not_normal", names=names) if names else ()


def _is_far(responses: Floats, exogenous: Floats, share: Floats, n: float) -> Bools:
    x = _standardised(exogenous, share)
    y = _standardised(responses, share)
    slopes = np.linalg.solve((x * share) @ x.T, (x * share) @ y.T)
    squared = _standardised(y - slopes.T @ x, share) ** 2
    ratios = np.vstack([(squared**2 @ share - 1) / 2, (x**2 * share) @ squared.T])
    errors = np.sqrt(np.append(6, 2 * (x**2 - 1) ** 2 @ share) / n)[:, None]
    limits = np.append(_MOST_FOR_VARIANCE, np.full(len(x), _MOST_FOR_SLOPE))[:, None]
    is_large = (ratios > limits) | (ratios < 1 / limits)
    is_clear = np.abs(ratios - 1) > _CHANCE * errors
    return (is_large & is_clear).any(axis=0)


def _standardised(values: Floats, share: Floats) -> Floats:
    centred = values - (values @ share)[:, None]
    return centred / np.sqrt(centred**2 @ share)[:, None]
