"""Each of a fit's tables as a section, and the sections of a report."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, level, names, number, p_value
from pathcat.graph.expressions import EFFECTS
from pathcat.measures import MEASURES
from pathcat.report.contents import MOST_MAIN_PATHS, MOST_REPORTED_PATHS, Contents
from pathcat.report.section import Section, attribute, pair, rounded, section, with_t
from pathcat.tables.decomposition import OPPOSED, VAGUE_TOTAL
from pathcat.tables.layers import CANCELLING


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


def _given(row: Any) -> str:
    return names(row.given)


def _edge_numbers(contents: Contents) -> dict[str, Callable[[Any], str]]:
    is_signed = all(MEASURES[name].signed for name in contents.edges.measure)
    return estimate_columns(contents) | ({} if is_signed else rounded("debiased"))


def edges(contents: Contents) -> Section:
    """The edges, with the debiased value where that differs."""
    labels, layers = {"edge": pair, "given": _given}, contents.homogeneity
    cancelling = layers.loc[[CANCELLING in note for note in layers.note]].assign(note=CANCELLING)
    found = section("Edges", contents.edges, labels, _edge_numbers(contents), _edge)
    return found.about("edge", contents.edges).about("edge", cancelling)


def raw_triangle(contents: Contents) -> Section:
    """The raw associations as a triangle, sources across and targets down."""
    variables, table = contents.display.names(contents.dag.variables), contents.raw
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
    return Section(f"{title} (t in brackets)", header, rows, len(keys) + 1, len(keys)).about(
        "raw", table
    )


def raw_list(contents: Contents) -> Section:
    """The raw associations, a row for each pair."""
    return section(
        "Raw associations", contents.raw, {"pair": pair}, estimate_columns(contents)
    ).about("raw", contents.raw)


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
        "path", table
    )


def decomposition(contents: Contents) -> Section:
    """The decomposition, without the parts that are zero or undefined throughout."""
    table = contents.decomposition()
    others = [key for key in ("spurious", "unanalysed") if table[key].fillna(0).ne(0).any()]
    numbers = rounded("raw", "direct", "indirect", "total", *others, "residual")
    numbers["p"] = lambda row: p_value(row.residual_p_value)

    def marked_pair(row: Any) -> str:
        own = contents.dag.graph.get_edge_data(row.source, row.target, {}).get("measure")
        return pair(row) if own in (None, row.measure) else f"{pair(row)} ({own})"

    return section(
        "Decomposition (p tests the residual)", table, {"pair": marked_pair}, numbers
    ).about("pair", _on_the_parts(table))


def _on_the_parts(table: pd.DataFrame) -> pd.DataFrame:
    """The decomposition without its notes on the indirect share, which is not shown."""
    return table.assign(
        note=[n.replace(OPPOSED, "").replace(VAGUE_TOTAL, "").strip() for n in table.note]
    )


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
    shown = _worth_showing(table)
    return section(title, shown, {"part": _part}, numbers, lambda r: r.path).about(
        "shares of", shown
    )


def shares_side_by_side(table: pd.DataFrame) -> Section:
    """The same in brief, with a column for each measure and group."""
    keys, columns = [key for key in ("group", "measure") if key in table], dict[str, list[Any]]()
    for row in _worth_showing(table).itertuples():
        columns.setdefault(names(getattr(row, key) for key in keys), []).append(row)
    rows = [[_part(parts[0]), *map(with_t, parts)] for parts in zip(*columns.values(), strict=True)]
    return Section(
        f"Exact shares of {pair(table.iloc[0])} (t in brackets)", ["part", *columns], rows
    ).about("shares of", _worth_showing(table))


def level_effects(contents: Contents, table: pd.DataFrame) -> Section:
    """The level effects of one pair, with the intervals of the totals."""
    first, wide = table.iloc[0], _side_by_side(table)
    labels = {
        "level": lambda row: level(row.source_level),
        "outcome": lambda row: level(row.target_level),
    }
    against = f"{first.source} against {level(first.reference)}"
    title = f"Change in the chances of {first.target}, by {against}"
    return section(title, wide, labels, _totals(contents)).about("level effects of", wide)


def explained(contents: Contents) -> Section:
    """Each target's multiple association."""
    labels = {"target": attribute("target"), "index": lambda row: row.index_name}
    table = contents.explained.rename(columns={"index": "index_name"})
    return section(
        "Explained by the parents together", table, labels, estimate_columns(contents)
    ).about("the index of", table)


def dropped(contents: Contents) -> Section:
    """The edges that pruning dropped."""
    labels = {"step": attribute("step"), "edge": pair, "given": _given}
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
    table = table if table.fisher_df.any() or table.p_value.notna().any() else table[:0]
    return section("Goodness of fit", table, {}, numbers).about("the fit", table)


def _brief(value: float) -> str:
    return f"{value:.2e}" if abs(value) > 1e9 else number(value, 1)


def _whole(value: float) -> str:
    return _brief(value).removesuffix(".0")


def omitted(contents: Contents) -> Section:
    """The tests of the pairs with no arrow."""
    labels = {"pair": pair, "given": _given}
    numbers = rounded("estimate") | {
        "p": lambda row: p_value(row.p_value),
        "Holm p": lambda row: p_value(row.p_adjusted),
    }
    table = contents.checks["omitted"]
    return section("Omitted edges", table, labels, numbers).about("omitted", table)


def homogeneity(contents: Contents) -> Section:
    """The tests that layers agree, for the edges that have one."""
    numbers: dict[str, Callable[[Any], str]] = {
        "Q": lambda row: number(row.statistic, 1),
        "df": lambda row: _whole(row.df),
        "p": lambda row: p_value(row.p_value),
    }
    table = contents.homogeneity.dropna(subset="p_value")
    title = "Interactions with the controls" if contents.modelled else "Homogeneity of layers"
    return section(title, table, {"edge": pair}, numbers, _edge).about("layers of", table)


def group_differences(contents: Contents, edges_only: bool = False) -> Section:
    """The differences between groups."""
    table = contents.checks["group_differences"]
    contrast = [f"{a} less {b}" for a, b in zip(table.group, table.other_group, strict=True)]
    table, labels = table.assign(group=contrast), {"pair": pair, "effect": attribute("effect")}
    if edges_only:
        table, labels = table[table.effect == "direct"], {"edge": pair}
    return section("Differences between groups", table, labels, estimate_columns(contents)).about(
        "the difference in", table
    )


def _edge(row: Any) -> tuple[Name, ...]:
    return row.source, row.target


def defined(contents: Contents) -> Section:
    """The quantities that the model defines."""
    labels = {"name": attribute("name"), "expression": attribute("expression")}
    found = section("Defined quantities", contents.defined, labels, estimate_columns(contents))
    return found.about("defined", contents.defined)


def correlated(contents: Contents) -> Section:
    """The pairs whose remaining association is left unexplained."""
    labels = {"pair": lambda row: f"{row.source} <-> {row.target}", "given": _given}
    found = section("Correlated pairs", contents.correlated, labels, estimate_columns(contents))
    return found.about("the correlation", contents.correlated)


def edges_by_target(contents: Contents, is_checked: bool) -> Section:
    """The edges in brief, with each target named once."""
    labels = {"target": attribute("target"), "source": attribute("source")}
    numbers = {title: show for title, show in _edge_numbers(contents).items() if title != "t"}
    brief = section("Edges", contents.edges, labels, numbers)
    upto = brief.keys + 1
    for above, row in reversed(list(itertools.pairwise(brief.rows))):
        row[brief.keys] *= above[:upto] != row[:upto]
    return replace(brief, noted=edges(contents).noted if is_checked else [("edge", contents.edges)])


def effects_on_outcome(contents: Contents) -> Section:
    """Each cause's effects on the outcome, with the test and interval of the total."""
    table = contents.effects(contents.outcome)
    title = f"Effects on {contents.display.name(contents.outcome)} (p and interval of the total)"
    found = section(title, _side_by_side(table), {"source": attribute("source")}, _totals(contents))
    return found.about("the effect", table.query("effect == 'total' and std_error != 0"))


def _side_by_side(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the totals, with a column for each kind of effect."""
    kinds = {kind: table[table.effect == kind] for kind in EFFECTS}
    return kinds["total"].assign(**{kind: kinds[kind].estimate.to_numpy() for kind in EFFECTS})


def _totals(contents: Contents) -> dict[str, Callable[[Any], str]]:
    numbers = rounded(*EFFECTS) | estimate_columns(contents)
    return {title: show for title, show in numbers.items() if title not in ("estimate", "t")}


def main_sections(contents: Contents) -> list[Section]:
    """The tables that a report leads with."""
    found = [effects_on_outcome(contents), edges(contents), defined(contents), correlated(contents)]
    found += [] if contents.shares is None else [shares(contents, contents.shares)]
    return [part for part in [*found, goodness_of_fit(contents)] if part.rows]


def further_sections(contents: Contents) -> list[Section]:
    """The rest of a full report."""
    found, numbers, paths = [], estimate_columns(contents), contents.paths()
    if paths is not None:
        route = {"path": lambda row: arrows(row.path)}
        found.append(
            section("Paths", paths, route, numbers, lambda row: row.path).about("path", paths)
        )
    effects = contents.effects().query("estimate != 0 or std_error != 0 or effect == 'total'")
    title = "Effects" + f" (there are over {MOST_REPORTED_PATHS} paths, too many to list)" * (
        paths is None
    )
    labels = {"pair": pair, "effect": attribute("effect")}
    found.append(section(title, effects, labels, numbers).about("the effect", effects))
    found += [raw_list(contents), decomposition(contents)]
    if contents.level_effects is not None:
        found.append(level_effects(contents, contents.level_effects))
    found += [explained(contents), dropped(contents), omitted(contents), homogeneity(contents)]
    if "group_differences" in contents.checks:
        found.append(group_differences(contents))
    return [part for part in found if part.rows]
