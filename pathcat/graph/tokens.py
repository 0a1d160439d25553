"""Cut model text into words and symbols."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pathcat.errors import LimitError, ModelError

MOST_CHARACTERS = 4_000_000  # Longer text is more likely data than a model. A judgement.
# This is part of error messages.
UNMEASURED = (
    "a variable with no items is not supported; give it some, as in 'trust =~ t1 + t2 + t3', or "
    "join the two variables that it causes with '<->'"
)
ARROWS = ("->", "<-", "~", "~~", "<->", "|", "~*~")  # Each stands between two lists of terms.
OPERATORS = (*ARROWS, "=~", "<~", ":=", "==")
_NEED_MORE = (*ARROWS, "=~", "<~", "+", ",")  # A line that ends in one of these goes on.
# The name of the group that matches is the token's kind. "skip" is space or a comment, and "bare"
# is a word with no quotes. "++" and "*+" never backtrack, which keeps long text quick to read.
_TOKEN = re.compile(
    r"""(?: (?P<skip>[^\S\n]++|[\#!][^\n]*)
      | `(?P<backticked>[^`\n]*)` | "(?P<quoted>(?:\\.|[^"\\\n])*+)"
      | (?P<attributes>\[(?:"[^"]*"|[^\]"])*+\])
      | (?P<modifier>(?:(?:c|start|label|equal|efa|lower|upper|prior|rv)[^\S\n]?|(?=\([-+\d. ]))
          \((?:[^()]|\([^()]{0,999}+\)){0,999}+\))(?=[^\S\n]*\*)
      | (?P<symbol><->|=~|<~|~\*~|~~|:=|==|-++>|<-+|--|[→←↔~+,;{}=*:|@\n])
      | (?P<bare>(?:(?!->|<-|<~|--)[^\s`"\#\[\]→←↔~+,;{}=*:|@])++)
    ) [^\S\n]*+""",
    re.VERBOSE,
)
_UNICODE_ARROWS = {"→": "->", "←": "<-", "↔": "<->"}
# Outside quotes: the tildes that a PDF gives, and two with a space between.
_SPACED_TILDES = re.compile(
    r'(`[^`\n]*`|"[^"\n~]*")|[~\u02dc\u223c](?:[^\S\n]*+([~\u02dc\u223c]))?'
)
# The rest of a line up to any ";" (group 1), and then its comment.
_LINE = re.compile(r"((?:`[^`\n]*`|[^\n;#!])*+)(?:[#!][^\n]*)?")
_SPACE_AND_COMMENTS = re.compile(r"(?:\s++|[#!][^\n]*+)*+")
# A model pasted with the R code around it, as in: model <- ' y ~ x '
_R_ASSIGNMENT = re.compile(
    r"""\s*+[\w.]++\s*+(?:<-|=)\s*+(?:'([^']*~[^']*+)'|"([^"\n]*+\n[^"]*+)")\s*+"""
)
_ARITHMETIC = ("+", "-", "*", "/")


class Token(NamedTuple):
    """A word or a symbol. A symbol's kind is the symbol itself. `source` is as it was typed."""

    kind: str
    text: str
    line: int
    source: str = ""


def tokens_of(text: str) -> list[Token]:
    """Cut text into tokens. Those of ":=" and "==" have the expression after them as text."""
    if len(text) > MOST_CHARACTERS:
        raise LimitError(
            f"The model text has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}. "
            "Check that it is the model, and not the data."
        )
    text = _SPACED_TILDES.sub(_plain_tildes, text)
    text = _without_r_assignment(text)
    tokens: list[Token] = []
    position = 0
    line = 1
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise ModelError(
                f"Line {line} of the model has an unmatched {text[position]!r}. "
                "Put an awkward name between two backticks."
            )
        kind, word = _kind_and_text(match)
        end = match.end()
        if kind in (":=", "=="):
            word, end = _read_expression(text, end)
        elif kind == "+":
            # A line that starts with "+" continues the one before.
            while tokens and tokens[-1].kind == "\n":
                tokens.pop()
        if kind != "skip":
            tokens.append(Token(kind, word, line, match.group()))
        line += text.count("\n", position, end)
        position = end
    return tokens


def statement_end(tokens: Sequence[Token], start: int) -> int:
    """Return the position of the ";" or new line that ends the statement which begins here."""
    last_kind = None
    for position in range(start, len(tokens)):
        kind = tokens[position].kind
        if kind in (";", "end") or (kind == "\n" and last_kind not in _NEED_MORE):
            return position
        if kind != "\n":
            last_kind = kind
    return len(tokens)


def source_of(tokens: Sequence[Token]) -> str:
    """Return some tokens as they were typed, on one line."""
    return " ".join("".join(token.source for token in tokens).split())


def _plain_tildes(match: re.Match[str]) -> str:
    """Return what stands for a match of `_SPACED_TILDES`."""
    quoted, second_tilde = match.groups()
    if quoted:
        return quoted
    return "~~" if second_tilde else "~"


def _without_r_assignment(text: str) -> str:
    """Return the model inside the quotes, if the text is R code that assigns it to a name."""
    if "~" not in text or text.count("'") > 2:
        return text
    assignment = _R_ASSIGNMENT.fullmatch(text)
    if assignment is None:
        return text
    in_single_quotes, in_double_quotes = assignment.groups()
    return in_single_quotes or in_double_quotes


def _kind_and_text(match: re.Match[str]) -> tuple[str, str]:
    """Classify a match of `_TOKEN`, so that different spellings of one thing get one kind."""
    group = str(match.lastgroup)
    word = match[group]
    if group == "quoted":
        return "quoted", word.replace('\\"', '"')
    if group == "backticked":
        return "quoted", word
    if group != "symbol":
        return group, word
    if "--" in word and word != "--":  # A long arrow, such as "-->".
        return re.sub("-+", "-", word), word
    return _UNICODE_ARROWS.get(word, word), word


def _read_expression(text: str, position: int) -> tuple[str, int]:
    """Return the expression that starts at `position`, on one line, and where it ends.

    It goes on past a line's end if a bracket is open, or if an operator joins the two lines.
    """
    parts = []
    open_brackets = 0
    while True:
        line = _LINE.match(text, position)
        assert line is not None  # Both patterns match empty text.
        gap = _SPACE_AND_COMMENTS.match(text, line.end())
        assert gap is not None
        part = line[1].strip()
        if part:
            parts.append(part)
        open_brackets += part.count("(") - part.count(")")
        following = text[gap.end() : gap.end() + 1]
        is_unfinished = open_brackets > 0 or not part or part.endswith(_ARITHMETIC)
        goes_on = is_unfinished or following in _ARITHMETIC
        if following in ("", ";") or not goes_on:
            return " ".join(parts), line.end()
        position = gap.end()
