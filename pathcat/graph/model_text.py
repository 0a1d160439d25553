"""The grammar of model text: arrows, lavaan's syntax, and dagitty's `dag { }`.

In outline, with [ ] around what may be left out and ... after what may repeat:

    statement = terms ":=" expression
              | expression "==" expression
              | terms "=~" item ["+" item]...
              | terms [arrow terms]... [attributes]
    terms     = member ["+" member]...
    member    = term | "{" [statement]... "}"
    term      = item [":" name]
    item      = [modifier "*"]... name

A comma may stand for "+". What the statements declare is kept by `declarations.py`, and
`refusals.py` first takes out those that no model can hold.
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
    variables_among,
)
from pathcat.graph.expressions import MOST_NESTED
from pathcat.graph.modifiers import Modifiers, merged, read_modifiers
from pathcat.graph.refusals import cycles, refusal, refuse_undirected, without_refused
from pathcat.graph.statements import Modifier
from pathcat.graph.tokens import ARROWS, UNMEASURED, Token, source_of, statement_end, tokens_of
from pathcat.notes import note, warn

_HOW_TO_WRITE = "Write arrows, as in 'a -> b -> c; a -> c', or regressions, as in 'c ~ a + b'."
_GRAPH_TYPES = ("dag", "digraph", "pdag", "mag", "pag", "graph")
_NAMES = ("bare", "quoted")
_OF_LAVAAN = ("~", "~~", "=~", "|", "~*~", "==")
_DIRECTIONS = {"forward": "->", "back": "<-", "both": "<->"}
_KNOWN_ATTRIBUTES = {"measure", "label", "pos", "dir"}
_END = Token("end", "", 0)

_ATTRIBUTE = re.compile(r'(\w++)(?:\s*+=\s*+(?:"([^"]*)"|([^,\s\]]+)))?')  # key or key=value
_START = re.compile(r"(-?[\d.]+)\s*\?\s*(.+)")  # lavaan's 0.5?x, for start(0.5)*x.


def parse_model(text: str) -> nx.DiGraph:
    """Read model text into a graph, whose attributes hold what else the text says."""
    tokens = tokens_of(text)
    body = _dagitty_body(tokens)
    if body is None:
        return _read_statements(tokens)
    refuse_undirected(body)
    parser = _Parser(body, is_dagitty=True)
    if re.match(r"\s*dag\b", text):  # DOT's "digraph" has dagitty's grammar, but not its meaning.
        parser.declared.dialect = "dagitty"
    return parser.read_model()


def _read_statements(tokens: list[Token]) -> nx.DiGraph:
    """Read text that is not dagitty's. If any of it is refused, the error lists any cycles too."""
    readable, problems = without_refused(tokens)
    parser = _Parser(readable, is_dagitty=False)
    if not problems:
        return parser.read_model()
    try:
        problems += cycles(parser.read_model())
    except ModelError:  # What is left of another program's script need not make sense.
        raise refusal(problems) from None
    raise refusal(problems)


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


def _warn_of_forgotten_plus(previous: list[Token], statement: list[Token]) -> None:
    """Warn of a line of names alone after one of lavaan's, which it probably should continue."""
    kinds = {token.kind for token in statement}
    if not kinds <= {*_NAMES, "+", "\n", ";"} or kinds.isdisjoint(_NAMES):
        return
    if not any(token.kind in _OF_LAVAAN for token in previous) or previous[-1].kind != "\n":
        return
    line = statement[0].line
    if "+" in kinds or line == previous[-1].line + 1:  # One name after a gap is meant to be alone.
        names = source_of(statement).removesuffix(";")
        warn(note("plus_forgotten", line=line, names=names))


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
        self.declared.is_script = any(token.kind in _OF_LAVAAN for token in self.tokens)
        previous: list[Token] = []
        while self.next is not _END:
            start = self.position
            if not self.read_constraint():
                self.read_statement()
            statement = self.tokens[start : self.position]
            if statement[0].kind != "\n":
                _warn_of_forgotten_plus(previous, statement)
                previous = statement
        return self.declared.finish()

    def read_constraint(self) -> bool:
        """Read the next statement if it has "==", and return whether it has."""
        if self.is_dagitty:
            return False
        end = statement_end(self.tokens, self.position)
        tokens = self.tokens[self.position : end]
        if not tokens or tokens[-1].kind != "==":
            return False
        *left, equals = tokens
        self.declared.constraints.append([source_of(left), equals.text])
        self.position = end
        return True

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
        while token := self.take(*ARROWS):
            arrow = token.kind
            right = self.read_terms(is_regression=arrow == "~")
            if arrow == "~":
                self.declared.dialect = "lavaan"
            elif arrow == "->" and self.next.kind == "attributes":
                arrow = self.direction(self.next.text)
            edges += self.declared.join(left, arrow, right)
            # The right side, without its modifiers, is the left side of any further arrow.
            if arrow == "~":
                left = variables_among(right)
            elif arrow != "|":  # Thresholds are no variables.
                left = dict.fromkeys(right, ())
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
        while True:
            self.skip_newlines()
            item, modifiers = self.read_item()
            for latent in names:
                self.declared.add_item(latent, item, modifiers)
            if not self.take("+", ","):
                break
        if self.next.kind in ARROWS:
            raise self.expected("';' or a new line after the items")

    def read_item(self) -> tuple[str, Modifiers]:
        """Read a name, and return it with all that stands before it."""
        is_bare = self.next.kind == "bare"
        prefixes = []
        word = self.read_prefix_or_name()
        while self.take("*"):
            prefixes.append(word)
            is_bare = self.next.kind == "bare"
            word = self.read_prefix_or_name()
        start = _START.fullmatch(word)
        if start and is_bare:
            prefixes.append(f"start({start[1]})")
            word = start[2]
        modifiers: Modifiers = ()
        for prefix in prefixes:
            modifiers = merged(
                modifiers, read_modifiers(prefix, self.error), repr(word), self.error
            )
        return word, modifiers

    def read_prefix_or_name(self) -> str:
        modifier = self.take("modifier")  # A "*" always follows it.
        return modifier.text if modifier else self.read_name()

    def read_terms(self, is_regression: bool = False) -> Terms:
        """Read terms and groups that are joined by "+" or ","."""
        terms: Terms = {}
        while True:
            self.skip_newlines()
            if self.take("{"):
                for name in self.read_group():
                    terms.setdefault(name, ())  # It keeps any label that it has been given.
            else:
                name, modifiers = self.read_term(is_regression)
                what = repr(as_written(name))
                terms[name] = merged(terms.get(name, ()), modifiers, what, self.error)
            if self.comma_ends_statement() or not self.take("+", ","):
                return terms

    def comma_ends_statement(self) -> bool:
        """Whether the next token is a comma between two statements, as in dagitty's a->b, c->d."""
        if not self.is_dagitty or self.next.kind != ",":
            return False
        return self.kind_at(-2) in ARROWS and self.kind_at(2) in ARROWS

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

    def read_term(self, is_regression: bool) -> tuple[str, Modifiers]:
        """Read a variable or a product, and return it with its modifiers."""
        is_bare = self.next.kind == "bare"
        name, modifiers = self.read_item()
        if is_regression and is_bare and name == "0" and not modifiers:  # "y ~ 0" is "y ~ 0*1".
            return INTERCEPT, (Modifier(value=0.0),)
        return self.read_any_product(name), modifiers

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
        may_span_statements = len(words) > 1 and self.next.kind in ARROWS
        if may_span_statements and all(word in self.declared.graph for word in words):
            raise self.error(
                f"runs {name!r} together. Put ';' between two statements, or backticks "
                "around one name."
            )
        return name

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
