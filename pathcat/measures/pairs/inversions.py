"""Weighted inversions of a sequence in O(n log n), by one pass for each bit of its ranks."""

import numpy as np

from pathcat.basics.arrays import Floats, Groups


def running_total(weight: Floats) -> Floats:
    """The weight before each position, and at the end the whole weight."""
    totals = np.zeros((*weight.shape[:-1], weight.shape[-1] + 1))
    np.cumsum(weight, axis=-1, out=totals[..., 1:])
    return totals


def inversions(ranks: Groups, weight: Floats) -> Floats:
    """For each element, the weight of earlier greater elements and of later smaller ones.

    Each pass moves the elements whose next bit is 0 ahead of those whose bit is 1, keeping their
    order, as a wavelet matrix does. Elements that share their higher bits stay together, so a 1
    that is overtaken by a 0 of its own run is one inversion.
    """
    bits = (ranks.size - 1).bit_length()
    position = np.arange(len(ranks.index), dtype=np.min_scalar_type(-len(ranks.index)))
    rank, moving = ranks.index.astype(position.dtype), weight
    crossed = np.zeros(weight.shape)
    for bit in reversed(range(bits)):
        is_one = (rank & (1 << bit)).astype(bool)
        zeros, ones = np.flatnonzero(~is_one), np.flatnonzero(is_one)
        order, split = np.concatenate([zeros, ones]), len(zeros)
        rank, position = rank.take(order), position.take(order)
        moving, crossed = moving.take(order, axis=-1), crossed.take(order, axis=-1)
        zeros -= np.arange(split)  # Now the number of ones before each zero, and the reverse.
        ones -= np.arange(len(ones))
        crossed[..., :split] += running_total(moving[..., split:]).take(zeros, axis=-1)
        crossed[..., split:] -= running_total(moving[..., :split]).take(ones, axis=-1)
    crossed += _other_runs(ranks.sum(weight), bits).take(rank, axis=-1)
    result = np.empty_like(crossed)
    result[..., position] = crossed
    return result


def _other_runs(by_rank: Floats, bits: int) -> Floats:
    """Undo what the passes counted from other runs, which depends on an element's rank alone."""
    final_order = np.zeros(1, dtype=np.intp)
    for _ in range(bits):
        final_order = np.concatenate([2 * final_order, 2 * final_order + 1])
    padded = np.zeros((*by_rank.shape[:-1], len(final_order)))
    padded[..., : by_rank.shape[-1]] = by_rank
    runs, halves = padded.take(final_order, axis=-1), []
    for _ in range(bits):
        halves.append(np.split(runs, 2, axis=-1))
        runs = halves[-1][0] + halves[-1][1]
    correction = np.zeros_like(runs)
    for zeros, ones in reversed(halves):
        ones_in_earlier_runs = running_total(ones)[..., :-1]
        zeros_through_own_run = running_total(zeros)[..., 1:]
        correction = np.concatenate(
            [correction - ones_in_earlier_runs, correction + zeros_through_own_run], axis=-1
        )
    return correction.take(final_order, axis=-1)  # Reversing the bits is its own inverse.
