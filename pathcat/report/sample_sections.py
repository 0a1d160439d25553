"""How the sample and its scales are laid out for reading."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.formatting import count, level, number, places_for
from pathcat.report.contents import Contents
from pathcat.report.prose.phrases import with_minus_signs
from pathcat.report.section import (
    Formatters,
    Section,
    columns_in,
    is_missing,
    make_section,
    rounded,
    verbatim,
)


def sample_in_full(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out a line for each level. What is said of a whole variable stands on its first line."""

    def variable(row: Any) -> str:
        return str(contents.display.name(row.variable)) if row.is_first else ""

    def moment(value: float) -> str:
        return "" if np.isnan(value) else number(value, places_for(value, 2))

    words: Formatters = {
        "variable": variable,
        "level": lambda row: "" if is_missing(row.level) else level(row.level),
    }
    numbers: Formatters = {
        "n": lambda row: count(round(row.n) if contents.sample.has_counts else row.n),
        "%": lambda row: "" if np.isnan(row.percent) else number(row.percent, 1),
        "mean": lambda row: moment(row.mean),
        "SD": lambda row: moment(row.sd),
        "missing": lambda row: count(row.missing) if row.is_first else "",
    }
    if contents.sample.is_weighted:
        title += ", weighted"
    is_first = ~table.duplicated(columns_in(table, "group", "variable"))
    return make_section(title, table.assign(is_first=is_first.tolist()), words, numbers)


def sample_in_brief(contents: Contents, _: str, table: pd.DataFrame) -> Section:
    """Lay out a line for each variable, with the shares of its levels or with its mean."""
    keys = columns_in(table, "group", "variable")
    answers = [_answers(rows) for _, rows in table.groupby(keys, sort=False)]
    variables = table.drop_duplicates(keys).assign(answers=answers)
    words: Formatters = {
        "variable": lambda row: str(contents.display.name(row.variable)),
        "answers": verbatim("answers"),
    }
    title = "The variables, weighted" if contents.sample.is_weighted else "The variables"
    section = make_section(title, variables, words, {"missing": lambda row: count(row.missing)})
    return replace(section, legend="The levels of an ordered variable run from lowest to highest.")


def _answers(rows: pd.DataFrame) -> str:
    """Write one variable's mean and standard deviation, or else the percentage at each level."""
    mean = rows["mean"].iloc[0]
    if pd.isna(mean) and pd.notna(rows.sd.iloc[0]):  # A covariance matrix may come with no means.
        return f"SD {number(rows.sd.iloc[0], places_for(rows.sd.iloc[0], 2))}"
    if pd.isna(mean):
        return "; ".join(f"{level(row.level)} ({row.percent:.1f}%)" for row in rows.itertuples())
    places = places_for(mean, 2)
    return with_minus_signs(f"mean {number(mean, places)}, SD {number(rows.sd.iloc[0], places)}")


def scales(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out a line for each scale."""
    latent = [scale.name for scale in contents.scales if scale.is_latent]
    words: Formatters = {
        "scale": lambda row: str(contents.display.name(row.scale)),
        "kind": lambda row: "latent" if row.scale in latent else "mean",
    }
    numbers: Formatters = {
        "items": verbatim("items"),
        **rounded("alpha", "omega", "srmr"),
        "n": lambda row: count(row.n),
    }
    if contents.whole_model is not None:
        numbers |= {"CR": lambda row: number(row.composite), "AVE": lambda row: number(row.ave)}
        legend = "CR is the composite reliability, and AVE the average variance extracted."
        return replace(make_section(title, table, words, numbers), legend=legend)
    return make_section(title, table, words, numbers)


def items(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out a line for each item."""

    def item(row: Any) -> str:
        name = str(contents.display.name(row.item))
        return f"{name} (reversed)" if row.reversed else name

    words: Formatters = {"scale": lambda row: str(contents.display.name(row.scale)), "item": item}
    numbers = rounded("loading")
    if table.std_error.notna().any():
        numbers["SE"] = lambda row: "" if np.isnan(row.std_error) else number(row.std_error)
    numbers["with the rest"] = lambda row: number(row.item_rest)
    return make_section(title, table, words, numbers)
