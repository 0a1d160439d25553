"""The user's choices for a diagram, and its fixed look."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from pathcat.arrays import Name
from pathcat.errors import PathcatError, check_choice, listing, option, suggestion

NAME_SIZE, LABEL_SIZE, CAPTION_SIZE, TITLE_SIZE = 10.0, 8.5, 8.0, 10.5
LEADING = 1.32
INK, NEGATIVE, FADED, FADED_TEXT, ACCENT = "#1a1a1a", "#c44e00", "#c4c4c4", "#808080", "#0b5fa5"


@dataclass(frozen=True)
class Style:
    """The options of `PathFit.draw`, which documents them."""

    measures: str | Sequence[str] | None = None
    brackets: str | None = "t"
    digits: int = 2
    direction: str = "LR"
    labels: Mapping[Name, str] | None = None
    highlight: tuple[Name, Name] | None = None
    pos: Mapping[Name, Sequence[float]] | None = None
    caption: bool = True

    def __post_init__(self) -> None:
        check_choice("brackets", self.brackets, ("t", "se", "interval", "stars", None))
        check_choice("direction", self.direction, ("LR", "TB", "RL", "BT"))
        if not isinstance(self.digits, numbers.Integral) or not 0 <= self.digits <= 10:
            raise PathcatError(f"{option('digits')} must be a whole number from 0 to 10.")
        if not isinstance(self.caption, bool):
            raise PathcatError("caption= is True or False. Write your own beneath the figure.")
        is_pair = isinstance(self.highlight, tuple | list) and len(self.highlight) == 2
        if self.highlight is not None and not is_pair:
            raise PathcatError(f"{option('highlight')} takes two variables: (source, target).")
        for name in ("labels", "pos"):
            if not isinstance(getattr(self, name), Mapping | None):
                raise PathcatError(f"{option(name)} takes a dict with the variables as its keys.")

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Style":
        """Build a style, refusing an unknown option with the choices."""
        known = [field.name for field in fields(cls)]
        for name in options:
            if name not in known:
                raise PathcatError(
                    f"There is no drawing option {name!r}.{suggestion(name, known)} "
                    f"The options are {listing(known)}."
                )
        return cls(**options)
