"""Small models: try every arrangement on a grid, and keep the one that reads best.

A shape holds the centres of the boxes, (n_boxes, 2), in the grid's own units and from left to
right. Many are rated at once, so most arrays have a leading axis of shapes.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from pathcat.basics.arrays import Floats, Ints
from pathcat.diagram.layout.placement import Layout, Problem, spread_out

MOST_BOXES = 5  # Each further box multiplies the number of shapes by that of the heights.

# The other constants are judgements of what reads well.
_HEIGHTS = (1.0, 0.5, 0.0, -0.5, -1.0)  # The rows of the grid, which is thus 2 high.
_GRID_WIDTH = 3.4  # A good deal wider than it is high, as a textbook's figure is.
_FINALISTS = 10  # So many of the best shapes may be given their arrows and labels.
_MOST_GROWTH = 4  # A shape that is not clear at this many times its least size is dropped.
_GROWTH_COST = 2  # Times the logarithm of how far a shape had to grow.

# What each fault of a shape costs. Lengths are in the grid's units.
_CROWDING_COST = 40  # Times the squared shortfall from either of the next two gaps.
_ARROW_GAP = 0.75  # Between the centre of a box and an arrow that passes it.
_BOX_GAP = 0.9  # Between the centres of two boxes.
_ANGLE_COST = 12  # Times the squared shortfall from the next angle.
_LEAST_ANGLE = 0.5  # In radians, between two arrows with one source or one target.
_CROSSING_COST = 1.2  # For each two arrows that cross.
_LENGTH_COST = 0.2  # For each unit of the arrows' lengths.
_TOP_HEAVY_COST = 0.3  # Times the asymmetry of top and bottom, on top of the lesser asymmetry.
_SLANT_COST = 0.35  # For each arrow that is not level.
_SQUAT_COST = 0.4  # Times the shortfall from the next height, unless the shape is one row.
_LEAST_HEIGHT = 1.5  # Three quarters of the grid's.
_MIRROR_COST = 0.01  # So small that it only settles the choice between mirror images.

# The least size of a shape, in points.
_BARE_ARROW = 46  # The length of an arrow that shows beside its label.
_LEAST_LENGTH = 250.0  # Along the page, of any shape but a single step in one row.
_ASPECT_RATIOS = (
    1.9,
    1.1,
)  # Length over breadth, for arrows across the page and for those down it.
_STAGE_GAP = 16  # Between two boxes of one stage.


def textbook_layout(problem: Problem) -> Layout | None:
    """Return straight arrows with causes before effects, or None if no arrangement is clear."""
    shapes = _all_shapes(problem)
    lengths = np.abs(np.diff(shapes[:, problem.arrows], axis=2)).sum(axis=(2, 3))
    shapes = shapes[lengths.min(axis=1) > 0]  # The two ends of an arc can share a stage.
    costs = _costs(shapes, problem.arrows)
    best = None
    least_cost = np.inf
    # Costs within 1e-9 are ties, which the earlier shape wins.
    for index in np.argsort(costs.round(9), kind="stable")[:_FINALISTS]:
        if costs[index] >= least_cost - 1e-9:
            break
        centres = _at_least_size(shapes[index], problem)
        layout, is_clear = spread_out(problem, centres, most_growth=_MOST_GROWTH)
        if not is_clear:
            continue
        growth = np.ptp(layout.boxes[:, :2]) / np.ptp(centres)
        cost = costs[index] + _GROWTH_COST * np.log(growth)
        if cost < least_cost - 1e-9:
            best = layout
            least_cost = cost
    return best


def _stagings(problem: Problem) -> list[Floats]:
    """Return the distinct ways to place the boxes along the page: early, late, or in between."""
    earliest = problem.earliest_stages()
    latest = problem.latest_stages()
    between = np.where(earliest == 0, 0, (earliest + latest) / 2)  # Roots stay at the start.
    return list(np.unique([earliest, between, latest], axis=0))


def _all_shapes(problem: Problem) -> Floats:
    """Return each staging with each choice of heights, as (n_shapes, n_boxes, 2)."""
    heights = np.array(list(itertools.product(_HEIGHTS, repeat=len(problem.box_sizes))))
    # Of shapes that differ only by a shift, keep the one that reaches the top, and centre it.
    heights = heights[heights.max(axis=1) == 1]
    heights -= (1 + heights.min(axis=1, keepdims=True)) / 2
    shapes = []
    for stages in _stagings(problem):
        x = stages * _GRID_WIDTH / max(stages.max(), 1)
        shapes.append(np.stack(np.broadcast_arrays(x, heights), axis=-1))
    return np.concatenate(shapes)


def _costs(shapes: Floats, arrows: Ints) -> Floats:
    """Rate each shape for crowding, narrow angles, crossings, length and asymmetry."""
    points = shapes[..., 0] + 1j * shapes[..., 1]
    starts = points[:, arrows[:, 0]]
    steps = points[:, arrows[:, 1]] - starts
    # Each box's place in the frame of each arrow, which runs from 0 to 1 on the real axis.
    relative = (points[:, None, :] - starts[..., None]) / steps[..., None]  # (shape, arrow, box)

    costs = _crowding_costs(points, arrows, steps, relative)
    for pair_cost in _arrow_pair_costs(arrows, steps, relative):
        costs += pair_cost

    top_to_bottom = _asymmetry(points, mirrored=points.conj())
    left_to_right = _asymmetry(points, mirrored=_GRID_WIDTH - points.conj())
    costs += (
        _LENGTH_COST * np.abs(steps).sum(axis=1)
        + np.minimum(top_to_bottom, left_to_right)
        + _TOP_HEAVY_COST * top_to_bottom
    )

    is_level = steps.imag == 0
    height = np.ptp(shapes[..., 1], axis=1)
    squat_costs = _SQUAT_COST * np.maximum(_LEAST_HEIGHT - height, 0) * (height > 0)
    costs += _SLANT_COST * (~is_level).sum(axis=1) + squat_costs

    # Of two mirror images, prefer the one whose longest arrow is low and first cause high.
    longest = np.abs(arrows[:, 1] - arrows[:, 0]).argmax()
    source_height = shapes[:, arrows[longest, 0], 1]
    return costs + _MIRROR_COST * source_height * np.where(is_level[:, longest], 1, -1)


def _crowding_costs(points: Floats, arrows: Ints, steps: Floats, relative: Floats) -> Floats:
    """Return each shape's cost for boxes that are near to passing arrows, or to each other."""
    to_arrows = np.abs(relative - np.clip(relative.real, 0, 1)) * np.abs(steps)[..., None]
    to_arrows[:, np.arange(len(arrows))[:, None], arrows] = np.inf  # An arrow's own two boxes.
    first, second = np.triu_indices(points.shape[1], 1)
    to_boxes = np.abs(points[:, first] - points[:, second])
    costs = _CROWDING_COST * (np.maximum(_ARROW_GAP - to_arrows, 0) ** 2).sum(axis=(1, 2))
    costs += _CROWDING_COST * (np.maximum(_BOX_GAP - to_boxes, 0) ** 2).sum(axis=1)
    return costs


def _arrow_pair_costs(arrows: Ints, steps: Floats, relative: Floats) -> Iterator[Floats]:
    """For each pair of arrows, yield each shape's cost for a narrow angle or a crossing."""
    for a, b in itertools.combinations(range(len(arrows)), 2):
        if arrows[a, 0] == arrows[b, 0] or arrows[a, 1] == arrows[b, 1]:
            angle = np.abs(np.angle(steps[:, a] / steps[:, b]))
            yield _ANGLE_COST * np.maximum(_LEAST_ANGLE - angle, 0) ** 2
        elif set(arrows[a]).isdisjoint(arrows[b]):
            b_straddles_a = relative[:, a, arrows[b]].imag.prod(axis=1) < 0
            a_straddles_b = relative[:, b, arrows[a]].imag.prod(axis=1) < 0
            yield _CROSSING_COST * (b_straddles_a & a_straddles_b)


def _asymmetry(points: Floats, mirrored: Floats) -> Floats:
    """Return each shape's mean distance from a box's mirror image to the nearest box."""
    return np.abs(mirrored[:, None] - points[..., None]).min(axis=1).mean(axis=1)


def _at_least_size(shape: Floats, problem: Problem) -> Floats:
    """Turn a shape to the chosen direction, at the smallest size that could hold its text."""
    axis = problem.axis
    largest_box = problem.box_sizes.max(axis=0)
    largest_label = problem.label_sizes.max(axis=0)
    _, boxes_per_stage = np.unique(shape[:, 0], return_counts=True)
    n_steps = max(1, len(boxes_per_stage) - 1)
    is_one_row = not shape[:, 1].any()

    step_length = largest_box[axis] + largest_label[axis] + _BARE_ARROW
    # Boxes at different heights can overlap along the page, so room for two steps is a start.
    length = step_length * (n_steps if is_one_row else min(n_steps, 2))
    if n_steps > 1 or not is_one_row:
        length = max(length, _LEAST_LENGTH)
    fullest_stage = (boxes_per_stage.max() - 1) * (largest_box[1 - axis] + _STAGE_GAP)
    breadth = max(length / _ASPECT_RATIOS[axis], fullest_stage)

    onward = shape[:, 0] / _GRID_WIDTH * length
    across = shape[:, 1] / 2 * breadth
    turned = {
        "LR": (onward, across),
        "RL": (-onward, across),
        "TB": (-across, -onward),
        "BT": (-across, onward),
    }
    return np.stack(turned[problem.direction], axis=1)
