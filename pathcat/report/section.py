"""A tidy table, rounded and arranged for reading. Text, HTML, LaTeX and Word all show these."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pathcat.analysis import MIXED
from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, names, number, p_value, places_for
from pathcat.measures import MEASURES
from pathcat.report.contents import Contents

Shown: TypeAlias = dict[str, Callable[[Any], str]]  # Each column's title, and its text for a row.


@dataclass(frozen=True)
class Section:
    """A titled table of text, whose first `labels` columns are words and the rest numbers.

    The first `keys` columns name the group and measure. `paths` has, for each row, the path of the
    diagram that it is about. `noted` has the rows whose notes go with it, after their table's name.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    keys: int = 0
    paths: list[tuple[Name, ...]] = field(default_factory=list)
    noted: list[tuple[str, pd.DataFrame]] = field(default_factory=list)
    number: str = ""
    legend: str = ""  # How a report's reader is to read it.

    def about(self, name: str, table: pd.DataFrame) -> "Section":
        """The same, with the notes of these rows."""
        return replace(self, noted=[*self.noted, (name, table)])

    def without(self, column: str) -> "Section":
        """The same, less a column."""
        at = self.header.index(column)
        header, *rows = ([*row[:at], *row[at + 1 :]] for row in [self.header, *self.rows])
        return replace(self, header=header, rows=rows, labels=self.labels - (at < self.labels))


def figure(row: Any, value: float) -> str:
    """A row's number to three places; or in raw units, to as many as it needs."""
    measure = MEASURES.get(getattr(row, "measure", ""))
    if not (measure.has_units if measure else getattr(row, "scale", "") == "mean"):
        return number(value)
    return number(value, places_for(getattr(row, "std_error", 0) or value))


def with_t(row: Any) -> str:
    """An estimate, with its t-value in brackets."""
    if np.isnan(row.statistic):
        return figure(row, row.estimate)
    return f"{figure(row, row.estimate)} ({number(row.statistic, 2)})"


def pair(row: Any) -> str:
    """A row's source and target."""
    return arrows((row.source, row.target))


def section(
    title: str, table: pd.DataFrame, words: Shown, numbers: Shown, path: Callable | None = None
) -> Section:
    """Lay out a table, naming the group and measure in the title unless they vary."""
    labels = dict(words)
    if _measures_alternate(table):
        labels = labels | {"measure": attribute("measure")}
    records, own = list(table.itertuples()), len(labels)
    for key in (key for key in ("measure", "group") if key not in labels):
        if key in table and table[key].nunique() > 1:
            labels = {key: attribute(key)} | labels
        elif key in table and records:
            title += f", {table[key].iloc[0]}"
    columns = {**labels, **numbers}
    rows = [[show(record) for show in columns.values()] for record in records]
    paths = [path(record) for record in records] if path else []
    return Section(title, list(columns), rows, len(labels), len(labels) - own, paths)


def _measures_alternate(table: pd.DataFrame) -> bool:
    """Whether the measure changes to and fro, so that it must be a column and not a heading."""
    if "measure" not in table:
        return False
    keys = list(zip(table.get("group", table.measure), table.measure, strict=True))
    return len(list(itertools.groupby(keys))) > len(set(keys)) or MIXED in set(table.measure)


def attribute(key: str) -> Callable[[Any], str]:
    """A column that is shown as it is, or as a list of names."""
    return lambda row: names(v) if isinstance(v := getattr(row, key), tuple) else str(v)


def rounded(*keys: str) -> Shown:
    """Columns that are shown to three places under their own names."""

    def column(key: str) -> Callable[[Any], str]:
        return lambda row: figure(row, getattr(row, key))

    return {key: column(key) for key in keys}


def estimate_columns(contents: Contents, *without: str) -> Shown:
    """The estimate columns, as a journal prints them."""

    def interval(row: Any) -> str:
        limits = f"[{figure(row, row.conf_low)}, {figure(row, row.conf_high)}]"
        return "n/a" if np.isnan(row.conf_low) else limits

    shown = rounded("estimate") | {
        "SE": lambda row: figure(row, row.std_error),
        "t": lambda row: number(row.statistic, 2),
        "p": lambda row: p_value(row.p_value),
        f"{contents.options.confidence * 100:g}% interval": interval,
    }
    return {title: show for title, show in shown.items() if title not in without}
