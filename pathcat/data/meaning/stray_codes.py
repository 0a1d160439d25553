"""Numbers that stand apart from a scale, and so are probably missing codes."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.variable import Variable
from pathcat.errors import listing
from pathcat.notes import note, warn

_MOST_CODES = 6
_LONGEST_ITEM = 12
_FAR = 50  # Times the largest of the rest. The top of a long tail, as of incomes, is far nearer.
_CODE = re.compile(r"[7-9]|9+[4-9]|9{2,}\d|8+[5-9]|7+[7-9]|6+6|5{2,}5")


def may_have_stray_codes(variable: Variable) -> bool:
    """Whether the levels are numbers, and more than a plain run such as 1 to 5."""
    values = variable.scores
    if variable.basis not in ("numbers", "codes") or len(values) < 3 or variable.non_answers:
        return False
    return bool(values[0] < 0 or values[-1] - values[0] != len(values) - 1 or values[-1] % 1)


def warn_of_stray_codes(variable: Variable, sizes: Floats, labelled: Collection[Any] = ()) -> None:
    """Warn of codes such as 99 or -1. `sizes` counts each level; a file has `labelled` codes."""
    values = variable.scores
    low = _count_below(values, sizes)
    high = len(values) - _count_above(values[low:], sizes[low:], labelled)
    low, high = (
        max(low, _count_far(-values[::-1], sizes[::-1])),
        min(high, len(values) - _count_far(values, sizes)),
    )
    stray = [
        int(value) if value % 1 == 0 else float(value) for value in (*values[:low], *values[high:])
    ]
    is_worded = labelled and all(re.search(r"[^\W\d]", str(level)) for level in variable.levels)
    if stray and not (is_worded and label_ranks(map(str, variable.levels))):
        labels = [*variable.levels[:low], *variable.levels[high:]]
        shown = listing(stray) + f" ({listing(labels)})" * bool(is_worded)
        name, ends = variable.name, {"low": float(values[low]), "high": float(values[high - 1])}
        warn(note("stray_codes", name=name, stray=shown, missing={name: stray}, **ends))


def _count_far(values: Floats, sizes: Floats) -> int:
    """How many of the highest values lie orders of magnitude beyond all the rest."""
    for count in range(min(_MOST_CODES, len(values) - 3), 0, -1):
        rest = values[:-count]
        is_dense = (
            np.diff(rest).max() <= (rest[-1] - rest[0]) / 2
            and sizes[:-count].sum() > sizes.sum() / 4
        )
        if values[-count] > _FAR * max(-rest[0], rest[-1]) and is_dense:
            return count
    return 0


def _looks_like_code(value: float) -> bool:
    return value % 1 == 0 and (-10 < value < 0 or bool(_CODE.fullmatch(f"{abs(value):.0f}")))


def _count_below(values: Floats, sizes: Floats) -> int:
    """How many of the lowest values are negative codes."""
    negative = int(np.searchsorted(values, 0))
    for count in range(min(negative, _MOST_CODES, len(values) - 2), 0, -1):
        codes, scale = values[:count], values[count:]
        if not all(map(_looks_like_code, codes)):
            continue
        if np.array_equal(values, -values[::-1]) and scale[0] > 0:  # A scale that skips its zero.
            return 0
        gap, has_thinned_out = scale[0] - codes[-1], sizes[count] < sizes.max() / 10
        is_far = gap > max(2, 2 * np.median(np.diff(scale)))
        if is_far and not (has_thinned_out and scale[0] < 0 and gap < -scale[0]):
            return count
        has_gap = (np.diff(values[: count + 1]) > 1).any() or len(scale) > _LONGEST_ITEM
        if scale[0] > 0 or (scale[0] == 0 and has_gap and scale[-1] > -2 * codes[0]):
            return count
    return 0


def _count_above(values: Floats, sizes: Floats, labelled: Collection[Any]) -> int:
    """How many of the highest values lie beyond a gap that chance does not explain."""
    for count in range(min(_MOST_CODES, len(values) - 2), 0, -1):
        scale, codes = values[:-count], values[-count:]
        are_usual = all(map(_looks_like_code, codes))
        if not are_usual and (len(scale) > _LONGEST_ITEM or (codes % 1).any()):
            continue
        gap, step, width = codes[0] - scale[-1], np.diff(scale).max(), scale[-1] - scale[0]
        if gap <= step or any(scale[-1] < code < codes[0] for code in labelled):
            continue
        expected = (gap - 1) * np.sqrt(sizes[-count - 1] * sizes[-count:].mean())
        is_hole = step == 1 and (expected >= 5 or all(code in labelled for code in codes))
        is_hole &= len(scale) <= _LONGEST_ITEM or sizes[-count:].mean() >= 3
        has_thinned_out = sizes[-count - 1] < sizes.max() / 10 and gap <= width
        if are_usual:
            is_far = gap > max(2, 2 * step) and (
                codes[0] > 90 or not (has_thinned_out or gap <= width / 2)
            )
            is_stray = is_far or (is_hole and (gap > 2 or count > 1 or codes[0] in labelled))
        else:
            is_stray = is_hole and len(scale) >= max(4, 2 * count) and gap > max(2, width / 2)
            is_stray &= not has_thinned_out
        if is_stray:
            return count
    return 0
