"""What the user can say of scales, of the sample, and of the analysis."""

from typing import Any

from pathcat.app.choices import ROLES, SCALE_KEYS, Choices
from pathcat.app.column_edits import checked_name
from pathcat.data.request import as_list
from pathcat.errors import DataError

IMPUTATIONS = 20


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
    for key in SCALE_KEYS:
        choices.study[key].pop(name, None)


def rename_scale(choices: Choices, name: str, value: str) -> None:
    """Call a scale something else."""
    choices.respell(name, checked_name(choices, value, name))


def set_latent(choices: Choices, name: str, value: bool) -> None:
    """Take a scale as a latent variable, or as a mean."""
    items = choices.scales[name]
    choices.study[SCALE_KEYS[not value]].pop(name, None)
    choices.study[SCALE_KEYS[value]][name] = items


def set_reversed(choices: Choices, name: str, item: str, value: bool) -> None:
    """Mirror an item, or stop doing so."""
    items = choices.scales[name]
    items[:] = ["-" * value + item if one.removeprefix("-") == item else one for one in items]


def set_option(choices: Choices, key: str, value: str) -> None:
    """Choose the measure, the controls or a column's role. Nothing leaves it to the app."""
    if key in ("measure", "adjust", *ROLES):
        choices.study.pop(key, None)
        choices.study |= {key: value} if value else {}


def set_imputing(choices: Choices, value: bool) -> None:
    """Fill in missing answers, or drop their rows."""
    choices.study.pop("impute", None)
    choices.study |= {"impute": IMPUTATIONS} if value else {}


def set_covariate(choices: Choices, name: str, value: bool) -> None:
    """Hold a variable constant on every arrow, or no longer."""
    rest = [one for one in choices.study["covariates"] if one != name]
    choices.study["covariates"] = rest + [name] * bool(value and name)


def keep_level(choices: Choices, name: str, level: int, value: bool) -> None:
    """Study the people with this answer too, or no longer."""
    where, answer = choices.study["where"], choices.survey.columns[name].levels[level]
    old = [] if isinstance(where.get(name), dict) else as_list(where.get(name))
    _set_condition(choices, name, [one for one in old if one != answer] + [answer] * value)


def keep_range(choices: Choices, name: str, end: str, value: str) -> None:
    """Set one end of the range that is studied."""
    old = choices.study["where"].get(name)
    ends = {key: at for key, at in old.items() if key != end} if isinstance(old, dict) else {}
    try:
        number: Any = float(value) if value.strip() else None
    except ValueError:
        number = value.strip()  # A date.
    number = int(number) if isinstance(number, float) and number.is_integer() else number
    _set_condition(choices, name, ends | ({} if number is None else {end: number}))


def _set_condition(choices: Choices, name: str, wanted: Any) -> None:
    choices.study["where"][name] = wanted
    if not wanted:
        del choices.study["where"][name]


def remove_condition(choices: Choices, name: str) -> None:
    """Study people whatever their answer to this."""
    _set_condition(choices, name, None)
