"""What the edges and the raw association give for a part of an effect that another table shows.

A part is named by the edges that its paths take. Each function yields results that the part may be
the same as, and computes them only when asked. `same_estimate.twin_of` says whether it is.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from pathcat.adjustments.question import Question
from pathcat.analysis import PathModel
from pathcat.basics.arrays import Floats, Name
from pathcat.graph import Dag, Edge
from pathcat.inference.result import Result
from pathcat.measures import MEASURES
from pathcat.tables.effects import estimate_sums
from pathcat.tables.same_estimate import with_either_sign


def edges_of_part(dag: Dag, pair: Edge, effect: str, path: Sequence[Name] = ()) -> list[Edge]:
    """Return the edges of a pair's effect or path. "via" is every path that begins with `path`."""
    between = dag.edges_between(*pair)
    if effect == "direct":
        return [edge for edge in between if edge == pair]
    if effect == "indirect":
        return [edge for edge in between if edge != pair]
    if effect in ("total", "raw"):
        return between
    if effect == "path":
        return list(pairwise(path))
    if effect == "via":
        return [*pairwise(path), *dag.edges_between(path[-1], pair[1])]
    return []


def sum_along(dag: Dag, taken: Collection[Edge], edges: Floats) -> Floats:
    """Sum the products along the paths that the `taken` edges make, from first to last variable.

    It maps `edges`, (draws, edges), to (draws, 1).
    """
    start = min((source for source, _ in taken), key=lambda name: dag.place[name])
    end = max((target for _, target in taken), key=lambda name: dag.place[name])
    zero = np.zeros_like(edges[:, :1])
    totals = {start: zero + 1}
    for index, (source, target) in enumerate(dag.edges):
        if (source, target) in taken:
            step = totals.get(source, zero) * edges[:, [index]]
            totals[target] = totals.get(target, zero) + step
    return totals[end]


def in_units(model: PathModel) -> PathModel:
    """Return the model, with unstandardised slopes in place of any other least squares."""
    if model.measure.is_least_squares and not model.measure.has_units:
        return replace(model, measure=MEASURES["slope"])
    return model


def can_be_effect(model: PathModel, taken: Collection[Edge]) -> bool:
    """Return whether a sum along these edges can be a change in a chance or a mean.

    One signed edge can. A product can only under least squares.
    """
    if len(taken) == 1:
        (edge,) = taken
        return model.edges[edge].measure.signed
    return len(taken) > 1 and model.measure.is_least_squares


def of_edges(model: PathModel, taken: Collection[Edge]) -> Iterator[Result]:
    """Yield what `effects` and `paths` give for the sum along these edges, with either sign."""
    if can_be_effect(model, taken):
        yield from with_either_sign(estimate_sums(model, partial(sum_along, model.dag, taken)))


def of_crosstab(model: PathModel, pair: Edge) -> Iterator[Result]:
    """Yield the pair's Somers' d with no controls, with either sign.

    Of two binary variables, it is the difference of the two chances.
    """
    variables = model.study.cells.variables
    if all(variables[name].is_quantity for name in pair):
        yield from with_either_sign(model.study.results([Question(MEASURES["somers_d"], *pair)]))
