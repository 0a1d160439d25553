"""Whether the layers of a partial association agree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Groups, divide
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Spread
from pathcat.inference.testing.independence import sum_of_squares_p
from pathcat.inference.testing.tails import chi_square_tail
from pathcat.inference.variance.bootstrap import replicates
from pathcat.inference.variance.covariance import correlation, covariance
from pathcat.measures import Table
from pathcat.measures.estimate import Estimate

SMALLEST_LAYER = 10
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
    """The layers that are large enough to have a variance, and in which both variables vary."""
    table = measured.data.table
    is_large = table.layers.sum(measured.data.cells.count) >= SMALLEST_LAYER
    is_defined = measured.measure.ratio(table).bottom.value > 0
    return is_large & is_defined & (np.minimum(*table.shapes) > 1)


def _layer_values(measured: Measured, table: Table) -> Estimate:
    top, bottom = measured.measure.ratio(table)
    return top / bottom


def _influence_if(measured: Measured, value: float) -> Floats:
    """Each cell's influence on its layer, were this the layer's true value.

    A small layer's own estimate would give too small a variance whenever it is extreme.
    """
    top, bottom = measured.measure.ratio(measured.data.table)
    influence = ((top - bottom * value) * divide(1.0, bottom.value)).influence
    assert influence is not None
    return influence


def _variances(measured: Measured, influence: Floats) -> Floats:
    """Each layer's variance, as though there were no clusters or strata."""
    cells = measured.data.cells
    return measured.data.table.layers.sum(cells.weight * cells.own_weight * influence**2)


def _covariance(measured: Measured, influence: Floats, kept: Bools) -> Floats:
    layer = measured.data.table.layers.index
    parts = [(np.where(layer == number, influence, 0), None) for number in np.flatnonzero(kept)]
    return covariance(measured.data.cells, parts)


def homogeneity(
    measured: Measured, kept: Bools, options: InferenceOptions, debiased: Sequence[Spread] = ()
) -> Homogeneity:
    """Test the `kept` layers. Those of an unsigned measure come with their `debiased` spreads."""
    cells, own = measured.data.cells, _layer_values(measured, measured.data.table)
    influence = np.nan_to_num(own.influence if own.influence is not None else 0)
    if options.way.calibrates and not debiased:
        influence, layers = _influence_if(measured, measured.value), measured.data.table.layers
        influence -= _CENTRING * layers.total(cells.weight * influence) / layers.total(cells.weight)
    values, variances = own.value[kept], _variances(measured, influence)[kept]
    if debiased:
        values = np.array([spread.centre for spread in debiased])
        variances = np.array([max(spread.below, spread.above) ** 2 for spread in debiased])
        # These grow with the value, so a layer that is low by chance must not gain weight by it.
        sizes = measured.data.table.layers.sum(cells.count)[kept]
        variances = np.maximum(variances, np.mean(variances * sizes) / sizes)
    if not (variances > 1e-24).all():
        return Homogeneity()
    precision, df = 1 / variances, len(values) - 1

    def residuals(rows: Floats) -> Floats:
        return (rows - (rows @ precision / precision.sum())[..., None]) * np.sqrt(precision)

    statistic = float((residuals(values) ** 2).sum())
    if options.way.resamples and not debiased:
        same = Groups(np.arange(len(cells)), len(cells))
        alone = replace(measured.data, to_margin=same, to_table=same)
        by_layer = Measured(measured.measure, alone, lambda table: _layer_values(measured, table))
        noise = np.nan_to_num(replicates(cells, [by_layer], options)[:, kept] - values)
        beyond = ((residuals(noise) ** 2).sum(axis=1) >= statistic).sum()
        return Homogeneity(statistic, df, float((1 + beyond) / (1 + len(noise))))
    if cells.design is None:
        return Homogeneity(statistic, df, chi_square_tail(statistic, df))
    joint = _covariance(measured, influence, kept)
    if debiased:
        joint = correlation(joint) * np.sqrt(np.outer(variances, variances))
    spread = residuals(residuals(joint).T)
    # Rao and Scott's first-order adjustment puts the statistic back on the chi-square scale.
    adjusted = float(divide(statistic * df, np.trace(spread), np.nan))
    design_df = cells.design.df if not options.way.calibrates else measured.df
    return Homogeneity(adjusted, df, sum_of_squares_p(statistic, spread, df, design_df))


def layers_cancel(measured: Measured, kept: Bools, options: InferenceOptions) -> bool:
    """Whether one layer is clearly positive and another clearly negative (Bonferroni)."""
    influence = _influence_if(measured, 0.0)
    variances = _variances(measured, influence)[kept]
    if measured.data.cells.design is not None:
        variances = np.maximum(variances, np.diag(_covariance(measured, influence, kept)))
    values = _layer_values(measured, measured.data.table).value[kept]
    strict = replace(options, confidence=1 - (1 - options.confidence) / len(values))
    clear = values[np.abs(values) > strict.critical(measured.df) * np.sqrt(variances)]
    return bool((clear > 0).any() and (clear < 0).any())
