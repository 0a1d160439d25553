"""Least squares with an intercept, on cells."""

from typing import Any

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


def least_squares(study: Study, question: Question) -> dict[str, Any]:
    """The coefficients' table and the summary figures, by name."""
    measured = study.measured(question)
    table, cells, count = measured.data.table, measured.data.cells, len(question.sources)
    if cells.whole and residual_df(measured) < 1:
        raise DataError(
            f"{cells.n} observations cannot test {count + 1} coefficients. Use fewer sources."
        )
    shares = cells.weight / cells.weight.sum()
    values = np.array([column.values for column in (*table.sources, table.target)])
    means = values @ shares
    deviations = np.sqrt((values - means[:, None]) ** 2 @ shares)
    *scores, y = (values - means[:, None]) / deviations[:, None]
    x = np.array([np.ones(len(y)), *scores])
    # With standard scores and a QR step, large or nearly collinear values lose no digits.
    q, r = np.linalg.qr((x * np.sqrt(shares)).T)
    standardised = np.linalg.solve(r, q.T @ (y * np.sqrt(shares)))
    residuals, inverse = y - standardised @ x, np.linalg.inv(r) @ np.linalg.inv(r).T
    unexplained = float(shares @ residuals**2)
    unexplained *= unexplained > 1e-24

    df = residual_df(measured) if cells.whole else np.nan
    spread = inverse * unexplained / df
    if cells.design is not None:
        influences = inverse @ x * residuals / cells.weight.sum()
        spread, df = covariance(cells, [(row, None) for row in influences]), cells.design.df
    to_raw = np.diag([1, *1 / deviations[:-1]]) * deviations[-1]
    to_raw[0, 1:] = -means[:-1] * np.diag(to_raw)[1:]
    estimates = to_raw @ standardised + means[-1] * np.eye(count + 1)[0]
    errors = np.sqrt(np.maximum(np.diag(to_raw @ spread @ to_raw.T), 0))
    f_statistic, f_p_value = _f_test(standardised[1:], spread[1:, 1:], df, cells.design is not None)
    share_left = residual_df(measured) / cells.n if cells.whole else np.nan
    return {
        "coefficients": _table(study, question, np.array([estimates, errors, standardised]), df),
        "r_squared": 1 - unexplained,
        "adjusted_r_squared": 1 - unexplained * (1 - 1 / cells.n) / share_left,
        "residual_std_error": float(deviations[-1] * np.sqrt(unexplained / share_left)),
        "df": df,
        "f_statistic": f_statistic,
        "f_p_value": f_p_value,
        "n": cells.n,
    }


def _f_test(slopes: Floats, spread: Floats, df: float, is_survey: bool) -> tuple[float, float]:
    """Wald's test that all slopes are zero, with Korn and Graubard's adjustment for a design."""
    left = df - (len(slopes) - 1) * is_survey
    if not left >= 1 or not spread.any():
        return np.nan, np.nan
    statistic = float(slopes @ np.linalg.pinv(spread) @ slopes / len(slopes) * divide(left, df))
    return statistic, max(float(special.fdtrc(len(slopes), left, statistic)), SMALLEST_P)


def _table(study: Study, question: Question, figures: Floats, df: float) -> pd.DataFrame:
    estimates, errors, standardised = figures
    rows = []
    for at, term in enumerate(("(intercept)", *question.sources)):
        result = Result(estimates[at], notes=why_no_errors(study.cells))
        if not result.notes:
            result = wald(estimates[at], errors[at], study.settings.options, df)
        rows.append(
            {"term": term, "standardised": standardised[at] if at else np.nan} | result.columns()
        )
    return with_text(tidy(rows, ("term", *ESTIMATE_COLUMNS, "standardised")))
