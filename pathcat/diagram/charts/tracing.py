"""Read a drawn chart back as lines, dots and words, for a format that draws its own."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.text import Text

from pathcat.basics.arrays import Floats
from pathcat.diagram.style import POINTS_PER_INCH

_TICK_LENGTH = 3.0  # In points, about as Matplotlib draws them.


class Stroke(NamedTuple):
    """A line through `points`, (n, 2), or with `are_dots` a dot of this `width` at each."""

    points: Floats
    colour: str
    width: float
    are_dots: bool = False


class Words(NamedTuple):
    """Lines of text, whose `align` ("left", "center" or "right") has its middle at (x, y)."""

    x: float
    y: float
    lines: list[str]
    size: float
    align: str


class Tracing(NamedTuple):
    """A chart, in points from its lower left corner."""

    strokes: list[Stroke]
    words: list[Words]


def trace(figure: Any) -> Tracing:
    """Return the lines, axes and texts of a figure. Its text must be upright."""
    figure.set_dpi(POINTS_PER_INCH)
    figure.draw_without_rendering()
    strokes = []
    texts = list(figure.texts)
    for panel in figure.axes:
        for line in panel.lines:
            strokes += _strokes_of(line)
        of_axes, labels = _axes_of(panel)
        strokes += of_axes
        titles = [child for child in panel.get_children() if isinstance(child, Text)]
        texts += [*titles, *labels]
    return Tracing(strokes, [_words(text) for text in texts if text.get_text()])


def _strokes_of(line: Line2D) -> list[Stroke]:
    """Return the unbroken pieces of a line, and its markers."""
    points = line.get_transform().transform(np.array(line.get_xydata()))
    is_known = np.isfinite(points).all(axis=1)
    colour = to_hex(line.get_color())
    strokes = []
    if line.get_linestyle() != "None":
        for piece in np.split(points, np.flatnonzero(~is_known)):
            known = piece[np.isfinite(piece).all(axis=1)]
            if len(known) > 1:
                strokes.append(Stroke(known, colour, line.get_linewidth()))
    if line.get_marker() != "None":
        strokes.append(Stroke(points[is_known], colour, line.get_markersize(), are_dots=True))
    return strokes


def _axes_of(panel: Axes) -> tuple[list[Stroke], list[Text]]:
    """Return a panel's visible spines with their ticks, and the labels of the ticks in view."""
    corner = panel.bbox.p0
    strokes = []
    labels = []
    for along, (axis, side) in enumerate([(panel.xaxis, "bottom"), (panel.yaxis, "left")]):
        direction = np.eye(2)[along]
        outward = -_TICK_LENGTH * np.eye(2)[1 - along]
        segments = [(corner, corner + direction * panel.bbox.size)]
        low, high = sorted(axis.get_view_interval())
        for tick, place in zip(axis.get_major_ticks(), axis.get_majorticklocs(), strict=False):
            if not low <= place <= high:
                continue
            start = corner + direction * (panel.transData.transform((place, place)) - corner)
            segments.append((start, start + outward))
            if tick.label1.get_visible():
                labels.append(tick.label1)
        labels.append(axis.get_offset_text())
        if panel.spines[side].get_visible():
            strokes += [Stroke(np.array(ends), "#000000", 0.6) for ends in segments]
    return strokes, labels


def _words(text: Text) -> Words:
    box = text.get_window_extent()
    align = text.get_horizontalalignment()
    x = {"left": box.x0, "right": box.x1}.get(align, (box.x0 + box.x1) / 2)
    size = float(text.get_fontsize())
    return Words(x, (box.y0 + box.y1) / 2, text.get_text().splitlines(), size, align)
