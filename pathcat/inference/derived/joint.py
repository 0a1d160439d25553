"""Edges as the engine's inputs. Each has its own spread, from which intervals are simulated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, divide
from pathcat.data.design import Replication
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import widening
from pathcat.inference.variance.covariance import correlation
from pathcat.notes import Notes

_KNOTS = np.array([-2.5758293, -1.959964, -1.2, 0, 1.2, 1.959964, 2.5758293])


@dataclass(eq=False)
class Joint:
    """Results with their covariance. One that is missing stands at zero, with no variance.

    Bootstrap `replicates` give standard errors, and their `plausible` versions give intervals.
    """

    results: Sequence[Result]
    covariance: Floats
    options: InferenceOptions
    df: float
    no_errors: Notes = ()
    replicates: Floats | None = None
    plausible: Floats | None = None
    replication: Replication | None = None
    has_spreads, at_once = True, 4096

    def __post_init__(self) -> None:
        self.values = np.nan_to_num([result.estimate for result in self.results])

    @cached_property
    def draws(self) -> Floats:
        """Plausible true values: each edge's own spread, tied together by their correlation."""
        if self.plausible is not None:
            return self.plausible
        normals = _even_normals(len(self.results), self.options)
        deviates = _root(correlation(self.covariance)) @ normals
        return np.array([r.spread.at(z) for r, z in zip(self.results, deviates, strict=True)]).T


def read_off(draws: Floats, options: InferenceOptions, df: float) -> tuple[Floats, Floats, Floats]:
    """Each row's p-value and limits, from one curve through a few of its quantiles.

    So they agree at every level, and p has no floor at one over the number of draws.
    """
    draws.sort()
    size = draws.shape[1]
    ranks = np.clip(np.round(special.ndtr(_KNOTS) * size - 0.5).astype(int), 0, size - 1)
    quantiles, rows = draws[:, ranks], np.arange(len(draws))
    statistics = _KNOTS * widening(options.usual, df)  # The draws are t-widened at 95%.
    slopes = np.diff(quantiles) / np.diff(statistics)

    def limit(statistic: float) -> Floats:
        at = int(np.searchsorted(statistics[1:-1], statistic))
        return quantiles[:, at] + slopes[:, at] * (statistic - statistics[at])

    at = (quantiles[:, 1:-1] < 0).sum(axis=1)
    zero = statistics[at] - divide(quantiles[rows, at], slopes[rows, at])
    # Draws that are held at zero, as an unsigned measure's can be, are no evidence against it.
    is_held = (quantiles == 0).any(axis=1)
    nearest = np.where(quantiles == 0, np.abs(statistics), np.inf).min(axis=1)
    p_values = options.p_value(np.where(is_held, nearest, -zero), df)
    return p_values, limit(-options.critical(df)), limit(options.critical(df))


@lru_cache(maxsize=2)
def _even_normals(width: int, options: InferenceOptions) -> Floats:
    """Normal draws from a Sobol' sequence, which covers the tails more evenly than random ones."""
    from scipy.stats import qmc  # Importing scipy.stats takes half a second.

    power = (max(options.n_resamples, 2000) - 1).bit_length()
    points = qmc.Sobol(width, rng=options.rng("draws")).random_base2(power)
    return special.ndtri(points.T + 2.0**-31, order="C")


def _root(matrix: Floats) -> Floats:
    """The symmetric square root, which rounding in the matrix cannot flip or reorder."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
