"""The fit as a networkx graph."""

from typing import Any

import networkx as nx

from pathcat.analysis import Analysis
from pathcat.errors import PathcatError, listing
from pathcat.notes import worded
from pathcat.tables.edges import EDGE_COLUMNS, edge_rows


def to_networkx(analysis: Analysis, measure: str | None, group: Any) -> nx.DiGraph:
    """Copy the DAG, and put one measure's row of `edges()` on each edge."""
    groups = list(dict.fromkeys(model.group for model in analysis.models))
    if group not in groups:
        remedy = f"Choose group= from {listing(groups)}." if None not in groups else "Leave it out."
        raise PathcatError(
            f"A graph holds one group, and this fit has no group {group!r}. {remedy}"
        )
    graph = analysis.spec.dag.graph.copy()
    for row in (row for row in analysis.rows(edge_rows, EDGE_COLUMNS) if row["group"] == group):
        graph.edges[row["source"], row["target"]][row["measure"]] = row["estimate"]
    rows = analysis.only(measure).rows(edge_rows, EDGE_COLUMNS)
    for row in (row for row in rows if row["group"] == group):
        # Under the key "measure", it would override the measure of a later fit.
        found = {key: row[key] for key in list(EDGE_COLUMNS)[2:]} | {"note": worded(row["note"])}
        graph.edges[row["source"], row["target"]].update(found, valued_with=row["measure"])
    return graph
