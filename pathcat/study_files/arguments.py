"""From a study file to the arguments of `fit`."""

import datetime
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pathcat.data.files.data_file import DataFile, opened
from pathcat.data.files.reading import read
from pathcat.data.replicates import Replicates
from pathcat.data.request import EVERY_COLUMN, as_list
from pathcat.graph.file_layout import is_graph_file
from pathcat.matching import Mahalanobis
from pathcat.request import Argument, Shape
from pathcat.study_files.keys import FIT_KEYS, READ_KEYS, StudyFile
from pathcat.study_files.parsing import MOST_STUDY_BYTES, parse_study


def read_study(path: str | os.PathLike[str]) -> dict[str, Any]:
    r"""Read a study file into the arguments of `fit`.

    Parameters
    ----------
    path : str or Path
        A TOML file, such as ``pathcat describe FILE --study study.toml`` writes. It holds `data`,
        a path relative to the study file, and any arguments of `fit` and `read`.

    Returns
    -------
    dict
        The arguments that the file gives. Those of `read` are stored in `data`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pathcat
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     pathcat.datasets.college_plans().to_csv(f"{folder}/plans.csv", index=False)
    ...     study = pathlib.Path(folder, "study.toml")
    ...     _ = study.write_text('data = "plans.csv"\nmodel = "iq -> plans"\nwhere.sex = "male"')
    ...     pathcat.fit(**pathcat.read_study(study)).n
    4991
    """
    study = load_study(path)
    folder = Path(path).expanduser().parent
    arguments = with_model_found(fit_arguments(study), folder)
    if "data" not in study:
        return arguments
    return {"data": data_of(study, folder), **arguments}


def with_model_found(arguments: dict[str, Any], folder: Path) -> dict[str, Any]:
    """If the model is a .graphml or .gexf file, find it from the study file's folder."""
    if not is_graph_file(arguments.get("model")):
        return arguments
    return arguments | {"model": (folder / Path(arguments["model"]).expanduser()).absolute()}


def load_study(path: str | os.PathLike[str], name: str | None = None) -> StudyFile:
    """Return the checked contents of a study file. Errors call it by any `name`, or its path."""
    study_file = DataFile.at(path)
    if name is not None:
        study_file = replace(study_file, name=name)
    if_empty = "Write the study in it, or name another file."
    with opened(study_file, if_empty) as file, file.path.open("rb") as stream:
        return parse_study(stream.read(MOST_STUDY_BYTES + 1), file.name)


def data_of(study: StudyFile, folder: Path, **overrides: Any) -> Any:
    """Return the study's data: a path with any way of reading it, or a list of imputations."""
    options = overridden(read_arguments(study), overrides)
    paths = [(folder / Path(path).expanduser()).absolute() for path in as_list(study["data"])]
    data: list[Any]
    if "columns" in study:
        data = [read(path, study["columns"], **options) for path in paths]
    elif options:
        data = [DataFile.at(path, **options) for path in paths]
    else:
        data = paths
    return data[0] if len(data) == 1 else data


def read_arguments(study: StudyFile) -> dict[str, Any]:
    """Return the arguments of `read` that a study file holds."""
    return _arguments(study, READ_KEYS)


def fit_arguments(study: StudyFile) -> dict[str, Any]:
    """Return the arguments of `fit` that a study file holds, but for the data."""
    return _arguments(study, FIT_KEYS)


def _arguments(study: StudyFile, declarations: Mapping[str, Argument]) -> dict[str, Any]:
    return {
        key: _as_in_python(study[key], declared.shape)
        for key, declared in declarations.items()
        if key in study
    }


def _as_in_python(value: Any, shape: Shape) -> Any:
    """Convert the few shapes that TOML writes as tables and Python otherwise."""
    if not isinstance(value, dict):
        return value
    if shape is Shape.MARKED_COLUMNS:
        return [name for name, is_marked in value.items() if is_marked]
    if shape is Shape.SPLIT_COLUMNS:
        # `true` splits a column without naming its separator, and `false` leaves it whole.
        return {
            name: None if separator is True else separator
            for name, separator in value.items()
            if separator
        }
    if shape is Shape.CONDITIONS:
        return {name: _condition(wanted) for name, wanted in value.items()}
    if shape is Shape.MATCHING_RULE:
        return Mahalanobis(**value)
    if shape is Shape.REPLICATE_WEIGHTS:
        return Replicates(**value)
    return value


def _condition(wanted: Any) -> Any:
    if isinstance(wanted, dict):
        return _end(wanted.get("from")), _end(wanted.get("to"))
    return wanted


def _end(value: Any) -> Any:
    """Write a time as text, since a datetime at midnight would stand for its whole day."""
    return value.isoformat() if isinstance(value, datetime.datetime) else value


def overridden(saved: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a study file's `saved` arguments, overridden by those `given` beside it.

    Per-column mappings, such as `order`, are merged: a given entry replaces only the saved entry
    for the same column. The lists of `nominal` columns are joined. Any other value is replaced.
    """
    merged = {**saved, **given}
    for key in saved.keys() & given.keys():
        old = saved[key]
        if key == "missing" and not isinstance(old, Mapping):
            old = {EVERY_COLUMN: as_list(old)}
        if isinstance(old, Mapping) and isinstance(given[key], Mapping):
            merged[key] = {**old, **given[key]}

    # A column is ordered or nominal, and a scale is a mean or latent: what is given decides.
    if "nominal" in saved:
        now_ordered = given.get("order", ())
        still_nominal = [name for name in as_list(saved["nominal"]) if name not in now_ordered]
        merged["nominal"] = [*still_nominal, *as_list(given.get("nominal"))]
    for key, rival in (("order", "nominal"), ("scales", "latent"), ("latent", "scales")):
        displaced = saved.get(key, {}).keys() & as_list(given.get(rival))
        if displaced:
            merged[key] = {
                name: value for name, value in merged[key].items() if name not in displaced
            }
    return merged
