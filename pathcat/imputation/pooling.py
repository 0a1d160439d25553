"""Pool estimates and tests over imputations.

Throughout, m is the number of imputations, and an array has shape (m,) unless it says otherwise.
Except in the chi-square rules, `df` is the degrees of freedom that a complete sample would have:
the design's, or infinite. "Imputation" in docs/surveys.md says which rule pools what.

A "margin" here is a margin of error: the distance from an estimate to a limit of its interval.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats
from pathcat.inference.derived.proportions import Proportion, with_limits
from pathcat.inference.options import SMALLEST_P, InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.variance.covariance import NEGLIGIBLE
from pathcat.inference.variance.leverage import LeveragedSpread

# An interval whose margin lies between these multiples of t·SE is taken for a Wald interval. Any
# other has a correction that Rubin's rules would lose. A judgement, checked by the imputation
# study.
_LEAST_MARGIN_RATIO = 0.7
_LARGEST_MARGIN_RATIO = 1.15
# A floor on the observed-data degrees of freedom, which are 0 if all the variance is imputed.
_LEAST_OBSERVED_DF = 1e-3
# Below this relative increase in variance, the chi-squares differ only by rounding.
_NEGLIGIBLE_INCREASE = 1e-9


class _Stacked(NamedTuple):
    """The numbers of m results, each as an array."""

    estimates: Floats
    std_errors: Floats
    debiased: Floats
    lows: Floats
    highs: Floats
    p_values: Floats
    test_dfs: Floats  # NaN unless the p-value is a chi-square test's.

    @property
    def has_chi_square_tests(self) -> bool:
        return bool(np.isfinite(self.test_dfs).all())

    @property
    def has_no_negative_limit(self) -> bool:
        return bool((self.lows >= 0).all())


class _TotalVariance(NamedTuple):
    variance: float
    df: float
    between_share: float  # λ, the share of the variance that is due to the missing values.


def rubin(estimates: Floats, std_errors: Floats, options: InferenceOptions, df: float) -> Result:
    """Pool estimates and their standard errors by Rubin's rules.

    The estimate is their mean, and its variance is the T of `_total_variance`. The interval and
    the test use Student's t on that function's pooled_df. With its λ, the fraction of missing
    information is λ + (1 - λ)·2 / (pooled_df + 3).
    """
    within = float(np.mean(std_errors**2))
    total = _total_variance(estimates, within, df)
    estimate = float(estimates.mean())
    std_error = math.sqrt(total.variance)
    if not std_error > 0:
        limit = estimate + std_error  # The estimate itself if the error is 0, and NaN if it is NaN.
        return Result(estimate, std_error, p_value=np.nan, conf_low=limit, conf_high=limit)

    margin = options.critical(total.df) * std_error
    low = -np.inf if options.alternative == "less" else estimate - margin
    high = np.inf if options.alternative == "greater" else estimate + margin
    p_value = float(options.p_value(estimate / std_error, total.df))
    missing_information = total.between_share
    if total.between_share > 0:
        missing_information += (1 - total.between_share) * 2 / (total.df + 3)
    return Result(estimate, std_error, p_value, low, high, missing_information=missing_information)


def _total_variance(estimates: Floats, within: float, df: float) -> _TotalVariance:
    """Return Rubin's total variance T, with Barnard and Rubin's degrees of freedom.

    For the mean variance W `within` the imputations, and the variance B of their estimates,

        T = W + (1 + 1/m)·B
        λ = (1 + 1/m)·B / T
        observed_df = (df + 1) / (df + 3) · df · (1 - λ)
        1 / pooled_df = λ² / (m - 1) + 1 / observed_df

    If the estimates agree, or W is not finite, T is W and pooled_df is `df`.
    """
    m = len(estimates)
    between = (1 + 1 / m) * float(estimates.var(ddof=1))
    if np.ptp(estimates) <= NEGLIGIBLE or not np.isfinite(within):
        return _TotalVariance(within, df, 0.0)
    total = within + between
    between_share = between / total
    observed_df = (df + 1) / (df + 3) * df * (1 - between_share) if df < np.inf else np.inf
    pooled_df = 1 / (between_share**2 / (m - 1) + 1 / max(observed_df, _LEAST_OBSERVED_DF))
    return _TotalVariance(total, pooled_df, between_share)


def total_covariance(values: Sequence[Floats], covariances: Sequence[Floats]) -> Floats:
    """Return Rubin's total covariance W + (1 + 1/m)·B of k estimates, with shape (k, k).

    W is the mean of the m `covariances`, each (k, k). B is the covariance of the m `values`, each
    (k,). With one imputation the total is W.
    """
    m = len(values)
    within = np.mean(covariances, axis=0)
    if m <= 1:
        return within
    return within + (1 + 1 / m) * np.cov(values, rowvar=False)


def pool_results(results: Sequence[Result], options: InferenceOptions, df: float) -> Result:
    """Pool by Rubin's rules, keeping the corrections in the imputations' own intervals and tests.

    The estimate and its standard error are always Rubin's. So are the interval and the test, except
    in these cases.

    - If an imputation has no estimate, its result is returned.
    - If one has no interval, the pooled result has none, and no t test.
    - If the intervals correct for bias, sparse data or leverage, the pooled one is built from their
      limits.
    - If the tests are chi-squares, as those of unsigned measures are, the rule D2 pools them.
    """
    first = results[0]
    if len(results) == 1:
        return first
    for result in results:
        if math.isnan(result.estimate):
            return result

    stacked = _stack(results)
    pooled = replace(
        rubin(stacked.estimates, stacked.std_errors, options, df),
        notes=first.notes,
        debiased=stacked.debiased.mean(),
        interval=first.interval,
        test=first.test,
    )
    if np.isnan(stacked.lows).any():
        pooled = replace(pooled, p_value=np.nan, conf_low=np.nan, conf_high=np.nan)
    elif options.way.calibrates and pooled.std_error > 0:
        is_leveraged = isinstance(first.spread, LeveragedSpread)
        if is_leveraged or _has_corrected_intervals(stacked, pooled.estimate, options, df):
            pooled = _with_interval_from_limits(pooled, stacked, options, df)
        pooled = _clipped_to_range(pooled, stacked, first)

    if stacked.has_chi_square_tests:
        p_value = pool_chi_squares(stacked.p_values, stacked.test_dfs.mean())
        pooled = replace(pooled, p_value=p_value)
        if p_value >= 1 - options.confidence and stacked.has_no_negative_limit:
            pooled = replace(pooled, conf_low=0.0)  # The test allows 0, so the interval must too.
    if first.independence is not None:
        of_independence = [result.of_independence for result in results]
        pooled = replace(pooled, independence=pool_results(of_independence, options, df))
    return pooled


def _stack(results: Sequence[Result]) -> _Stacked:
    rows = [
        (r.estimate, r.std_error, r.debiased, r.conf_low, r.conf_high, r.unfloored_p, r.test_df)
        for r in results
    ]
    return _Stacked(*np.array(rows).T)


def _has_corrected_intervals(
    stacked: _Stacked, estimate: float, options: InferenceOptions, df: float
) -> bool:
    """Return whether the imputations' intervals are more than estimate ± critical value · error.

    They are if a bias was removed, or if their margin on the side of zero is unlike Wald's. The
    margin and the standard error are each taken as a root mean square over the imputations.
    """
    is_debiased = (np.abs(stacked.debiased - stacked.estimates) > 0).any()  # NaN counts as no.
    limits_toward_zero = stacked.lows if estimate > 0 else stacked.highs
    squared_margin = np.mean((stacked.estimates - limits_toward_zero) ** 2)
    within = max(np.mean(stacked.std_errors**2), NEGLIGIBLE**2)
    margin_in_errors = np.sqrt(squared_margin / within)
    margin_ratio = margin_in_errors / options.critical(df)
    is_like_wald = _LEAST_MARGIN_RATIO < margin_ratio < _LARGEST_MARGIN_RATIO
    is_unbounded = np.isinf(margin_in_errors)  # A one-sided interval may have no limit there.
    return bool(is_debiased or not (is_like_wald or is_unbounded))


def _with_interval_from_limits(
    pooled: Result, stacked: _Stacked, options: InferenceOptions, df: float
) -> Result:
    """Replace the interval and test by Rubin's, with each side's variance read off the limits.

    An imputation's margin on one side, over the critical value, serves as its standard error on
    that side. Rubin's rules then give each limit, and the side that faces zero gives the p-value.
    """
    if not np.isnan(stacked.debiased).any():
        centres = stacked.debiased
    elif np.isfinite(stacked.highs - stacked.lows).all():
        centres = (stacked.lows + stacked.highs) / 2
    else:
        centres = stacked.estimates

    critical = options.critical(df)
    errors_below = np.maximum(centres - stacked.lows, 0) / critical
    errors_above = np.maximum(stacked.highs - centres, 0) / critical
    below = rubin(centres, errors_below, options, df)
    above = rubin(centres, errors_above, options, df)
    toward_zero = below if below.estimate > 0 else above
    return replace(
        pooled, conf_low=below.conf_low, conf_high=above.conf_high, p_value=toward_zero.p_value
    )


def _clipped_to_range(pooled: Result, stacked: _Stacked, first: Result) -> Result:
    """Keep the interval within the values that the measure can take, as the `first` result says."""
    floor, ceiling = (-1.0, 1.0) if first.spread.fisher else first.spread.limits
    if stacked.has_chi_square_tests and stacked.has_no_negative_limit:
        floor = 0.0
    low, high = np.clip([pooled.conf_low, pooled.conf_high], floor, ceiling).tolist()
    return replace(pooled, conf_low=low, conf_high=high)


def pool_chi_squares(p_values: Floats, df: float) -> float:
    """Pool chi-square tests on `df` degrees of freedom by D2 (Li, Meng, Raghunathan and Rubin).

    Each p-value is first turned back into the chi-square that has that tail. With the r of
    `_relative_increase`, `d2_chi_square` / df is referred to

        F(df, denominator_df),    denominator_df = df^(-3/m) · (m - 1) · (1 + 1/r)²
    """
    if np.isnan(p_values).any() or not df > 0:
        return np.nan
    m = len(p_values)
    statistics = special.chdtri(df, p_values)
    increase = _relative_increase(statistics)
    if increase < _NEGLIGIBLE_INCREASE:
        return float(p_values.max())
    denominator_df = df ** (-3 / m) * (m - 1) * (1 + 1 / increase) ** 2
    f_statistic = d2_chi_square(statistics, df) / df
    return max(float(special.fdtrc(df, denominator_df, f_statistic)), SMALLEST_P)


def d2_chi_square(statistics: Floats, df: float) -> float:
    """Return df·D2, which is the pooled statistic on the scale of the m chi-squares d.

    It is (mean(d) - df·r·(m + 1) / (m - 1)) / (1 + r), or 0 if that is negative.
    """
    m = len(statistics)
    increase = _relative_increase(statistics)
    excess = statistics.mean() - df * (m + 1) / (m - 1) * increase
    return max(excess, 0.0) / (1 + increase)


def _relative_increase(statistics: Floats) -> float:
    """Return r = (1 + 1/m)·var(√d), the relative increase in variance from the missing values."""
    return (1 + 1 / len(statistics)) * float(np.sqrt(statistics).var(ddof=1))


def pool_proportions(ratios: Sequence[Any], options: InferenceOptions, df: float) -> Proportion:
    """Pool the numerators and the denominators by Rubin's rules, and then divide.

    The interval is Fieller's, from their total covariance (2, 2), on the smaller of their two
    degrees of freedom. The result is NaN if some imputation has no `Proportion`.
    """
    if not all(isinstance(ratio, Proportion) for ratio in ratios):
        return Proportion(np.full(2, np.nan))
    values = np.mean([ratio.values for ratio in ratios], axis=0)
    if any(ratio.covariance is None for ratio in ratios):
        return Proportion(values)

    centres = np.array([ratio.centres for ratio in ratios])  # The values less any bias, (m, 2).
    covariances = [ratio.covariance for ratio in ratios]
    within = np.mean(covariances, axis=0)
    numerator = _total_variance(centres[:, 0], within[0, 0], df)
    denominator = _total_variance(centres[:, 1], within[1, 1], df)
    covariance = total_covariance(list(centres), covariances)
    pooled = Proportion(values, centres.mean(axis=0), covariance)
    return with_limits(pooled, options, min(numerator.df, denominator.df))
