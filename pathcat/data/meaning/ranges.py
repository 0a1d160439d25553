"""Text labels whose order is in their numbers: "1. Low", "18-29", "60+", "<12 yrs", "(0,19]"."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import TypeAlias

from pathcat.data.meaning.scales import scale_ranks

# A bound is a number and a nudge, so that "<12" comes before "12" and ">12" after it.
Bound: TypeAlias = tuple[float, int]
Span: TypeAlias = tuple[Bound, Bound]

_BOTTOM: Bound = (-math.inf, 0)
_TOP: Bound = (math.inf, 0)
_NUMBER = r"([+-]?(?:\d{1,3}(?:,\d{3})+|\d*\.?\d+)k?)"
_END = r"\s*([+-]?(?:inf|\d*\.?\d+(?:e[+-]?\d+)?))\s*"
_INTERVAL = re.compile(rf"([\[(]){_END}[,;]{_END}([\])])")
_BETWEEN = re.compile(
    rf"(?:between |from )?{_NUMBER} ?(?:-|to|and) ?(<|under|less than)? ?{_NUMBER}"
)
_OPEN_FORMS = {
    "at most": rf"(?:<=|≤|up to|at most) ?{_NUMBER}"
    rf"|{_NUMBER} (?:or|and) (?:less|fewer|under|below|younger|lower)",
    "below": rf"(?:<|under|below|less than|fewer than|younger than) ?{_NUMBER}",
    "at least": rf"(?:>=|≥|at least) ?{_NUMBER}"
    rf"|{_NUMBER} ?(?:\+|plus|(?:or|and) (?:more|over|above|older|higher|up))",
    "above": rf"(?:>|over|above|more than|greater than|older than) ?{_NUMBER}",
    "exactly": _NUMBER,
}
_UNITS = {
    "year": r"(?:years?|yrs?|y)(?: old)?",
    "month": r"months?|mos?",
    "week": r"weeks?|wks?",
    "day": r"days?",
    "hour": r"hours?|hrs?|h",
    "minute": r"minutes?|mins?",
    "time": r"times?",
    "person": r"persons?|people|child(?:ren)?",
    "dose": r"cigarettes?|drinks?",
    **{unit: unit for unit in ("kg", "g", "lbs?", "km", "cm", "miles?", "st|nd|rd|th")},
}
_UNIT = re.compile(
    r"(?<![a-z])(?:" + "|".join(f"({unit})" for unit in _UNITS.values()) + r")(?![a-z])\.?"
    r"(?: ?(?:/|a |per )(day|week|month|year))?"
)
_NUMBERED = re.compile(r"[(\[]?([+-]?\d+)(?:\s*[=)\]]\s*|[.:](?!\d)\s*|\s*-\s*(?=[^\W\d]))(\S.*)")
_MONTH = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\b.*")


def number_ranks(labels: Sequence[str]) -> list[int] | None:
    """Rank the labels if they are all numbered, or all ranges of one unit that do not overlap."""
    texts = [" ".join(re.sub("[–—−]", "-", label.casefold()).split()) for label in labels]
    spans = _spans(texts) or _numbering(texts)
    if spans is None:
        return None
    ordered = sorted(spans)
    if any(a == b or a[1] > b[0] for a, b in itertools.pairwise(ordered)):
        return None
    places = {span: place for place, span in enumerate(ordered)}
    return [places[span] for span in spans]


def _spans(texts: Sequence[str]) -> list[Span] | None:
    units, currencies, spans = set(), set(), []
    for text in texts:
        units |= {tuple(map(bool, m.groups()[:-1])) + m.groups()[-1:] for m in _UNIT.finditer(text)}
        currencies |= set(re.findall("[$€£¥%]", text))
        span = _span(" ".join(re.sub("[$€£¥%]", "", _UNIT.sub(" ", text)).split()))
        if span is None or span[0] > span[1]:
            return None
        spans.append(span)
    return spans if len(units) <= 1 and len(currencies) <= 1 else None


def _span(text: str) -> Span | None:
    if text in ("none", "never"):
        return (0, 0), (0, 0)
    if re.fullmatch(r"\d{4}-[01]\d-[0-3]\d", text):  # An ISO date.
        text = text.replace("-", "")
    if found := _INTERVAL.fullmatch(text):
        return (float(found[2]), int(found[1] == "(")), (float(found[3]), -int(found[4] == ")"))
    if found := _BETWEEN.fullmatch(text):
        return (_value(found[1]), 0), (_value(found[3]), -1 if found[2] else 0)
    for form, pattern in _OPEN_FORMS.items():
        if found := re.fullmatch(pattern, text):
            value = _value(found[found.lastindex or 0])
            return {
                "at most": (_BOTTOM, (value, 0)),
                "below": (_BOTTOM, (value, -1)),
                "at least": ((value, 0), _TOP),
                "above": ((value, 1), _TOP),
                "exactly": ((value, 0), (value, 0)),
            }[form]
    return None


def _value(text: str) -> float:
    return float(text.replace(",", "").removesuffix("k")) * (1000 if text.endswith("k") else 1)


def _numbering(texts: Sequence[str]) -> list[Span] | None:
    spans: list[Span] = []
    for text in texts:
        found = _NUMBERED.fullmatch(text) or re.fullmatch(r"([+-]?\d+)", text)
        if found and "-" in text and found.lastindex == 2:
            # "3-month" is a quantity, and "15-jan" a date.
            found = None if _UNIT.match(found[2]) or _MONTH.fullmatch(found[2]) else found
        # "1 agree" is a numbered answer, but "1 week" is a quantity.
        spaced = re.fullmatch(r"([+-]?\d+) (.+)", text)
        if not found and spaced and scale_ranks([spaced[2]]):
            found = spaced
        if not found:
            return None
        spans.append(((float(found[1]), 0), (float(found[1]), 0)))
    return spans
