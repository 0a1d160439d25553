"""The scores S for which a raw measure's numerator is the sum of S times (J - F).

J is the joint table of source and target as proportions, and F the product of its margins. A
leading axis holds several tables, which are complex when their slopes are being found.
"""

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.measures.modelled.twins import signs


def independent(joint: Floats) -> Floats:
    """The product of the margins."""
    return joint.sum(axis=2, keepdims=True) * joint.sum(axis=1, keepdims=True)


def of_pairs(joint: Floats) -> Floats:
    """The signs of the pairs that a cell makes with J and with F."""
    return signs(joint.shape[1]) @ (joint + independent(joint)) @ signs(joint.shape[2]).T


def of_tau(joint: Floats) -> Floats:
    """J - F, over the margin of the source."""
    rows = joint.sum(axis=2, keepdims=True)
    return (joint - independent(joint)) / np.where(rows.real > 1e-14, rows, 1)


def of_u(joint: Floats) -> Floats:
    """(r ln r - r + 1) / (r - 1), with r = J / F. Near r = 1 its series keeps the digits."""
    expected = independent(joint)
    is_empty = (joint.real < 1e-14) | (expected.real < 1e-28)
    ratio = np.where(is_empty, 1, joint) / np.where(is_empty, 1, expected)
    excess = ratio - 1
    is_near = np.abs(excess) < 1e-3
    series = excess * (1 / 2 - excess * (1 / 6 - excess * (1 / 12 - excess / 20)))
    exact = ratio * np.log(ratio) / np.where(is_near, 1, excess) - 1
    return np.where(is_empty, -1, np.where(is_near, series, exact))
