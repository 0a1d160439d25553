"""Look for the faults of a measurement model, by freeing one parameter after another.

The search runs with the DAG's variables freely related, so that an edge which the DAG lacks is not
blamed on the items. Each step frees the candidate whose score has the smallest p, if that is
significant after Bonferroni's correction, and fits the model again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Name, divide
from pathcat.graph import Edge
from pathcat.inference.variance.covariance import correlation
from pathcat.structure import candidates
from pathcat.structure.candidates import Candidate, with_freed
from pathcat.structure.joint_fit import JointFit
from pathcat.structure.score_tests import EdgeRows, ScoreTest, score_tests
from pathcat.structure.solving import NotIdentifiedError, Solution, solve
from pathcat.structure.table import COVARIANCE, INTERCEPT, LOADING, ParameterTable
from pathcat.structure.unrestricted import unrestricted

# The levels of the two searches, which together keep false alarms under 7%.
_LEVEL_OF_ITEMS = 0.04
_LEVEL_OF_LOADINGS = 0.01
_POOR_RMSEA = 0.06  # The customary limit.
_LEAST_MOVE = 1.0  # In standard errors. A judgement.
# A standardised parameter that matters, whatever the edges do. A judgement: in the item check's
# study, two items that share a stem have about 0.33, and leave the RMSEA under its limit.
_LEAST_SIZE = 0.2
_LEAST_LOADING_GAP = 0.15  # Between two groups' loadings, standardised. A judgement.
_MOST_STEPS = 3  # A judgement: that many lines join three items, and each costs a fit.
_MOST_TRIES = 3  # At each step, of candidates whose model cannot be fitted. A judgement.
_MOST_RETESTED = 60  # After the first step only the best are tested again. A judgement of speed.
_MOST_PAIRS = 300  # Of items, whose errors are tested: all the pairs of 25. A judgement of speed.


class Misfit(NamedTuple):
    """The `lines` that mend a model, and its `rmsea` without them.

    With them, the `edge` that moves by the most standard errors `moves` that many, which is a
    `shift` in its standardised value. It is None if the model has no edge.
    """

    lines: list[Candidate]
    rmsea: float
    edge: Edge | None = None
    shift: float = 0.0
    moves: float = 0.0

    @property
    def is_poor(self) -> bool:
        """Whether the fit is poor, whatever the edges do."""
        return self.rmsea > _POOR_RMSEA


def misfit_of_items(fits: Sequence[JointFit]) -> Misfit | None:
    """Return what the items lack, if that is large, leaves a poor fit, or would move an edge."""
    first = fits[0]
    start = _freely_related(fits, [fit.solution for fit in fits])
    tested = candidates.of_items(start[0].table, first.script)
    steps = list(_search(first, start, tested, _LEVEL_OF_ITEMS))
    if not steps:
        return None
    rmsea = float(np.mean([_rmsea(solution) for solution in start]))
    misfit = Misfit([line for line, _ in steps], rmsea)

    _, mended = steps[-1]
    added = [number for line in misfit.lines for number in line.numbers(mended[0].table)]
    sizes = np.mean([each.standardised(each.values)[added] for each in mended], axis=0)
    is_large = np.abs(np.nan_to_num(sizes)).max() >= _LEAST_SIZE

    edges = EdgeRows.of(start[0].table, first.script.dag)
    if edges.numbers:
        shifts = (edges.values(mended) - edges.values(start)).mean(axis=0)
        moves = np.nan_to_num(divide(np.abs(shifts), edges.errors(start)))
        at = int(np.argmax(moves))
        misfit = Misfit(misfit.lines, rmsea, edges.edges[at], float(shifts[at]), float(moves[at]))
    return misfit if is_large or misfit.is_poor or misfit.moves >= _LEAST_MOVE else None


def unequal_loadings(fits: Sequence[JointFit]) -> list[Name]:
    """Return the items whose loadings differ among the groups, by much and beyond chance."""
    first = fits[0]
    solutions = [_with_equal_loadings(fit) for fit in fits]
    if not all(solution.has_converged for solution in solutions):
        return []
    start = _freely_related(fits, solutions)
    steps = list(_search(first, start, _shared_loadings(start[0].table), _LEVEL_OF_LOADINGS))
    return [
        line.rhs
        for line, _ in steps
        if _loading_gap(line, start, steps[-1][1]) >= _LEAST_LOADING_GAP
    ]


def _freely_related(fits: Sequence[JointFit], solutions: Sequence[Solution]) -> list[Solution]:
    """Return the solutions with no restriction among the DAG's variables, if all have one."""
    freed = []
    for fit, solution in zip(fits, solutions, strict=True):
        is_own = solution is fit.solution
        found = fit.unrestricted if is_own else unrestricted(solution, fit.script.dag)
        if found is None:
            return list(solutions)
        freed.append(found)
    return freed


def _search(
    fit: JointFit, solutions: list[Solution], tested: Sequence[Candidate], level: float
) -> Iterator[tuple[Candidate, list[Solution]]]:
    """Yield each candidate that is freed, with the solutions that have it and all before it."""
    n_tests = len(tested)
    tested = _without_quiet_pairs(fit, solutions[0], tested)
    for _ in range(_MOST_STEPS):
        tests = score_tests(fit, solutions, tested, EdgeRows([], []))
        significant = [test for test in tests if test.p_value * n_tests < level]
        step = _first_that_fits(solutions, significant[:_MOST_TRIES])
        if step is None:
            return
        yield step
        line, solutions = step
        tested = [test.candidate for test in tests[:_MOST_RETESTED] if test.candidate != line]


def _without_quiet_pairs(
    fit: JointFit, solution: Solution, tested: Sequence[Candidate]
) -> list[Candidate]:
    """Keep, of very many pairs of items, those that have the largest residual correlations."""
    pairs = [each for each in tested if each.op == COVARIANCE]
    if len(pairs) <= _MOST_PAIRS:
        return list(tested)
    values = solution.completed(solution.values)
    observed = slice(len(fit.roles.observed))
    squares = np.zeros((observed.stop, observed.stop))
    for ram, moments in zip(solution.rams, solution.objective.moments, strict=True):
        implied = ram.implied(values, fit.options.estimator.takes_ordered).covariance
        residuals = correlation(moments.covariance) - correlation(implied[observed, observed])
        squares += moments.n * residuals**2
    place = fit.roles.place
    pairs.sort(key=lambda pair: -squares[place[pair.lhs], place[pair.rhs]])
    return [*(each for each in tested if each.op != COVARIANCE), *pairs[:_MOST_PAIRS]]


def _first_that_fits(
    solutions: Sequence[Solution], tests: Sequence[ScoreTest]
) -> tuple[Candidate, list[Solution]] | None:
    for test in tests:
        try:
            freed = [_refitted(solution, test.candidate) for solution in solutions]
        except NotIdentifiedError:
            continue
        if all(solution.has_converged for solution in freed):
            return test.candidate, freed
    return None


def _refitted(solution: Solution, candidate: Candidate) -> Solution:
    table = with_freed(solution.table, candidate)
    start = np.pad(solution.values, (0, len(table) - len(solution.table)))
    return solve(solution.objective.of_table(table), start)


def _rmsea(solution: Solution) -> float:
    """Return √(G (χ² - df) / (df n)), for G groups."""
    test = solution.objective.chi_square(solution)
    n = sum(moments.n for moments in solution.objective.moments)
    excess = np.maximum(test.statistic - test.df, 0)
    return float(np.sqrt(solution.table.n_groups * excess / (max(test.df, 1) * n)))


def _with_equal_loadings(fit: JointFit) -> Solution:
    """Fit the model with the items' loadings equal, and whatever else makes them comparable."""
    if "loadings" in fit.options.equal:
        return fit.solution
    items = candidates.observed_items(fit.script)
    n_thresholds = [fit.roles.n_thresholds.get(item, 0) for item in items]
    equal = [*fit.options.equal, "loadings", "thresholds"]
    if 1 in n_thresholds:  # One threshold cannot set both an item's zero and its unit.
        equal.append("intercepts")

    rows = []
    for own, tied in zip(fit.table.rows, fit.table_with(equal).rows, strict=True):
        is_latent_mean = own.op == INTERCEPT and own.lhs in fit.roles.latent
        is_of_items = own.op == LOADING or own.lhs in items or is_latent_mean
        rows.append(tied if is_of_items else own)
    return solve(fit.objective.of_table(replace(fit.table, rows=tuple(rows))))


def _shared_loadings(table: ParameterTable) -> list[Candidate]:
    """Return each loading that all groups share, to be freed in all but the first.

    A factor whose loadings are all fixed, as in a growth curve, has none.
    """
    set_of = {number: members[0] for members in table.equal_sets for number in members}
    loadings = [row for row in table.rows if row.op == LOADING and row.group == 0]
    estimated = {row.lhs for row in loadings if row.is_free}
    groups = tuple(range(table.n_groups))
    shared = []
    for row in loadings:
        line = Candidate(row.lhs, LOADING, row.rhs, groups)
        is_tied = len({set_of[number] for number in line.numbers(table)}) == 1
        if row.lhs in estimated and (is_tied or not row.is_free):
            shared.append(line._replace(groups=groups[1:]))
    return shared


def _loading_gap(line: Candidate, equal: Sequence[Solution], freed: Sequence[Solution]) -> float:
    """Return the range of a loading over the groups, in the units that standardise it if equal."""
    gaps: list[Floats] = []
    for before, after in zip(equal, freed, strict=True):
        numbers = line._replace(groups=(0, *line.groups)).numbers(before.table)
        units = divide(before.standardised(before.values), before.values)[numbers]
        gaps.append(np.ptp(after.values[numbers]) * np.abs(units).mean())
    return float(np.mean(gaps))
