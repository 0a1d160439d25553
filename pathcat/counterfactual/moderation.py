"""Repeat a request at each of some values of a moderator."""

from dataclasses import replace
from typing import Any

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.counterfactual.request import Comparison, Request, quantile, setting_of
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import as_list
from pathcat.errors import LimitError, PathcatError, option

DIFFERENCE = "difference"
MOST_VALUES = 60
_MOST_LISTED = 12
_USUAL_SHARES = (0.16, 0.5, 0.84)  # As in PROCESS: the mean and one deviation, were it normal.


def moderated(request: Request, moderator: Variable, cells: Cells, at: Any) -> Request:
    """Each setting of the source at each value; and the last value's effects less the first's."""
    scores = moderator.scores if moderator.is_quantity else np.arange(len(moderator.levels)) * 1.0
    if at is None:
        points = [(scores[i], moderator.levels[[i]].tolist()[0]) for i in _usual(moderator, cells)]
    else:
        points = [setting_of("at", moderator, scores, level) for level in as_list(at)]
    if len(points) > MOST_VALUES:
        raise LimitError(
            f"The effects are given at up to {MOST_VALUES} values of {moderator.name!r}, not "
            f"{len(points):,}. Name some in {option('at')}."
        )
    if not points or len({value for value, _ in points}) < len(points):
        raise PathcatError(
            f"{option('at')} needs one or more values of {moderator.name!r}, each once."
        )
    size = len(request.settings)
    comparisons = [
        one._replace(settings=tuple(number * size + s for s in one.settings), at=name)
        for number, (_, name) in enumerate(points)
        for one in request.comparisons
    ]
    last: list[Comparison] = comparisons[-len(request.comparisons) :] if points[1:] else []
    return replace(
        request,
        settings=np.tile(request.settings, len(points)),
        comparisons=comparisons,
        moderator_settings=np.repeat([value for value, _ in points], size),
        differences=[one._replace(at=DIFFERENCE) for one in last],
    )


def is_continuous(variable: Variable) -> bool:
    """Whether its levels are so many that each borrows from its neighbours."""
    return variable.is_quantity and len(variable.levels) > _MOST_LISTED


def sizes_of(moderator: Variable, cells: Cells) -> Floats:
    """The weight at each level."""
    return np.bincount(cells.codes[moderator.name], cells.weight, len(moderator.levels))


def _usual(moderator: Variable, cells: Cells) -> list[int]:
    if not is_continuous(moderator):
        return list(range(len(moderator.levels)))
    places = sorted({quantile(sizes_of(moderator, cells), share) for share in _USUAL_SHARES})
    return places if places[1:] else [0, len(moderator.levels) - 1]
