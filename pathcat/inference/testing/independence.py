"""The test behind every unsigned measure: that source and target are independent within layers.

The statistic is Pearson's chi-square, summed over the layers. See the table under "Unsigned
measures" in the section "The default" of docs/formulas.md.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from pathcat.basics.arrays import Bools, Floats, Groups, Ints, divide, group_by
from pathcat.data.cells import Cells
from pathcat.inference.options import SMALLEST_P, InferenceOptions
from pathcat.inference.result import Procedure
from pathcat.inference.testing.permutation import permutation_p
from pathcat.inference.testing.shuffles import MOST_SHUFFLED, Shuffles
from pathcat.inference.testing.tails import chi_square_tail, skewed_tail
from pathcat.inference.variance.blocks import Blocked
from pathcat.inference.variance.covariance import covariance
from pathcat.measures import Table
from pathcat.measures.chi_square import phi_squared
from pathcat.measures.estimate import Estimate
from pathcat.notes import Notes, note

MOST_DESIGN_CELLS = 5_000  # A limit on memory: the test under a design needs the square of this.
_MOST_SIMULATED_CELLS = 100_000_000  # A limit on time, over all the random tables together.
_NO_VARIANCE = 1e-9  # A statistic with less is fixed by the margins, but for rounding.
_LEAST_EXPECTED = 5  # Cochran's rule for expected counts.

# Which reference distribution serves. These are judgements; docs/calibration.md shows the size of
# the test that they give.
_DENSE_MEAN = 30  # A table is dense if the statistic's null mean, about its df, reaches this,
_DENSE_PER_CELL = 5  # and it has this many observations to a cell,
_DENSE_VARIANCE = 1.25  # and the variance is at most this many times a chi-square's.
_NEARLY_NORMAL = 0.5  # The skewness up to which three moments do as well as a simulation.
_SMALL_N = 40  # Listing every table is worth trying with up to this many observations,
_SMALL_MEAN = 2.5  # or with a null mean of up to this.
_SHRUNK = 0.5  # Standard deviations of bias, up to which a test under a design keeps its size.
MOST_LEVERAGE = 0.5  # The cap on an observation's share of its layer; 1 would divide by zero.


def chi_square(table: Table) -> Estimate:
    """Return Pearson's Σ (observed - expected)² / expected, summed over the layers."""
    return (phi_squared(table) * table.sizes).total()


def layers_df(table: Table) -> float:
    """Return its degrees of freedom: Σ (r - 1)(c - 1), over the rows and columns that occur."""
    n_rows, n_columns = table.shapes
    return float((n_rows - 1) @ (n_columns - 1))


class Test(NamedTuple):
    """A p-value, with a note if it is missing or rough.

    `p_below_floor` and `df` are as in `Result`.
    """

    p_value: float
    how: Procedure = Procedure.CHI_SQUARE
    notes: Notes = ()
    p_below_floor: float = np.nan
    df: float = np.nan

    @property
    def unfloored_p(self) -> float:
        """The p-value with no simulation's floor."""
        return float(np.fmin(self.p_value, self.p_below_floor))


def independence_test(
    table: Table, cells: Cells, design_df: float, options: InferenceOptions
) -> Test:
    """Test independence within layers, by the first of these references that suits the table.

    1. Under a survey design, Rao and Scott's adjustment. If each layer lies within a cluster, what
       its members share is held constant already, and only their weights are left to allow for.
       If it lies within a block of several clusters, the layers are pooled.
    2. With large counts, a chi-square with the exact mean and variance: statistic / s on mean / s
       degrees of freedom, where s = variance / (2 · mean).
    3. If the statistic is nearly normal, a shifted chi-square that has its skewness too.
    4. Random tables with the same margins.
    """
    if cells.design is not None and not table.is_nested:
        return _rao_scott(table, cells, design_df)
    if isinstance(cells.design, Blocked):
        return _pooled_rao_scott(table, cells, design_df)
    if cells.design is not None and not np.allclose(cells.observation_weight, 1):
        return _rao_scott(table, with_weights_alone(cells), cells.n - table.layers.size)
    observed = float(chi_square(table))
    mean, variance, third_cumulant = null_cumulants(table)
    if variance < _NO_VARIANCE:
        return Test(1.0)

    scale = variance / (2 * mean)
    n_full_cells = Shuffles(table).size
    is_dense = (
        mean >= _DENSE_MEAN
        and cells.n >= _DENSE_PER_CELL * n_full_cells
        and scale <= _DENSE_VARIANCE
    )
    if is_dense or _least_expected(table) >= _LEAST_EXPECTED:
        return Test(chi_square_tail(observed / scale, mean / scale))

    skewness = third_cumulant / variance**1.5
    approximate_p = skewed_tail(observed, mean, variance, skewness)
    if skewness <= _NEARLY_NORMAL:
        return Test(approximate_p)

    floor = 1 / (1 + options.n_resamples)
    # By Cantelli's inequality, a simulation would not be expected to reach the statistic even once.
    if observed > mean + np.sqrt(variance * options.n_resamples):
        return Test(floor, p_below_floor=approximate_p)
    n_simulated_cells = min(n_full_cells, cells.n) * options.n_resamples
    if n_simulated_cells > _MOST_SIMULATED_CELLS or cells.n > MOST_SHUFFLED:
        return Test(approximate_p, notes=note("approximate_p"))
    is_small = cells.n <= _SMALL_N or mean <= _SMALL_MEAN
    upper_tail = replace(options, alternative="greater")
    p_value = permutation_p(table, chi_square, upper_tail, try_exact=is_small)
    if p_value == floor:
        return Test(p_value, p_below_floor=approximate_p)
    return Test(p_value)


def with_weights_alone(cells: Cells) -> Cells:
    """Return the cells of a survey as if its people had been drawn one by one."""
    assert cells.design is not None
    return replace(cells, design=cells.design.with_weights_alone(cells.n))


def _both_vary(table: Table) -> Bools:
    """Return whether each layer has at least two rows and two columns, (n_layers,)."""
    return np.minimum(*table.shapes) > 1


def reciprocal_expected(table: Table, power: int = 1) -> float:
    """Return Σ 1 / expected ** power, over all cells of the layers in which both variables vary.

    An expected count is R·C / n, for its row's total R, its column's C and its layer's n. So a
    layer's sum, empty cells included, is Σ R ** -power · Σ C ** -power · n ** power.
    """

    def sum_by_layer(groups: Groups) -> Floats:
        totals = groups.sum(table.weight)
        return groups.within(table.layers).sum(totals ** -float(power))

    n = table.layers.sum(table.weight)
    by_layer = sum_by_layer(table.rows) * sum_by_layer(table.columns) * n**power
    return float(by_layer[_both_vary(table)].sum())


def null_cumulants(table: Table) -> tuple[float, float, float]:
    """Return the statistic's exact mean and variance, and roughly its third cumulant.

    Small expected counts E skew it more than a chi-square, by about what they would if Poisson:

        skewness = (8 · mean + 22 Σ 1/E + Σ 1/E²) / (2 · mean + Σ 1/E)^1.5.

    The third cumulant is at least that of a scaled chi-square, 2 · variance² / mean.
    """
    mean, variance = null_moments(table)
    if variance < _NO_VARIANCE:
        return mean, variance, 0.0
    reciprocals = reciprocal_expected(table, 1)
    squared_reciprocals = reciprocal_expected(table, 2)
    skewness = (8 * mean + 22 * reciprocals + squared_reciprocals) / (2 * mean + reciprocals) ** 1.5
    return mean, variance, max(skewness * variance**1.5, 2 * variance**2 / mean)


def null_moments(table: Table) -> tuple[float, float]:
    """Return the statistic's exact mean and variance given the margins (Haldane; Dawson).

    A layer of n observations, in r rows with the totals R and c columns with the totals C, adds

        mean     = n (r - 1)(c - 1) / (n - 1),
        variance = 2n (nu - sigma)(mu - tau) / (n - 3) + n² · sigma · tau / (n - 1),

    where nu = (n - r)(r - 1) / (n - 1) and sigma = (n Σ 1/R - r²) / (n - 2), and mu and tau are the
    same for the columns. A quotient whose divisor is zero counts as zero.
    """
    n = table.layers.sum(table.weight)
    n_rows, n_columns = table.shapes

    def margin_terms(groups: Groups, n_levels: Ints) -> tuple[Floats, Floats]:
        reciprocals = groups.within(table.layers).sum(1 / groups.sum(table.weight))
        if_even = divide((n - n_levels) * (n_levels - 1), n - 1)
        unevenness = divide(n * reciprocals - n_levels**2, n - 2)
        return if_even, unevenness

    nu, sigma = margin_terms(table.rows, n_rows)
    mu, tau = margin_terms(table.columns, n_columns)
    df = (n_rows - 1) * (n_columns - 1)
    mean = divide(n, n - 1) * df
    variance = divide(2 * n, n - 3) * (nu - sigma) * (mu - tau) + divide(n**2, n - 1) * sigma * tau
    return float(mean.sum()), float(variance[df > 0].sum())


def _least_expected(table: Table) -> float:
    """Return the least expected count, in the layers in which both variables vary."""

    def least_total(groups: Groups) -> Floats:
        return -groups.within(table.layers).max(-groups.sum(table.weight))

    n = table.layers.sum(table.weight)
    least_in_layer = least_total(table.rows) * least_total(table.columns) / n
    return float(least_in_layer[_both_vary(table)].min())


def _rao_scott(table: Table, cells: Cells, design_df: float) -> Test:
    """Test independence under a survey design, by Rao and Scott's second-order adjustment.

    The statistic is the sum of the squared Pearson residuals of the weighted table. Their
    influences give their covariance under the design, to which `sum_of_squares_p` refers it.
    """
    shuffles = Shuffles(table)
    if shuffles.size > MOST_DESIGN_CELLS:
        reason = note("too_large_for_design", most=MOST_DESIGN_CELLS, cells=shuffles.size)
        return Test(np.nan, Procedure.RAO_SCOTT, reason)

    influences = _residual_influences(table, shuffles.full)
    df = layers_df(table)
    unweighted_mean, _ = null_moments(table.reweighted(cells.count))
    if unweighted_mean - df > _SHRUNK * np.sqrt(2 * df):
        # In a tiny layer each observation has high leverage on the margins, so residuals shrink.
        leverage = cells.observation_weight / table.layers.total(table.weight)
        influences /= np.sqrt(1 - np.minimum(leverage, MOST_LEVERAGE))
    residual_covariance = covariance(cells, [(row, None) for row in influences])

    p_value = sum_of_squares_p(float(chi_square(table)), residual_covariance, df, design_df)
    if np.isnan(p_value):
        return Test(p_value, Procedure.RAO_SCOTT, note("no_design_variation"))
    has_thin_layers = table.layers.size > 1 and cells.n < _DENSE_PER_CELL * shuffles.size
    if has_thin_layers and p_value >= 0.05:  # A large p may only show a lack of power.
        return Test(p_value, Procedure.RAO_SCOTT, note("thin_for_test"))
    return Test(p_value, Procedure.RAO_SCOTT)


def _pooled_rao_scott(table: Table, cells: Cells, design_df: float) -> Test:
    """Test each pair of levels' Σ (observed - expected) / √Σ expected, summed over the layers.

    A few clusters cannot tell a layer's own association from what they differ in by chance. But a
    pattern that recurs from layer to layer can be told, by how much the layers differ in it.
    """
    levels = group_by([source.codes for source in table.sources], len(table))
    answers = group_by([table.target.codes], len(table))
    n_residuals = levels.size * answers.size
    if n_residuals > MOST_DESIGN_CELLS:
        reason = note("too_large_for_design", most=MOST_DESIGN_CELLS, cells=n_residuals)
        return Test(np.nan, Procedure.RAO_SCOTT, reason)

    def indicators_and_shares(groups: Groups) -> tuple[Bools, Floats]:
        indicators = np.arange(groups.size)[:, None] == groups.index
        in_layer = table.layers.total(indicators * table.weight)
        return indicators, in_layer / table.layers.total(table.weight)

    is_level, level_shares = indicators_and_shares(levels)
    is_answer, answer_shares = indicators_and_shares(answers)
    expected = (level_shares * table.weight) @ answer_shares.T
    products: Floats = (is_level - level_shares)[:, None] * (is_answer - answer_shares)
    influences = divide(products, np.sqrt(expected)[..., None]).reshape(n_residuals, -1)
    residuals = influences @ table.weight
    influences -= residuals[:, None] / table.weight.sum()
    residual_covariance = covariance(cells, [(row, None) for row in influences])

    df = (levels.size - 1) * (answers.size - 1)
    p_value = sum_of_squares_p(float(residuals @ residuals), residual_covariance, df, design_df)
    if np.isnan(p_value):
        return Test(p_value, Procedure.RAO_SCOTT, note("no_design_variation"))
    return Test(p_value, Procedure.RAO_SCOTT)


def sum_of_squares_p(
    statistic: float, residual_covariance: Floats, df: float, design_df: float
) -> float:
    """Return the p-value of a sum of squared residuals, by the F that has its two moments.

    If the residuals have the covariance V, (n_residuals, n_residuals), the sum has the mean tr(V)
    and the variance 2 tr(V²). So its effective degrees of freedom are e = tr(V)² / tr(V²), kept
    between 1 and `df`, and statistic / tr(V) is referred to F on e and e·d, for d = `design_df`.

    From few clusters tr(V²) is too large. Bai and Saranadasa's correction replaces it by
    (tr(V²) - tr(V)² / d) · d² / (d² + d - 2).
    """
    trace = np.trace(residual_covariance)
    trace_of_square = (residual_covariance**2).sum()
    if trace < 1e-12:  # The residuals do not vary, but for rounding.
        return np.nan
    if design_df > 1:
        d = design_df
        trace_of_square = (trace_of_square - trace**2 / d) * d**2 / (d**2 + d - 2)
    effective_df = max(trace**2 / max(trace_of_square, trace**2 / df), 1)
    p_value = special.fdtrc(effective_df, effective_df * design_df, max(statistic, 0) / trace)
    return max(float(p_value), SMALLEST_P)


def _residual_influences(table: Table, full: Table) -> Floats:
    """Return each occupied cell's influence, under independence, on each cell's Pearson residual.

    The result is (n_full_cells, n_cells). Take a residual whose row and column hold the shares p
    and q of its layer's weight n. A cell of another layer has no influence on it, and one of the
    same layer has

        (same row - p)(same column - q) / √(n·p·q),

    where "same" is 1 or 0.
    """
    layer_sizes = full.layers.total(full.weight)
    is_same_layer = full.layers.index[:, None] == table.layers.index
    influences = is_same_layer / np.sqrt(layer_sizes)[:, None]
    for of_residuals, of_cells in ((full.rows, table.rows), (full.columns, table.columns)):
        share = (of_residuals.total(full.weight) / layer_sizes)[:, None]
        is_same = of_residuals.index[:, None] == of_cells.index
        influences *= (is_same - share) / np.sqrt(share)
    return influences
