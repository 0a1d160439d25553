"""The frame of a chart with a named row for each estimate."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pathcat.diagram.canvas import PLAIN_TEXT, pyplot_figure, users_axes
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.scene import check_panels
from pathcat.diagram.style import FADED_TEXT, POINTS_PER_INCH
from pathcat.diagram.typeset import Typesetter
from pathcat.errors import LimitError

# These constants are judgements of what reads well.
MOST_ROWS = 150  # A longer chart is better read as a table.
TEXT_SIZE, LEGEND_SIZE, _REMARK_SIZE = 9, 8.5, 7.5  # Sizes of type, in points.
_WIDEST_ROW_NAME = 210  # In points. A longer name is wrapped.
# The rest are in inches.
PANEL_WIDTH = 3.6  # One panel and the names of its rows about fill the width of a page.
_ROW_GAP = 0.17  # The height of a row beyond that of its name, unless a chart needs more.
_LINE_HEIGHT = 0.15  # For each line of a row's name.
_SIDE_MARGINS = 1.4  # Beside the panels and the names of their rows.
_TITLE_AND_AXIS = 1.2  # Above and beneath each row of panels.
_LEGEND_HEIGHT = 0.6  # Beneath them all.


class Chart:
    """An Axes for each group, with a named row for each entry, from the top.

    `remedy` tells the user what to do if there are too many rows. `zero_lines` has each panel's
    upright line at zero, which need not be its first: the user's Axes may hold lines already.
    """

    def __init__(
        self,
        subject: DrawnModel,
        ax: Any,
        rows: Sequence[str],
        remedy: str,
        row_gap: float = _ROW_GAP,
    ) -> None:
        check_panels(len(subject.sizes))
        if len(rows) > MOST_ROWS:
            raise LimitError(f"The chart would have {len(rows):,} rows; {MOST_ROWS} fit. {remedy}")
        self.subject = subject
        self.owns_figure = ax is None

        titles = [subject.title(group) for group in subject.sizes]
        names = [subject.name(name) for name in (*subject.dag.variables, *subject.covariates)]
        self.typesetter = Typesetter([*rows, *titles, *names])
        self.typesetter.warn_of_missing()
        self.font = chart_font(self.typesetter)

        row_names = [self.typesetter.wrap(row, TEXT_SIZE, _WIDEST_ROW_NAME) for row in rows]
        most_lines = max(len(lines) for lines in row_names)
        self.height = len(rows) * (row_gap + _LINE_HEIGHT * most_lines)
        if ax is None:
            ax = self._new_axes(row_names)
        self.axes = users_axes(ax, len(titles))
        for panel, title in zip(self.axes, titles, strict=True):
            self._set_up(panel, title, row_names)
        self.zero_lines: list[Line2D] = [
            panel.axvline(0, color=rcParams["text.color"], linewidth=0.8, zorder=2)
            for panel in self.axes
        ]

    def _new_axes(self, row_names: Sequence[Sequence[str]]) -> list[Axes]:
        """Make a figure with a grid of panels, at most three wide."""
        n_panels = len(self.subject.sizes)
        n_columns = 2 if n_panels == 4 else min(n_panels, 3)
        n_rows = math.ceil(n_panels / n_columns)
        names_width = max(self.typesetter.widest(lines, TEXT_SIZE) for lines in row_names)
        width = names_width / POINTS_PER_INCH + _SIDE_MARGINS + PANEL_WIDTH * n_columns
        height = _LEGEND_HEIGHT + (_TITLE_AND_AXIS + self.height) * n_rows
        figure = pyplot_figure(figsize=(width, height), layout="constrained")
        axes = figure.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False).ravel()
        for spare in axes[n_panels:]:
            spare.remove()
        return list(axes[:n_panels])

    def _set_up(self, panel: Axes, title: str, row_names: Sequence[Sequence[str]]) -> None:
        """Give a panel its title, and name its rows."""
        labels = ["\n".join(lines) for lines in row_names]
        panel.set_yticks(range(len(labels)), labels, **self.font)
        panel.set_ylim(len(labels) - 0.4, -0.6)  # Reversed, so that row 0 is at the top.
        panel.set_title(self.wrapped(title), **self.font)
        panel.spines[["top", "right", "left"]].set_visible(False)
        panel.tick_params(axis="y", length=0)
        panel.tick_params(axis="x", labelsize=TEXT_SIZE, labelbottom=True)
        panel.use_sticky_edges = False

    def wrapped(self, text: str, inches: float = PANEL_WIDTH) -> str:
        """Break a label to fit a panel, or another width."""
        return "\n".join(self.typesetter.wrap(text, TEXT_SIZE, POINTS_PER_INCH * inches))

    def name_axis(self, panel: Axes, group: Any, quantity: str, about: str = "") -> None:
        """Say beneath a panel what is measured, and on how many."""
        if self.subject.by is None:  # Otherwise n is in the panel's title.
            quantity += f" ({self.subject.sizes[group]})"
        lines = [self.wrapped(text) for text in (about, quantity) if text]
        panel.set_xlabel("\n".join(lines), **self.font)

    def with_interval(self, label: str, table: pd.DataFrame) -> str:
        """Return a legend's entry, which mentions intervals only if there are any."""
        if table.conf_low.notna().any():
            return f"{label}, with {self.subject.confidence * 100:g}% interval"
        return label

    def mark_missing(self, panel: Axes, rows: Iterable[float], text: str) -> None:
        """Write in the rows that would otherwise look empty or complete."""
        font = self.font.copy()
        font.update(size=_REMARK_SIZE, color=FADED_TEXT, style="italic")
        for row in rows:
            panel.text(
                1, row, text, transform=panel.get_yaxis_transform(), ha="right", va="center", **font
            )

    def add_legend(self) -> list[Axes]:
        """Put the legend clear of the data, and return the Axes."""
        entries: dict[str, Any] = {}
        for panel in self.axes:
            handles, labels = panel.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        look: dict[str, Any] = {"frameon": False, "fontsize": LEGEND_SIZE, "ncols": 3}
        if self.owns_figure:
            figure = self.axes[0].figure
            figure.legend(entries.values(), entries.keys(), loc="outside lower center", **look)
        else:
            room_for_title = 0 if self.subject.by is None else 2
            look.update(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=room_for_title)
            self.axes[-1].legend(entries.values(), entries.keys(), **look)
        return self.axes


def chart_font(typesetter: Typesetter) -> dict[str, Any]:
    """Return Matplotlib's settings for the text of a chart."""
    return {"family": typesetter.families, "size": TEXT_SIZE, **PLAIN_TEXT}


def draw_estimates(panel: Axes, rows: Any, table: pd.DataFrame, label: str, **look: Any) -> None:
    """Mark each estimate of a table in its row, with its interval."""
    ink = rcParams["text.color"]
    panel.hlines(rows, table.conf_low, table.conf_high, color=ink, linewidth=1.2, zorder=3)
    look.setdefault("facecolor", ink)
    panel.scatter(table.estimate, rows, edgecolor=ink, zorder=4, label=label, **look)
