"""Weighted inversions of a sequence in O(n log n), by one pass for each bit of its ranks."""

import numpy as np

from pathcat.basics.arrays import Floats, Groups


def running_total(weight: Floats) -> Floats:
    """Return the weight before each position and then the whole weight: shape (..., n + 1)."""
    totals = np.zeros((*weight.shape[:-1], weight.shape[-1] + 1))
    np.cumsum(weight, axis=-1, out=totals[..., 1:])
    return totals


def inversions(ranks: Groups, weight: Floats) -> Floats:
    """Return, for each element, the weight of earlier greater elements and later smaller ones.

    Each pass moves the elements whose next bit is 0 ahead of those whose bit is 1, keeping their
    order, as a wavelet matrix does. Elements that share their higher bits stay together in a run,
    so a 1 that is overtaken by a 0 of its own run is one inversion. The passes ignore where runs
    end, and what that miscounts is corrected afterwards.

    `ranks.index` has the shape (n,). `weight` and the result have the shape (..., n).
    """
    n = len(ranks.index)
    n_bits = (ranks.size - 1).bit_length()
    # These four move with their elements in each pass.
    position = np.arange(n, dtype=np.min_scalar_type(-n))
    rank = ranks.index.astype(position.dtype)
    moved_weight = weight
    crossed = np.zeros(weight.shape)
    for bit in reversed(range(n_bits)):
        is_one = (rank & (1 << bit)).astype(bool)
        zeros = np.flatnonzero(~is_one)
        ones = np.flatnonzero(is_one)
        n_zeros = len(zeros)

        order = np.concatenate([zeros, ones])
        rank = rank.take(order)
        position = position.take(order)
        moved_weight = moved_weight.take(order, axis=-1)
        crossed = crossed.take(order, axis=-1)

        # A 0's old position, less the 0s before it, is the 1s before it. In place, for speed.
        ones_before = np.subtract(zeros, np.arange(n_zeros), out=zeros)
        zeros_before = np.subtract(ones, np.arange(len(ones)), out=ones)
        # A 0 gains the 1s before it. A 1 should gain the 0s after it in its run: it loses those
        # before it here, and the correction adds all of them up to the end of its run.
        weight_of_zeros = moved_weight[..., :n_zeros]
        weight_of_ones = moved_weight[..., n_zeros:]
        crossed[..., :n_zeros] += running_total(weight_of_ones).take(ones_before, axis=-1)
        crossed[..., n_zeros:] -= running_total(weight_of_zeros).take(zeros_before, axis=-1)
    crossed += _correction_for_runs(ranks.sum(weight), n_bits).take(rank, axis=-1)
    result = np.empty_like(crossed)
    result[..., position] = crossed
    return result


def _correction_for_runs(weight_by_rank: Floats, n_bits: int) -> Floats:
    """Return what undoes the passes' counts from other runs. It depends on the rank alone.

    `weight_by_rank` has the shape (..., ranks), and the result (..., 2 ** n_bits).
    """
    # The passes leave the ranks sorted by their reversed bits.
    bit_reversal = np.zeros(1, dtype=np.intp)
    for _ in range(n_bits):
        bit_reversal = np.concatenate([2 * bit_reversal, 2 * bit_reversal + 1])
    padded = np.zeros((*weight_by_rank.shape[:-1], len(bit_reversal)))
    padded[..., : weight_by_rank.shape[-1]] = weight_by_rank

    # From the last pass back to the first: the weight of the 0s, and of the 1s, in each run.
    run_weights = padded.take(bit_reversal, axis=-1)
    passes = []
    for _ in range(n_bits):
        zeros, ones = np.split(run_weights, 2, axis=-1)
        passes.append((zeros, ones))
        run_weights = zeros + ones

    correction = np.zeros_like(run_weights)
    for zeros, ones in reversed(passes):
        ones_in_earlier_runs = running_total(ones)[..., :-1]
        zeros_through_own_run = running_total(zeros)[..., 1:]
        correction = np.concatenate(
            [correction - ones_in_earlier_runs, correction + zeros_through_own_run], axis=-1
        )
    return correction.take(bit_reversal, axis=-1)  # Reversing the bits is its own inverse.
