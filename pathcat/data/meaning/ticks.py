"""Tick-all-that-apply questions, whose cells list the options that someone chose."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence

from pathcat.data.meaning.spelling import tidy_text

# More options than this are taken to be free text, and would each need a column. A judgement.
MOST_OPTIONS = 100
_SEPARATORS = (";", "|", ",")  # The surest first.
_ALSO_IN_PROSE = (",", " ", ", ")  # These may stand within an option, as well as between two.
# Where spaces separate, so many options must each be a whole answer. Words of a scale, such as
# "very", never are. A judgement.
_FEWEST_ALONE = 3


def separator_in(answers: Iterable[str]) -> str:
    """Return the mark between the options; a space, if there is no other."""
    text = "".join(answers)
    for separator in _SEPARATORS:
        if separator in text:
            return separator
    return " "


def ticked_options(answers: Sequence[str], separator: str) -> list[list[str]]:
    """Return the options in each answer.

    Parts that never stand apart are one option, as in "Books, papers".
    """
    parts_by_answer = [_split(answer, separator) for answer in answers]
    if separator not in _ALSO_IN_PROSE:
        return parts_by_answer
    inseparable = _inseparable_pairs(parts_by_answer)
    return [_rejoined(parts, inseparable, separator) for parts in parts_by_answer]


def _split(answer: str, separator: str) -> list[str]:
    parts = map(tidy_text, answer.split(separator))
    return [part for part in parts if part]


def _inseparable_pairs(parts_by_answer: Sequence[list[str]]) -> set[tuple[str, str]]:
    """Return the pairs of neighbouring parts of which neither ever occurs without the other."""
    part_counts = Counter(itertools.chain.from_iterable(parts_by_answer))
    pair_counts = Counter(pair for parts in parts_by_answer for pair in itertools.pairwise(parts))
    return {
        (first, second)
        for (first, second), count in pair_counts.items()
        if part_counts[first] == count == part_counts[second]
    }


def _rejoined(parts: list[str], inseparable: set[tuple[str, str]], separator: str) -> list[str]:
    options = parts[:1]
    for previous, part in itertools.pairwise(parts):
        if (previous, part) in inseparable:
            options[-1] += f"{separator.strip()} {part}"
        else:
            options.append(part)
    return options


def are_ticks(answers: Sequence[str]) -> bool:
    """Whether the distinct answers of a column are many combinations of a few options."""
    separator = separator_in(answers)
    options_by_answer = ticked_options(answers, separator)
    n_options = len(set(itertools.chain.from_iterable(options_by_answer)))
    alone = {options[0] for options in options_by_answer if len(options) == 1}
    if n_options > MOST_OPTIONS:
        return False
    # The commoner the separator is in ordinary text, the more evidence is needed.
    if separator == " ":
        # "23 years" beside "23" joins no two answers.
        joins_two = any(len(alone.intersection(options)) > 1 for options in options_by_answer)
        return joins_two and len(alone) >= _FEWEST_ALONE and len(answers) > n_options + 1
    if separator == ",":
        return len(alone) > 0 and len(answers) > n_options
    return len(answers) > n_options
