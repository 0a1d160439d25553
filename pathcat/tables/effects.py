"""Paths, and direct, indirect and total effects."""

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
from pathcat.inference.derived.engine import Outputs, Polynomial, dependence
from pathcat.inference.result import Result
from pathcat.measures import Measure
from pathcat.notes import Notes, note

MOST_PATHS = 10_000
NO_PATH = Result(0.0, 0.0, np.nan, 0.0, 0.0, note("no_path"))


def incoming(dag: Dag) -> dict[Name, list[tuple[Name, int]]]:
    """Each variable's parents, with the numbers of their edges."""
    parents: dict[Name, list[tuple[Name, int]]] = {name: [] for name in dag.variables}
    for number, (source, target) in enumerate(dag.edges):
        parents[target].append((source, number))
    return parents


def effects_of(dag: Dag, pairs: Sequence[Edge], edges: Floats) -> Floats:
    """The three effects for each pair, for each row of edge values.

    These are rows of (I - B)⁻¹, by substitution in causal order, so no path is ever listed.
    """
    by_edge, zero = np.ascontiguousarray(edges.T), np.zeros_like(edges[:, 0])
    found: dict[Edge, tuple[Floats, Floats, Floats]] = {}
    parents = incoming(dag)
    for source in dict.fromkeys(source for source, _ in pairs):
        for name in dag.descendants(source):
            direct = indirect = zero
            for parent, number in parents[name]:
                if parent == source:
                    direct = by_edge[number]
                elif (source, parent) in found:
                    indirect = indirect + found[source, parent][-1] * by_edge[number]
            found[source, name] = direct, indirect, direct + indirect
    return np.array([effect for pair in pairs for effect in found[pair]]).T


def in_batches(pairs: Sequence[Edge]) -> Iterator[Sequence[Edge]]:
    """A few hundred pairs at a time, which bounds the memory that their draws take."""
    return (pairs[block] for block in blocks(len(pairs), 1, 200))


def connected(dag: Dag, source: Name | None, target: Name | None) -> list[Edge]:
    """The pairs that a path joins, within the user's choice."""
    for name in (source, target):
        if name is not None:
            dag.check_variable(name)
    if source is not None and target is not None and source in dag.descendants(target):
        raise ModelError(
            f"{target!r} causes {source!r} in this model. Give the source first, then the target."
        )
    starts = dag.variables if source is None else [source]
    return [(s, t) for s in starts for t in dag.descendants(s) if target is None or t == target]


def through_edges(model: PathModel, function: Polynomial) -> list[Result]:
    """Estimate sums of path products, noting which edges make one missing or unsafe."""
    joint, uses = model.joint, dependence(function, len(model.dag.edges))
    # Outputs that are built from the same edges are the same, and need estimating only once.
    outputs = [tuple(mask.nonzero()[0].tolist()) for mask in uses]
    products = {used: at for at, used in enumerate(outputs) if len(used) > 1}
    derived = Outputs(function, joint, list(products.values())).results() if products else []
    results: dict[tuple[int, ...], Result] = {
        (at,): result.noted(other_measures(model, [edge]), model.where_zero(model.edges[edge]))
        for at, (edge, result) in enumerate(zip(model.dag.edges, joint.results, strict=True))
    }
    for used, result in zip(products, derived, strict=True):
        results[used] = _checked(model, used, result)
    return [results[used] if used else NO_PATH for used in outputs]


def _checked(model: PathModel, used: Sequence[int], result: Result) -> Result:
    if blocked := missing_edges(model, used):
        return Result(notes=blocked)
    is_signed = all(model.edges[model.dag.edges[at]].measure.signed for at in used)
    if lacks_interval(model, used):
        result = replace(result, p_value=np.nan, conf_low=np.nan, conf_high=np.nan)
    if not is_signed and model.joint.options.way.calibrates and not model.joint.no_errors:
        weakest = max((model.joint.results[at] for at in used), key=lambda edge: edge.sharpest_p)
        df = float(np.fmax(weakest.test_df, 1))
        result = replace(result, p_value=_weakest_link(model, used), test_df=df)
    return result.noted(product_notes(model, used, result))


def _weakest_link(model: PathModel, used: Sequence[int]) -> float:
    """Test that a path exists among these edges, since unsigned products cannot cancel.

    A path is as doubtful as its most doubtful edge. The best path's p-value is multiplied by the
    number of paths, or of edges if that is smaller (Bonferroni).
    """
    edges = [model.dag.edges[at] for at in used]
    start = min((source for source, _ in edges), key=model.dag.place.__getitem__)
    best: dict[Name, float] = {start: 0.0}
    ways = {start: 1}
    for (source, target), at in zip(edges, used, strict=True):
        p_value = float(np.maximum(best[source], model.joint.results[at].sharpest_p))
        best[target] = float(np.fmin(best.get(target, np.nan), p_value))
        ways[target] = ways.get(target, 0) + ways[source]
    end = edges[-1][1]
    return float(np.minimum(1, best[end] * min(ways[end], len(edges))))


def missing_edges(model: PathModel, used: Sequence[int]) -> Notes:
    """Name the edges among these that have no estimate."""
    missing = [model.dag.edges[at] for at in used if math.isnan(model.joint.results[at].estimate)]
    return note("missing_edge", edges=missing) if missing else ()


def product_notes(model: PathModel, used: Sequence[int], result: Result) -> Notes:
    """What a reader should know about a sum of products of these edges."""
    edges = [model.dag.edges[at] for at in used]
    notes: Notes = ()
    if not all(model.edges[edge].measure.signed for edge in edges):
        notes = note("unsigned_product")
        notes += note("only_edges_tested") * (model.joint.options.way.calibrates)
    notes += other_measures(model, edges)
    if abs(result.estimate) > 1 + 1e-12 and model.measure.bounded:
        notes += note("past_the_scale")
    leftovers = (model.study.leftover(model.edges[edge]) for edge in edges)
    notes += notes and note("see_shares")
    notes += next(filter(None, (model.where_zero(model.edges[edge]) for edge in edges)), ())
    return notes + next(filter(None, leftovers), ()) + see_edges([model], used)


def lacks_interval(model: PathModel, used: Sequence[int]) -> bool:
    """Whether one of these edges has no interval, so that nothing drawn from it can have one."""
    is_drawn = model.joint.options.way.calibrates
    return is_drawn and any(math.isnan(model.joint.results[at].conf_low) for at in used)


def see_edges(models: Sequence[PathModel], used: Sequence[int]) -> Notes:
    """Point to those of these edges that have a note of their own in any of the models."""
    noted = [at for at in used if any(model.joint.results[at].notes for model in models)]
    if not noted or any(model.joint.no_errors for model in models):
        return ()
    return note("see_edges", edges=[models[0].dag.edges[at] for at in noted])


def other_measures(model: PathModel, edges: Sequence[Edge]) -> Notes:
    """Say so if a row stands under the fit's measure, yet an edge has a measure of its own."""
    measures = list(dict.fromkeys(model.edges[edge].measure for edge in edges))
    measures = by_name(measures) if model.measure.is_auto else measures
    if [measure.name for measure in measures] == [model.measure_of(edges)]:
        return ()
    return note("own_measure" if len(edges) == 1 else "own_measures", measures=measures)


def by_name(measures: Iterable[Measure]) -> list[Measure]:
    """Each measure once, in the order of their names, so that notes on them are alike."""
    return sorted(set(measures), key=lambda measure: measure.name)


def effect_results(model: PathModel, pairs: Sequence[Edge]) -> Iterator[Result]:
    """The direct, indirect and total effect for each pair in turn."""
    for batch in in_batches(pairs):
        yield from through_edges(model, partial(effects_of, model.dag, batch))


def measure_of_effect(model: PathModel, pair: Edge, effect: str) -> str:
    """The measure of an effect's edges, or the pair's own if it has none."""
    if not model.measure.is_auto or effect == "direct":
        return model.measure_of([pair])
    edges = [edge for edge in model.dag.edges_between(*pair) if effect == "total" or edge != pair]
    return model.measure_of(edges or [pair])


def effects(analysis: Analysis, source: Name = None, target: Name = None) -> pd.DataFrame:
    """The effects between connected pairs."""
    pairs = connected(analysis.spec.dag, source, target)

    def rows(model: PathModel) -> Iterator[Row]:
        labels = itertools.product(pairs, EFFECTS)
        for (pair, effect), result in zip(labels, effect_results(model, pairs), strict=True):
            row = {"source": pair[0], "target": pair[1], "effect": effect, **result.row()}
            yield row | {"measure": measure_of_effect(model, pair, effect)}

    return analysis.table(rows, same("source", "target", "effect") | ESTIMATES)


def count_paths(dag: Dag, source: Name | None = None, target: Name | None = None) -> int:
    """The number of directed paths, found without listing them."""
    pairs = connected(dag, source, target)
    counts = {start: dag.path_counts(start) for start in dict(pairs)}
    return sum(counts[start][end] for start, end in pairs)


def paths(analysis: Analysis, source: Name = None, target: Name = None) -> pd.DataFrame:
    """The product along each directed path."""
    dag = analysis.spec.dag
    if (number := count_paths(dag, source, target)) > MOST_PATHS:
        narrow = "Choose a closer pair" if None not in (source, target) else "Narrow the request"
        raise LimitError(
            f"There are {number:,} paths, and at most {MOST_PATHS:,} are listed. {narrow} with "
            f"{option('source')} and {option('target')}, or ask for the effects, which sum any "
            "number of paths."
        )
    routes = [
        route for pair in connected(dag, source, target) for route in routes_between(dag, *pair)
    ]
    numbers = {edge: number for number, edge in enumerate(dag.edges)}
    steps = [[numbers[edge] for edge in nx.utils.pairwise(route)] for route in routes]

    def products(edges: Floats) -> Floats:
        return np.array([edges[:, step].prod(axis=1) for step in steps]).T

    def rows(model: PathModel) -> Iterator[Row]:
        results = through_edges(model, products) if routes else []
        for route, result in zip(routes, results, strict=True):
            row = {"source": route[0], "target": route[-1], "path": route, **result.row()}
            yield row | {"measure": model.measure_of(nx.utils.pairwise(route))}

    return analysis.table(rows, same("source", "target", "path") | ESTIMATES)


def routes_between(dag: Dag, source: Name, target: Name) -> list[tuple[Name, ...]]:
    """The directed paths of a connected pair, the shortest first."""
    between = nx.DiGraph(dag.edges_between(source, target))
    routes = map(tuple, nx.all_simple_paths(between, source, [target]))
    return sorted(routes, key=lambda route: (len(route), [dag.place[name] for name in route]))
