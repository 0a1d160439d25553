"""Quade's matched pairs: observations of one layer that are close on some controls."""

import numpy as np

from pathcat.basics.arrays import Floats, Ints, blocks
from pathcat.errors import LimitError
from pathcat.measures.pairs.windows import window_partners
from pathcat.measures.table import Closeness, Table

MOST_COMPARED_PAIRS = 4_000_000_000
_PAIRS_PER_BLOCK = 250_000


def matched_partners(table: Table, closeness: Closeness) -> tuple[Floats, Floats | float]:
    """Each cell's five kinds of partners, and how closely an observation matches itself."""
    window = _windows(table, closeness)
    if closeness.weigh is None:
        return window_partners(table.source.codes, table.target.codes, table.weight, window), 1.0
    if (pairs := int((window[1] - window[0]).sum())) > MOST_COMPARED_PAIRS:
        raise LimitError(
            f"This rule would have to be tried on {pairs:,} pairs of cells, and the limit is "
            f"{MOST_COMPARED_PAIRS:,}. Round the controls, tighten the rule, or use a single "
            "tolerance, which has no limit."
        )
    source, target = table.source.codes[:, None], table.target.codes[:, None]
    partners, own = np.zeros((5, *table.weight.shape)), np.zeros(len(table))
    layer, widest = table.layers.index, int(np.diff(window, axis=0).max())
    for block in blocks(len(table), max(500, widest), _PAIRS_PER_BLOCK):
        rows = np.arange(block.start, block.stop)
        near = slice(window[0, rows[0]], window[1, rows[-1]])
        columns = np.arange(near.start, near.stop)
        match = closeness.weigh(rows[:, None], columns[None]) * (layer[rows, None] == layer[near])
        own[rows] = match[np.arange(len(rows)), rows - near.start]
        by_source = np.sign(source[rows] - source[near].T).astype(np.int8)
        by_target = np.sign(target[rows] - target[near].T).astype(np.int8)
        agreement, same_source, same_target = by_source * by_target, by_source == 0, by_target == 0
        kinds = (agreement > 0, agreement < 0, same_source > same_target, same_target > same_source)
        for sums, kind in zip(partners, (*kinds, same_source & same_target), strict=True):
            sums[..., rows] = table.weight[..., near] @ (match * kind).T
    return partners, own


def _windows(table: Table, closeness: Closeness) -> Ints:
    """Where the cells within reach start and stop. They are sorted by layer, then first control."""
    scores, codes = closeness.first.scores, closeness.first.codes
    lowest = np.searchsorted(scores, scores - closeness.reach, "left")
    beyond = np.searchsorted(scores, scores + closeness.reach, "right")
    base = table.layers.index * len(scores)
    return np.searchsorted(base + codes, [base + lowest[codes], base + beyond[codes]])
