"""What `Contents` tells the rest of a report about a joint model, beside its tables."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from pathcat.basics.arrays import Name
from pathcat.notes import Notes, of_kind
from pathcat.structure.joint_fit import JointFit
from pathcat.structure.options import Estimator
from pathcat.structure.table import LOADING, Roles, key_of
from pathcat.tables.joint.measurement import has_own_item

# The kinds of note that make a solution no ordinary result.
FLAWS = (
    "joint_not_converged",
    "negative_variance",
    "correlation_past_one",
    "impossible_correlations",
)


@dataclass(frozen=True)
class JointFacts:
    """A model whose parameters were all fitted at once."""

    estimator: Estimator
    equal: tuple[str, ...]  # The kinds of parameter that the groups share.
    roles: Roles
    items: Mapping[Name, tuple[Name, ...]]  # Of each latent variable.
    reversed_items: Collection[Name]  # Those that have a minus in the model.
    fixed: Mapping[tuple[Any, ...], float]  # The values that are set, by group and `key_of`.
    has_converged: bool
    flaws: Notes  # In any imputation.

    @classmethod
    def of(cls, fits: list[JointFit]) -> "JointFacts":
        """Return the facts of one model, which was fitted to each imputation."""
        first = fits[0]
        groups = list(first.groups)
        fixed = {}
        for row in first.table.rows:
            if not row.is_free and not row.is_given:
                fixed[groups[row.group], *row.key] = row.value
        flaws = {note.kind: note for fit in fits for note in of_kind(fit.notes, *FLAWS)}
        return cls(
            estimator=first.options.estimator,
            equal=first.options.equal,
            roles=first.roles,
            items=first.script.items,
            reversed_items=first.script.reversed_items,
            fixed=fixed,
            has_converged=all(fit.solution.has_converged for fit in fits),
            flaws=tuple(flaws.values()),
        )

    @property
    def ordered(self) -> list[Name]:
        """The variables that were taken as cuts of a normal response."""
        return list(self.roles.n_thresholds)

    @property
    def observed(self) -> list[Name]:
        """The observed variables, with a nominal one in the place of its indicators."""
        indicators = {name for names in self.roles.indicators.values() for name in names}
        plain = [name for name in self.roles.observed if name not in indicators]
        return [*plain, *self.roles.indicators]

    @property
    def statistic(self) -> str:
        """What the test of the model is called."""
        return "scaled chi-square" if self.estimator.is_robust else "chi-square"

    def fixed_value(self, group: Any, lhs: Name, op: str, rhs: Name) -> float | None:
        """Return the value that the model sets a parameter to, or None if it is estimated."""
        return self.fixed.get((group, *key_of(lhs, op, rhs)))

    def is_scale(self, name: Name) -> bool:
        """Whether a latent variable has several items, and some that are its alone.

        Reliability has no meaning for any other, such as a growth factor or a random intercept.
        """
        return len(self.items[name]) > 1 and has_own_item(self.items, name)

    def has_set_loadings(self, name: Name) -> bool:
        """Whether a latent variable is no scale, and is defined by loadings that are all fixed."""
        set_loadings = {key[1:] for key in self.fixed}
        is_set = all(key_of(name, LOADING, item) in set_loadings for item in self.items[name])
        return is_set and not self.is_scale(name)
