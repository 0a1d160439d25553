"""Bands of numbers in a language that is not known: "18-25", "26-45", and "46" with some words."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from pathcat.data.meaning.labels.spans import Reading, Span
from pathcat.data.meaning.labels.vocabulary import everywhere, folded, plain_words

_NUMBER = re.compile(r"\d{1,3}(?:[,. ]\d{3}(?!\d))+|\d+")
_NO_WHOLE_NUMBER = re.compile(r"\d[.,](?!\d{3}(?!\d))\d|(?<![\w\s])-\d|^-\d")
_STEM = 2  # Letters of a unit that survive its endings.


class _Band(NamedTuple):
    low: int
    high: int
    words: tuple[str, ...]
    is_range: bool


def numbers_in(label: str) -> list[int]:
    """The whole numbers that a label holds."""
    return [int(re.sub(r"\D", "", text)) for text in _NUMBER.findall(folded(label))]


def bands(labels: Sequence[str]) -> Reading:
    """Read bands that are worded alike and leave no gap, and an open end that touches them."""
    found = [band for band in map(_band, labels) if band]
    if len(found) < max(len(labels), 3) or {*everywhere("vague")} & {
        *plain_words(" ".join(labels)).split()
    }:
        return [None]
    # Among single numbers, words make names, as in "Zone 1".
    wordings = Counter(band.words for band in found if band.is_range or not band.words)
    inner = sorted(
        band for band in found if wordings and band.words == max(wordings, key=wordings.__getitem__)
    )
    if len(inner) < 2 or any(b.low - a.high not in (0, 1) for a, b in itertools.pairwise(inner)):
        return [None]
    return [_span(band, inner) for band in found]


def _band(label: str) -> _Band | None:
    numbers, text = numbers_in(label), folded(label)
    if not 0 < len(numbers) < 3 or _NO_WHOLE_NUMBER.search(text):
        return None
    words = re.findall(r"[^\W\d_]+|[$€£¥₹₩]", text)
    return _Band(numbers[0], numbers[-1], tuple(word[:_STEM] for word in words), len(numbers) > 1)


def _span(band: _Band, inner: Sequence[_Band]) -> Span | None:
    if band in inner:
        return (band.low, 0), (band.high, 0)
    if band.is_range or (inner[0].words and not {*inner[0].words} & {*band.words}):
        return None  # It may be in another unit.
    gaps = (0, 1) if inner[0].is_range else (1,)  # Beside a 4, other words may say "about 4".
    if inner[0].low - band.low in gaps:
        return (-math.inf, 0), (inner[0].low, -1)
    return ((inner[-1].high, 1), (math.inf, 0)) if band.low - inner[-1].high in gaps else None
