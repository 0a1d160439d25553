"""The kinds of column that a table can declare, and how each is pooled over imputations."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from pathcat.basics.arrays import Name, Row
from pathcat.imputation.pooling import pool_chi_squares, pool_proportions, pool_results, rubin
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import ESTIMATE_COLUMNS, Result
from pathcat.notes import Notes, note, of_kind

_MANY_DF = 50  # Past about this, the rule D2 is known to lose most of its power.


@dataclass(frozen=True)
class Alike:
    """One row as each imputation gives it. `df` is that of a complete sample."""

    rows: Sequence[Row]
    options: InferenceOptions
    df: float

    def __getitem__(self, name: Name) -> Any:
        return np.array([row.get(name, np.nan) for row in self.rows])


@dataclass(frozen=True)
class Rule:
    """What a column adds to the row pooled so far. Call it with names to declare such columns."""

    pool: Callable[[Alike, Any, Row], Row]

    def __call__(self, *names: Name) -> "Columns":
        """Columns of this kind."""
        return dict.fromkeys(names, self)


Columns: TypeAlias = dict[Name, Rule]

same = Rule(lambda *_: {})  # It names the row, and is alike in every imputation.
along = Rule(lambda *_: {})  # The rule of the column that it belongs to fills it in.


@Rule
def averaged(alike: Alike, name: Name, _: Row) -> Row:
    """A number with no error."""
    values = alike[name]
    return {name: float(values.mean())} if len(set(values)) > 1 else {}


@Rule
def _estimate(alike: Alike, _: Name, pooled: Row) -> Row:
    found = pool_results([row["result"] for row in alike.rows], alike.options, alike.df)
    return replace(found, notes=pooled["note"]).row() | {"debiased": found.debiased}


ESTIMATES = along(*ESTIMATE_COLUMNS) | _estimate("estimate")


@Rule
def with_error(alike: Alike, name: str, _: Row) -> Row:
    """A number with a NAME_std_error, and perhaps a NAME_p_value and limits."""
    found = rubin(alike[name], alike[f"{name}_std_error"], alike.options, alike.df)
    row = {name: found.estimate}
    for part in ("std_error", "p_value", "conf_low", "conf_high"):
        is_known = not np.isnan(alike[f"{name}_{part}"]).any()
        row[f"{name}_{part}"] = getattr(found, part) if is_known else np.nan
    return row


@Rule
def proportion(alike: Alike, name: str, _: Row) -> Row:
    """The columns of a `Proportion`; or a share that is fixed, such as the total's own."""
    if any(parts := [row.get(f"{name}_ratio") for row in alike.rows]):
        return pool_proportions(parts, alike.options, alike.df).row(name)
    return dict.fromkeys((name, f"{name}_low", f"{name}_high"), float(alike[name].mean()))


def chi_square(df: str) -> Rule:
    """The p-value of a chi-square test, whose degrees of freedom are in an earlier column."""

    def by_d2(alike: Alike, name: str, pooled: Row) -> Row:
        size, alpha = pooled.get(df, np.nan), 1 - alike.options.confidence
        p_value = pool_chi_squares(alike[name], size)
        is_doubtful = np.median(alike[name]) < alpha or (df == "df" and size > _MANY_DF)
        weak = note("weak_pooled_test") * bool(is_doubtful and p_value >= alpha)
        return {name: p_value, "note": pooled["note"] + weak}

    return Rule(by_d2)


def pool(
    tables: Sequence[Sequence[Row]], columns: Columns, options: InferenceOptions, df: float
) -> list[Row]:
    """Pool the rows that share a "key", or else a place."""
    found: dict[Any, list[Row]] = {}
    for table in tables:
        for place, row in enumerate(table):
            found.setdefault(row.get("key", place), []).append(row)
    absent = Result(notes=note("in_some_imputations")).row()
    return [
        _pooled(Alike(rows, options, df), columns) if len(rows) == len(tables) else rows[0] | absent
        for rows in found.values()
    ]


def _pooled(alike: Alike, columns: Columns) -> Row:
    pooled = {key: value for row in reversed(alike.rows) for key, value in row.items()}
    pooled["note"] = _notes(alike, "conf_low" if "conf_low" in columns else "p_value")
    for name, rule in columns.items():
        pooled |= rule.pool(alike, name, pooled)
    return pooled


def _notes(alike: Alike, main: str) -> Notes:
    """The kinds of note that half of the imputations have; or half of those with no `main`."""
    failed = list(itertools.compress(alike.rows, np.isnan(alike[main])))
    each = [row.get("note", ()) for row in failed or alike.rows]
    kinds = Counter(kind for notes in each for kind in dict.fromkeys(one.kind for one in notes))
    del kinds["outside_interval"]  # The pooled interval answers for itself.
    found: Notes = ()
    for kind in (kind for kind, size in kinds.items() if 2 * size >= len(each)):
        found += next(filter(None, (of_kind(notes, kind) for notes in each)))
    some = note("failed_imputations", failed=len(failed), imputations=len(alike.rows))
    return found + some * (0 < len(failed) < len(alike.rows))
