"""Write study files. Keys are dotted, so that all that is said of a column stands together."""

import os
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pathcat.data.files.destinations import check_folder
from pathcat.errors import PathcatError
from pathcat.study_files.keys import VERSION, StudyFile

_WIDTH = 100  # Of a comment, as of a line of code.


def entry(value: Any, *keys: Any) -> str:
    """Write one assignment, such as `order.ses = ["low", "high"]`."""
    import tomlkit

    if isinstance(value, dict):
        inner = ", ".join(entry(item, key) for key, item in value.items())
        text = "{ " + inner + " }"
    elif _is_several_lines(value):
        quoted = tomlkit.string(value, multiline=True).as_string()
        text = '"""\n' + quoted.removeprefix('"""')  # TOML drops a line break just after these.
    else:
        text = tomlkit.item(value).as_string()
    dotted_key = ".".join(tomlkit.key(str(key)).as_string() for key in keys)
    return re.sub(r"\\.", _escape_for_tomllib, f"{dotted_key} = {text}")


def _is_several_lines(value: Any) -> bool:
    """Whether a value is text that can stand over several lines, and be read back the same."""
    if not isinstance(value, str):
        return False
    return "\n" in value and not value.startswith("\n") and "\r" not in value


def _escape_for_tomllib(escape: re.Match[str]) -> str:
    """Respell the escape character, which tomlkit writes as TOML 1.1 does."""
    return r"\u001b" if escape[0] == r"\e" else escape[0]


def comment(text: str) -> str:
    """Write prose as wrapped lines of comment. Nothing in it can end the comment."""
    one_line = re.sub(r"[\s\x00-\x1f\x7f]+", " ", text)
    lines = textwrap.wrap(one_line, _WIDTH - len("# "))
    return "\n".join(f"# {line}" for line in lines)


def entries(study: StudyFile) -> Iterator[str]:
    """Yield a line for each key, or for each entry of its table."""
    for key, value in {"version": VERSION, **study}.items():
        if isinstance(value, dict):
            for name, item in value.items():
                yield entry(item, key, name)
        else:
            yield entry(value, key)


def check_new(path: str) -> Path:
    """Refuse a path at which a file would be destroyed, or none can be made."""
    place = Path(path).expanduser()
    if os.path.lexists(place):
        raise PathcatError(
            f"{path!r} exists, and a study file is never written over another file. Choose a new "
            "name."
        )
    check_folder(place)
    return place


def write_new(path: str, text: str) -> None:
    """Write a file that is not there yet, whole or not at all."""
    place = check_new(path)
    was_created = False
    try:
        with place.open("x", encoding="utf-8") as stream:
            was_created = True
            stream.write(text)
    except OSError as error:
        if was_created:
            place.unlink()
        raise PathcatError(f"Cannot write {path!r}: {error.strerror}. Choose another.") from error
