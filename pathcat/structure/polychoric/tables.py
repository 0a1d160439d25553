"""Polychoric correlations without exogenous variables, for many pairs at once, from their tables.

The formulas are those of `pairs.polychoric`. Tables are (n_rows, n_columns, n_pairs).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints
from pathcat.structure.polychoric.margins import Probit
from pathcat.structure.polychoric.normal import FAR, Rectangles
from pathcat.structure.polychoric.pairs import Correlation
from pathcat.structure.polychoric.search import maximise

_ADDED = 0.5  # The people put into the empty cell of a 2 x 2 table: lavaan's default.


def polychorics(
    pairs: Sequence[tuple[Probit, Probit]], share: Floats, n: float, start: Floats
) -> Iterator[Correlation]:
    """Yield the correlation of each pair. All of their tables must have one shape."""
    h = np.pad([first.coefficients for first, _ in pairs], ((0, 0), (1, 1))).T
    k = np.pad([second.coefficients for _, second in pairs], ((0, 0), (1, 1))).T
    h[0] = k[0] = -FAR
    h[-1] = k[-1] = FAR
    shape = (len(h) - 1, len(k) - 1)
    counted = [np.bincount(_places(*pair), share, shape[0] * shape[1]) for pair in pairs]
    observed = np.transpose(counted).reshape(*shape, len(pairs))
    tables, is_filled = _fill_empty_cells(observed, n)

    def mean_scores(rho: Floats, which: Ints) -> tuple[Floats, Floats]:
        scores = Rectangles(h[:, which], k[:, which], rho).by_rho()
        weighted = tables[..., which] * scores
        return weighted.sum(axis=(0, 1)), (weighted * scores).sum(axis=(0, 1))

    rho, is_extreme = maximise(mean_scores, start)
    cells = Rectangles(h, k, rho)
    score = cells.by_rho()
    weighted = observed * score
    information = (weighted * score).sum(axis=(0, 1))
    # E[s_rho s_θ]: a threshold is the lower edge of the level above, and the upper of that below.
    by_lower, by_upper = cells.by_h()
    with_first = ((weighted * by_lower)[1:] + (weighted * by_upper)[:-1]).sum(axis=1)
    by_lower, by_upper = cells.by_k()
    with_second = ((weighted * by_lower)[:, 1:] + (weighted * by_upper)[:, :-1]).sum(axis=0)
    for i, (first, second) in enumerate(pairs):
        influence = score[..., i].take(_places(first, second))
        influence -= with_first[:, i] @ first.influence
        influence -= with_second[:, i] @ second.influence
        yield Correlation(rho[i], influence / information[i], is_filled[i] or is_extreme[i])


def _places(first: Probit, second: Probit) -> Ints:
    """Return each cell's place in the pair's flattened table."""
    return first.codes * second.n_levels + second.codes


def _fill_empty_cells(observed: Floats, n: float) -> tuple[Floats, Bools]:
    """Return the tables with the remedy for empty cells, and whether each needed it.

    A 2 x 2 table with one empty cell gains half a person there and in the opposite cell, and the
    other two lose as much. Where weights make one of those less than a person, half of it moves.
    """
    is_filled = np.zeros(observed.shape[-1], dtype=bool)
    if observed.shape[:2] == (2, 2):
        is_filled = (observed == 0).sum(axis=(0, 1)) == 1
    tables = observed.copy()
    for i in np.flatnonzero(is_filled):
        table = tables[..., i]
        is_empty = table == 0
        gains = is_empty | is_empty[::-1, ::-1]
        moved = min(_ADDED / n, table[~gains].min() / 2)
        table += np.where(gains, moved, -moved)
    return tables, is_filled
