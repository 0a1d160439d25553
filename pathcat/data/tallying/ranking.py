"""Put one column's levels in order. The model, its scales and `where` all read a column here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Ints, Name
from pathcat.data.meaning.factors import with_factor_order
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.levels import covers, given_order, natural_order
from pathcat.data.meaning.missing import is_missing, warn_of_totals
from pathcat.data.meaning.spelling import loose_text
from pathcat.data.meaning.stray_codes import may_have_stray_codes, warn_of_stray_codes
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Variable
from pathcat.data.request import EVERY_COLUMN, DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.notes import keep, note

_ROWS_SAMPLED_FOR_CODES = 2_000  # A judgement: enough to meet every level that is not rare.


def rank_levels(
    name: Name,
    counted: Counted,
    usable: Bools,
    request: DataRequest,
    of_other_items: Sequence[Sequence[str]] = (),
) -> tuple[Variable, Ints]:
    """Order the levels that the usable rows hold, code those rows, and warn of odd levels.

    Text is scored among the labels of all rows, usable or not, and any `of_other_items`.
    """
    others = [[label] for label in labels_on_offer(name, counted, request)]
    variable, codes = _order_and_code(name, counted, usable, request, [*others, *of_other_items])
    if variable.offer is not None and variable.offer.skips_a_step and name not in request.nominal:
        scores = [int(score) for score in variable.scores]
        keep(note("unchosen_step", name=name, levels=variable.levels.tolist(), scores=scores))
    if may_have_stray_codes(variable) and name not in request.scale_names:
        level_counts = np.bincount(codes, counted.observed[usable])
        warn_of_stray_codes(variable, level_counts, counted.labelled_codes(name))
    if request.counts is not None:
        warn_of_totals(variable)
    return variable, codes


def labels_on_offer(name: Name, counted: Counted, request: DataRequest) -> list[str]:
    """Return the loose text of each answer that a column holds or declares, if it is text."""
    values = counted.columns[name].values[1:]  # Without the placeholder for missing.
    if values.dtype.kind != "O" or len(values) > MOST_TEXT_LEVELS:
        return []
    file_codes = counted.file_codes.get(name, {})
    given = values[~is_missing(values, request.missing_codes(name), file_codes)]
    return [loose_text(value) for value in given if not is_non_answer(value)]


def _order_and_code(
    name: Name,
    counted: Counted,
    usable: Bools,
    request: DataRequest,
    others: Sequence[Sequence[str]],
) -> tuple[Variable, Ints]:
    """Return the variable with its levels in order, and the rank of each usable row's level."""
    column = counted.columns[name]
    positions = column.codes if usable.all() else column.codes[usable]
    used = _occurring_codes(positions, len(column.values))
    values = column.values[used]
    file_codes = counted.file_codes.get(name, {})

    order = _requested_order(name, values, file_codes, request)
    if order is not None:
        variable, ranks = given_order(name, values, order, file_codes)
    else:
        declared_ranks = used - 1 if column.ordered else None
        variable, ranks = natural_order(name, values, declared_ranks, file_codes, others)
        variable, ranks = with_factor_order(variable, ranks, counted.factor_levels.get(name, ()))
    variable = replace(
        variable,
        label=counted.labels.get(name),
        nominal=column.nominal and variable.basis == "numbers",
        mark=counted.marks.get(name),
        is_labelled=column.ordered,
    )

    small_type = np.min_scalar_type(-len(column.values))
    if np.array_equal(ranks, used - 1):  # Already in order: subtracting is faster than looking up.
        return variable, (positions - 1).astype(small_type, copy=False)
    rank_of_value = np.zeros(len(column.values), dtype=small_type)
    rank_of_value[used] = ranks
    return variable, rank_of_value.take(positions)


def _requested_order(
    name: Name, values: pd.Index, file_codes: Mapping[Any, Any], request: DataRequest
) -> list[Any] | None:
    """Return the order given for this column, or else that for every column if it covers it."""
    order = request.order_of(name)
    if order is not None:
        return order
    if name in request.nominal or name in request.scale_names or EVERY_COLUMN not in request.orders:
        return None
    shared = request.orders[EVERY_COLUMN]
    return shared if covers(name, values, shared, file_codes) else None


def _occurring_codes(codes: Ints, n_values: int) -> Ints:
    """Return the codes that occur. If a sample has all but 0, for missing, it is enough."""
    step = 1 + len(codes) // _ROWS_SAMPLED_FOR_CODES
    counts = np.bincount(codes[::step], minlength=n_values)
    if not counts[1:].all():
        counts = np.bincount(codes)
    return counts.nonzero()[0]
