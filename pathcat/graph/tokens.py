"""Cut model text into words and symbols, refusing by name what no path model can hold."""

import re
from typing import NamedTuple

from pathcat.errors import LimitError, ModelError

MOST_CHARACTERS = 4_000_000
UNMEASURED = (
    "a variable with no items is not supported; give it some, as in 'trust =~ t1 + t2 + t3', or "
    "join the two variables that it causes with '<->'"
)
CONSTRAINT = (
    "constraints are not supported; to compare two edges, define their difference with ':='"
)
_UNDIRECTED = "undirected edges are not supported; give each edge a direction with '->'"
_REFUSED = {
    "<~": "composites are not supported; to take the mean of some items, use scales=",
    "--": _UNDIRECTED,
    "@": _UNDIRECTED,
    "==": CONSTRAINT,
    "~*~": "scaling factors are not supported",
    "|": "thresholds are not supported",
}
_TOKEN = re.compile(
    r"""(?: (?P<skip>[^\S\n]++|[\#!][^\n]*)
      | `(?P<backticked>[^`\n]*)` | "(?P<quoted>(?:\\.|[^"\\\n])*+)"
      | (?P<attributes>\[(?:"[^"]*"|[^\]"])*+\])
      | (?P<several>c\([^()\n]{0,999}\))(?=[^\S\n]*\*)
      | label\(["'](?P<label>[\w.]+)["']\)(?=[^\S\n]*\*)
      | (?P<symbol><->|=~|<~|~\*~|~~|:=|==|-++>|<-+|--|[→←↔~+,;{}=*:|@\n])
      | (?P<bare>(?:(?!->|<-|<~|--)[^\s`"\#\[\]→←↔~+,;{}=*:|@])++)
    ) [^\S\n]*+""",
    re.VERBOSE,
)
_SYMBOLS = {"→": "->", "←": "<-", "↔": "<->"}
# Outside quotes: the tildes that a PDF gives, and two with a space between.
_SPACED_TILDES = re.compile(
    r'(`[^`\n]*`|"[^"\n~]*")|[~\u02dc\u223c](?:[^\S\n]*+([~\u02dc\u223c]))?'
)
_LINE = re.compile(r"((?:`[^`\n]*`|[^\n;#!])*+)(?:[#!][^\n]*)?")
_GOES_ON = re.compile(r"(?:\s++|[#!][^\n]*+)*+")
_R_ASSIGNMENT = re.compile(
    r"""\s*+[\w.]++\s*+(?:<-|=)\s*+(?:'([^']*~[^']*+)'|"([^"\n]*+\n[^"]*+)")\s*+"""
)


class Token(NamedTuple):
    """A word or a symbol. A symbol's kind is the symbol itself."""

    kind: str
    text: str
    line: int


def tokens_of(text: str) -> list[Token]:
    """The tokens. That of ":=" has the whole expression as its text."""
    if len(text) > MOST_CHARACTERS:
        raise LimitError(
            f"The model text has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}. "
            "Check that it is the model, and not the data."
        )
    text = _SPACED_TILDES.sub(lambda found: found[1] or "~" * (1 + bool(found[2])), text)
    if "~" in text and text.count("'") < 3 and (pasted := _R_ASSIGNMENT.fullmatch(text)):
        text = pasted[1] or pasted[2]
    tokens: list[Token] = []
    position, line = 0, 1
    while position < len(text):
        found = _TOKEN.match(text, position)
        if found is None:
            raise ModelError(
                f"Line {line} of the model has an unmatched {text[position]!r}. "
                "Put an awkward name between two backticks."
            )
        kind, end = str(found.lastgroup), found.end()
        word = found[kind]
        if kind == "symbol" and word in _REFUSED:
            raise ModelError(f"Line {line} of the model has {word!r}: {_REFUSED[word]}.")
        if kind == "symbol":
            kind = _SYMBOLS.get(word) or (re.sub("-+", "-", word) if len(word) > 2 else word)
        elif kind in ("quoted", "backticked", "label"):
            kind, word = "quoted", word.replace('\\"', '"') if kind == "quoted" else word
        if kind == ":=":
            word, end = _expression(text, end)
        while kind == "+" and tokens and tokens[-1].kind == "\n":  # It continues the line before.
            tokens.pop()
        if kind != "skip":
            tokens.append(Token(kind, word, line))
        position, line = end, line + text.count("\n", position, end)
    return tokens


def _expression(text: str, position: int) -> tuple[str, int]:
    """An expression goes on past a line's end in brackets, or where an operator joins the two."""
    parts, depth = [], 0
    while (found := _LINE.match(text, position)) and (gap := _GOES_ON.match(text, found.end())):
        parts.append(part := found[1].strip())
        depth += part.count("(") - part.count(")")
        following = text[gap.end() : gap.end() + 1]
        if following in ("", ";") or not (depth > 0 or part[-1:] in "+-*/" or following in "+-*/"):
            return " ".join(filter(None, parts)), found.end()
        position = gap.end()
    raise AssertionError("Both patterns match empty text.")
