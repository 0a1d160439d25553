"""Labels whose order is in their amounts: "18-29", "$30-60k", "under a year", "twice a week"."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pathcat.data.meaning.labels.spans import Reading, Span
from pathcat.data.meaning.labels.vocabulary import CHARACTER, Language, folded, phrases

_DAYS = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1, "week": 7, "month": 30.4375, "year": 365.25}
# A label is spelt out with a letter for each part, so that its grammar is a regular expression.
# N is a number, M a multiplier, P a period, U a unit, C a currency and ? an unknown word.
_LETTERS = {
    **{"to": "t", "below": "b", "at_most": "m", "above": "a", "at_least": "l"},
    **{"or_less": "L", "or_more": "G", "per": "p", "article": "r"},
    **{"zero": "z", "hardly": "h", "fillers": "f", "ago": "f"},
}
_SYMBOLS = {
    **{"-": "t", "~": "t", "<": "b", "<=": "m", "≤": "m", ">": "a", ">=": "l", "≥": "l"},
    **{"+": "G", "/": "p", "&": "t", **dict.fromkeys("$€£¥₹₩%", "C")},
}
_TOKEN = re.compile(
    r"\d{1,3}(?:[,. ]\d{3}(?!\d))+(?:[.,]\d+)?|\d+(?:[.,]\d+)?|(?<![\w.])\.\d+"
    rf"|{CHARACTER}|(?:(?!{CHARACTER})[^\W\d_])+|[<>]=|[^\s.,()]"
)
_RATE = re.compile(r"(?:p(?:N(?:tN)?)?|(?<=[NMP])r)P$|^(?:pN?|r|N)P(?=[bmal]?N)")
_AMOUNTS = re.compile(r"([bmal]?)(NM?P?)(?:(?:t?([bm])|t)(NM?P?))?")
_LONGEST_PHRASE = 5
_BOTTOM, _TOP = (-math.inf, 0), (math.inf, 0)
_NUDGES = {"b": -1, "a": 1}


class _Part(NamedTuple):
    letter: str
    value: float = 1.0
    text: str = ""


@dataclass
class _Range:
    """One label: its bounds, the periods that they are in, and how often it is, if it is a rate."""

    parts: list[_Part]
    span: Span = ((0, 0), (0, 0))
    periods: set[float] = field(default_factory=set)
    per: tuple[float, float] | None = None  # The least and the most days.

    def texts(self, letter: str) -> set[str]:
        return {part.text for part in self.parts if part.letter == letter}

    @property
    def is_amount(self) -> bool:
        return not (self.texts("z") or self.texts("h"))


def ranges(labels: Sequence[str], language: Language) -> Iterator[Reading]:
    """Read the labels as amounts of one thing, under each meaning that "1.000" can have."""
    table = _table(language)
    texts = [
        re.sub(r"[–—−]|(?<=\d)_(?=\d)", "-", folded(label)).replace("_", " ") for label in labels
    ]
    points = [found for text in texts for found in re.findall(r"\d*(?:\.\d+)+", text)]
    may_group = points and all(re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", text) for text in points)
    for mark in ".," if may_group else ".":
        found = []
        for text in texts:
            if (label := _parse(list(_parts(_TOKEN.findall(text), table, mark)))) is None:
                break
            found.append(label)
        if len(found) == len(texts) and _are_alike(found):
            yield _on_one_scale(found)


_tables: dict[int, dict[str, list[_Part]]] = {}


def _table(language: Language) -> dict[str, list[_Part]]:
    """The parts that each phrase can be; or, under "=", the text that it stands for."""
    if id(language) not in _tables:
        words, table = language.get("ranges", {}), {s: [_Part(_SYMBOLS[s], 1, s)] for s in _SYMBOLS}
        entries = [
            *((words.get(key, ""), _Part(letter, 1, key)) for key, letter in _LETTERS.items()),
            *((entry, _Part("U", 1, entry)) for entry in words.get("units", ())),
            *((e, _Part("M", float(size))) for size, e in words.get("multipliers", {}).items()),
            *((entry, _Part("P", _DAYS[key])) for key, entry in words.get("periods", {}).items()),
            *((entry, _Part("=", 1, text)) for text, entry in words.get("same_as", {}).items()),
        ]
        for entry, part in entries:
            for phrase in phrases(entry):
                table.setdefault(phrase, []).append(part)
        _tables[id(language)] = table
    return _tables[id(language)]


def _parts(tokens: list[str], table: dict[str, list[_Part]], mark: str) -> Iterator[_Part]:
    last, sign = "", 1
    while tokens:
        sizes = range(min(_LONGEST_PHRASE, len(tokens)), 0, -1)
        size = next((size for size in sizes if " ".join(tokens[:size]) in table), 1)
        phrase, tokens = " ".join(tokens[:size]), tokens[size:]
        if phrase in "+-" and last not in ("N", "M", "P"):
            sign = -1 if phrase == "-" else 1
            continue
        # Spanish "hasta" is "up to" at the start, and "to" after a number.
        part = table.get(phrase, [_Part("?", 1, phrase[:4])])[0 if last else -1]
        if phrase[-1].isdecimal():
            part, sign = _Part("N", sign * _number(phrase, mark)), 1
        if part.letter == "=":
            tokens = _TOKEN.findall(part.text) + tokens
            continue
        last = last if part.letter in "fUC?" else part.letter
        yield part


def _number(text: str, mark: str) -> float:
    """A comma before three digits groups them, and so does a point if it is not the mark."""
    text = re.sub(rf"[, {'.' * (mark != '.')}](?=\d{{3}}(?!\d))", "", text).replace(",", ".")
    return float(text) if text.count(".") < 2 else math.nan


def _spelt(parts: Sequence[_Part]) -> str:
    return "".join(part.letter for part in parts)


def _parse(parts: list[_Part]) -> _Range | None:
    label = _Range(parts)
    kept = [part for part in parts if part.letter not in "fUC?"]
    if (at := _spelt(kept).find("GN")) > 0:  # "15 or more, 30 or less" is a range.
        kept[at] = _Part("t")
    core = [part for part in kept if part.letter not in "LG"]
    if _spelt(core) in ("z", "h", "ztz"):
        nudge = int(_spelt(core) == "h")
        label.span = ((0, nudge), (0, nudge))
        return label
    if rate := _RATE.search(_spelt(core)):
        *lead, period = core[rate.start() : rate.end()]
        every = [part.value * period.value for part in lead if part.letter == "N"] or [period.value]
        label.per = every[0], every[-1]
        core = core[: rate.start()] + core[rate.end() :]
        core += [_Part("N")] * ("N" not in _spelt(core))
    core = [_Part("N") if part.letter == "r" else part for part in core]
    if re.fullmatch("[bmal]P", _spelt(core)):  # Many languages say "under year".
        core.insert(1, _Part("N"))
    found = _AMOUNTS.fullmatch(_spelt(core))
    if not found or any(math.isnan(part.value) for part in core):
        return None
    label.periods = {part.value for part in core if part.letter == "P"}
    first, second = (core[slice(*found.span(at))] if found[at] else [] for at in (2, 4))
    low, high = _values(first, second or first)
    side = found[1] or ("m" if label.texts("L") else "l" if label.texts("G") else "")
    if second:
        label.span = (low, _NUDGES.get(side, 0)), (high, _NUDGES.get(found[3], 0))
        return label if found[1] in ("", "a", "l") else None
    bound = (low, _NUDGES.get(side, 0))
    label.span = (_BOTTOM if side in ("b", "m") else bound), (_TOP if side in ("a", "l") else bound)
    return label


def _values(first: Sequence[_Part], second: Sequence[_Part]) -> tuple[float, float]:
    """Both ends of a range. In "30-60k" and "1-2 years", the first shares the second's words."""
    low, high = (math.prod(part.value for part in end) for end in (first, second))
    for part in reversed(second[1:]):
        if part.letter not in _spelt(first) and (part.letter == "P" or low * part.value <= high):
            low *= part.value
    return low, high


def _are_alike(labels: Sequence[_Range]) -> bool:
    """Whether the labels surely count the same thing."""
    amounts = [label for label in labels if label.is_amount]
    if not amounts or any(len(set().union(*(a.texts(k) for a in amounts))) > 1 for k in "UC"):
        return False
    if len(amounts) < len(labels) and any("ago" in a.texts("f") for a in amounts):
        return False  # "Never" lies beyond "ten years ago", not before "a week ago".
    unknown = amounts[0].texts("?")
    if any(a.texts("?") != unknown for a in amounts) or any(a.texts("?") - unknown for a in labels):
        return False
    periods, rates = set().union(*(a.periods for a in amounts)), {a.per for a in amounts}
    if (len(periods) > 1 or len(rates) > 2) and len(
        {(bool(a.periods), bool(a.per)) for a in amounts}
    ) > 1:
        return False
    if rates != {None} or any(a.span[0] != a.span[1] for a in amounts):
        return rates != {None} or not any(label.texts("h") for label in labels)
    # With no range among them, "Site 2" may be a name, and "about 4" a slip among numbers.
    is_large = any(part.letter == "M" and part.value > 1000 for a in amounts for part in a.parts)
    is_slip = any(a.texts("f") for a in amounts) and sum(len(a.parts) == 1 for a in amounts) > 1
    return not (
        unknown or is_large or is_slip or len(periods) > 1 or any(a.texts("h") for a in labels)
    )


def _on_one_scale(labels: Sequence[_Range]) -> Reading:
    """Give every label the column's period and rate, and keep "less than" clear of "none"."""
    periods = set().union(*(label.periods for label in labels))
    rates = [label.per for label in labels if label.per]
    has_zero = any(label.span[0][0] == label.span[1][0] == 0 for label in labels)
    spans = []
    for label in labels:
        low, high = label.span
        if rates:  # "More than once a week" stops short of "every day", if both are offered.
            low, high = (high if low == _BOTTOM else low), (low if high == _TOP else high)
        elif low == _BOTTOM and has_zero and high[0] > 0:
            low = (0, 2)
        unit = min(periods) if periods and not label.periods else 1
        least, most = label.per or (rates[0] if rates else (1, 1))
        if not least:
            return [None]
        ends = (low[0] * unit / most, low[1]), (high[0] * unit / least, high[1])
        spans.append(
            ((float(f"{ends[0][0]:.12g}"), low[1]), (float(f"{ends[1][0]:.12g}"), high[1]))
        )
    return spans
