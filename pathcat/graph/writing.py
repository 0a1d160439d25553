"""A graph as model text that reads back to the same graph."""

import re

import networkx as nx

from pathcat.basics.arrays import Name


def quoted_name(name: Name) -> str:
    """Return a variable's name as model text has it, quoted if it must be."""
    text = str(name)
    if text.replace(".", "_").isidentifier():
        return text
    if "`" not in text:
        return f"`{text}`"
    escaped = text.replace('"', '\\"')
    return f'"{escaped}"'


def model_text(graph: nx.DiGraph) -> str:
    """Write a line for each target, and lines for all else in the graph but its positions."""
    attributes = graph.graph
    lines = []
    for latent, items in attributes.get("latent", {}).items():
        lines.append(f"{quoted_name(latent)} =~ {' + '.join(map(_written_item, items))}")
    for name in graph:
        if graph.in_degree(name):
            lines.append(_equation(graph, name))
    for first, second in attributes.get("correlated", ()):
        lines.append(f"{quoted_name(first)} <-> {quoted_name(second)}")
    for name in nx.isolates(graph):
        lines.append(quoted_name(name))
    for source, target, measure in graph.edges(data="measure"):
        if measure:
            lines.append(f"{quoted_name(source)} -> {quoted_name(target)} [measure={measure}]")
    for name, label in graph.nodes(data="label"):
        if label:
            lines.append(f'{quoted_name(name)} [label="{label}"]')
    for name, expression in attributes.get("defined", {}).items():
        lines.append(f"{quoted_name(name)} := {expression}")
    return "\n".join(lines)


def _written_item(item: str) -> str:
    if item.startswith("-"):  # It is reversed.
        return f"-1*{quoted_name(item[1:])}"
    return quoted_name(item)


def _equation(graph: nx.DiGraph, target: Name) -> str:
    """Write a target's causes with an arrow, or in lavaan's form if the text was or must be."""
    sources = graph.pred[target]
    terms = []
    for source in sources:
        terms += _terms(graph, source, target)
    has_labels_or_products = terms != [quoted_name(source) for source in sources]
    if has_labels_or_products or graph.graph.get("dialect") == "lavaan":
        return f"{quoted_name(target)} ~ {' + '.join(terms)}"
    return f"{' + '.join(terms)} -> {quoted_name(target)}"


def _terms(graph: nx.DiGraph, source: Name, target: Name) -> list[str]:
    """Write an edge's term, and then its product with each of its moderators."""
    edge = graph.edges[source, target]
    label = None
    if edge.get("names"):
        label = f"c({', '.join(name or 'NA' for name in edge['names'])})"
    elif edge.get("name"):
        label = quoted_name(edge["name"])
    terms = [_labelled(quoted_name(source), label)]
    for moderator, product_label in edge.get("moderators", {}).items():
        terms.append(_labelled(f"{quoted_name(source)}:{quoted_name(moderator)}", product_label))
    return terms


def _labelled(term: str, label: str | None) -> str:
    return f"{label}*{term}" if label else term


def renamed_in(expression: str, old: str, new: str) -> str:
    """Return a definition's expression with a variable under its new name."""
    name = re.escape(old)
    in_backticks = f"`{name}`"
    as_argument = rf"(?<![\w.`]){name}(?![\w.`])(?=\s*[,)])"  # A whole word before "," or ")".
    # As a function, the replacement keeps any backslash that is in the name.
    return re.sub(f"{in_backticks}|{as_argument}", lambda _: quoted_name(new), expression)
