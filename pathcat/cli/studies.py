"""Run a study file under a command's flags, and write a first one."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from typer import BadParameter

from pathcat.cli import values
from pathcat.data.describing import renamed
from pathcat.data.files.data_file import DataFile
from pathcat.data.request import DataRequest, as_list
from pathcat.errors import listing
from pathcat.report.formats.plain_text import paragraph
from pathcat.study_files.arguments import data_of, fit_arguments, load_study, overridden
from pathcat.study_files.draft import draft
from pathcat.study_files.guessing import guesses
from pathcat.study_files.short_names import short_names
from pathcat.study_files.writing import write_new


def arguments(
    context: Any, path: str | None, file: str | None, given: dict[str, Any], reading: dict[str, Any]
) -> tuple[dict[str, Any], list[Path]]:
    """The arguments of `fit`, and the files of data that they name."""
    study = {} if path is None else load_study(path)
    if file is None and "data" not in study:
        raise BadParameter("name the data, or a --study that has them.", param_hint="FILE")
    if not (given["model"] or study.get("model")):
        remedy = "give one, as in --model 'a -> b'" + f", or write it in {path}" * bool(path)
        raise BadParameter(f"{remedy}.", param_hint="--model")
    if path is None:
        data = DataFile.at(file, **reading)
        return given | {"data": data}, [data.path]
    folder = Path(path).expanduser().parent if file is None else Path()
    study |= {} if file is None else {"data": file}
    found = overridden(fit_arguments(study), values.typed(context, given))
    found["data"] = data_of(study, folder, **values.typed(context, reading))
    return found, [
        DataFile.at(folder / Path(one).expanduser()).path for one in as_list(study["data"])
    ]


def write(
    path: str, file: str, frame: pd.DataFrame, request: DataRequest, given: Mapping[str, Any]
) -> None:
    """Write a study of the request's variables, and say which of them are in doubt."""
    data = Path(file).expanduser().resolve()
    with suppress(ValueError):  # On Windows, no path leads from one drive to another.
        data = Path(os.path.relpath(data, Path(path).expanduser().parent.resolve()))
    settled = {*request.mentioned, *given.get("names", ()), *given.get("split", ())}
    names = short_names([str(name) for name in frame])
    names = {
        short: long
        for short, long in names.items()
        if long in request.variables and long not in settled
    }
    shorter: dict[Any, str] = {long: short for short, long in names.items()}
    variables = (shorter.get(name, name) for name in request.variables)
    frame = renamed(frame, shorter)
    found = guesses(frame, replace(request, variables=tuple(variables)))
    study = {"data": data.as_posix(), **given, "names": given.get("names", {}) | names}
    study["nominal"] = dict.fromkeys(given.get("nominal", ()), True)
    study["split"] = {name: mark or True for name, mark in given.get("split", {}).items()}
    write_new(path, draft(study, frame, found))
    doubtful = [guess.column.name for guess in found if guess.doubts]
    check = f" Look at the lines marked CHECK, for {listing(doubtful)}." * bool(doubtful)
    print(paragraph(f"Wrote {path}. Write your model in it.{check}"))
