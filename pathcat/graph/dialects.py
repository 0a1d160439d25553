"""Notes on where lavaan or dagitty would read the same model text differently."""

import itertools

import networkx as nx

from pathcat.basics.arrays import Name
from pathcat.graph.dag import Dag, Edge
from pathcat.graph.statements import labels_of, statements_of
from pathcat.graph.writing import quoted_name
from pathcat.notes import keep, note, warn


def warn_of_dialect(dag: Dag, is_grouped: bool, is_least_squares: bool) -> None:
    """Say what the program that the text was written for would have assumed."""
    dialect = dag.graph.graph.pop("dialect", None)  # A model that is fitted again is no script.
    if dialect == "lavaan":
        if is_grouped:
            _warn_of_labels_in_groups(dag)
            _warn_of_other_labels_in_groups(dag)
        if is_least_squares:
            _warn_of_separate_regressions(dag)
            _warn_of_units(dag)
        _warn_of_uncorrelated_roots(dag)
        _warn_of_uncorrelated_outcomes(dag.graph)
    elif dialect == "dagitty":
        _note_free_roots(dag.graph)


def _warn_of_labels_in_groups(dag: Dag) -> None:
    """In lavaan, a label makes an edge equal in all groups."""
    labels = list(dag.named_edges)
    if labels:
        warn(note("label_in_every_group", labels=labels, first=labels[0]))


def _warn_of_other_labels_in_groups(dag: Dag) -> None:
    """So it does a variance, a covariance, an intercept, a product or an edge into an item."""
    with_one = [each for each in statements_of(dag) if len(each.modifiers) == 1]
    labels = [label for label in labels_of(with_one) if label not in dag.named_edges]
    if labels:
        warn(note("parameter_in_every_group", labels=labels))


def _warn_of_units(dag: Dag) -> None:
    """In lavaan, "1*" gives a latent variable the unit of that item."""
    names = [
        lhs
        for lhs, op, _, modifiers in statements_of(dag)
        if op == "=~" and [each.value for each in modifiers] == [1]
    ]
    if names:
        warn(note("unit_not_of_item", names=names))


def _warn_of_uncorrelated_roots(dag: Dag) -> None:
    """In lavaan, only two kinds of root correlate unasked, each among themselves.

    They are the latent ones, and the observed ones that are in no "~~" and have no intercept.
    """
    latent = dag.graph.graph.get("latent", {})
    modelled: set[Name] = set()
    for lhs, op, rhs, _ in statements_of(dag):
        if op in ("~~", "~1"):
            modelled.update((lhs, rhs))
    roots = [name for name in dag.roots if dag.graph.out_degree(name)]
    pairs = []
    for pair in _uncorrelated_pairs(dag.graph, roots):
        are_latent = all(name in latent for name in pair)
        are_given = not any(name in latent or name in modelled for name in pair)
        if not are_latent and not are_given:
            pairs.append(pair)
    if pairs:
        line = " ~~ ".join(map(quoted_name, pairs[0]))
        warn(note("roots_uncorrelated", pair=pairs[0], line=line))


def _warn_of_separate_regressions(dag: Dag) -> None:
    """In lavaan, a correlated pair is fitted jointly, which matters if their parents differ."""
    parents = dag.graph.pred
    unlike = [
        (first, second)
        for first, second in dag.correlated
        if set(parents[first]) != set(parents[second])
    ]
    if unlike:
        warn(note("fitted_apart", pair=unlike[0]))


def _warn_of_uncorrelated_outcomes(graph: nx.DiGraph) -> None:
    """In lavaan, the final outcomes are correlated without being asked."""
    outcomes = [name for name in graph if graph.in_degree(name) and not graph.out_degree(name)]
    pairs = _uncorrelated_pairs(graph, outcomes)
    if pairs:
        lines = "; ".join(
            f"{quoted_name(first)} ~~ {quoted_name(second)}" for first, second in pairs
        )
        warn(note("outcomes_uncorrelated", names=_names_in(pairs), lines=lines))


def _note_free_roots(graph: nx.DiGraph) -> None:
    """In dagitty, roots that nothing joins are independent."""
    roots = [name for name in graph if not graph.in_degree(name)]
    pairs = _uncorrelated_pairs(graph, roots)
    if pairs:
        keep(note("roots_left_free", names=_names_in(pairs)))


def _uncorrelated_pairs(graph: nx.DiGraph, names: list[Name]) -> list[Edge]:
    """Return the pairs of these variables that the model does not declare to be correlated."""
    correlated = {frozenset(pair) for pair in graph.graph.get("correlated", ())}
    return [pair for pair in itertools.combinations(names, 2) if frozenset(pair) not in correlated]


def _names_in(pairs: list[Edge]) -> list[Name]:
    """Return the variables in some pairs, once each, in order of appearance."""
    return list(dict.fromkeys(itertools.chain.from_iterable(pairs)))
