"""A variable's levels, and whether their order can be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats, Name
from pathcat.data.meaning.evidence import find_misspellings
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.labels.offer import Offer
from pathcat.data.meaning.labels.vocabulary import phrases_in_all_languages, plain_words
from pathcat.data.meaning.labels.worded_ends import Rating, rating_of
from pathcat.data.meaning.spelling import match_key
from pathcat.data.meaning.ticks import are_ticks
from pathcat.releases import CURRENT, Methods

# The most labels whose words are read. More are names or free text, and slow to read. A judgement.
MOST_TEXT_LEVELS = 1_000
# Text that makes up no more than this share of the levels is stray among numbers. A judgement.
_MOST_STRAY_TEXT = 0.25
# An ordered variable with more levels is a measurement, and not a few answers to choose from. A
# judgement: a rating from 0 to 10 is short.
MOST_LEVELS = 12
# The same for numbers with fractions. A judgement: a seven-point item may be rescaled.
_MOST_FRACTIONAL_LEVELS = 7


class Mark(Enum):
    """What the source of a column hints at."""

    NOMINAL = auto()  # By its file, as many ordinal items also are: it is SPSS's default.
    ORDINAL = auto()
    BATTERY = auto()  # Several columns of its file have the same labels.
    FACTOR = auto()  # One of R's, with no order.
    ENUM = auto()  # DuckDB makes one of any pandas category, with an order or without.


@dataclass(frozen=True, eq=False)
class Variable:
    """A column's levels, lowest first, and how their order came to be known.

    `scores` has a number for each level, for linear measures and tolerances. `basis` says where the
    order comes from:

    - "given": the user listed it
    - "declared": the column's type has one, as an ordered categorical or a date does
    - "codes": the codes behind a file's labels
    - "numbers": the values themselves
    - "labels": the words, which were understood
    - "alphabet": two levels of other text, sorted
    - "none": more levels of other text, whose order is unknown
    - "nominal": the user says that there is none
    """

    name: Name
    levels: pd.Index
    scores: Floats
    basis: str
    label: str | None = None
    nominal: bool = False  # Numbers in an unordered categorical: as a control, never a quantity.
    mark: Mark | None = None
    is_latent: bool = False
    factors: tuple[Name, ...] = ()  # The variables of a product term. A square has only one.
    methods: Methods = CURRENT
    is_labelled: bool = False  # Its file or its type lists its answers, whatever its basis.
    factor_order: tuple[Any, ...] = ()  # Its levels as someone arranged them in an R factor.
    offer: Offer | None = None  # The scale that its labels were scored on. No stored fit keeps it.

    @property
    def is_product(self) -> bool:
        """Whether it is a product term, of two variables or of one with itself."""
        return bool(self.factors)

    @property
    def is_square(self) -> bool:
        """Whether it is the product term of a variable with itself."""
        return len(self.factors) == 1

    @cached_property
    def non_answers(self) -> list[Any]:
        """The levels such as "Refused", unless the user has ranked them on purpose."""
        if self.basis in ("given", "numbers", "nominal") or len(self.levels) > MOST_TEXT_LEVELS:
            return []
        return [level for level in self.levels if is_non_answer(level, self.methods)]

    @property
    def ordered(self) -> bool:
        """Whether a signed measure can use the levels."""
        return self.basis not in ("none", "nominal") and not self.non_answers

    @property
    def is_quantity(self) -> bool:
        """Whether it can be a trend among the controls. With two levels, the order is no matter."""
        return (self.ordered and not self.nominal) or len(self.levels) == 2

    @property
    def has_ranks(self) -> bool:
        """Whether its order says more than its categories do, which takes three levels."""
        return self.is_quantity and len(self.levels) > 2

    @cached_property
    def is_long(self) -> bool:
        """Whether it is a measurement, whose number of levels says only how finely it was taken."""
        n_levels = len(self.levels)
        if not self.is_quantity or n_levels <= _MOST_FRACTIONAL_LEVELS:
            return False
        return n_levels > MOST_LEVELS or bool((self.scores % 1 != 0).any())

    @property
    def has_obvious_direction(self) -> bool:
        """Whether a reader would guess which end is high: the larger numbers, or "more"."""
        if self.basis == "numbers" or len(self.levels) > MOST_TEXT_LEVELS:
            return True
        if self.levels.dtype.kind != "O" or not isinstance(self.levels[0], str):
            return bool(self.levels.is_monotonic_increasing)
        if label_ranks(map(str, self.levels)) != tuple(range(len(self.levels))):
            return False
        # Neither "liberal" nor "conservative" is plainly the high end.
        top_words = set(plain_words(str(self.levels[-1])).split())
        return top_words.isdisjoint(phrases_in_all_languages("no_high_end"))

    @cached_property
    def stray_levels(self) -> list[Any]:
        """The few levels without which the rest would have an order.

        They are non-answers such as "Refused", stray text among numbers, or misspellings.
        """
        if self.basis != "none":
            return self.non_answers
        if not self.methods.reads_more_labels:
            return []
        answers = [str(level) for level in self.levels if level not in self.non_answers]
        if self.non_answers and label_ranks(answers):
            return self.non_answers
        texts = [level for level in self.levels if isinstance(match_key(level), str)]
        if len(texts) <= _MOST_STRAY_TEXT * len(self.levels):
            return texts
        return list(self.misspellings)

    @cached_property
    def rating(self) -> Rating | None:
        """The rating that it may be, if a few words among its numbers leave it without an order."""
        if self.basis != "none" or len(self.levels) > MOST_TEXT_LEVELS or self.misspellings:
            return None
        return rating_of(self.levels.tolist())

    @cached_property
    def placeholders(self) -> list[Any]:
        """The marks such as "-" or "?", if they and non-answers are all that spoils an order."""
        marks = [level for level in self._unordered_answers if not any(map(str.isalnum, level))]
        answers = [level for level in self._unordered_answers if level not in marks]
        if marks and len(answers) > len(marks) and label_ranks(answers):
            return marks
        return []

    @cached_property
    def misspellings(self) -> dict[str, str]:
        """The misspelt steps of a known scale, each with its right spelling."""
        slips = find_misspellings(self._unordered_answers)
        if not slips:
            return {}
        # Only the text was searched. A number among the levels must fit the scale too.
        not_steps = [*slips, *self.non_answers]
        steps = [str(level) for level in self.levels.tolist() if level not in not_steps]
        return slips if label_ranks(steps) else {}

    @cached_property
    def is_ticks(self) -> bool:
        """Whether its levels are the combinations of a tick-all-that-apply question."""
        return are_ticks(self._unordered_answers)

    @property
    def _unordered_answers(self) -> list[str]:
        """The levels of text that are answers, if no order was found for them."""
        if self.basis != "none":
            return []
        levels = self.levels[:MOST_TEXT_LEVELS].tolist()
        return [
            level for level in levels if isinstance(level, str) and level not in self.non_answers
        ]


class Levels(Mapping[Name, list[Any]]):
    """A read-only mapping of lists, each made when asked for, as a column can have millions."""

    def __init__(self, levels: Mapping[Name, pd.Index]) -> None:
        self._levels = levels

    def __getitem__(self, name: Name) -> list[Any]:
        return self._levels[name].tolist()

    def __iter__(self) -> Iterator[Name]:
        return iter(self._levels)

    def __len__(self) -> int:
        return len(self._levels)

    def __repr__(self) -> str:
        return repr(dict(self))


def merge_adjacent(variable: Variable, lower: int) -> Variable:
    """Return the variable with the level at index `lower` joined to the next.

    Scores that are numbers or codes take their mean. Other scores close up.
    """
    levels = variable.levels.tolist()
    levels[lower : lower + 2] = [f"{levels[lower]} + {levels[lower + 1]}"]
    scores = np.delete(variable.scores, lower + 1)
    if variable.basis in ("numbers", "codes"):
        scores[lower] = variable.scores[lower : lower + 2].mean()
    else:
        scores[lower + 1 :] -= 1
    return replace(variable, levels=as_levels(levels), scores=scores)


def as_levels(levels: Sequence[Any]) -> pd.Index:
    """Return an index of levels, in which a tuple is one level."""
    return pd.Index(levels, tupleize_cols=False)
