"""The counterfactual effects that summaries and reports show unasked."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from pathcat.analysis import MIXED, Analysis, tidy
from pathcat.basics.arrays import Name, Row
from pathcat.errors import LimitError, PathcatError
from pathcat.graph.expressions import EFFECTS
from pathcat.inference.result import Result
from pathcat.notes import Notes, note
from pathcat.tables.effects import connected, mixes_signs
from pathcat.tables.mediation.table import COLUMNS, mediation

_MOST_VARIABLES = 12  # In a larger model only the main pair is shown, to save time. A judgement.
_MOST_WORK = 300_000_000  # For a pair, over all groups and imputations: a few seconds.


def prefers_counterfactual(analysis: Analysis) -> bool:
    """Whether these effects, and not products, are the fit's answer to how much is mediated.

    They are if the model has an interaction, modelled controls, a nominal cause or mixed measures.
    """
    dag = analysis.spec.dag
    if dag.products:  # Then no product of edges is the whole effect.
        return True
    first_group = analysis.models[: len(analysis.spec.measures)]
    if mixes_signs(first_group[0], range(len(dag.edges))):
        return True
    for model in first_group:
        for question in model.edges.values():
            if model.study.adjustment(question).refits:
                return True
            if question.has_nominal_cause(model.study.cells):
                return True
    return first_group[0].measure_of(dag.edges) == MIXED


def overview(analysis: Analysis) -> pd.DataFrame | None:
    """Return the main pair's effects; and if they lead, those of every cause of its target."""
    dag = analysis.spec.dag
    if not dag.main_pair:
        return None
    main_source, target = dag.main_pair
    sources = [main_source]
    if prefers_counterfactual(analysis) and len(dag.variables) <= _MOST_VARIABLES:
        sources = [source for source, _ in connected(dag.without_products, None, target)]
    rows = []
    for source in sources:
        rows += rows_or_reason(analysis, source, target)
    groups = analysis.groups
    rows.sort(key=lambda row: groups.index(row.get("group")))
    return tidy(rows, [*analysis.spec.group_column, *COLUMNS])


def main_pair_if_quick(
    table_of: Callable[..., pd.DataFrame], analysis: Analysis
) -> pd.DataFrame | None:
    """Return a table for the main pair, or None unless it can be had in seconds with no option."""
    main_pair = analysis.spec.dag.main_pair
    if not main_pair:
        return None
    try:
        return table_of(analysis, *main_pair, refits=False, most_work=_most_work(analysis))
    except PathcatError:
        return None


def _most_work(analysis: Analysis) -> float:
    n_fits = len(analysis.samples) * len(analysis.groups)
    return _MOST_WORK / math.sqrt(n_fits)


def rows_or_reason(analysis: Analysis, source: Name, target: Name, **options: Any) -> list[Row]:
    """Return the rows of a pair if they take only seconds, and otherwise rows that say why not."""
    most_work = _most_work(analysis)
    try:
        table = mediation(analysis, source, target, refits=False, most_work=most_work, **options)
    except LimitError:
        return _empty_rows(analysis, source, target, note("too_large_unasked"))
    except PathcatError as error:
        return _empty_rows(analysis, source, target, note("not_unasked", why=str(error)))
    return table.to_dict("records")


def _empty_rows(analysis: Analysis, source: Name, target: Name, reason: Notes) -> list[Row]:
    """Return a row with no estimate for each effect in each group."""
    empty = {
        "source": source,
        "target": target,
        "scale": "",
        "reference": None,
        "source_level": None,
        "target_level": None,
        "via": None,
        **Result(notes=reason).row(),
    }
    rows = []
    for group in analysis.groups:
        rows += [empty | {"group": group, "effect": effect} for effect in EFFECTS]
    return rows
