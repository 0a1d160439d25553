"""The one owner of level order."""

import datetime
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats, Ints, Name
from pathcat.data.meaning.evidence import slips
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.rounding import repeats_previous
from pathcat.data.meaning.spelling import cell_text, locate, loosely, spelling
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Variable, as_levels
from pathcat.errors import DataError, OrderError, listing, option
from pathcat.notes import note, warn


def given_order(
    name: Name, values: pd.Index, wanted: list[Any], file_codes: Mapping[Any, Any]
) -> tuple[Variable, Ints]:
    """Rank the values as the user has; return the variable and each value's code."""
    listed = unmerged(wanted)
    if repeated := [level for level in dict.fromkeys(listed) if listed.count(level) > 1]:
        raise OrderError(f"The order of {name!r} repeats {listing(repeated)}. List each once.")
    places = places_in(values, wanted, file_codes)
    if absent := values[places < 0].tolist():
        raise OrderError(
            f"{name!r} holds {listing(absent)}, which {option('order')} leaves out. Add it there, "
            f"or drop those rows with {option('missing', {name: absent[:8]})}."
        )
    used, codes = np.unique(places, return_inverse=True)
    entries = locate(values, listed, file_codes)
    _report_merges(name, values, entries)
    parts: dict[int, dict[int, Any]] = {}
    for at, entry, value in zip(places, entries, values, strict=True):
        parts.setdefault(at, {})[entry] = (
            listed[entry] if isinstance(value, str) and not file_codes else value
        )
    # A misspelling is no part of its level's name.
    stray = (
        slips(listed)
        if len(listed) > len(wanted) and all(isinstance(v, str) for v in listed)
        else {}
    )
    named = ([part for _, part in sorted(parts[at].items())] for at in used)
    levels = [_named([one for one in own if stray.get(one) not in own]) for own in named]
    return Variable(name, as_levels(levels), used + 1.0, "given"), codes


def _named(parts: Sequence[Any]) -> Any:
    return " + ".join(map(cell_text, parts)) if parts[1:] else parts[0]


def merged(step: Any) -> list[Any]:
    """The levels on one step of an order: those of an inner list, or the one."""
    return step if isinstance(step, list) else [step]


def unmerged(order: Iterable[Any]) -> list[Any]:
    """Every level that an order lists."""
    return [level for step in order for level in merged(step)]


def places_in(values: pd.Index, order: Sequence[Any], file_codes: Mapping[Any, Any]) -> Ints:
    """Each value's step in an order, or -1."""
    steps = [at for at, step in enumerate(order) for _ in merged(step)]
    return np.array([*steps, -1])[locate(values, unmerged(order), file_codes)]


def covers(name: Name, values: pd.Index, wanted: list[Any], file_codes: Mapping[Any, Any]) -> bool:
    """Whether an order that is meant for any column has all of this one's values."""
    absent = values[places_in(values, wanted, file_codes) < 0].tolist()
    if absent and len(values) - len(absent) >= max(2, len(absent)):
        warn(note("shared_order_unused", name=name, absent=absent))
    return not absent


def natural_order(
    name: Name, values: pd.Index, declared: Ints | None, file_codes: Mapping[Any, Any]
) -> tuple[Variable, Ints]:
    """Rank the values by what they are; `declared` has their places in an ordered categorical."""
    if declared is not None and file_codes:
        # The user may have reordered or renamed the levels since they were read.
        codes = pd.to_numeric(pd.Series(values), "coerce")
        if codes.isna().any():
            codes = pd.to_numeric(pd.Series([file_codes.get(value) for value in values]), "coerce")
        if codes.notna().all() and codes.is_monotonic_increasing:
            return Variable(name, values, codes.to_numpy(float), "codes"), np.arange(len(values))
    if declared is not None:
        return Variable(name, values, declared + 1.0, "declared"), np.arange(len(values))
    if isinstance(values, pd.PeriodIndex | pd.IntervalIndex):
        return _by_value(name, values, values.argsort().argsort() + 1.0, "declared")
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
    if values.dtype.kind == "f":
        values = values + 0.0  # Zero has one name, even if -0.0 came first.
    keys = values.to_numpy() if basis == "numbers" else scores
    codes = np.arange(len(values))
    if not (keys[1:] > keys[:-1]).all():
        _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
        values, scores = values[first], scores[first]
    if values.dtype.kind == "f" and (repeats := repeats_previous(scores)).any():
        merged = np.cumsum(~repeats) - 1
        # Of 0.3 and 0.30000000000000004, the shorter names the level.
        by_length = np.lexsort((np.char.str_len(scores.astype(str)), merged))
        kept = by_length[~repeats]
        values, scores, codes = values[kept], scores[kept], merged[codes]
    return Variable(name, values, scores, basis), codes


def _by_label(name: Name, values: pd.Index) -> tuple[Variable, Ints]:
    texts = [str(value) for value in values]
    folded = list(map(loosely, texts))
    distinct = sorted(set(folded))
    ranks = None
    if len(distinct) <= MOST_TEXT_LEVELS:
        ranks = label_ranks(distinct)
    if ranks is None:
        if len(distinct) < len(texts):
            alike = values[pd.Index(folded).duplicated(keep=False)]
            warn(note("spellings_apart", name=name, levels=alike.tolist()))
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


def _report_merges(name: Name, values: pd.Index, codes: Ints) -> None:
    merged = np.flatnonzero(np.bincount(codes) > 1)
    if len(merged):
        groups = "; ".join(listing(sorted(values[codes == code], key=str)) for code in merged[:8])
        warn(note("merged_spellings", name=name, groups=groups))


def as_ordered(column: pd.Series, levels: Sequence[Any]) -> pd.Series:
    """Declare an order, unless the column holds a value that it does not cover."""
    values = column.astype(object)
    is_covered = (values.isna() | values.isin(levels)).all()
    return values.astype(pd.CategoricalDtype(levels, ordered=True)) if is_covered else column
