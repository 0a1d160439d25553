"""A diagram with everything placed, ready for Matplotlib, SVG, TikZ or DOT."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Ints, Name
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
    TITLE_SIZE,
    Style,
)
from pathcat.diagram.text_sizes import BoxText, box_sizes, box_texts, label_sizes
from pathcat.diagram.typeset import Typesetter
from pathcat.errors import LimitError
from pathcat.graph import Dag, Edge
from pathcat.notes import note, warn

# These constants are judgements of what reads well. Lengths are in points.
MOST_PANELS = 24  # More could not be read on one page.
MARGIN = 10.0  # Around each panel, and beneath the caption.
CAPTION_GAP = 4  # Between the panels and the caption.
_CAPTION_SHARE = 0.96  # The caption leaves a little of the width spare, in case its font runs wide.
_TITLE_ROOM = 2.2 * TITLE_SIZE  # A panel's title, and the space beneath it.
_NARROWEST = 270.0  # No figure is narrower, unless its frame is, so that the caption has room.
_POINTER_MARGIN = 2  # Between a moderator's arrow and the edge of its panel.
_SCALE_STEP = 0.002  # Scales are tried in steps too small to see.

_LABEL_SYMBOLS = "−γτλε²"  # What labels may need of a font beyond ASCII.
_NO_BREAK_SPACE = "\u00a0"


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
        """The number of rows of panels."""
        return math.ceil(len(self.panels) / self.columns)

    @property
    def title_centre(self) -> tuple[float, float]:
        """The centre of a panel's title."""
        return self.width / 2, self.height - MARGIN - TITLE_SIZE / 2

    @property
    def title_height(self) -> float:
        """The room that a title takes at the top of each panel."""
        return _TITLE_ROOM if self.panels[0].title else 0.0

    def caption_lines(self, width: float) -> list[str]:
        """Return the caption, wrapped to a width, with "n = 100" kept in one piece."""
        if not self.caption:
            return []
        glued = self.caption
        for sign in ("=", "<"):
            glued = glued.replace(f" {sign} ", _NO_BREAK_SPACE + sign + _NO_BREAK_SPACE)
        line_width = _CAPTION_SHARE * width - 2 * MARGIN
        lines = self.typesetter.wrap(glued, CAPTION_SIZE, line_width, even=False)
        return [line.replace(_NO_BREAK_SPACE, " ") for line in lines]

    def caption_height(self, width: float) -> float:
        """Return the room that the caption takes beneath the panels."""
        n_lines = len(self.caption_lines(width))
        if n_lines == 0:
            return 0.0
        return n_lines * CAPTION_SIZE * LEADING + MARGIN + CAPTION_GAP

    def warn_if_small(self) -> None:
        """Say so if the type is too small to print."""
        size = self.scale * LABEL_SIZE
        if size < LEAST_TYPE - 0.01:
            warn(note("small_type", points=math.floor(10 * size) / 10))


class _Plan(NamedTuple):
    """What is to be laid out, and in what, whatever the number of columns."""

    problem: Problem
    arrow_numbers: list[int]  # The `Arrow.number` of each of the problem's arrows.
    positions: Floats | None  # Those that the user gave the boxes.
    frame: Floats
    is_frame_per_panel: bool  # As in the user's Axes. Otherwise all panels share the frame.


def line_centres(rectangle: Floats, count: int, size: float) -> Iterator[tuple[float, float]]:
    """Yield the centres of `count` lines of text in a rectangle, from the top."""
    for line in range(count):
        lines_above_centre = (count - 1) / 2 - line
        yield rectangle[0], rectangle[1] + lines_above_centre * size * LEADING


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
    arrows_by_panel = [arrows_of(subject, style, group) for group in subject.sizes]
    unplaced = _worded_scene(subject, style, dag, arrows_by_panel)
    problem, arrow_numbers = _shared_problem(unplaced, dag, style.direction)
    plan = _Plan(
        problem,
        arrow_numbers,
        positions=hand_positions(dag, style.pos),
        frame=np.array(style.frame) if in_axes is None else in_axes,
        is_frame_per_panel=in_axes is not None,
    )
    scene = _in_best_columns(unplaced, plan)
    if not subject.dag.moderated:
        return scene
    panels = [
        _with_moderators(scene, panel, arrows)
        for panel, arrows in zip(scene.panels, arrows_by_panel, strict=True)
    ]
    return _widened(replace(scene, panels=panels))


def _worded_scene(
    subject: DrawnModel, style: Style, dag: Dag, arrows_by_panel: Sequence[list[Arrow]]
) -> Scene:
    """Return a scene with all its words, but with nothing placed and no arrows of moderators."""
    every_arrow = [arrow for arrows in arrows_by_panel for arrow in arrows]
    scales = _scales_to_show(subject, every_arrow)
    text = caption(subject, style, every_arrow, has_scales=bool(scales)) if style.caption else ""
    display_names = {variable: subject.name(variable, style) for variable in dag.variables}
    titles = [printable(subject.title(group, style)) for group in subject.sizes]
    typesetter = Typesetter(
        [text, *display_names.values(), *scales.values(), *titles, _LABEL_SYMBOLS]
    )
    no_layout = Layout(np.zeros((0, 4)), np.zeros((0, 4)), [])
    panels = []
    for title, arrows in zip(titles, arrows_by_panel, strict=True):
        between_boxes = [arrow for arrow in arrows if arrow.onto is None]
        panels.append(Panel(title, between_boxes, no_layout))
    return Scene(box_texts(subject, display_names, scales, typesetter), panels, text, typesetter)


def _scales_to_show(subject: DrawnModel, arrows: Sequence[Arrow]) -> dict[Name, str]:
    """Return the scales that some signed coefficient on these arrows depends on."""
    variables: set[Name] = set()
    for arrow in arrows:
        is_signed = any(not line.is_italic for line in arrow.lines)
        if is_signed:
            variables.update(arrow.edge)
    return {name: text for name, text in subject.scales.items() if name in variables}


def _arrows_in(panels: Sequence[Panel]) -> list[Arrow]:
    return [arrow for panel in panels for arrow in panel.arrows]


def _shared_problem(scene: Scene, dag: Dag, direction: str) -> tuple[Problem, list[int]]:
    """Return one problem with a place for every arrow of any panel, and those arrows' numbers."""
    every_arrow = _arrows_in(scene.panels)
    by_number = {arrow.number: arrow for arrow in every_arrow}
    numbers = sorted(by_number)
    arrows = [by_number[number] for number in numbers]
    problem = Problem(
        box_sizes=box_sizes(list(scene.names.values()), scene.typesetter),
        label_sizes=label_sizes(every_arrow, scene.typesetter),
        arrows=_box_numbers(dag, [arrow.edge for arrow in arrows]),
        two_headed=np.array([arrow.two_headed for arrow in arrows], dtype=bool),
        causes=_box_numbers(dag, dag.edges),
        direction=direction,
        has_items=any(text.is_item for text in scene.names.values()),
    )
    return problem, numbers


def _box_numbers(dag: Dag, edges: Sequence[Edge]) -> Ints:
    pairs = [(dag.place[source], dag.place[target]) for source, target in edges]
    return np.array(pairs, dtype=int).reshape(-1, 2)


def _in_best_columns(unplaced: Scene, plan: _Plan) -> Scene:
    """Set the panels side by side if that is legible, since groups are there to be compared."""
    n_panels = len(unplaced.panels)
    if plan.is_frame_per_panel or n_panels <= 1:
        return _placed(unplaced, plan)
    frame_width, frame_height = plan.frame
    columns = math.ceil(math.sqrt(n_panels * frame_width / frame_height))  # For square panels.
    scene = _placed(replace(unplaced, columns=columns), plan)
    if columns > 1 and scene.scale < GOOD_TYPE / LABEL_SIZE:
        with_fewer = _placed(replace(unplaced, columns=columns - 1), plan)
        if with_fewer.scale > scene.scale:
            return with_fewer
    return scene


def _placed(scene: Scene, plan: _Plan) -> Scene:
    """Lay the panels out in the scene's columns, and shrink the whole to fit the frame."""
    frame = plan.frame
    columns = scene.columns
    rows = 1 if plan.is_frame_per_panel else scene.rows
    margins = 2 * MARGIN + np.array([0, scene.title_height])

    @cache
    def room(scale: float) -> Floats:
        """Return the width and height that one panel's layout may take at this scale."""
        above_caption = frame / scale - [0, scene.caption_height(frame[0] / scale)]
        return np.maximum(above_caption / [columns, rows] - margins, 1)

    folded_panels = [_folded(panel) for panel in scene.panels]
    folded_sizes = label_sizes(_arrows_in(folded_panels), scene.typesetter)
    layout, solved = lay_out(plan.problem, folded_sizes, plan.positions, room)
    is_folded = solved.label_sizes is folded_sizes
    is_ellipse = np.array([text.is_latent for text in scene.names.values()])
    layout = layout.reaching_ellipses(is_ellipse, plan.problem.arrows)

    low, high = layout.bounds()
    title_width = scene.typesetter.widest([panel.title for panel in scene.panels], TITLE_SIZE)
    width, height = np.maximum(high - low, [title_width, 0]) + margins
    width = max(width, min(_NARROWEST, frame[0]) / columns)
    scale, width = _scale_and_width(scene, frame, rows, width, height)

    # The layout is centred from side to side, and stands on the lower margin.
    shift = np.array([(width - high[0] - low[0]) / 2, MARGIN - low[1]])
    panels = []
    for panel in folded_panels if is_folded else scene.panels:
        indices = [plan.arrow_numbers.index(arrow.number) for arrow in panel.arrows]
        panels.append(replace(panel, layout=layout.moved(shift, indices)))
    return replace(
        scene,
        panels=panels,
        direction=solved.direction,
        width=float(width),
        height=float(height),
        scale=float(scale),
    )


def _folded(panel: Panel) -> Panel:
    return replace(panel, arrows=[arrow.folded() for arrow in panel.arrows])


def _scale_and_width(
    scene: Scene, frame: Floats, rows: int, least_width: float, height: float
) -> tuple[float, float]:
    """Return the largest scale at which panels and caption fit the frame, and a panel's width.

    A figure that must shrink takes the frame's whole width, since its caption then has fewer lines.
    """
    columns = scene.columns

    def scale_for(width: float) -> float:
        whole_width = columns * width
        whole_height = rows * height + scene.caption_height(whole_width)
        return float(min(1, frame[0] / whole_width, frame[1] / whole_height))

    def width_for(scale: float) -> float:
        return max(frame[0] / scale / columns, least_width)

    least_scale = scale_for(least_width)
    if least_scale == 1:
        return least_scale, least_width
    for scale in np.arange(1, least_scale, -_SCALE_STEP).tolist():
        if scale_for(width_for(scale)) >= scale - 1e-9:
            return scale, width_for(scale)
    return least_scale, width_for(least_scale)


def _with_moderators(scene: Scene, panel: Panel, arrows: Sequence[Arrow]) -> Panel:
    """Add the arrows of moderators to a panel. They go wherever the rest has left room."""
    for arrow in arrows:
        if arrow.onto is None:
            continue
        pointer = arrow.folded()
        moderator = pointer.edge[0]
        label_size = label_sizes([pointer], scene.typesetter)[0] if pointer.lines else np.zeros(2)
        layout = with_pointer(
            panel.layout,
            box=list(scene.names).index(moderator),
            edge=[placed.edge for placed in panel.arrows].index(arrow.onto),
            label_size=label_size,
            is_ellipse=scene.names[moderator].is_latent,
        )
        panel = replace(panel, arrows=[*panel.arrows, pointer], layout=layout)
    return panel


def _widened(scene: Scene) -> Scene:
    """Return the scene with room for any arrow that bends out past its edge."""
    corners = np.array([panel.layout.bounds() for panel in scene.panels])
    low = corners[:, 0].min(axis=0)
    high = corners[:, 1].max(axis=0)
    shift = np.maximum(_POINTER_MARGIN - low, 0)
    far_margins = np.array([_POINTER_MARGIN, _POINTER_MARGIN + scene.title_height])
    old_size = np.array([scene.width, scene.height])
    new_size = np.maximum(old_size, high + far_margins) + shift
    panels = []
    for panel in scene.panels:
        every_index = list(range(len(panel.arrows)))
        panels.append(replace(panel, layout=panel.layout.moved(shift, every_index)))
    return replace(
        scene,
        panels=panels,
        width=float(new_size[0]),
        height=float(new_size[1]),
        scale=scene.scale * float((old_size / new_size).min()),
    )
