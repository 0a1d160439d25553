"""Join boxes whose positions are given, and find each label a free spot on its own arrow."""

from dataclasses import dataclass

import numpy as np

from pathcat.arrays import Floats, Ints
from pathcat.diagram import geometry
from pathcat.diagram.heads import fan_out

GAP = 2.0
_CLEARANCE = 4.0
_GAPS = (5.0, 9.0, 13.0)  # A label needs the first from other arrows, and would like the rest.
_BARE_TAIL, _BARE_HEAD = 12.0, 22.0
_SPOTS = np.array(sorted(np.linspace(0.12, 0.88, 39), key=lambda t: round(abs(t - 0.496), 6)))
_BENDS = (0.0, 0.12, -0.12, 0.2, -0.2, 0.3, -0.3, 0.42, -0.42, 0.6, -0.6)


@dataclass(frozen=True, eq=False)
class Problem:
    """The size of each box and label, and each arrow's boxes by number, in causal order."""

    boxes: Floats
    labels: Floats
    arrows: Ints
    direction: str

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

    def clashes(self) -> int:
        """Count the overlaps, and the arrows through a box or through another arrow's label."""
        rectangles = np.vstack([self.labels, self.boxes])
        count = int(np.triu(geometry.overlaps(rectangles, rectangles), 1).sum())
        padded = geometry.grown(rectangles, 1.0)
        for number, line in enumerate(self.lines):
            entered = geometry.crosses(padded, geometry.segments(line)).any(axis=1)
            count += int(np.delete(entered, number).sum())
        return count


def join(problem: Problem, centres: Floats, bend: bool = False) -> tuple[Layout, bool]:
    """Lay out arrows and labels around boxes at these centres; also say whether all is clear."""
    boxes = np.hstack([centres, problem.boxes])
    roomy = geometry.grown(boxes, _CLEARANCE)
    clear = not np.triu(geometry.overlaps(roomy, roomy), 1).any()
    lines: list[Floats] = []
    for ends in problem.arrows:
        line, free = _route(boxes, ends, _BENDS if bend else _BENDS[:1], lines)
        lines.append(line)
        clear &= free
    lines = fan_out(geometry.grown(boxes, GAP), lines, problem.arrows[:, 1])
    labels, placed = _place_labels(problem.labels, roomy, lines)
    return Layout(boxes, labels, lines), clear and placed


def _route(
    boxes: Floats, ends: Ints, bends: tuple[float, ...], earlier: list[Floats]
) -> tuple[Floats, bool]:
    """Go straight if no box is in the way, or else take a gentle arc that crosses few arrows."""
    others = geometry.grown(np.delete(boxes, ends, axis=0), 2 * _CLEARANCE)
    start, end = boxes[ends, :2]
    normal = np.array([start[1] - end[1], end[0] - start[0]])
    found: list[tuple[bool, float, int, Floats]] = []
    for bend in bends:
        line = np.array([start, end])
        if bend:
            thirds = np.array([2 * start + end, start + 2 * end]) / 3 + bend * normal
            line = geometry.bezier(np.array([start, *thirds, end]), 32)
        line = geometry.leave(line, geometry.grown(boxes[ends[0]], GAP))
        line = geometry.leave(line[::-1], geometry.grown(boxes[ends[1]], GAP))[::-1]
        blocked = bool(geometry.crosses(others, geometry.segments(line)).any())
        if not bend and (not blocked or len(bends) == 1):
            return line, not blocked
        found.append((blocked, _crowding(line, earlier) + 2 * abs(bend), len(found), line))
    blocked, _, _, line = min(found)
    return line, not blocked


def _crowding(line: Floats, earlier: list[Floats]) -> float:
    """The share of a line that runs close to earlier ones."""
    if not earlier:
        return 0.0
    points = geometry.along(line, np.linspace(0.1, 0.9, 17) * geometry.distances(line)[-1])
    probes = np.hstack([points, np.full(points.shape, 36.0)])
    pieces = np.vstack([geometry.segments(other) for other in earlier])
    return float(geometry.crosses(probes, pieces).any(axis=1).mean())


def _place_labels(sizes: Floats, boxes: Floats, lines: list[Floats]) -> tuple[Floats, bool]:
    """Put each label as near its arrow's middle as it can be, the most hemmed-in first."""
    pieces = [geometry.segments(line) for line in lines]
    owner, everything = np.repeat(np.arange(len(lines)), list(map(len, pieces))), np.vstack(pieces)
    spots, faults, nearness = [], [], []
    for number, line in enumerate(lines):
        length = geometry.distances(line)[-1]
        centres = geometry.along(line, _SPOTS * length)
        spots.append(np.hstack([centres, np.broadcast_to(sizes[number], centres.shape)]))
        others = everything[owner != number]
        near = [
            geometry.crosses(geometry.grown(spots[-1], gap), others).any(axis=1) for gap in _GAPS
        ]
        nearness.append(np.mean(near, axis=0) / 2)
        tips = geometry.along(line, np.array([[0, _BARE_TAIL], [length - _BARE_HEAD, length]]))
        faults.append(
            geometry.overlaps(spots[-1], boxes).sum(axis=1)
            + geometry.crosses(spots[-1], tips).sum(axis=1)
            + near[0]
        )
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
