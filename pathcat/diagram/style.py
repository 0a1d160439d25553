"""The user's choices for a diagram, and its fixed look."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from pathcat.basics.arrays import Name
from pathcat.errors import PathcatError, check_choice, listing, option, suggestion
from pathcat.inference.options import check_share

NAME_SIZE, LABEL_SIZE, CAPTION_SIZE, TITLE_SIZE = 10.0, 8.5, 8.5, 10.5
GOOD_TYPE, LEAST_TYPE = 7.0, 6.0  # The smallest that is aimed for, and that passes unremarked.
PAGE = (6.5, 8.5)  # Inches.
LONGEST_HEAD = 10.7
LEADING = 1.32
SOFT_INK = "#4d4d4d"
INK, NEGATIVE, FADED, FADED_TEXT, ACCENT = "#1a1a1a", "#c44e00", "#c4c4c4", "#808080", "#0b5fa5"


@dataclass(frozen=True)
class Style:
    """The options of `PathFit.draw`, which documents them."""

    measures: str | Sequence[str] | None = None
    brackets: str | None = "t"
    digits: int = 2
    direction: str = "auto"
    labels: Mapping[Name, str] | None = None
    highlight: tuple[Name, Name] | None = None
    pos: Mapping[Name, Sequence[float]] | None = None
    caption: bool = True
    width: float | None = None
    height: float | None = None
    hide: float | None = None
    items: bool = False

    @property
    def frame(self) -> tuple[float, float]:
        """The width and height that the figure must fit, in points."""
        return 72 * (self.width or PAGE[0]), 72 * (self.height or PAGE[1])

    def __post_init__(self) -> None:
        check_choice("brackets", self.brackets, ("t", "se", "interval", "stars", None))
        check_choice("direction", self.direction, ("auto", "LR", "TB", "RL", "BT"))
        for name, size in (("width", self.width), ("height", self.height)):
            if size is not None and not (
                isinstance(size, numbers.Real) and 1 <= float(size) <= 200
            ):
                raise PathcatError(f"{option(name)} is in inches, from 1 to 200, not {size!r}.")
        if self.hide is not None:
            check_share("hide", self.hide, 0.05)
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
