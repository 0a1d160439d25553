"""Inference for sums of products of estimates that share a sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from scipy import special

from pathcat.arrays import Bools, Floats, Ints, blocks, divide
from pathcat.inference.bootstrap import percentile_results
from pathcat.inference.covariance import NEGLIGIBLE, correlation, standard_errors
from pathcat.inference.intervals import wald
from pathcat.inference.options import Options
from pathcat.inference.result import Result

# Maps each row of parameters to a row of outputs, by sums and products alone.
Polynomial: TypeAlias = Callable[[Floats], Floats]

_STEP = 1e-100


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

    An estimate that is missing stands at zero, with no variance. `no_errors` says why the sample
    gives no standard errors, if that is so.
    """

    results: Sequence[Result]
    covariance: Floats
    options: Options
    df: float
    replicates: Floats | None = None
    no_errors: str = ""

    @cached_property
    def values(self) -> Floats:
        """The estimates."""
        return np.nan_to_num([result.estimate for result in self.results])

    @cached_property
    def draws(self) -> Floats:
        """Plausible true values: each edge's own spread, tied together by their correlation."""
        if self.replicates is not None:
            return self.replicates
        normals = _even_normals(len(self.results), self.options)
        deviates = _root(correlation(self.covariance)) @ normals
        return np.array([r.spread.at(z) for r, z in zip(self.results, deviates, strict=True)]).T

    def derive(self, function: Polynomial, wanted: Ints) -> list[Result]:
        """Estimate the wanted outputs of the function."""
        estimates = function(self.values[None])[0, wanted]
        if self.no_errors:
            return [Result(estimate, note=self.no_errors) for estimate in estimates.tolist()]
        errors = standard_errors(slopes(function, self.values)[wanted], self.covariance)
        errors[errors < NEGLIGIBLE] = 0
        if self.options.method == "wald":
            pairs = zip(estimates.tolist(), errors.tolist(), strict=True)
            return [wald(estimate, error, self.options, self.df) for estimate, error in pairs]
        draws = evaluate(function, self.draws, wanted)
        if self.replicates is not None:
            return percentile_results(estimates, draws, self.options)
        low, middle, high = _limits_and_median(draws.T, self.options.tail)
        # Zero's distance from the middle, in units of the interval's reach on that side, gives a
        # p-value that agrees with the interval and has no floor at one over the number of draws.
        reach = np.where(middle > 0, middle - low, high - middle)
        deviates = divide(middle, reach) * self.options.critical(self.df)
        columns = (estimates, errors, self.options.p_value(deviates, self.df), low, high)
        return [Result(*row) for row in np.column_stack(columns).tolist()]


def _limits_and_median(draws: Floats, tail: float) -> tuple[Floats, Floats, Floats]:
    """Three quantiles of each row, by partitions in place, which are quicker than a sort."""
    half = draws.shape[1] // 2
    rank = min(max(round(tail * 2 * half - 0.5), 0), half - 1)
    draws.partition(half)
    lower, upper, median = draws[:, :half], draws[:, half:], draws[:, half].copy()
    lower.partition(rank)
    upper.partition(half - 1 - rank)
    return lower[:, rank], median, upper[:, half - 1 - rank]


@lru_cache(maxsize=2)
def _even_normals(width: int, options: Options) -> Floats:
    """Normal draws from a Sobol' sequence, which covers the tails more evenly than random ones."""
    from scipy.stats import qmc  # Importing scipy.stats takes half a second.

    power = (max(options.n_resamples, 2000) - 1).bit_length()
    points = qmc.Sobol(width, rng=options.rng("draws")).random_base2(power)
    return special.ndtri(points.T + 2.0**-31, order="C")


def _root(matrix: Floats) -> Floats:
    """The symmetric square root, which rounding in the matrix cannot flip or reorder."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
