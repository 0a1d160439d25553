"""Write study files. Keys are dotted, so that all that is said of a column stands together."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pathcat.errors import PathcatError
from pathcat.study_files.keys import VERSION, StudyFile

_WIDTH = 100


def entry(value: Any, *keys: Any) -> str:
    """One assignment, such as `order.ses = ["low", "high"]`."""
    import tomlkit

    if isinstance(value, dict):
        text = f"{{ {', '.join(entry(own, key) for key, own in value.items())} }}"
    elif isinstance(value, str) and value.find("\n") > 0 and "\r" not in value:
        text = '"""\n' + tomlkit.string(value, multiline=True).as_string()[3:]
    else:
        text = tomlkit.item(value).as_string()
    line = f"{'.'.join(tomlkit.key(str(key)).as_string() for key in keys)} = {text}"
    # tomlkit writes the escape character as TOML 1.1 does, which tomllib cannot read.
    return re.sub(r"\\.", lambda found: found[0].replace("e", "u001b"), line)


def comment(text: str) -> str:
    """Prose, wrapped. Nothing in it can end the comment."""
    lines = textwrap.wrap(re.sub(r"[\s\x00-\x1f\x7f]+", " ", text), _WIDTH - 2)
    return "\n".join(f"# {line}" for line in lines)


def entries(study: StudyFile) -> Iterator[str]:
    """A line for each key, or for each entry of its table."""
    for key, value in {"version": VERSION, **study}.items():
        if isinstance(value, dict):
            yield from (entry(own, key, name) for name, own in value.items())
        else:
            yield entry(value, key)


def check_new(path: str) -> Path:
    """Refuse a path at which a file would be destroyed, or none can be made."""
    place = Path(path).expanduser()
    if place.exists() or place.is_symlink():
        raise PathcatError(
            f"{path!r} exists, and a study file is never written over another file. Choose a new "
            "name."
        )
    if not place.parent.is_dir():
        raise PathcatError(f"There is no folder {str(place.parent)!r}. Make it, or choose another.")
    return place


def write_new(path: str, text: str) -> None:
    """Write a file that is not there yet, whole or not at all."""
    place, is_ours = check_new(path), False
    try:
        with place.open("x", encoding="utf-8") as stream:
            is_ours = True
            stream.write(text)
    except OSError as error:
        if is_ours:
            place.unlink()
        raise PathcatError(f"Cannot write {path!r}: {error.strerror}. Choose another.") from error
