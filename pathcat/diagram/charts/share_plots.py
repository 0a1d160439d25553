"""Charts of exact shares and of level effects."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from pathcat.basics import formatting
from pathcat.diagram.charts.frame import Chart, dots
from pathcat.diagram.charts.plots import PARTS
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.style import Style
from pathcat.measures import MEASURES

_MOST_PATHS = 16
_SUMS = {"total": ("#7a7a7a", None), "raw": ("#e3e3e3", None)}
# Each effect has its own place in a row, its own shape and its own lightness.
_MARKS = {
    "total": (-0.25, "D", "#1a1a1a"),
    "direct": (0.0, "s", "white"),
    "indirect": (0.25, "o", PARTS["indirect"][0]),
}


def plot_shares(subject: DrawnModel, shares: pd.DataFrame, ax: Any) -> list[Axes]:
    """A bar for each part of the raw association, with its interval."""
    first, paths = shares.iloc[0], set(shares.path[shares.effect == "path"])
    mediated = sum(len(path) > 2 for path in paths)
    is_shown = (shares.effect != "path") | (shares.path.map(len) > 2) & (mediated <= _MOST_PATHS)
    unused = {kind for kind, part in shares.groupby("effect").estimate if part.eq(0).all()}
    shown = shares[
        is_shown & ~shares.effect.isin(unused | ({"indirect"} if mediated == 1 else set()))
    ]
    keys = list(dict.fromkeys(zip(shown.effect, shown.path, strict=True)))
    keys.sort(key=lambda key: key[0] != "direct")

    def name(effect: str, path: tuple) -> str:
        through = formatting.arrows((subject.name(step, Style()) for step in path[1:-1]), " → ")
        sums = {"indirect": "all indirect", "total": "total effect", "raw": "raw association"}
        return f"by {through}" if path else sums.get(effect, effect)

    chart = Chart(subject, ax, [name(*key) for key in keys], "Use the table of shares.")
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        table = subject.rows(shown, group)
        places = np.array([*map(keys.index, zip(table.effect, table.path, strict=True))])
        bars = panel.barh(places, table.estimate.fillna(0), 0.62)
        for bar, effect in zip(bars, table.effect, strict=True):
            colour, hatch = (PARTS | _SUMS)["indirect" if effect == "path" else effect]
            bar.set(facecolor=colour, hatch=hatch, edgecolor="#404040", linewidth=0.5)
            bar.set_gid(f"part:{effect}")
        dots(panel, places, table, chart.with_interval("estimate", table), s=12)
        chart.mark_missing(panel, places[table.estimate.isna()], "cannot be estimated")
        ends = formatting.arrows(
            (subject.name(v, Style()) for v in (first.source, first.target)), " → "
        )
        chart.name_axis(panel, group, MEASURES[first.measure].title, ends)
    return chart.add_legend()


def plot_level_effects(subject: DrawnModel, effects: pd.DataFrame, ax: Any) -> list[Axes]:
    """A row for each level of the outcome and of the cause, with its three effects."""
    first, answers = effects.iloc[0], list(dict.fromkeys(effects.target_level))
    # With two answers, one mirrors the other.
    answers = answers[-1:] if len(answers) == 2 else answers
    levels = list(dict.fromkeys(effects.source_level))
    source, target = (subject.name(name, Style()) for name in (first.source, first.target))
    rows, places = list[str](), dict[tuple[Any, Any], int]()
    for answer in answers:
        rows.append(f"{target}: {formatting.level(answer)}")
        places |= {(answer, level): len(rows) + at for at, level in enumerate(levels)}
        rows += [f"{source} {formatting.level(level)}" for level in levels]
    chart = Chart(subject, ax, rows, "Merge levels, or use the table.", pitch=0.24)
    kinds = [kind for kind in _MARKS if effects.estimate[effects.effect == kind].ne(0).any()]
    shown = effects[effects.target_level.isin(answers)]
    for panel, group in zip(chart.axes, subject.sizes, strict=True):
        for kind in kinds if len(kinds) == len(_MARKS) else ["total"]:
            table = subject.rows(shown[shown.effect == kind], group)
            (shift, marker, colour) = _MARKS[kind]
            at = np.array(
                [places[key] for key in zip(table.target_level, table.source_level, strict=True)]
            )
            label = chart.with_interval(kind, table) if kind == "total" else kind
            shift *= len(kinds) == len(_MARKS)
            dots(panel, at + shift, table, label, s=18, marker=marker, facecolor=colour)
            if kind == "total":
                chart.mark_missing(panel, at[table.estimate.isna()], "cannot be estimated")
        for heading in panel.get_yticklabels()[:: len(levels) + 1]:
            heading.set_fontweight("bold")
        panel.xaxis.set_major_formatter(
            FuncFormatter(lambda x, _: f"{100 * x:z.4g}".replace("-", "−"))
        )
        against = f"Against {source} {formatting.level(first.reference)}"
        chart.name_axis(panel, group, "Change in percentage points", against)
    return chart.add_legend()
