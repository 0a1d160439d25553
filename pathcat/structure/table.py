"""The table of a joint model's parameters: a row for each, free or fixed, in each group."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Name

# lavaan's operators.
LOADING = "=~"
REGRESSION = "~"
COVARIANCE = "~~"
INTERCEPT = "~1"
THRESHOLD = "|"
SCALE = "~*~"  # One over the standard deviation of the response behind an ordered variable.


@dataclass(frozen=True)
class Roles:
    """The variables of a joint model.

    The `responses` are the observed variables that it describes. The `exogenous` ones are observed
    causes whose moments it takes as they are. `n_thresholds` has the responses that are ordered,
    and `indicators` the columns that stand for each nominal cause.
    """

    responses: tuple[Name, ...]
    exogenous: tuple[Name, ...]
    latent: tuple[Name, ...]
    n_thresholds: Mapping[Name, int] = field(default_factory=dict)
    indicators: Mapping[Name, tuple[Name, ...]] = field(default_factory=dict)

    @property
    def observed(self) -> tuple[Name, ...]:
        """The responses, and then the exogenous variables."""
        return (*self.responses, *self.exogenous)

    @property
    def variables(self) -> tuple[Name, ...]:
        """The observed variables, and then the latent ones."""
        return (*self.observed, *self.latent)

    @cached_property
    def place(self) -> dict[Name, int]:
        """Each variable's position among the `variables`."""
        return {name: place for place, name in enumerate(self.variables)}

    def columns_of(self, name: Name) -> tuple[Name, ...]:
        """Return the variable itself, or its indicators if it is nominal."""
        return self.indicators.get(name, (name,))


@dataclass(frozen=True)
class Parameter:
    """One row. `value` is that of a fixed one, or where a free one starts; NaN if it is not known.

    A row `is_given` if it is a moment of the exogenous variables, which the sample supplies. One
    that `is_implicit` is an intercept of a model that says nothing of means: it is fitted exactly,
    and neither shown nor counted. Rows that have the same `label`, or the same `tie`, are equal.
    """

    lhs: Name
    op: str
    rhs: Name = ""
    group: int = 0
    is_free: bool = True
    value: float = np.nan
    label: str | None = None
    tie: Any = None
    is_given: bool = False
    is_implicit: bool = False

    @property
    def key(self) -> tuple[Any, ...]:
        """What tells it from the other rows of its group. A covariance has no direction."""
        return key_of(self.lhs, self.op, self.rhs)

    @property
    def is_variance(self) -> bool:
        """Whether it is a variance, or that of a residual."""
        return self.op == COVARIANCE and self.lhs == self.rhs

    def __str__(self) -> str:
        if self.op == INTERCEPT:
            return f"{self.lhs} ~ 1"
        return f"{self.lhs} {self.op} {self.rhs}"


def key_of(lhs: Name, op: str, rhs: Name = "") -> tuple[Any, ...]:
    """Return the `Parameter.key` of a row."""
    if op == COVARIANCE:
        return op, frozenset((lhs, rhs))
    return op, lhs, rhs


class Constraint(NamedTuple):
    """An equation among some `labels`. `gap` gives left less right from each label's values."""

    labels: frozenset[str]
    gap: Callable[[Mapping[str, Floats]], Floats]


@dataclass(frozen=True, eq=False)
class ParameterTable:
    """The `rows` of all the groups, with the `constraints` that "==" puts on them."""

    roles: Roles
    rows: tuple[Parameter, ...]
    n_groups: int = 1
    constraints: tuple[Constraint, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def _numbers(self) -> dict[tuple[Any, ...], int]:
        return {(row.group, row.key): number for number, row in enumerate(self.rows)}

    def find(self, lhs: Name, op: str, rhs: Name = "", group: int = 0) -> int | None:
        """Return the number of a row, or None if the table has none such."""
        return self._numbers.get((group, key_of(lhs, op, rhs)))

    @cached_property
    def labelled(self) -> dict[str, int]:
        """The number of a row that has each label."""
        return {row.label: number for number, row in enumerate(self.rows) if row.label}

    @property
    def has_means(self) -> bool:
        """Whether the model says anything of the means."""
        return not any(row.is_implicit for row in self.rows)

    def with_rows(self, more: Sequence[Parameter]) -> "ParameterTable":
        """Return the table with more rows at its end."""
        return replace(self, rows=(*self.rows, *more))

    @cached_property
    def equal_sets(self) -> list[list[int]]:
        """The numbers of the rows, in sets that must have one value. Most sets have one row."""
        set_of = [[number] for number in range(len(self.rows))]
        first_with: dict[Any, int] = {}
        for number, row in enumerate(self.rows):
            for mark in (row.label, row.tie):
                if mark is None:
                    continue
                earlier = set_of[first_with.setdefault(mark, number)]
                own = set_of[number]
                if own is not earlier:
                    earlier += own
                    for member in own:
                        set_of[member] = earlier
        return list({id(members): members for members in set_of}.values())

    @cached_property
    def free_sets(self) -> list[list[int]]:
        """The sets that are estimated. One fixed row fixes all that are equal to it."""
        return [
            members
            for members in self.equal_sets
            if all(self.rows[number].is_free for number in members)
        ]

    def constraint_gaps(self, values: Floats) -> Floats:
        """Map values, (n_sets, n_rows), to each constraint's gap, (n_sets, n_constraints)."""
        by_label = {label: values[:, number] for label, number in self.labelled.items()}
        zero = np.zeros_like(values[:, 0])
        return np.array([zero + constraint.gap(by_label) for constraint in self.constraints]).T
