"""All that the app holds. It belongs to the process, so a reload of the page loses none of it."""

import re
import shutil
import tempfile
from dataclasses import dataclass, field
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
    tab: str = "columns"
    search: str = ""
    palette: str = ""
    column: str = ""
    ticked: list[str] = field(default_factory=list)
    filtering: str = ""
    outcome: str | None = None
    pair: dict[str, str] = field(default_factory=dict)
    wanted: str = ""  # The download that is being made.


class Desk:
    """`revision` grows with every change, which tells each open page to look again."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.revision, self.view = folder, 0, View()
        self.jobs = Jobs(folder, self.changed)
        self.source: Source | None = None
        self.choices: Choices | None = None
        self.pending: Source | None = None  # It replaces the source only once it has been read.
        self.waiting: StudyFile | None = None  # A study that came before its data.
        self.errors: dict[str, str] = {}

    def changed(self) -> None:
        """Note a change."""
        self.revision += 1

    @property
    def chosen(self) -> Choices:
        """The choices, for work that needs data."""
        if self.choices is None:
            raise DataError("Open a file or an example first, under Data.")
        return self.choices

    def study(self, to_run: bool) -> StudyFile:
        """The study to run here; or the whole one to save, which names no folder."""
        path = self.source.path if self.source else Path()
        return runnable(self.chosen, str(path)) if to_run else whole_study(self.chosen, path.name)

    def open_own(self, file: str) -> None:
        """Open what the command line names. Only there may a study lead to its data."""
        path = DataFile.at(file).path.absolute()
        if path.suffix.lower() != ".toml":
            self.open(Source(path))
            return
        study = _AS_SAVED | load_study(path)
        if not isinstance(study.get("data"), str):
            raise DataError(f"{file!r} must name one file of data for the app to open it.")
        self.open(Source(DataFile.at(path.parent / study["data"]).path, study, is_new=False))

    def open_example(self, name: str) -> None:
        """Open bundled data with their model."""
        path, study = EXAMPLES[name].written(Path(tempfile.mkdtemp(dir=self.folder)))
        self.open(Source(path, study, is_example=True))

    def take_uploads(self, files: list[tuple[str, Path]]) -> None:
        """Take a file of data, a study, or both. A study's path to its data is never followed."""
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        names = (
            re.sub(r'[\x00-\x1f\\/:*?"<>|]', "_", name).lstrip(".")[-120:] or "data"
            for name, _ in files
        )
        paths = [
            Path(shutil.move(old, folder / name))
            for name, (_, old) in zip(names, files, strict=True)
        ]
        studies = [path for path in paths if path.suffix.lower() == ".toml"]
        data = [path for path in paths if path.suffix.lower() not in (".toml", ".sas7bcat")]
        if data[1:] or studies[1:]:
            raise DataError("Add one file of data at a time, with its study file if it has one.")
        study = _AS_SAVED | load_study(studies[0]) if studies else self.waiting
        if data:
            self.open(Source(data[0], study or {}, is_new=study is None))
        elif (
            study is not None
            and self.source
            and study.get("data", self.source.path.name) == self.source.path.name
        ):
            self.open(Source(self.source.path, study, False, self.source.is_example))
        else:
            self.waiting = study

    def open(self, source: Source) -> None:
        """Start to read a file."""
        self.pending = source
        self.jobs.outcomes.pop("data", None)

    def read_again(self, **options: Any) -> None:
        """Read the file another way, and keep the choices."""
        if source := self.pending or self.source:
            study = source.study
            if not self.pending:
                study = self.chosen.study | {"model": self.chosen.board.saved}
            study = {key: value for key, value in (study | options).items() if value != ""}
            self.open(
                Source(source.path, study, source.is_new and bool(self.pending), source.is_example)
            )

    def settle(self) -> str:
        """Take up a file once it has been read, and say why if it could not be."""
        if (source := self.pending) is None:
            return ""
        arguments = source.path, read_arguments(source.study), source.is_new
        outcome = self.jobs.ask("data", f"Reading {source.path.name}", survey_of, *arguments)
        if outcome is None or outcome.error:
            return outcome.error if outcome else ""
        is_same = self.source is not None and self.source.path == source.path
        self.choices = Choices.of(outcome.value, source.study, source.is_new)
        self.source, self.pending, self.waiting = source, None, None
        self.view = self.view if is_same else View(self.view.step)
        return ""
