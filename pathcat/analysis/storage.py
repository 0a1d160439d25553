"""A fit as plain values, which is how it is pickled.

Pickles must open in later versions. So they hold none of our inner classes, and a change to this
layout needs a new version number and a migration in `restore`.
"""

from dataclasses import asdict, replace
from typing import Any

import networkx as nx
from scipy import sparse

from pathcat.analysis.analysis import Analysis, assemble
from pathcat.analysis.settings import MethodSettings
from pathcat.analysis.specification import ModelSpecification
from pathcat.basics.arrays import Groups, Name
from pathcat.data.cells import Cells
from pathcat.data.design import Design, Replication
from pathcat.data.meaning.variable import Variable, as_levels
from pathcat.data.replicates import Replicates
from pathcat.data.request import DataRequest
from pathcat.data.scale import Scale, ScaleFit
from pathcat.data.tallying.tally import Tally
from pathcat.errors import PathcatError
from pathcat.graph import Dag
from pathcat.inference.options import InferenceOptions
from pathcat.inference.ways import WAYS
from pathcat.measures import find_measure
from pathcat.notes import Note, collecting, keep, note, warn
from pathcat.releases import Methods, methods_of

VERSION = 4
_OPTIONS = ("confidence", "n_resamples", "seed", "alternative")


def store(analysis: Analysis) -> dict[str, Any]:
    """The model, the settings and the cells. Every table can be computed again from these."""
    spec, tally, settings = analysis.spec, analysis.tally, analysis.settings
    return {
        "version": VERSION,
        "methods": settings.options.methods.version,
        "graph": dict(spec.dag.graph.graph),
        "nodes": list(spec.dag.graph.nodes(data=True)),
        "edges": list(spec.dag.graph.edges(data=True)),
        "measures": [measure.name for measure in spec.measures],
        "model": (spec.controls, spec.covariates, spec.by, spec.prunings, dict(spec.labels)),
        "options": {"method": settings.options.way.name}
        | {key: getattr(settings.options, key) for key in _OPTIONS},
        "layers": (settings.layer_weights, settings.matching),
        "adjust": settings.adjust,
        "request": asdict(tally.request),
        "n_dropped": tally.n_dropped,
        "n_outside": tally.n_outside,
        "lacking": dict(tally.lacking),
        "lacking_in": dict(tally.lacking_in),
        "scales": [asdict(one) for one in tally.scales],
        "variables": [
            (v.name, v.levels.tolist(), v.scores, v.basis, v.label, v.nominal)
            for v in tally.cells.variables.values()
        ],
        "warnings": [one.stored() for one in analysis.warnings],
        "samples": [_stored_cells(one.tally.cells) for one in analysis.imputations],
    }


def _stored_cells(cells: Cells) -> dict[str, Any]:
    design = (found := cells.design) and {
        "sums": [((m.data, m.indices, m.indptr), m.shape) for m in (found.totals, found.squares)],
        "units": (found.strata.index, found.drawn, found.clustered),
        "replication": found.replication and asdict(found.replication),
    }
    return {"cells": (dict(cells.codes), cells.count, cells.weight, cells.whole), "design": design}


def restore(state: dict[str, Any]) -> Analysis:
    """Rebuild a stored fit."""
    if state["version"] > VERSION:
        raise PathcatError("This fit was stored by a newer pathcat. Upgrade pathcat to open it.")
    if state["version"] == 1:
        state = state | {"adjust": "layers", "lacking": {}, "samples": [state]}
    if state["version"] < 4:
        state = state | {"methods": 2 if state["options"].get("is_current") else 1}
    methods = methods_of(state["methods"])
    graph = nx.DiGraph()
    graph.graph.update(state["graph"])
    graph.add_nodes_from(state["nodes"])
    graph.add_edges_from(state["edges"])
    spec = ModelSpecification(
        Dag(graph), tuple(map(find_measure, state["measures"])), *state["model"]
    )
    request = _restored_request(state["request"])
    variables = {
        name: replace(
            Variable(name, as_levels(levels), *rest),
            is_latent=name in request.latent,
            methods=methods,
        )
        for name, levels, *rest in state["variables"]
    }
    with collecting() as warned:
        keep(tuple(map(Note.restored, state.get("warnings", ()))))  # Version 3 added them.
        if state["version"] == 1:
            variables |= _as_first_ranked(spec, variables)
    samples = (_restored_cells(one, variables, request.lonely, methods) for one in state["samples"])
    layer_weights, matching = state["layers"]
    options = InferenceOptions(
        WAYS[state["options"]["method"]],
        methods=methods,
        **{k: state["options"][k] for k in _OPTIONS},
    )
    scales = tuple(ScaleFit(**one) for one in state.get("scales", ()))
    rest = state["lacking"], state.get("n_outside", 0), scales, state.get("lacking_in", {})
    tallies = [Tally(cells, state["n_dropped"], request, *rest) for cells in samples]
    settings = MethodSettings(options, layer_weights, matching, state["adjust"])
    return replace(assemble(spec, tallies, settings), warnings=tuple(warned))


def _restored_request(state: dict[str, Any]) -> DataRequest:
    replicates = (stored := state.get("replicates")) and Replicates(**stored)
    scales = tuple(Scale(**one) for one in state.get("scales", ()))
    nested: dict[str, Any] = {"replicates": replicates, "scales": scales}
    return DataRequest(**state | nested)


def _restored_cells(
    state: dict[str, Any], variables: dict[Name, Variable], lonely: str, methods: Methods
) -> Cells:
    codes, count, weight, whole = state["cells"]
    design = None
    if stored := state["design"]:
        totals, squares = (sparse.csr_array(*matrix) for matrix in stored["sums"])
        strata, drawn, clustered = stored["units"]
        replication = stored.get("replication") and Replication(**stored["replication"])
        units = Groups(strata, len(drawn))
        design = Design(totals, squares, units, drawn, clustered, lonely, replication, methods)
    return Cells(variables, codes, count, weight, design, whole)


def _as_first_ranked(
    spec: ModelSpecification, variables: dict[Name, Variable]
) -> dict[Name, Variable]:
    """Version 1 knew English non-answers only, so its fits may rank others. They still do."""
    questions = (
        spec.question(measure, *edge) for measure in spec.measures for edge in spec.dag.edges
    )
    ranked = (variables[name] for question in questions for name in question.ranked)
    spoilt = {variable.name: variable for variable in ranked if variable.non_answers}
    for name, variable in spoilt.items():
        stray = variable.non_answers
        warn(note("ranked_non_answers", name=name, stray=stray, missing={name: stray}))
    return {name: replace(variable, basis="given") for name, variable in spoilt.items()}
