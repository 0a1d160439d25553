"""Charts of the margins at each level of a cause, and of a gap from step to step.

Each takes a table with the estimate columns, the title of each row's `panel`, and the name of its
`row` there.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes

from pathcat.basics.arrays import Ints
from pathcat.diagram.charts.page import PanelGrid
from pathcat.diagram.style import ACCENT, FADED, FADED_TEXT, NEGATIVE


class _Mark(NamedTuple):
    """How one kind of margin is drawn. The shapes tell them apart in greyscale."""

    label: str
    marker: str
    colour: str
    is_filled: bool


_MARKS = {
    "no": _Mark("observed", "o", "#4d4d4d", False),
    "total": _Mark("at the same confounders", "s", ACCENT, True),
    "direct": _Mark("and the same mediators", "^", NEGATIVE, True),
}
_DODGE = 0.26  # Between the marks in one row, of which the height is 1. A judgement.
_MARK_SIZE = 0.5  # A mark's width, as a share of the size of type. A judgement.


def plot_margins(table: pd.DataFrame, caption: str, ax: Any, n_across: int | None) -> list[Axes]:
    """Draw each kind of margin that the column `adjusted` has, side by side in its level's row."""
    remedy = "Name an answer in outcome=, or fit fewer groups."
    grid, panels, places = _laid_out(table, caption, ax, remedy, n_across)
    kinds = list(dict.fromkeys(table.adjusted))
    offsets = _DODGE * (np.arange(len(kinds)) - (len(kinds) - 1) / 2)
    for number, panel in enumerate(grid.axes):
        for kind, offset in zip(kinds, offsets, strict=True):
            is_shown = (panels == number) & (table.adjusted == kind).to_numpy()
            _draw(grid, panel, places[is_shown] + offset, table[is_shown], _MARKS[kind])
        for boundary in np.arange(places.max()) + 0.5:
            panel.axhline(boundary, color=FADED, linewidth=0.4, zorder=1)
        _mark_empty_rows(grid, panel, places[panels == number], table[panels == number])
    grid.add_legend()
    return grid.axes


def plot_gap(table: pd.DataFrame, caption: str, ax: Any, n_across: int | None) -> list[Axes]:
    """Draw the gap that is left at each step, joined by a line, against an upright one at zero."""
    remedy = "Name two levels in compare= or an answer in outcome=, or fit fewer groups."
    grid, panels, places = _laid_out(table, caption, ax, remedy, n_across)
    ink = rcParams["text.color"]
    for number, panel in enumerate(grid.axes):
        steps = table[panels == number]
        rows = places[panels == number]
        panel.axvline(0, color=ink, linewidth=0.8, zorder=2)
        panel.plot(steps.estimate, rows, color=FADED, linewidth=0.8, zorder=1)
        _draw(grid, panel, rows, steps, _Mark("gap", "o", ink, True))
        _mark_empty_rows(grid, panel, rows, steps)
    return grid.axes


def _laid_out(
    table: pd.DataFrame, caption: str, ax: Any, remedy: str, n_across: int | None
) -> tuple[PanelGrid, Ints, Ints]:
    """Return the grid, with the number of each estimate's panel and of its row there."""
    panels, titles = pd.factorize(table.panel)
    places, rows = pd.factorize(table.row)
    return PanelGrid(list(titles), list(rows), caption, ax, remedy, n_across), panels, places


def _draw(grid: PanelGrid, panel: Axes, rows: Any, table: pd.DataFrame, mark: _Mark) -> None:
    panel.hlines(rows, table.conf_low, table.conf_high, color=mark.colour, linewidth=0.9, zorder=3)
    panel.scatter(
        table.estimate,
        rows,
        s=(_MARK_SIZE * grid.size) ** 2,
        marker=mark.marker,
        facecolor=mark.colour if mark.is_filled else "white",
        edgecolor=mark.colour,
        linewidth=0.8,
        zorder=4,
        label=mark.label,
    )


def _mark_empty_rows(grid: PanelGrid, panel: Axes, rows: Ints, table: pd.DataFrame) -> None:
    font = grid.font.copy()
    font.update(color=FADED_TEXT, style="italic", ha="right", va="center")
    for row in np.setdiff1d(rows, rows[table.estimate.notna()]):
        panel.text(1, row, "no estimate", transform=panel.get_yaxis_transform(), **font)
