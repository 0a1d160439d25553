"""Write a fit to a file, in the format that its suffix names."""

import os
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from pathcat.data.files.destinations import check_folder, check_replaceable
from pathcat.diagram.dot import to_dot
from pathcat.diagram.style import Style
from pathcat.errors import PathcatError
from pathcat.report.contents import Contents
from pathcat.report.figures.for_drawing import scene_if_drawable
from pathcat.report.formats.exports import to_excel, to_json
from pathcat.report.formats.graph_files import to_gexf, to_graphml
from pathcat.report.formats.latex import to_latex
from pathcat.report.formats.templating import to_html


def _picture(kind: str, contents: Contents, style: Style, dpi: float) -> bytes | str:
    # Matplotlib's figures load slowly.
    from pathcat.report.figures.pictures import picture, scene_of

    scene = scene_of(contents, style)
    return to_dot(scene) if kind == "dot" else picture(scene, kind, dpi)


def _latex(contents: Contents, style: Style, dpi: float) -> str:
    return to_latex(contents, scene_if_drawable(contents, style))


def _html(contents: Contents, style: Style, dpi: float) -> str:
    return to_html(contents, scene_if_drawable(contents, style))


def _word(contents: Contents, style: Style, dpi: float) -> bytes:
    from pathcat.report.formats.word import to_word  # Only this format needs python-docx.

    return to_word(contents, style, dpi)


WRITERS: dict[str, Callable[[Contents, Style, float], bytes | str]] = {
    ".png": partial(_picture, "png"),
    ".svg": partial(_picture, "svg"),
    ".pdf": partial(_picture, "pdf"),
    ".dot": partial(_picture, "dot"),
    ".tex": _latex,
    ".html": _html,
    ".docx": _word,
    ".xlsx": lambda contents, style, dpi: to_excel(contents),
    ".json": lambda contents, style, dpi: to_json(contents),
    ".graphml": lambda contents, style, dpi: to_graphml(contents),
    ".gexf": lambda contents, style, dpi: to_gexf(contents),
}


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that cannot be saved to, before any work is done."""
    destination = Path(path).expanduser()
    if destination.suffix.lower() not in WRITERS:
        raise PathcatError(
            f"Cannot save {destination.name!r}: its suffix names no known format. "
            f"Use one of {', '.join(WRITERS)}."
        )
    check_folder(destination)
    check_replaceable(destination)
    return destination


def save(
    contents: Contents, path: str | os.PathLike[str], style: Style, dpi: float, appendix: bool
) -> Path:
    """Write the diagram, a report, the tables or the model, and return the path."""
    destination = check_destination(path)
    if not isinstance(dpi, int | float) or not dpi > 0:
        raise PathcatError(f"dpi= must be a positive number, such as 300, not {dpi!r}.")
    write = WRITERS[destination.suffix.lower()]
    content = write(contents.for_report(style.labels, has_appendix=appendix), style, dpi)
    _replace_file(destination, content.encode() if isinstance(content, str) else content)
    return destination


def _replace_file(destination: Path, content: bytes) -> None:
    """Make the whole file, then move it into place, so that a failure harms nothing."""
    target = Path(os.path.realpath(destination))
    draft = target.with_name(f".pathcat-{secrets.token_hex(6)}.tmp")
    try:
        draft.write_bytes(content)
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise PathcatError(
            f"Cannot save {str(destination)!r}: {error.strerror or error}. Close the file if it is "
            "open in another program, or choose another path."
        ) from error
    finally:
        with suppress(OSError):  # It has been moved, or was never made.
            draft.unlink()
