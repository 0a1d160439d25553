"""The textbook tests of correlations in a simple random sample, as R's cor.test gives them.

Where the textbook's assumptions fail, the robust answer of `signed_interval` stands instead. See
"Correlations" under "The default" in docs/formulas.md.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, midranks
from pathcat.inference.measured import Measured
from pathcat.inference.options import SMALLEST_P, InferenceOptions
from pathcat.inference.result import Procedure, Result, Spread
from pathcat.inference.single.intervals import result_from_spread
from pathcat.inference.single.signed import PERFECT, signed_interval, with_null_error_test
from pathcat.measures import Moments, ProductsKind, Ranks, Signs
from pathcat.notes import note

MOST_EXACT_SPEARMAN = 14  # The largest n for the exact test, whose work doubles with each one more.
MOST_EXACT_KENDALL = 49  # The same for tau. From 50 on, its null distribution is nearly normal.
_MOST_LISTED = 200_000  # Observations to list one by one for SciPy's test: a limit on time.
_LARGEST_R = 1 - 1e-15  # Up to here, t and Fisher's z can be computed without dividing by zero.

# Where the textbook's answer holds, and when it earns a note. These are judgements.
_FEW_TIES = 0.05  # The largest share of tied pairs at which data count as untied.
_SLIGHT_SKEW = 0.5  # The skewness up to which a correlation's null distribution counts as normal.
_ENOUGH_FOR_VARIANCE = 50  # With fewer observations, the robust error is too noisy to judge by.
_LARGER_ERROR = 1.1  # Times the textbook's error, from which paths use the robust spread.
_MUCH_LARGER_ERROR = 1.3  # Times the textbook's error, past which its interval is too narrow.


def residual_df(measured: Measured) -> float:
    """Return n, less one for each layer's mean, each source and each adjusted control."""
    table = measured.data.table
    return measured.data.cells.n - table.layers.size - len(table.sources) - len(table.adjusted)


def t_statistic(measured: Measured) -> float:
    """Return a correlation's t under the null hypothesis: r √(df / (1 - r²)), on `residual_df`."""
    r = measured.value
    df = residual_df(measured)
    if df < 1:
        return np.nan
    if abs(r) < _LARGEST_R:
        return r * math.sqrt(df / (1 - r**2))
    return math.copysign(np.inf, r)


def _has_controls(measured: Measured) -> bool:
    table = measured.data.table
    return bool(table.adjusted) or table.layers.size > 1


def _is_untied_and_raw(measured: Measured) -> bool:
    """Return whether there are no controls, and no ties on the source or on the target."""
    if _has_controls(measured):
        return False
    table = measured.data.table
    return table.rows.size == table.columns.size == measured.data.cells.n


def _has_few_ties(measured: Measured) -> bool:
    """Return whether at most `_FEW_TIES` of the pairs tie on the source, and on the target."""
    table = measured.data.table
    n = measured.data.cells.n
    for end in (table.source, table.target):
        level_sizes = np.bincount(end.codes, table.weight)
        tied_pairs = level_sizes @ (level_sizes - 1)  # In both orders, as is n (n - 1).
        if tied_pairs > _FEW_TIES * n * (n - 1):
            return False
    return True


def _is_normal_under_independence(measured: Measured) -> bool:
    """Return whether a correlation of tied data follows the textbook under independence.

    There must be no control, within whose levels the variances could differ. And the correlation's
    own skewness must be slight. That is about the product of the two variables' skewnesses, over
    √n. A rank correlation takes the skewnesses of the midranks.
    """
    if _has_controls(measured):
        return False
    table = measured.data.table
    n = measured.data.cells.n
    shares = table.weight / n
    skewness_product = 1.0
    for end in (table.source, table.target):
        if measured.measure.products is Moments:
            values = end.values
        else:
            values = midranks(np.bincount(end.codes, shares))[end.codes]
        centred = values - shares @ values
        skewness_product *= float(shares @ centred**3 / (shares @ centred**2) ** 1.5)
    return bool(abs(skewness_product) < _SLIGHT_SKEW * math.sqrt(n))


def _with_student_test(result: Result, measured: Measured, options: InferenceOptions) -> Result:
    """Test r / √((1 - r²) / df) as Student's t, and make the result's interval agree."""
    r = measured.value
    df = residual_df(measured)
    if abs(r) > PERFECT or df < 1:
        return result
    null_std_error = math.sqrt((1 - r**2) / df)
    return with_null_error_test(result, null_std_error, df, options, Procedure.TEXTBOOK)


def _checked_against_robust(
    textbook: Result, robust: Result, measured: Measured, options: InferenceOptions
) -> Result:
    """Keep the normal-theory result for untied data, with a note if the robust error disagrees.

    The robust (sandwich) standard error is compared with that of normal theory, (1 - r²) / √df. If
    the robust one is clearly the larger, paths and effects are simulated from the robust spread.
    """
    normal_error = (1 - measured.value**2) / math.sqrt(max(residual_df(measured), 1))
    is_too_small_to_tell = measured.data.cells.n < _ENOUGH_FOR_VARIANCE
    if is_too_small_to_tell or measured.std_error < _LARGER_ERROR * normal_error:
        return textbook

    result = replace(textbook, spread=robust.spread)
    is_overturned = textbook.p_value < 1 - options.confidence < robust.p_value
    is_much_larger = measured.std_error > _MUCH_LARGER_ERROR * normal_error
    is_narrow = is_much_larger and textbook.interval is Procedure.TEXTBOOK
    if is_overturned or is_narrow:
        return result.noted(note("uneven_variances"))
    return result


def pearson(measured: Measured, options: InferenceOptions) -> Result:
    """Return the test and interval of Pearson's r.

    Data with few ties get Student's t on df = n - 2 - k, for k controls, and Fisher's interval,
    tanh(artanh(r) ± z / √(df - 1)). Tied data get the robust answer, with Student's test where
    that holds.
    """
    r = measured.value
    df = residual_df(measured)
    if df < 2:
        reason = note("too_few_for_interval")
        return Result(r, measured.std_error, notes=reason, debiased=r, spread=Spread(r))

    robust = signed_interval(measured, options)
    if not _has_few_ties(measured):
        if _is_normal_under_independence(measured):
            return _with_student_test(robust, measured, options)
        return robust

    centre = math.atanh(min(max(r, -_LARGEST_R), _LARGEST_R))
    scale = 1 / math.sqrt(df - 1)
    spread = Spread(centre, scale, scale, fisher=True)
    p_value = float(options.p_value(t_statistic(measured), df))
    textbook = result_from_spread(
        r, measured.std_error, p_value, spread, options, Procedure.TEXTBOOK
    )
    textbook = textbook.tested(p_value, Procedure.TEXTBOOK)
    return _checked_against_robust(textbook, robust, measured, options)


def spearman(measured: Measured, options: InferenceOptions) -> Result:
    """Return the test and interval of Spearman's rho.

    The test is exact in a small sample with no ties and no controls. Otherwise it is Student's t,
    as for Pearson's r, where that holds. The interval starts from the robust one.
    """
    robust = signed_interval(measured, options)
    n = int(measured.data.cells.n)
    if _is_untied_and_raw(measured) and n <= MOST_EXACT_SPEARMAN:
        p_value = _exact_spearman_p(measured.value, n, options.alternative)
        return robust.tested(p_value, Procedure.TEXTBOOK)
    if _has_few_ties(measured):
        textbook = _with_student_test(robust, measured, options)
        return _checked_against_robust(textbook, robust, measured, options)
    if _is_normal_under_independence(measured):
        return _with_student_test(robust, measured, options)
    return robust


def _exact_spearman_p(rho: float, n: int, alternative: str) -> float:
    """Return the exact p-value of rho, from S = (1 - rho)(n³ - n) / 6.

    S is the sum of the squared differences of ranks, so a large rho is a small S. A two-sided
    p-value is twice the smaller tail.
    """
    chances = _rank_difference_distribution(n)
    observed = round((1 - rho) * (n**3 - n) / 6)
    p_greater = chances[: observed + 1].sum()
    p_less = chances[observed:].sum()
    if alternative == "greater":
        p_value = p_greater
    elif alternative == "less":
        p_value = p_less
    else:
        p_value = 2 * min(p_greater, p_less)
    return min(float(p_value), 1.0)


def _rank_difference_distribution(n: int) -> Floats:
    """Return the chance of each S = Σ (place - rank)², from 0 to (n³ - n) / 3, over all n! orders.

    Ranks are given to the places one at a time. A set of ranks is an integer with a bit for each,
    and `counts[ranks, s]` is the number of ways to fill the first places with them for a sum of s.
    """
    n_sums = (n**3 - n) // 3 + 1
    counts = np.zeros((2**n, n_sums))
    counts[0, 0] = 1
    all_sets = np.arange(2**n)
    for place in range(n):
        sets_so_far = all_sets[np.bitwise_count(all_sets) == place]
        for rank in range(n):
            bit = 1 << rank
            without_rank = sets_so_far[(sets_so_far & bit) == 0]
            square = (place - rank) ** 2
            counts[without_rank | bit, square:] += counts[without_rank, : n_sums - square]
    return counts[-1] / math.factorial(n)


def kendall(measured: Measured, options: InferenceOptions) -> Result:
    """Return the test and interval of Kendall's tau.

    A raw tau takes its p-value from SciPy's `kendalltau`: exact in a small sample with no ties, and
    otherwise by the variance under independence. The interval is the robust one, and so is the
    test if there are controls, very skewed ties or very many observations.
    """
    robust = signed_interval(measured, options)
    table = measured.data.table
    cells = measured.data.cells
    if not 2 < cells.n <= _MOST_LISTED or not _is_normal_under_independence(measured):
        return robust
    from scipy.stats import kendalltau  # Importing scipy.stats takes half a second.

    counts = cells.count.astype(int)
    source = np.repeat(table.source.codes, counts)
    target = np.repeat(table.target.codes, counts)
    is_exact = _is_untied_and_raw(measured) and cells.n <= MOST_EXACT_KENDALL
    method = "exact" if is_exact else "asymptotic"
    p_value = kendalltau(source, target, method=method, alternative=options.alternative).pvalue
    return robust.tested(max(float(p_value), SMALLEST_P), Procedure.TEXTBOOK)


def f_test(measured: Measured) -> float:
    """Return the p-value of R² for k sources: that of F = (R² / k) / ((1 - R²) / df), on k and df.

    F's upper tail is the incomplete beta function I(1 - R²; df / 2, k / 2), even where R² is 1.
    """
    n_sources = len(measured.data.table.sources)
    df = residual_df(measured)
    r_squared = measured.value
    if df < 1:
        return np.nan
    p_value = special.betainc(df / 2, n_sources / 2, max(1 - r_squared, 0))
    return max(float(p_value), SMALLEST_P)


# The test for each kind of cross-product that a correlation can be made of.
TESTS: dict[ProductsKind | None, Callable[..., Result]] = {
    Moments: pearson,
    Ranks: spearman,
    Signs: kendall,
}
