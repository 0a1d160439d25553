"""A variable's levels, and whether their order can be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats, Name
from pathcat.data.meaning.evidence import slips
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.labels.vocabulary import everywhere, plain_words
from pathcat.data.meaning.spelling import spelling
from pathcat.data.meaning.ticks import are_ticks
from pathcat.releases import CURRENT, Methods

MOST_TEXT_LEVELS = 1_000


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

    `basis` is "given", "declared", "codes" (a file's), "numbers", "labels", "alphabet" (two levels
    of text), "none", or "nominal" (the user says that there is none).
    `scores` are the numbers of linear measures and tolerances.
    """

    name: Name
    levels: pd.Index
    scores: Floats
    basis: str
    label: str | None = None
    nominal: bool = False  # Numbers in an unordered categorical: as a control, never a quantity.
    mark: Mark | None = None
    is_latent: bool = False
    is_product: bool = False
    methods: Methods = CURRENT

    @cached_property
    def non_answers(self) -> list[Any]:
        """Levels such as "Refused", unless the user has ranked them on purpose."""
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
    def runs_plainly(self) -> bool:
        """Whether a reader would guess which end is high: the larger numbers, or "more"."""
        if self.basis == "numbers" or len(self.levels) > MOST_TEXT_LEVELS:
            return True
        if self.levels.dtype.kind != "O" or not isinstance(self.levels[0], str):
            return bool(self.levels.is_monotonic_increasing)
        ranks, ends = label_ranks(map(str, self.levels)), plain_words(str(self.levels[-1])).split()
        return ranks == tuple(range(len(self.levels))) and not {*ends} & {
            *everywhere("no_high_end")
        }

    @cached_property
    def spoilers(self) -> list[Any]:
        """The few levels, such as "Refused", but for which the rest would have an order."""
        if self.basis != "none":
            return self.non_answers
        if not self.methods.reads_more_labels:
            return []
        answers = [str(level) for level in self.levels if level not in self.non_answers]
        if self.non_answers and label_ranks(answers):
            return self.non_answers
        texts = [level for level in self.levels if isinstance(spelling(level), str)]
        return texts if len(texts) <= len(self.levels) / 4 else list(self.slips)

    @cached_property
    def slips(self) -> dict[str, str]:
        """Misspelt steps of a known scale, each with its right spelling."""
        return slips(self._unread)

    @cached_property
    def is_ticks(self) -> bool:
        """Whether its levels are the combinations of a tick-all-that-apply question."""
        return are_ticks(self._unread)

    @property
    def _unread(self) -> list[str]:
        levels = self.levels[:MOST_TEXT_LEVELS].tolist() if self.basis == "none" else []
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
    """The variable with one level joined to the next; numbers take their mean."""
    levels = variable.levels.tolist()
    levels[lower : lower + 2] = [f"{levels[lower]} + {levels[lower + 1]}"]
    scores = np.delete(variable.scores, lower + 1)
    if variable.basis in ("numbers", "codes"):
        scores[lower] = variable.scores[lower : lower + 2].mean()
    else:
        scores[lower + 1 :] -= 1
    return replace(variable, levels=as_levels(levels), scores=scores)


def as_levels(levels: Sequence[Any]) -> pd.Index:
    """An index of levels, in which a tuple is one level."""
    return pd.Index(levels, tupleize_cols=False)
