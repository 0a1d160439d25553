"""What the user can say of scales, of the sample, and of the analysis."""

import re
from typing import Any

from pathcat.app.choices import ROLES, SCALE_KEYS, Choices
from pathcat.app.column_edits import checked_name
from pathcat.data.request import as_list
from pathcat.errors import DataError

IMPUTATIONS = 20  # As the docs and the messages suggest for `impute`.
_RANGE = re.compile(r"(-?\d+)\s*(?:to|-|–)\s*(-?\d+)")
_MOST_ANSWERS = 101  # As on a slider from 0 to 100.


def add_scale(choices: Choices, name: str, items: list[str]) -> None:
    """Group some items."""
    if len(items) < 2:
        raise DataError("Tick at least two items in the list.")
    choices.study["scales"][checked_name(choices, name)] = list(items)


def remove_scale(choices: Choices, name: str) -> None:
    """Give a scale up, in the model too."""
    if name in choices.board.graph:
        choices.board.remove(name)
    set_covariate(choices, name, False)
    remove_condition(choices, name)
    for key in (*SCALE_KEYS, "order", "missing"):
        choices.study[key].pop(name, None)


def rename_scale(choices: Choices, name: str, value: str) -> None:
    """Call a scale something else."""
    choices.respell(name, checked_name(choices, value, name))


def set_latent(choices: Choices, name: str, value: bool) -> None:
    """Take a scale as a latent variable, or as a mean."""
    items = choices.scales[name]
    if value:
        choices.study["scales"].pop(name, None)
        choices.study["latent"][name] = items
    else:
        choices.study["latent"].pop(name, None)
        choices.study["scales"][name] = items


def set_reversed(choices: Choices, name: str, item: str, value: bool) -> None:
    """Mirror an item, or stop doing so."""
    items = choices.scales[name]
    for index, entry in enumerate(items):
        if entry.removeprefix("-") == item:
            items[index] = f"-{item}" if value else item


def set_range(choices: Choices, name: str, value: str) -> None:
    """Say which numbers a scale's items offered, as in "0 to 10". A blank leaves it to the data."""
    orders = choices.study["order"]
    if not value.strip():
        orders.pop(name, None)
        return
    match = _RANGE.fullmatch(value.strip())
    answers = range(int(match[1]), int(match[2]) + 1) if match else range(0)
    if answers.start + 2 > answers.stop or answers.start + _MOST_ANSWERS < answers.stop:
        raise DataError(
            f"Type the lowest and the highest answer, as in 1 to 5, for at most {_MOST_ANSWERS} "
            "whole numbers."
        )

    # An item's own order would outrank its scale's.
    ordered = [item for item in choices.items_of(name) if item in orders]
    for item in ordered:
        if [answer for answer in answers if answer in orders[item]] != orders[item]:
            raise DataError(
                f"{item!r} has an order of its own, which does not run up from {answers[0]} to "
                f"{answers[-1]}. Open it, and change that first."
            )
    for item in ordered:
        del orders[item]
    orders[name] = list(answers)


def set_option(choices: Choices, key: str, value: str) -> None:
    """Choose the measure, the controls or a column's role. A blank leaves it to the app."""
    if key not in ("measure", "adjust", *ROLES):
        return
    choices.study.pop(key, None)
    if value:
        choices.study[key] = value


def set_imputing(choices: Choices, value: bool) -> None:
    """Fill in missing answers, or drop their rows."""
    choices.study.pop("impute", None)
    if value:
        choices.study["impute"] = IMPUTATIONS


def set_covariate(choices: Choices, name: str, value: bool) -> None:
    """Hold a variable constant on every arrow, or no longer."""
    covariates = [other for other in choices.study["covariates"] if other != name]
    if value and name:
        covariates.append(name)
    choices.study["covariates"] = covariates


def keep_level(choices: Choices, name: str, level: int, value: bool) -> None:
    """Study the people with this answer too, or no longer."""
    answer = choices.survey.columns[name].levels[level]
    condition = choices.study["where"].get(name)
    answers = []
    if not isinstance(condition, dict):  # A range gives way to the list.
        answers = [other for other in as_list(condition) if other != answer]
    if value:
        answers.append(answer)
    _set_condition(choices, name, answers)


def keep_range(choices: Choices, name: str, end: str, value: str) -> None:
    """Set one end, "from" or "to", of the range that is studied. A blank leaves it open."""
    condition = choices.study["where"].get(name)
    ends = dict(condition) if isinstance(condition, dict) else {}
    ends.pop(end, None)
    if value.strip():
        ends[end] = _number_or_date(value.strip())
    _set_condition(choices, name, ends)


def _number_or_date(text: str) -> float | str:
    """Read a number. Anything else stays text, which `fit` reads as a date."""
    try:
        number = float(text)
    except ValueError:
        return text
    return int(number) if number.is_integer() else number


def _set_condition(choices: Choices, name: str, wanted: Any) -> None:
    if wanted:
        choices.study["where"][name] = wanted
    else:
        choices.study["where"].pop(name, None)


def remove_condition(choices: Choices, name: str) -> None:
    """Study people whatever their answer to this."""
    _set_condition(choices, name, None)
