"""Draw a scene with Matplotlib."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, FancyArrowPatch, Patch, Rectangle
from matplotlib.path import Path

from pathcat.basics.arrays import Floats
from pathcat.diagram.artists import Scaler, SolidHead, arrow_style
from pathcat.diagram.canvas import PLAIN_TEXT, NewFigure, users_axes
from pathcat.diagram.scene import MARGIN, Panel, Scene, stacked
from pathcat.diagram.style import CAPTION_SIZE, INK, LABEL_SIZE, SOFT_INK, TITLE_SIZE


def draw(scene: Scene, ax: Any, new_figure: NewFigure) -> list[Axes]:
    """Draw each panel in the user's Axes, or in a new figure of just the right size."""
    scene.typesetter.warn_of_missing()
    scene.warn_if_small()
    if ax is None and scene.panels[1:]:
        return _draw_grid(scene, new_figure)
    if ax is None:
        height = scene.height + scene.caption_height(scene.width)
        ax = _figure(scene, new_figure, scene.width, height).add_axes((0, 0, 1, 1))
    axes = users_axes(ax, len(scene.panels))
    for panel, panel_ax in zip(scene.panels, axes, strict=True):
        _draw_panel(scene, panel, panel_ax, has_caption=True)
    return axes


def _figure(scene: Scene, new_figure: NewFigure, width: float, height: float) -> Figure:
    inches = width * scene.scale / 72, height * scene.scale / 72
    return new_figure(figsize=inches, layout="none", facecolor="white")


def _draw_grid(scene: Scene, new_figure: NewFigure) -> list[Axes]:
    columns, width = scene.columns, scene.columns * scene.width
    height = scene.rows * scene.height + scene.caption_height(width)
    figure, axes = _figure(scene, new_figure, width, height), []
    for number, panel in enumerate(scene.panels):
        row, column = divmod(number, columns)
        share = scene.height / height
        axes.append(figure.add_axes((column / columns, 1 - (row + 1) * share, 1 / columns, share)))
        _draw_panel(scene, panel, axes[-1], has_caption=False)
    if caption := scene.caption_lines(width):
        top = (scene.caption_height(width) - 4) / height
        look: dict[str, Any] = _caption_look(scene) | {"size": CAPTION_SIZE * scene.scale}
        figure.text(MARGIN / width, top, "\n".join(caption), **look)
    return axes


def _font(scene: Scene, size: float, gid: str) -> dict[str, Any]:
    look = {"ha": "center", "va": "center_baseline", "color": INK, "zorder": 4, "weight": "normal"}
    return look | PLAIN_TEXT | {"family": scene.typesetter.families, "size": size, "gid": gid}


def _caption_look(scene: Scene) -> dict[str, Any]:
    return _font(scene, CAPTION_SIZE, "caption") | {"ha": "left", "va": "top", "linespacing": 1.25}


def _rectangle(rectangle: Floats, gid: str, **look: Any) -> Patch:
    x, y, width, height = rectangle
    corner = (x - width / 2, y - height / 2)
    return Rectangle(corner, width, height, facecolor="white", gid=gid, zorder=3, **look)


def _ellipse(rectangle: Floats, gid: str, **look: Any) -> Patch:
    x, y, width, height = rectangle
    return Ellipse((x, y), width, height, facecolor="white", gid=gid, zorder=3, **look)


def _draw_panel(scene: Scene, panel: Panel, ax: Axes, has_caption: bool) -> None:
    caption = scene.caption_lines(scene.width) * has_caption
    bottom = -scene.caption_height(scene.width) * has_caption
    ax.set(xlim=(0, scene.width), ylim=(bottom, scene.height), aspect="equal")
    ax.set_axis_off()
    *colour, opacity = to_rgba(ax.figure.get_facecolor())
    if opacity and sum(colour) < 1.5:  # The ink is dark, so on a dark figure it needs paper.
        ax.add_patch(Rectangle((0, 0), 1, 1, transform=ax.transAxes, color="white", zorder=0))
    layout, drawn = panel.layout, list[Any]()
    look: dict[str, Any]
    for (name, words), box in zip(scene.names.items(), layout.boxes, strict=True):
        shape = _ellipse if words.is_latent else _rectangle
        drawn.append(ax.add_patch(shape(box, f"node:{name}", edgecolor=INK, linewidth=0.9)))
        for kind, lines, size, (x, y) in words.parts(box):
            look = _font(scene, size, f"{kind}:{name}") | {"va": "center", "ma": "center"}
            look["color"] = INK if kind == "name" else SOFT_INK
            drawn.append(ax.text(x, y, "\n".join(lines), linespacing=1.2, **look))
    for arrow, line, label in zip(panel.arrows, layout.lines, layout.labels, strict=True):
        key = arrow.key
        patch = FancyArrowPatch(
            path=Path(line),
            arrowstyle=partial(arrow_style, arrow.two_headed),  # type: ignore[arg-type]
            mutation_scale=arrow.head,
            linewidth=arrow.width,
            linestyle="--" if arrow.dashed else "-",
            edgecolor=arrow.colour,
            facecolor="white" if arrow.negative else arrow.colour,
            capstyle="butt",
            path_effects=[SolidHead()],
            gid=f"edge:{key}",
            zorder=2 if arrow.text_colour == INK else 1,
        )
        drawn.append(ax.add_patch(patch))
        ax.add_patch(_rectangle(label, f"backing:{key}", linewidth=0))
        places = stacked(label, len(arrow.lines), LABEL_SIZE)
        for (text, italic), (x, y) in zip(arrow.lines, places, strict=True):
            look = _font(scene, LABEL_SIZE, f"label:{key}") | {"color": arrow.text_colour}
            look |= {"va": "center", "ma": "center"} if "\n" in text else {}
            drawn.append(ax.text(x, y, text, style="italic" if italic else "normal", **look))
    if panel.title:
        drawn.append(ax.text(*scene.title_at, panel.title, **_font(scene, TITLE_SIZE, "title")))
    if caption:
        drawn.append(ax.text(MARGIN, -4, "\n".join(caption), **_caption_look(scene)))
    scaler = Scaler(ax, drawn)
    ax.add_artist(scaler)
    scaler.rescale()
