"""Turn what the user gives as a model into a checked graph."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import networkx as nx

from pathcat.basics.formatting import arrows
from pathcat.errors import ModelError, option
from pathcat.graph.dag import MOST_EDGES, MOST_VARIABLES, Dag, too_large
from pathcat.graph.descriptions import copy_descriptions
from pathcat.graph.expressions import parse_definitions
from pathcat.graph.model_text import parse_model
from pathcat.graph.moderators import product_labels, settle_moderators

_COLLECTIONS = (tuple, list, set, frozenset)  # What a correlated pair may be given as.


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
    graph = nx.DiGraph(model)
    copy_descriptions(graph)
    return graph


def _from_edges(edges: Sequence[Any]) -> nx.DiGraph:
    for edge in edges:
        if not _is_edge(edge):
            raise ModelError(
                f"{edge!r} is not an edge. The model comes first, before the data: "
                "an nx.DiGraph, a list of (source, target) pairs, or text such as 'a -> b'."
            )
    graph = nx.DiGraph()
    graph.add_edges_from(edges)
    return graph


def _is_edge(edge: Any) -> bool:
    """Whether this is (source, target) or (source, target, attributes)."""
    if not isinstance(edge, tuple | list):
        return False
    return len(edge) == 2 or (len(edge) == 3 and isinstance(edge[2], dict))


def checked_dag(model: Any, correlated: Any) -> Dag:
    """Build the model's DAG, and check its moderators, `correlated` pairs and definitions."""
    graph = read_model(model)
    settle_moderators(graph)
    pairs = [*graph.graph.get("correlated", ()), *_correlated_pairs(correlated)]
    for name in itertools.chain.from_iterable(pairs):
        if name not in graph:
            Dag(graph).check_variable(name)  # It raises the error that lists the variables.
    if pairs:
        graph.graph["correlated"] = pairs
    dag = Dag(graph)
    for first, second in dag.correlated:
        if second in dag.descendants(first):
            raise ModelError(
                f"{first!r} and {second!r} cannot be correlated, because {first!r} is a cause of "
                f"{second!r}. An unmeasured cause of both would be mixed up with the path between "
                "them, and no control could separate the two. Remove the correlation, or that path."
            )
    parse_definitions(dag.defined, dag, pending=product_labels(dag))
    return dag


def _correlated_pairs(correlated: Any) -> list[tuple[Any, ...]]:
    """Read the argument `correlated`, which may be several pairs, one pair, or nothing."""
    if isinstance(correlated, str):
        raise _not_pairs()
    if not isinstance(correlated, Iterable):
        if correlated:
            raise _not_pairs()
        return []
    pairs = list(correlated)
    if pairs and not any(isinstance(pair, _COLLECTIONS) for pair in pairs):
        pairs = [pairs]  # These are the two names of one pair.
    if not all(_is_pair(pair) for pair in pairs):
        raise _not_pairs()
    return [tuple(pair) for pair in pairs]


def _is_pair(pair: Any) -> bool:
    """Whether this holds exactly two names, which differ."""
    return isinstance(pair, _COLLECTIONS) and len(set(pair)) == len(pair) == 2


def _not_pairs() -> ModelError:
    example = option("correlated", [("m1", "m2")])
    return ModelError(f"{option('correlated')} takes pairs of two variables, as in {example}.")


def merged_latent(dag: Dag, latent: Any) -> Any:
    """Merge the latent variables of the model text with those of the argument `latent`."""
    if not isinstance(latent, Mapping | None):
        return latent  # It is checked where the argument is read.
    in_text = dag.graph.graph.get("latent", {})
    in_argument = latent or {}
    in_both = [name for name in in_text if name in in_argument]
    if in_both:
        raise ModelError(
            f"{in_both[0]!r} has items both after '=~' and in {option('latent')}. Keep one."
        )
    merged = {**in_text, **in_argument}
    _check_items_uncorrelated(dag, merged)
    return merged


def _check_items_uncorrelated(dag: Dag, latent: Mapping[Any, Any]) -> None:
    names: set[str] = set()
    for items in latent.values():
        if isinstance(items, Iterable):
            names.update(str(item).lstrip("-") for item in items)  # "-" marks a reversed item.
    for first, second in dag.correlated:
        if str(first) in names or str(second) in names:
            raise ModelError(
                f"The model correlates {first!r} and {second!r}, but correlated errors of items "
                "are not supported. If two items share their wording, leave one out or use their "
                "mean as one item; otherwise take out that line."
            )
