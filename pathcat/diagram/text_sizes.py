"""The words in each box, and the room that boxes and labels need for their words."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Name
from pathcat.diagram.arrows import Arrow
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.style import LABEL_SIZE, LEADING, NAME_SIZE
from pathcat.diagram.typeset import Typesetter

# These constants are judgements of what reads well. Lengths are in points.
_WIDEST_NAME = 112.0  # A longer name is wrapped.
_CROWD, _WIDEST_IN_A_CROWD = 7, 88.0  # With so many boxes or more, names are wrapped sooner.
_SCALE_OVERHANG = 10  # The ends of a scale may run this much wider than a name.
_BOX_PADDING = np.array([16, 13])  # Added to the width and the height of a box's words.
_ITEM_PADDING = np.array([10, 5])  # The same for an item, whose box is smaller.
_COMMON_WIDTH = 56  # Short names get the room of the longest, up to this, so that boxes match.
_ELLIPSE = (1.25, 1.5)  # How much wider and higher than a box one must be to hold the same words.
_LABEL_PADDING = np.array([4, 3])  # Added to the width and the height of a label's words.


class TextPart(NamedTuple):
    """The "name" or the "scale" in a box, with its size of type and its centre."""

    kind: str
    lines: list[str]
    size: float
    centre: Floats


@dataclass(frozen=True)
class BoxText:
    """A variable's name, and beneath it which way its scale runs, each as lines."""

    name: list[str]
    scale: list[str]
    is_latent: bool = False
    is_item: bool = False

    @property
    def height(self) -> float:
        """The height of all the lines."""
        return LEADING * (len(self.name) * NAME_SIZE + len(self.scale) * LABEL_SIZE)

    def width(self, typesetter: Typesetter) -> float:
        """Return the width of the widest line."""
        name_width = typesetter.widest(self.name, NAME_SIZE)
        return max(name_width, typesetter.widest(self.scale, LABEL_SIZE))

    def parts(self, box: Floats) -> Iterator[TextPart]:
        """Yield the name and any scale, placed in a box."""
        x, y = box[:2]
        top = y + self.height / 2
        parts = [("name", self.name, NAME_SIZE), ("scale", self.scale, LABEL_SIZE)]
        for kind, lines, size in parts:
            height = len(lines) * size * LEADING
            if lines:
                yield TextPart(kind, lines, size, np.array([x, top - height / 2]))
            top -= height


def box_texts(
    subject: DrawnModel,
    display_names: dict[Name, str],
    scales: dict[Name, str],
    typesetter: Typesetter,
) -> dict[Name, BoxText]:
    """Wrap each variable's display name, and its scale if that is to be shown."""
    widest = _WIDEST_NAME if len(display_names) < _CROWD else _WIDEST_IN_A_CROWD
    texts = {}
    for variable, name in display_names.items():
        scale_lines = []
        if variable in scales:
            scale_lines = typesetter.wrap(scales[variable], LABEL_SIZE, widest + _SCALE_OVERHANG)
        texts[variable] = BoxText(
            name=typesetter.wrap(name, NAME_SIZE, widest),
            scale=scale_lines,
            is_latent=variable in subject.latent,
            is_item=variable not in subject.dag.graph and variable not in subject.latent,
        )
    return texts


def box_sizes(texts: Sequence[BoxText], typesetter: Typesetter) -> Floats:
    """Return the width and height of each box, as (n_boxes, 2)."""
    widths = [text.width(typesetter) for text in texts]
    common_width = min(max(widths), _COMMON_WIDTH)
    sizes = []
    for text, width in zip(texts, widths, strict=True):
        if text.is_item:
            size = np.array([width, text.height]) + _ITEM_PADDING
        else:
            size = np.array([max(width, common_width), text.height]) + _BOX_PADDING
        if text.is_latent:
            size *= _ELLIPSE
        sizes.append(size)
    return np.array(sizes)


def label_sizes(arrows: Iterable[Arrow], typesetter: Typesetter) -> Floats:
    """Return the room for each label, as (n_labels, 2), in the order of the arrows' numbers.

    Arrows of several panels that have one number share a place, which must do for them all.
    """
    sizes: dict[int, Floats] = {}
    for arrow in arrows:
        rows = arrow.rows
        width = max(typesetter.width(row.text, LABEL_SIZE, row.is_italic) for row in rows)
        size = np.array([width, len(rows) * LABEL_SIZE * LEADING]) + _LABEL_PADDING
        sizes[arrow.number] = np.maximum(sizes.get(arrow.number, 0), size)
    return np.reshape([sizes[number] for number in sorted(sizes)], (-1, 2))
