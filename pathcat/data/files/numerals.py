"""Numbers as people type them: decimal commas and thousands separators."""

import re
from collections.abc import Mapping, Sequence

from pathcat.arrays import Name
from pathcat.data.files.source import DataFile
from pathcat.data.request import loosely
from pathcat.errors import option, warn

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


def decimal_marks(
    file: DataFile, columns: Mapping[int, tuple[Name, Sequence[str]]]
) -> dict[int, str]:
    """The decimal mark of each column, given its name and its distinct numbers as text."""
    possible = {}
    for key, (name, texts) in columns.items():
        marked = [text for text in texts if "." in text or "," in text]
        fits = [mark for mark in file.decimal or ".," if all(map(FORMS[mark].fullmatch, marked))]
        if not fits:
            odd = [
                next(t for t in marked if not FORMS[m].fullmatch(t)) for m in file.decimal or ".,"
            ]
            raise file.error(
                f"column {name!r} has {' and '.join(map(repr, odd))}, but all its numbers must "
                f"have the mark {' or '.join(map(repr, file.decimal or '.,'))}. Correct them."
            )
        possible[key] = fits, marked
    evident = {fits[0] for fits, marked in possible.values() if len(fits) == 1 and marked}
    return {
        key: _settle(file, *columns[key], marked[0], evident)
        if len(fits) > 1 and marked
        else fits[0]
        for key, (fits, marked) in possible.items()
    }


def _settle(
    file: DataFile, name: Name, texts: Sequence[str], example: str, evident: set[str]
) -> str:
    """Decide whether "1,234" or "1.234" is a little over one, or over a thousand."""
    seen = "," if "," in example else "."
    other = "." if seen == "," else ","
    if len(evident) == 1:
        return next(iter(evident))
    if seen == "," and file.delimiter == ",":
        return "."
    has_plain = any(seen not in text for text in texts)
    is_counts = name == file.counts or loosely(name) in _COUNT_NAMES
    if is_counts and (has_plain or seen == "," or file.delimiter == ";"):
        warn(
            f"In {file.name!r}, the count {example!r} in {name!r} was read as "
            f"{parse(example, other):.0f}. If it is a fraction, read the file with "
            f"{option('decimal', seen)}."
        )
        return other
    if seen == "." and not is_counts and not (has_plain and file.delimiter == ";"):
        return "."
    raise file.error(
        f"{example!r} in column {name!r} could be {parse(example, seen):g} or "
        f"{parse(example, other):.0f}. Say which with {option('decimal', '.')} or "
        f"{option('decimal', ',')}."
    )
