"""The one owner of level order. "Level order" in docs/data.md has the rules.

Throughout, `values` are a column's distinct values, and a value's code is the index of its level.
`file_codes` has the code that a labelled file keeps behind each label. An order that the user gives
is a list of steps, and a step is one level or an inner list of levels that are to be merged.
"""

import datetime
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats, Ints, Name
from pathcat.data.meaning.dates import on_one_clock
from pathcat.data.meaning.evidence import find_misspellings
from pathcat.data.meaning.labels.offer import offer_of
from pathcat.data.meaning.labels.vocabulary import has_letters
from pathcat.data.meaning.rounding import are_exact_integers, repeats_previous
from pathcat.data.meaning.spelling import cell_text, locate, loose_text, match_key
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Variable, as_levels
from pathcat.errors import DataError, OrderError, listing, option
from pathcat.notes import note, warn

_MOST_SHOWN = 8  # Values or merges in one message: as many as `listing` shows.


def given_order(
    name: Name, values: pd.Index, wanted: list[Any], file_codes: Mapping[Any, Any]
) -> tuple[Variable, Ints]:
    """Rank the values as the user has; return the variable and each value's code."""
    listed = listed_levels(wanted)
    repeated = [level for level in dict.fromkeys(listed) if listed.count(level) > 1]
    if repeated:
        raise OrderError(f"The order of {name!r} repeats {listing(repeated)}. List each once.")
    steps = steps_in_order(values, wanted, file_codes)
    absent = values[steps < 0].tolist()
    if absent:
        raise OrderError(
            f"{name!r} holds {listing(absent)}, which {option('order')} leaves out. Add it there, "
            f"or drop those rows with {option('missing', {name: absent[:_MOST_SHOWN]})}."
        )
    used_steps, codes = np.unique(steps, return_inverse=True)
    entries = locate(values, listed, file_codes)
    _warn_of_merges(name, values, entries)

    # On each step, the names of the entries that occur. Text is spelt as the user has it.
    names_on_step: dict[int, dict[int, Any]] = {}
    for step, entry, value in zip(steps, entries, values, strict=True):
        shown = listed[entry] if isinstance(value, str) and not file_codes else value
        names_on_step.setdefault(step, {})[entry] = shown
    misspellings = {}
    has_merges = len(listed) > len(wanted)
    if has_merges and all(isinstance(level, str) for level in listed):
        misspellings = find_misspellings(listed)
    levels = [_name_of_step(names_on_step[step], misspellings) for step in used_steps]
    return Variable(name, as_levels(levels), used_steps + 1.0, "given"), codes


def _name_of_step(names_by_entry: Mapping[int, Any], misspellings: Mapping[str, str]) -> Any:
    """Join the names of the levels that one step merges, as "low + middle"."""
    names = [names_by_entry[entry] for entry in sorted(names_by_entry)]
    # A misspelling is no part of the name, if its right spelling is there too.
    kept = [name for name in names if misspellings.get(name) not in names]
    if len(kept) > 1:
        return " + ".join(map(cell_text, kept))
    return kept[0]


def levels_of_step(step: Any) -> list[Any]:
    """Return the levels on one step of an order: those of an inner list, or the only one."""
    return step if isinstance(step, list) else [step]


def listed_levels(order: Iterable[Any]) -> list[Any]:
    """Return every level that an order lists, those of inner lists included."""
    return [level for step in order for level in levels_of_step(step)]


def steps_in_order(values: pd.Index, order: Sequence[Any], file_codes: Mapping[Any, Any]) -> Ints:
    """Return the index of each value's step in an order, or -1 if it is on none."""
    step_of_entry = []
    for index, step in enumerate(order):
        step_of_entry += [index] * len(levels_of_step(step))
    step_of_entry.append(-1)  # An entry of -1 picks this.
    entries = locate(values, listed_levels(order), file_codes)
    return np.array(step_of_entry)[entries]


def covers(name: Name, values: pd.Index, wanted: list[Any], file_codes: Mapping[Any, Any]) -> bool:
    """Whether an order that is meant for any column has all of this one's values.

    If it has most of them but not all, it was probably meant for this one, so a warning says so.
    """
    absent = values[steps_in_order(values, wanted, file_codes) < 0].tolist()
    n_covered = len(values) - len(absent)
    if absent and n_covered >= max(2, len(absent)):
        warn(note("shared_order_unused", name=name, absent=absent))
    return not absent


def natural_order(
    name: Name,
    values: pd.Index,
    declared: Ints | None,
    file_codes: Mapping[Any, Any],
    others: Sequence[Sequence[str]] = (),
) -> tuple[Variable, Ints]:
    """Rank the values by what they are; return the variable and each value's code.

    `declared` has the values' places in an ordered categorical, if the column is one. `others` has
    groups of labels that may have been on offer too, as `offer_of` takes them.
    """
    if declared is not None:
        return _in_declared_order(name, values, declared, file_codes), np.arange(len(values))
    if isinstance(values, pd.PeriodIndex | pd.IntervalIndex):
        ranks = values.argsort().argsort()
        return _order_by_scores(name, values, ranks + 1.0, "declared")
    values = _as_numbers_if_possible(values)
    if values.dtype.kind in "biuf":  # Booleans, integers or floats.
        return _order_by_scores(name, values, values.to_numpy(dtype=float), "numbers")
    is_time = values.dtype.kind in "mM"  # Durations or dates.
    if is_time or all(isinstance(value, datetime.date) for value in values):
        times = values if is_time else on_one_clock(values)
        days = (times - times.min()) / pd.Timedelta(days=1)
        return _order_by_scores(name, values, days.to_numpy(dtype=float), "declared")
    return _order_by_labels(name, values, others)


def _in_declared_order(
    name: Name, values: pd.Index, declared: Ints, file_codes: Mapping[Any, Any]
) -> Variable:
    """Score an ordered categorical by its file's codes if they still fit, or else by place."""
    if file_codes:
        # The user may have reordered or renamed the levels since they were read.
        scores = pd.to_numeric(pd.Series(values), "coerce")
        if scores.isna().any():
            stored = pd.Series([file_codes.get(value) for value in values])
            scores = pd.to_numeric(stored, "coerce")
        if scores.notna().all() and scores.is_monotonic_increasing:
            return Variable(name, values, scores.to_numpy(float), "codes")
    return Variable(name, values, declared + 1.0, "declared")


def _as_numbers_if_possible(values: pd.Index) -> pd.Index:
    """Turn values such as "1" or "true" into numbers or booleans, if every one can be."""
    if values.dtype.kind in "biufmM":
        return values
    parsed = []
    for value in values:
        number = match_key(value)
        if not isinstance(number, numbers.Number | np.bool_):
            return values
        parsed.append(number)
    if all(isinstance(number, bool | np.bool_) for number in parsed):
        return pd.Index(parsed, dtype=bool)
    floats = np.array(parsed, dtype=float)
    return pd.Index(floats.astype(int) if are_exact_integers(floats) else floats)


def _order_by_scores(
    name: Name, values: pd.Index, scores: Floats, basis: str
) -> tuple[Variable, Ints]:
    """Sort the values by their scores. Those that differ only by rounding become one level."""
    if np.isinf(scores).any():
        infinite = {name: scores[np.isinf(scores)].tolist()}
        raise DataError(
            f"{name!r} holds infinite values. Drop them with {option('missing', infinite)}."
        )
    if values.dtype.kind == "f":
        values = values + 0.0  # Zero has one name, even if -0.0 came first.

    keys = values.to_numpy() if basis == "numbers" else scores
    codes = np.arange(len(values))
    is_sorted = (keys[1:] > keys[:-1]).all()
    if not is_sorted:
        _, first_of_each, codes = np.unique(keys, return_index=True, return_inverse=True)
        values = values[first_of_each]
        scores = scores[first_of_each]

    if values.dtype.kind == "f":
        is_repeat = repeats_previous(scores)
        if is_repeat.any():
            merged_codes = np.cumsum(~is_repeat) - 1
            # Of 0.3 and 0.30000000000000004, the shorter names the level.
            lengths = np.char.str_len(scores.astype(str))
            shortest_first = np.lexsort((lengths, merged_codes))
            kept = shortest_first[~is_repeat]
            values = values[kept]
            scores = scores[kept]
            codes = merged_codes[codes]
    return Variable(name, values, scores, basis), codes


def _order_by_labels(
    name: Name, values: pd.Index, others: Sequence[Sequence[str]]
) -> tuple[Variable, Ints]:
    """Rank text by its words if they are understood, and otherwise sort it by the alphabet."""
    texts = [str(value) for value in values]
    loose_texts = [loose_text(text) for text in texts]
    distinct = sorted(set(loose_texts))
    offer = offer_of(distinct, others) if len(distinct) <= MOST_TEXT_LEVELS else None
    if offer is None:
        # Off a known scale, "Aa" and "AA" may be different levels.
        if len(distinct) < len(texts):
            alike = values[pd.Index(loose_texts).duplicated(keep=False)]
            warn(note("spellings_apart", name=name, levels=alike.tolist()))
        codes = _dense_ranks(list(zip(loose_texts, texts, strict=True)))
        scores = np.arange(1.0, codes.max() + 2)
        basis = "alphabet" if len(values) == 2 else "none"
    else:
        scores, codes = np.unique([offer.scores[text] for text in loose_texts], return_inverse=True)
        basis = "labels"
        _warn_of_merges(name, values, codes)

    # The shortest spelling in words names each level: it comes last, and overwrites the others.
    merits = [(has_letters(text), -len(text), text) for text in texts]
    index_of_name = {
        codes[index]: index for index in sorted(range(len(texts)), key=merits.__getitem__)
    }
    levels = values[[index_of_name[code] for code in range(len(index_of_name))]]
    return Variable(name, levels, scores, basis, offer=offer), codes


def _dense_ranks(keys: Sequence[Any]) -> Ints:
    """Rank some keys from 0, with one rank for equal keys and no gaps."""
    rank_of = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return np.array([rank_of[key] for key in keys])


def _warn_of_merges(name: Name, values: pd.Index, codes: Ints) -> None:
    """Warn of values that were given the same code."""
    shared_codes = np.flatnonzero(np.bincount(codes) > 1)
    groups = []
    for code in shared_codes[:_MOST_SHOWN]:
        spellings = sorted(values[codes == code], key=str)
        groups.append(listing(spellings))
    if groups:
        warn(note("merged_spellings", name=name, groups="; ".join(groups)))


def as_ordered(column: pd.Series, levels: Sequence[Any]) -> pd.Series:
    """Declare an order, unless the column holds a value that it does not cover."""
    values = column.astype(object)
    is_covered = (values.isna() | values.isin(levels)).all()
    if not is_covered:
        return column
    return values.astype(pd.CategoricalDtype(levels, ordered=True))
