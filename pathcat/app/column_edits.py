"""What the user can say of a column. Levels are named by their places in its summary."""

from pathcat.app.choices import Choices
from pathcat.app.columns import Column
from pathcat.data.meaning.spelling import loosely, tidy_text
from pathcat.errors import DataError
from pathcat.study_files.guessing import Kind


def _set_steps(choices: Choices, column: Column, steps: list[list[int]]) -> None:
    """Write the order. A variable with none keeps a list only while it merges levels."""
    order = [
        [column.levels[at] for at in step] if step[1:] else column.levels[step[0]] for step in steps
    ]
    is_needed = column.name not in choices.study["nominal"] or any(step[1:] for step in steps)
    choices.study["order"].pop(column.name, None)
    choices.study["order"] |= {column.name: order} if is_needed else {}


def set_kind(choices: Choices, name: str, kind: str) -> None:
    """Say that a column is ordered as shown, has no order, or is a number."""
    column, study = choices.survey.columns[name], choices.study
    steps = choices.steps(column)
    study["nominal"] = [one for one in study["nominal"] if one != name] + [name] * (
        kind == Kind.NOMINAL
    )
    if kind == Kind.NUMBER or not column.is_listed:
        study["order"].pop(name, None)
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
    steps.insert(max(to, 0), steps.pop(step))
    choices.study["nominal"] = [one for one in choices.study["nominal"] if one != name]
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
    steps[step : step + 1] = [[at] for at in steps[step]]
    _set_steps(choices, column, steps)


def set_missing(choices: Choices, name: str, levels: list[int], value: bool) -> None:
    """Count some levels as missing, or as answers again."""
    column, missing = choices.survey.columns[name], choices.study["missing"]
    dropped = {*choices.dropped(column), *levels} - {*levels * (not value)}
    unlisted = (
        []
        if column.is_listed
        else [code for code in missing.get(name, ()) if code not in column.levels]
    )
    missing[name] = [*unlisted, *(column.levels[at] for at in sorted(dropped))]
    if not value and {*levels} & {*choices.dropped(column)}:
        raise DataError(
            "The study file counts that code as missing in every column. Change it there."
        )
    if not missing[name]:
        del missing[name]
    if name in choices.study["order"]:
        _set_steps(choices, column, choices.steps(column))
    if "order" not in column.offers:
        choices.confirmed.add(name)


def checked_name(choices: Choices, text: str, own: str = "") -> str:
    """A new name, unless it is taken or could not stand in a model."""
    name = tidy_text(text)
    if not name or name[0] == "-" or {*name} & {*'`"*,'}:
        raise DataError("A name needs some letters, and no comma, star, quote or leading minus.")
    if any(loosely(name) == loosely(other) for other in choices.variables if other != own):
        raise DataError(f"{name!r} is taken. Choose another name.")
    if choices.board.problem:
        raise DataError("Correct the model's text first, under Model.")
    return name


def rename(choices: Choices, name: str, value: str) -> str:
    """Give a column a short name, and return that."""
    new, names = checked_name(choices, value, name), choices.study["names"]
    if any(name == one or name.startswith(f"{one}_") for one in choices.study.get("split", ())):
        raise DataError("A question that is split, and its options, keep their names.")
    if (original := names.pop(name, name)) != new:
        names[new] = original
    choices.respell(name, new)
    return new
