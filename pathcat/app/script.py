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
_CLASSES = {"match": "Mahalanobis", "replicates": "Replicates"}


def script(
    study: StudyFile, pair: Mapping[str, Any] | None = None, outcome: str | None = None
) -> str:
    """The fit and its report, and the mediation of any `pair`."""
    arguments, data = fit_arguments(study), _literal(study["data"])
    if options := read_arguments(study):
        data = _call("pathcat.read", [data], options)
    model = _literal(arguments.pop("model"), len("model = "))
    made = [
        f"{key}=pathcat.{name}(**{_literal(study[key])})"
        for key, name in _CLASSES.items()
        if key in study
    ]
    plain = {key: value for key, value in arguments.items() if key not in _CLASSES}
    lines = [
        f"data = {data}",
        f"model = {model}",
        f"fit = {_call('pathcat.fit', ['model', 'data', *made], plain)}",
        "print(fit)",
    ]
    lines += [f"print({_call('fit.mediation', [], pair)}.to_string())"] if pair else []
    about = f", outcome={outcome!r}" * bool(outcome)
    return _OPENING + "\n".join([*lines, f"fit.save('report_from_script.docx'{about})\n"])


def _call(function: str, first: list[str], named: Mapping[str, Any]) -> str:
    arguments = [
        *first,
        *(f"{key}={_literal(value, len(key) + 5)}" for key, value in named.items()),
    ]
    return f"{function}(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"


def _literal(value: Any, indent: int = 0) -> str:
    text = pprint.pformat(_plain(value), width=100 - indent, compact=True, sort_dicts=False)
    return text.replace("\n", "\n" + " " * indent)


def _plain(value: Any) -> Any:
    """Dates and infinities as text, which `fit` reads too and which needs no import."""
    if isinstance(value, dict):
        return {key: _plain(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    is_literal = isinstance(value, str | int | None) or (
        isinstance(value, float) and math.isfinite(value)
    )
    return value if is_literal else str(value)
