"""Unsigned measures of the reduction in error when the source is used to predict the target."""

from collections.abc import Callable

import numpy as np
from scipy.special import xlog1py

from pathcat.basics.arrays import Bools, Floats, Groups, divide
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.modelled.fitted_errors import FittedErrors, Loss
from pathcat.measures.table import Table

_TIE = 1 - 1e-12  # Sums of fractional weights that differ only by rounding are tied.


def gk_tau(table: Table) -> Ratio:
    """Goodman and Kruskal's tau: errors are those of guessing in proportion."""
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
    levels = table.columns.within(table.layers)
    layer_modes = levels.max(table.columns.sum(weight))
    row_modes = table.rows.within(table.layers).sum(table.rows.max(weight))
    in_layer_mode, in_row_mode = _chosen_modes(table) if weight.ndim == 1 else (None, None)
    right_without = Estimate(layer_modes, in_layer_mode, table.layers)
    right_with_source = Estimate(row_modes, in_row_mode, table.layers)
    return Ratio(right_with_source - right_without, table.sizes - right_without)


def _reduction(table: Table, errors: Callable[[Table, Groups, Floats], Estimate]) -> Ratio:
    without = errors(table, table.layers, table.columns.total(table.weight))
    with_source = errors(table, table.rows, table.weight)
    return Ratio(without - with_source, without)


def _proportional_errors(table: Table, known: Groups, alike: Floats) -> Estimate:
    """The errors within `known` groups, where `alike` is the weight that shares a cell's target."""
    size = known.total(table.weight)
    share = divide(alike, size)
    return table.estimate(
        table.weight * (1 - share), lambda: 1 - 2 * share + known.total(table.weight * share) / size
    )


def _entropy(table: Table, known: Groups, alike: Floats) -> Estimate:
    surprise = np.log(np.maximum(divide(known.total(table.weight), alike), 1))
    return table.estimate(table.weight * surprise, lambda: surprise)


def tau_without_one(table: Table) -> Floats:
    """How tau changes when one observation of each cell is left out."""

    def change(known: Groups, alike: Floats) -> Floats:
        size = known.total(table.weight)
        own = table.own_weight
        squares = known.total(table.weight * alike)
        rest = np.where(size - own > 1e-9 * size, size - own, 0)
        return squares / size - divide(squares - 2 * own * alike + own**2, rest) - own

    return _without_one(table, gk_tau(table), change)


def u_without_one(table: Table) -> Floats:
    """How u changes when one observation of each cell is left out."""

    def step(weight: Floats) -> Floats:
        own = table.own_weight
        return xlog1py(
            np.maximum(weight - own, 0), -np.minimum(own / weight, 1 - 1e-16)
        ) - own * np.log(weight)

    def change(known: Groups, alike: Floats) -> Floats:
        return step(known.total(table.weight)) - step(alike)

    return _without_one(table, theil_u(table), change)


def _without_one(table: Table, ratio: Ratio, change: Callable[[Groups, Floats], Floats]) -> Floats:
    """Combine the changes in the errors made without the source and with it."""
    without = change(table.layers, table.columns.total(table.weight))
    with_source = change(table.rows, table.weight)
    errors = float(ratio.bottom.total())
    left = np.where(errors + without > 1e-9 * errors, errors + without, 0)
    return divide((1 - float(ratio.pooled())) * without - with_source, left)


def is_mode(groups: Groups, weight: Floats) -> Bools:
    """Mark every member that ties for its group's largest weight."""
    return weight >= groups.spread(groups.max(weight)) * _TIE


def has_tied_modes(table: Table) -> bool:
    """Whether lambda sits where it has no derivative."""
    levels = table.columns.within(table.layers)
    modes = is_mode(table.rows, table.weight).sum()
    modes += is_mode(levels, table.columns.sum(table.weight)).sum()
    return bool(modes > table.rows.size + levels.size)


def _chosen_modes(table: Table) -> tuple[Floats, Floats]:
    """Mark the cells of each layer's mode and of each row's, breaking ties without level order.

    A row takes a mode other than its layer's if it can, which gives the larger variance. A layer
    takes, of its tied modes, the one that gives the median variance. Choices that still tie give
    the same variance, and go by the level's name.
    """
    rows, columns, weight = table.rows, table.columns, table.weight
    names = table.target.names
    alphabetical = np.arange(len(table.target.scores))
    if names is not None and has_tied_modes(table):
        alphabetical = np.argsort(np.argsort([str(name) for name in names]))
    by_name = alphabetical[table.target.codes]

    row_modes = is_mode(rows, weight)
    only_mode = row_modes & (rows.total(row_modes.astype(float)) == 1)
    shared_with_rows = columns.sum(weight * only_mode)
    levels = columns.within(table.layers)
    tied = is_mode(levels, columns.sum(weight))
    ranked = np.lexsort((by_name[columns.member], shared_with_rows, ~tied, levels.index))
    starts = np.searchsorted(levels.index[ranked], np.arange(levels.size))
    medians = ranked[starts + (levels.sum(tied.astype(float)).astype(int) - 1) // 2]
    in_layer_mode = np.isin(columns.index, medians)

    priority = np.where(row_modes, by_name + len(alphabetical) * ~in_layer_mode, -1)
    in_row_mode = priority == rows.spread(rows.max(priority))
    return in_layer_mode.astype(float), in_row_mode.astype(float)
