"""For each cell, its partners within a window of cells, without visiting any pair.

A window is followed down the bits of the source's codes, as in a wavelet matrix. At each bit, the
part that splits off is wholly above or below the cell, and is in turn followed down the target's
bits. Time is O(n log(source levels) log(target levels)), and memory O(n).
"""

from collections.abc import Iterator

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints
from pathcat.measures.pairs.inversions import running_total


def window_partners(source: Ints, target: Ints, weight: Floats, window: Ints) -> Floats:
    """The concordant, discordant, source-tied, target-tied and doubly tied weight of each cell.

    `window` has two rows: where each cell's window starts, and where it stops.
    """
    source, target, window = (part.astype(np.int32) for part in (source, target, window))
    partners = np.zeros((5, *weight.shape))
    concordant, discordant, tied_source, tied_target, tied_both = partners
    targets = target
    for order, split_off, is_above, rest in _descend(source, source, window):
        targets, weight = targets.take(order), weight.take(order, axis=-1)
        # The cells that differ first at this bit are all on one side of the cell's source.
        at = np.flatnonzero(split_off[1] > split_off[0])
        lower, same, higher = _compare(targets, weight, target[at], split_off[:, at])
        concordant[..., at] += np.where(is_above[at], lower, higher)
        discordant[..., at] += np.where(is_above[at], higher, lower)
        tied_target[..., at] += same
        window = rest
    lower, tied_both[:], higher = _compare(targets, weight, target, window)
    tied_source += lower + higher
    return partners


def _descend(values: Ints, own: Ints, window: Ints) -> Iterator[tuple[Ints, Ints, Bools, Ints]]:
    """For each bit: the new order, the window's part that differs, the own bit, and the rest."""
    zeros_before = np.zeros(len(values) + 1, dtype=np.int32)
    for bit in reversed(range(int(values.max()).bit_length())):
        is_zero = values & (1 << bit) == 0
        np.cumsum(is_zero, out=zeros_before[1:])
        order = np.concatenate([np.flatnonzero(is_zero), np.flatnonzero(~is_zero)])
        values = values.take(order)
        zeros = zeros_before.take(window)
        ones = window - zeros + zeros_before[-1]
        own_is_one = own & (1 << bit) != 0
        swap = (ones - zeros) * own_is_one
        window = zeros + swap
        yield order, ones - swap, own_is_one, window


def _compare(
    values: Ints, weight: Floats, own: Ints, window: Ints
) -> tuple[Floats, Floats, Floats]:
    """The weight in each window with a lower value than its own, the same, and a higher one."""
    lower, higher = np.zeros((2, *weight.shape[:-1], len(own)))
    for order, split_off, is_above, rest in _descend(values, own, window):
        weight, window = weight.take(order, axis=-1), rest
        amount = _in_window(weight, split_off)
        below = amount * is_above
        lower += below
        higher += amount - below
    return lower, _in_window(weight, window), higher


def _in_window(weight: Floats, window: Ints) -> Floats:
    totals = running_total(weight)
    return totals.take(window[1], axis=-1) - totals.take(window[0], axis=-1)
