"""The test behind every unsigned measure: that source and target are independent within layers.

The statistic is Pearson's chi-square, summed over the layers.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from pathcat.arrays import Floats, divide
from pathcat.data.cells import Cells
from pathcat.inference.covariance import covariance
from pathcat.inference.options import SMALLEST_P, Options
from pathcat.inference.permutation import permutation_p
from pathcat.inference.shuffles import MOST_SHUFFLED, Shuffles
from pathcat.measures.chi_square import phi_squared
from pathcat.measures.estimate import Estimate
from pathcat.measures.table import Table

MOST_DESIGN_CELLS = 5_000
_MOST_SIMULATED_CELLS = 100_000_000


def chi_square(table: Table) -> Estimate:
    """Pearson's statistic, summed over the layers."""
    return (phi_squared(table) * table.sizes).total()


def independence_p(table: Table, cells: Cells, options: Options) -> tuple[float, str]:
    """The p-value, with a note if it is missing or rough."""
    if cells.design is not None:
        return _rao_scott(table, cells, cells.design.df)
    observed, (mean, variance) = float(chi_square(table)), null_moments(table)
    if variance < 1e-9:
        return 1.0, ""
    scale = variance / (2 * mean)
    smooth = max(float(special.chdtrc(mean / scale, observed / scale)), SMALLEST_P)
    size = Shuffles(table).size
    is_dense = mean >= 30 and cells.n >= 5 * size and scale <= 1.25
    if is_dense or _least_expected(table) >= 5:
        return smooth, ""
    # By Cantelli's inequality, a simulation would not be expected to reach the statistic even once.
    if observed > mean + np.sqrt(variance * options.n_resamples):
        return 1 / (1 + options.n_resamples), ""
    if min(size, cells.n) * options.n_resamples > _MOST_SIMULATED_CELLS or cells.n > MOST_SHUFFLED:
        return smooth, "The table is sparse but too large to simulate, so p is approximate."
    is_small = cells.n <= 40 or mean <= 2.5
    return permutation_p(table, chi_square, replace(options, alternative="greater"), is_small), ""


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


def _rao_scott(table: Table, cells: Cells, design_df: float) -> tuple[float, str]:
    """Rao and Scott's second-order adjustment for the design."""
    shuffles = Shuffles(table)
    if shuffles.size > MOST_DESIGN_CELLS:
        return np.nan, (
            f"A design-adjusted test takes at most {MOST_DESIGN_CELLS:,} cells, and this table has "
            f"{shuffles.size:,}. Merge levels or use fewer controls."
        )
    influences = _residual_influences(table, shuffles.full)
    spread = covariance(cells, [(row, None) for row in influences])
    df = float((table.shapes[0] - 1) @ (table.shapes[1] - 1))
    p_value = sum_of_squares_p(float(chi_square(table)), spread, df, design_df)
    return p_value, "The design leaves no variation to test against." if np.isnan(p_value) else ""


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
