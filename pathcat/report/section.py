"""A tidy table, rounded and arranged for reading. Text, HTML, LaTeX and Word all show these."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pathcat.analysis import MIXED
from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, names, number, p_value, places_for
from pathcat.measures import MEASURES
from pathcat.notes import of_kind
from pathcat.report.contents import Contents

Formatter: TypeAlias = Callable[[Any], str]  # It writes one column's text for a row of a table.
Formatters: TypeAlias = dict[str, Formatter]  # By the columns' titles.


class NotedRows(NamedTuple):
    """Some rows whose notes are to be given, and their table's name in the registry."""

    table: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Section:
    """A titled table of text.

    Attributes
    ----------
    n_word_columns
        So many columns, from the left, hold words. The rest hold numbers.
    n_key_columns
        So many of those name the group and the measure. Plain text makes subheadings of them.
    paths
        For each row, the path of the diagram that it is about.
    noted
        The rows whose notes go with it.
    number, legend
        In a report, its "Table 1", and a note on how to read it.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    n_word_columns: int = 1
    n_key_columns: int = 0
    paths: list[tuple[Name, ...]] = field(default_factory=list)
    noted: list[NotedRows] = field(default_factory=list)
    number: str = ""
    legend: str = ""

    @classmethod
    def empty(cls, title: str) -> "Section":
        """Return a section with no rows, which is not shown."""
        return cls(title, [], [])

    def with_notes(self, table: str, rows: pd.DataFrame) -> "Section":
        """Return the section with the notes of these rows too."""
        return replace(self, noted=[*self.noted, NotedRows(table, rows)])

    def without(self, column: str) -> "Section":
        """Return the section without one column."""
        index = self.header.index(column)
        header = self.header[:index] + self.header[index + 1 :]
        rows = [row[:index] + row[index + 1 :] for row in self.rows]
        n_words = self.n_word_columns
        if index < n_words:
            n_words -= 1
        return replace(self, header=header, rows=rows, n_word_columns=n_words)


Layout: TypeAlias = Callable[[Contents, str, pd.DataFrame], Section]  # From a title and a table.


def make_section(
    title: str,
    table: pd.DataFrame,
    words: Formatters,
    numbers: Formatters,
    path_of: Callable[[Any], tuple[Name, ...]] | None = None,
) -> Section:
    """Lay out a table. Its group and measure get columns if they vary, or else join the title."""
    if _measures_alternate(table):
        words = words | {"measure": verbatim("measure")}
    keys: Formatters = {}
    for key in ("measure", "group"):
        if key in words or key not in table:
            continue
        if table[key].nunique() > 1:
            keys = {key: verbatim(key)} | keys
        elif len(table):
            title += f", {table[key].iloc[0]}"

    columns = keys | words | numbers
    rows = []
    paths = []
    for row in table.itertuples():
        rows.append([formatter(row) for formatter in columns.values()])
        if path_of is not None:
            paths.append(path_of(row))
    return Section(title, list(columns), rows, len(keys) + len(words), len(keys), paths)


def _measures_alternate(table: pd.DataFrame) -> bool:
    """Whether the measure changes to and fro, so that it must be a column and not a heading."""
    if "measure" not in table:
        return False
    groups = table.group if "group" in table else [None] * len(table)
    keys = list(zip(groups, table.measure, strict=True))
    n_runs = len(list(itertools.groupby(keys)))
    return n_runs > len(set(keys)) or MIXED in set(table.measure)


def plain_layout(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out any table: its words, and then its estimate columns or else all its numbers."""
    number_columns = list(table.select_dtypes(float))
    not_words = {"group", "measure", "note", *number_columns}
    words = {column: verbatim(column) for column in table if column not in not_words}
    if "source" in words and "target" in words:
        del words["source"], words["target"]
        words = {"pair": pair_text, **words}
    numbers = estimate_columns(contents) if "estimate" in table else rounded(*number_columns)
    return make_section(title, table, words, numbers)


# Choosing rows and columns.


def keep_notes(table: pd.DataFrame, *kinds: str) -> pd.DataFrame:
    """Return the rows that have a note of these kinds, with their other notes taken off."""
    table = table.assign(note=[of_kind(notes, *kinds) for notes in table.note])
    return table.loc[[bool(notes) for notes in table.note]]


def columns_in(table: pd.DataFrame, *columns: str) -> list[str]:
    """Return those of the columns that the table has."""
    return [column for column in columns if column in table]


def is_missing(value: Any) -> bool:
    """Whether a level is missing. For a level that is itself a list, `pd.isna` gives an array."""
    return pd.isna(value) is True


def edge_of(row: Any) -> tuple[Name, ...]:
    """Return a row's source and target."""
    return row.source, row.target


# Formatters.


def value_text(row: Any, value: float) -> str:
    """Write a number of a row to three places; or in raw units, to as many as its error needs."""
    measure = MEASURES.get(getattr(row, "measure", ""))
    has_units = measure.has_units if measure else getattr(row, "scale", "") == "mean"
    if not has_units:
        return number(value)
    std_error = getattr(row, "std_error", 0)
    return number(value, places_for(std_error if std_error else value))


def estimate_with_t(row: Any) -> str:
    """Write an estimate, with any t-value in brackets."""
    estimate = value_text(row, row.estimate)
    if np.isnan(row.statistic):
        return estimate
    return f"{estimate} ({t_text(row)})"


def limits_text(row: Any) -> str:
    """Write the limits of a row's interval."""
    return f"[{value_text(row, row.conf_low)}, {value_text(row, row.conf_high)}]"


def t_text(row: Any) -> str:
    """Write a row's t-value."""
    return number(row.statistic, 2)


def p_text(row: Any) -> str:
    """Write a row's p-value."""
    return p_value(row.p_value)


def pair_text(row: Any) -> str:
    """Write a row's source and target, with an arrow between them."""
    return arrows(edge_of(row))


def given_text(row: Any) -> str:
    """Write a row's controls."""
    return names(row.given)


def verbatim(column: str) -> Formatter:
    """Return the formatter that shows a column as it is, and a tuple as a list of names."""

    def formatter(row: Any) -> str:
        value = getattr(row, column)
        return names(value) if isinstance(value, tuple) else str(value)

    return formatter


def rounded(*columns: str) -> Formatters:
    """Return the formatters that show columns of numbers under their own names."""

    def formatter_of(column: str) -> Formatter:
        return lambda row: value_text(row, getattr(row, column))

    return {column: formatter_of(column) for column in columns}


def estimate_columns(contents: Contents, without: tuple[str, ...] = ()) -> Formatters:
    """Return the formatters of the estimate columns, as a journal prints them."""

    def interval(row: Any) -> str:
        return "n/a" if np.isnan(row.conf_low) else limits_text(row)

    columns: Formatters = {
        "estimate": lambda row: value_text(row, row.estimate),
        "SE": lambda row: value_text(row, row.std_error),
        "t": t_text,
        "p": p_text,
        f"{confidence_text(contents.confidence)} interval": interval,
    }
    return {title: formatter for title, formatter in columns.items() if title not in without}


def confidence_text(confidence: float) -> str:
    """Write a confidence level, as in "95%"."""
    return f"{confidence * 100:g}%"
