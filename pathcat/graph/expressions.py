"""Arithmetic on edges, paths and effects. It is parsed here, and never run as Python."""

import itertools
import re
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from pathcat.basics.arrays import Name
from pathcat.errors import LimitError, ModelError, listing, suggestion
from pathcat.graph.dag import Dag, Edge
from pathcat.graph.moderators import product_labels
from pathcat.graph.statements import labels_of, statements_of

# Both are judgements, far beyond what a person writes.
MOST_NESTED = 50  # It keeps a parser well within Python's limit on recursion.
MOST_CHARACTERS = 100_000  # Of all the expressions together.
EFFECTS = ("direct", "indirect", "total")
# A token is the name of a `function` of a number; a `call` such as path(x, y), with what is
# `inside` its brackets; a `number`; a `name`; or a `symbol`.
_TOKEN = re.compile(
    r"\s*+(?:(?P<function>sqrt|exp|log|abs)(?=\s*+\()"
    r"|(?P<call>[\w.]++)\s*+\((?P<inside>(?:`[^`]*+`|\"[^\"]*+\"|[^()`\"])*+)\)"
    r"|(?P<number>(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)(?![\w.])|(?P<name>[\w.]++)|(?P<symbol>\*\*|\S))"
)
# One variable inside a call, with a group for each way of quoting it, and one for none.
_ARGUMENT = re.compile(r"""\s*+(?:`([^`]*)`|"([^"]*)"|'([^']*)'|([^,]+))\s*+(?:,|$)""")
_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "abs": lambda value: value * np.sign(np.real(value)),  # So that an imaginary step gets through.
    "^": np.power,
}


@dataclass(frozen=True)
class Path:
    """The product of some edges."""

    edges: tuple[Edge, ...]
    group: int | None = None  # The one group whose edges they are.


@dataclass(frozen=True)
class Effect:
    """The direct, indirect or total effect of a pair."""

    kind: str
    pair: Edge


@dataclass(frozen=True)
class Chain:
    """Terms, each after its operator: + and -, or * and /."""

    steps: tuple[tuple[str, "Term"], ...]


@dataclass(frozen=True)
class Call:
    """A function of one term, or the power "^" with its base and its exponent."""

    function: str
    arguments: tuple["Term", ...]


Term: TypeAlias = float | str | Path | Effect | Chain | Call  # Text names an earlier definition.


def parse_definitions(
    expressions: Mapping[str, str], dag: Dag, pending: Sequence[str] = ()
) -> dict[str, Term]:
    """Parse each expression, which may use those before it, and labels that are yet `pending`."""
    not_text = [name for name, text in expressions.items() if not isinstance(text, str)]
    if not_text:
        raise ModelError(
            f"{not_text[0]!r} must be defined by text, such as 'a*b' or 'path(x, m, y)'."
        )
    if sum(map(len, expressions.values())) > MOST_CHARACTERS:
        raise LimitError(f"The definitions have over {MOST_CHARACTERS:,} characters. Use fewer.")
    terms: dict[str, Term] = dict.fromkeys(pending, 0.0)
    for name, text in expressions.items():
        parser = _Parser(f"define {name!r}", text, dag, terms)
        if name in dag.named_edges or name in dag.group_labels or name in pending:
            raise parser.error("that is already the name of an edge. Choose another")
        terms[name] = parser.read_expression()
    return terms


def parse_expression(text: str, labels: Collection[str], task: str | None = None) -> Term:
    """Parse arithmetic on numbers and `labels`. An error says that it cannot do the `task`."""
    if len(text) > MOST_CHARACTERS:
        raise LimitError(f"An expression has over {MOST_CHARACTERS:,} characters. Shorten it.")
    no_model = Dag(nx.DiGraph())
    parser = _Parser(task or f"read {text!r}", text, no_model, dict.fromkeys(labels, 0.0))
    return parser.read_expression()


def evaluate(
    term: Term,
    values: Mapping[str, Any],
    of_edges: Callable[[Path | Effect], Any] | None = None,
) -> Any:
    """Compute a term from each name's value: a number or an array, real or complex.

    `of_edges` gives the value of a path or an effect. `parse_expression` returns neither.
    """
    if isinstance(term, str):
        return values[term]
    if isinstance(term, Path | Effect):
        assert of_edges is not None
        return of_edges(term)
    if isinstance(term, Chain):
        first_operator, _ = term.steps[0]
        value = 1.0 if first_operator == "*" else 0.0  # An empty product, or sum.
        for operator, operand in term.steps:
            value = _OPERATIONS[operator](value, evaluate(operand, values, of_edges))
        return value
    if isinstance(term, Call):
        arguments = [evaluate(argument, values, of_edges) for argument in term.arguments]
        return _FUNCTIONS[term.function](*arguments)
    return term


def names_in(term: Term) -> set[str]:
    """Return the labels and definitions that a term uses by name."""
    if isinstance(term, str):
        return {term}
    if isinstance(term, Chain):
        return set().union(*(names_in(operand) for _, operand in term.steps))
    if isinstance(term, Call):
        return set().union(*map(names_in, term.arguments))
    return set()


class _Parser:
    """A recursive-descent parser for one definition. `depth` counts how deeply a term is nested.

    With [ ] around what may be left out and ... after what may repeat, the grammar is:

        sum     = product [("+" | "-") product]...
        product = factor [("*" | "/") factor]...
        factor  = ("+" | "-") factor | atom ["^" factor]
        atom    = function atom | "(" sum ")" | call | number | name
    """

    def __init__(self, task: str, text: str, dag: Dag, earlier: Mapping[str, Term]) -> None:
        self.task = task
        self.dag = dag
        self.earlier = earlier
        self.tokens = deque(_TOKEN.finditer(text.rstrip()))  # Those that are still to be read.

    def error(self, problem: str) -> ModelError:
        return ModelError(f"Cannot {self.task}: {problem.removesuffix('.')}.")

    def unexpected(self) -> ModelError:
        problem = "it ends too soon"
        if self.tokens:
            problem = f"it has {self.tokens[0].group().strip()!r}"
        return self.error(
            f"{problem}. An expression has numbers, + - * / ^, brackets, edge names, earlier "
            "definitions, sqrt(), exp(), log(), abs(), path(), direct(), indirect() and total()"
        )

    def take(self, *symbols: str) -> str | None:
        """Move past the next token and return it, if it is one of these symbols."""
        if self.tokens and self.tokens[0]["symbol"] in symbols:
            return self.tokens.popleft()["symbol"]
        return None

    def read_expression(self) -> Term:
        term = self.read_sum(depth=0)
        if self.tokens:
            raise self.unexpected()
        return term

    def read_sum(self, depth: int) -> Term:
        steps = [("+", self.read_product(depth))]
        while operator := self.take("+", "-"):
            steps.append((operator, self.read_product(depth)))
        return _chained(steps)

    def read_product(self, depth: int) -> Term:
        steps = [("*", self.read_factor(depth))]
        while operator := self.take("*", "/"):
            steps.append((operator, self.read_factor(depth)))
        return _chained(steps)

    def read_factor(self, depth: int) -> Term:
        if depth > MOST_NESTED:
            raise LimitError(
                f"Cannot {self.task}: it nests over {MOST_NESTED} deep. Define it in parts."
            )
        sign = self.take("+", "-")
        if sign:
            step = (sign, self.read_factor(depth + 1))
            return Chain((step,))
        base = self.read_atom(depth)
        if self.take("^"):
            exponent = self.read_factor(depth + 1)
            return Call("^", (base, exponent))
        return base

    def read_atom(self, depth: int) -> Term:
        if self.take("("):
            term = self.read_sum(depth + 1)
            if not self.take(")"):
                raise self.unexpected()
            return term
        if not self.tokens:
            raise self.unexpected()
        token = self.tokens[0]
        is_unknown_call = token["call"] not in (None, "path", *EFFECTS)
        if token["symbol"] or is_unknown_call:
            raise self.unexpected()
        if token["call"] and not self.dag.variables:
            raise self.error(f"{token['call']}() cannot be used here. Use the edges' labels")
        self.tokens.popleft()
        if token["function"]:
            argument = self.read_atom(depth + 1)
            return Call(token["function"], (argument,))
        if token["call"] == "path":
            return self.path(token["inside"])
        if token["call"]:
            return self.effect(token["call"], token["inside"])
        if token["number"]:
            return float(token["number"])
        return self.look_up(token["name"])

    def look_up(self, name: str) -> Term:
        """Return what a name stands for: an earlier definition, or the edge with that label."""
        dag = self.dag
        if name in self.earlier:
            return name
        if name in dag.group_labels:
            edge, group = dag.group_labels[name]
            return Path((edge,), group)
        if name in product_labels(dag) and not dag.products:
            raise self.error(
                f"{name!r} labels a product, which only 'slope' and 'beta' estimate. Use one of "
                "those, or mediation() with a moderator"
            )
        edges = dag.named_edges.get(name, [])
        if not edges:
            raise self.unknown_name(name)
        is_held_equal = name in labels_of(statements_of(dag)) and dag.joint_only
        if len(edges) > 1 and not is_held_equal:
            raise self.error(f"{len(edges)} edges are named {name!r}. Give each its own name")
        return Path((edges[0],))

    def unknown_name(self, name: str) -> ModelError:
        known = [*self.dag.named_edges, *self.dag.group_labels, *self.earlier]
        advice = f"The names are {listing(known)}" if known else "Label an edge as in 'y ~ a*x'"
        return self.error(
            f"{name!r} names no edge or earlier definition.{suggestion(name, known)} {advice}"
        )

    def path(self, arguments: str) -> Path:
        """Return the path through the variables of path(...). It may run along pruned edges."""
        route = self.variables(arguments)
        if len(route) < 2:
            raise self.error("path takes variables, as in path(x, m, y)")
        edges = tuple(itertools.pairwise(route))
        for edge in edges:
            if edge not in self.dag.pruned:
                self.dag.check_edge(*edge)
        return Path(edges)

    def effect(self, kind: str, arguments: str) -> Effect:
        """Return the effect that direct(...), indirect(...) or total(...) asks for."""
        pair = self.variables(arguments)
        if len(pair) != 2:
            raise self.error(f"{kind} takes variables, as in {kind}(x, y)")
        source, target = pair
        if target not in self.dag.descendants(source) and not self.dag.pruned:
            raise self.error(f"no path leads from {source!r} to {target!r}")
        return Effect(kind, (source, target))

    def variables(self, arguments: str) -> list[Name]:
        """Return the variables that are listed in a call."""
        # Only one of the pattern's groups matches, and the others are empty.
        texts = ["".join(groups).strip() for groups in _ARGUMENT.findall(arguments)]
        return [self.variable(text) for text in texts]

    def variable(self, text: str) -> Name:
        """Return the variable that is written so. Its name need not be a string."""
        name = next((name for name in self.dag.variables if str(name) == text), text)
        self.dag.check_variable(name)
        return name


def _chained(steps: list[tuple[str, Term]]) -> Term:
    """Return the chain of these steps, or the term itself if there is only one."""
    if len(steps) > 1:
        return Chain(tuple(steps))
    _, term = steps[0]
    return term
