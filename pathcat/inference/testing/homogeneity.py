"""Whether the layers of a partial association agree. See "Model checks" in docs/formulas.md.

Throughout, `kept` marks the layers that are tested, (n_layers,). An influence is that of each
cell on the value of its own layer, (n_cells,).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Groups, divide
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Spread
from pathcat.inference.testing.independence import sum_of_squares_p, with_weights_alone
from pathcat.inference.testing.tails import chi_square_tail
from pathcat.inference.variance.blocks import Blocked
from pathcat.inference.variance.bootstrap import replicates
from pathcat.inference.variance.covariance import correlation, covariance
from pathcat.measures import Table
from pathcat.measures.estimate import Estimate

SMALLEST_LAYER = 10  # The fewest observations that give a layer a usable variance: a judgement.
_NO_VARIANCE = 1e-24  # A variance of up to this is rounding noise.
# Left uncentred, a small layer's influences overstate its variance, and centred they understate it.
# This share of their mean, chosen by simulation, keeps the test's size and most of its power.
_CENTRING = 0.22


@dataclass(frozen=True)
class Homogeneity:
    """Cochran's Q: the layers' squared distances from their mean, each over its variance."""

    statistic: float = np.nan
    df: float = np.nan
    p_value: float = np.nan


def testable_layers(measured: Measured) -> Bools:
    """Mark the layers that are large enough to have a variance, and where both variables vary."""
    table = measured.data.table
    is_large = table.layers.sum(measured.data.cells.count) >= SMALLEST_LAYER
    is_defined = measured.measure.ratio(table).denominator.value > 0
    both_vary = np.minimum(*table.shapes) > 1
    return is_large & is_defined & both_vary


def homogeneity(
    measured: Measured, kept: Bools, options: InferenceOptions, debiased: Sequence[Spread] = ()
) -> Homogeneity:
    """Test that the `kept` layers share one value, by Cochran's Q.

    For the layers' values θ and variances v, with their mean weighted by 1 / v,

        Q = Σ (θ - mean)² / v,

    on one degree of freedom fewer than there are layers. Q is referred to a chi-square, or to the
    bootstrap, or under a survey design to Rao and Scott's adjustment. The layers of an unsigned
    measure come with their `debiased` spreads, which give θ and v.

    A layer within one cluster has only its people to give it a variance. One within a block of a
    few clusters has none, since they may differ by chance.
    """
    if measured.data.table.is_nested:
        if isinstance(measured.data.cells.design, Blocked):
            return Homogeneity()
        measured = _without_clusters(measured)
    cells = measured.data.cells
    by_layer = _layer_values(measured, measured.data.table)
    if options.way.calibrates and not debiased:
        influence = _influence_if_homogeneous(measured)
    else:
        influence = np.nan_to_num(0 if by_layer.influence is None else by_layer.influence)
    if debiased:
        values = np.array([spread.centre for spread in debiased])
        variances = _debiased_variances(measured, kept, debiased)
    else:
        values = by_layer.value[kept]
        variances = _variances(measured, influence)[kept]
    if not (variances > _NO_VARIANCE).all():
        return Homogeneity()

    precisions = 1 / variances
    df = len(values) - 1
    statistic = float((_residuals(values, precisions) ** 2).sum())
    if options.way.resamples and not debiased:
        noise = _bootstrap_noise(measured, kept, values, options)
        null_statistics = (_residuals(noise, precisions) ** 2).sum(axis=1)
        n_as_extreme = (null_statistics >= statistic).sum()
        return Homogeneity(statistic, df, float((1 + n_as_extreme) / (1 + len(noise))))
    if cells.design is None:
        return Homogeneity(statistic, df, chi_square_tail(statistic, df))

    layer_covariance = _covariance(measured, influence, kept)
    if debiased:  # Keep the design's correlations, with the variances of the spreads.
        layer_covariance = correlation(layer_covariance) * np.sqrt(np.outer(variances, variances))
    # The residuals are linear in the values, so taking them on both sides gives their covariance.
    residual_covariance = _residuals(_residuals(layer_covariance, precisions).T, precisions)
    # Rao and Scott's first-order adjustment puts the statistic back on the chi-square scale.
    adjusted = float(divide(statistic * df, np.trace(residual_covariance), np.nan))
    design_df = measured.df if options.way.calibrates else cells.design.df
    p_value = sum_of_squares_p(statistic, residual_covariance, df, design_df)
    return Homogeneity(adjusted, df, p_value)


def _without_clusters(measured: Measured) -> Measured:
    """Return the same value, as if the people of each layer had been drawn one by one."""
    table = measured.data.table.reweighted(measured.data.table.weight)
    table.is_nested = False
    cells = with_weights_alone(measured.data.cells)
    return replace(measured, data=replace(measured.data, table=table, cells=cells, tests={}))


def _residuals(values: Floats, precisions: Floats) -> Floats:
    """Return (θ - mean) / √v, for `values` θ, (..., n_kept), and `precisions` 1 / v, (n_kept,)."""
    means = values @ precisions / precisions.sum()
    return (values - means[..., None]) * np.sqrt(precisions)


def _layer_values(measured: Measured, table: Table) -> Estimate:
    """Return each layer's own value: its numerator over its denominator."""
    top, bottom = measured.measure.ratio(table)
    return top / bottom


def _influence_if(measured: Measured, value: float) -> Floats:
    """Return each cell's influence on its layer, were this the layer's true value.

    It is (g of the numerator - value · g of the denominator) / denominator. A small layer's own
    estimate in place of `value` would give too small a variance whenever it is extreme.
    """
    top, bottom = measured.measure.ratio(measured.data.table)
    influence = ((top - bottom * value) * divide(1.0, bottom.value)).influence
    assert influence is not None
    return influence


def _influence_if_homogeneous(measured: Measured) -> Floats:
    """Return the influences if every layer had the pooled value, partly centred in each layer."""
    weight = measured.data.cells.weight
    layers = measured.data.table.layers
    influence = _influence_if(measured, measured.value)
    influence -= _CENTRING * layers.total(weight * influence) / layers.total(weight)
    return influence


def _variances(measured: Measured, influence: Floats) -> Floats:
    """Return each layer's variance as though there were no clusters or strata, (n_layers,).

    That is the sum over its observations of the squares of their weighted influences.
    """
    cells = measured.data.cells
    return measured.data.table.layers.sum(cells.weight * cells.observation_weight * influence**2)


def _debiased_variances(measured: Measured, kept: Bools, debiased: Sequence[Spread]) -> Floats:
    """Return each kept layer's variance from the wider side of its spread, (n_kept,).

    The variances grow with the value, so a layer that is low by chance would gain weight. So in
    a layer of n observations the variance is at least the layers' mean of n · variance, over n.
    """
    variances = np.array([max(spread.below, spread.above) ** 2 for spread in debiased])
    layer_sizes = measured.data.table.layers.sum(measured.data.cells.count)[kept]
    return np.maximum(variances, np.mean(variances * layer_sizes) / layer_sizes)


def _covariance(measured: Measured, influence: Floats, kept: Bools) -> Floats:
    """Return the covariance of the kept layers' values under the design, (n_kept, n_kept)."""
    layer_of_cell = measured.data.table.layers.index
    influences = [
        (np.where(layer_of_cell == layer, influence, 0), None) for layer in np.flatnonzero(kept)
    ]
    return covariance(measured.data.cells, influences)


def _bootstrap_noise(
    measured: Measured, kept: Bools, values: Floats, options: InferenceOptions
) -> Floats:
    """Return the kept layers' bootstrap replicates less their `values`, (n_resamples, n_kept).

    A layer that is undefined in a replicate counts as unchanged.
    """
    cells = measured.data.cells
    # The table's own cells are resampled, so each cell of the sample maps to itself.
    identity = Groups(np.arange(len(cells)), len(cells))
    data = replace(measured.data, to_margin=identity, to_table=identity)
    by_layer = Measured(measured.measure, data, partial(_layer_values, measured))
    return np.nan_to_num(replicates(cells, [by_layer], options)[:, kept] - values)


def layers_cancel(measured: Measured, kept: Bools, options: InferenceOptions) -> bool:
    """Return whether one layer is clearly positive and another clearly negative.

    A layer is clear of zero if |value| > t·SE. The error is that at a true value of zero, and under
    a design the larger of those with it and without. Bonferroni's correction for the layers sets t.
    """
    influence = _influence_if(measured, 0.0)
    variances = _variances(measured, influence)[kept]
    if measured.data.cells.design is not None:
        variances = np.maximum(variances, np.diag(_covariance(measured, influence, kept)))
    values = _layer_values(measured, measured.data.table).value[kept]
    bonferroni = replace(options, confidence=1 - (1 - options.confidence) / len(values))
    clear = values[np.abs(values) > bonferroni.critical(measured.df) * np.sqrt(variances)]
    return bool((clear > 0).any() and (clear < 0).any())
