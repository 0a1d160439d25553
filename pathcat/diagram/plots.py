"""Charts beside the diagram: the decomposition, an edge's layers, and tolerances."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pathcat.arrays import Name
from pathcat.diagram.canvas import PLAIN_TEXT, check_panels, pyplot_figure, users_axes
from pathcat.diagram.content import Subject
from pathcat.diagram.style import ACCENT, FADED, INK, Style
from pathcat.diagram.typeset import Typesetter
from pathcat.errors import LimitError, option
from pathcat.formatting import names
from pathcat.graph import Edge
from pathcat.measures import MEASURES

MOST_ROWS = 150
# Each part differs in lightness or hatching too, so that the chart survives greyscale.
_PARTS = {
    "direct": ("#0b5fa5", None),
    "indirect": ("#8ec3ea", None),
    "spurious": ("#f0b23e", "////"),
    "unanalysed": ("#bdbdbd", "...."),
    "residual": ("white", "xxxx"),
}


def _panels(subject: Subject, ax: Any, rows: Sequence[str], remedy: str) -> list[Axes]:
    """An Axes for each group, with a named row for each entry, from the top."""
    count = len(subject.sizes)
    check_panels(count)
    if len(rows) > MOST_ROWS:
        raise LimitError(f"The chart would have {len(rows):,} rows; {MOST_ROWS} fit. {remedy}")
    fonts = Typesetter([*rows, *map(subject.title, subject.sizes), *subject.labels.values()])
    fonts.warn_of_missing()
    look: dict[str, Any] = {"family": fonts.families, **PLAIN_TEXT}
    if ax is None:
        width = fonts.block(rows, 9)[0] / 72 + 1.4 + 3.6 * count
        figure = pyplot_figure(figsize=(width, 1.7 + 0.32 * len(rows)), layout="constrained")
        ax = figure.subplots(1, count, sharex=True, sharey=True)
    axes = users_axes(ax, count)
    for panel, group in zip(axes, subject.sizes, strict=True):
        panel.set_yticks(range(len(rows)), rows, size=9, **look)
        panel.set_ylim(len(rows) - 0.4, -0.6)
        panel.set_title(subject.title(group), size=10, **look)
        panel.axvline(0, color=INK, linewidth=0.8, zorder=2)
        panel.spines[["top", "right", "left"]].set_visible(False)
        panel.tick_params(axis="y", length=0)
        panel.tick_params(axis="x", labelsize=9)
        panel.use_sticky_edges = False
    return axes


def _legend(axes: Sequence[Axes], own_figure: bool) -> None:
    entries = {
        label: handle
        for panel in axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    look: dict[str, Any] = {"frameon": False, "fontsize": 8.5}
    if own_figure:
        look |= {"loc": "outside lower center", "ncols": 3 if len(axes) == 1 else 6}
    (axes[0].figure if own_figure else axes[-1]).legend(entries.values(), entries.keys(), **look)


def _dots(panel: Axes, rows: Any, table: pd.DataFrame, label: str, **look: Any) -> None:
    panel.hlines(rows, table.conf_low, table.conf_high, color=INK, linewidth=1.2, zorder=3)
    look.setdefault("facecolor", INK)
    panel.scatter(table.estimate, rows, edgecolor=INK, zorder=4, label=label, **look)


def _axis_label(subject: Subject, group: Any, measure: str) -> str:
    title = MEASURES[measure].title
    return title if subject.by is not None else f"{title} ({subject.sizes[group]})"


def plot_decomposition(
    subject: Subject, parts: pd.DataFrame, raw: pd.DataFrame, ax: Any
) -> list[Axes]:
    """Stack each pair's parts, and set the raw association and its interval beneath them."""
    pairs = list(dict.fromkeys(zip(parts.source, parts.target, strict=True)))
    rows = [" → ".join(subject.name(name, Style()) for name in pair) for pair in pairs]
    axes = _panels(subject, ax, rows, f"Choose a {option('source')} or a {option('target')}.")
    shown = [name for name in _PARTS if parts[name].fillna(0).ne(0).any()]
    for panel, group in zip(axes, subject.sizes, strict=True):
        table, places = subject.rows(parts, group), np.arange(len(pairs))
        right, left = np.zeros((2, len(pairs)))
        for name in shown:
            colour, hatch = _PARTS[name]
            values = table[name].fillna(0).to_numpy()
            bars = panel.barh(places - 0.13, values, 0.44, np.where(values < 0, left, right))
            for bar in bars:
                bar.set(facecolor=colour, hatch=hatch, edgecolor="#404040", linewidth=0.5)
                bar.set_gid(f"part:{name}")
            bars.set_label(name)
            right, left = right + np.maximum(values, 0), left + np.minimum(values, 0)
        label = f"raw, with {subject.confidence * 100:g}% interval"
        _dots(panel, places + 0.26, subject.rows(raw, group), label, s=14, marker="D")
        panel.set_xlabel(_axis_label(subject, group, parts.measure.iloc[0]), size=9)
    _legend(axes, ax is None)
    return axes


def plot_layers(
    subject: Subject,
    edge: Edge,
    layers: pd.DataFrame,
    controls: Sequence[Name],
    order: Sequence[tuple[Any, ...]],
    ax: Any,
) -> list[Axes]:
    """A forest plot. Each row of `layers` has a `key`, and `order` lists the keys."""
    rows = [names(key) or "whole sample" for key in order]
    axes = _panels(subject, ax, [*rows, "all layers"], "Use the table of layers.")
    source, target, *held = (subject.name(name, Style()) for name in (*edge, *controls))
    look: dict[str, Any] = {"family": Typesetter([source, target, *held]).families, **PLAIN_TEXT}
    edges = subject.edges[
        [pair == edge for pair in zip(subject.edges.source, subject.edges.target, strict=True)]
    ]
    level = f"{subject.confidence * 100:g}% interval"
    for panel, group in zip(axes, subject.sizes, strict=True):
        table, pooled = subject.rows(layers, group), subject.rows(edges, group)
        places = [order.index(key) for key in table.key]
        areas = 8 + 90 * table.weight / max(table.weight.max(), 1e-9)
        _dots(
            panel, places, table, f"layer and its {level}; area shows weight", s=areas, marker="s"
        )
        _dots(panel, [len(rows)], pooled, "edge", s=60, marker="D", facecolor=ACCENT)
        panel.axvline(pooled.estimate.item(), color=ACCENT, linewidth=0.8, linestyle="--")
        label = _axis_label(subject, group, pooled.measure.item())
        panel.set_xlabel(f"{source} → {target}: {label}", size=9, **look)
    axes[0].set_ylabel(names(held), size=9, **look)
    _legend(axes, ax is None)
    return axes


def plot_tolerance(table: pd.DataFrame, ax: Any) -> Axes:
    """The estimate and its interval at each tolerance, from the widest to the tightest."""
    if ax is None:
        width = max(5.0, 1.2 + 0.65 * len(table))
        ax = pyplot_figure(figsize=(width, 3.4), layout="constrained").subplots()
    (panel,), places, first = users_axes(ax, 1), np.arange(len(table)), table.iloc[0]
    measure = f"{MEASURES[first.measure].title}, {first.source} → {first.target}"
    control = f"Tolerance on {first.control} (matched pairs in brackets)"
    look: dict[str, Any] = {
        "family": Typesetter([measure, control]).families,
        "size": 9,
        **PLAIN_TEXT,
    }
    panel.axhline(0, color=FADED, linewidth=0.8)
    panel.vlines(places, table.conf_low, table.conf_high, color=INK, linewidth=1.2)
    label = f"estimate and {first.confidence * 100:g}% interval"
    panel.plot(places, table.estimate, "o-", color=ACCENT, markersize=5, linewidth=1, label=label)
    ticks = [
        f"{'none' if np.isinf(row.tolerance) else f'{row.tolerance:g}'}\n({row.pairs:,.0f})"
        for row in table.itertuples()
    ]
    panel.set_xticks(places, ticks, size=9)
    panel.set_xlabel(control, **look)
    panel.set_ylabel(measure, **look)
    panel.tick_params(labelsize=9)
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(frameon=False, fontsize=8.5, loc="lower right", bbox_to_anchor=(1, 1))
    return panel
