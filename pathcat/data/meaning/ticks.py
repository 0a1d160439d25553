"""Tick-all-that-apply questions, whose cells list the options that someone chose."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence

from pathcat.data.meaning.spelling import tidy_text

MOST_OPTIONS = 100
_MARKS = (";", "|", ",")
_FEWEST_ALONE = 3  # Words of a scale, such as "very", are never an answer on their own.


def separator_in(answers: Iterable[str]) -> str:
    """The mark between the options; a space, if there is no other."""
    text = "".join(answers)
    return next((mark for mark in _MARKS if mark in text), " ")


def ticked(answers: Sequence[str], separator: str) -> list[list[str]]:
    """The options in each answer. Parts that never stand apart are one, as in "Books, papers"."""
    parts = [list(filter(None, map(tidy_text, text.split(separator)))) for text in answers]
    if separator not in ", ":
        return parts
    uses = Counter(part for own in parts for part in own)
    pairs = Counter(pair for own in parts for pair in itertools.pairwise(own))
    return [
        _rejoined(
            own,
            {p for p in itertools.pairwise(own) if uses[p[0]] == pairs[p] == uses[p[1]]},
            separator,
        )
        for own in parts
    ]


def _rejoined(parts: list[str], bound: set[tuple[str, str]], separator: str) -> list[str]:
    options = parts[:1]
    for pair in itertools.pairwise(parts):
        if pair in bound:
            options[-1] += f"{separator.strip()} {pair[1]}"
        else:
            options.append(pair[1])
    return options


def are_ticks(answers: Sequence[str]) -> bool:
    """Whether the answers are many combinations of a few options."""
    separator = separator_in(answers)
    chosen = ticked(answers, separator)
    options = {option for own in chosen for option in own}
    alone = sum(len(own) == 1 for own in chosen)
    is_plain = alone >= _FEWEST_ALONE or (separator != " " and alone > 0) or separator in ";|"
    return (
        is_plain
        and len(options) + (separator == " ") < len(answers)
        and len(options) <= MOST_OPTIONS
    )
