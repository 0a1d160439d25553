"""A variable's levels, and whether their order can be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pathcat.arrays import Floats, Name
from pathcat.data.meaning.ranges import number_ranks
from pathcat.data.meaning.scales import is_non_answer, scale_ranks
from pathcat.data.meaning.spelling import spelling
from pathcat.errors import OrderError, listing, option, warn

MOST_TEXT_LEVELS = 1_000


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

    @cached_property
    def non_answers(self) -> list[Any]:
        """Levels such as "Refused", unless the user has ranked them on purpose."""
        if self.basis in ("given", "numbers", "nominal") or len(self.levels) > MOST_TEXT_LEVELS:
            return []
        return [level for level in self.levels if is_non_answer(level)]

    @property
    def ordered(self) -> bool:
        """Whether a signed measure can use the levels."""
        return self.basis not in ("none", "nominal") and not self.non_answers

    @property
    def is_quantity(self) -> bool:
        """Whether it can be a trend among the controls. With two levels, the order is no matter."""
        return (self.ordered and not self.nominal) or len(self.levels) == 2

    @cached_property
    def spoilers(self) -> list[Any]:
        """The few levels, such as "Refused", but for which the rest would have an order."""
        if self.basis != "none":
            return self.non_answers
        answers = [str(level) for level in self.levels if level not in self.non_answers]
        if self.non_answers and (scale_ranks(answers) or number_ranks(answers)):
            return self.non_answers
        texts = [level for level in self.levels if isinstance(spelling(level), str)]
        return texts if len(texts) <= len(self.levels) / 4 else []

    def require_order(self, measure: str) -> None:
        """Refuse levels with no known order, and warn of an order that may not be meant."""
        if non_answers := self.non_answers:
            raise OrderError(
                f"{measure} would rank {listing(non_answers)} among the answers to {self.name!r}. "
                f"Add {option('missing', {self.name: non_answers})}, or place every level with "
                f"{option('order')}. {self._if_nominal()}"
            )
        if self.basis == "nominal":
            raise no_order(measure, self.name)
        if self.basis == "none":
            raise OrderError(f"{measure} needs the order of {self.name!r}, {self._why_unordered()}")
        if self.basis == "alphabet":
            levels = self.levels.tolist()
            warn(
                f"{self.name!r} has no known order, so it is taken as {levels[0]!r} < "
                f"{levels[-1]!r}: a positive value goes with {levels[-1]!r}. To confirm or "
                f"reverse this, give {option('order', {self.name: levels})}."
            )
        if self.basis in ("declared", "codes") and (usual := self._contradicted_scale()):
            warn(
                f"The data declare the order {listing(self.levels)} for {self.name!r}, which is "
                f"not the usual one. Confirm it with {option('order')}, or give "
                f"{option('order', {self.name: usual})}."
            )

    def _why_unordered(self) -> str:
        if texts := self.spoilers:
            return (
                f"which holds numbers but also {listing(texts)}. Fix that, or add "
                f"{option('missing', {self.name: texts[:8]})}. {self._if_nominal()}"
            )
        return (
            f"whose levels are text: {listing(self.levels)}. Give it, lowest first, with "
            f"{option('order', {self.name: self.levels[:30].tolist()})}. If it has no order, pass "
            f"it in {option('covariates')} or use gk_tau, as {option('measure', 'auto')} would."
        )

    def _if_nominal(self) -> str:
        nominal, auto = option("nominal", [self.name]), option("measure", "auto")
        return f"If it has no order, give {nominal} and {auto}."

    def _contradicted_scale(self) -> list[Any]:
        """The usual order, if the declared one is jumbled or looks like the alphabet's doing."""
        levels = self.levels[: MOST_TEXT_LEVELS + 1].tolist()
        if len(levels) > MOST_TEXT_LEVELS or not all(isinstance(level, str) for level in levels):
            return []
        ranks = scale_ranks(levels) or number_ranks(levels) or []
        is_reversed = ranks[::-1] == sorted(ranks) and levels != sorted(levels, key=str.casefold)
        if ranks == sorted(ranks) or is_reversed:
            return []
        return [level for _, level in sorted(zip(ranks, levels, strict=True))]


def no_order(measure: str, name: Name) -> OrderError:
    """The error for a signed measure on a variable that the user has called nominal."""
    return OrderError(
        f"{measure} needs the order of {name!r}, but {option('nominal')} says that it has none. "
        f"Use {option('measure', 'auto')}, which values its edges with gk_tau and the others with "
        f"somers_d, or pass it in {option('covariates')}."
    )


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
