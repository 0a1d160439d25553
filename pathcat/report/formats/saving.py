"""Write a fit to a file, in the format that its suffix names."""

import os
import secrets
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from pathcat.diagram.dot import to_dot
from pathcat.diagram.style import Style
from pathcat.errors import PathcatError
from pathcat.report.contents import Contents
from pathcat.report.figures.for_drawing import scene_if_drawable
from pathcat.report.formats.exports import to_excel, to_json
from pathcat.report.formats.latex import to_latex
from pathcat.report.formats.templating import to_html


def _picture(kind: str, contents: Contents, style: Style, dpi: float) -> bytes | str:
    # Matplotlib's figures load slowly.
    from pathcat.report.figures.pictures import picture, scene_of

    scene = scene_of(contents, style)
    return to_dot(scene) if kind == "dot" else picture(scene, kind, dpi)


def _word(contents: Contents, style: Style, dpi: float) -> bytes:
    from pathcat.report.formats.word import to_word  # Only this format needs python-docx.

    return to_word(contents, style, dpi)


WRITERS: dict[str, Callable[[Contents, Style, float], bytes | str]] = {
    **{f".{kind}": partial(_picture, kind) for kind in ("png", "svg", "pdf", "dot")},
    ".tex": lambda contents, style, _: to_latex(contents, scene_if_drawable(contents, style)),
    ".html": lambda contents, style, _: to_html(contents, scene_if_drawable(contents, style)),
    ".docx": _word,
    ".xlsx": lambda contents, *_: to_excel(contents),
    ".json": lambda contents, *_: to_json(contents),
}


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that cannot be saved to, before any work is done."""
    destination = Path(path).expanduser()
    if destination.suffix.lower() not in WRITERS:
        raise PathcatError(
            f"Cannot save {destination.name!r}: its suffix names no known format. "
            f"Use one of {', '.join(WRITERS)}."
        )
    if not destination.parent.is_dir():
        raise PathcatError(
            f"Cannot save {str(destination)!r}: the folder {str(destination.parent)!r} does not "
            "exist. Create it first."
        )
    return destination


def save(
    contents: Contents, path: str | os.PathLike[str], style: Style, dpi: float, appendix: bool
) -> Path:
    """Make the whole file, then move it into place, so that a failure harms nothing."""
    destination = check_destination(path)
    if not isinstance(dpi, int | float) or not dpi > 0:
        raise PathcatError(f"dpi= must be a positive number, such as 300, not {dpi!r}.")
    contents = Contents(
        contents.analysis,
        {**contents.labels, **(style.labels or {})},
        as_prose=True,
        has_appendix=appendix,
    )
    content = WRITERS[destination.suffix.lower()](contents, style, dpi)
    target = destination.resolve()
    draft = target.with_name(f".pathcat-{secrets.token_hex(6)}.tmp")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise PathcatError(
            f"Cannot save {str(destination)!r}: {error.strerror or error}. Close the file if it is "
            "open in another program, or choose another path."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
    return destination
