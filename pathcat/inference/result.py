"""One estimate with its uncertainty."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pathcat.arrays import Floats
from pathcat.formatting import sentences

ESTIMATE_COLUMNS = (
    "estimate",
    "std_error",
    "statistic",
    "p_value",
    "conf_low",
    "conf_high",
    "note",
)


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
    """The estimate columns of one row."""

    estimate: float = np.nan
    std_error: float = np.nan
    p_value: float = np.nan
    conf_low: float = np.nan
    conf_high: float = np.nan
    note: str = ""
    debiased: float = np.nan
    spread: Spread = Spread()

    @property
    def statistic(self) -> float:
        """The paper's t-value."""
        return self.estimate / self.std_error if self.std_error > 0 else np.nan

    def noted(self, *notes: str) -> "Result":
        """The same result with more in its note."""
        return replace(self, note=sentences(self.note, *notes)) if any(notes) else self

    def columns(self) -> dict[str, Any]:
        """The estimate columns by name."""
        return {name: getattr(self, name) for name in ESTIMATE_COLUMNS}
