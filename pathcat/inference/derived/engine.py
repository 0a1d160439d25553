"""Carry the uncertainty of estimates that share a sample through any function of them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np

from pathcat.basics.arrays import Bools, Floats, blocks, divide
from pathcat.data.design import Replication
from pathcat.inference.derived.joint import read_off
from pathcat.inference.derived.proportions import Proportion, with_limits
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import wald, widening
from pathcat.inference.variance.bootstrap import percentile_results
from pathcat.inference.variance.covariance import NEGLIGIBLE
from pathcat.notes import Notes

# Maps each row of parameters to a row of outputs, by sums and products alone.
Polynomial: TypeAlias = Callable[[Floats], Floats]

_STEP = 1e-100
_ROUNDING = 1e-11


def slopes(function: Polynomial, at: Floats) -> Floats:
    """The derivatives, a row for each output. An imaginary step makes them exact to rounding."""
    steps = at + 1j * _STEP * np.eye(len(at))
    parts = [function(steps[block]).imag for block in blocks(len(at), 1, 64)]
    return np.concatenate(parts).T / _STEP


def dependence(function: Polynomial, size: int) -> Bools:
    """Which parameters each output is built from."""
    return slopes(function, np.ones(size)) != 0


class Inputs(Protocol):
    """Estimates with their `covariance`, or the reason why the sample gives `no_errors`.

    Rows of `replicates` are their values in a bootstrap, or under a survey's `replication`. Rows of
    `draws` are plausible true values; unless each has its own spread, only a bootstrap gives them.
    """

    has_spreads: bool
    at_once: int  # The fewest rows that are worth a call of a function.
    values: Floats
    options: InferenceOptions
    df: float
    no_errors: Notes
    replication: Replication | None

    @property
    def covariance(self) -> Floats: ...
    @property
    def replicates(self) -> Floats | None: ...
    @property
    def draws(self) -> Floats: ...


class Outputs:
    """The `wanted` outputs of a function. If `biased`, they are tested less their bias."""

    def __init__(
        self, function: Polynomial, inputs: Inputs, wanted: Any = slice(None), biased: bool = False
    ) -> None:
        self.function, self.inputs, self.wanted = function, inputs, wanted
        (every,), self.options = function(inputs.values[None]), inputs.options
        self.estimates, self._width = every[wanted], len(every) + len(inputs.values)
        if not inputs.has_spreads:  # Least squares leaves noise where a part is truly zero.
            self.estimates[np.abs(self.estimates) < _ROUNDING] = 0
        self._is_biased = biased and not inputs.no_errors

    def _blocks(self, rows: Floats) -> Iterator[slice]:
        return blocks(len(rows), self._width, max(1_000_000, self._width * self.inputs.at_once))

    def at(self, rows: Floats) -> Floats:
        """The outputs for many rows of inputs."""
        return np.hstack([self.function(rows[b]).T[self.wanted] for b in self._blocks(rows)]).T

    @cached_property
    def bias(self) -> Floats:
        """Half the curvature, summed over the axes of the parameters' noise."""
        if not self._is_biased:
            return 0 * self.estimates
        variances, axes = np.linalg.eigh(self.inputs.covariance)
        kept, step = variances > 1e-12 * variances[-1], 0.01
        if not kept.any():
            return 0 * self.estimates
        noise = (axes[:, kept] * np.sqrt(variances[kept])).T
        curved = self.at(self.inputs.values + 1j * step * noise).real
        bias = (self.at(self.inputs.values[None]) - curved).sum(axis=0) / step**2
        return bias * (self.estimates != 0)

    @cached_property
    def _slopes(self) -> Floats:
        return slopes(self.function, self.inputs.values)[self.wanted]

    @cached_property
    def _pulls(self) -> Floats:
        """Each output's covariance with each input."""
        return self._slopes @ self.inputs.covariance

    @cached_property
    def _draws(self) -> Floats:
        draws = self.at(self.inputs.draws)
        return draws - 2 * self.bias if self._is_biased else draws  # Resampling adds it again.

    def _errors(self) -> Floats:
        """By each replicate weight, wherever all give a value; otherwise by the delta method."""
        variances = np.full(len(self.estimates), np.nan)
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.inputs.replication and (rows := self.inputs.replicates) is not None:
                moved = self.at(rows) - self.estimates
                variances = self.inputs.replication.multipliers @ moved**2
        if not (is_known := np.isfinite(variances)).all():
            variances = np.where(is_known, variances, (self._pulls * self._slopes).sum(axis=1))
        errors = np.sqrt(np.maximum(variances, 0))
        errors[(errors < NEGLIGIBLE) | ((self.estimates == 0) & (errors < 1e-8))] = 0
        return errors

    def results(self, wider: Floats | float = 1.0, df: Floats | float = np.inf) -> list[Result]:
        """The estimate columns. Inputs with no spreads are so much `wider`, on these `df`."""
        estimates, options, inputs = self.estimates, self.options, self.inputs
        if inputs.no_errors:
            return [Result(estimate, notes=inputs.no_errors) for estimate in estimates.tolist()]
        errors = self._errors()
        pairs = list(zip(estimates.tolist(), errors.tolist(), strict=True))
        if not options.way.calibrates:
            return [wald(*pair, options, inputs.df) for pair in pairs]
        if options.way.resamples:
            found = self._percentiles(df)
        elif inputs.has_spreads:
            columns = (estimates, errors, *read_off(self._draws.T, options, inputs.df))
            found = [Result(*row) for row in np.column_stack(columns).tolist()]
        else:
            found = self._skewed(errors, wider, df)
        return [
            result if error or inputs.has_spreads else wald(estimate, 0, options, np.inf)
            for result, (estimate, error) in zip(found, pairs, strict=True)
        ]

    def _percentiles(self, df: Floats | float) -> list[Result]:
        """Percentiles take the variance as known. Stretched, they allow for it as t does."""
        centres, options, rows = self.estimates - self.bias, self.options, self.inputs.replicates
        stretched = centres + (self._draws - centres) * widening(options.usual, df)
        plain = self._draws if rows is None else self.at(rows)
        found = (percentile_results(self.estimates, part, options) for part in (stretched, plain))
        return [replace(one, std_error=other.std_error) for one, other in zip(*found, strict=True)]

    def _skewed(self, errors: Floats, wider: Floats | float, df: Floats | float) -> list[Result]:
        """Wald's test, with an interval that reaches further from zero if a product's skew asks.

        That limit is the output's value when the inputs move the likeliest way that changes it.
        """
        centres = self.estimates - self.bias
        reach, away = wider * self.options.critical(df), np.where(centres < 0, -1, 1)
        moved = self.inputs.values + self._pulls * divide(away * reach, errors)[:, None]
        parts = (self.at(moved[block]).diagonal(block.start) for block in self._blocks(moved))
        reached = np.concatenate([part.copy() for part in parts])
        far = centres + away * np.fmax(reach * errors, away * (reached - self.estimates))
        low, high = np.sort([centres - away * reach * errors, far], axis=0)
        p_values = self.options.p_value(divide(centres, wider * errors), df)
        rows = np.column_stack([self.estimates, errors, p_values, low, high]).tolist()
        return [replace(Result(*row), debiased=c) for row, c in zip(rows, centres, strict=True)]

    def proportion(self, top: int, bottom: int) -> Proportion:
        """One output over another."""
        pair, options = [top, bottom], self.options
        if self.inputs.no_errors:
            return Proportion(self.estimates[pair])
        centres = (self.estimates - self.bias * options.way.calibrates)[pair]
        spread = self._pulls[pair] @ self._slopes[pair].T
        draws = self._draws[:, pair] if options.way.resamples else None
        parts = Proportion(self.estimates[pair], centres, spread)
        return with_limits(parts, options, self.inputs.df, draws)
