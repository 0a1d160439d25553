"""The user's choices for a diagram, and its fixed look."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from pathcat.basics.arrays import Name
from pathcat.errors import PathcatError, check_choice, listing, option, suggestion
from pathcat.inference.options import check_share

POINTS_PER_INCH = 72

# The look is a matter of judgement. Sizes of type are in points, before the diagram is shrunk.
NAME_SIZE = 10.0  # A variable's name.
LABEL_SIZE = 8.5  # An arrow's label, which is the type that must stay legible.
CAPTION_SIZE = 8.5  # As small as a label, and no smaller.
TITLE_SIZE = 10.5  # A panel's title.
GOOD_TYPE = 7.0  # The smallest label that is aimed for.
LEAST_TYPE = 6.0  # The smallest that passes without a warning.
LEADING = 1.32  # The height of a line, as a multiple of its size of type.
LONGEST_HEAD = 10.7  # The length of the widest arrow's head, in points.
PAGE = (6.5, 8.5)  # The default frame, in inches: it fits within the margins of a letter page.
_LEAST_INCHES, _MOST_INCHES = 1, 200  # A size beyond these was probably given in another unit.
_MOST_DIGITS = 10  # More would be of no use on an arrow.

INK = "#1a1a1a"
SOFT_INK = "#4d4d4d"  # Loadings, and the ends of a scale.
NEGATIVE = "#c44e00"  # Orange, for a negative coefficient.
ACCENT = "#0b5fa5"  # Blue, for what is highlighted.
FADED = "#c4c4c4"  # An arrow that is not highlighted, or has no estimate.
FADED_TEXT = "#808080"  # Darker than that, so that it can still be read.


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
        width = self.width or PAGE[0]
        height = self.height or PAGE[1]
        return POINTS_PER_INCH * width, POINTS_PER_INCH * height

    def __post_init__(self) -> None:
        check_choice("brackets", self.brackets, ("t", "se", "interval", "stars", None))
        check_choice("direction", self.direction, ("auto", "LR", "TB", "RL", "BT"))
        _check_inches("width", self.width)
        _check_inches("height", self.height)
        if self.hide is not None:
            check_share("hide", self.hide, 0.05)
        if not isinstance(self.digits, numbers.Integral) or not 0 <= self.digits <= _MOST_DIGITS:
            raise PathcatError(
                f"{option('digits')} must be a whole number from 0 to {_MOST_DIGITS}."
            )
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


def _check_inches(name: str, size: object) -> None:
    if size is None:
        return
    if not isinstance(size, numbers.Real) or not _LEAST_INCHES <= float(size) <= _MOST_INCHES:
        raise PathcatError(
            f"{option(name)} is in inches, from {_LEAST_INCHES} to {_MOST_INCHES}, not {size!r}."
        )
