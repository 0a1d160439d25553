"""All that the app holds. It belongs to the process, so a reload of the page loses none of it."""

import re
import shutil
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pathcat.app.choices import Choices
from pathcat.app.columns import survey_of
from pathcat.app.examples import EXAMPLES
from pathcat.app.jobs import Jobs
from pathcat.app.proposal import runnable, whole_study
from pathcat.data.files.data_file import DataFile
from pathcat.errors import DataError
from pathcat.study_files.arguments import load_study, read_arguments
from pathcat.study_files.keys import StudyFile

_AS_SAVED = {"measure": "somers_d", "adjust": "layers"}  # What `fit` does if a study is silent.
_BARRED_IN_FILE_NAMES = re.compile(r'[\x00-\x1f\\/:*?"<>|]')  # By Windows, the strictest.
_LONGEST_FILE_NAME = 120  # A judgement: with its folder, it fits Windows' limit on a path.


@dataclass(frozen=True)
class Source:
    """A file of data, and the study to take up with it, which `is_new` if nobody has edited it."""

    path: Path
    study: StudyFile = field(default_factory=dict)
    is_new: bool = True
    is_example: bool = False


@dataclass
class View:
    """What the user is looking at."""

    step: str = "Data"
    tab: str = "columns"  # Of the step Variables.
    search: str = ""  # The words that narrow the list of columns.
    palette: str = ""  # Those that narrow the list beside the canvas.
    column: str = ""  # The one that is open.
    ticked: list[str] = field(default_factory=list)  # The items of a scale to be made.
    filtering: str = ""  # The column of a filter to be made.
    outcome: str | None = None  # The variable that the report is about.
    pair: dict[str, str] = field(default_factory=dict)  # The arguments of `mediation`.
    wanted: str = ""  # The download that is being made.


class Desk:
    """The data, the user's choices, the view and the running work. Files go in its `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.revision = 0  # It grows with every change, which tells each open page to look again.
        self.view = View()
        self.jobs = Jobs(folder, self.changed)
        self.source: Source | None = None
        self.choices: Choices | None = None
        self.pending: Source | None = None  # It replaces the source only once it has been read.
        self.waiting: StudyFile | None = None  # A study that came before its data.
        self.errors: dict[str, str] = {}  # By their place on the page.

    def changed(self) -> None:
        """Note a change."""
        self.revision += 1

    @property
    def chosen(self) -> Choices:
        """The choices, for work that needs data."""
        if self.choices is None:
            raise DataError("Open a file or an example first, under Data.")
        return self.choices

    def study_to_run(self) -> StudyFile:
        """Return the study as the app fits it, with the whole path of its data."""
        return runnable(self.chosen, str(self._data_path))

    def study_to_save(self) -> StudyFile:
        """Return the whole study, which names no folder."""
        return whole_study(self.chosen, self._data_path.name)

    @property
    def _data_path(self) -> Path:
        return self.source.path if self.source else Path()

    def open_own(self, file: str) -> None:
        """Open what the command line names. Only there may a study lead to its data."""
        path = DataFile.at(file).path.absolute()
        if path.suffix.lower() != ".toml":
            self.open(Source(path))
            return
        study = _AS_SAVED | load_study(path, self._name_of(path))
        if not isinstance(study.get("data"), str):
            raise DataError(f"{file!r} must name one file of data for the app to open it.")
        data = DataFile.at(path.parent / study["data"])
        self.open(Source(data.path, study, is_new=False))

    def open_example(self, name: str) -> None:
        """Open bundled data with their model."""
        path, study = EXAMPLES[name].written(self._new_folder())
        self.open(Source(path, study, is_example=True))

    def _new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.folder))

    def _name_of(self, path: Path) -> str:
        """Return what messages call a file. The user knows nothing of where an upload was put."""
        if path.is_relative_to(self.folder):
            return path.name
        return path.as_posix()  # In quotes, a backslash would be doubled.

    def take_uploads(self, files: list[tuple[str, Path]]) -> None:
        """Take a file of data, a study, or both. A study's path to its data is never followed."""
        folder = self._new_folder()
        studies = []
        data = []
        for name, uploaded in files:
            path = Path(shutil.move(uploaded, folder / _safe_file_name(name)))
            if path.suffix.lower() == ".toml":
                studies.append(path)
            elif path.suffix.lower() != ".sas7bcat":  # SAS's labels are found beside their data.
                data.append(path)
        if len(data) > 1 or len(studies) > 1:
            raise DataError("Add one file of data at a time, with its study file if it has one.")

        study = self.waiting
        if studies:
            study = _AS_SAVED | load_study(studies[0], self._name_of(studies[0]))
        if data:
            self.open(Source(data[0], study or {}, is_new=study is None))
        elif study is not None and self.source and _may_be_of(study, self.source.path):
            self.open(replace(self.source, study=study, is_new=False))
        else:
            self.waiting = study

    def open(self, source: Source) -> None:
        """Ask for a file to be read. `settle` sees to it."""
        self.pending = source
        self.jobs.forget("data")

    def read_again(self, **options: Any) -> None:
        """Read the file another way, and keep the choices. A blank option is taken out."""
        if self.pending:
            source = self.pending
        elif self.source:
            as_edited = self.chosen.study | {"model": self.chosen.board.saved}
            source = replace(self.source, study=as_edited, is_new=False)
        else:
            return
        study = {key: value for key, value in (source.study | options).items() if value != ""}
        self.open(replace(source, study=study))

    def settle(self) -> str:
        """Have any pending file read, and take it up once it is. Return why it could not be."""
        source = self.pending
        if source is None:
            return ""
        title = f"Reading {source.path.name}"
        name = self._name_of(source.path)
        options = read_arguments(source.study)
        outcome = self.jobs.ask("data", title, survey_of, source.path, name, options, source.is_new)
        if outcome is None:
            return ""
        if outcome.error:
            return outcome.error

        self.choices = Choices.of(outcome.value, source.study, source.is_new)
        if self.source is None or self.source.path != source.path:
            self.view = View(self.view.step)
        self.source = source
        self.pending = None
        self.waiting = None
        return ""


def _safe_file_name(name: str) -> str:
    """Make the name that a browser sent safe to store under. A long one keeps its suffix."""
    safe = _BARRED_IN_FILE_NAMES.sub("_", name).lstrip(".")
    return safe[-_LONGEST_FILE_NAME:] or "data"


def _may_be_of(study: StudyFile, path: Path) -> bool:
    """Whether a study names this file as its data, or names none."""
    return "data" not in study or study["data"] == path.name
