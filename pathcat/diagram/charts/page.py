"""Small panels with the same named rows, in a grid that fits one page."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pathcat.diagram.canvas import pyplot_figure, users_axes
from pathcat.diagram.charts.frame import chart_font
from pathcat.diagram.style import GOOD_TYPE, LEADING, PAGE, POINTS_PER_INCH
from pathcat.diagram.typeset import Typesetter
from pathcat.errors import LimitError

# These constants are judgements of what reads well. Sizes of type are in points.
_TYPE_SIZES = (9.0, 8.0, GOOD_TYPE)  # The largest that lets the grid fit is taken.
_WIDEST_ROW_NAME = 125  # In points. A longer name is wrapped.
# The rest are in inches.
_WIDEST_PANEL, _NARROWEST_PANEL = 3.8, 0.85
_ROOMY_ROW = 0.34
_BETWEEN_PANELS = 0.12
_SIDE_MARGINS = 0.25
_TICKS = 0.24  # Beneath each row of panels, with the space before the next.
_LEGEND = 0.35


class PanelGrid:
    """An Axes for each of the `titles`, with the `rows` named from the top.

    `caption` says what the axis measures. `n_across` is the number of columns that is preferred, if
    there is one. `remedy` tells the user what to do if no grid fits the page.
    """

    def __init__(
        self,
        titles: Sequence[str],
        rows: Sequence[str],
        caption: str,
        ax: Any,
        remedy: str,
        n_across: int | None = None,
    ) -> None:
        self._typesetter = Typesetter([*titles, *rows, caption])
        self._typesetter.warn_of_missing()
        self._titles = titles
        self._rows = rows
        self._caption = caption
        self._owns_figure = ax is None
        self.size = _TYPE_SIZES[0]
        self._panel_width = _WIDEST_PANEL
        self.axes = self._new_axes(n_across, remedy) if ax is None else users_axes(ax, len(titles))
        self.font: dict[str, Any] = chart_font(self._typesetter) | {"size": self.size}

        names = ["\n".join(lines) for lines in self._row_names()]
        n_ticks = 4 if self._panel_width < 2 * _NARROWEST_PANEL else 6
        for panel, title in zip(self.axes, titles, strict=True):
            panel.set_yticks(range(len(rows)), names, **self.font)
            panel.set_ylim(len(rows) - 0.5, -0.5)  # Reversed, so that row 0 is at the top.
            panel.set_title("\n".join(self._wrap(title, self._panel_width)), pad=3, **self.font)
            panel.spines[["top", "right", "left"]].set_visible(False)
            panel.xaxis.set_major_locator(MaxNLocator(n_ticks, steps=[1, 2, 2.5, 5, 10]))
            panel.tick_params(axis="y", length=0)
            panel.tick_params(axis="x", labelsize=self.size, labelbottom=True, pad=2)
            if not self._owns_figure:
                panel.set_xlabel("\n".join(self._wrap(caption, _WIDEST_PANEL)), **self.font)

    def _wrap(self, text: str, inches: float) -> list[str]:
        lines = []
        for line in text.splitlines():
            lines += self._typesetter.wrap(line, self.size, POINTS_PER_INCH * inches)
        return lines

    def _row_names(self) -> list[list[str]]:
        return [self._wrap(row, _WIDEST_ROW_NAME / POINTS_PER_INCH) for row in self._rows]

    def _new_axes(self, n_across: int | None, remedy: str) -> list[Axes]:
        """Make the figure with the largest type, and the squarest grid, that fits the page."""
        n_panels = len(self._titles)
        squarest = 2 if n_panels == 4 else min(n_panels, 3)
        choices = [n_across or squarest, *range(squarest, n_panels + 1)]
        for n_columns in choices:
            for self.size in _TYPE_SIZES:
                inches = self._figure_size(n_columns)
                if inches is not None:
                    return self._grid(n_columns, inches)
        raise LimitError(
            f"{n_panels:,} panels of {len(self._rows):,} rows do not fit on a page. {remedy}"
        )

    def _figure_size(self, n_columns: int) -> tuple[float, float] | None:
        """Return the width and height of a grid with so many columns, or None if it is too big."""
        page_width, page_height = PAGE
        line = self.size * LEADING / POINTS_PER_INCH
        names = self._row_names()
        names_width = max(self._typesetter.widest(lines, self.size) for lines in names)
        beside = names_width / POINTS_PER_INCH + _SIDE_MARGINS
        room = (page_width - beside) / n_columns - _BETWEEN_PANELS
        if room < _NARROWEST_PANEL:
            return None
        self._panel_width = min(room, _WIDEST_PANEL)
        width = beside + n_columns * (self._panel_width + _BETWEEN_PANELS)

        n_down = math.ceil(len(self._titles) / n_columns)
        title_lines = max(len(self._wrap(title, self._panel_width)) for title in self._titles)
        caption_lines = len(self._wrap(self._caption, width - _SIDE_MARGINS))
        fixed = _LEGEND + caption_lines * line + n_down * (_TICKS + title_lines * line)
        least_row = line * max(map(len, names))
        row = min((page_height - fixed) / n_down / len(names), max(_ROOMY_ROW, least_row + line))
        if row < least_row:
            return None
        return width, fixed + n_down * len(names) * row

    def _grid(self, n_columns: int, inches: tuple[float, float]) -> list[Axes]:
        n_panels = len(self._titles)
        figure = pyplot_figure(figsize=inches, layout="constrained")
        n_down = math.ceil(n_panels / n_columns)
        spacing = {"hspace": _BETWEEN_PANELS * n_down / inches[1]}  # As a share of the figure.
        axes = figure.subplots(
            n_down, n_columns, sharex=True, sharey=True, squeeze=False, gridspec_kw=spacing
        ).ravel()
        for spare in axes[n_panels:]:
            spare.remove()
        caption = "\n".join(self._wrap(self._caption, inches[0] - _SIDE_MARGINS))
        font: dict[str, Any] = chart_font(self._typesetter) | {"size": self.size}
        figure.supxlabel(caption, **font)
        return list(axes[:n_panels])

    def add_legend(self) -> None:
        """Put the first panel's legend above the panels."""
        handles, labels = self.axes[0].get_legend_handles_labels()
        look: dict[str, Any] = {"frameon": False, "fontsize": self.size, "ncols": len(labels)}
        look |= {"handletextpad": 0.1, "columnspacing": 1}
        if self._owns_figure:
            self.axes[0].figure.legend(handles, labels, loc="outside upper center", **look)
        else:
            self.axes[-1].legend(
                handles, labels, loc="lower right", bbox_to_anchor=(1, 1.1), **look
            )
