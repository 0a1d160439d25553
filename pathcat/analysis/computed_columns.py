"""Notice a column, such as a square or a product, that was computed from another cause.

An edge holds the other causes constant, and so does a counterfactual world. That is nonsense if
another cause is x², log x or x · w, and x is what changes.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Name, group_by
from pathcat.data.cells import Cells
from pathcat.graph.writing import quoted_name
from pathcat.logits import predictors
from pathcat.notes import Notes, note

# A column is computed if a formula leaves under this share of its variance, which allows for its
# having been rounded. Measured variables that are so alike could not be held apart anyway.
_LEFT_BY_FORMULA = 1e-3
# A product must leave under this share of what its two variables leave as lines. A judgement.
_LEFT_BY_PRODUCT = 0.1
# A parabola fits any gentle curve both ways, so the formula for the inverse must leave under this
# share of what the other leaves. A judgement.
_LEFT_BY_INVERSE = 0.01
_ROUNDING = 1e-12  # Lines that leave less are exact, and leave nothing for a product to explain.
_CELLS_PER_TERM = 2  # With fewer distinct rows, a formula can fit by chance.
_MOST_CELLS = 2_000  # So many show a formula as well as all would.
_MOST_PARTNERS = 30  # Each costs a regression for each cause. A judgement, which bounds the time.


class ComputedColumn(NamedTuple):
    """The column `name` is a curve in a `cause`, or else its product with another `partner`.

    If x is positive, it is also a curve in x² or in log x. It `is_inverse` if the name is that x.
    It `is_copy` if it is the cause itself, perhaps in other units.
    """

    name: Name
    cause: Name
    partner: Name
    is_inverse: bool = False
    is_copy: bool = False

    def noted(self, kind: str, targets: Iterable[Name], covariates: Collection[Name]) -> Notes:
        """Return a note with the line that takes the column's place in the targets' equations."""
        if self.is_copy:
            return note(kind, "leave_out_copy", name=self.name, moving=self.cause)
        column, cause, partner = self.name, self.cause, self.partner
        if self.is_inverse:
            column, cause, partner = self.cause, self.name, self.name
        left = " + ".join(map(quoted_name, targets))
        line = f"{left} ~ {quoted_name(cause)}:{quoted_name(partner)}"
        advice = ["write_the_term"]
        if partner in covariates:
            advice.append("move_into_model")
        return note(kind, *advice, name=column, moving=cause, partner=partner, line=line)


def computed_columns(
    cells: Cells, causes: Iterable[Name], names: Iterable[Name]
) -> Iterator[ComputedColumn]:
    """Yield each of `names` that follows from one of its `causes`, alone or times another name."""
    cells = cells.subset(np.arange(len(cells)) % (1 + len(cells) // _MOST_CELLS) == 0)
    quantities = [name for name in dict.fromkeys(names) if _may_be_in_formula(cells, name)]
    if len(quantities) < 2:
        return
    values = {name: _standardised(cells.column(name)) for name in quantities}
    columns = np.array(list(values.values()))
    for cause in causes:
        if cause not in values:
            continue
        is_curve = _left_by(columns, _curves(cells, cause)) < _LEFT_BY_FORMULA
        for name in _marked(quantities, is_curve, but=[cause]):
            is_inverse = _is_inverse(cells.column(name), cells.column(cause))
            is_copy = bool(_left_by(values[name][None], [values[cause]])[0] < _ROUNDING)
            yield ComputedColumn(name, cause, cause, is_inverse, is_copy)

        for partner in quantities[:_MOST_PARTNERS]:
            if partner != cause:
                is_product = _are_products(columns, values[cause], values[partner]) & ~is_curve
                for name in _marked(quantities, is_product, but=[cause, partner]):
                    yield ComputedColumn(name, cause, partner)


def cells_in_all(samples: Sequence[Cells]) -> Cells:
    """Return the cells of the first sample whose observed values occur in every sample.

    Imputed values follow no formula, and differ between imputations, so this leaves them out.
    """
    first = samples[0]
    names = [name for name, variable in first.variables.items() if not variable.is_latent]
    if len(samples) == 1 or not names:
        return first
    sizes = [len(cells) for cells in samples]
    codes = [np.concatenate([cells.codes[name] for cells in samples]) for name in names]
    rows = group_by(codes, sum(sizes)).index
    of_first, *of_others = np.split(rows, np.cumsum(sizes)[:-1])
    is_in_all = np.all([np.isin(of_first, of_other) for of_other in of_others], axis=0)
    return first.subset(is_in_all) if is_in_all.any() else first


def _may_be_in_formula(cells: Cells, name: Name) -> bool:
    variable = cells.variables[name]
    is_a_column = not (variable.is_latent or variable.is_product)
    return is_a_column and variable.is_quantity and np.ptp(cells.codes[name]) > 0


def _marked(names: Sequence[Name], marks: Iterable[bool], but: Collection[Name]) -> list[Name]:
    return [name for name, mark in zip(names, marks, strict=True) if mark and name not in but]


def _curves(cells: Cells, name: Name) -> list[Floats]:
    """Return terms for any smooth function of a variable: its powers, and a curve in its ranks."""
    curve = predictors.control(name, cells.codes[name], cells.count, is_ordered=True)
    if curve.n_levels == 2:
        return []
    values = _standardised(cells.column(name))
    powers = [values, values**2, values**3] if curve.is_curve else []
    return [*powers, *curve.main[:, curve.codes]]


def _is_inverse(column: Floats, cause: Floats) -> bool:
    """Return whether a usual formula gives the cause from the column far better than back."""
    forward = _left_by_usual_formula(column, cause)
    backward = _left_by_usual_formula(cause, column)
    return backward < min(_LEFT_BY_INVERSE * forward, _LEFT_BY_FORMULA)


def _left_by_usual_formula(y: Floats, x: Floats) -> float:
    """Return 1 - R² of y on the best of a parabola in x, log x and log(x + 1)."""
    line = _standardised(x)
    formulas = [[line, line**2]]
    for shifted in (x, x + 1):
        if shifted.min() > 0:
            formulas.append([_standardised(np.log(shifted))])
    return min(float(_left_by(_standardised(y)[None], terms)[0]) for terms in formulas)


def _are_products(columns: Floats, first: Floats, second: Floats) -> Bools:
    """Mark the columns that are the product of two others, each of which may have been centred."""
    by_product = _left_by(columns, [first, second, first * second])
    is_exact = by_product < _LEFT_BY_FORMULA
    by_lines = _left_by(columns, [first, second])
    return is_exact & (by_lines > _ROUNDING) & (by_product < _LEFT_BY_PRODUCT * by_lines)


def _left_by(columns: Floats, terms: Sequence[Floats]) -> Floats:
    """Return 1 - R² of each standardised column (columns, cells) on some terms and a constant."""
    n_cells = columns.shape[1]
    design = np.array([np.ones(n_cells), *terms])
    if n_cells < _CELLS_PER_TERM * len(design):
        return np.ones(len(columns))
    moments = design @ columns.T / n_cells
    # By SVD, since the terms may be collinear.
    slopes = np.linalg.lstsq(design @ design.T / n_cells, moments)[0]
    return 1 - np.sum(slopes * moments, axis=0)


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / values.std()
