"""Larger models: Graphviz ranks the boxes and routes the arrows.

Each label is a node on its arrow, so that other arrows are routed around it. Graphviz sees only
numbered, empty rectangles: no name can upset it, and it needs no font.
"""

import numpy as np
import pygraphviz

from pathcat.arrays import Floats
from pathcat.diagram import geometry
from pathcat.diagram.heads import fan_out
from pathcat.diagram.placement import GAP, Layout, Problem

_PORTS = {"LR": ("w", "e"), "RL": ("e", "w"), "TB": ("n", "s"), "BT": ("s", "n")}
_ROOM_PER_ARROW = 9.0
_LABEL_MARGIN = 3.0
_SPACINGS = ((10, 26), (14, 34), (18, 44), (24, 56), (32, 72), (44, 96))


def graphviz_layout(problem: Problem) -> tuple[Layout, bool]:
    """Widen the spacing until nothing clashes; also say whether that was reached."""
    tried: list[tuple[int, int, Layout]] = []
    for across, onward in _SPACINGS:
        layout = _run(problem, across, onward)
        if not (clashes := layout.clashes()):
            return layout, True
        tried.append((clashes, len(tried), layout))
    return min(tried)[-1], False


def _box_sizes(problem: Problem) -> Floats:
    """Lengthen the sides at which many arrows meet, to keep their heads apart."""
    sizes, side = problem.boxes.copy(), 1 if problem.direction in ("LR", "RL") else 0
    meeting = np.max([np.bincount(end, minlength=len(sizes)) for end in problem.arrows.T], axis=0)
    sizes[:, side] = np.maximum(sizes[:, side], _ROOM_PER_ARROW * meeting)
    return sizes


def _run(problem: Problem, across: float, onward: float) -> Layout:
    graph = pygraphviz.AGraph(
        directed=True, rankdir=problem.direction, nodesep=across / 72, ranksep=onward / 72
    )
    graph.node_attr.update(shape="box", fixedsize="true", label="")
    graph.edge_attr.update(arrowhead="none")
    sizes = _box_sizes(problem)
    for kind, rectangles in (
        ("box", sizes + 2 * GAP),
        ("label", problem.labels + 2 * _LABEL_MARGIN),
    ):
        for number, (width, height) in enumerate(rectangles / 72):
            graph.add_node(f"{kind}{number}", width=f"{width:.4f}", height=f"{height:.4f}")
    entry, way_out = _PORTS[problem.direction]
    halves = [
        ((f"box{source}", f"label{number}"), (f"label{number}", f"box{target}"))
        for number, (source, target) in enumerate(problem.arrows)
    ]
    for first, second in halves:
        graph.add_edge(*first, headport=entry)
        graph.add_edge(*second, tailport=way_out)
    graph.layout("dot")

    def placed(kind: str, sizes: Floats) -> Floats:
        centres = [_points(graph.get_node(f"{kind}{at}").attr["pos"]) for at in range(len(sizes))]
        return np.hstack([np.reshape(centres, (-1, 2)), sizes])

    boxes, labels = placed("box", sizes), placed("label", problem.labels)
    lines = []
    for ends, pair in zip(problem.arrows, halves, strict=True):
        line = np.vstack([geometry.bezier(_points(graph.get_edge(*h).attr["pos"])) for h in pair])
        line = geometry.leave(line, geometry.grown(boxes[ends[0]], GAP))
        lines.append(geometry.leave(line[::-1], geometry.grown(boxes[ends[1]], GAP))[::-1])
    graph.close()
    return Layout(boxes, labels, fan_out(geometry.grown(boxes, GAP), lines, problem.arrows[:, 1]))


def _points(text: str) -> Floats:
    return np.array([point.split(",") for point in text.replace("\\\n", "").split()], dtype=float)
