"""A model that brings its own settings: a .graphml or .gexf file, or the graph of `to_networkx`.

A file's settings stand in for the arguments that the caller leaves out. Those of a graph in memory
do not, since programs already fit such a graph with the defaults; a warning names them.
"""

from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from xml.etree.ElementTree import ParseError

import networkx as nx

from pathcat.analysis.json_values import from_text
from pathcat.analysis.whole_model import SETTINGS
from pathcat.errors import ModelError, option
from pathcat.graph import file_layout as layout
from pathcat.graph.user_model import own_graph
from pathcat.notes import note, warn
from pathcat.request import UNCHOSEN, Request, arguments_of

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_POSITIONAL = ("model", "data", "measure")  # Of `fit`.
_RECORD = {"version": int, "graph": dict, "settings": dict, "left_out": list}


def using_saved_settings(fit: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Complete the arguments of `fit`, which cannot itself tell a default from the same, given."""

    @wraps(fit)
    def completing(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        given = dict(zip(_POSITIONAL, positional, strict=False), **named)
        if "model" not in given or len(given) < len(positional) + len(named):
            return fit(*positional, **named)  # Python says what is wrong with the call.
        by_name: Callable[..., _Result] = fit
        return by_name(**{"measure": UNCHOSEN} | with_saved_settings(given))

    return completing


def with_saved_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments that were given, and those that the model's file adds to them."""
    model = given["model"]
    is_file = layout.is_graph_file(model)
    if not is_file and not isinstance(model, nx.Graph):
        return dict(given)
    graph = own_graph(_read_file(Path(model).expanduser()) if is_file else model)
    record = _record(graph)
    if is_file or record:
        graph = _unpacked(graph, record.get("graph", {}))

    if _has_settings(graph):
        recorded = graph.graph[SETTINGS]
        graph.graph[SETTINGS] = {key: recorded[key] for key in recorded if key not in given}
    for name in record.get("left_out", ()):
        if name not in given:
            raise ModelError(
                f"The model's file could not hold {option(name)}. Give it again, as it was in the "
                "fit that was saved."
            )
    return {**_not_displaced(record.get("settings", {}), given), **given, "model": graph}


def warn_of_unused_settings(graph: nx.DiGraph) -> None:
    """Warn of the settings that a graph records and the caller left out, and then forget them."""
    if not _has_settings(graph):
        return
    unused = list(graph.graph.pop(SETTINGS))
    if unused:
        warn(note("settings_not_applied", settings=unused))


def _has_settings(graph: nx.DiGraph) -> bool:
    """Whether the graph's "settings" are arguments of `fit`, and not something of the user's."""
    settings = graph.graph.get(SETTINGS)
    return isinstance(settings, dict) and settings.keys() <= arguments_of(Request, "fit").keys()


def _not_displaced(saved: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Drop a saved scale that is now given as latent, and the reverse."""
    kept = dict(saved)
    for key, rival in (("scales", "latent"), ("latent", "scales")):
        if isinstance(kept.get(key), Mapping) and isinstance(given.get(rival), Mapping):
            kept[key] = {
                name: items for name, items in kept[key].items() if name not in given[rival]
            }
    return kept


def _read_file(path: Path) -> nx.Graph:
    read = nx.read_gexf if path.suffix.lower() == ".gexf" else nx.read_graphml
    try:
        return read(path)
    except OSError as error:
        raise ModelError(
            f"Cannot open the model {str(path)!r}: {error.strerror or error}. Check the path."
        ) from None
    except (ParseError, nx.NetworkXError, ValueError, LookupError, TypeError) as error:
        raise ModelError(
            f"{path.name!r} is no graph that networkx can read: {error}. Save the model again."
        ) from None


def _record(graph: nx.DiGraph) -> dict[str, Any]:
    """Return what the nodes of a saved graph say of the whole model, or nothing for another."""
    texts = {str(text) for text in nx.get_node_attributes(graph, layout.MODEL).values() if text}
    if not texts:
        return {}
    if len(texts) > 1:
        raise ModelError(
            f"The nodes come from different saved fits, as their attribute {layout.MODEL!r} "
            "differs. Keep it only on the nodes whose settings you want."
        )
    record = _decoded(texts.pop(), layout.MODEL)
    if not isinstance(record, dict) or not isinstance(record.get("version"), int):
        raise _damaged(layout.MODEL)
    is_known = record["version"] <= layout.VERSION
    if is_known and not all(isinstance(record.get(key), kind) for key, kind in _RECORD.items()):
        raise _damaged(layout.MODEL)
    if not is_known or record["settings"].keys() - arguments_of(Request, "fit").keys():
        raise ModelError("This model was saved by a newer pathcat. Upgrade pathcat to fit it.")
    return record


def _unpacked(saved: nx.DiGraph, of_graph: Mapping[str, Any]) -> nx.DiGraph:
    """Return the model with its own names and Python's values, and without the old estimates."""
    graph = nx.DiGraph()
    graph.graph.update(of_graph)
    graph.graph.update({key: saved.graph[key] for key in layout.OF_GRAPH if key in saved.graph})
    names = {}
    for node, written in saved.nodes(data=True):
        attributes = _with_values(written, layout.JSON_OF_NODE)
        attributes.pop(layout.MODEL, None)
        own_name = attributes.pop(layout.NAME, None)
        names[node] = _decoded(own_name, layout.NAME) if own_name else node
        if attributes.get("label") == str(node):
            del attributes["label"]
        graph.add_nodes_from([(names[node], attributes)])
    of_model = (*layout.TEXT_OF_EDGE, *layout.JSON_OF_EDGE)
    for source, target, written in saved.edges(data=True):
        attributes = _with_values(written, layout.JSON_OF_EDGE)
        kept = {key: attributes[key] for key in of_model if key in attributes}
        graph.add_edge(names[source], names[target], **kept)
    return graph


def _with_values(written: Mapping[str, Any], json_keys: tuple[str, ...]) -> dict[str, Any]:
    """Read the attributes that are JSON, and drop the blanks that an editor may have added."""
    attributes = {}
    for key, value in written.items():
        is_text = isinstance(value, str)
        if is_text and key in json_keys and value.startswith(("[", "{")):
            attributes[key] = _decoded(value, key)
        elif not is_text or value:
            attributes[key] = value
    return attributes


def _decoded(text: str, key: str) -> Any:
    try:
        return from_text(str(text))
    except ValueError:
        raise _damaged(key) from None


def _damaged(key: str) -> ModelError:
    return ModelError(
        f"The attribute {key!r} in the model's file is not the JSON that pathcat writes. Mend it, "
        "or save the fit again."
    )
