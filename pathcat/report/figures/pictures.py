"""Hand a fit's tables to the drawing code."""

import io
import warnings
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import printable
from pathcat.diagram.canvas import least_size, one_or_many, pyplot_figure, users_axes
from pathcat.diagram.charts import plots, share_plots
from pathcat.diagram.drawing import draw
from pathcat.diagram.scene import Scene, check_panels, compose
from pathcat.diagram.style import Style
from pathcat.errors import PathcatError
from pathcat.graph import Edge
from pathcat.report.contents import Contents
from pathcat.report.figures.for_drawing import scene_if_drawable, subject_of
from pathcat.report.formats.templating import to_html
from pathcat.tables import decomposition, edges, layers
from pathcat.tables.shares import level_effects
from pathcat.tables.shares import of_association as shares

_MOST_PIXELS = 60e6
_EDITABLE_TEXT: dict[Any, Any] = {
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "pathcat",
    "savefig.bbox": "standard",
}
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


def scene_of(contents: Contents, style: Style, ax: Any = None) -> Scene:
    """Lay out the fit's diagram, for the style's frame or for the user's Axes."""
    check_panels(count := len(contents.group_sizes))
    if ax is not None and (style.width or style.height):
        raise PathcatError("With ax=, the Axes set the size. Leave out width= and height=.")
    room = None if ax is None else least_size(users_axes(ax, count))
    return compose(subject_of(contents), style, room)


def picture(scene: Scene, kind: str, dpi: float) -> bytes:
    """The diagram as the contents of a png, svg or pdf file."""
    figure: Any = draw(scene, None, Figure)[0].figure
    dpi = min(dpi, (_MOST_PIXELS / figure.get_size_inches().prod()) ** 0.5)
    stream = io.BytesIO()
    with matplotlib.rc_context(_EDITABLE_TEXT), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # One warning has named them all.
        figure.savefig(stream, format=kind, dpi=dpi, metadata=_UNDATED[kind])
    # The parts of an SVG file carry the variables' own names.
    return (
        printable(stream.getvalue().decode(), keeps="\n").encode()
        if kind == "svg"
        else stream.getvalue()
    )


def _shown(contents: Contents, axes: Any) -> Any:
    return one_or_many(axes, contents.spec.by is not None)


def draw_diagram(contents: Contents, style: Style, ax: Any) -> Any:
    """Draw the diagram for the screen."""
    scene = scene_of(contents, style, ax)
    axes = draw(scene, ax, pyplot_figure)
    boxes = dict.fromkeys(map(ord, scene.typesetter.missing), "□")  # Or each would warn when shown.
    for text in (text for one in axes if boxes for text in (*one.texts, *one.figure.texts)):
        text.set_text(text.get_text().translate(boxes) if text.get_gid() else text.get_text())
    return _shown(contents, axes)


def notebook_html(contents: Contents) -> str:
    """The diagram and tables, as a notebook shows them."""
    contents = Contents(contents.analysis, as_prose=True)
    return to_html(contents, scene_if_drawable(contents, Style()), whole_page=False)


def plot_decomposition(contents: Contents, source: Name, target: Name, ax: Any) -> Any:
    """Chart the decomposition of one measure."""
    parts = decomposition.decompose(contents.analysis, source, target)
    if parts.empty:
        raise PathcatError("No pair has that source or target. Choose another, or leave it out.")
    pairs = list(dict.fromkeys(zip(parts.source, parts.target, strict=True)))
    axes = plots.plot_decomposition(
        subject_of(contents), parts, edges.raw(contents.analysis, pairs), ax
    )
    return _shown(contents, axes)


def plot_shares(contents: Contents, source: Name, target: Name, ax: Any) -> Any:
    """Chart the exact shares of one measure."""
    table = shares.shares(contents.analysis, source, target)
    return _shown(contents, share_plots.plot_shares(subject_of(contents), table, ax))


def plot_level_effects(contents: Contents, pair: Edge, reference: Any, ax: Any) -> Any:
    """Chart the level effects of one pair."""
    table = level_effects.level_effects(contents.analysis, *pair, reference)
    return _shown(contents, share_plots.plot_level_effects(subject_of(contents), table, ax))


def plot_layers(contents: Contents, source: Name, target: Name, ax: Any) -> Any:
    """Chart the layers of one edge."""
    analysis = contents.analysis
    table, model = layers.layers(analysis, source, target), analysis.models[0]
    controls = model.study.layer_controls(model.edges[source, target])
    columns = [table[layers.control_column(name)] for name in controls]
    levels = [contents.cells.levels[name] for name in controls]
    keys = [tuple(column.iloc[at] for column in columns) for at in range(len(table))]
    order = sorted(set(keys), key=lambda key: list(map(list.index, levels, key)))
    axes = plots.plot_layers(
        subject_of(contents), (source, target), table.assign(key=keys), controls, order, ax
    )
    return _shown(contents, axes)
