"""Issue notes as warnings, and keep them for the fit that is being made."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from pathcat.errors import PathcatWarning
from pathcat.notes.records import Note, Notes
from pathcat.notes.wording import worded

_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]
_KEPT: ContextVar[list[Note] | None] = ContextVar("kept", default=None)


@contextmanager
def collecting() -> Iterator[list[Note]]:
    """Gather the warnings of a block, whether or not the user's filters show them."""
    kept: list[Note] = []
    token = _KEPT.set(kept)
    try:
        yield kept
    finally:
        _KEPT.reset(token)


def keep(notes: Notes) -> None:
    """Hand notes to whoever is collecting."""
    if (kept := _KEPT.get()) is not None:
        kept += [one for one in notes if one not in kept]


def warn(notes: Notes, row: str = "") -> None:
    """Warn at the user's own line of code. The note of a table's `row` is kept there already."""
    keep(notes * (not row))
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(f"{row}: " * bool(row) + worded(notes), PathcatWarning, stacklevel=level)
