"""What the diagram and the charts are about."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows
from pathcat.data.scale import Direction
from pathcat.diagram.style import Style
from pathcat.errors import PathcatError, option
from pathcat.graph import Dag, Edge


@dataclass(frozen=True, eq=False)
class DrawnModel:
    """All that the diagram and the charts need to know of a fit.

    `size` is the sample's n as text, and `sizes` has the same for each group. Without `by`, there
    is one group, and its key is None.
    """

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
    directions: Mapping[Name, Direction]  # What the ends of each mean or latent variable are.
    loadings: Mapping[Edge, float]  # From each latent variable to its items, as the data code them.

    @property
    def latent(self) -> set[Name]:
        """The latent variables of the model."""
        return {name for name, _ in self.loadings}

    def drawn_dag(self, style: Style) -> Dag:
        """Return the model without its products, and with its items if they are wanted."""
        if not style.items:
            return self.dag.without_products
        if not self.loadings:
            raise PathcatError(
                f"{option('items')} draws a latent variable's items, and this model has none."
            )
        graph = self.dag.without_products.graph.copy()
        graph.add_edges_from(self.loadings)
        return Dag(graph)

    def name(self, variable: Name, style: Style | None = None) -> str:
        """Return a variable's display name: the style's label, or the fit's, or its own name."""
        if style is not None and style.labels:
            label = style.labels.get(variable)
            if label is not None:
                return str(label)
        return str(self.labels.get(variable, variable))

    def path_name(self, path: Iterable[Name]) -> str:
        """Return the display names of some variables, joined by arrows."""
        return arrows(map(self.name, path), " → ")

    def title(self, group: Any, style: Style | None = None) -> str:
        """Return the heading of a group's panel, which is empty if there are no groups."""
        if self.by is None:
            return ""
        return f"{self.name(self.by, style)}: {group} ({self.sizes[group]})"

    def rows(self, table: pd.DataFrame, group: Any) -> pd.DataFrame:
        """Return one group's part of a table."""
        return table if self.by is None else table[table.group == group]
