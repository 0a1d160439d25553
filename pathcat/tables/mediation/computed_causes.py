"""Withhold effects whose worlds would leave a column as it is, and change what it is made from."""

from pathcat.analysis.computed_columns import computed_columns
from pathcat.counterfactual.between import Between
from pathcat.data.cells import Cells
from pathcat.notes import Notes


def computed_cause(between: Between, cells: Cells) -> Notes:
    """Return a note if a cause that would stay fixed follows from one that moves."""
    if not between.fixed:
        return ()
    moving = (between.source, *between.mediators)
    for column in computed_columns(cells, moving, (*moving, *between.moderators, *between.fixed)):
        if column.name in between.fixed:
            targets = [name for name in between.affected if column.name in between.parents(name)]
            return column.noted("follows_source", targets, between.covariates)
    return ()
