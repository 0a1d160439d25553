"""The causal DAG: its checks, its causal order and its control sets."""

import itertools
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import networkx as nx

from pathcat.arrays import Name
from pathcat.errors import LimitError, ModelError, listing, suggestion
from pathcat.formatting import arrows
from pathcat.model_text import parse_model

Edge: TypeAlias = tuple[Name, Name]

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
        return list(itertools.combinations(self.variables, 2))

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

    def without(self, edge: Edge) -> "Dag":
        """The same variables, less one edge."""
        graph = self.graph.copy()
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
                f"Its edges are {listing(map(arrows, self.edges))}."
            )


def read_model(model: Any) -> nx.DiGraph:
    """Turn a graph, a list of edges or model text into a checked graph of our own."""
    if isinstance(model, str):
        graph = parse_model(model)
    elif isinstance(model, nx.Graph):
        graph = _from_graph(model)
    elif isinstance(model, Iterable):
        graph = _from_edges(list(model))
    else:
        raise ModelError(
            f"The model is a {type(model).__name__}. "
            "Give an nx.DiGraph, a list of (source, target) pairs, or text such as 'a -> b'."
        )
    if not graph.number_of_edges():
        raise ModelError("The model has no edge. Give at least one, as in 'a -> b'.")
    if len(graph) > MOST_VARIABLES or graph.number_of_edges() > MOST_EDGES:
        raise LimitError(
            f"The model has {len(graph):,} variables and {graph.number_of_edges():,} edges; "
            f"the limits are {MOST_VARIABLES} and {MOST_EDGES:,}. Fit it in parts."
        )
    if not nx.is_directed_acyclic_graph(graph):
        cycle = [source for source, _ in nx.find_cycle(graph)]
        raise ModelError(
            f"The model has a cycle: {arrows([*cycle, cycle[0]])}. "
            "Path analysis needs a DAG: remove or reverse one of these edges."
        )
    return graph


def _from_graph(model: nx.Graph) -> nx.DiGraph:
    if model.is_multigraph():
        raise ModelError(
            "The model is a multigraph, but two variables can share only one edge. "
            "Build it as an nx.DiGraph."
        )
    if not model.is_directed():
        raise ModelError(
            "The model is an undirected graph, so it does not say what causes what. "
            "Build it as an nx.DiGraph, with each edge as (cause, effect)."
        )
    return nx.DiGraph(model)


def _from_edges(edges: Sequence[Any]) -> nx.DiGraph:
    for edge in edges:
        is_edge = isinstance(edge, tuple | list) and (
            len(edge) == 2 or (len(edge) == 3 and isinstance(edge[2], dict))
        )
        if not is_edge:
            raise ModelError(
                f"{edge!r} is not an edge. The model comes first, before the data: "
                "an nx.DiGraph, a list of (source, target) pairs, or text such as 'a -> b'."
            )
    graph = nx.DiGraph()
    graph.add_edges_from(edges)
    return graph
