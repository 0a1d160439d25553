"""A graph as model text that reads back to the same graph."""

import re
from collections.abc import Hashable
from typing import TypeAlias

import networkx as nx

from pathcat.basics.arrays import Name
from pathcat.graph.descriptions import OTHER_COLUMNS
from pathcat.graph.modifiers import Modifiers, is_zero, prefixes
from pathcat.graph.statements import Modifier, Statement, statements_in

_Unwritten: TypeAlias = dict[Hashable, Statement]


def quoted_name(name: Name) -> str:
    """Return a variable's name as model text has it, quoted if it must be."""
    text = str(name)
    if text.replace(".", "_").isidentifier():
        return text
    if "`" not in text:
        return f"`{text}`"
    escaped = text.replace('"', '\\"')
    return f'"{escaped}"'


def statement_text(statement: Statement) -> str:
    """Write one parameter in lavaan's syntax."""
    lhs, op, rhs, modifiers = statement
    if op == "~1":
        return f"{quoted_name(lhs)} ~ {_modified('1', modifiers)}"
    names = rhs if isinstance(rhs, tuple) else (rhs,)
    return f"{quoted_name(lhs)} {op} {_modified(':'.join(map(quoted_name, names)), modifiers)}"


def model_text(graph: nx.DiGraph) -> str:
    """Write a line for each target, and lines for all else in the graph but its positions."""
    attributes = graph.graph
    # Each statement is taken out of this when it is written.
    unwritten = {_key(*each[:3]): each for each in statements_in(graph)}
    lines = []
    for latent, entries in attributes.get("latent", {}).items():
        items = [_written_item(latent, entry, unwritten) for entry in entries]
        lines.append(f"{quoted_name(latent)} =~ {' + '.join(items)}")
    for name in graph:
        if graph.in_degree(name):
            lines.append(_equation(graph, name, unwritten))
    for cause, item in attributes.get("item_edges", ()):
        modifiers = _take(unwritten, item, "~", cause)
        lines.append(statement_text(Statement(item, "~", cause, modifiers)))
    pairs = [*attributes.get("correlated", ()), *attributes.get("item_covariances", ())]
    for first, second in pairs:
        term = _modified(quoted_name(second), _take(unwritten, first, "~~", second))
        arrow = "<->" if term == quoted_name(second) else "~~"
        lines.append(f"{quoted_name(first)} {arrow} {term}")
    for statement in unwritten.values():
        # Any other regression has had its edge removed.
        if statement.op != "~" or is_zero(statement.modifiers):
            lines.append(statement_text(statement))
    alone = [quoted_name(name) for name in nx.isolates(graph)]
    if alone and lines and "~" in lines[-1]:
        lines.append("")  # So that a name does not seem to continue that line.
    lines += alone
    for source, target, measure in graph.edges(data="measure"):
        if measure:
            lines.append(f"{quoted_name(source)} -> {quoted_name(target)} [measure={measure}]")
    of_items = [
        (name, said.get("label")) for name, said in attributes.get(OTHER_COLUMNS, {}).items()
    ]
    for name, label in [*graph.nodes(data="label"), *of_items]:
        if label:
            lines.append(f'{quoted_name(name)} [label="{label}"]')
    for name, expression in attributes.get("defined", {}).items():
        lines.append(f"{quoted_name(name)} := {expression}")
    for left, right in attributes.get("constraints", ()):
        lines.append(f"{left} == {right}")
    return "\n".join(lines)


def _key(lhs: Name, op: str, rhs: Name) -> Hashable:
    """Return what is the same for all ways to write one parameter."""
    if op == "~~":
        return frozenset((lhs, rhs))
    return lhs, op, frozenset(rhs) if isinstance(rhs, tuple) else rhs


def _take(unwritten: _Unwritten, lhs: Name, op: str, rhs: Name) -> Modifiers:
    """Return a parameter's modifiers, and count its statement as written."""
    statement = unwritten.pop(_key(lhs, op, rhs), None)
    return statement.modifiers if statement else ()


def _written_item(latent: Name, entry: str, unwritten: _Unwritten) -> str:
    item = unsigned(entry)
    modifiers = _take(unwritten, latent, "=~", item)
    is_reversed_by_value = [each.value for each in modifiers] == [-1]
    return _modified(quoted_name(item if is_reversed_by_value else entry), modifiers)


def unsigned(entry: str) -> str:
    """Return an item without the minus that reverses it."""
    return entry[1:].lstrip() if entry.startswith(("-", "−")) else entry


def _equation(graph: nx.DiGraph, target: Name, unwritten: _Unwritten) -> str:
    """Write a target's causes with an arrow, or in lavaan's form if the text was or must be."""
    sources = graph.pred[target]
    terms = []
    for source in sources:
        terms += _terms(graph, source, target, unwritten)
    has_labels_or_products = terms != [quoted_name(source) for source in sources]
    if has_labels_or_products or graph.graph.get("dialect") == "lavaan":
        return f"{quoted_name(target)} ~ {' + '.join(terms)}"
    return f"{' + '.join(terms)} -> {quoted_name(target)}"


def _terms(graph: nx.DiGraph, source: Name, target: Name, unwritten: _Unwritten) -> list[str]:
    """Write an edge's term, and then its product with each of its moderators."""
    edge = graph.edges[source, target]
    labels = edge.get("names") or [edge.get("name")]
    modifiers = _take(unwritten, target, "~", source)
    modifiers = modifiers or tuple(Modifier(label=label) for label in labels)
    terms = [_modified(quoted_name(source), modifiers)]
    for moderator, label in edge.get("moderators", {}).items():
        modifiers = _take(unwritten, target, "~", (source, moderator)) or (Modifier(label=label),)
        terms.append(_modified(f"{quoted_name(source)}:{quoted_name(moderator)}", modifiers))
    return terms


def _modified(term: str, modifiers: Modifiers) -> str:
    """Write a term once for each kind of modifier that it has, as in 'a*x + 1*x'."""
    return " + ".join(f"{prefix}*{term}" for prefix in prefixes(modifiers)) or term


def renamed_in(expression: str, old: str, new: str) -> str:
    """Return a definition's expression with a variable under its new name."""
    name = re.escape(old)
    in_backticks = f"`{name}`"
    as_argument = rf"(?<![\w.`]){name}(?![\w.`])(?=\s*[,)])"  # A whole word before "," or ")".
    # As a function, the replacement keeps any backslash that is in the name.
    return re.sub(f"{in_backticks}|{as_argument}", lambda _: quoted_name(new), expression)
