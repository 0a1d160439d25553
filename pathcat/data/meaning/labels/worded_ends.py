"""Ratings whose ends alone have words: "Extremely dissatisfied", 1, ..., 9, "Extremely satisfied".

Only the questionnaire says which word stood beside which number, since many put "strongly agree"
at 1. So the order that is found here is offered to the user, and never assumed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pathcat.data.meaning.labels.degrees import read_known_opposites
from pathcat.data.meaning.labels.label_order import in_every_language, label_ranks
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.labels.vocabulary import has_letters, plain_words
from pathcat.data.meaning.spelling import match_key

BLANK_ORDER = ["LOWEST", "...", "HIGHEST"]  # Pasted as it stands, this is refused.
_HIGHEST_STEP = 10  # Ratings seldom run further. Larger numbers are taken for codes, as 99 is.
_MOST_WORDS = 3  # The two ends and the middle.


@dataclass(frozen=True)
class Rating:
    """The `words` that stand among a run of `numbers`, and the `order` to offer.

    Unless it `is_understood`, the words may be no answers, and the order may have blanks for them.
    """

    numbers: frozenset[int]
    words: tuple[str, ...]
    order: list[Any]
    is_understood: bool

    @property
    def answers(self) -> set[Any]:
        """Its numbers and words, in a form that ignores letter case."""
        return {*self.numbers, *map(match_key, self.words)}


def rating_of(levels: Sequence[Any]) -> Rating | None:
    """Return the rating that the levels may be, if they are a few words among small numbers."""
    numbers = set()
    words = []
    for level in levels:
        key = match_key(level)
        if not isinstance(key, str):
            if key in range(_HIGHEST_STEP + 1):
                numbers.add(int(key))
            elif key in range(_HIGHEST_STEP + 1, 2 * _HIGHEST_STEP):
                return None  # The numbers run on, as those of a count do.
        elif has_letters(key) and not is_non_answer(level):
            words.append(level)
    if len(numbers) < 2 or not 0 < len(words) <= _MOST_WORDS:
        return None
    if {0, _HIGHEST_STEP} <= numbers:
        return None  # Both ends are taken.
    if any(character.isdigit() for word in words for character in word):
        return None  # "5 or more" says itself where it stands.

    # A rating starts at 0 or 1, so the numbers above its lowest answer start no later than 2.
    run = list(range(min(*numbers, 2), max(numbers) + 1))
    order = _with_one_word(run, words[0]) if len(words) == 1 else _with_ends(run, numbers, words)
    if order is not None:
        return Rating(frozenset(numbers), tuple(words), order, is_understood=True)
    if len(words) == 2 and run[0] > 0:
        order = [BLANK_ORDER[0], *run, BLANK_ORDER[-1]]
    return Rating(frozenset(numbers), tuple(words), order or BLANK_ORDER, is_understood=False)


def _with_one_word(run: list[int], word: str) -> list[Any] | None:
    """Put a word below or above the numbers, if it is one of two known opposites."""
    readings = in_every_language(read_known_opposites, [plain_words(word)])
    spans = [span for (span,) in readings if span is not None]
    if not spans:
        return None
    if run[0] == 0 or all(span.low.value > 0 for span in spans):
        return [*range(min(run[0], 1), run[-1] + 1), word]
    if all(span.high.value < 0 for span in spans):
        return [word, *run]
    return None


def _with_ends(run: list[int], numbers: set[int], words: list[str]) -> list[Any] | None:
    """Put words of known order at the two ends, and a third in the one gap among the numbers."""
    ranks = label_ranks(words)
    if ranks is None or run[0] == 0:
        return None
    low, *middle, high = (word for _, word in sorted(zip(ranks, words, strict=True)))
    steps: list[Any] = list(run)
    if middle:
        gaps = [number for number in run if number not in numbers]
        if len(gaps) != 1:
            return None
        steps[run.index(gaps[0])] = middle[0]
    return [low, *steps, high]


def completed(rating: Rating, others: Sequence[Rating]) -> Rating:
    """Give an item that lacks an answer the order of the fullest item that has all of its own."""
    fuller = [other for other in others if rating.answers < other.answers]
    if rating.is_understood:
        fuller = [other for other in fuller if other.is_understood]
    if not fuller:
        return rating
    fullest = max(fuller, key=lambda other: len(other.answers))
    return replace(rating, order=fullest.order, is_understood=fullest.is_understood)
