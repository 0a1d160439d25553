"""Narrower layouts, for the summary on a screen."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, names, number
from pathcat.report import fit_sections
from pathcat.report.contents import Contents
from pathcat.report.section import Section, attribute, pair, section, with_t


def raw_triangle(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """The raw associations as a triangle, sources across and targets down."""
    variables = contents.display.names(contents.dag.plain.variables)
    keys = [key for key in ("group", "measure") if key in table and table[key].nunique() > 1]
    cells: dict[tuple[Any, ...], dict[Name, str]] = {}
    for row in table.itertuples():
        block = tuple(str(getattr(row, key)) for key in keys)
        cells.setdefault((block, row.target), {})[row.source] = with_t(row)
    rows = [
        [*block, str(target), *(cells[block, target].get(name, "") for name in variables[:-1])]
        for block in dict.fromkeys(block for block, _ in cells)
        for target in variables
        if (block, target) in cells
    ]
    title += "" if "measure" in keys else f", {table.measure.iloc[0]}"
    header = [*keys, "", *map(str, variables[:-1])]
    return Section(f"{title} (t in brackets)", header, rows, len(keys) + 1, len(keys))


def paths_side_by_side(table: pd.DataFrame, decomposition: pd.DataFrame) -> Section:
    """The paths between one pair, a column for each measure, with their sum and the raw value."""
    source, target = table.path.iloc[0][0], table.path.iloc[0][-1]
    sums = decomposition[(decomposition.source == source) & (decomposition.target == target)]
    keys = [key for key in ("group", "measure") if key in table]
    routes = list(dict.fromkeys(table.path))
    values = np.reshape([with_t(row) for row in table.itertuples()], (len(sums), len(routes)))
    marks = [f" ({name})" * (name != sums.measure.iloc[0]) for name in table.measure[: len(routes)]]
    rows = [
        [arrows(route) + mark, *column]
        for route, mark, column in zip(routes, marks, values.T.tolist(), strict=True)
    ]
    rows += [[name, *map(number, sums[name])] for name in ("total", "raw")]
    header = ["path", *(names(row) for row in sums[keys].itertuples(index=False))]
    return Section(f"Paths from {source} to {target} (t in brackets)", header, rows).about(
        "paths", table
    )


def shares_side_by_side(_: Contents, title: str, table: pd.DataFrame) -> Section:
    """The exact shares, with a column for each measure and group."""
    keys, columns = [key for key in ("group", "measure") if key in table], dict[str, list[Any]]()
    for row in fit_sections.worth_showing(table).itertuples():
        columns.setdefault(names(getattr(row, key) for key in keys), []).append(row)
    rows = [
        [fit_sections.part_name(parts[0]), *map(with_t, parts)]
        for parts in zip(*columns.values(), strict=True)
    ]
    return Section(
        f"{title} of {pair(table.iloc[0])} (t in brackets)", ["part", *columns], rows
    ).about("shares", fit_sections.worth_showing(table))


def edges_by_target(contents: Contents, is_checked: bool) -> Section:
    """The edges in brief, with each target named once."""
    labels = {"target": attribute("target"), "source": attribute("source")}
    brief = section("Edges", contents.edges, labels, fit_sections.edge_numbers(contents, "t"))
    upto = brief.keys + 1
    for above, row in reversed(list(itertools.pairwise(brief.rows))):
        row[brief.keys] *= above[:upto] != row[:upto]
    checked = (
        fit_sections.laid_out(contents, "edges")
        if is_checked
        else brief.about("edges", contents.edges)
    )
    return replace(brief, noted=checked.noted)


def edge_differences(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """The differences between groups in the edges alone."""
    return fit_sections.group_differences(
        contents, title, table[table.effect == "direct"].drop(columns="effect")
    )
