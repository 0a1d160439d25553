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
class Ingredients:
    """What a definition is built from.

    Attributes
    ----------
    edges
        Each edge, with the index of the group that it is taken from, or None for any group.
    denominators
        The columns of the `Arithmetic` that must stay clear of zero.
    has_number, has_function
        Whether it holds a number other than zero, and whether it holds a function or a power.
    """

    edges: set[tuple[Edge, int | None]] = field(default_factory=set)
    denominators: set[int] = field(default_factory=set)
    has_number: bool = False
    has_function: bool = False

    @property
    def groups(self) -> set[int | None]:
        """The groups that it names. None is whichever is at hand."""
        return {group for _, group in self.edges}

    @property
    def names_groups(self) -> bool:
        """Whether it takes an edge from one particular group."""
        return any(group is not None for group in self.groups)


class Arithmetic:
    """Every definition, and then every denominator in them, as one function of the edges.

    A denominator is any term that must stay clear of zero, such as the inside of a logarithm.
    """

    def __init__(self, terms: Mapping[str, Term], dag: Dag) -> None:
        self.terms = terms
        self.dag = dag
        self.edge_index = {edge: index for index, edge in enumerate(dag.edges)}
        self.denominators: list[Term] = []
        self.ingredients: dict[str, Ingredients] = {}
        for name, term in terms.items():
            ingredients = Ingredients()
            self.ingredients[name] = ingredients
            self._gather(term, ingredients)
            if None in ingredients.groups and ingredients.names_groups:
                raise ModelError(
                    f"Cannot define {name!r}: it mixes an edge of one group with an edge that has "
                    "no group. Label each of its edges by group, as in 'y ~ c(b1, b2)*m'."
                )

    def _gather(self, term: Term, ingredients: Ingredients) -> None:
        """Add what a term is built from to the ingredients of the definition that holds it."""
        if isinstance(term, str):
            earlier = self.ingredients[term]
            ingredients.edges |= earlier.edges
            ingredients.denominators |= earlier.denominators
            ingredients.has_number |= earlier.has_number
            ingredients.has_function |= earlier.has_function
        elif isinstance(term, Path):
            ingredients.edges |= {(edge, term.group) for edge in term.edges}
        elif isinstance(term, Effect):
            ingredients.edges |= {(edge, None) for edge in _edges_of_effect(self.dag, term)}
        elif isinstance(term, Chain):
            for operator, operand in term.steps:
                self._gather(operand, ingredients)
                if operator == "/":
                    self._add_denominator(operand, ingredients)
        elif isinstance(term, Call):
            ingredients.has_function = True
            argument, *exponents = term.arguments
            self._gather(argument, ingredients)
            if not _is_smooth_at_zero(term):
                self._add_denominator(argument, ingredients)
            for exponent in exponents:
                self._gather(exponent, ingredients)
        elif term != 0:
            ingredients.has_number = True

    def _add_denominator(self, term: Term, ingredients: Ingredients) -> None:
        column = len(self.terms) + len(self.denominators)
        ingredients.denominators.add(column)
        self.denominators.append(term)

    def __call__(self, edges: Floats) -> Floats:
        """Map (draws, edges) to (draws, definitions + denominators).

        For definitions that name groups, `edges` holds every group's edges side by side.
        """
        return self.evaluated(edges, {})

    def evaluated(self, edges: Floats, known: Mapping[str, Floats]) -> Floats:
        """Return the same, where the values of some names are `known`, each as (draws,)."""
        definitions: dict[str, Floats] = {}
        for name, term in self.terms.items():
            if name in known:
                definitions[name] = known[name]
            else:
                definitions[name] = self._value(term, edges, definitions)
        denominators = [self._value(term, edges, definitions) for term in self.denominators]
        return np.array([*definitions.values(), *denominators]).T

    def _value(self, term: Term, edges: Floats, earlier: Mapping[str, Floats]) -> Floats:
        """Evaluate a term in each draw, given the values of the `earlier` definitions."""
        zero = np.zeros(len(edges), edges.dtype)
        if isinstance(term, str):
            return earlier[term]
        if isinstance(term, Path):
            if not all(edge in self.edge_index for edge in term.edges):  # One has been pruned.
                return zero
            return edges[:, self._columns(term, edges)].prod(axis=1)
        if isinstance(term, Effect):
            source, target = term.pair
            if target not in self.dag.descendants(source):
                return zero
            return effects_of(self.dag, [term.pair], edges)[:, EFFECTS.index(term.kind)]
        if isinstance(term, Chain):
            first_operator, _ = term.steps[0]
            value = zero + 1 if first_operator == "*" else zero  # An empty product, or sum.
            for operator, operand in term.steps:
                value = _OPERATIONS[operator](value, self._value(operand, edges, earlier))
            return value
        if isinstance(term, Call):
            arguments = [self._value(argument, edges, earlier) for argument in term.arguments]
            return _FUNCTIONS[term.function](*arguments)
        return zero + term

    def _columns(self, path: Path, edges: Floats) -> list[int]:
        """Find a path's edges among the columns of `edges`, which may hold one group or all."""
        n_edges = len(self.edge_index)
        has_all_groups = edges.shape[1] > n_edges
        start = 0
        if path.group is not None and has_all_groups:
            start = path.group * n_edges
        return [start + self.edge_index[edge] for edge in path.edges]


def _edges_of_effect(dag: Dag, effect: Effect) -> set[Edge]:
    between = set(dag.edges_between(*effect.pair))
    if effect.kind == "direct":
        return between & {effect.pair}
    if effect.kind == "indirect":
        return between - {effect.pair}
    return between


def _is_smooth_at_zero(call: Call) -> bool:
    """Whether it is an exponential or a whole power, whose argument may safely be zero."""
    if call.function == "^":
        _, exponent = call.arguments
        return isinstance(exponent, float) and exponent.is_integer()
    return call.function == "exp"
