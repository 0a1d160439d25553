"""The effects at the values of every moderator in the model, which reports show unasked."""

import pandas as pd

from pathcat.analysis import Analysis, tidy
from pathcat.basics.arrays import Name
from pathcat.graph import Dag, Edge
from pathcat.tables.mediation.overview import rows_or_reason
from pathcat.tables.mediation.table import COLUMNS, JOINT_COLUMNS, TREND_COLUMNS


def moderation(analysis: Analysis) -> pd.DataFrame:
    """Return the rows of `mediation` for each moderator, which a column names."""
    dag = analysis.spec.dag
    questions = dict.fromkeys(
        (*_widest_pair(dag, edge, moderator), moderator) for edge, moderator in dag.moderated
    )
    rows = []
    for source, target, moderator in questions:
        for row in rows_or_reason(analysis, source, target, moderator=moderator):
            rows.append({"at": "", **row, "moderator": moderator})
    columns = ["moderator", "at", *COLUMNS, *JOINT_COLUMNS, *TREND_COLUMNS]
    return tidy(rows, [*analysis.spec.group_column, *columns])


def _widest_pair(dag: Dag, edge: Edge, moderator: Name) -> Edge:
    """Return the pair with the most paths through an edge, whose source leaves the moderator be."""
    start, end = edge
    target = (end, *dag.descendants(end))[-1]
    moderators = {name for _, name in dag.moderated}
    ranks = {}
    for source in dag.without_products.variables:
        reached = (source, *dag.descendants(source))
        if start in reached and moderator not in reached:
            n_paths = dag.path_counts(source)[target]
            ranks[source] = (source not in moderators, n_paths, -dag.place[source])
    return max(ranks, key=lambda source: ranks[source]), target
