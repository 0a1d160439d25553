"""The part of a DAG that a source acts through, and the hidden correlations in it."""

import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from pathcat.analysis.specification import ModelSpecification
from pathcat.basics.arrays import Name
from pathcat.data.cells import Cells
from pathcat.data.request import as_names
from pathcat.errors import ModelError, PathcatError, listing, option
from pathcat.graph.dag import Factor
from pathcat.graph.moderators import why_not_a_moderator
from pathcat.notes import Notes, note

# The largest hidden correlation. A judgement: the formulas divide by sqrt(1 - rho²).
MOST_RHO = 0.95


class Tie(NamedTuple):
    """The correlation `rho` of a variable's error with that of an earlier one, the `first`.

    If `rho` is None, the logit models estimate it.
    """

    first: Name
    rho: float | None


Ties: TypeAlias = dict[Name, Tie]  # By the later variable of each pair.


class Between:
    """The variables that bear on the effect of a source on a target.

    - `affected`: those on the paths from the source, in causal order. The target is last.
    - `mediators`: the same without the target.
    - `children`: the affected variables that have an edge from the source.
    - `fixed`: the other causes of the affected variables, with the covariates. Worlds leave these
      as they are. The `moderators` are not among them, because worlds set those.
    """

    def __init__(
        self, spec: ModelSpecification, source: Name, target: Name, moderators: Any = None
    ) -> None:
        dag = spec.dag.without_products
        dag.check_variable(source)
        self.dag = dag
        self._dag_with_products = spec.dag
        self.source = source
        self.target = target
        self.moderators = as_names(moderators)
        self.covariates = spec.covariates

        self.affected = dag.in_order(end for _, end in dag.edges_between(source, target))
        self.mediators = self.affected[:-1]
        self.children = tuple(name for name in self.affected if source in dag.parents(name))

        causes: list[Name] = []
        for name in self.affected:
            causes.extend(self.parents(name))
        moving = (source, *self.moderators, *self.affected)
        self.fixed = tuple(cause for cause in dict.fromkeys(causes) if cause not in moving)

        for moderator in self.moderators:
            self._check_moderator(moderator)

    @property
    def has_direct_edge(self) -> bool:
        """Whether the source has an edge into the target."""
        return self.target in self.children

    def _check_moderator(self, name: Name) -> None:
        """Refuse a moderator that the source affects, or that causes no affected variable."""
        if name not in self.covariates:
            self.dag.check_variable(name)
        if name in (self.source, *self.dag.descendants(self.source)):
            raise ModelError(
                f"{name!r} cannot be the moderator. {why_not_a_moderator(self.source, name)}"
            )
        if not any(name in self.parents(variable) for variable in self.affected):
            raise ModelError(
                f"{name!r} has no edge into {listing(self.affected)}, so by this model it changes "
                f"no effect of {self.source!r}. Add one, or pass it in {option('covariates')}."
            )

    def products(self, name: Name) -> dict[Name, tuple[Factor, Factor]]:
        """Return the product terms in a variable's linear regression, each with its two factors."""
        dag = self._dag_with_products
        factors = dag.products
        return {parent: factors[parent] for parent in dag.parents(name) if parent in factors}

    def parents(self, name: Name) -> tuple[Name, ...]:
        """Return the covariates, and then a variable's direct causes."""
        return (*self.covariates, *self.dag.parents(name))

    def models_source(self, ties: Ties) -> bool:
        """Return whether the source needs a model too, as it does if it has a hidden cause."""
        return any(tie.first == self.source for tie in ties.values())

    def variables(self, ties: Ties) -> tuple[Name, ...]:
        """Return all the variables and product terms that the models need, each once."""
        needed = list(self.fixed)
        modelled = self.affected
        if self.models_source(ties):
            needed.extend(self.parents(self.source))
            modelled = (self.source, *self.affected)
        needed.append(self.source)
        needed.extend(self.affected)
        for name in modelled:
            needed.extend(self.parents(name))
            needed.extend(self.products(name))
        return tuple(dict.fromkeys(needed))

    def ties(self, hidden: Any, cells: Cells) -> tuple[Ties, Notes]:
        """Return the pairs whose errors are correlated, and notes on those that cannot be.

        The user's `hidden` correlations come first. A pair that the DAG calls correlated is then
        added, with a rho to be estimated, if both are ordered mediators and in no pair yet.
        """
        ties: Ties = {}
        paired: set[Name] = set()
        for (first, second), rho in self._hidden_pairs(hidden, cells):
            if first in paired or second in paired:
                raise PathcatError(f"{option('hidden')} takes each variable in one pair at most.")
            ties[second] = Tie(first, rho)
            paired |= {first, second}

        notes: Notes = ()
        for first, second in self.dag.correlated:
            ends = {first, second}
            is_already_tied = second in ties and ties[second].first == first
            if ends.isdisjoint(self.mediators) or is_already_tied:
                continue
            unpaired_mediators = set(self.mediators) - paired
            is_ordered = all(cells.variables[name].is_quantity for name in ends)
            if ends <= unpaired_mediators and is_ordered:
                ties[second] = Tie(first, None)
                paired |= ends
            elif ends <= {*self.mediators, *self.fixed}:
                notes += note("drawn_apart", ends=(first, second))
        return ties, notes

    def _hidden_pairs(self, hidden: Any, cells: Cells) -> Iterator[tuple[tuple[Name, ...], float]]:
        """Check the user's `hidden`, and yield each pair in causal order, with its correlation."""
        if not isinstance(hidden, Mapping):
            if hidden:
                raise self._malformed_hidden()
            return
        for pair, rho in hidden.items():
            is_pair = isinstance(pair, tuple) and len(pair) == 2 and len(set(pair)) == 2
            if not is_pair or not _is_allowed_rho(rho):
                raise self._malformed_hidden()
            for name in pair:
                self._check_hidden_variable(name, cells)
            yield self.dag.in_order(pair), float(rho)

    def _malformed_hidden(self) -> PathcatError:
        """Return the error that shows how `hidden` is written."""
        first = self.mediators[0] if self.mediators else self.source
        example = option("hidden", {(first, self.target): 0.3})
        return PathcatError(
            f"{option('hidden')} gives two variables a correlation from -{MOST_RHO} to "
            f"{MOST_RHO}, as in {example}."
        )

    def _check_hidden_variable(self, name: Name, cells: Cells) -> None:
        """Refuse a variable that lies on none of the paths, or that has no order."""
        self.dag.check_variable(name)
        on_paths = (self.source, *self.affected)
        if name not in on_paths:
            raise PathcatError(
                f"{name!r} lies on no path from {self.source!r} to {self.target!r}. "
                f"{option('hidden')} takes two of {listing(on_paths)}."
            )
        if not cells.variables[name].is_quantity:
            raise PathcatError(
                f"{name!r} has no order, so its hidden causes have no correlation. Leave "
                f"it out of {option('hidden')}, or merge its levels into two."
            )


class Held(Between):
    """The same source and target in one regression, with only some variables `held` constant.

    Nothing mediates, so the total effect is the gap that is left at each person's own values of
    those variables. With none it is the raw gap.
    """

    def __init__(self, between: Between, held: Sequence[Name]) -> None:
        self.dag = between.dag
        self.source = between.source
        self.target = between.target
        self.moderators = ()
        self.covariates = tuple(name for name in between.covariates if name in held)
        self.affected = (between.target,)
        self.mediators = ()
        self.children = (between.target,)
        self.fixed = tuple(held)
        self._products = between.products(between.target)

    def parents(self, name: Name) -> tuple[Name, ...]:
        """Return the target's regressors."""
        return (*self.fixed, self.source)

    def products(self, name: Name) -> dict[Name, tuple[Factor, Factor]]:
        """Return those of the model's products whose factors are both among the regressors."""
        regressors = self.parents(name)
        return {
            product: factors
            for product, factors in self._products.items()
            if all(variable in regressors for variable, _ in factors)
        }


def _is_allowed_rho(rho: Any) -> bool:
    return isinstance(rho, numbers.Real) and abs(float(rho)) <= MOST_RHO
