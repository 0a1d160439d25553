"""Withhold effects whose worlds would leave a column as it is, and change what it is made from."""

import itertools
from collections.abc import Iterable

from pathcat.analysis.computed_columns import ComputedColumn, computed_columns
from pathcat.counterfactual.between import Between
from pathcat.data.cells import Cells
from pathcat.notes import Notes


def computed_cause(between: Between, cells: Cells, known: Iterable[ComputedColumn]) -> Notes:
    """Return a note if a cause that would stay fixed follows from one that moves.

    Some columns are `known` from the whole sample. Others follow a formula only in these `cells`,
    as does a square that was centred within each group.
    """
    if not between.fixed:
        return ()
    moving = (between.source, *between.mediators)
    found_here = computed_columns(cells, moving, (*moving, *between.moderators, *between.fixed))
    for column in itertools.chain(known, found_here):
        if column.cause in moving and column.name in between.fixed:
            targets = [name for name in between.affected if column.name in between.parents(name)]
            return column.noted("follows_source", targets, between.covariates)
    return ()
