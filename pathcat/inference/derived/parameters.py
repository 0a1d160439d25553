"""Arrays of estimates, such as tables of slopes, as the `Inputs` of `engine.Outputs`."""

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
from pathcat.inference.variance.covariance import Influence, covariance, why_no_errors

# The last covariance matrix of a sample. For each of its estimates, named by a parameter's key and
# the number of an entry, it holds that matrix and the estimate's place in it.
CovarianceCache = dict[Hashable, tuple[Floats, int]]


@dataclass(frozen=True, eq=False)
class Parameter:
    """An array of estimates, of any shape, from a margin of the sample."""

    key: Hashable  # What it estimates.
    variables: Set[Name]  # Those of the margin.
    margin: Groups  # The sample's cells, grouped into the margin's.
    weight: Floats  # (n_margin_cells,)
    # The array for each row of other weights: (n_rows, n_margin_cells) gives (n_rows, *shape).
    under: Callable[[Floats], Floats]
    # The entries' influences, not yet centred: (n_margin_cells,) gives (n_entries, n_margin_cells).
    influence: Callable[[Floats], Floats]

    @cached_property
    def value(self) -> Floats:
        """The estimates."""
        return self.under(self.weight[None])[0]


class Parameters:
    """Several parameters as one vector, with its covariance or its bootstrap replicates.

    `known` keeps the sample's last covariance, for a next table to use.
    """

    has_spreads = False
    at_once = 1

    def __init__(
        self,
        parts: Sequence[Parameter],
        cells: Cells,
        options: InferenceOptions,
        known: CovarianceCache,
    ) -> None:
        self.parts = parts
        self.cells = cells
        self.options = options
        self._known = known
        self.values = np.concatenate([part.value.ravel() for part in parts])
        self.no_errors = why_no_errors(cells)
        self.df = degrees_of_freedom(cells)
        self.replication = cells.replication

    def split(self, rows: Floats) -> list[Floats]:
        """Cut rows of the vector, (n_rows, n_values), into each part's arrays, (n_rows, *shape)."""
        ends = np.cumsum([part.value.size for part in self.parts])[:-1]
        pieces = np.split(rows, ends, axis=1)
        return [
            piece.reshape(len(rows), *part.value.shape)
            for piece, part in zip(pieces, self.parts, strict=True)
        ]

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the vector, (n_values, n_values): taken from the cache if possible."""
        keys = []
        for part in self.parts:
            keys += [(part.key, entry) for entry in range(part.value.size)]
        if not all(key in self._known for key in keys):
            self._known.clear()
            computed = self._covariance()
            for place, key in enumerate(keys):
                self._known[key] = (computed, place)
        matrix, _ = self._known[keys[0]]
        places = [self._known[key][1] for key in keys]
        return matrix[np.ix_(places, places)]

    def _covariance(self) -> Floats:
        """Compute the covariance of the vector from its centred influences.

        Each part has a host: of the parts' marginal tables that hold all of that part's variables,
        the one with the most variables. The part's influences are copied to the host's cells, and
        are grouped by host, so that `covariance` has few pairs of margins to cross-tabulate.
        """
        hosts = sorted(self.parts, key=lambda part: -len(part.variables))
        influences: list[Influence] = []
        host_numbers = []
        for part in self.parts:
            holds_part = [host.variables >= part.variables for host in hosts]
            host_number = holds_part.index(True)
            margin = hosts[host_number].margin
            rows = part.influence(part.weight)
            means = rows @ part.weight / part.weight.sum()
            rows = rows - means[:, None]
            for row in margin.within(part.margin).spread(rows):
                influences.append((row, margin.index))
                host_numbers.append(host_number)

        by_host = np.argsort(host_numbers, kind="stable")
        matrix = covariance(self.cells, [influences[index] for index in by_host])
        original_order = by_host.argsort()
        return matrix[np.ix_(original_order, original_order)]

    @cached_property
    def draws(self) -> Floats:
        """The vector in each bootstrap resample that has any observation, (n_draws, n_values)."""
        batches = []
        for weights in resampled_weights(self.cells, self.options, len(self.values)):
            is_occupied = weights.any(axis=1)
            batches.append(self.under(weights[is_occupied]))
        return np.vstack(batches)

    @property
    def replicates(self) -> Floats | None:
        """The vector under each of a survey's replicate weights, (n_replicates, n_values).

        It is None if there are no such weights, or if one replicate has no observation.
        """
        if self.replication is None:
            return None
        weights = self.replication.totals
        if not weights.any(axis=1).all():
            return None
        return np.vstack([self.under(weights[block]) for block in blocks(*weights.shape)])

    def under(self, weights: Floats) -> Floats:
        """Return the vector under other weights: (n_rows, n_cells) gives (n_rows, n_values)."""
        flattened = []
        for part in self.parts:
            arrays = part.under(part.margin.sum(weights))
            n_entries = math.prod(arrays.shape[1:])  # With no rows, reshape could not infer it.
            flattened.append(arrays.reshape(len(arrays), n_entries))
        return np.hstack(flattened)
