"""Solutions that no population could have, or that were not found at all."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pathcat.notes import Notes, note
from pathcat.structure.solving import Solution
from pathcat.structure.table import COVARIANCE

_ROUNDING = 1e-8  # Of a standardised value.
_AT_FAULT = 0.1  # A variable is named if it has this weight in a direction of negative variance.


def improprieties(solution: Solution, groups: Sequence[Any]) -> Notes:
    """Return a note on no convergence, a negative variance, or correlations that are impossible."""
    if not solution.has_converged:
        return note("joint_not_converged")
    table = solution.table
    values = solution.completed(solution.values)
    standardised = solution.standardised(solution.values)

    def named(number: int) -> str:
        row = table.rows[number]
        return f"{row}" if len(groups) == 1 else f"{row} in {groups[row.group]}"

    negative = []
    past_one = []
    for number, row in enumerate(table.rows):
        if row.is_variance and values[number] < 0 and not abs(standardised[number]) < _ROUNDING:
            negative.append(named(number))
        elif row.op == COVARIANCE and abs(standardised[number]) > 1 + _ROUNDING:
            past_one.append(named(number))
    if negative:
        return note("negative_variance", rows=negative)
    if past_one:
        return note("correlation_past_one", rows=past_one)

    names = table.roles.variables
    for ram in solution.rams:
        rows, i, j = ram.covariances
        correlations = np.zeros((len(names), len(names)))
        correlations[i, j] = correlations[j, i] = standardised[ram.own[rows]]
        np.fill_diagonal(correlations, 1)
        sizes, axes = np.linalg.eigh(np.nan_to_num(correlations))
        if sizes[0] < -_ROUNDING:
            at_fault = [names[index] for index in np.flatnonzero(abs(axes[:, 0]) > _AT_FAULT)]
            return note("impossible_correlations", names=at_fault)
    return ()
