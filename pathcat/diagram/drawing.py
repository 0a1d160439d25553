"""Draw a scene with Matplotlib."""

from functools import partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, FancyArrowPatch, Patch, Rectangle
from matplotlib.path import Path

from pathcat.basics.arrays import Floats, Name
from pathcat.diagram.arrows import Arrow
from pathcat.diagram.artists import Scaler, SolidHead, arrow_style
from pathcat.diagram.canvas import PLAIN_TEXT, NewFigure, users_axes
from pathcat.diagram.scene import CAPTION_GAP, MARGIN, Panel, Scene, line_centres
from pathcat.diagram.style import (
    CAPTION_SIZE,
    INK,
    LABEL_SIZE,
    POINTS_PER_INCH,
    SOFT_INK,
    TITLE_SIZE,
)

# What is drawn over what, from the bottom up.
_Z_PAPER, _Z_PALE_ARROW, _Z_ARROW, _Z_BOX, _Z_TEXT = range(5)

# These constants are judgements of what looks right.
_BOX_OUTLINE = 0.9  # In points, as in the HTML and TikZ diagrams.
_NAME_SPACING, _CAPTION_SPACING = 1.2, 1.25  # Between lines: within the `LEADING` allowed for them.
_DARK = 1.5  # A colour is dark if its red, green and blue add up to less: half of white's.


def draw(scene: Scene, ax: Any, new_figure: NewFigure) -> list[Axes]:
    """Draw each panel in the user's Axes, or in a new figure of just the right size."""
    scene.typesetter.warn_of_missing()
    scene.warn_if_small()
    if ax is None and len(scene.panels) > 1:
        return _draw_grid(scene, new_figure)
    if ax is None:
        height = scene.height + scene.caption_height(scene.width)
        ax = _figure(scene, new_figure, scene.width, height).add_axes((0, 0, 1, 1))
    axes = users_axes(ax, len(scene.panels))
    for panel, panel_ax in zip(scene.panels, axes, strict=True):
        _draw_panel(scene, panel, panel_ax, has_caption=True)
    return axes


def _figure(scene: Scene, new_figure: NewFigure, width: float, height: float) -> Figure:
    inches = width * scene.scale / POINTS_PER_INCH, height * scene.scale / POINTS_PER_INCH
    return new_figure(figsize=inches, layout="none", facecolor="white")


def _draw_grid(scene: Scene, new_figure: NewFigure) -> list[Axes]:
    """Draw the panels in rows in a new figure, with one caption beneath them all."""
    columns = scene.columns
    width = columns * scene.width
    caption_height = scene.caption_height(width)
    height = scene.rows * scene.height + caption_height
    figure = _figure(scene, new_figure, width, height)

    # Places in a figure are shares of its width and height.
    row_height = scene.height / height
    axes = []
    for number, panel in enumerate(scene.panels):
        row, column = divmod(number, columns)
        bottom = 1 - (row + 1) * row_height
        ax = figure.add_axes((column / columns, bottom, 1 / columns, row_height))
        _draw_panel(scene, panel, ax, has_caption=False)
        axes.append(ax)
    if scene.caption:
        top = (caption_height - CAPTION_GAP) / height
        look = _caption_look(scene, CAPTION_SIZE * scene.scale)
        figure.text(MARGIN / width, top, "\n".join(scene.caption_lines(width)), **look)
    return axes


def _draw_panel(scene: Scene, panel: Panel, ax: Axes, has_caption: bool) -> None:
    """Draw a panel in Axes whose data are in points, with any caption below y = 0."""
    caption_height = scene.caption_height(scene.width) if has_caption else 0.0
    ax.set(xlim=(0, scene.width), ylim=(-caption_height, scene.height), aspect="equal")
    ax.set_axis_off()
    *colour, opacity = to_rgba(ax.figure.get_facecolor())
    if opacity > 0 and sum(colour) < _DARK:  # The ink is dark, so on a dark figure it needs paper.
        paper = Rectangle((0, 0), 1, 1, transform=ax.transAxes, color="white", zorder=_Z_PAPER)
        ax.add_patch(paper)

    layout = panel.layout
    artists: list[Artist] = []
    for name, box in zip(scene.names, layout.boxes, strict=True):
        artists += _draw_box(scene, ax, name, box)
    for arrow, line, label in zip(panel.arrows, layout.lines, layout.labels, strict=True):
        artists.append(ax.add_patch(_arrow_patch(arrow, line)))
        artists += _draw_label(scene, ax, arrow, label)
    if panel.title:
        look = _text_look(scene, TITLE_SIZE, "title")
        artists.append(ax.text(*scene.title_centre, panel.title, **look))
    if has_caption and scene.caption:
        text = "\n".join(scene.caption_lines(scene.width))
        artists.append(ax.text(MARGIN, -CAPTION_GAP, text, **_caption_look(scene, CAPTION_SIZE)))

    scaler = Scaler(ax, artists)
    ax.add_artist(scaler)
    scaler.rescale()


def _draw_box(scene: Scene, ax: Axes, name: Name, box: Floats) -> list[Artist]:
    """Draw a variable's box or ellipse with its words, and return what was drawn."""
    words = scene.names[name]
    shape = _ellipse if words.is_latent else _rectangle
    outline = shape(box, f"node:{name}", edgecolor=INK, linewidth=_BOX_OUTLINE)
    artists: list[Artist] = [ax.add_patch(outline)]
    for part in words.parts(box):
        look = _text_look(scene, part.size, f"{part.kind}:{name}")
        look.update(va="center", ma="center", color=INK if part.kind == "name" else SOFT_INK)
        x, y = part.centre
        artists.append(ax.text(x, y, "\n".join(part.lines), linespacing=_NAME_SPACING, **look))
    return artists


def _arrow_patch(arrow: Arrow, line: Floats) -> Patch:
    return FancyArrowPatch(
        path=Path(line),
        arrowstyle=partial(arrow_style, arrow.two_headed),  # type: ignore[arg-type]
        mutation_scale=arrow.head,
        linewidth=arrow.width,
        linestyle="--" if arrow.dashed else "-",
        edgecolor=arrow.colour,
        facecolor="white" if arrow.negative else arrow.colour,
        capstyle="butt",
        path_effects=[SolidHead()],
        gid=f"edge:{arrow.key}",
        zorder=_Z_ARROW if arrow.text_colour == INK else _Z_PALE_ARROW,
    )


def _draw_label(scene: Scene, ax: Axes, arrow: Arrow, rectangle: Floats) -> list[Artist]:
    """Draw an arrow's label on a white backing, and return its lines of text."""
    ax.add_patch(_rectangle(rectangle, f"backing:{arrow.key}", linewidth=0))
    centres = line_centres(rectangle, len(arrow.lines), LABEL_SIZE)
    texts: list[Artist] = []
    for line, (x, y) in zip(arrow.lines, centres, strict=True):
        look = _text_look(scene, LABEL_SIZE, f"label:{arrow.key}")
        look.update(color=arrow.text_colour, style="italic" if line.is_italic else "normal")
        if "\n" in line.text:  # It is folded.
            look.update(va="center", ma="center")
        texts.append(ax.text(x, y, line.text, **look))
    return texts


def _text_look(scene: Scene, size: float, gid: str) -> dict[str, Any]:
    return {
        "ha": "center",
        "va": "center_baseline",
        "color": INK,
        "zorder": _Z_TEXT,
        "weight": "normal",
        **PLAIN_TEXT,
        "family": scene.typesetter.families,
        "size": size,
        "gid": gid,
    }


def _caption_look(scene: Scene, size: float) -> dict[str, Any]:
    look = _text_look(scene, size, "caption")
    look.update(ha="left", va="top", linespacing=_CAPTION_SPACING)
    return look


def _rectangle(rectangle: Floats, gid: str, **look: Any) -> Patch:
    x, y, width, height = rectangle
    corner = (x - width / 2, y - height / 2)
    return Rectangle(corner, width, height, facecolor="white", gid=gid, zorder=_Z_BOX, **look)


def _ellipse(rectangle: Floats, gid: str, **look: Any) -> Patch:
    x, y, width, height = rectangle
    return Ellipse((x, y), width, height, facecolor="white", gid=gid, zorder=_Z_BOX, **look)
