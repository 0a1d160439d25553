"""Least squares by the normal equations, for predictors that are not collinear or have a ridge.

Code that needs more, such as a pseudo-inverse or the accuracy of QR, says why where it stands.
"""

import numpy as np

from pathcat.basics.arrays import Floats


def slopes_from_covariance(among_predictors: Floats, with_outcomes: Floats) -> Floats:
    """Return the slopes Sxx⁻¹ Sxy, from covariances or from cross-products.

    Sxx, with any ridge already on its diagonal, is (..., n_predictors, n_predictors). Sxy and the
    result are (..., n_predictors, n_outcomes), or (n_predictors,) for a single regression. Nothing
    is conjugated or compared, so a derivative by a complex step passes through.
    """
    return np.linalg.solve(among_predictors, with_outcomes)


def centred(values: Floats, weight: Floats) -> Floats:
    """Subtract from each row of `values`, (n_rows, n_cells), its weighted mean."""
    return values - (values @ weight / weight.sum())[:, None]


def ridge_residuals(values: Floats, terms: Floats, penalty: Floats, weight: Floats) -> Floats:
    """Return what a weighted ridge regression, with an intercept, leaves of each row of values.

    `values` and the result are (n_rows, n_cells), `terms` is (n_terms, n_cells), and `penalty`
    holds each term's ridge. With penalties of zero, this is ordinary weighted least squares.
    """
    terms = centred(terms, weight)
    values = centred(values, weight)
    weighted = terms * weight
    slopes = slopes_from_covariance(weighted @ terms.T + np.diag(penalty), weighted @ values.T)
    return values - slopes.T @ terms
