"""Moderators of edges, and the product terms that stand for them in a regression.

An edge that has its own source among its moderators has a square, as in `y ~ x + x:x`.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import networkx as nx

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows
from pathcat.errors import ModelError, listing
from pathcat.graph.dag import Dag, Edge, Factor
from pathcat.notes import note, warn


def settle_moderators(graph: nx.DiGraph) -> None:
    """Give each moderated edge a mapping from moderator to label, and each moderator its edge."""
    graph.remove_nodes_from(nx.get_node_attributes(graph, "product"))  # From an earlier fit.
    for (source, target), given in nx.get_edge_attributes(graph, "moderators").items():
        moderators = _labels_by_moderator(given)
        graph.edges[source, target]["moderators"] = moderators
        for name in moderators:
            if name != source and name in graph and nx.has_path(graph, source, name):
                reason = why_not_a_moderator(source, name)
                raise ModelError(f"{name!r} cannot moderate {arrows((source, target))}. {reason}")
            if not graph.has_edge(name, target):
                warn(note("main_effect_added", name=name, target=target))
                graph.add_edge(name, target)


def _labels_by_moderator(given: Any) -> dict[Name, Any]:
    """Read an edge's moderators, which may be a mapping to labels, several names, one, or none."""
    if isinstance(given, Mapping):
        return dict(given)
    if not given:
        return {}
    if isinstance(given, Iterable) and not isinstance(given, str):
        return dict.fromkeys(given)
    return {given: None}


def product_labels(dag: Dag) -> list[str]:
    """Return the labels that the model puts on products, as in 'y ~ k*x:w'."""
    labels = [dag.graph.edges[edge]["moderators"][moderator] for edge, moderator in dag.multiplied]
    return [label for label in labels if label is not None]


def why_not_a_moderator(source: Name, moderator: Name) -> str:
    """Explain why a variable cannot moderate the effect of one of its own causes."""
    if source == moderator:
        return "It is the cause itself. Name another variable."
    return (
        f"{source!r} affects {moderator!r}, so people at one value of it are not comparable, and "
        "holding it fixed would block part of the effect. Choose a moderator that comes before "
        "the cause, or treat this one as a mediator."
    )


def with_products(dag: Dag, levels: Mapping[Name, Sequence[Any]]) -> Dag:
    """Return the DAG with a root for each product, or several if it has nominal `levels`."""
    graph = dag.graph.copy()
    for edge, moderator in dag.multiplied:
        source, target = edge
        label = graph.edges[edge]["moderators"][moderator]
        products = list(itertools.product(_factors(source, levels), _factors(moderator, levels)))
        if label is not None and len(products) > 1:
            raise ModelError(
                f"The label {label!r} is on {source}:{moderator}, which is {len(products)} terms, "
                "as a variable in it is nominal. Take off the label, and use mediation()."
            )
        for factors in products:
            parts = [_factor_name(factor, levels) for factor in factors]
            if _is_written_first(moderator, edge, graph):
                parts.reverse()
            name = ":".join(parts)
            if name in dag.graph:
                raise ModelError(f"{listing([name])} is both a variable and a product. Rename it.")
            graph.add_node(name, product=factors)
            graph.add_edge(name, target)
            if label is not None:
                graph.edges[name, target]["name"] = label
    return Dag(graph)


def _factors(name: Name, levels: Mapping[Name, Sequence[Any]]) -> list[Factor]:
    """Return a variable's value or, if it is nominal, an indicator of each level but the first."""
    if name not in levels:
        return [(name, 0)]
    return [(name, level) for level in range(1, len(levels[name]))]


def _factor_name(factor: Factor, levels: Mapping[Name, Sequence[Any]]) -> str:
    name, level = factor
    if level == 0:
        return f"{name}"
    return f"{name}[{levels[name][level]}]"


def _is_written_first(moderator: Name, edge: Edge, graph: nx.DiGraph) -> bool:
    """Whether the model text has the moderator before the source in their product."""
    source, _ = edge
    written = graph.edges[edge].get("written", {})
    return bool(written.get(moderator) == f"{moderator}:{source}")
