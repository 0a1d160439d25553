"""Hand a fit's tables to the drawing code."""

import io
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import printable
from pathcat.diagram.canvas import one_or_many, pyplot_figure, smallest_axes_size, users_axes
from pathcat.diagram.charts import plots, share_plots
from pathcat.diagram.drawing import draw
from pathcat.diagram.scene import Scene, check_panels, compose
from pathcat.diagram.style import Style
from pathcat.errors import PathcatError
from pathcat.graph import Edge
from pathcat.report.contents import Contents
from pathcat.report.figures.for_drawing import (
    charted_model,
    drawn_model,
    layer_controls,
    level_effects_to_chart,
    scene_if_drawable,
    shares_to_chart,
)
from pathcat.report.formats.templating import to_html
from pathcat.tables.layers import control_column

_MOST_PIXELS = 60e6  # A judgement: at four bytes each, the picture then takes 240 MB to make.
_SAVING_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",  # Text stays text, which can be edited.
    "pdf.fonttype": 42,  # Likewise: this is TrueType.
    "svg.hashsalt": "pathcat",  # The same diagram gets the same ids each time.
    "savefig.bbox": "standard",  # The user's own setting must not crop the figure.
}
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


def scene_of(contents: Contents, style: Style, ax: Any = None) -> Scene:
    """Lay out the fit's diagram, for the style's frame or for the user's Axes."""
    n_panels = len(contents.group_sizes)
    check_panels(n_panels)
    room = None
    if ax is not None:
        if style.width or style.height:
            raise PathcatError("With ax=, the Axes set the size. Leave out width= and height=.")
        room = smallest_axes_size(users_axes(ax, n_panels))
    return compose(drawn_model(contents), style, room)


def picture(scene: Scene, kind: str, dpi: float) -> bytes:
    """Return the diagram as the contents of a png, svg or pdf file."""
    return file_contents(draw(scene, None, Figure)[0].figure, kind, dpi)


def file_contents(figure: Any, kind: str, dpi: float) -> bytes:
    """Return a figure as the contents of a png, svg or pdf file."""
    square_inches = figure.get_size_inches().prod()
    dpi = min(dpi, (_MOST_PIXELS / square_inches) ** 0.5)
    stream = io.BytesIO()
    with matplotlib.rc_context(_SAVING_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # One warning has named them all.
        figure.savefig(stream, format=kind, dpi=dpi, metadata=_UNDATED[kind])
    if kind == "svg":  # Its ids hold the variables' own names, and XML allows no control character.
        return printable(stream.getvalue().decode(), keeps="\n").encode()
    return stream.getvalue()


def draw_diagram(contents: Contents, style: Style, ax: Any) -> Any:
    """Draw the diagram for the screen."""
    scene = scene_of(contents, style, ax)
    axes = draw(scene, ax, pyplot_figure)
    if scene.typesetter.missing:
        _box_characters(axes, scene.typesetter.missing)
    return one_or_many(axes, contents.is_grouped)


def _box_characters(axes: Any, characters: Iterable[str]) -> None:
    """Put a box for each character that no font has, or Matplotlib would warn of it when shown."""
    boxes = {ord(character): "□" for character in characters}
    for panel in axes:
        for text in (*panel.texts, *panel.figure.texts):
            if text.get_gid():  # Any other text is the user's.
                text.set_text(text.get_text().translate(boxes))


def notebook_html(contents: Contents) -> str:
    """Return the diagram and tables, as a notebook shows them."""
    contents = contents.for_report()
    return to_html(contents, scene_if_drawable(contents, Style()), whole_page=False)


def plot_decomposition(contents: Contents, source: Name, target: Name, ax: Any) -> Any:
    """Chart the decomposition of one measure."""
    parts = contents.records("decompose", source, target)
    if parts.empty:
        raise PathcatError("No pair has that source or target. Choose another, or leave it out.")
    pairs = list(dict.fromkeys(zip(parts.source, parts.target, strict=True)))
    raw = contents.records("raw", pairs=pairs)
    axes = plots.plot_decomposition(charted_model(contents), parts, raw, ax)
    return one_or_many(axes, contents.is_grouped)


def plot_shares(contents: Contents, source: Name, target: Name, ax: Any) -> Any:
    """Chart the exact shares of one measure."""
    table = shares_to_chart(contents, (source, target))
    axes = share_plots.plot_shares(drawn_model(contents), table, ax)
    return one_or_many(axes, contents.is_grouped)


def plot_level_effects(contents: Contents, pair: Edge, reference: Any, ax: Any) -> Any:
    """Chart the level effects of one pair."""
    table = level_effects_to_chart(contents, pair, reference)
    axes = share_plots.plot_level_effects(drawn_model(contents), table, ax)
    return one_or_many(axes, contents.is_grouped)


def plot_layers(contents: Contents, source: Name, target: Name, ax: Any) -> Any:
    """Chart the layers of one edge, in the order of the controls' levels."""
    edge = (source, target)
    table = contents.records("layers", source, target)
    controls = layer_controls(contents, edge)
    levels = [contents.shown_levels(name) for name in controls]

    def codes(layer: tuple[Any, ...]) -> list[int]:
        return [known.index(level) for known, level in zip(levels, layer, strict=True)]

    columns = [table[control_column(name)] for name in controls]
    layers = []  # For each row, the level of each control.
    for row in range(len(table)):
        layers.append(tuple(column.iloc[row] for column in columns))
    order = sorted(set(layers), key=codes)
    table = table.assign(key=layers)
    axes = plots.plot_layers(drawn_model(contents), edge, table, controls, order, ax)
    return one_or_many(axes, contents.is_grouped)
