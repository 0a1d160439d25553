"""Keep the heads of arrows apart where they meet a box."""

import numpy as np

from pathcat.arrays import Floats, Ints
from pathcat.diagram import geometry

_APART = 10.0
_BENT_LENGTH = 40.0


def fan_out(outlines: Floats, lines: list[Floats], targets: Ints) -> list[Floats]:
    """Slide crowded tips along the outline of their box."""
    lines = list(lines)
    for box, outline in enumerate(outlines):
        meeting = np.flatnonzero(targets == box)
        if len(meeting) < 2:
            continue
        rim = _rim(outline, np.mean([lines[at][-1] for at in meeting], axis=0))
        places = [np.hypot(*(rim - lines[at][-1]).T).argmin() for at in meeting]
        order = np.argsort(places, kind="stable")
        travelled = geometry.distances(rim)
        wanted = travelled[places][order]
        room = np.arange(len(meeting)) * min(_APART, travelled[-1] / 2 / len(meeting))
        pushed_on = np.maximum.accumulate(wanted - room)
        pushed_back = np.minimum.accumulate((wanted - room)[::-1])[::-1]
        moved = (pushed_on + pushed_back) / 2 + room
        for at, before, after in zip(meeting[order], wanted, moved, strict=True):
            if abs(after - before) > 0.5:
                lines[at] = _with_tip(lines[at], geometry.along(rim, after))
    return lines


def _rim(outline: Floats, facing: Floats) -> Floats:
    """Points around a rectangle, starting on the side away from `facing`."""
    x, y = (facing - outline[:2]) / outline[2:]
    angles = np.arctan2(y, x) + np.linspace(-np.pi, np.pi, 361)
    circle = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return outline[:2] + circle / np.abs(circle).max(axis=1, keepdims=True) * outline[2:] / 2


def _with_tip(line: Floats, tip: Floats) -> Floats:
    """Move a straight line's end, or ease the last stretch of a curve."""
    if len(line) == 2:
        shift, step = tip - line[1], line[1] - line[0]
        stays_level = np.isclose(step, 0).any() and abs(shift @ step) < 1e-6
        return np.array([line[0] + shift * (stays_level and np.hypot(*shift) < _APART), tip])
    travelled = geometry.distances(line)
    share = np.clip(1 - (travelled[-1] - travelled) / min(_BENT_LENGTH, travelled[-1]), 0, 1)
    return line + (share**2 * (3 - 2 * share))[:, None] * (tip - line[-1])
