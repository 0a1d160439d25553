"""Labels that spell out their own order: "1. Low", "2nd decile", "(0,19]" or "2020-01-05"."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence

from pathcat.data.meaning.labels.spans import Bound, Reading, Span
from pathcat.data.meaning.labels.vocabulary import (
    Language,
    outside_brackets,
    phrases,
    plain_words,
    without,
)

_END = r"[+-]?(?:inf|\d*\.?\d+(?:e[+-]?\d+)?)"
_INTERVAL = re.compile(
    rf"(?P<opening>[\[(])\s*(?P<low>{_END})\s*[,;]\s*(?P<high>{_END})\s*(?P<closing>[\])])"
)
_ISO_DATE = re.compile(r"\d{4}-[01]\d-[0-3]\d")
_PLAIN_NUMBER = re.compile(r"[+-]?\d*\.?\d+")
_NUMBER_MARK_TEXT = re.compile(
    r"[(\[]?(?P<number>[+-]?\d+)"
    r"(?:\s*[=)\]]\s*"  # "1) low" or "1 = low"
    r"|[.:](?!\d)\s*"  # "1. low", but not "1.5"
    r"|\s*(?P<dash>-)\s*(?=[^\W\d]))"  # "1 - low", but not "1 - 5"
    r"(?P<text>\S.*)"
)
_NUMBER_IN_BRACKETS = re.compile(r"[(\[](?P<number>[+-]?\d+)[)\]]")
_NUMBER_SPACE_TEXT = re.compile(r"(?P<number>[+-]?\d+)(?: (?P<text>.+))?")
_LEADING_LETTER = re.compile(r"^\s*[a-z]\s*(?:[.):=]|\s[-–—])\s+", re.IGNORECASE)
_STEP_NUMBER = re.compile(r"(?P<number>\d+)(?:st|nd|rd|th|er|re|eme|[eoa])?")  # Or "1st", "2e".
_ROMAN_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")
_MONTH = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\b.*")


def read_notation(labels: Sequence[str]) -> Reading:
    """Read intervals as pandas and R write them, ISO dates, and plain numbers among either."""
    return [_span_of_notation(_normalized(label)) for label in labels]


def _span_of_notation(text: str) -> Span | None:
    if interval := _INTERVAL.fullmatch(text):
        # A round bracket leaves its end out.
        low = Bound(float(interval["low"]), 1 if interval["opening"] == "(" else 0)
        high = Bound(float(interval["high"]), -1 if interval["closing"] == ")" else 0)
        return Span(low, high)
    if _ISO_DATE.fullmatch(text):
        return _point(text.replace("-", ""))
    if _PLAIN_NUMBER.fullmatch(text):
        return _point(text)
    return None


def day_numbers(labels: Sequence[str]) -> list[float] | None:
    """Count the days of rising ISO dates, from 1 for the first. Return None for other labels."""
    if not all(map(_ISO_DATE.fullmatch, labels)):
        return None
    try:
        days = [datetime.date.fromisoformat(label).toordinal() for label in labels]
    except ValueError:  # There is no such day.
        return None
    return [day - days[0] + 1.0 for day in days]


def read_leading_numbers(
    labels: Sequence[str], is_answer: Callable[[str], bool], is_unit: Callable[[str], bool]
) -> Reading:
    """Read the number that leads each label, unless the text after it makes it a quantity."""
    return [_span_of_leading_number(_normalized(label), is_answer, is_unit) for label in labels]


def _span_of_leading_number(
    label: str, is_answer: Callable[[str], bool], is_unit: Callable[[str], bool]
) -> Span | None:
    if match := _NUMBER_MARK_TEXT.fullmatch(label):
        # "3-month" is a quantity, and "15-jan" a date.
        if match["dash"] and (is_unit(match["text"]) or _MONTH.fullmatch(match["text"])):
            return None
        return _point(match["number"])
    if match := _NUMBER_IN_BRACKETS.fullmatch(label):
        return _point(match["number"])
    if match := _NUMBER_SPACE_TEXT.fullmatch(label):
        # "1 agree" is a numbered answer, but "1 week" is a quantity.
        if match["text"] and not is_answer(match["text"]):
            return None
        return _point(match["number"])
    return None


def read_numbered_steps(labels: Sequence[str], language: Language) -> Iterator[Reading]:
    """Read labels that count the steps of one thing, as "2nd decile" and "Stage III" do.

    They must differ only in that number, but for a gloss such as "(lowest)".
    """
    steps = phrases(language.get("steps", ""))
    glosses = phrases(language.get("step_glosses", ""))
    numbers = []
    wordings = set()
    for label in labels:
        words = without(plain_words(outside_brackets(label)), glosses).split()
        found = [_step_number(word, language) for word in words]
        rest = " ".join(word for word, number in zip(words, found, strict=True) if number is None)
        own = [number for number in found if number is not None]
        if len(own) != 1 or without(rest, steps) == rest:
            return
        numbers += own
        wordings.add(rest)
    if len(wordings) == 1:
        yield [_point(str(number)) for number in numbers]


def _step_number(word: str, language: Language) -> int | None:
    if match := _STEP_NUMBER.fullmatch(word):
        return int(match["number"])
    if word in _ROMAN_NUMERALS:
        return _ROMAN_NUMERALS.index(word) + 1
    for number, entry in enumerate(language.get("ordinals", ()), start=1):
        if word in phrases(entry):
            return number
    return None


def unlettered(label: str) -> str:
    """Return a label without the letter that leads it, as in "a) Rarely" or "B - Often"."""
    return _LEADING_LETTER.sub("", label)


def unnumbered(label: str) -> str:
    """Return a label without the number that leads it, which may leave nothing."""
    if match := _NUMBER_MARK_TEXT.fullmatch(_normalized(label)):
        return match["text"]
    return re.sub(r"^[(\[]?[+-]?\d+[)\]]?$", "", label)


def _normalized(label: str) -> str:
    """Return a label in lower case, with single spaces and one kind of dash."""
    return " ".join(re.sub("[–—−]", "-", label.casefold()).split())


def _point(number: str) -> Span:
    bound = Bound(float(number))
    return Span(bound, bound)
