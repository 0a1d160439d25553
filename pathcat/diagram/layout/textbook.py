"""Small models: try every arrangement on a grid, and keep the one that reads best."""

import itertools

import numpy as np

from pathcat.basics.arrays import Floats, Ints
from pathcat.diagram.layout.placement import Layout, Problem, spread_out

MOST_BOXES = 5
_HEIGHTS = (1.0, 0.5, 0.0, -0.5, -1.0)
_FINALISTS = 10


def textbook_layout(problem: Problem) -> Layout | None:
    """Straight arrows with causes before effects, or None if no arrangement is clear."""
    shapes = _candidates(problem)
    lengths = np.abs(np.diff(shapes[:, problem.arrows], axis=2)).sum(axis=(2, 3))
    shapes = shapes[lengths.min(axis=1) > 0]  # The two ends of an arc can share a stage.
    faults = _faults(shapes, problem.arrows)
    best, least = None, np.inf
    for number in np.argsort(faults.round(9), kind="stable")[:_FINALISTS]:
        if faults[number] >= least - 1e-9:
            break
        start = _at_least_size(shapes[number], problem)
        layout, clear = spread_out(problem, start, most=4)
        growth = np.ptp(layout.boxes[:, :2]) / np.ptp(start)
        if clear and (cost := faults[number] + 2 * np.log(growth)) < least - 1e-9:
            best, least = layout, cost
    return best


def _stages(problem: Problem) -> list[Floats]:
    """Ways to place the variables along the page: early, late, or in between."""
    early, late = problem.stages()
    is_root = early == 0
    stages = [early, np.where(is_root, 0, (early + late) / 2), late]
    return list(np.unique(stages, axis=0))


def _candidates(problem: Problem) -> Floats:
    """Arrangements that fill a frame about half as wide again as it is high."""
    heights = np.array(list(itertools.product(_HEIGHTS, repeat=len(problem.boxes))))
    heights = heights[heights.max(axis=1) == 1]
    heights -= (1 + heights.min(axis=1, keepdims=True)) / 2
    onward = (stage * 3.4 / max(stage.max(), 1) for stage in _stages(problem))
    return np.concatenate([np.stack(np.broadcast_arrays(at, heights), axis=-1) for at in onward])


def _faults(shapes: Floats, arrows: Ints) -> Floats:
    """Score crowding, narrow angles, crossings, length and lopsidedness."""
    points = shapes[..., 0] + 1j * shapes[..., 1]
    start, step = points[:, arrows[:, 0]], points[:, arrows[:, 1]] - points[:, arrows[:, 0]]
    # Each box's place in the frame of each arrow, which runs from 0 to 1 on the real axis.
    seen = (points[:, None, :] - start[..., None]) / step[..., None]
    gaps = np.abs(seen - np.clip(seen.real, 0, 1)) * np.abs(step)[..., None]
    gaps[:, np.arange(len(arrows))[:, None], arrows] = np.inf
    first, second = np.triu_indices(points.shape[1], 1)
    apart = np.abs(points[:, first] - points[:, second])
    faults = 40 * (np.maximum(0.75 - gaps, 0) ** 2).sum(axis=(1, 2))
    faults += 40 * (np.maximum(0.9 - apart, 0) ** 2).sum(axis=1)
    for a, b in itertools.combinations(range(len(arrows)), 2):
        if arrows[a, 0] == arrows[b, 0] or arrows[a, 1] == arrows[b, 1]:
            faults += 12 * np.maximum(0.5 - np.abs(np.angle(step[:, a] / step[:, b])), 0) ** 2
        elif not set(arrows[a]) & set(arrows[b]):
            straddle = [seen[:, i, arrows[j]].imag.prod(axis=1) < 0 for i, j in ((a, b), (b, a))]
            faults += 1.2 * (straddle[0] & straddle[1])
    mirrored = (points.conj(), 3.4 - points.conj())
    lopsided = [np.abs(m[:, None] - points[..., None]).min(axis=1).mean(axis=1) for m in mirrored]
    faults += 0.2 * np.abs(step).sum(axis=1) + np.minimum(*lopsided) + 0.3 * lopsided[0]
    level, height = step.imag == 0, np.ptp(shapes[..., 1], axis=1)
    faults += 0.35 * (~level).sum(axis=1) + 0.4 * np.maximum(1.5 - height, 0) * (height > 0)
    # Of two mirror images, prefer the one whose longest arrow is low and first cause high.
    longest = np.abs(arrows[:, 1] - arrows[:, 0]).argmax()
    return faults + 0.01 * shapes[:, arrows[longest, 0], 1] * np.where(level[:, longest], 1, -1)


def _at_least_size(shape: Floats, problem: Problem) -> Floats:
    """Turn a shape to the chosen direction, at the smallest size that could hold its text."""
    axis = problem.axis
    box, label = problem.boxes.max(axis=0), problem.labels.max(axis=0)
    stages = max(1, len(np.unique(shape[:, 0])) - 1)
    is_flat = not shape[:, 1].any()
    length = (box[axis] + label[axis] + 46) * (stages if is_flat else min(stages, 2))
    length = max(length, 250.0 if stages > 1 or not is_flat else 0)
    crowd = np.unique(shape[:, 0], return_counts=True)[1].max()
    breadth = max(length / (1.9, 1.1)[axis], (crowd - 1) * (box[1 - axis] + 16))
    onward, across = shape[:, 0] / 3.4 * length, shape[:, 1] / 2 * breadth
    turned = {
        "LR": (onward, across),
        "RL": (-onward, across),
        "TB": (-across, -onward),
        "BT": (-across, onward),
    }
    return np.stack(turned[problem.direction], axis=1)
