"""How many clusters carry the variance of an association."""

from collections.abc import Iterable

import numpy as np

from pathcat.basics.arrays import Floats, Ints, divide, midranks
from pathcat.data.cells import Cells

# The residuals of the clusters that matter are fitted to themselves, which costs one degree of
# freedom, and shrinks their variance by about as much as another half would allow for.
_SPENT = 1.5


def degrees_of_freedom(cells: Cells) -> float:
    """Those of the survey design; a simple random sample is treated as large."""
    return np.inf if cells.design is None else cells.design.df


def leverage(cells: Cells, codes: Ints, is_ordered: bool) -> Floats:
    """How much an observation of each cell stands out on a variable, as a squared distance."""
    sizes = np.bincount(codes, cells.weight)
    squares = (midranks(sizes) - 0.5) ** 2 if is_ordered else divide(sizes.sum(), sizes) - 1
    return np.maximum(squares, 0)[codes]


def effective_df(cells: Cells, leverages: Iterable[Floats]) -> float:
    """The design's degrees of freedom, or fewer if under half its clusters hold the leverage.

    An exposure found in 3 clusters of 30 is a comparison of those 3 with the rest. The count is
    Carter, Schnepel and Steigerwald's effective number of clusters.
    """
    df, design = degrees_of_freedom(cells), cells.design
    if design is None or not design.clustered:
        return df
    occupied = np.count_nonzero(np.diff(design.totals.indptr))
    for shares in (design.totals @ part for part in leverages):
        if shares.any() and (count := shares.sum() ** 2 / (shares @ shares)) < occupied / 2:
            df = min(df, max(float(count) - _SPENT, 1))
    return df
