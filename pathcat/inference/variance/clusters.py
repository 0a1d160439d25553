"""How many clusters carry the variance of an association."""

from collections.abc import Iterable

import numpy as np

from pathcat.basics.arrays import Floats, Ints, divide, midranks
from pathcat.data.cells import Cells

# Taken off the effective number of clusters. The estimate is fitted to those same few clusters,
# which costs one degree of freedom. The other half allows for the shrinking of their residuals.
_SPENT_DF = 1.5
_LARGE_DF = 500  # From here on t is taken as normal: at 95%, the two differ by a quarter of 1%.


def degrees_of_freedom(cells: Cells) -> float:
    """Return the survey design's degrees of freedom, or infinity for a simple random sample."""
    return np.inf if cells.design is None else cells.design.df


def people_df(cells: Cells, influence: Floats, std_error: float) -> float:
    """Return Satterthwaite's degrees of freedom of an estimate with these influences, (n_cells,).

    With u the square of an observation's weighted influence, and sums over the observations,

        df = 2 / (Σ u² / (Σ u)² - 1 / n),

    which is 2n / (kurtosis - 1). It is at most n - 1, and counts as infinite from `_LARGE_DF`. It
    is infinite too under a clustered design, whose own degrees of freedom then serve.
    """
    is_clustered = cells.design is not None and cells.design.clustered
    if is_clustered or not std_error > 0:
        return np.inf
    observation_weight = cells.observation_weight
    squares = (influence * observation_weight / std_error) ** 2
    n_in_cell = cells.weight / observation_weight
    total = n_in_cell @ squares
    relative_variance = float(n_in_cell @ squares**2 / total**2) - 1 / cells.n
    df = cells.n - 1.0
    if relative_variance > 0:
        df = min(2 / relative_variance, df)
    return df if df < _LARGE_DF else np.inf


def leverage(cells: Cells, codes: Ints, is_ordered: bool) -> Floats:
    """Return how much an observation of each cell stands out on a variable, as a squared distance.

    It is (midrank - 1/2)² for an ordered variable, and 1 / p - 1 for a nominal one whose level has
    the share p. The variable's `codes` and the result are (n_cells,).
    """
    level_sizes = np.bincount(codes, cells.weight)
    if is_ordered:
        by_level = (midranks(level_sizes) - 0.5) ** 2
    else:
        by_level = divide(level_sizes.sum(), level_sizes) - 1
    return np.maximum(by_level, 0)[codes]


def effective_df(cells: Cells, leverages: Iterable[Floats]) -> float:
    """Return the design's df, or fewer if a leverage is concentrated in under half the clusters.

    An exposure found in 3 clusters of 30 is a comparison of those 3 with the rest. Each of the
    `leverages`, (n_cells,), is totalled with its weights in each cluster. From those totals L,
    Carter, Schnepel and Steigerwald's effective number of clusters is (Σ L)² / Σ L². The degrees of
    freedom are the least such number, less `_SPENT_DF`, and at least 1.
    """
    df = degrees_of_freedom(cells)
    design = cells.design
    if design is None or not design.clustered:
        return df
    cells_in_cluster = np.diff(design.totals.indptr)
    n_occupied = np.count_nonzero(cells_in_cluster)
    for by_cell in leverages:
        by_cluster = design.totals @ by_cell
        if not by_cluster.any():
            continue
        n_effective = by_cluster.sum() ** 2 / (by_cluster @ by_cluster)
        if n_effective < n_occupied / 2:
            df = min(df, max(float(n_effective) - _SPENT_DF, 1))
    return df
