"""Check the values of a moderator at which the user's definitions take an edge.

With the slope b1 of x and b3 of x:w, `b1 + b3*v` is the effect of x where w scores v. A script that
was written for scores of 0 and 1, or for a centred w, means something else with other scores.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pathcat.analysis import PathModel
from pathcat.analysis.path_model import note_on_scores, spans_zero
from pathcat.basics.arrays import Floats
from pathcat.data.meaning.variable import Variable
from pathcat.graph import Edge
from pathcat.inference.derived.engine import jacobian
from pathcat.notes import Notes, note
from pathcat.tables.arithmetic import Arithmetic

_NEGLIGIBLE = 1e-9  # A derivative, or a difference of two scores, that is zero but for rounding.


class _Term(NamedTuple):
    """An `edge`, and the edge of a `product` of its source with the `moderator`."""

    edge: Edge
    product: Edge
    moderator: Variable


def notes_on_values(model: PathModel, arithmetic: Arithmetic) -> dict[str, Notes]:
    """Return a note for each definition that may not be at the value that its writer meant."""
    notes: dict[str, Notes] = dict.fromkeys(arithmetic.terms, ())
    if not notes:
        return notes
    for term in _terms(model):
        values = _values_taken(arithmetic, term)
        moderator = term.moderator
        if not model.measure.has_units:
            # A standardised product is on another scale, so only the edge alone has a meaning.
            for name, value in list(values.items()):
                if np.isfinite(value) and value != 0:
                    notes[name] += note("raw_value_in_beta", name=name)
                    del values[name]
        if _assumes_other_scores(moderator, list(values.values())):
            for name in values:
                notes[name] += note_on_scores("defined_at_no_value", moderator)
    return notes


def _terms(model: PathModel) -> Iterator[_Term]:
    """Yield each edge with each product or square that makes it the slope at a score of 0."""
    dag = model.dag
    for product, target in dag.edges:
        if product not in dag.products:
            continue
        first, second = dag.products[product]
        for (source, _), (moderator, level) in dict.fromkeys([(first, second), (second, first)]):
            is_indicator = level > 0  # Its 0 is the first level.
            if not is_indicator:
                variable = model.study.cells.variables[moderator]
                yield _Term((source, target), (product, target), variable)


def _values_taken(arithmetic: Arithmetic, term: _Term) -> dict[str, float]:
    """Return the moderator's score in each definition that depends on the edge.

    A function f of b1 + b3·v has v = (∂f / ∂b3) / (∂f / ∂b1), whatever the edges are. The slope of
    a square is b1 + 2·b3·v. The score is NaN if that ratio differs between two sets of edges.
    """
    n_edges = len(arithmetic.edge_index)
    points = np.random.default_rng(0).uniform(0.5, 1.5, (2, n_edges))  # Any would do.
    with np.errstate(all="ignore"):
        slopes = np.array([jacobian(arithmetic, point) for point in points])
    by_edge = slopes[..., arithmetic.edge_index[term.edge]]  # (points, definitions + denominators)
    by_product = slopes[..., arithmetic.edge_index[term.product]]
    if term.moderator.name == term.edge[0]:
        by_product = by_product / 2

    values = {}
    for index, name in enumerate(arithmetic.terms):
        if np.all(np.abs(by_edge[:, index]) > _NEGLIGIBLE):
            first, second = by_product[:, index] / by_edge[:, index]
            values[name] = float(first) if np.isclose(first, second) else np.nan
    return values


def _assumes_other_scores(moderator: Variable, values: list[float]) -> bool:
    """Whether the definitions seem written for scores that hold 0, which these do not.

    They do if one lies outside the scores. So they do if they take two levels that score 1 and 2
    only at 1, since that is how the second level is written where the scores are 0 and 1.
    """
    if spans_zero(moderator):
        return False
    scores = moderator.scores
    taken: Floats = np.array([value for value in values if np.isfinite(value)])
    if np.any((taken < scores.min() - _NEGLIGIBLE) | (taken > scores.max() + _NEGLIGIBLE)):
        return True
    return scores.tolist() == [1, 2] and len(taken) > 0 and np.allclose(taken, 1)
