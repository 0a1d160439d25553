"""The grammar of model text: arrows, lavaan's syntax, and dagitty's `dag { }`.

In outline, with [ ] around what may be left out and ... after what may repeat:

    statement = terms ":=" expression
              | terms "=~" item ["+" item]...
              | terms [arrow terms]... [attributes]
    terms     = member ["+" member]...
    member    = term | "{" [statement]... "}"
    term      = [label "*"]... name [":" name]

A comma may stand for "+". What the statements declare is kept by `declarations.py`.
"""

import re
from collections.abc import Sequence

import networkx as nx

from pathcat.errors import LimitError, ModelError
from pathcat.graph.declarations import (
    INTERCEPT,
    Declarations,
    NamePair,
    Terms,
    as_written,
    product_term,
    second_label,
    split_label,
)
from pathcat.graph.expressions import MOST_NESTED
from pathcat.graph.tokens import UNMEASURED, Token, tokens_of

_HOW_TO_WRITE = "Write arrows, as in 'a -> b -> c; a -> c', or regressions, as in 'c ~ a + b'."
_GRAPH_TYPES = ("dag", "digraph", "pdag", "mag", "pag", "graph")
_NAMES = ("bare", "quoted")
_ARROWS = ("->", "<-", "~", "~~", "<->")
_DIRECTIONS = {"forward": "->", "back": "<-", "both": "<->"}
_KNOWN_ATTRIBUTES = {"measure", "label", "pos", "dir"}
_END = Token("end", "", 0)

_ATTRIBUTE = re.compile(r'(\w++)(?:\s*+=\s*+(?:"([^"]*)"|([^,\s\]]+)))?')  # key or key=value
# What may stand before "*" in lavaan.
_LEAVES_FREE = re.compile(r"NA|start\(.*\)")
_UNIT_LOADING = re.compile(r"-?1(\.0*)?")
_FIXED_VALUE = re.compile(r"\(?-?[\d.]+(e-?\d+)?\)?")
_PLAIN_LABEL = re.compile(r"[^\W\d][\w.]*|\.[\w.]+")


def parse_model(text: str) -> nx.DiGraph:
    """Read model text into a graph, whose attributes hold what else the text says."""
    tokens = tokens_of(text)
    body = _dagitty_body(tokens)
    if body is None:
        return _Parser(tokens, is_dagitty=False).read_model()
    parser = _Parser(body, is_dagitty=True)
    if re.match(r"\s*dag\b", text):  # DOT's "digraph" has dagitty's grammar, but not its meaning.
        parser.declared.dialect = "dagitty"
    return parser.read_model()


def _dagitty_body(tokens: list[Token]) -> list[Token] | None:
    """Return the inside of `dag { }` or `dag name { }`, or None if the text is neither."""
    positions = [index for index, token in enumerate(tokens) if token.kind != "\n"]
    head = [tokens[index] for index in positions[:3]]
    # The brace must come after one word or two.
    n_words = 0
    while n_words < len(head) and head[n_words].kind in _NAMES:
        n_words += 1
    if n_words in (0, len(head)) or head[n_words].kind != "{":
        return None
    graph_type = head[0].text
    if graph_type not in _GRAPH_TYPES:
        return None
    if graph_type not in ("dag", "digraph"):
        raise ModelError(f"dagitty's '{graph_type}' graphs are not supported. Use 'dag {{ }}'.")
    opening = positions[n_words]
    closing = positions[-1]
    if tokens[closing].kind != "}":
        raise ModelError("The model opens with '{' but does not end with '}'. Close it.")
    return tokens[opening + 1 : closing]


def _settings(attributes: str) -> dict[str, str]:
    """Read text such as '[measure=gamma, label="Age"]'. A key with no value gets ""."""
    return {key: quoted or bare for key, quoted, bare in _ATTRIBUTE.findall(attributes)}


class _Parser:
    """A recursive-descent parser. Each `read_` method moves past the tokens that it reads."""

    def __init__(self, tokens: list[Token], is_dagitty: bool) -> None:
        self.tokens = [*tokens, _END, _END]  # So that looking ahead never runs off the end.
        self.is_dagitty = is_dagitty
        self.position = 0
        self.line = 1  # That of the last token taken.
        self.depth = 0  # The braces that are open.
        self.declared = Declarations(self.error)

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def kind_at(self, offset: int) -> str:
        """Return the kind of the token that is `offset` places after the next one."""
        return self.tokens[self.position + offset].kind

    def take(self, *kinds: str) -> Token | None:
        """Move past the next token and return it, if it is of one of these kinds."""
        token = self.tokens[self.position]
        if token.kind not in kinds:
            return None
        self.line = token.line
        self.position += 1
        return token

    def skip_newlines(self) -> None:
        while self.take("\n"):
            pass

    @property
    def needs_separators(self) -> bool:
        """Whether statements need ";" or a new line between them. If so, a name may hold spaces."""
        return not self.is_dagitty and self.depth == 0

    def error(self, problem: str) -> ModelError:
        return ModelError(f"Line {self.line} of the model {problem}")

    def expected(self, what: str) -> ModelError:
        found = "nothing" if self.next is _END else repr(self.next.text)
        return self.error(f"has {found} in place of {what}. {_HOW_TO_WRITE}")

    def read_model(self) -> nx.DiGraph:
        while self.next is not _END:
            self.read_statement()
        return self.declared.finish()

    def read_statement(self) -> Terms:
        """Read one statement, and return the variables in it."""
        if self.take(";", "\n") or (self.is_dagitty and self.take(",")):
            return {}
        if self.is_dagitty and self.kind_at(1) == "=":
            # Skip the three tokens of a setting, such as the graph's bounding box.
            end = len(self.tokens) - 2
            self.position = min(self.position + 3, end)
            return {}

        terms = self.read_terms()
        definition = self.take(":=")
        if definition:
            self.declared.define(terms, definition.text)
            return {}
        self.declared.check_unlabelled(terms)
        if self.take("=~"):
            self.read_items(terms)
        variables = self.read_arrows(terms)

        if self.needs_separators and self.next is not _END and not self.take(";", "\n"):
            raise self.expected("an arrow, or ';' between two statements")
        return variables

    def read_arrows(self, left: Terms) -> Terms:
        """Read any arrows and attributes after the terms `left`, and return all the variables."""
        variables = dict(left)
        edges: list[NamePair] = []
        while token := self.take(*_ARROWS):
            arrow = token.kind
            right = self.read_terms()
            if arrow == "~":
                right = self.declared.set_products_aside(left, right)
                self.declared.dialect = "lavaan"
            elif arrow == "->" and self.next.kind == "attributes":
                arrow = self.direction(self.next.text)
            edges += self.declared.join(left, arrow, right)
            # The right side, without its labels, is the left side of any further arrow.
            left = dict.fromkeys(right)
            if arrow == "~":
                left.pop(INTERCEPT, None)
            variables |= left
        self.declared.add_variables(left)
        attributes = self.take("attributes")
        if attributes:
            self.apply_attributes(attributes.text, list(left), edges)
        return variables

    def read_items(self, names: Terms) -> None:
        """Read the items of a latent variable, which follow "=~"."""
        if not names:
            raise self.error("has no name before '=~'. Give one, as in 'trust =~ t1 + t2 + t3'.")
        latent, *others = names
        if others:
            raise self.error("has several names before '=~'. Give each latent variable a line.")
        while True:
            self.skip_newlines()
            self.declared.add_item(latent, self.read_item(latent))
            if not self.take("+", ","):
                break
        if self.next.kind in _ARROWS:
            raise self.expected("';' or a new line after the items")

    def read_item(self, latent: str) -> str:
        """Read one item, and return its name, after a "-" if it is reversed.

        lavaan's ways of setting the latent variable's unit are allowed, and change nothing.
        """
        is_first = not self.declared.has_items(latent)
        sign = ""
        word = self.read_name()
        while self.take("*"):
            sets_unit = is_first and _UNIT_LOADING.fullmatch(word) is not None
            if not sets_unit and not _LEAVES_FREE.fullmatch(word):
                raise self.error(
                    f"has '{word}*' among the items of {latent!r}, but loadings cannot be fixed "
                    "or labelled. List the items alone; a pattern goes in backticks."
                )
            sign = "-" if word.startswith("-") else ""
            word = self.read_name()
        return sign + word

    def read_terms(self) -> Terms:
        """Read terms and groups that are joined by "+" or ","."""
        terms: Terms = {}
        while True:
            self.skip_newlines()
            if self.take("{"):
                for name in self.read_group():
                    terms.setdefault(name, None)  # It keeps any label that it has been given.
            else:
                name, label = self.read_term()
                earlier_label = terms.get(name)
                if label and earlier_label not in (None, label):
                    raise self.error(second_label(repr(as_written(name)), label))
                terms[name] = label or earlier_label
            if self.comma_ends_statement() or not self.take("+", ","):
                return terms

    def comma_ends_statement(self) -> bool:
        """Whether the next token is a comma between two statements, as in dagitty's a->b, c->d."""
        if not self.is_dagitty or self.next.kind != ",":
            return False
        return self.kind_at(-2) in _ARROWS and self.kind_at(2) in _ARROWS

    def read_group(self) -> Terms:
        """Read up to the closing brace, and return the variables. A group may hold statements."""
        self.depth += 1
        if self.depth > MOST_NESTED:
            raise LimitError(f"The model nests over {MOST_NESTED} groups deep. Write it out flat.")
        members: Terms = {}
        while not self.take("}"):
            if not self.take(","):
                members |= self.read_statement()
        self.depth -= 1
        return members

    def read_term(self) -> tuple[str, str | None]:
        """Read a variable or a product, and return it with its label, if it has one."""
        group_labels = self.take("group_labels")
        if group_labels:
            self.take("*")
            name = self.read_any_product(self.read_name())
            return name, self.checked_group_labels(group_labels.text)
        label = None
        word = self.read_name()
        while self.take("*"):
            if not _LEAVES_FREE.fullmatch(word):
                self.check_label(word, is_second=label is not None)
                label = word
            word = self.read_name()
        return self.read_any_product(word), label

    def read_any_product(self, name: str) -> str:
        """Return the product of `name` and the next name if ":" follows, and otherwise `name`."""
        if not self.take(":"):
            return name
        other = self.read_name()
        if self.next.kind == ":":
            raise self.error(
                "has a cube, or a product of three, which is not supported. Fit each group apart "
                "if one of the three is a grouping, or use a measure whose models bend, such as "
                "Somers' d."
            )
        return product_term(name, other)

    def read_name(self) -> str:
        """Read a name, which may be several bare words where statements need separators."""
        token = self.take(*_NAMES)
        if token is None:
            raise self.expected("a variable's name")
        words = [token.text]
        if token.kind == "bare" and self.needs_separators:
            while more := self.take("bare"):
                words.append(more.text)
        name = " ".join(words)
        if "\0" in name:  # `product_term` relies on no name holding one.
            raise self.error(
                f"has a NUL character in the name {name!r}. Take it out; if the text came from a "
                "file, save that as UTF-8."
            )
        may_span_statements = len(words) > 1 and self.next.kind in _ARROWS
        if may_span_statements and all(word in self.declared.graph for word in words):
            raise self.error(
                f"runs {name!r} together. Put ';' between two statements, or backticks "
                "around one name."
            )
        return name

    def checked_group_labels(self, text: str) -> str:
        """Check each label of "c(a, b)", and return the whole with no spaces or quotes."""
        labels = []
        for label in split_label(text):
            if label:
                self.check_label(label, is_second=False)
            labels.append(label or "NA")
        return f"c({','.join(labels)})"

    def check_label(self, label: str, is_second: bool) -> None:
        if _FIXED_VALUE.fullmatch(label):
            raise self.error(
                f"has '{label}*': a fixed value is not supported. To fix an edge or a correlation "
                "at 0, leave the whole term out. To estimate it, take off the number."
            )
        if is_second or not _PLAIN_LABEL.fullmatch(label):
            raise self.error(f"has '{label}*', but only one plain label is supported: 'y ~ a*x'.")

    def direction(self, attributes: str) -> str:
        """Return the arrow that DOT's dir= makes of "->"."""
        direction = _settings(attributes).get("dir", "forward")
        if direction not in _DIRECTIONS:
            raise self.error(
                f"has dir={direction}, but an edge needs a direction. Use forward, back or both."
            )
        return _DIRECTIONS[direction]

    def apply_attributes(self, text: str, nodes: list[str], edges: Sequence[NamePair]) -> None:
        """Give what is in brackets to a statement's edges or, if it has none, to its variables."""
        settings = _settings(text)
        latent_marks = {"latent", "unobserved"}
        if self.is_dagitty:
            latent_marks |= {"l", "u"}
        if latent_marks & settings.keys():
            raise self.error(f"marks {', '.join(map(repr, nodes))}: {UNMEASURED}.")
        is_understood = bool(settings) and settings.keys() <= _KNOWN_ATTRIBUTES
        if not is_understood and not self.is_dagitty:
            raise self.error(
                f"has {text}, but only measure=, label= and pos= go in brackets. Put a name that "
                "holds brackets in backticks."
            )
        graph = self.declared.graph
        if edges:
            if "measure" in settings:
                graph.add_edges_from(edges, measure=settings["measure"])
            return
        if "label" in settings:
            graph.add_nodes_from(nodes, label=settings["label"])
        if "pos" in settings:
            graph.add_nodes_from(nodes, pos=self.coordinates(settings["pos"]))

    def coordinates(self, text: str) -> tuple[float, float]:
        try:
            x, y = map(float, text.split(","))
        except ValueError:
            raise self.error(f'has pos="{text}". Give two numbers: pos="1,2".') from None
        return (x, -y) if self.is_dagitty else (x, y)  # dagitty's y runs down the page.
