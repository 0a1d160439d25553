"""The files that the user can take away."""

from pathlib import Path

from pathcat.app import tasks
from pathcat.app.desk import Desk
from pathcat.app.jobs import Outcome
from pathcat.app.script import script
from pathcat.study_files.writing import entries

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
    """The bytes of the file that is wanted, once they are ready."""
    name = desk.view.wanted
    if name == "study.toml":
        return Outcome(("\n".join(entries(desk.study(to_run=False))) + "\n").encode())
    if desk.source and desk.source.is_example and name == desk.source.path.name:
        return Outcome(desk.source.path.read_bytes())
    study = desk.study(to_run=True)
    if name == "analysis.py":
        pair = (
            desk.view.pair
            if all(v in desk.chosen.board.graph for v in desk.view.pair.values())
            else None
        )
        return Outcome(
            script(study | {"data": Path(study["data"]).name}, pair, desk.view.outcome).encode()
        )
    return desk.jobs.ask(
        "file", f"Writing {name}", tasks.saved, study, desk.view.outcome, Path(name).suffix
    )
