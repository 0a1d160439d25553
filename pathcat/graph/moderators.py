"""Moderators of edges, and the product terms that stand for them in a regression."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import networkx as nx

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows
from pathcat.errors import ModelError, listing
from pathcat.graph.dag import Dag, Factor
from pathcat.notes import note, warn


def settle_moderators(graph: nx.DiGraph) -> None:
    """Give each moderated edge a mapping from moderator to label, and each moderator its edge."""
    graph.remove_nodes_from(nx.get_node_attributes(graph, "product"))  # From an earlier fit.
    for (source, target), given in nx.get_edge_attributes(graph, "moderators").items():
        listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        found = (
            dict(given) if isinstance(given, Mapping) else dict.fromkeys(listed if given else ())
        )
        graph.edges[source, target]["moderators"] = found
        for name in found:
            if name == source or (name in graph and nx.has_path(graph, source, name)):
                raise ModelError(
                    f"{name!r} cannot moderate {arrows((source, target))}. {affected(source, name)}"
                )
            if not graph.has_edge(name, target):
                warn(note("main_effect_added", name=name, target=target))
                graph.add_edge(name, target)


def affected(source: Name, moderator: Name) -> str:
    """Why a variable cannot moderate the effect of one of its own causes."""
    if source == moderator:
        return "It is the cause itself. Name another variable."
    return (
        f"{source!r} affects {moderator!r}, so people at one value of it are not comparable, and "
        "holding it fixed would block part of the effect. Choose a moderator that comes before "
        "the cause, or treat this one as a mediator."
    )


def with_products(dag: Dag, levels: Mapping[Name, Sequence[Any]]) -> Dag:
    """The DAG with a root for each product, or several if a variable has nominal `levels`."""
    graph = dag.graph.copy()
    for (source, target), moderator in dag.moderated:
        label = graph.edges[source, target]["moderators"][moderator]
        pairs = [(a, b) for a in _factors(source, levels) for b in _factors(moderator, levels)]
        if label is not None and len(pairs) > 1:
            raise ModelError(
                f"The label {label!r} is on {source}:{moderator}, which is {len(pairs)} terms, as "
                "a variable in it is nominal. Take off the label, and use mediation()."
            )
        for pair in pairs:
            parts = [f"{v}[{levels[v][at]}]" if at else f"{v}" for v, at in pair]
            written = graph.edges[source, target].get("written", {}).get(moderator)
            name = ":".join(parts[::-1] if written == f"{moderator}:{source}" else parts)
            if name in dag.graph:
                raise ModelError(f"{listing([name])} is both a variable and a product. Rename it.")
            graph.add_node(name, product=pair)
            graph.add_edge(name, target, **({} if label is None else {"name": label}))
    return Dag(graph)


def _factors(name: Name, levels: Mapping[Name, Sequence[Any]]) -> list[Factor]:
    return [(name, at) for at in range(1, len(levels[name]))] if name in levels else [(name, 0)]
