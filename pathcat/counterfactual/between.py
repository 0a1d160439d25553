"""The part of a DAG that a source acts through, and the hidden correlations in it."""

import numbers
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from pathcat.analysis.specification import ModelSpecification
from pathcat.basics.arrays import Name
from pathcat.data.cells import Cells
from pathcat.errors import ModelError, PathcatError, listing, option
from pathcat.graph.dag import Factor
from pathcat.graph.moderators import affected
from pathcat.notes import Notes, note

MOST_RHO = 0.95

Ties: TypeAlias = dict[Name, tuple[Name, float | None]]  # By second variable: the first, and rho.


class Between:
    """The variables on the paths from a source to a target, which are `affected`, and their causes.

    The source acts directly on its `children`. Its worlds leave the `fixed` variables as they are,
    but for a `moderator`, which they set.
    """

    def __init__(
        self, spec: ModelSpecification, source: Name, target: Name, moderator: Name = None
    ) -> None:
        dag, self._whole, self.moderator = spec.dag.plain, spec.dag, moderator
        self.dag = dag
        dag.check_variable(source)
        self.source, self.target, self.covariates = source, target, spec.covariates
        self.affected = dag.in_order(end for _, end in dag.edges_between(source, target))
        self.mediators = self.affected[:-1]
        self.children = tuple(name for name in self.affected if source in dag.parents(name))
        causes = (cause for name in self.affected for cause in self.parents(name))
        moving = (source, moderator, *self.affected)
        self.fixed = tuple(v for v in dict.fromkeys(causes) if v not in moving)
        if moderator is not None:
            self._check_moderator(moderator)

    def _check_moderator(self, name: Name) -> None:
        if name not in self.covariates:
            self.dag.check_variable(name)
        if name in (self.source, *self.dag.descendants(self.source)):
            raise ModelError(f"{name!r} cannot be the moderator. {affected(self.source, name)}")
        if all(name not in self.parents(one) for one in self.affected):
            raise ModelError(
                f"{name!r} has no edge into {listing(self.affected)}, so by this model it changes "
                f"no effect of {self.source!r}. Add one, or pass it in {option('covariates')}."
            )

    def products(self, name: Name) -> dict[Name, tuple[Factor, Factor]]:
        """The products in a variable's regression, if the model is linear."""
        terms = self._whole.products
        return {one: terms[one] for one in self._whole.parents(name) if one in terms}

    def parents(self, name: Name) -> tuple[Name, ...]:
        """A variable's causes, with the covariates."""
        return (*self.covariates, *self.dag.parents(name))

    def variables(self, ties: Ties) -> tuple[Name, ...]:
        """All that the models need. A source with a hidden cause is itself modelled."""
        is_tied = any(first == self.source for first, _ in ties.values())
        modelled = (*[self.source] * is_tied, *self.affected)
        others = (v for one in modelled for v in (*self.parents(one), *self.products(one)))
        needed = (
            *self.fixed,
            *self.parents(self.source) * is_tied,
            self.source,
            *self.affected,
            *others,
        )
        return tuple(dict.fromkeys(needed))

    def ties(self, hidden: Any, cells: Cells) -> tuple[Ties, Notes]:
        """The user's hidden correlations, and then the model's own, where those can be joined."""
        found, used = Ties(), set[Name]()
        for (first, second), rho in self._checked(hidden, cells):
            if used & {first, second}:
                raise PathcatError(f"{option('hidden')} takes each variable in one pair at most.")
            found[second], used = (first, rho), used | {first, second}
        apart = []
        for first, second in self.dag.correlated:
            ends = {first, second}
            if ends.isdisjoint(self.mediators) or found.get(second, [None])[0] == first:
                continue
            is_ordered = all(cells.variables[name].is_quantity for name in ends)
            if ends <= set(self.mediators) - used and is_ordered:
                found[second], used = (first, None), used | ends
            elif ends <= {*self.mediators, *self.fixed}:
                apart.append((first, second))
        return found, sum((note("drawn_apart", ends=pair) for pair in apart), ())

    def _checked(self, hidden: Any, cells: Cells) -> Iterator[tuple[tuple[Name, ...], float]]:
        example = option(
            "hidden", {(self.affected[0] if self.mediators else self.source, self.target): 0.3}
        )
        given: Any = hidden.items() if isinstance(hidden, Mapping) else [(0, 0)] * bool(hidden)
        for pair, rho in given:
            is_pair = isinstance(pair, tuple) and len(set(pair)) == len(pair) == 2
            if not is_pair or not isinstance(rho, numbers.Real) or not abs(float(rho)) <= MOST_RHO:
                raise PathcatError(
                    f"{option('hidden')} gives two variables a correlation from -{MOST_RHO} to "
                    f"{MOST_RHO}, as in {example}."
                )
            for name in pair:
                self.dag.check_variable(name)
                if name not in (self.source, *self.affected):
                    raise PathcatError(
                        f"{name!r} lies on no path from {self.source!r} to {self.target!r}. "
                        f"{option('hidden')} takes two of {listing((self.source, *self.affected))}."
                    )
                if not cells.variables[name].is_quantity:
                    raise PathcatError(
                        f"{name!r} has no order, so its hidden causes have no correlation. Leave "
                        f"it out of {option('hidden')}, or merge its levels into two."
                    )
            yield self.dag.in_order(pair), float(rho)
