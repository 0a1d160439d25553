"""A diagram with everything placed, ready for Matplotlib, SVG, TikZ or DOT."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pathcat.basics.arrays import Floats, Name
from pathcat.basics.formatting import printable
from pathcat.diagram.arrows import Arrow, arrows_of
from pathcat.diagram.caption import caption
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.layout.choice import hand_positions, lay_out
from pathcat.diagram.layout.placement import Layout, Problem
from pathcat.diagram.layout.pointers import with_pointer
from pathcat.diagram.style import (
    CAPTION_SIZE,
    GOOD_TYPE,
    LABEL_SIZE,
    LEADING,
    LEAST_TYPE,
    NAME_SIZE,
    TITLE_SIZE,
    Style,
)
from pathcat.diagram.typeset import Typesetter
from pathcat.errors import LimitError
from pathcat.graph import Dag
from pathcat.notes import note, warn

MARGIN = 10.0
MOST_PANELS = 24
_WIDEST_NAME, _WIDEST_IN_A_CROWD = 112.0, 88.0
_NARROWEST = 270.0
_ELLIPSE = (1.25, 1.5)  # How much wider and higher than a box one must be to hold the same words.


@dataclass(frozen=True)
class BoxText:
    """A variable's name, and beneath it which way its scale runs, each as lines."""

    name: list[str]
    scale: list[str]
    is_latent: bool = False
    is_item: bool = False

    @property
    def height(self) -> float:
        """That of all the lines."""
        return LEADING * (len(self.name) * NAME_SIZE + len(self.scale) * LABEL_SIZE)

    def parts(self, box: Floats) -> Iterator[tuple[str, list[str], float, Floats]]:
        """The name and any scale, each with its lines, its size of type and its centre."""
        top = box[1] + self.height / 2
        parts = ("name", self.name, NAME_SIZE), ("scale", self.scale, LABEL_SIZE)
        for kind, lines, size in parts:
            if lines:
                yield kind, lines, size, np.array([box[0], top - len(lines) * size * LEADING / 2])
            top -= len(lines) * size * LEADING


@dataclass(frozen=True, eq=False)
class Panel:
    """The arrows of one group with their places, under a title that is empty with no groups."""

    title: str
    arrows: list[Arrow]
    layout: Layout


@dataclass(frozen=True, eq=False)
class Scene:
    """Panels that each reach from (0, 0) to (width, height), in `columns`, shrunk to `scale`."""

    names: dict[Name, BoxText]
    panels: list[Panel]
    caption: str
    typesetter: Typesetter
    columns: int = 1
    width: float = 0.0
    height: float = 0.0
    direction: str = "LR"
    scale: float = 1.0

    @property
    def rows(self) -> int:
        """How many rows of panels there are."""
        return math.ceil(len(self.panels) / self.columns)

    @property
    def title_at(self) -> tuple[float, float]:
        """The centre of a panel's title."""
        return self.width / 2, self.height - MARGIN - TITLE_SIZE / 2

    def caption_lines(self, width: float) -> list[str]:
        """The caption, wrapped to a width, with "n = 100" kept in one piece."""
        if not self.caption:
            return []
        glued = self.caption.replace(" = ", "\u00a0=\u00a0").replace(" < ", "\u00a0<\u00a0")
        lines = self.typesetter.wrap(glued, CAPTION_SIZE, 0.96 * width - 2 * MARGIN, even=False)
        return [line.replace("\u00a0", " ") for line in lines]

    def caption_height(self, width: float) -> float:
        """The room that the caption takes beneath the panels."""
        lines = len(self.caption_lines(width))
        return lines * CAPTION_SIZE * LEADING + MARGIN + 4 if lines else 0.0

    def warn_if_small(self) -> None:
        """Say so if the type is too small to print."""
        if (size := self.scale * LABEL_SIZE) < LEAST_TYPE - 0.01:
            warn(note("small_type", points=math.floor(10 * size) / 10))


def stacked(rectangle: Floats, count: int, size: float) -> Iterator[tuple[float, float]]:
    """The centres of lines of text in a rectangle, from the top."""
    for line in range(count):
        yield rectangle[0], rectangle[1] + ((count - 1) / 2 - line) * size * LEADING


def check_panels(count: int) -> None:
    """Refuse more groups than a page can hold."""
    if count > MOST_PANELS:
        raise LimitError(
            f"There are {count:,} groups, and at most {MOST_PANELS} panels are drawn. "
            "Merge groups, or use the tables."
        )


def compose(subject: DrawnModel, style: Style, in_axes: Floats | None = None) -> Scene:
    """Word, measure and place the diagram.

    It fits the style's frame; or each panel, with the caption, fits `in_axes` of this size.
    """
    dag = subject.drawn_dag(style)
    shown = {group: arrows_of(subject, style, group) for group in subject.sizes}
    every_arrow = [arrow for arrows in shown.values() for arrow in arrows]
    scales = subject.scales_of(every_arrow)
    text = caption(subject, style, every_arrow, bool(scales)) if style.caption else ""
    display = {name: subject.name(name, style) for name in dag.variables}
    titles = [printable(subject.title(group, style)) for group in shown]
    fonts = Typesetter([text, *display.values(), *scales.values(), *titles, "−γτλ"])
    widest = _WIDEST_NAME if len(display) < 7 else _WIDEST_IN_A_CROWD
    names = {
        key: BoxText(
            fonts.wrap(name, NAME_SIZE, widest),
            fonts.wrap(scales[key], LABEL_SIZE, widest + 10) if key in scales else [],
            is_latent=key in subject.latent,
            is_item=key not in subject.dag.graph,
        )
        for key, name in display.items()
    }
    every_arrow = [arrow for arrow in every_arrow if not arrow.onto]
    slots = {arrow.number: arrow for arrow in sorted(every_arrow, key=lambda one: one.number)}
    problem = _problem(dag, style, names, every_arrow, list(slots.values()), fonts)
    empty = Layout(np.zeros((0, 4)), np.zeros((0, 4)), [])
    panels = [
        Panel(title, [arrow for arrow in arrows if not arrow.onto], empty)
        for title, arrows in zip(titles, shown.values(), strict=True)
    ]
    scene, positions = Scene(names, panels, text, fonts), hand_positions(dag, style.pos)
    frame = np.array(style.frame) if in_axes is None else in_axes

    def fitted(columns: int) -> Scene:
        shaped = replace(scene, columns=columns)
        return _fitted(shaped, problem, positions, list(slots), frame, in_axes is not None)

    # Side by side if that is legible, since groups are there to be compared.
    count = len(panels) if in_axes is None else 1
    best = fitted(math.ceil(math.sqrt(count * frame[0] / frame[1])) if count > 1 else 1)
    if best.columns > 1 and best.scale < GOOD_TYPE / LABEL_SIZE:
        best = max(best, fitted(best.columns - 1), key=lambda one: one.scale)
    pointed = (_pointed(best, *pair) for pair in zip(best.panels, shown.values(), strict=True))
    return _widened(replace(best, panels=list(pointed))) if subject.dag.moderated else best


def _widened(scene: Scene) -> Scene:
    """The scene with room for any arrow that bends out past its edge."""
    corners = np.array([panel.layout.bounds() for panel in scene.panels])
    size, title = (
        np.array([scene.width, scene.height]),
        2.2 * TITLE_SIZE * bool(scene.panels[0].title),
    )
    before = np.maximum(2 - corners[:, 0].min(axis=0), 0)
    width, height = grown = (
        np.maximum(size, corners[:, 1].max(axis=0) + np.array([2, 2 + title])) + before
    )
    panels = [
        replace(one, layout=one.layout.moved(before, list(range(len(one.arrows)))))
        for one in scene.panels
    ]
    scale = scene.scale * float((size / grown).min())
    return replace(scene, panels=panels, width=float(width), height=float(height), scale=scale)


def _pointed(scene: Scene, panel: Panel, arrows: Sequence[Arrow]) -> Panel:
    """The panel with the arrows of moderators, which go wherever the rest has left room."""
    for arrow in (arrow.folded() for arrow in arrows if arrow.onto):
        edge = [one.edge for one in panel.arrows].index(arrow.onto or arrow.edge)
        size = _label_sizes([arrow], scene.typesetter)[0] if arrow.lines else np.zeros(2)
        box, is_ellipse = (
            list(scene.names).index(arrow.edge[0]),
            scene.names[arrow.edge[0]].is_latent,
        )
        layout = with_pointer(panel.layout, box, edge, size, is_ellipse)
        panel = replace(panel, arrows=[*panel.arrows, arrow], layout=layout)
    return panel


def _problem(
    dag: Dag,
    style: Style,
    names: dict[Name, BoxText],
    every_arrow: Sequence[Arrow],
    slots: Sequence[Arrow],
    fonts: Typesetter,
) -> Problem:
    widths = [
        max(fonts.block(text.name, NAME_SIZE)[0], fonts.block(text.scale, LABEL_SIZE)[0])
        for text in names.values()
    ]
    boxes = np.column_stack([widths, [text.height for text in names.values()]])
    roomy = np.maximum(boxes + np.array([16, 13]), [min(max(widths), 56) + 16, 0])
    boxes = np.where([[text.is_item] for text in names.values()], boxes + np.array([10, 5]), roomy)
    boxes[[text.is_latent for text in names.values()]] *= _ELLIPSE

    def numbered(pairs: Sequence[tuple[Name, Name]]) -> Floats:
        return np.array([[dag.place[v] for v in pair] for pair in pairs], int).reshape(-1, 2)

    return Problem(
        boxes,
        _label_sizes(every_arrow, fonts),
        numbered([arrow.edge for arrow in slots]),
        np.array([arrow.two_headed for arrow in slots], dtype=bool),
        numbered(dag.edges),
        style.direction,
    )


def _label_sizes(arrows: Iterable[Arrow], fonts: Typesetter) -> Floats:
    """The room for each arrow's label, which must do for every panel."""
    sizes: dict[int, Floats] = {}
    for arrow in arrows:
        width = max(fonts.width(text, LABEL_SIZE, italic) for text, italic in arrow.rows) + 4
        size = width, len(arrow.rows) * LABEL_SIZE * LEADING + 3
        sizes[arrow.number] = np.maximum(sizes.get(arrow.number, 0), size)
    return np.reshape([sizes[number] for number in sorted(sizes)], (-1, 2))


def _fitted(
    scene: Scene,
    problem: Problem,
    positions: Floats | None,
    numbers: list[int],
    frame: Floats,
    is_alone: bool,
) -> Scene:
    columns, rows = scene.columns, 1 if is_alone else scene.rows
    around = 2 * MARGIN + np.array([0, 2.2 * TITLE_SIZE * bool(scene.panels[0].title)])

    @cache
    def room(scale: float) -> Floats:
        whole = frame / scale - [0, scene.caption_height(frame[0] / scale)]
        return np.maximum(whole / [columns, rows] - around, 1)

    folded = [replace(p, arrows=[arrow.folded() for arrow in p.arrows]) for p in scene.panels]
    narrow = _label_sizes((arrow for panel in folded for arrow in panel.arrows), scene.typesetter)
    layout, solved = lay_out(problem, narrow, positions, room)
    layout = layout.reaching(
        np.array([text.is_latent for text in scene.names.values()]), problem.arrows
    )
    low, high = layout.bounds()
    titles = max(scene.typesetter.width(panel.title, TITLE_SIZE) for panel in scene.panels)
    width, height = np.maximum(high - low, [titles, 0]) + around
    width = max(width, min(_NARROWEST, frame[0]) / columns)

    def scale_at(width: float) -> float:
        whole = columns * width, rows * height + scene.caption_height(columns * width)
        return float(min(1, *frame / whole))

    if (scale := scale_at(width)) < 1:  # The caption can spread over the frame's whole width.
        tried = np.arange(1, scale, -0.002)
        fits = (s for s in tried if scale_at(max(frame[0] / s / columns, width)) >= s - 1e-9)
        scale = next(fits, scale)
        width = max(frame[0] / scale / columns, width)
    shift = np.array([(width - high[0] - low[0]) / 2, MARGIN - low[1]])
    panels = [
        replace(panel, layout=layout.moved(shift, [numbers.index(a.number) for a in panel.arrows]))
        for panel in (folded if solved.labels is narrow else scene.panels)
    ]
    size = {"width": float(width), "height": float(height), "scale": float(scale)}
    return replace(scene, panels=panels, direction=solved.direction, **size)  # type: ignore[arg-type]
