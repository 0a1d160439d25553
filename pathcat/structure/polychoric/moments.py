"""Run the two stages, and lay out their results in the data's own units."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, blocks, divide
from pathcat.logits.newton import NoConvergenceError
from pathcat.structure.polychoric.margins import Linear, Probit, fit_linear, fit_probit
from pathcat.structure.polychoric.pairs import Correlation, pearson, polychoric, polyserial
from pathcat.structure.polychoric.tables import polychorics

_HIGHEST_START = 0.9  # The first guess at a correlation is linear, and can pass 1. A judgement.
_TABLE_CELLS = 20_000  # The cells of tables in one search. Even if all are tails, they take 15 MB.


class OrderedMoments(NamedTuple):
    """Sample moments and their influences.

    Attributes
    ----------
    values : (n_moments,)
        Each response's thresholds or intercept; the slopes, response by response; each continuous
        response's residual variance; and the residual covariance of each pair of
        `np.triu_indices(p, 1)`, in which an ordered response has a variance of 1.
    influences : (n_moments, n_cells)
        The change in each moment for a unit of each cell's weight. `influences @ weight` is 0.
    sparse_pairs
        The pairs of ordered responses whose table had an empty cell filled, or whose likelihood
        rises all the way to a correlation of ±1.
    """

    values: Floats
    influences: Floats
    sparse_pairs: list[tuple[int, int]]


def ordered_moments(
    responses: Floats, n_levels: Sequence[int], exogenous: Floats, weight: Floats, n: float
) -> OrderedMoments:
    """Return the moments of the responses given the exogenous variables.

    `responses` is (p, n_cells). Row j is continuous if `n_levels[j]` is 0, and otherwise holds
    codes from 0, of two levels or more that all have some weight. `exogenous` is (k, n_cells),
    with no row constant or a linear function of others. `n` is the number of people.

    Raises `NoConvergenceError`, with the response's index, if the exogenous variables separate
    the levels of an ordered response, or leave a continuous one no variance.
    """
    total = weight.sum()
    share = weight / total
    means = exogenous @ share
    centred = exogenous - means[:, None]
    whitening = np.linalg.inv(np.linalg.cholesky((centred * share) @ centred.T))
    margins = _fit_margins(responses, n_levels, whitening @ centred, share)

    first_stage = _first_stage(margins, means, whitening)
    pairs = list(combinations(range(len(margins)), 2))
    n_first = len(first_stage)
    values = np.empty(n_first + len(pairs))
    influences = np.empty((len(values), len(weight)))
    values[:n_first] = first_stage[:, 0]
    influences[:n_first] = first_stage[:, 1:]

    rows = {pair: row for row, pair in enumerate(pairs, n_first)}
    sparse_pairs = []
    for (i, j), correlation in _correlations(margins, share, n):
        row = rows[i, j]
        values[row], influences[row] = _covariance(correlation, margins[i], margins[j])
        if correlation.is_sparse:
            influences[row] = _centre_keeping_variance(influences[row], share)
            sparse_pairs.append((i, j))
    influences -= (influences @ share)[:, None]  # What the searches' tolerance leaves.
    influences /= total
    return OrderedMoments(values, influences, sorted(sparse_pairs))


def _fit_margins(
    responses: Floats, n_levels: Sequence[int], x: Floats, share: Floats
) -> list[Probit | Linear]:
    margins: list[Probit | Linear] = []
    for j, response in enumerate(responses):
        try:
            if n_levels[j]:
                margins.append(fit_probit(response.astype(np.intp), n_levels[j], x, share))
            else:
                margins.append(fit_linear(response, x, share))
        except NoConvergenceError:
            raise NoConvergenceError(j) from None
    return margins


def _first_stage(margins: Sequence[Probit | Linear], means: Floats, whitening: Floats) -> Floats:
    """Return a row for each moment of the first stage: its value, and then its influence.

    The margins were fitted on x = whitening · (exogenous - means). So the slopes on the exogenous
    variables are whiteningᵀ · slopes, and means · those moves a threshold up and an intercept down.
    """
    locations = []
    slopes = []
    variances = []
    for margin in margins:
        if isinstance(margin, Probit):
            rows = np.column_stack([margin.coefficients, margin.influence])
            slopes.append(whitening.T @ rows[margin.n_levels - 1 :])
            locations.append(rows[: margin.n_levels - 1] + means @ slopes[-1])
        else:
            rows = np.column_stack([margin.coefficients, margin.sd * margin.influence[:-1]])
            slopes.append(whitening.T @ rows[1:])
            locations.append(rows[:1] - means @ slopes[-1])
            variances.append(margin.sd**2 * np.append(1, 2 * margin.influence[-1]))
    return np.vstack([*locations, *slopes, *variances])


def _correlations(
    margins: Sequence[Probit | Linear], share: Floats, n: float
) -> Iterator[tuple[tuple[int, int], Correlation]]:
    """Yield each pair with its correlation, one at a time to spare memory, in no fixed order."""
    start = _first_guesses(margins, share)
    by_shape = defaultdict(list)
    for (i, first), (j, second) in combinations(enumerate(margins), 2):
        if isinstance(first, Linear):
            if isinstance(second, Linear):
                yield (i, j), pearson(first, second, share)
            else:
                yield (i, j), polyserial(second, first, share, start[i, j])
        elif isinstance(second, Linear):
            yield (i, j), polyserial(first, second, share, start[i, j])
        elif len(first.x):
            yield (i, j), polychoric(first, second, share, start[i, j])
        else:
            by_shape[first.n_levels, second.n_levels].append(((i, j), (first, second)))
    for (n_rows, n_columns), alike in by_shape.items():
        for block in blocks(len(alike), n_rows * n_columns, _TABLE_CELLS):
            pairs, probits = zip(*alike[block], strict=True)
            starts = np.array([start[pair] for pair in pairs])
            yield from zip(pairs, polychorics(probits, share, n, starts), strict=True)


def _first_guesses(margins: Sequence[Probit | Linear], share: Floats) -> Floats:
    """Return cov(e₁, e₂) / (var e₁ · var e₂) of the mean residuals, which is rho to first order."""
    residuals = np.array([margin.residual for margin in margins])
    covariance = (residuals * share) @ residuals.T
    variance = np.diag(covariance)
    return np.clip(covariance / np.outer(variance, variance), -_HIGHEST_START, _HIGHEST_START)


def _covariance(correlation: Correlation, *margins: Probit | Linear) -> tuple[float, Floats]:
    """Return rho sd₁ sd₂ and its influence, by the product rule."""
    value = correlation.rho
    influence = correlation.influence
    for margin in margins:
        if isinstance(margin, Linear):
            influence = margin.sd * (influence + value * margin.influence[-1])
            value = margin.sd * value
    return value, influence


def _centre_keeping_variance(influence: Floats, share: Floats) -> Floats:
    """Centre a sparse pair's influence, and stretch it back to its former mean square.

    Its scores do not sum to zero, as they lack those of the empty cells, where most of the
    uncertainty lies. Centring alone would make the least certain correlations look the surest.
    """
    centred = influence - influence @ share
    return centred * np.sqrt(divide(influence**2 @ share, centred**2 @ share))
