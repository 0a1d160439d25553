"""The test behind every unsigned measure: that source and target are independent within layers.

The statistic is Pearson's chi-square, summed over the layers.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, divide
from pathcat.data.cells import Cells
from pathcat.inference.options import SMALLEST_P, InferenceOptions
from pathcat.inference.result import How
from pathcat.inference.testing.permutation import permutation_p
from pathcat.inference.testing.shuffles import MOST_SHUFFLED, Shuffles
from pathcat.inference.testing.tails import chi_square_tail, skewed_tail
from pathcat.inference.variance.covariance import covariance
from pathcat.measures import Table
from pathcat.measures.chi_square import phi_squared
from pathcat.measures.estimate import Estimate
from pathcat.notes import Notes, note

MOST_DESIGN_CELLS = 5_000
_MOST_SIMULATED_CELLS = 100_000_000
_NEARLY_NORMAL = 0.5  # The skewness up to which three moments do as well as a simulation.
_SHRUNK = 0.5  # Standard deviations of bias, up to which a test under a design keeps its size.


def chi_square(table: Table) -> Estimate:
    """Pearson's statistic, summed over the layers."""
    return (phi_squared(table) * table.sizes).total()


def layers_df(table: Table) -> float:
    """Its degrees of freedom, over the rows and columns that occur."""
    return float((table.shapes[0] - 1) @ (table.shapes[1] - 1))


class Test(NamedTuple):
    """A p-value, with a note if it is missing or rough. `beyond` and `df` are as in `Result`."""

    p_value: float
    how: How = How.CHI_SQUARE
    notes: Notes = ()
    beyond: float = np.nan
    df: float = np.nan

    @property
    def sharpest(self) -> float:
        """The p-value with no floor."""
        return float(np.fmin(self.p_value, self.beyond))


def independence_test(
    table: Table, cells: Cells, design_df: float, options: InferenceOptions
) -> Test:
    """By the statistic's moments where they settle it, and otherwise by random tables."""
    if cells.design is not None:
        return _rao_scott(table, cells, design_df)
    observed, (mean, variance, third) = float(chi_square(table)), null_cumulants(table)
    if variance < 1e-9:
        return Test(1.0)
    scale = variance / (2 * mean)
    size = Shuffles(table).size
    is_dense = mean >= 30 and cells.n >= 5 * size and scale <= 1.25
    if is_dense or _least_expected(table) >= 5:
        return Test(chi_square_tail(observed / scale, mean / scale))
    smooth = skewed_tail(observed, mean, variance, third / variance**1.5)
    if third / variance**1.5 <= _NEARLY_NORMAL:
        return Test(smooth)
    floor = 1 / (1 + options.n_resamples)
    # By Cantelli's inequality, a simulation would not be expected to reach the statistic even once.
    if observed > mean + np.sqrt(variance * options.n_resamples):
        return Test(floor, beyond=smooth)
    if min(size, cells.n) * options.n_resamples > _MOST_SIMULATED_CELLS or cells.n > MOST_SHUFFLED:
        return Test(smooth, notes=note("approximate_p"))
    is_small = cells.n <= 40 or mean <= 2.5
    p_value = permutation_p(table, chi_square, replace(options, alternative="greater"), is_small)
    return Test(p_value, beyond=smooth if p_value == floor else np.nan)


def reciprocal_expected(table: Table, power: int = 1) -> float:
    """The sum of 1 / expected ** power, over the layers in which both variables vary."""
    rows, columns = (
        groups.within(table.layers).sum(groups.sum(table.weight) ** -float(power))
        for groups in (table.rows, table.columns)
    )
    varies = np.minimum(*table.shapes) > 1
    return float((rows * columns * table.layers.sum(table.weight) ** power)[varies].sum())


def null_cumulants(table: Table) -> tuple[float, float, float]:
    """The statistic's exact mean and variance, and roughly its third cumulant.

    Small expected counts skew it more than a chi-square, by about what they would if Poisson.
    """
    mean, variance = null_moments(table)
    if variance < 1e-9:
        return mean, variance, 0.0
    first, second = (reciprocal_expected(table, power) for power in (1, 2))
    skewness = (8 * mean + 22 * first + second) / (2 * mean + first) ** 1.5
    return mean, variance, max(skewness * variance**1.5, 2 * variance**2 / mean)


def null_moments(table: Table) -> tuple[float, float]:
    """The statistic's exact mean and variance given the margins (Haldane; Dawson)."""
    n, terms = table.layers.sum(table.weight), []
    for groups, levels in zip((table.rows, table.columns), table.shapes, strict=True):
        reciprocals = groups.within(table.layers).sum(1 / groups.sum(table.weight))
        uneven = divide(n * reciprocals - levels**2, n - 2)
        terms.append((divide((n - levels) * (levels - 1), n - 1), uneven))
    (nu, sigma), (mu, tau) = terms
    variance = divide(2 * n, n - 3) * (nu - sigma) * (mu - tau) + divide(n**2, n - 1) * sigma * tau
    df = (table.shapes[0] - 1) * (table.shapes[1] - 1)
    return float((divide(n, n - 1) * df).sum()), float(variance[df > 0].sum())


def _least_expected(table: Table) -> float:
    rows, columns = (
        -groups.within(table.layers).max(-groups.sum(table.weight))
        for groups in (table.rows, table.columns)
    )
    informative = np.minimum(*table.shapes) > 1
    return float((rows * columns / table.layers.sum(table.weight))[informative].min())


def _rao_scott(table: Table, cells: Cells, design_df: float) -> Test:
    """Rao and Scott's second-order adjustment for the design."""
    shuffles = Shuffles(table)
    if shuffles.size > MOST_DESIGN_CELLS:
        why = note("too_large_for_design", most=MOST_DESIGN_CELLS, cells=shuffles.size)
        return Test(np.nan, How.RAO_SCOTT, why)
    influences = _residual_influences(table, shuffles.full)
    df = layers_df(table)
    if null_moments(table.reweighted(cells.count))[0] - df > _SHRUNK * np.sqrt(2 * df):
        # In a tiny layer each observation draws the margins to itself, and shrinks its residuals.
        influences /= np.sqrt(
            1 - np.minimum(cells.own_weight / table.layers.total(table.weight), 0.5)
        )
    spread = covariance(cells, [(row, None) for row in influences])
    p_value = sum_of_squares_p(float(chi_square(table)), spread, df, design_df)
    if np.isnan(p_value):
        return Test(p_value, How.RAO_SCOTT, note("no_design_variation"))
    is_weak = p_value >= 0.05 and table.layers.size > 1 and cells.n < 5 * shuffles.size
    return Test(p_value, How.RAO_SCOTT, note("thin_for_test") * bool(is_weak))


def sum_of_squares_p(statistic: float, spread: Floats, df: float, design_df: float) -> float:
    """Test a sum of squared residuals with this covariance, by the F that has its two moments."""
    mean, squares = np.trace(spread), (spread**2).sum()
    if mean < 1e-12:
        return np.nan
    if design_df > 1:
        # From few clusters, the sum of squares is too large: Bai and Saranadasa's correction.
        squares = (squares - mean**2 / design_df) * design_df**2 / (design_df**2 + design_df - 2)
    effective = max(mean**2 / max(squares, mean**2 / df), 1)
    p_value = special.fdtrc(effective, effective * design_df, max(statistic, 0) / mean)
    return max(float(p_value), SMALLEST_P)


def _residual_influences(table: Table, full: Table) -> Floats:
    """Each occupied cell's influence, under independence, on each cell's Pearson residual."""
    size = full.layers.total(full.weight)
    result = (full.layers.index[:, None] == table.layers.index) / np.sqrt(size)[:, None]
    for ours, theirs in ((full.rows, table.rows), (full.columns, table.columns)):
        share = (ours.total(full.weight) / size)[:, None]
        result *= ((ours.index[:, None] == theirs.index) - share) / np.sqrt(share)
    return result
