"""Make some kinds of parameter equal in all groups, and free what that identifies.

For ordered items the rules are Wu and Estabrook's: equal thresholds free the items' intercepts and
scales in the later groups, and equal intercepts then free the latent means.
"""

from collections.abc import Collection
from dataclasses import replace

from pathcat.structure.table import (
    INTERCEPT,
    LOADING,
    REGRESSION,
    SCALE,
    THRESHOLD,
    Parameter,
    ParameterTable,
)

KINDS = ("thresholds", "loadings", "intercepts", "residuals", "edges")


def with_equal_groups(
    table: ParameterTable, equal: Collection[str], stated: Collection[int]
) -> ParameterTable:
    """Tie the rows of these kinds. The rows whose numbers are `stated` are not freed."""
    if not equal:
        return table
    rows = []
    for number, row in enumerate(table.rows):
        if row.group > 0 and number not in stated and _is_identified_now(table, row, equal):
            row = replace(row, is_free=True)
        # As in lavaan, labels that differ among the groups exempt a row.
        if _kind(table, row) in equal and row.is_free and not _has_own_labels(table, row):
            row = replace(row, tie=row.key)
        rows.append(row)
    return replace(table, rows=tuple(rows))


def _kind(table: ParameterTable, row: Parameter) -> str | None:
    is_response = row.lhs in table.roles.responses
    if row.is_variance and is_response:
        return "residuals"
    if row.op == INTERCEPT and is_response:
        return "intercepts"
    return {LOADING: "loadings", THRESHOLD: "thresholds", REGRESSION: "edges"}.get(row.op)


def _has_own_labels(table: ParameterTable, row: Parameter) -> bool:
    numbers = (table.find(row.lhs, row.op, row.rhs, group) for group in range(table.n_groups))
    return len({table.rows[number].label for number in numbers if number is not None}) > 1


def _is_identified_now(table: ParameterTable, row: Parameter, equal: Collection[str]) -> bool:
    """Whether a later group's row, which is fixed by default, can be estimated."""
    roles = table.roles
    if row.op == INTERCEPT and row.lhs in roles.latent:
        items = [other.rhs for other in table.rows if other.op == LOADING and other.lhs == row.lhs]
        return "intercepts" in equal and any(item in roles.responses for item in items)
    if row.lhs not in roles.n_thresholds or "thresholds" not in equal:
        return False
    if row.op == INTERCEPT:
        return "intercepts" not in equal
    if row.op == SCALE:
        # One threshold cannot set both a mean and a unit.
        is_item = any(other.op == LOADING and other.rhs == row.lhs for other in table.rows)
        is_anchored = is_item and "loadings" in equal and "intercepts" in equal
        return roles.n_thresholds[row.lhs] > 1 or is_anchored
    return False
