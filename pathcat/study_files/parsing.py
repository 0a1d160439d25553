"""Check the text of a study file. Every error names its line."""

import tomllib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pathcat.errors import DataError, listing, suggestion
from pathcat.study_files.keys import FILE, VERSION, Form, Study

MOST_STUDY_BYTES = 2**23


class _FaultError(Exception):
    def __init__(self, keys: Sequence[str], problem: str) -> None:
        self.keys, self.problem = keys, problem


def parse_study(content: bytes, name: str) -> Study:
    """The keys and values of a study, all known and of the right form."""
    if len(content) > MOST_STUDY_BYTES:
        raise DataError(f"{name!r} is too large to be a study file. Name the .toml file.")
    try:
        # Windows' Notepad may save UTF-16, or put a mark first.
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
        study = tomllib.loads(text)
    except UnicodeError:
        raise DataError(f"{name!r} is no text in UTF-8. Save the study file as that.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DataError(
            f"{name!r} is not valid TOML: {error}. Text goes in straight quotes, a path takes / "
            "between its folders, and each key stands once."
        ) from None
    try:
        if isinstance(version := study.get("version"), int) and not 0 < version <= VERSION:
            problem = f"has version {version}, and this pathcat reads up to {VERSION}. Upgrade it."
            raise _FaultError(["version"], problem)
        _check(study, FILE, [])
    except _FaultError as fault:
        raise DataError(f"Line {_line_of(fault.keys, text)} of {name!r} {fault.problem}") from None
    return study


def _check(value: Any, form: Form, keys: list[str]) -> None:
    if isinstance(value, dict) and form.entries and all(key in value for key in form.needs):
        for key, entry in value.items():
            own = form.entries.get(key) if isinstance(form.entries, dict) else form.entries
            if own is None:
                known = list(form.entries) if isinstance(form.entries, dict) else []
                remedy = suggestion(key, known) or f" The keys are {listing(known, 50)}."
                raise _FaultError([*keys, key], f"has the unknown key {key!r}.{remedy}")
            _check(entry, own, [*keys, key])
    elif not form.fits(value):
        is_astray = keys[1:] and isinstance(FILE.entries, dict) and keys[-1] in FILE.entries
        raise _FaultError(
            keys,
            f"gives {'.'.join(keys)} a value that it cannot take. Write it like {form.example}."
            + f" If {keys[-1]} is no part of [{keys[0]}], move it above that." * bool(is_astray),
        )


def _line_of(keys: Sequence[str], text: str) -> int:
    """The last line that names the key, and before which the file is whole and lacks it."""
    lines = text.split("\n")
    naming = [at for at, line in enumerate(lines) if keys[-1] in line]
    for at in reversed(naming or range(len(lines))):
        with suppress(tomllib.TOMLDecodeError):
            found: Any = tomllib.loads("\n".join([*lines[:at], ""]))
            for key in keys:
                found = found.get(key) if isinstance(found, dict) else None
            if found is None:
                return at + 1
    return naming[0] + 1 if naming else 1
