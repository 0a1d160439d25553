"""Add what a graph says of its variables to what the arguments say. The arguments come first."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import networkx as nx

from pathcat.analysis.whole_model import missing_by_column
from pathcat.basics.arrays import Name
from pathcat.data.request import EVERY_COLUMN, DataRequest
from pathcat.errors import ModelError, option
from pathcat.graph import read_model
from pathcat.graph.descriptions import (
    LEFT_OUT,
    OF_VALUES,
    OTHER_COLUMNS,
    Description,
    descriptions,
    overlaid,
)


def described(request: DataRequest, graph: nx.DiGraph) -> DataRequest:
    """Return the request with the graph's orders, nominal columns and missing codes."""
    orders = {}
    nominal = []
    missing = {}
    for name, description in descriptions(graph).items():
        if not _is_used(request, name):
            continue
        unsaid = _not_overridden(request, name, description)
        if "order" in unsaid:
            orders[name] = unsaid["order"]
        if unsaid.get("nominal"):
            nominal.append(name)
        if "missing" in unsaid:
            missing[name] = unsaid["missing"]

    changes: dict[str, Any] = {}
    if orders:
        changes["order"] = orders | request.orders
    if nominal:
        changes["nominal"] = (*request.nominal, *nominal)
    if missing:
        changes["missing"] = missing | missing_by_column(request)
    return replace(request, **changes)


def _is_used(request: DataRequest, name: Name) -> bool:
    if name in (EVERY_COLUMN, *request.ranked, *request.scale_names, *(request.where or ())):
        return True
    return any(scale.has(name) for scale in request.scales)


def _not_overridden(request: DataRequest, name: Name, description: Description) -> Description:
    """Return what no argument says of a column. Refuse if a file has left any of that out."""
    overridden: set[str] = set()
    if name in request.orders or request.order_of(name) or name in request.nominal:
        overridden.update(("order", "nominal"))
    if name in missing_by_column(request):
        overridden.add("missing")
    for key in description.get(LEFT_OUT, ()):
        if key not in overridden:
            raise ModelError(
                f"The model's file leaves out {option(key)} for {name!r}, as its values could "
                "identify someone. Give it again, as it was in the fit that was saved."
            )
    return {key: value for key, value in description.items() if key not in overridden}


def graph_labels(graph: nx.DiGraph) -> dict[Name, str]:
    """Return the label of each column that the graph gives one."""
    return {name: said["label"] for name, said in descriptions(graph).items() if "label" in said}


def with_descriptions_of(earlier: Any, model: Any) -> Any:
    """Return a model that keeps what an earlier graph said of the columns.

    Text and lists of edges have no place for that. A new graph speaks for its own nodes.
    """
    inherited = descriptions(earlier) if isinstance(earlier, nx.DiGraph) else {}
    if not inherited:
        return model
    graph = read_model(model)
    if isinstance(model, nx.Graph):
        inherited = {name: said for name, said in inherited.items() if name not in graph}
    for name, description in descriptions(graph).items():
        inherited[name] = overlaid(inherited.get(name, {}), description)
    graph.graph[OTHER_COLUMNS] = inherited
    return graph


def changed_meaning(old: DataRequest, new: DataRequest) -> str | None:
    """Return the first of `order`, `nominal` and `missing` that differs for a column in use."""
    for name in (*old.keys, *old.scale_names, EVERY_COLUMN):
        before = _meaning(old, name)
        after = _meaning(new, name)
        for key in OF_VALUES:
            if repr(before[key]) != repr(after[key]):  # As text, a code of NaN equals itself.
                return key
    return None


def _meaning(request: DataRequest, name: Name) -> Mapping[str, Any]:
    return {
        "order": request.orders.get(name),
        "nominal": name in request.nominal,
        "missing": request.missing_codes(name),
    }
