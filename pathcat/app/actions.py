"""Carry out what the page asks. Only the functions that are listed here can be called."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from pathcat.app import column_edits, study_edits
from pathcat.app.board import Board
from pathcat.app.desk import Desk
from pathcat.app.guard import TOO_LARGE
from pathcat.app.jobs import attempt
from pathcat.app.wording import READING, in_plain_words
from pathcat.data.request import as_list
from pathcat.errors import DataError, LimitError
from pathcat.study_files.arguments import read_arguments


def look(desk: Desk, key: str, value: str) -> None:
    """Change what is shown."""
    if key in ("tab", "search", "palette", "column", "filtering", "outcome", "wanted"):
        setattr(desk.view, key, value or (None if key == "outcome" else ""))
    if key == "column":
        desk.view.step, desk.view.tab = "Variables", "columns"
    if key == "wanted":
        desk.jobs.outcomes.pop("file", None)


def go(desk: Desk, value: str) -> None:
    """Turn to a step."""
    desk.view.step = value


def ask_about(desk: Desk, key: str, value: str) -> None:
    """Choose the effect that is taken apart."""
    if key in ("source", "target", "moderator"):
        desk.view.pair = {k: v for k, v in (desk.view.pair | {key: value}).items() if v}


def tick(desk: Desk, name: str, value: bool) -> None:
    """Mark an item for a new scale."""
    desk.view.ticked = [one for one in desk.view.ticked if one != name] + [name] * value


def group_ticked(desk: Desk) -> None:
    """Make a scale of the marked items."""
    name = next(n for at in range(1, 10_000) if (n := f"scale{at}") not in desk.chosen.variables)
    study_edits.add_scale(desk.chosen, name, desk.view.ticked)
    desk.view.ticked, desk.view.tab = [], "scales"


def rename(desk: Desk, name: str, value: str) -> None:
    """Rename a column, and go on looking at it."""
    desk.view.column = column_edits.rename(desk.chosen, name, value)
    desk.view.ticked = [desk.view.column if one == name else one for one in desk.view.ticked]


def read_with(desk: Desk, key: str, value: str) -> None:
    """Change one way of reading the file."""
    if key == "header" and value and not value.isdecimal():
        raise DataError("The row of names is a number, counted from 1.")
    if key in READING:
        desk.read_again(**{key: int(value) if key == "header" and value else value})


def split(desk: Desk, name: str) -> None:
    """Give each option of a question a column."""
    old = read_arguments(desk.chosen.study).get("split", [])
    marks = old if isinstance(old, dict) else dict.fromkeys(as_list(old))
    desk.chosen.confirmed.add(name)
    desk.read_again(split={key: mark or True for key, mark in (marks | {name: None}).items()})


def refuse_upload(_: Desk) -> None:
    """Say why a file was not sent."""
    raise LimitError(TOO_LARGE)


def stop(desk: Desk) -> None:
    """Abandon the work that is running."""
    desk.jobs.stop()


def try_again(desk: Desk) -> None:
    """Forget what failed or was stopped, so that it is asked afresh."""
    desk.jobs.outcomes = {slot: own for slot, own in desk.jobs.outcomes.items() if not own[1].error}


def _on_choices(edit: Callable[..., None], desk: Desk, **given: Any) -> None:
    edit(desk.chosen, **given)


def _on_board(edit: Callable[..., None], desk: Desk, **given: Any) -> None:
    edit(desk.chosen.board, **given)


_OF_DESK: list[Callable[..., None]] = [
    *(look, go, ask_about, tick, group_ticked, rename, read_with, split, refuse_upload, stop),
    *(try_again, Desk.open_example),
]
_OF_CHOICES: list[Callable[..., None]] = [
    *(column_edits.set_kind, column_edits.confirm, column_edits.move_level, column_edits.reverse),
    *(column_edits.merge_levels, column_edits.separate_levels, column_edits.set_missing),
    *(study_edits.add_scale, study_edits.remove_scale, study_edits.rename_scale),
    *(study_edits.set_latent, study_edits.set_reversed, study_edits.set_option),
    *(study_edits.set_imputing, study_edits.set_covariate, study_edits.keep_level),
    *(study_edits.keep_range, study_edits.remove_condition),
]
_OF_BOARD: list[Callable[..., None]] = [
    Board.write,
    Board.add,
    Board.remove,
    Board.link,
    Board.unlink,
    Board.move,
    Board.tidy,
    Board.undo,
]
_ACTIONS: dict[str, Callable[..., None]] = {
    **{one.__name__: one for one in _OF_DESK},
    **{one.__name__: partial(_on_choices, one) for one in _OF_CHOICES},
    **{one.__name__: partial(_on_board, one) for one in _OF_BOARD},
}


def act(desk: Desk, request: Mapping[str, Any]) -> None:
    """Do one thing that the page asked for."""
    given = dict(request)
    action, place = given.pop("do"), given.pop("place", "")
    carefully(desk, place, lambda: _ACTIONS[action](desk, **given))


def carefully(desk: Desk, place: str, work: Callable[[], None]) -> None:
    """Any error is shown at the `place` on the page that caused it, until the next action."""
    if desk.choices and not desk.choices.board.problem:
        desk.choices.board.cycle = ()
    with in_plain_words():
        desk.errors = {place: attempt(work).error}
    desk.changed()
