"""The effects at the values of every moderator in the model, which reports show unasked."""

from collections.abc import Iterator

import pandas as pd

from pathcat.analysis import Analysis, tidy
from pathcat.basics.arrays import Name
from pathcat.graph import Dag
from pathcat.tables.mediation.overview import rows_or_reason
from pathcat.tables.mediation.table import COLUMNS


def moderation(analysis: Analysis) -> pd.DataFrame:
    """The rows of `mediation` for each moderator, which a column names."""
    rows = [
        {"at": ""} | row | {"moderator": moderator}
        for source, target, moderator in dict.fromkeys(_questions(analysis.spec.dag))
        for row in rows_or_reason(analysis, source, target, moderator=moderator)
    ]
    return tidy(rows, [*["group"] * (analysis.spec.by is not None), "moderator", "at", *COLUMNS])


def _questions(dag: Dag) -> Iterator[tuple[Name, Name, Name]]:
    """Each moderator's pair: the widest whose paths take its edge, and whose cause it is not."""
    for edge, moderator in dag.moderated:
        sources = [
            v
            for v in dag.without_products.variables
            if v == edge[0] or edge[0] in dag.descendants(v)
        ]
        sources = [v for v in sources if moderator not in (v, *dag.descendants(v))]
        others = {name for _, name in dag.moderated}
        target = (edge[1], *dag.descendants(edge[1]))[-1]
        ranks = {v: (v not in others, dag.path_counts(v)[target], -dag.place[v]) for v in sources}
        yield max(ranks, key=ranks.__getitem__), target, moderator
