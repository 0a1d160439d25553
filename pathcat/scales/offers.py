"""The answers that each item offered, settled from every row before any is filtered or dropped.

"The answers on offer" in docs/scales.md has the rules.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Floats, Name
from pathcat.basics.formatting import level
from pathcat.data.meaning.labels.label_order import label_ranks, leading_numbers
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.labels.numbering import unnumbered
from pathcat.data.meaning.labels.offer import offer_of
from pathcat.data.meaning.labels.vocabulary import has_letters
from pathcat.data.meaning.levels import levels_of_step, natural_order, steps_in_order
from pathcat.data.meaning.missing import is_missing
from pathcat.data.meaning.spelling import loose_text, match_key
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Variable, as_levels
from pathcat.data.request import EVERY_COLUMN, DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.scales.ranges import Range, has_wider_range, likely_range, tallied_answers

# Files keep their codes for what is no answer from here upward, or below zero.
_LOWEST_CODE = 7
# Numbered answers that start this low have lost their first steps. A judgement.
_LATEST_START = 3


@dataclass(frozen=True, eq=False)
class Answers:
    """What one item offered.

    `scores` has a score for each distinct value of its column, or NaN for no answer. `labels` has
    the words for some scores. The `range` is None while bare numbers leave it open. If it
    `is_assumed`, it rests only on the answers that were seen. The categories of an ordered column
    have no numbers of their own, so it `is_scored_by_place`.
    """

    name: Name
    scores: Floats
    labels: Mapping[float, str]
    range: Range | None = None
    is_assumed: bool = False
    is_scored_by_place: bool = False


def answers_on_offer(variable: Variable, counted: Counted, request: DataRequest) -> Answers:
    """Return an item's answers. `variable` has those of the people studied, and their `basis`."""
    name = variable.name
    column = counted.columns[name]
    file_codes = counted.file_codes.get(name, {})
    is_answer = ~is_missing(column.values, request.missing_codes(name), file_codes)
    is_answer[0] = False  # The placeholder for a blank.
    if variable.basis == "given":
        answers = _of_given_order(name, counted, is_answer, request)
    elif column.ordered:
        answers = _of_categories(name, counted, is_answer)
    elif variable.basis == "numbers" or (variable.offer and variable.offer.is_numbered):
        answers = _of_numbers(name, column.values, is_answer)
    else:
        answers = _of_levels(variable, column.values)
    return replace(answers, scores=np.where(is_answer, answers.scores, np.nan))


def _of_given_order(
    name: Name, counted: Counted, is_answer: Bools, request: DataRequest
) -> Answers:
    """Score the steps of `order=` by place, unless they are a run of numbers such as 0 to 10."""
    column = counted.columns[name]
    file_codes = counted.file_codes.get(name, {})
    order = request.order_of(name) or request.orders[EVERY_COLUMN]
    firsts = [levels_of_step(step)[0] for step in order]
    step_scores = _scores_of_steps(order)
    steps = steps_in_order(column.values, order, file_codes)

    chosen = set(steps[column.codes[column.codes > 0]].tolist())
    # A file's label names the step that the user has listed by its code.
    file_labels = dict(zip(steps[1:], column.values[1:], strict=True)) if file_codes else {}
    names = [file_labels.get(step, first) for step, first in enumerate(firsts)]
    is_offered = ~is_missing(as_levels(names), request.missing_codes(name), file_codes)
    for step in steps[is_answer & (steps >= 0)]:  # It may merge an answer with a missing code.
        is_offered[step] = True
    labels = {}
    for step, label in enumerate(names):
        if is_offered[step] and (step in chosen or not is_non_answer(label)):
            labels[float(step_scores[step])] = level(label)
    scores = np.append(step_scores, np.nan)[steps]  # The step -1 picks the NaN.
    return Answers(name, scores, labels, Range(min(labels), max(labels)))


def _scores_of_steps(order: Sequence[Any]) -> Floats:
    """Return 1, 2, ..., or the run of numbers that the steps hold. Its ends may be words."""
    places = np.arange(1.0, len(order) + 1)
    numbers = np.array([_number_of_step(step) for step in order])
    offsets = (numbers - places)[np.isfinite(numbers)]
    if 2 * len(offsets) > len(order) and (offsets == offsets[0]).all():
        return places + float(offsets[0])
    return places


def _number_of_step(step: Any) -> float:
    """Return the number of a step such as 4 or "4 - Agree", or else NaN."""
    key = match_key(step)
    if isinstance(key, str):
        (number,) = leading_numbers([key]) or [np.nan]
        return number
    if isinstance(key, int | float | np.number) and not isinstance(key, bool):
        return float(key)
    return np.nan


def _of_categories(name: Name, counted: Counted, is_answer: Bools) -> Answers:
    """Score all the categories of an ordered column, or of a file's labels, chosen or not."""
    values = counted.columns[name].values
    is_offered = is_answer & ~np.array([is_non_answer(value) for value in values])
    (offered,) = is_offered.nonzero()
    file_codes = counted.file_codes.get(name, {})
    whole, _ = natural_order(name, values[offered], offered - 1, file_codes)
    scores = np.full(len(values), np.nan)
    scores[offered] = whole.scores
    labels = dict(zip(whole.scores.tolist(), map(level, whole.levels), strict=True))
    if whole.basis == "declared":
        return _of_places(name, scores, labels)
    return Answers(name, scores, labels, _labelled_range(labels))


def _of_places(name: Name, scores: Floats, labels: Mapping[float, str]) -> Answers:
    """Take categories as all that was on offer, with a doubt if their words imply more."""
    offer = offer_of([loose_text(unnumbered(label)) for label in labels.values()])
    is_assumed = offer is not None and offer.has_unchosen_steps
    ends = Range(min(labels), max(labels))
    return Answers(name, scores, labels, ends, is_assumed, is_scored_by_place=True)


def with_shared_categories(items: Sequence[Answers]) -> list[Answers]:
    """Give a category one score in every item, though some of the items lack another.

    Readers such as `pandas.read_stata` make a category only of an answer that somebody gave.
    """
    by_place = [item for item in items if item.is_scored_by_place]
    if all(item.labels == by_place[0].labels for item in by_place):
        return list(items)
    whole = _merged_order([list(item.labels.values()) for item in by_place])
    if whole is None:
        return list(items)

    labels = {float(place): label for place, label in enumerate(whole, start=1)}
    rescored = {}
    for item in by_place:
        scores = np.full(len(item.scores), np.nan)
        for score, label in item.labels.items():
            scores[item.scores == score] = whole.index(label) + 1
        rescored[item.name] = _of_places(item.name, scores, labels)
    return [rescored.get(item.name, item) for item in items]


def _merged_order(orders: Sequence[Sequence[str]]) -> list[str] | None:
    """Return the one order of words that agrees with all these, if each holds most of it."""
    graph: nx.DiGraph[str] = nx.DiGraph()
    for order in orders:
        nx.add_path(graph, order)
    if not nx.is_directed_acyclic_graph(graph) or not any(map(has_letters, graph)):
        return None
    longest = nx.dag_longest_path(graph)
    if len(longest) < len(graph) or 2 * min(map(len, orders)) <= len(longest):
        return None
    return list(longest)


def labelled_answers(file_codes: Mapping[Any, Any]) -> list[Any]:
    """Return a file's levels that were on offer, by their codes, or none if that is open."""
    labels = {}
    for label, code in file_codes.items():
        if isinstance(code, int | float) and not is_non_answer(label):
            labels[float(code)] = level(label)
    ends = _labelled_range(labels)
    if ends is None:
        return []
    return [labels[code] for code in sorted(labels) if ends.low <= code <= ends.high]


def _labelled_range(labels: Mapping[float, str]) -> Range | None:
    """Return the range between a file's labelled codes, or None if its answers go on beyond it."""
    worded = {code: label for code, label in labels.items() if label != level(code)}
    bare = labels.keys() - worded.keys()
    codes = sorted(worded)
    if label_ranks(worded.values()) is None:
        codes = _without_set_apart(codes, bare)
    if len(codes) < 2:
        return None
    known = _range_of_known_scale({code: worded[code] for code in codes})
    low, high = known or Range(codes[0], codes[-1])
    if {high + 1, high + 2} <= bare or {low - 1, low - 2} <= bare:
        return None
    return Range(low, high)


def _without_set_apart(codes: Sequence[float], bare: set[float]) -> list[float]:
    """Drop labelled codes such as 9 or -8, which an empty gap parts from two or more others."""
    kept = list(codes)
    for lower, upper in itertools.pairwise(codes):
        if upper - lower <= 1 or any(lower < code < upper for code in bare):
            continue
        below = [code for code in kept if code <= lower]
        above = [code for code in kept if code >= upper]
        if upper >= _LOWEST_CODE and len(below) > 1:
            return below
        if lower < 0 <= upper and len(above) > 1 and -codes[0] != codes[-1]:
            kept = above
    return kept


def _range_of_known_scale(labels: Mapping[float, str]) -> Range | None:
    """Return the numbers of the two ends, if numbered words are steps of a known scale.

    The numbers may run up the scale or down it, but must do so one step at a time.
    """
    words = {number: loose_text(unnumbered(label)) for number, label in labels.items()}
    offer = offer_of(list(words.values()))
    if offer is None or not offer.is_known:
        return None
    for direction in (1, -1):
        origins = {number - direction * offer.scores[text] for number, text in words.items()}
        if len(origins) == 1:
            origin = origins.pop()
            low, high = sorted(origin + direction * end for end in (offer.low, offer.high))
            # If "2 - Disagree" is the lowest, then "4 - Agree" is not the highest.
            n_lost = low - 1 if 1 < low <= _LATEST_START else 0
            return Range(low - n_lost, high + n_lost)
    return None


def _of_numbers(name: Name, values: pd.Index, is_answer: Bools) -> Answers:
    """Score numbers as themselves, and text such as "4 - Agree" by its number."""
    if values.dtype.kind in "iuf":
        return Answers(name, values.to_numpy(dtype=float, na_value=np.nan), {})
    scores = np.full(len(values), np.nan)
    labels = {}
    for place in np.flatnonzero(is_answer):
        value = values[place]
        key = match_key(value)
        if not isinstance(key, str):
            scores[place] = pd.to_numeric(key, "coerce")
            if isinstance(key, bool | np.bool_):
                labels[float(key)] = str(key)
        elif place <= MOST_TEXT_LEVELS and not is_non_answer(key):
            (scores[place],) = leading_numbers([key]) or [np.nan]
            if np.isfinite(scores[place]) and has_letters(key):
                labels[float(scores[place])] = " ".join(str(value).split())
    return Answers(name, scores, labels, _range_of_known_scale(labels))


def _of_levels(variable: Variable, values: pd.Index) -> Answers:
    """Score text by its known scale or its rank, and anything else as the variable does."""
    offer = variable.offer
    if offer is None:
        places = variable.levels.astype(str).get_indexer(values.astype(str))
        scores = np.append(variable.scores, np.nan)[places]  # The place -1 picks the NaN.
        ends = Range(*variable.scores[[0, -1]].tolist())
    else:
        scores = np.array([offer.scores.get(loose_text(value), np.nan) for value in values])
        ends = Range(float(offer.low), float(offer.high))
    labels = {}
    for score, value in zip(scores.tolist(), values, strict=True):
        if np.isfinite(score):
            labels[score] = " ".join(level(value).split())
    labels |= dict(zip(variable.scores.tolist(), map(level, variable.levels), strict=True))
    # Two answers, such as "no" and "yes", are seldom part of a longer scale.
    is_known = len(labels) == 2 if offer is None else offer.is_known or len(offer.scores) == 2
    return Answers(variable.name, scores, labels, ends, is_assumed=not is_known)


def settled_ranges(items: Sequence[Answers], counted: Counted, people: Floats) -> list[Range]:
    """Return each item's range. Those that leave it open share one, as one may never get a 5.

    Such an item keeps a range of its own if that is under half as wide, or is plainly wider.
    """
    stated = {item.name: item.range for item in items if item.range is not None}
    open_items = [item for item in items if item.range is None]
    if not open_items:
        return list(stated.values())

    scores = np.array([item.scores[counted.columns[item.name].codes] for item in open_items])
    tallied = tallied_answers(scores, people)
    ends = np.array([likely_range(tallied), *stated.values()])
    shared = Range(float(ends.min()), float(ends.max()))
    ranges = dict(stated)
    for index, item in enumerate(open_items):
        alone = tallied.of_item(index)
        own = likely_range(alone)
        keeps_own = own.width < shared.width / 2 or has_wider_range(alone, shared)
        ranges[item.name] = own if keeps_own else shared
    return [ranges[item.name] for item in items]


def end_labels(item: Answers, ends: Range, items: Sequence[Answers]) -> tuple[str, str]:
    """Name the two ends of an item's range: by a label, by the nearest label, or by a number.

    An answer that nobody gave to this item takes its label from one that has the same others.
    """
    labels = dict(item.labels)
    own = {(score, loose_text(label)) for score, label in item.labels.items()}
    for other in items:
        if own & {(score, loose_text(label)) for score, label in other.labels.items()}:
            labels = dict(other.labels) | labels
    worded = sorted(score for score, label in labels.items() if has_letters(label))

    low = labels.get(ends.low, level(ends.low))
    high = labels.get(ends.high, level(ends.high))
    if len(worded) > 1 and ends.low < worded[0] and not has_letters(low):
        low = f"below {labels[worded[0]]}"
    if len(worded) > 1 and ends.high > worded[-1] and not has_letters(high):
        high = f"above {labels[worded[-1]]}"
    return low, high
