"""The script of a model whose edges were fitted one by one, with the meaning that a DAG has."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

from pathcat.basics.arrays import Name
from pathcat.graph import Dag, Edge
from pathcat.graph.statements import Statement
from pathcat.structure.reading import Script
from pathcat.structure.table import COVARIANCE, REGRESSION


class DagScript(Script):
    """The roots are freely related, and no other errors are correlated unless the DAG says so.

    A root that is not exogenous, such as a latent one, is regressed on those that are. The
    `nominal` variables are always exogenous. If one has a cause, or the DAG has a product that is
    no column, the edges `are_left_free`: every two of its variables are joined.
    """

    def __init__(
        self, dag: Dag, covariates: Sequence[Name], nominal: Collection[Name], lacks_products: bool
    ) -> None:
        super().__init__(dag, covariates)
        self._nominal = nominal
        self.statements = [*self._of_graph(), *self._of_pruned_edges()]
        self._roots = self._find_roots()
        self._tied = self._tied_to_errors()
        self.not_linear = [
            name for name in nominal if name not in self._roots or name in self._tied
        ]
        self.are_left_free = lacks_products or bool(self.not_linear)

        self.statements = [each for each in self.statements if self._is_written(each)]
        self.statements += self._among_roots()
        if self.are_left_free:
            self.statements += list(self._between_unjoined())
        for stale in ("caused", "observed"):
            vars(self).pop(stale, None)

    def _find_roots(self) -> list[Name]:
        names = dict.fromkeys([*self.covariates, *self.dag.variables, *self.items])
        return [name for name in names if name not in self.caused and name not in self.indicators]

    def _tied_to_errors(self) -> set[Name]:
        """Return the variables of each correlated pair that is not one of two roots."""
        tied: set[Name] = set()
        for pair in (*self.dag.correlated, *self.dag.item_covariances):
            if not set(pair) <= set(self._roots):
                tied.update(pair)
        return tied

    def _of_text(self) -> Iterator[Statement]:
        """Yield nothing, since a fit edge by edge takes only the graph from the text."""
        yield from ()

    @cached_property
    def exogenous(self) -> tuple[Name, ...]:
        """The observed roots that are correlated with no error, and the nominal variables."""
        roots = [name for name in self._roots if name not in self.items and name not in self._tied]
        return tuple(dict.fromkeys([*roots, *self._nominal]))

    @cached_property
    def covarying_by_default(self) -> list[Edge]:
        """None: the statements have every covariance."""
        return []

    @cached_property
    def of_covariates(self) -> list[Statement]:
        """The regressions on the covariates, but for those of the roots."""
        apart = {*self._roots, *self.exogenous}
        targets = [name for name in self.dag.variables if name not in apart]
        return [Statement(name, REGRESSION, held) for name in targets for held in self.covariates]

    def _is_written(self, statement: Statement) -> bool:
        """Whether a statement of the graph stays as it is."""
        ends = {statement.lhs, statement.rhs}
        if statement.op == COVARIANCE:
            return ends.isdisjoint(self.exogenous) and not ends <= set(self._roots)
        if statement.op == REGRESSION and self.are_left_free:
            is_pruned = (statement.rhs, statement.lhs) in self.dag.pruned
            return statement.lhs not in self.exogenous and not is_pruned
        return True

    def _among_roots(self) -> list[Statement]:
        described = [name for name in self._roots if name not in self.exogenous]
        pairs = itertools.combinations(described, 2)
        return [
            *(Statement(name, REGRESSION, held) for name in described for held in self.exogenous),
            *(Statement(first, COVARIANCE, second) for first, second in pairs),
        ]

    def _between_unjoined(self) -> Iterator[Statement]:
        """Yield an edge for each pair that nothing joins, away from any exogenous variable."""
        joined = {frozenset((each.lhs, each.rhs)) for each in self.statements}
        names = sorted(self.dag.variables, key=lambda name: name not in self.exogenous)
        for source, target in itertools.combinations(names, 2):
            if target not in self.exogenous and frozenset((source, target)) not in joined:
                yield Statement(target, REGRESSION, source)
