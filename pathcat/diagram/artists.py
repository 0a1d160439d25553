"""Matplotlib pieces that a path diagram needs and Matplotlib lacks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path
from matplotlib.patheffects import AbstractPathEffect
from matplotlib.text import Text

from pathcat.diagram import geometry
from pathcat.diagram.style import POINTS_PER_INCH

_HEAD_TO_OUTLINE = 10  # A head is so many times as long as its outline is thick: a judgement.


def arrow_style(
    two_headed: bool, path: Path, mutation_size: float, linewidth: float, aspect_ratio: float = 1.0
) -> tuple[list[Path], list[bool]]:
    """Return an arrow's paths and which of them are filled, as Matplotlib asks of an arrow style.

    The shaft stops at the base of its head, so that a wide one never blunts the tip.
    """
    shaft, heads = geometry.shaft_and_heads(np.asarray(path.vertices), mutation_size, two_headed)
    outlines = [Path(np.vstack([head, head[:1]]), closed=True) for head in heads]
    is_filled = [False] + [True] * len(outlines)
    return [Path(shaft), *outlines], is_filled


class SolidHead(AbstractPathEffect):
    """Outline an arrow's head with a thin, solid line, whatever its shaft is like."""

    def draw_path(
        self, renderer: Any, gc: Any, tpath: Any, affine: Any, rgbFace: Any = None
    ) -> None:
        """Draw the shaft or the head."""
        pen = renderer.new_gc()
        pen.copy_properties(gc)
        if rgbFace is not None:  # Only a head is filled.
            head_size = np.ptp(tpath.vertices, axis=0).max() / renderer.points_to_pixels(1)
            pen.set_dashes(0, None)
            pen.set_linewidth(head_size / _HEAD_TO_OUTLINE)
        renderer.draw_path(pen, tpath, affine, rgbFace)
        pen.restore()


class Scaler(Artist):
    """Keep text and lines in proportion to their Axes, whose data are in points."""

    zorder = -1  # So that it is drawn first.

    def __init__(self, ax: Axes, artists: Sequence[Any]) -> None:
        super().__init__()
        self._ax = ax
        self._artists = artists
        self._scale = 1.0
        self.set_in_layout(False)

    def rescale(self) -> None:
        """Follow the Axes' present size, keeping any restyling."""
        self._ax.apply_aspect()
        origin, unit = self._ax.transData.transform([(0, 0), (1, 0)])
        scale = abs(unit[0] - origin[0]) * POINTS_PER_INCH / self._ax.figure.dpi
        change = scale / self._scale
        self._scale = scale
        if abs(change - 1) > 1e-6:
            self._enlarge(change)

    def _enlarge(self, factor: float) -> None:
        for artist in self._artists:
            if isinstance(artist, Text):
                artist.set_fontsize(float(artist.get_fontsize()) * factor)
            else:
                artist.set_linewidth(artist.get_linewidth() * factor)
            if isinstance(artist, FancyArrowPatch):
                artist.set_mutation_scale(artist.get_mutation_scale() * factor)

    def draw(self, renderer: Any) -> None:
        """Rescale just before the rest is drawn."""
        self.rescale()
