"""Labels that have no place on a scale, such as "Don't know", or none at its end."""

import re
from functools import cache, lru_cache

from pathcat.data.meaning.labels.vocabulary import (
    any_of,
    outside_brackets,
    phrases_in_all_languages,
    plain_words,
)
from pathcat.releases import CURRENT, Methods

_WORDS_FOR_OR = {"or", "o", "ou"}  # They may join two phrases, as in "Refused or not asked".


def is_non_answer(label: object, methods: Methods = CURRENT) -> bool:
    """Whether a label is made only of phrases such as "Refused", in any known language."""
    keys = ["non_answers"]
    if methods.reads_more_labels:
        keys.append("more_non_answers")
    return isinstance(label, str) and _is_non_answer(label, *keys)


def is_misplaced_last(label: object) -> bool:
    """Whether a label, such as "About the same" or a volunteered one, cannot top a scale."""
    words = _core_words(outside_brackets(str(label)))
    for match in _phrases_pattern("misplaced").finditer(words):
        if match.start() == 0 or match.end() == len(words):
            return True
    return bool(_phrases_pattern("asides").search(plain_words(str(label))))


@lru_cache(maxsize=4096)
def _is_non_answer(label: str, *keys: str) -> bool:
    if re.fullmatch(r"\.[a-z]?", label.strip()):  # Stata's and SAS's missing values.
        return True
    for words in {_core_words(label), _core_words(outside_brackets(label))}:
        if not words:
            continue
        other_words = _phrases_pattern(*keys).sub("", words).split()
        has_a_phrase = len(other_words) < len(words.split())
        is_covered = has_a_phrase and set(other_words) <= _WORDS_FOR_OR
        # Some answers, such as "Refused treatment", only begin like a non-answer.
        if is_covered and not _phrases_pattern("answers").match(words):
            return True
    return False


@cache
def _phrases_pattern(*keys: str) -> re.Pattern[str]:
    """Match the phrases under some keys as whole words; one that ends in * takes all after it."""
    listed = []
    for key in keys:
        listed += phrases_in_all_languages(key)
    open_ended = [phrase.removesuffix(" *") for phrase in listed if phrase.endswith("*")]
    return re.compile(rf"(?<!\S)(?:{any_of(open_ended)}(?: .*)?|{any_of(listed)})(?!\S)")


def _core_words(label: str) -> str:
    """Return the words of a label, without its number or what the interviewer is told."""
    words = _phrases_pattern("asides").sub(" ", plain_words(label))
    words = re.sub(r"^[\d\s*+<>]+|[\d\s*+<>]+$", "", words)
    return " ".join(words.split())
