"""Tidy tables, rounded and arranged for reading. Text, HTML and LaTeX all show these."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis.effects import EFFECTS
from pathcat.arrays import Name
from pathcat.formatting import arrows, level, names, number, p_value
from pathcat.measures import MEASURES
from pathcat.report.contents import MOST_MAIN_PATHS, MOST_REPORTED_PATHS, Contents
from pathcat.report.notes import notes


@dataclass(frozen=True)
class Section:
    """A titled table of text, whose first `labels` columns are words and the rest numbers.

    The first `keys` columns name the group and measure. `paths` has, for each row, the path of the
    diagram that it is about.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    keys: int = 0
    paths: list[tuple[Name, ...]] = field(default_factory=list)


def with_t(row: Any) -> str:
    """An estimate, with its t-value in brackets."""
    if np.isnan(row.statistic):
        return number(row.estimate)
    return f"{number(row.estimate)} ({number(row.statistic, 2)})"


def pair(row: Any) -> str:
    """A row's source and target."""
    return arrows((row.source, row.target))


def section(
    title: str,
    table: pd.DataFrame,
    labels: dict[str, Callable[[Any], str]],
    numbers: dict[str, Callable[[Any], str]],
    path: Callable[[Any], tuple[Name, ...]] | None = None,
) -> Section:
    """Lay out a table, naming the group and measure in the title unless they vary."""
    if _measures_alternate(table):
        labels = labels | {"measure": _attribute("measure")}
    records, own = list(table.itertuples()), len(labels)
    for key in (key for key in ("measure", "group") if key not in labels):
        if key in table and table[key].nunique() > 1:
            labels = {key: _attribute(key)} | labels
        elif key in table and records:
            title += f", {table[key].iloc[0]}"
    columns = labels | numbers
    rows = [[show(record) for show in columns.values()] for record in records]
    paths = [path(record) for record in records] if path else []
    return Section(title, list(columns), rows, len(labels), len(labels) - own, paths)


def _measures_alternate(table: pd.DataFrame) -> bool:
    """Whether the measure changes to and fro, so that it must be a column and not a heading."""
    if "measure" not in table:
        return False
    keys = list(zip(table.get("group", table.measure), table.measure, strict=True))
    return len(list(itertools.groupby(keys))) > len(set(keys))


def _attribute(key: str) -> Callable[[Any], str]:
    return lambda row: str(getattr(row, key))


def rounded(*keys: str) -> dict[str, Callable[[Any], str]]:
    """Columns that are shown to three places under their own names."""

    def column(key: str) -> Callable[[Any], str]:
        return lambda row: number(getattr(row, key))

    return {key: column(key) for key in keys}


def estimate_columns(contents: Contents) -> dict[str, Callable[[Any], str]]:
    """The estimate columns, as a journal prints them."""

    def interval(row: Any) -> str:
        limits = f"[{number(row.conf_low)}, {number(row.conf_high)}]"
        return "n/a" if np.isnan(row.conf_low) else limits

    return rounded("estimate") | {
        "SE": lambda row: number(row.std_error),
        "t": lambda row: number(row.statistic, 2),
        "p": lambda row: p_value(row.p_value),
        f"{contents.options.confidence * 100:g}% interval": interval,
    }


def edges(contents: Contents) -> Section:
    """The edges, with the debiased value where that differs."""
    table, numbers = contents.edges, estimate_columns(contents)
    if not all(MEASURES[name].signed for name in table.measure):
        numbers |= rounded("debiased")
    labels: dict[str, Callable[[Any], str]] = {"edge": pair, "given": lambda row: names(row.given)}
    return section("Edges", table, labels, numbers, _edge)


def raw_triangle(contents: Contents) -> Section:
    """The raw associations as a triangle, sources across and targets down."""
    variables, table = contents.dag.variables, contents.raw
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
    title = "Raw associations" + ("" if "measure" in keys else f", {table.measure.iloc[0]}")
    header = [*keys, "", *map(str, variables[:-1])]
    return Section(f"{title} (t in brackets)", header, rows, len(keys) + 1, len(keys))


def raw_list(contents: Contents) -> Section:
    """The raw associations, a row for each pair."""
    return section("Raw associations", contents.raw, {"pair": pair}, estimate_columns(contents))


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
    return Section(f"Paths from {source} to {target} (t in brackets)", header, rows)


def decomposition(contents: Contents) -> Section:
    """The decomposition, without the parts that are zero or undefined throughout."""
    table = contents.decomposition
    others = [key for key in ("spurious", "unanalysed") if table[key].fillna(0).ne(0).any()]
    numbers = rounded("raw", "direct", "indirect", "total", *others, "residual")
    numbers["p"] = lambda row: p_value(row.residual_p_value)

    def marked_pair(row: Any) -> str:
        own = contents.dag.graph.get_edge_data(row.source, row.target, {}).get("measure")
        return pair(row) if own in (None, row.measure) else f"{pair(row)} ({own})"

    return section("Decomposition (p tests the residual)", table, {"pair": marked_pair}, numbers)


def _worth_showing(shares: pd.DataFrame) -> pd.DataFrame:
    """Leave out the parts that the model lacks, the direct path's twin, and a crowd of paths."""
    lacking = [kind for kind, values in shares.groupby("effect").estimate if values.eq(0).all()]
    if {"spurious", "unanalysed", "residual"} <= {*lacking}:
        lacking.append("total")  # It is the raw association.
    is_few = shares.path.nunique() <= MOST_MAIN_PATHS + 1
    is_listed = (shares.effect != "path") | (shares.path.map(len).gt(2) & is_few)
    return shares[is_listed & ~shares.effect.isin(lacking)]


def _part(row: Any) -> str:
    return f"by {arrows(row.path[1:-1])}" if row.path else row.effect


def shares(contents: Contents, table: pd.DataFrame) -> Section:
    """The exact shares of one pair."""

    def of_total(row: Any) -> str:
        limits = f" [{row.share_low:z.0%}, {row.share_high:z.0%}]"
        has_limits = row.effect != "total" and not np.isnan(row.share_low)
        return "" if np.isnan(row.share) else f"{row.share:z.0%}" + limits * has_limits

    numbers = estimate_columns(contents) | {"of the total": of_total}
    del numbers["t"]
    title = f"Exact shares of {pair(table.iloc[0])}"
    return section(title, _worth_showing(table), {"part": _part}, numbers, lambda row: row.path)


def shares_side_by_side(table: pd.DataFrame) -> Section:
    """The same in brief, with a column for each measure and group."""
    keys, columns = [key for key in ("group", "measure") if key in table], dict[str, list[Any]]()
    for row in _worth_showing(table).itertuples():
        columns.setdefault(names(getattr(row, key) for key in keys), []).append(row)
    rows = [[_part(parts[0]), *map(with_t, parts)] for parts in zip(*columns.values(), strict=True)]
    return Section(
        f"Exact shares of {pair(table.iloc[0])} (t in brackets)", ["part", *columns], rows
    )


def level_effects(contents: Contents, table: pd.DataFrame) -> Section:
    """The level effects of one pair, with the intervals of the totals."""
    first, kinds = table.iloc[0], {kind: table[table.effect == kind] for kind in EFFECTS}
    wide = kinds["total"].assign(**{kind: kinds[kind].estimate.to_numpy() for kind in EFFECTS})
    labels = {
        "level": lambda row: level(row.source_level),
        "outcome": lambda row: level(row.target_level),
    }
    numbers = rounded(*EFFECTS) | estimate_columns(contents)
    del numbers["estimate"], numbers["t"]
    against = f"{first.source} against {level(first.reference)}"
    title = f"Change in the chances of {first.target}, by {against}"
    return section(title, wide, labels, numbers)


def explained(contents: Contents) -> Section:
    """Each target's multiple association."""
    labels = {"target": _attribute("target"), "index": lambda row: row.index_name}
    table = contents.explained.rename(columns={"index": "index_name"})
    return section("Explained by the parents together", table, labels, estimate_columns(contents))


def dropped(contents: Contents) -> Section:
    """The edges that pruning dropped."""
    labels = {"step": _attribute("step"), "edge": pair, "given": lambda row: names(row.given)}
    numbers = rounded("estimate") | {"p": lambda row: p_value(row.p_value)}
    return section("Dropped, as the weakest edge at each step", contents.dropped, labels, numbers)


def goodness_of_fit(contents: Contents) -> Section:
    """The deviance and Fisher's C."""
    numbers: dict[str, Callable[[Any], str]] = {
        "deviance": lambda row: "n/a" if np.isnan(row.p_value) else number(row.deviance, 1),
        "df": lambda row: "n/a" if np.isnan(row.p_value) else _whole(row.df),
        "p": lambda row: p_value(row.p_value),
        "AIC": lambda row: _brief(row.aic),
        "BIC": lambda row: _brief(row.bic),
        "Fisher's C": lambda row: number(row.fisher_c, 1),
        "df of C": lambda row: _whole(row.fisher_df),
        "p of C": lambda row: p_value(row.fisher_p_value),
    }
    table = contents.checks["goodness_of_fit"]
    if table.p_value.isna().all():  # The note says why.
        numbers = {title: show for title, show in numbers.items() if title.endswith(" C")}
    return section(
        "Goodness of fit",
        table if table.fisher_df.any() or table.p_value.notna().any() else table[:0],
        {},
        numbers,
    )


def _brief(value: float) -> str:
    return f"{value:.2e}" if abs(value) > 1e9 else number(value, 1)


def _whole(value: float) -> str:
    return _brief(value).removesuffix(".0")


def omitted(contents: Contents) -> Section:
    """The tests of the pairs with no arrow."""
    labels = {"pair": pair, "given": lambda row: names(row.given)}
    numbers = rounded("estimate") | {
        "p": lambda row: p_value(row.p_value),
        "Holm p": lambda row: p_value(row.p_adjusted),
    }
    return section("Omitted edges", contents.checks["omitted"], labels, numbers)


def homogeneity(contents: Contents) -> Section:
    """The tests that layers agree, for the edges that have one."""
    numbers: dict[str, Callable[[Any], str]] = {
        "Q": lambda row: number(row.statistic, 1),
        "df": lambda row: _whole(row.df),
        "p": lambda row: p_value(row.p_value),
    }
    table = contents.homogeneity.dropna(subset="p_value")
    title = "Interactions with the controls" if contents.modelled else "Homogeneity of layers"
    return section(title, table, {"edge": pair}, numbers, _edge)


def group_differences(contents: Contents, edges_only: bool = False) -> Section:
    """The differences between groups."""
    table = contents.checks["group_differences"]
    contrast = [f"{a} less {b}" for a, b in zip(table.group, table.other_group, strict=True)]
    table, labels = table.assign(group=contrast), {"pair": pair, "effect": _attribute("effect")}
    if edges_only:
        table, labels = table[table.effect == "direct"], {"edge": pair}
    return section("Differences between groups", table, labels, estimate_columns(contents))


def _edge(row: Any) -> tuple[Name, ...]:
    return row.source, row.target


def in_full(contents: Contents) -> list[Section]:
    """The tables of a full report."""
    found, numbers = [edges(contents)], estimate_columns(contents)
    if contents.paths is not None:
        route = {"path": lambda row: arrows(row.path)}
        found.append(section("Paths", contents.paths, route, numbers, lambda row: row.path))
    in_model = contents.effects.query("estimate != 0 or std_error != 0 or effect == 'total'")
    found.append(
        section("Effects", in_model, {"pair": pair, "effect": _attribute("effect")}, numbers)
    )
    found += [raw_list(contents), decomposition(contents)]
    if contents.shares is not None:
        found.append(shares(contents, contents.shares))
    if contents.level_effects is not None:
        found.append(level_effects(contents, contents.level_effects))
    found += [explained(contents), dropped(contents)]
    found += [goodness_of_fit(contents), omitted(contents), homogeneity(contents)]
    if "group_differences" in contents.checks:
        found.append(group_differences(contents))
    return [part for part in found if part.rows]


def share_notes(contents: Contents) -> list[tuple[str, pd.DataFrame]]:
    """The shares that are shown, for `notes`."""
    return [] if contents.shares is None else [("shares of", _worth_showing(contents.shares))]


def full_notes(contents: Contents) -> list[str]:
    """The notes of a full report."""
    tables = [("pair", contents.decomposition), ("edge", contents.edges), ("raw", contents.raw)]
    tables += [("the effect", contents.effects.query("std_error != 0"))]
    tables += [] if contents.paths is None else [("path", contents.paths)]
    tables += share_notes(contents)
    if contents.level_effects is not None:
        tables.append(("level effects of", contents.level_effects.query("effect == 'total'")))
    tables += [("the index of", contents.explained)]
    tables += [("layers of", contents.homogeneity.query("df != 0"))]
    tables += [(name.replace("_", " "), table) for name, table in contents.checks.items()]
    found = list(notes(tables))
    if contents.paths is None:
        found.append(f"Paths are not listed, as there are more than {MOST_REPORTED_PATHS}.")
    return found
