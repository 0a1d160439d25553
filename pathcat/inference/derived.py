"""Inference for sums of products of estimates that share a sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import special

from pathcat.arrays import Bools, Floats, blocks, divide
from pathcat.inference.bootstrap import percentile_results
from pathcat.inference.covariance import NEGLIGIBLE, correlation, standard_errors
from pathcat.inference.intervals import wald
from pathcat.inference.options import Options
from pathcat.inference.result import NO_SAMPLE_SIZE, Result

# Maps each row of parameters to a row of outputs, by sums and products alone.
Polynomial: TypeAlias = Callable[[Floats], Floats]

_STEP = 1e-100


def evaluate(function: Polynomial, rows: Floats) -> Floats:
    """Apply a function to many rows of parameters, a block at a time."""
    return np.concatenate([function(rows[block]) for block in blocks(len(rows), rows.shape[1])])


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

    An estimate that is missing stands at zero, with no variance.
    """

    results: Sequence[Result]
    covariance: Floats
    options: Options
    df: float
    replicates: Floats | None = None

    @cached_property
    def values(self) -> Floats:
        """The estimates."""
        return np.nan_to_num([result.estimate for result in self.results])

    @cached_property
    def draws(self) -> Floats:
        """Plausible true values: each edge's own spread, tied together by their correlation."""
        if self.replicates is not None:
            return self.replicates
        deviates = _even_normals(len(self.results), self.options) @ _root(
            correlation(self.covariance)
        )
        return np.column_stack(
            [r.spread.at(z) for r, z in zip(self.results, deviates.T, strict=True)]
        )

    def derive(self, function: Polynomial) -> list[Result]:
        """Estimate each output of the function."""
        estimates = function(self.values[None])[0]
        if np.isnan(self.covariance).any():
            return [Result(estimate, note=NO_SAMPLE_SIZE) for estimate in estimates.tolist()]
        errors = standard_errors(slopes(function, self.values), self.covariance)
        errors[errors < NEGLIGIBLE] = 0
        if self.options.method == "wald":
            pairs = zip(estimates.tolist(), errors.tolist(), strict=True)
            return [wald(estimate, error, self.options, self.df) for estimate, error in pairs]
        draws = evaluate(function, self.draws)
        if self.replicates is not None:
            return percentile_results(estimates, draws, self.options)
        ordered, tail = np.sort(draws.T, axis=1), self.options.tail
        low, middle, high = (_quantile(ordered, share) for share in (tail, 0.5, 1 - tail))
        # Zero's distance from the middle, in units of the interval's reach on that side, gives a
        # p-value that agrees with the interval and has no floor at one over the number of draws.
        reach = np.where(middle > 0, middle - low, high - middle)
        deviates = divide(middle, reach) * self.options.critical(self.df)
        columns = (estimates, errors, self.options.p_value(deviates, self.df), low, high)
        return [Result(*row) for row in np.column_stack(columns).tolist()]


def _quantile(ordered: Floats, share: float) -> Floats:
    below, fraction = divmod(max(share * ordered.shape[1] - 0.5, 0), 1)
    above = min(int(below) + 1, ordered.shape[1] - 1)
    return (1 - fraction) * ordered[:, int(below)] + fraction * ordered[:, above]


def _even_normals(width: int, options: Options) -> Floats:
    """Normal draws from a Sobol' sequence, which covers the tails more evenly than random ones."""
    from scipy.stats import qmc  # Importing scipy.stats takes half a second.

    power = (2 * max(options.n_resamples, 2000) - 1).bit_length()
    points = qmc.Sobol(width, rng=options.rng("draws")).random_base2(power)
    return special.ndtri(points + 2.0**-31)


def _root(matrix: Floats) -> Floats:
    """The symmetric square root, which rounding in the matrix cannot flip or reorder."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
