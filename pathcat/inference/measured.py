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


class Adjustment(Protocol):
    """What inference asks of a way of holding controls constant."""

    refits: ClassVar[bool]  # Other weights need models to be fitted again.

    def independence(self, measured: "Measured", options: InferenceOptions) -> Test:
        """The test behind an unsigned measure."""

    def unsigned(self, measured: "Measured", options: InferenceOptions) -> Result:
        """Its debiased value and its interval."""

    def centred(self, measured: "Measured") -> tuple[float, float]:
        """The value and the error that a signed measure's interval is built on."""


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A table, its cells, and the route to it from the sample's cells.

    The route has two steps, because all the edges into one target share the long first one.
    """

    table: Table
    cells: Cells
    to_margin: Groups
    to_table: Groups
    adjustment: Adjustment
    layered: tuple[Name, ...]  # The controls that form its layers.
    # The tests of independence found so far. Every unsigned measure of the table shares them.
    tests: dict[object, Any] = field(default_factory=dict)

    @cached_property
    def pairs_in_layers(self) -> float:
        """How many pairs of observations share a layer."""
        sizes = self.table.layers.sum(self.cells.count)
        return float(sizes @ (sizes - 1) / 2)


@dataclass(frozen=True, eq=False)
class Measured:
    """A formula's value on a table."""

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
        return 0.0 if abs(value) < 1e-15 else value

    @cached_property
    def influence(self) -> Floats:
        """Each table cell's influence, centred to a weighted mean of zero."""
        weight, influence = self.data.cells.weight, self._estimate.influence
        if influence is None or np.isnan(self.value):
            return np.zeros(len(weight))
        influence = influence - np.dot(weight, influence) / weight.sum()
        if np.ndim(inflation := self.data.table.inflation):
            influence = influence * inflation
            influence -= np.dot(weight, influence) / weight.sum()
        return influence

    @cached_property
    def std_error(self) -> float:
        """The standard error by the delta method, or from the survey's replicate weights."""
        if replication := self.data.cells.replication:
            variance = float(replication.covariance(self.distances))
        else:
            variance = covariance(self.data.cells, [(self.influence, None)]).item()
        return 0.0 if variance < NEGLIGIBLE**2 else float(np.sqrt(variance))

    @cached_property
    def linear_distances(self) -> Floats:
        """What the influences predict of the `distances`."""
        cells = self.data.cells
        assert cells.replication is not None
        return (cells.replication.totals - cells.weight) @ self.influence

    @cached_property
    def distances(self) -> Floats:
        """How far each replicate weight moves the value.

        The influences stand in where it has no value, and spare refitting any working models.
        """
        table, replication = self.data.table, self.data.cells.replication
        assert replication is not None
        found = self.linear_distances.copy()
        if self.data.adjustment.refits or np.isnan(self.value):
            return found
        is_fit = (replication.totals >= 0).all(axis=1) | self.measure.counts_pairs
        rows = np.flatnonzero(is_fit)
        for batch in (rows[block] for block in blocks(len(rows), len(table))):
            weights = replication.totals[batch]
            own = divide(replication.squares[batch], weights)
            with np.errstate(invalid="ignore"):
                moved = self.formula(table.reweighted(weights, own)).value[:, 0] - self.value
            found[batch] = np.where(np.isfinite(moved), moved, found[batch])
        return found

    @cached_property
    def df(self) -> float:
        """The degrees of freedom of the design, or of those of its clusters that matter here."""
        cells, table = self.data.cells, self.data.table
        ends = (*table.sources, table.target)
        df = effective_df(cells, (leverage(cells, c.codes, self.measure.needs_order) for c in ends))
        return min(df, max(degrees_of_freedom(cells) - table.spent_df, 1))

    def on_sample(self) -> tuple[Floats, np.ndarray]:
        """The influences, with the index that hands them to the sample's cells."""
        return self.data.to_table.spread(self.influence), self.data.to_margin.index

    def on_weights(self, weights: Floats) -> Floats:
        """The value for each row of other weights on the table's cells."""
        return self.formula(self.data.table.reweighted(weights)).value[:, 0]
