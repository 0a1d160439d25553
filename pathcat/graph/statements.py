"""What a script in lavaan's syntax says of each parameter, for a joint fit to read.

A graph keeps these as plain values, so that they can be stored:

    graph.graph["statements"]     [lhs, op, rhs, [[value, label, start], ...]] in written order
    graph.graph["constraints"]    [left, right] for each "==", as two expressions
    graph.graph["joint_only"]     what in the script only a joint fit can take, as it is written
"""

from collections.abc import Iterable
from typing import NamedTuple

import networkx as nx

from pathcat.basics.arrays import Name
from pathcat.graph.dag import Dag


class Modifier(NamedTuple):
    """What stands before "*" for one group. A `value` fixes the parameter, and NaN frees it."""

    value: float | None = None
    label: str | None = None
    start: float | None = None


class Statement(NamedTuple):
    """One parameter, with no `modifiers`, one for all groups, or one for each group.

    `op` is "=~", "~", "~~", "~1" (whose `rhs` is ""), "|" (whose `rhs` is "t1", "t2", ...) or
    "~*~". The `rhs` of "=~" is the item without any minus, and may be a pattern. That of "~" is a
    pair of names if it is a product.
    """

    lhs: Name
    op: str
    rhs: Name
    modifiers: tuple[Modifier, ...] = ()


def statements_of(dag: Dag) -> list[Statement]:
    """Return what the model's text said. A model that was not written so has none."""
    return statements_in(dag.graph)


def statements_in(graph: nx.DiGraph) -> list[Statement]:
    """Return the statements of a graph that is not yet a `Dag`."""
    statements = []
    for lhs, op, rhs, modifiers in graph.graph.get("statements", ()):
        name = tuple(rhs) if isinstance(rhs, list) else rhs
        statements.append(Statement(lhs, op, name, tuple(Modifier(*each) for each in modifiers)))
    return statements


def store_statements(graph: nx.DiGraph, statements: Iterable[Statement]) -> None:
    """Make these the graph's statements."""
    graph.graph["statements"] = [
        [lhs, op, list(rhs) if isinstance(rhs, tuple) else rhs, [list(each) for each in modifiers]]
        for lhs, op, rhs, modifiers in statements
    ]


def labels_of(statements: Iterable[Statement]) -> list[str]:
    """Return every label in written order, as often as it is used."""
    return [each.label for statement in statements for each in statement.modifiers if each.label]


def add_joint_only(graph: nx.DiGraph, written: str) -> None:
    """Record, once, something that only a joint fit can take."""
    earlier = graph.graph.get("joint_only", [])
    if written not in earlier:
        graph.graph["joint_only"] = [*earlier, written]  # The user's graph may share the old list.
