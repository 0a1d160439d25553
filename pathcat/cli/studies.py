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
from pathcat.data.describing import rename_columns
from pathcat.data.files.data_file import DataFile
from pathcat.data.meaning.disclosure import is_address
from pathcat.data.request import DataRequest, as_list
from pathcat.errors import DataError, listing
from pathcat.report.formats.plain_text import paragraph
from pathcat.study_files.arguments import (
    data_of,
    fit_arguments,
    load_study,
    overridden,
    with_model_found,
)
from pathcat.study_files.draft import draft
from pathcat.study_files.guessing import guesses
from pathcat.study_files.short_names import short_names
from pathcat.study_files.writing import write_new


def arguments(
    context: Any,
    study_path: str | None,
    file: str | None,
    of_fit: dict[str, Any],
    of_read: dict[str, Any],
) -> tuple[dict[str, Any], list[Path]]:
    """Return the arguments of `fit`, and the files of data that they name."""
    study = {} if study_path is None else load_study(study_path)
    if file is None and "data" not in study:
        raise BadParameter("name the data, or a --study that has them.", param_hint="FILE")
    if not (of_fit["model"] or study.get("model")):
        remedy = 'give one, as in --model "a -> b"'
        if study_path:
            remedy += f", or write it in {study_path}"
        raise BadParameter(f"{remedy}.", param_hint="--model")
    if study_path is None:
        data = DataFile.at(file, **of_read)
        # A flag that is left out is left to `fit`, whose default may depend on the model.
        return values.typed(context, of_fit) | {"data": data}, [data.path]

    saved = with_model_found(fit_arguments(study), Path(study_path).expanduser().parent)
    if file is None:
        folder = Path(study_path).expanduser().parent
    else:
        folder = Path()
        study["data"] = file
    merged = overridden(saved, values.typed(context, of_fit))
    merged["data"] = data_of(study, folder, **values.typed(context, of_read))
    files = [DataFile.at(folder / Path(name).expanduser()) for name in as_list(study["data"])]
    return merged, [data.path for data in files]


def write(
    path: str, file: str, frame: pd.DataFrame, request: DataRequest, given: Mapping[str, Any]
) -> None:
    """Write a study file of the request's variables, and say which of them are in doubt."""
    addresses = list(filter(is_address, frame.columns))
    if addresses:
        raise DataError(
            f"A column of {file!r} is named {addresses[0]!r}, so its first row seems to be "
            "someone's answers, which a study file would publish. Add a row of names above it, or "
            "rename that column."
        )
    long_names = _names_to_shorten(frame, request, given)
    short_name: dict[Any, str] = {long: short for short, long in long_names.items()}
    variables = tuple(short_name.get(name, name) for name in request.variables)
    frame = rename_columns(frame, short_name)
    column_guesses = guesses(frame, replace(request, variables=variables))

    study = {"data": _seen_from(path, file).as_posix(), **given}
    study["names"] = given.get("names", {}) | long_names
    study["nominal"] = dict.fromkeys(given.get("nominal", ()), True)
    study["split"] = {name: mark or True for name, mark in given.get("split", {}).items()}
    write_new(path, draft(study, frame, column_guesses))

    message = f"Wrote {path}. Write your model in it."
    doubtful = [guess.column.name for guess in column_guesses if guess.doubts]
    if doubtful:
        message += f" Look at the lines marked CHECK, for {listing(doubtful)}."
    print(paragraph(message))


def _names_to_shorten(
    frame: pd.DataFrame, request: DataRequest, given: Mapping[str, Any]
) -> dict[str, str]:
    """Map a short name to each long one, unless a flag speaks of the column by that."""
    spoken_of = {*request.mentioned, *given.get("names", ()), *given.get("split", ())}
    every = short_names([str(name) for name in frame])
    return {
        short: long
        for short, long in every.items()
        if long in request.variables and long not in spoken_of
    }


def _seen_from(study_path: str, file: str) -> Path:
    """Return the path to the data from the study file's folder, without the name of the home."""
    data = Path(file).expanduser().resolve()
    folder = Path(study_path).expanduser().parent.resolve()
    with suppress(RuntimeError):  # There may be no home.
        home = Path.home().resolve()
        if data.is_relative_to(home) and not folder.is_relative_to(home):
            return "~" / data.relative_to(home)
    with suppress(ValueError):  # On Windows, no path leads from one drive to another.
        return Path(os.path.relpath(data, folder))
    return data
