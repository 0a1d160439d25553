"""Is one model nested in another? It is if the other has all its terms."""

from dataclasses import dataclass, field
from typing import Literal

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, names
from pathcat.graph import Dag, Edge
from pathcat.notes import Notes, note


@dataclass(frozen=True)
class Term:
    """Something that a model leaves free. Terms are equal however their models spell them.

    A product is an edge, if the measure is linear. Under other measures it is a "moderator", which
    changes no edge. `ends` are the source and target in the term's own DAG.
    """

    kind: Literal["edge", "pair", "moderator"]
    identity: object
    ends: Edge = field(compare=False)

    def __str__(self) -> str:
        if self.kind == "pair":
            return f"{self.ends[0]} ~~ {self.ends[1]}"
        return arrows(self.ends)


def _terms(dag: Dag) -> list[Term]:
    """Return a model's edges, correlated pairs and moderators, each once."""
    terms = []
    for source, target in dag.edges:
        cause = frozenset(dag.products[source]) if source in dag.products else source
        terms.append(Term("edge", (cause, target), (source, target)))
    for pair in dag.correlated:
        terms.append(Term("pair", frozenset(pair), pair))
    if not dag.products:
        for (source, target), moderator in dag.multiplied:
            identity = (frozenset({source, moderator}), target)
            terms.append(Term("moderator", identity, (f"{source}:{moderator}", target)))
    return list(dict.fromkeys(terms))


def terms_only_in(dag: Dag, other: Dag) -> list[Term]:
    """Return the terms that one model has and the other lacks.

    Roots are always free to be associated, so a correlated pair of both models' roots is no term.
    """
    shared_roots = set(dag.roots) & set(other.roots)
    of_other = set(_terms(other))
    terms = []
    for term in _terms(dag):
        is_free_anyway = term.kind == "pair" and shared_roots.issuperset(term.ends)
        if term not in of_other and not is_free_anyway:
            terms.append(term)
    return terms


def why_not_nested(previous: Dag, current: Dag) -> Notes:
    """Return a note unless one model is the other with some terms left out."""
    only_previous = terms_only_in(previous, current)
    only_current = terms_only_in(current, previous)
    if only_previous and only_current:
        here = names(map(str, only_current))
        before = names(map(str, only_previous))
        return note("compared_not_nested", here=here, before=before)
    if not only_previous and not only_current:
        return note("compared_same_model")
    return ()


def new_roots(larger: Dag, smaller: Dag) -> list[Name]:
    """Return the variables that have a cause only in the larger model."""
    return [name for name in smaller.without_products.roots if name not in larger.roots]
