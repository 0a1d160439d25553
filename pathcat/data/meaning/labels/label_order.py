"""The order of text labels, if their words leave no doubt about it.

A grammar is a function that places labels on a scale, and each way in which it can do so is a
reading. Each grammar is tried in each language. Surer grammars come first, and all the readings
of one grammar that succeed must agree: a wrong order is far worse than none.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import TypeAlias

from pathcat.data.meaning.labels.bands import read_bands
from pathcat.data.meaning.labels.degrees import is_low_end, read_any_adjective, read_known_opposites
from pathcat.data.meaning.labels.numbering import (
    read_leading_numbers,
    read_notation,
    read_numbered_steps,
    unlettered,
)
from pathcat.data.meaning.labels.ranges import read_amounts, read_ranges
from pathcat.data.meaning.labels.scales import read_listed_scales, read_schooling
from pathcat.data.meaning.labels.spans import Reading, Span, ranks_of
from pathcat.data.meaning.labels.vocabulary import (
    Language,
    languages,
    outside_brackets,
    phrases,
    phrases_in_all_languages,
    plain_words,
    without,
)

_Grammar: TypeAlias = Callable[[Sequence[str], Language], Iterable[Reading]]

# More labels than this are not tried as a scale in words, which is seldom so long. A judgement.
_MOST_WORDED_LEVELS = 20


def label_ranks(labels: Iterable[str]) -> tuple[int, ...] | None:
    """Return each label's rank from 0, or None if they have no sure order."""
    return _cached_ranks(tuple(labels))


@lru_cache(maxsize=256)
def _cached_ranks(labels: tuple[str, ...]) -> tuple[int, ...] | None:
    if not labels:
        return None
    for readings in _readings_by_grammar(labels):
        rankings = set()
        for reading in readings:
            ranks = ranks_of(reading)
            if ranks:
                rankings.add(ranks)
        if len(rankings) == 1:
            return rankings.pop()
        if len(rankings) > 1:
            return None
    return None


def label_spans(labels: Sequence[str]) -> tuple[Span, ...] | None:
    """Return the amounts that each label stands for, as "25-34" and "4 - Agree" give them.

    Return None if some label gives none, if they overlap, or if they can be read in two ways.
    """
    bare_labels = [unlettered(label) for label in labels]
    steps = in_every_language(read_numbered_steps, bare_labels)
    for readings in itertools.chain(_readings_of_amounts(bare_labels, read_amounts), [steps]):
        understood = {tuple(filter(None, reading)) for reading in readings if ranks_of(reading)}
        if understood:
            return understood.pop() if len(understood) == 1 else None
    return None


def _readings_of_amounts(labels: Sequence[str], ranges: _Grammar) -> Iterator[Iterable[Reading]]:
    """Yield the readings of each grammar that goes by the numbers in the labels."""
    yield [read_notation(labels)]
    yield in_every_language(ranges, labels)
    yield [read_leading_numbers(labels, is_known_answer, _is_unit)]
    yield [read_bands(labels)]


def _readings_by_grammar(labels: Sequence[str]) -> Iterator[Iterable[Reading]]:
    """Yield the readings of one grammar after another, the surest first."""
    words = [plain_words(label) for label in labels]
    yield from _readings_of_words(words)
    yield from _readings_of_amounts(labels, read_ranges)

    bare_labels = [_bare(label) for label in labels]
    bare_words = [plain_words(label) for label in bare_labels]
    if bare_words != words:
        yield from _readings_of_words(bare_words)
        yield in_every_language(read_ranges, bare_labels)

    yield in_every_language(read_numbered_steps, bare_labels)

    shortened = _without_shared_words(bare_words)
    if shortened is not None:
        # Only listed scales and known opposites, since bare degrees could run either way.
        yield from itertools.islice(_readings_of_words(shortened), 2)


def _bare(label: str) -> str:
    """Return "a) Rarely (once a year)" as "rarely"."""
    return unlettered(outside_brackets(label))


def wordings(labels: Sequence[str]) -> list[list[str]]:
    """Return the labels as plain words, and then with less and less that is beside the point."""
    words = [plain_words(label) for label in labels]
    bare_words = [plain_words(_bare(label)) for label in labels]
    ways = [words]
    for shorter in (bare_words, _without_shared_words(bare_words)):
        if shorter is not None and shorter not in ways:
            ways.append(shorter)
    return [way for way in ways if all(way)]


def leading_numbers(labels: Sequence[str]) -> list[float] | None:
    """Return the number that leads each label, as in "4 - Agree", or None if one has none."""
    reading = read_leading_numbers(labels, is_known_answer, _is_unit)
    numbers = [span.low.value for span in reading if span is not None]
    return numbers if len(numbers) == len(labels) else None


def _readings_of_words(labels: Sequence[str]) -> Iterator[Iterable[Reading]]:
    """Yield the readings of each grammar that takes labels as plain words."""
    if len(labels) > _MOST_WORDED_LEVELS or not all(labels):
        return
    yield in_every_language(read_listed_scales, labels)
    yield in_every_language(read_known_opposites, labels)
    yield in_every_language(read_schooling, labels)
    if len(labels) > 2:
        yield in_every_language(read_any_adjective, labels)


def _without_shared_words(labels: Sequence[str]) -> list[str] | None:
    """Drop the words that all labels share. Return None if there are none, or it is unsafe.

    "A great deal of trust" and "No trust" differ as "A great deal" and "No" do.
    """
    word_sets = [set(label.split()) for label in labels]
    shared = set.intersection(*word_sets) - set(phrases_in_all_languages("kept"))
    if not shared or len(labels) <= 2:
        return None
    names_places = set.union(*word_sets) & set(phrases_in_all_languages("places"))
    if names_places or any(is_low_end(word) for word in shared):
        return None
    unwanted = [*shared, *phrases_in_all_languages("links")]
    return [without(label, unwanted) for label in labels]


def in_every_language(grammar: _Grammar, labels: Sequence[str]) -> Iterator[Reading]:
    """Yield a grammar's readings of the labels in one language after another."""
    for language in languages():
        yield from grammar(labels, language)


def is_known_answer(text: str) -> bool:
    """Whether text is a step of a known scale, in any language."""
    words = plain_words(text)
    readings = [
        *in_every_language(read_listed_scales, [words]),
        *in_every_language(read_known_opposites, [words]),
    ]
    return _begins_like_a_middle(words) or any(reading[0] is not None for reading in readings)


def _begins_like_a_middle(words: str) -> bool:
    """Whether words begin as the middle of a scale does, as with "neither"."""
    for language in languages():
        for middle in phrases(language.get("adjectives", {}).get("middle", "")):
            beginning = middle.split(" *")[0] or "*"
            if words.startswith(beginning):
                return True
    return False


def _is_unit(text: str) -> bool:
    """Whether the first word of some text is a period or a unit, in any language."""
    first_word = plain_words(text).partition(" ")[0]
    for language in languages():
        section = language.get("ranges", {})
        entries = [*section.get("periods", {}).values(), *section.get("units", ())]
        if any(first_word in phrases(entry) for entry in entries):
            return True
    return False
