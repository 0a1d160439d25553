"""Arrows from a box onto another arrow, as from a moderator onto the edge that it changes."""

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.diagram import geometry
from pathcat.diagram.layout.placement import GAP, Layout

_ALONG, _BENDS = np.linspace(0.12, 0.84, 19), (0.0, 0.15, -0.15, 0.3, -0.3)
_LABEL_SPOTS = (0.5, 0.4, 0.6, 0.3, 0.7)
_ROOM_FOR_HEADS = 16.0


def with_pointer(layout: Layout, box: int, edge: int, label: Floats, is_ellipse: bool) -> Layout:
    """Add the line and label that cover least, cross least, and meet the edge most squarely."""
    target, start = layout.lines[edge], geometry.grown(layout.boxes[box], GAP)
    length = geometry.distances(target)[-1]
    rectangles = geometry.grown(np.vstack([np.delete(layout.boxes, box, 0), layout.labels]), 3)
    pieces = np.vstack(
        [geometry.segments(one) for at, one in enumerate(layout.lines) if at != edge]
    )
    found: list[tuple[float, int, Floats, Floats]] = []
    for share in _ALONG:
        tip, ahead = geometry.along(target, share * length + np.array([0, 1]))
        for bend in _BENDS:
            line = geometry.leave(geometry.arc(start[:2], tip, bend, 16), start)
            line = geometry.onto_ellipse(line[::-1], start)[::-1] if is_ellipse else line
            last, reach = line[-1] - line[-2], geometry.distances(line)[-1]
            glancing = abs(last @ (ahead - tip)) / np.hypot(*last)
            cost = 10 * geometry.crosses(rectangles, geometry.segments(line)).any(axis=1).sum()
            cost += 10 * (min(share, 1 - share) * length < _ROOM_FOR_HEADS) + 8 * (
                reach < 2 * _ROOM_FOR_HEADS
            )
            cost += 4 * _crowded(line, pieces) + 2 * glancing**2 + 2 * abs(bend) + reach / 400
            spot, faults = _label_spot(line, label, np.vstack([rectangles, start]), layout)
            found.append((cost + 5 * faults, len(found), line, spot))
    *_, line, spot = min(found)
    return Layout(layout.boxes, np.vstack([layout.labels, spot]), [*layout.lines, line])


def _crowded(line: Floats, pieces: Floats) -> float:
    """The share of the line that runs close to others."""
    points = geometry.along(line, np.linspace(0, 1, 20) * geometry.distances(line)[-1])
    probes = np.hstack([points, np.full(points.shape, 14.0)])
    return float(geometry.crosses(probes, pieces).any(axis=1).mean())


def _label_spot(line: Floats, size: Floats, taken: Floats, layout: Layout) -> tuple[Floats, int]:
    centres = geometry.along(line, np.multiply(_LABEL_SPOTS, geometry.distances(line)[-1]))
    spots = np.hstack([centres, np.broadcast_to(size, centres.shape)])
    pieces = np.vstack(list(map(geometry.segments, layout.lines)))
    near = geometry.grown(spots, 5)
    faults = geometry.overlaps(spots, taken).sum(axis=1) + geometry.crosses(near, pieces).any(
        axis=1
    )
    return spots[faults.argmin()], int(faults.min()) * bool(size.any())
