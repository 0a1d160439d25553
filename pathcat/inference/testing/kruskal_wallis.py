"""The test behind epsilon squared: that the source's levels have one mean midrank in each layer.

With one layer it is Kruskal and Wallis's. See "Epsilon squared" in the section "The default" of
docs/formulas.md. A "row" is one level of the source in one layer, and r is a centred midrank.
"""

from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Groups, divide, group_by
from pathcat.data.cells import Cells
from pathcat.inference.measured import Measured
from pathcat.inference.result import Procedure
from pathcat.inference.testing.independence import (
    MOST_LEVERAGE,
    Test,
    sum_of_squares_p,
    with_weights_alone,
)
from pathcat.inference.testing.tails import chi_square_tail, either_p
from pathcat.inference.variance.blocks import Blocked
from pathcat.inference.variance.covariance import covariance
from pathcat.measures import Table
from pathcat.measures.ranks import centred_midranks
from pathcat.notes import note

# Limits on time and memory, and judgements. A test has a score for each row, or for each level.
_MOST_SCORES = 2_000
_MOST_INFLUENCES = 50_000_000  # Scores times cells.
_NO_VARIANCE = 1e-9  # A contrast with less than this share of the largest variance has none.


class RankTest(NamedTuple):
    """The test, and what a source with no effect would explain.

    `df` is Σ (rows - 1), over the layers in which the target varies. `by_chance` is the expected
    sum of squares between the rows of each layer, (n_layers,).
    """

    test: Test
    df: float
    by_chance: Floats


class _Part(NamedTuple):
    """One of the two tests. `design_effect` is its statistic's null mean over its `df`."""

    p_value: float
    df: float
    design_effect: float = 1.0


def rank_test(measured: Measured) -> RankTest:
    """Return the test of a table, which is found once."""
    tests = measured.data.tests
    if rank_test not in tests:
        tests[rank_test] = _rank_test(measured)
    return tests[rank_test]


def _rank_test(measured: Measured) -> RankTest:
    """Test each layer on its own, and all of them pooled, and go by the clearer of the two.

    The first finds differences that turn round from layer to layer, as the measure does. The second
    has far fewer degrees of freedom, and so finds a steady difference with fewer people.
    """
    table = measured.data.table
    ranks = centred_midranks(table)
    variances = _variances_of_ranks(measured)
    n_rows, n_columns = table.shapes
    layer_dfs = (n_rows - 1) * (n_columns > 1)
    df = float(layer_dfs.sum())
    by_chance = variances * layer_dfs
    if df == 0:  # Every shuffle gives this same table.
        return RankTest(Test(1.0, Procedure.RANK_TEST, df=1), df, by_chance)

    pooled = _Part(np.nan, df)
    if table.layers.size > 1:
        pooled = _pooled_test(measured, ranks, variances)
    if measured.data.cells.design is None:
        between = table.shared(measured.measure.ratio).numerator.value
        p_value = chi_square_tail(float(divide(between, variances).sum()), df)
    elif _is_too_large(table.rows, table):
        p_value = np.nan
        by_chance = by_chance * pooled.design_effect
    else:
        p_value, by_chance = _summed_test_under_design(measured, ranks, df)

    test = Test(either_p(p_value, pooled.p_value), Procedure.RANK_TEST, df=max(pooled.df, 1))
    if np.isnan(test.p_value):
        test = test._replace(notes=note("no_rank_test"))
    return RankTest(test, df, by_chance)


def _variances_of_ranks(measured: Measured) -> Floats:
    """Return Σ w·r² / (n - 1) for each layer of n observations, (n_layers,).

    Over all shuffles of a layer, this is the mean sum of squares for each degree of freedom.
    """
    table = measured.data.table
    total = table.shared(measured.measure.ratio).denominator.value
    return divide(total, table.layers.sum(measured.data.cells.count) - 1)


def _is_too_large(scored: Groups, table: Table) -> bool:
    return scored.size > _MOST_SCORES or scored.size * len(table) > _MOST_INFLUENCES


def _pooled_test(measured: Measured, ranks: Floats, variances: Floats) -> _Part:
    """Test each level's sum of midranks over all the layers: U = Σ w·r, as Mantel does.

    A layer with the variance s², whose levels have the weights a and in all n, adds
    s² (diag(a) - aaᵀ / n) to the covariance V of U. The statistic is Uᵀ V⁻ U, on the rank of V.
    """
    table = measured.data.table
    layers = table.layers
    levels = group_by([source.codes for source in table.sources], len(table))
    if _is_too_large(levels, table):
        return _Part(np.nan, levels.size - 1)

    sizes = np.zeros((levels.size, layers.size))
    np.add.at(sizes, (levels.index, layers.index), table.weight)
    shares = sizes / sizes.sum(axis=0)
    null_covariance = np.diag(sizes @ variances) - (sizes * variances) @ shares.T
    eigenvalues, axes = np.linalg.eigh(null_covariance)
    is_kept = eigenvalues > _NO_VARIANCE * eigenvalues[-1]
    whitening = (axes[:, is_kept] / np.sqrt(eigenvalues[is_kept])).T  # (df, n_levels)
    df = len(whitening)
    scores = whitening @ levels.sum(table.weight * ranks)
    statistic = float(scores @ scores)
    if measured.data.cells.design is None:
        return _Part(chi_square_tail(statistic, df), df)

    contrasts = whitening[:, levels.index] - (whitening @ shares)[:, layers.index]
    score_covariance = _design_covariance(table, measured.data.cells, contrasts, ranks)
    p_value = sum_of_squares_p(statistic, score_covariance, df, measured.df)
    return _Part(p_value, df, float(np.trace(score_covariance)) / df)


def _summed_test_under_design(measured: Measured, ranks: Floats, df: float) -> tuple[float, Floats]:
    """Return the p-value of the sum of squares between rows, and its null mean in each layer.

    It is the sum of the squares of the rows' scores, Σ w·r / √Σ w. Rao and Scott's adjustment
    refers that to the scores' covariance under the design. A layer within one cluster would be its
    own yardstick, so then only the weights are allowed for. A layer within a block of clusters has
    no test of its own, since they may differ by chance.
    """
    table = measured.data.table
    by_layer = table.rows.within(table.layers)
    sizes = table.rows.sum(table.weight)
    shares = sizes / by_layer.total(sizes)
    is_same_row = np.arange(table.rows.size)[:, None] == table.rows.index
    is_same_layer = by_layer.index[:, None] == table.layers.index
    contrasts = (is_same_row - shares[:, None] * is_same_layer) / np.sqrt(sizes)[:, None]

    cells = measured.data.cells
    design_df = measured.df
    is_in_blocks = table.is_nested and isinstance(cells.design, Blocked)
    if table.is_nested:
        cells = with_weights_alone(cells)
        design_df = cells.n - table.layers.size
    score_covariance = _design_covariance(table, cells, contrasts, ranks)
    by_chance = by_layer.sum(np.diag(score_covariance))
    if is_in_blocks:
        return np.nan, by_chance
    statistic = float(table.shared(measured.measure.ratio).numerator.total())
    return sum_of_squares_p(statistic, score_covariance, df, design_df), by_chance


def _design_covariance(table: Table, cells: Cells, contrasts: Floats, ranks: Floats) -> Floats:
    """Return the covariance of the scores Σ w·c·r, for contrasts c that are centred in each layer.

    `contrasts` is (n_scores, n_cells). Centring shrinks an observation's c·r by its share of its
    layer's weight, which is put back.
    """
    leverage = cells.observation_weight / table.layers.total(table.weight)
    influences = contrasts * (ranks / np.sqrt(1 - np.minimum(leverage, MOST_LEVERAGE)))
    influences -= (influences @ table.weight / table.weight.sum())[:, None]
    return covariance(cells, [(row, None) for row in influences])
