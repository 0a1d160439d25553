"""The test of some terms of a working model."""

from typing import NamedTuple

import numpy as np

from pathcat.data.cells import Cells
from pathcat.inference.testing.independence import sum_of_squares_p
from pathcat.inference.variance.covariance import covariance
from pathcat.logits.added_terms import Pulls


class TermsTest(NamedTuple):
    """A score test. `inflation` is the design effect: the statistic's null mean over its `df`."""

    statistic: float
    df: int
    p_value: float
    inflation: float


def terms_test(pulls: Pulls, cells: Cells, design_df: float) -> TermsTest:
    """Refer the sum of squared pulls to their observed covariance, as Rao and Scott do.

    So neither the design nor a working model that is somewhat wrong upsets the test.
    """
    df, influences = len(pulls.values), pulls.influences
    if not df:
        return TermsTest(np.nan, 0, np.nan, 1.0)
    influences = influences - (influences @ cells.weight / cells.weight.sum())[:, None]
    spread = covariance(cells, [(row, None) for row in influences])
    unused = max(cells.n - pulls.terms_used, 1)
    spread *= (cells.n / unused) ** 2  # A fit shrinks its residuals. This is HC3's allowance.
    squares, inflation = float(pulls.values @ pulls.values), float(np.trace(spread)) / df
    left = min(design_df, unused)
    return TermsTest(
        squares / inflation, df, sum_of_squares_p(squares, spread, df, left), inflation
    )
