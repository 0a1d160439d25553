"""The fit, exported as a networkx graph."""

from typing import Any

import networkx as nx

from pathcat.analysis import Analysis
from pathcat.analysis.whole_model import SETTINGS, descriptions_of, settings_of
from pathcat.basics.arrays import Row
from pathcat.errors import PathcatError, listing
from pathcat.graph.descriptions import OTHER_COLUMNS, remove_descriptions
from pathcat.notes import worded
from pathcat.tables.edges import EDGE_COLUMNS, edge_rows


def to_networkx(analysis: Analysis, measure: str | None, group: Any) -> nx.DiGraph:
    """Copy the model, with every measure's estimate and one measure's whole row on each edge."""
    groups = analysis.groups
    if group not in groups:
        remedy = "Leave it out." if None in groups else f"Choose group= from {listing(groups)}."
        raise PathcatError(
            f"A graph holds one group, and this fit has no group {group!r}. {remedy}"
        )
    graph = _whole_model(analysis)
    for row in _edge_rows(analysis, group):
        attributes = graph.edges[row["source"], row["target"]]
        attributes[row["measure"]] = row["estimate"]

    columns = [column for column in EDGE_COLUMNS if column not in ("source", "target")]
    for row in _edge_rows(analysis.only(measure), group):
        attributes = graph.edges[row["source"], row["target"]]
        attributes.update({column: row[column] for column in columns})
        attributes["note"] = worded(row["note"])
        # Under the key "measure", it would override the measure of a later fit.
        attributes["valued_with"] = row["measure"]
    return graph


def _whole_model(analysis: Analysis) -> nx.DiGraph:
    """Copy the DAG, with the fit's settings and what it was told of each column."""
    graph = analysis.spec.dag.graph.copy()
    remove_descriptions(graph)  # Arguments may have overridden them.
    for name, description in descriptions_of(analysis).items():
        if name in graph:
            graph.nodes[name].update(description)
        else:
            graph.graph.setdefault(OTHER_COLUMNS, {})[name] = description
    graph.graph.setdefault(SETTINGS, settings_of(analysis.request))  # Unless it is the user's own.
    return graph


def _edge_rows(analysis: Analysis, group: Any) -> list[Row]:
    return [row for row in analysis.rows(edge_rows, EDGE_COLUMNS) if row["group"] == group]
