"""Is one joint model nested in another? It is if the other can imply whatever moments it does.

This is Bentler and Satorra's test of nesting: the larger model is fitted to the moments that the
smaller implies, and must fit them exactly. So it does not matter how the two scripts are written.
Both fits must have the same observed variables and groups; and under "wlsmv", the same exogenous
and ordered ones.
"""

import copy
from dataclasses import replace
from enum import Enum, auto
from typing import cast

import numpy as np
from scipy import linalg

from pathcat.basics.arrays import Floats
from pathcat.data.cells import Cells
from pathcat.errors import ModelError
from pathcat.structure.normal import Likelihood, NormalSample
from pathcat.structure.objective import Objective, SampleMoments
from pathcat.structure.solving import Solution, solve
from pathcat.structure.starting import starting_values
from pathcat.structure.weighted import Layout, WeightedLeastSquares

# A fit stops within 1e-9 of its least chi-square. This leaves room for slow convergence.
_EXACT_FIT = 1e-5
# The share of a direction that may lie outside the larger model's. That stopping rule leaves about
# 1e-6, and a direction that the larger model lacks has a good part of its length outside.
_OUTSIDE = 1e-3
# How much of its least singular value the larger model's Jacobian keeps, if it is unidentified.
# Bifactor models kept up to 0.003, and identified ones over 0.9.
_UNIDENTIFIED = 0.02
_RIDGE = 1e-10  # Well above the eigenvalue at which `solve` refuses a model.


class Nesting(Enum):
    """How a smaller model lies in a larger one."""

    NONE = auto()
    REGULAR = auto()
    # Only at values that leave the larger unidentified, as when one of its factors has no variance.
    SINGULAR = auto()


def nesting(smaller: Solution, larger: Solution) -> Nesting:
    """Find whether the larger model can have the smaller's moments, and move them as it can.

    The second is asked since one of the smaller model's estimates may happen to be zero.
    """
    objective = _on_implied_moments(smaller, larger)
    is_given = [row.is_given for row in larger.table.rows]
    start = np.where(is_given, starting_values(larger.table, objective.moments), larger.values)
    try:
        refitted = solve(cast(Objective, _WithRidge(objective)), start)
    except ModelError:  # No values that it may have imply a covariance matrix.
        return Nesting.NONE
    refitted = replace(refitted, objective=objective)
    if _misfit(refitted) > _EXACT_FIT:
        return Nesting.NONE

    of_smaller = moment_slopes(smaller, larger)
    of_refitted = moment_slopes(refitted, larger)
    outside = of_smaller - of_refitted @ projection(of_smaller, of_refitted)
    if (np.linalg.norm(outside, axis=0) > _OUTSIDE * np.linalg.norm(of_smaller, axis=0)).any():
        return Nesting.NONE

    of_larger = moment_slopes(larger, larger)
    sizes = np.linalg.norm(of_larger, axis=0)
    kept = linalg.svdvals(of_refitted / sizes)[-1] / linalg.svdvals(of_larger / sizes)[-1]
    return Nesting.SINGULAR if kept < _UNIDENTIFIED else Nesting.REGULAR


class _WithRidge:
    """As much of an objective as `solve` uses, which it can minimise even where unidentified."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self.table = objective.table
        self.discrepancy = objective.discrepancy

    def slope_and_information(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the gradient, and the information with its diagonal a little raised."""
        slope, information = self._objective.slope_and_information(values)
        return slope, information + _RIDGE * np.diag(np.diag(information))


def projection(columns: Floats, onto: Floats) -> Floats:
    """Return the least-squares coefficients of each of the `columns`, whatever the units."""
    sizes = np.linalg.norm(onto, axis=0)
    sizes = np.where(sizes > 0, sizes, 1)
    return np.linalg.lstsq(onto / sizes, columns)[0] / sizes[:, None]


def directions(solution: Solution) -> Floats:
    """Return the ways in which the rows can move, (n_rows, n_directions).

    A likelihood covers the exogenous variables too, and another model may have other such. So
    their moments count as free.
    """
    if isinstance(solution.objective, WeightedLeastSquares):
        return solution.basis
    is_given = [row.is_given for row in solution.table.rows]
    return np.hstack([solution.basis, np.eye(len(is_given))[:, is_given]])


def moment_slopes(solution: Solution, like: Solution) -> Floats:
    """Return how each of the `directions` moves the moments, (n_moments, n_directions).

    The moments are in the order that they have in `like`, and in its sample's standard deviations.
    """
    solution = _in_order_of(solution, like)
    samples = like.objective.moments
    objective = solution.objective
    if isinstance(objective, WeightedLeastSquares):
        units = np.concatenate([_units(objective.sample.layout, sample) for sample in samples])
        return objective.jacobian(solution.values) @ directions(solution) / units[:, None]

    places = [solution.table.roles.place[name] for name in like.table.roles.observed]
    i, j = np.triu_indices(len(places))
    free = directions(solution)
    by_group = []
    for ram, sample in zip(solution.rams, samples, strict=True):
        sd = np.sqrt(np.diag(sample.covariance))[:, None]
        u, v, means = (each[places] for each in ram.derivatives(ram.implied(solution.values)))
        of_covariances = (u[i] * v[j] + v[i] * u[j]) / (sd[i] * sd[j])
        by_group.append(np.vstack([of_covariances, means / sd]) @ free[ram.own])
    return np.vstack(by_group)


def _units(layout: Layout, sample: SampleMoments) -> Floats:
    """Return the unit of each moment of "wlsmv". That of an ordered response is 1."""
    sd, of_exogenous = np.split(np.sqrt(np.diag(sample.covariance)), [len(layout.is_ordered)])
    of_slopes = np.outer(sd, 1 / of_exogenous).ravel()
    return np.concatenate([sd[layout.located], of_slopes, sd[layout.first] * sd[layout.second]])


def _in_order_of(solution: Solution, like: Solution) -> Solution:
    """Put a solution of "wlsmv" on the sample of another, whose variables have another order."""
    if not isinstance(like.objective, WeightedLeastSquares):
        return solution
    table = solution.table
    roles = replace(like.table.roles, latent=table.roles.latent)
    order = np.argsort([roles.place[row.lhs] for row in table.rows], kind="stable")
    table = replace(table, roles=roles, rows=tuple(table.rows[number] for number in order))
    objective = like.objective.of_table(table)
    return Solution(objective, solution.values[order], solution.basis[order], True)


def _on_implied_moments(smaller: Solution, larger: Solution) -> Objective:
    """Return the larger model's objective, on a sample that has the smaller's implied moments."""
    if isinstance(larger.objective, WeightedLeastSquares):
        smaller = _in_order_of(smaller, larger)
        sample = copy.copy(larger.objective.sample)
        implied = WeightedLeastSquares(smaller.table, sample).implied_moments(smaller.values)
        sample.observed = np.split(implied, larger.table.n_groups)
        return WeightedLeastSquares(larger.table, sample)

    # The 2p points at the mean ± √p times each column of a root of Σ have the covariances Σ.
    roles = larger.table.roles
    places = [smaller.table.roles.place[name] for name in roles.observed]
    p = len(places)
    points = []
    for ram in smaller.rams:
        _, covariance, means = ram.implied(smaller.values)
        steps = np.sqrt(p) * linalg.cholesky(covariance[np.ix_(places, places)], lower=True)
        points.append(means[places, None] + np.hstack([steps, -steps]))
    counts = np.repeat([group.n / (2 * p) for group in larger.objective.moments], 2 * p)
    members = np.split(np.arange(len(counts)), len(points))
    cells = Cells({}, {}, counts, counts, whole=False)
    normal_sample = NormalSample(cells, np.hstack(points), members, len(roles.exogenous))
    return Likelihood(larger.table, normal_sample)


def _misfit(solution: Solution) -> float:
    """Return the unscaled chi-square."""
    if isinstance(solution.objective, WeightedLeastSquares):
        return solution.objective.discrepancy(solution.values)
    return solution.objective.chi_square(solution).plain
