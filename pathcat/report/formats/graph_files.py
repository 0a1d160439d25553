"""The whole model as a .graphml or .gexf file, with its estimates. See `graph/file_layout.py`."""

import io
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx

from pathcat.analysis import Analysis
from pathcat.analysis.json_values import UnwritableError, to_text
from pathcat.analysis.whole_model import descriptions_of, settings_of
from pathcat.analysis.withholding import discreet_notes
from pathcat.basics.arrays import Name, Row
from pathcat.errors import PathcatError
from pathcat.graph import Edge
from pathcat.graph import file_layout as layout
from pathcat.graph.descriptions import LEFT_OUT, OTHER_COLUMNS, Description
from pathcat.notes import note, warn, worded
from pathcat.releases import CURRENT
from pathcat.report.contents import Contents
from pathcat.report.formats.graph_withholding import hides_conditions, withheld_attributes
from pathcat.request.declaring import snapshot
from pathcat.tables.edges import EDGE_COLUMNS, edge_rows

# What XML cannot hold, and the line ends and tabs that its readers may change.
_NOT_FOR_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def to_graphml(contents: Contents) -> bytes:
    """Return the model and its estimates as GraphML."""
    stream = io.BytesIO()
    nx.write_graphml_xml(_plain_graph(contents), stream)
    return stream.getvalue()


def to_gexf(contents: Contents) -> bytes:
    """Return the model and its estimates as GEXF."""
    stream = io.BytesIO()
    nx.write_gexf(_plain_graph(contents), stream)
    return stream.getvalue()


def _plain_graph(contents: Contents) -> nx.DiGraph:
    """Return a graph whose attributes are all strings, numbers or switches."""
    analysis = contents.analysis
    model = contents.dag.graph
    described = _shown_descriptions(analysis)
    record = _record(analysis, described)
    _warn_if_not_repeatable(analysis)

    graph = nx.DiGraph()
    ids = _ids(model)
    for name, own in model.nodes(data=True):
        attributes = _node_attributes(name, own, described.get(name, {}))
        attributes["label"] = _printable(contents.labels.get(name) or ids[name])
        if ids[name] != name:
            attributes[layout.NAME] = _json(name, f"the name {name!r}")
        graph.add_node(ids[name], **attributes, **{layout.MODEL: record})
    estimates = _estimates(analysis)
    for source, target, own in model.edges(data=True):
        attributes = _edge_attributes(own) | estimates.get((source, target), {})
        graph.add_edges_from([(ids[source], ids[target], attributes)])
    return graph


def _ids(names: Iterable[Name]) -> dict[Name, str]:
    """Give each node a text of its own, which is its name wherever that can be."""
    ids: dict[Name, str] = {}
    for name in names:
        text = _printable(name)
        while not text or text in ids.values():
            text += "_"
        ids[name] = text
    return ids


def _printable(value: Any) -> str:
    return _NOT_FOR_XML.sub(" ", str(value))


def _json(value: Any, what: str) -> str:
    try:
        return to_text(value)
    except UnwritableError as error:
        raise PathcatError(
            f"A graph's file cannot hold {what}, which has a value of the type {error}. Use text, "
            "numbers or dates there, or pickle the fit."
        ) from None


def _node_attributes(name: Name, own: Mapping[str, Any], described: Description) -> dict[str, Any]:
    values = {key: value for key, value in described.items() if key in layout.JSON_OF_NODE}
    if own.get("pos") is not None:
        values["pos"] = snapshot(own["pos"])
    if "product" in own:
        values["product"] = own["product"]
    attributes: dict[str, Any] = {
        key: _json(value, f"the {key!r} of {name!r}") for key, value in values.items()
    }
    if described.get("nominal"):
        attributes["nominal"] = True
    return attributes


def _edge_attributes(own: Mapping[str, Any]) -> dict[str, Any]:
    attributes = {key: _printable(own[key]) for key in layout.TEXT_OF_EDGE if own.get(key)}
    for key in layout.JSON_OF_EDGE:
        if own.get(key):
            attributes[key] = _json(own[key], f"an edge's {key!r}")
    return attributes


def _shown_descriptions(analysis: Analysis) -> dict[Name, Description]:
    """Return each column's description, less any list of values that could identify someone."""
    described = descriptions_of(analysis)
    for name, description in described.items():
        withheld = withheld_attributes(analysis, name, description)
        for key in withheld:
            del description[key]
            warn(note("values_not_saved", argument=key, column=name))
        if withheld:
            description[LEFT_OUT] = withheld
    return described


def _record(analysis: Analysis, described: Mapping[Name, Description]) -> str:
    """Write all that belongs to no one node or edge."""
    model = analysis.spec.dag.graph
    others = {}
    for name, description in described.items():
        if name not in model:
            _json(description, f"what is said of {name!r}")
            others[name] = description
        elif LEFT_OUT in description:
            others[name] = {LEFT_OUT: description[LEFT_OUT]}
    of_graph = {key: model.graph[key] for key in layout.OF_GRAPH if key in model.graph}
    settings, left_out = _shown_settings(analysis)
    record = {
        "version": layout.VERSION,
        "graph": of_graph | {OTHER_COLUMNS: others},
        "settings": settings,
        "left_out": left_out,
    }
    return _json(record, "the model")


def _shown_settings(analysis: Analysis) -> tuple[dict[str, Any], list[str]]:
    """Return the settings that a file can hold, and the names of the others."""
    settings = settings_of(analysis.request)
    left_out = []
    if hides_conditions(analysis):
        left_out.append("where")
        warn(note("conditions_not_saved"))
    for name, value in settings.items():
        try:
            to_text(value)
        except UnwritableError:
            left_out.append(name)
            warn(note("setting_not_saved", argument=name))
    return {name: value for name, value in settings.items() if name not in left_out}, left_out


def _warn_if_not_repeatable(analysis: Analysis) -> None:
    """A file holds neither the methods of an earlier release nor the values that were drawn."""
    if analysis.settings.options.methods != CURRENT:
        warn(note("saved_with_earlier_methods"))
    request = analysis.tally.request
    variables = analysis.spec.dag.without_products.variables
    drawn_in_turn = tuple(name for name in request.variables if name in variables)
    if request.draws and drawn_in_turn != variables:
        warn(note("saved_with_other_draws"))


def _estimates(analysis: Analysis) -> dict[Edge, dict[str, Any]]:
    """Return each edge's row in the first measure, and its estimate in each, for every group."""
    found: dict[Edge, dict[str, Any]] = {}
    for row in analysis.only(None).rows(edge_rows, EDGE_COLUMNS):
        values = {str(column): row[column] for column in EDGE_COLUMNS}
        del values["source"], values["target"]
        values["given"] = ", ".join(map(str, row["given"]))
        values["note"] = worded(discreet_notes(analysis, row["note"]))
        values["valued_with"] = row["measure"]
        if analysis.spec.by is None and math.isfinite(row["estimate"]):
            values["label"] = f"{row['estimate']:.3f}"
        _add(found, row, values)
    for row in analysis.rows(edge_rows, EDGE_COLUMNS):
        _add(found, row, {row["measure"]: row["estimate"]})
    return found


def _add(found: dict[Edge, dict[str, Any]], row: Row, values: Mapping[str, Any]) -> None:
    """Put a row's texts and known numbers on its edge. In a group, "n" is as in "n [male]"."""
    attributes = found.setdefault((row["source"], row["target"]), {})
    for column, value in values.items():
        key = column if row["group"] is None else _printable(f"{column} [{row['group']}]")
        if isinstance(value, str) and value:
            attributes[key] = _printable(value)
        elif isinstance(value, numbers.Real) and math.isfinite(value):
            attributes[key] = float(value)
