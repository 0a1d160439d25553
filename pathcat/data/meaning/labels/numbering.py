"""Labels that spell out their own order: "1. Low", "(0,19]" or "2020-01-05"."""

import re
from collections.abc import Callable, Sequence

from pathcat.data.meaning.labels.spans import Reading, Span

_END = r"\s*([+-]?(?:inf|\d*\.?\d+(?:e[+-]?\d+)?))\s*"
_INTERVAL = re.compile(rf"([\[(]){_END}[,;]{_END}([\])])")
_NUMBERED = re.compile(r"[(\[]?([+-]?\d+)(?:\s*[=)\]]\s*|[.:](?!\d)\s*|\s*(-)\s*(?=[^\W\d]))(\S.*)")
_MONTH = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\b.*")


def _plain(label: str) -> str:
    return " ".join(re.sub("[–—−]", "-", label.casefold()).split())


def notation(labels: Sequence[str]) -> Reading:
    """Read intervals as pandas and R write them, ISO dates, and plain numbers among either."""

    def span(text: str) -> Span | None:
        if found := _INTERVAL.fullmatch(text):
            return (float(found[2]), int(found[1] == "(")), (float(found[3]), -int(found[4] == ")"))
        if re.fullmatch(r"\d{4}-[01]\d-[0-3]\d", text):
            return _exactly(text.replace("-", ""))
        return _exactly(text) if re.fullmatch(r"[+-]?\d*\.?\d+", text) else None

    return [span(_plain(label)) for label in labels]


def numbered(
    labels: Sequence[str], is_answer: Callable[[str], bool], is_unit: Callable[[str], bool]
) -> Reading:
    """Read the number that leads each label."""

    def span(text: str) -> Span | None:
        if found := _NUMBERED.fullmatch(text):
            # "3-month" is a quantity, and "15-jan" a date.
            is_other = found[2] and (is_unit(found[3]) or _MONTH.fullmatch(found[3]))
            return None if is_other else _exactly(found[1])
        if found := re.fullmatch(r"[(\[]([+-]?\d+)[)\]]", text):
            return _exactly(found[1])
        # "1 agree" is a numbered answer, but "1 week" is a quantity.
        found = re.fullmatch(r"([+-]?\d+)(?: (.+))?", text)
        return _exactly(found[1]) if found and (not found[2] or is_answer(found[2])) else None

    return [span(_plain(label)) for label in labels]


def unnumbered(label: str) -> str:
    """A label without the number that leads it, which may leave nothing."""
    found = _NUMBERED.fullmatch(_plain(label))
    return found[3] if found else re.sub(r"^[(\[]?[+-]?\d+[)\]]?$", "", label)


def _exactly(number: str) -> Span:
    return (float(number), 0), (float(number), 0)
