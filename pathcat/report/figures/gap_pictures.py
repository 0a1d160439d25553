"""Hand margins and gaps to the charts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.formatting import level, names
from pathcat.counterfactual.between import Between
from pathcat.diagram.canvas import one_or_many
from pathcat.diagram.charts import gap_plots
from pathcat.graph import Edge
from pathcat.report.contents import Contents
from pathcat.report.mediation_sections import answer_text, comparison_text
from pathcat.tables.gaps.steps import mediator_blocks

_NUMBERS = ["estimate", "conf_low", "conf_high"]


def plot_margins(contents: Contents, pair: Edge, outcome: Any, ax: Any) -> Any:
    """Chart the margins, with a panel for each answer in each group."""
    table = contents.records("margins", *pair, outcome=outcome)
    answers = list(dict.fromkeys(table.target_level))
    if len(answers) == 2:  # The first is what the second leaves.
        table = table[table.target_level == answers[1]]

    between = Between(contents.spec, *pair)
    kinds = ["no"]
    if between.fixed:
        kinds.append("total")
    if between.mediators:
        kinds.append("direct")
    table = table[table.adjusted.isin(kinds)]

    source, target = map(contents.display.name, pair)
    headings = [answer_text(row) for row in table.itertuples()]
    quantity = f"Mean of {target}, by {source}"
    if any(headings):
        table = _in_points(table)
        quantity = f"Answers to {target}{_if_only_one(headings)}, in percent, by {source}"
    caption = [_with_intervals(contents, quantity, table), _held(contents, between, True)]
    table = table.assign(
        panel=_panel_titles(contents, table, headings), row=[level(x) for x in table.source_level]
    )
    axes = gap_plots.plot_margins(table, "\n".join(caption), ax, _n_across(contents, headings))
    return one_or_many(axes, contents.is_grouped or len(axes) > 1)


def plot_gap(contents: Contents, pair: Edge, options: Mapping[str, Any], ax: Any) -> Any:
    """Chart the steps of a gap, with a panel for each contrast and answer in each group."""
    table = contents.records("gap", *pair, **options)
    between = Between(contents.spec, *pair)
    steps = ["raw", "+ confounders"]
    for block in mediator_blocks(between, options.get("steps")):
        steps.append("+ " + ", ".join(str(contents.display.name(name)) for name in block))
    places = np.arange(len(table)) % len(steps)
    table = table.assign(row=[steps[place] for place in places])
    if not between.fixed:  # That step is then the raw gap again.
        table = table[places != 1]

    source, target = map(contents.display.name, pair)
    answers = [answer_text(row) for row in table.itertuples()]
    contrasts = [level(name) for name in table.source_level]
    first = next(table.itertuples())
    by_source = f"by {source}: {comparison_text(first) or 'one unit more'}"
    if _n_of_several(contrasts):
        by_source = f"by {source}, against {level(first.reference)}"
    quantity = f"Gap in the mean of {target}, {by_source}"
    if any(answers):
        table = _in_points(table)
        quantity = f"Gap in {target}{_if_only_one(answers)}, in percentage points, {by_source}"
    caption = [_with_intervals(contents, quantity, table), _held(contents, between, False)]

    varying = [texts for texts in (contrasts, answers) if len(set(texts)) > 1]
    headings = ["\n".join(texts[row] for texts in varying) for row in range(len(table))]
    table = table.assign(panel=_panel_titles(contents, table, headings))
    n_across = _n_across(contents, headings) or _n_of_several(answers)
    axes = gap_plots.plot_gap(table, "\n".join(caption), ax, n_across)
    return one_or_many(axes, contents.is_grouped or len(axes) > 1)


def _in_points(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{column: 100 * table[column] for column in _NUMBERS})


def _if_only_one(texts: Sequence[str]) -> str:
    """Return what every panel shares, which then goes in the caption and not in their titles."""
    return f": {texts[0]}" if len(set(texts)) == 1 else ""


def _n_of_several(texts: Sequence[str]) -> int | None:
    return len(set(texts)) if len(set(texts)) > 1 else None


def _n_across(contents: Contents, headings: Sequence[str]) -> int | None:
    """Ask for a row of panels for each group, if a group has several."""
    return _n_of_several(headings) if contents.is_grouped else None


def _panel_titles(contents: Contents, table: pd.DataFrame, headings: Sequence[str]) -> list[str]:
    """Return the title of each row's panel: its group, and its heading if there are several."""
    lines: list[Sequence[str]] = []
    if contents.is_grouped:
        lines.append([level(group) for group in table.group])
    if _n_of_several(headings):
        lines.append(headings)
    return ["\n".join(texts[row] for texts in lines) for row in range(len(table))]


def _with_intervals(contents: Contents, quantity: str, table: pd.DataFrame) -> str:
    sentence = quantity
    if contents.is_grouped:
        sentence += f", for each {contents.display.name(contents.spec.by)}"
    if table.conf_low.notna().any():
        return f"{sentence}. Bars are {contents.confidence * 100:g}% intervals."
    return f"{sentence}."


def _held(contents: Contents, between: Between, names_mediators: bool) -> str:
    """Write what the confounders are, and if asked the mediators."""
    sentences = []
    if between.fixed:
        sentences.append(f"Confounders: {names(map(contents.display.name, between.fixed))}.")
    if between.mediators and names_mediators:
        sentences.append(f"Mediators: {names(map(contents.display.name, between.mediators))}.")
    return " ".join(sentences)
