"""The small table that a measure is computed on."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pathcat.basics.arrays import Floats, Groups, Ints, divide, group_by
from pathcat.logits.models import WorkingModels
from pathcat.measures.estimate import Estimate

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Column:
    """A variable in a table: each cell's code, and each code's score and name."""

    codes: Ints
    scores: Floats
    names: Any = None

    @property
    def values(self) -> Floats:
        """Each cell's score."""
        return self.scores[self.codes]

    def take(self, cells: Ints) -> "Column":
        """Return the column for a selection of cells."""
        return Column(self.codes[cells], self.scores, self.names)


@dataclass(frozen=True, eq=False)
class Closeness:
    """Which cells of a layer are matched, as in caliper matching with the caliper `reach`.

    Two cells must be within `reach` on the `first` matched control. If more than that is asked,
    `weigh` gives the weight of the pairs of some cells (a column) with others (a row).
    """

    first: Column
    reach: float
    weigh: Callable[[Ints, Ints], Floats] | None = None

    def take(self, cells: Ints) -> "Closeness":
        """Return the same rule for a selection of cells."""
        first = self.first.take(cells)
        weigh = self.weigh
        if weigh is None:
            return Closeness(first, self.reach)

        def weigh_selected(rows: Ints, others: Ints) -> Floats:
            return weigh(cells[rows], cells[others])

        return Closeness(first, self.reach, weigh_selected)


class Table:
    """The occupied cells, sorted by layer, then any other controls, then source, then target.

    `Study.tabulate` does the sorting, and the counts of pairs rely on it. A layer is a stratum of
    the controls that are held exactly constant. With no such control, the table is one layer.

    `weight` has the shape (cells,), or (tables, cells) for resampled tables. `observation_weight`
    is the weight of one observation in each cell. Controls that form no layers are `adjusted` for,
    linearly or by `working` models, or have a `closeness`.

    A table `is_nested` if each layer lies within one cluster, and so is drawn whole or not at all.
    `times_drawn` is then how often a resample has each layer, (tables, layers).
    """

    def __init__(
        self,
        layers: Groups,
        sources: tuple[Column, ...],
        target: Column,
        weight: Floats,
        observation_weight: Floats | float = 1.0,
        adjusted: tuple[Column, ...] = (),
    ) -> None:
        self.layers = layers
        self.sources = sources
        self.target = target
        self.weight = weight
        self.observation_weight = observation_weight
        self.adjusted = adjusted
        self.closeness: Closeness | None = None
        self.working: WorkingModels | None = None
        # Fitted terms shrink each cell's influence, and use up degrees of freedom of the clusters.
        self.inflation: Floats | float = 1.0
        self.spent_df = 0.0
        self.is_nested = False
        self.times_drawn: Floats | None = None
        self._shared: dict[Any, Any] = {}

    def __len__(self) -> int:
        return len(self.layers.index)

    @property
    def source(self) -> Column:
        """The only source."""
        (source,) = self.sources
        return source

    @property
    def models(self) -> WorkingModels:
        """The working models, of a table that has them."""
        assert self.working is not None
        return self.working

    @property
    def is_layered(self) -> bool:
        """Whether every control is held exactly constant."""
        return not self.adjusted and self.closeness is None

    def _within_layers(self, *columns: Column) -> Groups:
        return group_by([self.layers.index, *(column.codes for column in columns)], len(self))

    @cached_property
    def rows(self) -> Groups:
        """The cells that share a layer and a level of the source."""
        return self._within_layers(*self.sources)

    @cached_property
    def columns(self) -> Groups:
        """The cells that share a layer and a level of the target."""
        return self._within_layers(self.target)

    @cached_property
    def shapes(self) -> tuple[Ints, Ints]:
        """How many rows, and how many columns, each layer has."""
        n_rows = np.bincount(self.rows.within(self.layers).index)
        n_columns = np.bincount(self.columns.within(self.layers).index)
        return n_rows, n_columns

    @property
    def sizes(self) -> Estimate:
        """Each layer's total weight."""
        return self.estimate(self.weight, lambda: np.ones(len(self)))

    @property
    def effective_n(self) -> float:
        """Kish's effective sample size: (Σ w)² / Σ w², over the observations' weights w."""
        return float(self.weight.sum() ** 2 / np.sum(self.weight * self.observation_weight))

    def estimate(self, terms: Floats, influence: Callable[[], Floats]) -> Estimate:
        """Add up a term for each cell into each layer's value, and attach the influence.

        The influence is given as a function, since resampled tables need none.
        """
        value = self.layers.sum(terms)
        if self.weight.ndim > 1:
            return Estimate(value, None, self.layers)
        return Estimate(value, influence(), self.layers)

    def pair_estimate(self, terms: Floats, partners: Floats) -> Estimate:
        """Count pairs in each layer, from a term and an influence (its `partners`) for each cell.

        Each member of a pair has all of it as their influence, which is right if the two are drawn
        apart. A nested layer brings its pairs with it, once each time that it is drawn. So its
        weighted influences must add up to its count, and not to twice that; and k copies of it have
        k times its pairs, and not k² times.
        """
        count = self.layers.sum(terms)
        if self.times_drawn is not None:
            count = divide(count, self.times_drawn)
        if self.weight.ndim > 1:
            return Estimate(count, None, self.layers)
        return Estimate(count, self.once_if_nested(partners, terms), self.layers)

    def once_if_nested(self, influence: Floats, terms: Floats) -> Floats:
        """Shift each nested layer's influences, until their weighted sum is that of its `terms`."""
        if not self.is_nested:
            return influence
        excess = self.layers.total(self.weight * influence - terms)
        return influence - divide(excess, self.layers.total(self.weight))

    def whole_estimate(self, value: Floats, influence: Callable[[], Floats]) -> Estimate:
        """Attach the influence to a value of the whole table, unless the table is resampled."""
        if self.weight.ndim > 1:
            return Estimate(value, None, self.layers.whole)
        return Estimate(value, influence(), self.layers.whole)

    def shared(self, compute: Callable[["Table"], Result]) -> Result:
        """Compute once what several measures of this table need."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        return self._shared[compute]

    def reweighted(
        self, weight: Floats, observation_weight: Floats | float | None = None
    ) -> "Table":
        """Return the same cells with other weights."""
        _ = self.rows, self.columns  # Found once, and then shared by every copy.
        table = copy.copy(self)
        table._shared = {}
        table.weight = weight
        if observation_weight is not None:
            table.observation_weight = observation_weight
        return table

    def resampled(
        self, weight: Floats, observation_weight: Floats | float | None = None
    ) -> "Table":
        """Return the table as other samples would give it, whose weights are (tables, cells)."""
        table = self.reweighted(weight, observation_weight)
        if self.is_nested:
            table.times_drawn = self.layers.sum(weight) / self.layers.sum(self.weight)
            table.observation_weight = self.observation_weight * self.layers.spread(
                table.times_drawn
            )
        return table

    def recombined(self, cells: Ints, donors: Ints) -> "Table":
        """Return a table with an observation from each of `cells`, but with its donor's target."""
        return Table(
            Groups(self.layers.index[cells], self.layers.size),
            tuple(column.take(cells) for column in self.sources),
            self.target.take(donors),
            np.ones(len(cells)),
        )


Formula: TypeAlias = Callable[[Table], Estimate]
