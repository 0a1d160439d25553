"""A model as the statements of a joint fit, however it was written."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from pathcat.basics.arrays import Floats, Name
from pathcat.data.scale import scales_of
from pathcat.graph import Dag, Edge
from pathcat.graph.expressions import Term, evaluate, names_in, parse_expression
from pathcat.graph.statements import Modifier, Statement, labels_of, statements_of
from pathcat.structure.table import (
    COVARIANCE,
    INTERCEPT,
    LOADING,
    REGRESSION,
    Constraint,
    key_of,
)


class Script:
    """The DAG's edges and correlations, the latent variables' `items`, and what the text adds.

    Each variable of the DAG that is not exogenous is regressed on the `covariates` as well.
    """

    def __init__(self, dag: Dag, covariates: Sequence[Name] = ()) -> None:
        self.dag = dag
        self._scales = scales_of(None, dag.graph.graph.get("latent"))
        self.items = {scale.name: scale.items for scale in self._scales}
        self.covariates = covariates
        statements: dict[tuple[Name, ...], Statement] = {}
        for statement in (*self._of_graph(), *self._of_text(), *self._of_pruned_edges()):
            statements[key_of(*statement[:3])] = statement
        self.statements = list(statements.values())

    def _of_graph(self) -> Iterator[Statement]:
        dag = self.dag
        for name, items in self.items.items():
            for item in items:
                yield Statement(name, LOADING, item)
        for source, target in dag.edges:
            attributes = dag.graph.edges[source, target]
            labels = attributes.get("names") or [attributes.get("name")]
            modifiers = tuple(Modifier(label=label) for label in labels)
            yield Statement(target, REGRESSION, source, modifiers if any(labels) else ())
        for cause, item in dag.item_edges:
            yield Statement(item, REGRESSION, cause)
        for first, second in (*dag.correlated, *dag.item_covariances):
            yield Statement(first, COVARIANCE, second)

    def _of_text(self) -> Iterator[Statement]:
        """Yield what the text says, with each product under the name of its term."""
        terms: dict[frozenset[Name], list[Name]] = {}
        for name, factors in self.dag.products.items():
            terms.setdefault(frozenset(variable for variable, _ in factors), []).append(name)
        for statement in statements_of(self.dag):
            if statement.op == LOADING and statement.rhs not in self.items[statement.lhs]:
                continue  # It is a pattern, which has been spelt out.
            if statement.op != REGRESSION or not isinstance(statement.rhs, tuple):
                yield statement
                continue
            for name in terms.get(frozenset(statement.rhs), ()):
                is_edge = self.dag.graph.has_edge(name, statement.lhs)
                if is_edge or (name, statement.lhs) in self.dag.pruned:
                    yield statement._replace(rhs=name)

    def _of_pruned_edges(self) -> Iterator[Statement]:
        """Fix pruned edges at zero, so that their variables keep the roles that they had."""
        for source, target in self.dag.pruned:
            yield Statement(target, REGRESSION, source, (Modifier(value=0.0),))

    @cached_property
    def reversed_items(self) -> set[Name]:
        """The items that have a minus. That of '-1*item' is its loading's, and reverses nothing."""
        has_value = {
            statement.rhs
            for statement in self.statements
            if statement.op == LOADING and any(each.value for each in statement.modifiers)
        }
        return {item for scale in self._scales for item in scale.reversed} - has_value

    def is_left_to_default(self, pair: Edge) -> bool:
        """Whether the model says nothing of two variables' covariance."""
        key = key_of(pair[0], COVARIANCE, pair[1])
        return all(key_of(*statement[:3]) != key for statement in self.statements)

    def _names(self, op: str, side: str) -> dict[Name, None]:
        return {getattr(each, side): None for each in self.statements if each.op == op}

    @cached_property
    def indicators(self) -> dict[Name, None]:
        """The items, observed or latent."""
        return self._names(LOADING, "rhs")

    @cached_property
    def caused(self) -> dict[Name, None]:
        """The variables that are regressed on another."""
        return self._names(REGRESSION, "lhs")

    @cached_property
    def observed(self) -> tuple[Name, ...]:
        """The items, the other observed variables of the model, and then the covariates."""
        names = [*self.indicators, *self.dag.variables]
        for statement in self.statements:
            names.append(statement.lhs)
            if statement.op in (REGRESSION, COVARIANCE):
                names.append(statement.rhs)
        return tuple(
            name for name in dict.fromkeys([*names, *self.covariates]) if name not in self.items
        )

    @cached_property
    def _unrelated_products(self) -> list[Name]:
        """The products of a variable that has a cause. lavaan gives them a variance and no more."""
        return [
            name
            for name, factors in self.dag.products.items()
            if any(variable in self.caused for variable, _ in factors)
        ]

    @cached_property
    def exogenous(self) -> tuple[Name, ...]:
        """The observed causes that have no cause, and of whose moments the script says nothing."""
        described = {**self.indicators, **self.caused, **self._names(INTERCEPT, "lhs")}
        described |= dict.fromkeys(self._unrelated_products)
        for statement in statements_of(self.dag):
            if statement.op == COVARIANCE:
                described |= {statement.lhs: None, statement.rhs: None}
        causes = {*self._names(REGRESSION, "rhs"), *self.covariates}
        return tuple(name for name in self.observed if name in causes and name not in described)

    @cached_property
    def covarying_by_default(self) -> list[Edge]:
        """Each two latent variables with no cause, and each two outcomes that cause nothing."""
        causes = self._names(REGRESSION, "rhs")
        roots = [name for name in self.items if name not in {**self.caused, **self.indicators}]
        outcomes = [name for name in self.caused if name not in {**causes, **self.indicators}]
        return [*itertools.combinations(roots, 2), *itertools.combinations(outcomes, 2)]

    @cached_property
    def of_covariates(self) -> list[Statement]:
        """The regressions on the covariates."""
        targets = [name for name in self.dag.variables if name not in self.exogenous]
        return [Statement(name, REGRESSION, held) for name in targets for held in self.covariates]

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """The "==" lines."""
        return tuple(self._constraint(left, right) for left, right in self.dag.constraints)

    def _constraint(self, left: str, right: str) -> Constraint:
        labels = set(labels_of(self.statements)) | set(labels_of(statements_of(self.dag)))
        terms: dict[str, Term] = {}
        difference = parse_expression(f"({left}) - ({right})", [*labels, *self.dag.defined])
        needed = set(names_in(difference))
        for name, text in reversed(self.dag.defined.items()):
            if name in needed:
                terms[name] = parse_expression(text, [*labels, *self.dag.defined])
                needed |= set(names_in(terms[name]))

        def gap(by_label: Mapping[str, Floats]) -> Floats:
            zero = 0 * next(iter(by_label.values()))
            values = dict.fromkeys(labels, zero) | dict(by_label)  # A pruned edge's label is zero.
            for name, term in reversed(terms.items()):
                values[name] = evaluate(term, values)
            return evaluate(difference, values)

        return Constraint(frozenset(needed - terms.keys()), gap)
