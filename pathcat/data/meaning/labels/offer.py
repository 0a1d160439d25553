"""The score of each text label on the scale that was on offer, though some steps went unchosen.

"Scores" in docs/data.md has the rules. Throughout, `labels` are distinct, and in rising order
unless a function says otherwise.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeAlias

from pathcat.data.meaning.labels.degrees import is_graded, read_any_adjective, read_known_opposites
from pathcat.data.meaning.labels.label_order import (
    in_every_language,
    label_ranks,
    leading_numbers,
    wordings,
)
from pathcat.data.meaning.labels.numbering import day_numbers, unnumbered
from pathcat.data.meaning.labels.scales import places_on, read_listed_scales
from pathcat.data.meaning.labels.spans import Span, ranks_of
from pathcat.data.meaning.labels.vocabulary import languages

# Two labels, such as "never" and "often", do not tell which scale they are from.
_FEWEST_LABELS = 3
# A scale in words has no more steps than one from 0 to 10. A judgement.
_MOST_STEPS = 11
# So many groups of further labels are tried one by one: a long battery's items. A judgement.
_MOST_GROUPS = 100

_DASH_AFTER_NUMBER = re.compile(r"(?<=\d) ?[-–—] ?")

_Places: TypeAlias = tuple[tuple[int, ...], int]  # Each label's place from 0; the number of steps.


@dataclass(frozen=True)
class Offer:
    """Each label's score, and the scores of the lowest and the highest answer on offer.

    Unless it `is_known`, the ends are only those of the labels that were seen. If it `is_numbered`,
    each label spells out its own score.
    """

    scores: Mapping[str, float]
    low: float
    high: float
    is_known: bool = False
    is_numbered: bool = False

    @property
    def has_unchosen_steps(self) -> bool:
        """Whether its words imply answers that have no label here."""
        return self.is_known and len(set(self.scores.values())) < self.high - self.low + 1

    @property
    def skips_a_step(self) -> bool:
        """Whether its words imply an unchosen answer between two that were chosen."""
        scores = set(self.scores.values())
        return self.is_known and len(scores) < max(scores) - min(scores) + 1


def offer_of(labels: Sequence[str], others: Sequence[Sequence[str]] = ()) -> Offer | None:
    """Score labels, which are in any order. Return None if they have no sure order.

    `others` are groups of further labels, from other people or other items. Those groups that lie
    on the same scale count as on offer.
    """
    on_offer = set(labels)
    everything = on_offer.union(*others)
    offer = _offer(tuple(sorted(everything)))
    if offer is not None or everything == on_offer:
        return offer

    offer = _offer(tuple(sorted(on_offer)))
    if offer is None:
        return None
    for group in sorted(map(sorted, others))[:_MOST_GROUPS]:
        wider = _offer(tuple(sorted(on_offer.union(group))))
        if wider is not None:
            on_offer.update(group)
            offer = wider
    return offer


def usual_spellings(labels: Sequence[str]) -> dict[str, str]:
    """Return one spelling for all labels of an answer, such as "4 - agree", "4-agree" and "4"."""
    keys = {label: _DASH_AFTER_NUMBER.sub("-", label) for label in labels}
    numbered: dict[str, set[str]] = {}
    for key in keys.values():
        if unnumbered(key) not in ("", key):
            for number in leading_numbers([key]) or ():
                numbered.setdefault(f"{number:g}", set()).add(key)
    usual = {keys[label]: label for label in sorted(labels)}
    for bare, its_keys in numbered.items():
        if len(its_keys) == 1:
            usual[bare] = usual[its_keys.pop()]
    return {label: usual[key] for label, key in keys.items()}


@lru_cache(maxsize=256)
def _offer(unsorted: tuple[str, ...]) -> Offer | None:
    """Score labels, of which several may spell one answer."""
    usual = usual_spellings(unsorted)
    offer = _offer_of_distinct(sorted(set(usual.values())))
    if offer is None:
        return None
    return replace(offer, scores={label: offer.scores[usual[label]] for label in unsorted})


def _offer_of_distinct(unsorted: Sequence[str]) -> Offer | None:
    """Score labels by their numbers or days, by their places on a known scale, or else by rank."""
    ranks = label_ranks(unsorted)
    if ranks is None:
        return None
    labels = [label for _, label in sorted(zip(ranks, unsorted, strict=True))]
    numbers = leading_numbers(labels)
    if numbers is not None and numbers == sorted(set(numbers)):
        scores = dict(zip(labels, numbers, strict=True))
        return Offer(scores, numbers[0], numbers[-1], is_numbered=True)

    days = day_numbers(labels)
    if days is not None:
        return Offer(dict(zip(labels, days, strict=True)), days[0], days[-1])

    known = _on_known_scale(labels)
    if known is not None:
        return known
    scores = {label: rank + 1.0 for rank, label in enumerate(labels)}
    return Offer(scores, 1, len(labels))


def _on_known_scale(labels: Sequence[str]) -> Offer | None:
    """Place the labels on the one whole scale that they can be from, if there is just one."""
    if not _FEWEST_LABELS <= len(labels) <= _MOST_STEPS:
        return None
    ways = wordings(labels)
    candidates: set[_Places] = set()
    for words in ways:
        if any(_listed_places(words, "short_scales", n_unchosen=0)):
            return None
        for n_unchosen in (0, 1):
            if not candidates:
                candidates.update(_listed_places(words, "whole_scales", n_unchosen))
    for words in ways:
        # "Low, moderate, high" may be degrees of two opposites too, but need not be balanced.
        if any(map(ranks_of, in_every_language(read_listed_scales, words))):
            break
        if not candidates:
            candidates.update(_mirrored_places(words))
    if len(candidates) != 1:
        return None
    places, n_steps = candidates.pop()
    scores = {label: place + 1.0 for label, place in zip(labels, places, strict=True)}
    return Offer(scores, 1, n_steps, is_known=True)


def _listed_places(words: Sequence[str], key: str, n_unchosen: int) -> Iterator[_Places]:
    """Place the labels on each scale under `key` that has them and so many steps more."""
    for language in languages():
        for scale in language.get(key, ()):
            if len(scale) != len(words) + n_unchosen:
                continue
            places = places_on(scale, words)
            if places is not None and list(places) == sorted(set(places)):
                yield places, len(scale)


def _mirrored_places(words: Sequence[str]) -> Iterator[_Places]:
    """Place the labels by each reading of them as degrees on a balanced scale."""
    for grammar in (read_known_opposites, read_any_adjective):
        for reading in in_every_language(grammar, words):
            if ranks_of(reading) == tuple(range(len(words))):
                balanced = _balanced([span for span in reading if span is not None])
                if balanced is not None:
                    yield balanced


def _balanced(spans: Sequence[Span]) -> _Places | None:
    """Give each side of a scale the degrees of its longer side; return the places and the steps.

    Whoever is offered "strongly agree" is offered "strongly disagree". Without a middle, though,
    "unhappy, happy, very happy" may be all there is. Such a scale is completed only if it lacks one
    step, and both its sides are graded alike.
    """
    below = [_mirrored(span) for span in reversed(spans) if span.high.value < 0]
    above = [span for span in spans if span.low.value > 0]
    n_middle = len(spans) - len(below) - len(above)
    shorter, longer = sorted((below, above), key=len)
    n_unchosen = len(longer) - len(shorter)
    if n_middle > 1:
        return None
    if n_middle == 0:
        is_graded_alike = any(map(is_graded, shorter)) and set(shorter) <= set(longer)
        # In a scale of five, "somewhat satisfied" may itself be the middle.
        may_hold_middle = len(shorter) > 1 and longer[0] not in shorter
        if n_unchosen != 1 or not is_graded_alike or may_hold_middle:
            return None

    # For each label of a side, how many steps lie between it and the centre.
    all_depths = list(range(len(longer)))
    some_depths = _depths_among(shorter, longer) if n_unchosen else all_depths
    if some_depths is None:
        return None
    depths_below = some_depths if shorter is below else all_depths
    depths_above = some_depths if shorter is above else all_depths

    n_side = len(longer)
    places = [n_side - 1 - depth for depth in reversed(depths_below)]
    if n_middle:
        places.append(n_side)
    places += [n_side + n_middle + depth for depth in depths_above]
    return tuple(places), 2 * n_side + n_middle


def _mirrored(span: Span) -> Span:
    """Return the span as far above the middle as this one is below it."""
    low = span.high._replace(value=-span.high.value, nudge=-span.high.nudge)
    high = span.low._replace(value=-span.low.value, nudge=-span.low.nudge)
    return Span(low, high)


def _depths_among(shorter: Sequence[Span], longer: Sequence[Span]) -> list[int] | None:
    """Find the one degree of the longer side that each of the shorter side overlaps, or None."""
    depths: list[int] = []
    for span in shorter:
        overlapping = [
            depth
            for depth, other in enumerate(longer)
            if span.low < other.high and other.low < span.high
        ]
        if len(overlapping) != 1 or overlapping[0] in depths:
            return None
        depths += overlapping
    return depths
