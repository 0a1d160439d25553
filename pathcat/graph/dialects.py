"""Where lavaan and dagitty read the same text otherwise."""

import itertools
from collections.abc import Iterator

import networkx as nx

from pathcat.graph.dag import Dag, Edge
from pathcat.graph.writing import written
from pathcat.notes import Notes, keep, note, warn


def _loose_pairs(graph: nx.DiGraph, dialect: str | None) -> list[Edge]:
    """The pairs that it would treat otherwise: lavaan's final outcomes, or dagitty's roots."""
    ends = {
        "lavaan": [v for v in graph if graph.in_degree(v) and not graph.out_degree(v)],
        "dagitty": [v for v in graph if not graph.in_degree(v)],
    }
    joined = set(map(frozenset, graph.graph.get("correlated", ())))
    pairs = itertools.combinations(ends.get(str(dialect), ()), 2)
    return [pair for pair in pairs if frozenset(pair) not in joined]


def warn_of_dialect(dag: Dag, is_grouped: bool, is_least_squares: bool) -> None:
    """Say what the program that the text was written for would have assumed."""
    dialect = dag.graph.graph.pop("dialect", None)  # A model that is fitted again is no script.
    for said in _in_lavaan(dag, is_grouped, is_least_squares) if dialect == "lavaan" else ():
        warn(said)
    pairs = _loose_pairs(dag.graph, dialect)
    names = list(dict.fromkeys(itertools.chain(*pairs)))
    if pairs and dialect == "lavaan":
        lines = "; ".join(" ~~ ".join(map(written, pair)) for pair in pairs)
        warn(note("outcomes_uncorrelated", names=names, lines=lines))
    elif pairs:
        keep(note("roots_left_free", names=names))


def _in_lavaan(dag: Dag, is_grouped: bool, is_least_squares: bool) -> Iterator[Notes]:
    if is_grouped and (labels := list(dag.named_edges)):
        yield note("label_in_every_group", labels=labels, first=labels[0])
    unlike = [
        pair for pair in dag.correlated if len({frozenset(dag.graph.pred[v]) for v in pair}) > 1
    ]
    if is_least_squares and unlike:
        yield note("fitted_apart", pair=unlike[0])
