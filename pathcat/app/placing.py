"""Where boxes stand on the canvas. There, x runs to the right and y downward, in pixels."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

Place: TypeAlias = tuple[float, float]

# All of these are judged by eye, for boxes as www/canvas.js draws them.
WIDTH = 760
HEIGHT = 470
_MARGIN_X = 75  # The app sets no box's centre nearer than this to a side,
_MARGIN_Y = 34  # or than this to the top or bottom.
_LEAST_X = 20  # The user can drag it as near as this to a side,
_LEAST_Y = 15  # or as this to the top or bottom.
_APART_X = 140  # Two boxes touch if their centres are within this across,
_APART_Y = 62  # and within this up or down.
_NUDGE = 12  # How far a box is moved if it would hide another.
_OVERFLOW_STEPS = 250  # On a full canvas, so many new boxes reach from the middle to the foot.

# The points that a new box tries, in the square from -1 to 1: first far apart, then on a grid.
_WIDE_POINTS = ((-1, 0), (0, -0.8), (1, 0), (0, 0.8), (-1, -1), (-1, 1), (1, -1), (1, 1))
_GRID_XS = (-0.5, 0.5, 0, -1, 1)
_GRID_YS = (-1, -0.65, -0.3, 0.05, 0.4, 0.7, 1)


def on_ellipse(names: Sequence[str]) -> dict[str, Place]:
    """Set boxes from left to right on an ellipse, above and below in turn.

    No line between two points of an ellipse runs through a third.
    """
    places = {}
    for index, name in enumerate(names):
        angle = math.pi * index / max(len(names) - 1, 1)
        side = 1 if index % 2 == 0 else -1
        places[name] = _from_unit_square(-math.cos(angle), side * math.sin(angle))
    return places


def free_place(taken: Collection[Place]) -> Place:
    """Return the first place at which a new box touches no other, if there is one."""
    for x, y in (*_WIDE_POINTS, *itertools.product(_GRID_XS, _GRID_YS)):
        place = _from_unit_square(x, y)
        if not any(_touch(place, other) for other in taken):
            return place
    return _from_unit_square(0, len(taken) / _OVERFLOW_STEPS)


def dropped_at(x: float, y: float, taken: Collection[Place]) -> Place:
    """Return where a dragged box lands: on the canvas, and not exactly on another."""
    x = round(min(max(x, _LEAST_X), WIDTH - _LEAST_X))
    y = round(min(max(y, _LEAST_Y), HEIGHT - _LEAST_Y))
    if (x, y) in taken:
        return x + _NUDGE, y
    return x, y


def from_positions(positions: Mapping[str, Place]) -> dict[str, Place]:
    """Return the places for a model's positions, in which y runs upward.

    Positions that look as if the app had saved them are kept. Others are stretched to fit.
    """
    xs, ys = zip(*positions.values(), strict=True)
    fits_canvas = min(*xs, *ys) >= _LEAST_Y and max(xs) <= WIDTH and max(ys) <= HEIGHT
    if fits_canvas:
        return {name: (x, HEIGHT - y) for name, (x, y) in positions.items()}
    return {
        name: _from_unit_square(_rescaled(x, xs), -_rescaled(y, ys))
        for name, (x, y) in positions.items()
    }


def _rescaled(value: float, values: Sequence[float]) -> float:
    """Map the range of the values onto -1 to 1."""
    low = min(values)
    high = max(values)
    if low == high:
        return 0.0
    return (2 * value - low - high) / (high - low)


def _from_unit_square(x: float, y: float) -> Place:
    """Map a point of the square from -1 to 1 onto the canvas, within its margins."""
    across = WIDTH / 2 + x * (WIDTH / 2 - _MARGIN_X)
    down = HEIGHT / 2 + y * (HEIGHT / 2 - _MARGIN_Y)
    return round(across), round(down)


def _touch(first: Place, second: Place) -> bool:
    return abs(first[0] - second[0]) <= _APART_X and abs(first[1] - second[1]) <= _APART_Y
