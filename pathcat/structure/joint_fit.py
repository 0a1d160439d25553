"""A script, fitted at once to one sample."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from pathcat.basics.arrays import Floats, Ints
from pathcat.basics.threads import threads_for
from pathcat.data.cells import Cells
from pathcat.errors import DataError, PathcatError, listing, option
from pathcat.inference.derived.engine import jacobian
from pathcat.inference.variance.covariance import why_no_errors
from pathcat.logits.newton import NoConvergenceError
from pathcat.notes import Notes, note, worded
from pathcat.structure import columns
from pathcat.structure.baseline import baseline_table
from pathcat.structure.normal import Likelihood, NormalSample, RobustLikelihood
from pathcat.structure.normality import far_from_normal
from pathcat.structure.objective import ChiSquare, Objective
from pathcat.structure.options import JointOptions
from pathcat.structure.propriety import improprieties
from pathcat.structure.reading import Script
from pathcat.structure.script import parameter_table
from pathcat.structure.solving import NotIdentifiedError, Solution, solve
from pathcat.structure.table import ParameterTable
from pathcat.structure.unrestricted import unrestricted
from pathcat.structure.weighted import OrderedSample, WeightedLeastSquares


class JointFit:
    """The fit of a `script` to some `cells`. Nothing is computed until it is asked for.

    `groups` has the numbers of each group's cells, by its name. Without groups that is None.
    """

    def __init__(
        self, script: Script, options: JointOptions, cells: Cells, groups: Mapping[Any, Ints]
    ) -> None:
        self.script = script
        self.options = options
        self.cells = cells
        self.groups = groups
        self.roles = columns.roles_of(script, cells, options)

    def table_with(self, equal: Sequence[str]) -> ParameterTable:
        """Return the script's table, were the groups to share these kinds of parameter."""
        estimator = self.options.estimator
        needs_means = estimator.takes_ordered or estimator.keeps_incomplete
        return parameter_table(self.script, self.roles, len(self.groups), equal, needs_means)

    @cached_property
    def table(self) -> ParameterTable:
        """The parameters."""
        return self.table_with(self.options.equal)

    @cached_property
    def _columns(self) -> Floats:
        """The observed variables. If no mean is shown, one that would cost digits is taken off."""
        values = columns.columns(self.roles, self.cells, self.script.reversed_items)
        if not self.table.has_means:
            is_far = columns.far_from_zero(values)
            values[is_far] -= values[is_far].mean(axis=1, keepdims=True)
        return values

    @cached_property
    def objective(self) -> Objective:
        """What the estimator minimises, on this sample."""
        cells = self.cells
        roles = self.roles
        table = self.table
        no_errors = why_no_errors(cells)
        if no_errors:
            raise PathcatError(
                f"{worded(no_errors)} A joint fit needs errors. Leave out {option('estimator')}."
            )
        columns.check_size(roles, len(self.groups), len(cells), self.options)
        columns.check_rows(table, len(cells), self.options)
        values = self._columns
        for group, own in self.groups.items():
            columns.check_group(roles, values[:, own], group)

        members = list(self.groups.values())
        estimator = self.options.estimator
        if estimator.takes_ordered:
            return WeightedLeastSquares(table, self._ordered_sample(values, members))
        if estimator.keeps_incomplete:
            columns.check_patterns(values, members)
        sample = NormalSample(cells, values, members, len(roles.exogenous))
        return RobustLikelihood(table, sample) if estimator.is_robust else Likelihood(table, sample)

    def _ordered_sample(self, values: Floats, members: Sequence[Ints]) -> OrderedSample:
        try:
            return OrderedSample(self.cells, values, members, self.roles)
        except NoConvergenceError as error:
            name = self.roles.responses[error.args[0]]
            raise DataError(
                f"The observed causes predict some answer to {name!r} without error, so its "
                f"regression has no estimate. Merge its rare levels in {option('order')}, or leave "
                "out a cause."
            ) from None

    @cached_property
    def solution(self) -> Solution:
        """The estimates. It raises if the model is not identified."""
        try:
            with threads_for(len(self.cells)):
                solution = solve(self.objective)
        except NotIdentifiedError:
            self._check_near_zero()
            raise
        if not solution.has_converged:
            self._check_near_zero()
        return solution

    def _check_near_zero(self) -> None:
        """Blame a failure on a huge mean, which makes a slope look just like an intercept."""
        far = list(compress(self.roles.observed, columns.far_from_zero(self._columns)))
        if far:
            raise DataError(
                f"The values of {listing(far)} are too far from zero, for their spread, to tell "
                "slopes from intercepts. Subtract a round number near the mean."
            ) from None

    @cached_property
    def notes(self) -> Notes:
        """What makes the solution no ordinary result."""
        notes = improprieties(self.solution, list(self.groups))
        objective = self.objective
        if isinstance(objective, WeightedLeastSquares) and objective.sample.sparse_pairs:
            pairs = [f"{first} ~~ {second}" for first, second in objective.sample.sparse_pairs]
            notes += note("sparse_polychoric", pairs=pairs)
        if self.options.estimator.takes_ordered:
            notes += far_from_normal(self.roles, self._columns, self.cells, self.groups.values())
        return notes

    @cached_property
    def standardised_slopes(self) -> Floats:
        """The Jacobian of the standardised rows with respect to the rows, (n_rows, n_rows)."""
        return jacobian(self.solution.standardised, self.solution.values)

    @cached_property
    def chi_square(self) -> ChiSquare:
        """The test of the model."""
        return self.objective.chi_square(self.solution)

    @cached_property
    def baseline(self) -> ChiSquare:
        """The test of the model in which the responses are unrelated."""
        objective = self.objective.of_table(baseline_table(self.table))
        return objective.chi_square(solve(objective))

    @cached_property
    def unrestricted(self) -> Solution | None:
        """The fit in which the DAG's variables are freely related, if there is one."""
        if not self.solution.has_converged:
            return None
        return unrestricted(self.solution, self.script.dag)


def groups_of(cells: Cells, by: Any, absent: Sequence[Any] = ()) -> dict[Any, Ints]:
    """Return the numbers of each group's cells, but for the groups that are `absent`."""
    if by is None:
        return {None: np.arange(len(cells))}
    return {
        group: np.flatnonzero(cells.codes[by] == code)
        for code, group in enumerate(cells.levels[by])
        if group not in absent
    }
