"""Tests that several estimates are equal, and of their trend."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, divide
from pathcat.inference.options import SMALLEST_P, InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import wald
from pathcat.inference.variance.covariance import NEGLIGIBLE

_RANK_TOLERANCE = 1e-8  # Of the largest variance: a contrast with less repeats the others.


class FTest(NamedTuple):
    """An F `statistic`, the `df` of its numerator, and its p-value."""

    statistic: float
    df: int
    p_value: float


@dataclass(frozen=True)
class Compared:
    """Estimates of one thing in several groups, or at several values of a moderator.

    `values` is (n,), and their `covariance` is (n, n). Each variance has the degrees of freedom in
    `dfs`, (n,), and the covariance as a whole has the `design_df`.
    """

    values: Floats
    covariance: Floats
    dfs: Floats
    design_df: float

    def wald_test(self) -> FTest:
        """Return Wald's F test that the values are equal, by their independent contrasts.

        The variances are estimates too. Of two ways to allow for that, the more cautious is taken:
        one suits a design of few clusters, and the other groups of unequal sizes.
        """
        contrasts = np.diff(np.eye(len(self.values)), axis=0)
        differences = contrasts @ self.values
        variances, axes = np.linalg.eigh(contrasts @ self.covariance @ contrasts.T)
        varies = variances > max(_RANK_TOLERANCE * variances[-1], NEGLIGIBLE**2)
        n_contrasts = int(varies.sum())
        if n_contrasts == 0:
            return FTest(np.nan, 0, np.nan)

        chi_square = float((differences @ axes[:, varies]) ** 2 @ (1 / variances[varies]))
        own_variances = np.maximum(np.diag(self.covariance), NEGLIGIBLE**2)
        tests = [
            _hotelling(chi_square, n_contrasts, self.design_df),
            _welch(chi_square, n_contrasts, own_variances, self.dfs),
        ]
        return max(tests, key=lambda test: test.p_value)

    def box_test(self, weights: Floats) -> FTest:
        """Return the test of the values' weighted sum of squares, by Box's approximation.

        With fixed `weights` w, (n,), and M = diag(w) - w wᵀ / Σ w,

            F = θᵀ M θ / tr(MV),    on f = tr(MV)² / tr(MVMV) and Satterthwaite's df,

        which are at most f times the design's. V is never inverted. So it may be singular, and an
        estimate gains no weight from a variance that is small by chance.
        """
        centring = np.diag(weights) - np.outer(weights, weights) / weights.sum()
        product = centring @ self.covariance
        expected = float(np.trace(product))
        if not expected > NEGLIGIBLE**2 * weights.sum():
            return FTest(np.nan, 0, np.nan)
        statistic = float(self.values @ centring @ self.values) / expected
        numerator_df = expected**2 / float((product * product.T).sum())
        numerator_df = _huynh_feldt(numerator_df, len(weights) - 1, self.design_df)
        terms = np.diag(centring) * np.diag(self.covariance)
        denominator_df = min(self._satterthwaite_df(terms), numerator_df * self.design_df)
        p_value = _f_tail(max(statistic, 0), numerator_df, denominator_df)
        return FTest(statistic, len(weights) - 1, p_value)

    def trend(self, scores: Floats, weights: Floats, options: InferenceOptions) -> Result:
        """Return the values' slope on their `scores` by weighted least squares, with its test."""
        deviations = scores - np.average(scores, weights=weights)
        contrast = weights * deviations / (weights @ deviations**2)
        df = self._satterthwaite_df(contrast**2 * np.diag(self.covariance))
        error = float(np.sqrt(max(contrast @ self.covariance @ contrast, 0)))
        return wald(float(contrast @ self.values), error, options, min(df, self.design_df))

    def _satterthwaite_df(self, terms: Floats) -> float:
        """Return (Σ t)² / Σ (t² / df), for `terms` t that are multiples of the variances."""
        return float(divide(terms.sum() ** 2, terms**2 @ (1 / self.dfs), np.inf))


def _huynh_feldt(f: float, k: int, df: float) -> float:
    """Return ((d + 1) f - 2) / (d - f), or k if that is less, for a covariance on d df.

    Noise in the covariance makes k contrasts seem like fewer, f. This undoes that bias.
    """
    if not np.isfinite(df) or f >= df - _RANK_TOLERANCE:
        return f
    return min(max(((df + 1) * f - 2) / (df - f), f), k)


def _hotelling(chi_square: float, k: int, df: float) -> FTest:
    """Refer χ² (d - k + 1) / (d k) to F on k and d - k + 1, for a design's d degrees of freedom."""
    if not np.isfinite(df):
        return _f_test(chi_square / k, k, df)
    left = max(df - k + 1, 1)
    return _f_test(chi_square / k * left / df, k, left)


def _welch(chi_square: float, k: int, variances: Floats, dfs: Floats) -> FTest:
    """Return Welch's test of k + 1 estimates, whose variances have these degrees of freedom.

    With h each estimate's share of the summed precision, A = Σ (1 - h)² / df and c = k (k + 2),

        F = χ² / k / (1 + 2 (k - 1) A / c),    on k and c / (3 A)
    """
    shares = 1 / variances / (1 / variances).sum()
    a = float(((1 - shares) ** 2 / dfs).sum())
    c = k * (k + 2)
    statistic = chi_square / k / (1 + 2 * (k - 1) * a / c)
    return _f_test(statistic, k, c / (3 * a) if a > 0 else np.inf)


def _f_test(statistic: float, k: int, df: float) -> FTest:
    return FTest(statistic, k, _f_tail(statistic, k, df))


def _f_tail(statistic: float, numerator_df: float, denominator_df: float) -> float:
    if np.isfinite(denominator_df):
        p_value = special.fdtrc(numerator_df, denominator_df, statistic)
    else:
        p_value = special.chdtrc(numerator_df, numerator_df * statistic)
    return max(float(p_value), SMALLEST_P)
