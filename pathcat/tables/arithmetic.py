"""Work out the user's definitions, for any values of the edges."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.errors import ModelError
from pathcat.graph import Dag, Edge
from pathcat.graph.expressions import EFFECTS, Call, Chain, Effect, Path, Term
from pathcat.tables.effects import effects_of

_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_FUNCTIONS: dict[str, Callable[..., Floats]] = {
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "abs": lambda value: value * np.sign(value.real),  # So that an imaginary step gets through.
    "^": np.power,
}


@dataclass
class Parts:
    """What a definition is built from: edges by group, and terms that must stay clear of zero."""

    edges: set[tuple[Edge, int | None]] = field(default_factory=set)
    denominators: set[int] = field(default_factory=set)
    has_number: bool = False
    has_function: bool = False

    @property
    def groups(self) -> set[int | None]:
        """The groups that it names. None is whichever is at hand."""
        return {group for _, group in self.edges}


class Arithmetic:
    """Every definition, and then every denominator in them, as a function of rows of edges.

    If a definition names groups, the rows hold every group's edges side by side.
    """

    def __init__(self, terms: Mapping[str, Term], dag: Dag) -> None:
        self.terms, self.dag = terms, dag
        self.places = {edge: at for at, edge in enumerate(dag.edges)}
        self.denominators: list[Term] = []
        self.parts: dict[str, Parts] = {}
        for name, term in terms.items():
            self.parts[name] = parts = Parts()
            self._gather(term, parts)
            if None in parts.groups and len(parts.groups) > 1:
                raise ModelError(
                    f"Cannot define {name!r}: it mixes an edge of one group with an edge that has "
                    "no group. Label each of its edges by group, as in 'y ~ c(b1, b2)*m'."
                )

    def _gather(self, term: Term, parts: Parts) -> None:
        if isinstance(term, str):
            parts.edges |= self.parts[term].edges
            parts.denominators |= self.parts[term].denominators
            parts.has_function |= self.parts[term].has_function
        elif isinstance(term, Path):
            parts.edges |= {(edge, term.group) for edge in term.edges}
        elif isinstance(term, Effect):
            between = set(self.dag.edges_between(*term.pair))
            direct = between & {term.pair}
            edges = {"direct": direct, "indirect": between - direct}.get(term.kind, between)
            parts.edges |= {(edge, None) for edge in edges}
        elif isinstance(term, Chain | Call):
            parts.has_function |= isinstance(term, Call)
            steps = term.steps if isinstance(term, Chain) else _steps_of(term)
            for operator, step in steps:
                self._gather(step, parts)
                if operator == "/":
                    parts.denominators.add(len(self.terms) + len(self.denominators))
                    self.denominators.append(step)
        else:
            parts.has_number |= term != 0

    def __call__(self, edges: Floats) -> Floats:
        """A row of values for each row of edges."""
        known: dict[str, Floats] = {}
        for name, term in self.terms.items():
            known[name] = self._value(term, edges, known)
        below = (self._value(term, edges, known) for term in self.denominators)
        return np.array([*known.values(), *below]).T

    def _value(self, term: Term, edges: Floats, known: Mapping[str, Floats]) -> Floats:
        zero, size = np.zeros(len(edges), edges.dtype), len(self.places)
        if isinstance(term, str):
            return known[term]
        if isinstance(term, Path):
            if not all(edge in self.places for edge in term.edges):
                return zero
            start = (term.group or 0) * size * (edges.shape[1] > size)
            return edges[:, [start + self.places[edge] for edge in term.edges]].prod(axis=1)
        if isinstance(term, Effect):
            if term.pair[1] not in self.dag.descendants(term.pair[0]):
                return zero
            return effects_of(self.dag, [term.pair], edges)[:, EFFECTS.index(term.kind)]
        if isinstance(term, Chain):
            value = zero + (term.steps[0][0] == "*")
            for operator, step in term.steps:
                value = _OPERATIONS[operator](value, self._value(step, edges, known))
            return value
        if isinstance(term, Call):
            return _FUNCTIONS[term.function](
                *(self._value(t, edges, known) for t in term.arguments)
            )
        return zero + term


def _steps_of(call: Call) -> list[tuple[str, Term]]:
    """Its arguments. One that must stay clear of zero is marked as a denominator is."""
    first, *power = call.arguments
    is_whole_power = bool(power) and isinstance(power[0], float) and power[0].is_integer()
    is_safe = call.function == "exp" or is_whole_power
    return [("*" if is_safe else "/", first), *(("*", term) for term in power)]
