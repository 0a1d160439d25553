"""Messages that name the page's controls, and not the arguments behind them."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

from pathcat.audience import Audience, Watcher, addressing, audience
from pathcat.measures import CHOICES, MEASURES
from pathcat.request import ReadRequest, Request, arguments_of

_CONTROLS = {
    name: declared.control
    for name, declared in (arguments_of(ReadRequest) | arguments_of(Request)).items()
    if declared.control is not None
}
# The titles of the controls that say how a file is read, by their arguments' names.
READING = {name: control.title for name, control in _CONTROLS.items() if control.step == "Data"}
# What the page's menus call each choice, by the argument's name and then its value.
MENUS = {
    "measure": {name: choice.short_title.removeprefix("the ") for name, choice in CHOICES.items()},
    "adjust": {"layers": "Held exactly", "model": "Modelled"},
}


class _AppUser(Audience):
    """Someone who uses the app, and so knows an option as a control."""

    def __init__(self, watcher: Watcher | None) -> None:
        self.watcher = watcher

    def option(self, name: str, value: Any = None) -> str:
        if name not in _CONTROLS:
            return f"“{name}” in the study file"
        control = _CONTROLS[name]
        place = f"“{control.title}” under {control.step}"
        titles = MENUS.get(name, {})
        if isinstance(value, str) and value in titles:
            return f"“{titles[value]}” ({place})"
        return place


class _PageReader(_AppUser):
    """That user, reading the page, which shows measures under their titles."""

    def measure(self, name: str) -> str:
        looks_like_code = "_" in name  # Unlike "gamma", which is a word.
        if looks_like_code and name in MEASURES:
            return MEASURES[name].title
        return name

    def advice_if_no_order(self, names: Sequence[Any]) -> str:
        return "If it has no order, say so under Variables, and take the proposed measure."


def in_plain_words(watcher: Watcher | None = None) -> AbstractContextManager[None]:
    """Word messages for the page: with controls for arguments, and titles for measures."""
    return addressing(_PageReader(watcher))


def for_saved_files() -> AbstractContextManager[None]:
    """Word notes for a download, in which they name a measure as the tables beside them do."""
    return addressing(_AppUser(audience().watcher))
