"""Unsigned measures built on Pearson's chi-square. Each returns the ratio that is its square."""

import numpy as np

from pathcat.basics.arrays import Floats, divide
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.ordinal import occupied_levels
from pathcat.measures.table import Table


def phi_squared(table: Table) -> Estimate:
    """Chi-square over n, in each layer."""
    weight = table.weight
    row, column = table.rows.total(weight), table.columns.total(weight)
    ratio = divide(weight, row * column)
    terms = weight * ratio

    def influence() -> Floats:
        return 2 * ratio - table.rows.total(terms) / row - table.columns.total(terms) / column

    return table.estimate(terms - divide(weight, table.layers.total(weight)), influence)


def phi(table: Table) -> Ratio:
    """Pearson's phi: sqrt(chi² / n)."""
    return _scaled(table, (occupied_levels(table).min(axis=0) > 1).astype(float))


def cramers_v(table: Table) -> Ratio:
    """Cramér's V: sqrt(chi² / (n (m - 1))), with m the smaller number of occupied levels."""
    return _scaled(table, occupied_levels(table).min(axis=0) - 1)


def tschuprow(table: Table) -> Ratio:
    """Tschuprow's T: sqrt(chi² / (n sqrt((rows - 1)(columns - 1))))."""
    return _scaled(table, np.sqrt((occupied_levels(table) - 1).prod(axis=0)))


def contingency(table: Table) -> Ratio:
    """Pearson's contingency coefficient: sqrt(chi² / (chi² + n))."""
    squared, defined = phi(table)
    return Ratio(squared, (squared + 1.0) * defined.value)


def _scaled(table: Table, divisor: Floats) -> Ratio:
    squared = phi_squared(table)
    # The square root would magnify rounding noise at exact independence.
    squared *= (squared.value > 1e-15).astype(float)
    return Ratio(squared, (squared * 0.0 + 1.0) * divisor)
