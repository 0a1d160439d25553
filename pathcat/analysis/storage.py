"""A fit as plain values, which is how it is pickled.

Pickles must open in later versions. So they hold none of our inner classes, and a change to this
layout needs a new version and a step in migrations.py. A new argument needs neither: the request
is stored field by field, and a field that a stored fit lacks takes its default.
"""

import itertools
from dataclasses import asdict, replace
from typing import Any

import networkx as nx
from scipy import sparse

from pathcat.analysis.analysis import Analysis, assemble
from pathcat.analysis.migrations import VERSION, State, migrated
from pathcat.analysis.settings import MethodSettings
from pathcat.analysis.specification import ModelSpecification, Pruning
from pathcat.analysis.tallies import warn_if_flattened
from pathcat.analysis.withholding import with_discreet_warnings
from pathcat.basics.arrays import Groups, Name
from pathcat.data.cells import Cells
from pathcat.data.design import Design, Replication
from pathcat.data.meaning.variable import Variable, as_levels
from pathcat.data.replicates import Replicates
from pathcat.data.request import DataRequest, as_names
from pathcat.data.scale import ItemEnds, Scale, ScaleFit
from pathcat.data.tallying.tally import Tally
from pathcat.errors import PathcatError
from pathcat.graph import Dag
from pathcat.graph.descriptions import OF_VALUES, remove_descriptions
from pathcat.notes import Note, collecting, keep, note, of_kind, warn
from pathcat.releases import CURRENT, Methods, methods_of
from pathcat.request import Request, arguments_of


def store(analysis: Analysis) -> State:
    """Return the request, the model and the cells. Every table can be computed from these."""
    spec = analysis.spec
    tally = analysis.tally
    return {
        "version": VERSION,
        "methods": analysis.settings.options.methods.version,
        "request": _stored_request(analysis.request),
        # What the fit made of the request.
        "graph": _stored_graph(spec.dag.graph),
        "prunings": [tuple(pruning) for pruning in spec.prunings],
        "labels": dict(spec.labels),
        "adjust": analysis.settings.adjust,
        "columns": _stored_columns(tally.request),
        # What it found in the data.
        "n_dropped": tally.n_dropped,
        "n_outside": tally.n_outside,
        "moments": tally.moments,
        "unknown": (tally.n_unknown, tally.unknown_in),
        "lacking": dict(tally.lacking),
        "lacking_in": dict(tally.lacking_in),
        "scales": [asdict(scale) for scale in tally.scales],
        "variables": [_stored_variable(variable) for variable in tally.cells.variables.values()],
        "labelled": [name for name, found in tally.cells.variables.items() if found.is_labelled],
        "withheld": dict(tally.withheld),
        "warnings": [warning.stored() for warning in analysis.warnings],
        "tally_warnings": [warning.stored() for warning in analysis.tally_warnings],
        "samples": [_stored_cells(sample.tally.cells) for sample in analysis.samples],
        "answers": [_stored_answers(cells) for cells in analysis.answers],
    }


def restore(stored: State) -> Analysis:
    """Rebuild a fit that any release stored."""
    state = migrated(stored)
    if state["methods"] > CURRENT.version or state["request"].keys() - arguments_of(Request):
        raise PathcatError("This fit was stored by a newer pathcat. Upgrade pathcat to open it.")
    methods = methods_of(state["methods"])
    request = _restored_request(state["request"])
    if "meanings" not in state["columns"] and isinstance(request.model, nx.DiGraph):
        remove_descriptions(request.model)  # Up to release 0.3 they were ignored.
    data_request = _restored_data_request(request, state["columns"])

    settings = MethodSettings.of(request, as_names(request.covariates), methods)
    settings = replace(settings, adjust=state["adjust"])
    spec = ModelSpecification.of(request, Dag(_restored_graph(state["graph"])), settings.matched)
    prunings = tuple(Pruning(*pruning) for pruning in state["prunings"])
    spec = replace(spec, prunings=prunings, labels=state["labels"])

    variables = _restored_variables(state["variables"], data_request, methods)
    for name in state.get("labelled", ()):
        variables[name] = replace(variables[name], is_labelled=True)
    with collecting() as warnings:
        keep(tuple(map(Note.restored, state["warnings"])))
        if stored["version"] == 1:
            variables |= _as_first_ranked(spec, variables)

    n_unknown, unknown_in = state.get("unknown", (0, ()))  # Release 0.3 did not count them.
    answers = [
        _restored_answers(each, data_request, methods)
        for each in state.get("answers", ())  # Release 0.3 did not keep them.
    ]
    tallies = [
        Tally(
            cells=_restored_cells(sample, variables, request.lonely, methods),
            n_dropped=state["n_dropped"],
            request=data_request,
            lacking=state["lacking"],
            n_outside=state["n_outside"],
            moments=state.get("moments"),
            scales=tuple(map(_restored_scale_fit, state["scales"])),
            lacking_in=state["lacking_in"],
            n_unknown=n_unknown,
            unknown_in=unknown_in,
            withheld=state.get("withheld", {}),
            answers=its_answers,
        )
        for sample, its_answers in zip(state["samples"], itertools.cycle(answers or [None]))
    ]
    with collecting() as of_draws:
        if not of_kind(tuple(warnings), "product_flattened"):
            warn_if_flattened(tallies[0], spec.with_products_to_draw(data_request))
    analysis = replace(
        assemble(request, spec, tallies, settings),
        warnings=(*warnings, *of_draws),
        tally_warnings=tuple(map(Note.restored, state["tally_warnings"])),
    )
    return with_discreet_warnings(analysis)


def _stored_request(request: Request) -> State:
    """Return the arguments that differ from their defaults."""
    state = {}
    for name, declared in arguments_of(Request).items():
        value = getattr(request, name)
        if value != declared.default:
            state[name] = value
    if isinstance(request.model, nx.DiGraph):
        state["model"] = _stored_graph(request.model)
    if request.replicates is not None:
        state["replicates"] = asdict(request.replicates)
    return state


def _restored_request(state: State) -> Request:
    arguments = dict(state)
    if not isinstance(state["model"], str):
        arguments["model"] = _restored_graph(state["model"])
    arguments["replicates"] = _restored_replicates(state.get("replicates"))
    return Request(**arguments)


def _restored_replicates(state: State | None) -> Replicates | None:
    return None if state is None else Replicates(**state)


def _stored_columns(request: DataRequest) -> State:
    """Return which columns were read, with any pattern spelt out."""
    return {
        "variables": request.variables,
        "scales": [asdict(scale) for scale in request.scales],
        "products": request.products,
        "outcomes": request.outcomes,
        "item_edges": request.item_edges,
        "item_covariances": request.item_covariances,
        "unlinked": request.unlinked,
        "replicates": None if request.replicates is None else asdict(request.replicates),
        "imputations": request.imputations,
        "may_lack": request.may_lack,
        "meanings": {key: getattr(request, key) for key in OF_VALUES},  # The graph's too.
    }


def _restored_data_request(request: Request, columns: State) -> DataRequest:
    replicates = _restored_replicates(columns["replicates"])
    spelt_out = replace(request, replicates=replicates, imputations=columns["imputations"])
    spelt_out = replace(spelt_out, **columns.get("meanings", {}))
    scales = [Scale(**scale) for scale in columns["scales"]]
    products = columns["products"]
    unlinked = columns.get("unlinked", ())
    restored = DataRequest.of(
        spelt_out, columns["variables"], products, scales, columns["outcomes"], unlinked
    )
    return replace(
        restored,
        may_lack=columns.get("may_lack", ()),
        item_edges=columns.get("item_edges", ()),
        item_covariances=columns.get("item_covariances", ()),
    )


def _restored_scale_fit(state: State) -> ScaleFit:
    ends = tuple(ItemEnds(**item) for item in state.get("ends", ()))
    return replace(ScaleFit(**state), ends=ends)


def _stored_graph(graph: nx.DiGraph) -> State:
    return {
        "attributes": dict(graph.graph),
        "nodes": list(graph.nodes(data=True)),
        "edges": list(graph.edges(data=True)),
    }


def _restored_graph(state: State) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.graph.update(state["attributes"])
    graph.add_nodes_from(state["nodes"])
    graph.add_edges_from(state["edges"])
    return graph


def _stored_variable(variable: Variable) -> tuple[Any, ...]:
    levels = variable.levels.tolist()
    return variable.name, levels, variable.scores, variable.basis, variable.label, variable.nominal


def _restored_variables(
    stored: list[tuple[Any, ...]], request: DataRequest, methods: Methods
) -> dict[Name, Variable]:
    variables = {}
    for name, levels, scores, basis, label, nominal in stored:
        variables[name] = Variable(
            name,
            as_levels(levels),
            scores,
            basis,
            label,
            nominal,
            is_latent=name in request.latent,
            methods=methods,
        )
    return variables


def _stored_cells(cells: Cells) -> State:
    return {
        "cells": (dict(cells.codes), cells.count, cells.weight, cells.whole),
        "design": None if cells.design is None else _stored_design(cells.design),
    }


def _restored_cells(
    state: State, variables: dict[Name, Variable], lonely: str, methods: Methods
) -> Cells:
    codes, count, weight, whole = state["cells"]
    design = None
    if state["design"] is not None:
        design = _restored_design(state["design"], lonely, methods)
    return Cells(variables, codes, count, weight, design, whole)


def _stored_answers(cells: Cells) -> State:
    variables = [_stored_variable(variable) for variable in cells.variables.values()]
    return _stored_cells(cells) | {"variables": variables}


def _restored_answers(state: State, request: DataRequest, methods: Methods) -> Cells:
    variables = _restored_variables(state["variables"], request, methods)
    return _restored_cells(state, variables, request.lonely, methods)


def _stored_design(design: Design) -> State:
    matrices = (design.totals, design.squares)
    return {
        "sums": [((sums.data, sums.indices, sums.indptr), sums.shape) for sums in matrices],
        "units": (design.strata.index, design.n_drawn, design.clustered),
        "replication": None if design.replication is None else asdict(design.replication),
    }


def _restored_design(state: State, lonely: str, methods: Methods) -> Design:
    totals, squares = (sparse.csr_array(arrays, shape) for arrays, shape in state["sums"])
    stratum_of_unit, drawn, clustered = state["units"]
    strata = Groups(stratum_of_unit, len(drawn))
    replication = None
    if state.get("replication") is not None:
        replication = Replication(**state["replication"])
    return Design(totals, squares, strata, drawn, clustered, lonely, replication, methods)


def _as_first_ranked(
    spec: ModelSpecification, variables: dict[Name, Variable]
) -> dict[Name, Variable]:
    """Keep the order that a stored fit gave to non-answers, such as "Don't know", and warn of it.

    Release 0.1 recognised them in English only, and ranked any others as ordinary levels.
    """
    ranked = {}
    for measure in spec.measures:
        for edge in spec.dag.edges:
            ranked.update(dict.fromkeys(spec.question(measure, *edge).ranked))
    as_given = {}
    for name in ranked:
        stray = variables[name].non_answers
        if stray:
            warn(note("ranked_non_answers", name=name, stray=stray, missing={name: stray}))
            as_given[name] = replace(variables[name], basis="given")
    return as_given
