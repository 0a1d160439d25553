"""Check the text of a study file. Every error names its line."""

import codecs
import tomllib
from collections.abc import Sequence
from typing import Any

from pathcat.errors import DataError, listing, suggestion
from pathcat.study_files.keys import FORMS_BY_KEY, VERSION, Form, StudyFile

MOST_STUDY_BYTES = 2**23  # Room for thousands of columns. A larger file is data, named by mistake.


class _BadKeyError(Exception):
    """A problem with the value that a path of keys leads to."""

    def __init__(self, keys: Sequence[str], problem: str) -> None:
        self.keys = keys
        self.problem = problem


def parse_study(content: bytes, name: str) -> StudyFile:
    """Return the keys and values of a study file, all known and of the right form."""
    if len(content) > MOST_STUDY_BYTES:
        raise DataError(f"{name!r} is too large to be a study file. Name the .toml file.")
    text = _decoded(content, name)
    try:
        study = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DataError(
            f"{name!r} is not valid TOML: {error}. Text goes in straight quotes, a path takes / "
            "between its folders, and each key stands once."
        ) from None
    try:
        _check_version(study.get("version"))
        _check_table(study, FORMS_BY_KEY, [])
    except _BadKeyError as error:
        raise DataError(f"Line {_line_of(error.keys, text)} of {name!r} {error.problem}") from None
    return study


def _decoded(content: bytes, name: str) -> str:
    """Decode the file. Windows' Notepad may save UTF-16, or put a mark first."""
    is_utf_16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf_16 else "utf-8-sig")
    except UnicodeError:
        raise DataError(f"{name!r} is no text in UTF-8. Save the study file as that.") from None


def _check_version(version: Any) -> None:
    if isinstance(version, int) and not 0 < version <= VERSION:
        problem = f"has version {version}, and this pathcat reads up to {VERSION}. Upgrade it."
        raise _BadKeyError(["version"], problem)


def _check_table(table: dict[str, Any], forms: Form | dict[str, Form], keys: list[str]) -> None:
    for key, value in table.items():
        if isinstance(forms, Form):
            _check_value(value, forms, [*keys, key])
        elif key in forms:
            _check_value(value, forms[key], [*keys, key])
        else:
            remedy = suggestion(key, forms) or f" The keys are {listing(forms, 50)}."
            raise _BadKeyError([*keys, key], f"has the unknown key {key!r}.{remedy}")


def _check_value(value: Any, form: Form, keys: list[str]) -> None:
    if isinstance(value, dict) and form.entries and all(key in value for key in form.needs):
        _check_table(value, form.entries, keys)
        return
    if form.fits(value):
        return
    problem = f"gives {'.'.join(keys)} a value that it cannot take. Write it like {form.example}."
    # In TOML, every key that follows a [heading] belongs to it.
    is_astray = len(keys) > 1 and keys[-1] in FORMS_BY_KEY
    if is_astray:
        problem += f" If {keys[-1]} is no part of [{keys[0]}], move it above that."
    raise _BadKeyError(keys, problem)


def _line_of(keys: Sequence[str], text: str) -> int:
    """Find the last line that names the key, and before which the file is whole and lacks it."""
    lines = text.split("\n")
    naming = [index for index, line in enumerate(lines) if keys[-1] in line]
    for index in reversed(naming or range(len(lines))):
        if _is_whole_and_lacks(lines[:index], keys):
            return index + 1
    return naming[0] + 1 if naming else 1


def _is_whole_and_lacks(lines: Sequence[str], keys: Sequence[str]) -> bool:
    try:
        value: Any = tomllib.loads("\n".join([*lines, ""]))
    except tomllib.TOMLDecodeError:
        return False
    for key in keys:
        if not isinstance(value, dict) or key not in value:
            return True
        value = value[key]
    return False
