"""Least squares with an intercept, on cells."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pathcat.adjustments.question import Question
from pathcat.analysis.study import Study
from pathcat.analysis.tidy import tidy, with_text
from pathcat.basics.arrays import Floats, divide
from pathcat.errors import DataError
from pathcat.inference.options import SMALLEST_P
from pathcat.inference.result import ESTIMATE_COLUMNS, Result
from pathcat.inference.single.classical import residual_df
from pathcat.inference.single.intervals import wald
from pathcat.inference.variance.covariance import covariance, why_no_errors

# An unexplained share below this is rounding, and the fit is exact: its residuals are under 1e-12
# standard deviations.
_EXACT_FIT = 1e-24


class _StandardisedFit(NamedTuple):
    """A regression of standard scores, with k sources. The intercept comes first."""

    means: Floats  # (k + 1,): of each source, and last of the target.
    std_deviations: Floats  # (k + 1,): likewise, with the divisor n.
    predictors: Floats  # (k + 1, cells): the matrix X, transposed.
    coefficients: Floats  # (k + 1,)
    residuals: Floats  # (cells,)
    inverse_gram: Floats  # (k + 1, k + 1): (X'WX)⁻¹, where the weights W add up to 1.
    unexplained: float  # 1 - R².


def least_squares(study: Study, question: Question) -> dict[str, Any]:
    """Regress the target on the sources, and return the fields of a `Regression` by name.

    The covariance of the coefficients is s² (X'X)⁻¹ in a simple random sample. Under a survey
    design it comes from their influences, as in "Standard errors" in docs/formulas.md.
    """
    measured = study.measured(question)
    table = measured.data.table
    cells = measured.data.cells
    is_survey = cells.design is not None
    df_residual = residual_df(measured) if cells.whole else np.nan
    if df_residual < 1:
        raise DataError(
            f"{cells.n} observations cannot test {len(question.sources) + 1} coefficients. "
            "Use fewer sources."
        )

    values = np.array([column.values for column in (*table.sources, table.target)])
    fit = _fit_standardised(values, cells.weight / cells.weight.sum())
    if cells.design is None:
        df = df_residual
        fit_covariance = fit.inverse_gram * fit.unexplained / df
    else:
        df = cells.design.df
        influences = fit.inverse_gram @ fit.predictors * fit.residuals / cells.weight.sum()
        fit_covariance = covariance(cells, [(influence, None) for influence in influences])

    estimates, std_errors = _in_raw_units(fit, fit_covariance)
    f_statistic, f_p_value = _f_test(fit.coefficients[1:], fit_covariance[1:, 1:], df, is_survey)
    df_share = df_residual / cells.n if cells.whole else np.nan  # (n - k - 1) / n
    return {
        "coefficients": _table(study, question, estimates, std_errors, fit.coefficients, df),
        "r_squared": 1 - fit.unexplained,
        "adjusted_r_squared": 1 - fit.unexplained * (1 - 1 / cells.n) / df_share,
        "residual_std_error": float(fit.std_deviations[-1] * np.sqrt(fit.unexplained / df_share)),
        "df": df,
        "f_statistic": f_statistic,
        "f_p_value": f_p_value,
        "n": cells.n,
    }


def _fit_standardised(values: Floats, shares: Floats) -> _StandardisedFit:
    """Regress the last row of `values`, (k + 1, cells), on the others, all as standard scores.

    `shares` are the cells' weights, which add up to 1. With standard scores and the decomposition
    √W X = QR, large or nearly collinear values lose no digits.
    """
    means = values @ shares
    centred = values - means[:, None]
    std_deviations = np.sqrt(centred**2 @ shares)
    *sources, target = centred / std_deviations[:, None]
    predictors = np.array([np.ones(len(target)), *sources])

    # QR, since the normal equations would square the condition number.
    q, r = np.linalg.qr((predictors * np.sqrt(shares)).T)
    coefficients = np.linalg.solve(r, q.T @ (target * np.sqrt(shares)))
    inverse_gram = np.linalg.inv(r) @ np.linalg.inv(r).T
    residuals = target - coefficients @ predictors
    unexplained = float(shares @ residuals**2)
    if unexplained <= _EXACT_FIT:
        unexplained = 0.0
    return _StandardisedFit(
        means, std_deviations, predictors, coefficients, residuals, inverse_gram, unexplained
    )


def _in_raw_units(fit: _StandardisedFit, fit_covariance: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients in the variables' own units, and their standard errors.

    A slope is b = β sd(y) / sd(x), and the intercept is mean(y) + β₀ sd(y) - Σ b mean(x). Both
    are linear in β, with the matrix `to_raw`.
    """
    to_raw = np.diag([1, *1 / fit.std_deviations[:-1]]) * fit.std_deviations[-1]
    to_raw[0, 1:] = -fit.means[:-1] * np.diag(to_raw)[1:]
    is_intercept = np.eye(len(to_raw))[0]
    estimates = to_raw @ fit.coefficients + fit.means[-1] * is_intercept
    variances = np.diag(to_raw @ fit_covariance @ to_raw.T)
    return estimates, np.sqrt(np.maximum(variances, 0))


def _f_test(
    slopes: Floats, slope_covariance: Floats, df: float, is_survey: bool
) -> tuple[float, float]:
    """Return Wald's F that all k slopes are zero, b' V⁻¹ b / k, and its p-value.

    Under a design, Korn and Graubard's adjustment multiplies F by (df - k + 1) / df, and gives it
    df - k + 1 degrees of freedom in the denominator.
    """
    n_slopes = len(slopes)
    denominator_df = df - (n_slopes - 1) if is_survey else df
    if np.isnan(denominator_df) or denominator_df < 1 or not slope_covariance.any():
        return np.nan, np.nan
    chi_square = slopes @ np.linalg.pinv(slope_covariance) @ slopes
    statistic = float(chi_square / n_slopes * divide(denominator_df, df))
    p_value = float(special.fdtrc(n_slopes, denominator_df, statistic))
    return statistic, max(p_value, SMALLEST_P)


def _table(
    study: Study,
    question: Question,
    estimates: Floats,
    std_errors: Floats,
    standardised: Floats,
    df: float,
) -> pd.DataFrame:
    """Return a row for the intercept and for each source, with Wald's test and interval."""
    no_errors = why_no_errors(study.cells)
    rows = []
    for index, term in enumerate(("(intercept)", *question.sources)):
        if no_errors:
            result = Result(estimates[index], notes=no_errors)
        else:
            result = wald(estimates[index], std_errors[index], study.settings.options, df)
        beta = np.nan if index == 0 else standardised[index]
        rows.append({"term": term, "standardised": beta} | result.columns())
    return with_text(tidy(rows, ("term", *ESTIMATE_COLUMNS, "standardised")))
