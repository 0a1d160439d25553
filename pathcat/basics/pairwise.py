"""Weighted moments of each two items, among the people who answered both, as in R's psych.

`scores` is (n_items, n_rows), with NaN for no answer. Each result is (n_items, n_items).
"""

import numpy as np

from pathcat.basics.arrays import Floats, divide


def pairwise_covariance(scores: Floats, weight: Floats) -> Floats:
    """Return mean(x·y) - mean(x)·mean(y), with all three means taken over those people."""
    covariances, _ = _covariances_and_variances(scores, weight)
    return covariances


def pairwise_correlation(scores: Floats, weight: Floats) -> Floats:
    """Return Pearson's r, or NaN where an item does not vary among those people."""
    covariances, variances = _covariances_and_variances(scores, weight)
    return divide(covariances, np.sqrt(np.maximum(variances * variances.T, 0)), np.nan)


def _covariances_and_variances(scores: Floats, weight: Floats) -> tuple[Floats, Floats]:
    is_answered = np.isfinite(scores)
    centred = np.nan_to_num(scores - np.nanmean(scores, axis=1, keepdims=True))
    pair_weights = (is_answered * weight) @ is_answered.T
    # Entry (j, k) is about item j, among those who also answered item k.
    means = divide((centred * weight) @ is_answered.T, pair_weights)
    mean_squares = divide((centred**2 * weight) @ is_answered.T, pair_weights)
    mean_products = divide((centred * weight) @ centred.T, pair_weights)
    return mean_products - means * means.T, mean_squares - means**2
