"""Levels beyond an outcome's observed range, which only its missing values can take.

A product puts the most extreme outcomes where its variables are extreme, and those people weigh
most in its slope. If their missing outcomes stopped at the largest one seen, the slope would
shrink, and the imputations would agree on it too well.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats, Ints
from pathcat.data.meaning.variable import Variable
from pathcat.scales.item_models import MOST_GRADED_LEVELS

# The distances of the added levels from an end, in observed ranges. Each is a tenth more than the
# last. The farthest is a judgement: it bounds what one draw from a wrong model can do.
_DISTANCES = np.geomspace(0.005, 2, 64)


@dataclass(frozen=True, eq=False)
class Tails:
    """The rising numbers of the levels that are added `below` and `above` a variable's own.

    A "wide" code is a place among all those levels.
    """

    variable: Variable
    below: Floats
    above: Floats

    @classmethod
    def of(cls, variable: Variable, sizes: Floats) -> "Tails | None":
        """Return the tails of a measurement whose levels have these `sizes`, or else None.

        An end that several people share may be a floor or a ceiling, and gets no tail. Whole
        numbers stay whole, and a tail does not cross zero.
        """
        is_numeric = variable.basis == "numbers" and variable.levels.dtype.kind in "iuf"
        if not (is_numeric and variable.is_quantity) or len(sizes) <= MOST_GRADED_LEVELS:
            return None
        numbers = variable.scores
        distances = np.ptp(numbers) * _DISTANCES
        if (numbers % 1 == 0).all():
            distances = np.unique(np.ceil(distances))
        below = numbers[0] - distances[::-1]
        above = numbers[-1] + distances
        has_floor = sizes[0] > 1
        has_ceiling = sizes[-1] > 1
        lowest = 0 if numbers[0] >= 0 else -np.inf
        highest = 0 if numbers[-1] <= 0 else np.inf
        below = below[:0] if has_floor else below[below > lowest]
        above = above[:0] if has_ceiling else above[above < highest]
        return cls(variable, below, above)

    @property
    def numbers(self) -> Floats:
        """The numbers of all the levels."""
        return np.concatenate([self.below, self.variable.scores, self.above])

    @property
    def widths(self) -> tuple[int, int]:
        """The number of levels in each tail."""
        return len(self.below), len(self.above)

    def widened(self, codes: Ints) -> Ints:
        """Return the wide codes of the variable's own codes."""
        return codes + len(self.below)

    def narrowed(self, wide_codes: Ints) -> Ints:
        """Return the variable's own codes, with each tail at its end level."""
        return np.clip(wide_codes - len(self.below), 0, len(self.variable.levels) - 1)

    def as_drawn(self, draws: Sequence[Ints]) -> tuple[Variable, list[Ints]]:
        """Return the variable with the levels that some draw took, and each draw's codes in it."""
        own = self.widened(np.arange(len(self.variable.levels)))
        taken = np.unique(np.concatenate([own, *draws]))
        numbers = self.numbers[taken]
        levels = pd.Index(numbers, name=self.variable.levels.name)
        if self.variable.levels.dtype.kind != "f":
            levels = levels.astype(np.int64)
        variable = replace(self.variable, levels=levels, scores=numbers)
        return variable, [taken.searchsorted(codes) for codes in draws]
