"""Charts beside the diagram: the decomposition, an edge's layers, and tolerances."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, level, names
from pathcat.diagram.canvas import PLAIN_TEXT, pyplot_figure, users_axes
from pathcat.diagram.charts.frame import SIZE, Chart, dots
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.style import ACCENT, FADED, Style
from pathcat.diagram.typeset import Typesetter
from pathcat.errors import option
from pathcat.graph import Edge
from pathcat.measures import MEASURES

# Each part differs in lightness or hatching too, so that the chart survives greyscale.
PARTS = {
    "direct": ("#0b5fa5", None),
    "indirect": ("#8ec3ea", None),
    "spurious": ("#f0b23e", "////"),
    "unanalysed": ("#bdbdbd", "...."),
    "residual": ("white", "xxxx"),
}


def _pair_name(subject: DrawnModel, pair: Edge) -> str:
    return arrows((subject.name(name, Style()) for name in pair), " → ")


def plot_decomposition(
    subject: DrawnModel, parts: pd.DataFrame, raw: pd.DataFrame, ax: Any
) -> list[Axes]:
    """Stack each pair's parts, and set the raw association and its interval beneath them."""
    measure = parts.measure.iloc[0]
    pairs = dict(zip(zip(raw.source, raw.target, strict=True), raw.measure, strict=True))
    rows = [
        _pair_name(subject, pair) + (f" ({MEASURES[own].title})" if own != measure else "")
        for pair, own in pairs.items()
    ]
    chart = Chart(subject, ax, rows, f"Choose a {option('source')} or a {option('target')}.")
    drawn = parts[parts.residual.notna()]
    shown = [name for name in PARTS if drawn[name].fillna(0).ne(0).any()]
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        table, places = subject.rows(parts, group), np.arange(len(pairs))
        right, left = np.zeros((2, len(pairs)))
        is_known = table.residual.notna().to_numpy()
        for name in shown:
            colour, hatch = PARTS[name]
            values = table[name].fillna(0).to_numpy() * is_known
            bars = panel.barh(places - 0.13, values, 0.44, np.where(values < 0, left, right))
            for bar in bars:
                bar.set(facecolor=colour, hatch=hatch, edgecolor="#404040", linewidth=0.5)
                bar.set_gid(f"part:{name}")
            bars.set_label(name)
            right, left = right + np.maximum(values, 0), left + np.minimum(values, 0)
        chart.mark_missing(panel, places[~is_known] - 0.13, "parts cannot be estimated")
        label = chart.with_interval("raw", raw)
        dots(panel, places + 0.26, subject.rows(raw, group), label, s=14, marker="D")
        chart.name_axis(panel, group, MEASURES[measure].title)
    return chart.add_legend()


def plot_layers(
    subject: DrawnModel,
    edge: Edge,
    layers: pd.DataFrame,
    controls: Sequence[Name],
    order: Sequence[tuple[Any, ...]],
    ax: Any,
) -> list[Axes]:
    """A forest plot. Each row of `layers` has a `key`, and `order` lists the keys."""
    rows = [names(map(level, key)) or "whole sample" for key in order]
    chart = Chart(subject, ax, [*rows, "all layers"], "Use the table of layers.")
    pairs = zip(subject.edges.source, subject.edges.target, strict=True)
    edges = subject.edges[[pair == edge for pair in pairs]]
    label = chart.with_interval("layer", layers) + "; area shows weight"
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        table, pooled = subject.rows(layers, group), subject.rows(edges, group)
        places = np.array([*map(order.index, table.key), len(rows)])
        areas = 8 + 90 * table.weight / max(table.weight.max(), 1e-9)
        dots(panel, places[:-1], table, label, s=areas, marker="s")
        dots(panel, places[-1:], pooled, "edge", s=60, marker="D", facecolor=ACCENT)
        is_missing = np.isnan([*table.estimate, *pooled.estimate])
        chart.mark_missing(panel, places[is_missing], "cannot be estimated")
        panel.axvline(pooled.estimate.item(), color=ACCENT, linewidth=0.8, linestyle="--")
        chart.name_axis(
            panel, group, MEASURES[pooled.measure.item()].title, _pair_name(subject, edge)
        )
    held = names(subject.name(name, Style()) for name in controls)
    chart.axes[0].set_ylabel(chart.wrapped(held, max(chart.height, 1.2)), **chart.look)
    return chart.add_legend()


def plot_tolerance(table: pd.DataFrame, ax: Any) -> Axes:
    """The estimate and its interval at each tolerance, from the widest to the tightest."""
    first, places = table.iloc[0], np.arange(len(table))
    measure = f"{MEASURES[first.measure].title}, {arrows((first.source, first.target), ' → ')}"
    control = f"Tolerance on {first.control} (matched pairs in brackets)"
    tolerances = ["none" if np.isinf(value) else f"{value:g}" for value in table.tolerance]
    pairs = [f"({count:,.0f})" for count in table.pairs]
    fonts = Typesetter([measure, control])
    if ax is None:
        width = max(5.0, 1.2 + (fonts.block(pairs, SIZE)[0] / 72 + 0.2) * len(table))
        ax = pyplot_figure(figsize=(width, 3.4), layout="constrained").subplots()
    (panel,), label = users_axes(ax, 1), f"estimate and {first.confidence * 100:g}% interval"
    panel.axhline(0, color=FADED, linewidth=0.8)
    panel.vlines(places, table.conf_low, table.conf_high, rcParams["text.color"], linewidth=1.2)
    panel.plot(places, table.estimate, "o-", color=ACCENT, markersize=5, linewidth=1, label=label)
    panel.set_xticks(places, list(map("\n".join, zip(tolerances, pairs, strict=True))))
    look: dict[str, Any] = {"family": fonts.families, "size": SIZE, **PLAIN_TEXT}
    panel.set_xlabel("\n".join(fonts.wrap(control, SIZE, 300)), **look)
    panel.set_ylabel("\n".join(fonts.wrap(measure, SIZE, 180)), **look)
    panel.tick_params(labelsize=SIZE)
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(frameon=False, fontsize=8.5, loc="lower right", bbox_to_anchor=(1, 1))
    return panel
