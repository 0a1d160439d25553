"""Cells: the distinct combinations of the variables, with their counts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Floats, Groups, Ints, Name, group_by
from pathcat.data.design import Design, Replication
from pathcat.data.meaning.variable import Levels, Variable, merge_adjacent


@dataclass(frozen=True, eq=False)
class Cells:
    """Everything that the analysis knows of the data.

    `count` is each cell's number of observations, and `weight` the same unless there are sampling
    weights. Counts that are not `whole` are proportions, which give no sample size.
    """

    variables: Mapping[Name, Variable]
    codes: Mapping[Name, Ints]
    count: Floats
    weight: Floats
    design: Design | None = None
    whole: bool = True

    def __len__(self) -> int:
        return len(self.count)

    @cached_property
    def n(self) -> float:
        """The number of observations."""
        total = float(self.count.sum())
        return round(total) if self.whole else total

    @property
    def levels(self) -> Mapping[Name, list[Any]]:
        """Each variable's levels, lowest first."""
        return Levels({name: variable.levels for name, variable in self.variables.items()})

    @property
    def own_weight(self) -> Floats | float:
        """The weight that one observation of each cell carries."""
        if self.design is not None:
            return self.design.squares.sum(axis=0) / self.weight
        return 1.0 if self.whole else 0.0

    @property
    def replication(self) -> Replication | None:
        """The survey's replicate weights, if it has them."""
        return self.design.replication if self.design else None

    def groups(self, names: Sequence[Name]) -> Groups:
        """Partition the cells by the levels of some variables."""
        return group_by([self.codes[name] for name in names], len(self))

    def collapse(self, names: Sequence[Name]) -> tuple["Cells", Groups]:
        """Sum over the other variables; also return where each cell went.

        The new cells are sorted by `names`.
        """
        groups = self.groups(names)
        variables = {name: self.variables[name] for name in names}
        if groups.is_identity:
            codes = {name: self.codes[name] for name in names}
            return replace(self, variables=variables, codes=codes), groups
        count = groups.sum(self.count)
        margin = Cells(
            variables,
            {name: self.codes[name].take(groups.member) for name in names},
            count,
            count if self.design is None else groups.sum(self.weight),
            self.design and self.design.collapse(groups),
            self.whole,
        )
        return margin, groups

    def subset(self, keep: Bools, group: int | None = None) -> "Cells":
        """Some of the cells, as a domain: every cluster stays in the design."""
        kept = {name: codes[keep] for name, codes in self.codes.items()}
        design = self.design and self.design.subset(keep, group)
        return Cells(self.variables, kept, self.count[keep], self.weight[keep], design, self.whole)

    def column(self, name: Name, level: int = 0) -> Floats:
        """A variable's score in each cell; or given a level past the first, its indicator."""
        codes = self.codes[name]
        return (codes == level) * 1.0 if level else self.variables[name].scores[codes]

    def with_number(self, name: Name, values: Floats, is_product: bool = False) -> "Cells":
        """The same cells, with one more variable that follows from the others."""
        scores, codes = np.unique(values + 0.0, return_inverse=True)
        variable = Variable(name, pd.Index(scores), scores, "numbers", is_product=is_product)
        variables = {**self.variables, name: variable}
        return replace(self, variables=variables, codes={**self.codes, name: codes})

    def merged(self, name: Name, lower: int) -> "Cells":
        """The cells after one level of a variable is joined to the next."""
        codes = self.codes[name]
        merged = {**self.variables, name: merge_adjacent(self.variables[name], lower)}
        return replace(self, variables=merged, codes={**self.codes, name: codes - (codes > lower)})
