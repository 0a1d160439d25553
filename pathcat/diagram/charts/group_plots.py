"""Each edge against the groups, in small panels that share a page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from pathcat.basics.arrays import Floats
from pathcat.diagram.canvas import NewFigure, users_axes
from pathcat.diagram.charts.frame import MOST_ROWS, chart_font
from pathcat.diagram.style import ACCENT, FADED_TEXT, LEADING, PAGE, POINTS_PER_INCH
from pathcat.diagram.typeset import Typesetter
from pathcat.errors import LimitError, option

# These constants are judgements of what reads well. Lengths are in points.
_MOST_PANELS = 60
_TYPE_SIZES = (8.5, 7.5, 6.5)  # The first at which the chart fits a page is used.
_MOST_COLUMNS = 5
_USUAL_COLUMNS = 3  # There are more only if the page calls for it.
_WIDEST_PANEL = 250
_LEAST_PANEL_HEIGHT, _USUAL_PANEL_HEIGHT = 62, 100  # Where the groups run across.
_WIDEST_NAME = 125  # Of a group, in a row. A longer name is wrapped.
_GAP = 12  # Between two panels.
_NAME_GAP = 4  # Between two names on an axis.
_EDGE = 5  # Round the figure, and between a title and its panel.
_TICKS_WIDTH = 34  # For the numbers of an upright axis.
_ROW_HEIGHTS = (1.7, 1.15)  # A row's usual and least height, as multiples of the size of type.
_PAGE_WIDTH = PAGE[0] * POINTS_PER_INCH
_PAGE_HEIGHT = PAGE[1] * POINTS_PER_INCH


class Panel(NamedTuple):
    """One edge. `table` has its estimate and limits in each group, and `test` is a line on them."""

    title: str
    test: str
    table: pd.DataFrame


@dataclass(frozen=True)
class GroupChart:
    """What the chart shows.

    `places` has a number for each of the `groups` if they are ordered. If those `are_measured`, as
    years are, some of their names may be left off an axis. `quantity` says what the estimates are.
    """

    panels: Sequence[Panel]
    groups: Sequence[str]
    places: Floats | None
    are_measured: bool
    by: str
    quantity: str
    shares_scale: bool


class _Grid:
    """The sizes of a chart's parts, in points, at one size of type and number of columns.

    Ordered groups run across if their names allow. Otherwise each has a row.
    """

    def __init__(
        self, chart: GroupChart, typesetter: Typesetter, size: float, n_columns: int
    ) -> None:
        self.size = size
        self.n_columns = n_columns
        self.n_rows = math.ceil(len(chart.panels) / n_columns)
        self.line = size * LEADING

        self.left: float = _EDGE + _TICKS_WIDTH
        self.gap = _GAP if chart.shares_scale else _TICKS_WIDTH
        self.names = self._names_across(chart, typesetter)
        self.runs_across = bool(self.names)
        if not self.runs_across:
            self.names = [typesetter.wrap(name, size, _WIDEST_NAME) for name in chart.groups]
            self.left = 2 * _EDGE + max(typesetter.widest(lines, size) for lines in self.names)
            self.gap = _GAP
        self.width = self.left + n_columns * (self.panel_width + self.gap) - self.gap + _GAP

        self.titles = [self._title_lines(panel.title, typesetter) for panel in chart.panels]
        direction = "Across" if self.runs_across else "Rows"
        legend = f"{chart.quantity}. {direction}: {chart.by}."
        if any(panel.table.estimate.isna().any() for panel in chart.panels):
            legend += " A cross marks a group with no estimate."
        self.legend = typesetter.wrap(legend, size, self.width - 2 * _EDGE)

        name_lines = max(map(len, self.names))
        self.above = []  # Each row of panels.
        for start in range(0, len(self.titles), n_columns):
            title_lines = max(map(len, self.titles[start : start + n_columns])) + 1  # The test.
            self.above.append(title_lines * self.line + 2 * _EDGE)
        if self.runs_across:
            self.below = name_lines * self.line + 2 * _EDGE
            usual: float = _USUAL_PANEL_HEIGHT
            least: float = _LEAST_PANEL_HEIGHT
        else:
            self.below = self.line + 2 * _EDGE
            usual, least = (
                len(self.names) * size * (height + 1.1 * (name_lines - 1))
                for height in _ROW_HEIGHTS
            )
        text_height = sum(self.above) + self.n_rows * self.below + len(self.legend) * self.line
        room = (_PAGE_HEIGHT - text_height - 2 * _EDGE) / self.n_rows
        self.fits_page = room >= least
        self.panel_height = max(min(room, usual), least)
        self.height = text_height + 2 * _EDGE + self.n_rows * self.panel_height

    @property
    def panel_width(self) -> float:
        """The width of each panel."""
        room = _PAGE_WIDTH - self.left - _GAP - self.gap * (self.n_columns - 1)
        return min(room / self.n_columns, _WIDEST_PANEL)

    def _title_lines(self, title: str, typesetter: Typesetter) -> list[str]:
        """Wrap a title. If it takes several lines, the arrow and the target start a new one."""
        width = self.panel_width + _EDGE
        lines = typesetter.wrap(title, self.size, width)
        if len(lines) == 1:
            return lines
        source, arrow, target = title.partition("→")
        lines = typesetter.wrap(source.strip(), self.size, width)
        return lines + typesetter.wrap(arrow + target, self.size, width, even=False)

    def _names_across(self, chart: GroupChart, typesetter: Typesetter) -> list[list[str]]:
        """Return the lines of each name beneath a panel, or no names if they would not fit."""
        if chart.places is None:
            return []
        spots = (chart.places - chart.places[0]) / (np.ptp(chart.places) + 1) * self.panel_width
        needed = typesetter.widest(chart.groups, self.size) + _NAME_GAP
        if chart.are_measured:
            names: list[list[str]] = []
            last_named = -np.inf
            for name, spot in zip(chart.groups, spots, strict=True):
                if spot - last_named >= needed:
                    names.append([name])
                    last_named = spot
                else:
                    names.append([])
            return names
        if needed <= np.diff(spots).min():
            return [[name] for name in chart.groups]
        return []

    def box(self, index: int) -> tuple[float, float, float, float]:
        """Return a panel's left, bottom, width and height, as shares of the figure."""
        row, column = divmod(index, self.n_columns)
        left = self.left + column * (self.panel_width + self.gap)
        drop = sum(self.above[: row + 1]) + row * self.below + (row + 1) * self.panel_height
        return (
            left / self.width,
            1 - drop / self.height,
            self.panel_width / self.width,
            self.panel_height / self.height,
        )


def _typesetter(chart: GroupChart) -> Typesetter:
    return Typesetter([*chart.groups, *(panel.title for panel in chart.panels), chart.by])


def _best_grid(chart: GroupChart, typesetter: Typesetter) -> _Grid:
    """Return the first grid that fits a page, or else a legible one that is taller."""
    n_panels = len(chart.panels)
    fewest = 2 if n_panels == 4 else min(n_panels, _USUAL_COLUMNS)
    for size in _TYPE_SIZES:
        for n_columns in range(fewest, min(n_panels, _MOST_COLUMNS) + 1):
            grid = _Grid(chart, typesetter, size, n_columns)
            if grid.fits_page:
                return grid
    return _Grid(chart, typesetter, _TYPE_SIZES[1], fewest)


def fits_page(chart: GroupChart) -> bool:
    """Whether the chart can be drawn on one page."""
    if len(chart.panels) > _MOST_PANELS:
        return False
    if len(chart.groups) > MOST_ROWS and not chart.are_measured:
        return False
    return _best_grid(chart, _typesetter(chart)).fits_page


def plot_groups(chart: GroupChart, ax: Any, new_figure: NewFigure) -> list[Axes]:
    """Draw a panel for each edge, on the user's Axes or on a new figure."""
    _check_size(chart)
    typesetter = _typesetter(chart)
    typesetter.warn_of_missing()
    grid = _best_grid(chart, typesetter)
    font: dict[str, Any] = chart_font(typesetter) | {"size": grid.size}
    if ax is None:
        inches = (grid.width / POINTS_PER_INCH, grid.height / POINTS_PER_INCH)
        figure = new_figure(figsize=inches, layout="none")
        axes = [figure.add_axes(grid.box(index)) for index in range(len(chart.panels))]
        legend = "\n".join(grid.legend)
        figure.text(0.5, _EDGE / grid.height, legend, ha="center", va="bottom", **font)
    else:
        axes = users_axes(ax, len(chart.panels))

    for index, (panel, title) in enumerate(zip(axes, grid.titles, strict=True)):
        _draw_estimates(panel, chart, chart.panels[index].table, grid, font)
        panel.set_title("\n".join(title), loc="left", pad=_EDGE + grid.line, **font)
        panel.annotate(
            chart.panels[index].test,
            (0, 1),
            xytext=(0, _EDGE),
            xycoords="axes fraction",
            textcoords="offset points",
            color=FADED_TEXT,
            **font,
        )
        if ax is not None:
            name_axis = panel.set_ylabel if grid.runs_across else panel.set_xlabel
            name_axis("\n".join(typesetter.wrap(chart.quantity, grid.size, _WIDEST_NAME)), **font)
        elif index % grid.n_columns > 0 and (chart.shares_scale or not grid.runs_across):
            panel.tick_params(labelleft=False)
    if chart.shares_scale:
        _share_scale(axes, grid.runs_across)
    return axes


def _check_size(chart: GroupChart) -> None:
    if len(chart.panels) > _MOST_PANELS:
        raise LimitError(
            f"The chart would have {len(chart.panels):,} panels; {_MOST_PANELS} fit. Choose a "
            f"{option('source')} or a {option('target')}."
        )
    if len(chart.groups) > MOST_ROWS and not chart.are_measured:
        raise LimitError(
            f"The chart would have {len(chart.groups):,} rows; {MOST_ROWS} fit. Merge some groups."
        )


def _draw_estimates(
    panel: Axes, chart: GroupChart, table: pd.DataFrame, grid: _Grid, font: dict[str, Any]
) -> None:
    """Mark each group's estimate and interval, and name the groups."""
    places = np.arange(len(chart.groups), dtype=float)
    if grid.runs_across and chart.places is not None:
        places = chart.places

    def draw(at: Any, values: Any, **look: Any) -> None:
        points = (at, values) if grid.runs_across else (values, at)
        panel.plot(*points, **look)

    breaks = np.full(len(table), np.nan)  # They part one interval from the next.
    limits = np.column_stack([table.conf_low, table.conf_high, breaks]).ravel()
    ink = rcParams["text.color"]
    ends = (places[0] - 0.5, places[-1] + 0.5)
    draw(ends, (0, 0), color=FADED_TEXT, linewidth=0.6, gid="zero")
    draw(np.repeat(places, 3), limits, color=ink, linewidth=0.9, gid="intervals")
    line = "none" if chart.places is None else "-"
    look = {"marker": "o", "markersize": grid.size / 2, "linewidth": 0.9, "linestyle": line}
    draw(places, table.estimate.to_numpy(), color=ACCENT, gid="estimates", **look)
    for place in places[table.estimate.isna().to_numpy()]:
        x, y = (place, 0) if grid.runs_across else (0, place)
        panel.text(x, y, "×", color=FADED_TEXT, ha="center", va="center", **font)

    of_groups: Axis = panel.xaxis if grid.runs_across else panel.yaxis
    of_values: Axis = panel.yaxis if grid.runs_across else panel.xaxis
    if grid.runs_across:
        panel.set_xlim(ends)
    else:
        panel.set_ylim(ends[::-1])  # So that the first group is at the top.
        panel.spines["left"].set_visible(False)
        panel.tick_params(axis="y", length=0)
        panel.yaxis.grid(color=FADED_TEXT, alpha=0.2, linewidth=0.5)
    named = [index for index, lines in enumerate(grid.names) if lines]
    of_groups.set_ticks(places[named], ["\n".join(grid.names[index]) for index in named], **font)
    n_bins = 5 if grid.runs_across else min(max(int(grid.panel_width / _TICKS_WIDTH), 2) + 1, 6)
    of_values.set_major_locator(MaxNLocator(n_bins, steps=[1, 2, 5, 10]))
    of_values.set_tick_params(labelsize=grid.size)
    panel.spines[["top", "right"]].set_visible(False)


def _share_scale(axes: Sequence[Axes], runs_across: bool) -> None:
    """Give all the panels the range of values that any of them needs."""
    ranges = [panel.get_ylim() if runs_across else panel.get_xlim() for panel in axes]
    for panel in axes:
        set_range = panel.set_ylim if runs_across else panel.set_xlim
        set_range(np.min(ranges), np.max(ranges))
