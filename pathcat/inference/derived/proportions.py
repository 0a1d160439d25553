"""One estimate as a share of another, with Fieller's interval."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pathcat.basics.arrays import Floats, divide
from pathcat.inference.options import InferenceOptions
from pathcat.inference.variance.bootstrap import percentile_results

CLEAR_OF_ZERO = 0.003  # The p-value of three standard errors, which a denominator should reach.


@dataclass(frozen=True, eq=False)
class Proportion:
    """The ratio of two estimates."""

    values: Floats  # The numerator and the denominator, (2,).
    centres: Floats | None = None  # The same, less any bias.
    covariance: Floats | None = None  # Theirs, (2, 2).
    limits: tuple[float, float] = (np.nan, np.nan)  # The ratio's.

    def row(self, name: str) -> dict[str, Any]:
        """Return the columns, and the ratio itself, which pooling needs and no table shows."""
        low, high = self.limits
        value = float(divide(self.values[0], self.values[1], np.nan))
        return {name: value, f"{name}_low": low, f"{name}_high": high, f"{name}_ratio": self}


def with_limits(
    parts: Proportion, options: InferenceOptions, df: float, replicates: Floats | None = None
) -> Proportion:
    """Return the proportion with Fieller's limits, which are NaN if its denominator may be zero.

    Given bootstrap `replicates` of the numerator and the denominator, (n_resamples, 2), limits that
    exist are replaced by the percentiles of their ratios.
    """
    low, high = _fieller(parts.centres, parts.covariance, options.critical(df))
    if replicates is None or np.isnan(low):
        return replace(parts, limits=(low, high))
    ratios = divide(replicates[:, :1], replicates[:, 1:], np.nan)
    unused_estimate = np.zeros(1)
    (percentiles,) = percentile_results(unused_estimate, ratios, options)
    return replace(parts, limits=(percentiles.conf_low, percentiles.conf_high))


def _fieller(values: Any, covariance: Any, t: float) -> tuple[float, float]:
    """Return Fieller's limits of x / y, for `values` (x, y) with this (2, 2) covariance.

    They hold every ratio r for which x - r·y is within t standard errors of zero. That is where
    a·r² - 2b·r + c <= 0, with

        a = y² - t² var(y),    b = xy - t² cov(x, y),    c = x² - t² var(x).

    So they are (b ± √(b² - ac)) / a. Unless a > 0, y may be zero, and the limits are NaN.
    """
    coefficients = np.outer(values, values) - t**2 * covariance
    a = coefficients[1, 1]
    b = coefficients[0, 1]
    c = coefficients[0, 0]
    if not a > 0:
        return np.nan, np.nan
    root = np.sqrt(max(b**2 - c * a, 0))
    return float((b - root) / a), float((b + root) / a)
