"""Notice a column, such as a square or a product, that was computed from a cause that moves.

Worlds change the source and the mediators, and leave other causes as they are. That is nonsense if
another cause is x², log x or x · w.
"""

import numpy as np

from pathcat.basics.arrays import Floats, Name
from pathcat.counterfactual.between import Between
from pathcat.data.cells import Cells
from pathcat.graph.writing import quoted_name
from pathcat.logits import predictors
from pathcat.notes import Notes, note

# A column is computed if a formula leaves under this share of its variance, which allows for its
# having been rounded. Measured variables that are so alike could not be held apart anyway.
_LEFT_BY_FORMULA = 1e-3
_CELLS_PER_TERM = 2  # With fewer distinct rows, a formula can fit by chance.
_MOST_CELLS = 2_000  # So many show a formula as well as all would.


def computed_cause(between: Between, cells: Cells) -> Notes:
    """Return a note if a cause that would stay fixed follows from one that moves."""
    quantities = [name for name in between.fixed if _is_numeric(cells, name)]
    if not quantities:
        return ()
    is_kept = np.arange(len(cells)) % (1 + len(cells) // _MOST_CELLS) == 0
    cells = cells.subset(is_kept)
    moving = [name for name in (between.source, *between.mediators) if _is_numeric(cells, name)]
    partners = [name for name in (*between.fixed, *between.moderators) if _is_numeric(cells, name)]
    for name in quantities:
        for cause in moving:
            if _follows(cells.column(name), _curves(cells, cause)):
                return _note(name, cause, cause)
            for partner in (*moving, *partners):
                if partner not in (name, cause) and _is_product(cells, name, cause, partner):
                    return _note(name, cause, partner)
    return ()


def _is_numeric(cells: Cells, name: Name) -> bool:
    return cells.variables[name].is_quantity and np.ptp(cells.codes[name]) > 0


def _curves(cells: Cells, name: Name) -> list[Floats]:
    """Return terms for any smooth function of a variable: its powers, and a curve in its ranks."""
    values = _standardised(cells.column(name))
    curve = predictors.control(name, cells.codes[name], cells.count, is_ordered=True)
    powers = [values, values**2, values**3] if curve.is_curve else []
    return [*powers, *curve.main[:, curve.codes]]


def _is_product(cells: Cells, name: Name, first: Name, second: Name) -> bool:
    """Return whether a column is the product of two others, each of which may have been centred."""
    column = cells.column(name)
    factors = [_standardised(cells.column(factor)) for factor in (first, second)]
    with_product = [*factors, factors[0] * factors[1]]
    return _follows(column, with_product) and not _follows(column, factors)


def _follows(column: Floats, terms: list[Floats]) -> bool:
    design = np.column_stack([np.ones(len(column)), *terms])
    if len(column) < _CELLS_PER_TERM * design.shape[1]:
        return False
    residuals = column - design @ np.linalg.lstsq(design, column)[0]
    return bool(residuals.var() < _LEFT_BY_FORMULA * column.var())


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / values.std()


def _note(name: Name, cause: Name, partner: Name) -> Notes:
    term = f"{quoted_name(cause)}:{quoted_name(partner)}"
    return note("follows_source", name=name, moving=cause, term=term)
