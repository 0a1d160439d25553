"""One estimate as a share of another."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pathcat.basics.arrays import Floats, divide
from pathcat.inference.options import InferenceOptions
from pathcat.inference.variance.bootstrap import percentile_results

CLEAR_OF_ZERO = 0.003  # The p-value of three standard errors, which a denominator should reach.


@dataclass(frozen=True, eq=False)
class Proportion:
    """A top and a bottom, the same less any bias, their covariance, and the ratio's limits."""

    values: Floats
    centres: Floats | None = None
    covariance: Floats | None = None
    limits: tuple[float, float] = (np.nan, np.nan)

    def row(self, name: str) -> dict[str, Any]:
        """The columns, and the ratio itself for pooling, which no table shows."""
        low, high = self.limits
        value = float(divide(self.values[0], self.values[1], np.nan))
        return {name: value, f"{name}_low": low, f"{name}_high": high, f"{name}_ratio": self}


def with_limits(
    parts: Proportion, options: InferenceOptions, df: float, replicates: Floats | None = None
) -> Proportion:
    """The same with Fieller's limits, or its replicates'; none if the bottom may be zero."""
    ratio = replace(parts, limits=_fieller(parts.centres, parts.covariance, options.critical(df)))
    if replicates is None or np.isnan(ratio.limits[0]):
        return ratio
    draws = divide(replicates[:, :1], replicates[:, 1:], np.nan)
    (found,) = percentile_results(np.zeros(1), draws, options)
    return replace(ratio, limits=(found.conf_low, found.conf_high))


def _fieller(values: Any, covariance: Any, reach: float) -> tuple[float, float]:
    """Every ratio r for which top - r · bottom may be zero."""
    (top, both), (_, bottom) = np.outer(values, values) - reach**2 * covariance
    if not bottom > 0:
        return np.nan, np.nan
    root = np.sqrt(max(both**2 - top * bottom, 0))
    return float((both - root) / bottom), float((both + root) / bottom)
