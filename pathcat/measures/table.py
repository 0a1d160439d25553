"""The small table that a measure is computed on."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pathcat.basics.arrays import Floats, Groups, Ints, group_by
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
        """The column for a selection of cells."""
        return Column(self.codes[cells], self.scores, self.names)


@dataclass(frozen=True, eq=False)
class Closeness:
    """Which cells of a layer are matched.

    Two cells must be within `reach` on the `first` matched control. If more than that is asked,
    `weigh` gives the weight of the pairs of some cells (a column) with others (a row).
    """

    first: Column
    reach: float
    weigh: Callable[[Ints, Ints], Floats] | None = None

    def take(self, cells: Ints) -> "Closeness":
        """The same rule for a selection of cells."""
        weigh = self.weigh
        among = weigh and (lambda rows, others: weigh(cells[rows], cells[others]))
        return Closeness(self.first.take(cells), self.reach, among)


class Table:
    """The occupied cells, sorted by layer, then any other controls, then source, then target.

    `weight` has a value for each cell, or a row of them for each resampled table. `own_weight` is
    that of one observation. Controls that form no layers are `adjusted` for, linearly or by
    `working` models, or have a `closeness`.
    """

    def __init__(
        self,
        layers: Groups,
        sources: tuple[Column, ...],
        target: Column,
        weight: Floats,
        own_weight: Floats | float = 1.0,
        adjusted: tuple[Column, ...] = (),
    ) -> None:
        self.adjusted = adjusted
        self.closeness: Closeness | None = None
        self.working: WorkingModels | None = None
        # Fitted terms shrink each cell's influence, and use up degrees of freedom of the clusters.
        self.inflation: Floats | float = 1.0
        self.spent_df = 0.0
        self.layers, self.sources, self.target = layers, sources, target
        self.weight, self.own_weight = weight, own_weight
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
        rows, columns = (
            np.bincount(g.within(self.layers).index) for g in (self.rows, self.columns)
        )
        return rows, columns

    @property
    def sizes(self) -> Estimate:
        """Each layer's total weight."""
        return self.estimate(self.weight, lambda: np.ones(len(self)))

    @property
    def effective_n(self) -> float:
        """Kish's number of equally weighted observations that would be as precise."""
        return float(self.weight.sum() ** 2 / np.sum(self.weight * self.own_weight))

    def estimate(self, terms: Floats, influence: Callable[[], Floats]) -> Estimate:
        """Add up a term for each cell into each layer's value, and attach the influence."""
        is_resampled = self.weight.ndim > 1
        return Estimate(self.layers.sum(terms), None if is_resampled else influence(), self.layers)

    def whole(self, value: Floats, influence: Callable[[], Floats]) -> Estimate:
        """Attach the influence to a value of the whole table."""
        return Estimate(value, None if self.weight.ndim > 1 else influence(), self.layers.whole)

    def shared(self, compute: Callable[["Table"], Result]) -> Result:
        """Compute once what several measures of this table need."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        return self._shared[compute]

    def reweighted(self, weight: Floats, own_weight: Floats | float | None = None) -> "Table":
        """The same cells with other weights."""
        _ = self.rows, self.columns  # Found once, and then shared by every copy.
        table = copy.copy(self)
        table.weight, table._shared = weight, {}
        table.own_weight = self.own_weight if own_weight is None else own_weight
        return table

    def recombined(self, cells: Ints, donors: Ints) -> "Table":
        """A table of single observations, each like one of `cells` but with its donor's target."""
        return Table(
            Groups(self.layers.index[cells], self.layers.size),
            tuple(column.take(cells) for column in self.sources),
            self.target.take(donors),
            np.ones(len(cells)),
        )


Formula: TypeAlias = Callable[[Table], Estimate]
