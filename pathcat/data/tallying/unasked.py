"""Find a question that was not put to some people, such as schooling to infants."""

import itertools
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints, Name, divide, group_by
from pathcat.basics.formatting import span
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.notes import Notes, note

_FEWEST = 20
_MOST_LISTED = 12
_BY_CHANCE = 1e-6


def never_asked(
    counted: Counted, request: DataRequest, among: Bools, names: Collection[Name] | None = None
) -> Notes:
    """A note on the first variable that everybody lacks over a stretch of another, if any."""
    gaps = {v: counted.absent(v, request.missing_codes(v)) for v in request.ranked}
    sizes = counted.observed * among
    for name, other in itertools.permutations(gaps, 2):
        if (names is not None and name not in names) or sizes @ gaps[name] < _FEWEST:
            continue
        column, known = counted.columns[other], sizes * ~gaps[other]
        is_number = column.values.dtype.kind in "iuf" and other not in request.nominal
        order = (
            np.argsort(column.values, kind="stable") if is_number else np.arange(len(column.values))
        )
        everyone, lacking = (
            np.bincount(column.codes, w, len(order)) for w in (known, known * gaps[name])
        )
        order = order[everyone[order] > 0]
        is_ordered = is_number or column.ordered
        for run in _runs(everyone[order], lacking[order], is_ordered):
            rows = np.isin(column.codes, order[run]) & (known > 0)
            if not _is_few_clusters(counted, request, rows, sizes * gaps[name] > 0):
                return _noted(name, other, column.values[order].tolist(), run, is_number)
    return ()


def _runs(everyone: Floats, lacking: Floats, is_ordered: bool) -> Iterator[slice]:
    """Stretches of levels at which nobody answered, though their neighbours mostly did."""
    is_blank, people, gaps = (
        lacking == everyone,
        np.cumsum([0, *everyone]),
        np.cumsum([0, *lacking]),
    )
    edges = np.flatnonzero(np.diff(is_blank, prepend=False, append=False)).reshape(-1, 2)
    stretches: Ints = edges if is_ordered else np.flatnonzero(is_blank)[:, None] + [0, 1]
    for start, stop in stretches[np.diff(people[stretches])[:, 0] >= _FEWEST]:
        size = people[stop] - people[start]
        rates = [divide(gaps[-1] - size, people[-1] - size, 1.0)]
        # A chance of missing that climbs smoothly toward the stretch is no sign of a filter.
        for a, b in ((people[start] - size, people[start]), (people[stop], people[stop] + size)):
            ends = np.clip([a, b], 0, people[-1])
            rates += [divide(np.ptp(np.interp(ends, people, gaps)), np.ptp(ends))] * is_ordered
        if np.max(rates) ** size * people[-1] < _BY_CHANCE:
            yield slice(start, stop)


def _is_few_clusters(counted: Counted, request: DataRequest, rows: Bools, lacking: Bools) -> bool:
    """Whether it is just some of the clusters that did not answer as a whole."""
    if request.clusters is None:
        return False
    clusters = group_by([counted.columns[key].codes for key in request.design_keys], len(rows))
    is_blank = clusters.sum(counted.observed * ~lacking) == 0
    inside = np.unique(clusters.index[rows])
    return bool(is_blank[inside].all() and is_blank.mean() ** len(inside) > _BY_CHANCE)


def _noted(name: Name, other: Name, levels: list[Any], run: slice, is_number: bool) -> Notes:
    before, after, blank = levels[: run.start], levels[run.stop :], levels[run]
    rest: Any = before + after if len(before + after) <= _MOST_LISTED else None
    if is_number and not (before and after):
        rest = (after[0], None) if after else (None, before[-1])
    advice = "study_the_rest" if rest else "filter_them"
    stretch = span(blank[0], blank[-1])
    return note("never_asked", advice, name=name, other=other, levels=stretch, rest={other: rest})
