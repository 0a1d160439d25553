"""The textbook tests of correlations in a simple random sample, as R's cor.test gives them."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from pathcat.arrays import Floats
from pathcat.inference.intervals import from_spread
from pathcat.inference.measured import Measured
from pathcat.inference.options import SMALLEST_P, Options
from pathcat.inference.result import Result, Spread
from pathcat.inference.signed import signed_interval

MOST_EXACT_SPEARMAN = 14
MOST_EXACT_KENDALL = 49
_MOST_LISTED = 200_000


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


def pearson(measured: Measured, options: Options) -> Result:
    """Student's t on n - 2 - k degrees of freedom, and Fisher's interval."""
    r, df = measured.value, residual_df(measured)
    if df < 2:
        note = "There are too few observations for a test and an interval."
        return Result(r, measured.std_error, note=note, debiased=r, spread=Spread(r))
    scale = 1 / math.sqrt(df - 1)
    spread = Spread(math.atanh(min(max(r, -1 + 1e-15), 1 - 1e-15)), scale, scale, fisher=True)
    p_value = float(options.p_value(t_statistic(measured), df))
    return from_spread(r, measured.std_error, p_value, spread, options)


def spearman(measured: Measured, options: Options) -> Result:
    """Exact in a small sample with no ties, and otherwise by Student's t."""
    result, n = signed_interval(measured, options), int(measured.data.cells.n)
    if _is_untied_and_raw(measured) and n <= MOST_EXACT_SPEARMAN:
        chances = _squared_rank_differences(n)
        at = round((1 - measured.value) * (n**3 - n) / 6)
        tails = {"greater": chances[: at + 1].sum(), "less": chances[at:].sum()}
        p_value = tails.get(options.alternative, 2 * min(tails.values()))
        return replace(result, p_value=min(float(p_value), 1.0))
    if abs(measured.value) > 1 - 1e-12 or residual_df(measured) < 1:
        return result
    return replace(
        result, p_value=float(options.p_value(t_statistic(measured), residual_df(measured)))
    )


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


def kendall(measured: Measured, options: Options) -> Result:
    """A raw tau is tested exactly in a small sample with no ties, and else by its null variance."""
    result = signed_interval(measured, options)
    table = measured.data.table
    cells = measured.data.cells
    if table.adjusted or table.layers.size > 1 or not 2 < cells.n <= _MOST_LISTED:
        return result
    from scipy.stats import kendalltau  # Importing scipy.stats takes half a second.

    x, y = (np.repeat(c.codes, cells.count.astype(int)) for c in (table.source, table.target))
    is_exact = _is_untied_and_raw(measured) and cells.n <= MOST_EXACT_KENDALL
    method = "exact" if is_exact else "asymptotic"
    p_value = kendalltau(x, y, method=method, alternative=options.alternative).pvalue
    return replace(result, p_value=max(float(p_value), SMALLEST_P))


def f_test(measured: Measured) -> float:
    """The p-value of R²."""
    sources, df, share = len(measured.data.table.sources), residual_df(measured), measured.value
    if df < 1:
        return np.nan
    return max(float(special.betainc(df / 2, sources / 2, max(1 - share, 0))), SMALLEST_P)


TESTS = {"pearson": pearson, "spearman": spearman, "kendall": kendall}
