"""Join boxes whose positions are given, and find each label a free spot on its own arrow."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints
from pathcat.diagram import geometry
from pathcat.diagram.layout.heads import count_touching, fan_out
from pathcat.diagram.style import LONGEST_HEAD

# These constants are judgements of what reads well. Lengths are in points.
GAP = 2.0  # Between the end of an arrow and its box.
_CLEARANCE = 4.0  # Kept free around a box or a label.
_CLASH_MARGIN = 1.0  # An arrow that comes this near to a box or a label runs through it.
_GROWTH = 1.07  # Each step in enlarging a shape: small, so that it ends little larger than it must.
_MOST_GROWTH = 12.0  # By default, a shape that is not clear at this many times its size is kept.

# A label needs the first of these gaps from other arrows, and would like the rest.
_LABEL_GAPS = (5.0, 9.0, 13.0)
_BARE_TAIL, _BARE_HEAD = 12.0, 22.0  # The lengths at an arrow's ends that its label leaves in view.
# Where a label may sit, as shares of its arrow's length, from the middle outward. They are sorted
# about a point just short of the middle, so that of each pair the one nearer the tail comes first.
_LABEL_SHARES = np.array(
    sorted(np.linspace(0.12, 0.88, 39), key=lambda share: round(abs(share - 0.496), 6))
)

# The bends that are tried, as shares of an arrow's length.
_STRAIGHT = (0.0,)
_ARC_BENDS = (0.2, -0.2, 0.3, -0.3)  # A correlated pair is always joined by a curve.
_ALL_BENDS = (0.0, 0.12, -0.12, 0.2, -0.2, 0.3, -0.3, 0.42, -0.42, 0.6, -0.6)
_ARC_STEPS = 32  # Segments enough for a long curve to look smooth.
_BEND_COST = 2  # For each unit of bend, where running beside another arrow all the way costs 1.
_PROBE_SHARES = np.linspace(0.1, 0.9, 17)  # The ends are left out, since arrows must meet there.
_ROUTE_PROBE = 36.0  # A curve would like no other arrow within a square of this size.
_STRAIGHTENING_PROBE = 10.0  # The same for a straightened arrow, which may come nearer.
_MOST_CROWDING = 0.5  # An arrow stays bent if this share of its straight way is crowded.
_STRAIGHTENING_MARGIN = 3  # Between a straightened arrow and another's label.


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be laid out. Boxes are numbered in causal order.

    `box_sizes` and `label_sizes` have a width and a height for each box and each arrow. `arrows`
    has the numbers of each arrow's source and target. `causes` has those of every edge of the
    model, drawn or not, since each puts one box before another. It `has_items` if some
    boxes are those of a measurement model.
    """

    box_sizes: Floats
    label_sizes: Floats
    arrows: Ints
    two_headed: Bools
    causes: Ints
    direction: str
    has_items: bool = False

    def earliest_stages(self) -> Ints:
        """Return how many steps along the page each box must be, to come after its causes."""
        stages = np.zeros(len(self.box_sizes), dtype=int)
        for source, target in self.causes:
            stages[target] = max(stages[target], stages[source] + 1)
        return stages

    def latest_stages(self) -> Ints:
        """Return how many steps along the page each box can be, and come before its effects."""
        steps_left = np.zeros(len(self.box_sizes), dtype=int)
        for source, target in self.causes[::-1]:
            steps_left[source] = max(steps_left[source], steps_left[target] + 1)
        return self.earliest_stages().max() - steps_left

    @property
    def axis(self) -> int:
        """The coordinate along which causes lead to effects."""
        return 0 if self.direction in ("LR", "RL") else 1


@dataclass(frozen=True, eq=False)
class Layout:
    """A rectangle for each box and label, and a line for each arrow."""

    boxes: Floats
    labels: Floats
    lines: list[Floats]

    def bounds(self) -> tuple[Floats, Floats]:
        """Return the lowest and the highest corner."""
        return geometry.bounds(np.vstack([self.boxes, self.labels]), self.lines)

    def size(self) -> Floats:
        """Return the width and the height of the whole."""
        return np.ptp(self.bounds(), axis=0)

    def moved(self, shift: Floats, arrows: list[int]) -> "Layout":
        """Return the boxes and the arrows with these indices, moved by `shift`."""
        offset = np.append(shift, [0, 0])
        lines = [self.lines[index] + shift for index in arrows]
        return Layout(self.boxes + offset, self.labels[arrows] + offset, lines)

    def reaching_ellipses(self, is_ellipse: Bools, arrows: Ints) -> "Layout":
        """Return the layout with each arrow led on to any ellipse that stands in for its box."""
        outlines = geometry.grown(self.boxes, GAP)
        lines = []
        for line, (source, target) in zip(self.lines, arrows, strict=True):
            if is_ellipse[source]:
                line = geometry.start_on_ellipse(line, outlines[source])
            if is_ellipse[target]:
                line = geometry.end_on_ellipse(line, outlines[target])
            lines.append(line)
        return Layout(self.boxes, self.labels, lines)

    def clashes(self) -> int:
        """Count the overlaps, heads that touch, and arrows through a box or another's label."""
        rectangles = np.vstack([self.labels, self.boxes])
        count = int(np.triu(geometry.overlaps(rectangles, rectangles), 1).sum())
        count += count_touching(self.lines)
        padded = geometry.grown(rectangles, _CLASH_MARGIN)
        for index, line in enumerate(self.lines):
            is_entered = geometry.crosses(padded, geometry.segments(line)).any(axis=1)
            count += int(np.delete(is_entered, index).sum())  # All but its own label.
            _, head = geometry.shaft_and_head(line, LONGEST_HEAD)
            head_outline = geometry.segments(head[[0, 1, 2, 0]])
            if geometry.crosses(self.boxes, head_outline).any():
                count += 1
        return count


class _Route(NamedTuple):
    """A way for an arrow. It is blocked if it passes too near to another box."""

    line: Floats
    is_blocked: bool
    cost: float


@dataclass(eq=False)
class _Spots:
    """The rectangles that a label could take along its arrow, and what is wrong with each.

    `faults` counts what the label would cover. `nearness` to other arrows is at most a half, so it
    only settles ties.
    """

    rectangles: Floats
    faults: Ints
    nearness: Floats

    def has_free(self) -> bool:
        return bool(self.faults.min() == 0)

    def count_free(self) -> int:
        return int(np.count_nonzero(self.faults == 0))

    def best(self) -> Floats:
        return self.rectangles[(self.faults + self.nearness).argmin()]


def join(problem: Problem, centres: Floats, may_bend: bool = False) -> tuple[Layout, bool]:
    """Lay out arrows and labels around boxes at these centres; also say whether all is clear."""
    boxes = np.hstack([centres, problem.box_sizes])
    padded = geometry.grown(boxes, _CLEARANCE)
    is_clear = not np.triu(geometry.overlaps(padded, padded), 1).any()
    edge_bends = _ALL_BENDS if may_bend else _STRAIGHT
    lines: list[Floats] = []
    for ends, is_two_headed in zip(problem.arrows, problem.two_headed, strict=True):
        route = _best_route(boxes, ends, _ARC_BENDS if is_two_headed else edge_bends, lines)
        lines.append(route.line)
        if route.is_blocked:
            is_clear = False
    lines = fan_out(geometry.grown(boxes, GAP), lines, problem.arrows, problem.two_headed)
    labels, are_labels_free = _place_labels(problem.label_sizes, padded, lines)
    layout = Layout(boxes, labels, lines)
    return layout, is_clear and are_labels_free and layout.clashes() == 0


def spread_out(
    problem: Problem, centres: Floats, may_bend: bool = False, most_growth: float = _MOST_GROWTH
) -> tuple[Layout, bool]:
    """Move the boxes apart in proportion until all is clear; also say whether that was reached."""
    factor = 1.0
    while True:
        layout, is_clear = join(problem, centres * factor, may_bend)
        if is_clear or factor * _GROWTH > most_growth:
            return layout, is_clear
        factor *= _GROWTH


def straightened(problem: Problem, layout: Layout) -> Layout:
    """Make each bent arrow straight, if it and its label then have a clear way."""
    boxes = layout.boxes
    labels = layout.labels.copy()
    lines = list(layout.lines)
    for index in np.flatnonzero(~problem.two_headed).tolist():
        route = _best_route(boxes, problem.arrows[index], _STRAIGHT, [])
        if route.is_blocked:
            continue
        other_labels = np.delete(labels, index, axis=0)
        padded_labels = geometry.grown(other_labels, _STRAIGHTENING_MARGIN)
        if geometry.crosses(padded_labels, geometry.segments(route.line)).any():
            continue
        other_lines = lines[:index] + lines[index + 1 :]
        obstacles = geometry.grown(np.vstack([boxes, other_labels]), _CLEARANCE)
        spots = _label_spots(labels[index, 2:], obstacles, route.line, other_lines)
        if not spots.has_free():
            continue
        if _crowding(route.line, other_lines, _STRAIGHTENING_PROBE) < _MOST_CROWDING:
            labels[index] = spots.best()
            lines[index] = route.line

    lines = fan_out(geometry.grown(boxes, GAP), lines, problem.arrows, problem.two_headed)
    # A straight line moves along its whole length with its tip, so its label must follow.
    for index, line in enumerate(lines):
        if len(line) == 2:
            labels[index, :2] = _projected(labels[index, :2], line)
    straighter = Layout(boxes, labels, lines)
    return straighter if straighter.clashes() <= layout.clashes() else layout


def _projected(point: Floats, line: Floats) -> Floats:
    """Return the orthogonal projection of a point on a straight line."""
    start, end = line
    step = end - start
    return start + step * ((point - start) @ step) / (step @ step)


def _best_route(
    boxes: Floats, ends: Ints, bends: tuple[float, ...], earlier_lines: list[Floats]
) -> _Route:
    """Go straight if no box is in the way, or else take a gentle arc that crosses few arrows."""
    other_boxes = geometry.grown(np.delete(boxes, ends, axis=0), 2 * _CLEARANCE)
    source, target = ends
    start, end = boxes[ends, :2]
    routes = []
    for bend in bends:
        line = np.array([start, end]) if bend == 0 else geometry.arc(start, end, bend, _ARC_STEPS)
        line = geometry.trim_start(line, geometry.grown(boxes[source], GAP))
        line = geometry.trim_end(line, geometry.grown(boxes[target], GAP))
        is_blocked = bool(geometry.crosses(other_boxes, geometry.segments(line)).any())
        if bend == 0 and (not is_blocked or len(bends) == 1):
            return _Route(line, is_blocked, cost=0.0)
        cost = _crowding(line, earlier_lines, _ROUTE_PROBE) + _BEND_COST * abs(bend)
        routes.append(_Route(line, is_blocked, cost))
    return min(routes, key=lambda route: (route.is_blocked, route.cost))


def _crowding(line: Floats, other_lines: list[Floats], probe_size: float) -> float:
    """Return the share of a line, apart from its ends, that runs close to others."""
    if not other_lines:
        return 0.0
    return geometry.crowding(line, geometry.all_segments(other_lines), _PROBE_SHARES, probe_size)


def _label_spots(
    size: Floats, obstacles: Floats, line: Floats, other_lines: list[Floats]
) -> _Spots:
    """Rate each place for a label of this size along its line."""
    length = geometry.length(line)
    rectangles = geometry.rectangles_along(line, _LABEL_SHARES * length, size)
    pieces = geometry.all_segments(other_lines)
    is_within_gap = [
        geometry.crosses(geometry.grown(rectangles, gap), pieces).any(axis=1) for gap in _LABEL_GAPS
    ]
    bare_stretches = np.array([[0, _BARE_TAIL], [length - _BARE_HEAD, length]])
    bare_ends = geometry.points_along(line, bare_stretches)
    faults = (
        geometry.overlaps(rectangles, obstacles).sum(axis=1)
        + geometry.crosses(rectangles, bare_ends).sum(axis=1)
        + is_within_gap[0]
    )
    return _Spots(rectangles, faults, nearness=np.mean(is_within_gap, axis=0) / 2)


def _place_labels(sizes: Floats, boxes: Floats, lines: list[Floats]) -> tuple[Floats, bool]:
    """Put each label as near its arrow's middle as it can be, the most hemmed-in first.

    Return their rectangles, and whether each found a free spot.
    """
    spots = [
        _label_spots(sizes[index], boxes, line, lines[:index] + lines[index + 1 :])
        for index, line in enumerate(lines)
    ]
    labels = np.zeros((len(lines), 4))
    waiting = list(range(len(lines)))
    are_free = True
    while waiting:
        chosen = min(waiting, key=lambda index: spots[index].count_free())
        waiting.remove(chosen)
        labels[chosen] = spots[chosen].best()
        if not spots[chosen].has_free():
            are_free = False
        # A taller label keeps the others further off, and covering it counts as two faults.
        taken = geometry.grown(labels[chosen : chosen + 1], _CLEARANCE + sizes[chosen, 1] / 4)
        for other in waiting:
            spots[other].faults += 2 * geometry.overlaps(spots[other].rectangles, taken)[:, 0]
    return labels, are_free
