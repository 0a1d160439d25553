"""Carry out what the page asks. Only the functions that are listed here can be called."""

from collections.abc import Callable, Mapping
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
    view = desk.view
    if key in ("tab", "search", "palette", "filtering"):
        setattr(view, key, value)
    elif key == "column":
        view.column = value
        view.step = "Variables"
        view.tab = "columns"
    elif key == "outcome":
        view.outcome = value or None
    elif key == "wanted":
        view.wanted = value
        desk.jobs.forget("file")


def go(desk: Desk, value: str) -> None:
    """Turn to a step."""
    desk.view.step = value


def ask_about(desk: Desk, key: str, value: str) -> None:
    """Choose the effect that is taken apart."""
    if key not in ("source", "target", "moderator"):
        return
    pair = desk.view.pair | {key: value}
    if not value:
        del pair[key]
    desk.view.pair = pair


def tick(desk: Desk, name: str, value: bool) -> None:
    """Mark an item for a new scale, or no longer."""
    desk.view.ticked = [other for other in desk.view.ticked if other != name]
    if value:
        desk.view.ticked.append(name)


def group_ticked(desk: Desk) -> None:
    """Make a scale of the marked items, under the first name that is free."""
    taken = desk.chosen.variables
    number = 1
    while f"scale{number}" in taken:
        number += 1
    study_edits.add_scale(desk.chosen, f"scale{number}", desk.view.ticked)
    desk.view.ticked = []
    desk.view.tab = "scales"


def rename(desk: Desk, name: str, value: str) -> None:
    """Rename a column, and go on looking at it."""
    new = column_edits.rename(desk.chosen, name, value)
    desk.view.column = new
    desk.view.ticked = [new if item == name else item for item in desk.view.ticked]


def read_with(desk: Desk, key: str, value: str) -> None:
    """Change one way of reading the file. A blank has it detected again."""
    if key == "header" and value:
        if not value.isdecimal():
            raise DataError("The row of names is a number, counted from 1.")
        desk.read_again(header=int(value))
    elif key in READING:
        desk.read_again(**{key: value})


def split(desk: Desk, name: str) -> None:
    """Give each option of a question a column."""
    marks = read_arguments(desk.chosen.study).get("split", [])
    if not isinstance(marks, dict):
        marks = dict.fromkeys(as_list(marks))
    marks[name] = None
    desk.chosen.confirmed.add(name)
    # A study file has no None. There, true asks for the mark between options to be detected.
    desk.read_again(split={question: mark or True for question, mark in marks.items()})


def refuse_upload(_: Desk) -> None:
    """Say why a file was not sent."""
    raise LimitError(TOO_LARGE)


def stop(desk: Desk) -> None:
    """Abandon the work that is running."""
    desk.jobs.stop()


def try_again(desk: Desk) -> None:
    """Forget what failed or was stopped, so that it is asked afresh."""
    desk.jobs.forget_failures()


def _by_name(*actions: Callable[..., None]) -> dict[str, Callable[..., None]]:
    return {action.__name__: action for action in actions}


# The page names an action by its function. They are listed by what they take first.
_OF_DESK = _by_name(
    look,
    go,
    ask_about,
    tick,
    group_ticked,
    rename,
    read_with,
    split,
    refuse_upload,
    stop,
    try_again,
    Desk.open_example,
)
_OF_CHOICES = _by_name(
    column_edits.set_kind,
    column_edits.confirm,
    column_edits.move_level,
    column_edits.reverse,
    column_edits.merge_levels,
    column_edits.separate_levels,
    column_edits.set_missing,
    study_edits.add_scale,
    study_edits.remove_scale,
    study_edits.rename_scale,
    study_edits.set_latent,
    study_edits.set_reversed,
    study_edits.set_range,
    study_edits.set_option,
    study_edits.set_imputing,
    study_edits.set_covariate,
    study_edits.keep_level,
    study_edits.keep_range,
    study_edits.remove_condition,
)
_OF_BOARD = _by_name(
    Board.write,
    Board.add,
    Board.remove,
    Board.link,
    Board.unlink,
    Board.move,
    Board.tidy,
    Board.undo,
)


def act(desk: Desk, request: Mapping[str, Any]) -> None:
    """Do one thing that the page asked for: the action under "do", with the other entries."""
    arguments = dict(request)
    action = arguments.pop("do")
    place = arguments.pop("place", "")
    carefully(desk, place, lambda: _call(desk, action, arguments))


def _call(desk: Desk, action: str, arguments: Mapping[str, Any]) -> None:
    if action in _OF_CHOICES:
        _OF_CHOICES[action](desk.chosen, **arguments)
    elif action in _OF_BOARD:
        _OF_BOARD[action](desk.chosen.board, **arguments)
    else:
        _OF_DESK[action](desk, **arguments)


def carefully(desk: Desk, place: str, change: Callable[[], None]) -> None:
    """Make a change. Any error is shown at that `place` on the page, until the next action."""
    if desk.choices and not desk.choices.board.problem:
        desk.choices.board.cycle = ()  # That of an arrow which was refused.
    with in_plain_words():
        desk.errors = {place: attempt(change).error}
    desk.changed()
