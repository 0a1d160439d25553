"""Hand counterfactual effects to the charts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import names
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.moderation import DIFFERENCE, is_continuous
from pathcat.counterfactual.request import RATIOS
from pathcat.data.request import as_names
from pathcat.diagram.canvas import one_or_many
from pathcat.diagram.charts import mediation_plots
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.style import Style
from pathcat.errors import PathcatError, option
from pathcat.graph import Edge
from pathcat.graph.expressions import EFFECTS
from pathcat.notes import of_kind
from pathcat.report.contents import Contents
from pathcat.report.figures.for_drawing import charted_model, drawn_model, values_to_chart
from pathcat.report.mediation_sections import (
    SCALE_TITLES,
    answer_text,
    comparison_text,
    has_effect,
    without_repeated_indirect,
)
from pathcat.tables.effects import connected

# From -0.8 to 0.8. A judgement: each costs a fit, and a stronger one is seldom credible.
_HIDDEN_CORRELATIONS = np.arange(-8, 9, 2) / 10
_NAMES_OF_SUMS = {"indirect": "all indirect", "total": "total effect"}


def plot_mediation(contents: Contents, pair: Edge, options: Mapping[str, Any], ax: Any) -> Any:
    """Chart the parts of one pair's effect."""
    if options.get("moderator") is not None and contents.joint is None:  # Its table refuses one.
        return _plot_moderated(contents, pair, options, ax)
    model = charted_model(contents)
    table = _effects(contents, pair, **options)
    table = table[table.effect.isin(["via", *EFFECTS]) & (table.std_error != 0)]
    table = without_repeated_indirect(table)
    table = table.assign(part=[_part_name(model, row) for row in table.itertuples()])
    scale = SCALE_TITLES[table.scale.iloc[0]]
    if any(of_kind(notes, "in_standard_deviations") for notes in table.note):
        scale += ", in standard deviations"
    axes = mediation_plots.plot_mediation(model, table, scale[0].upper() + scale[1:], ax)
    return one_or_many(axes, contents.is_grouped)


def _part_name(model: DrawnModel, row: Any) -> str:
    if row.effect == "via":
        return f"via {model.name(row.via, Style())}"
    return _NAMES_OF_SUMS.get(row.effect, row.effect)


def _plot_moderated(contents: Contents, pair: Edge, options: Mapping[str, Any], ax: Any) -> Any:
    """Chart the direct and indirect effects against a moderator, or the total if one is absent."""
    name, *others = as_names(options["moderator"])
    if others:
        raise PathcatError(
            f"The chart has room for one moderator. Give one in {option('moderator')}: the effects "
            "are then averaged over the others."
        )
    Between(contents.spec, *pair, name)  # It refuses a moderator that cannot be one.
    moderator = contents.variables[name]
    is_line = is_continuous(moderator) and moderator.basis == "numbers"
    if is_line and options.get("at") is None:
        options = {**options, "at": values_to_chart(contents, moderator)}
    table = _effects(contents, pair, refits=False, **options)
    _check_one_comparison(table)

    effects = ["total"]
    if has_effect(table, "direct") and has_effect(table, "indirect"):
        effects = ["direct", "indirect"]
    table = table[table.effect.isin(effects) & (table["at"] != DIFFERENCE)]
    model = drawn_model(contents)
    quantity = _axis_title("Effect", model, pair, table)
    axes = mediation_plots.plot_moderated(model, table, name, is_line, quantity, ax)
    return one_or_many(axes, contents.is_grouped)


def plot_robustness(
    contents: Contents, pair: Edge, mediator: Name, options: Mapping[str, Any], ax: Any
) -> Any:
    """Chart the indirect effect against a hidden correlation of a mediator with the target."""
    if contents.joint is not None:
        contents.records("robustness")  # It refuses by name.
    source, target = pair
    connected(contents.dag, source, target)  # It refuses unknown names, and a reversed pair.
    if mediator is None:
        mediator = _last_ordered_mediator(contents, source, target)
    ends = (mediator, target)
    tables = []
    for rho in _HIDDEN_CORRELATIONS.tolist():
        table = _effects(contents, pair, hidden={ends: rho}, refits=False, **options)
        _check_one_comparison(table)
        tables.append(table[table.effect == "indirect"].assign(rho=rho))
    table = pd.concat(tables)
    model = drawn_model(contents)
    quantity = _axis_title("Indirect effect", model, pair, table)
    axes = mediation_plots.plot_robustness(model, table, ends, quantity, ax)
    return one_or_many(axes, contents.is_grouped)


def _last_ordered_mediator(contents: Contents, source: Name, target: Name) -> Name:
    """Return the last mediator that has an order and acts on the target."""
    for name in reversed(Between(contents.spec, source, target).mediators):
        if contents.variables[name].is_quantity and name in contents.dag.parents(target):
            return name
    raise PathcatError(
        f"No ordered mediator lies between {source!r} and {target!r}. Give the cause and the "
        "outcome of an indirect effect; for single edges, see robustness()."
    )


def _effects(contents: Contents, pair: Edge, **options: Any) -> pd.DataFrame:
    """Return a pair's counterfactual effects, with the `heading` of each row's comparison."""
    table = contents.records("mediation", *pair, **options)
    headings = [_heading(row) for row in table.itertuples()]
    return table.assign(heading=headings, is_ratio=table.scale.isin(RATIOS))


def _heading(row: Any) -> str:
    clauses = []
    if comparison_text(row):
        clauses.append(comparison_text(row))
    if answer_text(row):
        clauses.append(f"chance of {answer_text(row)}")
    return names(clauses)


def _check_one_comparison(table: pd.DataFrame) -> None:
    if table.heading.nunique() > 1:
        raise PathcatError(
            "There are several comparisons, and the chart shows one. Name two levels of the "
            "source in compare=, and an answer in outcome=."
        )


def _axis_title(effect: str, model: DrawnModel, pair: Edge, table: pd.DataFrame) -> str:
    """Write which effect a chart shows, with its one comparison and its scale."""
    source, target = (model.name(name, Style()) for name in pair)
    heading = table.heading.iloc[0]
    scale = SCALE_TITLES[table.scale.iloc[0]]
    details = f"{heading}, {scale}" if heading else scale
    return f"{effect} of {source} on {target} ({details})"
