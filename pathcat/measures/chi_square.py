"""Unsigned measures built on Pearson's chi-square. Each returns the ratio that is its square.

The measures assume a table of one layer. They are declared with `takes_controls=False`, so controls
are refused before they are called. Only `phi_squared` is meant for several layers.
See "Unsigned measures" in docs/formulas.md.
"""

import numpy as np

from pathcat.basics.arrays import Floats, divide
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.ordinal import occupied_levels
from pathcat.measures.table import Table

# A smaller phi² is rounding noise at exact independence, which the square root would magnify.
_ROUNDING_NOISE = 1e-15


def phi_squared(table: Table) -> Estimate:
    """Return chi-square over n in each layer: Σ w² / (row total · column total) - 1."""
    weight = table.weight
    row_total = table.rows.total(weight)
    column_total = table.columns.total(weight)
    ratio = divide(weight, row_total * column_total)
    terms = weight * ratio

    def influence() -> Floats:
        through_row = table.rows.total(terms) / row_total
        through_column = table.columns.total(terms) / column_total
        return 2 * ratio - through_row - through_column

    # The cells' shares of their layer add up to the 1 that is subtracted.
    return table.estimate(terms - divide(weight, table.layers.total(weight)), influence)


def phi(table: Table) -> Ratio:
    """Pearson's phi: sqrt(chi² / n). It is undefined unless source and target both vary."""
    both_vary = occupied_levels(table).min(axis=0) > 1
    return _phi_squared_over(table, both_vary.astype(float))


def cramers_v(table: Table) -> Ratio:
    """Cramér's V: sqrt(chi² / (n (m - 1))), with m the smaller number of occupied levels."""
    return _phi_squared_over(table, occupied_levels(table).min(axis=0) - 1)


def tschuprow(table: Table) -> Ratio:
    """Tschuprow's T: sqrt(chi² / (n sqrt((rows - 1)(columns - 1))))."""
    return _phi_squared_over(table, np.sqrt((occupied_levels(table) - 1).prod(axis=0)))


def contingency(table: Table) -> Ratio:
    """Pearson's contingency coefficient: sqrt(chi² / (chi² + n))."""
    squared, one_if_defined = phi(table)
    return Ratio(squared, (squared + 1.0) * one_if_defined.value)


def _phi_squared_over(table: Table, divisor: Floats) -> Ratio:
    """Return phi² over a divisor that has no influence of its own."""
    squared = phi_squared(table)
    squared *= (squared.value > _ROUNDING_NOISE).astype(float)
    one = squared * 0.0 + 1.0  # An estimate of the same shape, with an influence of zero.
    return Ratio(squared, one * divisor)
