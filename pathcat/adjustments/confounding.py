"""Whether a control is removed only in part, so that an edge may be found where there is none.

Each check is a quick probe of the bias, which decides only whether a note is shown.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pathcat.adjustments.modelling import control_terms, past_limits
from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Floats, Groups, Ints, Name, midranks, rank_by_sorting
from pathcat.basics.least_squares import ridge_residuals
from pathcat.inference.measured import Measured
from pathcat.logits.terms import Terms
from pathcat.measures import MEASURES, Column, PairCounts, Ranks, Table

_BIAS_THAT_MATTERS = 0.35  # A bias of so many standard errors takes a test from 5% to 6.5%.
_DECISIVE = 4  # Standard errors. A slope that keeps so many is not in doubt; a judgement.
_TAU_TO_BIAS = 4 / 3  # A judgement, which the random sweep checks.
# The cells that are probed by counting pairs, and by least squares. Both only bound the time.
_MOST_CELLS_PAIRED = 4_000
_MOST_CELLS_FITTED = 100_000
_TINY_RIDGE = 1e-6  # Lets collinear controls be solved for, and is too small to shrink a slope.
_TINY = 1e-300  # Stands in for a divisor of zero.


class _Slope(NamedTuple):
    value: float
    std_error: float


def curves_matter(question: Question, measured: Measured) -> bool:
    """Whether curves and products of the controls would move a slope that is open to doubt.

    The slope of the target on the source is fitted twice: with the controls as straight lines, and
    with a working model's terms as well. The answer is yes if those terms take it toward zero by
    enough to matter, and what remains is not decisive.
    """
    if not _can_probe(question, measured):
        return False
    table = measured.data.table
    cells = measured.data.cells
    given = [name for name in question.given if not cells.variables[name].is_product]
    source = cells.variables[question.source]
    if len(given) < len(question.given) and not source.is_product:
        return False  # Beside a product, this is the slope where another variable is 0.
    if source.is_square:  # The curve in its own variable is what it measures.
        given = [name for name in given if name not in source.factors]
    if not given:
        return False

    terms = control_terms(given, cells)
    if source.is_product:
        # A curve in either variable can pass for their product (Ganzach, 1997). Entered as sources,
        # the controls get curves but no products.
        terms = Terms((), terms.controls, cells.n)

    kept = _evenly_spaced(len(cells), _MOST_CELLS_FITTED)
    weight = cells.weight[kept] * cells.n / cells.weight.sum()
    layers = Groups(table.layers.index[kept], table.layers.size)
    values = _within_layers(_values(question, measured)[:, kept], layers, weight)
    std_deviations = np.sqrt(values**2 @ weight / weight.sum())
    values /= np.maximum(std_deviations, _TINY)[:, None]
    ends = values[:2]
    lines = values[2:]

    n_lines = len(lines)
    regressors = np.vstack([lines, _within_layers(terms.matrix(kept), layers, weight)])
    penalty = np.concatenate([np.full(n_lines, _TINY_RIDGE), terms.penalty])
    linear = _partial_slope(ends, regressors[:n_lines], penalty[:n_lines], weight)
    curved = _partial_slope(ends, regressors, penalty, weight)

    sign = np.sign(linear.value)
    shift_toward_zero = (linear.value - curved.value) * sign
    # With few observations, so many more terms would move the slope by chance.
    by_chance = 2 * np.sqrt(len(terms.penalty) / weight.sum())
    is_moved = shift_toward_zero > max(_BIAS_THAT_MATTERS, by_chance) * linear.std_error
    is_in_doubt = curved.value * sign < _DECISIVE * linear.std_error
    return bool(is_moved and is_in_doubt)


def matching_is_loose(question: Question, measured: Measured, matched: Sequence[Name]) -> bool:
    """Whether matched pairs still differ enough on the `matched` controls to bias the estimate.

    Those controls are reduced to one index, their prediction of the source. Among matched pairs,
    the index has a tau-a with the source and one with the target. The product of the two is about
    the bias in the edge's tau-a, as in Kendall's partial tau.
    """
    if not _can_probe(question, measured):
        return False
    table = measured.data.table
    cells = measured.data.cells
    assert table.closeness is not None
    kept = _evenly_spaced(len(cells), _MOST_CELLS_PAIRED)
    count = cells.count[kept]
    terms = control_terms([name for name in matched if name in question.given], cells)
    source_ranks = _midranks(table.source, cells.weight)[kept]
    index = _predicted_order(source_ranks, terms.matrix(kept), terms.penalty, count)

    layers = Groups(table.layers.index[kept], table.layers.size)
    tau_a_bias = _TAU_TO_BIAS
    for end in (table.source, table.target):
        probe = Table(layers, (index,), end.take(kept), count)
        probe.closeness = table.closeness.take(kept)
        pairs = PairCounts(probe)
        tau_a_bias *= float(pairs.net.total()) / max(float(pairs.compared.total()), 1)

    # Tau-a divides by all matched pairs, and the edge's measure by a denominator of its own.
    matched_pairs = table.shared(PairCounts).compared.total()
    denominator = table.shared(measured.measure.ratio).denominator.total()
    bias = tau_a_bias * float(matched_pairs / denominator)
    # A bias under a tenth of the estimate is let pass, however precise that is; a judgement.
    return abs(bias) > max(_BIAS_THAT_MATTERS * measured.std_error, abs(measured.value) / 10)


def _can_probe(question: Question, measured: Measured) -> bool:
    """Whether there is a standard error to judge a bias by, and the terms are not too many."""
    if not measured.std_error > 0:
        return False
    # Somers' d has one slope for each term, as a probe does. A probe takes only some of the cells.
    with_somers_d = replace(question, measure=MEASURES["somers_d"])
    return not past_limits(with_somers_d, measured.data.cells, on_all_cells=False)


def _evenly_spaced(n_cells: int, most: int) -> Ints:
    """Return the indices of at most `most` cells, at equal intervals."""
    return np.arange(0, n_cells, math.ceil(n_cells / most))


def _midranks(column: Column, weight: Floats) -> Floats:
    """Return each cell's midrank on a variable, between 0 and 1."""
    return midranks(np.bincount(column.codes, weight))[column.codes]


def _values(question: Question, measured: Measured) -> Floats:
    """Return the source, the target and the adjusted controls, as (2 + n_controls, n_cells).

    They are midranks if the measure correlates ranks.
    """
    table = measured.data.table
    columns = (table.source, table.target, *table.adjusted)
    if question.measure.products is Ranks:
        return np.array([_midranks(column, measured.data.cells.weight) for column in columns])
    return np.array([column.values for column in columns])


def _within_layers(rows: Floats, layers: Groups, weight: Floats) -> Floats:
    """Subtract from each row, (n_rows, n_cells), its weighted mean in each layer."""
    return rows - layers.total(rows * weight) / layers.total(weight)


def _partial_slope(ends: Floats, terms: Floats, penalty: Floats, weight: Floats) -> _Slope:
    """Return the slope of the target on the source given the terms, with its sandwich error.

    `ends` holds the source and the target, (2, n_cells). With x and y their residuals on the terms,
    the slope is b = Σ w x y / Σ w x², and its error is √(Σ w x² (y - b x)²) / Σ w x².
    """
    x, y = ridge_residuals(ends, terms, penalty, weight)
    weighted_x = weight * x
    sum_of_squares = max(weighted_x @ x, _TINY)
    slope = weighted_x @ y / sum_of_squares
    std_error = np.sqrt(weight @ (x * (y - slope * x)) ** 2) / sum_of_squares
    return _Slope(slope, std_error)


def _predicted_order(values: Floats, terms: Floats, penalty: Floats, weight: Floats) -> Column:
    """Rank the cells by a ridge regression's prediction of `values`, (n_cells,), from the terms."""
    (residuals,) = ridge_residuals(values[None], terms, penalty, weight)
    predicted = values - residuals
    order = rank_by_sorting(predicted.round(10))  # Rounding error must not break ties.
    return Column(order.index, np.arange(order.size))
