"""Score tests of the parameters that a solution leaves out, and how far each would move an edge.

Let g be the gradient of the objective, H its information, and the columns of B the free
directions. A candidate's rows C would take the solution along

    D = C - B (BᵀHB)⁻¹ BᵀH C.

Its score is s = Dᵀg, whose covariance V comes from the units' influences on g, and the statistic is
sᵀV⁻¹s. Under "ml" V is DᵀHD. One Newton step moves the rows by D (DᵀHD)⁻¹ s, and the standardised
edges with them (Oberski's EPC-interest).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, blocks, divide
from pathcat.graph import Dag, Edge
from pathcat.inference.derived.engine import jacobian
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.structure.candidates import Candidate, with_candidates
from pathcat.structure.joint_fit import JointFit
from pathcat.structure.solving import Solution
from pathcat.structure.table import COVARIANCE, LOADING, REGRESSION, ParameterTable

_AT_ONCE = 500  # Candidates whose information is held together. A judgement of speed and memory.
# With a smaller share of its information left by the free rows, a candidate is not identified.
_NO_INFORMATION = 1e-8
# Under "wlsmv", V counts as having one degree of freedom for this many people of a group. With 200
# people of the item check's study, the least p is otherwise too small in 5 to 12% of the samples.
_PEOPLE_PER_DF = 10


class EdgeRows(NamedTuple):
    """The free rows that are edges of the DAG: their `numbers` in a table, and their `edges`."""

    numbers: list[int]
    edges: list[Edge]

    @classmethod
    def of(cls, table: ParameterTable, dag: Dag) -> "EdgeRows":
        """Find them in every group."""
        free = {number for members in table.free_sets for number in members}
        groups = tuple(range(table.n_groups))
        found = {
            number: (source, target)
            for source, target in dag.edges
            for number in Candidate(target, REGRESSION, source, groups).numbers(table)
            if number in free
        }
        return cls(list(found), list(found.values()))

    def slopes(self, solution: Solution) -> Floats:
        """Return the Jacobian of the standardised edges, (n_edges, n_rows)."""
        slopes = np.zeros((len(self.numbers), len(solution.values)))
        if not self.numbers:
            return slopes
        rows = _rows_that_bear_on_edges(solution.table)

        def standardised(own_values: Floats) -> Floats:
            values = np.tile(solution.values.astype(complex), (len(own_values), 1))
            values[:, rows] = own_values
            return solution.standardised(values)[:, self.numbers]

        slopes[:, rows] = jacobian(standardised, solution.values[rows])
        return slopes

    def values(self, solutions: Sequence[Solution]) -> Floats:
        """Return the standardised edges in each sample, (n_samples, n_edges)."""
        return np.array([each.standardised(each.values)[self.numbers] for each in solutions])

    def errors(self, solutions: Sequence[Solution]) -> Floats:
        """Return their standard errors, by Rubin's rule if there are several samples."""
        if not self.numbers:
            return np.zeros(0)
        within = [
            np.diag(each.objective.covariance(self.slopes(each) @ each.influences))
            for each in solutions
        ]
        between = np.diag(_between(self.values(solutions)))
        return np.sqrt(np.maximum(np.mean(within, axis=0) + between, 0))


def _rows_that_bear_on_edges(table: ParameterTable) -> list[int]:
    """Leave out the rows of the items that are in no regression as a cause. That saves time."""
    causes = {row.rhs for row in table.rows if row.op == REGRESSION}
    items = {row.rhs for row in table.rows if row.op == LOADING} - set(table.roles.latent)
    leaves = items - causes
    return [
        number
        for number, row in enumerate(table.rows)
        if row.lhs not in leaves and not (row.op in (LOADING, COVARIANCE) and row.rhs in leaves)
    ]


class ScoreTest(NamedTuple):
    """A candidate's `score` on `df` degrees of freedom, and what one Newton step would do.

    `change` is that of its own row, or NaN if it has several. `shifts` are those of the
    standardised edges.
    """

    candidate: Candidate
    score: float
    df: int
    p_value: float
    change: float
    shifts: Floats


class _Step(NamedTuple):
    """One sample's s and V, with the `change` and `shifts` of `ScoreTest`."""

    slope: Floats
    covariance: Floats
    change: float
    shifts: Floats


def score_tests(
    fit: JointFit, solutions: Sequence[Solution], candidates: Sequence[Candidate], edges: EdgeRows
) -> list[ScoreTest]:
    """Test the candidates that are identified, and put the smallest p first.

    `solutions` are those of each imputation, and `fit` is any on the first one's sample.
    """
    design_df = degrees_of_freedom(fit.cells)
    people_df = _people_df(fit)
    tests = []
    for block in blocks(len(candidates), 1, _AT_ONCE):
        by_sample = [list(_steps(solution, candidates[block], edges)) for solution in solutions]
        for candidate, *steps in zip(candidates[block], *by_sample, strict=True):
            known = [step for step in steps if step is not None]
            if len(known) == len(steps):
                tests.append(_pooled(candidate, known, design_df, people_df))
    return sorted(tests, key=lambda test: (test.p_value, -test.score))


def _people_df(fit: JointFit) -> float:
    """Return the degrees of freedom that V has for want of people, by Kish's effective number.

    A likelihood's scores are not centred, so a large one raises its own V, and needs no allowance.
    """
    if not fit.options.estimator.takes_ordered:
        return np.inf
    cells = fit.cells
    n_effective = cells.weight.sum() ** 2 / np.sum(cells.weight * cells.observation_weight)
    return float(n_effective / len(fit.groups) / _PEOPLE_PER_DF)


def _steps(
    solution: Solution, candidates: Sequence[Candidate], edges: EdgeRows
) -> Iterator[_Step | None]:
    """Yield each candidate's step, or None if it is not identified."""
    table = with_candidates(solution.table, candidates)
    objective = solution.objective.of_table(table)
    n_added = len(table) - len(solution.table)
    values = np.pad(solution.values, (0, n_added))
    basis = np.pad(solution.basis, ((0, n_added), (0, 0)))
    numbers = [candidate.numbers(table) for candidate in candidates]
    rows = np.concatenate(numbers)

    gradient, information = objective.slope_and_information(values)
    of_free = basis.T @ information
    sizes = np.sqrt(np.diag(of_free @ basis))
    scaled = of_free @ basis / np.outer(sizes, sizes)
    directions = -(basis / sizes) @ np.linalg.solve(scaled, of_free[:, rows] / sizes[:, None])
    directions[rows, np.arange(len(rows))] += 1

    slopes = gradient @ directions
    left = directions.T @ information @ directions
    covariance = objective.covariance(directions.T @ objective.scores(values))
    moves = edges.slopes(Solution(objective, values, basis, has_converged=True)) @ directions
    units = np.sqrt(np.abs(np.diag(information)[rows]))
    shares = divide(left, np.outer(units, units))

    stop = 0
    for own_rows in numbers:
        own = slice(stop, stop + len(own_rows))
        stop = own.stop
        is_identified = np.linalg.eigvalsh(shares[own, own])[0] > _NO_INFORMATION
        if not (is_identified and np.diag(covariance[own, own]).min() > 0):
            yield None
            continue
        step = np.linalg.solve(left[own, own], slopes[own])
        change = directions[own_rows[0], own] @ step if len(own_rows) == 1 else np.nan
        yield _Step(slopes[own], covariance[own, own], change, moves[:, own] @ step)


def _between(estimates: Floats) -> Floats:
    """Return (1 + 1/m) times the covariance among m imputations' estimates, (m, n_estimates)."""
    m = len(estimates)
    centred = estimates - estimates.mean(axis=0)
    return centred.T @ centred * (1 + 1 / m) / max(m - 1, 1)


def _pooled(
    candidate: Candidate, steps: Sequence[_Step], design_df: float, people_df: float
) -> ScoreTest:
    """Test the mean score, by the rule that pools Wald's tests (D1).

    With r the mean share that the imputations add to V, the statistic is sᵀV⁻¹s / (1 + r). Over its
    q rows it is referred to F, whose second degrees of freedom df are given by
    1 / df = 1 / Rubin's + 1 / the design's + 1 / the people's.
    """
    slopes = np.array([step.slope for step in steps])
    m, q = slopes.shape
    within = sum(step.covariance for step in steps) / m
    units = np.sqrt(np.diag(within))
    slopes = slopes / units
    correlations = within / (units[:, None] * units)
    inverse = correlations if q == 1 else np.linalg.pinv(correlations, hermitian=True)
    r = 0.0 if m == 1 else float(np.vdot(_between(slopes), inverse)) / q
    slope = slopes.sum(axis=0) / m
    score = float(slope @ inverse @ slope) / (1 + r)

    # Hotelling's correction, since V has only the design's degrees of freedom.
    left_df = design_df - q + 1
    inverse_df = (r / (1 + r)) ** 2 / max(q * (m - 1), 1) + 1 / max(left_df, 1) + 1 / people_df
    if left_df < 1:
        p_value = 1.0
    elif inverse_df == 0:
        p_value = special.chdtrc(q, score)
    else:
        p_value = special.fdtrc(q, 1 / inverse_df, score / q * (1 - (q - 1) / design_df))
    change = sum(step.change for step in steps) / m
    shifts = np.sum([step.shifts for step in steps], axis=0) / m
    return ScoreTest(candidate, score, q, float(p_value), float(change), shifts)
