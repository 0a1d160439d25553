"""Messages that name the page's controls, and not the arguments behind them."""

import re
import tempfile
from contextlib import AbstractContextManager
from typing import Any

from pathcat.audience import Audience, Watcher, addressing
from pathcat.measures import MEASURES
from pathcat.request import ReadRequest, Request, arguments_of

_CONTROLS = {
    name: declared.control
    for name, declared in (arguments_of(ReadRequest) | arguments_of(Request)).items()
    if declared.control is not None
}
READING = {name: control.title for name, control in _CONTROLS.items() if control.step == "Data"}
_IF_NO_ORDER = "If it has no order, say so under Variables, and take the proposed measure."
_MEASURE = re.compile(rf"(?<![\w'])({'|'.join(name for name in MEASURES if '_' in name)})(?![\w'])")


class _PageReader(Audience):
    """Someone who uses the app."""

    def __init__(self, watcher: Watcher | None) -> None:
        self.watcher = watcher

    def option(self, name: str, value: Any = None) -> str:
        if name not in _CONTROLS:
            return f"“{name}” in the study file"
        control = _CONTROLS[name]
        return f"“{control.title}” under {control.step}"


def in_plain_words(watcher: Watcher | None = None) -> AbstractContextManager[None]:
    """Within it, a message names a control where it would name an argument."""
    return addressing(_PageReader(watcher))


def plainly(message: str) -> str:
    """A message with measures under their titles, and uploads under their own names."""
    message = re.sub(
        rf"{re.escape(tempfile.gettempdir())}[\\/]+\w+[\\/]+", "", message.replace("\\\\", "\\")
    )
    message = re.sub(r"If (it|one) has no order, name it .*", _IF_NO_ORDER, message)
    return _MEASURE.sub(lambda found: MEASURES[found[0]].title, message)
