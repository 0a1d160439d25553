"""Bring a fit that an earlier release stored up to today's layout, one version at a time."""

from collections.abc import Callable
from typing import Any, TypeAlias

from pathcat.errors import PathcatError
from pathcat.matching import Tolerance

VERSION = 4

State: TypeAlias = dict[str, Any]

# What versions 1 to 3 kept of the user's arguments under "request", beside what the data settled.
_DATA_ARGUMENTS = (
    *("order", "missing", "counts", "weights", "strata", "clusters", "nominal"),
    *("impute", "imputations", "replicates", "lonely", "auxiliary", "where"),
)
_MARK_OF_A_LIST = "imputation (from the list)"  # Stored as `imputations` if the data were a list.


def migrated(state: State) -> State:
    """Return a stored fit of any version in today's layout."""
    if state["version"] > VERSION:
        raise PathcatError("This fit was stored by a newer pathcat. Upgrade pathcat to open it.")
    for version in range(state["version"], VERSION):
        state = _MIGRATIONS[version](state)
    return state


def _from_version_1(state: State) -> State:
    """Version 2 added modelled controls and imputations."""
    sample = {"cells": state["cells"], "design": state["design"]}
    return state | {"adjust": "layers", "lacking": {}, "samples": [sample]}


def _from_version_2(state: State) -> State:
    """Version 3 added warnings, scales, filters and the methods of release 0.3."""
    added = {"warnings": [], "scales": [], "n_outside": 0, "lacking_in": {}}
    return added | state | {"options": {"is_current": False} | state["options"]}


def _from_version_3(state: State) -> State:
    """Version 4 keeps the user's request whole, and numbers its methods."""
    graph = {"attributes": state["graph"], "nodes": state["nodes"], "edges": state["edges"]}
    request = _request_of_version_3(state) | {"model": graph}
    old_request = state["request"]
    return state | {
        "methods": 2 if state["options"]["is_current"] else 1,
        "request": request,
        "graph": graph,
        "prunings": _model_of_version_3(state)["prunings"],
        "labels": request["labels"],
        "columns": {
            "variables": old_request["variables"],
            "scales": old_request.get("scales", ()),
            "products": old_request.get("products", ()),
            "outcomes": (),
            "replicates": old_request.get("replicates"),
            "imputations": old_request.get("imputations"),
        },
        "tally_warnings": state["warnings"],  # They were not kept apart, so none is let go.
    }


def _model_of_version_3(state: State) -> dict[str, Any]:
    names = ("controls", "covariates", "by", "prunings", "labels")
    return {"labels": {}} | dict(zip(names, state["model"], strict=False))  # 0.1 had no labels.


def _request_of_version_3(state: State) -> dict[str, Any]:
    """Piece together the arguments of `fit` from the places where they were kept."""
    model = _model_of_version_3(state)
    options = state["options"]
    layer_weights, matching = state["layers"]
    request = {
        "measure": state["measures"],
        "controls": model["controls"],
        "covariates": model["covariates"],
        "by": model["by"],
        "labels": model["labels"],
        "adjust": state["adjust"],
        "layer_weights": layer_weights,
        "inference": options["method"],
        "confidence": options["confidence"],
        "n_resamples": options["n_resamples"],
        "rng": options["seed"],
    }
    if isinstance(matching, Tolerance):
        request["tolerance"] = dict(matching.limits)
    else:
        request["match"] = matching
    request |= {key: state["request"][key] for key in _DATA_ARGUMENTS if key in state["request"]}
    if request.get("imputations") == _MARK_OF_A_LIST:
        del request["imputations"]

    in_model_text = state["graph"].get("latent", {})
    for scale in state["request"].get("scales", ()):
        if scale["name"] not in in_model_text:
            argument = "latent" if scale["is_latent"] else "scales"
            request.setdefault(argument, {})[scale["name"]] = list(scale["entries"])
    return request


_MIGRATIONS: dict[int, Callable[[State], State]] = {
    1: _from_version_1,
    2: _from_version_2,
    3: _from_version_3,
}
