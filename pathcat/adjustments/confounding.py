"""Whether a control is removed only in part, so that an edge may be found where there is none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pathcat.adjustments.modelling import control_terms, past_limits
from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Floats, Groups, Ints, Name, midranks, rank_by_sorting
from pathcat.inference.measured import Measured
from pathcat.logits.terms import Terms
from pathcat.measures import MEASURES, Column, PairCounts, Ranks, Table

_MATTERS = 0.35  # A bias of so many standard errors takes a test from 5% to 6.5%.
_DECISIVE = 4  # Standard errors. A slope that keeps so many is not in doubt; a judgement.
_TAU_TO_BIAS = 4 / 3  # A judgement, which the random sweep checks.
_MOST_PROBED = 4_000  # Cells. These two only bound the time that a probe takes.
_MOST_FITTED = 100_000


def _can_probe(question: Question, measured: Measured) -> bool:
    plain = replace(question, measure=MEASURES["somers_d"])
    return measured.std_error > 0 and not past_limits(plain, measured.data.cells, False)


def _spread_over(cells: int, most: int) -> Ints:
    return np.arange(0, cells, -(-cells // most))


def _residuals(terms: Floats, penalty: Floats, values: Floats, weight: Floats) -> Floats:
    """What a ridge regression on the terms leaves of each row of values."""
    terms, values = (rows - (rows @ weight / weight.sum())[:, None] for rows in (terms, values))
    weighted = terms * weight
    slopes = np.linalg.solve(weighted @ terms.T + np.diag(penalty), weighted @ values.T)
    return values - slopes.T @ terms


def _ranks(column: Column, weight: Floats) -> Floats:
    return midranks(np.bincount(column.codes, weight))[column.codes]


def curves_matter(question: Question, measured: Measured) -> bool:
    """Whether curves and products of the controls would move a slope that is open to doubt."""
    if not _can_probe(question, measured):
        return False
    table, cells = measured.data.table, measured.data.cells
    given = [name for name in question.given if not cells.variables[name].is_product]
    is_product = cells.variables[question.source].is_product
    if len(given) < len(question.given) and not is_product:  # It is the slope where another is 0.
        return False
    kept = _spread_over(len(cells), _MOST_FITTED)
    columns = (table.source, table.target, *table.adjusted)
    is_ranked = question.measure.products is Ranks
    values = np.array([_ranks(c, cells.weight) if is_ranked else c.values for c in columns])[
        :, kept
    ]
    weight = cells.weight[kept] * cells.n / cells.weight.sum()
    layers = Groups(table.layers.index[kept], table.layers.size)
    terms = control_terms(given, cells)
    if is_product:  # A curve in either variable can pass for their product (Ganzach, 1997).
        terms = Terms((), terms.controls, cells.n)

    def within_layers(rows: Floats) -> Floats:
        return rows - layers.total(rows * weight) / layers.total(weight)

    values = within_layers(values)
    values /= np.maximum(np.sqrt(values**2 @ weight / weight.sum()), 1e-300)[:, None]
    every = np.vstack([values[2:], within_layers(terms.matrix(kept))])
    penalty = np.concatenate([np.full(len(values) - 2, 1e-6), terms.penalty])
    slopes = []
    for size in (len(values) - 2, len(every)):
        x, y = _residuals(every[:size], penalty[:size], values[:2], weight)
        slopes.append((weight * x) @ y / max((weight * x) @ x, 1e-300))
    x, y = _residuals(every[: len(values) - 2], penalty[: len(values) - 2], values[:2], weight)
    error = np.sqrt(weight @ (x * (y - slopes[0] * x)) ** 2) / max((weight * x) @ x, 1e-300)
    # With few observations, so many more terms would move the slope by chance.
    chance = 2 * np.sqrt(len(terms.penalty) / weight.sum())
    shift = (slopes[0] - slopes[1]) * np.sign(slopes[0])
    return bool(
        shift > max(_MATTERS, chance) * error and slopes[1] * np.sign(slopes[0]) < _DECISIVE * error
    )


def matching_is_loose(question: Question, measured: Measured, matched: Sequence[Name]) -> bool:
    """Whether, among matched pairs, the controls' index of the source orders both ends.

    The product of those two associations is about the bias, as in Kendall's partial tau.
    """
    if not _can_probe(question, measured):
        return False
    table, cells = measured.data.table, measured.data.cells
    assert table.closeness is not None
    kept = _spread_over(len(cells), _MOST_PROBED)
    terms = control_terms([n for n in matched if n in question.given], cells)
    weight = cells.count[kept]
    ranks = _ranks(table.source, cells.weight)[kept][None]
    (fitted,) = ranks - _residuals(terms.matrix(kept), terms.penalty, ranks, weight)
    order = rank_by_sorting(fitted.round(10))
    index, bias = Column(order.index, np.arange(order.size)), _TAU_TO_BIAS
    for end in (table.source, table.target):
        probe = Table(
            Groups(table.layers.index[kept], table.layers.size), (index,), end.take(kept), weight
        )
        probe.closeness = table.closeness.take(kept)
        pairs = PairCounts(probe)
        bias *= float(pairs.net.total()) / max(float(pairs.matched.total()), 1)
    compared = table.shared(PairCounts).matched.total()
    whole = compared / table.shared(measured.measure.ratio).bottom.total()
    return abs(bias * float(whole)) > max(_MATTERS * measured.std_error, abs(measured.value) / 10)
