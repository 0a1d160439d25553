"""The test of some terms of a working model."""

from typing import NamedTuple

import numpy as np

from pathcat.inference.measured import Measured, Tabulated
from pathcat.inference.testing.independence import sum_of_squares_p
from pathcat.inference.variance.covariance import covariance
from pathcat.logits.added_terms import Pulls


class TermsTest(NamedTuple):
    """A score test. `inflation` is the design effect: the statistic's null mean over its `df`."""

    statistic: float
    df: int
    p_value: float
    inflation: float


def terms_test(pulls: Pulls, measured: Measured) -> TermsTest:
    """Refer the sum of squared pulls to their observed covariance, as Rao and Scott do.

    So neither the design nor a working model that is somewhat wrong upsets the test.
    """
    cells, table, n = measured.data.cells, measured.data.table, units_of(measured.data)
    df, influences, unused = len(pulls.values), pulls.influences, max(n - pulls.terms_used, 1)
    if not df:
        return TermsTest(np.nan, 0, np.nan, 1.0)
    # A fit shrinks its residuals, the more so the heavier their weight. This is HC3's allowance.
    heaviness = cells.own_weight * n / cells.weight.sum() if n < cells.n else 1.0
    influences = influences * (1 + heaviness * (n / unused - 1))
    if table.spent_df:
        influences = influences * table.inflation
    influences = influences - (influences @ cells.weight / cells.weight.sum())[:, None]
    spread = covariance(cells, [(row, None) for row in influences])
    squares, inflation = float(pulls.values @ pulls.values), float(np.trace(spread)) / df
    left = min(measured.df, unused)
    return TermsTest(
        squares / inflation, df, sum_of_squares_p(squares, spread, df, left), inflation
    )


def units_of(data: Tabulated) -> float:
    """The people against whom a model's terms are set: under weights, their effective number."""
    return data.table.models.n if data.cells.design else data.cells.n
