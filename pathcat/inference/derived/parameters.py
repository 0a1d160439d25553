"""Inference for smooth functions of many parameters, each of which has an influence."""

import math
from collections.abc import Callable, Hashable, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pathcat.basics.arrays import Floats, Groups, Name, blocks, divide
from pathcat.data.cells import Cells
from pathcat.inference.derived.engine import Polynomial, slopes
from pathcat.inference.derived.proportions import Ratio, ratio_of
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import wald
from pathcat.inference.variance.bootstrap import percentile_results, resampled_weights
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import NEGLIGIBLE, covariance, why_no_errors

Known = dict[Hashable, tuple[Floats, int]]
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Parameter:
    """An array of estimates from a margin of the sample, whose cells have this `weight`.

    Its `key` says what it estimates. `under` gives the array for each row of other weights, and
    `influence` has a row for each entry.
    """

    key: Hashable
    variables: Set[Name]
    margin: Groups
    weight: Floats
    under: Callable[[Floats], Floats]
    influence: Callable[[Floats], Floats]

    @cached_property
    def value(self) -> Floats:
        """The estimates."""
        return self.under(self.weight[None])[0]


class Parameters:
    """Several of them as one vector, with its covariance or its bootstrap replicates.

    `known` keeps the sample's last covariance, by the keys of its parts, for a next table to use.
    """

    def __init__(
        self, parts: Sequence[Parameter], cells: Cells, options: InferenceOptions, known: Known
    ) -> None:
        self.parts, self.cells, self.options, self._known = parts, cells, options, known
        self.values = np.concatenate([part.value.ravel() for part in parts])
        self.no_errors, self.df = why_no_errors(cells), degrees_of_freedom(cells)

    def split(self, rows: Floats) -> list[Floats]:
        """Each part's arrays, from rows of the vector."""
        ends = np.cumsum([part.value.size for part in self.parts])[:-1]
        pieces = zip(np.split(rows, ends, axis=1), self.parts, strict=True)
        return [piece.reshape(len(rows), *part.value.shape) for piece, part in pieces]

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the vector."""
        keys = [(part.key, at) for part in self.parts for at in range(part.value.size)]
        if not self._known.keys() >= set(keys):
            self._known.clear()
            matrix = self._covariance()
            self._known.update({key: (matrix, at) for at, key in enumerate(keys)})
        places = [self._known[key][1] for key in keys]
        return self._known[keys[0]][0][np.ix_(places, places)]

    def _covariance(self) -> Floats:
        """Each part is set on the largest margin that holds it, so that few need crossing."""
        hosts = sorted(self.parts, key=lambda part: -len(part.variables))
        influences = []
        for part in self.parts:
            host = next(at for at, one in enumerate(hosts) if one.variables >= part.variables)
            margin, rows = hosts[host].margin, part.influence(part.weight)
            rows = rows - (rows @ part.weight / part.weight.sum())[:, None]
            rows = margin.within(part.margin).spread(rows)
            influences += [(host, row, margin.index) for row in rows]
        order = np.argsort([host for host, *_ in influences], kind="stable")
        matrix = covariance(self.cells, [influences[at][1:] for at in order])
        return matrix[np.ix_(order.argsort(), order.argsort())]

    @cached_property
    def replicates(self) -> Floats:
        """The vector in each resample that has any observation."""
        batches = []
        for weights in resampled_weights(self.cells, self.options, len(self.values)):
            batches.append(self.under(weights[weights.any(axis=1)]))
        return np.vstack(batches)

    def under(self, weights: Floats) -> Floats:
        """The vector for each row of other weights."""
        arrays = (part.under(part.margin.sum(weights)) for part in self.parts)
        return np.hstack([part.reshape(len(part), math.prod(part.shape[1:])) for part in arrays])


class Outputs:
    """A function's outputs at the parameters. If `biased`, they are tested less their bias."""

    def __init__(self, function: Polynomial, parameters: Parameters, biased: bool = False) -> None:
        self.function, self.parameters, self.options = function, parameters, parameters.options
        self.estimates = function(parameters.values[None])[0]
        self.estimates[np.abs(self.estimates) < _ROUNDING] = 0
        self._is_biased = biased and not parameters.no_errors

    def _in_blocks(self, rows: Floats) -> Floats:
        parts = blocks(len(rows), len(self.estimates) + rows.shape[1])
        return np.vstack([self.function(rows[block]) for block in parts])

    @cached_property
    def bias(self) -> Floats:
        """Half the curvature, summed over the axes of the parameters' noise."""
        if not self._is_biased:
            return 0 * self.estimates
        variances, axes = np.linalg.eigh(self.parameters.covariance)
        kept, step = variances > 1e-12 * variances[-1], 0.01
        if not kept.any():
            return 0 * self.estimates
        noise = (axes[:, kept] * np.sqrt(variances[kept])).T
        curved = self._in_blocks(self.parameters.values + 1j * step * noise).real
        bias = (self.function(self.parameters.values[None]) - curved).sum(axis=0) / step**2
        return bias * (self.estimates != 0)

    @cached_property
    def _slopes(self) -> Floats:
        return slopes(self.function, self.parameters.values)

    @cached_property
    def _pulls(self) -> Floats:
        """Each output's covariance with each parameter."""
        return self._slopes @ self.parameters.covariance

    @cached_property
    def _draws(self) -> Floats:
        # Resampling adds the bias once more.
        return self._in_blocks(self.parameters.replicates) - 2 * self.bias

    def _variances(self) -> Floats:
        """By the delta method; or by each replicate weight, wherever all of them give a value."""
        linear = (self._pulls * self._slopes).sum(axis=1)
        replication = self.parameters.cells.replication
        if not replication or not replication.totals.any(axis=1).all():
            return linear
        weights = replication.totals
        with np.errstate(invalid="ignore", divide="ignore"):
            rows = [self.parameters.under(weights[b]) for b in blocks(*weights.shape)]
            found = (
                replication.multipliers @ (self._in_blocks(np.vstack(rows)) - self.estimates) ** 2
            )
        return np.where(np.isfinite(found), found, linear)

    def results(self, widening: float = 1.0, df: Floats | float = np.inf) -> list[Result]:
        """The estimate columns. Default intervals take this `widening`, and at most these `df`."""
        estimates, options = self.estimates, self.options
        if reason := self.parameters.no_errors:
            return [Result(estimate, notes=reason) for estimate in estimates.tolist()]
        errors = np.sqrt(np.maximum(self._variances(), 0))
        errors[(errors < NEGLIGIBLE) | ((estimates == 0) & (errors < 1e-8))] = 0
        pairs = list(zip(estimates.tolist(), errors.tolist(), strict=True))
        if options.method == "wald":
            return [wald(*pair, options, self.parameters.df) for pair in pairs]
        df = np.minimum(df, self.parameters.df)
        if options.method == "bootstrap":
            centres, stretch = (
                estimates - self.bias,
                options.usual.critical(df) / options.usual.critical(),
            )
            read = percentile_results(
                estimates, centres + (self._draws - centres) * stretch, options
            )
            spreads = self._draws.std(axis=0, ddof=1).tolist()
            found = [
                replace(one, std_error=error) for one, error in zip(read, spreads, strict=True)
            ]
        else:
            found = self._skewed(errors, widening, df)
        return [
            result if error else wald(estimate, 0, options, np.inf)
            for result, (estimate, error) in zip(found, pairs, strict=True)
        ]

    def _skewed(self, errors: Floats, widening: float, df: Floats) -> list[Result]:
        """Wald's test, with an interval that reaches further from zero if a product's skew asks.

        That limit is the output's value when the parameters move the likeliest way that changes it.
        """
        centres = self.estimates - self.bias
        reach, away = widening * self.options.critical(df), np.where(centres < 0, -1, 1)
        moved = self.parameters.values + self._pulls * divide(away * reach, errors)[:, None]
        outputs = np.arange(len(moved))
        reached = np.concatenate(
            [
                self.function(moved[block])[np.arange(len(outputs[block])), outputs[block]]
                for block in blocks(len(moved), len(moved) + moved.shape[1])
            ]
        )
        far = centres + away * np.fmax(reach * errors, away * (reached - self.estimates))
        low, high = np.sort([centres - away * reach * errors, far], axis=0)
        p_values = self.options.p_value(divide(centres, widening * errors), df)
        rows = np.column_stack([self.estimates, errors, p_values, low, high]).tolist()
        return [replace(Result(*row), debiased=c) for row, c in zip(rows, centres, strict=True)]

    def ratio(self, top: int, bottom: int) -> Ratio:
        """One output over another."""
        pair, options = [top, bottom], self.options
        if self.parameters.no_errors:
            return Ratio(self.estimates[pair])
        centres = (self.estimates - self.bias * (options.method != "wald"))[pair]
        spread = self._pulls[pair] @ self._slopes[pair].T
        draws = self._draws[:, pair] if options.method == "bootstrap" else None
        return ratio_of(self.estimates[pair], centres, spread, options, self.parameters.df, draws)
