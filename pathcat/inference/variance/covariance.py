"""The joint covariance of estimates, from the cross-products of their influences."""

import itertools
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from pathcat.basics.arrays import Floats, Ints, blocks, divide
from pathcat.data.cells import Cells
from pathcat.notes import Notes, note

NEGLIGIBLE = 1e-13  # A standard error below this is rounding noise.
_LARGE_TABLE = 4_000_000

# Centred influences on a smaller table, and each cell's place in it (None: the cells themselves).
Influence: TypeAlias = tuple[Floats, Ints | None]


def why_no_errors(cells: Cells) -> Notes:
    """Why the sample gives no standard errors, if that is so."""
    if not cells.whole:
        return note("no_sample_size")
    return note("one_cluster") if cells.design is not None and cells.design.df < 1 else ()


def covariance(cells: Cells, influences: Sequence[Influence]) -> Floats:
    """The covariance matrix of the estimates. It is NaN if the sample gives none."""
    if why_no_errors(cells):
        return np.full((len(influences), len(influences)), np.nan)
    design = cells.design
    if design is None:
        return _cross_products(influences, cells.weight)
    if design.replication:
        on_cells = np.array([_on_cells(part, slice(None)) for part in influences])
        return design.replication.covariance(
            (design.replication.totals - cells.weight) @ on_cells.T
        )
    # As in R's survey package: n/(n - 1) times the spread of the units' totals in each stratum.
    factor = design.strata.spread(design.factors)
    totals = np.array([design.totals @ _on_cells(part, slice(None)) for part in influences])
    if design.clustered:
        centred = totals - design.strata.spread(design.strata.sum(totals) * design.centring)
        return (centred * factor) @ centred.T
    squares = _cross_products(influences, factor @ design.squares)
    return squares - (totals * factor * design.strata.spread(design.centring)) @ totals.T


def _cross_products(influences: Sequence[Influence], weight: Floats) -> Floats:
    if len(influences) == 1:
        return np.array([[weight @ _on_cells(influences[0], slice(None)) ** 2]])
    runs = [list(run) for _, run in itertools.groupby(influences, lambda part: id(part[1]))]
    widest = max((len(run[0][0]) for run in runs), default=0)
    each = len(influences) / max(len(runs), 1)
    if each > 8 and widest**2 < min(each * len(weight) / 2, max(4 * len(weight), _LARGE_TABLE)):
        return _by_cross_tables(runs, weight)
    total = np.zeros((len(influences), len(influences)))
    budget = max(60_000, 2_000 * len(influences))
    stacks = [(np.array([values for values, _ in run]), run[0][1]) for run in runs]
    rows = np.cumsum([0, *map(len, runs)])
    for block in blocks(len(weight), len(influences), budget):
        scores = np.empty((len(influences), block.stop - block.start))
        for (values, index), start, stop in zip(stacks, rows, rows[1:], strict=False):
            if index is None:
                scores[start:stop] = values[:, block]
            else:
                values.take(index[block], axis=1, out=scores[start:stop], mode="wrap")
        scores *= np.sqrt(weight[block])
        total += scores @ scores.T
    return total


def _by_cross_tables(runs: Sequence[Sequence[Influence]], weight: Floats) -> Floats:
    """Where many influences share a small margin, cross the margins and not the influences."""
    values = [np.array([part for part, _ in run]) for run in runs]
    indices = [np.arange(len(v), dtype=np.int32)[... if at is None else at] for (v, at), *_ in runs]
    parts: list[list[Floats]] = [[np.zeros(0)] * len(runs) for _ in runs]
    for a, index in enumerate(indices):
        margin = np.bincount(index, weight, values[a].shape[1])
        parts[a][a] = (values[a] * margin) @ values[a].T
    for a, b in itertools.combinations(range(len(runs)), 2):
        rows, columns = values[a].shape[1], values[b].shape[1]
        crossed = np.bincount(indices[a] * columns + indices[b], weight, rows * columns)
        parts[a][b] = np.linalg.multi_dot([values[a], crossed.reshape(rows, columns), values[b].T])
        parts[b][a] = parts[a][b].T
    return np.block(parts)


def _on_cells(influence: Influence, block: slice) -> Floats:
    values, index = influence
    return values[block] if index is None else values.take(index[block])


def standard_errors(slopes: Floats, covariance: Floats) -> Floats:
    """The delta method, for functions with these rows of slopes."""
    return np.sqrt(np.maximum(((slopes @ covariance) * slopes).sum(axis=1), 0))


def correlation(covariance: Floats) -> Floats:
    """The correlation matrix, in which a constant is uncorrelated with the rest."""
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    errors[errors < NEGLIGIBLE] = 0
    matrix = divide(covariance, np.outer(errors, errors))
    np.fill_diagonal(matrix, 1)
    return matrix
