"""What a graph says of its variables: their `label`, `order`, `nominal` and `missing`.

A node has these as attributes. A column that is no node, such as a covariate, has them in a dict
under its name in `graph.graph["other_columns"]`. That dict may also list, under "left_out", the
attributes that a file could not hold.
"""

import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from pathcat.basics.arrays import Name
from pathcat.errors import ModelError
from pathcat.request.declaring import snapshot

Description: TypeAlias = dict[str, Any]

OTHER_COLUMNS = "other_columns"
LEFT_OUT = "left_out"
OF_VALUES = ("order", "nominal", "missing")  # The attributes that bear on the estimates.
_NUMERAL = re.compile(r"-?\d+(\.\d+)?")
_SWITCHES = {"true": True, "false": False, "1": True, "0": False}


def descriptions(graph: nx.DiGraph) -> dict[Name, Description]:
    """Return the checked description of each column that has one. A node's own comes first."""
    found = {}
    others = graph.graph.get(OTHER_COLUMNS, {})
    for name in (*graph, *others):
        of_column = _described(name, others.get(name, {}))
        of_node = _described(name, graph.nodes.get(name, {}))
        if of_column or of_node:
            found[name] = overlaid(of_column, of_node)
    return found


def overlaid(below: Description, above: Description) -> Description:
    """Join two descriptions. Whichever of `order` and `nominal` is above displaces both below."""
    displaced = set(above)
    if displaced & {"order", "nominal"}:
        displaced |= {"order", "nominal"}
    kept = {key: value for key, value in below.items() if key not in displaced}
    if LEFT_OUT in kept:
        kept[LEFT_OUT] = [key for key in kept[LEFT_OUT] if key not in displaced]
    return kept | above


def copy_descriptions(graph: nx.DiGraph) -> None:
    """Replace the lists in a graph's descriptions with copies, which the caller cannot change."""
    for attributes in graph.nodes.values():
        for key in OF_VALUES:
            if key in attributes:
                attributes[key] = snapshot(attributes[key])
    if OTHER_COLUMNS in graph.graph:
        graph.graph[OTHER_COLUMNS] = snapshot(graph.graph[OTHER_COLUMNS])


def remove_descriptions(graph: nx.DiGraph) -> None:
    """Take out all that a graph says of its columns' values."""
    graph.graph.pop(OTHER_COLUMNS, None)
    for attributes in graph.nodes.values():
        for key in OF_VALUES:
            if not _means_something_else(key, attributes.get(key)):
                attributes.pop(key, None)


def _described(name: Name, attributes: Mapping[str, Any]) -> Description:
    description: Description = {}
    label = attributes.get("label")
    if label is not None and str(label) != str(name):  # GEXF labels each node with its own name.
        description["label"] = str(label)
    for key, checked in (("order", _order), ("nominal", _nominal), ("missing", _missing)):
        value = attributes.get(key)
        if value is not None and not _means_something_else(key, value):
            description[key] = checked(name, value)
    if LEFT_OUT in attributes:
        description[LEFT_OUT] = attributes[LEFT_OUT]

    order = description.get("order")
    merges_levels = any(isinstance(step, list) for step in order or ())
    if order and description.get("nominal") and not merges_levels:
        raise ModelError(
            f"The node {name!r} has an order and is also nominal. Keep the one that is true of it."
        )
    return description


def _means_something_else(key: str, value: Any) -> bool:
    """Whether this is a node's place in a drawing, or says if or how often its value is missing."""
    if key == "order":
        is_numeral = isinstance(value, str) and _NUMERAL.fullmatch(value) is not None
        return is_numeral or isinstance(value, numbers.Real)
    if key == "missing":
        is_share = isinstance(value, float) and 0 <= value < 1
        return is_share or isinstance(value, bool | np.bool_)
    return False


def _order(name: Name, value: Any) -> list[Any]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str | set | frozenset | Mapping)
    if not is_list:
        raise _bad_attribute(name, "order", "its levels in a list, lowest first: ['low', 'high']")
    return list(value)


def _nominal(name: Name, value: Any) -> bool:
    word = str(value).lower()
    if word not in _SWITCHES:
        raise _bad_attribute(name, "nominal", "True or False")
    return _SWITCHES[word]


def _missing(name: Name, value: Any) -> list[Any]:
    is_several = isinstance(value, Iterable) and not isinstance(value, str)
    codes = list(value) if is_several else [value]
    if isinstance(value, Mapping) or not all(isinstance(code, Name) for code in codes):
        raise _bad_attribute(name, "missing", "the codes to drop in a list: [8, 9]")
    return codes


def _bad_attribute(name: Name, key: str, wanted: str) -> ModelError:
    return ModelError(
        f"The attribute {key!r} of the node {name!r} must be {wanted}. If it means something else, "
        "rename it."
    )
