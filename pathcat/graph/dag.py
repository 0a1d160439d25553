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
Factor: TypeAlias = tuple[
    Name, int
]  # A variable, and the level that it indicates; 0 for its value.

MOST_VARIABLES = 200
MOST_EDGES = 2_000


class Dag:
    """An acyclic graph whose variables and edges are kept in causal order, roots first."""

    def __init__(self, graph: nx.DiGraph) -> None:
        written = {name: place for place, name in enumerate(graph)}
        self.variables: tuple[Name, ...] = tuple(
            name
            for generation in nx.topological_generations(graph)
            for name in sorted(generation, key=written.__getitem__)
        )
        self.place = {name: place for place, name in enumerate(self.variables)}
        self.edges: tuple[Edge, ...] = tuple(
            sorted(graph.edges, key=lambda edge: (self.place[edge[1]], self.place[edge[0]]))
        )
        self.graph = nx.DiGraph()
        self.graph.graph.update(graph.graph)
        self.graph.add_nodes_from((name, graph.nodes[name]) for name in self.variables)
        self.graph.add_edges_from((*edge, graph.edges[edge]) for edge in self.edges)

    @cached_property
    def roots(self) -> tuple[Name, ...]:
        """The variables with no cause in the model."""
        return tuple(name for name in self.variables if not self.graph.in_degree(name))

    @cached_property
    def correlated(self) -> tuple[Edge, ...]:
        """The pairs whose remaining association is left unexplained, the earlier one first."""
        pairs = {self.in_order(pair) for pair in self.graph.graph.get("correlated", ())}
        return tuple(pair for pair in self.pairs() if pair in pairs) if pairs else ()

    @cached_property
    def moderated(self) -> tuple[tuple[Edge, Name], ...]:
        """Each moderated edge, once with each of its moderators."""
        of_edges = ((edge, self.graph.edges[edge].get("moderators")) for edge in self.edges)
        return tuple((edge, name) for edge, names in of_edges for name in names or ())

    @cached_property
    def products(self) -> dict[Name, tuple[Factor, Factor]]:
        """The roots that stand for the product of two variables, as under a linear measure."""
        return dict(nx.get_node_attributes(self.graph, "product"))

    @property
    def moving_products(self) -> list[Name]:
        """Those of them that hold a variable with a cause."""
        return [name for name, pair in self.products.items() if dict(pair).keys() - self.roots]

    @cached_property
    def plain(self) -> "Dag":
        """The model without any product."""
        kept = [name for name in self.variables if name not in self.products]
        return Dag(self.graph.subgraph(kept)) if self.products else self

    @cached_property
    def group_labels(self) -> dict[str, tuple[Edge, int]]:
        """The names that an edge has in one group only, each with the number of that group."""
        given = nx.get_edge_attributes(self.graph, "names") | self.graph.graph.get(
            "pruned_names", {}
        )
        return {
            name: (e, at) for e, names in given.items() for at, name in enumerate(names) if name
        }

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
        found: dict[str, list[Edge]] = {}
        for edge, name in (self.pruned | nx.get_edge_attributes(self.graph, "name")).items():
            if name is not None:
                found.setdefault(str(name), []).append(edge)
        return found

    def is_separated(self, pair: Edge) -> bool:
        """Whether the model makes a pair independent, given the parents of both."""
        if self.graph.has_edge(*pair) or not self.correlated:
            return not self.graph.has_edge(*pair)
        graph = nx.DiGraph(self.graph)
        for ends in self.correlated:
            graph.add_edges_from(itertools.product([object()], ends))  # An unmeasured cause.
        parents = {*self.parents(pair[0]), *self.parents(pair[1])}
        return bool(nx.is_d_separator(graph, {pair[0]}, {pair[1]}, parents))

    def blanket(self, name: Name) -> tuple[Name, ...]:
        """The earlier variables that make a variable independent of all other earlier ones.

        These are its parents; and any that correlations link it to, with theirs (Tian and Pearl).
        """
        links = nx.Graph(
            pair for pair in self.correlated if self.place[pair[1]] <= self.place[name]
        )
        linked = nx.node_connected_component(links, name) if name in links else {name}
        return self.in_order({*linked, *(p for one in linked for p in self.parents(one))} - {name})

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
        found: dict[Name, tuple[Name, ...]] = {}
        for name in reversed(self.variables):
            children = list(self.graph.successors(name))
            found[name] = self.in_order(
                itertools.chain(children, *map(found.__getitem__, children))
            )
        return found

    def controls(self, source: Name, target: Name, rule: str) -> tuple[Name, ...]:
        """What an edge is conditioned on: its target's other parents, or other ancestors."""
        pool = self.parents(target) if rule == "parents" else nx.ancestors(self.graph, target)
        return self.in_order(set(pool) - {source})

    def pairs(self) -> list[Edge]:
        """Every pair of variables, the earlier one first."""
        return list(
            itertools.combinations((v for v in self.variables if v not in self.products), 2)
        )

    def edges_between(self, source: Name, target: Name) -> list[Edge]:
        """The edges that lie on a directed path from source to target."""
        after = nx.descendants(self.graph, source) | {source}
        before = nx.ancestors(self.graph, target) | {target}
        return [edge for edge in self.edges if edge[0] in after and edge[1] in before]

    def path_counts(self, source: Name) -> dict[Name, int]:
        """How many directed paths lead from the source to each of its descendants."""
        counts = {source: 1}
        for name in self.descendants(source):
            counts[name] = sum(counts.get(parent, 0) for parent in self.graph.predecessors(name))
        del counts[source]
        return counts

    @cached_property
    def main_pair(self) -> Edge | None:
        """The pair that most paths join, and of several such the furthest apart."""
        ranks = {
            (source, target): (number, self.place[target] - self.place[source])
            for source in self.plain.variables
            for target, number in self.path_counts(source).items()
            if target == self.graph.graph.get("outcome", target)
        }
        return max(ranks, key=ranks.__getitem__, default=None)

    def about(self, outcome: Name) -> "Dag":
        """The same model, whose main pair ends at this variable."""
        self.plain.check_variable(outcome)
        if not self.graph.in_degree(outcome):
            others = listing(name for name in self.variables if self.graph.in_degree(name))
            raise ModelError(
                f"{outcome!r} has no cause in the model, so it is no outcome. Choose from {others}."
            )
        graph = self.graph.copy()
        graph.graph["outcome"] = outcome
        return Dag(graph)

    def without(self, edge: Edge) -> "Dag":
        """The same variables, less one edge."""
        graph = self.graph.copy()
        graph.graph["pruned"] = self.pruned | {edge: graph.edges[edge].get("name")}
        if names := graph.edges[edge].get("names"):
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


def too_large(size: str) -> LimitError:
    """The error for a model past the limits."""
    return LimitError(
        f"The model has {size}; the limits are {MOST_VARIABLES} variables and {MOST_EDGES:,} "
        "edges. Fit it in parts."
    )
