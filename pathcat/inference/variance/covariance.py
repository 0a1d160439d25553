"""The joint covariance of estimates, from the cross-products of their influences.

See "Standard errors" in docs/formulas.md.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from pathcat.basics.arrays import Floats, Ints, blocks, divide
from pathcat.data.cells import Cells
from pathcat.data.design import Design
from pathcat.notes import Notes, note

NEGLIGIBLE = 1e-13  # A standard error below this is rounding noise.

# These choose how the cross-products are summed. They are judgements of speed and memory.
_MANY_PER_MARGIN = 8  # Estimates to a margin, past which it can pay to cross the margins.
_LARGE_TABLE = 4_000_000  # The cells that two crossed margins may have, if the sample has few.
_NUMBERS_PER_BLOCK = 60_000  # About half a megabyte, so that a block stays in the cache.
_FEWEST_CELLS_PER_BLOCK = 2_000  # With fewer, the loop over the blocks would take the time.

# One estimate's centred influences on the cells of a margin, (n_margin_cells,), and the place in
# that margin of each of the sample's cells, (n_cells,). None: the margin is the sample itself.
Influence: TypeAlias = tuple[Floats, Ints | None]


class _Stack(NamedTuple):
    """The influences of consecutive estimates that share a margin."""

    values: Floats  # (n_estimates, n_margin_cells)
    places: Ints | None  # As in `Influence`.


def why_no_errors(cells: Cells) -> Notes:
    """Return a note on why the sample gives no standard errors, or no notes if it gives them."""
    if not cells.whole:
        return note("no_sample_size")
    if cells.design is not None and cells.design.df < 1:
        return note("one_cluster")
    return ()


def covariance(cells: Cells, influences: Sequence[Influence]) -> Floats:
    """Return the covariance matrix of some estimates, (n_estimates, n_estimates).

    Let g be the vector of a cell's influences. In a simple random sample the covariance is
    Σ w·ggᵀ, over the cells. With replicate weights it is Σ m·ddᵀ, over the replicates, where m is
    the multiplier and d = Σ (replicate weight - w)·g. For strata and clusters, see
    `_design_covariance`. It is NaN if the sample gives no standard errors.
    """
    if why_no_errors(cells):
        return np.full((len(influences), len(influences)), np.nan)
    design = cells.design
    if design is None:
        return _cross_products(influences, cells.weight)
    if design.replication is not None:
        on_cells = np.array([_on_cells(influence) for influence in influences])
        distances = (design.replication.totals - cells.weight) @ on_cells.T
        return design.replication.covariance(distances)
    return _design_covariance(design, influences)


def _design_covariance(design: Design, influences: Sequence[Influence]) -> Floats:
    """Return the linearised covariance under strata and clusters, as in R's survey package.

    Let T be the total of the weighted influences in a cluster, or those of one observation if
    there are no clusters. A stratum in which m of them were drawn adds

        m / (m - 1) · Σ (T - mean T)(T - mean T)ᵀ.

    `Design.variance_factors` and `Design.centring` say what a stratum of one adds.
    """
    strata = design.strata
    factors = strata.spread(design.variance_factors)
    # (n_estimates, n_units), where a unit is a cluster, or else a whole stratum.
    totals = np.array([design.totals @ _on_cells(influence) for influence in influences])
    if design.clustered:
        stratum_means = strata.sum(totals) * design.centring
        centred = totals - strata.spread(stratum_means)
        return (centred * factors) @ centred.T
    # Single observations are not kept, so this is the same sum as Σ TTᵀ - (Σ T)(Σ T)ᵀ / m.
    uncentred = _cross_products(influences, factors @ design.squares)
    return uncentred - (totals * factors * strata.spread(design.centring)) @ totals.T


def _cross_products(influences: Sequence[Influence], weight: Floats) -> Floats:
    """Return Σ weight·ggᵀ over the sample's cells, by whichever method is the quicker."""
    if len(influences) == 1:
        return np.array([[weight @ _on_cells(influences[0]) ** 2]])
    stacks = _stacked_by_margin(influences)
    largest_margin = max((stack.values.shape[1] for stack in stacks), default=0)
    largest_table = largest_margin**2
    n_per_margin = len(influences) / max(len(stacks), 1)
    is_quicker = n_per_margin > _MANY_PER_MARGIN and largest_table < n_per_margin * len(weight) / 2
    fits_in_memory = largest_table < max(4 * len(weight), _LARGE_TABLE)
    if is_quicker and fits_in_memory:
        return _by_cross_tables(stacks, weight)
    return _by_blocks_of_cells(stacks, weight)


def _stacked_by_margin(influences: Sequence[Influence]) -> list[_Stack]:
    """Stack consecutive influences that share the very same array of places."""
    stacks = []
    for _, group in itertools.groupby(influences, lambda influence: id(influence[1])):
        run = list(group)
        _, places = run[0]
        stacks.append(_Stack(np.array([values for values, _ in run]), places))
    return stacks


def _by_blocks_of_cells(stacks: Sequence[_Stack], weight: Floats) -> Floats:
    """Return Σ weight·ggᵀ as a sum of SSᵀ, where S holds √weight·g for one block of cells."""
    n_estimates = sum(len(stack.values) for stack in stacks)
    budget = max(_NUMBERS_PER_BLOCK, _FEWEST_CELLS_PER_BLOCK * n_estimates)
    total = np.zeros((n_estimates, n_estimates))
    for block in blocks(len(weight), n_estimates, budget):
        scaled = np.empty((n_estimates, block.stop - block.start))
        start = 0
        for values, places in stacks:
            stop = start + len(values)
            if places is None:
                scaled[start:stop] = values[:, block]
            else:
                # No place is out of range; "wrap" only spares NumPy a copy of the output.
                values.take(places[block], axis=1, out=scaled[start:stop], mode="wrap")
            start = stop
        scaled *= np.sqrt(weight[block])
        total += scaled @ scaled.T
    return total


def _by_cross_tables(stacks: Sequence[_Stack], weight: Floats) -> Floats:
    """Return Σ weight·ggᵀ by crossing the margins, which is quick if they are few and small.

    The part for two stacks of influences, A and B, is A W Bᵀ, where W is the table of the weights
    by A's margin and B's. For a stack with itself, W is diagonal.
    """
    places = []
    for stack in stacks:
        # One type for all, wide enough to number the cells of a crossed table.
        numbers = np.arange(stack.values.shape[1], dtype=np.int32)
        places.append(numbers if stack.places is None else numbers[stack.places])

    parts: list[list[Floats]] = [[np.zeros(0)] * len(stacks) for _ in stacks]
    for a, stack in enumerate(stacks):
        margin = np.bincount(places[a], weight, stack.values.shape[1])
        parts[a][a] = (stack.values * margin) @ stack.values.T
    for a, b in itertools.combinations(range(len(stacks)), 2):
        first = stacks[a].values
        second = stacks[b].values
        n_rows = first.shape[1]
        n_columns = second.shape[1]
        crossed = np.bincount(places[a] * n_columns + places[b], weight, n_rows * n_columns)
        parts[a][b] = np.linalg.multi_dot([first, crossed.reshape(n_rows, n_columns), second.T])
        parts[b][a] = parts[a][b].T
    return np.block(parts)


def _on_cells(influence: Influence) -> Floats:
    """Return the influence of each of the sample's cells, (n_cells,)."""
    values, places = influence
    return values if places is None else values.take(places)


def standard_errors(slopes: Floats, covariance: Floats) -> Floats:
    """Return the standard errors of functions of some estimates by the delta method: √diag(J V Jᵀ).

    The Jacobian J, or `slopes`, is (n_functions, n_estimates), and V is the estimates' covariance.
    """
    variances = ((slopes @ covariance) * slopes).sum(axis=1)
    return np.sqrt(np.maximum(variances, 0))


def correlation(covariance: Floats) -> Floats:
    """Return the correlation matrix, in which a constant is uncorrelated with the rest."""
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    errors[errors < NEGLIGIBLE] = 0
    matrix = divide(covariance, np.outer(errors, errors))
    np.fill_diagonal(matrix, 1)
    return matrix
