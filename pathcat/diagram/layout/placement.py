"""Join boxes whose positions are given, and find each label a free spot on its own arrow."""

from dataclasses import dataclass

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints
from pathcat.diagram import geometry
from pathcat.diagram.layout.heads import fan_out, touching
from pathcat.diagram.style import LONGEST_HEAD

GAP = 2.0
_CLEARANCE = 4.0
_GAPS = (5.0, 9.0, 13.0)  # A label needs the first from other arrows, and would like the rest.
_BARE_TAIL, _BARE_HEAD = 12.0, 22.0
_SPOTS = np.array(sorted(np.linspace(0.12, 0.88, 39), key=lambda t: round(abs(t - 0.496), 6)))
_BENDS = (0.0, 0.12, -0.12, 0.2, -0.2, 0.3, -0.3, 0.42, -0.42, 0.6, -0.6)


@dataclass(frozen=True, eq=False)
class Problem:
    """The size of each box and label, and each arrow's boxes by number, in causal order.

    `causes` has every edge of the model, drawn or not, since each puts one box before another.
    """

    boxes: Floats
    labels: Floats
    arrows: Ints
    two_headed: Bools
    causes: Ints
    direction: str

    def stages(self) -> tuple[Ints, Ints]:
        """How many steps along the page each box must be at least, and can be at most."""
        early, late = np.zeros((2, len(self.boxes)), dtype=int)
        for source, target in self.causes:
            early[target] = max(early[target], early[source] + 1)
        for source, target in self.causes[::-1]:
            late[source] = min(late[source], late[target] - 1)
        return early, late + early.max()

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
        """The lowest and highest corner."""
        return geometry.bounds(np.vstack([self.boxes, self.labels]), self.lines)

    def moved(self, shift: Floats, arrows: list[int]) -> "Layout":
        """The boxes and some of the arrows, in another place."""
        offset, lines = np.append(shift, [0, 0]), [self.lines[at] + shift for at in arrows]
        return Layout(self.boxes + offset, self.labels[arrows] + offset, lines)

    def reaching(self, is_ellipse: Bools, arrows: Ints) -> "Layout":
        """The same, with each arrow led on to any ellipse that stands in place of its box."""
        lines, roomy = [], geometry.grown(self.boxes, GAP)
        for line, ends in zip(self.lines, arrows, strict=True):
            for end in ends:
                line = line[::-1]
                line = geometry.onto_ellipse(line, roomy[end]) if is_ellipse[end] else line
            lines.append(line)
        return Layout(self.boxes, self.labels, lines)

    def clashes(self) -> int:
        """Count the overlaps, heads that touch, and arrows through a box or another's label."""
        rectangles = np.vstack([self.labels, self.boxes])
        count = int(np.triu(geometry.overlaps(rectangles, rectangles), 1).sum())
        count += touching(self.lines)
        padded = geometry.grown(rectangles, 1.0)
        for number, line in enumerate(self.lines):
            entered = geometry.crosses(padded, geometry.segments(line)).any(axis=1)
            count += int(np.delete(entered, number).sum())
            head = geometry.arrow(line, LONGEST_HEAD)[1]
            count += int(geometry.crosses(self.boxes, geometry.segments(head[[0, 1, 2, 0]])).any())
        return count


def join(problem: Problem, centres: Floats, bend: bool = False) -> tuple[Layout, bool]:
    """Lay out arrows and labels around boxes at these centres; also say whether all is clear."""
    boxes = np.hstack([centres, problem.boxes])
    roomy = geometry.grown(boxes, _CLEARANCE)
    clear = not np.triu(geometry.overlaps(roomy, roomy), 1).any()
    lines: list[Floats] = []
    for ends, is_arc in zip(problem.arrows, problem.two_headed, strict=True):
        bends = _BENDS[3:7] if is_arc else _BENDS if bend else _BENDS[:1]
        line, free = _route(boxes, ends, bends, lines)
        lines.append(line)
        clear &= free
    lines = fan_out(geometry.grown(boxes, GAP), lines, problem.arrows, problem.two_headed)
    labels, placed = _place_labels(problem.labels, roomy, lines)
    layout = Layout(boxes, labels, lines)
    return layout, clear and placed and not layout.clashes()


def straightened(problem: Problem, layout: Layout) -> Layout:
    """Make each bent arrow straight, if it and its label then have a clear way."""
    labels, lines, boxes = layout.labels.copy(), list(layout.lines), layout.boxes
    for at in np.flatnonzero(~problem.two_headed).tolist():
        line, free = _route(boxes, problem.arrows[at], _BENDS[:1], [])
        others, rest = np.delete(labels, at, axis=0), lines[:at] + lines[at + 1 :]
        if not free or geometry.crosses(geometry.grown(others, 3), geometry.segments(line)).any():
            continue
        obstacles = geometry.grown(np.vstack([boxes, others]), _CLEARANCE)
        spots, faults, nearness = _spots(labels[at, 2:], obstacles, line, rest)
        if not faults.min() and _crowding(line, rest, 10) < 0.5:
            labels[at], lines[at] = spots[(faults + nearness).argmin()], line
    lines = fan_out(geometry.grown(boxes, GAP), lines, problem.arrows, problem.two_headed)
    for at, line in enumerate(lines):  # A straight line moves along its whole length with its tip.
        if len(line) == 2:
            start, step = line[0], line[1] - line[0]
            labels[at, :2] = start + step * ((labels[at, :2] - start) @ step) / (step @ step)
    found = Layout(boxes, labels, lines)
    return found if found.clashes() <= layout.clashes() else layout


def _route(
    boxes: Floats, ends: Ints, bends: tuple[float, ...], earlier: list[Floats]
) -> tuple[Floats, bool]:
    """Go straight if no box is in the way, or else take a gentle arc that crosses few arrows."""
    others = geometry.grown(np.delete(boxes, ends, axis=0), 2 * _CLEARANCE)
    start, end = boxes[ends, :2]
    found: list[tuple[bool, float, int, Floats]] = []
    for bend in bends:
        line = geometry.arc(start, end, bend, 32) if bend else np.array([start, end])
        line = geometry.leave(line, geometry.grown(boxes[ends[0]], GAP))
        line = geometry.leave(line[::-1], geometry.grown(boxes[ends[1]], GAP))[::-1]
        blocked = bool(geometry.crosses(others, geometry.segments(line)).any())
        if not bend and (not blocked or len(bends) == 1):
            return line, not blocked
        found.append((blocked, _crowding(line, earlier) + 2 * abs(bend), len(found), line))
    blocked, _, _, line = min(found)
    return line, not blocked


def _crowding(line: Floats, earlier: list[Floats], within: float = 36.0) -> float:
    """The share of a line that runs close to earlier ones."""
    if not earlier:
        return 0.0
    points = geometry.along(line, np.linspace(0.1, 0.9, 17) * geometry.distances(line)[-1])
    probes = np.hstack([points, np.full(points.shape, within)])
    pieces = np.vstack([geometry.segments(other) for other in earlier])
    return float(geometry.crosses(probes, pieces).any(axis=1).mean())


def _spots(
    size: Floats, boxes: Floats, line: Floats, others: list[Floats]
) -> tuple[Floats, Ints, Floats]:
    """The places for a label along its line, each with its faults and its nearness to others."""
    length = geometry.distances(line)[-1]
    centres = geometry.along(line, _SPOTS * length)
    spots = np.hstack([centres, np.broadcast_to(size, centres.shape)])
    pieces = np.vstack([np.zeros((0, 2, 2)), *map(geometry.segments, others)])
    near = [geometry.crosses(geometry.grown(spots, gap), pieces).any(axis=1) for gap in _GAPS]
    tips = geometry.along(line, np.array([[0, _BARE_TAIL], [length - _BARE_HEAD, length]]))
    faults = geometry.overlaps(spots, boxes).sum(axis=1) + geometry.crosses(spots, tips).sum(axis=1)
    return spots, faults + near[0], np.mean(near, axis=0) / 2


def _place_labels(sizes: Floats, boxes: Floats, lines: list[Floats]) -> tuple[Floats, bool]:
    """Put each label as near its arrow's middle as it can be, the most hemmed-in first."""
    found = [
        _spots(sizes[at], boxes, line, lines[:at] + lines[at + 1 :])
        for at, line in enumerate(lines)
    ]
    spots, faults, nearness = map(list, zip(*found, strict=True))
    labels, waiting, clear = np.zeros((len(lines), 4)), list(range(len(lines))), True
    while waiting:
        number = min(waiting, key=lambda at: np.count_nonzero(faults[at] == 0))
        waiting.remove(number)
        labels[number] = spots[number][(faults[number] + nearness[number]).argmin()]
        clear &= not faults[number].min()
        taken = geometry.grown(labels[number : number + 1], _CLEARANCE + sizes[number, 1] / 4)
        for other in waiting:
            faults[other] += 2 * geometry.overlaps(spots[other], taken)[:, 0]
    return labels, clear


def spread_out(
    problem: Problem, shape: Floats, bend: bool = False, most: float = 12.0
) -> tuple[Layout, bool]:
    """Enlarge a shape, up to `most` times its starting size, until everything is clear."""
    factor, step = 1.0, 1.07
    while True:
        layout, clear = join(problem, shape * factor, bend)
        if clear or factor * step > most:
            return layout, clear
        factor *= step
