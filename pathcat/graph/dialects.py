"""Where lavaan and dagitty read the same text otherwise."""

import itertools

import networkx as nx

from pathcat.graph.dag import Dag
from pathcat.notes import keep, note, warn


def has_several_ends(graph: nx.DiGraph, dialect: str | None) -> bool:
    """Whether the dialect matters: for lavaan's final outcomes, or for dagitty's roots."""
    degrees = graph.out_degree if dialect == "lavaan" else graph.in_degree
    return sum(not degree for _, degree in degrees) > 1


def warn_of_dialect(dag: Dag, dialect: str | None) -> None:
    """Say what the program that the text was written for would have assumed."""
    if dialect == "lavaan":
        outcomes = [v for v in dag.variables if v not in dag.roots and not dag.descendants(v)]
        pairs = [pair for pair in itertools.combinations(outcomes, 2) if pair not in dag.correlated]
        if pairs:
            lines = "; ".join(" ~~ ".join(map(_written, pair)) for pair in pairs)
            warn(note("outcomes_uncorrelated", names=outcomes, lines=lines))
    if dialect == "dagitty":
        pairs = [
            pair for pair in itertools.combinations(dag.roots, 2) if pair not in dag.correlated
        ]
        keep(note("roots_left_free", names=list(dag.roots)) * bool(pairs))


def _written(name: object) -> str:
    return str(name) if str(name).replace(".", "_").isidentifier() else f"`{name}`"
