"""Numbers that differ only by rounding, as the means of several items do."""

import numpy as np

from pathcat.basics.arrays import Bools, Floats

_NOISE, _SINGLE_NOISE = 64 * np.finfo(float).eps, 4 * np.finfo(np.float32).eps
_CLEAR = 100


def repeats_previous(values: Floats) -> Bools:
    """Mark each of some rising numbers that only rounding sets apart from the one before.

    Nothing is marked unless every other gap is far wider, so that continuous values stay apart.
    """
    marks, gaps = np.zeros(len(values), dtype=bool), np.diff(values)
    if not len(gaps) or gaps.min() > _SINGLE_NOISE * max(-values[0], values[-1]):
        return marks
    with np.errstate(over="ignore"):
        noise = _SINGLE_NOISE if (values.astype(np.float32) == values).all() else _NOISE
    sizes = np.abs(values)
    limits = noise * np.maximum(sizes[1:], np.median(sizes[:: 1 + len(sizes) // 1000]))
    is_noise = gaps <= limits
    if is_noise.any() and not is_noise.all() and (is_noise | (gaps > _CLEAR * limits)).all():
        marks[1:] = is_noise & ((values[1:] % 1 != 0) | (values[:-1] % 1 != 0))
    return marks
