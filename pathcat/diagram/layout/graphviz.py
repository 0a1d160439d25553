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
from pathcat.diagram.style import POINTS_PER_INCH

# The sides, as points of the compass, at which an arrow enters and leaves its label.
_PORTS = {"LR": ("w", "e"), "RL": ("e", "w"), "TB": ("n", "s"), "BT": ("s", "n")}

# These constants are judgements of what reads well. Lengths are in points.
_ROOM_PER_ARROW = 12.0  # Along the side of a box, for each arrow that meets it there.
_LABEL_MARGIN = 3.0  # Kept free around a label.
# The gap between two ranks grows with the number of arrows, since more climb side by side in it.
_BASE_RANK_GAP, _RANK_GAP_PER_ARROW = 18, 0.7
_LEAST_RANK_GAP, _MOST_RANK_GAP = 30, 54  # The limits on that gap, before any widening.
_NODE_GAP_SHARE = 0.3  # The gap between neighbours in a rank, as a share of that between ranks.
_WIDENINGS = (1.0, 1.3, 1.7, 2.2, 3.0, 4.0)  # Both gaps are tried at these multiples.

# The plain curve that stands in for one of Graphviz's routes.
_MOST_OF_SIDE = 0.8  # How far from the middle of a box's side toward its corner the curve may end.
_STEEP_OFFSET = 60  # A label so far to one side takes the curve three quarters of that way.
_STRAIGHT_START = 0.3  # Its first control point lies this share of the way along the page.
_CURVE_STEPS = 24  # Segments enough for it to look smooth.
_CURVE_CLEARANCE = 4.0  # Between it and any other box or label.


def graphviz_layout(problem: Problem) -> Layout:
    """Widen the spacing until nothing clashes, or else return the layout that clashes least."""
    wanted_gap = _BASE_RANK_GAP + _RANK_GAP_PER_ARROW * len(problem.arrows)
    rank_gap = float(np.clip(wanted_gap, _LEAST_RANK_GAP, _MOST_RANK_GAP))
    node_gap = _NODE_GAP_SHARE * rank_gap
    layouts, clash_counts = [], []
    for factor in _WIDENINGS:
        layout = _layout_with_gaps(problem, node_gap * factor, rank_gap * factor)
        clashes = layout.clashes()
        if clashes == 0:
            return straightened(problem, layout)
        layouts.append(layout)
        clash_counts.append(clashes)
    return layouts[clash_counts.index(min(clash_counts))]


def _layout_with_gaps(problem: Problem, node_gap: float, rank_gap: float) -> Layout:
    box_sizes = _box_sizes(problem)
    graph = _graph(problem, box_sizes, node_gap, rank_gap)
    graph.layout("dot")
    boxes = _read_rectangles(graph, "box", box_sizes)
    labels = _read_rectangles(graph, "label", problem.label_sizes)
    lines = []
    for index, (source, target) in enumerate(problem.arrows):
        other_boxes = np.delete(boxes, [source, target], axis=0)
        obstacles = np.vstack([other_boxes, np.delete(labels, index, axis=0)])
        to_source = _read_route(graph, f"box{source}", f"label{index}")[::-1]
        to_source = _simplified(to_source, boxes[source], obstacles, problem.axis)
        to_target = _read_route(graph, f"label{index}", f"box{target}")
        to_target = _simplified(to_target, boxes[target], obstacles, problem.axis)
        line = np.vstack([to_source[::-1], to_target])
        line = geometry.trim_start(line, geometry.grown(boxes[source], GAP))
        lines.append(geometry.trim_end(line, geometry.grown(boxes[target], GAP)))
    graph.close()
    lines = fan_out(geometry.grown(boxes, GAP), lines, problem.arrows, problem.two_headed)
    return Layout(boxes, labels, lines)


def _box_sizes(problem: Problem) -> Floats:
    """Lengthen the sides at which many arrows meet, to keep their heads apart."""
    sizes = problem.box_sizes.copy()
    n_leaving = np.bincount(problem.arrows[:, 0], minlength=len(sizes))
    n_entering = np.bincount(problem.arrows[:, 1], minlength=len(sizes))
    needed = _ROOM_PER_ARROW * np.maximum(n_leaving, n_entering)
    across = 1 - problem.axis
    sizes[:, across] = np.maximum(sizes[:, across], needed)
    return sizes


def _graph(
    problem: Problem, box_sizes: Floats, node_gap: float, rank_gap: float
) -> pygraphviz.AGraph:
    """Build a graph in which each arrow is two edges: one to its label, and one from it."""
    graph = pygraphviz.AGraph(
        directed=True,
        rankdir=problem.direction,
        nodesep=node_gap / POINTS_PER_INCH,
        ranksep=rank_gap / POINTS_PER_INCH,
    )
    graph.node_attr.update(shape="box", fixedsize="true", label="")
    graph.edge_attr.update(arrowhead="none")
    padded = {"box": box_sizes + 2 * GAP, "label": problem.label_sizes + 2 * _LABEL_MARGIN}
    for kind, sizes in padded.items():
        for index, (width, height) in enumerate(sizes / POINTS_PER_INCH):
            graph.add_node(f"{kind}{index}", width=f"{width:.4f}", height=f"{height:.4f}")
    way_in, way_out = _PORTS[problem.direction]
    for index, (source, target) in enumerate(problem.arrows):
        graph.add_edge(f"box{source}", f"label{index}", headport=way_in)
        graph.add_edge(f"label{index}", f"box{target}", tailport=way_out)
    return graph


def _read_rectangles(graph: pygraphviz.AGraph, kind: str, sizes: Floats) -> Floats:
    nodes = [graph.get_node(f"{kind}{index}") for index in range(len(sizes))]
    centres = [_parse_points(node.attr["pos"]) for node in nodes]
    return np.hstack([np.reshape(centres, (-1, 2)), sizes])


def _read_route(graph: pygraphviz.AGraph, tail: str, head: str) -> Floats:
    return geometry.bezier(_parse_points(graph.get_edge(tail, head).attr["pos"]))


def _parse_points(text: str) -> Floats:
    """Read "x,y x,y ...", which Graphviz may have broken over lines."""
    points = text.replace("\\\n", "").split()
    return np.array([point.split(",") for point in points], dtype=float)


def _simplified(route: Floats, box: Floats, obstacles: Floats, axis: int) -> Floats:
    """Replace a route from a label to a box with one plain curve, if nothing is in its way.

    Graphviz runs steep routes down the middle of a gap, where they lie on top of one another.
    """
    start = route[0]
    along_page = np.eye(2)[axis]
    offset = start - box[:2]
    # Aim at the facing side, nearer the corner the more steeply the curve comes in.
    toward_corner = _MOST_OF_SIDE * np.tanh(offset / _STEEP_OFFSET)
    end = box[:2] + box[2:] / 2 * np.where(along_page, np.sign(offset), toward_corner)
    first_control = start + along_page * (end - start) * _STRAIGHT_START
    second_control = (2 * first_control + end) / 3
    curve = geometry.bezier(np.array([start, first_control, second_control, end]), _CURVE_STEPS)
    padded = geometry.grown(obstacles, _CURVE_CLEARANCE)
    if geometry.crosses(padded, geometry.segments(curve)).any():
        return route
    return curve
