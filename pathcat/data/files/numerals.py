"""Numbers as people type them: decimal commas and thousands separators."""

import re
from collections.abc import Iterable, Sequence

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.meaning.spelling import loose_text
from pathcat.errors import option
from pathcat.notes import note, warn

_COUNT_NAMES = {"count", "counts", "n", "freq", "frequency"}


def _number_pattern(mark: str, separator: str) -> re.Pattern[str]:
    """Match a number with this decimal mark, and this or a space or apostrophe among thousands."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} '’]\d{{3}})+"
    ungrouped = r"\d{1,15}"  # A double would lose digits of anything longer, as of an identifier.
    digits = rf"(?:(?:{grouped}|{ungrouped})(?:[{mark}]\d*)?|[{mark}]\d+)"
    exponent = r"(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+−]?{digits}{exponent}", re.ASCII)


def _translation(mark: str, separator: str) -> dict[int, str | None]:
    """Return the table that rewrites such a number as Python reads it."""
    return str.maketrans({mark: ".", "−": "-", separator: None, " ": None, "'": None, "’": None})


# Both are keyed by the decimal mark.
NUMBER_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TRANSLATIONS = {".": _translation(".", ","), ",": _translation(",", ".")}


def is_number(text: str) -> bool:
    """Whether text is a number under either decimal mark."""
    return bool(NUMBER_PATTERNS["."].fullmatch(text) or NUMBER_PATTERNS[","].fullmatch(text))


def share_a_mark(texts: Sequence[str]) -> bool:
    """Whether one decimal mark fits all these numbers."""
    return any(all(map(pattern.fullmatch, texts)) for pattern in NUMBER_PATTERNS.values())


def parse(text: str, mark: str) -> float:
    """Read a number that has this decimal mark."""
    return float(text.translate(_TRANSLATIONS[mark]))


def marks_shown(texts: Iterable[str]) -> frozenset[str]:
    """Return the decimal marks of the numbers that can be read in only one way."""
    shown = set()
    for text in set(texts):
        if "." in text or "," in text:
            fitting = [
                mark for mark, form in NUMBER_PATTERNS.items() if form.fullmatch(text.strip())
            ]
            if len(fitting) == 1:
                shown.add(fitting[0])
    return frozenset(shown)


def decimal_mark(file: DataFile, name: Name, texts: Sequence[str]) -> str:
    """Return the decimal mark of a column, given its distinct numbers as text."""
    punctuated = [text for text in texts if "." in text or "," in text]
    candidates = [file.decimal] if file.decimal else [".", ","]
    fitting = [mark for mark in candidates if all(map(NUMBER_PATTERNS[mark].fullmatch, punctuated))]
    if not fitting:
        misfits = [_first_misfit(punctuated, mark) for mark in candidates]
        raise file.error(
            f"column {name!r} has {' and '.join(map(repr, misfits))}, but all its numbers must "
            f"have the mark {' or '.join(map(repr, candidates))}. Correct them."
        )
    if len(fitting) > 1 and punctuated:
        return _settle_ambiguous_mark(file, name, texts, punctuated[0])
    return fitting[0]


def _first_misfit(texts: Sequence[str], mark: str) -> str:
    return next(text for text in texts if not NUMBER_PATTERNS[mark].fullmatch(text))


def _settle_ambiguous_mark(file: DataFile, name: Name, texts: Sequence[str], example: str) -> str:
    """Decide whether "1,234" or "1.234" is a little over one, or over a thousand."""
    if file.marks_seen == {","}:
        return ","
    # Semicolons suggest decimal commas, so among them a "1.1" elsewhere proves little.
    if file.marks_seen == {"."} and file.delimiter != ";":
        return "."

    used = "," if "," in example else "."
    other = "." if used == "," else ","
    if used == "," and file.delimiter == ",":
        return "."
    has_unpunctuated = any(used not in text for text in texts)
    is_counts = name == file.counts or loose_text(name) in _COUNT_NAMES
    if is_counts and (has_unpunctuated or used == "," or file.delimiter == ";"):
        reading = {"example": example, "value": parse(example, other), "mark": used}
        warn(note("guessed_thousands", file=file.name, name=name, **reading))
        return other
    if used == "." and not is_counts and (file.delimiter == "," or not has_unpunctuated):
        return "."
    raise file.error(
        f"{example!r} in column {name!r} could be {parse(example, used):g} or "
        f"{parse(example, other):.0f}. Say which with {option('decimal', '.')} or "
        f"{option('decimal', ',')}."
    )
