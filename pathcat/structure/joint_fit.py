"""A script, fitted at once to one sample."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pathcat.basics.arrays import Floats, Ints
from pathcat.basics.threads import threads_for
from pathcat.data.cells import Cells
from pathcat.errors import DataError, PathcatError, option
from pathcat.inference.derived.engine import jacobian
from pathcat.inference.variance.covariance import why_no_errors
from pathcat.logits.newton import NoConvergenceError
from pathcat.notes import Notes, note, worded
from pathcat.structure import columns
from pathcat.structure.baseline import baseline_table
from pathcat.structure.normal import Likelihood, NormalSample, RobustLikelihood
from pathcat.structure.objective import ChiSquare, Objective
from pathcat.structure.options import JointOptions
from pathcat.structure.propriety import improprieties
from pathcat.structure.reading import Script
from pathcat.structure.script import parameter_table
from pathcat.structure.solving import Solution, solve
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
        values = columns.columns(roles, cells, self.script.reversed_items)
        for group, own in self.groups.items():
            columns.check_group(roles, values[:, own], group)

        members = list(self.groups.values())
        estimator = self.options.estimator
        if estimator.takes_ordered:
            return WeightedLeastSquares(table, self._ordered_sample(values, members))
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
        with threads_for(len(self.cells)):
            return solve(self.objective)

    @cached_property
    def notes(self) -> Notes:
        """What makes the solution no ordinary result."""
        notes = improprieties(self.solution, list(self.groups))
        objective = self.objective
        if isinstance(objective, WeightedLeastSquares) and objective.sample.sparse_pairs:
            notes += note("sparse_polychoric", pairs=objective.sample.sparse_pairs)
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
