"""Numbers as people type them: decimal commas and thousands separators."""

import re
from collections.abc import Iterable, Sequence

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.meaning.spelling import loosely
from pathcat.errors import option
from pathcat.notes import note, warn

_COUNT_NAMES = {"count", "counts", "n", "freq", "frequency"}


def _form(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} '’]\d{{3}})+"
    number = rf"(?:(?:{grouped}|\d{{1,15}})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+−]?{number}", re.ASCII)


FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_CLEAN = {
    mark: str.maketrans({mark: ".", "−": "-", **dict.fromkeys(f"{other} '’")})
    for mark, other in (".,", ",.")
}


def is_number(text: str) -> bool:
    """Whether text is a number under either decimal mark."""
    return bool(FORMS["."].fullmatch(text) or FORMS[","].fullmatch(text))


def parse(text: str, mark: str) -> float:
    """Read a number that has this decimal mark."""
    return float(text.translate(_CLEAN[mark]))


def marks_shown(texts: Iterable[str]) -> frozenset[str]:
    """The decimal marks of the numbers that can be read in only one way."""
    marked = (text.strip() for text in set(texts) if "." in text or "," in text)
    fitting = ([mark for mark in FORMS if FORMS[mark].fullmatch(text)] for text in marked)
    return frozenset(marks[0] for marks in fitting if len(marks) == 1)


def decimal_mark(file: DataFile, name: Name, texts: Sequence[str]) -> str:
    """The decimal mark of a column, given its distinct numbers as text."""
    marked, choices = [text for text in texts if "." in text or "," in text], file.decimal or ".,"
    fits = [mark for mark in choices if all(map(FORMS[mark].fullmatch, marked))]
    if not fits:
        odd = [next(text for text in marked if not FORMS[m].fullmatch(text)) for m in choices]
        raise file.error(
            f"column {name!r} has {' and '.join(map(repr, odd))}, but all its numbers must have "
            f"the mark {' or '.join(map(repr, choices))}. Correct them."
        )
    return _settle(file, name, texts, marked[0]) if len(fits) > 1 and marked else fits[0]


def _settle(file: DataFile, name: Name, texts: Sequence[str], example: str) -> str:
    """Decide whether "1,234" or "1.234" is a little over one, or over a thousand."""
    seen, other = (",", ".") if "," in example else (".", ",")
    # Semicolons suggest decimal commas, so among them a "1.1" elsewhere proves little.
    if file.marks_seen == {","} or (file.marks_seen == {"."} and file.delimiter != ";"):
        return next(iter(file.marks_seen))
    if seen == "," and file.delimiter == ",":
        return "."
    has_plain = any(seen not in text for text in texts)
    is_counts = name == file.counts or loosely(name) in _COUNT_NAMES
    if is_counts and (has_plain or seen == "," or file.delimiter == ";"):
        reading = {"example": example, "value": parse(example, other), "mark": seen}
        warn(note("guessed_thousands", file=file.name, name=name, **reading))
        return other
    if seen == "." and not is_counts and (file.delimiter == "," or not has_plain):
        return "."
    raise file.error(
        f"{example!r} in column {name!r} could be {parse(example, seen):g} or "
        f"{parse(example, other):.0f}. Say which with {option('decimal', '.')} or "
        f"{option('decimal', ',')}."
    )
