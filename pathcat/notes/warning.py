"""Issue notes as warnings, and keep them for the fit that is being made."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from pathcat.errors import PathcatWarning
from pathcat.notes.records import Note, Notes
from pathcat.notes.wording import worded

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"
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
    kept = _KEPT.get()
    if kept is not None:
        kept += [note for note in notes if note not in kept]


def warn(notes: Notes, row: str = "") -> None:
    """Warn at the user's own line of code. The note of a table's `row` is kept there already."""
    if row:
        text = f"{row}: {worded(notes)}"
    else:
        text = worded(notes)
        keep(notes)
    warnings.warn(text, PathcatWarning, stacklevel=_depth_of_users_code())


def _depth_of_users_code() -> int:
    """Count the frames from the caller up to the first that is outside pathcat."""
    frame = inspect.currentframe()
    depth = 0
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        depth += 1
    return depth
