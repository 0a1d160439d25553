"""Take a column's values, and the folder of a file, out of a note that is to be kept."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any

from pathcat.notes.records import Note
from pathcat.notes.wording import FIELD

WITHHELD = "(withheld)"
_FORMS_OF_VALUES = ("list", "quoted", "levels_of", "g")
_KEYS_OF_NAMES = ("name", "names", "column", "file", "nominal", "split", "tolerance")


def columns_named(note: Note) -> list[Any]:
    """Return the columns whose values a note may quote."""
    columns = []
    if "name" in note.particulars:
        columns.append(note.particulars["name"])
    for field in FIELD.finditer(note.template):
        if field["form"] == "variable":
            columns.append(note.particulars[field["key"]])
        elif field["form"] == "levels_of":
            columns += [name for name, _ in note.particulars[field["key"]]]
    return columns


def without_values(note: Note, is_harmless: Callable[[Any], bool]) -> Note:
    """Withhold each value that is not harmless, and drop a sentence whose code holds one."""

    def is_private(key: str) -> bool:
        return key not in _KEYS_OF_NAMES and not is_harmless(note.particulars[key])

    def filled(field: re.Match[str]) -> str:
        if field["code"]:
            return field[0]
        is_text = not field["form"] and not isinstance(note.particulars[field["key"]], int)
        is_value = is_text or field["form"] in _FORMS_OF_VALUES
        return WITHHELD if is_value and is_private(field["key"]) else field[0]

    sentences = []
    for sentence in note.template.splitlines():
        keys_in_code = re.findall(r"=\{(\w+)\}`", sentence)
        if not any(map(is_private, keys_in_code)):
            sentences.append(FIELD.sub(filled, sentence))
    template = "\n".join(sentences)
    shown = {"name", *re.findall(r"\{(\w+)", template)}
    particulars = {key: value for key, value in note.particulars.items() if key in shown}
    return replace(note, template=template, particulars=particulars)


def without_folder(note: Note) -> Note:
    """Call a file by its name alone."""
    if "file" not in note.particulars:
        return note
    name = PureWindowsPath(note.particulars["file"]).name  # It knows both kinds of slash.
    return replace(note, particulars={**note.particulars, "file": name})
