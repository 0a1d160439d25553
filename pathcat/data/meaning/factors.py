"""What the levels of one of R's plain factors say of an order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Ints
from pathcat.data.meaning.labels.vocabulary import folded
from pathcat.data.meaning.spelling import locate
from pathcat.data.meaning.variable import Variable


def with_factor_order(
    variable: Variable, codes: Ints, factor_levels: Sequence[str]
) -> tuple[Variable, Ints]:
    """Put two levels of unknown text in their factor's order. For more, keep that as an offer.

    R sorts a factor's levels unless it is told otherwise, so sorted levels say nothing.
    """
    if variable.basis not in ("alphabet", "none") or _are_sorted(factor_levels):
        return variable, codes
    places = locate(variable.levels, factor_levels, {})
    if (places < 0).any():  # The column was changed after it was read.
        return variable, codes
    order = np.argsort(places, kind="stable")
    levels = variable.levels[order]
    variable = replace(variable, factor_order=tuple(levels))
    if variable.basis == "none":
        return variable, codes
    return replace(variable, levels=levels, basis="declared"), np.argsort(order)[codes]


def _are_sorted(levels: Sequence[str]) -> bool:
    """Whether they stand as R would sort them: by their bytes, or without case and accents."""
    texts = [folded(level) for level in levels]
    return list(levels) == sorted(levels) or texts == sorted(texts)
