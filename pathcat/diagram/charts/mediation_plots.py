"""Charts of counterfactual effects, and of how they depend on a hidden cause."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, LogLocator, MaxNLocator, ScalarFormatter

from pathcat.basics import formatting
from pathcat.diagram.charts.frame import SIZE, Chart, dots
from pathcat.diagram.charts.plots import PARTS
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.style import FADED_TEXT, Style
from pathcat.graph import Edge

_COLOUR = PARTS["direct"][0]


def plot_mediation(subject: DrawnModel, table: pd.DataFrame, quantity: str, ax: Any) -> list[Axes]:
    """A row for each `part`, with its interval, under a `heading` for each comparison."""
    rows, places = list[str](), dict[tuple[str, str], int]()
    headings = list(dict.fromkeys(table.heading))
    for heading in headings:
        rows += [heading] * (len(headings) > 1)
        for part in dict.fromkeys(table.part[table.heading == heading]):
            places[heading, part] = len(rows)
            rows.append(part)
    chart = Chart(subject, ax, rows, "Name two levels in compare=, or one answer in outcome=.", 0.2)
    first, is_ratio = table.iloc[0], table.is_ratio.iloc[0]
    ends = formatting.arrows(
        (subject.name(v, Style()) for v in (first.source, first.target)), " → "
    )
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        own = subject.rows(table, group)
        at = np.array([places[key] for key in zip(own.heading, own.part, strict=True)])
        is_total = (own.effect == "total").to_numpy()
        dots(
            panel,
            at[~is_total],
            own[~is_total],
            chart.with_interval("part", own),
            s=22,
            facecolor="white",
        )
        dots(panel, at[is_total], own[is_total], "total", s=26, marker="D")
        chart.mark_missing(panel, at[own.estimate.isna()], "cannot be estimated")
        for place, label in enumerate(panel.get_yticklabels()):
            label.set_fontweight("normal" if place in places.values() else "bold")
        if is_ratio:
            panel.lines[0].set_xdata([1, 1])
            panel.relim()
            panel.set_xscale("log")
            _plain_ratios(panel, table)
        about = f"{ends}, {headings[0]}" if len(headings) == 1 and headings[0] else ends
        chart.name_axis(panel, group, quantity, about)
    return chart.add_legend()


def _plain_ratios(panel: Axes, table: pd.DataFrame) -> None:
    values = np.append(table[["estimate", "conf_low", "conf_high"]].to_numpy(float), 1)
    low, high = np.nanmin(values), np.nanmax(values)
    margin = max(high / low, 1.05) ** 0.06
    is_narrow = high / low < 4
    ticks: Any = (
        MaxNLocator(7, steps=[1, 2, 2.5, 5]).tick_values(low, high)
        if is_narrow
        else LogLocator(subs=(1, 2, 5)).tick_values(low, high)
    )
    panel.set_xticks(ticks[ticks > 0], [f"{tick:g}" for tick in ticks[ticks > 0]])
    panel.minorticks_off()
    panel.set_xlim(low / margin, high * margin)


def plot_robustness(
    subject: DrawnModel, table: pd.DataFrame, ends: Edge, quantity: str, ax: Any
) -> list[Axes]:
    """The indirect effect and its band against `rho`, with a mark where it vanishes."""
    chart = Chart(subject, ax, [""] * 7, "")
    first, second = (subject.name(name, Style()) for name in ends)
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        own, ink = subject.rows(table, group), rcParams["text.color"]
        null = float(own.is_ratio.iloc[0])
        panel.yaxis.set(major_locator=AutoLocator(), major_formatter=ScalarFormatter())
        panel.spines["left"].set_visible(True)
        panel.tick_params(axis="y", length=3, labelsize=SIZE)
        panel.axhline(null, color=ink, linewidth=0.8)
        panel.lines[0].set(linestyle=":", color=FADED_TEXT)
        level = f"{subject.confidence * 100:g}% interval"
        panel.fill_between(
            own.rho,
            own.conf_low,
            own.conf_high,
            color=PARTS["indirect"][0],
            alpha=0.6,
            lw=0,
            label=level,
        )
        panel.plot(own.rho, own.estimate, color=_COLOUR, label="indirect effect")
        values, rhos = (own.estimate - null).to_numpy(), own.rho.to_numpy()
        for at in np.flatnonzero(values[:-1] * values[1:] < 0)[:1]:
            zero = rhos[at] + np.diff(rhos)[at] * values[at] / (values[at] - values[at + 1])
            panel.scatter([zero], [null], color=ink, s=18, zorder=4)
            text = f"{zero:z.2f}".replace("-", "−")
            panel.annotate(text, (zero, null), (4, 5), textcoords="offset points", **chart.look)
        panel.set_ylabel(chart.wrapped(quantity, 2.6), **chart.look)
        chart.name_axis(panel, group, f"Correlation of the hidden causes of {first} and {second}")
    values = np.append(table[["estimate", "conf_low", "conf_high"]].to_numpy(float), null)
    low, high = np.nanmin(values), np.nanmax(values)
    for panel in chart.axes:
        panel.set_ylim(low - (high - low) / 20, high + (high - low) / 20)
    return chart.add_legend()
