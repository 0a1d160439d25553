"""Epsilon squared: the share of the variance of the target's midranks that the source explains.

The source needs no order. See "Unsigned measures" in docs/formulas.md.
"""

import numpy as np

from pathcat.basics.arrays import Floats, divide
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.modelled.fitted_ranks import RankErrors
from pathcat.measures.table import Table


def epsilon_squared(table: Table) -> Ratio:
    """Return the sum of squares of the midranks between the source's levels, over their total.

    Each layer is ranked on its own. In one layer of n observations, (n - 1) times the ratio is
    Kruskal and Wallis's H, with its correction for ties.
    """
    if table.working:
        return table.shared(RankErrors).reduction()
    return Ratio(_between_rows(table), _total(table))


def centred_midranks(table: Table) -> Floats:
    """Return each cell's midrank in its layer, as a share less 1/2, with shape (..., cells)."""
    n = table.layers.total(table.weight)
    return divide(_below_less_above(table, table.weight), 2 * n)


def _below_less_above(table: Table, values: Floats) -> Floats:
    """Sum the values of the layer's cells with a lower target, less those with a higher one."""
    by_layer = table.columns.within(table.layers)
    in_column = table.columns.sum(values)
    in_layer = by_layer.sum(in_column)
    # The columns are in order of layer and then of level, so one running sum serves all layers.
    in_earlier_layers = np.cumsum(in_layer, axis=-1) - in_layer
    below = np.cumsum(in_column, axis=-1) - in_column - by_layer.spread(in_earlier_layers)
    above = by_layer.spread(in_layer) - in_column - below
    return table.columns.spread(below - above)


def _total(table: Table) -> Estimate:
    """Return n (1 - Σ p³) / 12, for the shares p of the target's levels in each layer."""
    weight = table.weight
    n = table.layers.total(weight)
    squared_share = divide(table.columns.total(weight), n) ** 2

    def influence() -> Floats:
        sum_of_cubes = table.layers.total(weight * squared_share) / n
        return (1 - 3 * squared_share + 2 * sum_of_cubes) / 12

    return table.estimate(weight * (1 - squared_share) / 12, influence)


def _between_rows(table: Table) -> Estimate:
    """Return B = Σ w·m², where m is the mean of the centred midranks r in a cell's row.

    One more observation at the level y adds 2 m·r - m² by way of its row. It also moves the others'
    midranks, which adds (Σ w·m·sign(their level - y) - 2B) / n.
    """
    weight = table.weight
    ranks = centred_midranks(table)
    means = divide(table.rows.total(weight * ranks), table.rows.total(weight))
    terms = weight * means**2

    def influence() -> Floats:
        moved = _below_less_above(table, weight * means) + 2 * table.layers.total(terms)
        return 2 * means * ranks - means**2 - moved / table.layers.total(weight)

    return table.estimate(terms, influence)
