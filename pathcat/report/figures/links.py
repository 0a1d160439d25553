"""The measurement model, as the arrows that a diagram can add to a fit's edges."""

from collections.abc import Collection
from typing import Any

import networkx as nx
import numpy as np

from pathcat.basics.arrays import Name
from pathcat.diagram.drawn_model import Link
from pathcat.report.contents import Contents
from pathcat.structure.table import COVARIANCE, LOADING, REGRESSION, key_of


def links_of(contents: Contents, group: Any) -> list[Link]:
    """Return one group's loadings, edges into items, and correlated errors."""
    loadings = _loadings(contents, group)
    drawn = {*contents.dag.variables, *(name for link in loadings for name in link.edge)}
    edges = [edge for edge in contents.dag.item_edges if set(edge) <= drawn]
    pairs = [pair for pair in contents.dag.item_covariances if set(pair) <= drawn]
    if not edges and not pairs:
        return loadings
    values = _standardised(contents, group)
    links = list(loadings)
    for cause, item in edges:
        links.append(Link((cause, item), values.get(key_of(item, REGRESSION, cause), np.nan)))
    for first, second in pairs:
        value = values.get(key_of(first, COVARIANCE, second), np.nan)
        links.append(Link((first, second), value, two_headed=True))
    return links


def _loadings(contents: Contents, group: Any) -> list[Link]:
    joint = contents.joint
    links = []
    for scale in contents.scales_in(group):
        if not scale.is_latent:
            continue
        is_set = joint is not None and joint.has_set_loadings(scale.name)
        for item, is_reversed, size in zip(
            scale.items, scale.reversed, scale.loadings, strict=True
        ):
            link = Link((scale.name, item), -size if is_reversed else size, is_loading=True)
            if joint is not None and is_set:
                value = joint.fixed_value(group, scale.name, LOADING, item)
                if value is not None:
                    link = link._replace(value=value, is_set=True)
            links.append(link)
    in_model = _tied_to(contents.dag.variables, links)
    return [link for link in links if link.edge[0] in in_model]


def _tied_to(variables: Collection[Name], loadings: list[Link]) -> set[Name]:
    """Return what loadings tie to these variables. A covariate that is latent is not drawn."""
    graph = nx.Graph([link.edge for link in loadings])
    tied: set[Name] = set()
    for component in nx.connected_components(graph):
        if not component.isdisjoint(variables):
            tied |= component
    return tied


def _standardised(contents: Contents, group: Any) -> dict[tuple[Any, ...], float]:
    """Return the joint model's standardised parameters, with the items as the data code them."""
    whole = contents.whole_model
    if whole is None:
        return {}
    values = {}
    for row in contents.records("parameters").itertuples():
        if getattr(row, "group", None) == group:
            n_reversed = sum(name in whole.reversed_items for name in (row.lhs, row.rhs))
            values[key_of(row.lhs, row.op, row.rhs)] = (-1) ** n_reversed * row.standardized
    return values
