"""Turn what the user gives as a model into a checked graph."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import networkx as nx

from pathcat.errors import ModelError, option
from pathcat.graph.dag import MOST_EDGES, MOST_VARIABLES, Dag, too_large
from pathcat.graph.descriptions import copy_descriptions
from pathcat.graph.expressions import names_in, parse_definitions, parse_expression
from pathcat.graph.items import keep_correlated, set_items_aside
from pathcat.graph.model_text import parse_model
from pathcat.graph.moderators import product_labels, settle_moderators
from pathcat.graph.refusals import cycles, refusal
from pathcat.graph.statements import (
    Statement,
    add_joint_only,
    labels_of,
    statements_in,
    statements_of,
    store_statements,
)
from pathcat.graph.writing import statement_text

_COLLECTIONS = (tuple, list, set, frozenset)  # What a correlated pair may be given as.


def read_model(model: Any) -> nx.DiGraph:
    """Turn a graph, a list of edges or model text into a checked graph of our own."""
    if isinstance(model, str):
        graph = parse_model(model)
    elif isinstance(model, nx.Graph):
        graph = own_graph(model)
    elif isinstance(model, Iterable):
        graph = _from_edges(list(model))
    else:
        raise ModelError(
            f"The model is a {type(model).__name__}. "
            "Give an nx.DiGraph, a list of (source, target) pairs, or text such as 'a -> b'."
        )
    if not graph.number_of_edges() and not (graph and graph.graph.get("joint_only")):
        raise ModelError("The model has no edge. Give at least one, as in 'a -> b'.")
    if len(graph) > MOST_VARIABLES or graph.number_of_edges() > MOST_EDGES:
        raise too_large(f"{len(graph):,} variables and {graph.number_of_edges():,} edges")
    problems = cycles(graph)
    if problems:
        raise refusal(problems)
    return graph


def own_graph(model: nx.Graph) -> nx.DiGraph:
    """Return a copy of the user's graph, which must be directed."""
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


def checked_dag(model: Any, correlated: Any, latent: Any = None) -> Dag:
    """Build the model's DAG, and check its moderators, `correlated` pairs and definitions.

    The items of `latent`, the argument of `fit`, are set aside as those after "=~" are.
    """
    graph = read_model(model)
    settle_moderators(graph)
    keep_correlated(graph, [*graph.graph.get("correlated", ()), *_correlated_pairs(correlated)])
    all_latent = _merged(graph, latent)
    if all_latent and isinstance(all_latent, Mapping):
        set_items_aside(graph, all_latent)
    for name in itertools.chain.from_iterable(graph.graph.get("correlated", ())):
        if name not in graph:
            Dag(graph).check_variable(name)  # It raises the error that lists the variables.
    _set_confounded_pairs_aside(graph)
    dag = Dag(graph)
    _check_expressions(dag)
    return dag


def _set_confounded_pairs_aside(graph: nx.DiGraph) -> None:
    """Leave to a joint fit each correlation of a variable with its descendant.

    No control can tell an unmeasured cause of both from the path between them.
    """
    kept = []
    for first, second in graph.graph.get("correlated", ()):
        if not (nx.has_path(graph, first, second) or nx.has_path(graph, second, first)):
            kept.append((first, second))
            continue
        statements = statements_in(graph)
        covariance = Statement(first, "~~", second)
        if not any(op == "~~" and {lhs, rhs} == {first, second} for lhs, op, rhs, _ in statements):
            store_statements(graph, [*statements, covariance])
        add_joint_only(graph, statement_text(covariance))
    keep_correlated(graph, kept)


def _check_expressions(dag: Dag) -> None:
    """Parse each ":=" and "==". A label of anything but an edge needs a joint fit."""
    labels = labels_of(statements_of(dag))
    of_products = product_labels(dag)
    known = {*dag.named_edges, *dag.group_labels, *of_products, *dag.defined}
    of_others = [label for label in labels if label not in known]
    terms = parse_definitions(dag.defined, dag, pending=[*of_products, *of_others])
    for name, expression in dag.defined.items():
        if not names_in(terms[name]).isdisjoint(of_others):
            add_joint_only(dag.graph, f"{name} := {expression}")
    for left, right in dag.constraints:
        task = f"hold '{left} == {right}'"
        sides = [parse_expression(side, [*labels, *dag.defined], task) for side in (left, right)]
        if not any(map(names_in, sides)):
            raise ModelError(f"Cannot {task}: it has no label. Use some, as in 'a == 2*b'.")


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
    return _merged(dag.graph, latent)


def _merged(graph: nx.DiGraph, latent: Any) -> Any:
    if not isinstance(latent, Mapping | None):
        return latent  # It is checked where the argument is read.
    in_text = graph.graph.get("latent", {})
    in_argument = latent or {}
    in_both = [name for name in in_text if name in in_argument]
    if in_both:
        raise ModelError(
            f"{in_both[0]!r} has items both after '=~' and in {option('latent')}. Keep one."
        )
    return {**in_text, **in_argument}
