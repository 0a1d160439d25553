"""Keep the heads of arrows apart where they meet a box."""

from collections.abc import Sequence

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints
from pathcat.diagram import geometry
from pathcat.diagram.style import LONGEST_HEAD

# These constants are judgements of what reads well. Lengths are in points.
_SPACINGS = (10.5, 13.0, 16.0, 20.0, 25.0)  # Between tips, tried in turn until no heads touch.
_MOST_OF_RIM = 0.7  # The tips at a box are spread over no more than this share of its outline.
_LEAST_MOVE = 0.5  # A tip that would move no further stays where it is.
_EASED_LENGTH = 40.0  # The last stretch of a curve, which bends to follow a moved tip.
_DISC_SHARES = np.array([0.0, 0.25, 0.5, 0.75, 1.0])  # Where a head's discs sit, from its tip.
_DISC_MARGIN = 0.9  # Added to each disc's radius, for the head's outline and a little air.

_FORWARD, _BACKWARD = 1, -1  # The step with which to read a line so that it ends at a given box.


def fan_out(
    outlines: Floats, lines: Sequence[Floats], arrows: Ints, two_headed: Bools
) -> list[Floats]:
    """Slide crowded tips along the outline of their box, and return all the lines."""
    lines = list(lines)
    sources, targets = arrows[:, 0], arrows[:, 1]
    for box, outline in enumerate(outlines):
        meeting = [(index, _FORWARD) for index in np.flatnonzero(targets == box)]
        meeting += [(index, _BACKWARD) for index in np.flatnonzero((sources == box) & two_headed)]
        if len(meeting) < 2:
            continue
        incoming = [lines[index][::step] for index, step in meeting]
        for spacing in _SPACINGS:
            spread = _spread_tips(outline, incoming, spacing)
            if count_touching(spread) == 0:
                break
        for (index, step), line in zip(meeting, spread, strict=True):
            lines[index] = line[::step]
    return lines


def count_touching(lines: Sequence[Floats]) -> int:
    """Count the pairs of these lines whose heads would touch, taking each as a row of discs."""
    if not lines:
        return 0
    heads = np.array([geometry.shaft_and_head(line, LONGEST_HEAD)[1] for line in lines])
    as_complex = [1, 1j]
    tips = heads[:, 1] @ as_complex
    bases = heads[:, ::2].mean(axis=1) @ as_complex
    centres = tips[:, None] + (bases - tips)[:, None] * _DISC_SHARES
    radii = geometry.HEAD_HALF_WIDTH * LONGEST_HEAD * _DISC_SHARES + _DISC_MARGIN
    apart = np.abs(centres[:, None, :, None] - centres[None, :, None])  # (head, head, disc, disc)
    is_touching = (apart < radii[:, None] + radii).any(axis=(2, 3))
    return int(np.triu(is_touching, 1).sum())


def _spread_tips(outline: Floats, lines: list[Floats], spacing: float) -> list[Floats]:
    """Return the lines with their tips `spacing` apart along the outline, in the same order."""
    tips = [line[-1] for line in lines]
    rim = _rim(outline, facing=np.mean(tips, axis=0))
    travelled = geometry.distances(rim)
    nearest = [np.hypot(*(rim - tip).T).argmin() for tip in tips]
    order = np.argsort(nearest, kind="stable")
    places = travelled[nearest][order]

    # The tips are far enough apart if their places, less these offsets, never fall. Pushing them
    # all forward achieves that, and so does pushing them all back: take the mean of the two.
    offsets = np.arange(len(lines)) * min(spacing, _MOST_OF_RIM * travelled[-1] / len(lines))
    slack = places - offsets
    pushed_forward = np.maximum.accumulate(slack)
    pushed_back = np.minimum.accumulate(slack[::-1])[::-1]
    new_places = (pushed_forward + pushed_back) / 2 + offsets

    spread = list(lines)
    for index, before, after in zip(order, places, new_places, strict=True):
        if abs(after - before) > _LEAST_MOVE:
            spread[index] = _with_tip(lines[index], geometry.points_along(rim, after))
    return spread


def _rim(outline: Floats, facing: Floats) -> Floats:
    """Return a point for each degree around a rectangle, from the side away from `facing`."""
    x, y = (facing - outline[:2]) / outline[2:]
    angles = np.arctan2(y, x) + np.linspace(-np.pi, np.pi, 361)
    circle = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    square = circle / np.abs(circle).max(axis=1, keepdims=True)
    return outline[:2] + square * outline[2:] / 2


def _with_tip(line: Floats, tip: Floats) -> Floats:
    """Move a straight line's end, or ease the last stretch of a curve."""
    shift = tip - line[-1]
    if len(line) == 2:
        start = line[0]
        step = line[1] - start
        # A level or upright line that is moved a little to one side moves whole, and so stays so.
        is_sidestep = np.isclose(step, 0).any() and abs(shift @ step) < 1e-6
        if is_sidestep and np.hypot(*shift) < _SPACINGS[0]:
            start = start + shift
        return np.array([start, tip])
    travelled = geometry.distances(line)
    length = travelled[-1]
    share = np.clip(1 - (length - travelled) / min(_EASED_LENGTH, length), 0, 1)
    smoothstep = share**2 * (3 - 2 * share)
    return line + smoothstep[:, None] * shift
