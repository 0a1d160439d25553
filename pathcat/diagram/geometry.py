"""Rectangles and lines.

A rectangle is (centre x, centre y, width, height), so several have the shape (n, 4). A line is its
points, (n_points, 2). Segments are the straight pieces of lines, (n_segments, 2 ends, 2).
"""

from collections.abc import Sequence

import numpy as np

from pathcat.basics.arrays import Bools, Floats

# These three are judgements of what looks right.
HEAD_HALF_WIDTH = 0.38  # Half the base of an arrow's head, as a share of the head's length.
_BEZIER_STEPS = 12  # Segments enough for a short curve to look smooth.
_GRAZING = 0.2  # A line grazes the unit circle if the square of half its chord is no more.


def grown(rectangles: Floats, margin: float) -> Floats:
    """Add a margin all round."""
    return rectangles + np.array([0, 0, 2 * margin, 2 * margin])


def overlaps(first: Floats, second: Floats) -> Bools:
    """Return which rectangles overlap which, with the shape (n_first, n_second)."""
    a, b = first[:, None], second[None]
    between_centres = np.abs(a[..., :2] - b[..., :2])
    return np.all(between_centres < (a[..., 2:] + b[..., 2:]) / 2, axis=-1)


def segments(line: Floats) -> Floats:
    """Return a line's straight pieces, each as its start and its end."""
    return np.stack([line[:-1], line[1:]], axis=1)


def all_segments(lines: Sequence[Floats]) -> Floats:
    """Return the segments of any number of lines, in one array."""
    if not lines:
        return np.zeros((0, 2, 2))
    return np.vstack([segments(line) for line in lines])


def crosses(rectangles: Floats, pieces: Floats) -> Bools:
    """Return which rectangles are entered by which segments, as (n_rectangles, n_segments).

    This is the separating-axis test: the two meet if their projections overlap on x, on y, and on
    the segment's normal.
    """
    middle = pieces.mean(axis=1)
    half_step = (pieces[:, 1] - pieces[:, 0]) / 2
    offset = rectangles[:, None, :2] - middle
    half_size = rectangles[:, None, 2:] / 2
    meets_on_axes = np.all(np.abs(offset) < half_size + np.abs(half_step), axis=-1)

    half_x, half_y = half_step[:, 0], half_step[:, 1]
    normal_offset = np.abs(offset[..., 0] * half_y - offset[..., 1] * half_x)
    normal_reach = half_size[..., 0] * np.abs(half_y) + half_size[..., 1] * np.abs(half_x)
    return meets_on_axes & (normal_offset <= normal_reach)


def distances(line: Floats) -> Floats:
    """Return how far along the line each of its points is."""
    steps = np.diff(line, axis=0)
    return np.concatenate([[0], np.cumsum(np.hypot(*steps.T))])


def length(line: Floats) -> float:
    """Return the distance along a line from its start to its end."""
    return distances(line)[-1]


def points_along(line: Floats, wanted: Floats) -> Floats:
    """Return the points at these distances from the line's start."""
    travelled = distances(line)
    return np.stack([np.interp(wanted, travelled, line[:, axis]) for axis in (0, 1)], axis=-1)


def rectangles_along(line: Floats, wanted: Floats, size: Floats | float) -> Floats:
    """Return rectangles of one size, centred at these distances from the line's start."""
    centres = points_along(line, wanted)
    return np.hstack([centres, np.full(centres.shape, size)])


def crowding(line: Floats, pieces: Floats, shares: Floats, probe_size: float) -> float:
    """Return the share of a line that runs close to some segments.

    A square probe is set at each of these `shares` of its length, and counts if a segment enters.
    """
    probes = rectangles_along(line, shares * length(line), probe_size)
    return float(crosses(probes, pieces).any(axis=1).mean())


def bezier(controls: Floats, steps: int = _BEZIER_STEPS) -> Floats:
    """Return points on a chain of cubic Bézier curves, each of which starts where the last ends."""
    t = np.linspace(0, 1, steps + 1)[1:, None]
    basis = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    curves = [basis @ controls[first : first + 4] for first in range(0, len(controls) - 1, 3)]
    return np.vstack([controls[:1], *curves])


def arc(start: Floats, end: Floats, bend: float, steps: int) -> Floats:
    """Return a curve between two points, which bends to one side by a share of their distance."""
    normal = np.array([start[1] - end[1], end[0] - start[0]])
    thirds = np.array([2 * start + end, start + 2 * end]) / 3 + bend * normal
    return bezier(np.array([start, *thirds, end]), steps)


def trim_start(line: Floats, rectangle: Floats) -> Floats:
    """Return the part of a line after it first leaves the rectangle that it starts in."""
    is_outside = np.any(np.abs(line - rectangle[:2]) > rectangle[2:] / 2, axis=1)
    if is_outside[0] or not is_outside.any():
        return line
    first_outside = int(is_outside.argmax())
    start = line[first_outside - 1]
    step = line[first_outside] - start
    is_moving = step != 0
    walls = rectangle[:2] + np.sign(step) * rectangle[2:] / 2
    share_inside = ((walls - start)[is_moving] / step[is_moving]).min()
    return np.vstack([start + share_inside * step, line[first_outside:]])


def trim_end(line: Floats, rectangle: Floats) -> Floats:
    """Return the part of a line before it last enters the rectangle that it ends in."""
    return trim_start(line[::-1], rectangle)[::-1]


def end_on_ellipse(line: Floats, rectangle: Floats) -> Floats:
    """Lead a line on to the ellipse in a rectangle: straight ahead, or else toward its centre."""
    centre, radii = rectangle[:2], rectangle[2:] / 2
    # In units of the radii, the ellipse is the unit circle.
    tip = (line[-1] - centre) / radii
    heading = (line[-1] - line[-2]) / radii
    heading /= np.hypot(*heading) or 1
    to_chord_middle = -tip @ heading
    half_chord_squared = to_chord_middle**2 - max(tip @ tip - 1, 0)
    # A line that would only graze the ellipse would not seem to point at it.
    if to_chord_middle > 0 and half_chord_squared > _GRAZING:
        end = tip + heading * (to_chord_middle - np.sqrt(half_chord_squared))
    else:
        end = tip / np.hypot(*tip)
    return np.vstack([line[:-1], centre + radii * end])


def start_on_ellipse(line: Floats, rectangle: Floats) -> Floats:
    """Lead a line's start back to the ellipse in a rectangle."""
    return end_on_ellipse(line[::-1], rectangle)[::-1]


def shaft_and_head(line: Floats, head_length: float) -> tuple[Floats, Floats]:
    """Split a line into its shaft and the three corners of its head, with the tip in the middle."""
    travelled = distances(line)
    # However short the line is, a tenth of it stays a shaft.
    shaft_length = max(travelled[-1] - head_length, travelled[-1] / 10)
    base = points_along(line, np.array(shaft_length))
    tip = line[-1]
    side = HEAD_HALF_WIDTH * np.array([base[1] - tip[1], tip[0] - base[0]])
    shaft = np.vstack([line[travelled < shaft_length], base])
    return shaft, np.array([base + side, tip, base - side])


def shaft_and_heads(line: Floats, head: float, two_headed: bool) -> tuple[Floats, list[Floats]]:
    """Split a line into its shaft and one or two heads, each of the length `head`."""
    shaft, end_head = shaft_and_head(line, head)
    if not two_headed:
        return shaft, [end_head]
    backward, start_head = shaft_and_head(shaft[::-1], head)
    return backward[::-1], [end_head, start_head]


def bounds(rectangles: Floats, lines: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Return the lowest and the highest corner of everything."""
    half = rectangles[:, 2:] / 2
    points = np.vstack([rectangles[:, :2] - half, rectangles[:, :2] + half, *lines])
    return points.min(axis=0), points.max(axis=0)
