"""What no model of ours can hold. All of it goes in one error, with each thing under its name."""

import itertools
import re
from collections.abc import Iterator, Sequence

import networkx as nx

from pathcat.basics.formatting import arrows
from pathcat.errors import ModelError, option
from pathcat.graph.items import with_loadings
from pathcat.graph.tokens import OPERATORS, UNMEASURED, Token, source_of, statement_end

MOST_LISTED = 20  # A judgement: as many as fit on a screen.
_UNDIRECTED = "undirected edges are not supported; give each edge a direction with '->'"
_INEQUALITY = (
    "inequality constraints are not supported; take it out, and if the estimate is then on the "
    "wrong side, fix it at the bound, as in 'y ~ 0*x'"
)
_OF_MODIFIER = {
    "efa": "exploratory factors are not supported; list each factor's own items, as in "
    "'f =~ a + b + c'",
    "lower": _INEQUALITY,
    "upper": _INEQUALITY,
    "prior": "priors are not supported; take off 'prior()*'",
    "rv": "random slopes are not supported; take off 'rv()*'",
}
_OF_MPLUS = {"ON": "~", "BY": "=~", "WITH": "~~"}
_MPLUS_LINE = re.compile(r"(.+?)\s+(ON|BY|WITH)\s+(.+)", re.IGNORECASE)
_MPLUS_TERM = re.compile(r"([^\W\d][\w.]*)(?:@(-?[\d.]+))?")
_RANDOM_EFFECT = re.compile(r"\([^()|]*\|+\s*([^()|]*?)\s*\)")


def without_refused(tokens: list[Token]) -> tuple[list[Token], list[str]]:
    """Return the tokens of the statements that can be read, and a sentence on each other one."""
    statements = list(_statements(tokens))
    # A name that holds ">" or " on " may stand alone, if it is also in one of these.
    with_operators = "\n".join(source_of(each) for each in statements if _has_operator(each))
    labels = _labels(tokens)
    kept: list[Token] = []
    problems = []
    for statement in statements:
        reasons = _reasons(statement)
        if not reasons and not _has_operator(statement):
            reasons = _reasons_without_operator(statement, labels, with_operators)
        for reason in reasons:
            problems.append(
                f"Line {statement[0].line} of the model has {source_of(statement)!r}: {reason}."
            )
        if not reasons:
            kept += statement
    return kept, problems


def refuse_undirected(tokens: Sequence[Token]) -> None:
    """Refuse the edges of dagitty's text that have no one direction."""
    for token in tokens:
        if token.kind in ("--", "@"):
            raise ModelError(f"Line {token.line} of the model has {token.text!r}: {_UNDIRECTED}.")


def cycles(graph: nx.DiGraph) -> list[str]:
    """Return a sentence on one cycle of each set of variables that all lead to each other."""
    whole = with_loadings(graph)
    problems = []
    while not nx.is_directed_acyclic_graph(whole):
        cycle = [source for source, _ in nx.find_cycle(whole)]
        problems.append(
            f"The model has a cycle: {arrows([*cycle, cycle[0]])}. "
            "Path analysis needs a DAG: remove or reverse one of these edges."
        )
        tangle = nx.descendants(whole, cycle[0]) & nx.ancestors(whole, cycle[0])
        whole.remove_nodes_from([*cycle, *tangle])
    return problems


def refusal(problems: Sequence[str]) -> ModelError:
    """Return the one error that lists these problems."""
    if len(problems) == 1:
        return ModelError(problems[0])
    lines = [f"The model has {len(problems)} things that cannot be fitted."]
    lines += [f"- {problem}" for problem in problems[:MOST_LISTED]]
    if len(problems) > MOST_LISTED:
        lines.append(f"These are the first {MOST_LISTED}.")
    return ModelError("\n".join(lines))


def _statements(tokens: list[Token]) -> Iterator[list[Token]]:
    """Yield each statement, and apart from it each ";" or new line that ends one."""
    start = 0
    while start < len(tokens):
        end = max(statement_end(tokens, start), start + 1)
        yield tokens[start:end]
        start = end


def _has_operator(statement: list[Token]) -> bool:
    return any(token.kind in OPERATORS for token in statement)


def _labels(tokens: list[Token]) -> set[str]:
    """Return the words before "*" and ":=", among which are all labels."""
    labels = set()
    for token, following in itertools.pairwise(tokens):
        if following.kind in ("*", ":="):
            labels.update(re.findall(r"[\w.]+", token.text))
    return labels


def _reasons(statement: list[Token]) -> list[str]:
    """Return why a statement is refused for a symbol or a modifier in it."""
    kinds = [token.kind for token in statement]
    if "==" in kinds:
        return []
    source = source_of(statement)
    reasons = []
    if kinds[:2] == ["bare", ":"] and not _has_operator(statement):
        reasons += _of_block(statement[0].text.lower())
    for token in statement:
        function = token.text.partition("(")[0].strip()
        if token.kind == "modifier" and function in _OF_MODIFIER:
            reasons.append(_OF_MODIFIER[function])
    if "<~" in kinds:
        reasons.append(
            f"composites are not supported; to take the mean of some items, use {option('scales')}"
        )
    if "|" in kinds:
        reasons += [_of_random_effect(name) for name in _RANDOM_EFFECT.findall(source)]
    if kinds[-2:] == ["=~", "bare"] and statement[-1].text == "0":
        reasons.append(UNMEASURED)
    if "@" in kinds and re.search(r"@\s*-?[\d.]", source):
        reasons.append(_of_mplus(source))
    elif "@" in kinds or "--" in kinds:
        reasons.append(_UNDIRECTED)
    return list(dict.fromkeys(reasons))


def _reasons_without_operator(
    statement: list[Token], labels: set[str], with_operators: str
) -> list[str]:
    """Return why a statement is refused that the grammar would take for a variable's name."""
    if not all(token.kind in ("bare", "modifier", "*", "+", "=") for token in statement):
        return []
    source = source_of(statement)
    inequality = re.match(r"([^<>]*)[<>]", source)
    mplus = _MPLUS_LINE.fullmatch(source)
    if not (inequality or mplus) or source in with_operators:
        return []
    if inequality and (len(statement) > 1 or inequality[1] in labels):
        return [_INEQUALITY]
    if mplus and (mplus[2].isupper() or not with_operators):
        return [_of_mplus(source)]
    return []


def _of_block(word: str) -> list[str]:
    if word == "level":
        return [
            "'level:' blocks are not supported; write one model, and name the clusters' column "
            f"in {option('clusters')}"
        ]
    if word == "group":
        return [
            "'group:' blocks are not supported; write one model, name the groups' column in "
            f"{option('by')}, and say what differs with c(), as in 'y ~ c(0, NA)*x'"
        ]
    return []


def _of_random_effect(cluster: str) -> str:
    argument = option("clusters", cluster) if cluster.isidentifier() else option("clusters")
    return (
        "random effects, as lme4 writes them, are not supported; take out that term, and give "
        f"{argument} for errors that allow for the clusters"
    )


def _of_mplus(source: str) -> str:
    line = _from_mplus(source)
    if line:
        return f"this is Mplus's syntax; write '{line}'"
    return (
        "this is Mplus's syntax; write '~' for ON, '=~' for BY, '~~' for WITH and '1*x' for x@1, "
        "and list every variable, with '+' between them"
    )


def _from_mplus(source: str) -> str | None:
    """Translate a line of Mplus, if it has only names and fixed values."""
    line = _MPLUS_LINE.fullmatch(source)
    if line is None:
        return None
    left, keyword, right = line.groups()
    sides = []
    for side in (left, right):
        terms = []
        for word in side.split():
            term = _MPLUS_TERM.fullmatch(word)
            if term is None:
                return None
            name, value = term.groups()
            terms.append(f"{value}*{name}" if value else name)
        sides.append(" + ".join(terms))
    return f" {_OF_MPLUS[keyword.upper()]} ".join(sides)
