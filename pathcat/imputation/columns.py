"""The kinds of column that a table can declare, and how each is pooled over imputations.

A table declares its columns by calling rules with their names, as in
`same("variable") | averaged("n")`. A pooled row starts as the first imputation's. The rules then
run in the order of the columns, and each overwrites some entries. The formulas are in `pooling.py`.
"""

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

# Past about this many degrees of freedom, the rule D2 is known to lose most of its power.
_MANY_DF = 50


@dataclass(frozen=True)
class RowVersions:
    """One row of a table, as each imputation gives it. `df` is that of a complete sample."""

    rows: Sequence[Row]
    options: InferenceOptions
    df: float

    def __getitem__(self, name: Name) -> Any:
        """Return a column's value in each imputation as an array, with NaN where it is absent."""
        return np.array([row.get(name, np.nan) for row in self.rows])


@dataclass(frozen=True)
class Rule:
    """A way of pooling a column. Used as a decorator, it makes a rule of a function.

    `pool` takes the row's versions, the column's name, and the row as pooled so far. It returns
    the entries to overwrite.
    """

    pool: Callable[[RowVersions, Any, Row], Row]

    def __call__(self, *names: Name) -> "Columns":
        """Declare that these columns are pooled by this rule."""
        return dict.fromkeys(names, self)


Columns: TypeAlias = dict[Name, Rule]


@Rule
def same(versions: RowVersions, name: Name, pooled: Row) -> Row:
    """Leave alone a column that names the row, and so is the same in every imputation."""
    return {}


@Rule
def filled_by_another(versions: RowVersions, name: Name, pooled: Row) -> Row:
    """Leave a column to be filled in by the rule of the column that it belongs to."""
    return {}


@Rule
def averaged(versions: RowVersions, name: Name, pooled: Row) -> Row:
    """Take the mean of a number that has no standard error."""
    values = versions[name]
    if len(set(values)) <= 1:
        return {}  # It keeps its exact value and its type.
    return {name: float(values.mean())}


@Rule
def _estimate(versions: RowVersions, name: Name, pooled: Row) -> Row:
    """Fill in all the estimate columns from the pooled `Result`."""
    results = [row["result"] for row in versions.rows]
    result = pool_results(results, versions.options, versions.df)
    return replace(result, notes=pooled["note"]).row() | {"debiased": result.debiased}


ESTIMATES = filled_by_another(*ESTIMATE_COLUMNS) | _estimate("estimate")


@Rule
def with_error(versions: RowVersions, name: str, pooled: Row) -> Row:
    """Pool NAME and NAME_std_error by Rubin's rules.

    NAME_p_value, NAME_conf_low and NAME_conf_high are each given if every imputation has them.
    """
    result = rubin(versions[name], versions[f"{name}_std_error"], versions.options, versions.df)
    row = {name: result.estimate}
    for suffix in ("std_error", "p_value", "conf_low", "conf_high"):
        column = f"{name}_{suffix}"
        is_lacking = np.isnan(versions[column]).any()
        row[column] = np.nan if is_lacking else getattr(result, suffix)
    return row


@Rule
def proportion(versions: RowVersions, name: str, pooled: Row) -> Row:
    """Pool the columns of a `Proportion`: NAME, NAME_low and NAME_high."""
    ratios = [row.get(f"{name}_ratio") for row in versions.rows]
    if any(ratios):
        return pool_proportions(ratios, versions.options, versions.df).row(name)
    # The share is fixed, as the total's own is, so both limits equal it.
    share = float(versions[name].mean())
    return {name: share, f"{name}_low": share, f"{name}_high": share}


def chi_square(df_column: str) -> Rule:
    """Return the rule that pools a chi-square test's p-value by D2.

    `df_column` names the column of its degrees of freedom, which must be declared before it.
    """

    def pool_by_d2(versions: RowVersions, name: str, pooled: Row) -> Row:
        test_df = pooled.get(df_column, np.nan)
        p_values = versions[name]
        p_value = pool_chi_squares(p_values, test_df)

        alpha = 1 - versions.options.confidence
        most_reject = np.median(p_values) < alpha
        # Fisher's C, in "fisher_df", is exempt.
        has_many_df = df_column == "df" and test_df > _MANY_DF
        notes = pooled["note"]
        if p_value >= alpha and (most_reject or has_many_df):
            notes += note("weak_pooled_test")
        return {name: p_value, "note": notes}

    return Rule(pool_by_d2)


def pool(
    tables: Sequence[Sequence[Row]], columns: Columns, options: InferenceOptions, df: float
) -> list[Row]:
    """Pool the imputations' `tables` into one.

    Rows are matched by their "key", or by their position if they have none. A row that some
    imputations lack has no estimate, and a note says why.
    """
    rows_by_key: dict[Any, list[Row]] = {}
    for table in tables:
        for position, row in enumerate(table):
            rows_by_key.setdefault(row.get("key", position), []).append(row)

    no_estimate = Result(notes=note("in_some_imputations")).row()
    pooled_rows = []
    for rows in rows_by_key.values():
        if len(rows) == len(tables):
            pooled_rows.append(_pool_row(RowVersions(rows, options, df), columns))
        else:
            pooled_rows.append(rows[0] | no_estimate)
    return pooled_rows


def _pool_row(versions: RowVersions, columns: Columns) -> Row:
    # Each entry starts as that of the first imputation that has it.
    pooled: Row = {}
    for row in reversed(versions.rows):
        pooled |= row
    main_column = "conf_low" if "conf_low" in columns else "p_value"
    pooled["note"] = _pool_notes(versions, main_column)
    for name, rule in columns.items():
        pooled |= rule.pool(versions, name, pooled)
    return pooled


def _pool_notes(versions: RowVersions, main_column: str) -> Notes:
    """Return the notes that at least half of the imputations have.

    An imputation has failed if its `main_column` is NaN. If any has, only the failed ones are
    counted, since their notes say why the pooled value is missing.
    """
    has_failed = np.isnan(versions[main_column])
    failed_rows = [row for row, failed in zip(versions.rows, has_failed, strict=True) if failed]
    counted_rows = failed_rows if failed_rows else versions.rows
    notes = _common_notes([row.get("note", ()) for row in counted_rows])
    if 0 < len(failed_rows) < len(versions.rows):
        notes += note("failed_imputations", failed=len(failed_rows), imputations=len(versions.rows))
    return notes


def _common_notes(notes_by_row: Sequence[Notes]) -> Notes:
    """Return each kind of note that at least half of the rows have, as the first one words it."""
    n_rows_with: Counter[str] = Counter()
    first_of_kind: dict[str, Notes] = {}
    for notes in notes_by_row:
        for kind in dict.fromkeys(record.kind for record in notes):
            n_rows_with[kind] += 1
            if kind not in first_of_kind:
                first_of_kind[kind] = of_kind(notes, kind)

    common: Notes = ()
    for kind, n_rows in n_rows_with.items():
        # Whether the estimate lies outside its interval is judged again after pooling.
        if kind != "outside_interval" and 2 * n_rows >= len(notes_by_row):
            common += first_of_kind[kind]
    return common
