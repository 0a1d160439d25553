"""A diagram with everything placed, ready for Matplotlib, SVG, TikZ or DOT."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pathcat.arrays import Floats, Name
from pathcat.diagram.content import Arrow, Subject, arrows_of, caption
from pathcat.diagram.layout import hand_positions, lay_out
from pathcat.diagram.placement import Layout, Problem
from pathcat.diagram.style import CAPTION_SIZE, LABEL_SIZE, LEADING, NAME_SIZE, TITLE_SIZE, Style
from pathcat.diagram.typeset import Typesetter

MARGIN = 10.0
_WIDEST_NAME = 112.0
_NARROWEST = 250.0


@dataclass(frozen=True, eq=False)
class Panel:
    """The arrows of one group, under a title that is empty if there are no groups."""

    title: str
    arrows: list[Arrow]


@dataclass(frozen=True, eq=False)
class Scene:
    """Panels on one layout, each of which reaches from (0, 0) to (width, height)."""

    layout: Layout
    names: dict[Name, list[str]]
    panels: list[Panel]
    width: float
    height: float
    caption: str
    typesetter: Typesetter

    @property
    def title_at(self) -> tuple[float, float]:
        """The centre of a panel's title."""
        return self.width / 2, self.height - MARGIN - TITLE_SIZE / 2

    def caption_lines(self, width: float) -> list[str]:
        """The caption, wrapped to a width, with "n = 100" kept in one piece."""
        if not self.caption:
            return []
        glued = self.caption.replace(" = ", "\u00a0=\u00a0").replace(" < ", "\u00a0<\u00a0")
        lines = self.typesetter.wrap(glued, CAPTION_SIZE, width - 2 * MARGIN, even=False)
        return [line.replace("\u00a0", " ") for line in lines]


def stacked(rectangle: Floats, count: int, size: float) -> Iterator[tuple[float, float]]:
    """The centres of lines of text in a rectangle, from the top."""
    for line in range(count):
        yield rectangle[0], rectangle[1] + ((count - 1) / 2 - line) * size * LEADING


def compose(subject: Subject, style: Style, size: str) -> Scene:
    """Word, measure and place the diagram; `size` is n as the caption gives it."""
    dag = subject.dag
    panels = [Panel(subject.title(g, style), arrows_of(subject, style, g)) for g in subject.sizes]
    every_arrow = [arrow for panel in panels for arrow in panel.arrows]
    text = caption(subject, style, every_arrow, size) if style.caption else ""
    display = {name: subject.name(name, style) for name in dag.variables}
    typesetter = Typesetter([text, *display.values(), *(panel.title for panel in panels), "−γτλ"])
    names = {key: typesetter.wrap(name, NAME_SIZE, _WIDEST_NAME) for key, name in display.items()}

    boxes = np.array([typesetter.block(lines, NAME_SIZE) for lines in names.values()])
    boxes = np.maximum(boxes + np.array([16, 13]), [min(boxes[:, 0].max(), 56) + 16, 0])
    labels = np.max([_label_sizes(panel.arrows, typesetter) for panel in panels], axis=0).reshape(
        -1, 2
    )
    ends = np.array([[dag.place[name] for name in edge] for edge in dag.edges], int).reshape(-1, 2)
    layout = lay_out(Problem(boxes, labels, ends, style.direction), hand_positions(dag, style.pos))

    low, high = layout.bounds()
    widest_title = max(typesetter.width(panel.title, TITLE_SIZE) for panel in panels)
    width = max(high[0] - low[0], widest_title, _NARROWEST) + 2 * MARGIN
    height = high[1] - low[1] + 2 * MARGIN + (2.2 * TITLE_SIZE if subject.by is not None else 0)
    shift = np.array([(width - high[0] - low[0]) / 2, MARGIN - low[1]])
    offset = np.concatenate([shift, [0, 0]])
    moved = Layout(layout.boxes + offset, layout.labels + offset, [x + shift for x in layout.lines])
    return Scene(moved, names, panels, float(width), float(height), text, typesetter)


def _label_sizes(arrows: Sequence[Arrow], typesetter: Typesetter) -> list[tuple[float, float]]:
    return [
        (
            max(typesetter.width(text, LABEL_SIZE, italic) for text, italic in arrow.lines) + 4,
            len(arrow.lines) * LABEL_SIZE * LEADING + 3,
        )
        for arrow in arrows
    ]
