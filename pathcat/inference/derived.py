"""Inference for sums of products of estimates that share a sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pathcat.arrays import Bools, Floats, blocks
from pathcat.inference.covariance import standard_errors
from pathcat.inference.intervals import wald
from pathcat.inference.measured import NEGLIGIBLE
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
    """Estimates with their covariance. One that is missing stands at zero, with no variance."""

    results: Sequence[Result]
    covariance: Floats
    options: Options
    df: float

    @property
    def values(self) -> Floats:
        """The estimates."""
        return np.nan_to_num([result.estimate for result in self.results])

    def derive(self, function: Polynomial) -> list[Result]:
        """Estimate each output of the function."""
        estimates = function(self.values[None])[0]
        errors = standard_errors(slopes(function, self.values), self.covariance)
        errors[errors < NEGLIGIBLE] = 0
        if np.isnan(self.covariance).any():
            return [Result(estimate, note=NO_SAMPLE_SIZE) for estimate in estimates]
        pairs = zip(estimates.tolist(), errors.tolist(), strict=True)
        return [wald(estimate, error, self.options, self.df) for estimate, error in pairs]
