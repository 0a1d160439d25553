"""The order of text labels, if their words leave no doubt about it.

Each grammar is tried in each language. Surer kinds of reading come first, and within a kind all
the readings that succeed must agree: a wrong order is far worse than none.
"""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

from pathcat.data.meaning.labels.bands import bands
from pathcat.data.meaning.labels.degrees import any_adjective, is_low_end, known_opposites
from pathcat.data.meaning.labels.numbering import notation, numbered
from pathcat.data.meaning.labels.ranges import ranges
from pathcat.data.meaning.labels.scales import listed_scales, schooling
from pathcat.data.meaning.labels.spans import Reading, ranks_of
from pathcat.data.meaning.labels.vocabulary import (
    Language,
    everywhere,
    languages,
    outside_brackets,
    phrases,
    plain_words,
    without,
)

_MOST_WORDED_LEVELS = 20


def label_ranks(labels: Iterable[str]) -> tuple[int, ...] | None:
    """Each label's rank from 0, or None if they have no sure order."""
    return _ranks(tuple(labels))


@lru_cache(maxsize=256)
def _ranks(labels: tuple[str, ...]) -> tuple[int, ...] | None:
    for readings in _readings(labels) if labels else ():
        if found := set(filter(None, map(ranks_of, filter(None, readings)))):
            return found.pop() if len(found) == 1 else None
    return None


def _readings(labels: Sequence[str]) -> Iterator[Iterable[Reading]]:
    yield from _worded(list(map(plain_words, labels)))
    yield [notation(labels)]
    yield _in_any_language(ranges, labels)
    yield [numbered(labels, _is_answer, _is_unit)]
    yield [bands(labels)]
    # "a) Rarely (once a year)" is "Rarely".
    bare = [re.sub(r"^\s*[a-z][.)]\s+", "", outside_brackets(label)) for label in labels]
    if (words := list(map(plain_words, bare))) != list(map(plain_words, labels)):
        yield from _worded(words)
        yield _in_any_language(ranges, bare)
    # "A great deal of trust" and "No trust" differ as "A great deal" and "No" do.
    shared = set.intersection(*(set(label.split()) for label in words)) - set(everywhere("kept"))
    are_places = set(" ".join(words).split()) & set(everywhere("places"))
    if shared and len(labels) > 2 and not are_places and not any(map(is_low_end, shared)):
        rest = [without(label, [*shared, *everywhere("links")]) for label in words]
        yield from itertools.islice(_worded(rest), 2)  # Bare degrees could run either way.


def _worded(labels: Sequence[str]) -> Iterator[Iterable[Reading]]:
    if len(labels) > _MOST_WORDED_LEVELS or not all(labels):
        return
    yield _in_any_language(listed_scales, labels)
    yield _in_any_language(known_opposites, labels)
    yield _in_any_language(schooling, labels)
    if len(labels) > 2:
        yield _in_any_language(any_adjective, labels)


def _in_any_language(
    grammar: Callable[[Sequence[str], Language], Iterable[Reading]], labels: Sequence[str]
) -> Iterator[Reading]:
    return (reading for language in languages() for reading in grammar(labels, language))


def _is_answer(text: str) -> bool:
    words = [plain_words(text)]
    readings = [*_in_any_language(listed_scales, words), *_in_any_language(known_opposites, words)]
    middles = (
        phrases(language.get("adjectives", {}).get("middle", "")) for language in languages()
    )
    is_middle = any(
        words[0].startswith(m.split(" *")[0] or "*") for found in middles for m in found
    )
    return is_middle or any(reading[0] for reading in readings)


def _is_unit(text: str) -> bool:
    entries = (
        entry
        for words in (language.get("ranges", {}) for language in languages())
        for entry in (*words.get("periods", {}).values(), *words.get("units", ()))
    )
    return any(plain_words(text).partition(" ")[0] in phrases(entry) for entry in entries)
