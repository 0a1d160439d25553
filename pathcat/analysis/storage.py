"""A fit as plain values, which is how it is pickled.

Pickles must open in later versions. So they hold none of our inner classes, and a change to this
layout needs a new version number and a migration in `restore`.
"""

from dataclasses import asdict, replace
from typing import Any

import networkx as nx
from scipy import sparse

from pathcat.analysis.model import Analysis, Specification, assemble
from pathcat.analysis.settings import Settings
from pathcat.arrays import Groups, Name
from pathcat.data.cells import Cells
from pathcat.data.design import Design
from pathcat.data.meaning.variable import Variable, as_levels
from pathcat.data.request import Request
from pathcat.data.tallying.tally import Tally
from pathcat.errors import PathcatError, listing, option, warn
from pathcat.graph import Dag
from pathcat.inference.options import Options
from pathcat.measures import find_measure

VERSION = 2


def store(analysis: Analysis) -> dict[str, Any]:
    """The model, the settings and the cells. Every table can be computed again from these."""
    spec, tally, settings = analysis.spec, analysis.tally, analysis.settings
    cells, design = tally.cells, tally.cells.design
    return {
        "version": VERSION,
        "graph": dict(spec.dag.graph.graph),
        "nodes": list(spec.dag.graph.nodes(data=True)),
        "edges": list(spec.dag.graph.edges(data=True)),
        "measures": [measure.name for measure in spec.measures],
        "model": (spec.controls, spec.covariates, spec.by, spec.prunings),
        "options": asdict(settings.options),
        "layers": (settings.layer_weights, settings.matching),
        "adjust": settings.adjust,
        "request": asdict(tally.request),
        "n_dropped": tally.n_dropped,
        "variables": [
            (v.name, v.levels.tolist(), v.scores, v.basis, v.label, v.nominal)
            for v in cells.variables.values()
        ],
        "cells": (dict(cells.codes), cells.count, cells.weight, cells.whole),
        "design": design
        and {
            "sums": [
                ((m.data, m.indices, m.indptr), m.shape) for m in (design.totals, design.squares)
            ],
            "units": (design.strata.index, design.drawn, design.clustered),
        },
    }


def restore(state: dict[str, Any]) -> Analysis:
    """Rebuild a stored fit."""
    if state["version"] > VERSION:
        raise PathcatError("This fit was stored by a newer pathcat. Upgrade pathcat to open it.")
    if state["version"] == 1:
        state = state | {"adjust": "layers"}
    graph = nx.DiGraph()
    graph.graph.update(state["graph"])
    graph.add_nodes_from(state["nodes"])
    graph.add_edges_from(state["edges"])
    variables = {
        name: Variable(name, as_levels(levels), *rest) for name, levels, *rest in state["variables"]
    }
    codes, count, weight, whole = state["cells"]
    design = None
    if state["design"]:
        totals, squares = (sparse.csr_array(*matrix) for matrix in state["design"]["sums"])
        strata, drawn, clustered = state["design"]["units"]
        design = Design(totals, squares, Groups(strata, len(drawn)), drawn, clustered)
    spec = Specification(Dag(graph), tuple(map(find_measure, state["measures"])), *state["model"])
    if state["version"] == 1:
        variables |= _as_first_ranked(spec, variables)
    cells = Cells(variables, codes, count, weight, design, whole)
    layer_weights, matching = state["layers"]
    return assemble(
        spec,
        Tally(cells, state["n_dropped"], Request(**state["request"])),
        Settings(Options(**state["options"]), layer_weights, matching, state["adjust"]),
    )


def _as_first_ranked(spec: Specification, variables: dict[Name, Variable]) -> dict[Name, Variable]:
    """Version 1 knew English non-answers only, so its fits may rank others. They still do."""
    questions = (
        spec.question(measure, *edge) for measure in spec.measures for edge in spec.dag.edges
    )
    ranked = (variables[name] for question in questions for name in question.ranked)
    spoilt = {variable.name: variable for variable in ranked if variable.non_answers}
    for name, variable in spoilt.items():
        warn(
            f"This stored fit ranks {listing(variable.non_answers)} among the answers to {name!r}. "
            f"Fit it again with {option('missing', {name: variable.non_answers})}."
        )
    return {name: replace(variable, basis="given") for name, variable in spoilt.items()}
