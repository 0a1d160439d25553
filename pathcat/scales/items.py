"""Score the items of each scale, and add the scale to the data as a column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Floats, Ints, Name, divide
from pathcat.data.meaning.guesses import warn_of_guesses
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.levels import levels_of_step, natural_order
from pathcat.data.meaning.order_checks import require_order
from pathcat.data.meaning.variable import Variable, as_levels
from pathcat.data.request import EVERY_COLUMN, DataRequest
from pathcat.data.scale import Scale
from pathcat.data.tallying.counting import Counted, encode
from pathcat.data.tallying.domain import meets_where
from pathcat.data.tallying.ranking import rank_levels
from pathcat.data.tallying.unasked import never_asked
from pathcat.errors import DataError, option
from pathcat.notes import note, warn, worded

# Means are rounded to this many decimals, so that rounding error cannot split one level into two.
_DECIMALS = 10


@dataclass(frozen=True, eq=False)
class Item:
    """An item's score for each distinct value of its column, after any reversal.

    A value that is no answer has the score NaN.
    """

    name: Name
    scores: Floats


Items: TypeAlias = Mapping[Scale, Sequence[Item]]


def answers(items: Sequence[Item], counted: Counted) -> Floats:
    """Return the scores of the data's rows, with shape (items, rows) and NaN for no answer."""
    return np.array([item.scores[counted.columns[item.name].codes] for item in items])


def with_scales(counted: Counted, request: DataRequest) -> tuple[Counted, Items]:
    """Return the data with a column for each scale, and each scale's scored items.

    A latent variable's column is all zeros. It holds a place for the values that are drawn later.
    """
    if not request.scales:
        return counted, {}
    is_studied = counted.observed > 0
    if request.where:
        is_studied = is_studied & meets_where(counted, request)
    items_of = {
        scale: _score_items(scale, counted, is_studied, request) for scale in request.scales
    }

    # For now a latent variable gets its mean too, which shows who answered none of its items.
    for scale, items in items_of.items():
        counted = _with_column(counted, scale.name, _mean_scores(scale, answers(items, counted)))
    unasked = never_asked(counted, request, is_studied, request.latent)
    if unasked:
        raise DataError(f"A latent variable needs its items. {worded(unasked)}")

    for name in request.latent:
        counted = _with_column(counted, name, np.zeros(len(is_studied)))
    return counted, items_of


def _mean_scores(scale: Scale, scores: Floats) -> Floats:
    """Return each row's mean of the `scores` (items, rows), or NaN if it answered too few."""
    n_answered = np.isfinite(scores).sum(axis=0)
    n_needed = 1 if scale.is_latent else len(scores) / 2
    has_enough = n_answered >= n_needed
    means = divide(np.nansum(scores, axis=0), n_answered * has_enough, np.nan)
    return means.round(_DECIMALS)


def _with_column(counted: Counted, name: Name, values: Floats) -> Counted:
    column = encode(pd.Series(values), name)
    column = replace(column, codes=column.positions(), offset=0)
    return replace(counted, columns={**counted.columns, name: column})


def _score_items(
    scale: Scale, counted: Counted, is_studied: Bools, request: DataRequest
) -> list[Item]:
    """Score a scale's items. A reversed item's score x becomes lowest + highest - x."""
    variables = []
    level_maps = []
    for name in scale.items:
        variable, level_of_value = _rank_item(name, scale, counted, is_studied, request)
        variables.append(variable)
        level_maps.append(level_of_value)

    variables = _with_shared_label_scores(variables)
    require_order(variables, f"The scale {scale.name!r}", may_be_nominal=False)
    warn_of_guesses(variables, may_be_nominal=False)
    ranges = _answer_ranges(scale, variables, counted, request)

    items = []
    for variable, level_of_value, ends in zip(variables, level_maps, ranges, strict=True):
        scores = variable.scores
        if variable.name in scale.reversed:
            scores = ends.sum() - scores
        scores = np.append(scores, np.nan)  # The level -1 picks this NaN.
        items.append(Item(variable.name, scores[level_of_value]))
    return items


def _rank_item(
    name: Name, scale: Scale, counted: Counted, is_studied: Bools, request: DataRequest
) -> tuple[Variable, Ints]:
    """Return an item's levels, and the level of each distinct value of its column, or -1."""
    is_answered = is_studied & ~counted.is_missing(name, request.missing_codes(name))
    if not is_answered.any():
        raise DataError(
            f"Every value of {name!r} is missing. Leave it out of {scale.name!r}, or check "
            f"the data and {option('missing')}."
        )
    variable, level_of_row = rank_levels(name, counted, is_answered, request)
    column = counted.columns[name]
    level_of_value = np.full(len(column.values), -1)
    level_of_value[column.codes[is_answered]] = level_of_row
    return variable, level_of_value


def _with_shared_label_scores(variables: list[Variable]) -> list[Variable]:
    """Give "agree" one score in every item, whichever of the other answers each item got."""
    text_items = [item for item in variables if item.basis in ("labels", "alphabet", "none")]
    all_labels = [label for item in text_items for label in item.levels]
    labels = as_levels(list(dict.fromkeys(all_labels)))
    if len(labels) == 0:
        return variables
    shared, ranks = natural_order(text_items[0].name, labels, None, {})
    if shared.basis != "labels":  # Together, the labels have no order that we know.
        return variables

    score_of_label = pd.Series(shared.scores[ranks], labels)
    rescored = []
    for item in variables:
        if item in text_items:
            scores = score_of_label[item.levels].to_numpy()
            rescored.append(replace(item, scores=scores, basis="labels"))
        else:
            rescored.append(item)
    return rescored


def _answer_ranges(
    scale: Scale, variables: Sequence[Variable], counted: Counted, request: DataRequest
) -> Floats:
    """Return the lowest and highest score on offer for each item, with shape (items, 2).

    The items share one range, since an item may never have got a 5. An item keeps its own range
    if that is under half as wide as the shared one, or if it was declared and differs.
    """
    ranges = np.array([_offered_range(item, counted, request) for item in variables])
    widths = np.ptp(ranges, axis=1)
    shared_range = np.array([ranges.min(), ranges.max()])

    is_narrow = widths < np.ptp(shared_range) / 2
    is_declared = np.array([item.basis in ("given", "declared") for item in variables])
    differs = (ranges != shared_range).any(axis=1)
    keeps_range = is_narrow | (is_declared & differs)

    all_vary = widths.all()  # A constant item is refused later, and needs no warning first.
    if keeps_range.any() and not scale.is_latent and all_vary:
        narrowest = int(widths.argmin())
        low, high = ranges[narrowest].tolist()
        lowest, highest = shared_range.tolist()
        warn(
            note(
                "unlike_ranges",
                name=scale.name,
                item=variables[narrowest].name,
                low=low,
                high=high,
                lowest=lowest,
                highest=highest,
            )
        )
    return np.where(keeps_range[:, None], ranges, shared_range)


def _offered_range(
    variable: Variable, counted: Counted, request: DataRequest
) -> tuple[float, float]:
    """Return an item's lowest and highest score, counting declared answers that nobody chose."""
    offered = _declared_scores(variable, counted, request)
    low = variable.scores.min()
    high = variable.scores.max()
    # The range grows only by adjacent scores, so that a stray code such as 99 stays outside it.
    while low - 1 in offered:
        low -= 1
    while high + 1 in offered:
        high += 1
    return low, high


def _declared_scores(variable: Variable, counted: Counted, request: DataRequest) -> set[float]:
    """Return the scores of the answers that `order=`, an ordered category or the file declares."""
    name = variable.name
    column = counted.columns[name]
    if variable.basis == "given":
        order = request.order_of(name) or request.orders[EVERY_COLUMN]
        labels = {score: levels_of_step(level)[0] for score, level in enumerate(order, start=1)}
    elif variable.basis == "declared" and column.ordered:
        labels = dict(enumerate(column.values[1:], start=1))  # Value 0 stands for a blank.
    else:
        labels = {code: label for label, code in counted.file_codes.get(name, {}).items()}

    missing_codes = request.missing_codes(name)
    return {
        score
        for score, label in labels.items()
        if not (is_non_answer(label) or label in missing_codes or score in missing_codes)
    }
