"""Narrower layouts, for the summary on a screen."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, names, number
from pathcat.report import check_sections, fit_sections, plan
from pathcat.report.contents import Contents
from pathcat.report.formats.plain_text import is_too_wide
from pathcat.report.section import (
    Section,
    columns_in,
    estimate_with_t,
    make_section,
    pair_text,
    plain_layout,
    verbatim,
)


def raw_triangle_if_it_fits(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the raw associations as a triangle, or as a list if that would be too wide."""
    triangle = _raw_triangle(contents, title, table)
    if is_too_wide(triangle):
        return plain_layout(contents, title, table)
    return triangle


def _raw_triangle(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Put the sources across and the targets down, in a block for each group and measure."""
    variables = contents.display.names(contents.dag.without_products.variables)
    sources = variables[:-1]
    keys = [key for key in columns_in(table, "group", "measure") if table[key].nunique() > 1]

    # The text of each association, by block, target and source.
    texts: dict[tuple[str, ...], dict[Name, dict[Name, str]]] = {}
    for row in table.itertuples():
        block = tuple(str(getattr(row, key)) for key in keys)
        by_target = texts.setdefault(block, {})
        by_target.setdefault(row.target, {})[row.source] = estimate_with_t(row)

    rows = []
    for block, by_target in texts.items():
        for target in variables:
            if target in by_target:
                across = [by_target[target].get(source, "") for source in sources]
                rows.append([*block, str(target), *across])

    if "measure" not in keys:
        title += f", {table.measure.iloc[0]}"
    header = [*keys, "", *map(str, sources)]
    return Section(
        f"{title} (t in brackets)",
        header,
        rows,
        n_word_columns=len(keys) + 1,
        n_key_columns=len(keys),
    )


def paths_side_by_side(contents: Contents) -> Section:
    """Lay out the main pair's paths, their sum and its raw value, with a column for each model."""
    assert contents.dag.main_pair is not None
    table = contents.table("paths", *contents.dag.main_pair)
    paths = list(dict.fromkeys(table.path))
    source, *_, target = paths[0]
    parts = contents.table("decompose")
    sums = parts[(parts.source == source) & (parts.target == target)]  # A row for each model.

    texts = [estimate_with_t(row) for row in table.itertuples()]
    texts_by_path = np.reshape(texts, (len(sums), len(paths))).T.tolist()
    measures = table.measure[: len(paths)]  # Those of the first model.
    rows = []
    for path, measure, across in zip(paths, measures, texts_by_path, strict=True):
        name = arrows(path)
        if measure != sums.measure.iloc[0]:
            name += f" ({measure})"
        rows.append([name, *across])
    for part in ("total", "raw"):
        rows.append([part, *map(number, sums[part])])

    models = sums[columns_in(table, "group", "measure")].itertuples(index=False)
    header = ["path", *map(names, models)]
    title = f"Paths from {source} to {target} (t in brackets)"
    return Section(title, header, rows).with_notes("paths", table)


def shares_side_by_side(_: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the exact shares, with a column for each measure and group."""
    title += f" of {pair_text(table.iloc[0])} (t in brackets)"
    table = fit_sections.shares_worth_showing(table)
    keys = columns_in(table, "group", "measure")
    by_model: dict[str, list[Any]] = {}
    for row in table.itertuples():
        model = names(getattr(row, key) for key in keys)
        by_model.setdefault(model, []).append(row)

    rows = []
    for across in zip(*by_model.values(), strict=True):
        rows.append([fit_sections.share_name(across[0]), *map(estimate_with_t, across)])
    return Section(title, ["part", *by_model], rows).with_notes("shares", table)


def edges_by_target(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the edges in brief, with each target named once."""
    words = {"target": verbatim("target"), "source": verbatim("source")}
    numbers = fit_sections.edge_columns(contents, without=("t",))
    section = make_section(title, table, words, numbers)

    target_column = section.n_key_columns
    above = None
    for row in section.rows:
        keys_and_target = row[: target_column + 1]
        if keys_and_target == above:
            row[target_column] = ""
        above = keys_and_target

    if plan.is_checked_in_summary(contents):
        return replace(section, noted=fit_sections.edge_notes(contents, table))
    return section


def edge_differences(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """Lay out the differences between groups in the edges alone."""
    edges = table[table.effect == "direct"].drop(columns="effect")
    return check_sections.group_differences(contents, title, edges)
