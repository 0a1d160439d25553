"""Factor models, as textbooks draw them: the items in one column, and their factors in the next.

Correlations are arcs on the outer side of their column, and the wider ones enclose the narrower.
"""

import itertools

import numpy as np

from pathcat.basics.arrays import Floats, Ints
from pathcat.diagram import geometry
from pathcat.diagram.layout.placement import GAP, Layout, Problem

# These constants are judgements of what reads well. Lengths are in points.
_ITEM_GAPS = (5, 16, 30, 44)  # Between two items. Each is tried in turn, until nothing clashes.
_FACTOR_GAP = 44  # The least between two boxes of another column.
_BARE_ARROW = 95  # Between two columns, beside the widest label.
_FACTOR_SIZE = (56, 40)  # A box with arcs is at least so large, to keep their heads apart.
_ROOM_PER_ARC = 12  # Along its side, if that is more.
_FIRST_BULGE, _BULGE_STEP = 8, 20  # Beside half a label for the first arc, and one for each next.
_USED_SIDE = 0.9  # The share of a side along which arrows are spread.
_ARC_STEPS = 40  # Segments enough for an arc to look smooth.
_ON_ARROW = (0.72, 0.62, 0.52, 0.42, 0.32, 0.8, 0.22)  # Where a label may sit, the best first.
_ON_ARC = (0.5, 0.45, 0.55, 0.4, 0.6, 0.35, 0.65, 0.3, 0.7, 0.25, 0.75)
_LABEL_MARGIN = 2.5  # Kept free around a label.


def column_layout(problem: Problem) -> Layout | None:
    """Lay out from left to right, or return None unless every arrow can join neighbours clearly."""
    stages = problem.latest_stages()
    steps = stages[problem.arrows[:, 1]] - stages[problem.arrows[:, 0]]
    if (steps != np.where(problem.two_headed, 0, 1)).any():
        return None
    for gap in _ITEM_GAPS:
        boxes = _boxes(problem, stages, gap)
        lines = _lines(problem, stages, boxes)
        layout = Layout(boxes, _labels(problem, boxes, lines), lines)
        if layout.clashes() == 0:
            return layout
    return None


def _boxes(problem: Problem, stages: Ints, item_gap: float) -> Floats:
    """Stack the items in their order, and set each other box level with what it points at."""
    sizes = problem.box_sizes.copy()
    last = stages.max()
    n_arcs = np.bincount(problem.arrows[problem.two_headed].ravel(), minlength=len(sizes))
    is_crowded = (n_arcs > 0) & (stages < last)
    sizes[is_crowded] = np.maximum(sizes[is_crowded], _FACTOR_SIZE)
    sizes[is_crowded, 1] = np.maximum(sizes[is_crowded, 1], _ROOM_PER_ARC * n_arcs[is_crowded])
    sizes[stages == last, 0] = sizes[stages == last, 0].max()
    step = sizes[:, 0].max() + problem.label_sizes[~problem.two_headed, 0].max() + _BARE_ARROW

    depths = np.zeros(len(sizes))  # From the top.
    for stage in range(last, -1, -1):
        members = np.flatnonzero(stages == stage)
        gap = item_gap
        if stage < last:
            gap = _FACTOR_GAP
            for box in members:
                depths[box] = depths[problem.causes[problem.causes[:, 0] == box, 1]].mean()
            members = members[np.argsort(depths[members], kind="stable")]
        wanted = depths[members].mean()
        for above, box in itertools.pairwise(members):
            least = depths[above] + (sizes[above, 1] + sizes[box, 1]) / 2 + gap
            depths[box] = max(depths[box], least)
        depths[members] += wanted - depths[members].mean()
    return np.column_stack([stages * step, -depths, sizes])


def _lines(problem: Problem, stages: Ints, boxes: Floats) -> list[Floats]:
    outlines = geometry.grown(boxes, GAP)
    lines = []
    for index, (source, target) in enumerate(problem.arrows):
        if problem.two_headed[index]:
            lines.append(_arc(problem, stages, outlines, index))
        else:
            line = np.array([boxes[source, :2], _port(problem, stages, outlines, index, target)])
            lines.append(geometry.trim_start(line, outlines[source]))
    return lines


def _port(problem: Problem, stages: Ints, boxes: Floats, index: int, box: int) -> Floats:
    """Return where an arrow meets a box: on its left side, but for an item's arc on its right.

    The arrows that share a side are spread along it, in an order in which they need not cross.
    """
    is_item = stages[box] == stages.max()
    is_on_right = is_item and problem.two_headed[index]
    places = {}  # They sort from the top.
    for other, (source, target) in enumerate(problem.arrows):
        is_arc = problem.two_headed[other]
        if is_arc and box in (source, target) and is_on_right == is_item:
            rise = boxes[source + target - box, 1] - boxes[box, 1]
            places[other] = (-np.sign(rise), rise)
        elif not is_arc and box == target and not is_on_right:
            places[other] = (0, -boxes[source, 1])
    n_above = sum(place < places[index] for place in places.values())
    x, y, width, height = boxes[box]
    share = 0.5 - (n_above + 0.5) / len(places)
    return np.array(
        [x + width / 2 if is_on_right else x - width / 2, y + _USED_SIDE * height * share]
    )


def _arc(problem: Problem, stages: Ints, boxes: Floats, index: int) -> Floats:
    """Return a curve that leaves and enters level, and bulges more the more boxes it passes."""
    ends = problem.arrows[index]
    start, end = (_port(problem, stages, boxes, index, box) for box in ends)
    stage = stages[ends[0]]
    heights = boxes[stages == stage, 1]
    low, high = sorted(boxes[ends, 1])
    n_passed = ((heights > low) & (heights < high)).sum()
    side = -1
    if stage == stages.max():
        side = 1
        n_passed = min(n_passed, 1)
    is_in_column = problem.two_headed & (stages[problem.arrows[:, 0]] == stage)
    label_width = problem.label_sizes[is_in_column, 0].max()
    bulge = _FIRST_BULGE + label_width / 2 + n_passed * (label_width / 2 + _BULGE_STEP)
    reach = np.array([side * bulge / 0.75, 0])  # A cubic goes 3/4 of the way to its control points.
    return geometry.bezier(np.array([start, start + reach, end + reach, end]), _ARC_STEPS)


def _labels(problem: Problem, boxes: Floats, lines: list[Floats]) -> Floats:
    """Put each label at the first place on its line that is clear of all else."""
    labels = np.zeros((0, 4))
    for index, line in enumerate(lines):
        lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
        at = lengths[-1] * np.array(_ON_ARC if problem.two_headed[index] else _ON_ARROW)
        centres = np.column_stack([np.interp(at, lengths, values) for values in line.T])
        places = np.hstack([centres, np.tile(problem.label_sizes[index], (len(at), 1))])
        padded = geometry.grown(places, _LABEL_MARGIN)
        faults = geometry.overlaps(padded, np.vstack([boxes, labels])).sum(axis=1)
        for other in (*lines[:index], *lines[index + 1 :]):
            faults += geometry.crosses(padded, geometry.segments(other)).any(axis=1)
        labels = np.vstack([labels, places[faults.argmin()]])
    return labels
