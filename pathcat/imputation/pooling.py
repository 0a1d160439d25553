"""Pool estimates and tests over imputations."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats
from pathcat.inference.derived.proportions import Proportion, with_limits
from pathcat.inference.options import SMALLEST_P, InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.variance.covariance import NEGLIGIBLE

# An interval that reaches between these multiples of what its standard error implies is plain. Any
# other corrects something that Rubin's would miss. A judgement, checked by the imputation study.
_PLAIN = (0.7, 1.15)


def pool_results(results: Sequence[Result], options: InferenceOptions, df: float) -> Result:
    """Rubin's rules, keeping any correction that the imputations' own tests and intervals make."""
    if len(results) == 1:
        return results[0]
    if failed := [result for result in results if math.isnan(result.estimate)]:
        return failed[0]
    rows = [
        (r.estimate, r.std_error, r.debiased, r.conf_low, r.conf_high, r.sharpest_p, r.test_df)
        for r in results
    ]
    values, errors, debiased, lows, highs, p_values, test_dfs = np.array(rows).T
    first, plain = results[0], rubin(values, errors, options, df)
    pooled = replace(
        plain, notes=first.notes, debiased=debiased.mean(), interval=first.interval, test=first.test
    )
    if np.isnan(lows).any():
        pooled = replace(pooled, p_value=np.nan, conf_low=np.nan, conf_high=np.nan)
    elif options.way.calibrates and plain.std_error > 0:
        is_biased = (np.abs(debiased - values) > 0).any()
        inner, centres = lows if plain.estimate > 0 else highs, debiased
        reach = np.sqrt(np.mean((values - inner) ** 2) / max(np.mean(errors**2), NEGLIGIBLE**2))
        is_plain = _PLAIN[0] < reach / options.critical(df) < _PLAIN[1] or np.isinf(reach)
        if is_biased or not is_plain:
            if np.isnan(debiased).any():
                centres = (lows + highs) / 2 if np.isfinite(highs - lows).all() else values
            pooled = replace(pooled, **_from_limits(centres, lows, highs, options, df))
        floor, ceiling = (-1.0, 1.0) if first.spread.fisher else first.spread.limits
        floor = 0.0 if np.isfinite(test_dfs).all() and (lows >= 0).all() else floor
        low, high = np.clip([pooled.conf_low, pooled.conf_high], floor, ceiling).tolist()
        pooled = replace(pooled, conf_low=low, conf_high=high)
    if np.isfinite(test_dfs).all():
        pooled = replace(pooled, p_value=pool_chi_squares(p_values, test_dfs.mean()))
        if pooled.p_value >= 1 - options.confidence and (lows >= 0).all():
            pooled = replace(pooled, conf_low=0.0)
    return pooled


def _total(values: Floats, within: float, df: float) -> tuple[float, float, float]:
    """The total variance, its degrees of freedom (Barnard and Rubin), and the share imputed."""
    count = len(values)
    between = (1 + 1 / count) * float(values.var(ddof=1)) * bool(np.ptp(values) > NEGLIGIBLE)
    if not between or not np.isfinite(within):
        return within, df, 0.0
    share = between / (within + between)
    observed = (df + 1) / (df + 3) * df * (1 - share) if df < np.inf else np.inf
    return within + between, 1 / (share**2 / (count - 1) + 1 / max(observed, 1e-3)), share


def rubin(values: Floats, errors: Floats, options: InferenceOptions, df: float) -> Result:
    """Rubin's rules for a value and its standard error."""
    total, df, share = _total(values, float(np.mean(errors**2)), df)
    value, error = float(values.mean()), math.sqrt(total)
    if not error > 0:
        return Result(value, error, np.nan, value + error, value + error)
    reach = options.critical(df) * error
    low = -np.inf if options.alternative == "less" else value - reach
    high = np.inf if options.alternative == "greater" else value + reach
    p_value, lost = float(options.p_value(value / error, df)), (1 - share) * 2 / (df + 3)
    return Result(value, error, p_value, low, high, missing_information=share + lost * (share > 0))


def _from_limits(
    centres: Floats, lows: Floats, highs: Floats, options: InferenceOptions, df: float
) -> dict[str, Any]:
    """Rubin's interval and test, with each side's variance read off the imputations' own limits."""
    below, above = (
        rubin(centres, np.maximum(reach, 0) / options.critical(df), options, df)
        for reach in (centres - lows, highs - centres)
    )
    inner = below if below.estimate > 0 else above
    return {"conf_low": below.conf_low, "conf_high": above.conf_high, "p_value": inner.p_value}


def pool_chi_squares(p_values: Floats, df: float) -> float:
    """The rule D2 of Li, Meng, Raghunathan and Rubin, on the chi-squares that have these tails."""
    if np.isnan(p_values).any() or not df > 0:
        return np.nan
    count, statistics = len(p_values), special.chdtri(df, p_values)
    if (increase := _increase(statistics)) < 1e-9:
        return float(p_values.max())
    other_df = df ** (-3 / count) * (count - 1) * (1 + 1 / increase) ** 2
    return max(
        float(special.fdtrc(df, other_df, pooled_statistic(statistics, df) / df)), SMALLEST_P
    )


def pooled_statistic(statistics: Floats, df: float) -> float:
    """The chi-square of that rule."""
    count, increase = len(statistics), _increase(statistics)
    return max(statistics.mean() - df * (count + 1) / (count - 1) * increase, 0.0) / (1 + increase)


def _increase(statistics: Floats) -> float:
    return (1 + 1 / len(statistics)) * float(np.sqrt(statistics).var(ddof=1))


def total_covariance(values: Sequence[Floats], covariances: Sequence[Floats]) -> Floats:
    """The mean covariance within the imputations, and that between them."""
    within, count = np.mean(covariances, axis=0), len(values)
    return within + (1 + 1 / count) * np.cov(values, rowvar=False) if count > 1 else within


def pool_proportions(ratios: Sequence[Any], options: InferenceOptions, df: float) -> Proportion:
    """Pool the tops and the bottoms, and then divide."""
    if not all(isinstance(ratio, Proportion) for ratio in ratios):
        return Proportion(np.full(2, np.nan))
    values = np.mean([ratio.values for ratio in ratios], axis=0)
    if any(ratio.covariance is None for ratio in ratios):
        return Proportion(values)
    centres = np.array([ratio.centres for ratio in ratios])
    within = [ratio.covariance for ratio in ratios]
    df = min(_total(centres[:, at], np.mean(within, axis=0)[at, at], df)[1] for at in range(2))
    spread = total_covariance(list(centres), within)
    return with_limits(Proportion(values, centres.mean(axis=0), spread), options, df)
