"""Keep the items of latent variables apart from the structural model.

Model text names both in the same way. Here the items leave the nodes, the edges into them go to
`graph.graph["item_edges"]`, and their correlations to `graph.graph["item_covariances"]`.
"""

import fnmatch
import glob
import itertools
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import networkx as nx

from pathcat.basics.arrays import Name
from pathcat.errors import ModelError
from pathcat.graph.descriptions import OTHER_COLUMNS
from pathcat.graph.statements import add_joint_only, statements_in
from pathcat.graph.writing import quoted_name, unsigned

NO_EDGE = "a model with no edge"  # As it stands in "joint_only".


def set_items_aside(graph: nx.DiGraph, latent: Mapping[Any, Any]) -> None:
    """Change the graph so that its nodes are the structural variables, given each one's items."""
    entries = {entry for _, entry in _loadings(latent)}
    patterns = {str(entry) for entry in entries if is_pattern(entry)}
    indicators = entries - patterns
    indicators |= _matched_items(graph, patterns, indicators) - latent.keys()
    observed = indicators - latent.keys()

    for cause, item in [edge for edge in graph.edges if edge[1] in observed]:
        if graph.edges[cause, item].get("moderators"):
            raise ModelError(
                f"The item {item!r} has a product among its causes, which is not supported. Take "
                "out the product, or make the latent variable its target."
            )
        graph.remove_edge(cause, item)
        _add_pair(graph, "item_edges", cause, item)

    causes, targets = _causes_and_targets(graph)
    for cause, target in [*graph.edges, *graph.graph.get("item_edges", ())]:
        if cause in observed:
            add_joint_only(graph, f"{quoted_name(target)} ~ {quoted_name(cause)}")
    no_nodes = indicators - causes - (targets - observed)
    _move_correlations(graph, observed | no_nodes)
    for name in [name for name in graph if name in no_nodes]:
        if "label" in graph.nodes[name]:
            others = graph.graph.get(OTHER_COLUMNS, {})
            described = others.get(name, {}) | {"label": graph.nodes[name]["label"]}
            graph.graph[OTHER_COLUMNS] = others | {name: described}
        graph.remove_node(name)
    if not graph.number_of_edges() and (latent or statements_in(graph)):
        add_joint_only(graph, NO_EDGE)


def is_pattern(item: Name) -> bool:
    """Whether an item has a star, which stands for any text."""
    return isinstance(item, str) and "*" in item


def _matches(name: Name, pattern: str) -> bool:
    only_stars = "*".join(map(glob.escape, pattern.split("*")))
    return fnmatch.fnmatchcase(str(name), only_stars)


def _loadings(latent: Any) -> Iterator[tuple[Name, Name]]:
    """Yield each latent variable with each of its items or patterns, without any minus.

    What is malformed is passed over, to be refused where the scales are read.
    """
    if not isinstance(latent, Mapping):
        return
    for name, written in latent.items():
        entries = [written] if isinstance(written, str) else written
        if not isinstance(entries, Collection):
            continue
        for entry in entries:
            item = unsigned(entry) if isinstance(entry, str) else entry
            if isinstance(item, Name) and item != name:
                yield name, item


def _causes_and_targets(graph: nx.DiGraph) -> tuple[set[Name], set[Name]]:
    """Return the variables at each end of any regression, even one that is fixed at 0."""
    edges = [*graph.edges, *graph.graph.get("item_edges", ())]
    edges += [(each.rhs, each.lhs) for each in statements_in(graph) if each.op == "~"]
    return {cause for cause, _ in edges}, {target for _, target in edges}


def _matched_items(graph: nx.DiGraph, patterns: set[str], named: set[Name]) -> set[Name]:
    """Return the names in the model that are items because they match a pattern.

    A pattern takes only the columns with no role of their own. So a variable is no item if it is
    in a regression, is correlated with a structural variable, or merely stands in the model.
    """
    causes, targets = _causes_and_targets(graph)
    pairs = graph.graph.get("correlated", ())
    mentioned = set(itertools.chain.from_iterable(pairs))
    for each in statements_in(graph):
        mentioned.update((each.lhs, each.rhs))
    free = mentioned - causes - targets
    matched = {name for name in free if any(_matches(name, each) for each in patterns)}
    items = matched | named
    with_a_role: set[Name] = set()
    for pair in pairs:
        if not items.issuperset(pair):
            with_a_role.update(name for name in pair if name in graph)
    return matched - with_a_role


def _move_correlations(graph: nx.DiGraph, items: set[Name]) -> None:
    pairs = graph.graph.get("correlated", ())
    for pair in pairs:
        if not items.isdisjoint(pair):
            unknown = [name for name in pair if name not in items and name not in graph]
            if unknown:
                raise ModelError(f"{unknown[0]!r} is not in the model. Check its spelling.")
            _add_pair(graph, "item_covariances", *pair)
    keep_correlated(graph, [pair for pair in pairs if items.isdisjoint(pair)])


def keep_correlated(graph: nx.DiGraph, pairs: list[Any]) -> None:
    """Make these the graph's correlated pairs."""
    if pairs:
        graph.graph["correlated"] = pairs
    else:
        graph.graph.pop("correlated", None)


def _add_pair(graph: nx.DiGraph, key: str, first: Name, second: Name) -> None:
    """Add a pair once. The list is made anew, since the user's graph may share the old one."""
    pairs = graph.graph.get(key, [])
    if not any({first, second} == set(pair) for pair in pairs):
        graph.graph[key] = [*pairs, [first, second]]


def with_loadings(graph: nx.DiGraph) -> nx.DiGraph:
    """Return the edges, with those into items and one from each latent variable to each item."""
    whole = nx.DiGraph()
    whole.add_nodes_from(graph)
    whole.add_edges_from(graph.edges)
    whole.add_edges_from(graph.graph.get("item_edges", ()))
    whole.add_edges_from(_loadings(graph.graph.get("latent")))
    return whole
