"""Models of ordinary size: search a grid within a frame for boxes that straight arrows can join.

Each box in turn moves to a site that is drawn by how well its arrows would read there, and the
draws grow stricter with each round (simulated annealing). The seeds are fixed.

Here a point is a complex number, x + iy, and so is a rectangle's half size.
"""

from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints
from pathcat.diagram.layout.placement import Layout, Problem, join

# These constants are judgements of what reads well and is found quickly. Lengths are in points.
MOST_BOXES, MOST_ARROWS = 16, 36  # Beyond these, straight arrows are unlikely to fit a page.
_TRIES_WITH_LEVEL_ROOTS = 6  # So many tries, at most, first keep all roots on the first stage.
# One for each round, in units of cost. The last two rounds take the best site outright.
_TEMPERATURES = (20, 16, 13, 10, 8, 7, 6, 5, 4, 3, 2.5, 2, 1.4, 0.7, 0, 0)
_LABEL_TEMPERATURE = 1.5  # Labels are slow to rate, so they count only in rounds cooler than this.

# The grid has stages along the page, and columns across it.
_COLUMNS = 13  # An odd number, so that one runs down the middle.
_STAGE_SHARES = (0.75, 1)  # The least step between stages, as a share of a box's width or height.
_STAGE_GAP = 14  # Added to that step.
_SHALLOW_STEPS = 6  # However short its paths, a model may use so many steps if they fit.
_ONWARD = {"LR": 1, "RL": -1, "TB": -1j, "BT": 1j}

# What each fault of a site costs. One that hides something far outweighs one that looks untidy.
# An arrow that crosses another costs 1.
_LEAST_BOX_GAP, _TOUCHING_COST = 12, 60.0  # For each box that is nearer than this gap.
_GOOD_BOX_GAP, _CLOSE_COST = 28, 3  # The same, for one that is merely close.
_BOX_MARGIN, _THROUGH_BOX_COST = 10 + 10j, 25  # For each arrow that enters a box's margin.
_LEAST_ANGLE, _ANGLE_COST = 0.36, 90  # Times the squared shortfall from this angle, in radians.
_BARE_ARROW, _SHORT_COST = 38, 20  # For an arrow that shows less than this beside its label.
_GOOD_SPARE, _SNUG_COST = 14, 3  # For one that has less than this to spare.
_LENGTH_COST = 2.5  # For an arrow as long as the grid's diagonal, and in proportion.
_SLANT_COST = 0.3  # For an arrow that is neither level nor upright.
_STRAY_COST = 4  # For a box with no arrow that is a diagonal from the rest, and in proportion.
_PROMISING, _UNPROMISING_COST = 14, 100  # For a site so far behind the best, in place of labels'.
_LABEL_SHARES = np.array([0.5, 0.4, 0.6, 0.3, 0.7])  # Where a label may sit along its arrow.
_LABEL_MARGIN = 5 + 5j  # Between a label and another's arrow.
_NO_SPOT_COST, _ONE_SPOT_COST = 12.0, 1.5  # For a label with no free spot, or only one.

_NUDGE = 1e-6  # Added to a step, so that two boxes on one site still give it a direction.


class _Arrangement(NamedTuple):
    """The outcome of one search: the centre of each box, and the costs of the last round."""

    points: Floats
    cost: float


class _Move(NamedTuple):
    """A box that is about to move, and what its costs are worked out from."""

    box: int
    sites: Floats  # (n_sites, 1): where it could go.
    points: Floats  # (n_boxes,): where each box is now.
    is_other_box: Bools  # (n_boxes,)
    is_attached: Bools  # (n_arrows,): whether an arrow starts or ends at this box.
    partners: Ints  # (n_attached,): the box at the far end of each such arrow.
    steps: Floats  # (n_sites, n_attached): from each site to each partner.
    other_arrows: Ints  # (n_other, 2): the arrows that stay where they are.
    other_starts: Floats  # (n_other,)
    other_ends: Floats  # (n_other,)


def page_layout(problem: Problem, frame: Floats, tries: int) -> Layout | None:
    """Return a clear layout within a frame, or None if so many tries find none."""
    search = _Search(problem, frame)
    if not search.has_room:
        return None
    if np.count_nonzero(search.earliest == 0) > 1:
        layout = search.first_clear_layout(min(tries, _TRIES_WITH_LEVEL_ROOTS), level_roots=True)
        if layout is not None:
            return layout
    return search.first_clear_layout(tries, level_roots=False)


class _Search:
    """The grid of sites for one problem in one frame, and the annealing on it."""

    def __init__(self, problem: Problem, frame: Floats) -> None:
        self.problem = problem
        self.frame = frame
        self.arrows = problem.arrows
        self.box_halves = problem.box_sizes @ [0.5, 0.5j]
        self.label_halves = problem.label_sizes @ [0.5, 0.5j]
        self.earliest = problem.earliest_stages()

        axis = problem.axis
        depth = int(self.earliest.max())
        extent = frame - np.vstack([problem.box_sizes, problem.label_sizes]).max(axis=0)
        least_step = np.median(problem.box_sizes[:, axis]) * _STAGE_SHARES[axis] + _STAGE_GAP
        self.has_room = (extent > 0).all() and extent[axis] >= depth * least_step
        self.diagonal = float(np.hypot(*extent))

        # Spare stages let a box sit between two others.
        most_steps = max(2 * depth, _SHALLOW_STEPS)
        self.n_stages = int(np.clip(extent[axis] / least_step, depth, most_steps)) + 1
        sideways = -1j if axis == 0 else 1
        along = np.linspace(0, 1, self.n_stages) * extent[axis] * _ONWARD[problem.direction]
        across = np.linspace(0, 1, _COLUMNS) * extent[1 - axis] * sideways
        self.grid = along[:, None] + across

    def first_clear_layout(self, tries: int, level_roots: bool) -> Layout | None:
        """Anneal from two seeds at a time, the better first, until a layout is clear and fits."""
        for first_seed in range(0, tries, 2):
            pair = [self._anneal(seed, level_roots) for seed in (first_seed, first_seed + 1)]
            for points, _ in sorted(pair, key=lambda arrangement: arrangement.cost):
                centres = np.stack([points.real, points.imag], axis=1)
                layout, is_clear = join(self.problem, centres)
                if is_clear and (layout.size() <= self.frame + 1e-6).all():
                    return layout
        return None

    def _anneal(self, seed: int, level_roots: bool) -> _Arrangement:
        """Run one search. With `level_roots`, the roots stay on the first stage."""
        rng = np.random.default_rng(seed)
        stages = (self.earliest * (self.n_stages - 1) // max(self.earliest.max(), 1)).astype(int)
        points = self.grid[stages, rng.integers(_COLUMNS, size=len(stages))]
        sources, targets = self.problem.causes.T
        total = 0.0
        for temperature in _TEMPERATURES:
            total = 0.0
            for box in rng.permutation(len(points)):
                # A box stays after all its causes and before all its effects.
                first = stages[sources[targets == box]].max(initial=-1) + 1
                stop = stages[targets[sources == box]].min(initial=self.n_stages)
                if level_roots and self.earliest[box] == 0:
                    stop = 1
                sites = self.grid[first:stop].ravel()
                move = self._move(box, sites, points)
                costs = self._costs(move, with_labels=temperature < _LABEL_TEMPERATURE)
                # Gumbel noise draws a site with a chance in proportion to exp(-cost / temperature).
                chosen = int(np.argmin(costs - temperature * rng.gumbel(size=len(sites))))
                points[box] = sites[chosen]
                stages[box] = first + chosen // _COLUMNS
                total += costs[chosen]
        return _Arrangement(points, total)

    def _move(self, box: int, sites: Floats, points: Floats) -> _Move:
        is_attached = (self.arrows == box).any(axis=1)
        partners = self.arrows[is_attached].sum(axis=1) - box  # Both ends, less this one.
        other_arrows = self.arrows[~is_attached]
        sites = sites[:, None]
        return _Move(
            box=box,
            sites=sites,
            points=points,
            is_other_box=np.arange(len(points)) != box,
            is_attached=is_attached,
            partners=partners,
            steps=points[partners] - sites + _NUDGE,
            other_arrows=other_arrows,
            other_starts=points[other_arrows[:, 0]],
            other_ends=points[other_arrows[:, 1]],
        )

    def _costs(self, move: _Move, with_labels: bool) -> Floats:
        """Return how badly the box and its arrows would read at each site, as (n_sites,)."""
        costs = self._obstruction_costs(move)
        meeting_costs, crossing_costs = _meeting_and_crossing_costs(move)
        costs += meeting_costs
        costs += crossing_costs
        costs += _fan_costs(move)
        costs += self._length_costs(move)
        if len(move.partners) == 0:  # A box with no arrow stays near the rest.
            to_nearest = np.abs(move.sites - move.points[move.is_other_box]).min(axis=1)
            costs += _STRAY_COST * to_nearest / self.diagonal
        if with_labels:
            limit = costs.min() + _PROMISING
            promising = np.flatnonzero(costs < limit)
            costs[costs >= limit] += _UNPROMISING_COST
            costs[promising] += self._label_costs(move.box, move.sites[promising], move.points)
        return costs

    def _obstruction_costs(self, move: _Move) -> Floats:
        """Return the costs of nearby boxes, and of arrows that run through this box or others."""
        half = self.box_halves[move.box]
        offsets = move.sites - move.points[move.is_other_box]
        gaps = _gap(offsets, half + self.box_halves[move.is_other_box])
        per_box = _TOUCHING_COST * (gaps < _LEAST_BOX_GAP) + _CLOSE_COST * (gaps < _GOOD_BOX_GAP)
        costs = per_box.sum(axis=1)

        is_entered = _enters(move.sites, half + _BOX_MARGIN, move.other_starts, move.other_ends)
        costs += _THROUGH_BOX_COST * is_entered.sum(axis=1)

        # From here the axes are (site, attached arrow, box).
        near_ends = move.sites[..., None]
        far_ends = move.points[move.partners][:, None]
        is_bystander = move.is_other_box & (np.arange(len(move.points)) != move.partners[:, None])
        is_entered = _enters(move.points, self.box_halves + _BOX_MARGIN, near_ends, far_ends)
        costs += _THROUGH_BOX_COST * (is_entered & is_bystander).sum(axis=(1, 2))
        return costs

    def _length_costs(self, move: _Move) -> Floats:
        """Return the costs of attached arrows that are too short for a label, long, or slanted."""
        lengths = np.abs(move.steps)
        headings = move.steps / lengths
        in_this_box = _to_outline(headings, self.box_halves[move.box])
        in_boxes = in_this_box + _to_outline(headings, self.box_halves[move.partners])
        in_label = 2 * _to_outline(headings, self.label_halves[move.is_attached])
        spare = lengths - in_boxes - in_label - _BARE_ARROW
        is_slanted = np.minimum(np.abs(headings.real), np.abs(headings.imag)) > 1e-3
        per_arrow = (
            _SHORT_COST * (spare < 0)
            + _SNUG_COST * (spare < _GOOD_SPARE)
            + _LENGTH_COST * lengths / self.diagonal
            + _SLANT_COST * is_slanted
        )
        return per_arrow.sum(axis=1)

    def _label_costs(self, box: int, sites: Floats, points: Floats) -> Floats:
        """Return the costs of the labels, of any arrow, that would have one free spot or none."""
        moved = np.where(np.arange(len(points)) == box, sites, points)  # (site, box)
        starts, ends = moved[:, self.arrows[:, 0]], moved[:, self.arrows[:, 1]]

        # From here the axes are (site, label, spot, the arrow or box that may be in the way).
        spots = (starts[..., None] + (ends - starts)[..., None] * _LABEL_SHARES)[..., None]
        halves = self.label_halves[:, None, None]
        is_crossed = _enters(
            spots, halves + _LABEL_MARGIN, starts[:, None, None], ends[:, None, None]
        )
        is_other_arrow = ~np.eye(len(self.arrows), dtype=bool)[:, None]
        gaps = _gap(spots - moved[:, None, None], halves + self.box_halves)
        is_taken = (is_crossed & is_other_arrow).any(axis=3) | (gaps < _LEAST_BOX_GAP).any(axis=3)
        n_free = (~is_taken).sum(axis=2)
        return (_NO_SPOT_COST * (n_free == 0) + _ONE_SPOT_COST * (n_free == 1)).sum(axis=1)


def _meeting_and_crossing_costs(move: _Move) -> tuple[Floats, Floats]:
    """Return the costs of attached arrows that meet others narrowly, and that cross others."""
    # The axes are (site, attached arrow, other arrow).
    starts, ends = move.other_starts, move.other_ends
    meets_at_partner = (move.other_arrows[None] == move.partners[:, None, None]).any(axis=2)
    starts_at_partner = move.other_arrows[:, 0] == move.partners[:, None]
    from_partner = np.where(starts_at_partner, 1, -1) * (ends - starts + _NUDGE)
    angles = np.abs(np.angle(-move.steps[..., None] / from_partner))
    meeting_costs = _narrow_angle_costs(angles) * meets_at_partner

    near_ends = move.sites[..., None]
    far_ends = move.points[move.partners][:, None]
    other_straddles = _straddles(near_ends, far_ends, starts, ends)
    attached_straddles = _straddles(starts, ends, near_ends, far_ends)
    is_crossing = other_straddles & attached_straddles & ~meets_at_partner
    acute_angles = np.minimum(angles, np.pi - angles)
    crossing_costs = is_crossing * (1 + _narrow_angle_costs(acute_angles))
    return meeting_costs.sum(axis=(1, 2)), crossing_costs.sum(axis=(1, 2))


def _fan_costs(move: _Move) -> Floats:
    """Return the costs of narrow angles between the attached arrows themselves."""
    angles = np.abs(np.angle(move.steps[..., None] / move.steps[:, None]))
    angles += 9 * np.eye(len(move.partners))  # Any wide angle, so that no arrow counts itself.
    return _narrow_angle_costs(angles).sum(axis=(1, 2)) / 2  # Each pair is there twice.


def _narrow_angle_costs(angles: Floats) -> Floats:
    return _ANGLE_COST * np.maximum(_LEAST_ANGLE - angles, 0) ** 2


def _gap(offsets: Floats, halves: Floats) -> Floats:
    """Return the space between rectangles whose half sizes add up to `halves`."""
    return np.maximum(np.abs(offsets.real) - halves.real, np.abs(offsets.imag) - halves.imag)


def _to_outline(headings: Floats, halves: Floats) -> Floats:
    """Return how far a line runs from a rectangle's centre to its outline."""
    return 1 / np.maximum(np.abs(headings.real) / halves.real, np.abs(headings.imag) / halves.imag)


def _enters(centres: Floats, halves: Floats, starts: Floats, ends: Floats) -> Bools:
    """Return whether segments enter rectangles: `geometry.crosses`, for arrays that broadcast."""
    half_step = (ends - starts) / 2
    offset = centres - starts - half_step
    half_x, half_y = np.abs(half_step.real), np.abs(half_step.imag)
    meets_on_x = np.abs(offset.real) < halves.real + half_x
    meets_on_y = np.abs(offset.imag) < halves.imag + half_y
    normal_offset = np.abs(offset.real * half_step.imag - offset.imag * half_step.real)
    return meets_on_x & meets_on_y & (normal_offset <= halves.real * half_y + halves.imag * half_x)


def _straddles(start: Floats, end: Floats, first: Floats, second: Floats) -> Bools:
    """Return whether two points lie on opposite sides of the line through `start` and `end`."""
    turn = (end - start).conj()  # Multiplying by it lays the line along the real axis.
    return ((first - start) * turn).imag * ((second - start) * turn).imag < 0
