"""A graph as model text that reads back to the same graph."""

import re
from collections.abc import Iterator

import networkx as nx

from pathcat.basics.arrays import Name


def written(name: Name) -> str:
    """A variable's name, quoted if it must be."""
    text = str(name)
    if text.replace(".", "_").isidentifier():
        return text
    return f"`{text}`" if "`" not in text else '"' + text.replace('"', '\\"') + '"'


def model_text(graph: nx.DiGraph) -> str:
    """A line for each target, and then whatever else the graph holds but its positions."""
    about = graph.graph
    lines = [
        f"{written(k)} =~ {' + '.join(map(_item, v))}" for k, v in about.get("latent", {}).items()
    ]
    lines += (_equation(graph, name) for name in graph if graph.in_degree(name))
    lines += (
        f"{written(first)} <-> {written(second)}" for first, second in about.get("correlated", ())
    )
    lines += map(written, nx.isolates(graph))
    for source, target, measure in graph.edges(data="measure"):
        lines += [f"{written(source)} -> {written(target)} [measure={measure}]"] * bool(measure)
    for name, label in graph.nodes(data="label"):
        lines += [f'{written(name)} [label="{label}"]'] * bool(label)
    lines += (f"{written(name)} := {text}" for name, text in about.get("defined", {}).items())
    return "\n".join(lines)


def _item(entry: str) -> str:
    return f"-1*{written(entry[1:])}" if entry.startswith("-") else written(entry)


def _equation(graph: nx.DiGraph, target: Name) -> str:
    """Arrows, unless a label or a product needs lavaan's form, or the text was in it."""
    terms = [term for source in graph.pred[target] for term in _terms(graph, source, target)]
    is_plain = terms == list(map(written, graph.pred[target]))
    if is_plain and graph.graph.get("dialect") != "lavaan":
        return f"{' + '.join(terms)} -> {written(target)}"
    return f"{written(target)} ~ {' + '.join(terms)}"


def _terms(graph: nx.DiGraph, source: Name, target: Name) -> Iterator[str]:
    edge = graph.edges[source, target]
    label = edge.get("name") and written(edge["name"])
    if names := edge.get("names"):
        label = f"c({', '.join(name or 'NA' for name in names)})"
    yield f"{label}*" * bool(label) + written(source)
    for moderator, name in edge.get("moderators", {}).items():
        yield f"{name}*" * bool(name) + f"{written(source)}:{written(moderator)}"


def renamed_in(expression: str, old: str, new: str) -> str:
    """A definition, with a variable under its new name."""
    pattern = rf"`{re.escape(old)}`|(?<![\w.`]){re.escape(old)}(?![\w.`])(?=\s*[,)])"
    return re.sub(pattern, lambda _: written(new), expression)
