"""Whether a column's name or its variable label says that it has no order."""

import re
from functools import lru_cache

from pathcat.data.meaning.labels.vocabulary import (
    Language,
    any_of,
    languages,
    phrases,
    phrases_in_all_languages,
    plain_words,
    without,
)

# What parts the words of a column's name: a capital within it, a code such as "q12", or a number.
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|\b[a-zA-Z]\d+|\d+")
_QUESTION_CODE = re.compile(r"^\W*[A-Za-z]{1,4}_?\d+[a-z]?\b")  # As in "Q12a. Region".
# What follows one of these only adds detail, as in "Region (NUTS 2)". After a colon, a comma or a
# dash may come the item of a battery, so those are not among them.
_DETAIL = re.compile(r"(?<=\w)\s*[(\[?？（]")
_SYNONYM = re.compile(r"(?<=\w\w)\s*/\s*\w+")  # As in "Religion/faith".


def is_nominal_name(name: object) -> bool:
    """Whether a name says that there is no order, as "region" does and "state_anxiety" does not."""
    words = plain_words(_WORD_BREAK.sub(" ", str(name)))
    words = without(words, phrases_in_all_languages("kind_fillers"))
    if not words:
        return False
    other_words = without(words, phrases_in_all_languages("kinds"))
    return not other_words


@lru_cache(maxsize=1024)
def is_nominal_label(label: str) -> bool:
    """Whether a kind is the subject of a label.

    It is in "What is your race?" and "Region of interview", but not in "Attitude to other races",
    "Race relations" or "Religion (importance)".
    """
    if is_nominal_name(label):
        return True
    if speaks_of_degree(label):
        return False
    head = _DETAIL.split(_QUESTION_CODE.sub(" ", label))[0]
    for text in (head, _SYNONYM.sub(" ", head)):
        words = plain_words(_WORD_BREAK.sub(" ", text))
        if _names_a_kind(words) and any(_is_only_a_kind(words, each) for each in languages()):
            return True
    return False


def speaks_of_degree(label: str) -> bool:
    """Whether a label has a word such as "importance" or "how often", in any language."""
    words = plain_words(label)
    return without(words, phrases_in_all_languages("degree_words")) != words


def _is_only_a_kind(words: str, language: Language) -> bool:
    """Whether words name a kind, and otherwise only say whose it is or ask for it."""
    subject = _subject(words, language)
    if not _names_a_kind(subject):
        return False
    fillers = [*phrases(language.get("kind_fillers", "")), *phrases(language.get("asking", ""))]
    return not without(subject, [*phrases_in_all_languages("kinds"), *fillers])


def _subject(words: str, language: Language) -> str:
    """Cut words at the first link that follows a kind, so "region of interview" is "region"."""
    links = any_of(phrases(language.get("kind_links", "")))
    for link in re.finditer(rf"(?<!\S){links}(?!\S)", words):
        before = words[: link.start()].strip()
        if _names_a_kind(without(before, phrases(language.get("loose_kinds", "")))):
            return before
    return words


def _names_a_kind(words: str) -> bool:
    # Languages share such words as "region", and a file may mix in English.
    return without(words, phrases_in_all_languages("kinds")) != words
