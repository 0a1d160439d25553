"""Backward elimination of edges."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, tidy
from pathcat.analysis.specification import Pruning
from pathcat.basics.arrays import Row
from pathcat.basics.formatting import p_value
from pathcat.errors import PathcatError
from pathcat.graph import Dag, Edge, read_model
from pathcat.inference.options import check_share
from pathcat.notes import note, worded
from pathcat.tables.edges import EDGE_COLUMNS, edge_rows


def prune(analysis: Analysis, alpha: float, keep: Any) -> Analysis:
    """Drop the edge with the largest p-value and refit, until every p-value is below alpha."""
    check_share("alpha", alpha, 0.05)
    if not analysis.tally.cells.whole:
        why = worded(note("no_sample_size"))
        raise PathcatError(f"Pruning needs p-values. {why} Give the counts themselves.")
    protected, dropped = _protected(analysis, keep), list[Row]()
    while True:
        kept = protected | _under_products(analysis.spec.dag)
        evidence = {e: row for e, row in _best_evidence(analysis).items() if e not in kept}
        weakest = max(evidence, key=lambda e: _weakness(evidence[e]), default=None)
        if weakest is None or evidence[weakest]["p_value"] < alpha:
            return analysis.respecified(
                prunings=(*analysis.spec.prunings, Pruning(alpha, tuple(dropped)))
            )
        row = evidence[weakest]
        reason = f"The weakest edge left: p = {p_value(row['p_value'])}, not below {alpha:g}."
        del row["note"]  # The row is stored with the fit, and so holds plain values only.
        dropped.append(row | {"reason": reason})
        analysis = analysis.respecified(dag=analysis.spec.dag.without(weakest))


def _under_products(dag: Dag) -> set[Edge]:
    """The edges of two variables that interact, which matter whatever their own p-values."""
    if not dag.products:
        return {(v, target) for (source, target), name in dag.moderated for v in (source, name)}
    return {(v, target) for name, target in dag.edges for v, _ in dag.products.get(name, ())}


def _weakness(row: Row) -> tuple[float, float]:
    return row["p_value"], -abs(row["estimate"])


def _best_evidence(analysis: Analysis) -> dict[Edge, Row]:
    """Each edge's row with the smallest p-value, over the measures and groups that have one."""
    best: dict[Edge, Row] = {}
    for row in analysis.rows(edge_rows, EDGE_COLUMNS):
        edge, row["p_value"] = (row["source"], row["target"]), row.pop("result").sharpest_p
        if row["p_value"] < (best[edge]["p_value"] if edge in best else np.inf):
            best[edge] = row
    return best


def _protected(analysis: Analysis, keep: Any) -> set[Edge]:
    if isinstance(keep, Iterable) and not isinstance(keep, str) and not hasattr(keep, "edges"):
        keep = list(keep)
        if len(keep) == 2 and not any(isinstance(item, tuple | list) for item in keep):
            keep = [keep]
    edges = set(read_model(keep).edges) if keep else set()
    for edge in edges:
        analysis.spec.dag.check_edge(*edge)
    return edges


def dropped_edges(analysis: Analysis) -> pd.DataFrame:
    """The edges that pruning dropped, in order, each as it stood at that step."""
    rows = [row for _, dropped in analysis.spec.prunings for row in dropped]
    grouped = ["group"] if analysis.spec.by is not None else []
    columns = ["step", *grouped, "measure", "source", "target", "given", "estimate", "p_value"]
    return tidy([row | {"step": at + 1} for at, row in enumerate(rows)], [*columns, "reason"])
