"""Pool any table over imputations.

A row is pooled by what it holds: a `Result` by Rubin's rules, a `Ratio` by pooling its two parts,
a chi-square test by the rule D2, a value with a standard error by Rubin's rules again, and any
other number by its mean.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats
from pathcat.basics.formatting import sentences
from pathcat.inference.derived.proportions import Ratio, ratio_of
from pathcat.inference.options import SMALLEST_P, InferenceOptions
from pathcat.inference.result import OUTSIDE, Result
from pathcat.inference.variance.covariance import NEGLIGIBLE

Row: TypeAlias = dict[Any, Any]

# A single sample's interval may reach this much further than its standard error implies, or this
# much less far, before it is taken to correct something that Rubin's interval would miss.
_PLAIN = (0.7, 1.15)
_MANY_DF = 50
_CAUTIOUS = (
    "The pooled chi-square test (the rule D2) has little power here, so a large p is weak evidence."
)


def pool(tables: Sequence[Sequence[Row]], options: InferenceOptions, df: float) -> list[Row]:
    """Pool the rows that share a "key", or else a place. `df` is that of a complete sample."""
    alike: dict[Any, list[Row]] = {}
    for table in tables:
        for place, row in enumerate(table):
            alike.setdefault(row.get("key", place), []).append(row)
    absent = Result(note="This occurs in only some of the imputations.").row()
    return [
        _pool_row(rows, options, df) if len(rows) == len(tables) else rows[0] | absent
        for rows in alike.values()
    ]


def _pool_row(rows: Sequence[Row], options: InferenceOptions, df: float) -> Row:
    def column(key: Any) -> list[Any]:
        return [row.get(key, np.nan) for row in rows]

    pooled = {key: value for row in reversed(rows) for key, value in row.items()}
    for key, value in pooled.items():
        if isinstance(value, int | float) and len(set(column(key))) > 1:
            pooled[key] = float(np.mean(column(key)))
    main = "conf_low" if "conf_low" in pooled else "p_value"
    failed = [row for row in rows if main in pooled and math.isnan(row.get(main, np.nan))]
    note = sorted((row.get("note", "") for row in failed or rows), key=len)[
        len(failed or rows) // 2
    ]
    if 0 < len(failed) < len(rows):
        note += f" That is so in {len(failed)} of the {len(rows)} imputations."
    pooled["note"] = note.replace(OUTSIDE, "").strip()
    for key in [key for key in pooled if isinstance(key, str)]:
        if isinstance(pooled[key], Result):
            result = replace(pool_results(column(key), options, df), note=pooled["note"])
            pooled |= result.row() | {"debiased": result.debiased}
        elif isinstance(pooled[key], Ratio):
            pooled |= _pool_ratios(column(key), options, df).row(key.removesuffix("_ratio"))
        elif key.endswith("_std_error"):
            name = key.removesuffix("_std_error")
            found = _rubin(np.array(column(name)), np.array(column(key)), options, df)
            for part in ("std_error", "p_value", "conf_low", "conf_high"):
                if not math.isnan(pooled.get(f"{name}_{part}", np.nan)):
                    pooled[f"{name}_{part}"] = getattr(found, part)
        elif key.split("_")[-1] == "df" and (test := key.removesuffix("df") + "p_value") in pooled:
            pooled[test] = pool_chi_squares(np.array(column(test)), pooled[key])
            alpha = 1 - options.confidence
            is_lost = np.median(column(test)) < alpha <= pooled[test]
            is_weak = key == "df" and pooled[key] > _MANY_DF and pooled[test] >= alpha
            if (is_lost or is_weak) and _CAUTIOUS not in pooled["note"]:
                pooled["note"] = sentences(pooled["note"], _CAUTIOUS)
    return pooled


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
    first, plain = results[0], _rubin(values, errors, options, df)
    pooled = replace(
        plain, note=first.note, debiased=debiased.mean(), interval=first.interval, test=first.test
    )
    if np.isnan(lows).any():
        pooled = replace(pooled, p_value=np.nan, conf_low=np.nan, conf_high=np.nan)
    elif options.method != "wald" and plain.std_error > 0:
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


def _rubin(values: Floats, errors: Floats, options: InferenceOptions, df: float) -> Result:
    total, df, share = _total(values, float(np.mean(errors**2)), df)
    value, error = float(values.mean()), math.sqrt(total)
    if not error > 0:
        return Result(value, error, np.nan, value + error, value + error)
    reach = options.critical(df) * error
    return Result(
        value,
        error,
        float(options.p_value(value / error, df)),
        -np.inf if options.alternative == "less" else value - reach,
        np.inf if options.alternative == "greater" else value + reach,
        missing_information=share + (1 - share) * 2 / (df + 3) * (share > 0),
    )


def _from_limits(
    centres: Floats, lows: Floats, highs: Floats, options: InferenceOptions, df: float
) -> dict[str, Any]:
    """Rubin's interval and test, with each side's variance read off the imputations' own limits."""
    below, above = (
        _rubin(centres, np.maximum(reach, 0) / options.critical(df), options, df)
        for reach in (centres - lows, highs - centres)
    )
    inner = below if below.estimate > 0 else above
    return {"conf_low": below.conf_low, "conf_high": above.conf_high, "p_value": inner.p_value}


def pool_chi_squares(p_values: Floats, df: float) -> float:
    """The rule D2 of Li, Meng, Raghunathan and Rubin, on the chi-squares that have these tails."""
    if np.isnan(p_values).any() or not df > 0:
        return np.nan
    count, statistics = len(p_values), special.chdtri(df, p_values)
    increase = (1 + 1 / count) * float(np.sqrt(statistics).var(ddof=1))
    if increase < 1e-9:
        return float(p_values.max())
    value = (statistics.mean() / df - (count + 1) / (count - 1) * increase) / (1 + increase)
    other_df = df ** (-3 / count) * (count - 1) * (1 + 1 / increase) ** 2
    return max(float(special.fdtrc(df, other_df, max(value, 0))), SMALLEST_P)


def total_covariance(values: Sequence[Floats], covariances: Sequence[Floats]) -> Floats:
    """The mean covariance within the imputations, and that between them."""
    within, count = np.mean(covariances, axis=0), len(values)
    return within + (1 + 1 / count) * np.cov(values, rowvar=False) if count > 1 else within


def _pool_ratios(ratios: Sequence[Any], options: InferenceOptions, df: float) -> Ratio:
    if not all(isinstance(ratio, Ratio) for ratio in ratios):
        return Ratio(np.full(2, np.nan))
    values = np.mean([ratio.values for ratio in ratios], axis=0)
    if any(ratio.covariance is None for ratio in ratios):
        return Ratio(values)
    centres = np.array([ratio.centres for ratio in ratios])
    within = [ratio.covariance for ratio in ratios]
    df = min(_total(centres[:, at], np.mean(within, axis=0)[at, at], df)[1] for at in range(2))
    return ratio_of(
        values, centres.mean(axis=0), total_covariance(list(centres), within), options, df
    )
