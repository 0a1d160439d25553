"""The same measurement model, with nothing assumed of how the DAG's variables are related.

Its covariances are the raw ones, against which the paths are set.
"""

import itertools
from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Name
from pathcat.graph import Dag
from pathcat.structure.solving import NotIdentifiedError, Solution, solve
from pathcat.structure.table import COVARIANCE, LOADING, REGRESSION, Parameter, ParameterTable


def unrestricted(solution: Solution, dag: Dag) -> Solution | None:
    """Free every edge and covariance among the DAG's variables, and join the pairs that have none.

    Return None if that model cannot be fitted, as when the restrictions are what identify it.
    """
    table = solution.table
    names = [column for name in dag.variables for column in table.roles.columns_of(name)]
    rows = tuple(_freed(row) if _joins(row, names) else row for row in table.rows)
    labels = {row.label for row in rows}
    constraints = tuple(each for each in table.constraints if each.labels <= labels)
    added = _missing_edges(table, names)
    freed = replace(table, rows=(*rows, *added), constraints=constraints)
    if len(freed.free_sets) == len(table.free_sets) and constraints == table.constraints:
        return solution
    start = np.append(solution.values, np.zeros(len(added)))
    try:
        found = solve(solution.objective.of_table(freed), start)
    except NotIdentifiedError:
        return None
    return found if found.has_converged else None


def _joins(row: Parameter, names: list[Name]) -> bool:
    """Whether a row is an edge or a covariance between two of these variables."""
    is_link = row.op in (REGRESSION, COVARIANCE) and not (row.is_variance or row.is_given)
    return is_link and row.lhs in names and row.rhs in names


def _freed(row: Parameter) -> Parameter:
    return replace(row, is_free=True, label=None, tie=None)


def _missing_edges(table: ParameterTable, names: list[Name]) -> list[Parameter]:
    """Return an edge for each pair that nothing joins. It leads away from an exogenous variable."""
    exogenous = table.roles.exogenous
    in_order = sorted(names, key=lambda name: name not in exogenous)
    added = []
    for source, target in itertools.combinations(in_order, 2):
        is_joined = any(
            table.find(lhs, op, rhs) is not None
            for lhs, rhs in ((source, target), (target, source))
            for op in (LOADING, REGRESSION, COVARIANCE)
        )
        if not is_joined:
            added += [
                Parameter(target, REGRESSION, source, group) for group in range(table.n_groups)
            ]
    return added
