"""Models too large for a page: Graphviz ranks the boxes and routes the arrows.

Each label is a node on its arrow, so that other arrows are routed around it. Graphviz sees only
numbered, empty rectangles: no name can upset it, and it needs no font.
"""

import numpy as np
import pygraphviz

from pathcat.basics.arrays import Floats
from pathcat.diagram import geometry
from pathcat.diagram.layout.heads import fan_out
from pathcat.diagram.layout.placement import GAP, Layout, Problem, straightened

_PORTS = {"LR": ("w", "e"), "RL": ("e", "w"), "TB": ("n", "s"), "BT": ("s", "n")}
_ROOM_PER_ARROW = 12.0
_LABEL_MARGIN = 3.0
_WIDENINGS = (1.0, 1.3, 1.7, 2.2, 3.0, 4.0)


def graphviz_layout(problem: Problem) -> Layout:
    """Widen the spacing until nothing clashes."""
    tried: list[tuple[int, int, Layout]] = []
    # The more arrows there are, the more of them climb side by side between two ranks.
    onward = float(np.clip(18 + 0.7 * len(problem.arrows), 30, 54))
    for factor in _WIDENINGS:
        layout = _run(problem, 0.3 * onward * factor, onward * factor)
        if not (clashes := layout.clashes()):
            return straightened(problem, layout)
        tried.append((clashes, len(tried), layout))
    return min(tried)[-1]


def _box_sizes(problem: Problem) -> Floats:
    """Lengthen the sides at which many arrows meet, to keep their heads apart."""
    sizes, side = problem.boxes.copy(), 1 - problem.axis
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
    padded = {"box": sizes + 2 * GAP, "label": problem.labels + 2 * _LABEL_MARGIN}
    for kind, rectangles in padded.items():
        for number, (width, height) in enumerate(rectangles / 72):
            graph.add_node(f"{kind}{number}", width=f"{width:.4f}", height=f"{height:.4f}")
    entry, way_out = _PORTS[problem.direction]
    halves = [
        ((f"box{source}", f"label{number}"), (f"label{number}", f"box{target}"))
        for number, (source, target) in enumerate(problem.arrows)
    ]
    for to_label, from_label in halves:
        graph.add_edge(*to_label, headport=entry)
        graph.add_edge(*from_label, tailport=way_out)
    graph.layout("dot")

    def placed(kind: str, sizes: Floats) -> Floats:
        centres = [_points(graph.get_node(f"{kind}{at}").attr["pos"]) for at in range(len(sizes))]
        return np.hstack([np.reshape(centres, (-1, 2)), sizes])

    boxes, labels = placed("box", sizes), placed("label", problem.labels)
    lines = []
    for number, (ends, pair) in enumerate(zip(problem.arrows, halves, strict=True)):
        first, second = (
            geometry.bezier(_points(graph.get_edge(*half).attr["pos"])) for half in pair
        )
        obstacles = np.vstack([np.delete(boxes, ends, axis=0), np.delete(labels, number, axis=0)])
        first = _simplified(first[::-1], boxes[ends[0]], obstacles, problem.axis)[::-1]
        line = np.vstack([first, _simplified(second, boxes[ends[1]], obstacles, problem.axis)])
        line = geometry.leave(line, geometry.grown(boxes[ends[0]], GAP))
        lines.append(geometry.leave(line[::-1], geometry.grown(boxes[ends[1]], GAP))[::-1])
    graph.close()
    lines = fan_out(geometry.grown(boxes, GAP), lines, problem.arrows, problem.two_headed)
    return Layout(boxes, labels, lines)


def _simplified(route: Floats, box: Floats, obstacles: Floats, axis: int) -> Floats:
    """Replace a route from a label to a box with one plain curve, if nothing is in its way.

    Graphviz runs steep routes down the middle of a gap, where they lie on top of one another.
    """
    start, along = route[0], np.eye(2)[axis]
    toward = start - box[:2]
    # Aim at the facing side, nearer the corner the more steeply the curve comes in.
    end = box[:2] + box[2:] / 2 * np.where(along, np.sign(toward), 0.8 * np.tanh(toward / 60))
    bend = start + along * (end - start) * 0.3
    curve = geometry.bezier(np.array([start, bend, (2 * bend + end) / 3, end]), 24)
    is_blocked = geometry.crosses(geometry.grown(obstacles, 4.0), geometry.segments(curve)).any()
    return route if is_blocked else curve


def _points(text: str) -> Floats:
    return np.array([point.split(",") for point in text.replace("\\\n", "").split()], dtype=float)
