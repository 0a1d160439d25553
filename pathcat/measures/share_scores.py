"""The scores S for which a raw measure's numerator is the sum of S times (J - F).

J is the joint table of source and target as proportions, and F the product of its margins. Every
array has the shape (tables, source levels, target levels). The tables are complex when derivatives
are taken by a complex step. See "Exact shares" in docs/formulas.md.
"""

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.measures.modelled.twins import signs

_EMPTY = 1e-14  # A smaller proportion is rounding error. A judgement.
_EMPTY_PRODUCT = 1e-28  # The same for a product of two proportions.
_SERIES_RADIUS = 1e-3  # Nearer to r = 1 than this, four terms of the series give 13 digits.


def product_of_margins(joint: Floats) -> Floats:
    """Return F, the product of the margins."""
    return joint.sum(axis=2, keepdims=True) * joint.sum(axis=1, keepdims=True)


def of_pairs(joint: Floats) -> Floats:
    """Return the scores of C - D: A (J + F) Bᵀ, where A and B hold sign(i - j)."""
    source_signs = signs(joint.shape[1])
    target_signs = signs(joint.shape[2])
    return source_signs @ (joint + product_of_margins(joint)) @ target_signs.T


def of_tau(joint: Floats) -> Floats:
    """Return the scores of Goodman and Kruskal's tau: J - F, over the margin of the source."""
    source_margin = joint.sum(axis=2, keepdims=True)
    divisor = np.where(source_margin.real > _EMPTY, source_margin, 1)
    return (joint - product_of_margins(joint)) / divisor


def of_ranks(joint: Floats) -> Floats:
    """Return the scores of epsilon squared: a row's mean midrank times a column's, both centred."""
    ranks = joint.sum(axis=1, keepdims=True) @ signs(joint.shape[2]).T / 2
    row_means = (of_tau(joint) * ranks).sum(axis=2, keepdims=True)
    return row_means * ranks


def of_u(joint: Floats) -> Floats:
    """Return the scores of Theil's u: (r ln r - r + 1) / (r - 1), with r = J / F.

    Near r = 1 its Taylor series keeps the digits. An empty cell gets the limit at r = 0, or -1.
    """
    expected = product_of_margins(joint)
    is_empty = (joint.real < _EMPTY) | (expected.real < _EMPTY_PRODUCT)
    ratio = np.where(is_empty, 1, joint) / np.where(is_empty, 1, expected)
    excess = ratio - 1
    is_near_one = np.abs(excess) < _SERIES_RADIUS
    series = excess * (1 / 2 - excess * (1 / 6 - excess * (1 / 12 - excess / 20)))
    exact = ratio * np.log(ratio) / np.where(is_near_one, 1, excess) - 1
    scores = np.where(is_near_one, series, exact)
    return np.where(is_empty, -1, scores)
