"""Choose how a diagram is laid out, so that it fits its frame in the largest type.

A scale is the factor by which the whole diagram, type and all, is shrunk.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Name
from pathcat.diagram.layout import page, textbook
from pathcat.diagram.layout.columns import column_layout
from pathcat.diagram.layout.graphviz import graphviz_layout
from pathcat.diagram.layout.placement import Layout, Problem, spread_out
from pathcat.diagram.style import GOOD_TYPE, LABEL_SIZE, LEAST_TYPE
from pathcat.errors import LimitError, PathcatError, listing
from pathcat.graph import Dag
from pathcat.notes import note, warn

# The width and height, in the diagram's own points, that it may take when shrunk to a scale.
Room = Callable[[float], Floats]


class Solution(NamedTuple):
    """A layout, and the problem as it was solved: with a direction, and perhaps folded labels."""

    layout: Layout
    problem: Problem


class _PageSearch(NamedTuple):
    """One search by `page_layout`, in the room that there is at this scale."""

    scale: float
    is_folded: bool
    tries: int


# The scales at which labels have the good and the least size of type, with a little to spare.
_GOOD_SCALE = 1.002 * GOOD_TYPE / LABEL_SIZE
_LEAST_SCALE = 1.002 * LEAST_TYPE / LABEL_SIZE

# The other constants are judgements of what reads well and is found quickly. Lengths are in points.
MOST_DRAWN_EDGES = 200  # A larger diagram would be slow to lay out, and nobody could read it.

# In order of preference. Most tries go to the two sizes of type that docs/diagrams.md promises.
_PAGE_SEARCHES = (
    _PageSearch(1.0, is_folded=False, tries=2),
    _PageSearch(0.91, is_folded=False, tries=2),
    _PageSearch(_GOOD_SCALE, is_folded=False, tries=4),
    _PageSearch(0.91, is_folded=True, tries=2),
    _PageSearch(_GOOD_SCALE, is_folded=True, tries=16),
    _PageSearch(0.77, is_folded=True, tries=4),
    _PageSearch(_LEAST_SCALE, is_folded=True, tries=24),
    _PageSearch(0.6, is_folded=True, tries=4),
    _PageSearch(0.5, is_folded=True, tries=2),
    _PageSearch(0.4, is_folded=True, tries=2),
)
_SCALES = sorted({search.scale for search in _PAGE_SEARCHES}, reverse=True)
_MANY_TRIES = 16  # A search with so many is made however crowded the labels are.
_CROWDED = 2.3  # If the labels in a row are so many frames wide, a few tries seldom place them.
_TRIES_BEFORE_TURNING = 4  # The most that go to one direction while another is still to be tried.
_LEAST_BOX_GAP = 24  # Between the boxes of a path that runs across the frame.

# The height that a model needs.
_AREA_OF_AN_ARROW = 7.5  # Times that of its label and a share of the boxes.
_LABEL_PADDING = 14  # Added to a label's width and height, for that area.
_ROW_GAP = 40  # Added to the height of a box and a label, for each row.

# Boxes that the user has placed.
_BARE_ARROW = 30  # At first, the median arrow has room for a box, a label and this much more.
_IN_LINE = 0.05  # Boxes within this share of the whole are meant to be in one row or column.
_STRETCHES = (1, 1.5, 0.65)  # The gaps between rows that are tried, where that of columns is 1.


def lay_out(
    problem: Problem, folded_sizes: Floats, positions: Floats | None, room: Room
) -> Solution:
    """Place the boxes, unless the user has, and then the arrows and labels.

    `folded_sizes` are those of the labels in their narrower form, which is used if it fits better.
    """
    if len(problem.arrows) > MOST_DRAWN_EDGES:
        raise LimitError(
            f"The model has {len(problem.arrows):,} edges, and at most {MOST_DRAWN_EDGES} are "
            "drawn. Prune it first, or use the tables."
        )
    directions = ("LR", "TB") if problem.direction == "auto" else (problem.direction,)
    problems = [replace(problem, direction=direction) for direction in directions]
    if len(problem.arrows) == 0:  # Pruning can leave none.
        solutions = [Solution(graphviz_layout(directed), directed) for directed in problems]
    elif positions is not None:
        solutions = _solutions_by_hand(problems[0], folded_sizes, positions, room)
    else:
        solutions = _solutions_by_search(problems, folded_sizes, room)

    def merit(solution: Solution) -> tuple[bool, float]:
        is_clear = solution.layout.clashes() == 0
        return is_clear, _fitting_scale(solution.layout, room)

    best = max(solutions, key=merit)
    if best.layout.clashes() > 0:
        warn(note("overlap", "place_boxes" if positions is None else "move_boxes"))
    return best


def _fitting_scale(layout: Layout, room: Room) -> float:
    """Return roughly how far the layout must shrink to fit."""
    size = layout.size()
    for scale in _SCALES:
        if (size <= room(scale) + 1e-6).all():
            return scale
    smallest = _SCALES[-1]
    return smallest * float((room(smallest) / size).min())


def _best_scale(solutions: Sequence[Solution], room: Room) -> float:
    return max(_fitting_scale(solution.layout, room) for solution in solutions)


def _solutions_by_search(
    problems: Sequence[Problem], folded_sizes: Floats, room: Room
) -> list[Solution]:
    """Collect layouts until the type of one is large enough."""
    solutions = []
    for layout, problem, enough in _attempts(problems, folded_sizes, room):
        if layout is not None:
            solutions.append(Solution(layout, problem))
        if solutions and _best_scale(solutions, room) >= enough:
            break
    return solutions


def _attempts(
    problems: Sequence[Problem], folded_sizes: Floats, room: Room
) -> Iterator[tuple[Layout | None, Problem, float]]:
    """Yield attempts in order of preference, each with the scale that is good enough by then.

    `problems` has the same problem in each direction that is allowed.
    """
    n_boxes, n_arrows = len(problems[0].box_sizes), len(problems[0].arrows)
    if problems[0].has_items and problems[0].direction == "LR":
        for problem in (problems[0], replace(problems[0], label_sizes=folded_sizes)):
            yield column_layout(problem), problem, _LEAST_SCALE
    if n_boxes <= textbook.MOST_BOXES:
        for problem in problems:
            yield textbook.textbook_layout(problem), problem, _GOOD_SCALE
    if n_boxes <= page.MOST_BOXES and n_arrows <= page.MOST_ARROWS:
        for search in _PAGE_SEARCHES:
            for layout, problem in _page_attempts(search, problems, folded_sizes, room):
                yield layout, problem, search.scale
    for problem in problems:
        yield graphviz_layout(problem), problem, 1.0


def _page_attempts(
    search: _PageSearch, problems: Sequence[Problem], folded_sizes: Floats, room: Room
) -> Iterator[tuple[Layout | None, Problem]]:
    """Make one search in each direction in which it stands a chance."""
    for problem in problems:
        is_last_direction = problem is problems[-1]
        if search.is_folded:
            problem = replace(problem, label_sizes=folded_sizes)
        frame = room(search.scale)
        if search.scale > _GOOD_SCALE:  # A small model would be lost in the whole height.
            frame = np.minimum(frame, [np.inf, _height_needed(problem, frame[0])])

        is_crowded = problem.label_sizes[:, 0].sum() > _CROWDED * frame[0]
        if is_crowded and search.tries < _MANY_TRIES and search.scale > _LEAST_SCALE:
            continue
        if is_last_direction:
            yield page.page_layout(problem, frame, search.tries), problem
        elif _fits_across(problem, frame):
            tries = min(search.tries, _TRIES_BEFORE_TURNING)
            yield page.page_layout(problem, frame, tries), problem


def _fits_across(problem: Problem, frame: Floats) -> bool:
    """Return whether the longest path can run across the frame, with room between its boxes."""
    n_stages = problem.earliest_stages().max() + 1
    stage_width = problem.box_sizes[:, 0].mean() + _LEAST_BOX_GAP
    return bool(n_stages * stage_width <= frame[0])


def _height_needed(problem: Problem, width: float) -> float:
    """Return a height that is enough at this width, both by area and by the number of rows."""
    boxes, labels = problem.box_sizes, problem.label_sizes
    label_area = (labels + _LABEL_PADDING).prod(axis=1).sum()
    box_area = boxes.prod(axis=1).sum()
    area = _AREA_OF_AN_ARROW * (label_area + box_area / 2)

    _, boxes_per_stage = np.unique(problem.earliest_stages(), return_counts=True)
    n_rows = boxes_per_stage.max() if problem.axis == 0 else len(boxes_per_stage)
    row_height = boxes[:, 1].max() + labels[:, 1].max() + _ROW_GAP
    return max(area / width, n_rows * row_height)


def _solutions_by_hand(
    problem: Problem, folded_sizes: Floats, positions: Floats, room: Room
) -> list[Solution]:
    """Follow the user's positions. If the type is too small, fold labels, then even out gaps."""
    solutions = [_solution_at(problem, positions)]
    folded = replace(problem, label_sizes=folded_sizes)
    if _best_scale(solutions, room) < _GOOD_SCALE:
        solutions.append(_solution_at(folded, positions))
    for evened in _with_even_gaps(positions):
        if _best_scale(solutions, room) < _LEAST_SCALE:
            solutions.append(_solution_at(folded, evened))
    return solutions


def _with_even_gaps(positions: Floats) -> list[Floats]:
    """Return the arrangement on even grids of several shapes, unless two boxes would coincide."""
    ranks = np.empty(positions.shape)
    for axis, values in enumerate(positions.T):
        order = np.argsort(values)
        starts_new_line = np.diff(values[order]) > _IN_LINE * np.ptp(values)
        ranks[order, axis] = np.append(0, np.cumsum(starts_new_line))
    if len(np.unique(ranks, axis=0)) < len(ranks):
        return []
    return [ranks * [1, stretch] for stretch in _STRETCHES]


def _solution_at(problem: Problem, positions: Floats) -> Solution:
    """Turn positions in any unit into points, and enlarge them until all is clear."""
    steps = positions[problem.arrows[:, 1]] - positions[problem.arrows[:, 0]]
    least_step = problem.box_sizes.max(axis=0) + problem.label_sizes.max(axis=0) + _BARE_ARROW
    # The factor at which each arrow would just have room, either in width or in height.
    factors = 1 / (np.abs(steps) / least_step).max(axis=1)
    layout, _ = spread_out(problem, positions * np.median(factors), may_bend=True)
    return Solution(layout, problem)


def hand_positions(dag: Dag, pos: Mapping[Name, Sequence[float]] | None) -> Floats | None:
    """Return the user's positions, from `pos` or else from the nodes, or None if there are none."""
    given = {name: point for name, point in dag.graph.nodes(data="pos") if point is not None}
    if pos:
        if not any(name in pos for name in dag.variables):
            dag.check_variable(next(iter(pos)))  # It raises, and suggests the nearest name.
        given.update(pos)
    if not given:
        return None
    unplaced = [name for name in dag.variables if name not in given]
    if unplaced:
        raise PathcatError(
            f"Some variables have a pos, but {listing(unplaced)} has none. Place all or none."
        )
    name_at: dict[tuple[float, float], Name] = {}
    for name in dag.variables:
        point = _checked_point(name, given[name])
        if point in name_at:
            raise PathcatError(
                f"{name_at[point]!r} and {name!r} have the same pos. Move one of them."
            )
        name_at[point] = name
    return np.array(list(name_at))


def _checked_point(name: Name, given: Sequence[float]) -> tuple[float, float]:
    try:
        x, y = map(float, given)
    except (TypeError, ValueError):
        x = y = np.nan
    if not np.isfinite([x, y]).all():
        raise PathcatError(f"The pos of {name!r} is {given!r}. Give two numbers: (x, y).")
    return x, y
