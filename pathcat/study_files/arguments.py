"""From a study file to the arguments of `fit`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pathcat.data.files.data_file import DataFile, opened
from pathcat.data.files.reading import read
from pathcat.data.replicates import Replicates
from pathcat.data.request import EVERY_COLUMN, as_list
from pathcat.matching import Mahalanobis
from pathcat.study_files.keys import FIT_KEYS, READ_KEYS, Study
from pathcat.study_files.parsing import MOST_STUDY_BYTES, parse_study


def read_study(path: str | os.PathLike[str]) -> dict[str, Any]:
    r"""Read a study file into the arguments of `fit`.

    Parameters
    ----------
    path : str or Path
        A TOML file, such as ``pathcat describe FILE --study study.toml`` writes. It holds `data`,
        a path from its own folder, and any arguments of `fit` and `read`.

    Returns
    -------
    dict
        The arguments that the file gives. Those of `read` travel with `data`.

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
    data = {"data": data_of(study, Path(path).expanduser().parent)} if "data" in study else {}
    return data | fit_arguments(study)


def load_study(path: str | os.PathLike[str]) -> Study:
    """The checked contents of a study file."""
    with opened(DataFile.at(path)) as file, file.path.open("rb") as stream:
        return parse_study(stream.read(MOST_STUDY_BYTES + 1), file.name)


def data_of(study: Study, folder: Path, **overrides: Any) -> Any:
    """The study's data: a path, with its way of reading if it has one; or a list of imputations."""
    options = overridden(read_arguments(study), overrides)
    paths = [(folder / Path(path).expanduser()).absolute() for path in as_list(study["data"])]
    found: list[Any] = [DataFile.at(path, **options) for path in paths] if options else paths
    if "columns" in study:
        found = [read(path, study["columns"], **options) for path in paths]
    return found[0] if len(found) == 1 else found


def read_arguments(study: Study) -> dict[str, Any]:
    """The arguments of `read` that a study holds."""
    found = {key: study[key] for key in READ_KEYS if key in study}
    if isinstance(split := found.get("split"), dict):
        found["split"] = {k: None if mark is True else mark for k, mark in split.items() if mark}
    return found


def fit_arguments(study: Study) -> dict[str, Any]:
    """The arguments of `fit` that a study holds, but for the data."""
    found = {key: study[key] for key in FIT_KEYS if key in study}
    if isinstance(nominal := found.get("nominal"), dict):
        found["nominal"] = [name for name in nominal if nominal[name]]
    if "where" in found:
        found["where"] = {
            name: (wanted.get("from"), wanted.get("to")) if isinstance(wanted, dict) else wanted
            for name, wanted in found["where"].items()
        }
    for key, kind in (("match", Mahalanobis), ("replicates", Replicates)):
        if key in found:
            found[key] = kind(**found[key])
    return found


def overridden(saved: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The saved arguments under the given ones. What is said of one column leaves the others be."""
    found = {**saved, **given}
    for key in saved.keys() & given.keys():
        old = saved[key]
        if key == "missing" and not isinstance(old, Mapping):
            old = {EVERY_COLUMN: as_list(old)}
        if isinstance(old, Mapping) and isinstance(given[key], Mapping):
            found[key] = {**old, **given[key]}
    if "nominal" in saved:
        rest = (name for name in as_list(saved["nominal"]) if name not in given.get("order", ()))
        found["nominal"] = [*rest, *given.get("nominal", ())]
    for key, other in (("order", "nominal"), ("scales", "latent"), ("latent", "scales")):
        for name in saved.get(key, {}).keys() & given.get(other, ()):
            found[key] = {own: value for own, value in found[key].items() if own != name}
    return found
