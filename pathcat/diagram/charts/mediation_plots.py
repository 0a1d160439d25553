"""Charts of counterfactual effects, and of how they depend on a hidden cause."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, LogLocator, MaxNLocator, ScalarFormatter

from pathcat.basics import formatting
from pathcat.basics.arrays import Name
from pathcat.diagram.charts.frame import SIZE, Chart, dots
from pathcat.diagram.charts.plots import PARTS
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.style import ACCENT, FADED_TEXT, NEGATIVE, Style
from pathcat.graph import Edge

_COLOUR = PARTS["direct"][0]
_LOOKS = ((ACCENT, "-", "o"), (NEGATIVE, "--", "s"))  # They differ in greyscale too.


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
        null = _effects_upward(chart, panel, table, quantity)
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
        for zero in _zeros(own.rho, own.estimate - null)[:1]:
            panel.scatter([zero], [null], color=ink, s=18, zorder=4)
            text = f"{zero:z.2f}".replace("-", "−")
            panel.annotate(text, (zero, null), (4, 5), textcoords="offset points", **chart.look)
        chart.name_axis(panel, group, f"Correlation of the hidden causes of {first} and {second}")
    return chart.add_legend()


def plot_moderated(
    subject: DrawnModel, table: pd.DataFrame, name: Name, is_line: bool, quantity: str, ax: Any
) -> list[Axes]:
    """Each effect `at` the moderator's values: a line in its band, or points with intervals."""
    chart, levels = Chart(subject, ax, [""] * 9, ""), list(dict.fromkeys(table["at"]))
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        panel.lines[0].remove()
        null, kinds = _effects_upward(chart, panel, table, quantity), table.effect.unique()
        for number, (kind, (colour, dashes, marker)) in enumerate(zip(kinds, _LOOKS, strict=False)):
            own = subject.rows(table[table.effect == kind], group)
            label = chart.with_interval(kind, own)
            if is_line:
                own = own.assign(at=own["at"].astype(float)).sort_values("at")
                panel.fill_between(
                    own["at"], own.conf_low, own.conf_high, color=colour, alpha=0.18, lw=0
                )
                panel.plot(own["at"], own.estimate, color=colour, linestyle=dashes, label=label)
                for zero in (
                    z
                    for end in (own.conf_low, own.conf_high)
                    for z in _zeros(own["at"], end - null)
                ):
                    panel.scatter(
                        [zero], [null], color=colour, marker=marker, s=22, zorder=4, gid="leaves"
                    )
                    is_below = np.interp(zero, own["at"], own.estimate) < null
                    text, above = f"{zero:.3g}".replace("-", "−"), (0, 6 if is_below else -12)
                    look: dict[str, Any] = chart.look | {"color": colour, "ha": "center"}
                    panel.annotate(text, (zero, null), above, textcoords="offset points", **look)
            else:
                places = np.arange(len(levels)) + 0.16 * (number - (len(kinds) - 1) / 2)
                panel.vlines(places, own.conf_low, own.conf_high, color=colour, linewidth=1.2)
                panel.scatter(places, own.estimate, color=colour, marker=marker, s=24, label=label)
        if is_line:
            panel.set_xlim(min(levels), max(levels))
        else:
            room = 3.6 / len(levels)
            names = [chart.wrapped(formatting.level(one), room) for one in levels]
            panel.set_xticks(range(len(levels)), names, **chart.look)
            panel.set_xlim(-0.5, len(levels) - 0.5)
        is_marked = any(one.get_gid() == "leaves" for one in panel.collections)
        chart.name_axis(panel, group, subject.name(name, Style()))
        if is_marked:
            panel.set_xlabel(
                f"{panel.get_xlabel()}\nMarked: where a band leaves {null:g}", **chart.look
            )
    return chart.add_legend()


def _effects_upward(chart: Chart, panel: Axes, table: pd.DataFrame, quantity: str) -> float:
    """Turn a panel's rows into a scale of effects. Return the value that means no effect."""
    null = float(table.is_ratio.iloc[0])
    panel.yaxis.set(major_locator=AutoLocator(), major_formatter=ScalarFormatter())
    panel.spines["left"].set_visible(True)
    panel.tick_params(axis="y", length=3, labelsize=SIZE)
    panel.axhline(null, color=rcParams["text.color"], linewidth=0.8)
    panel.set_ylabel(chart.wrapped(quantity, 2.6), **chart.look)
    values = np.append(table[["estimate", "conf_low", "conf_high"]].to_numpy(float), null)
    low, high = np.nanmin(values), np.nanmax(values)
    panel.set_ylim(low - (high - low) / 10, high + (high - low) / 10)
    return null


def _zeros(places: pd.Series, heights: pd.Series) -> list[float]:
    """Where a line through these points crosses zero."""
    x, y = places.to_numpy(float), heights.to_numpy(float)
    at = np.flatnonzero(y[:-1] * y[1:] < 0)
    return (x[at] + np.diff(x)[at] * y[at] / (y[at] - y[at + 1])).tolist()
