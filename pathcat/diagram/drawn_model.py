"""What the diagram and the charts are about."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows
from pathcat.data.scale import Direction
from pathcat.diagram.style import Style
from pathcat.errors import PathcatError, option
from pathcat.graph import Dag, Edge


class Link(NamedTuple):
    """An arrow of the measurement model: a loading, an edge into an item, or correlated errors.

    Its `value` is standardised unless it `is_set` by the model, and NaN if it is not known.
    """

    edge: Edge
    value: float
    is_loading: bool = False
    two_headed: bool = False
    is_set: bool = False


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
    links: Mapping[Any, Sequence[Link]]  # Of each group, with the items as the data code them.
    estimator: str = ""  # The title of a joint fit's.
    ordered: Sequence[Name] = ()  # Those whose estimates are of the responses behind them.
    flaw: str = ""  # A sentence on why a joint fit is no ordinary result.

    @property
    def latent(self) -> set[Name]:
        """The latent variables of the model."""
        links = next(iter(self.links.values()))
        return {link.edge[0] for link in links if link.is_loading}

    def drawn_links(self, style: Style, group: Any) -> list[Link]:
        """Return all the links if items are wanted, or if there would otherwise be no arrow.

        Those between two of the model's own variables are always drawn.
        """
        dag = self.dag
        links = list(self.links[group])
        if style.items or not (dag.edges or dag.correlated or dag.pruned):
            return links
        return [link for link in links if all(name in dag.graph for name in link.edge)]

    def drawn_dag(self, style: Style) -> Dag:
        """Return the model without its products, and with its items if they are wanted."""
        links = self.drawn_links(style, next(iter(self.links)))
        if style.items and not links:
            raise PathcatError(
                f"{option('items')} draws a latent variable's items, and this model has none."
            )
        if not links:
            return self.dag.without_products
        graph = self.dag.without_products.graph.copy()
        # An item takes its place among those of the factor on which it loads most.
        loadings = [link for link in links if link.is_loading]
        chief = {link.edge[1]: link for link in sorted(loadings, key=lambda link: abs(link.value))}
        graph.add_edges_from(link.edge for link in loadings if chief[link.edge[1]] is link)
        graph.add_edges_from(link.edge for link in links if not link.two_headed)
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
