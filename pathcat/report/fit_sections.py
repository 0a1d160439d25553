"""How each of a fit's tables is laid out for reading, and the sections of a report."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, level, names, number, p_value
from pathcat.graph.expressions import EFFECTS
from pathcat.measures import MEASURES
from pathcat.report import sample_sections
from pathcat.report.contents import Contents
from pathcat.report.mediation_sections import naming, part
from pathcat.report.moderation_sections import moderation_sections
from pathcat.report.prose.footnotes import only
from pathcat.report.section import (
    Section,
    Shown,
    attribute,
    estimate_columns,
    pair,
    rounded,
    section,
)
from pathcat.tables.effects import count_paths
from pathcat.tables.registry import TABLES

MOST_REPORTED_PATHS = 500
MOST_MAIN_PATHS = 8

Layout: TypeAlias = Callable[[Contents, str, pd.DataFrame], Section]


def _p(row: Any) -> str:
    return p_value(row.p_value)


def _given(row: Any) -> str:
    return names(row.given)


def _edge(row: Any) -> tuple[Name, ...]:
    return row.source, row.target


def _plain(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Any table: its words, and then its estimate columns or else all its numbers."""
    figures = list(table.select_dtypes(float))
    apart = {"group", "measure", "note", *figures}
    words: Shown = {key: attribute(key) for key in table if key not in apart}
    if {"source", "target"} <= words.keys():
        words = {"pair": pair} | {k: v for k, v in words.items() if k not in ("source", "target")}
    numbers = estimate_columns(contents) if "estimate" in table else rounded(*figures)
    return section(title, table, words, numbers)


def edge_numbers(contents: Contents, *without: str) -> Shown:
    """The estimate columns, with the debiased value where that differs."""
    is_signed = all(MEASURES[name].signed for name in contents.edges.measure)
    return estimate_columns(contents, *without) | ({} if is_signed else rounded("debiased"))


def _edges(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    found = section(title, table, {"edge": pair, "given": _given}, edge_numbers(contents), _edge)
    if "debiased" in found.header:
        legend = "A measure with no sign is biased upward, and the last column removes that bias."
        found = replace(found, legend=legend)
    cancelling = only(contents.table("homogeneity"), "cancelling_layers")
    return found.about("edges", table).about("edges", cancelling)


def _paths(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    route: Shown = {"path": lambda row: arrows(row.path)}
    table = contents.unmixed(table)
    return section(title, table, route, estimate_columns(contents), lambda r: r.path).about(
        "paths", table
    )


def _effects(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    table = contents.unmixed(table).query("estimate != 0 or std_error != 0 or effect == 'total'")
    if count_paths(contents.dag) > MOST_REPORTED_PATHS:
        title += f" (there are over {MOST_REPORTED_PATHS} paths, too many to list)"
    return _plain(contents, title, table).about("effects", table)


def _correlated(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    labels: Shown = {"pair": lambda row: f"{row.source} <-> {row.target}", "given": _given}
    return section(title, table, labels, estimate_columns(contents))


def _decomposition(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Without the parts that are zero or undefined throughout, or the indirect share."""
    table = contents.unmixed(table)
    others = [key for key in ("spurious", "unanalysed") if table[key].fillna(0).ne(0).any()]
    numbers = rounded("raw", "direct", "indirect", "total", *others, "residual")
    numbers["p"] = lambda row: p_value(row.residual_p_value)

    def marked_pair(row: Any) -> str:
        own = contents.dag.graph.get_edge_data(row.source, row.target, {}).get("measure")
        return (
            pair(row)
            if own in (None, row.measure)
            else f"{pair(row)} ({MEASURES[own].symbol if contents.as_prose else own})"
        )

    kinds = {one.kind for notes in table.note for one in notes} - {"opposed_effects", "vague_total"}
    found = section(title, table, {"pair": marked_pair}, numbers)
    return found.about("decompose", only(table, *kinds))


def worth_showing(shares: pd.DataFrame) -> pd.DataFrame:
    """Leave out the parts that the model lacks, the direct path's twin, and a crowd of paths."""
    lacking = [kind for kind, values in shares.groupby("effect").estimate if values.eq(0).all()]
    if {"spurious", "unanalysed", "residual"} <= {*lacking}:
        lacking.append("total")  # It is the raw association.
    is_few = shares.path.nunique() <= MOST_MAIN_PATHS + 1
    is_listed = (shares.effect != "path") | (shares.path.map(len).gt(2) & is_few)
    return shares[is_listed & ~shares.effect.isin(lacking)]


def part_name(row: Any) -> str:
    """What a share is called."""
    return f"by {arrows(row.path[1:-1])}" if row.path else row.effect


def _of_total(row: Any) -> str:
    limits = f" [{row.share_low:z.0%}, {row.share_high:z.0%}]"
    has_limits = row.effect != "total" and not np.isnan(row.share_low)
    return "" if np.isnan(row.share) else f"{row.share:z.0%}" + limits * has_limits


def _shares(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    numbers = estimate_columns(contents, "t") | {"of the total": _of_total}
    title, shown = f"{title} of {pair(table.iloc[0])}", worth_showing(table)
    return section(title, shown, {"part": part_name}, numbers, lambda r: r.path).about(
        "shares", shown
    )


def main_mediation(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """The parts of the main pair's effect, without those that the model lacks."""
    table = table[
        [(row.source, row.target) == contents.dag.main_pair for row in table.itertuples()]
    ]
    is_mediated = ((table.effect == "via") & (table.std_error != 0)).any()
    return parts_of_effect(contents, title, table) if is_mediated else Section(title, [], [])


def parts_of_effect(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """One pair's counterfactual effects, at each value of any moderator."""
    is_lacking = (table.std_error == 0) & (table.effect != "total")
    table = table[table.effect.isin(["via", *EFFECTS]) & ~is_lacking]
    if (table.effect == "via").sum() == (table.effect == "indirect").sum():
        table = table[table.effect != "indirect"]  # It is the one mediator's.
    labels, scale = naming(table)
    labels |= {"at": lambda row: level(row.at)} if "at" in table else {}
    numbers = estimate_columns(contents, "t") | {"of the total": _of_total}
    found = section(
        f"{title} of {pair(table.iloc[0])}, {scale}", table, labels | {"part": part}, numbers
    )
    legend = "Cite these for how much is mediated. Products of the edges need not equal them."
    return replace(found, legend=legend).about("mediation", table)


def _side_by_side(contents: Contents, table: pd.DataFrame) -> tuple[pd.DataFrame, Shown]:
    """The rows of the totals, with a column for each kind of effect."""
    kinds = {kind: table[table.effect == kind] for kind in EFFECTS}
    wide = kinds["total"].assign(**{kind: kinds[kind].estimate.to_numpy() for kind in EFFECTS})
    return wide, rounded(*EFFECTS) | estimate_columns(contents, "estimate", "t")


def _level_effects(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    first, (wide, numbers) = table.iloc[0], _side_by_side(contents, table)
    labels = {
        "level": lambda row: level(row.source_level),
        "outcome": lambda row: level(row.target_level),
    }
    title += f" of {first.target}, by {first.source} against {level(first.reference)}"
    return section(title, wide, labels, numbers).about("level_effects", wide)


def outcome_effects(contents: Contents) -> pd.DataFrame | None:
    """The direct, indirect and total effects on the outcome: counterfactual ones, if they lead."""
    table = contents.reported("mediation") if contents.leads_with_mediation else None
    table = contents.table("effects", None, contents.outcome) if table is None else table
    return table if len(table) else None


def effects_on_outcome(contents: Contents) -> Section:
    """Each cause's effects on the outcome, with the test and interval of the total."""
    title = f"Effects on {contents.display.name(contents.outcome)}"
    if (table := outcome_effects(contents)) is None:
        return Section(title, [], [])
    (wide, numbers), labels = _side_by_side(contents, table), {"source": attribute("source")}
    name, noted = "effects", wide.query("std_error != 0")
    if "scale" in table:
        (more, scale), name, noted = naming(table), "mediation", wide
        title, labels = f"Counterfactual e{title[1:]}, {scale}", labels | more
    title += " (p and interval of the total)" * (not contents.as_prose)
    found = section(title, wide, labels, numbers).about(name, noted)
    return replace(found, legend="SE, p and the interval are those of the total effect.")


def _robustness(_: Contents, title: str, table: pd.DataFrame) -> Section:
    numbers: Shown = {
        "correlation": lambda row: number(row.rho),
        "interval": lambda row: f"[{number(row.rho_low)}, {number(row.rho_high)}]",
    }
    return section(title, table.dropna(subset="rho"), {"edge": pair}, numbers)


def indices_of_fit(contents: Contents, _: str, table: pd.DataFrame) -> Section:
    """The chi-square and its indices, for the models that omit an edge."""
    numbers: Shown = {
        "chi-square": lambda row: number(row.chi_square, 2),
        "df": lambda row: _whole(row.chi_square_df),
        "CFI": lambda row: number(row.cfi),
        "TLI": lambda row: number(row.tli),
        "RMSEA [90%]": lambda r: (
            f"{number(r.rmsea)} [{number(r.rmsea_low)}, {number(r.rmsea_high)}]"
        ),
        "SRMR": lambda row: number(row.srmr),
    }
    table = table[table.chi_square_df > 0]
    noted = only(table, "pooled_indices", "products_in_fit")
    is_classical = contents.spec.measures[0].is_least_squares and not contents.cells.design
    title = "Indices of fit" + " (from the tests of the omitted edges)" * (not is_classical)
    return section(title, table, {}, numbers).about("goodness_of_fit", noted)


def _dropped(_: Contents, title: str, table: pd.DataFrame) -> Section:
    labels = {"step": attribute("step"), "edge": pair, "given": _given}
    return section(title, table, labels, rounded("estimate") | {"p": _p})


def _goodness_of_fit(_: Contents, title: str, table: pd.DataFrame) -> Section:
    deviance: Shown = {
        "deviance": lambda row: "n/a" if np.isnan(row.p_value) else number(row.deviance, 1),
        "df": lambda row: "n/a" if np.isnan(row.p_value) else _whole(row.df),
        "p": _p,
        "AIC": lambda row: _brief(row.aic),
        "BIC": lambda row: _brief(row.bic),
    }
    fisher: Shown = {
        "Fisher's C": lambda row: number(row.fisher_c, 1),
        "df of C": lambda row: _whole(row.fisher_df),
        "p of C": lambda row: p_value(row.fisher_p_value),
    }
    if table.p_value.notna().any():
        return section(title, table, {}, deviance | fisher)
    return section(title, table if table.fisher_df.any() else table[:0], {}, fisher)


def _brief(value: float) -> str:
    return f"{value:.2e}" if abs(value) > 1e9 else number(value, 1)


def _whole(value: float) -> str:
    return _brief(value).removesuffix(".0")


def _omitted(_: Contents, title: str, table: pd.DataFrame) -> Section:
    numbers = rounded("estimate") | {"p": _p, "Holm p": lambda row: p_value(row.p_adjusted)}
    return section(title, table, {"pair": pair, "given": _given}, numbers)


def _homogeneity(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    table = table.dropna(subset="p_value")
    numbers = {"Q": lambda r: number(r.statistic, 1), "df": lambda r: _whole(r.df), "p": _p}
    title = "Interactions with the controls" if contents.modelled else f"{title} of layers"
    return section(title, table, {"edge": pair}, numbers, _edge).about("homogeneity", table)


def group_differences(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """The differences between groups, under a heading for each two."""
    contrast = [f"{a} less {b}" for a, b in zip(table.group, table.other_group, strict=True)]
    table = table.assign(group=contrast).drop(columns="other_group")
    return _plain(contents, title, table).about("compare_groups", table)


# Any other table of the registry is laid out plainly.
_LAYOUTS: dict[str, Layout] = {
    "edges": _edges,
    "paths": _paths,
    "effects": _effects,
    "correlated": _correlated,
    "describe": sample_sections.sample_in_full,
    "reliability": sample_sections.scales,
    "loadings": sample_sections.items,
    "decompose": _decomposition,
    "shares": _shares,
    "level_effects": _level_effects,
    "mediation": main_mediation,
    "robustness": _robustness,
    "dropped": _dropped,
    "goodness_of_fit": _goodness_of_fit,
    "omitted": _omitted,
    "homogeneity": _homogeneity,
    "compare_groups": group_differences,
}


def _leading(contents: Contents) -> tuple[str, ...]:
    split = "mediation" if contents.leads_with_mediation else "shares"
    return ("edges", "defined", "correlated", split, "reliability", "goodness_of_fit")


def laid_out(contents: Contents, name: str, layout: Layout | None = None) -> Section:
    """A table as a section, which has no rows if the table does not apply."""
    kind, table = TABLES[name], contents.reported(name)
    if table is None or table.empty:
        return Section(kind.title, [], [])
    found = (layout or _LAYOUTS.get(name, _plain))(contents, kind.title, table)
    return found if found.noted or not kind.subject else found.about(name, table)


def main_sections(contents: Contents) -> list[Section]:
    """The tables that a report leads with."""
    found = [
        effects_on_outcome(contents),
        *moderation_sections(contents),
        *(laid_out(contents, name) for name in _leading(contents)),
        laid_out(contents, "goodness_of_fit", indices_of_fit),
    ]
    return [one for one in found if one.rows]


def further_sections(contents: Contents) -> list[Section]:
    """The rest of a full report. The cautions stand beneath their own tables."""
    apart = [
        *_leading(contents),
        "cautions",
        "moderation",
        *["paths"] * (count_paths(contents.dag) > MOST_REPORTED_PATHS),
    ]
    found = (laid_out(contents, name) for name in TABLES if name not in apart)
    return [one for one in found if one.rows]
