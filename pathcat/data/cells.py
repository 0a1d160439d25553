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

    `codes` gives each cell's level of each variable, counted from 0. `count` is each cell's number
    of observations, and `weight` the same unless there are sampling weights. All have the shape
    (cells,). Counts that are not `whole` numbers are proportions, which give no sample size.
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
    def observation_weight(self) -> Floats | float:
        """The weight that one observation of each cell carries: Σw² / Σw over its observations.

        Without a design that is 1 in every cell. It is 0 for proportions, which are taken as a
        population in which one observation counts for nothing.
        """
        if self.design is not None:
            return self.design.squares.sum(axis=0) / self.weight
        return 1.0 if self.whole else 0.0

    @property
    def replication(self) -> Replication | None:
        """The survey's replicate weights, if it has them."""
        return None if self.design is None else self.design.replication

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
        codes = {name: self.codes[name].take(groups.member) for name in names}
        count = groups.sum(self.count)
        if self.design is None:
            return Cells(variables, codes, count, weight=count, whole=self.whole), groups
        weight = groups.sum(self.weight)
        design = self.design.collapse(groups)
        return Cells(variables, codes, count, weight, design, self.whole), groups

    def subset(self, keep: Bools, group: int | None = None) -> "Cells":
        """Return some of the cells, as a domain: every cluster stays in the design."""
        codes = {name: codes[keep] for name, codes in self.codes.items()}
        design = None if self.design is None else self.design.subset(keep, group)
        return Cells(self.variables, codes, self.count[keep], self.weight[keep], design, self.whole)

    def column(self, name: Name, level: int = 0) -> Floats:
        """Return a variable's score in each cell, or the indicator of a `level` past the first."""
        codes = self.codes[name]
        if level:
            return (codes == level).astype(float)
        return self.variables[name].scores[codes]

    def with_numeric_variable(
        self, name: Name, values: Floats, factors: tuple[Name, ...] = ()
    ) -> "Cells":
        """Return the same cells with one more variable, which has these `values` in them."""
        # Adding zero turns -0.0 into 0.0.
        scores, codes = np.unique(values + 0.0, return_inverse=True)
        variable = Variable(name, pd.Index(scores), scores, "numbers", factors=factors)
        variables = {**self.variables, name: variable}
        return replace(self, variables=variables, codes={**self.codes, name: codes})

    def merged(self, name: Name, lower: int) -> "Cells":
        """Return the cells after the level `lower` of a variable is joined to the next."""
        variables = {**self.variables, name: merge_adjacent(self.variables[name], lower)}
        is_above = self.codes[name] > lower
        codes = {**self.codes, name: self.codes[name] - is_above}
        return replace(self, variables=variables, codes=codes)
