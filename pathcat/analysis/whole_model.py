"""All that a graph must carry for a fit to be repeated: its settings, and its columns' meanings."""

from collections.abc import Mapping
from typing import Any

from pathcat.analysis.analysis import Analysis
from pathcat.basics.arrays import Name
from pathcat.data.meaning.spelling import loose_text
from pathcat.data.request import EVERY_COLUMN, DataRequest, as_list
from pathcat.graph.descriptions import Description
from pathcat.request import Request, arguments_of
from pathcat.request.declaring import snapshot

SETTINGS = "settings"  # Their key in `graph.graph`.
# The arguments that the nodes, the edges and the graph's other attributes stand for.
_IN_THE_GRAPH = ("model", "correlated", "labels", "order", "nominal", "missing")


def changed_arguments(request: Request) -> dict[str, Any]:
    """Return the arguments of `fit` that differ from their defaults."""
    changed = {}
    for name, declared in arguments_of(Request, "fit").items():
        value = getattr(request, name)
        if name == "model" or value not in (declared.default, [declared.default], [], {}):
            changed[name] = value
    return changed


def settings_of(request: Request) -> dict[str, Any]:
    """Return a copy of those changed arguments that a graph has no other place for."""
    changed = changed_arguments(request)
    return {name: snapshot(value) for name, value in changed.items() if name not in _IN_THE_GRAPH}


def missing_by_column(request: DataRequest) -> dict[Name, list[Any]]:
    """Return the missing codes that were given for each column, and under "*" those for all."""
    if isinstance(request.missing, Mapping):
        return {name: as_list(codes) for name, codes in request.missing.items()}
    if request.missing is None:
        return {}
    return {EVERY_COLUMN: as_list(request.missing)}


def descriptions_of(analysis: Analysis) -> dict[Name, Description]:
    """Return what the fit was told of each column that it used, by arguments or by its graph."""
    request = analysis.tally.request
    by_attribute: dict[str, Mapping[Name, Any]] = {
        "label": analysis.spec.labels,
        "order": request.orders,
        "nominal": dict.fromkeys(request.nominal, True),
        "missing": missing_by_column(request),
    }
    used = {loose_text(name) for name in (*request.keys, *request.scale_names, EVERY_COLUMN)}
    found: dict[Name, Description] = {}
    for key, values in by_attribute.items():
        for name, value in values.items():
            if loose_text(name) in used:
                found.setdefault(name, {})[key] = snapshot(value)
    return found
