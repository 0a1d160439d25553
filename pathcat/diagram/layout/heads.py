"""Keep the heads of arrows apart where they meet a box."""

from collections.abc import Sequence

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints
from pathcat.diagram import geometry
from pathcat.diagram.style import LONGEST_HEAD

_SPACINGS = (10.5, 13.0, 16.0, 20.0, 25.0)
_BENT_LENGTH = 40.0
_ALONG_HEAD = np.array([0.0, 0.25, 0.5, 0.75, 1.0])


def fan_out(
    outlines: Floats, lines: Sequence[Floats], ends: Ints, two_headed: Bools
) -> list[Floats]:
    """Slide crowded tips along the outline of their box."""
    lines = list(lines)
    for box, outline in enumerate(outlines):
        meeting = [(at, 1) for at in np.flatnonzero(ends[:, 1] == box)]
        meeting += [(at, -1) for at in np.flatnonzero((ends[:, 0] == box) & two_headed)]
        if len(meeting) < 2:
            continue
        for spacing in _SPACINGS:
            spread = _spread(outline, [lines[at][::way] for at, way in meeting], spacing)
            if not touching(spread):
                break
        for (at, way), line in zip(meeting, spread, strict=True):
            lines[at] = line[::way]
    return lines


def touching(lines: Sequence[Floats]) -> int:
    """How many pairs of these lines' heads would touch, taking each as a row of discs."""
    heads = [geometry.arrow(line, LONGEST_HEAD)[1] for line in lines]
    if not heads:
        return 0
    tips, bases = np.array(heads)[:, 1] @ [1, 1j], np.array(heads)[:, ::2].mean(axis=1) @ [1, 1j]
    discs = tips[:, None] + (bases - tips)[:, None] * _ALONG_HEAD
    radii = 0.38 * LONGEST_HEAD * _ALONG_HEAD + 0.9
    near = np.abs(discs[:, None, :, None] - discs[None, :, None]) < radii[:, None] + radii
    return int(np.triu(near.any(axis=(2, 3)), 1).sum())


def _spread(outline: Floats, lines: list[Floats], spacing: float) -> list[Floats]:
    rim = _rim(outline, np.mean([line[-1] for line in lines], axis=0))
    places = [np.hypot(*(rim - line[-1]).T).argmin() for line in lines]
    order, travelled = np.argsort(places, kind="stable"), geometry.distances(rim)
    wanted = travelled[places][order]
    room = np.arange(len(lines)) * min(spacing, 0.7 * travelled[-1] / len(lines))
    pushed_on = np.maximum.accumulate(wanted - room)
    pushed_back = np.minimum.accumulate((wanted - room)[::-1])[::-1]
    moved = (pushed_on + pushed_back) / 2 + room
    for at, before, after in zip(order, wanted, moved, strict=True):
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
        return np.array([line[0] + shift * (stays_level and np.hypot(*shift) < _SPACINGS[0]), tip])
    travelled = geometry.distances(line)
    share = np.clip(1 - (travelled[-1] - travelled) / min(_BENT_LENGTH, travelled[-1]), 0, 1)
    return line + (share**2 * (3 - 2 * share))[:, None] * (tip - line[-1])
