"""The textbook tests of correlations in a simple random sample, as R's cor.test gives them."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, midranks
from pathcat.inference.measured import Measured
from pathcat.inference.options import SMALLEST_P, InferenceOptions
from pathcat.inference.result import How, Result, Spread
from pathcat.inference.single.intervals import from_spread
from pathcat.inference.single.signed import by_null_error, signed_interval
from pathcat.measures import Kind, Moments, Ranks, Signs
from pathcat.notes import note

MOST_EXACT_SPEARMAN = 14
MOST_EXACT_KENDALL = 49
_MOST_LISTED = 200_000
_FEW_TIES = 0.05  # The share of pairs that tie.
_SLIGHT_SKEW = 0.5
_ENOUGH_FOR_VARIANCE = 50


def residual_df(measured: Measured) -> float:
    """The observations, less one for each layer's mean, each source and each adjusted control."""
    table = measured.data.table
    return measured.data.cells.n - table.layers.size - len(table.sources) - len(table.adjusted)


def t_statistic(measured: Measured) -> float:
    """The t of a correlation under the null hypothesis."""
    r, df = measured.value, residual_df(measured)
    if df < 1:
        return np.nan
    return r * math.sqrt(df / (1 - r**2)) if abs(r) < 1 - 1e-15 else math.copysign(np.inf, r)


def _is_untied_and_raw(measured: Measured) -> bool:
    table, n = measured.data.table, measured.data.cells.n
    return (
        not table.adjusted and table.layers.size == 1 and table.rows.size == table.columns.size == n
    )


def _has_few_ties(measured: Measured) -> bool:
    table, n = measured.data.table, measured.data.cells.n
    sizes = (np.bincount(end.codes, table.weight) for end in (table.source, table.target))
    return all(size @ (size - 1) <= _FEW_TIES * n * (n - 1) for size in sizes)


def _is_shuffled_to_normal(measured: Measured) -> bool:
    """Whether a correlation of tied data follows the textbook under independence.

    It does if there is no control, within whose levels the variances could differ, and unless both
    variables are so skewed that the correlation is too.
    """
    table, n = measured.data.table, measured.data.cells.n
    if table.adjusted or table.layers.size > 1:
        return False
    shares, skewness = table.weight / n, 1.0
    for end in (table.source, table.target):
        is_ranked = measured.measure.products is not Moments
        values = midranks(np.bincount(end.codes, shares))[end.codes] if is_ranked else end.values
        centred = values - shares @ values
        skewness *= float(shares @ centred**3 / (shares @ centred**2) ** 1.5)
    return bool(abs(skewness) < _SLIGHT_SKEW * math.sqrt(n))


def _by_student(result: Result, measured: Measured, options: InferenceOptions) -> Result:
    r, df = measured.value, residual_df(measured)
    if abs(r) > 1 - 1e-12 or df < 1:
        return result
    return by_null_error(result, math.sqrt((1 - r**2) / df), df, options, How.TEXTBOOK)


def _beside_robust(
    textbook: Result, robust: Result, measured: Measured, options: InferenceOptions
) -> Result:
    """Untied data keep the textbook's answer, with a note if their own variance belies it."""
    null = (1 - measured.value**2) / math.sqrt(max(residual_df(measured), 1))
    if measured.data.cells.n < _ENOUGH_FOR_VARIANCE or measured.std_error < 1.1 * null:
        return textbook
    is_overturned = textbook.p_value < 1 - options.confidence < robust.p_value
    is_narrow = measured.std_error > 1.3 * null and textbook.interval is How.TEXTBOOK
    doubt = note("uneven_variances") * bool(is_overturned or is_narrow)
    return replace(textbook, spread=robust.spread).noted(doubt)


def pearson(measured: Measured, options: InferenceOptions) -> Result:
    """Student's t on n - 2 - k degrees of freedom, and for untied data Fisher's interval."""
    r, df = measured.value, residual_df(measured)
    if df < 2:
        why = note("too_few_for_interval")
        return Result(r, measured.std_error, notes=why, debiased=r, spread=Spread(r))
    robust = signed_interval(measured, options)
    if not _has_few_ties(measured):
        return (
            _by_student(robust, measured, options) if _is_shuffled_to_normal(measured) else robust
        )
    scale = 1 / math.sqrt(df - 1)
    spread = Spread(math.atanh(min(max(r, -1 + 1e-15), 1 - 1e-15)), scale, scale, fisher=True)
    p_value = float(options.p_value(t_statistic(measured), df))
    textbook = from_spread(r, measured.std_error, p_value, spread, options, How.TEXTBOOK)
    return _beside_robust(textbook.tested(p_value, How.TEXTBOOK), robust, measured, options)


def spearman(measured: Measured, options: InferenceOptions) -> Result:
    """Exact in a small sample with no ties, and otherwise by Student's t where that holds."""
    result, n = signed_interval(measured, options), int(measured.data.cells.n)
    if _is_untied_and_raw(measured) and n <= MOST_EXACT_SPEARMAN:
        chances = _squared_rank_differences(n)
        at = round((1 - measured.value) * (n**3 - n) / 6)
        tails = {"greater": chances[: at + 1].sum(), "less": chances[at:].sum()}
        p_value = tails.get(options.alternative, 2 * min(tails.values()))
        return result.tested(min(float(p_value), 1.0), How.TEXTBOOK)
    if _has_few_ties(measured):
        return _beside_robust(_by_student(result, measured, options), result, measured, options)
    return _by_student(result, measured, options) if _is_shuffled_to_normal(measured) else result


def _squared_rank_differences(n: int) -> Floats:
    """The null distribution of their sum, built up over the sets of ranks used so far."""
    ways = np.zeros((2**n, (n**3 - n) // 3 + 1))
    ways[0, 0], sets = 1, np.arange(2**n)
    for place in range(n):
        filled = sets[np.bitwise_count(sets) == place]
        for rank in range(n):
            free, step = filled[filled & (1 << rank) == 0], (place - rank) ** 2
            ways[free | (1 << rank), step:] += ways[free, : ways.shape[1] - step]
    return ways[-1] / math.factorial(n)


def kendall(measured: Measured, options: InferenceOptions) -> Result:
    """A raw tau is tested exactly in a small sample with no ties, and else by its null variance."""
    result = signed_interval(measured, options)
    table = measured.data.table
    cells = measured.data.cells
    if not 2 < cells.n <= _MOST_LISTED or not _is_shuffled_to_normal(measured):
        return result
    from scipy.stats import kendalltau  # Importing scipy.stats takes half a second.

    x, y = (np.repeat(c.codes, cells.count.astype(int)) for c in (table.source, table.target))
    is_exact = _is_untied_and_raw(measured) and cells.n <= MOST_EXACT_KENDALL
    method = "exact" if is_exact else "asymptotic"
    p_value = kendalltau(x, y, method=method, alternative=options.alternative).pvalue
    return result.tested(max(float(p_value), SMALLEST_P), How.TEXTBOOK)


def f_test(measured: Measured) -> float:
    """The p-value of R²."""
    sources, df, share = len(measured.data.table.sources), residual_df(measured), measured.value
    if df < 1:
        return np.nan
    return max(float(special.betainc(df / 2, sources / 2, max(1 - share, 0))), SMALLEST_P)


TESTS: dict[Kind | None, Callable[..., Result]] = {
    Moments: pearson,
    Ranks: spearman,
    Signs: kendall,
}
