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
    kept_by_user = _read_kept_edges(analysis.spec.dag, keep)

    dropped: list[Row] = []
    while True:
        kept = kept_by_user | _main_effects(analysis.spec.dag)
        candidates = [row for edge, row in _best_evidence(analysis).items() if edge not in kept]
        weakest = max(candidates, key=_weakness, default=None)
        if weakest is None or weakest["p_value"] < alpha:
            break
        reason = f"The weakest edge left: p = {p_value(weakest['p_value'])}, not below {alpha:g}."
        del weakest["note"]  # The row is stored with the fit, and so holds plain values only.
        dropped.append(weakest | {"reason": reason})
        smaller_dag = analysis.spec.dag.without((weakest["source"], weakest["target"]))
        analysis = analysis.respecified(dag=smaller_dag)

    pruning = Pruning(alpha, tuple(dropped))
    return analysis.respecified(prunings=(*analysis.spec.prunings, pruning))


def _read_kept_edges(dag: Dag, keep: Any) -> set[Edge]:
    """Read the edges that the user keeps: one pair, or anything that can be read as a model."""
    is_text_or_graph = isinstance(keep, str) or hasattr(keep, "edges")
    if isinstance(keep, Iterable) and not is_text_or_graph:
        keep = list(keep)
        is_one_pair = len(keep) == 2 and not any(isinstance(item, tuple | list) for item in keep)
        if is_one_pair:
            keep = [keep]
    if not keep:
        return set()
    edges = set(read_model(keep).edges)
    for edge in edges:
        dag.check_edge(*edge)
    return edges


def _main_effects(dag: Dag) -> set[Edge]:
    """Return the edges of two variables that interact, which matter whatever their own p-values."""
    edges = set()
    if dag.products:  # Each interaction is then a variable, whose own edge may be dropped.
        for source, target in dag.edges:
            for factor, _ in dag.products.get(source, ()):
                edges.add((factor, target))
    else:
        for (source, target), moderator in dag.moderated:
            edges.add((source, target))
            edges.add((moderator, target))
    return edges


def _weakness(row: Row) -> tuple[float, float]:
    """Rank an edge by its p-value. Of two that tie, the one nearer zero is the weaker."""
    return row["p_value"], -abs(row["estimate"])


def _best_evidence(analysis: Analysis) -> dict[Edge, Row]:
    """Return each edge's row with the smallest p-value, over the measures and groups that have one.

    An edge with no p-value anywhere is left out, and so is never dropped.
    """
    best: dict[Edge, Row] = {}
    for row in analysis.rows(edge_rows, EDGE_COLUMNS):
        result = row.pop("result").of_independence
        row["p_value"] = result.unfloored_p
        edge = (row["source"], row["target"])
        smallest = best[edge]["p_value"] if edge in best else np.inf
        if row["p_value"] < smallest:
            best[edge] = row
    return best


def dropped_edges(analysis: Analysis) -> pd.DataFrame:
    """Return the edges that pruning dropped, in order, each as it stood at that step."""
    rows: list[Row] = []
    for _, dropped in analysis.spec.prunings:
        for row in dropped:
            rows.append(row | {"step": len(rows) + 1})
    columns = ["measure", "source", "target", "given", "estimate", "p_value", "reason"]
    return tidy(rows, ["step", *analysis.spec.group_column, *columns])
