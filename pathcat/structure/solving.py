"""Minimise an objective over a table's free rows, by Fisher scoring with Marquardt's damping."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from pathcat.basics.arrays import Bools, Floats
from pathcat.errors import ModelError, listing
from pathcat.inference.derived.engine import jacobian
from pathcat.structure.objective import Objective
from pathcat.structure.ram import Ram
from pathcat.structure.starting import starting_values
from pathcat.structure.table import LOADING, ParameterTable

# All of these are judgements. The information is scaled to a diagonal of 1 before any is applied.
_MOST_STEPS = 400
_SETTLED = 1e-9  # The squared length of a step in standard errors, below which a fit has converged.
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-2, 1e-13, 1e8
_SINGULAR = 1e-12  # An eigenvalue below this is zero but for rounding.
_STEPS_BEFORE_RANK = 4  # By then no value is still the zero that it started from.
_AT_FAULT = (
    0.01  # A parameter is named if it has this share of the largest part in what is unknown.
)
_ROUNDING = 1e-13  # A relative rise in the discrepancy that is put down to rounding.
_LOST_MARKER = 0.1  # A standardised loading.
_MOST_REPAIRS = 30  # Of values that break a constraint, or that imply no covariance matrix.


class NotIdentifiedError(ModelError):
    """Some parameters can change together, and leave every moment as it is."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The `values` of a table at which its `objective` is least, or where the search gave up.

    The columns of `basis`, (n_rows, n_free), are the directions in which they are free to move.
    """

    objective: Objective
    values: Floats
    basis: Floats
    has_converged: bool

    @property
    def table(self) -> ParameterTable:
        """The table that was solved."""
        return self.objective.table

    @property
    def n_free(self) -> int:
        """The number of independent parameters."""
        return self.basis.shape[1]

    @cached_property
    def rams(self) -> list[Ram]:
        """Each group's matrices."""
        return [Ram(self.table, group) for group in range(self.table.n_groups)]

    @cached_property
    def bread(self) -> Floats:
        """The information, (n_rows, n_rows)."""
        return self.objective.bread(self.values)

    @cached_property
    def inverse(self) -> Floats:
        """Its inverse among the free directions, (n_rows, n_rows); NaN with no convergence."""
        if not self.has_converged:
            return np.full((len(self.values), len(self.values)), np.nan)
        scaled, sizes = _equilibrated(self.basis.T @ self.bread @ self.basis)
        basis = self.basis / sizes
        return basis @ np.linalg.solve(scaled, basis.T)

    @cached_property
    def influences(self) -> Floats:
        """Each unit's influence on each row, (n_rows, n_units)."""
        return self.inverse @ self.objective.scores(self.values)

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the rows. A fixed one has none."""
        return self.objective.covariance(self.influences)

    def completed(self, values: Floats) -> Floats:
        """Fill in the residual variances that are remainders, in values of shape (..., n_rows)."""
        for ram in self.rams:
            values = ram.completed(values)
        return values

    def standardised(self, values: Floats) -> Floats:
        """Standardise values of shape (..., n_rows)."""
        standardised = values.copy()
        for ram in self.rams:
            standardised[..., ram.own] = ram.standardised(values)
        return standardised


def solve(objective: Objective, start: Floats | None = None) -> Solution:
    """Fit a table, or raise `NotIdentifiedError`."""
    table = objective.table
    if start is not None:
        return _search(objective, start)
    start = starting_values(table, objective.moments)
    if table.constraints:
        start = _nearer_start(objective, start)
    first = _search(objective, start)
    if first.has_converged:
        return first
    is_turned = _beside_lost_markers(first)
    if not is_turned.any():
        return first
    try:
        second = _search(objective, np.where(is_turned, -start, start))
    except NotIdentifiedError:
        return first
    return second if second.has_converged else first


def _beside_lost_markers(solution: Solution) -> Bools:
    """Return which rows are free loadings of a factor whose marker has come to load hardly at all.

    Such a marker may belong on the other side of zero. No search can take it there, since the
    other loadings would have to pass through infinity.
    """
    rows = solution.table.rows
    with np.errstate(all="ignore"):
        standardised = np.nan_to_num(solution.standardised(solution.values))
    lost = {
        (row.lhs, row.group)
        for row, loading in zip(rows, standardised, strict=True)
        if row.op == LOADING and not row.is_free and row.value and abs(loading) < _LOST_MARKER
    }
    return np.array(
        [row.op == LOADING and row.is_free and (row.lhs, row.group) in lost for row in rows]
    )


def _search(objective: Objective, start: Floats) -> Solution:
    table = objective.table
    free = _free_directions(table)
    values = _possible(objective, _within_constraints(table, free, start), free)
    discrepancy = objective.discrepancy(values)
    damping = _FIRST_DAMPING

    for step_number in range(_MOST_STEPS):
        basis = _along_constraints(table, free, values)
        slope, information = objective.slope_and_information(values)
        information, sizes = _equilibrated(basis.T @ information @ basis)
        slope = slope @ basis / sizes
        is_settled = slope @ _step(information, slope, _LEAST_DAMPING) < _SETTLED
        if step_number == _STEPS_BEFORE_RANK or (is_settled and step_number < _STEPS_BEFORE_RANK):
            _check_identified(table, information, basis)
        if is_settled:
            # These data may leave a parameter unknown, though others would not.
            return Solution(objective, values, basis, _unknown_axes(information).size == 0)

        while damping < _MOST_DAMPING:
            step = _step(information, slope, damping)
            trial = _within_constraints(table, free, values + basis @ (step / sizes))
            gain = discrepancy - objective.discrepancy(trial)
            expected_gain = 2 * slope @ step - step @ information @ step
            if gain > expected_gain / 4 - _ROUNDING * abs(discrepancy):
                break
            damping = max(10 * damping, _FIRST_DAMPING / 100)
        else:
            break
        values = trial
        discrepancy -= gain
        damping = max(damping / 10, _LEAST_DAMPING)
    return Solution(objective, values, basis, has_converged=False)


def _nearer_start(objective: Objective, start: Floats) -> Floats:
    """Move the zeros a step, ignoring the constraints, which may have no value or slope there."""
    if objective.discrepancy(start) == np.inf:
        return start
    free = _free_directions(objective.table)
    slope, information = objective.slope_and_information(start)
    information, sizes = _equilibrated(free.T @ information @ free)
    moved = start + free @ (_step(information, slope @ free / sizes, _FIRST_DAMPING) / sizes)
    return np.where(start == 0, moved, start)


def _step(information: Floats, slope: Floats, damping: float) -> Floats:
    return np.linalg.solve(information + damping * np.eye(len(slope)), slope)


def _equilibrated(information: Floats) -> tuple[Floats, Floats]:
    """Scale a matrix to a diagonal of 1, so that no unit matters. Return the divisors too."""
    sizes = np.sqrt(np.abs(np.diag(information)))
    sizes = np.where(sizes > 0, sizes, 1)
    return information / np.outer(sizes, sizes), sizes


def _free_directions(table: ParameterTable) -> Floats:
    """Return a column of indicators for each set of rows that is estimated, (n_rows, n_sets)."""
    free = np.zeros((len(table), len(table.free_sets)))
    for column, members in enumerate(table.free_sets):
        free[members, column] = 1
    return free


def _along_constraints(table: ParameterTable, free: Floats, values: Floats) -> Floats:
    """Return the free directions that keep the constraints. Each of those makes one set follow."""
    if not table.constraints:
        return free
    slopes = jacobian(table.constraint_gaps, values) @ free
    rank = np.linalg.matrix_rank(slopes)
    _, triangle, order = linalg.qr(slopes, pivoting=True)
    following = -linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
    return free[:, order[rank:]] + free[:, order[:rank]] @ following


def _within_constraints(table: ParameterTable, free: Floats, values: Floats) -> Floats:
    """Return values near these that keep the constraints, by Newton's method."""
    if not table.constraints:
        return values
    for _ in range(_MOST_REPAIRS):
        with np.errstate(all="ignore"):
            (gaps,) = table.constraint_gaps(values[None])
            slopes = jacobian(table.constraint_gaps, values)
        if not (np.isfinite(gaps).all() and np.isfinite(slopes).all()):
            return np.full(len(values), np.nan)
        if (np.abs(gaps) <= _SINGULAR * (np.abs(slopes) @ np.abs(values))).all():
            return values
        values = values - free @ np.linalg.lstsq(slopes @ free, gaps)[0]
    # A gap that is on its way to 0 with all its terms is never small beside them.
    return values if (np.abs(gaps) <= _SINGULAR).all() else np.full(len(values), np.nan)


def _possible(objective: Objective, values: Floats, free: Floats) -> Floats:
    """Raise the free variances until the values imply a covariance matrix."""
    table = objective.table
    if np.isnan(values).any():
        raise ModelError(
            "No values were found that meet the '==' lines. Check that they do not contradict one "
            "another or a fixed value, or give their parameters a start, as in 'start(0.5)*x'."
        )
    is_raised = np.array([row.is_variance for row in table.rows]) & free.any(axis=1)
    for _ in range(_MOST_REPAIRS):
        if objective.discrepancy(values) < np.inf:
            return values
        values = _within_constraints(table, free, np.where(is_raised, 2 * values, values))
    raise ModelError(
        "The script's fixed values imply no proper covariance matrix. Free a variance that is "
        "fixed at 0, or a covariance that is too large."
    )


def _unknown_axes(information: Floats) -> Floats:
    """Return the directions in which there is no information, as columns."""
    sizes, axes = np.linalg.eigh(information)
    return axes[:, sizes < _SINGULAR]


def _check_identified(table: ParameterTable, information: Floats, basis: Floats) -> None:
    axes = _unknown_axes(information)
    if axes.size == 0:
        return
    parts = np.abs(basis) @ (axes**2).sum(axis=1)
    at_fault = [table.rows[number] for number in np.flatnonzero(parts > _AT_FAULT * parts.max())]
    names = listing(dict.fromkeys(map(str, at_fault)), most=12)
    raise NotIdentifiedError(
        f"The model is not identified: no data could tell the values of {names} apart. Fix or "
        f"drop {axes.shape[1]} of them. A latent variable needs one fixed loading or a fixed "
        "variance, and three items unless it is related to another variable."
    )
