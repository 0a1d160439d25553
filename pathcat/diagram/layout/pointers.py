"""Arrows from a box onto another arrow, as from a moderator onto the edge that it changes."""

from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.diagram import geometry
from pathcat.diagram.layout.placement import GAP, Layout

# These constants are judgements of what reads well. Lengths are in points.
_TIP_SHARES = np.linspace(0.12, 0.84, 19)  # Where a pointer may meet its edge, along that edge.
_BENDS = (0.0, 0.15, -0.15, 0.3, -0.3)  # As shares of the pointer's length.
_ARC_STEPS = 16  # Segments enough for so gentle a curve to look smooth.
_LABEL_SHARES = np.array([0.5, 0.4, 0.6, 0.3, 0.7])  # Where its label may sit, the best first.
_ROOM_FOR_HEADS = 16.0  # Kept free at each end of the edge. A pointer should be twice as long.
_OBSTACLE_MARGIN = 3  # Kept free around other boxes and labels.
_LABEL_GAP = 5  # Between its label and any other arrow.
_PROBE_SHARES = np.linspace(0, 1, 20)  # Crowding counts all the way, from end to end.
_PROBE_SIZE = 14.0  # A pointer would like no other arrow within a square of this size.

# What each fault costs. One that hides something outweighs one that only looks untidy.
_OBSTACLE_COST = 10  # For each box or label that it runs through.
_NEAR_END_COST = 10  # For meeting the edge within the room for heads.
_SHORT_COST = 8  # For being too short to read as an arrow.
_LABEL_COST = 5  # For each fault of its label's spot.
_CROWDING_COST = 4  # Times the share of it that runs beside other arrows.
_GLANCING_COST = 2  # Times the squared cosine of its angle with the edge.
_BEND_COST = 2  # For each unit of bend.
_LENGTH_PER_COST = 400  # Each such length costs 1, so that length settles only near ties.


class _Pointer(NamedTuple):
    line: Floats
    label: Floats
    cost: float


def with_pointer(
    layout: Layout, box: int, edge: int, label_size: Floats, is_ellipse: bool
) -> Layout:
    """Add the line and label that cover least, cross least, and meet the edge most squarely."""
    edge_line = layout.lines[edge]
    edge_length = geometry.length(edge_line)
    outline = geometry.grown(layout.boxes[box], GAP)
    other_boxes = np.delete(layout.boxes, box, axis=0)
    obstacles = geometry.grown(np.vstack([other_boxes, layout.labels]), _OBSTACLE_MARGIN)
    label_obstacles = np.vstack([obstacles, outline])
    other_pieces = geometry.all_segments(layout.lines[:edge] + layout.lines[edge + 1 :])
    all_pieces = geometry.all_segments(layout.lines)

    pointers = []
    for share in _TIP_SHARES:
        tip, ahead = geometry.points_along(edge_line, share * edge_length + np.array([0, 1]))
        is_near_end = min(share, 1 - share) * edge_length < _ROOM_FOR_HEADS
        for bend in _BENDS:
            line = geometry.trim_start(geometry.arc(outline[:2], tip, bend, _ARC_STEPS), outline)
            if is_ellipse:
                line = geometry.start_on_ellipse(line, outline)
            label, label_faults = _best_label_spot(line, label_size, label_obstacles, all_pieces)
            cost = _obstruction_cost(line, obstacles, is_near_end)
            cost += _untidiness_cost(line, bend, ahead - tip, other_pieces)
            cost += _LABEL_COST * label_faults
            pointers.append(_Pointer(line, label, cost))
    best = min(pointers, key=lambda pointer: pointer.cost)
    return Layout(layout.boxes, np.vstack([layout.labels, best.label]), [*layout.lines, best.line])


def _obstruction_cost(line: Floats, obstacles: Floats, is_near_end: bool) -> float:
    """Return the cost of what a pointer runs through, and of leaving no room for heads."""
    n_entered = geometry.crosses(obstacles, geometry.segments(line)).any(axis=1).sum()
    cost = _OBSTACLE_COST * int(n_entered)
    if is_near_end:
        cost += _NEAR_END_COST
    if geometry.length(line) < 2 * _ROOM_FOR_HEADS:
        cost += _SHORT_COST
    return cost


def _untidiness_cost(line: Floats, bend: float, edge_heading: Floats, pieces: Floats) -> float:
    """Return the cost of running beside other arrows, glancing off the edge, bending and length."""
    last_step = line[-1] - line[-2]
    cosine = abs(last_step @ edge_heading) / np.hypot(*last_step)
    return (
        _CROWDING_COST * geometry.crowding(line, pieces, _PROBE_SHARES, _PROBE_SIZE)
        + _GLANCING_COST * cosine**2
        + _BEND_COST * abs(bend)
        + geometry.length(line) / _LENGTH_PER_COST
    )


def _best_label_spot(
    line: Floats, size: Floats, obstacles: Floats, pieces: Floats
) -> tuple[Floats, int]:
    """Return the rectangle on a pointer where its label has fewest faults, and their number."""
    spots = geometry.rectangles_along(line, _LABEL_SHARES * geometry.length(line), size)
    is_near_arrow = geometry.crosses(geometry.grown(spots, _LABEL_GAP), pieces).any(axis=1)
    faults = geometry.overlaps(spots, obstacles).sum(axis=1) + is_near_arrow
    best = spots[faults.argmin()]
    if not size.any():  # There is no label to be in the way.
        return best, 0
    return best, int(faults.min())
