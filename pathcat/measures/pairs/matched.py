"""Quade's matched pairs: observations of one layer that are close on some controls."""

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints, blocks
from pathcat.errors import LimitError
from pathcat.measures.pairs.windows import window_partners
from pathcat.measures.table import Closeness, Table

# All three are judgements. The first is a limit that docs/performance.md states.
MOST_COMPARED_PAIRS = 4_000_000_000  # It bounds the time of a rule that visits each pair.
_PAIRS_PER_BLOCK = 250_000  # A block's matrix of floats takes about 2 MB.
_NARROWEST_BLOCK = 500  # A block's columns span all its rows, however narrow each window is.


def matched_partners(table: Table, closeness: Closeness) -> tuple[Floats, Floats | float]:
    """Return each cell's partners, and the weight with which an observation matches itself.

    The partners have the shape (5, ..., cells), with the kinds in the order of `Partners`.
    """
    window = _windows(table, closeness)
    if closeness.weigh is None:
        return window_partners(table.source.codes, table.target.codes, table.weight, window), 1.0

    starts, stops = window
    widths = stops - starts
    n_pairs = int(widths.sum())
    if n_pairs > MOST_COMPARED_PAIRS:
        raise LimitError(
            f"This rule would have to be tried on {n_pairs:,} pairs of cells, and the limit is "
            f"{MOST_COMPARED_PAIRS:,}. Round the controls, tighten the rule, or use a single "
            "tolerance, which has no limit."
        )

    layer = table.layers.index
    partners = np.zeros((5, *table.weight.shape))
    self_match = np.zeros(len(table))
    block_width = max(_NARROWEST_BLOCK, int(widths.max()))
    for block in blocks(len(table), block_width, _PAIRS_PER_BLOCK):
        # Compare the block's cells, as rows, with all the cells in their windows, as columns.
        rows = np.arange(block.start, block.stop)
        near = slice(starts[rows[0]], stops[rows[-1]])
        columns = np.arange(near.start, near.stop)
        same_layer = layer[rows, None] == layer[near]
        match = closeness.weigh(rows[:, None], columns[None]) * same_layer
        self_match[rows] = match[np.arange(len(rows)), rows - near.start]
        for sums, is_of_kind in zip(partners, _mark_kinds(table, rows, near), strict=True):
            sums[..., rows] = table.weight[..., near] @ (match * is_of_kind).T
    return partners, self_match


def _mark_kinds(table: Table, rows: Ints, near: slice) -> tuple[Bools, ...]:
    """Mark each of the five kinds of pair, in a matrix of the cells `rows` by the cells `near`."""
    source = table.source.codes
    target = table.target.codes
    source_sign = np.sign(source[rows, None] - source[near]).astype(np.int8)
    target_sign = np.sign(target[rows, None] - target[near]).astype(np.int8)
    agreement = source_sign * target_sign
    same_source = source_sign == 0
    same_target = target_sign == 0

    concordant = agreement > 0
    discordant = agreement < 0
    tied_source = same_source > same_target  # For booleans, "this and not that" in one pass.
    tied_target = same_target > same_source
    tied_both = same_source & same_target
    return concordant, discordant, tied_source, tied_target, tied_both


def _windows(table: Table, closeness: Closeness) -> Ints:
    """Return where the cells within each cell's reach start and stop, with shape (2, cells).

    They stand together, since cells are sorted by layer and then by the first matched control.
    """
    scores = closeness.first.scores
    codes = closeness.first.codes
    first_level = np.searchsorted(scores, scores - closeness.reach, "left")
    stop_level = np.searchsorted(scores, scores + closeness.reach, "right")
    layer_offset = table.layers.index * len(scores)
    sort_key = layer_offset + codes
    bounds = [layer_offset + first_level[codes], layer_offset + stop_level[codes]]
    return np.searchsorted(sort_key, bounds)
