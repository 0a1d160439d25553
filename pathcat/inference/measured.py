"""A measure computed on a table, with what inference needs to know of the sample."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from pathcat.basics.arrays import Floats, Groups, Name, blocks, divide
from pathcat.data.cells import Cells
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.testing.independence import Test
from pathcat.inference.variance.clusters import degrees_of_freedom, effective_df, leverage
from pathcat.inference.variance.covariance import NEGLIGIBLE, covariance
from pathcat.measures import Formula, Measure, Table
from pathcat.measures.estimate import Estimate

_ROUNDING = 1e-15  # A value nearer to zero than this is the rounding error of an exact zero.


class Adjustment(Protocol):
    """What inference asks of a way of holding controls constant."""

    refits: ClassVar[bool]  # Other weights need models to be fitted again.

    def independence(self, measured: "Measured", options: InferenceOptions) -> Test:
        """Test that source and target are independent, given the controls."""

    def unsigned(self, measured: "Measured", options: InferenceOptions) -> Result:
        """Return an unsigned measure's debiased value and its interval, with no p-value."""

    def centre_and_error(self, measured: "Measured") -> tuple[float, float]:
        """Return the value and the standard error that a signed measure's interval is built on."""


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A table, its cells, and the route to it from the sample's cells.

    The route has two steps, because all the edges into one target share the long first one.
    """

    table: Table
    cells: Cells
    to_margin: Groups  # The sample's cells, grouped into those of a margin.
    to_table: Groups  # The margin's cells, grouped into those of the table.
    adjustment: Adjustment
    layered: tuple[Name, ...]  # The controls that form its layers.
    # The tests of independence found so far. Every unsigned measure of the table shares them.
    tests: dict[object, Any] = field(default_factory=dict)

    @cached_property
    def pairs_in_layers(self) -> float:
        """The number of pairs that share a layer: Σ n (n - 1) / 2, over the layers' sizes n."""
        layer_sizes = self.table.layers.sum(self.cells.count)
        return float(layer_sizes @ (layer_sizes - 1) / 2)


@dataclass(frozen=True, eq=False)
class Measured:
    """A formula's value on a table, with its influences and its standard error.

    The `formula` is usually the `measure` itself. It may be a variant, such as the measure with
    its layers weighted by size.
    """

    measure: Measure
    data: Tabulated
    formula: Formula

    @cached_property
    def _estimate(self) -> Estimate:
        return self.formula(self.data.table)

    @cached_property
    def value(self) -> float:
        """The estimate, or NaN where the formula is undefined."""
        value = float(self._estimate)
        if self.measure.bounded:
            value = min(max(value, -1.0), 1.0)  # NaN passes through, as it comes first.
        return 0.0 if abs(value) < _ROUNDING else value

    @cached_property
    def influence(self) -> Floats:
        """The derivative g of the value with respect to each cell's weight, (n_cells,).

        It is centred so that Σ w·g = 0, and is all zero if the value is undefined. See "Standard
        errors" in docs/formulas.md.
        """
        weight = self.data.cells.weight
        influence = self._estimate.influence
        if influence is None or np.isnan(self.value):
            return np.zeros(len(weight))
        influence = influence - np.dot(weight, influence) / weight.sum()
        inflation = self.data.table.inflation
        if np.ndim(inflation) > 0:  # Fitted terms shrank each cell's influence; restore it.
            influence = influence * inflation
            influence -= np.dot(weight, influence) / weight.sum()
        return influence

    @cached_property
    def std_error(self) -> float:
        """The standard error by the delta method, or from the survey's replicate weights.

        In a simple random sample it is √(Σ w·g²). With replicate weights it is √(Σ m·d²), over the
        replicates' multipliers m and `distances` d.
        """
        replication = self.data.cells.replication
        if replication is not None:
            variance = float(replication.covariance(self.distances))
        else:
            variance = covariance(self.data.cells, [(self.influence, None)]).item()
        return 0.0 if variance < NEGLIGIBLE**2 else float(np.sqrt(variance))

    @cached_property
    def linear_distances(self) -> Floats:
        """The `distances` to first order: Σ (replicate weight - w)·g, (n_replicates,)."""
        cells = self.data.cells
        assert cells.replication is not None
        return (cells.replication.totals - cells.weight) @ self.influence

    @cached_property
    def distances(self) -> Floats:
        """The value under each of a survey's replicate weights, less its own, (n_replicates,).

        The `linear_distances` stand in where a replicate gives no value, and for every replicate
        if working models would have to be fitted again.
        """
        table = self.data.table
        replication = self.data.cells.replication
        assert replication is not None
        distances = self.linear_distances.copy()
        if self.data.adjustment.refits or np.isnan(self.value):
            return distances
        # Only the measures that count pairs are computed on negative weights.
        is_usable = (replication.totals >= 0).all(axis=1) | self.measure.counts_pairs
        usable = np.flatnonzero(is_usable)
        for block in blocks(len(usable), len(table)):
            batch = usable[block]
            weights = replication.totals[batch]
            observation_weights = divide(replication.squares[batch], weights)
            with np.errstate(invalid="ignore"):
                values = self.formula(table.resampled(weights, observation_weights)).value[:, 0]
                exact = values - self.value
            distances[batch] = np.where(np.isfinite(exact), exact, distances[batch])
        return distances

    @cached_property
    def df(self) -> float:
        """The degrees of freedom of the standard error; infinite in a simple random sample.

        They are the design's, less any that working models use up, or fewer still if only a few
        clusters bear on a source or the target (see `effective_df`).
        """
        cells = self.data.cells
        table = self.data.table
        is_ordered = self.measure.needs_order
        ends = [(source, is_ordered) for source in table.sources]
        ends.append((table.target, is_ordered or self.measure.ranks_target))
        # A generator, so that leverages are computed only if there are clusters.
        leverages = (leverage(cells, end.codes, is_ranked) for end, is_ranked in ends)
        if table.is_nested and self.formula is self.measure and self.measure.counts_pairs:
            # A person moves the count as far as they have partners, and the variance is a square.
            squared_partners = table.layers.total(cells.weight) ** 2
            leverages = (by_cell * squared_partners for by_cell in leverages)
        cluster_df = effective_df(cells, leverages)
        unspent_df = max(degrees_of_freedom(cells) - table.spent_df, 1)
        return min(cluster_df, unspent_df)

    def on_sample(self) -> tuple[Floats, np.ndarray]:
        """Return the influences in the form that `covariance` takes for the whole sample.

        These are the influence of each cell of the margin, (n_margin_cells,), and the place in
        the margin of each cell of the sample, (n_sample_cells,).
        """
        return self.data.to_table.spread(self.influence), self.data.to_margin.index

    def on_weights(self, weights: Floats) -> Floats:
        """Return the value under other weights: (n_tables, n_cells) gives (n_tables,)."""
        return self.formula(self.data.table.reweighted(weights)).value[:, 0]
