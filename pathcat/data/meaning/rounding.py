"""Numbers that differ only by rounding, as the means of several items do."""

import numpy as np

from pathcat.basics.arrays import Bools, Floats

EXACT_INTEGER_LIMIT = 2**53  # Beyond this, a double cannot hold every whole number.

# The relative error that a few sums and divisions may leave, in each precision. Judgements.
_DOUBLE_ERROR = 64 * np.finfo(float).eps
_SINGLE_ERROR = 4 * np.finfo(np.float32).eps
# A real gap is at least so many times the tolerance for rounding. A judgement.
_CLEAR_GAP = 100
# About so many values give their typical magnitude, which need not be exact.
_MEDIAN_SAMPLE = 1000


def are_exact_integers(values: Floats) -> bool:
    """Whether all are whole numbers, and small enough for a double to have kept them exactly."""
    return bool((values == np.round(values)).all() and (np.abs(values) < EXACT_INTEGER_LIMIT).all())


def repeats_previous(values: Floats) -> Bools:
    """Mark each of some rising numbers that only rounding sets apart from the one before.

    A gap is rounding if it is at most the relative error times the value's magnitude, or times the
    median magnitude if that is larger. Nothing is marked unless every other gap is far wider, so
    that continuous values stay apart.
    """
    is_repeat = np.zeros(len(values), dtype=bool)
    gaps = np.diff(values)
    if len(gaps) == 0:
        return is_repeat
    largest_magnitude = max(-values[0], values[-1])
    if gaps.min() > _SINGLE_ERROR * largest_magnitude:
        return is_repeat

    with np.errstate(over="ignore"):
        is_single_precision = (values.astype(np.float32) == values).all()
    relative_error = _SINGLE_ERROR if is_single_precision else _DOUBLE_ERROR
    magnitudes = np.abs(values)
    stride = 1 + len(magnitudes) // _MEDIAN_SAMPLE
    tolerances = relative_error * np.maximum(magnitudes[1:], np.median(magnitudes[::stride]))

    is_rounding = gaps <= tolerances
    if not is_rounding.any() or is_rounding.all():
        return is_repeat
    is_clear = gaps > _CLEAR_GAP * tolerances
    if (is_rounding | is_clear).all():
        has_fraction = values % 1 != 0  # Two whole numbers are never merged.
        is_repeat[1:] = is_rounding & (has_fraction[1:] | has_fraction[:-1])
    return is_repeat
