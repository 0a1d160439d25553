"""Where lavaan and dagitty read the same text otherwise."""

import itertools

import networkx as nx

from pathcat.graph.dag import Edge
from pathcat.notes import keep, note, warn


def loose_pairs(graph: nx.DiGraph, dialect: str | None) -> list[Edge]:
    """The pairs that it would treat otherwise: lavaan's final outcomes, or dagitty's roots."""
    ends = {
        "lavaan": [v for v in graph if graph.in_degree(v) and not graph.out_degree(v)],
        "dagitty": [v for v in graph if not graph.in_degree(v)],
    }
    joined = set(map(frozenset, graph.graph.get("correlated", ())))
    pairs = itertools.combinations(ends.get(str(dialect), ()), 2)
    return [pair for pair in pairs if frozenset(pair) not in joined]


def warn_of_dialect(graph: nx.DiGraph, dialect: str | None) -> None:
    """Say what the program that the text was written for would have assumed."""
    pairs = loose_pairs(graph, dialect)
    names = list(dict.fromkeys(itertools.chain(*pairs)))
    if pairs and dialect == "lavaan":
        lines = "; ".join(" ~~ ".join(map(_written, pair)) for pair in pairs)
        warn(note("outcomes_uncorrelated", names=names, lines=lines))
    elif pairs:
        keep(note("roots_left_free", names=names))


def _written(name: object) -> str:
    return str(name) if str(name).replace(".", "_").isidentifier() else f"`{name}`"
