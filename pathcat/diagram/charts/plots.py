"""Charts beside the diagram: the decomposition, an edge's layers, and tolerances."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from pathcat.basics.arrays import Floats, Name
from pathcat.basics.formatting import arrows, level, names
from pathcat.diagram.canvas import pyplot_figure, users_axes
from pathcat.diagram.charts.frame import LEGEND_SIZE, TEXT_SIZE, Chart, chart_font, draw_estimates
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.style import ACCENT, FADED, POINTS_PER_INCH
from pathcat.diagram.typeset import Typesetter
from pathcat.errors import option
from pathcat.graph import Edge
from pathcat.measures import MEASURES


class Fill(NamedTuple):
    """How a bar is filled."""

    colour: str
    hatch: str | None = None


# Each part differs in lightness or hatching too, so that the chart survives greyscale.
PARTS = {
    "direct": Fill("#0b5fa5"),
    "indirect": Fill("#8ec3ea"),
    "spurious": Fill("#f0b23e", "////"),
    "unanalysed": Fill("#bdbdbd", "...."),
    "residual": Fill("white", "xxxx"),
}

# These constants are judgements of what reads well.
_BAR_HEIGHT = 0.44  # As a share of a row, which a bar shares with the raw association's mark.
_BAR_RISE, _RAW_DROP = 0.13, 0.26  # How far above and beneath the middle of the row those two sit.
_LEAST_AREA, _AREA_RANGE = 8, 90  # Of a layer's square, in square points: even a light one shows.
_LEAST_CONTROLS_WIDTH = 1.2  # In inches. The names of the controls wrap no narrower.
_TOLERANCE_FIGURE = (5.0, 3.4)  # Its least width and its height, in inches.
_TOLERANCE_MARGINS, _TICK_GAP = 1.2, 0.2  # In inches: beside the ticks' labels, and between them.
_X_LABEL_WIDTH, _Y_LABEL_WIDTH = 300, 180  # In points: a little less than that figure's sides.


def fill_bar(bar: Rectangle, fill: Fill, name: str) -> None:
    """Give a bar the look and the gid of its part."""
    bar.set(facecolor=fill.colour, hatch=fill.hatch, edgecolor="#404040", linewidth=0.5)
    bar.set_gid(f"part:{name}")


def plot_decomposition(
    subject: DrawnModel, parts: pd.DataFrame, raw: pd.DataFrame, ax: Any
) -> list[Axes]:
    """Stack each pair's parts, and set the raw association and its interval beneath them."""
    measure = parts.measure.iloc[0]
    rows = _pair_names(subject, raw, measure)
    chart = Chart(subject, ax, rows, f"Choose a {option('source')} or a {option('target')}.")
    known = parts[parts.residual.notna()]
    shown = [name for name in PARTS if known[name].fillna(0).ne(0).any()]
    places = np.arange(len(rows))
    label = chart.with_interval("raw", raw)
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        _stack_parts(chart, panel, places - _BAR_RISE, subject.rows(parts, group), shown)
        draw_estimates(panel, places + _RAW_DROP, subject.rows(raw, group), label, s=14, marker="D")
        chart.name_axis(panel, group, MEASURES[measure].title)
    return chart.add_legend()


def _pair_names(subject: DrawnModel, raw: pd.DataFrame, chart_measure: str) -> list[str]:
    """Name each pair once, with its measure if that is not the chart's."""
    measures = {(row.source, row.target): row.measure for row in raw.itertuples()}
    pair_names = []
    for pair, measure in measures.items():
        name = subject.path_name(pair)
        if measure != chart_measure:
            name += f" ({MEASURES[measure].title})"
        pair_names.append(name)
    return pair_names


def _stack_parts(
    chart: Chart, panel: Axes, places: Floats, table: pd.DataFrame, shown: Sequence[str]
) -> None:
    """Stack positive parts to the right of zero, and negative ones to the left."""
    is_known = table.residual.notna().to_numpy()
    right_ends = np.zeros(len(places))
    left_ends = np.zeros(len(places))
    for name in shown:
        values = table[name].fillna(0).to_numpy() * is_known
        starts = np.where(values < 0, left_ends, right_ends)
        bars = panel.barh(places, values, height=_BAR_HEIGHT, left=starts)
        for bar in bars:
            fill_bar(bar, PARTS[name], name)
        bars.set_label(name)
        right_ends = right_ends + np.maximum(values, 0)
        left_ends = left_ends + np.minimum(values, 0)
    chart.mark_missing(panel, places[~is_known], "parts cannot be estimated")


def plot_layers(
    subject: DrawnModel,
    edge: Edge,
    layers: pd.DataFrame,
    controls: Sequence[Name],
    order: Sequence[tuple[Any, ...]],
    ax: Any,
) -> list[Axes]:
    """Draw a forest plot. Each row of `layers` has a `key`, and `order` lists the keys."""
    rows = [names(map(level, key)) or "whole sample" for key in order]
    chart = Chart(subject, ax, [*rows, "all layers"], "Use the table of layers.")
    pairs = zip(subject.edges.source, subject.edges.target, strict=True)
    edge_rows = subject.edges[[pair == edge for pair in pairs]]
    label = chart.with_interval("layer", layers) + "; area shows weight"
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        table = subject.rows(layers, group)
        pooled = subject.rows(edge_rows, group)
        layer_places = [order.index(key) for key in table.key]
        places = np.array([*layer_places, len(rows)])  # The edge itself comes last.
        areas = _LEAST_AREA + _AREA_RANGE * table.weight / max(table.weight.max(), 1e-9)
        draw_estimates(panel, places[:-1], table, label, s=areas, marker="s")
        draw_estimates(panel, places[-1:], pooled, "edge", s=60, marker="D", facecolor=ACCENT)
        is_missing = np.isnan([*table.estimate, *pooled.estimate])
        chart.mark_missing(panel, places[is_missing], "cannot be estimated")
        panel.axvline(pooled.estimate.item(), color=ACCENT, linewidth=0.8, linestyle="--")
        measure = MEASURES[pooled.measure.item()]
        chart.name_axis(panel, group, measure.title, subject.path_name(edge))
    control_names = names(subject.name(control) for control in controls)
    inches = max(chart.height, _LEAST_CONTROLS_WIDTH)
    chart.axes[0].set_ylabel(chart.wrapped(control_names, inches), **chart.font)
    return chart.add_legend()


def plot_tolerance(table: pd.DataFrame, ax: Any) -> Axes:
    """Draw the estimate and its interval at each tolerance, from the widest to the tightest."""
    first = table.iloc[0]
    y_label = f"{MEASURES[first.measure].title}, {arrows((first.source, first.target), ' → ')}"
    x_label = f"Tolerance on {first.control} (matched pairs in brackets)"
    tolerances = ["none" if np.isinf(value) else f"{value:g}" for value in table.tolerance]
    pair_counts = [f"({count:,.0f})" for count in table.pairs]
    typesetter = Typesetter([y_label, x_label])
    if ax is None:
        least_width, height = _TOLERANCE_FIGURE
        tick_width = typesetter.widest(pair_counts, TEXT_SIZE) / POINTS_PER_INCH + _TICK_GAP
        width = max(least_width, _TOLERANCE_MARGINS + tick_width * len(table))
        ax = pyplot_figure(figsize=(width, height), layout="constrained").subplots()
    panel = users_axes(ax, 1)[0]

    places = np.arange(len(table))
    label = f"estimate and {first.confidence * 100:g}% interval"
    panel.axhline(0, color=FADED, linewidth=0.8)
    panel.vlines(places, table.conf_low, table.conf_high, rcParams["text.color"], linewidth=1.2)
    panel.plot(places, table.estimate, "o-", color=ACCENT, markersize=5, linewidth=1, label=label)

    ticks = [f"{value}\n{count}" for value, count in zip(tolerances, pair_counts, strict=True)]
    panel.set_xticks(places, ticks)
    font = chart_font(typesetter)
    panel.set_xlabel("\n".join(typesetter.wrap(x_label, TEXT_SIZE, _X_LABEL_WIDTH)), **font)
    panel.set_ylabel("\n".join(typesetter.wrap(y_label, TEXT_SIZE, _Y_LABEL_WIDTH)), **font)
    panel.tick_params(labelsize=TEXT_SIZE)
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(frameon=False, fontsize=LEGEND_SIZE, loc="lower right", bbox_to_anchor=(1, 1))
    return panel
