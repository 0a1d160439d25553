"""Models of ordinary size: search a grid within a frame for boxes that straight arrows can join.

Each box in turn moves to a cell that is drawn by how well its arrows would read there, and the
draws grow stricter with each round (simulated annealing). The seeds are fixed.
"""

import numpy as np

from pathcat.basics.arrays import Floats, Ints
from pathcat.diagram.layout.placement import Layout, Problem, join

MOST_BOXES, MOST_ARROWS = 16, 36
_HEATS = (20, 16, 13, 10, 8, 7, 6, 5, 4, 3, 2.5, 2, 1.4, 0.7, 0, 0)
_COLUMNS = 13
_TRIES_WITH_LEVEL_ROOTS = 6
_SPOTS = np.array([0.5, 0.4, 0.6, 0.3, 0.7])
_ONWARD = {"LR": 1, "RL": -1, "TB": -1j, "BT": 1j}


def page_layout(problem: Problem, frame: Floats, tries: int) -> Layout | None:
    """The best clear layout within a frame, if so many tries find any."""
    search = _Search(problem, frame)
    if not search.has_room:
        return None
    has_roots = np.count_nonzero(search.early == 0) > 1
    level = [
        (start, True) for start in range(0, min(tries, _TRIES_WITH_LEVEL_ROOTS) * has_roots, 2)
    ]
    for start, is_level in [*level, *((start, False) for start in range(0, tries, 2))]:
        found = [search.run(np.random.default_rng(seed), is_level) for seed in (start, start + 1)]
        for _, points in sorted(found, key=lambda result: result[0]):
            layout, clear = join(problem, np.stack([points.real, points.imag], axis=1))
            if clear and (np.ptp(layout.bounds(), axis=0) <= frame + 1e-6).all():
                return layout
    return None


class _Search:
    """Points are complex numbers, and a box has a stage along the page and a column across it."""

    def __init__(self, problem: Problem, frame: Floats) -> None:
        self.problem, self.arrows = problem, problem.arrows
        self.halves, self.label_halves = (s @ [0.5, 0.5j] for s in (problem.boxes, problem.labels))
        axis, self.early = problem.axis, problem.stages()[0]
        depth = int(self.early.max())
        reach = frame - np.vstack([problem.boxes, problem.labels]).max(axis=0)
        least_step = np.median(problem.boxes[:, axis]) * (0.75 if axis == 0 else 1) + 14
        self.has_room = (reach > 0).all() and reach[axis] >= depth * least_step
        # Spare stages let a box sit between two others.
        self.count = int(np.clip(reach[axis] / least_step, depth, max(2 * depth, 6))) + 1
        along, across = np.linspace(0, 1, self.count)[:, None], np.linspace(0, 1, _COLUMNS)
        sideways = 1 if axis else -1j
        self.grid = (
            along * reach[axis] * _ONWARD[problem.direction] + across * reach[1 - axis] * sideways
        )
        self.unit = float(np.hypot(*reach))

    def run(self, rng: np.random.Generator, is_level: bool) -> tuple[float, Floats]:
        """One search, in which the roots stay on the first stage if it `is_level`."""
        stages = (self.early * (self.count - 1) // max(self.early.max(), 1)).astype(int)
        points = self.grid[stages, rng.integers(_COLUMNS, size=len(stages))]
        causes, total = self.problem.causes, 0.0
        for heat in _HEATS:
            total = 0.0
            for box in rng.permutation(len(points)):
                first = stages[causes[causes[:, 1] == box, 0]].max(initial=-1) + 1
                last = stages[causes[causes[:, 0] == box, 1]].min(initial=self.count)
                last = 1 if is_level and not self.early[box] else last
                cells = self.grid[first:last].ravel()
                costs = self._costs(box, cells, points, with_labels=heat < 1.5)
                best = int(np.argmin(costs - heat * rng.gumbel(size=len(cells))))
                points[box], stages[box] = cells[best], first + best // _COLUMNS
                total += costs[best]
        return total, points

    def _costs(self, box: int, cells: Floats, points: Floats, with_labels: bool) -> Floats:
        """How badly the box and its arrows would read in each cell."""
        is_own = (self.arrows == box).any(axis=1)
        partners: Ints = self.arrows[is_own].sum(axis=1) - box
        rest, others = self.arrows[~is_own], np.arange(len(points)) != box
        here, starts, ends = cells[:, None], points[rest[:, 0]], points[rest[:, 1]]
        steps = points[partners] - here + 1e-6
        room = _gap(here - points[others], self.halves[box] + self.halves[others])
        costs = (60.0 * (room < 12) + 3 * (room < 28)).sum(axis=1)
        costs = costs + 25 * _enters(here, self.halves[box] + 10 + 10j, starts, ends).sum(axis=1)

        # The box's own arrows, against other boxes, against other arrows, and against each other.
        tails, tips = here[..., None], points[partners][:, None]
        is_other = others & (np.arange(len(points)) != partners[:, None])
        costs += 25 * (_enters(points, self.halves + 10 + 10j, tails, tips) & is_other).sum(
            axis=(1, 2)
        )
        shares = (rest[None] == partners[:, None, None]).any(axis=2)
        outward = np.where(rest[:, 0] == partners[:, None], 1, -1) * (ends - starts + 1e-6)
        angles = np.abs(np.angle(-steps[..., None] / outward))
        costs += (_narrow(angles) * shares).sum(axis=(1, 2))
        crossing = _straddles(tails, tips, starts, ends) & _straddles(starts, ends, tails, tips)
        costs += ((crossing & ~shares) * (1 + _narrow(np.minimum(angles, np.pi - angles)))).sum(
            axis=(1, 2)
        )
        fans = np.abs(np.angle(steps[..., None] / steps[:, None])) + 9 * np.eye(len(partners))
        costs += _narrow(fans).sum(axis=(1, 2)) / 2

        labels, unit = self.label_halves[is_own], steps / np.abs(steps)
        needed = _reach(unit, self.halves[box]) + _reach(unit, self.halves[partners])
        spare = np.abs(steps) - needed - 2 * _reach(unit, labels) - 38
        is_slanted = np.minimum(np.abs(unit.real), np.abs(unit.imag)) > 1e-3
        costs += (
            20 * (spare < 0) + 3 * (spare < 14) + 2.5 * np.abs(steps) / self.unit + 0.3 * is_slanted
        ).sum(axis=1)
        if not len(partners):  # A box with no arrow stays near the rest.
            costs += 4 * np.abs(here - points[others]).min(axis=1) / self.unit
        if with_labels:
            likely = np.flatnonzero(costs < costs.min() + 14)
            costs[costs >= costs.min() + 14] += 100
            costs[likely] += self._label_costs(box, cells[likely], points, is_own)
        return costs

    def _label_costs(self, box: int, cells: Floats, points: Floats, is_own: Ints) -> Floats:
        """Count the labels, of any arrow, that would have few free spots or none."""
        moved = np.where(np.arange(len(points)) == box, cells[:, None], points)
        starts, ends = moved[:, self.arrows[:, 0]], moved[:, self.arrows[:, 1]]
        spots = (starts[..., None] + (ends - starts)[..., None] * _SPOTS)[..., None]
        halves = self.label_halves[:, None, None]
        crossed = _enters(spots, halves + 5 + 5j, starts[:, None, None], ends[:, None, None])
        is_taken = (crossed & ~np.eye(len(self.arrows), dtype=bool)[:, None]).any(axis=3)
        is_taken |= (_gap(spots - moved[:, None, None], halves + self.halves) < 12).any(axis=3)
        free = (~is_taken).sum(axis=2)
        return (12.0 * (free == 0) + 1.5 * (free == 1)).sum(axis=1)


def _gap(offsets: Floats, halves: Floats) -> Floats:
    """The space between rectangles whose half sizes add up to `halves`."""
    return np.maximum(np.abs(offsets.real) - halves.real, np.abs(offsets.imag) - halves.imag)


def _reach(unit: Floats, halves: Floats) -> Floats:
    """How far a line runs from a rectangle's centre to its outline."""
    return 1 / np.maximum(np.abs(unit.real) / halves.real, np.abs(unit.imag) / halves.imag)


def _enters(centres: Floats, halves: Floats, starts: Floats, ends: Floats) -> Floats:
    half = (ends - starts) / 2
    offset, wide, high = centres - starts - half, np.abs(half.real), np.abs(half.imag)
    is_near = (np.abs(offset.real) < halves.real + wide) & (
        np.abs(offset.imag) < halves.imag + high
    )
    across = np.abs(offset.real * half.imag - offset.imag * half.real)
    return is_near & (across <= halves.real * high + halves.imag * wide)


def _straddles(start: Floats, end: Floats, first: Floats, second: Floats) -> Floats:
    """Whether two points lie on opposite sides of a line."""
    along = (end - start).conj()
    return ((first - start) * along).imag * ((second - start) * along).imag < 0


def _narrow(angles: Floats) -> Floats:
    return 90 * np.maximum(0.36 - angles, 0) ** 2
