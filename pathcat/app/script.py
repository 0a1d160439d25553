"""A study as a Python script. Every name and label in it is a literal."""

import math
import pprint
from collections.abc import Mapping
from typing import Any

from pathcat.study_files.arguments import fit_arguments, read_arguments
from pathcat.study_files.keys import StudyFile

_OPENING = '''\
"""A path analysis with pathcat. Run this script in the folder that holds the data."""

import pathcat

'''
# The arguments that are objects in Python, with their classes.
_CLASSES = {"match": "Mahalanobis", "replicates": "Replicates"}
_WIDTH = 100
_INDENT = "    "


def script(
    study: StudyFile, pair: Mapping[str, Any] | None = None, outcome: str | None = None
) -> str:
    """Write a script that fits the study and saves its report, with the mediation of any `pair`."""
    arguments = fit_arguments(study)
    model = _literal(arguments.pop("model"), indent=len("model = "))
    data = _literal(study["data"])
    read_options = read_arguments(study)
    if read_options:
        data = _call("pathcat.read", [data], read_options)

    first = ["model", "data"]
    for key, class_name in _CLASSES.items():
        if key in study:
            first.append(f"{key}=pathcat.{class_name}(**{_literal(study[key])})")
            del arguments[key]
    lines = [
        f"data = {data}",
        f"model = {model}",
        f"fit = {_call('pathcat.fit', first, arguments)}",
        "print(fit)",
    ]
    if pair:
        lines.append(f"print({_call('fit.mediation', [], pair)}.to_string())")
    about = f", outcome={outcome!r}" if outcome else ""
    lines.append(f"fit.save('report_from_script.docx'{about})")
    return _OPENING + "\n".join(lines) + "\n"


def _call(function: str, first: list[str], named: Mapping[str, Any]) -> str:
    """Write a call with an argument to a line: the `first`, which are code, and then the rest."""
    lines = [f"{function}("]
    for code in first:
        lines.append(f"{_INDENT}{code},")
    for key, value in named.items():
        start = f"{_INDENT}{key}="
        lines.append(f"{start}{_literal(value, indent=len(start))},")
    lines.append(")")
    return "\n".join(lines)


def _literal(value: Any, indent: int = 0) -> str:
    """Write a value as code that starts `indent` characters into its line."""
    text = pprint.pformat(_plain(value), width=_WIDTH - indent, compact=True, sort_dicts=False)
    return text.replace("\n", "\n" + " " * indent)


def _plain(value: Any) -> Any:
    """Turn dates and infinities into text, which `fit` reads too and which needs no import."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, tuple):
        return tuple(_plain(item) for item in value)
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    return str(value)
