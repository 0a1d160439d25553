"""Score the items of each scale, and add the scale to the data as a column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Floats, Name, divide
from pathcat.data.meaning.guesses import warn_of_guesses
from pathcat.data.meaning.order_checks import require_order
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import DataRequest
from pathcat.data.scale import ItemEnds, Scale, parts_first
from pathcat.data.tallying.counting import Counted, encode
from pathcat.data.tallying.domain import meets_where
from pathcat.data.tallying.ranking import labels_on_offer, rank_levels
from pathcat.data.tallying.unasked import never_asked
from pathcat.errors import DataError, option
from pathcat.notes import collecting, keep, note, of_kind, warn, worded
from pathcat.scales.copies import warn_of_copies
from pathcat.scales.offers import (
    answers_on_offer,
    end_labels,
    settled_ranges,
    with_shared_categories,
)
from pathcat.scales.one_factor import loadings_as_written, scale_fit
from pathcat.scales.ranges import Range

# Means are rounded to this many decimals, so that rounding error cannot split one level into two.
_DECIMALS = 10


@dataclass(frozen=True, eq=False)
class Item:
    """An item's score for each distinct value of its column, after any reversal.

    A value that is no answer has the score NaN. A factor that is an item of another has no column.
    Its score is the mean of its `parts`: its own items, standardised and signed to run with it.
    """

    name: Name
    scores: Floats
    ends: ItemEnds
    parts: tuple["Item", ...] = ()


Items: TypeAlias = Mapping[Scale, Sequence[Item]]


def answers(items: Sequence[Item], counted: Counted) -> Floats:
    """Return the scores of the data's rows, with shape (items, rows) and NaN for no answer."""
    return np.array([_row_scores(item, counted) for item in items])


def _row_scores(item: Item, counted: Counted) -> Floats:
    if not item.parts:
        return item.scores[counted.columns[item.name].codes]
    of_parts = answers(item.parts, counted)
    return divide(np.nansum(of_parts, axis=0), np.isfinite(of_parts).sum(axis=0), np.nan)


def with_scales(
    counted: Counted, request: DataRequest, n_imputations: int = 1
) -> tuple[Counted, Items]:
    """Return the data with a column for each scale, and each scale's scored items.

    A latent variable's column is all zeros. It holds a place for the values that are drawn later.
    A stack holds each person once for each of its `n_imputations`.
    """
    if not request.scales:
        return counted, {}
    is_studied = counted.observed > 0
    if request.where:
        is_studied = is_studied & meets_where(counted, request)
    people = counted.sums["count"] / n_imputations
    if not counted.whole:  # Among proportions, the smallest stands for one person.
        people = people / people[people > 0].min()
    items_of = _items_of_scales(counted, people, is_studied, request)
    columns = {item.name: item for items in items_of.values() for item in items if not item.parts}
    scores = answers(list(columns.values()), counted)[:, is_studied]
    warn_of_copies(list(columns), scores, people[is_studied])

    # For now a latent variable gets its mean too, which shows who answered none of its items.
    for scale, items in items_of.items():
        counted = _with_column(counted, scale.name, _mean_scores(scale, answers(items, counted)))
    unasked = never_asked(counted, request, is_studied, request.latent)
    if unasked:
        raise DataError(f"A latent variable needs its items. {worded(unasked)}")

    for name in request.latent:
        counted = _with_column(counted, name, np.zeros(len(is_studied)))
    return counted, items_of


def _items_of_scales(
    counted: Counted, people: Floats, is_studied: Bools, request: DataRequest
) -> Items:
    """Score the items of every scale, whether they are columns or factors."""
    named = {scale.name: scale for scale in request.scales}
    items_of: dict[Scale, list[Item]] = {}
    for scale in parts_first(request.scales):
        entries = dict(zip(scale.items, scale.entries, strict=True))
        of_columns = tuple(entry for item, entry in entries.items() if item not in named)
        items = []
        if of_columns:
            observed = replace(scale, entries=of_columns)
            items = _score_items(observed, counted, people, is_studied, request)
        for position, name in enumerate(scale.items):
            if name in named:
                part = named[name]
                item = _factor_as_item(part, items_of[part], counted, people * is_studied)
                items.insert(position, _negated(item) if name in scale.reversed else item)
        items_of[scale] = items
    return {scale: items_of[scale] for scale in request.scales}


def _factor_as_item(scale: Scale, items: Sequence[Item], counted: Counted, people: Floats) -> Item:
    """Return a first-order factor as an item of a second-order one."""
    scores = answers(items, counted)[:, people > 0]
    people = people[people > 0]
    loadings = loadings_as_written(scale_fit(scale, scores, people, people), scale)
    parts = []
    for item, its_scores, loading in zip(items, scores, loadings, strict=True):
        part = item
        if not item.parts:
            is_answered = np.isfinite(its_scores)
            mean = np.average(its_scores[is_answered], weights=people[is_answered])
            variance = np.average(
                (its_scores[is_answered] - mean) ** 2, weights=people[is_answered]
            )
            part = replace(item, scores=(item.scores - mean) / np.sqrt(variance))
        parts.append(_negated(part) if loading < 0 else part)
    ends = ItemEnds(0.0, 0.0, "lowest", "highest", is_assumed=False)
    return Item(scale.name, np.zeros(0), ends, tuple(parts))


def _negated(item: Item) -> Item:
    return replace(item, scores=-item.scores, parts=tuple(map(_negated, item.parts)))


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
    scale: Scale, counted: Counted, people: Floats, is_studied: Bools, request: DataRequest
) -> list[Item]:
    """Score a scale's items. A reversed item's score x becomes lowest + highest - x.

    Faults are looked for among the people studied, but the answers on offer are everybody's.
    """
    labels = [labels_on_offer(name, counted, request) for name in scale.items]
    with collecting() as doubts:
        variables = [
            _rank_item(name, scale, counted, is_studied, request, labels) for name in scale.items
        ]
    keep(tuple(doubts))
    require_order(variables, f"The scale {scale.name!r}", may_be_nominal=False)
    warn_of_guesses(variables, may_be_nominal=False)

    offered = [answers_on_offer(variable, counted, request) for variable in variables]
    offered = with_shared_categories(offered)
    ranges = settled_ranges(offered, counted, people)
    warned_of = [doubt.particulars["name"] for doubt in of_kind(tuple(doubts), "stray_codes")]
    items = []
    for variable, its_answers, ends in zip(variables, offered, ranges, strict=True):
        name = variable.name
        scores = its_answers.scores
        if name not in warned_of and not scale.is_latent:
            _warn_of_outliers(name, scores, ends, counted, is_studied)
        if name in scale.reversed:
            scores = ends.low + ends.high - scores
        is_assumed = its_answers.range is None or its_answers.is_assumed
        low_label, high_label = end_labels(its_answers, ends, offered)
        items.append(Item(name, scores, ItemEnds(*ends, low_label, high_label, is_assumed)))
    if not scale.is_latent:
        _warn_of_unlike_ranges(scale, ranges)
    return items


def _rank_item(
    name: Name,
    scale: Scale,
    counted: Counted,
    is_studied: Bools,
    request: DataRequest,
    labels: Sequence[Sequence[str]],
) -> Variable:
    """Return an item's levels among the people studied. All the items' `labels` help to score."""
    is_answered = is_studied & ~counted.is_missing(name, request.missing_codes(name))
    if not is_answered.any():
        raise DataError(
            f"Every value of {name!r} is missing. Leave it out of {scale.name!r}, or check "
            f"the data and {option('missing')}."
        )
    variable, _ = rank_levels(name, counted, is_answered, request, labels)
    return variable


def _warn_of_outliers(
    name: Name, scores: Floats, ends: Range, counted: Counted, is_studied: Bools
) -> None:
    """Warn of values that the people studied gave, though they were not on offer."""
    column = counted.columns[name]
    is_outside = np.isfinite(scores) & ~ends.holds(scores)
    is_given = np.bincount(column.codes[is_studied], minlength=len(scores)) > 0
    values = column.values[is_outside & is_given].tolist()
    stray = [
        int(value) if isinstance(value, float) and value % 1 == 0 else value for value in values
    ]
    if stray:
        missing = {name: stray}
        warn(note("outside_range", name=name, stray=stray, missing=missing, **ends._asdict()))


def _warn_of_unlike_ranges(scale: Scale, ranges: Sequence[Range]) -> None:
    """Warn if the items of a mean do not all have one range."""
    widths = [ends.width for ends in ranges]
    # A constant item is refused later, and needs no warning first.
    if len(set(ranges)) == 1 or not all(widths):
        return
    narrowest = int(np.argmin(widths))
    warn(
        note(
            "unlike_ranges",
            name=scale.name,
            item=scale.items[narrowest],
            low=ranges[narrowest].low,
            high=ranges[narrowest].high,
            lowest=min(ends.low for ends in ranges),
            highest=max(ends.high for ends in ranges),
        )
    )
