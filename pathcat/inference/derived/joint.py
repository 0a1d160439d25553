"""Edges as the `Inputs` of `engine.Outputs`, and the intervals that are simulated from them.

See "Paths and effects" under "The default" in docs/formulas.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, divide
from pathcat.data.design import Replication
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import t_widening
from pathcat.inference.variance.covariance import correlation
from pathcat.notes import Notes

# The normal deviates at which the quantiles of the draws are read: the limits of the 99% and 95%
# intervals, the median, and by judgement one more point between.
_KNOTS = np.array([-2.5758293, -1.959964, -1.2, 0, 1.2, 1.959964, 2.5758293])
_FEWEST_DRAWS = 2000  # The default `n_resamples`, which leaves ten draws beyond each outer knot.


@dataclass(eq=False)
class Joint:
    """Results with their covariance. One that is missing stands at zero, with no variance.

    Bootstrap `replicates` give standard errors, and their `plausible` versions give intervals.
    Both are (n_replicates, n_results).
    """

    results: Sequence[Result]
    covariance: Floats
    options: InferenceOptions
    df: float
    no_errors: Notes = ()
    replicates: Floats | None = None
    plausible: Floats | None = None
    replication: Replication | None = None

    has_spreads = True
    at_once = 4096  # A judgement of speed. The default number of draws then takes one call.

    def __post_init__(self) -> None:
        self.values = np.nan_to_num([result.estimate for result in self.results])

    @cached_property
    def draws(self) -> Floats:
        """Plausible true values of the edges, (n_draws, n_results).

        Without a bootstrap they come from a Gaussian copula: normal deviates that are correlated as
        the estimates are, each carried to its own edge's spread.
        """
        if self.plausible is not None:
            return self.plausible
        normals = _sobol_normals(len(self.results), self.options)
        correlated = _symmetric_root(correlation(self.covariance)) @ normals
        by_edge = [
            result.spread.quantiles(deviates)
            for result, deviates in zip(self.results, correlated, strict=True)
        ]
        return np.array(by_edge).T


def p_and_limits_from_draws(
    draws: Floats, options: InferenceOptions, df: float
) -> tuple[Floats, Floats, Floats]:
    """Return p-values, lower limits and upper limits, each (n_outputs,), from simulated draws.

    `draws` is (n_outputs, n_draws), and is sorted in place. Each output's quantiles at the `_KNOTS`
    are joined by lines, which run on past both ends, into a curve Q(s) of a t statistic s. The
    limits are Q(-t) and Q(t), and the test takes as its statistic the s at which Q(-s) = 0. So they
    agree at every level, and p has no floor at one over the number of draws.
    """
    draws.sort()
    n_outputs, n_draws = draws.shape
    ranks = np.round(special.ndtr(_KNOTS) * n_draws - 0.5).astype(int)
    quantiles = draws[:, np.clip(ranks, 0, n_draws - 1)]  # (n_outputs, n_knots)
    statistics = _KNOTS * t_widening(options.at_95, df)  # The draws are t-widened at 95%.
    slopes = np.diff(quantiles) / np.diff(statistics)  # (n_outputs, n_knots - 1)

    def curve(statistic: float) -> Floats:
        segment = int(np.searchsorted(statistics[1:-1], statistic))
        return quantiles[:, segment] + slopes[:, segment] * (statistic - statistics[segment])

    # Each curve crosses zero in the segment that starts at its last negative quantile.
    outputs = np.arange(n_outputs)
    segments = (quantiles[:, 1:-1] < 0).sum(axis=1)
    past_zero = divide(quantiles[outputs, segments], slopes[outputs, segments])
    crossings = statistics[segments] - past_zero

    # Draws that are held at zero, as an unsigned measure's can be, are no evidence against it.
    # Then the statistic is that of the most central knot whose quantile is zero.
    is_zero = quantiles == 0
    most_central = np.where(is_zero, np.abs(statistics), np.inf).min(axis=1)
    p_values = options.p_value(np.where(is_zero.any(axis=1), most_central, -crossings), df)

    t = options.critical(df)
    return p_values, curve(-t), curve(t)


@lru_cache(maxsize=2)
def _sobol_normals(n_results: int, options: InferenceOptions) -> Floats:
    """Return standard normal draws from a Sobol' sequence, (n_results, n_draws).

    It covers the tails more evenly than random draws do. Their number is rounded up to a power of
    two, at which the sequence is balanced.
    """
    from scipy.stats import qmc  # Importing scipy.stats takes half a second.

    log2_draws = (max(options.n_resamples, _FEWEST_DRAWS) - 1).bit_length()
    points = qmc.Sobol(n_results, rng=options.rng("draws")).random_base2(log2_draws)
    # The points are multiples of 2 ** -30. Half a step keeps them off zero, which has no deviate.
    return special.ndtri(points.T + 2.0**-31, order="C")


def _symmetric_root(matrix: Floats) -> Floats:
    """Return the symmetric square root, which rounding in the matrix cannot flip or reorder."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    return (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))) @ eigenvectors.T
