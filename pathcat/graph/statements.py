"""What a script in lavaan's syntax says of each parameter, for a joint fit to read.

A graph keeps these as plain values, so that they can be stored:

    graph.graph["statements"]     [lhs, op, rhs, [[value, label, start], ...]] in written order
    graph.graph["constraints"]    [left, right] for each "==", as two expressions
    graph.graph["joint_only"]     what in the script only a joint fit can take, as it is written
"""

from typing import NamedTuple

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
    statements = []
    for lhs, op, rhs, modifiers in dag.graph.graph.get("statements", ()):
        name = tuple(rhs) if isinstance(rhs, list) else rhs
        statements.append(Statement(lhs, op, name, tuple(Modifier(*each) for each in modifiers)))
    return statements
