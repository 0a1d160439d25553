"""Choose how a diagram is laid out, so that it fits its frame in the largest type."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Floats, Name
from pathcat.diagram.layout import page, textbook
from pathcat.diagram.layout.graphviz import graphviz_layout
from pathcat.diagram.layout.placement import Layout, Problem, spread_out
from pathcat.diagram.style import GOOD_TYPE, LABEL_SIZE, LEAST_TYPE
from pathcat.errors import LimitError, PathcatError, listing
from pathcat.graph import Dag
from pathcat.notes import note, warn

MOST_DRAWN_EDGES = 200
_GOOD, _LEAST = (1.002 * size / LABEL_SIZE for size in (GOOD_TYPE, LEAST_TYPE))
# The scale of the type in each search, whether labels are folded, and the number of tries.
_SEARCHES = (
    *((1.0, False, 2), (0.91, False, 2), (_GOOD, False, 4), (0.91, True, 2), (_GOOD, True, 16)),
    *((0.77, True, 4), (_LEAST, True, 24), (0.6, True, 4), (0.5, True, 2), (0.4, True, 2)),
)
_STRETCHES = (1, 1.5, 0.65)
_IN_LINE = 0.05  # Boxes within this share of the whole are meant to be in one row or column.
_MANY_TRIES = 16
_CROWDED = 2.3  # If the labels in a row are so many frames wide, a few tries seldom place them.
_AREA_OF_AN_ARROW = 7.5  # Times that of its label and a share of the boxes.

# The width and height, in the diagram's own points, that it may take when shrunk to a scale.
Room = Callable[[float], Floats]


def lay_out(
    problem: Problem, folded: Floats, positions: Floats | None, room: Room
) -> tuple[Layout, Problem]:
    """Place the boxes, unless the user has, and then the arrows and labels.

    The problem comes back as it was solved: with a direction, and perhaps the `folded` labels.
    """
    if len(problem.arrows) > MOST_DRAWN_EDGES:
        raise LimitError(
            f"The model has {len(problem.arrows):,} edges, and at most {MOST_DRAWN_EDGES} are "
            "drawn. Prune it first, or use the tables."
        )
    directions = ("LR", "TB") if problem.direction == "auto" else (problem.direction,)
    turned = [replace(problem, direction=direction) for direction in directions]
    if not len(problem.arrows):  # Pruning can leave none.
        found = [(graphviz_layout(one), one) for one in turned]
    elif positions is not None:
        found = [(_by_hand(turned[0], positions), turned[0])]
        narrow = replace(turned[0], labels=folded)
        for shape in _reshaped(positions):
            if max(_scale(one, room) for one, _ in found) < (
                _GOOD if shape is positions else _LEAST
            ):
                found.append((_by_hand(narrow, shape), narrow))
    else:
        found = []
        for layout, solved, enough in _candidates(turned, folded, room):
            found += [(layout, solved)] if layout else []
            if found and max(_scale(one, room) for one, _ in found) >= enough:
                break
    best, solved = max(found, key=lambda pair: (not pair[0].clashes(), _scale(pair[0], room)))
    if best.clashes():
        warn(note("overlap", "place_boxes" if positions is None else "move_boxes"))
    return best, solved


def _reshaped(positions: Floats) -> Iterator[Floats]:
    """The user's arrangement; and for when its type is too small, the same with even gaps."""
    yield positions
    even = np.empty(positions.shape)
    for axis, values in enumerate(positions.T):
        order = np.argsort(values)
        even[order, axis] = np.append(
            0, np.cumsum(np.diff(values[order]) > _IN_LINE * np.ptp(values))
        )
    if len(np.unique(even, axis=0)) == len(even):
        yield from (even * [1, stretch] for stretch in _STRETCHES)


def _by_hand(problem: Problem, positions: Floats) -> Layout:
    steps = np.diff(positions[problem.arrows], axis=1)[:, 0]
    smallest = problem.boxes.max(axis=0) + problem.labels.max(axis=0) + 30
    scale = np.median(1 / (np.abs(steps) / smallest).max(axis=1))
    return spread_out(problem, positions * scale, bend=True)[0]


def _scale(layout: Layout, room: Room) -> float:
    """Roughly how far the layout must shrink."""
    size, scales = np.ptp(layout.bounds(), axis=0), sorted({s for s, *_ in _SEARCHES}, reverse=True)
    fitting = (scale for scale in scales if (size <= room(scale) + 1e-6).all())
    return next(fitting, scales[-1] * float((room(scales[-1]) / size).min()))


def _candidates(
    turned: Sequence[Problem], folded: Floats, room: Room
) -> Iterator[tuple[Layout | None, Problem, float]]:
    """Attempts in order of preference, each with the scale that is good enough by then."""
    boxes, arrows = len(turned[0].boxes), len(turned[0].arrows)
    for problem in turned if boxes <= textbook.MOST_BOXES else ():
        yield textbook.textbook_layout(problem), problem, _GOOD
    is_searched = boxes <= page.MOST_BOXES and arrows <= page.MOST_ARROWS
    for scale, is_folded, tries in _SEARCHES if is_searched else ():
        for plain in turned:
            problem = replace(plain, labels=folded) if is_folded else plain
            frame = _frame(problem, room(scale), is_snug=scale > _GOOD)
            is_last = plain is turned[-1]
            is_hopeless = tries < _MANY_TRIES and problem.labels[:, 0].sum() > _CROWDED * frame[0]
            if (is_last or _is_shallow(problem, frame)) and not (is_hopeless and scale > _LEAST):
                layout = page.page_layout(problem, frame, tries if is_last else min(tries, 4))
                yield layout, problem, scale
    for problem in turned:
        yield graphviz_layout(problem), problem, 1.0


def _is_shallow(problem: Problem, frame: Floats) -> bool:
    """Whether the longest path can run across the frame, with room between its boxes."""
    return bool((problem.stages()[0].max() + 1) * (problem.boxes[:, 0].mean() + 24) <= frame[0])


def _frame(problem: Problem, room: Floats, is_snug: bool) -> Floats:
    """The room, or for a model that would be lost in it, no more height than it needs."""
    boxes, labels = problem.boxes, problem.labels
    area = _AREA_OF_AN_ARROW * ((labels + 14).prod(axis=1).sum() + boxes.prod(axis=1).sum() / 2)
    stages, crowds = np.unique(problem.stages()[0], return_counts=True)
    rows = len(stages) if problem.axis else crowds.max()
    height = max(area / room[0], rows * (boxes[:, 1].max() + labels[:, 1].max() + 40))
    return np.minimum(room, [np.inf, height if is_snug else np.inf])


def hand_positions(dag: Dag, pos: Mapping[Name, Sequence[float]] | None) -> Floats | None:
    """The user's positions, from `pos` and then from the nodes, or None if there are none."""
    if pos and not any(name in pos for name in dag.variables):
        dag.check_variable(next(iter(pos)))
    given = {name: at for name, at in dag.graph.nodes(data="pos") if at is not None} | {
        **(pos or {})
    }
    if not given:
        return None
    if unplaced := [name for name in dag.variables if name not in given]:
        raise PathcatError(
            f"Some variables have a pos, but {listing(unplaced)} has none. Place all or none."
        )
    points: dict[tuple[float, ...], Name] = {}
    for name in dag.variables:
        try:
            x, y = map(float, given[name])
        except (TypeError, ValueError):
            x = y = np.nan
        if not np.isfinite([x, y]).all():
            raise PathcatError(f"The pos of {name!r} is {given[name]!r}. Give two numbers: (x, y).")
        if (x, y) in points:
            raise PathcatError(
                f"{points[x, y]!r} and {name!r} have the same pos. Move one of them."
            )
        points[x, y] = name
    return np.array(list(points))
