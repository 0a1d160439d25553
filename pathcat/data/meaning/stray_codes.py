"""Numbers that stand apart from a scale, and so are probably missing codes.

Throughout, `values` are a variable's scores in rising order and `counts` the number of observations
of each; both have the shape (levels,). These rules only ever raise a warning, and every threshold
in them is a judgement. "Missing values" in docs/data.md says what they should catch.
"""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.labels.vocabulary import has_letters
from pathcat.data.meaning.variable import Variable
from pathcat.errors import listing
from pathcat.notes import note, warn

_MOST_CODES = 6  # At one end of a scale. A survey has only a few kinds of missing answer.
_LONGEST_ITEM = 12  # The most steps of an answer scale. More suggest a count or a measurement.
_FAR = 50  # Times the largest of the rest. The top of a long tail, as of incomes, is far nearer.
_THIN_TAIL = 10  # A level so many times rarer than the mode is in a tail, where gaps are natural.
_WIDEST_NATURAL_GAP = 2  # One skipped value proves nothing.
_FEWEST_EXPECTED = 5  # A gap that should have held so many observations is not empty by chance.
_FEWEST_PER_CODE = 3  # Above a long scale, rarer values may be mere outliers.
_SURELY_CODES_ABOVE = 90  # 97, 98 and 99 are suspect even at the end of a thin tail.
_FEWEST_STEPS = 4  # A shorter scale cannot show that unusual numbers stand apart from it.
# A tail's last few people lie beyond the rest by at most this share of its width. It keeps ages of
# 96 and 97 beside 18 to 80, and doubts them beside 18 to 65.
_TAIL_REACH = 1 / 3
# The usual missing codes: 7 to 9, 94 to 99, 990 to 999, 85 to 89, 77 to 79, 66, 555 and their kin.
_USUAL_CODE = re.compile(r"[7-9]|9+[4-9]|9{2,}\d|8+[5-9]|7+[7-9]|6+6|5{2,}5")
_LAST_CODE = re.compile(r"9+[89]")


def may_have_stray_codes(variable: Variable) -> bool:
    """Whether the levels are numbers, and more than a plain run such as 1 to 5."""
    values = variable.scores
    is_numeric = variable.basis in ("numbers", "codes") or _is_numbered(variable)
    if not is_numeric or len(values) < 3 or variable.non_answers:
        return False
    lowest, highest = values[0], values[-1]
    is_plain_run = lowest >= 0 and highest - lowest == len(values) - 1 and highest % 1 == 0
    return not is_plain_run


def _is_numbered(variable: Variable) -> bool:
    """Whether its levels are text such as "4 - Agree"."""
    return variable.offer is not None and variable.offer.is_numbered


def warn_of_stray_codes(variable: Variable, sizes: Floats, labelled: Collection[Any] = ()) -> None:
    """Warn of codes such as 99 or -1. `sizes` counts each level; a file has `labelled` codes."""
    values = variable.scores
    start, stop = extent_of_scale(values, sizes, labelled)
    stray_values = [*values[:start], *values[stop:]]
    if not stray_values:
        return
    is_worded = bool(labelled) and all(has_letters(str(level)) for level in variable.levels)
    if is_worded and label_ranks(map(str, variable.levels)):
        return  # The labels form a scale, whatever their codes are.

    stray = [int(value) if value % 1 == 0 else float(value) for value in stray_values]
    if _is_numbered(variable):  # `missing=` knows such a level only by its whole text.
        stray = [*variable.levels[:start], *variable.levels[stop:]]
    shown = listing(stray)
    if is_worded:
        labels = [*variable.levels[:start], *variable.levels[stop:]]
        shown += f" ({listing(labels)})"
    warn(
        note(
            "stray_codes",
            name=variable.name,
            stray=shown,
            missing={variable.name: stray},
            low=float(values[start]),
            high=float(values[stop - 1]),
        )
    )


def extent_of_scale(values: Floats, counts: Floats, labelled: Collection[Any]) -> tuple[int, int]:
    """Return `start` and `stop`, such that `values[start:stop]` leaves out the stray codes."""
    n_below = _count_codes_below(values, counts)
    n_above = _count_codes_above(values[n_below:], counts[n_below:], labelled)
    n_far_below = _count_far_above(-values[::-1], counts[::-1])
    n_far_above = _count_far_above(values, counts)
    return max(n_below, n_far_below), len(values) - max(n_above, n_far_above)


def _count_far_above(values: Floats, counts: Floats) -> int:
    """Count the highest values that lie orders of magnitude beyond all the rest.

    The rest must be dense: with no gap of over half their range, and over a quarter of the data.
    """
    for n_codes in range(min(_MOST_CODES, len(values) - 3), 0, -1):
        rest = values[:-n_codes]
        is_far = values[-n_codes] > _FAR * max(-rest[0], rest[-1])
        if not is_far:
            continue
        has_no_wide_gap = np.diff(rest).max() <= (rest[-1] - rest[0]) / 2
        if has_no_wide_gap and counts[:-n_codes].sum() > counts.sum() / 4:
            return n_codes
    return 0


def _is_usual_code(value: float) -> bool:
    """Whether a number is one of -1 to -9, or a usual missing code with either sign."""
    if value % 1 != 0:
        return False
    return -10 < value < 0 or bool(_USUAL_CODE.fullmatch(f"{abs(value):.0f}"))


def _count_codes_below(values: Floats, counts: Floats) -> int:
    """Count the lowest values that are negative codes."""
    n_negative = int(np.searchsorted(values, 0))
    for n_codes in range(min(n_negative, _MOST_CODES, len(values) - 2), 0, -1):
        if not all(map(_is_usual_code, values[:n_codes])):
            continue
        is_symmetric = np.array_equal(values, -values[::-1])
        if is_symmetric and values[n_codes] > 0:  # A scale that skips its zero.
            return 0
        if _stand_apart_below(values, counts, n_codes):
            return n_codes
    return 0


def _stand_apart_below(values: Floats, counts: Floats, n_codes: int) -> bool:
    """Whether the lowest `n_codes` values, which all look like codes, are no part of the scale."""
    codes, scale = values[:n_codes], values[n_codes:]
    gap = scale[0] - codes[-1]
    is_far = gap > max(_WIDEST_NATURAL_GAP, 2 * np.median(np.diff(scale)))
    has_thinned_out = counts[n_codes] < counts.max() / _THIN_TAIL
    continues_a_tail = has_thinned_out and scale[0] < 0 and gap < -scale[0]
    if is_far and not continues_a_tail:
        return True
    if scale[0] > 0:
        return True
    if scale[0] < 0:
        return False
    # The scale starts at zero, and -2 to 2 may be one scale. So the codes must be broken off or
    # the scale long, and it must reach over twice as far up as they do down.
    skips_a_value = (np.diff(values[: n_codes + 1]) > 1).any()
    is_long = len(scale) > _LONGEST_ITEM
    return bool((skips_a_value or is_long) and scale[-1] > -2 * codes[0])


def _count_codes_above(values: Floats, counts: Floats, labelled: Collection[Any]) -> int:
    """Count the highest values that lie beyond a gap that chance does not explain."""
    for n_codes in range(min(_MOST_CODES, len(values) - 2), 0, -1):
        if _stand_apart_above(values, counts, n_codes, labelled):
            return n_codes
    return 0


def _stand_apart_above(
    values: Floats, counts: Floats, n_codes: int, labelled: Collection[Any]
) -> bool:
    """Whether the highest `n_codes` values are no part of the scale.

    Usual codes such as 99 need less evidence than other numbers.
    """
    scale, codes = values[:-n_codes], values[-n_codes:]
    are_usual = all(map(_is_usual_code, codes))
    if not are_usual and (len(scale) > _LONGEST_ITEM or (codes % 1).any()):
        return False
    gap = codes[0] - scale[-1]
    widest_step = np.diff(scale).max()
    if gap <= widest_step:
        return False
    if any(scale[-1] < code < codes[0] for code in labelled):
        return False  # The gap holds answers that nobody chose.
    if codes[0] not in labelled and _are_stragglers(values, counts, n_codes):
        return False

    width = scale[-1] - scale[0]
    is_hole = widest_step == 1 and _is_gap_beyond_chance(values, counts, n_codes, labelled)
    has_thinned_out = counts[-n_codes - 1] < counts.max() / _THIN_TAIL
    continues_a_tail = has_thinned_out and gap <= width

    if not are_usual:
        is_long_enough = len(scale) >= max(_FEWEST_STEPS, 2 * n_codes)
        is_wide = gap > max(_WIDEST_NATURAL_GAP, width / 2)
        return is_hole and is_long_enough and is_wide and not continues_a_tail
    is_wide = gap > max(_WIDEST_NATURAL_GAP, 2 * widest_step)
    may_be_on_scale = continues_a_tail or gap <= width / 2
    if is_wide and (codes[0] > _SURELY_CODES_ABOVE or not may_be_on_scale):
        return True
    return is_hole and (gap > _WIDEST_NATURAL_GAP or n_codes > 1 or codes[0] in labelled)


def _are_stragglers(values: Floats, counts: Floats, n_codes: int) -> bool:
    """Whether those suspects that are near a long scale are its own tail, as ages of 96 and 97 are.

    A code gathers people, and files that use codes nearly always use 98 or 99. So a tail has only
    one or two people at each value, and does not end on those.
    """
    scale, codes = values[:-n_codes], values[-n_codes:]
    is_near = codes - scale[-1] <= _TAIL_REACH * (scale[-1] - scale[0])
    if len(scale) <= _LONGEST_ITEM or not is_near.any():
        return False
    are_rare = counts[-n_codes:][is_near].mean() < _FEWEST_PER_CODE
    # The 99 of a series may lie just out of reach. A 999 belongs to no series with 96.
    has_last_code = any(_LAST_CODE.fullmatch(f"{code:.0f}") for code in codes[codes < 2 * codes[0]])
    return bool(are_rare) and not has_last_code


def _is_gap_beyond_chance(
    values: Floats, counts: Floats, n_codes: int, labelled: Collection[Any]
) -> bool:
    """Whether the gap beneath the highest `n_codes` values is empty by more than chance.

    Each skipped whole number is expected to have the geometric mean of the counts on either side:
    that of the scale's top, and the mean of the codes'. Codes that a file labels need no such test.
    """
    scale, codes = values[:-n_codes], values[-n_codes:]
    mean_code_count = counts[-n_codes:].mean()
    if len(scale) > _LONGEST_ITEM and mean_code_count < _FEWEST_PER_CODE:
        return False
    n_skipped = codes[0] - scale[-1] - 1
    expected = n_skipped * np.sqrt(counts[-n_codes - 1] * mean_code_count)
    return expected >= _FEWEST_EXPECTED or all(code in labelled for code in codes)
