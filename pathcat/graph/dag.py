"""The causal DAG: its checks, its causal order and its control sets."""

import itertools
from collections.abc import Iterable
from functools import cached_property
from typing import Any, TypeAlias

import networkx as nx

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows
from pathcat.errors import LimitError, ModelError, listing, suggestion

Edge: TypeAlias = tuple[Name, Name]
# One of the two in a product: a variable, and the level that it indicates, or 0 for its value.
Factor: TypeAlias = tuple[Name, int]

# Judgements: far beyond any path model that a person would read, and small enough to fit.
MOST_VARIABLES = 200
MOST_EDGES = 2_000


class Dag:
    """An acyclic graph whose variables and edges are kept in causal order, roots first.

    `place` gives each variable's position in that order. All else that the model says is in the
    attributes of the networkx `graph`, its nodes and its edges, which the properties below read.
    """

    def __init__(self, graph: nx.DiGraph) -> None:
        self.variables = _causal_order(graph)
        self.place = {name: place for place, name in enumerate(self.variables)}
        self.edges: tuple[Edge, ...] = tuple(sorted(graph.edges, key=self._by_target_then_source))
        self.graph = nx.DiGraph()
        self.graph.graph.update(graph.graph)
        self.graph.add_nodes_from((name, graph.nodes[name]) for name in self.variables)
        self.graph.add_edges_from((*edge, graph.edges[edge]) for edge in self.edges)

    def _by_target_then_source(self, edge: Edge) -> tuple[int, int]:
        source, target = edge
        return self.place[target], self.place[source]

    @cached_property
    def roots(self) -> tuple[Name, ...]:
        """The variables with no cause in the model."""
        return tuple(name for name in self.variables if not self.graph.in_degree(name))

    @cached_property
    def correlated(self) -> tuple[Edge, ...]:
        """The pairs whose remaining association is left unexplained, the earlier one first."""
        pairs = {self.in_order(pair) for pair in self.graph.graph.get("correlated", ())}
        if not pairs:
            return ()
        return tuple(pair for pair in self.pairs() if pair in pairs)

    @cached_property
    def multiplied(self) -> tuple[tuple[Edge, Name], ...]:
        """Each edge, once with each variable that multiplies its source: a moderator, or itself."""
        multiplied = []
        for edge in self.edges:
            for name in self.graph.edges[edge].get("moderators") or ():
                multiplied.append((edge, name))
        return tuple(multiplied)

    @cached_property
    def moderated(self) -> tuple[tuple[Edge, Name], ...]:
        """Each moderated edge, once with each of its moderators. A square is no moderator."""
        return tuple((edge, name) for edge, name in self.multiplied if name != edge[0])

    @cached_property
    def products(self) -> dict[Name, tuple[Factor, Factor]]:
        """The roots that stand for the product of two variables, as under a linear measure."""
        return dict(nx.get_node_attributes(self.graph, "product"))

    @cached_property
    def squares(self) -> dict[Name, Name]:
        """The products of a variable with itself, each with that variable."""
        return {
            name: first[0] for name, (first, second) in self.products.items() if first == second
        }

    @cached_property
    def square_terms(self) -> dict[Edge, Edge]:
        """The edges that have a square as a term beside them, each with that square's own edge."""
        return {
            (self.squares[source], target): (source, target)
            for source, target in self.edges
            if source in self.squares
        }

    @property
    def linked(self) -> set[Name]:
        """The variables that are in an edge or a correlated pair."""
        return {name for pair in (*self.edges, *self.correlated) for name in pair}

    @property
    def endogenous_squares(self) -> dict[Name, Name]:
        """The squares of variables that have a cause, each with its variable."""
        return {square: name for square, name in self.squares.items() if name not in self.roots}

    @cached_property
    def without_products(self) -> "Dag":
        """The model without any product."""
        if not self.products:
            return self
        kept = [name for name in self.variables if name not in self.products]
        return Dag(self.graph.subgraph(kept))

    @cached_property
    def group_labels(self) -> dict[str, tuple[Edge, int]]:
        """The names that an edge has in one group only, each with the number of that group."""
        of_edges = nx.get_edge_attributes(self.graph, "names")
        of_pruned_edges = self.graph.graph.get("pruned_names", {})
        labels = {}
        for edge, names in (of_edges | of_pruned_edges).items():
            for group, name in enumerate(names):
                if name:
                    labels[name] = (edge, group)
        return labels

    @property
    def item_edges(self) -> tuple[Edge, ...]:
        """The edges from the model's variables into observed items. They are not in `edges`."""
        return tuple(map(tuple, self.graph.graph.get("item_edges", ())))

    @property
    def item_covariances(self) -> tuple[Edge, ...]:
        """The pairs whose errors are correlated, of which at least one is an item."""
        return tuple(map(tuple, self.graph.graph.get("item_covariances", ())))

    @property
    def constraints(self) -> tuple[tuple[str, str], ...]:
        """The two expressions on either side of each "=="."""
        return tuple(map(tuple, self.graph.graph.get("constraints", ())))

    @property
    def joint_only(self) -> tuple[str, ...]:
        """What in the model only a joint fit can take, as model text."""
        return tuple(self.graph.graph.get("joint_only", ()))

    @property
    def defined(self) -> dict[str, str]:
        """The expression of each quantity that the model defines."""
        return dict(self.graph.graph.get("defined", {}))

    @property
    def pruned(self) -> dict[Edge, Any]:
        """The edges that were taken out, each with any name that it had."""
        return dict(self.graph.graph.get("pruned", {}))

    @cached_property
    def named_edges(self) -> dict[str, list[Edge]]:
        """The edges that have each name, pruned ones included."""
        names = self.pruned | nx.get_edge_attributes(self.graph, "name")
        edges: dict[str, list[Edge]] = {}
        for edge, name in names.items():
            if name is not None:
                edges.setdefault(str(name), []).append(edge)
        return edges

    def is_separated(self, pair: Edge) -> bool:
        """Whether the model makes a pair independent (d-separated), given the parents of both."""
        first, second = pair
        if self.graph.has_edge(first, second):
            return False
        if not self.correlated:
            return True
        graph = nx.DiGraph(self.graph)
        for ends in self.correlated:
            unmeasured_cause = object()
            graph.add_edges_from((unmeasured_cause, end) for end in ends)
        parents = {*self.parents(first), *self.parents(second)}
        return bool(nx.is_d_separator(graph, {first}, {second}, parents))

    def markov_blanket(self, name: Name) -> tuple[Name, ...]:
        """Return the earlier variables that make a variable independent of all other earlier ones.

        These are its parents; and any that correlations link it to, with theirs (Tian and Pearl).
        """
        links = nx.Graph()
        links.add_node(name)
        for earlier, later in self.correlated:
            if self.place[later] <= self.place[name]:
                links.add_edge(earlier, later)
        linked = nx.node_connected_component(links, name)
        blanket = set(linked)
        for variable in linked:
            blanket.update(self.parents(variable))
        return self.in_order(blanket - {name})

    def in_order(self, variables: Iterable[Name]) -> tuple[Name, ...]:
        """Put variables in causal order, once each."""
        return tuple(sorted(set(variables), key=self.place.__getitem__))

    def parents(self, name: Name) -> tuple[Name, ...]:
        """The direct causes of a variable."""
        return self.in_order(self.graph.predecessors(name))

    def descendants(self, name: Name) -> tuple[Name, ...]:
        """The variables that a directed path leads to."""
        return self._descendants[name]

    @cached_property
    def _descendants(self) -> dict[Name, tuple[Name, ...]]:
        descendants: dict[Name, tuple[Name, ...]] = {}
        for name in reversed(self.variables):
            reached = set()
            for child in self.graph.successors(name):
                reached.add(child)
                reached.update(descendants[child])
            descendants[name] = self.in_order(reached)
        return descendants

    def controls(self, source: Name, target: Name, rule: str) -> tuple[Name, ...]:
        """What an edge is conditioned on: its target's other parents, or other ancestors."""
        causes = self.parents(target) if rule == "parents" else nx.ancestors(self.graph, target)
        return self.in_order(set(causes) - {source})

    def pairs(self) -> list[Edge]:
        """Every pair of variables, the earlier one first. Products are left out."""
        variables = [name for name in self.variables if name not in self.products]
        return list(itertools.combinations(variables, 2))

    def edges_between(self, source: Name, target: Name) -> list[Edge]:
        """The edges that lie on a directed path from source to target."""
        after = nx.descendants(self.graph, source) | {source}
        before = nx.ancestors(self.graph, target) | {target}
        return [
            (cause, effect) for cause, effect in self.edges if cause in after and effect in before
        ]

    def path_counts(self, source: Name) -> dict[Name, int]:
        """How many directed paths lead from the source to each of its descendants."""
        counts = {source: 1}
        for name in self.descendants(source):
            counts[name] = sum(counts.get(parent, 0) for parent in self.graph.predecessors(name))
        del counts[source]
        return counts

    @cached_property
    def main_pair(self) -> Edge | None:
        """The pair that most paths join, and of several such the furthest apart.

        If the model has been given an outcome, the pair ends there.
        """
        attributes = self.graph.graph
        merit: dict[Edge, tuple[int, int]] = {}
        for source in self.without_products.variables:
            for target, n_paths in self.path_counts(source).items():
                if "outcome" not in attributes or target == attributes["outcome"]:
                    distance = self.place[target] - self.place[source]
                    merit[source, target] = (n_paths, distance)
        return max(merit, key=lambda pair: merit[pair], default=None)

    def with_outcome(self, outcome: Name) -> "Dag":
        """Return the same model, with a main pair that ends at this variable."""
        self.without_products.check_variable(outcome)
        if not self.graph.in_degree(outcome):
            others = listing(name for name in self.variables if self.graph.in_degree(name))
            raise ModelError(
                f"{outcome!r} has no cause in the model, so it is no outcome. Choose from {others}."
            )
        graph = self.graph.copy()
        graph.graph["outcome"] = outcome
        return Dag(graph)

    def without(self, edge: Edge) -> "Dag":
        """Return the model without one edge, which is remembered as pruned, with its labels."""
        graph = self.graph.copy()
        graph.graph["pruned"] = self.pruned | {edge: graph.edges[edge].get("name")}
        names = graph.edges[edge].get("names")
        if names:
            graph.graph["pruned_names"] = graph.graph.get("pruned_names", {}) | {edge: names}
        graph.remove_edge(*edge)
        return Dag(graph)

    def check_variable(self, name: Name) -> None:
        """Refuse a name that is not in the model."""
        if name not in self.graph:
            raise ModelError(
                f"{name!r} is not in the model.{suggestion(name, self.variables)} "
                f"Its variables are {listing(self.variables)}."
            )

    def check_edge(self, source: Name, target: Name) -> None:
        """Refuse a pair that no arrow joins."""
        self.check_variable(source)
        self.check_variable(target)
        if not self.graph.has_edge(source, target):
            raise ModelError(
                f"The model has no edge {arrows((source, target))}. "
                f"Its edges are {listing(map(arrows, self.edges)) or 'none'}."
            )


def _causal_order(graph: nx.DiGraph) -> tuple[Name, ...]:
    """Sort the variables by generation, and within one in the order in which they were written."""
    written_order = {name: index for index, name in enumerate(graph)}
    variables: list[Name] = []
    for generation in nx.topological_generations(graph):
        variables += sorted(generation, key=written_order.__getitem__)
    return tuple(variables)


def too_large(size: str) -> LimitError:
    """Return the error for a model past the limits."""
    return LimitError(
        f"The model has {size}; the limits are {MOST_VARIABLES} variables and {MOST_EDGES:,} "
        "edges. Fit it in parts."
    )
