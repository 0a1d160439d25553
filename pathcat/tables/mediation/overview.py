"""The counterfactual effects that summaries and reports show unasked."""

import math
from typing import Any

import pandas as pd

from pathcat.analysis import MIXED, Analysis, tidy
from pathcat.basics.arrays import Name, Row
from pathcat.errors import LimitError, PathcatError
from pathcat.graph.expressions import EFFECTS
from pathcat.inference.result import Result
from pathcat.notes import note
from pathcat.tables.effects import connected
from pathcat.tables.mediation.table import COLUMNS, mediation

_MOST_VARIABLES = 12
_MOST_WORK = 300_000_000  # For a pair, over all groups and imputations: a few seconds.


def leads(analysis: Analysis) -> bool:
    """Whether these effects, and not products, are the fit's answer to how much is mediated."""
    models = analysis.models[: len(analysis.spec.measures)]
    is_modelled = any(m.study.adjustment(q).refits for m in models for q in m.edges.values())
    is_split = any(q.has_nominal_cause(m.study.cells) for m in models for q in m.edges.values())
    is_split |= bool(analysis.spec.dag.products)  # Then no product of edges is the whole effect.
    return is_modelled or is_split or models[0].measure_of(analysis.spec.dag.edges) == MIXED


def overview(analysis: Analysis) -> pd.DataFrame | None:
    """The effects between the main pair; and if they lead, of every other cause of its target."""
    dag = analysis.spec.dag
    if not dag.main_pair:
        return None
    source, target = dag.main_pair
    is_whole = leads(analysis) and len(dag.variables) <= _MOST_VARIABLES
    sources = [cause for cause, _ in connected(dag.plain, None, target)] if is_whole else [source]
    rows = [row for one in sources for row in rows_or_reason(analysis, one, target)]
    groups = [model.group for model in analysis.only(None).models]
    rows.sort(key=lambda row: groups.index(row.get("group")))
    return tidy(rows, [*["group"] * (analysis.spec.by is not None), *COLUMNS])


def rows_or_reason(analysis: Analysis, source: Name, target: Name, **options: Any) -> list[Row]:
    """The rows of a pair if they take only seconds, and otherwise rows that say why not."""
    most = _MOST_WORK / math.sqrt(len(analysis.samples) * len(analysis.only(None).models))
    try:
        return list(
            mediation(analysis, source, target, refits=False, most_work=most, **options).to_dict(
                "records"
            )
        )
    except PathcatError as error:
        why = (
            note("too_large_unasked")
            if isinstance(error, LimitError)
            else note("not_unasked", why=str(error))
        )
        names = dict.fromkeys(("reference", "source_level", "target_level", "via"))
        row = names | {"source": source, "target": target, "scale": "", **Result(notes=why).row()}
        models = analysis.only(None).models
        return [row | {"group": m.group, "effect": effect} for m in models for effect in EFFECTS]
