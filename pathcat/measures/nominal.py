"""Proportional reduction in error (PRE) when the source is used to predict the target.

Each is (E₀ - E₁) / E₀, where E₀ sums the errors made within layers, and E₁ those made within the
source's levels in each layer. See "Unsigned measures" in docs/formulas.md.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import xlog1py

from pathcat.basics.arrays import Bools, Floats, Groups, Ints, divide
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.modelled.fitted_errors import FittedErrors, Loss
from pathcat.measures.table import Table

_TIE = 1 - 1e-12  # Sums of fractional weights that differ only by rounding are tied.
_NOTHING_LEFT = 1e-9  # A remainder up to this share of the whole is rounding error. A judgement.
_JUST_BELOW_ONE = 1 - 1e-16  # The largest float below 1, so that log(1 - x) stays finite.

# A function of a table, of the groups within which the target is guessed, and of the weight in each
# cell's group that has the cell's level of the target.
_Errors = Callable[[Table, Groups, Floats], Estimate]
_ErrorChanges = Callable[[Table, Groups, Floats], Floats]


def gk_tau(table: Table) -> Ratio:
    """Goodman and Kruskal's tau: errors are the Gini variation, or Brier score."""
    if table.working:
        return table.shared(FittedErrors).reduction(Loss.BRIER)
    return _reduction(table, _proportional_errors)


def theil_u(table: Table) -> Ratio:
    """Theil's uncertainty coefficient: errors are entropy."""
    if table.working:
        return table.shared(FittedErrors).reduction(Loss.LOG)
    return _reduction(table, _entropy)


def gk_lambda(table: Table) -> Ratio:
    """Goodman and Kruskal's lambda: errors are those of guessing the mode."""
    if table.working:
        return table.shared(FittedErrors).reduction(Loss.GUESSES)
    weight = table.weight
    columns_by_layer = table.columns.within(table.layers)
    layer_modes = columns_by_layer.max(table.columns.sum(weight))
    rows_by_layer = table.rows.within(table.layers)
    row_modes = rows_by_layer.sum(table.rows.max(weight))
    # A cell's influence on the number of right guesses is 1 if it is in the mode, and otherwise 0.
    in_layer_mode: Floats | None = None
    in_row_mode: Floats | None = None
    if weight.ndim == 1:
        in_layer_mode, in_row_mode = _chosen_modes(table)
    right_without = Estimate(layer_modes, in_layer_mode, table.layers)
    right_with_source = Estimate(row_modes, in_row_mode, table.layers)
    return Ratio(right_with_source - right_without, table.sizes - right_without)


def _reduction(table: Table, errors: _Errors) -> Ratio:
    """Return E₀ - E₁ over E₀, in each layer."""
    without = errors(table, table.layers, table.columns.total(table.weight))
    with_source = errors(table, table.rows, table.weight)
    return Ratio(without - with_source, without)


def _proportional_errors(table: Table, groups: Groups, same_target: Floats) -> Estimate:
    """Sum n - Σ nⱼ² / n over the groups, where `same_target` is each cell's nⱼ."""
    weight = table.weight
    n = groups.total(weight)
    share = divide(same_target, n)

    def influence() -> Floats:
        return 1 - 2 * share + groups.total(weight * share) / n

    return table.estimate(weight * (1 - share), influence)


def _entropy(table: Table, groups: Groups, same_target: Floats) -> Estimate:
    """Sum -Σ nⱼ ln(nⱼ / n) over the groups, where `same_target` is each cell's nⱼ."""
    inverse_share = divide(groups.total(table.weight), same_target)
    log_loss = np.log(np.maximum(inverse_share, 1))  # An empty cell has 0, and loses nothing.
    return table.estimate(table.weight * log_loss, lambda: log_loss)


def tau_without_one(table: Table) -> Floats:
    """Return, for each cell, the change in tau when one of its observations is left out."""
    return _without_one(table, gk_tau(table), _change_in_proportional_errors)


def u_without_one(table: Table) -> Floats:
    """Return, for each cell, the change in u when one of its observations is left out."""
    return _without_one(table, theil_u(table), _change_in_entropy)


def _change_in_proportional_errors(table: Table, groups: Groups, same_target: Floats) -> Floats:
    """Return the change in n - Σ nⱼ² / n when n and a cell's nⱼ both lose one observation."""
    removed = table.observation_weight
    n = groups.total(table.weight)
    squares = groups.total(table.weight * same_target)
    n_after = np.where(n - removed > _NOTHING_LEFT * n, n - removed, 0)
    squares_after = squares - 2 * removed * same_target + removed**2
    return squares / n - divide(squares_after, n_after) - removed


def _change_in_entropy(table: Table, groups: Groups, same_target: Floats) -> Floats:
    """Return the change in n ln n - Σ nⱼ ln nⱼ when n and a cell's nⱼ both lose one observation."""
    n = groups.total(table.weight)
    removed = table.observation_weight
    return _change_in_x_log_x(n, removed) - _change_in_x_log_x(same_target, removed)


def _change_in_x_log_x(x: Floats, removed: Floats | float) -> Floats:
    """Return (x - r) ln(x - r) - x ln x as (x - r) ln(1 - r / x) - r ln x, to keep its digits."""
    remaining = np.maximum(x - removed, 0)
    share_removed = np.minimum(removed / x, _JUST_BELOW_ONE)
    return xlog1py(remaining, -share_removed) - removed * np.log(x)


def _without_one(table: Table, ratio: Ratio, change_in_errors: _ErrorChanges) -> Floats:
    """Return the change in m = 1 - E₁ / E₀, which is ((1 - m) ΔE₀ - ΔE₁) / (E₀ + ΔE₀)."""
    change_without = change_in_errors(table, table.layers, table.columns.total(table.weight))
    change_with_source = change_in_errors(table, table.rows, table.weight)
    errors = float(ratio.denominator.total())
    errors_after = errors + change_without
    errors_after = np.where(errors_after > _NOTHING_LEFT * errors, errors_after, 0)
    measure = float(ratio.pooled())
    return divide((1 - measure) * change_without - change_with_source, errors_after)


def is_mode(groups: Groups, weight: Floats) -> Bools:
    """Mark every member that ties for its group's largest weight."""
    return weight >= groups.spread(groups.max(weight)) * _TIE


def has_tied_modes(table: Table) -> bool:
    """Whether a row or a layer has more than one mode, so that lambda has no derivative."""
    columns_by_layer = table.columns.within(table.layers)
    n_row_modes = is_mode(table.rows, table.weight).sum()
    n_layer_modes = is_mode(columns_by_layer, table.columns.sum(table.weight)).sum()
    return bool(n_row_modes + n_layer_modes > table.rows.size + columns_by_layer.size)


def _chosen_modes(table: Table) -> tuple[Floats, Floats]:
    """Mark the cells of each layer's mode and of each row's, breaking ties without level order.

    A row takes a mode other than its layer's if it can, which gives the larger variance. A layer
    takes, of its tied modes, the one that gives the median variance. Choices that still tie give
    the same variance, and go by the level's name. See "Standard errors" in docs/formulas.md.
    """
    rows = table.rows
    names = table.target.names
    alphabetical = np.arange(len(table.target.scores))
    if names is not None and has_tied_modes(table):
        alphabetical = np.argsort(np.argsort([str(name) for name in names]))
    name_rank = alphabetical[table.target.codes]

    is_row_mode = is_mode(rows, table.weight)
    in_layer_mode = _in_layer_mode(table, is_row_mode, name_rank)

    # Being outside the layer's mode outranks any name.
    priority = np.where(is_row_mode, name_rank + len(alphabetical) * ~in_layer_mode, -1)
    in_row_mode = priority == rows.spread(rows.max(priority))
    return in_layer_mode.astype(float), in_row_mode.astype(float)


def _in_layer_mode(table: Table, is_row_mode: Bools, name_rank: Ints) -> Bools:
    """Mark the cells of the column that each layer takes for its mode.

    The variance depends on how much of that column's weight is in cells that are the only mode of
    their row. So the tied columns are sorted by that weight, and the median one is taken.
    """
    columns = table.columns
    modes_in_row = table.rows.total(is_row_mode.astype(float))
    is_only_mode = is_row_mode & (modes_in_row == 1)
    shared_with_rows = columns.sum(table.weight * is_only_mode)

    by_layer = columns.within(table.layers)
    is_tied = is_mode(by_layer, columns.sum(table.weight))
    n_tied = by_layer.sum(is_tied.astype(float)).astype(int)
    # The last key sorts first: by layer, with its modes ahead, by shared weight, and by name.
    order = np.lexsort((name_rank[columns.member], shared_with_rows, ~is_tied, by_layer.index))
    layer_starts = np.searchsorted(by_layer.index[order], np.arange(by_layer.size))
    median_columns = order[layer_starts + (n_tied - 1) // 2]
    return np.isin(columns.index, median_columns)
