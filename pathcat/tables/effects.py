"""Paths, and direct, indirect and total effects.

Each is a sum of products of edges; see "Effects and decomposition" in docs/formulas.md. In this
module, `used` holds the indices in `dag.edges` of the edges that such a sum is built from.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Floats, Name, Row, blocks
from pathcat.errors import LimitError, ModelError, option
from pathcat.graph import Dag, Edge
from pathcat.graph.expressions import EFFECTS
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.derived.engine import Outputs, Polynomial, jacobian
from pathcat.inference.result import Result
from pathcat.measures import Measure
from pathcat.notes import Notes, note
from pathcat.tables.same_estimate import scaled, twin_of

MOST_PATHS = 10_000  # Each is a row, and a DAG can have exponentially many. A judgement.
_PAIRS_PER_BATCH = 200  # It bounds the memory that their draws take. A judgement.
_ROUNDING = 1e-12  # An effect that passes 1 by less than this has not left the measure's scale.

NO_PATH = Result(estimate=0.0, std_error=0.0, conf_low=0.0, conf_high=0.0, notes=note("no_path"))


def effects(analysis: Analysis, source: Name = None, target: Name = None) -> pd.DataFrame:
    """Return the direct, indirect and total effect of each pair that a path joins."""
    pairs = connected(analysis.spec.dag, source, target)

    def rows(model: PathModel) -> Iterator[Row]:
        labels = itertools.product(pairs, EFFECTS)
        for (pair, effect), result in zip(labels, effect_results(model, pairs), strict=True):
            yield {
                "measure": measure_of_effect(model, pair, effect),
                "source": pair[0],
                "target": pair[1],
                "effect": effect,
                **result.row(),
            }

    return analysis.table(rows, same("source", "target", "effect") | ESTIMATES)


def paths(analysis: Analysis, source: Name = None, target: Name = None) -> pd.DataFrame:
    """Return the product of the edges along each directed path."""
    dag = analysis.spec.dag
    _check_path_count(dag, source, target)
    routes = []
    for pair in connected(dag, source, target):
        routes += routes_between(dag, *pair)

    index_of = {edge: index for index, edge in enumerate(dag.edges)}
    used_by_route = []
    for route in routes:
        used_by_route.append([index_of[edge] for edge in itertools.pairwise(route)])

    def products(edges: Floats) -> Floats:
        """Map (draws, edges) to (draws, paths)."""
        return np.array([edges[:, used].prod(axis=1) for used in used_by_route]).T

    def rows(model: PathModel) -> Iterator[Row]:
        if not routes:
            return
        for route, result in zip(routes, estimate_sums(model, products), strict=True):
            yield {
                "measure": model.measure_of(itertools.pairwise(route)),
                "source": route[0],
                "target": route[-1],
                "path": route,
                **result.row(),
            }

    return analysis.table(rows, same("source", "target", "path") | ESTIMATES)


def connected(dag: Dag, source: Name | None, target: Name | None) -> list[Edge]:
    """Return the pairs that a path joins. A source or target of None stands for any variable."""
    for name in (source, target):
        if name is not None:
            dag.check_variable(name)
    if source is not None and target is not None and source in dag.descendants(target):
        raise ModelError(
            f"{target!r} causes {source!r} in this model. Give the source first, then the target."
        )
    starts = dag.variables if source is None else [source]
    pairs = []
    for start in starts:
        pairs += [(start, end) for end in dag.descendants(start) if target is None or end == target]
    return pairs


def check_connected(dag: Dag, source: Name, target: Name) -> None:
    """Refuse a pair that no path joins."""
    if not connected(dag, source, target):
        raise ModelError(f"No path leads from {source!r} to {target!r}. Choose a connected pair.")


def count_paths(dag: Dag, source: Name | None = None, target: Name | None = None) -> int:
    """Count the directed paths, without listing them."""
    pairs = connected(dag, source, target)
    starts = {start for start, _ in pairs}
    counts = {start: dag.path_counts(start) for start in starts}
    return sum(counts[start][end] for start, end in pairs)


def _check_path_count(dag: Dag, source: Name | None, target: Name | None) -> None:
    n_paths = count_paths(dag, source, target)
    if n_paths > MOST_PATHS:
        remedy = "Narrow the request" if None in (source, target) else "Choose a closer pair"
        raise LimitError(
            f"There are {n_paths:,} paths, and at most {MOST_PATHS:,} are listed. {remedy} with "
            f"{option('source')} and {option('target')}, or ask for the effects, which sum any "
            "number of paths."
        )


def routes_between(dag: Dag, source: Name, target: Name) -> list[tuple[Name, ...]]:
    """List the variables along each directed path of a connected pair, the shortest first."""
    between = nx.DiGraph(dag.edges_between(source, target))
    routes = [tuple(route) for route in nx.all_simple_paths(between, source, [target])]
    return sorted(routes, key=lambda route: (len(route), [dag.place[name] for name in route]))


def incoming(dag: Dag) -> dict[Name, list[tuple[Name, int]]]:
    """Return each variable's parents, each with the index of its edge in `dag.edges`."""
    parents: dict[Name, list[tuple[Name, int]]] = {name: [] for name in dag.variables}
    for index, (source, target) in enumerate(dag.edges):
        parents[target].append((source, index))
    return parents


def effects_of(dag: Dag, pairs: Sequence[Edge], edges: Floats) -> Floats:
    """Compute the direct, indirect and total effect of each pair, from values b of the edges.

        direct(s, t)   = b(s -> t), or 0 if there is no such edge
        indirect(s, t) = Σ over the other parents p of t of total(s, p) · b(p -> t)
        total(s, t)    = direct(s, t) + indirect(s, t)

    This finds rows of (I - B)⁻¹ by substitution in causal order, so no path is ever listed.
    `edges` is (draws, edges). The result is (draws, 3 · pairs), with a pair's three side by side.
    """
    by_edge = np.ascontiguousarray(edges.T)
    zero = np.zeros_like(edges[:, 0])
    parents = incoming(dag)
    by_pair: dict[Edge, tuple[Floats, Floats, Floats]] = {}
    for source in dict.fromkeys(source for source, _ in pairs):
        total: dict[Name, Floats] = {}
        for target in dag.descendants(source):
            direct = indirect = zero
            for parent, index in parents[target]:
                if parent == source:
                    direct = by_edge[index]
                elif parent in total:
                    indirect = indirect + total[parent] * by_edge[index]
            total[target] = direct + indirect
            by_pair[source, target] = (direct, indirect, total[target])
    return np.array([effect for pair in pairs for effect in by_pair[pair]]).T


def in_batches(pairs: Sequence[Edge]) -> Iterator[Sequence[Edge]]:
    """Yield the pairs a few hundred at a time, which bounds the memory that their draws take."""
    for block in blocks(len(pairs), 1, _PAIRS_PER_BATCH):
        yield pairs[block]


def effect_results(model: PathModel, pairs: Sequence[Edge]) -> Iterator[Result]:
    """Yield the direct, indirect and total effect of each pair in turn."""
    for batch in in_batches(pairs):
        yield from estimate_sums(model, partial(effects_of, model.dag, batch))


def estimate_sums(model: PathModel, function: Polynomial) -> list[Result]:
    """Estimate sums of products along paths. `function` maps (draws, edges) to (draws, sums).

    A sum that is a single edge, or a multiple of one, has that edge's own test and interval.
    """
    joint = model.joint
    # At unequal values of the edges, no terms cancel by accident.
    unequal = np.exp(np.linspace(0, 0.1, len(model.dag.edges)))
    gradients = jacobian(function, unequal)  # (sums, edges)
    used_by_sum = [tuple(gradient.nonzero()[0].tolist()) for gradient in gradients]

    # Sums that are built from the same edges are the same, and need estimating only once.
    distinct = {used: index for index, used in enumerate(used_by_sum) if len(used) > 1}
    derived = []
    if distinct:
        derived = Outputs(function, joint, list(distinct.values())).results()

    results: dict[tuple[int, ...], Result] = {(): NO_PATH}
    for index, (edge, result) in enumerate(zip(model.dag.edges, joint.results, strict=True)):
        notes = other_measures(model, [edge]) + model.slope_at_zero_note(model.edges[edge])
        results[(index,)] = result.noted(notes)
    for used, result in zip(distinct, derived, strict=True):
        results[used] = _checked_against_edges(model, used, result)
    return [
        scaled(results[used], gradient.sum()) if len(used) == 1 else results[used]
        for used, gradient in zip(used_by_sum, gradients, strict=True)
    ]


def _checked_against_edges(model: PathModel, used: Sequence[int], result: Result) -> Result:
    """Withhold what the edges of a sum cannot support, give it the right test, and add notes."""
    reason = why_no_sum(model, used)
    if reason:
        return Result(notes=reason)
    if lacks_interval(model, used):
        result = without_inference(result)
    joint = model.joint
    if not are_signed(model, used) and joint.options.way.calibrates and not joint.no_errors:
        weakest = max((joint.results[index] for index in used), key=lambda edge: edge.unfloored_p)
        df = float(np.fmax(weakest.test_df, 1))
        result = replace(result, p_value=_weakest_link_p_value(model, used), test_df=df)
    result = twin_of(result, _raw_association(model, used)) or result
    return result.noted(product_notes(model, used, result))


def _raw_association(model: PathModel, used: Sequence[int]) -> list[Result]:
    """Return the raw slope, if the sum along these edges adds up to it whatever the data.

    It does if their first variable has an edge to each of the others, which have no other causes.
    """
    dag = model.dag
    edges = {dag.edges[index] for index in used}
    start, *others = dag.in_order({name for edge in edges for name in edge})
    into_others = {(parent, name) for name in others for parent in dag.parents(name)}
    is_saturated = edges == into_others and all((start, name) in edges for name in others)
    if not (model.measure.is_slope and is_saturated and model.tests_estimates_once):
        return []
    return model.study.results([model.question(start, others[-1])])


def _weakest_link_p_value(model: PathModel, used: Sequence[int]) -> float:
    """Test that a path exists among these edges, since unsigned products cannot cancel.

    A path's p-value is the largest of its edges'. The smallest over the paths is multiplied by the
    number of paths, or of edges if that is smaller (Bonferroni).
    """
    edges = [model.dag.edges[index] for index in used]
    start = min((source for source, _ in edges), key=lambda name: model.dag.place[name])
    _, end = edges[-1]

    # The edges are in causal order, so all paths into a variable are seen before any leaves it.
    best_p: dict[Name, float] = {start: 0.0}
    n_paths = {start: 1}
    for (source, target), index in zip(edges, used, strict=True):
        p_value = float(np.maximum(best_p[source], model.joint.results[index].unfloored_p))
        best_p[target] = float(np.fmin(best_p.get(target, np.nan), p_value))
        n_paths[target] = n_paths.get(target, 0) + n_paths[source]
    n_tests = min(n_paths[end], len(edges))
    return float(np.minimum(1, best_p[end] * n_tests))


def are_signed(model: PathModel, used: Sequence[int]) -> bool:
    """Whether all of these edges have a signed measure."""
    return all(model.edges[model.dag.edges[index]].measure.signed for index in used)


def mixes_signs(model: PathModel, used: Iterable[int]) -> bool:
    """Whether some of these edges have a sign and others have none.

    Reversing a variable turns its signed edges round and leaves its unsigned ones. So a product or
    a sum of both kinds changes with the coding, in a way that says nothing of the effect.
    """
    return len({model.edges[model.dag.edges[index]].measure.signed for index in used}) > 1


def why_no_sum(model: PathModel, used: Sequence[int]) -> Notes:
    """Return a note if a sum of products of these edges has no value."""
    if mixes_signs(model, used):
        return note("mixed_signs")
    return missing_edges(model, used)


def lacks_interval(model: PathModel, used: Sequence[int]) -> bool:
    """Whether one of these edges has no interval, so that nothing drawn from it can have one."""
    is_drawn = model.joint.options.way.calibrates
    return is_drawn and any(math.isnan(model.joint.results[index].conf_low) for index in used)


def without_inference(result: Result) -> Result:
    """Return the result without its p-value and interval."""
    return replace(result, p_value=np.nan, conf_low=np.nan, conf_high=np.nan)


def missing_edges(model: PathModel, used: Sequence[int]) -> Notes:
    """Name the edges among these that have no estimate."""
    missing = [
        model.dag.edges[index] for index in used if math.isnan(model.joint.results[index].estimate)
    ]
    if missing:
        return note("missing_edge", edges=missing)
    return ()


def product_notes(model: PathModel, used: Sequence[int], result: Result) -> Notes:
    """Return what a reader should know about a sum of products of these edges."""
    edges = [model.dag.edges[index] for index in used]
    questions = [model.edges[edge] for edge in edges]
    notes: Notes = ()
    if not all(question.measure.signed for question in questions):
        notes += note("unsigned_product")
        if model.joint.options.way.calibrates:
            notes += note("only_edges_tested")
    notes += other_measures(model, edges)
    if abs(result.estimate) > 1 + _ROUNDING and model.measure.bounded:
        notes += note("past_the_scale")
    if notes:  # Any of the doubts above is a reason to turn to the exact shares.
        notes += note("see_shares")
    notes += first_notes(model.slope_at_zero_note(question) for question in questions)
    notes += first_notes(model.study.residual_confounding(question) for question in questions)
    return notes + see_edges([model], used)


def first_notes(candidates: Iterable[Notes]) -> Notes:
    """Return the first of the candidates that holds a note, without looking at the rest."""
    for notes in candidates:
        if notes:
            return notes
    return ()


def see_edges(models: Sequence[PathModel], used: Sequence[int]) -> Notes:
    """Point to those of these edges that have a note of their own in any of the models."""
    noted = []
    for index in used:
        if any(model.joint.results[index].notes for model in models):
            noted.append(models[0].dag.edges[index])
    if not noted or any(model.joint.no_errors for model in models):
        return ()
    return note("see_edges", edges=noted)


def other_measures(model: PathModel, edges: Sequence[Edge]) -> Notes:
    """Say so if a row stands under the fit's measure, yet an edge has a measure of its own."""
    measures = list(dict.fromkeys(model.edges[edge].measure for edge in edges))
    if model.measure.is_auto:
        measures = sorted_by_name(measures)
    if [measure.name for measure in measures] == [model.measure_of(edges)]:
        return ()
    return note("own_measure" if len(edges) == 1 else "own_measures", measures=measures)


def sorted_by_name(measures: Iterable[Measure]) -> list[Measure]:
    """Return each measure once, in the order of their names, so that notes on them are alike."""
    return sorted(set(measures), key=lambda measure: measure.name)


def measure_of_effect(model: PathModel, pair: Edge, effect: str) -> str:
    """Name the measure of an effect's edges, or the pair's own measure if it has no edges."""
    if not model.measure.is_auto or effect == "direct":
        return model.measure_of([pair])
    edges = model.dag.edges_between(*pair)
    if effect == "indirect":
        edges = [edge for edge in edges if edge != pair]
    return model.measure_of(edges if edges else [pair])
