"""The files that the user can take away."""

from pathlib import Path

from pathcat.app import tasks
from pathcat.app.desk import Desk
from pathcat.app.jobs import Outcome
from pathcat.app.script import script
from pathcat.app.withholding import publishable
from pathcat.notes import note, worded
from pathcat.study_files.writing import comment, entries

# Each file's title on the page, and a line about it.
DOWNLOADS = {
    "report.docx": ("Word report", "Findings, figure, tables and methods, ready to edit."),
    "figure.png": ("Figure", "The path diagram, at 300 dots an inch."),
    "figure.pdf": ("Figure for print", "The same as a PDF, sharp at any size."),
    "tables.xlsx": ("Tables", "The tables in Excel, at full precision."),
    "study.toml": (
        "Study file",
        "Your variables, model and settings. Add it here with its data to go on.",
    ),
    "analysis.py": ("Python script", "It gives the same numbers. Keep it beside the data."),
}


def made(desk: Desk) -> Outcome | None:
    """Return the bytes of the file that is wanted, or None while it is being made."""
    name = desk.view.wanted
    if name == "study.toml":
        return Outcome(_study_file(desk).encode())
    if desk.source and desk.source.is_example and name == desk.source.path.name:
        return Outcome(desk.source.path.read_bytes())
    if name == "analysis.py":
        return Outcome(_script(desk).encode())
    arguments = (desk.study_to_run(), desk.view.outcome, Path(name).suffix)
    return desk.jobs.ask("file", f"Writing {name}", tasks.saved, *arguments)


def _study_file(desk: Desk) -> str:
    study, trimmed = publishable(desk.chosen, desk.study_to_save())
    lines = list(entries(study))
    if trimmed:
        lines.append(comment(worded(note("settings_withheld", names=trimmed), as_prose=True)))
    return "\n".join(lines) + "\n"


def _script(desk: Desk) -> str:
    study, _ = publishable(desk.chosen, desk.study_to_run())
    study["data"] = Path(study["data"]).name
    # The model may have changed since the pair was chosen.
    is_in_model = all(name in desk.chosen.board.graph for name in desk.view.pair.values())
    pair = desk.view.pair if is_in_model else None
    return script(study, pair, desk.view.outcome)
