"""What the diagram and the charts are about."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.diagram.style import Style
from pathcat.errors import PathcatError, option
from pathcat.graph import Dag, Edge


@dataclass(frozen=True, eq=False)
class DrawnModel:
    """What is drawn. `size` is n as text, and `sizes` that of each group, or of None."""

    dag: Dag
    edges: pd.DataFrame
    measures: Sequence[str]
    labels: Mapping[Name, str]
    size: str
    sizes: Mapping[Any, str]
    by: Name | None
    covariates: Sequence[Name]
    confidence: float
    is_weighted: bool
    own_measures: Mapping[Edge, str]  # Where the edge, or "auto", has chosen one.
    is_modelled: bool
    correlated: pd.DataFrame
    scales: Mapping[Name, str]  # Which way each runs, where that is not plain.
    loadings: Mapping[Edge, float]  # From each latent variable to its items, as the data code them.

    @property
    def latent(self) -> set[Name]:
        """The latent variables of the model."""
        return {name for name, _ in self.loadings}

    def drawn_dag(self, style: Style) -> Dag:
        """The model, and if they are wanted its items."""
        if not style.items:
            return self.dag.plain
        if not self.loadings:
            raise PathcatError(
                f"{option('items')} draws a latent variable's items, and this model has none."
            )
        graph = self.dag.plain.graph.copy()
        graph.add_edges_from(self.loadings)
        return Dag(graph)

    def scales_of(self, arrows: Iterable[Any]) -> dict[Name, str]:
        """The scales that some signed coefficient on these arrows depends on."""
        signed = (arrow for arrow in arrows if not all(italic for _, italic in arrow.lines))
        ends = {name for arrow in signed for name in arrow.edge}
        return {name: text for name, text in self.scales.items() if name in ends}

    def name(self, variable: Name, style: Style) -> str:
        """A variable's display name."""
        label = (style.labels or {}).get(variable)
        return str(self.labels.get(variable, variable) if label is None else label)

    def title(self, group: Any, style: Style | None = None) -> str:
        """The heading of a group's panel."""
        if self.by is None:
            return ""
        return f"{self.name(self.by, style or Style())}: {group} ({self.sizes[group]})"

    def rows(self, table: pd.DataFrame, group: Any) -> pd.DataFrame:
        """One group's part of a table."""
        return table if self.by is None else table[table.group == group]
