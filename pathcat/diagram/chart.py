"""Charts beside the diagram: the decomposition, an edge's layers, and tolerances."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes

from pathcat.arrays import Name
from pathcat.diagram.canvas import PLAIN_TEXT, check_panels, pyplot_figure, users_axes
from pathcat.diagram.content import Subject
from pathcat.diagram.style import ACCENT, FADED, FADED_TEXT, Style
from pathcat.diagram.typeset import Typesetter
from pathcat.errors import LimitError, option
from pathcat.formatting import arrows, names
from pathcat.graph import Edge
from pathcat.measures import MEASURES

MOST_ROWS = 150
_SIZE = 9
_WIDEST_ROW_NAME, _PANEL_WIDTH = 210, 3.6
# Each part differs in lightness or hatching too, so that the chart survives greyscale.
_PARTS = {
    "direct": ("#0b5fa5", None),
    "indirect": ("#8ec3ea", None),
    "spurious": ("#f0b23e", "////"),
    "unanalysed": ("#bdbdbd", "...."),
    "residual": ("white", "xxxx"),
}


class _Chart:
    """An Axes for each group, with a named row for each entry, from the top."""

    def __init__(self, subject: Subject, ax: Any, rows: Sequence[str], remedy: str) -> None:
        check_panels(len(subject.sizes))
        if len(rows) > MOST_ROWS:
            raise LimitError(f"The chart would have {len(rows):,} rows; {MOST_ROWS} fit. {remedy}")
        titles = [subject.title(group) for group in subject.sizes]
        every_name = (
            subject.name(n, Style()) for n in (*subject.dag.variables, *subject.covariates)
        )
        self.subject, self.is_own = subject, ax is None
        self.fonts = Typesetter([*rows, *titles, *every_name])
        self.fonts.warn_of_missing()
        self.look: dict[str, Any] = {"family": self.fonts.families, "size": _SIZE, **PLAIN_TEXT}
        wrapped = [self.fonts.wrap(row, _SIZE, _WIDEST_ROW_NAME) for row in rows]
        self.height = len(rows) * (0.17 + 0.15 * max(map(len, wrapped)))
        self.axes = users_axes(self._grid(wrapped) if ax is None else ax, len(titles))
        for panel, title in zip(self.axes, titles, strict=True):
            panel.set_yticks(range(len(rows)), ["\n".join(lines) for lines in wrapped], **self.look)
            panel.set_ylim(len(rows) - 0.4, -0.6)
            panel.set_title(self.wrapped(title), **self.look)
            panel.axvline(0, color=rcParams["text.color"], linewidth=0.8, zorder=2)
            panel.spines[["top", "right", "left"]].set_visible(False)
            panel.tick_params(axis="y", length=0)
            panel.tick_params(axis="x", labelsize=_SIZE, labelbottom=True)
            panel.use_sticky_edges = False

    def _grid(self, rows: Sequence[Sequence[str]]) -> list[Axes]:
        count = len(self.subject.sizes)
        columns = count if count <= 3 else 2 + (count > 4)
        lines = math.ceil(count / columns)
        names_width = max(self.fonts.block(row, _SIZE)[0] for row in rows)
        size = (names_width / 72 + 1.4 + _PANEL_WIDTH * columns, 0.6 + (1.2 + self.height) * lines)
        figure = pyplot_figure(figsize=size, layout="constrained")
        axes = figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False).ravel()
        for spare in axes[count:]:
            spare.remove()
        return list(axes[:count])

    def wrapped(self, text: str, inches: float = _PANEL_WIDTH) -> str:
        """Break a label to fit a panel."""
        return "\n".join(self.fonts.wrap(text, _SIZE, 72 * inches))

    def name_axis(self, panel: Axes, group: Any, measure: str, about: str = "") -> None:
        """Say beneath a panel what is measured, and on how many."""
        size = f" ({self.subject.sizes[group]})" if self.subject.by is None else ""
        lines = (self.wrapped(text) for text in (about, MEASURES[measure].title + size) if text)
        panel.set_xlabel("\n".join(lines), **self.look)

    def with_interval(self, label: str, table: pd.DataFrame) -> str:
        """A legend's entry, which mentions intervals only if there are any."""
        level = f"{self.subject.confidence * 100:g}%"
        return f"{label}, with {level} interval" if table.conf_low.notna().any() else label

    def mark_missing(self, panel: Axes, rows: Iterable[float], text: str) -> None:
        """Write in the rows that would otherwise look empty or complete."""
        look: dict[str, Any] = self.look | {"size": 7.5, "color": FADED_TEXT, "style": "italic"}
        for row in rows:
            panel.text(
                1, row, text, transform=panel.get_yaxis_transform(), ha="right", va="center", **look
            )

    def add_legend(self) -> list[Axes]:
        """Put the legend clear of the data, and return the Axes."""
        found = (zip(*panel.get_legend_handles_labels(), strict=True) for panel in self.axes)
        entries = {label: handle for pairs in found for handle, label in pairs}
        look: dict[str, Any] = {"frameon": False, "fontsize": 8.5, "ncols": 3}
        if self.is_own:
            self.axes[0].figure.legend(
                entries.values(), entries, loc="outside lower center", **look
            )
        else:
            look |= {"loc": "lower right", "bbox_to_anchor": (1, 1)}
            look["borderaxespad"] = 2 * (self.subject.by is not None)  # Room for the title.
            self.axes[-1].legend(entries.values(), entries, **look)
        return self.axes


def _dots(panel: Axes, rows: Any, table: pd.DataFrame, label: str, **look: Any) -> None:
    ink = rcParams["text.color"]
    panel.hlines(rows, table.conf_low, table.conf_high, color=ink, linewidth=1.2, zorder=3)
    look.setdefault("facecolor", ink)
    panel.scatter(table.estimate, rows, edgecolor=ink, zorder=4, label=label, **look)


def _pair_name(subject: Subject, pair: Edge) -> str:
    return arrows((subject.name(name, Style()) for name in pair), " → ")


def plot_decomposition(
    subject: Subject, parts: pd.DataFrame, raw: pd.DataFrame, ax: Any
) -> list[Axes]:
    """Stack each pair's parts, and set the raw association and its interval beneath them."""
    measure = parts.measure.iloc[0]
    pairs = dict(zip(zip(raw.source, raw.target, strict=True), raw.measure, strict=True))
    rows = [
        _pair_name(subject, pair) + (f" ({MEASURES[own].title})" if own != measure else "")
        for pair, own in pairs.items()
    ]
    chart = _Chart(subject, ax, rows, f"Choose a {option('source')} or a {option('target')}.")
    drawn = parts[parts.residual.notna()]
    shown = [name for name in _PARTS if drawn[name].fillna(0).ne(0).any()]
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        table, places = subject.rows(parts, group), np.arange(len(pairs))
        right, left = np.zeros((2, len(pairs)))
        is_known = table.residual.notna().to_numpy()
        for name in shown:
            colour, hatch = _PARTS[name]
            values = table[name].fillna(0).to_numpy() * is_known
            bars = panel.barh(places - 0.13, values, 0.44, np.where(values < 0, left, right))
            for bar in bars:
                bar.set(facecolor=colour, hatch=hatch, edgecolor="#404040", linewidth=0.5)
                bar.set_gid(f"part:{name}")
            bars.set_label(name)
            right, left = right + np.maximum(values, 0), left + np.minimum(values, 0)
        chart.mark_missing(panel, places[~is_known] - 0.13, "parts cannot be estimated")
        label = chart.with_interval("raw", raw)
        _dots(panel, places + 0.26, subject.rows(raw, group), label, s=14, marker="D")
        chart.name_axis(panel, group, measure)
    return chart.add_legend()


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
    chart = _Chart(subject, ax, [*rows, "all layers"], "Use the table of layers.")
    pairs = zip(subject.edges.source, subject.edges.target, strict=True)
    edges = subject.edges[[pair == edge for pair in pairs]]
    label = chart.with_interval("layer", layers) + "; area shows weight"
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        table, pooled = subject.rows(layers, group), subject.rows(edges, group)
        places = np.array([*map(order.index, table.key), len(rows)])
        areas = 8 + 90 * table.weight / max(table.weight.max(), 1e-9)
        _dots(panel, places[:-1], table, label, s=areas, marker="s")
        _dots(panel, places[-1:], pooled, "edge", s=60, marker="D", facecolor=ACCENT)
        is_missing = np.isnan([*table.estimate, *pooled.estimate])
        chart.mark_missing(panel, places[is_missing], "cannot be estimated")
        panel.axvline(pooled.estimate.item(), color=ACCENT, linewidth=0.8, linestyle="--")
        chart.name_axis(panel, group, pooled.measure.item(), _pair_name(subject, edge))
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
        width = max(5.0, 1.2 + (fonts.block(pairs, _SIZE)[0] / 72 + 0.2) * len(table))
        ax = pyplot_figure(figsize=(width, 3.4), layout="constrained").subplots()
    (panel,), label = users_axes(ax, 1), f"estimate and {first.confidence * 100:g}% interval"
    panel.axhline(0, color=FADED, linewidth=0.8)
    panel.vlines(places, table.conf_low, table.conf_high, rcParams["text.color"], linewidth=1.2)
    panel.plot(places, table.estimate, "o-", color=ACCENT, markersize=5, linewidth=1, label=label)
    panel.set_xticks(places, list(map("\n".join, zip(tolerances, pairs, strict=True))))
    look: dict[str, Any] = {"family": fonts.families, "size": _SIZE, **PLAIN_TEXT}
    panel.set_xlabel("\n".join(fonts.wrap(control, _SIZE, 300)), **look)
    panel.set_ylabel("\n".join(fonts.wrap(measure, _SIZE, 180)), **look)
    panel.tick_params(labelsize=_SIZE)
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(frameon=False, fontsize=8.5, loc="lower right", bbox_to_anchor=(1, 1))
    return panel
