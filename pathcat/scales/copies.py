"""Find an item that is another item over again, on the same scale or on a different one."""

from collections.abc import Sequence

import numpy as np

from pathcat.basics.arrays import Floats, Name, divide
from pathcat.basics.pairwise import pairwise_covariance
from pathcat.notes import note, warn
from pathcat.scales.item_models import graded_levels

# Two continuous items that correlate more than this are copies. Two that load 0.99 stay below it.
_COPIED_CONTINUOUS = 0.99
# The same for two ratings, which rounding keeps further apart: five-point items that load 0.97
# correlate about 0.89. A copy with a slip in one answer of thirty is still above it.
_COPIED_RATINGS = 0.95
# An item that is cut in two at its 90th percentile still correlates more than this with itself.
_LEAST_RECODED = 0.5
# So many people must differ from the commonest answer to each item. Among fewer, two good items
# can agree throughout by chance. A judgement.
_FEWEST_PEOPLE = 30


def warn_of_copies(names: Sequence[Name], scores: Floats, people: Floats) -> None:
    """Warn of each item that repeats an earlier one, perhaps reversed or with levels merged.

    `scores` has shape (items, rows), with NaN for no answer, and `people` counts each row's.
    """
    covariance = pairwise_covariance(scores, people)
    std_devs = np.sqrt(np.maximum(np.diag(covariance), 0))
    correlation = divide(covariance, np.outer(std_devs, std_devs))
    for second in range(len(names)):
        is_close = np.abs(correlation[second, :second]) > _LEAST_RECODED
        for first in np.flatnonzero(is_close).tolist():
            pair = scores[[first, second]]
            has_both = np.isfinite(pair).all(axis=0)
            pair = pair[:, has_both]
            if min(_n_uncommon(item, people[has_both]) for item in pair) < _FEWEST_PEOPLE:
                continue
            among_both = np.cov(pair, aweights=people[has_both], ddof=0)
            found = among_both[0, 1] / np.sqrt(among_both[0, 0] * among_both[1, 1])
            if _are_copies(pair[0], pair[1], found):
                warn(
                    note("copied_item", first=names[first], second=names[second], correlation=found)
                )
                break


def _n_uncommon(scores: Floats, people: Floats) -> float:
    """Count the people who did not give the commonest answer."""
    at_each_level = np.bincount(np.unique(scores, return_inverse=True)[1], people)
    return float(at_each_level.sum() - at_each_level.max())


def _are_copies(first: Floats, second: Floats, correlation: float) -> bool:
    are_ratings = graded_levels(first) > 0 and graded_levels(second) > 0
    if abs(correlation) > (_COPIED_RATINGS if are_ratings else _COPIED_CONTINUOUS):
        return True
    second = second * np.sign(correlation)
    return _rises_with(first, second) or _rises_with(second, first)


def _rises_with(recoded: Floats, original: Floats) -> bool:
    """Whether one item is a function of the other that never falls."""
    # Ties in the original are put in falling order, so that any difference among them is a fall.
    order = np.lexsort([-recoded, original])
    return bool(np.all(np.diff(recoded[order]) >= 0))
