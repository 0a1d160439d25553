"""Arithmetic on edges, paths and effects. It is parsed here, and never run as Python."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from pathcat.basics.arrays import Name
from pathcat.errors import LimitError, ModelError, listing, suggestion
from pathcat.graph.dag import Dag, Edge

MOST_NESTED = 50
MOST_CHARACTERS = 100_000  # Of all the expressions together.
EFFECTS = ("direct", "indirect", "total")
_TOKEN = re.compile(
    r"\s*+(?:(?P<function>sqrt|exp|log|abs)(?=\s*+\()"
    r"|(?P<call>[\w.]++)\s*+\((?P<inside>(?:`[^`]*+`|\"[^\"]*+\"|[^()`\"])*+)\)"
    r"|(?P<number>(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)(?![\w.])|(?P<name>[\w.]++)|(?P<symbol>\*\*|\S))"
)
_ARGUMENT = re.compile(r"""\s*+(?:`([^`]*)`|"([^"]*)"|'([^']*)'|([^,]+))\s*+(?:,|$)""")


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
    """A function of one term, or a power of two."""

    function: str
    arguments: tuple["Term", ...]


Term: TypeAlias = float | str | Path | Effect | Chain | Call  # Text names an earlier definition.


def parse_definitions(
    expressions: Mapping[str, str], dag: Dag, pending: Sequence[str] = ()
) -> dict[str, Term]:
    """Parse each expression, which may use those before it, and labels that are yet `pending`."""
    for name in (name for name, text in expressions.items() if not isinstance(text, str)):
        raise ModelError(f"{name!r} must be defined by text, such as 'a*b' or 'path(x, m, y)'.")
    if sum(map(len, expressions.values())) > MOST_CHARACTERS:
        raise LimitError(f"The definitions have over {MOST_CHARACTERS:,} characters. Use fewer.")
    found: dict[str, Term] = dict.fromkeys(pending, 0.0)
    for name, text in expressions.items():
        parser = _Parser(name, text, dag, found)
        if name in (*dag.named_edges, *dag.group_labels, *pending):
            raise parser.error("that is already the name of an edge. Choose another")
        found[name] = parser.whole()
    return found


class _Parser:
    def __init__(self, name: str, text: str, dag: Dag, earlier: Mapping[str, Term]) -> None:
        self.name, self.dag, self.earlier = name, dag, earlier
        self.tokens = list(_TOKEN.finditer(text.rstrip()))[::-1]

    def error(self, problem: str) -> ModelError:
        return ModelError(f"Cannot define {self.name!r}: {problem.removesuffix('.')}.")

    def unexpected(self) -> ModelError:
        found = f"it has {self.tokens[-1][0].strip()!r}" if self.tokens else "it ends too soon"
        return self.error(
            f"{found}. An expression has numbers, + - * / ^, brackets, edge names, earlier "
            "definitions, sqrt(), exp(), log(), abs(), path(), direct(), indirect() and total()"
        )

    def take(self, symbols: str) -> str:
        if self.tokens and (self.tokens[-1]["symbol"] or " ") in symbols:
            return self.tokens.pop()["symbol"]
        return ""

    def whole(self) -> Term:
        term = self.chain("+-", 0)
        if self.tokens:
            raise self.unexpected()
        return term

    def chain(self, operators: str, depth: int) -> Term:
        steps, operator = [], operators[0]
        while operator:
            term = self.chain("*/", depth) if operators == "+-" else self.factor(depth)
            steps.append((operator, term))
            operator = self.take(operators)
        return Chain(tuple(steps)) if steps[1:] else steps[0][1]

    def factor(self, depth: int) -> Term:
        if depth > MOST_NESTED:
            raise LimitError(f"{self.name!r} nests over {MOST_NESTED} deep. Define it in parts.")
        if sign := self.take("+-"):
            return Chain(((sign, self.factor(depth + 1)),))
        base = self.atom(depth)
        if self.take("^"):
            return Call("^", (base, self.factor(depth + 1)))
        return base

    def atom(self, depth: int) -> Term:
        if self.tokens and (function := self.tokens[-1]["function"]):
            self.tokens.pop()
            return Call(function, (self.atom(depth + 1),))
        if self.take("("):
            term = self.chain("+-", depth + 1)
            if not self.take(")"):
                raise self.unexpected()
            return term
        token = self.tokens[-1] if self.tokens else None
        if not token or token["symbol"] or token["call"] not in (None, "path", *EFFECTS):
            raise self.unexpected()
        self.tokens.pop()
        if token["call"]:
            return self.call(token["call"], token["inside"])
        return float(token["number"]) if token["number"] else self.named(token["name"])

    def named(self, name: str) -> Term:
        if name in self.earlier:
            return name
        if name in self.dag.group_labels:
            edge, group = self.dag.group_labels[name]
            return Path((edge,), group)
        if (
            any(
                name in self.dag.graph.edges[e]["moderators"].values()
                for e, _ in self.dag.moderated
            )
            and not self.dag.products
        ):
            raise self.error(
                f"{name!r} labels a product, which only 'slope' and 'beta' estimate. Use one of "
                "those, or mediation() with a moderator"
            )
        edges = self.dag.named_edges.get(name, [])
        if len(edges) == 1:
            return Path((edges[0],))
        if edges:
            raise self.error(f"{len(edges)} edges are named {name!r}. Give each its own name")
        known = [*self.dag.named_edges, *self.dag.group_labels, *self.earlier]
        choices = f"The names are {listing(known)}" if known else "Label an edge as in 'y ~ a*x'"
        choices += ". A label after '~~' cannot be used" * bool(self.dag.correlated)
        raise self.error(
            f"{name!r} names no edge or earlier definition.{suggestion(name, known)} {choices}"
        )

    def call(self, function: str, inside: str) -> Term:
        route = [self.variable("".join(parts).strip()) for parts in _ARGUMENT.findall(inside)]
        if len(route) < 2 or (function != "path" and route[2:]):
            example = "x, m, y" if function == "path" else "x, y"
            raise self.error(f"{function} takes variables, as in {function}({example})")
        if function == "path":
            edges = tuple(itertools.pairwise(route))
            for edge in (edge for edge in edges if edge not in self.dag.pruned):
                self.dag.check_edge(*edge)
            return Path(edges)
        if route[1] not in self.dag.descendants(route[0]) and not self.dag.pruned:
            raise self.error(f"no path leads from {route[0]!r} to {route[1]!r}")
        return Effect(function, (route[0], route[1]))

    def variable(self, text: str) -> Name:
        name = next((name for name in self.dag.variables if str(name) == text), text)
        self.dag.check_variable(name)
        return name
