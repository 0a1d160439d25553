"""Charts of exact shares and of level effects."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from pathcat.basics import formatting
from pathcat.basics.arrays import Name
from pathcat.diagram.charts.frame import Chart, draw_estimates
from pathcat.diagram.charts.plots import PARTS, Fill, fill_bar
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.typeset import with_true_minus
from pathcat.measures import MEASURES


class _Mark(NamedTuple):
    """How one kind of effect is marked. `shift` is its distance beneath the middle of its row."""

    shift: float
    marker: str
    colour: str


# These constants are judgements of what reads well.
_MOST_PATHS = 16  # With more indirect paths than this, only their sum is shown.
_BAR_HEIGHT = 0.62  # As a share of a row.
_LEVEL_ROW_GAP = 0.24  # In inches: more than the usual, since a row holds three marks.

_FILLS = PARTS | {"path": PARTS["indirect"], "total": Fill("#7a7a7a"), "raw": Fill("#e3e3e3")}
_SUM_NAMES = {"indirect": "all indirect", "total": "total effect", "raw": "raw association"}
# Each effect has its own place in a row, its own shape and its own lightness.
_MARKS = {
    "total": _Mark(-0.25, "D", "#1a1a1a"),
    "direct": _Mark(0.0, "s", "white"),
    "indirect": _Mark(0.25, "o", PARTS["indirect"].colour),
}


def plot_shares(subject: DrawnModel, shares: pd.DataFrame, ax: Any) -> list[Axes]:
    """Draw a bar for each part of the raw association, with its interval."""
    first = shares.iloc[0]
    shown = _shares_to_show(shares)
    keys = list(dict.fromkeys(zip(shown.effect, shown.path, strict=True)))
    keys.sort(key=lambda key: key[0] != "direct")  # The direct effect comes first.
    rows = [_share_name(subject, effect, path) for effect, path in keys]
    chart = Chart(subject, ax, rows, "Use the table of shares.")
    pair_name = subject.path_name((first.source, first.target))
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        table = subject.rows(shown, group)
        places = np.array([keys.index(key) for key in zip(table.effect, table.path, strict=True)])
        bars = panel.barh(places, table.estimate.fillna(0), height=_BAR_HEIGHT)
        for bar, effect in zip(bars, table.effect, strict=True):
            fill_bar(bar, _FILLS[effect], effect)
        draw_estimates(panel, places, table, chart.with_interval("estimate", table), s=12)
        chart.mark_missing(panel, places[table.estimate.isna()], "cannot be estimated")
        chart.name_axis(panel, group, MEASURES[first.measure].title, pair_name)
    return chart.add_legend()


def _shares_to_show(shares: pd.DataFrame) -> pd.DataFrame:
    """Leave out the rows that are always zero, that repeat another, or that would be too many."""
    is_path = shares.effect == "path"
    is_indirect_path = is_path & (shares.path.map(len) > 2)
    n_indirect_paths = len(set(shares.path[is_indirect_path]))
    is_shown = ~is_path  # The path of one edge would repeat the direct effect.
    if n_indirect_paths <= _MOST_PATHS:
        is_shown |= is_indirect_path

    by_effect = shares.groupby("effect").estimate
    left_out = {effect for effect, estimates in by_effect if estimates.eq(0).all()}
    if n_indirect_paths == 1:  # Their sum would repeat it.
        left_out.add("indirect")
    return shares[is_shown & ~shares.effect.isin(left_out)]


def _share_name(subject: DrawnModel, effect: str, path: tuple[Name, ...]) -> str:
    if path:
        return f"by {subject.path_name(path[1:-1])}"
    return _SUM_NAMES.get(effect, effect)


def plot_level_effects(subject: DrawnModel, effects: pd.DataFrame, ax: Any) -> list[Axes]:
    """Draw a row for each level of the outcome and of the cause, with its three effects."""
    first = effects.iloc[0]
    source, target = subject.name(first.source), subject.name(first.target)
    levels = list(dict.fromkeys(effects.source_level))
    answers = list(dict.fromkeys(effects.target_level))
    if len(answers) == 2:  # One mirrors the other.
        answers = answers[-1:]

    rows: list[str] = []
    row_of: dict[tuple[Any, Any], int] = {}
    for answer in answers:
        rows.append(f"{target}: {formatting.level(answer)}")
        for level in levels:
            row_of[answer, level] = len(rows)
            rows.append(f"{source} {formatting.level(level)}")
    chart = Chart(subject, ax, rows, "Merge levels, or use the table.", _LEVEL_ROW_GAP)

    marks = _marks_to_show(effects)
    shown = effects[effects.target_level.isin(answers)]
    against = f"Against {source} {formatting.level(first.reference)}"
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        for kind, mark in marks.items():
            table = subject.rows(shown[shown.effect == kind], group)
            keys = zip(table.target_level, table.source_level, strict=True)
            places = np.array([row_of[key] for key in keys])
            label = chart.with_interval(kind, table) if kind == "total" else kind
            look = {"s": 18, "marker": mark.marker, "facecolor": mark.colour}
            draw_estimates(panel, places + mark.shift, table, label, **look)
            if kind == "total":
                chart.mark_missing(panel, places[table.estimate.isna()], "cannot be estimated")
        for heading in panel.get_yticklabels()[:: len(levels) + 1]:
            heading.set_fontweight("bold")
        panel.xaxis.set_major_formatter(FuncFormatter(_percentage_points))
        chart.name_axis(panel, group, "Change in percentage points", against)
    return chart.add_legend()


def _marks_to_show(effects: pd.DataFrame) -> dict[str, _Mark]:
    """Return all three marks; or if one effect is always zero, that of the total, in mid-row."""
    for kind in _MARKS:
        if not effects.estimate[effects.effect == kind].ne(0).any():
            return {"total": _MARKS["total"]._replace(shift=0.0)}
    return _MARKS


def _percentage_points(share: float, _position: int) -> str:
    return with_true_minus(f"{100 * share:z.4g}")
