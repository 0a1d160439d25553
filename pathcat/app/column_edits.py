"""What the user can say of a column.

A level is named by its index in `Column.levels`, and a step by its index in `Choices.steps`.
"""

from collections.abc import Sequence
from typing import Any

from pathcat.app.choices import Choices
from pathcat.app.columns import Column
from pathcat.data.meaning.levels import steps_in_order
from pathcat.data.meaning.spelling import loose_text, tidy_text
from pathcat.data.meaning.variable import as_levels
from pathcat.errors import DataError
from pathcat.scales.offers import labelled_answers
from pathcat.study_files.guessing import Kind

_BARRED_IN_NAMES = set('`"*,')  # They quote a name, make a pattern of it, or part a list.


def _set_steps(choices: Choices, column: Column, steps: list[list[int]]) -> None:
    """Write the order. A variable with none keeps a list only while it merges levels."""
    order = []
    for step in steps:
        levels = [column.levels[index] for index in step]
        order.append(levels if len(levels) > 1 else levels[0])
    merges_levels = any(len(step) > 1 for step in steps)
    offered = choices.study["order"].pop(column.name, None) or labelled_answers(column.codes)
    if merges_levels or column.name not in choices.study["nominal"]:
        choices.study["order"][column.name] = _with_unchosen(order, offered, column)


def _with_unchosen(order: list[Any], offered: Sequence[Any], column: Column) -> list[Any]:
    """Put back the answers that nobody chose, if the order runs up or down those `offered`.

    The page does not list them, yet they bear on the scores of the others.
    """
    steps = steps_in_order(as_levels(column.levels), offered, column.codes)
    level_on_step = dict(zip(steps.tolist(), column.levels, strict=True))
    whole = [level_on_step.get(step, answer) for step, answer in enumerate(offered)]
    whole = [answer for answer in whole if answer in order or answer not in column.levels]
    for way in (whole, whole[::-1]):
        if [answer for answer in way if answer in order] == order:
            return way
    return order


def _set_nominal(choices: Choices, name: str, is_nominal: bool) -> None:
    nominal = [other for other in choices.study["nominal"] if other != name]
    if is_nominal:
        nominal.append(name)
    choices.study["nominal"] = nominal


def set_kind(choices: Choices, name: str, kind: str) -> None:
    """Say that a column is ordered as shown, has no order, or is a number."""
    column = choices.survey.columns[name]
    steps = choices.steps(column)
    _set_nominal(choices, name, kind == Kind.NOMINAL)
    if kind == Kind.NUMBER or not column.is_listed:
        choices.study["order"].pop(name, None)
    else:
        _set_steps(choices, column, steps)
    choices.confirmed.add(name)


def confirm(choices: Choices, name: str) -> None:
    """Settle a guess as it stands."""
    if "order" in choices.survey.columns[name].offers:
        set_kind(choices, name, choices.kind(name))
    choices.confirmed.add(name)


def move_level(choices: Choices, name: str, step: int, to: int) -> None:
    """Move a step up or down, which also says that the column has an order."""
    column = choices.survey.columns[name]
    steps = choices.steps(column)
    moved = steps.pop(step)
    steps.insert(max(to, 0), moved)
    _set_nominal(choices, name, False)
    _set_steps(choices, column, steps)
    choices.confirmed.add(name)


def reverse(choices: Choices, name: str) -> None:
    """Turn the order round."""
    column = choices.survey.columns[name]
    _set_steps(choices, column, choices.steps(column)[::-1])
    choices.confirmed.add(name)


def merge_levels(choices: Choices, name: str, step: int, into: int) -> None:
    """Join a step to another."""
    column = choices.survey.columns[name]
    steps = choices.steps(column)
    if choices.kind(name) is Kind.NOMINAL and name not in choices.study["nominal"]:
        choices.study["nominal"].append(name)  # A list of levels alone would rank them.
    steps[into] = [*steps[into], *steps[step]]
    _set_steps(choices, column, steps[:step] + steps[step + 1 :])


def separate_levels(choices: Choices, name: str, step: int) -> None:
    """Undo a merge."""
    column = choices.survey.columns[name]
    steps = choices.steps(column)
    steps[step : step + 1] = [[index] for index in steps[step]]
    _set_steps(choices, column, steps)


def set_missing(choices: Choices, name: str, levels: list[int], value: bool) -> None:
    """Count some levels as missing, or as answers again."""
    column = choices.survey.columns[name]
    dropped = set(choices.dropped(column))
    if value:
        dropped.update(levels)
    else:
        dropped.difference_update(levels)

    missing = choices.study["missing"]
    codes = []
    if not column.is_listed:  # Codes that the page does not show stay as they are.
        codes = [code for code in missing.get(name, ()) if code not in column.levels]
    missing[name] = codes + [column.levels[index] for index in sorted(dropped)]
    if not value and any(index in levels for index in choices.dropped(column)):
        raise DataError(
            "The study file counts that code as missing in every column. Change it there."
        )
    if not missing[name]:
        del missing[name]
    if name in choices.study["order"]:
        _set_steps(choices, column, choices.steps(column))
    if "order" not in column.offers:
        choices.confirmed.add(name)


def checked_name(choices: Choices, text: str, old_name: str = "") -> str:
    """Return a new name, tidied. Refuse one that is taken, or could not stand in a model."""
    name = tidy_text(text)
    if not name or name.startswith("-") or set(name) & _BARRED_IN_NAMES:
        raise DataError("A name needs some letters, and no comma, star, quote or leading minus.")
    if any(
        loose_text(name) == loose_text(other) for other in choices.variables if other != old_name
    ):
        raise DataError(f"{name!r} is taken. Choose another name.")
    if choices.board.problem:
        raise DataError("Correct the model's text first, under Model.")
    return name


def rename(choices: Choices, name: str, value: str) -> str:
    """Give a column a short name, and return that."""
    new = checked_name(choices, value, name)
    for question in choices.study.get("split", ()):
        if name == question or name.startswith(f"{question}_"):
            raise DataError("A question that is split, and its options, keep their names.")
    short_names = choices.study["names"]
    name_in_file = short_names.pop(name, name)
    if new != name_in_file:
        short_names[new] = name_in_file
    choices.respell(name, new)
    return new
