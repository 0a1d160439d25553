"""How the checks of a model are laid out for reading."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.formatting import number, p_value, places_for
from pathcat.report.contents import Contents
from pathcat.report.section import (
    Formatters,
    Section,
    edge_of,
    given_text,
    keep_notes,
    make_section,
    p_text,
    pair_text,
    plain_layout,
    rounded,
    verbatim,
)

_LARGEST_IN_FULL = 1e9  # A larger number would widen its column, so it gets an exponent.


def goodness_of_fit(_: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out Fisher's C, and before it the deviance if that can be tested."""
    deviance: Formatters = {
        "deviance": lambda row: "n/a" if np.isnan(row.p_value) else number(row.deviance, 1),
        "df": lambda row: "n/a" if np.isnan(row.p_value) else _df_text(row.df),
        "p": p_text,
        "AIC": lambda row: _short_text(row.aic),
        "BIC": lambda row: _short_text(row.bic),
    }
    fisher: Formatters = {
        "Fisher's C": lambda row: number(row.fisher_c, 1),
        "df of C": lambda row: _df_text(row.fisher_df),
        "p of C": lambda row: p_value(row.fisher_p_value),
    }
    if table.p_value.notna().any():
        return make_section(title, table, {}, deviance | fisher)
    if table.fisher_df.any():
        return make_section(title, table, {}, fisher)
    return Section.empty(title)


def indices_of_fit(contents: Contents, _: str, table: pd.DataFrame) -> Section:
    """Lay out the chi-square and its indices, for the models that omit an edge."""

    def rmsea(row: Any) -> str:
        return f"{number(row.rmsea)} [{number(row.rmsea_low)}, {number(row.rmsea_high)}]"

    numbers: Formatters = {
        "chi-square": lambda row: number(row.chi_square, 2),
        "df": lambda row: _df_text(row.chi_square_df),
        "CFI": lambda row: number(row.cfi),
        "TLI": lambda row: number(row.tli),
        "RMSEA [90%]": rmsea,
        "SRMR": lambda row: number(row.srmr),
    }
    title = "Indices of fit"
    is_classical = contents.methods.measures[0].is_least_squares and contents.design is None
    if not is_classical:
        title += " (from the tests of the omitted edges)"
    table = table[table.chi_square_df > 0]
    noted = keep_notes(table, "pooled_indices")
    return make_section(title, table, {}, numbers).with_notes("goodness_of_fit", noted)


def omitted(_: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the tests of the omitted edges."""
    numbers = rounded("estimate")
    numbers["p"] = p_text
    numbers["Holm p"] = lambda row: p_value(row.p_adjusted)
    return make_section(title, table, {"pair": pair_text, "given": given_text}, numbers)


def homogeneity(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the tests of homogeneity, for the edges that have one."""
    if contents.methods.is_modelled:
        title = "Interactions with the controls"
    else:
        title += " of layers"
    numbers: Formatters = {
        "Q": lambda row: number(row.statistic, 1),
        "df": lambda row: _df_text(row.df),
        "p": p_text,
    }
    table = table.dropna(subset="p_value")
    section = make_section(title, table, {"edge": pair_text}, numbers, edge_of)
    return section.with_notes("homogeneity", table)


def robustness(_: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the hidden correlations, for the edges that have one."""
    numbers: Formatters = {
        "correlation": lambda row: number(row.rho),
        "interval": lambda row: f"[{number(row.rho_low)}, {number(row.rho_high)}]",
    }
    return make_section(title, table.dropna(subset="rho"), {"edge": pair_text}, numbers)


def dropped(_: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the steps of pruning."""
    words = {"step": verbatim("step"), "edge": pair_text, "given": given_text}
    return make_section(title, table, words, rounded("estimate") | {"p": p_text})


def group_tests(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the tests of all groups, with the trend if there are more than two in order."""

    def trend(row: Any) -> str:
        if np.isnan(row.trend):
            return "n/a"
        places = places_for(row.trend_std_error)
        return f"{number(row.trend, places)} ({number(row.trend_std_error, places)})"

    numbers: Formatters = {
        "chi-square": lambda row: number(row.chi_square, 1),
        "df": lambda row: _df_text(row.df),
        "p": p_text,
        "Holm p": lambda row: p_value(row.holm_p_value),
    }
    legend = "Each row tests that the effect is the same in all groups. Go by Holm's p."
    if len(contents.group_sizes) > 2 and table.trend.notna().any():
        numbers["trend (SE)"] = trend
        numbers["p of trend"] = lambda row: p_value(row.trend_p_value)
        legend += " The trend is the change for one step between groups, and its p is unadjusted."
    title += f" of {contents.display.name(contents.spec.by)}"
    section = make_section(title, table, {"pair": pair_text, "effect": verbatim("effect")}, numbers)
    return replace(section, legend=legend)


def group_differences(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the differences between groups, under a heading for each two."""
    pairs = zip(table.group, table.other_group, strict=True)
    contrasts = [f"{group} less {other_group}" for group, other_group in pairs]
    table = table.assign(group=contrasts).drop(columns="other_group")
    section = plain_layout(contents, title, table).with_notes("compare_groups", table)
    return replace(section, legend="These p-values do not allow for the number of comparisons.")


def _short_text(value: float) -> str:
    return f"{value:.2e}" if abs(value) > _LARGEST_IN_FULL else number(value, 1)


def _df_text(df: float) -> str:
    return _short_text(df).removesuffix(".0")
