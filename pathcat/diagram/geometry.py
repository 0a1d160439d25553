"""Rectangles and lines. A rectangle is (centre x, centre y, width, height); a line is points."""

from collections.abc import Sequence

import numpy as np

from pathcat.basics.arrays import Bools, Floats


def grown(rectangles: Floats, margin: float) -> Floats:
    """Add a margin all round."""
    return rectangles + np.array([0, 0, 2 * margin, 2 * margin])


def overlaps(first: Floats, second: Floats) -> Bools:
    """Which of the first rectangles overlap which of the second."""
    a, b = first[:, None], second[None]
    return np.all(np.abs(a[..., :2] - b[..., :2]) < (a[..., 2:] + b[..., 2:]) / 2, axis=-1)


def segments(line: Floats) -> Floats:
    """A line's pieces, each as its start and its end."""
    return np.stack([line[:-1], line[1:]], axis=1)


def crosses(rectangles: Floats, pieces: Floats) -> Bools:
    """Which rectangles are entered by which segments, by the separating-axis test."""
    middle, half = pieces.mean(axis=1), (pieces[:, 1] - pieces[:, 0]) / 2
    gap, reach = rectangles[:, None, :2] - middle, rectangles[:, None, 2:] / 2
    near = np.all(np.abs(gap) < reach + np.abs(half), axis=-1)
    across = np.abs(gap[..., 0] * half[:, 1] - gap[..., 1] * half[:, 0])
    return near & (
        across <= reach[..., 0] * np.abs(half[:, 1]) + reach[..., 1] * np.abs(half[:, 0])
    )


def distances(line: Floats) -> Floats:
    """How far along the line each of its points is."""
    return np.concatenate([[0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])


def along(line: Floats, wanted: Floats) -> Floats:
    """The points at these distances from the line's start."""
    travelled = distances(line)
    return np.stack([np.interp(wanted, travelled, line[:, axis]) for axis in (0, 1)], axis=-1)


def bezier(controls: Floats, steps: int = 12) -> Floats:
    """Points on a chain of cubic Bézier curves."""
    t = np.linspace(0, 1, steps + 1)[1:, None]
    basis = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    curves = [basis @ controls[at : at + 4] for at in range(0, len(controls) - 1, 3)]
    return np.vstack([controls[:1], *curves])


def arc(start: Floats, end: Floats, bend: float, steps: int) -> Floats:
    """A curve between two points, which bends to one side by a share of their distance."""
    normal = np.array([start[1] - end[1], end[0] - start[0]])
    thirds = np.array([2 * start + end, start + 2 * end]) / 3 + bend * normal
    return bezier(np.array([start, *thirds, end]), steps)


def leave(line: Floats, rectangle: Floats) -> Floats:
    """The part of a line after it first leaves the rectangle that it starts in."""
    outside = np.any(np.abs(line - rectangle[:2]) > rectangle[2:] / 2, axis=1)
    if outside[0] or not outside.any():
        return line
    first = int(outside.argmax())
    start, step = line[first - 1], line[first] - line[first - 1]
    moving = step != 0
    walls = rectangle[:2] + np.sign(step) * rectangle[2:] / 2
    return np.vstack([start + ((walls - start)[moving] / step[moving]).min() * step, line[first:]])


def onto_ellipse(line: Floats, rectangle: Floats) -> Floats:
    """Lead a line on to the ellipse in a rectangle: straight ahead, or else toward its centre."""
    centre, radii = rectangle[:2], rectangle[2:] / 2
    tip, step = (line[-1] - centre) / radii, (line[-1] - line[-2]) / radii
    step /= np.hypot(*step) or 1
    ahead, outside = -tip @ step, max(tip @ tip - 1, 0)
    # A line that would only graze the ellipse would not seem to point at it.
    is_aimed = ahead > 0 and ahead**2 - outside > 0.2
    end = tip + step * (ahead - np.sqrt(ahead**2 - outside)) if is_aimed else tip / np.hypot(*tip)
    return np.vstack([line[:-1], centre + radii * end])


def arrow(line: Floats, head: float) -> tuple[Floats, Floats]:
    """Split a line into its shaft and the three corners of a head of that length."""
    travelled = distances(line)
    cut = max(travelled[-1] - head, travelled[-1] / 10)
    base, tip = along(line, np.array(cut)), line[-1]
    side = 0.38 * np.array([base[1] - tip[1], tip[0] - base[0]])
    return np.vstack([line[travelled < cut], base]), np.array([base + side, tip, base - side])


def shaft_and_heads(line: Floats, head: float, two_headed: bool) -> tuple[Floats, list[Floats]]:
    """The same, for a line that may have a head at its start too."""
    shaft, tip = arrow(line, head)
    if not two_headed:
        return shaft, [tip]
    backward, tail = arrow(shaft[::-1], head)
    return backward[::-1], [tip, tail]


def bounds(rectangles: Floats, lines: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The lowest and the highest corner of everything."""
    half = rectangles[:, 2:] / 2
    points = np.vstack([rectangles[:, :2] - half, rectangles[:, :2] + half, *lines])
    return points.min(axis=0), points.max(axis=0)
