"""Charts of counterfactual effects, and of how they depend on a hidden cause or a moderator."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoLocator, LogLocator, MaxNLocator, ScalarFormatter

from pathcat.basics import formatting
from pathcat.basics.arrays import Name
from pathcat.diagram.charts.frame import PANEL_WIDTH, TEXT_SIZE, Chart, draw_estimates
from pathcat.diagram.charts.plots import PARTS
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.style import ACCENT, FADED_TEXT, NEGATIVE
from pathcat.diagram.typeset import with_true_minus
from pathcat.graph import Edge


class _Look(NamedTuple):
    """How one effect is drawn against a moderator."""

    colour: str
    dashes: str
    marker: str


_LOOKS = (_Look(ACCENT, "-", "o"), _Look(NEGATIVE, "--", "s"))  # They differ in greyscale too.
_CROSSING_GID = "leaves"  # That of each mark where a band leaves the value of no effect.

# These constants are judgements of what reads well.
_ROW_GAP = 0.2  # In inches, between the rows of parts.
_ROBUSTNESS_ROWS, _MODERATED_ROWS = 7, 9  # These charts have no rows, but are as high as so many.
_Y_LABEL_WIDTH = 2.6  # In inches: about the height of such a chart.
_DODGE = 0.16  # Between two effects at one level of a moderator, whose levels are 1 apart.
_RATIO_MARGIN = 0.06  # At each end of an axis of ratios, as a share of their range in logs.
_LEAST_RATIO_RANGE = 1.05  # That range is taken to be at least this, so that there is a margin.
_WIDE_RATIO_RANGE = 4  # Over a lesser range, ticks at 1, 2 and 5 would be too few.


def plot_mediation(subject: DrawnModel, table: pd.DataFrame, quantity: str, ax: Any) -> list[Axes]:
    """Draw a row for each `part`, with its interval, under a `heading` for each comparison."""
    headings = list(dict.fromkeys(table.heading))
    rows: list[str] = []
    row_of: dict[tuple[str, str], int] = {}
    for heading in headings:
        if len(headings) > 1:
            rows.append(heading)
        for part in dict.fromkeys(table.part[table.heading == heading]):
            row_of[heading, part] = len(rows)
            rows.append(part)
    remedy = "Name two levels in compare=, or one answer in outcome=."
    chart = Chart(subject, ax, rows, remedy, _ROW_GAP)

    first = table.iloc[0]
    about = subject.path_name((first.source, first.target))
    if len(headings) == 1 and headings[0]:
        about += f", {headings[0]}"
    for panel, zero_line, group in zip(chart.axes, chart.zero_lines, subject.sizes, strict=True):
        _draw_parts(chart, panel, subject.rows(table, group), row_of)
        if first.is_ratio:
            _use_ratio_axis(panel, zero_line, table)
        chart.name_axis(panel, group, quantity, about)
    return chart.add_legend()


def _draw_parts(
    chart: Chart, panel: Axes, effects: pd.DataFrame, row_of: dict[tuple[str, str], int]
) -> None:
    """Mark one group's parts and totals, and set the rows that are headings in bold."""
    places = np.array([row_of[key] for key in zip(effects.heading, effects.part, strict=True)])
    is_total = (effects.effect == "total").to_numpy()
    label = chart.with_interval("part", effects)
    draw_estimates(panel, places[~is_total], effects[~is_total], label, s=22, facecolor="white")
    draw_estimates(panel, places[is_total], effects[is_total], "total", s=26, marker="D")
    chart.mark_missing(panel, places[effects.estimate.isna()], "cannot be estimated")
    for row, name in enumerate(panel.get_yticklabels()):
        name.set_fontweight("normal" if row in row_of.values() else "bold")


def _use_ratio_axis(panel: Axes, zero_line: Line2D, table: pd.DataFrame) -> None:
    """Make the axis logarithmic, with plain numbers at its ticks and its upright line at 1."""
    zero_line.set_xdata([1, 1])
    panel.relim()
    panel.set_xscale("log")
    low, high = _range_with_null(table, null=1)
    if high / low < _WIDE_RATIO_RANGE:
        ticks = MaxNLocator(7, steps=[1, 2, 2.5, 5]).tick_values(low, high)
    else:
        ticks = LogLocator(subs=(1, 2, 5)).tick_values(low, high)
    positive = [tick for tick in ticks if tick > 0]
    panel.set_xticks(positive, [f"{tick:g}" for tick in positive])
    panel.minorticks_off()
    margin = max(high / low, _LEAST_RATIO_RANGE) ** _RATIO_MARGIN
    panel.set_xlim(low / margin, high * margin)


def plot_robustness(
    subject: DrawnModel, table: pd.DataFrame, ends: Edge, quantity: str, ax: Any
) -> list[Axes]:
    """Draw the indirect effect and its band against `rho`, with a mark where it vanishes."""
    chart = Chart(subject, ax, rows=[""] * _ROBUSTNESS_ROWS, remedy="")
    null = _null_value(table)
    first, second = (subject.name(name) for name in ends)
    for panel, zero_line, group in zip(chart.axes, chart.zero_lines, subject.sizes, strict=True):
        effects = subject.rows(table, group)
        _use_effect_axis(chart, panel, table, quantity)
        zero_line.set(linestyle=":", color=FADED_TEXT)  # It marks rho = 0.
        panel.fill_between(
            effects.rho,
            effects.conf_low,
            effects.conf_high,
            color=PARTS["indirect"].colour,
            alpha=0.6,
            lw=0,
            label=f"{subject.confidence * 100:g}% interval",
        )
        colour = PARTS["direct"].colour  # The darker blue, to show against the band.
        panel.plot(effects.rho, effects.estimate, color=colour, label="indirect effect")
        crossings = _zero_crossings(effects.rho, effects.estimate - null)
        if crossings:
            rho = crossings[0]
            panel.scatter([rho], [null], color=rcParams["text.color"], s=18, zorder=4)
            text = with_true_minus(f"{rho:z.2f}")
            panel.annotate(text, (rho, null), (4, 5), textcoords="offset points", **chart.font)
        chart.name_axis(panel, group, f"Correlation of the hidden causes of {first} and {second}")
    return chart.add_legend()


def plot_moderated(
    subject: DrawnModel, table: pd.DataFrame, name: Name, is_line: bool, quantity: str, ax: Any
) -> list[Axes]:
    """Draw each effect `at` the moderator's values, as a line in its band or as points."""
    chart = Chart(subject, ax, rows=[""] * _MODERATED_ROWS, remedy="")
    null = _null_value(table)
    levels = list(dict.fromkeys(table["at"]))
    for panel, zero_line, group in zip(chart.axes, chart.zero_lines, subject.sizes, strict=True):
        zero_line.remove()  # A moderator's zero is nothing special.
        _use_effect_axis(chart, panel, table, quantity)
        effects_by_kind = {
            kind: subject.rows(table[table.effect == kind], group) for kind in table.effect.unique()
        }
        if is_line:
            _draw_bands(chart, panel, effects_by_kind, null)
            panel.set_xlim(min(levels), max(levels))
        else:
            _draw_at_levels(chart, panel, effects_by_kind, levels)
        chart.name_axis(panel, group, subject.name(name))
        if any(marks.get_gid() == _CROSSING_GID for marks in panel.collections):
            remark = f"Marked: where a band leaves {null:g}"
            panel.set_xlabel(f"{panel.get_xlabel()}\n{remark}", **chart.font)
    return chart.add_legend()


def _draw_bands(
    chart: Chart, panel: Axes, effects_by_kind: dict[str, pd.DataFrame], null: float
) -> None:
    """Draw each kind of effect as a line in its band, along a continuous moderator."""
    for (kind, effects), look in zip(effects_by_kind.items(), _LOOKS, strict=False):
        effects = effects.assign(at=effects["at"].astype(float)).sort_values("at")
        x = effects["at"]
        label = chart.with_interval(kind, effects)
        panel.fill_between(
            x, effects.conf_low, effects.conf_high, color=look.colour, alpha=0.18, lw=0
        )
        panel.plot(x, effects.estimate, color=look.colour, linestyle=look.dashes, label=label)
        _mark_crossings(chart, panel, effects, null, look)


def _mark_crossings(
    chart: Chart, panel: Axes, effects: pd.DataFrame, null: float, look: _Look
) -> None:
    """Mark and label each value of the moderator at which an edge of the band crosses `null`."""
    x = effects["at"]
    crossings = _zero_crossings(x, effects.conf_low - null)
    crossings += _zero_crossings(x, effects.conf_high - null)
    font: dict[str, Any] = {**chart.font, "color": look.colour, "ha": "center"}
    for value in crossings:
        panel.scatter(
            [value],
            [null],
            color=look.colour,
            marker=look.marker,
            s=22,
            zorder=4,
            gid=_CROSSING_GID,
        )
        # The number goes on the side away from the band.
        is_band_below = np.interp(value, x, effects.estimate) < null
        offset = (0, 6) if is_band_below else (0, -12)
        text = with_true_minus(f"{value:.3g}")
        panel.annotate(text, (value, null), offset, textcoords="offset points", **font)


def _draw_at_levels(
    chart: Chart, panel: Axes, effects_by_kind: dict[str, pd.DataFrame], levels: list[Any]
) -> None:
    """Draw the kinds of effect side by side, with their intervals, at each level of a moderator."""
    middle = (len(effects_by_kind) - 1) / 2
    for index, (kind, look) in enumerate(zip(effects_by_kind, _LOOKS, strict=False)):
        effects = effects_by_kind[kind]
        places = np.arange(len(levels)) + _DODGE * (index - middle)
        label = chart.with_interval(kind, effects)
        panel.vlines(places, effects.conf_low, effects.conf_high, color=look.colour, linewidth=1.2)
        panel.scatter(
            places, effects.estimate, color=look.colour, marker=look.marker, s=24, label=label
        )
    names = [chart.wrapped(formatting.level(level), PANEL_WIDTH / len(levels)) for level in levels]
    panel.set_xticks(range(len(levels)), names, **chart.font)
    panel.set_xlim(-0.5, len(levels) - 0.5)


def _use_effect_axis(chart: Chart, panel: Axes, table: pd.DataFrame, quantity: str) -> None:
    """Turn a panel's rows into an upright scale of effects, with a line at no effect."""
    null = _null_value(table)
    panel.yaxis.set(major_locator=AutoLocator(), major_formatter=ScalarFormatter())
    panel.spines["left"].set_visible(True)
    panel.tick_params(axis="y", length=3, labelsize=TEXT_SIZE)
    panel.axhline(null, color=rcParams["text.color"], linewidth=0.8)
    panel.set_ylabel(chart.wrapped(quantity, _Y_LABEL_WIDTH), **chart.font)
    low, high = _range_with_null(table, null)
    margin = (high - low) / 10
    panel.set_ylim(low - margin, high + margin)


def _null_value(table: pd.DataFrame) -> float:
    """Return the value that means no effect: 1 for a ratio, and 0 for a difference."""
    return 1.0 if table.is_ratio.iloc[0] else 0.0


def _range_with_null(table: pd.DataFrame, null: float) -> tuple[float, float]:
    """Return the least and the greatest of the estimates, their intervals' ends, and `null`."""
    values = np.append(table[["estimate", "conf_low", "conf_high"]].to_numpy(float), null)
    return np.nanmin(values), np.nanmax(values)


def _zero_crossings(places: pd.Series, heights: pd.Series) -> list[float]:
    """Return where a line through these points crosses zero, by linear interpolation."""
    x = places.to_numpy(float)
    y = heights.to_numpy(float)
    before = np.flatnonzero(y[:-1] * y[1:] < 0)
    after = before + 1
    return (x[before] + (x[after] - x[before]) * y[before] / (y[before] - y[after])).tolist()
