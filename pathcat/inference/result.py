"""One estimate with its uncertainty."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.notes import Notes, note

_NUMBERS = ("estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high")
ESTIMATE_COLUMNS = (*_NUMBERS, "note")


class How(Enum):
    """The ways in which a test or an interval can be found."""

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
    PERMUTATION = auto()


@dataclass(frozen=True)
class Spread:
    """The values that the data leave plausible: a normal curve with a scale for each side.

    With `fisher`, the centre and scales are on Fisher's z scale.
    """

    centre: float = 0.0
    below: float = 0.0
    above: float = 0.0
    fisher: bool = False
    limits: tuple[float, float] = (-np.inf, np.inf)

    def at(self, deviates: Any) -> Floats:
        """The values that correspond to standard normal deviates."""
        is_even = self.below == self.above
        scale = self.above if is_even else np.where(deviates < 0, self.below, self.above)
        values = self.centre + deviates * scale
        return np.tanh(values) if self.fisher else np.clip(values, *self.limits)


@dataclass(frozen=True)
class Result:
    """The estimate columns of one row, and how its `interval` and any other `test` were found.

    A simulated p-value has a floor; at that, `beyond` says how much smaller the true one is.
    Bootstrap replicates are moved from the estimate by `stretch` before they are read. If p
    is a chi-square's and not the estimate's own, `test_df` has its degrees of freedom.
    """

    estimate: float = np.nan
    std_error: float = np.nan
    p_value: float = np.nan
    conf_low: float = np.nan
    conf_high: float = np.nan
    notes: Notes = ()
    debiased: float = np.nan
    spread: Spread = Spread()
    interval: How | None = None
    test: How | None = None
    beyond: float = np.nan
    stretch: float = 1.0
    test_df: float = np.nan
    missing_information: float = 0.0  # The fraction of it, if imputations were pooled.

    @property
    def sharpest_p(self) -> float:
        """The p-value with no floor, for whatever multiplies it or takes its logarithm."""
        return self.beyond if self.beyond < self.p_value else self.p_value

    def tested(
        self, p_value: float, test: How, beyond: float = np.nan, df: float = np.nan
    ) -> "Result":
        """The same result with another test's p-value."""
        return replace(self, p_value=float(p_value), test=test, beyond=beyond, test_df=df)

    @property
    def statistic(self) -> float:
        """The paper's t-value."""
        return self.estimate / self.std_error if self.std_error > 0 else np.nan

    def noted(self, *more: Notes) -> "Result":
        """The same result with more notes."""
        return replace(self, notes=sum(more, self.notes)) if any(more) else self

    def row(self) -> dict[str, Any]:
        """The columns, and the result itself for pooling, which no table shows."""
        return self.columns() | {"result": self}

    def columns(self) -> dict[str, Any]:
        """The estimate columns by name."""
        is_outside = self.estimate > self.conf_high + 1e-9 or self.estimate < self.conf_low - 1e-9
        numbers = {name: getattr(self, name) for name in _NUMBERS}
        return numbers | {"note": self.notes + note("outside_interval") * bool(is_outside)}
