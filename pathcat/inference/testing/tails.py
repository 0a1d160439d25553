"""Upper tails of sums of squares, from their moments."""

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats
from pathcat.inference.options import SMALLEST_P


def chi_square_tail(statistic: float, df: float) -> float:
    """The tail of a chi-square. It never underflows to zero, and with no df it is NaN."""
    return max(float(special.chdtrc(df, max(statistic, 0))), SMALLEST_P) if df else np.nan


def skewed_tail(statistic: float, mean: float, variance: float, skewness: float) -> float:
    """The tail of the shifted and scaled chi-square that has these three moments (Pearson)."""
    df = 8 / skewness**2
    return chi_square_tail(df + (statistic - mean) * np.sqrt(2 * df / variance), df)


def fisher_tail(statistic: float, correlations: Floats) -> float:
    """The tail of -2 Σ ln p, for two-sided tests whose statistics are correlated.

    It is taken as a sum of chi-squares on 2 df, weighted by the eigenvalues. That is exact for
    tests that are independent, and for tests that are the same.
    """
    if not len(correlations):
        return np.nan
    first, second, third = (np.sum(np.linalg.eigvalsh(correlations) ** k) for k in (1, 2, 3))
    return skewed_tail(statistic, 2 * first, 4 * second, 2 * third / second**1.5)
