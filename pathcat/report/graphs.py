"""The fit as a networkx graph."""

from typing import Any

import networkx as nx

from pathcat.analysis.edges import answer_rows
from pathcat.analysis.model import Analysis
from pathcat.errors import PathcatError, listing


def to_networkx(analysis: Analysis, measure: str | None, group: Any) -> nx.DiGraph:
    """Copy the DAG, and put one measure's row of `edges()` on each edge."""
    groups = list(dict.fromkeys(model.group for model in analysis.models))
    if group not in groups:
        remedy = f"Choose group= from {listing(groups)}." if None not in groups else "Leave it out."
        raise PathcatError(
            f"A graph holds one group, and this fit has no group {group!r}. {remedy}"
        )
    graph = analysis.spec.dag.graph.copy()
    (chosen,) = (model for model in analysis.only(measure).models if model.group == group)
    for model in (model for model in analysis.models if model.group == group):
        for row in answer_rows(model, list(model.edges.values())):
            attributes = graph.edges[row.pop("source"), row.pop("target")]
            attributes[row["measure"]] = row["estimate"]
            if model is chosen:
                # Under the key "measure", it would override the measure of a later fit.
                attributes.update(valued_with=row.pop("measure"), **row)
    return graph
