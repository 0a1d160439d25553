"""The frame of a chart with a named row for each estimate."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes

from pathcat.diagram.canvas import PLAIN_TEXT, pyplot_figure, users_axes
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.scene import check_panels
from pathcat.diagram.style import FADED_TEXT, Style
from pathcat.diagram.typeset import Typesetter
from pathcat.errors import LimitError

MOST_ROWS = 150
SIZE = 9
_WIDEST_ROW_NAME, _PANEL_WIDTH = 210, 3.6


class Chart:
    """An Axes for each group, with a named row for each entry, from the top."""

    def __init__(
        self, subject: DrawnModel, ax: Any, rows: Sequence[str], remedy: str, pitch: float = 0.17
    ) -> None:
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
        self.look: dict[str, Any] = {"family": self.fonts.families, "size": SIZE, **PLAIN_TEXT}
        wrapped = [self.fonts.wrap(row, SIZE, _WIDEST_ROW_NAME) for row in rows]
        self.height = len(rows) * (pitch + 0.15 * max(map(len, wrapped)))
        self.axes = users_axes(self._grid(wrapped) if ax is None else ax, len(titles))
        for panel, title in zip(self.axes, titles, strict=True):
            panel.set_yticks(range(len(rows)), ["\n".join(lines) for lines in wrapped], **self.look)
            panel.set_ylim(len(rows) - 0.4, -0.6)
            panel.set_title(self.wrapped(title), **self.look)
            panel.axvline(0, color=rcParams["text.color"], linewidth=0.8, zorder=2)
            panel.spines[["top", "right", "left"]].set_visible(False)
            panel.tick_params(axis="y", length=0)
            panel.tick_params(axis="x", labelsize=SIZE, labelbottom=True)
            panel.use_sticky_edges = False

    def _grid(self, rows: Sequence[Sequence[str]]) -> list[Axes]:
        count = len(self.subject.sizes)
        columns = count if count <= 3 else 2 + (count > 4)
        lines = math.ceil(count / columns)
        names_width = max(self.fonts.block(row, SIZE)[0] for row in rows)
        size = (names_width / 72 + 1.4 + _PANEL_WIDTH * columns, 0.6 + (1.2 + self.height) * lines)
        figure = pyplot_figure(figsize=size, layout="constrained")
        axes = figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False).ravel()
        for spare in axes[count:]:
            spare.remove()
        return list(axes[:count])

    def wrapped(self, text: str, inches: float = _PANEL_WIDTH) -> str:
        """Break a label to fit a panel."""
        return "\n".join(self.fonts.wrap(text, SIZE, 72 * inches))

    def name_axis(self, panel: Axes, group: Any, quantity: str, about: str = "") -> None:
        """Say beneath a panel what is measured, and on how many."""
        size = f" ({self.subject.sizes[group]})" if self.subject.by is None else ""
        lines = (self.wrapped(text) for text in (about, quantity + size) if text)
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


def dots(panel: Axes, rows: Any, table: pd.DataFrame, label: str, **look: Any) -> None:
    """Mark each estimate of a table in its row, with its interval."""
    ink = rcParams["text.color"]
    panel.hlines(rows, table.conf_low, table.conf_high, color=ink, linewidth=1.2, zorder=3)
    look.setdefault("facecolor", ink)
    panel.scatter(table.estimate, rows, edgecolor=ink, zorder=4, label=label, **look)
