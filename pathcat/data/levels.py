"""The one owner of level order."""

import datetime
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pathcat.arrays import Floats, Ints, Name
from pathcat.data.ranges import number_ranks
from pathcat.data.request import loosely
from pathcat.data.scales import is_non_answer, scale_ranks
from pathcat.errors import DataError, OrderError, listing, option, warn

_MOST_TEXT_LEVELS = 1_000


@dataclass(frozen=True, eq=False)
class Variable:
    """A column's levels, lowest first, and how their order came to be known.

    `basis` is "given", "declared", "codes" (a file's), "numbers", "labels", "alphabet" (two levels
    of text) or "none".
    `scores` are the numbers that linear measures and tolerances use; dates score in days.
    """

    name: Name
    levels: pd.Index
    scores: Floats
    basis: str
    label: str | None = None

    @cached_property
    def non_answers(self) -> list[Any]:
        """Levels such as "Refused", unless the user has ranked them on purpose."""
        if self.basis in ("given", "numbers") or len(self.levels) > _MOST_TEXT_LEVELS:
            return []
        return [level for level in self.levels if is_non_answer(level)]

    @property
    def ordered(self) -> bool:
        """Whether a signed measure can use the levels."""
        return self.basis != "none" and not self.non_answers

    def require_order(self, measure: str) -> None:
        """Refuse levels with no known order, and warn of an order taken from the alphabet."""
        levels = self.levels[:30].tolist() if self.basis in ("none", "alphabet") else []
        if non_answers := self.non_answers:
            raise OrderError(
                f"{measure} would rank {listing(non_answers)} among the answers to {self.name!r}. "
                f"Add {option('missing', {self.name: non_answers})}, or place every level with "
                f"{option('order')}."
            )
        texts = (
            [v for v in self.levels if isinstance(spelling(v), str)] if self.basis == "none" else []
        )
        if 0 < len(texts) <= len(self.levels) / 4:
            raise OrderError(
                f"{measure} needs the order of {self.name!r}, which holds numbers but also "
                f"{listing(texts)}. Fix that, or add {option('missing', {self.name: texts[:8]})}."
            )
        if self.basis == "none":
            raise OrderError(
                f"{measure} needs the order of {self.name!r}, whose levels are text: "
                f"{listing(self.levels)}. Give it, lowest first, with "
                f"{option('order', {self.name: levels})}. If it has no order, pass it in "
                f"{option('covariates')} or use gk_tau."
            )
        if self.basis == "alphabet":
            warn(
                f"{self.name!r} has no known order, so it is taken as {levels[0]!r} < "
                f"{levels[-1]!r}: a positive value goes with {levels[-1]!r}. To confirm or "
                f"reverse this, give {option('order', {self.name: levels})}."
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


def spelling(value: Any) -> Any:
    """What a value is, whatever its letter case and spaces, and whether typed as text or number."""
    if not isinstance(value, str):
        return value
    text = loosely(value)
    if text in ("true", "false"):
        return text == "true"
    try:
        number = float(text)
    except ValueError:
        return text
    return number if np.isfinite(number) and "_" not in text else text


def locate(values: pd.Index, wanted: Sequence[Any], file_codes: Mapping[Any, Any]) -> Ints:
    """Find each value's place among those that the user typed, or -1.

    An exact match wins; then letter case and spaces are ignored; then the code that a file keeps
    behind a label is tried.
    """
    exact = {item: place for place, item in enumerate(wanted)}
    loose = {spelling(item): place for place, item in enumerate(wanted)}

    def place(value: Any) -> int:
        keys = (spelling(value), spelling(str(value)), spelling(file_codes.get(value)))
        return exact.get(value, next((loose[key] for key in keys if key in loose), -1))

    if values.dtype.kind in "iuf" and not file_codes:
        numeric = {key: at for key, at in loose.items() if isinstance(key, numbers.Real)}
        found = pd.Index(list(numeric), dtype=float).get_indexer(values.astype(float))
        return np.array([*numeric.values(), -1])[found]
    return np.array([place(value) for value in values], dtype=np.intp)


def given_order(
    name: Name, values: pd.Index, wanted: list[Any], file_codes: Mapping[Any, Any]
) -> tuple[Variable, Ints]:
    """Rank the values as the user has; return the variable and each value's code."""
    if repeated := [level for level in dict.fromkeys(wanted) if wanted.count(level) > 1]:
        raise OrderError(f"The order of {name!r} repeats {listing(repeated)}. List each once.")
    places = locate(values, wanted, file_codes)
    if absent := values[places < 0].tolist():
        raise OrderError(
            f"{name!r} holds {listing(absent)}, which {option('order')} leaves out. Add it there, "
            f"or drop those rows with {option('missing', {name: absent[:8]})}."
        )
    used, codes = np.unique(places, return_inverse=True)
    _report_merges(name, values, codes)
    shown = dict(zip(places, values, strict=True))
    levels = [
        wanted[at] if isinstance(shown[at], str) and not file_codes else shown[at] for at in used
    ]
    return Variable(name, _index(levels), used + 1.0, "given"), codes


def natural_order(
    name: Name, values: pd.Index, declared: Ints | None, file_codes: Mapping[Any, Any]
) -> tuple[Variable, Ints]:
    """Rank the values by what they are; `declared` has their places in an ordered categorical."""
    if declared is not None and file_codes:
        # The user may have reordered or renamed the levels since they were read.
        codes = pd.to_numeric(pd.Series([file_codes.get(value) for value in values]), "coerce")
        if codes.notna().all() and codes.is_monotonic_increasing:
            return Variable(name, values, codes.to_numpy(float), "codes"), np.arange(len(values))
    if declared is not None:
        return Variable(name, values, declared + 1.0, "declared"), np.arange(len(values))
    values = _as_numbers(values)
    if values.dtype.kind in "biuf":
        return _by_value(name, values, values.to_numpy(dtype=float), "numbers")
    if values.dtype.kind in "mM" or all(isinstance(value, datetime.date) for value in values):
        times = values if values.dtype.kind in "mM" else pd.to_datetime(values)
        days = ((times - times.min()) / pd.Timedelta(days=1)).to_numpy(dtype=float)
        return _by_value(name, values, days, "declared")
    return _by_label(name, values)


def _as_numbers(values: pd.Index) -> pd.Index:
    if values.dtype.kind in "biufmM":
        return values
    parsed = []
    for value in values:
        parsed.append(spelling(value))
        if not isinstance(parsed[-1], numbers.Number | np.bool_):
            return values
    if all(isinstance(value, bool | np.bool_) for value in parsed):
        return pd.Index(parsed, dtype=bool)
    floats = np.array(parsed, dtype=float)
    whole = (floats == np.round(floats)).all() and np.abs(floats).max() < 2**53
    return pd.Index(floats.astype(int) if whole else floats)


def _by_value(name: Name, values: pd.Index, scores: Floats, basis: str) -> tuple[Variable, Ints]:
    if np.isinf(scores).any():
        infinite = {name: scores[np.isinf(scores)].tolist()}
        raise DataError(
            f"{name!r} holds infinite values. Drop them with {option('missing', infinite)}."
        )
    keys = values.to_numpy() if basis == "numbers" else scores
    if (keys[1:] > keys[:-1]).all():
        return Variable(name, values, scores, basis), np.arange(len(values))
    _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    return Variable(name, values[first], scores[first], basis), codes


def _by_label(name: Name, values: pd.Index) -> tuple[Variable, Ints]:
    texts = [str(value) for value in values]
    folded = list(map(loosely, texts))
    distinct = sorted(set(folded))
    ranks = None
    if len(distinct) <= _MOST_TEXT_LEVELS:
        ranks = scale_ranks(distinct) or number_ranks(distinct)
    if ranks is None:
        if len(distinct) < len(texts):
            alike = values[pd.Index(folded).duplicated(keep=False)]
            warn(
                f"{name!r} has levels that differ only in letter case or spaces: {listing(alike)}. "
                f"They are kept apart; to merge them, name each level once in {option('order')}."
            )
        keys: list[Any] = list(zip(folded, texts, strict=True))
        basis = "alphabet" if len(values) == 2 else "none"
    else:
        keys, basis = list(map(dict(zip(distinct, ranks, strict=True)).get, folded)), "labels"
    places = {key: place for place, key in enumerate(sorted(set(keys)))}
    codes = np.array([places[key] for key in keys])
    if ranks:
        _report_merges(name, values, codes)
    tidiest = sorted(range(len(texts)), key=lambda at: (-len(texts[at]), texts[at]))
    shown = {codes[at]: at for at in tidiest}
    levels = values[[shown[code] for code in range(len(places))]]
    return Variable(name, levels, np.arange(1.0, len(levels) + 1), basis), codes


def merge_adjacent(variable: Variable, lower: int) -> Variable:
    """The variable with one level joined to the next; numbers take their mean."""
    levels = variable.levels.tolist()
    levels[lower : lower + 2] = [f"{levels[lower]} + {levels[lower + 1]}"]
    scores = np.delete(variable.scores, lower + 1)
    if variable.basis in ("numbers", "codes"):
        scores[lower] = variable.scores[lower : lower + 2].mean()
    else:
        scores[lower + 1 :] -= 1
    return replace(variable, levels=_index(levels), scores=scores)


def _index(levels: Sequence[Any]) -> pd.Index:
    return pd.Index(levels, tupleize_cols=False)


def _report_merges(name: Name, values: pd.Index, codes: Ints) -> None:
    merged = np.flatnonzero(np.bincount(codes) > 1)
    if len(merged):
        groups = "; ".join(listing(sorted(values[codes == code], key=str)) for code in merged[:8])
        warn(f"In {name!r}, these spellings were merged into one level each: {groups}.")
