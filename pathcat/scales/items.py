"""Score the items of each scale, and add the scale to the data as a column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Floats, Ints, Name, divide
from pathcat.data.meaning.guesses import warn_of_guesses
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.levels import merged, natural_order
from pathcat.data.meaning.order_checks import require_order
from pathcat.data.meaning.variable import Variable, as_levels
from pathcat.data.request import EVERY_COLUMN, DataRequest
from pathcat.data.scale import Scale
from pathcat.data.tallying.counting import Counted, encode
from pathcat.data.tallying.domain import inside
from pathcat.data.tallying.tally import rank_levels
from pathcat.data.tallying.unasked import never_asked
from pathcat.errors import DataError, option
from pathcat.notes import note, warn, worded


@dataclass(frozen=True, eq=False)
class Item:
    """The score of each value that a column holds, mirrored if need be. NaN is no answer."""

    name: Name
    scores: Floats


Items: TypeAlias = Mapping[Scale, Sequence[Item]]


def answers(items: Sequence[Item], counted: Counted) -> Floats:
    """A row of scores for each item."""
    return np.array([item.scores[counted.columns[item.name].codes] for item in items])


def with_scales(counted: Counted, request: DataRequest) -> tuple[Counted, Items]:
    """The data with a column for each scale. A latent variable's only holds its place."""
    if not request.scales:
        return counted, {}
    asked = (counted.observed > 0) & (inside(counted, request) if request.where else True)
    items = {scale: _scored(scale, counted, asked, request) for scale in request.scales}
    for scale, own in items.items():
        scores = answers(own, counted)
        given = np.isfinite(scores).sum(axis=0)
        enough = given >= (1 if scale.is_latent else len(own) / 2)
        means = divide(np.nansum(scores, axis=0), given * enough, np.nan)
        counted = _with_column(counted, scale.name, means.round(10))
    if unasked := never_asked(counted, request, asked, request.latent):
        raise DataError(f"A latent variable needs its items. {worded(unasked)}")
    for name in request.latent:
        counted = _with_column(counted, name, np.zeros(len(asked)))
    return counted, items


def _with_column(counted: Counted, name: Name, values: Floats) -> Counted:
    column = encode(pd.Series(values), name)
    columns = {**counted.columns, name: replace(column, codes=column.from_zero(), offset=0)}
    return replace(counted, columns=columns)


def _scored(scale: Scale, counted: Counted, asked: Bools, request: DataRequest) -> list[Item]:
    variables, levels = [], []
    for name in scale.items:
        known = asked & ~counted.absent(name, request.missing_codes(name))
        if not known.any():
            raise DataError(
                f"Every value of {name!r} is missing. Leave it out of {scale.name!r}, or check "
                f"the data and {option('missing')}."
            )
        variable, codes = rank_levels(name, counted, known, request)
        level: Ints = np.full(len(counted.columns[name].values), -1)
        level[counted.columns[name].codes[known]] = codes
        variables.append(variable)
        levels.append(level)
    variables = _on_shared_labels(variables)
    require_order(variables, f"The scale {scale.name!r}", may_be_nominal=False)
    warn_of_guesses(variables, may_be_nominal=False)
    ranges, items = _ranges(scale, variables, counted, request), []
    for variable, level, ends in zip(variables, levels, ranges, strict=True):
        scores = (
            ends.sum() - variable.scores if variable.name in scale.reversed else variable.scores
        )
        items.append(Item(variable.name, np.append(scores, np.nan)[level]))
    return items


def _on_shared_labels(variables: list[Variable]) -> list[Variable]:
    """Give "agree" one score in every item, whichever of the other answers each one got."""
    worded_items = [one for one in variables if one.basis in ("labels", "alphabet", "none")]
    labels = as_levels(list(dict.fromkeys(level for one in worded_items for level in one.levels)))
    if not len(labels):
        return variables
    shared, ranks = natural_order(worded_items[0].name, labels, None, {})
    if shared.basis != "labels":
        return variables
    scores = pd.Series(shared.scores[ranks], labels)
    return [
        replace(one, scores=scores[one.levels].to_numpy(), basis="labels")
        if one in worded_items
        else one
        for one in variables
    ]


def _ranges(
    scale: Scale, variables: Sequence[Variable], counted: Counted, request: DataRequest
) -> Floats:
    """The ends of the answers on offer. Items share theirs, as one may never have got a 5."""
    ends = np.array([_on_offer(one, counted, request) for one in variables])
    shared = np.array([ends.min(), ends.max()])
    is_declared = np.array([one.basis in ("given", "declared") for one in variables])
    is_apart = (np.ptp(ends, axis=1) < np.ptp(shared) / 2) | is_declared & (ends != shared).any(1)
    if is_apart.any() and not scale.is_latent and np.ptp(ends, axis=1).all():
        at = int(np.ptp(ends, axis=1).argmin())
        low, high = ends[at].tolist()
        ranges = {
            "low": low,
            "high": high,
            "lowest": ends.min().item(),
            "highest": ends.max().item(),
        }
        warn(note("unlike_ranges", name=scale.name, item=variables[at].name, **ranges))
    return np.where(is_apart[:, None], ends, shared)


def _on_offer(variable: Variable, counted: Counted, request: DataRequest) -> tuple[float, float]:
    """An item's lowest and highest score, counting declared answers that nobody chose."""
    name, column = variable.name, counted.columns[variable.name]
    if variable.basis == "given":
        order = request.order_of(name) or request.orders[EVERY_COLUMN]
        offered = {at: merged(step)[0] for at, step in enumerate(order, start=1)}
    elif variable.basis == "declared" and column.ordered:
        offered = dict(enumerate(column.values[1:], start=1))
    else:
        offered = {code: label for label, code in counted.file_codes.get(name, {}).items()}
    dropped = request.missing_codes(name)
    scores = {
        score
        for score, label in offered.items()
        if not (is_non_answer(label) or label in dropped or score in dropped)
    }
    low, high = variable.scores.min(), variable.scores.max()
    while low - 1 in scores:
        low -= 1
    while high + 1 in scores:
        high += 1
    return low, high
