"""Inference for sums of products of estimates that share a sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from scipy import special

from pathcat.basics.arrays import Bools, Floats, Ints, blocks, divide
from pathcat.data.design import Replication
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import wald, widening
from pathcat.inference.variance.bootstrap import percentile_results
from pathcat.inference.variance.covariance import NEGLIGIBLE, correlation, standard_errors
from pathcat.notes import Notes

# Maps each row of parameters to a row of outputs, by sums and products alone.
Polynomial: TypeAlias = Callable[[Floats], Floats]

_STEP = 1e-100
_KNOTS = np.array([-2.5758293, -1.959964, -1.2, 0, 1.2, 1.959964, 2.5758293])


def evaluate(function: Polynomial, rows: Floats, wanted: Ints) -> Floats:
    """The wanted outputs for many rows of parameters, found a block at a time."""
    outputs = np.empty((len(wanted), len(rows)))
    for block in blocks(len(rows), 1, 4096):
        outputs[:, block] = function(rows[block]).T[wanted]
    return outputs.T


def slopes(function: Polynomial, at: Floats) -> Floats:
    """The derivatives, a row for each output. An imaginary step makes them exact to rounding."""
    steps = at + 1j * _STEP * np.eye(len(at))
    parts = [function(steps[block]).imag for block in blocks(len(at), 1, 64)]
    return np.concatenate(parts).T / _STEP


def dependence(function: Polynomial, size: int) -> Bools:
    """Which parameters each output is built from."""
    return slopes(function, np.ones(size)) != 0


@dataclass(frozen=True, eq=False)
class Joint:
    """Estimates with their covariance, and their `replicates` if they were bootstrapped.

    Those give standard errors, and their `plausible` versions give intervals.
    An estimate that is missing stands at zero, with no variance. `no_errors` says why the sample
    gives no standard errors, if that is so. A survey's `replication` moves them by `distances`.
    """

    results: Sequence[Result]
    covariance: Floats
    options: InferenceOptions
    df: float
    replicates: Floats | None = None
    no_errors: Notes = ()
    plausible: Floats | None = None
    replication: Replication | None = None
    distances: Floats | None = None

    @cached_property
    def values(self) -> Floats:
        """The estimates."""
        return np.nan_to_num([result.estimate for result in self.results])

    @cached_property
    def draws(self) -> Floats:
        """Plausible true values: each edge's own spread, tied together by their correlation."""
        if self.plausible is not None:
            return self.plausible
        normals = _even_normals(len(self.results), self.options)
        deviates = _root(correlation(self.covariance)) @ normals
        return np.array([r.spread.at(z) for r, z in zip(self.results, deviates, strict=True)]).T

    def derive(self, function: Polynomial, wanted: Ints) -> list[Result]:
        """Estimate the wanted outputs of the function."""
        estimates = function(self.values[None])[0, wanted]
        if self.no_errors:
            return [Result(estimate, notes=self.no_errors) for estimate in estimates.tolist()]
        if self.replication:
            moved = evaluate(function, self.values + self.distances, wanted) - estimates
            errors = np.sqrt(self.replication.multipliers @ moved**2)
        else:
            errors = standard_errors(slopes(function, self.values)[wanted], self.covariance)
        errors[errors < NEGLIGIBLE] = 0
        if self.options.method == "wald":
            pairs = zip(estimates.tolist(), errors.tolist(), strict=True)
            return [wald(estimate, error, self.options, self.df) for estimate, error in pairs]
        draws = evaluate(function, self.draws, wanted)
        if self.replicates is None:
            columns = (estimates, errors, *_read_off(draws.T, self.options, self.df))
            return [Result(*row) for row in np.column_stack(columns).tolist()]
        plain = percentile_results(
            estimates, evaluate(function, self.replicates, wanted), self.options
        )
        found = zip(percentile_results(estimates, draws, self.options), plain, strict=True)
        return [replace(result, std_error=other.std_error) for result, other in found]


def _read_off(draws: Floats, options: InferenceOptions, df: float) -> tuple[Floats, Floats, Floats]:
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
