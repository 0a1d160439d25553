"""Model text: arrows, lavaan's regressions, and dagitty's `dag { }`."""

import re
from dataclasses import dataclass, field

import networkx as nx

from pathcat.errors import ModelError

_FORMS = "Write arrows, as in 'a -> b -> c; a -> c', or regressions, as in 'c ~ a + b'."
_LATENT = "latent variables are not supported; every variable must be a column of the data"
_TWO_HEADED = (
    "two-headed arrows (covariances) are not supported; variables with no cause in the model "
    "are already free to be associated"
)
_UNDIRECTED = "undirected edges are not supported; give each edge a direction with '->'"
_REFUSED = {
    "=~": _LATENT,
    "<~": _LATENT,
    "~~": _TWO_HEADED,
    "<->": _TWO_HEADED,
    "--": _UNDIRECTED,
    "@": _UNDIRECTED,
    ":=": "defined parameters are not supported; every indirect and total effect is computed",
    "==": "constraints are not supported",
    "*": "labelled, fixed or multiplied terms are not supported; write the bare variable name",
    ":": "interaction terms are not supported; put a name that holds ':' in backticks",
    "|": "thresholds are not supported",
}
_TOKEN = re.compile(
    r"""(?P<skip>[^\S\n]+|\#[^\n]*)
      | `(?P<backticked>[^`\n]*)` | "(?P<quoted>(?:\\.|[^"\\\n])*)"
      | (?P<attributes>\[(?:"[^"]*"|[^\]"])*\])
      | (?P<symbol><->|=~|<~|~~|:=|==|-+>|<-+|--|[→←~+,;{}=*:|@\n])
      | (?P<bare>(?:(?!->|<-|<~|--)[^\s`"\#\[\]→←~+,;{}=*:|@])+)""",
    re.VERBOSE,
)
_ATTRIBUTE = re.compile(r'(\w+)(?:\s*=\s*(?:"([^"]*)"|([^,\s\]]+)))?')
_WRAPPED = re.compile(r"(?:\s*#[^\n]*\n)*\s*(dag|digraph|pdag|mag|pag|graph)\s*\{(.*)\}\s*", re.S)


@dataclass
class _Token:
    kind: str
    text: str
    line: int


def parse_model(text: str) -> nx.DiGraph:
    """Read model text into a graph."""
    wrapped = _WRAPPED.fullmatch(text)
    if wrapped and wrapped[1] not in ("dag", "digraph"):
        raise ModelError(f"dagitty's '{wrapped[1]}' graphs are not supported. Use 'dag {{ }}'.")
    body = "\n" * text[: wrapped.start(2)].count("\n") + wrapped[2] if wrapped else text
    parser = _Parser(_tokens(body), dagitty=bool(wrapped))
    while parser.tokens:
        parser.statement()
    return parser.graph


def _tokens(text: str) -> list[_Token]:
    tokens, position, line = [], 0, 1
    while position < len(text):
        found = _TOKEN.match(text, position)
        if found is None:
            raise ModelError(
                f"Line {line} of the model has an unmatched {text[position]!r}. "
                "Put an awkward name between two backticks."
            )
        kind = str(found.lastgroup)
        word = found[kind]
        if kind == "symbol" and word in _REFUSED:
            raise ModelError(f"Line {line} of the model has {word!r}: {_REFUSED[word]}.")
        if kind == "symbol":
            kind = re.sub("-+", "-", word).replace("→", "->").replace("←", "<-")
        elif kind in ("quoted", "backticked"):
            kind, word = "quoted", word.replace('\\"', '"') if kind == "quoted" else word
        if kind != "skip":
            tokens.append(_Token(kind, word, line))
        position, line = found.end(), line + found[0].count("\n")
    return tokens


@dataclass
class _Parser:
    tokens: list[_Token]
    dagitty: bool
    graph: nx.DiGraph = field(default_factory=nx.DiGraph)
    line: int = 1

    def take(self, *kinds: str) -> _Token | None:
        if not self.tokens or self.tokens[0].kind not in kinds:
            return None
        self.line = self.tokens[0].line
        return self.tokens.pop(0)

    def expected(self, what: str) -> ModelError:
        found = repr(self.tokens[0].text) if self.tokens else "nothing"
        return ModelError(f"Line {self.line} of the model has {found} in place of {what}. {_FORMS}")

    def statement(self) -> None:
        if self.take(";", "\n"):
            return
        if self.dagitty and [token.kind for token in self.tokens[1:2]] == ["="]:
            del self.tokens[:3]  # A setting of the whole graph, such as its bounding box.
            return
        left, edges = self.names(), []
        while arrow := self.take("->", "<-", "~"):
            right = self.names()
            if arrow.kind == "~" and right == ["1"]:
                raise ModelError(f"Line {self.line} of the model: intercepts are not supported.")
            causes, effects = (left, right) if arrow.kind == "->" else (right, left)
            self.graph.add_nodes_from(causes)
            edges += [(cause, effect) for cause in causes for effect in effects]
            self.graph.add_edges_from(edges)
            left = right
        self.graph.add_nodes_from(left)
        if attributes := self.take("attributes"):
            self.annotate(attributes.text, left, edges)
        if self.tokens and not self.dagitty and not self.take(";", "\n"):
            raise self.expected("an arrow, or ';' between two statements")

    def names(self) -> list[str]:
        while self.take("\n"):
            pass
        if self.take("{"):
            members = []
            while not self.take("}"):
                if not self.take(",", ";", "\n"):
                    members.append(self.name(spaces=False))
            return members
        first = self.name(spaces=not self.dagitty)
        return [first, *self.names()] if self.take("+", ",") else [first]

    def name(self, spaces: bool) -> str:
        token = self.take("bare", "quoted")
        if token is None:
            raise self.expected("a variable's name")
        words = [token.text]
        while spaces and token.kind == "bare" and (more := self.take("bare")):
            words.append(more.text)
        if len(words) > 1 and self.tokens and self.tokens[0].kind in ("->", "<-", "~"):
            self.check_not_run_together(words)
        return " ".join(words)

    def check_not_run_together(self, words: list[str]) -> None:
        if all(word in self.graph for word in words):
            raise ModelError(
                f"Line {self.line} of the model runs {' '.join(words)!r} together. "
                "Put ';' between two statements, or backticks around one name."
            )

    def annotate(self, text: str, nodes: list[str], edges: list[tuple[str, str]]) -> None:
        settings = {key: quoted or bare for key, quoted, bare in _ATTRIBUTE.findall(text)}
        if {"latent", "unobserved"} & settings.keys():
            raise ModelError(f"Line {self.line} of the model marks {nodes[0]!r}: {_LATENT}.")
        if not self.dagitty and (not settings or settings.keys() - {"measure", "label", "pos"}):
            raise ModelError(
                f"Line {self.line} of the model has {text}, but only measure=, label= and pos= "
                "go in brackets. Put a name that holds brackets in backticks."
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
            raise ModelError(
                f'Line {self.line} of the model has pos="{text}". Give two numbers: pos="1,2".'
            ) from None
        return (x, -y) if self.dagitty else (x, y)  # dagitty's y runs down the page.
