"""Arrays of estimates, such as tables of slopes, as the engine's inputs."""

import math
from collections.abc import Callable, Hashable, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pathcat.basics.arrays import Floats, Groups, Name, blocks
from pathcat.data.cells import Cells
from pathcat.inference.options import InferenceOptions
from pathcat.inference.variance.bootstrap import resampled_weights
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import covariance, why_no_errors

Known = dict[Hashable, tuple[Floats, int]]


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

    has_spreads, at_once = False, 1

    def __init__(
        self, parts: Sequence[Parameter], cells: Cells, options: InferenceOptions, known: Known
    ) -> None:
        self.parts, self.cells, self.options, self._known = parts, cells, options, known
        self.values = np.concatenate([part.value.ravel() for part in parts])
        self.no_errors, self.df = why_no_errors(cells), degrees_of_freedom(cells)
        self.replication = cells.replication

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
    def draws(self) -> Floats:
        """The vector in each resample that has any observation."""
        batches = []
        for weights in resampled_weights(self.cells, self.options, len(self.values)):
            batches.append(self.under(weights[weights.any(axis=1)]))
        return np.vstack(batches)

    @property
    def replicates(self) -> Floats | None:
        """The vector under each of a survey's replicate weights, unless one is empty."""
        if not self.replication or not (weights := self.replication.totals).any(axis=1).all():
            return None
        return np.vstack([self.under(weights[block]) for block in blocks(*weights.shape)])

    def under(self, weights: Floats) -> Floats:
        """The vector for each row of other weights."""
        arrays = (part.under(part.margin.sum(weights)) for part in self.parts)
        return np.hstack([part.reshape(len(part), math.prod(part.shape[1:])) for part in arrays])
