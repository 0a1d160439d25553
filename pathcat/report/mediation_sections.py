"""How counterfactual effects are named, and how they are laid out at each value of a moderator."""

from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.formatting import level, names, number, p_in_sentence
from pathcat.graph.expressions import EFFECTS
from pathcat.report.contents import Contents
from pathcat.report.section import (
    Formatters,
    Section,
    estimate_columns,
    is_missing,
    make_section,
    pair_text,
    verbatim,
)

SCALE_TITLES = {
    "somers_d": "Somers' d",
    "difference": "difference in the chance",
    "mean": "difference in the mean",
    "risk_ratio": "risk ratio",
    "odds_ratio": "odds ratio",
}


def comparison_text(row: Any) -> str:
    """Write the two levels of the source that a row compares, or nothing if it uses them all."""
    if is_missing(row.source_level):
        return ""
    return f"{level(row.source_level)} against {level(row.reference)}"


def answer_text(row: Any) -> str:
    """Write the levels of the target whose chance a row gives, or nothing if it is no chance."""
    levels = row.target_level if isinstance(row.target_level, tuple) else (row.target_level,)
    if is_missing(levels[0]):
        return ""
    return " or ".join(map(level, levels))


def effect_text(row: Any) -> str:
    """Write which part of the effect a row gives."""
    if row.effect == "via":
        return f"via {row.via}"
    return row.effect.replace("_", " ")


def scale_text(table: pd.DataFrame) -> str:
    """Write the scales of a table's effects."""
    titles = [SCALE_TITLES[scale] for scale in table.scale if scale]
    return names(dict.fromkeys(titles))


def comparison_columns(table: pd.DataFrame) -> Formatters:
    """Return the columns that tell one pair's comparisons apart, but for any that is blank."""
    columns: Formatters = {}
    for title, formatter in (("compared", comparison_text), ("chance of", answer_text)):
        if any(formatter(row) for row in table.itertuples()):
            columns[title] = formatter
    return columns


def has_effect(table: pd.DataFrame, effect: str) -> bool:
    """Whether the model has a path for this effect. With none, its standard error is zero."""
    return bool((table.std_error[table.effect == effect] != 0).any())


def without_repeated_indirect(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the indirect effects if there is one mediator, whose own rows say the same."""
    if (table.effect == "via").sum() == (table.effect == "indirect").sum():
        return table[table.effect != "indirect"]
    return table


def joint_test_text(row: Any) -> str:
    """Write the test that an effect is the same at all of a moderator's values."""
    statistic = f"F = {number(row.joint_statistic, 1)} on {row.joint_df:.0f} df"
    return f"{statistic}, {p_in_sentence(row.joint_p_value)}"


def with_joint_tests(table: pd.DataFrame) -> pd.DataFrame:
    """Show a joint test in place of each difference that is of only two among several values."""
    if "joint_p_value" not in table:
        return table
    is_joint = table.joint_p_value.notna()
    shown = table.assign(
        at=table["at"].astype(object).mask(is_joint, "joint test"),
        p_value=table.p_value.mask(is_joint, table.joint_p_value),
        note=[() if joint else notes for joint, notes in zip(is_joint, table.note, strict=True)],
    )
    shown.loc[is_joint, ["estimate", "std_error", "statistic", "conf_low", "conf_high"]] = np.nan
    return shown


def moderation_sections(contents: Contents) -> list[Section]:
    """Return a section for each moderator in the model."""
    table = contents.reported("moderation")
    if table is None:
        return []
    by_moderator = table.groupby(["source", "target", "moderator"], sort=False)
    return [_at_each_value(contents, rows) for _, rows in by_moderator]


def _at_each_value(contents: Contents, table: pd.DataFrame) -> Section:
    """Lay out one pair's effects at the values of one moderator, an effect at a time."""
    first = table.iloc[0]
    moderator = contents.display.name(first.moderator)
    effects = EFFECTS if has_effect(table, "indirect") else ["total"]
    table = table[table.effect.isin(effects) & (table.std_error != 0)]
    places = [EFFECTS.index(effect) for effect in table.effect]
    table = with_joint_tests(table.iloc[np.argsort(places, kind="stable")])

    title = f"Effects of {pair_text(first)} by {moderator}, {scale_text(table)}"
    if table.empty:
        return Section.empty(title)
    words = comparison_columns(table)
    words["effect"] = verbatim("effect")
    words[f"at {moderator}"] = lambda row: level(row.at)
    section = make_section(title, table, words, estimate_columns(contents, without=("t",)))
    return section.with_notes("moderation", table)
