"""For each cell, its partners within a window of cells, without visiting any pair.

A window is followed down the bits of the source's codes, as in a wavelet matrix. At each bit, the
part that splits off is wholly above or below the cell, and is in turn followed down the target's
bits. Time is O(n log(source levels) log(target levels)), and memory O(n).

Windows are held in arrays of shape (2, cells): where each cell's starts, and where it stops.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints
from pathcat.measures.pairs.inversions import running_total


class _Split(NamedTuple):
    """How one bit divides each cell's window. Both parts are windows in the new `order`."""

    order: Ints  # It moves the values whose bit is 0 ahead of those whose bit is 1.
    differing: Ints  # The part whose bit differs from the cell's.
    agreeing: Ints  # The part that has agreed with the cell in every bit so far.
    cell_is_higher: Bools  # The cell's bit is 1, so it is above all of the differing part.


def window_partners(source: Ints, target: Ints, weight: Floats, window: Ints) -> Floats:
    """Return the concordant, discordant, source-tied, target-tied and doubly tied partners.

    `weight` has the shape (..., cells), and the result (5, ..., cells).
    """
    source = source.astype(np.int32)
    target = target.astype(np.int32)
    window = window.astype(np.int32)
    partners = np.zeros((5, *weight.shape))
    concordant, discordant, tied_source, tied_target, tied_both = partners  # Views, to be filled.
    moved_target = target
    for split in _split_by_bits(source, source, window):
        moved_target = moved_target.take(split.order)
        weight = weight.take(split.order, axis=-1)
        # The cells that differ first at this bit are all on one side of the cell's source.
        starts, stops = split.differing
        cells = np.flatnonzero(stops > starts)
        lower, same, higher = _compare(
            moved_target, weight, target[cells], split.differing[:, cells]
        )
        has_higher_source = split.cell_is_higher[cells]
        concordant[..., cells] += np.where(has_higher_source, lower, higher)
        discordant[..., cells] += np.where(has_higher_source, higher, lower)
        tied_target[..., cells] += same
        window = split.agreeing
    # What is left of each window has the cell's own level of the source.
    lower, same, higher = _compare(moved_target, weight, target, window)
    tied_source += lower + higher
    tied_both[:] = same
    return partners


def _split_by_bits(values: Ints, cell_values: Ints, window: Ints) -> Iterator[_Split]:
    """Narrow each cell's window on `values` to those equal to its own, from the highest bit."""
    zeros_before = np.zeros(len(values) + 1, dtype=np.int32)
    n_bits = int(values.max()).bit_length()
    for bit in reversed(range(n_bits)):
        is_zero = (values & (1 << bit)) == 0
        np.cumsum(is_zero, out=zeros_before[1:])
        order = np.concatenate([np.flatnonzero(is_zero), np.flatnonzero(~is_zero)])
        values = values.take(order)

        # Where a window's 0s, and its 1s, stand in the new order.
        n_zeros = zeros_before[-1]
        zeros_window = zeros_before.take(window)
        ones_window = window - zeros_window + n_zeros
        # A cell whose bit is 1 swaps the two, by arithmetic in place of np.where.
        cell_is_one = (cell_values & (1 << bit)) != 0
        swap = (ones_window - zeros_window) * cell_is_one
        window = zeros_window + swap
        yield _Split(order, ones_window - swap, window, cell_is_one)


def _compare(
    values: Ints, weight: Floats, cell_values: Ints, window: Ints
) -> tuple[Floats, Floats, Floats]:
    """Return the weight in each cell's window with a lower value, the same, and a higher one."""
    lower, higher = np.zeros((2, *weight.shape[:-1], len(cell_values)))
    for split in _split_by_bits(values, cell_values, window):
        weight = weight.take(split.order, axis=-1)
        window = split.agreeing
        differing = _weight_in(split.differing, weight)
        below = differing * split.cell_is_higher
        lower += below
        higher += differing - below
    same = _weight_in(window, weight)
    return lower, same, higher


def _weight_in(window: Ints, weight: Floats) -> Floats:
    starts, stops = window
    totals = running_total(weight)
    return totals.take(stops, axis=-1) - totals.take(starts, axis=-1)
