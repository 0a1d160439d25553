"""Errors of least-squares slopes that allow for people who pull the fit to themselves.

Beside a square, the few with extreme values decide the slopes, and their residuals are shrunk
most. See "Signed measures" under "The default" in docs/formulas.md.
"""

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.inference.measured import Measured
from pathcat.inference.variance.clusters import people_df
from pathcat.inference.variance.covariance import covariance
from pathcat.measures.linear import COLLINEAR, Moments

_MOST_LEVERAGE = 0.99  # At 1 a residual is zero, and nothing can restore it.


def has_square(measured: Measured) -> bool:
    """Return whether this is a least-squares slope in an equation with a square."""
    cells = measured.data.cells
    is_square = [cells.variables[name].is_square for name in cells.codes]
    return measured.measure.is_least_squares and any(is_square)


def error_and_df_with_leverage(measured: Measured) -> tuple[float, float]:
    """Return the standard error and its degrees of freedom, with each influence over 1 - h.

    For a simple sample that is the sandwich known as HC3, with Satterthwaite's degrees of freedom.
    """
    cells = measured.data.cells
    restored = measured.influence / (1 - np.minimum(_leverages(measured), _MOST_LEVERAGE))
    restored -= restored @ cells.weight / cells.weight.sum()
    before, after = np.diag(covariance(cells, [(measured.influence, None), (restored, None)]))
    std_error = measured.std_error * float(np.sqrt(after / before))
    return std_error, min(measured.df, people_df(cells, restored, std_error))


def _leverages(measured: Measured) -> Floats:
    """Return h = w · xᵀ (XᵀWX)⁻¹ x for one person of each cell, with x centred in its layer."""
    table = measured.data.table
    moments = Moments(table, table.layers)
    regressors = np.delete(moments.centred, moments.target, axis=0)  # (n_regressors, n_cells)
    lengths = np.sqrt(regressors**2 @ table.weight)
    regressors = regressors[lengths > 0] / lengths[lengths > 0, None]
    correlations = (regressors * table.weight) @ regressors.T
    inverse = np.linalg.pinv(correlations, COLLINEAR, hermitian=True)
    return measured.data.cells.observation_weight * (inverse @ regressors * regressors).sum(axis=0)
