"""Maximum likelihood under normality: "ml", and with robust errors "mlr" and "fiml"."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from pathcat.basics.arrays import Floats, Ints, blocks
from pathcat.data.cells import Cells
from pathcat.inference.variance.covariance import covariance
from pathcat.structure.objective import ChiSquare, SampleMoments
from pathcat.structure.patterns import Fit, Patterns, moment_slopes
from pathcat.structure.ram import Derivatives, Ram
from pathcat.structure.solving import Solution
from pathcat.structure.table import ParameterTable

_COMPLEX_STEP = 1e-100
_MOMENTS_AT_ONCE = 100  # Of the saturated model, whose influences are held together. For memory.
# With more degrees of freedom in the design than this, or more moments, the test is not referred to
# F. Judgements: a correction of no consequence, and one that would take many seconds.
_MANY_CLUSTERS = 1_000
_MOST_MOMENTS_FOR_F = 2_000


class NormalSample:
    """The `patterns` of each group, and the `members` that it has among the `cells`.

    The weights are multiplied by `scale`, so that they sum to the number of people.
    """

    def __init__(self, cells: Cells, values: Floats, members: Sequence[Ints], n_exogenous: int):
        self.cells = cells
        self.members = members
        self.scale = cells.n / cells.weight.sum()
        self.patterns = [
            Patterns(values[:, own], self.scale * cells.weight[own]) for own in members
        ]
        self.exogenous = [each.of_last(n_exogenous) for each in self.patterns if n_exogenous]

    def on_cells(self, scores: Floats, group: int) -> Floats:
        """Turn one person's scores in a group's cells into influences on all the cells."""
        influences = np.zeros((len(scores), len(self.cells)))
        influences[:, self.members[group]] = scores * self.scale
        return influences

    def covariance(self, influences: Floats) -> Floats:
        """Return the covariance of estimates with these influences, under the sample's design."""
        return covariance(self.cells, [(row, None) for row in influences])

    @cached_property
    def saturated_trace(self) -> float:
        """The trace of the sandwich's meat over its bread in the saturated model."""
        return self._trace(self.patterns)

    @cached_property
    def exogenous_trace(self) -> float:
        """The part of that which comes from the exogenous variables' own moments."""
        return self._trace(self.exogenous)

    def _trace(self, by_group: Sequence[Patterns]) -> float:
        trace = 0.0
        for group, patterns in enumerate(by_group):
            for scores in _whitened_scores(patterns):
                trace += np.trace(self.covariance(self.on_cells(scores, group)))
        return float(trace)


def _whitened_scores(patterns: Patterns) -> Iterator[Floats]:
    """Yield the saturated model's scores in batches, in terms whose information is the identity.

    In complete data, with z a person's standardised and uncorrelated residuals, those are z,
    zᵢ zⱼ and (zᵢ² - 1) / √2, each over √n.
    """
    means, saturated = patterns.saturated
    if not patterns.is_complete:
        _, scores = patterns.whitened()
        for block in blocks(len(scores), 1, _MOMENTS_AT_ONCE):
            yield scores[block]
        return
    root = np.linalg.cholesky(saturated)
    z = linalg.solve_triangular(root, patterns.values - means[:, None], lower=True)
    yield z / np.sqrt(patterns.n)
    yield (z**2 - 1) / np.sqrt(2 * patterns.n)
    i, j = np.triu_indices(len(z), 1)
    for block in blocks(len(i), 1, _MOMENTS_AT_ONCE):
        yield z[i[block]] * z[j[block]] / np.sqrt(patterns.n)


class _Group(NamedTuple):
    """One group at some values: its `ram`, its `patterns`, and how the observed moments fit."""

    ram: Ram
    patterns: Patterns
    means: Floats
    covariance: Floats
    fit: Fit
    moves: Derivatives


class Likelihood:
    """T is -2 times the log likelihood. Errors come from the expected information.

    The units of its scores are the moments, in terms that have a variance of 1 under normality.
    """

    def __init__(self, table: ParameterTable, sample: NormalSample) -> None:
        self.table = table
        self.sample = sample
        self._rams = [Ram(table, group) for group in range(table.n_groups)]
        self._n_observed = len(table.roles.observed)
        no_thresholds = [np.zeros(0)] * len(table.roles.responses)
        self.moments = [
            SampleMoments(patterns.n, *patterns.saturated, no_thresholds)
            for patterns in sample.patterns
        ]

    def of_table(self, table: ParameterTable) -> "Likelihood":
        """Return the same likelihood of another table."""
        return type(self)(table, self.sample)

    def _groups(self, values: Floats) -> Iterator[_Group]:
        p = self._n_observed
        for ram, patterns in zip(self._rams, self.sample.patterns, strict=True):
            implied = ram.implied(values)
            means = implied.means[:p]
            observed = implied.covariance[:p, :p]
            moves = ram.derivatives(implied).of_first(p)
            yield _Group(ram, patterns, means, observed, patterns.fit(means, observed), moves)

    def discrepancy(self, values: Floats) -> float:
        """Return -2 times the log likelihood of all the observed variables."""
        try:
            return -2 * sum(group.fit.log_likelihood for group in self._groups(values))
        except np.linalg.LinAlgError:
            return np.inf

    def log_likelihood(self, values: Floats) -> float:
        """Return the log likelihood of the responses, given the exogenous variables."""
        of_exogenous = sum(each.saturated_fit.log_likelihood for each in self.sample.exogenous)
        return -self.discrepancy(values) / 2 - of_exogenous

    def slope_and_information(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the log likelihood's gradient, and the expected information."""
        slope = np.zeros(len(values))
        information = np.zeros((len(values), len(values)))
        for group in self._groups(values):
            own = group.ram.own
            slope[own] = _chain_rule(*group.patterns.moment_gradients(group.fit), group.moves)
            expected = group.patterns.expected_information(group.fit, group.moves)
            information[np.ix_(own, own)] = expected
        return slope, information

    def bread(self, values: Floats) -> Floats:
        """Return the expected information."""
        return self.slope_and_information(values)[1]

    def scores(self, values: Floats) -> Floats:
        """Return how each row moves the standardised moments. Its square is the information."""
        i, j = np.triu_indices(self._n_observed)
        by_group = []
        for group in self._groups(values):
            root = np.linalg.cholesky(group.covariance)
            u, v, means = (linalg.solve_triangular(root, each, lower=True) for each in group.moves)
            of_covariances = (u[i] * v[j] + v[i] * u[j]) / np.sqrt(1 + (i == j))[:, None]
            scores = np.zeros((len(values), len(i) + len(means)))
            scores[group.ram.own] = np.vstack([of_covariances, means]).T
            by_group.append(scores * np.sqrt(group.patterns.n))
        return np.hstack(by_group)

    def covariance(self, influences: Floats) -> Floats:
        """Return the covariance under normality, where the units are independent."""
        return influences @ influences.T

    def chi_square(self, solution: Solution) -> ChiSquare:
        """Return the likelihood ratio against the saturated model."""
        saturated = sum(each.saturated_fit.log_likelihood for each in self.sample.patterns)
        ratio = max(self.discrepancy(solution.values) + 2 * saturated, 0)
        n_moments = _n_moments(self._n_observed) - _n_moments(len(self.table.roles.exogenous))
        n_unseen = sum(int((~each.is_covered).sum()) // 2 for each in self.sample.patterns)
        return ChiSquare(ratio, self.table.n_groups * n_moments - n_unseen - solution.n_free)

    def srmr(self, values: Floats) -> float:
        """Return Bentler's: the residual moments, over the sample's standard deviations."""
        total = 0.0
        for group, sample in zip(self._groups(values), self.moments, strict=True):
            sd = np.sqrt(np.diag(sample.covariance))
            of_covariances = (sample.covariance - group.covariance) / np.outer(sd, sd)
            residuals = of_covariances[np.triu(group.patterns.is_covered)]
            if self.table.has_means:
                residuals = np.append(residuals, (sample.means - group.means) / sd)
            total += sample.n * np.sqrt(np.mean(residuals**2))
        return total / sum(sample.n for sample in self.moments)


class RobustLikelihood(Likelihood):
    """The same estimates, with the sandwich on the observed information. Its units are cells."""

    def bread(self, values: Floats) -> Floats:
        """Return the observed information: the negative Hessian of the log likelihood."""
        information = np.zeros((len(values), len(values)))
        for group in self._groups(values):
            own = group.ram.own
            linear = group.patterns.observed_information(group.fit, group.moves)
            information[np.ix_(own, own)] = linear - self._curvature(group, values)
        return information

    def _curvature(self, group: _Group, values: Floats) -> Floats:
        """Return the part of the Hessian that comes from the moments' second derivatives.

        The moments are linear in all but the arrows, so a complex step along each of those will do.
        """
        ram = group.ram
        gradients = group.patterns.moment_gradients(group.fit)
        curvature = np.zeros((len(ram.own), len(ram.own)))
        for row in ram.arrows.rows:
            stepped = values.astype(complex)
            stepped[ram.own[row]] += 1j * _COMPLEX_STEP
            moves = ram.derivatives(ram.implied(stepped)).of_first(self._n_observed)
            curvature[row] = curvature[:, row] = _chain_rule(*gradients, moves).imag / _COMPLEX_STEP
        return curvature

    def scores(self, values: Floats) -> Floats:
        """Return each cell's score."""
        scores = np.zeros((len(values), len(self.sample.cells)))
        for number, group in enumerate(self._groups(values)):
            own = group.patterns.scores(group.fit, group.means, group.moves)
            scores[group.ram.own] = self.sample.on_cells(own, number)
        return scores

    def covariance(self, influences: Floats) -> Floats:
        """Return the covariance under the sample's design."""
        return self.sample.covariance(influences)

    def chi_square(self, solution: Solution) -> ChiSquare:
        """Return Yuan and Bentler's scaled test, in the form that Mplus has.

        With t the trace of the meat over the bread, the scaling is (saturated t - model's t) / df.
        If the model fits badly that can be negative, and tr(UΓ) / df takes its place.
        """
        plain = super().chi_square(solution)
        if plain.df == 0 or not solution.has_converged:
            return plain
        try:
            trace = float((solution.covariance * solution.bread).sum())
            excess = self.sample.saturated_trace - self.sample.exogenous_trace - trace
            if excess <= 0:
                excess = float(np.trace(self._of_residuals(solution)))
            as_f = self._as_f(solution, plain.df)
        except np.linalg.LinAlgError:
            return plain._replace(scaling=np.nan)
        return plain._replace(scaling=excess / plain.df if excess > 0 else np.nan, as_f=as_f)

    def _as_f(self, solution: Solution, df: int) -> tuple[float, float] | None:
        """Return d and d·m, for Rao and Scott's second-order test in a design of m degrees.

        Here d = tr(UΓ)² / tr((UΓ)²), with the bias of a Wishart matrix taken off the divisor.
        """
        design = self.sample.cells.design
        if design is None or not (design.clustered or design.replication is not None):
            return None
        m = design.df
        n_moments = self.table.n_groups * _n_moments(self._n_observed)
        if not 1 < m <= _MANY_CLUSTERS or n_moments > _MOST_MOMENTS_FOR_F:
            return None
        of_residuals = self._of_residuals(solution)
        squared_trace = np.trace(of_residuals) ** 2
        trace_of_square = np.vdot(of_residuals, of_residuals) - squared_trace / m
        trace_of_square *= m**2 / ((m - 1) * (m + 2))
        d = float(squared_trace / max(trace_of_square, squared_trace / df))
        return d, d * m

    def _of_residuals(self, solution: Solution) -> Floats:
        """Return the covariance of the whitened moments, less what the model's rows can follow.

        It has the eigenvalues of UΓ, at the saturated model.
        """
        given = np.eye(len(self.table))[:, [row.is_given for row in self.table.rows]]
        basis = np.hstack([solution.basis, given])
        slopes = []
        scores = []
        for number, group in enumerate(self._groups(solution.values)):
            root, whitened = group.patterns.whitened()
            of_rows = moment_slopes(group.moves)[group.patterns.has_moment]
            slopes.append(root.T @ of_rows @ basis[group.ram.own])
            scores.append(self.sample.on_cells(whitened, number))
        followed, _ = np.linalg.qr(np.vstack(slopes))
        rest = np.eye(len(followed)) - followed @ followed.T
        return rest @ self.covariance(np.vstack(scores)) @ rest


def _chain_rule(of_means: Floats, of_covariances: Floats, moves: Derivatives) -> Floats:
    """Carry derivatives in the moments on to the rows: 2 uᵀ G v + g · dμ."""
    return 2 * (moves.u * (of_covariances @ moves.v)).sum(axis=0) + of_means @ moves.means


def _n_moments(n_variables: int) -> int:
    return n_variables * (n_variables + 3) // 2
