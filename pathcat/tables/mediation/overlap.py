"""Whether the people whom a counterfactual effect compares are ever alike."""

import itertools
from collections.abc import Sequence

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Name, bands, midranks
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.moderation import is_continuous
from pathcat.counterfactual.request import (
    Comparison,
    Contrasts,
    cell_values,
)
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.notes import Notes, note

FEWEST = 5  # The people that a level needs to be compared at all; a judgement.
# An effect is an extrapolation if this share of one side is at levels of a variable where the other
# side has few people, and where it is this many times rarer. All are judgements.
_SHARE_BEYOND = 0.15
_FEW = 20
_RARER = 4
_NEAR = 1 / 4  # In standard deviations of the source. A judgement.
TOTALS = ("total", "spurious")
_BANDS = 5  # That stand for the levels of a continuous variable in this check.
_MOST_LEVELS = 24  # A nominal variable with more has few people at every level, and is not checked.


class Overlap:
    """How far the two sides of a comparison have the same controls and mediators.

    Least squares takes its lines on trust, so there nothing is checked.
    """

    def __init__(
        self, between: Between, request: Contrasts, comparison: Comparison, cells: Cells
    ) -> None:
        self._between = between
        self._thin: list[Name] = []
        self._apart: list[Name] = []
        self._rare_values: Notes = ()
        if request.is_linear or not cells.whole:
            return
        sides = sides_of(between, request, comparison, cells)
        names = (*between.mediators, *between.fixed)
        self._thin = [name for name in names if _is_thin(name, sides, cells)]
        self._apart = [name for name in self._thin if _is_apart(name, sides, cells)]
        source = cells.variables[between.source]
        if comparison.level is not None and is_ranked(source, request):
            levels = (comparison.reference, comparison.level)
            for setting, level in zip(comparison.settings, levels, strict=True):
                if people_near(source, request.settings[setting], cells) < FEWEST:
                    self._rare_values += note("few_near", name=source.name, level=level)

    def why_none(self, effect: str) -> Notes:
        """Say so if a kind of effect compares people who are never alike."""
        apart = self._that_matter(self._apart, effect)
        if not apart:
            return ()
        return note("unidentified", source=self._between.source, names=apart)

    def doubts(self, effect: str) -> Notes:
        """Say so if a kind of effect compares people who are seldom alike, or seldom found."""
        thin = self._that_matter(self._thin, effect)
        if not thin:
            return self._rare_values
        return self._rare_values + note("extrapolated", source=self._between.source, names=thin)

    def _that_matter(self, names: Sequence[Name], effect: str) -> list[Name]:
        """Leave out the mediators for a total, which does not hold them constant."""
        is_whole = effect in TOTALS or not self._between.has_direct_edge
        return [name for name in names if not (is_whole and name in self._between.mediators)]


def _is_apart(name: Name, sides: tuple[Bools, Bools], cells: Cells) -> bool:
    """Return whether hardly anyone is in the range of an ordered variable that both sides reach."""
    if not cells.variables[name].is_quantity or not all(side.any() for side in sides):
        return False
    codes = cells.codes[name]
    lowest = max(codes[side].min() for side in sides)
    highest = min(codes[side].max() for side in sides)
    is_in_range = (lowest <= codes) & (codes <= highest)
    return bool(cells.count @ is_in_range < FEWEST)


def sides_of(
    between: Between, request: Contrasts, comparison: Comparison, cells: Cells
) -> tuple[Bools, Bools]:
    """Mark the two sets of people whose answers a comparison mostly rests on."""
    source = cells.variables[between.source]
    observed = values_of(cells, between.source)
    first, last = request.settings[[comparison.settings[0], comparison.settings[-1]]]
    if comparison.level is None:  # Only neighbours are compared, so its halves must overlap.
        sizes = np.bincount(cells.codes[source.name], cells.count, len(source.scores))
        median = np.interp(1 / 2, midranks(sizes), source.scores)
        return observed <= median, observed > median
    if is_continuous(source):  # Each value borrows from all who are nearer to it than to the other.
        midway = (first + last) / 2
        return observed <= midway, observed > midway
    if first == last:  # A margin makes the people at one level stand for all the others.
        return observed == first, observed != first
    return observed == first, observed == last


def _is_thin(name: Name, sides: tuple[Bools, Bools], cells: Cells) -> bool:
    most_bands = _BANDS if is_continuous(cells.variables[name]) else None
    levels = bands(cells.codes[name], cells.count, most_bands)
    if levels.max() >= _MOST_LEVELS:
        return False
    counts = [np.bincount(levels, cells.count * side) for side in sides]
    for here, there in itertools.permutations(counts):
        is_much_rarer = _RARER * here * there.sum() < there * here.sum()
        is_beyond = (here < _FEW) & is_much_rarer
        if there @ is_beyond > _SHARE_BEYOND * there.sum():
            return True
    return False


def values_of(cells: Cells, name: Name) -> Floats:
    """Return each cell's score on a variable, or its code if that is nominal."""
    return cell_values(cells.variables[name], cells.codes[name])


def is_ranked(source: Variable, request: Contrasts) -> bool:
    """Return whether the models follow a curve in the source's ranks, which know no distances."""
    return is_continuous(source) and not request.is_linear


def people_near(source: Variable, value: float, cells: Cells) -> float:
    """Count those who have about this value of the source."""
    observed = values_of(cells, source.name)
    spread = np.sqrt(np.cov(observed, aweights=cells.weight, ddof=0))
    return float(cells.count @ (np.abs(observed - value) <= _NEAR * spread))
