"""The range of answers that was on offer, where bare numbers are all that shows it.

"The answers on offer" in docs/scales.md has the rules, and docs/calibration.md their rates.
"""

from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Bools, Floats
from pathcat.data.meaning.stray_codes import extent_of_scale

# Questionnaires offer these far more often than a range that is a step wider or narrower.
_USUAL_RANGES = {(1, 5), (1, 7), (0, 10), (0, 100), (-2, 2), (-3, 3)}
# The rest are judgements, whose rates were measured.
_LONGEST_RATING = 10  # Whole numbers up to this are a rating, which starts at 0 or 1.
_MOST_STRAY_VALUES = 3  # At one end.
_FEWEST_EXPECTED = 20  # Where a tail would hold fewer answers, their lack shows nothing.
_CLIFF = 500  # A tail that holds so many times fewer answers than it should is no tail.
_CLIFF_AFTER_USUAL = 25  # The same beyond a usual range, where less evidence is needed.
_RARE_SHARE = 0.05  # More of an item's answers than this are no slips.


class Range(NamedTuple):
    """The scores of the lowest and the highest answer on offer."""

    low: float
    high: float

    @property
    def width(self) -> float:
        """The distance between its ends."""
        return self.high - self.low

    def holds(self, scores: Floats) -> Bools:
        """Mark the scores that lie within it."""
        return (self.low <= scores) & (scores <= self.high)


class Tallied(NamedTuple):
    """The `values` (values,) that some items got, in rising order, and counts (items, values).

    `varied` leaves out of `counts` the people who gave one value to every item. That is how a code
    for "not asked" looks, so they do not show that the value was on offer.
    """

    values: Floats
    counts: Floats
    varied: Floats

    def within(self, kept: slice | Bools) -> "Tallied":
        """Return the same for some of the values."""
        return Tallied(self.values[kept], self.counts[:, kept], self.varied[:, kept])

    def of_item(self, item: int) -> "Tallied":
        """Return the same for one item, and the values that it got."""
        alone = Tallied(self.values, self.counts[[item]], self.varied[[item]])
        return alone.within(self.counts[item] > 0)


def tallied_answers(scores: Floats, people: Floats) -> Tallied:
    """Count the `scores` (items, rows) of the `people` (rows,), without codes such as 99."""
    is_answered = np.isfinite(scores) & (people > 0)
    is_straight = (is_answered.sum(axis=0) > 1) & (np.fmin.reduce(scores) == np.fmax.reduce(scores))
    values = np.unique(scores[is_answered])
    counts = np.zeros((len(scores), len(values)))
    varied = np.zeros_like(counts)
    for item, rows in enumerate(is_answered):
        places = values.searchsorted(scores[item, rows])
        counts[item] = np.bincount(places, people[rows], len(values))
        varied[item] = np.bincount(places, (people * ~is_straight)[rows], len(values))

        (got,) = counts[item].nonzero()
        start, stop = extent_of_scale(values[got], counts[item, got], ())
        codes = [*got[:start], *got[stop:]]
        counts[item, codes] = 0
        varied[item, codes] = 0
    return Tallied(values, counts, varied).within(counts.sum(axis=0) > 0)


def likely_range(tallied: Tallied) -> Range:
    """Return the range of the answers without any stray ones, widened to where ratings start."""
    for is_top in (False, True, False):  # Once the top is clean, a usual range may show.
        tallied = _without_strays(tallied, is_top)
    return _widened(tallied.values)


def has_wider_range(item: Tallied, shared: Range) -> bool:
    """Whether one item's answers go on beyond the others' range, too far and often for slips."""
    is_outside = ~shared.holds(item.values)
    n_outside = item.varied[:, is_outside].sum()
    return bool(is_outside.sum() > 1 and n_outside > _RARE_SHARE * item.varied.sum())


def _widened(values: Floats) -> Range:
    """Let a rating start at 1 at the latest, and one that is centred on 0 be balanced."""
    low, high = float(values[0]), float(values[-1])
    if low % 1 or high % 1 or max(high, high - low) > _LONGEST_RATING:
        return Range(low, high)
    if low < 0 < high and abs(low + high) == 1:
        reach = max(-low, high)
        return Range(-reach, reach)
    return Range(min(low, 1.0), high)


def _without_strays(tallied: Tallied, is_top: bool) -> Tallied:
    """Drop the fewest values at one end that are stray. At least two values stay."""
    n_values = len(tallied.values)
    for n_stray in range(1, min(_MOST_STRAY_VALUES, n_values - 2) + 1):
        if is_top:
            inward = tallied.within(slice(None, None, -1))
            rest = tallied.within(slice(None, -n_stray))
        else:
            inward = tallied
            rest = tallied.within(slice(n_stray, None))
        if _are_stray(inward, n_stray, _widened(rest.values), _widened(tallied.values)):
            return rest
    return tallied


def _are_stray(inward: Tallied, n_stray: int, without: Range, with_them: Range) -> bool:
    """Whether the first `n_stray` values, which lie at one end, are too rare to be its tail.

    A single answer is, if the rest form a usual range or an empty step sets it apart from them.
    Otherwise, let the next two values have n₁ and n₂ answers. A tail that thins out geometrically
    has n₁·min(1, n₁ / n₂) at its next step. The answers that are found there are held against that,
    after leaving out what may be one slip: a single answer; or all those of one item, if the rest
    form a usual range; or none, if these values complete one.
    """
    is_rest_usual = without in _USUAL_RANGES
    is_whole_usual = with_them in _USUAL_RANGES
    steps = np.abs(np.diff(inward.values))
    is_set_apart = (steps[n_stray:] == 1).all() and steps[n_stray - 1] > 1 and not is_whole_usual
    is_single = inward.counts[:, :n_stray].sum() <= 1
    if is_single and (is_rest_usual or is_set_apart):
        return True

    edge, inner = inward.varied[:, n_stray : n_stray + 2].sum(axis=0)
    expected = edge if edge >= inner else edge**2 / inner
    by_item = inward.varied[:, :n_stray].sum(axis=1)
    found = by_item.sum()
    cliff = _CLIFF
    if is_rest_usual and len(by_item) > 1:
        found -= by_item.max()
        cliff = _CLIFF_AFTER_USUAL
    elif not is_whole_usual:
        found -= 1
    return bool(expected >= _FEWEST_EXPECTED and cliff * found < expected)
