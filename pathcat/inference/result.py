"""One estimate with its uncertainty."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.notes import Notes, note

_NUMBERS = ("estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high")
ESTIMATE_COLUMNS = (*_NUMBERS, "note")
_ROUNDING = 1e-9  # An estimate that is outside its interval by less than this is on its limit.
_USUAL_LEVEL = 0.05  # At which a reader takes two tests to disagree.


class Procedure(Enum):
    """The methods by which a test or an interval can be found."""

    WALD = auto()
    FISHER_Z = auto()
    BOUND = auto()
    PERCENTILE = auto()
    DEBIASED = auto()
    TEXTBOOK = auto()
    NULL_ERROR = auto()
    CHI_SQUARE = auto()
    RAO_SCOTT = auto()
    SCORE_TEST = auto()
    RANK_TEST = auto()
    EITHER = auto()  # The clearer of a test of the categories and a test of their order.
    MODES = auto()  # Lambda's own test.
    PERMUTATION = auto()


@dataclass(frozen=True)
class Spread:
    """An approximate confidence distribution: a normal curve with a scale for each side.

    `below` and `above` are its standard deviations on each side of the `centre`, so an interval
    runs from centre - z · below to centre + z · above. They include any widening for Student's t.
    With `fisher`, all three are on Fisher's z scale; otherwise values are clipped to the `limits`.
    """

    centre: float = 0.0
    below: float = 0.0
    above: float = 0.0
    fisher: bool = False
    limits: tuple[float, float] = (-np.inf, np.inf)

    def quantiles(self, deviates: Any) -> Floats:
        """Return the quantiles at these standard normal deviates, in the same shape."""
        scale: Floats | float
        if self.below == self.above:
            scale = self.above
        else:
            scale = np.where(deviates < 0, self.below, self.above)
        values = self.centre + deviates * scale
        if self.fisher:
            return np.tanh(values)
        return np.clip(values, *self.limits)


@dataclass(frozen=True)
class Result:
    """The estimate columns of one row, and how they were found."""

    estimate: float = np.nan
    std_error: float = np.nan
    p_value: float = np.nan
    conf_low: float = np.nan
    conf_high: float = np.nan
    notes: Notes = ()
    debiased: float = np.nan  # The estimate, less its estimated bias.
    spread: Spread = Spread()  # What paths and effects draw this value from.
    interval: Procedure | None = None
    test: Procedure | None = None  # None if p is simply the one that agrees with the interval.
    # If a simulated p is at its floor, an approximation that has no floor.
    p_below_floor: float = np.nan
    stretch: float = 1.0  # What multiplies the bootstrap replicates' distances from the estimate.
    test_df: float = np.nan  # The test's degrees of freedom, if p is from a chi-square test.
    missing_information: float = 0.0  # Rubin's fraction of missing information, if pooled.
    # The same with a test of independence, if p tests something narrower, as lambda's does.
    independence: "Result | None" = None

    @property
    def of_independence(self) -> "Result":
        """The result whose p-value says whether there is an edge at all."""
        if self.independence is None:
            return self
        return replace(self.independence, notes=self.notes)

    @property
    def unfloored_p(self) -> float:
        """The p-value with no floor, for whatever multiplies it or takes its logarithm."""
        return self.p_below_floor if self.p_below_floor < self.p_value else self.p_value

    def tested(
        self, p_value: float, test: Procedure, p_below_floor: float = np.nan, df: float = np.nan
    ) -> "Result":
        """Return the same result with another test's p-value."""
        return replace(
            self, p_value=float(p_value), test=test, p_below_floor=p_below_floor, test_df=df
        )

    @property
    def statistic(self) -> float:
        """The t-value: the estimate over its standard error, or NaN if the error is zero."""
        return self.estimate / self.std_error if self.std_error > 0 else np.nan

    def noted(self, *more: Notes) -> "Result":
        """Return the same result with more notes."""
        if not any(more):
            return self
        notes = self.notes
        for added in more:
            notes += added
        return replace(self, notes=notes)

    def row(self) -> dict[str, Any]:
        """Return the columns, and the result itself, which pooling needs and no table shows."""
        return self.columns() | {"result": self}

    def columns(self) -> dict[str, Any]:
        """Return the estimate columns by name, with a note if the interval omits the estimate."""
        notes = self.notes
        if self.estimate > self.conf_high + _ROUNDING or self.estimate < self.conf_low - _ROUNDING:
            notes += note("outside_interval")
        if self.of_independence.p_value < _USUAL_LEVEL and not self.p_value < _USUAL_LEVEL:
            notes += note("related_in_other_ways")
        numbers = {name: getattr(self, name) for name in _NUMBERS}
        return numbers | {"note": notes}
