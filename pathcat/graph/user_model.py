"""Turn what the user gives as a model into a checked graph."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import networkx as nx

from pathcat.basics.formatting import arrows
from pathcat.errors import ModelError, option
from pathcat.graph.dag import MOST_EDGES, MOST_VARIABLES, Dag, too_large
from pathcat.graph.expressions import parse_definitions
from pathcat.graph.model_text import parse_model
from pathcat.graph.moderators import settle_moderators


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
        raise too_large(f"{len(graph):,} variables and {graph.number_of_edges():,} edges")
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


def checked_dag(model: Any, correlated: Any) -> Dag:
    """The model with its `correlated` pairs, unless those or its definitions cannot be honoured."""
    graph = read_model(model)
    settle_moderators(graph)
    pairs = [*graph.graph.get("correlated", ()), *_pairs(correlated)]
    for name in (name for pair in pairs for name in pair if name not in graph):
        Dag(graph).check_variable(name)
    graph.graph.update({"correlated": pairs} if pairs else {})
    dag = Dag(graph)
    for first, second in dag.correlated:
        if second in dag.descendants(first):
            raise ModelError(
                f"{first!r} and {second!r} cannot be correlated, because {first!r} is a cause of "
                f"{second!r}. An unmeasured cause of both would be mixed up with the path between "
                "them, and no control could separate the two. Remove the correlation, or that path."
            )
    parse_definitions(dag.defined, dag, pending=_product_labels(dag))
    return dag


def _product_labels(dag: Dag) -> list[str]:
    labels = (dag.graph.edges[edge]["moderators"][name] for edge, name in dag.moderated)
    return [label for label in labels if label is not None]


def with_latent_of(dag: Dag, latent: Any) -> Any:
    """The latent variables of the argument, and those of the model text."""
    written = dag.graph.graph.get("latent", {})
    if not isinstance(latent, Mapping | None):
        return latent
    for name in (name for name in written if name in (latent or {})):
        raise ModelError(f"{name!r} has items both after '=~' and in {option('latent')}. Keep one.")
    every = {**written, **(latent or {})}
    items = {
        str(item).lstrip("-") for own in every.values() if isinstance(own, Iterable) for item in own
    }
    for first, second in (pair for pair in dag.correlated if items & {*map(str, pair)}):
        raise ModelError(
            f"The model correlates {first!r} and {second!r}, but correlated errors of items are "
            "not supported. If two items share their wording, leave one out or use their mean as "
            "one item; otherwise take out that line."
        )
    return every


def _pairs(correlated: Any) -> list[tuple[Any, ...]]:
    pairs = (
        list(correlated) if isinstance(correlated, Iterable) else [correlated] * bool(correlated)
    )
    if not any(isinstance(pair, tuple | list | set | frozenset) for pair in pairs):
        pairs = [pairs] if pairs else []
    if isinstance(correlated, str) or not all(
        isinstance(pair, tuple | list | set | frozenset) and len(set(pair)) == len(pair) == 2
        for pair in pairs
    ):
        example = option("correlated", [("m1", "m2")])
        raise ModelError(f"{option('correlated')} takes pairs of two variables, as in {example}.")
    return list(map(tuple, pairs))
