"""Bands of numbers in a language that is not known: "18-25", "26-45", and "46" with some words."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from pathcat.data.meaning.labels.spans import BOTTOM, TOP, Bound, Reading, Span
from pathcat.data.meaning.labels.vocabulary import folded, phrases_in_all_languages, plain_words

_WHOLE_NUMBER = re.compile(r"\d{1,3}(?:[,. ]\d{3}(?!\d))+|\d+")
_DECIMAL_OR_NEGATIVE = re.compile(r"\d[.,](?!\d{3}(?!\d))\d|(?<![\w\s])-\d|^-\d")
_WORD_OR_CURRENCY = re.compile(r"[^\W\d_]+|[$€£¥₹₩]")
# Words are compared by so many letters, so that a unit's endings do not matter. A judgement.
_STEM_LETTERS = 2


class _Band(NamedTuple):
    """A label's first and last number, the stems of its words, and whether it has two numbers."""

    low: int
    high: int
    stems: tuple[str, ...]
    is_range: bool


def numbers_in(label: str) -> list[int]:
    """Return the whole numbers that a label holds."""
    return [int(re.sub(r"\D", "", text)) for text in _WHOLE_NUMBER.findall(folded(label))]


def read_bands(labels: Sequence[str]) -> Reading:
    """Read bands that are worded alike and leave no gap, and an open end that touches them."""
    parsed = [_parse_band(label) for label in labels]
    bands = [band for band in parsed if band is not None]
    if len(bands) < len(labels) or len(bands) < 3 or _has_vague_words(labels):
        return [None]
    inner = _inner_bands(bands)
    if len(inner) < 2:
        return [None]
    for lower, upper in itertools.pairwise(inner):
        if upper.low - lower.high not in (0, 1):
            return [None]
    return [_span(band, inner) for band in bands]


def _parse_band(label: str) -> _Band | None:
    """Take apart a label that holds one or two whole numbers."""
    numbers = numbers_in(label)
    text = folded(label)
    if len(numbers) not in (1, 2) or _DECIMAL_OR_NEGATIVE.search(text):
        return None
    stems = tuple(word[:_STEM_LETTERS] for word in _WORD_OR_CURRENCY.findall(text))
    return _Band(numbers[0], numbers[-1], stems, is_range=len(numbers) == 2)


def _has_vague_words(labels: Sequence[str]) -> bool:
    words = set(plain_words(" ".join(labels)).split())
    return not words.isdisjoint(phrases_in_all_languages("vague"))


def _inner_bands(bands: Sequence[_Band]) -> list[_Band]:
    """Return the bands that have the commonest wording, lowest first."""
    # Among single numbers, words make names, as in "Zone 1".
    wordings = Counter(band.stems for band in bands if band.is_range or not band.stems)
    if not wordings:
        return []
    commonest, _ = wordings.most_common(1)[0]
    return sorted(band for band in bands if band.stems == commonest)


def _span(band: _Band, inner: Sequence[_Band]) -> Span | None:
    """Return the span of an inner band, or of an open end that touches the inner bands."""
    if band in inner:
        return Span(Bound(band.low), Bound(band.high))
    lowest, highest = inner[0], inner[-1]
    lacks_the_unit = bool(lowest.stems) and set(lowest.stems).isdisjoint(band.stems)
    if band.is_range or lacks_the_unit:
        return None  # It may be in another unit.
    allowed_gaps = (0, 1) if lowest.is_range else (1,)  # Beside a 4, other words may say "about 4".
    if lowest.low - band.low in allowed_gaps:
        return Span(BOTTOM, Bound(lowest.low, -1))
    if band.low - highest.high in allowed_gaps:
        return Span(Bound(highest.high, 1), TOP)
    return None
