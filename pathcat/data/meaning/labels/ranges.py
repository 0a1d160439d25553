"""Labels whose order is in their amounts: "18-29", "$30-60k", "under a year", "twice a week".

The single letters stand for kinds of part. `range_parts` has the key to them.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pathcat.data.meaning.labels.range_parts import (
    NO_EFFECT_ON_AMOUNT,
    Part,
    letters_of,
    lexicon_of,
    split_into_parts,
)
from pathcat.data.meaning.labels.spans import BOTTOM, TOP, Bound, Reading, Span
from pathcat.data.meaning.labels.vocabulary import Language, folded

_RATE = re.compile(
    r"(?:p(?:N(?:tN)?)?|(?<=[NMP])r)P$"  # At the end: "per week", "every 2-3 days" or "a week".
    r"|^(?:pN?|r|N)P(?=[bmal]?N)"  # At the start, before the amount: "per week 2 times".
)
_AMOUNTS = re.compile(
    r"(?P<side>[bmal]?)(?P<first>NM?P?)"  # "2 years" or "over 2 years",
    r"(?:(?:t?(?P<second_side>[bm])|t)(?P<second>NM?P?))?"  # and perhaps "to 5" or "to under 5".
)
_NUDGES = {"b": -1, "a": 1}  # "Below" and "above" leave out the number itself.
_ONE = Part("N")


class _Interval(NamedTuple):
    """The days over which a rate counts: 7 and 7 for "a week", or 2 and 3 for "every 2-3 days"."""

    shortest: float
    longest: float


@dataclass
class _Range:
    """One label: its parts, its span, the periods that it names, and its interval if it is a rate.

    A period is a length in days. The span of "1-2 weeks" is in days too.
    """

    parts: list[Part]
    span: Span
    periods: set[float] = field(default_factory=set)
    per: _Interval | None = None

    def has(self, letter: str) -> bool:
        """Whether it has a part of this kind."""
        return any(part.letter == letter for part in self.parts)

    def texts(self, letter: str) -> set[str]:
        """Return the texts of its parts of this kind."""
        return {part.text for part in self.parts if part.letter == letter}

    @property
    def is_amount(self) -> bool:
        """Whether it gives a number, as "never" and "hardly ever" do not."""
        return not (self.has("z") or self.has("h"))


def read_ranges(labels: Sequence[str], language: Language) -> Iterator[Reading]:
    """Read the labels as amounts of one thing, under each meaning that "1.000" can have."""
    for parsed in _parsings(labels, language):
        yield _on_one_scale(parsed)


def read_amounts(labels: Sequence[str], language: Language) -> Iterator[Reading]:
    """Read the labels in their own unit, so that "18-24 years" runs from 18 to 24.

    Rates, and labels in several periods, have no one unit.
    """
    for parsed in _parsings(labels, language):
        periods = _all_periods(parsed)
        if len(periods) > 1 or any(label.per is not None for label in parsed):
            continue
        days = min(periods, default=1)
        yield [_divided(span, days) for span in _on_one_scale(parsed)]


def _divided(span: Span | None, unit: float) -> Span | None:
    if span is None:
        return None
    low, high = (Bound(_rounded(bound.value / unit), bound.nudge) for bound in span)
    return Span(low, high)


def _parsings(labels: Sequence[str], language: Language) -> Iterator[list[_Range]]:
    """Yield the labels, taken apart, under each decimal mark with which all count one thing."""
    lexicon = lexicon_of(language)
    texts = [_normalized(label) for label in labels]
    for decimal_mark in _possible_decimal_marks(texts):
        parsed = []
        for text in texts:
            label = _parse(split_into_parts(text, lexicon, decimal_mark))
            if label is None:
                break
            parsed.append(label)
        if len(parsed) == len(texts) and _count_the_same_thing(parsed):
            yield parsed


def _normalized(label: str) -> str:
    """Fold a label, with one kind of dash. In "1_3_months" the first underscore is a dash too."""
    return re.sub(r"[–—−]|(?<=\d)_(?=\d)", "-", folded(label)).replace("_", " ")


def _possible_decimal_marks(texts: Sequence[str]) -> list[str]:
    """Return the point; and the comma too, if every point could be a thousands separator."""
    with_points = []
    for text in texts:
        with_points += re.findall(r"\d*(?:\.\d+)+", text)
    are_grouped = all(re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", number) for number in with_points)
    if with_points and are_grouped:
        return [".", ","]
    return ["."]


def _parse(parts: list[Part]) -> _Range | None:
    """Read one label from its parts, or return None if they fit no form of a range."""
    core = _core_parts(parts)
    letters = letters_of(core)
    if letters in ("z", "ztz"):
        return _Range(parts, Span(Bound(0), Bound(0)))
    if letters == "h":
        return _Range(parts, Span(Bound(0, 1), Bound(0, 1)))  # Just above "never".

    core, per = _split_off_rate(core)
    core = [_ONE if part.letter == "r" else part for part in core]  # "A year" is "1 year".
    if re.fullmatch("[bmal]P", letters_of(core)):  # Many languages say "under year".
        core.insert(1, _ONE)
    match = _AMOUNTS.fullmatch(letters_of(core))
    if not match or any(math.isnan(part.value) for part in core):
        return None

    side = match["side"] or _side_said_after(parts)
    first = core[match.start("first") : match.end("first")]
    if not match["second"]:
        span = _span_of_one_amount(_product(first), side)
    elif match["side"] in ("b", "m"):
        return None  # "Under 2 to 5" is no range.
    else:
        second = core[match.start("second") : match.end("second")]
        low, high = _ends_of_range(first, second)
        span = Span(
            Bound(low, _NUDGES.get(side, 0)), Bound(high, _NUDGES.get(match["second_side"], 0))
        )
    periods = {part.value for part in core if part.letter == "P"}
    return _Range(parts, span, periods, per)


def _core_parts(parts: Sequence[Part]) -> list[Part]:
    """Keep the parts that the grammar reads: all but units, fillers, "or less" and "or more"."""
    kept = [part for part in parts if part.letter not in NO_EFFECT_ON_AMOUNT]
    index = letters_of(kept).find("GN")
    if index > 0:  # "15 or more, 30 or less" is a range.
        kept[index] = Part("t")
    return [part for part in kept if part.letter not in ("L", "G")]


def _split_off_rate(core: list[Part]) -> tuple[list[Part], _Interval | None]:
    """Take "per week" or the like out of the parts. Return the rest, and the interval if any."""
    match = _RATE.search(letters_of(core))
    if not match:
        return core, None
    *leading, period = core[match.start() : match.end()]
    days = [part.value * period.value for part in leading if part.letter == "N"]
    if not days:
        days = [period.value]
    rest = core[: match.start()] + core[match.end() :]
    if "N" not in letters_of(rest):  # "Every week" is once a week.
        rest.append(_ONE)
    return rest, _Interval(days[0], days[-1])


def _side_said_after(parts: Sequence[Part]) -> str:
    """Turn "or less" into the letter of "at most", and "or more" into that of "at least"."""
    letters = letters_of(parts)
    if "L" in letters:
        return "m"
    if "G" in letters:
        return "l"
    return ""


def _span_of_one_amount(amount: float, side: str) -> Span:
    bound = Bound(amount, _NUDGES.get(side, 0))
    if side in ("b", "m"):
        return Span(BOTTOM, bound)
    if side in ("a", "l"):
        return Span(bound, TOP)
    return Span(bound, bound)


def _product(parts: Sequence[Part]) -> float:
    """Multiply a number by its multiplier and its period, if it has them."""
    return math.prod(part.value for part in parts)


def _ends_of_range(first: Sequence[Part], second: Sequence[Part]) -> tuple[float, float]:
    """Return both ends. In "30-60k" and "1-2 years", the first shares the second's words."""
    low = _product(first)
    high = _product(second)
    for part in reversed(second[1:]):
        if part.letter in letters_of(first):
            continue
        # In "500-2k" the multiplier is the second number's alone.
        if part.letter == "P" or low * part.value <= high:
            low *= part.value
    return low, high


def _count_the_same_thing(labels: Sequence[_Range]) -> bool:
    """Whether the labels surely count the same thing."""
    amounts = [label for label in labels if label.is_amount]
    if not amounts or not _have_the_same_words(labels, amounts):
        return False
    if len(amounts) < len(labels) and any("ago" in amount.texts("f") for amount in amounts):
        return False  # "Never" lies beyond "ten years ago", not before "a week ago".

    # A label with no period or no rate can borrow the others', but only if theirs is plain.
    periods = _all_periods(amounts)
    intervals = {amount.per for amount in amounts}  # With None, if some label is no rate.
    forms = {(bool(amount.periods), amount.per is not None) for amount in amounts}
    if len(forms) > 1 and (len(periods) > 1 or len(intervals) > 2):
        return False

    if any(amount.per is not None for amount in amounts):
        return True
    if any(label.has("h") for label in labels):
        return False  # "Hardly ever" has a place only among rates.
    if any(amount.span.low != amount.span.high for amount in amounts):
        return True
    return len(periods) <= 1 and _are_plain_quantities(amounts)


def _have_the_same_words(labels: Sequence[_Range], amounts: Sequence[_Range]) -> bool:
    """Whether the amounts have at most one unit and one currency, and the same unknown words."""
    for letter in ("U", "C"):
        texts: set[str] = set()
        for amount in amounts:
            texts |= amount.texts(letter)
        if len(texts) > 1:
            return False
    unknown = amounts[0].texts("?")
    if any(amount.texts("?") != unknown for amount in amounts):
        return False
    return all(label.texts("?") <= unknown for label in labels)


def _are_plain_quantities(amounts: Sequence[_Range]) -> bool:
    """Whether single numbers, with no range among them, can be taken at their word.

    "Site 2" may be a name, and "about 4" a slip among numbers.
    """
    if amounts[0].has("?"):
        return False
    for amount in amounts:
        if any(part.letter == "M" and part.value > 1000 for part in amount.parts):
            return False
    has_filler = any(amount.has("f") for amount in amounts)
    n_bare_numbers = sum(len(amount.parts) == 1 for amount in amounts)
    return not (has_filler and n_bare_numbers > 1)


def _all_periods(labels: Sequence[_Range]) -> set[float]:
    return {period for label in labels for period in label.periods}


def _on_one_scale(labels: Sequence[_Range]) -> Reading:
    """Give every label the column's period and rate, and keep "less than" clear of "none"."""
    periods = _all_periods(labels)
    intervals = [label.per for label in labels if label.per is not None]
    default_interval = intervals[0] if intervals else _Interval(1, 1)
    has_zero = any(label.span.low.value == label.span.high.value == 0 for label in labels)
    spans = []
    for label in labels:
        low, high = label.span
        if intervals:  # "More than once a week" stops short of "every day", if both are offered.
            if label.span.low == BOTTOM:
                low = label.span.high
            if label.span.high == TOP:
                high = label.span.low
        elif low == BOTTOM and has_zero and high.value > 0:
            low = Bound(0, 2)  # Above both "never" and "hardly ever".

        unit = min(periods) if periods and not label.periods else 1
        interval = label.per or default_interval
        if interval.shortest == 0:
            return [None]
        lowest = _rounded(low.value * unit / interval.longest)
        highest = _rounded(high.value * unit / interval.shortest)
        spans.append(Span(Bound(lowest, low.nudge), Bound(highest, high.nudge)))
    return spans


def _rounded(value: float) -> float:
    """Round to 12 digits, so that "60 minutes" and "1 hour" are equal to the last bit."""
    return float(f"{value:.12g}")
