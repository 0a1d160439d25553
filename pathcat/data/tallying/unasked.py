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

# These are all judgements.
_FEWEST_PEOPLE = 20  # Fewer who all lack an answer are no evidence of a filter.
_MOST_LISTED = 12  # A `where` of more levels is too long to print.
_BY_CHANCE = 1e-6  # So small, because a finding stops an imputation.


def never_asked(
    counted: Counted, request: DataRequest, among: Bools, names: Collection[Name] | None = None
) -> Notes:
    """Return a note on the first variable that everybody lacks over a run of another's levels.

    Only the rows `among` are looked at. If `names` are given, only their gaps are looked into.
    """
    gaps = {name: counted.is_missing(name, request.missing_codes(name)) for name in request.ranked}
    counts = counted.observed * among
    for name, other in itertools.permutations(gaps, 2):
        if names is not None and name not in names:
            continue
        if counts @ gaps[name] < _FEWEST_PEOPLE:
            continue

        # Count, at each level of the other variable, the people and those who lack this one.
        column = counted.columns[other]
        n_values = len(column.values)
        counts_with_other = counts * ~gaps[other]
        n_people = np.bincount(column.codes, counts_with_other, n_values)
        n_lacking = np.bincount(column.codes, counts_with_other * gaps[name], n_values)

        is_number = column.values.dtype.kind in "iuf" and other not in request.nominal
        order = np.argsort(column.values, kind="stable") if is_number else np.arange(n_values)
        order = order[n_people[order] > 0]
        is_ordered = is_number or column.ordered
        for run in _unanswered_runs(n_people[order], n_lacking[order], is_ordered):
            is_in_run = np.isin(column.codes, order[run]) & (counts_with_other > 0)
            is_lacking = counts * gaps[name] > 0
            if not _is_cluster_nonresponse(counted, request, is_in_run, is_lacking):
                levels = column.values[order].tolist()
                return _never_asked_note(name, other, levels, run, is_number)
    return ()


def _unanswered_runs(n_people: Floats, n_lacking: Floats, is_ordered: bool) -> Iterator[slice]:
    """Yield the runs of levels at which nobody answered, where chance cannot explain that.

    Both arrays have the shape (levels,). If people lack the answer at the rate p, then m in a row
    lack it with the chance p^m, and such a run could start at any of the n people. A run is
    yielded if n·p^m is below `_BY_CHANCE`. p is the rate outside the run; or, if the levels are
    ordered, the highest of that and the rates among the m people on either side.
    """
    cumulative_people = np.cumsum([0, *n_people])
    cumulative_lacking = np.cumsum([0, *n_lacking])
    n = cumulative_people[-1]
    runs = _runs_of(n_lacking == n_people, is_ordered)
    run_sizes = cumulative_people[runs[:, 1]] - cumulative_people[runs[:, 0]]
    for start, stop in runs[run_sizes >= _FEWEST_PEOPLE]:
        first, last = cumulative_people[start], cumulative_people[stop]
        run_size = last - first
        rates = [divide(cumulative_lacking[-1] - run_size, n - run_size, otherwise=1.0)]
        if is_ordered:
            # A chance of missing that climbs smoothly toward the run is no sign of a filter.
            for window in ([first - run_size, first], [last, last + run_size]):
                ends = np.clip(window, 0, n)
                lacking_at_ends = np.interp(ends, cumulative_people, cumulative_lacking)
                rates.append(divide(np.ptp(lacking_at_ends), np.ptp(ends)))
        if np.max(rates) ** run_size * n < _BY_CHANCE:
            yield slice(start, stop)


def _runs_of(is_marked: Bools, is_ordered: bool) -> Ints:
    """Return the start and stop of each run of marked levels, in the shape (runs, 2).

    Levels with no order have no neighbours, so each is a run of its own.
    """
    if is_ordered:
        changes = np.flatnonzero(np.diff(is_marked, prepend=False, append=False))
        return changes.reshape(-1, 2)
    starts = np.flatnonzero(is_marked)
    return np.column_stack([starts, starts + 1])


def _is_cluster_nonresponse(
    counted: Counted, request: DataRequest, is_in_run: Bools, is_lacking: Bools
) -> bool:
    """Whether the run holds only clusters in which nobody answered, and chance explains that.

    If a share q of all clusters gave no answer, then k of them all do so with the chance q^k.
    """
    if request.clusters is None:
        return False
    keys = [counted.columns[name].codes for name in request.design_keys]
    clusters = group_by(keys, len(is_in_run))
    gave_no_answer = clusters.sum(counted.observed * ~is_lacking) == 0
    clusters_in_run = np.unique(clusters.index[is_in_run])
    if not gave_no_answer[clusters_in_run].all():
        return False
    return bool(gave_no_answer.mean() ** len(clusters_in_run) > _BY_CHANCE)


def _never_asked_note(
    name: Name, other: Name, levels: list[Any], run: slice, is_number: bool
) -> Notes:
    """Return the note, with a `where` that keeps everyone else if that is short to write."""
    before = levels[: run.start]
    unasked = levels[run]
    after = levels[run.stop :]
    rest: Any
    if is_number and not before:
        rest = (after[0], None)
    elif is_number and not after:
        rest = (None, before[-1])
    elif len(before) + len(after) <= _MOST_LISTED:
        rest = before + after
    else:
        rest = None
    advice = "study_the_rest" if rest else "filter_them"
    stretch = span(unasked[0], unasked[-1])
    return note("never_asked", advice, name=name, other=other, levels=stretch, rest={other: rest})
