"""Model text: arrows, lavaan's syntax, and dagitty's `dag { }`."""

import itertools
import re
from collections.abc import Sequence

import networkx as nx

from pathcat.errors import LimitError, ModelError
from pathcat.graph.dag import MOST_EDGES, MOST_VARIABLES, too_large
from pathcat.graph.expressions import MOST_NESTED
from pathcat.graph.tokens import CONSTRAINT, UNMEASURED, Token, tokens_of
from pathcat.notes import note, warn

_FORMS = "Write arrows, as in 'a -> b -> c; a -> c', or regressions, as in 'c ~ a + b'."
_ATTRIBUTE = re.compile(r'(\w++)(?:\s*+=\s*+(?:"([^"]*)"|([^,\s\]]+)))?')
_GRAPHS = ("dag", "digraph", "pdag", "mag", "pag", "graph")
_ARROWS = ("->", "<-", "~", "~~", "<->")
_DIRECTIONS = {"forward": "->", "back": "<-", "both": "<->"}
_END = Token("end", "", 0)

# Variables, each with the label that lavaan puts before it. "c(a, b)" has one for each group.
Terms = dict[str, str | None]
_TIMES = "\0"  # It joins the two names of a product, and can be in neither.


def parse_model(text: str) -> nx.DiGraph:
    """Read model text into a graph, whose attributes hold what else the text says."""
    tokens, is_dagitty = _unwrapped(tokens_of(text))
    parser = _Parser(tokens, is_dagitty)
    parser.dialect = "dagitty" if is_dagitty and re.match(r"\s*dag\b", text) else None
    while parser.next.kind != "end":
        parser.statement()
    return parser.finished()


def _unwrapped(tokens: list[Token]) -> tuple[list[Token], bool]:
    """The inside of `dag { }` or `dag name { }`, if that is what the text is."""
    places = [at for at, token in enumerate(tokens) if token.kind != "\n"]
    head = [tokens[at] for at in places[:3]]
    opening = next((at for at, token in enumerate(head) if token.kind not in ("bare", "quoted")), 0)
    if not opening or head[0].text not in _GRAPHS or head[opening].kind != "{":
        return tokens, False
    if head[0].text not in ("dag", "digraph"):
        raise ModelError(f"dagitty's '{head[0].text}' graphs are not supported. Use 'dag {{ }}'.")
    if tokens[places[-1]].kind != "}":
        raise ModelError("The model opens with '{' but does not end with '}'. Close it.")
    return tokens[places[opening] + 1 : places[-1]], True


def _is_product(name: str) -> bool:
    return _TIMES in name


def _each(label: str | None) -> tuple[str | None, ...]:
    """The label in each group, or the one label."""
    if not (label and label.startswith("c(")):
        return (label,)
    names = (part.strip().strip("\"'") for part in label[2:-1].split(","))
    return tuple(None if name == "NA" else name for name in names)


def _settings(attributes: str) -> dict[str, str]:
    return {key: quoted or bare for key, quoted, bare in _ATTRIBUTE.findall(attributes)}


class _Parser:
    def __init__(self, tokens: list[Token], is_dagitty: bool) -> None:
        self.tokens, self.at, self.is_dagitty = [*tokens, _END, _END], 0, is_dagitty
        self.graph, self.line, self.depth = nx.DiGraph(), 1, 0
        self.labels: dict[str, tuple[str, str, int]] = {}
        self.correlated: dict[tuple[str, str], None] = {}
        self.defined: dict[str, str] = {}
        self.latent: dict[str, list[str]] = {}
        self.products: dict[tuple[str, str], str | None] = {}  # By product and target.
        self.dialect: str | None = None

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self, *kinds: str) -> Token | None:
        if (token := self.tokens[self.at]).kind not in kinds:
            return None
        self.line, self.at = token.line, self.at + 1
        return token

    def error(self, problem: str) -> ModelError:
        return ModelError(f"Line {self.line} of the model {problem}")

    def expected(self, what: str) -> ModelError:
        found = "nothing" if self.next is _END else repr(self.next.text)
        return self.error(f"has {found} in place of {what}. {_FORMS}")

    def finished(self) -> nx.DiGraph:
        self.moderate()
        for name in nx.isolates(self.graph):
            first, *rest = re.split(r"(\s*[<>]\s*)", name)
            if rest and (first in self.labels or first in self.defined or " " in rest[0]):
                raise ModelError(f"The model has {name!r}: {CONSTRAINT}.")
        extras = {
            "correlated": list(self.correlated),
            "defined": self.defined,
            "latent": self.latent,
            "dialect": self.dialect,
        }
        self.graph.graph.update({key: value for key, value in extras.items() if value})
        return self.graph

    def moderate(self) -> None:
        """Turn each product into a moderated edge. A variable with no cause moderates one with."""
        for (product, target), label in self.products.items():
            source, moderator = product.split(_TIMES)
            self.graph.add_nodes_from((source, moderator))
            is_root = not self.graph.in_degree(source) and self.graph.in_degree(moderator)
            if is_root or nx.has_path(self.graph, source, moderator):
                source, moderator = moderator, source
            if not self.graph.has_edge(source, target):
                warn(note("main_effect_added", name=source, target=target))
                self.graph.add_edge(source, target)
            edge = self.graph.edges[source, target]
            edge["moderators"] = edge.get("moderators", {}) | {moderator: label}
            edge["written"] = edge.get("written", {}) | {moderator: product.replace(_TIMES, ":")}

    def statement(self) -> Terms:
        """Read one statement, and return the variables in it."""
        if self.take(";", "\n", *[","] * self.is_dagitty):
            return {}
        if self.is_dagitty and self.tokens[self.at + 1].kind == "=":
            self.at = min(self.at + 3, len(self.tokens) - 2)  # Such as the graph's bounding box.
            return {}
        left, edges = self.terms(), []
        if definition := self.take(":="):
            self.define(left, definition.text)
            return {}
        self.check_unlabelled(left)
        if self.take("=~"):
            self.measure(left)
        everything = dict(left)
        while arrow := self.take(*_ARROWS):
            right = self.terms()
            if arrow.kind == "~":
                right, self.dialect = self.without_products(left, right), "lavaan"
            if self.next.kind == "attributes" and arrow.kind == "->":
                arrow = arrow._replace(kind=self.direction(self.next.text))
            edges += self.join(left, arrow.kind, right)
            left = {name: None for name in right if not (arrow.kind == "~" and name == "1")}
            everything |= left
        self.add(left)
        if attributes := self.take("attributes"):
            self.annotate(attributes.text, list(left), edges)
        if not (self.is_dagitty or self.depth or self.take(";", "\n") or self.next is _END):
            raise self.expected("an arrow, or ';' between two statements")
        return everything

    def without_products(self, targets: Terms, terms: Terms) -> Terms:
        """Set the products of a regression aside, until the whole model is known."""
        for product, target in itertools.product(filter(_is_product, terms), targets):
            self.products[product, target] = label = terms[product]
            if label and label.startswith("c("):
                raise self.error(
                    f"has {label} on a product, which is not supported. Give one label."
                )
            self.reserve(label, (product, target))
        return {name: label for name, label in terms.items() if not _is_product(name)}

    def direction(self, attributes: str) -> str:
        """What DOT's dir= makes of an arrow."""
        way = _settings(attributes).get("dir", "forward")
        if way not in _DIRECTIONS:
            raise self.error(
                f"has dir={way}, but an edge needs a direction. Use forward, back or both."
            )
        return _DIRECTIONS[way]

    def define(self, names: Terms, expression: str) -> None:
        name, *others = names
        if others or name in self.defined:
            raise self.error(
                f"defines {name!r} twice, or several names at once. Give each one line."
            )
        self.defined[name] = expression

    def measure(self, names: Terms) -> None:
        """Read the items of a latent variable. lavaan's ways of setting its unit change nothing."""
        name, *others = names
        if others:
            raise self.error("has several names before '=~'. Give each latent variable a line.")
        items = self.latent.setdefault(name, [])
        while True:
            while self.take("\n"):
                pass
            item, sign = self.name(), ""
            while self.take("*"):
                if not re.fullmatch(r"NA|start\(.*\)" + r"|-?1(\.0*)?" * (not items), item):
                    raise self.error(
                        f"has '{item}*' among the items of {name!r}, but loadings cannot be fixed "
                        "or labelled. List the items alone; a pattern goes in backticks."
                    )
                item, sign = self.name(), "-" * item.startswith("-")
            items.append(sign + item)
            if not self.take("+", ","):
                break
        if self.next.kind in _ARROWS:
            raise self.expected("';' or a new line after the items")

    def add(self, names: Terms) -> None:
        for name in names:
            if _is_product(name):
                raise self.error(
                    f"has {name.replace(_TIMES, ':')!r}, but a product belongs after '~', as in "
                    "'y ~ x + w + x:w'. Blocks are not supported, and a name that holds ':' goes "
                    "in backticks."
                )
            if name not in self.graph:
                self.graph.add_node(name)
        if len(self.graph) > MOST_VARIABLES:
            raise too_large(f"over {MOST_VARIABLES} variables")

    def join(self, left: Terms, arrow: str, right: Terms) -> list[tuple[str, str]]:
        if len(left) * len(right) > 2 * MOST_EDGES:
            raise too_large(f"over {MOST_EDGES:,} edges")
        if arrow in ("~~", "<->"):  # A variable's own variance is free already.
            self.add(left | right)
            pairs = list(itertools.product(left, right))
            for pair in pairs:
                self.reserve(right[pair[1]], (" ~~ ".join(sorted(pair)), ""))
            self.correlated |= dict.fromkeys(pair for pair in pairs if pair[0] != pair[1])
            return []
        if arrow == "~":  # So is its intercept.
            for name in left:
                self.reserve(right.get("1"), ("1", name))
            right = {name: label for name, label in right.items() if name != "1"}
        else:
            self.check_unlabelled(right)
        causes, effects = (left, right) if arrow == "->" else (right, left)
        self.add(causes | effects)
        edges = list(itertools.product(causes, effects))
        for edge in edges:
            if not self.graph.has_edge(*edge):
                self.graph.add_edge(*edge)
            if label := causes[edge[0]]:
                self.label(edge, label)
        return edges

    def reserve(self, label: str | None, owner: tuple[str, str]) -> None:
        """Refuse a label that is already on something else, or is on two groups."""
        for at, name in enumerate(_each(label)):
            if name and self.labels.setdefault(name, (*owner, at)) != (*owner, at):
                raise self.error(
                    f"puts the label {name!r} on a second edge or parameter, which would make the "
                    f"two equal: {CONSTRAINT}."
                )

    def label(self, edge: tuple[str, str], label: str) -> None:
        self.reserve(label, edge)
        if label.startswith("c("):
            self.graph.edges[edge]["names"] = _each(label)
        elif self.graph.edges[edge].setdefault("name", label) != label:
            raise self.error(f"gives {edge[0]} -> {edge[1]} a second label, {label!r}. Keep one.")

    def check_unlabelled(self, terms: Terms) -> None:
        for name in filter(terms.get, terms):
            if re.search("[<>]", name):
                raise self.error(f"has '{terms[name]}*{name}': {CONSTRAINT}.")
            raise self.error(f"has '{terms[name]}*{name}', but labels go after '~': 'y ~ a*x'.")

    def terms(self) -> Terms:
        found: Terms = {}
        while True:
            while self.take("\n"):
                pass
            if self.take("{"):
                found |= self.group()
            else:
                name, label = self.term()
                if found.get(name) not in (None, label) and label:
                    raise self.error(f"gives {name!r} a second label, {label!r}. Keep one.")
                found[name] = label or found.get(name)
            # In dagitty, a comma before another arrow starts a new statement.
            is_new = (
                self.is_dagitty
                and self.next.kind == ","
                and self.tokens[self.at + 2].kind in _ARROWS
            )
            if (is_new and self.tokens[self.at - 2].kind in _ARROWS) or not self.take("+", ","):
                return found

    def group(self) -> Terms:
        """The variables between braces, which may hold whole statements."""
        self.depth += 1
        if self.depth > MOST_NESTED:
            raise LimitError(f"The model nests over {MOST_NESTED} groups deep. Write it out flat.")
        members: Terms = {}
        while not self.take("}"):
            members |= {} if self.take(",") else self.statement()
        self.depth -= 1
        return members

    def term(self) -> tuple[str, str | None]:
        if several := self.take("several"):
            labels = (one and self.checked_label(one, None) for one in _each(several.text))
            self.take("*")
            return self.product(self.name()), f"c({','.join(one or 'NA' for one in labels)})"
        name, label = self.name(), None
        while self.take("*"):
            if not re.fullmatch(r"NA|start\(.*\)", name):  # These leave the edge free.
                label = self.checked_label(name, label)
            name = self.name()
        return self.product(name), label

    def product(self, name: str) -> str:
        if not self.take(":"):
            return name
        other = self.name()
        if other == name or self.next.kind == ":":
            raise self.error(
                "has a square, or a product of three, which is not supported. Make it a column of "
                "the data."
            )
        return name + _TIMES + other

    def checked_label(self, label: str, earlier: str | None) -> str:
        if re.fullmatch(r"\(?-?[\d.]+(e-?\d+)?\)?", label):
            raise self.error(
                f"has '{label}*': a fixed value is not supported. To fix an edge or a correlation "
                "at 0, leave the whole term out. To estimate it, take off the number."
            )
        if earlier or not re.fullmatch(r"[^\W\d][\w.]*|\.[\w.]+", label):
            raise self.error(f"has '{label}*', but only one plain label is supported: 'y ~ a*x'.")
        return label

    def name(self) -> str:
        token = self.take("bare", "quoted")
        if token is None:
            raise self.expected("a variable's name")
        words, has_spaces = [token.text], not (self.is_dagitty or self.depth)
        while has_spaces and token.kind == "bare" and (more := self.take("bare")):
            words.append(more.text)
        if words[1:] and self.next.kind in _ARROWS and all(word in self.graph for word in words):
            raise self.error(
                f"runs {' '.join(words)!r} together. Put ';' between two statements, or backticks "
                "around one name."
            )
        return " ".join(words)

    def annotate(self, text: str, nodes: list[str], edges: Sequence[tuple[str, str]]) -> None:
        settings = _settings(text)
        if {"latent", "unobserved", *("l", "u") * self.is_dagitty} & settings.keys():
            raise self.error(f"marks {', '.join(map(repr, nodes))}: {UNMEASURED}.")
        if not self.is_dagitty and (
            not settings or settings.keys() - {"measure", "label", "pos", "dir"}
        ):
            raise self.error(
                f"has {text}, but only measure=, label= and pos= go in brackets. Put a name that "
                "holds brackets in backticks."
            )
        if edges and "measure" in settings:
            self.graph.add_edges_from(edges, measure=settings["measure"])
        if not edges and "label" in settings:
            self.graph.add_nodes_from(nodes, label=settings["label"])
        if not edges and "pos" in settings:
            self.graph.add_nodes_from(nodes, pos=self.position(settings["pos"]))

    def position(self, text: str) -> tuple[float, float]:
        try:
            x, y = map(float, text.split(","))
        except ValueError:
            raise self.error(f'has pos="{text}". Give two numbers: pos="1,2".') from None
        return (x, -y) if self.is_dagitty else (x, y)  # dagitty's y runs down the page.
