"""The usual layout of each table, and the layouts of the edges and effects themselves."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.formatting import arrows, level, p_value
from pathcat.graph.expressions import EFFECTS
from pathcat.measures import MEASURES
from pathcat.report import check_sections, joint_sections, plan, sample_sections
from pathcat.report.contents import Contents
from pathcat.report.mediation_sections import (
    comparison_columns,
    effect_text,
    has_effect,
    scale_text,
    with_joint_tests,
    without_repeated_indirect,
)
from pathcat.report.section import (
    Formatters,
    Layout,
    NotedRows,
    Section,
    edge_of,
    estimate_columns,
    given_text,
    keep_notes,
    make_section,
    pair_text,
    plain_layout,
    rounded,
    verbatim,
)
from pathcat.tables.registry import TABLES

_MOST_MAIN_PAIRS = 10  # Rows: all the pairs of five variables. A judgement.


def laid_out(contents: Contents, name: str, layout: Layout | None = None) -> Section:
    """Return a table as a section, which has no rows if the table does not apply to the fit.

    It carries the notes of the whole table, unless its layout has chosen some.
    """
    kind = TABLES[name]
    table = contents.reported(name)
    if table is None or table.empty:
        return Section.empty(kind.title)
    if layout is None and contents.joint is not None:
        layout = _LAYOUTS_IF_JOINT.get(name)
    if layout is None:
        layout = _LAYOUTS.get(name, plain_layout)
    section = layout(contents, kind.title, table)
    if kind.subject and not section.noted:
        return section.with_notes(name, table)
    return section


# Edges, and their products.


def edge_columns(contents: Contents, without: tuple[str, ...] = ()) -> Formatters:
    """Return the estimate columns, with the debiased value if any edge's measure has no sign."""
    columns = estimate_columns(contents, without)
    if not all(MEASURES[name].signed for name in contents.edges.measure):
        columns |= rounded("debiased")
    return columns


def edge_notes(contents: Contents, edges: pd.DataFrame) -> list[NotedRows]:
    """Return the edges' own notes, and those on edges whose layers cancel each other out."""
    cancelling = keep_notes(contents.table("homogeneity"), "cancelling_layers")
    return [NotedRows("edges", edges), NotedRows("edges", cancelling)]


def _edges(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    words: Formatters = {"edge": pair_text, "given": given_text}
    section = make_section(title, table, words, edge_columns(contents), edge_of)
    if "debiased" in section.header:
        legend = "A measure with no sign is biased upward, and the last column removes that bias."
        section = replace(section, legend=legend)
    return replace(section, noted=edge_notes(contents, table))


def _correlated(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    words: Formatters = {"pair": lambda row: f"{row.source} <-> {row.target}", "given": given_text}
    return make_section(title, table, words, estimate_columns(contents))


def _paths(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    table = contents.without_mixed_products(table)
    words: Formatters = {"path": lambda row: arrows(row.path)}
    section = make_section(title, table, words, estimate_columns(contents), lambda row: row.path)
    return section.with_notes("paths", table)


def _effects(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the effects, without the direct and indirect ones that the model has no path for."""
    table = contents.without_mixed_products(table)
    table = table.query("estimate != 0 or std_error != 0 or effect == 'total'")
    if plan.has_too_many_paths(contents):
        title += f" (there are over {plan.MOST_REPORTED_PATHS} paths, too many to list)"
    return plain_layout(contents, title, table).with_notes("effects", table)


def _decomposition(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the parts, without the indirect share or a part that is always zero or undefined."""

    def pair_with_own_measure(row: Any) -> str:
        edge = contents.dag.graph.get_edge_data(row.source, row.target, {})
        own_measure = edge.get("measure")
        if own_measure in (None, row.measure):
            return pair_text(row)
        mark = MEASURES[own_measure].symbol if contents.as_prose else own_measure
        return f"{pair_text(row)} ({mark})"

    table = contents.without_mixed_products(table)
    not_causal = [part for part in ("spurious", "unanalysed") if table[part].fillna(0).ne(0).any()]
    numbers = rounded("raw", "direct", "indirect", "total", *not_causal, "residual")
    numbers["p"] = lambda row: p_value(row.residual_p_value)
    section = make_section(title, table, {"pair": pair_with_own_measure}, numbers)

    kinds = {note.kind for notes in table.note for note in notes}
    kinds -= {"opposed_effects", "vague_total"}  # These are about the indirect share.
    return section.with_notes("decompose", keep_notes(table, *kinds))


def main_decomposition(contents: Contents, _: str, table: pd.DataFrame) -> Section:
    """Lay out the pairs that a path joins; or if they are many, those that end at the outcome."""
    dag = contents.dag
    is_joined = [row.target in dag.descendants(row.source) for row in table.itertuples()]
    table = table.loc[is_joined].dropna(subset="raw")
    if len(table) > _MOST_MAIN_PAIRS:
        table = table.loc[[target == contents.outcome for target in table.target]]
    if table.empty:
        return Section.empty("")
    section = _decomposition(contents, "Raw against decomposed (p tests the residual)", table)
    legend = (
        "The raw association is the sum of the total effect, any spurious part (from common "
        "causes), any unanalysed part (from correlated causes), and the residual."
    )
    return replace(section, legend=legend)


# Exact shares.


def shares_worth_showing(shares: pd.DataFrame) -> pd.DataFrame:
    """Drop the parts that the model lacks, the direct path, and all paths if they are many."""
    by_effect = shares.groupby("effect").estimate
    lacking = [effect for effect, estimates in by_effect if estimates.eq(0).all()]
    if {"spurious", "unanalysed", "residual"}.issubset(lacking):
        lacking.append("total")  # It then equals the raw association.

    n_paths = shares.path.nunique() - 1  # The rows that are not paths share the empty one.
    is_indirect_path = shares.path.map(len) > 2
    is_listed = shares.effect != "path"
    if n_paths <= plan.MOST_MAIN_PATHS:
        is_listed = is_listed | is_indirect_path
    return shares[is_listed & ~shares.effect.isin(lacking)]


def share_name(row: Any) -> str:
    """Write which part of the association a row gives. A path is named by its mediators."""
    return f"by {arrows(row.path[1:-1])}" if row.path else row.effect


def _share_of_total(row: Any) -> str:
    if np.isnan(row.share):
        return ""
    if row.effect == "total" or np.isnan(row.share_low):
        return f"{row.share:z.0%}"
    return f"{row.share:z.0%} [{row.share_low:z.0%}, {row.share_high:z.0%}]"


def _columns_with_share(contents: Contents) -> Formatters:
    return estimate_columns(contents, without=("t",)) | {"of the total": _share_of_total}


def _shares(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    title += f" of {pair_text(table.iloc[0])}"
    table = shares_worth_showing(table)
    numbers = _columns_with_share(contents)
    section = make_section(title, table, {"part": share_name}, numbers, lambda row: row.path)
    return section.with_notes("shares", table)


# Counterfactual effects.


def _main_mediation(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the parts of the main pair's effect, if anything mediates it."""
    is_main_pair = [edge_of(row) == contents.dag.main_pair for row in table.itertuples()]
    table = table[is_main_pair]
    if not has_effect(table, "via"):
        return Section.empty(title)
    return parts_of_effect(contents, title, table)


def parts_of_effect(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out one pair's counterfactual effects, at each value of any moderator."""
    has_no_path = (table.std_error == 0) & (table.effect != "total")
    table = table[table.effect.isin(["via", *EFFECTS]) & ~has_no_path]
    table = with_joint_tests(without_repeated_indirect(table))

    words = comparison_columns(table)
    if "at" in table:
        words["at"] = lambda row: level(row.at)
    words["part"] = effect_text
    title += f" of {pair_text(table.iloc[0])}, {scale_text(table)}"
    section = make_section(title, table, words, _columns_with_share(contents))
    legend = "Cite these for how much is mediated. Products of the edges need not equal them."
    if contents.joint is not None:
        legend = "These are sums of products of the edges."
    return replace(section, legend=legend).with_notes("mediation", table)


# Direct, indirect and total effects in one row.


def _effects_across(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the total effects, with a column for the estimate of each effect."""
    estimates = {effect: table.estimate[table.effect == effect].to_numpy() for effect in EFFECTS}
    return table[table.effect == "total"].assign(**estimates)


def _columns_of_effects(contents: Contents) -> Formatters:
    return rounded(*EFFECTS) | estimate_columns(contents, without=("estimate", "t"))


def _level_effects(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    first = table.iloc[0]
    title += f" of {first.target}, by {first.source} against {level(first.reference)}"
    words: Formatters = {
        "level": lambda row: level(row.source_level),
        "outcome": lambda row: level(row.target_level),
    }
    totals = _effects_across(table)
    section = make_section(title, totals, words, _columns_of_effects(contents))
    return section.with_notes("level_effects", totals)


def effects_on_outcome(contents: Contents) -> Section:
    """Lay out each cause's effects on the outcome, with the test and interval of the total."""
    outcome = contents.display.name(contents.outcome)
    title = f"Effects on {outcome}"
    table = plan.outcome_effects(contents)
    if table is None:
        return Section.empty(title)

    totals = _effects_across(table)
    words = {"source": verbatim("source")}
    if "scale" in table:
        title = f"Counterfactual effects on {outcome}, {scale_text(table)}"
        words |= comparison_columns(table)
        noted = NotedRows("mediation", totals)
    else:
        noted = NotedRows("effects", totals.query("std_error != 0"))
    if not contents.as_prose:  # Plain text has no legends.
        title += " (p and interval of the total)"
    section = make_section(title, totals, words, _columns_of_effects(contents))
    legend = "SE, p and the interval are those of the total effect."
    return replace(section, noted=[noted], legend=legend)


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
    "mediation": _main_mediation,
    "robustness": check_sections.robustness,
    "dropped": check_sections.dropped,
    "goodness_of_fit": check_sections.goodness_of_fit,
    "omitted": check_sections.omitted,
    "homogeneity": check_sections.homogeneity,
    "group_tests": check_sections.group_tests,
    "compare_groups": check_sections.group_differences,
    "parameters": joint_sections.all_parameters,
    "modifications": joint_sections.modifications,
    "correlations": joint_sections.correlations,
}
_LAYOUTS_IF_JOINT: dict[str, Layout] = {
    "edges": joint_sections.edges,
    "reliability": joint_sections.reliability,
}
