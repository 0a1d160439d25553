"""Upper tails of sums of squares, from their moments."""

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats
from pathcat.inference.options import SMALLEST_P


def chi_square_tail(statistic: float, df: float) -> float:
    """Return the upper tail of a chi-square. It never underflows to zero; with no df it is NaN."""
    if df == 0:
        return np.nan
    return max(float(special.chdtrc(df, max(statistic, 0))), SMALLEST_P)


def skewed_tail(statistic: float, mean: float, variance: float, skewness: float) -> float:
    """Return the tail of the shifted and scaled chi-square with these three moments (Pearson).

    The chi-square with this skewness has df = 8 / skewness². The statistic is moved to that one's
    mean and variance, as df + (statistic - mean) √(2 df / variance).
    """
    df = 8 / skewness**2
    return chi_square_tail(df + (statistic - mean) * np.sqrt(2 * df / variance), df)


def either_p(first: float, second: float) -> float:
    """Return the p-value of the clearer of two tests, 1 - (1 - p)² for the smaller p (Šidák).

    If one of them is NaN, the other stands alone.
    """
    smaller = float(np.fmin(first, second))
    if np.isnan(first) or np.isnan(second):
        return smaller
    return smaller * (2 - smaller)


def fisher_tail(statistic: float, correlations: Floats) -> float:
    """Return the upper tail of -2 Σ ln p, for two-sided tests whose statistics are correlated.

    It is taken as a sum of chi-squares on 2 df, weighted by the eigenvalues λ of the
    `correlations`, (n_tests, n_tests). Such a sum has the mean 2 Σ λ, the variance 4 Σ λ² and the
    skewness 2 Σ λ³ / (Σ λ²)^1.5. That is exact for tests that are independent, and for tests that
    are the same.
    """
    if len(correlations) == 0:
        return np.nan
    eigenvalues = np.linalg.eigvalsh(correlations)
    sum_of_squares = np.sum(eigenvalues**2)
    mean = 2 * np.sum(eigenvalues)
    variance = 4 * sum_of_squares
    skewness = 2 * np.sum(eigenvalues**3) / sum_of_squares**1.5
    return skewed_tail(statistic, mean, variance, skewness)
