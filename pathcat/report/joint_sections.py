"""How the tables of a joint model are laid out for reading."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, level, names, number, p_value, places_for
from pathcat.notes import of_kind
from pathcat.report.contents import Contents
from pathcat.report.joint_facts import JointFacts
from pathcat.report.section import (
    Formatter,
    Formatters,
    Section,
    columns_in,
    confidence_text,
    edge_of,
    estimate_columns,
    make_section,
    p_text,
    pair_text,
    rounded,
    verbatim,
)
from pathcat.structure.table import COVARIANCE, INTERCEPT, LOADING, REGRESSION, SCALE, THRESHOLD

# These are judgements.
_MOST_GROUPS_ACROSS = 3  # Each takes two columns of a page.
_LOADINGS_WIDTH = 62  # Characters: what a screen has left beside a scale's reliabilities.
_MOST_MODIFICATIONS = 10  # Later ones mostly repeat the first.

_NOT_ESTIMATED = ("fixed_parameter", "given_moment", "remainder_variance")  # Kinds of note.


def _facts(contents: Contents) -> JointFacts:
    assert contents.whole_model is not None
    return contents.whole_model


def _rows_where(table: pd.DataFrame, condition: Callable[[Any], bool]) -> pd.DataFrame:
    return table.loc[[condition(row) for row in table.itertuples()]]


def group_of(row: Any) -> Any:
    """Return a row's group, which is None if the fit has none."""
    return getattr(row, "group", None)


def is_estimated(row: Any) -> bool:
    """Whether a row of `parameters` is neither fixed, nor given, nor what others leave."""
    return not of_kind(row.note, *_NOT_ESTIMATED)


def parameter_name(contents: Contents, row: Any) -> str:
    """Name a parameter in words, since a reader need not know lavaan's operators."""
    facts = _facts(contents)
    lhs, rhs = contents.display.names([row.lhs, row.rhs])
    is_item = any(row.lhs in items for items in facts.items.values())
    is_caused = is_item or (row.lhs in contents.dag.graph and row.lhs not in contents.dag.roots)
    if contents.spec.covariates and row.lhs not in facts.roles.exogenous:
        is_caused = True
    if row.op == LOADING:
        return f"loading of {rhs} on {lhs}"
    if row.op == REGRESSION:
        return arrows((rhs, lhs))
    if row.op == COVARIANCE and row.lhs == row.rhs:
        return f"residual variance of {lhs}" if is_caused else f"variance of {lhs}"
    if row.op == COVARIANCE:
        return f"{lhs} <-> {rhs}"
    if row.op == INTERCEPT:
        return f"intercept of {lhs}" if is_caused else f"mean of {lhs}"
    if row.op == THRESHOLD:
        return f"threshold {str(row.rhs).removeprefix('t')} of {lhs}"
    if row.op == SCALE:
        return f"scale factor of {lhs}"
    return f"{row.lhs} {row.op} {row.rhs}"


def in_units(row: Any, value: float) -> str:
    """Write a number of a row of `parameters`, to as many places as its error needs."""
    return number(value, places_for(row.std_error or value or 1))


def _error_text(row: Any) -> str:
    if is_estimated(row):
        return in_units(row, row.std_error)
    return "fixed" if of_kind(row.note, "fixed_parameter") else ""


def _unless(is_blank: Callable[[Any], bool], formatter: Formatter) -> Formatter:
    return lambda row: "" if is_blank(row) else formatter(row)


def _parameter_section(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    def interval(row: Any) -> str:
        return f"[{in_units(row, row.conf_low)}, {in_units(row, row.conf_high)}]"

    def has_no_test(row: Any) -> bool:
        return not is_estimated(row)

    words: Formatters = {"parameter": lambda row: parameter_name(contents, row)}
    if any(table.label):
        words["label"] = verbatim("label")
    numbers: Formatters = {
        "estimate": lambda row: in_units(row, row.estimate),
        "SE": _error_text,
        "p": _unless(has_no_test, p_text),
        f"{confidence_text(contents.confidence)} interval": _unless(has_no_test, interval),
        "standardised": lambda row: number(row.standardized),
    }
    section = make_section(title, table, words, numbers)
    legend = "Estimates are in the model's own units."
    if any(row.op == COVARIANCE and row.lhs != row.rhs for row in table.itertuples()):
        legend += (
            " A two-headed arrow is a covariance, of residuals where its variables have causes;"
            " standardised, it is a correlation."
        )
    return replace(section, legend=legend)


def all_parameters(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out every parameter but the definitions, and the moments that the sample supplies."""
    shown = _rows_where(table, lambda row: row.op != ":=" and not of_kind(row.note, "given_moment"))
    if contents.joint is None:
        title += " of the joint model"
    return _parameter_section(contents, title, shown)


def other_parameters(contents: Contents, _: str, table: pd.DataFrame) -> Section:
    """Lay out what a reader looks for beside the edges and the loadings."""
    shown = _rows_where(table, lambda row: _matters(contents, row))
    is_covariance = (shown.op == COVARIANCE) & (shown.lhs != shown.rhs)
    title = "Covariances" if is_covariance.all() else "Other parameters"
    return _parameter_section(contents, title, shown)


def _matters(contents: Contents, row: Any) -> bool:
    facts = _facts(contents)
    is_edge = row.op == REGRESSION and contents.dag.graph.has_edge(row.rhs, row.lhs)
    if is_edge or row.op == ":=" or of_kind(row.note, "given_moment"):
        return False
    is_variance = row.op == COVARIANCE and row.lhs == row.rhs
    if row.label or (is_variance and row.estimate < 0):
        return True
    if row.op in (REGRESSION, COVARIANCE) and not is_variance:
        return is_estimated(row) or row.estimate != 0
    if row.lhs not in facts.items or not is_estimated(row):
        return False
    if row.op == INTERCEPT:
        return True
    return not facts.is_scale(row.lhs)  # Its variance, or a loading that sets the shape of growth.


def edges(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the edges, with any label, the estimate in the other metric, and the target's R²."""
    facts = _facts(contents)
    regressions = contents.records("parameters").query("op == @REGRESSION")
    parameters = {(group_of(row), row.rhs, row.lhs): row for row in regressions.itertuples()}
    explained = contents.records("explained").itertuples()
    r_squared = {(group_of(row), row.target): row.estimate for row in explained}
    # A nominal cause has no one coefficient. Its indicators are among the other parameters.
    shown = _rows_where(table, lambda row: (group_of(row), *edge_of(row)) in parameters)

    def parameter(row: Any) -> Any:
        return parameters[group_of(row), row.source, row.target]

    def is_fixed(row: Any) -> bool:
        return facts.fixed_value(group_of(row), row.target, REGRESSION, row.source) is not None

    words: Formatters = {"edge": pair_text}
    if any(parameter(row).label for row in shown.itertuples()):
        words["label"] = lambda row: parameter(row).label
    columns = estimate_columns(contents, without=("t",))
    numbers = {name: _unless(is_fixed, formatter) for name, formatter in columns.items()}
    numbers["estimate"] = columns["estimate"]
    numbers["SE"] = lambda row: "fixed" if is_fixed(row) else columns["SE"](row)
    has_units = [measure.has_units for measure in contents.spec.measures]
    if all(has_units):
        numbers["beta"] = lambda row: number(parameter(row).standardized)
    elif not any(has_units):
        numbers["slope"] = lambda row: in_units(parameter(row), parameter(row).estimate)
    numbers["R²"] = lambda row: number(r_squared[group_of(row), row.target]) if row.is_first else ""

    is_first = ~shown.duplicated(columns_in(shown, "group", "measure", "target"))
    section = make_section(title, shown.assign(is_first=is_first), words, numbers, edge_of)
    legend = "R² is that of the edge's target. A beta is standardised, and a slope is not."
    return replace(section, legend=legend).with_notes("edges", table)


# The measurement model.


def _item_name(contents: Contents, item: Name) -> str:
    name = str(contents.display.name(item))
    return f"{name} (reversed)" if item in _facts(contents).reversed_items else name


def _estimated_loadings(contents: Contents, parameters: pd.DataFrame) -> pd.DataFrame:
    facts = _facts(contents)
    return _rows_where(
        parameters, lambda row: row.op == LOADING and not facts.has_set_loadings(row.lhs)
    )


def loadings(contents: Contents, _: str, table: pd.DataFrame) -> Section:
    """Lay out a line for each loading, with a few groups side by side."""

    def with_error(row: Any) -> str:
        return f"{in_units(row, row.estimate)} ({_error_text(row)})"

    def standardised(row: Any) -> str:
        return f"{number(row.standardized)} ({number(row.standardized_std_error)})"

    table = _estimated_loadings(contents, table)
    words: Formatters = {
        "latent variable": lambda row: str(contents.display.name(row.lhs)),
        "item": lambda row: _item_name(contents, row.rhs),
    }
    numbers: Formatters = {"loading": with_error, "standardised": standardised}
    section = make_section("Loadings (SE in brackets)", table, words, numbers)
    if section.n_key_columns and len(contents.group_sizes) <= _MOST_GROUPS_ACROSS:
        return _groups_across(section)
    return section


def _groups_across(section: Section) -> Section:
    """Give each group its own columns of numbers. Every group must have the same rows."""
    n_words = section.n_word_columns
    groups = dict.fromkeys(row[0] for row in section.rows)
    header = section.header[1:n_words]
    for group in groups:
        header += [f"{title}, {group}" for title in section.header[n_words:]]
    across: dict[tuple[str, ...], list[str]] = {}
    for row in section.rows:
        across.setdefault(tuple(row[1:n_words]), []).extend(row[n_words:])
    rows = [[*words, *numbers] for words, numbers in across.items()]
    return Section(section.title, header, rows, n_word_columns=n_words - 1)


def reliability(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out a line for each mean, and for each latent variable that is a scale."""
    facts = _facts(contents)
    table = _rows_where(
        table, lambda row: row.scale not in facts.items or facts.is_scale(row.scale)
    )
    words: Formatters = {
        "scale": lambda row: str(contents.display.name(row.scale)),
        "kind": lambda row: "latent" if row.scale in facts.items else "mean",
    }
    section = make_section(title, table, words, {"items": verbatim("items")} | _RELIABILITIES)
    legend = "CR is the composite reliability, and AVE the average variance extracted."
    return replace(section, legend=legend).with_notes("reliability", table)


_RELIABILITIES: Formatters = {
    "alpha": lambda row: "" if np.isnan(row.alpha) else number(row.alpha, 2),
    "CR": lambda row: number(row.composite, 2),
    "AVE": lambda row: number(row.ave, 2),
}


def loadings_by_scale(contents: Contents, _: str, table: pd.DataFrame) -> Section:
    """Lay out a line or two for each scale, with its standardised loadings and its reliability."""
    facts = _facts(contents)
    texts: dict[tuple[Any, Name], list[str]] = {}
    for row in _estimated_loadings(contents, contents.records("parameters")).itertuples():
        text = f"{_item_name(contents, row.rhs)} {number(row.standardized, 2)}"
        texts.setdefault((group_of(row), row.lhs), []).append(text)

    lines = []
    for row in table.itertuples():
        is_mean = row.scale not in facts.items
        if is_mean:
            texts[group_of(row), row.scale] = [f"the mean of {row.items} items"]
        for place, text in enumerate(_wrapped(texts.get((group_of(row), row.scale), []))):
            is_rated = place == 0 and (is_mean or facts.is_scale(row.scale))
            name = "" if place else str(contents.display.name(row.scale))
            lines.append(row._asdict() | {"title": name, "text": text, "is_rated": is_rated})

    words = {"scale": verbatim("title"), "standardised loadings": verbatim("text")}
    numbers = {
        name: _unless(lambda row: not row.is_rated, formatter)
        for name, formatter in _RELIABILITIES.items()
    }
    section = make_section("Measurement", pd.DataFrame(lines), words, numbers)
    return section.with_notes("reliability", table)


def _wrapped(texts: list[str]) -> list[str]:
    lines: list[list[str]] = []
    for text in texts:
        if not lines or len(names([*lines[-1], text])) > _LOADINGS_WIDTH:
            lines.append([])
        lines[-1].append(text)
    return [names(line) for line in lines]


# The checks.


def indices(contents: Contents) -> Section:
    """Lay out the one test of the whole model, and its indices."""
    facts = _facts(contents)
    title = "Fit of the model"
    if contents.joint is None:
        title = f"Fit of the whole model with its items, by {facts.estimator.title}"
    row = contents.whole_fit
    if not row.chi_square_df > 0:
        return Section.empty(title)
    columns = {
        facts.statistic: number(row.chi_square, 2),
        "df": level(int(row.chi_square_df)),
        "p": p_value(row.p_value),
        "CFI": number(row.cfi),
        "TLI": number(row.tli),
        "RMSEA [90%]": f"{number(row.rmsea)} [{number(row.rmsea_low)}, {number(row.rmsea_high)}]",
        "SRMR": number(row.srmr),
    }
    if contents.joint is not None and np.isfinite(row.aic):
        columns |= {"AIC": number(row.aic, 1), "BIC": number(row.bic, 1)}
    section = Section(title, list(columns), [list(columns.values())], n_word_columns=0)
    return section.with_notes("goodness_of_fit", contents.notes_of_whole_fit)


def modifications(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the parameters whose freeing would most improve the fit."""
    if len(table) > _MOST_MODIFICATIONS:
        title += f" (the first {_MOST_MODIFICATIONS} of {len(table):,})"
    table = table[:_MOST_MODIFICATIONS]
    words: Formatters = {"parameter": lambda row: parameter_name(contents, row)}
    numbers: Formatters = {"score": lambda row: number(row.score, 1), "p": p_text}
    numbers |= rounded("change")
    if table.moves.notna().any():
        words["edge that moves most"] = lambda row: _moved_edge(contents, row.edge)
        numbers["by (SEs)"] = lambda row: "" if np.isnan(row.moves) else number(row.moves, 1)
    section = make_section(title, table, words, numbers)
    named = table.assign(name=[parameter_name(contents, row) for row in table.itertuples()])
    legend = "The score is about what the chi-square would lose, were the parameter freed."
    return replace(section, legend=legend).with_notes("modifications", named)


def correlations(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out a line for each pair, with the heterotrait-monotrait ratio of any two scales."""
    table = table.dropna(subset="estimate")
    numbers = estimate_columns(contents, without=("t",))
    for name in list(numbers)[1:]:  # A joint fit takes those of its observed causes as given.
        numbers[name] = _unless(lambda row: row.std_error == 0, numbers[name])
    legend = ""
    if table.htmt.notna().any():
        numbers["HTMT"] = lambda row: "" if np.isnan(row.htmt) else number(row.htmt)
        legend = "HTMT is the heterotrait-monotrait ratio of the two variables' items."
    words: Formatters = {"pair": lambda row: f"{row.source} <-> {row.target}"}
    return replace(make_section(title, table, words, numbers), legend=legend)


def _moved_edge(contents: Contents, edge: Any) -> str:
    if isinstance(edge, tuple):
        return arrows(contents.display.names(edge))
    return edge if isinstance(edge, str) else ""
