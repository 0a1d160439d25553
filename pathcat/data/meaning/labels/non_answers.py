"""Labels that have no place on a scale, such as "Don't know", or none at its end."""

import re
from functools import cache, lru_cache

from pathcat.data.meaning.labels.vocabulary import any_of, everywhere, outside_brackets, plain_words
from pathcat.releases import CURRENT, Methods


@cache
def _pattern(*keys: str) -> re.Pattern[str]:
    """The phrases under some keys, as whole words; one that ends in * takes all that follows."""
    listed = [phrase for key in keys for phrase in everywhere(key)]
    open_ended = any_of(phrase.removesuffix(" *") for phrase in listed if phrase.endswith("*"))
    return re.compile(rf"(?<!\S)(?:{open_ended}(?: .*)?|{any_of(listed)})(?!\S)")


def _gist(label: str) -> str:
    """The words of a label, without its number or what the interviewer is told."""
    words = _pattern("asides").sub(" ", plain_words(label))
    return " ".join(re.sub(r"^[\d\s*+<>]+|[\d\s*+<>]+$", "", words).split())


@lru_cache(maxsize=4096)
def _is_non_answer(label: str, *keys: str) -> bool:
    if re.fullmatch(r"\.[a-z]?", label.strip()):  # Stata's and SAS's missing values.
        return True
    for words in filter(None, {_gist(label), _gist(outside_brackets(label))}):
        rest = _pattern(*keys).sub("", words).split()
        is_covered = len(rest) < len(words.split()) and set(rest) <= {"or", "o", "ou"}
        if is_covered and not _pattern("answers").match(words):
            return True
    return False


def is_non_answer(label: object, methods: Methods = CURRENT) -> bool:
    """Whether a label is made only of phrases such as "Refused", in any known language."""
    keys = ["non_answers"]
    if methods.reads_more_labels:
        keys.append("more_non_answers")
    return isinstance(label, str) and _is_non_answer(label, *keys)


def is_misplaced_last(label: object) -> bool:
    """Whether a label, such as "About the same" or a volunteered one, cannot top a scale."""
    words = _gist(outside_brackets(str(label)))
    found = _pattern("misplaced").finditer(words)
    is_at_an_end = any(match.start() == 0 or match.end() == len(words) for match in found)
    return is_at_an_end or bool(_pattern("asides").search(plain_words(str(label))))
