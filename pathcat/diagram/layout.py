"""Choose how a diagram is laid out."""

from collections.abc import Mapping, Sequence

import numpy as np

from pathcat.arrays import Floats, Name
from pathcat.diagram.graphviz_layout import graphviz_layout
from pathcat.diagram.placement import Layout, Problem, spread_out
from pathcat.diagram.textbook_layout import MOST_BOXES, textbook_layout
from pathcat.errors import LimitError, PathcatError, listing, warn
from pathcat.graph import Dag

MOST_DRAWN_EDGES = 200


def lay_out(problem: Problem, positions: Floats | None) -> Layout:
    """Place the boxes, unless the user has, and then the arrows and labels."""
    if len(problem.arrows) > MOST_DRAWN_EDGES:
        raise LimitError(
            f"The model has {len(problem.arrows):,} edges, and at most {MOST_DRAWN_EDGES} are "
            "drawn. Prune it first, or use the tables."
        )
    if not len(problem.arrows):  # Pruning can leave none.
        return graphviz_layout(problem)[0]
    if positions is not None:
        steps = np.diff(positions[problem.arrows], axis=1)[:, 0]
        smallest = problem.boxes.max(axis=0) + problem.labels.max(axis=0) + 30
        scale = np.median(1 / (np.abs(steps) / smallest).max(axis=1))
        layout, clear = spread_out(problem, positions * scale, bend=True)
    elif len(problem.boxes) <= MOST_BOXES and (straight := textbook_layout(problem)):
        layout, clear = straight, True
    else:
        layout, clear = graphviz_layout(problem)
    if not clear and layout.clashes():
        remedy = "Move the boxes apart, or leave out pos" if positions is not None else "Try pos="
        warn(f"Some labels or arrows of the diagram overlap. {remedy}, or draw fewer measures.")
    return layout


def hand_positions(dag: Dag, pos: Mapping[Name, Sequence[float]] | None) -> Floats | None:
    """The user's positions, from `pos` and then from the nodes, or None if there are none."""
    if pos and not any(name in pos for name in dag.variables):
        dag.check_variable(next(iter(pos)))
    given = {name: at for name, at in dag.graph.nodes(data="pos") if at is not None} | {
        **(pos or {})
    }
    if not given:
        return None
    if unplaced := [name for name in dag.variables if name not in given]:
        raise PathcatError(
            f"Some variables have a pos, but {listing(unplaced)} has none. Place all or none."
        )
    points: dict[tuple[float, ...], Name] = {}
    for name in dag.variables:
        try:
            x, y = map(float, given[name])
        except (TypeError, ValueError):
            x = y = np.nan
        if not np.isfinite([x, y]).all():
            raise PathcatError(f"The pos of {name!r} is {given[name]!r}. Give two numbers: (x, y).")
        if (x, y) in points:
            raise PathcatError(
                f"{points[x, y]!r} and {name!r} have the same pos. Move one of them."
            )
        points[x, y] = name
    return np.array(list(points))
