"""Inference for functions of estimates from one sample, by the delta method or by simulation.

Throughout, θ is the vector of inputs, V its covariance, and J the Jacobian of the outputs f(θ).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np

from pathcat.basics.arrays import Bools, Floats, blocks, divide
from pathcat.data.design import Replication
from pathcat.inference.derived.joint import p_and_limits_from_draws
from pathcat.inference.derived.proportions import Proportion, with_limits
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import t_widening, wald
from pathcat.inference.variance.bootstrap import percentile_results
from pathcat.inference.variance.covariance import NEGLIGIBLE
from pathcat.notes import Notes

# Maps (n_rows, n_inputs) to (n_rows, n_outputs) by sums and products alone, so that it can take
# complex numbers too.
Polynomial: TypeAlias = Callable[[Floats], Floats]

_COMPLEX_STEP = 1e-100  # Nothing is subtracted, so it can be too small to leave any error.
_CURVATURE_STEP = 0.01  # Standard errors. Here there is a subtraction, so it cannot be tiny.

# What counts as zero. These are judgements of how much noise rounding leaves.
_ROUNDING = 1e-11  # In an output of least squares.
_ROUNDING_OF_ERROR = 1e-8  # In the standard error of an output that is zero.
_FLAT_AXIS = 1e-12  # In an eigenvalue of the covariance, as a share of the largest.

# How much one call of a function takes. These are judgements of speed and memory.
_STEPS_PER_CALL = 64
_NUMBERS_PER_CALL = 1_000_000


def jacobian(function: Polynomial, point: Floats) -> Floats:
    """Return the Jacobian, (n_outputs, n_inputs), at `point`, (n_inputs,).

    It uses a complex step: the derivative along an input e is Im f(θ + i·h·e) / h, which for a tiny
    h is exact to rounding.
    """
    stepped = point + 1j * _COMPLEX_STEP * np.eye(len(point))
    parts = [function(stepped[block]).imag for block in blocks(len(point), 1, _STEPS_PER_CALL)]
    return np.concatenate(parts).T / _COMPLEX_STEP


def dependence(function: Polynomial, size: int) -> Bools:
    """Mark which of `size` inputs each output is built from, (n_outputs, size).

    An output is built from an input if its partial derivative is not zero at θ = (1, ..., 1).
    """
    return jacobian(function, np.ones(size)) != 0


class Inputs(Protocol):
    """Estimates from one sample, with their joint uncertainty. `Joint` and `Parameters` are two."""

    has_spreads: bool  # Each has its own spread, from which true values can be simulated.
    at_once: int  # The fewest rows that are worth a call of a function.
    values: Floats  # (n_inputs,)
    options: InferenceOptions
    df: float
    no_errors: Notes  # Why the sample gives no standard errors, if that is so.
    replication: Replication | None

    @property
    def covariance(self) -> Floats:
        """Their covariance, (n_inputs, n_inputs)."""

    @property
    def replicates(self) -> Floats | None:
        """Their values in a bootstrap, or under a survey's `replication`, (n_rows, n_inputs)."""

    @property
    def draws(self) -> Floats:
        """Plausible true values, (n_draws, n_inputs). With no spreads, a bootstrap gives them."""


class Outputs:
    """The outputs of a function of some estimates, with their errors, tests and intervals.

    `wanted` indexes the outputs to keep; n_outputs counts only those. If `biased`, they are tested
    less their second-order `bias`.
    """

    def __init__(
        self, function: Polynomial, inputs: Inputs, wanted: Any = slice(None), biased: bool = False
    ) -> None:
        self.function = function
        self.inputs = inputs
        self.wanted = wanted
        self.options = inputs.options
        (all_outputs,) = function(inputs.values[None])
        self.estimates = all_outputs[wanted]
        if not inputs.has_spreads:  # Least squares leaves noise where a part is truly zero.
            self.estimates[np.abs(self.estimates) < _ROUNDING] = 0
        self._numbers_per_row = len(all_outputs) + len(inputs.values)
        self._is_biased = biased and not inputs.no_errors

    def _blocks(self, rows: Floats) -> Iterator[slice]:
        """Cut rows of inputs into as many as one call of the function should take."""
        budget = max(_NUMBERS_PER_CALL, self._numbers_per_row * self.inputs.at_once)
        return blocks(len(rows), self._numbers_per_row, budget)

    def evaluate(self, rows: Floats) -> Floats:
        """Return the outputs at other inputs: (n_rows, n_inputs) gives (n_rows, n_outputs)."""
        parts = [self.function(rows[block]).T[self.wanted] for block in self._blocks(rows)]
        return np.hstack(parts).T

    @cached_property
    def bias(self) -> Floats:
        """The second-order bias tr(HV) / 2 for each output's Hessian H, (n_outputs,).

        Write V as Σ aaᵀ, over its principal axes a. A complex step along one gives its part,
        aᵀHa / 2, as (f(θ) - Re f(θ + i·h·a)) / h². The bias is zero for an output that is exactly
        zero, and for all of them unless they are `biased`.
        """
        if not self._is_biased:
            return 0 * self.estimates
        variances, eigenvectors = np.linalg.eigh(self.inputs.covariance)
        varies = variances > _FLAT_AXIS * variances[-1]
        if not varies.any():
            return 0 * self.estimates
        axes = (eigenvectors[:, varies] * np.sqrt(variances[varies])).T  # (n_axes, n_inputs)
        stepped = self.evaluate(self.inputs.values + 1j * _CURVATURE_STEP * axes).real
        unstepped = self.evaluate(self.inputs.values[None])
        bias = (unstepped - stepped).sum(axis=0) / _CURVATURE_STEP**2
        return bias * (self.estimates != 0)

    @cached_property
    def _jacobian(self) -> Floats:
        """J, (n_outputs, n_inputs)."""
        return jacobian(self.function, self.inputs.values)[self.wanted]

    @cached_property
    def _covariance_with_inputs(self) -> Floats:
        """JV: each output's covariance with each input, (n_outputs, n_inputs)."""
        return self._jacobian @ self.inputs.covariance

    @cached_property
    def _draws(self) -> Floats:
        """Plausible true values of the outputs, (n_draws, n_outputs)."""
        draws = self.evaluate(self.inputs.draws)
        if self._is_biased:
            return draws - 2 * self.bias  # The estimate has the bias, and resampling doubles it.
        return draws

    def _std_errors(self) -> Floats:
        """Return the outputs' standard errors, (n_outputs,).

        They are from a survey's replicate weights, for each output that has a value under all of
        them. Otherwise they are the delta method's, √diag(J V Jᵀ).
        """
        variances = self._replicate_variances()
        is_known = np.isfinite(variances)
        if not is_known.all():
            by_delta_method = (self._covariance_with_inputs * self._jacobian).sum(axis=1)
            variances = np.where(is_known, variances, by_delta_method)
        errors = np.sqrt(np.maximum(variances, 0))
        errors[errors < NEGLIGIBLE] = 0
        errors[(self.estimates == 0) & (errors < _ROUNDING_OF_ERROR)] = 0
        return errors

    def _replicate_variances(self) -> Floats:
        """Return Σ m (f(replicate) - f(θ))², over a survey's multipliers m, or NaN with none."""
        unknown = np.full(len(self.estimates), np.nan)
        replication = self.inputs.replication
        if replication is None:
            return unknown
        with np.errstate(invalid="ignore", divide="ignore"):
            replicates = self.inputs.replicates
            if replicates is None:
                return unknown
            distances = self.evaluate(replicates) - self.estimates
            return replication.multipliers @ distances**2

    def results(
        self, error_factor: Floats | float = 1.0, df: Floats | float = np.inf
    ) -> list[Result]:
        """Return each output's estimate, standard error, p-value and interval.

        The default simulates them if the inputs have spreads. If not, it is Wald's test with each
        standard error multiplied by `error_factor`, on `df` degrees of freedom. The bootstrap uses
        `df` too. Each of the two is one number, or one for each output.
        """
        inputs = self.inputs
        options = self.options
        estimates = self.estimates.tolist()
        if inputs.no_errors:
            return [Result(estimate, notes=inputs.no_errors) for estimate in estimates]
        errors = self._std_errors()
        if not options.way.calibrates:
            return [
                wald(estimate, error, options, inputs.df)
                for estimate, error in zip(estimates, errors.tolist(), strict=True)
            ]

        if options.way.resamples:
            results = self._bootstrap_results(df)
        elif inputs.has_spreads:
            results = self._simulated_results(errors)
        else:
            results = self._skewed_wald_results(errors, error_factor, df)
        if not inputs.has_spreads:
            # An output with no error has no test. `wald` gives it the note that says so.
            for index in np.flatnonzero(errors == 0):
                results[index] = wald(estimates[index], 0, options, np.inf)
        return results

    def _simulated_results(self, errors: Floats) -> list[Result]:
        """Read the tests and intervals off the outputs at plausible true values of the inputs."""
        p_values, low, high = p_and_limits_from_draws(self._draws.T, self.options, self.inputs.df)
        rows = np.column_stack([self.estimates, errors, p_values, low, high]).tolist()
        return [Result(*row) for row in rows]

    def _bootstrap_results(self, df: Floats | float) -> list[Result]:
        """Return percentile intervals and tests, with the standard errors of the plain replicates.

        Percentiles take the variance as known. To allow for it as Student's t does, they are read
        off centre + (draw - centre) · t / z, where the centre is the estimate less its bias.
        """
        centres = self.estimates - self.bias
        replicates = self.inputs.replicates
        stretched = centres + (self._draws - centres) * t_widening(self.options.at_95, df)
        plain = self._draws if replicates is None else self.evaluate(replicates)
        stretched_results = percentile_results(self.estimates, stretched, self.options)
        plain_results = percentile_results(self.estimates, plain, self.options)
        return [
            replace(result, std_error=plain_result.std_error)
            for result, plain_result in zip(stretched_results, plain_results, strict=True)
        ]

    def _skewed_wald_results(
        self, errors: Floats, error_factor: Floats | float, df: Floats | float
    ) -> list[Result]:
        """Return Wald's tests, with intervals that reach further from zero where products are skew.

        Let the centre be the estimate less its bias, and k = error_factor · t. The test takes
        centre / (error_factor · SE) as t on `df`. The limit on the side of zero is k·SE from the
        centre. The far limit allows for curvature. Shift the inputs by ±k·VJᵀ / SE, the likeliest
        shift that moves the output k·SE away from zero to first order. The far limit's distance
        from the centre is the output's actual change under that shift, or k·SE if that is larger.
        """
        centres = self.estimates - self.bias
        k = error_factor * self.options.critical(df)
        outward = np.where(centres < 0, -1, 1)

        steps = self._covariance_with_inputs * divide(outward * k, errors)[:, None]
        reached = self._each_at_its_row(self.inputs.values + steps)
        far_distance = np.fmax(k * errors, outward * (reached - self.estimates))
        near_limit = centres - outward * k * errors
        far_limit = centres + outward * far_distance
        low, high = np.sort([near_limit, far_limit], axis=0)

        p_values = self.options.p_value(divide(centres, error_factor * errors), df)
        rows = np.column_stack([self.estimates, errors, p_values, low, high]).tolist()
        return [
            replace(Result(*row), debiased=centre)
            for row, centre in zip(rows, centres, strict=True)
        ]

    def _each_at_its_row(self, rows: Floats) -> Floats:
        """Return output i at row i of the inputs: (n_outputs, n_inputs) gives (n_outputs,)."""
        parts = []
        for block in self._blocks(rows):
            # A copy, since a view would keep the whole block of outputs in memory.
            parts.append(self.evaluate(rows[block]).diagonal(block.start).copy())
        return np.concatenate(parts)

    def proportion(self, top: int, bottom: int) -> Proportion:
        """Return output number `top` over number `bottom`, with the limits of `with_limits`."""
        pair = [top, bottom]
        way = self.options.way
        if self.inputs.no_errors:
            return Proportion(self.estimates[pair])
        bias = self.bias if way.calibrates else 0 * self.bias  # Wald's way ignores the bias.
        centres = (self.estimates - bias)[pair]
        covariance = self._covariance_with_inputs[pair] @ self._jacobian[pair].T
        draws = self._draws[:, pair] if way.resamples else None
        parts = Proportion(self.estimates[pair], centres, covariance)
        return with_limits(parts, self.options, self.inputs.df, draws)
