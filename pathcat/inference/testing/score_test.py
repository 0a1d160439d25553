"""The score test of some terms that could be added to a working model."""

from typing import NamedTuple

import numpy as np

from pathcat.inference.measured import Measured, Tabulated
from pathcat.inference.testing.independence import sum_of_squares_p
from pathcat.inference.variance.covariance import covariance
from pathcat.logits.added_terms import EfficientScores


class TermsTest(NamedTuple):
    """A score test. `inflation` is the design effect: the statistic's null mean over its `df`."""

    statistic: float
    df: int
    p_value: float
    inflation: float


def terms_test(scores: EfficientScores, measured: Measured) -> TermsTest:
    """Refer the sum of squared scores to their observed covariance, as Rao and Scott do.

    The scores s, (df,), are uncorrelated and of variance 1 if the model is right and the sample
    simple. Their influences, (df, n_cells), give the covariance V that they do have. The design
    effect is tr(V) / df, the statistic is sᵀs over that, and p is from `sum_of_squares_p`. So
    neither the design nor a working model that is somewhat wrong upsets the test.
    """
    cells = measured.data.cells
    table = measured.data.table
    n = model_sample_size(measured.data)
    df = len(scores.values)
    if df == 0:
        return TermsTest(np.nan, 0, np.nan, 1.0)

    # A fit shrinks its residuals, the more so the heavier their weight. This is HC3's allowance:
    # with equal weights and k terms, it multiplies them by n / (n - k).
    n_unused = max(n - scores.terms_used, 1)
    relative_weight = cells.observation_weight * n / cells.weight.sum() if n < cells.n else 1.0
    influences = scores.influences * (1 + relative_weight * (n / n_unused - 1))
    if table.spent_df:  # Some terms belong to the clusters, and shrink their residuals further.
        influences = influences * table.inflation
    means = influences @ cells.weight / cells.weight.sum()
    influences = influences - means[:, None]
    score_covariance = covariance(cells, [(row, None) for row in influences])

    sum_of_squares = float(scores.values @ scores.values)
    design_effect = float(np.trace(score_covariance)) / df
    design_df = min(measured.df, n_unused)
    statistic = sum_of_squares / design_effect
    p_value = sum_of_squares_p(sum_of_squares, score_covariance, df, design_df)
    return TermsTest(statistic, df, p_value, design_effect)


def model_sample_size(data: Tabulated) -> float:
    """Return the n against which a model's terms are set: under weights, the effective number."""
    return data.cells.n if data.cells.design is None else data.table.models.n
