"""The second stage for one pair of responses, cell by cell.

Each influence is (s_rho - E[s_rho s_θᵀ] IF(θ)) / E[s_rho²].
A margin's `carried` gives its part of the middle term.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Ints
from pathcat.structure.polychoric.margins import Linear, Probit
from pathcat.structure.polychoric.normal import Rectangles, interval
from pathcat.structure.polychoric.search import LIMIT, maximise


class Correlation(NamedTuple):
    """A residual correlation, its influence, and whether its pair is ordered and sparse."""

    rho: float
    influence: Floats
    is_sparse: bool = False


def polychoric(first: Probit, second: Probit, share: Floats, start: float) -> Correlation:
    """Correlate two ordered responses. A cell's likelihood is the probability of its rectangle."""

    def by_rho(rho: Floats) -> Floats:
        return Rectangles(first.edges, second.edges, rho).by_rho().ravel()

    rho, is_extreme = _maximise_one(by_rho, share, start)
    cells = Rectangles(first.edges, second.edges, np.array([rho]))
    score = cells.by_rho().ravel()
    weighted = share * score
    carried = first.carried(*(weighted * by_edge.ravel() for by_edge in cells.by_h()))
    carried += second.carried(*(weighted * by_edge.ravel() for by_edge in cells.by_k()))
    return Correlation(rho, (score - carried) / (weighted @ score), is_extreme)


def polyserial(ordered: Probit, continuous: Linear, share: Floats, start: float) -> Correlation:
    """Correlate an ordered response with a continuous one, whose standardised residual is z.

    With u = (edge - rho z) / √(1 - rho²), a cell's likelihood is φ(z) (Φ(upper u) - Φ(lower u))
    over sd. So ∂u/∂rho = (∂u/∂edge) (rho · edge - z) / (1 - rho²), and ∂u/∂z = -rho ∂u/∂edge.
    """
    z = continuous.residual

    def by_edges(rho: Floats | float) -> Floats:
        spread = np.sqrt(1 - rho**2)
        cells = interval(*(ordered.edges - rho * z) / spread)
        return np.array([cells.by_lower, cells.by_upper]) / spread

    def by_rho(rho: Floats | float) -> Floats:
        return (by_edges(rho) * (rho * ordered.edges - z)).sum(axis=0) / (1 - rho**2)

    rho, _ = _maximise_one(by_rho, share, start)
    score = by_rho(rho)
    weighted = share * score
    by_lower, by_upper = by_edges(rho)
    carried = ordered.carried(weighted * by_lower, weighted * by_upper)
    carried += continuous.carried(weighted, -z - rho * (by_lower + by_upper))
    return Correlation(rho, (score - carried) / (weighted @ score))


def pearson(first: Linear, second: Linear, share: Floats) -> Correlation:
    """Correlate two continuous responses, whose likelihood is the bivariate normal density.

    Scores: s₁ = (rho z₂ - z₁) / (1 - rho²), s₂ likewise, and s_rho = s₁s₂ + rho / (1 - rho²).
    """
    correlation = float((first.residual * second.residual) @ share)
    rho = np.clip(correlation, -LIMIT, LIMIT)
    by_first = (rho * second.residual - first.residual) / (1 - rho**2)
    by_second = (rho * first.residual - second.residual) / (1 - rho**2)
    score = by_first * by_second + rho / (1 - rho**2)
    weighted = share * score
    carried = first.carried(weighted, by_first) + second.carried(weighted, by_second)
    return Correlation(correlation, (score - carried) / (weighted @ score))


def _maximise_one(
    by_rho: Callable[[Floats], Floats], share: Floats, start: float
) -> tuple[float, bool]:
    """Run the search for one likelihood, given each cell's score as a function of rho."""

    def score(rho: Floats, _: Ints) -> tuple[Floats, Floats]:
        scores = by_rho(rho)[None]
        return scores @ share, scores**2 @ share

    rho, is_extreme = maximise(score, np.array([start]))
    return float(rho[0]), bool(is_extreme[0])
