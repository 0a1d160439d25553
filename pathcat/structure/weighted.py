"""Diagonally weighted least squares on thresholds and polychoric correlations: "wlsmv".

The moments are those of the responses given the exogenous variables, in the order that
`ordered_moments` has. W weights each by one over its variance, and Δ is the Jacobian of the
implied ones.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg

from pathcat.basics.arrays import Floats, Ints
from pathcat.data.cells import Cells
from pathcat.inference.variance.covariance import covariance
from pathcat.structure.objective import ChiSquare, SampleMoments
from pathcat.structure.polychoric import ordered_moments
from pathcat.structure.ram import Implied, Ram
from pathcat.structure.solving import Solution
from pathcat.structure.table import ParameterTable, Roles

# Of a standardised moment, in one person. The variance of an even yes or no has none at all, and
# would get an infinite weight. A correlation of 0.999 has four times this.
_LEAST_VARIANCE = 1e-6


class Layout:
    """Which responses each moment is about.

    - `located`: for each threshold, or intercept of a continuous response, that response.
    - `first`, `second`: the two responses of each variance, and then of each covariance.
    """

    def __init__(self, roles: Roles) -> None:
        n_thresholds = np.array([roles.n_thresholds.get(name, 0) for name in roles.responses])
        self.n_levels = np.where(n_thresholds > 0, n_thresholds + 1, 0)
        self.is_ordered = n_thresholds > 0
        self.located = np.arange(len(n_thresholds)).repeat(np.maximum(n_thresholds, 1))
        self.n_slopes = len(roles.responses) * len(roles.exogenous)
        continuous = np.flatnonzero(~self.is_ordered)
        i, j = np.triu_indices(len(n_thresholds), 1)
        self.first = np.concatenate([continuous, i])
        self.second = np.concatenate([continuous, j])

    def split(self, moments: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the thresholds and intercepts, the slopes (p, k), and the covariances (p, p)."""
        n_responses = len(self.is_ordered)
        ends = [len(self.located), len(self.located) + self.n_slopes]
        locations, slopes, covariances = np.split(moments, ends)
        matrix = np.eye(n_responses)
        matrix[self.first, self.second] = matrix[self.second, self.first] = covariances
        return locations, slopes.reshape(n_responses, -1), matrix

    def units(self, sample: SampleMoments) -> Floats:
        """Return what each moment must be divided by, to be standardised."""
        sd, of_exogenous = np.split(np.sqrt(np.diag(sample.covariance)), [len(self.is_ordered)])
        of_slopes = np.outer(sd, 1 / of_exogenous).ravel()
        return np.concatenate([sd[self.located], of_slopes, sd[self.first] * sd[self.second]])


class OrderedSample:
    """The moments of each group, with their `weights` and their joint `covariance`, Γ.

    `values` is (n_observed, n_cells), with the codes of ordered responses.
    """

    def __init__(self, cells: Cells, values: Floats, members: Sequence[Ints], roles: Roles) -> None:
        self.cells = cells
        self.members = members
        self.layout = Layout(roles)
        responses, exogenous = np.split(values, [len(roles.responses)])
        n_levels = self.layout.n_levels.tolist()
        sizes = [float(cells.count[own].sum()) for own in members]
        found = [
            ordered_moments(responses[:, own], n_levels, exogenous[:, own], cells.weight[own], n)
            for own, n in zip(members, sizes, strict=True)
        ]
        self.observed = [each.values for each in found]
        self.sparse_pairs = [
            (roles.responses[i], roles.responses[j])
            for i, j in dict.fromkeys(pair for each in found for pair in each.sparse_pairs)
        ]
        self.moments = [
            self._moments(each, exogenous[:, own], cells.weight[own], n)
            for each, own, n in zip(self.observed, members, sizes, strict=True)
        ]

        # The weights allow for unequal sampling weights, but not for clusters, which would make
        # them noisy. As in lavaan, a variance has the divisor n - 1.
        squares = cells.weight * cells.observation_weight
        self._influences = [each.influences for each in found]
        self.weights = []
        for influences, own, sample in zip(self._influences, members, self.moments, strict=True):
            variances = np.einsum("mc,mc,c->m", influences, influences, squares[own])
            least = _LEAST_VARIANCE * self.layout.units(sample) ** 2 / sample.n
            self.weights.append((sample.n - 1) / sample.n / np.maximum(variances, least))
        self._sizes = sizes

    def _moments(self, found: Floats, exogenous: Floats, weight: Floats, n: float) -> SampleMoments:
        """Return the responses' moments where the exogenous variables are zero, and then theirs."""
        layout = self.layout
        locations, _, of_responses = layout.split(found)
        is_threshold = layout.is_ordered[layout.located]
        means = np.zeros(len(of_responses))
        means[~layout.is_ordered] = locations[~is_threshold]
        thresholds = [locations[is_threshold & (layout.located == j)] for j in range(len(means))]
        shares = weight / weight.sum()
        centred = exogenous - (exogenous @ shares)[:, None]
        of_exogenous = (centred * shares) @ centred.T * n / (n - 1)
        both = linalg.block_diag(of_responses, of_exogenous)
        return SampleMoments(n, np.append(means, exogenous @ shares), both, thresholds)

    @cached_property
    def covariance(self) -> Floats:
        """Γ, the covariance of all the groups' moments under the design."""
        cells = self.cells
        if cells.design is None:  # The groups are independent.
            by_group = []
            for influences, own, n in zip(self._influences, self.members, self._sizes, strict=True):
                rows = [(row, None) for row in influences]
                is_member = np.isin(np.arange(len(cells)), own)
                by_group.append(covariance(cells.subset(is_member), rows) * (n / (n - 1)))
            return by_group[0] if len(by_group) == 1 else linalg.block_diag(*by_group)
        spread: list[tuple[Floats, Ints | None]] = []
        for influences, own in zip(self._influences, self.members, strict=True):
            places = np.full(len(cells), -1)  # The cells of other groups point to a last zero.
            places[own] = np.arange(len(own))
            spread += [(np.append(row, 0), places) for row in influences]
        return covariance(cells, spread)


class WeightedLeastSquares:
    """T is Σ W (sample - implied)². The units of its scores are the moments."""

    def __init__(self, table: ParameterTable, sample: OrderedSample) -> None:
        self.table = table
        self.sample = sample
        self.moments = sample.moments
        self._layout = sample.layout
        self._rams = [Ram(table, group) for group in range(table.n_groups)]
        self._observed = np.concatenate(sample.observed)
        self.weights = np.concatenate(sample.weights)
        self._responses = slice(0, len(table.roles.responses))
        self._exogenous = slice(len(table.roles.responses), len(table.roles.observed))

    def of_table(self, table: ParameterTable) -> "WeightedLeastSquares":
        """Return the same objective of another table."""
        return WeightedLeastSquares(table, self.sample)

    def _implied(self, ram: Ram, values: Floats) -> tuple[Implied, Floats, Floats]:
        """Return all the moments, the responses' scales, and those that the sample has too.

        An ordered response is seen only in units of its own standard deviation. So its thresholds,
        less its mean, and its slopes and covariances are all multiplied by its scale.
        """
        layout = self._layout
        implied = ram.implied(ram.completed(values), given_exogenous=True)
        variances = np.diag(implied.covariance)[self._responses]
        scales = np.where(layout.is_ordered, variances, 1) ** -0.5
        is_threshold = layout.is_ordered[layout.located]
        locations = implied.means[layout.located]
        locations[is_threshold] = values[ram.own[ram.thresholds.rows]] - locations[is_threshold]
        slopes = implied.totals[self._responses, self._exogenous] * scales[:, None]
        covariances = implied.covariance[layout.first, layout.second]
        covariances = covariances * scales[layout.first] * scales[layout.second]
        moments = [locations * scales[layout.located], slopes.ravel(), covariances]
        return implied, scales, np.concatenate(moments)

    def implied_moments(self, values: Floats) -> Floats:
        """Return the moments of all the groups that these values imply."""
        return np.concatenate([self._implied(ram, values)[2] for ram in self._rams])

    def _residuals(self, values: Floats) -> Floats:
        return self._observed - self.implied_moments(values)

    def _jacobian_of_group(self, ram: Ram, values: Floats) -> Floats:
        """Return one group's Δ, (its moments, its rows)."""
        layout = self._layout
        implied, scales, moments = self._implied(ram, values)
        u, v, of_means = ram.derivatives(implied)
        of_variances = 2 * u * v
        of_covariances = u[layout.first] * v[layout.second] + v[layout.first] * u[layout.second]

        # A residual variance that is a remainder moves so as to keep its variable's variance.
        to_make_up = -of_variances[ram.scales.i]
        own_scales = values[ram.own[ram.scales.rows]]
        to_make_up[np.arange(len(own_scales)), ram.scales.rows] = -2 / own_scales**3
        remainders = np.linalg.solve(of_variances[ram.scales.i][:, ram.remainders], to_make_up)
        of_covariances += of_covariances[:, ram.remainders] @ remainders
        of_variances += of_variances[:, ram.remainders] @ remainders

        is_threshold = layout.is_ordered[layout.located]
        of_locations = of_means[layout.located] * np.where(is_threshold, -1, 1)[:, None]
        of_locations[is_threshold, ram.thresholds.rows] = 1
        n_responses = len(scales)
        n_exogenous = layout.n_slopes // n_responses
        of_slopes = np.zeros((n_responses, n_exogenous, len(ram.own)))
        rows, _, causes = ram.arrows
        from_exogenous = implied.totals[causes, self._exogenous].T
        of_slopes[:, :, rows] = u[self._responses, None, rows] * from_exogenous

        # Each moment is multiplied by one or two scales, which move too.
        of_log_scales = (
            -of_variances[self._responses] * (layout.is_ordered * scales**2)[:, None] / 2
        )
        sloped = np.arange(n_responses).repeat(n_exogenous)
        first = np.concatenate([layout.located, sloped, layout.first])
        unscaled = np.vstack([of_locations, of_slopes.reshape(-1, len(ram.own)), of_covariances])
        factors = scales[first]
        of_log_factors = of_log_scales[first]
        pairs = slice(len(first) - len(layout.second), None)
        factors[pairs] *= scales[layout.second]
        of_log_factors[pairs] += of_log_scales[layout.second]
        return unscaled * factors[:, None] + moments[:, None] * of_log_factors

    def jacobian(self, values: Floats) -> Floats:
        """Return Δ, (n_moments, n_rows)."""
        jacobian = np.zeros((len(self._observed), len(values)))
        for ram, of_group in zip(self._rams, np.split(jacobian, len(self._rams)), strict=True):
            of_group[:, ram.own] = self._jacobian_of_group(ram, values)
        return jacobian

    def discrepancy(self, values: Floats) -> float:
        """Return the weighted sum of the squared residuals."""
        with np.errstate(all="ignore"):
            total = float(self.weights @ self._residuals(values) ** 2)
        return total if np.isfinite(total) else np.inf

    def log_likelihood(self, values: Floats) -> float:
        """Return NaN, since this is no likelihood."""
        return np.nan

    def slope_and_information(self, values: Floats) -> tuple[Floats, Floats]:
        """Return Δᵀ W times the residuals, and Δᵀ W Δ."""
        roots = np.sqrt(self.weights)
        weighted = self.jacobian(values) * roots[:, None]
        return (roots * self._residuals(values)) @ weighted, weighted.T @ weighted

    def bread(self, values: Floats) -> Floats:
        """Return Δᵀ W Δ."""
        return self.slope_and_information(values)[1]

    def scores(self, values: Floats) -> Floats:
        """Return Δᵀ W."""
        return self.jacobian(values).T * self.weights

    def covariance(self, influences: Floats) -> Floats:
        """Return the sandwich around Γ."""
        return influences @ self.sample.covariance @ influences.T

    def chi_square(self, solution: Solution) -> ChiSquare:
        """Return Asparouhov and Muthén's scaled and shifted test.

        With U = W - WΔ(ΔᵀWΔ)⁻¹ΔᵀW, it is a·T + df - a·tr(UΓ), where a² = df / tr((UΓ)²). For Q an
        orthonormal basis of W^½ Δ, and Z = W^½ Γ W^½, UΓ has the traces of (I - QQᵀ) Z.
        """
        df = len(self._observed) - solution.n_free
        plain = self.discrepancy(solution.values)
        if df == 0:
            return ChiSquare(plain, df)
        roots = np.sqrt(self.weights)[:, None]
        basis, _ = np.linalg.qr(roots * self.jacobian(solution.values) @ solution.basis)
        z = roots * self.sample.covariance * roots.T
        half = basis.T @ z
        within = half @ basis
        trace = np.trace(z) - np.trace(within)
        trace_of_square = np.vdot(z, z) - 2 * np.vdot(half, half) + np.vdot(within, within)
        a = float(np.sqrt(df / trace_of_square))
        return ChiSquare(plain, df, 1 / a, df - a * float(trace))

    def srmr(self, values: Floats) -> float:
        """Return the root mean square of the responses' residual correlations.

        As in lavaan, it counts a diagonal entry for each observed variable, exogenous or not.
        """
        total = 0.0
        by_group = np.split(self._residuals(values), len(self._rams))
        for residuals, sample in zip(by_group, self.moments, strict=True):
            layout = self._layout
            sd = np.sqrt(np.diag(sample.covariance))
            first_pair = len(residuals) - len(layout.first)
            of_pairs = residuals[first_pair:] / sd[layout.first] / sd[layout.second]
            n_responses = len(layout.is_ordered)
            n_entries = n_responses * (n_responses - 1) / 2 + len(sd)
            total += sample.n * np.sqrt(of_pairs @ of_pairs / n_entries)
        return total / sum(sample.n for sample in self.moments)
