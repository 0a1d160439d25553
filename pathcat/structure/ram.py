"""The moments that one group's parameters imply, in the reticular action model (RAM).

A holds the loadings and regressions, S the residual covariances, and m the intercepts. With
B = (I - A)⁻¹, all the variables have the covariances C = B S Bᵀ and the means B m.
"""

from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Ints
from pathcat.structure.table import (
    COVARIANCE,
    INTERCEPT,
    LOADING,
    REGRESSION,
    SCALE,
    THRESHOLD,
    ParameterTable,
)


class Implied(NamedTuple):
    """B, C and the means of all the variables. Each may have a leading axis of sets."""

    totals: Floats
    covariance: Floats
    means: Floats


class Derivatives(NamedTuple):
    """How each of a group's rows moves the moments. The arrays are (n_variables, n_own_rows).

    A row moves the covariances by u vᵀ + v uᵀ, and the means by `means`.
    """

    u: Floats
    v: Floats
    means: Floats

    def of_first(self, n_variables: int) -> "Derivatives":
        """Keep the derivatives of the first variables alone."""
        return Derivatives(*(array[:n_variables] for array in self))


class _Entries(NamedTuple):
    """Some of a group's `rows`, by their place among its own, and where they stand in a matrix."""

    rows: Ints
    i: Ints
    j: Ints


class Ram:
    """One group's matrices. `own` has the numbers of its rows in the table.

    The methods take the values of the whole table, (..., n_rows), which may be complex.
    """

    def __init__(self, table: ParameterTable, group: int) -> None:
        self.roles = table.roles
        self.own = np.flatnonzero([row.group == group for row in table.rows])
        self._rows = [table.rows[number] for number in self.own]
        self.arrows = self._entries(LOADING, REGRESSION)
        self.covariances = self._entries(COVARIANCE)
        self.intercepts = self._entries(INTERCEPT)
        self.thresholds = self._entries(THRESHOLD)
        self.scales = self._entries(SCALE)
        # A scale fixes its variable's whole variance, so the residual variance is what is left.
        variances = {row.lhs: place for place, row in enumerate(self._rows) if row.is_variance}
        scaled = [self._rows[place].lhs for place in self.scales.rows]
        self.remainders = np.array([variances[name] for name in scaled], dtype=int)

    def _entries(self, *ops: str) -> _Entries:
        place = self.roles.place
        found = []
        for number, row in enumerate(self._rows):
            if row.op not in ops:
                continue
            if row.op == LOADING:
                found.append((number, place[row.rhs], place[row.lhs]))
            elif row.op in (REGRESSION, COVARIANCE):
                found.append((number, place[row.lhs], place[row.rhs]))
            else:
                found.append((number, place[row.lhs], 0))
        return _Entries(*np.array(found, dtype=int).reshape(-1, 3).T)

    def _matrices(self, own_values: Floats, given_exogenous: bool) -> tuple[Floats, Floats, Floats]:
        """Return B, S and m. If the exogenous variables are given, they are zero in S and m."""
        n_variables = len(self.roles.variables)
        shape = (*own_values.shape[:-1], n_variables)
        arrows, residuals = np.zeros((2, *shape, n_variables), dtype=own_values.dtype)
        intercepts = np.zeros(shape, dtype=own_values.dtype)
        arrows[..., self.arrows.i, self.arrows.j] = own_values[..., self.arrows.rows]
        rows, i, j = self.covariances
        residuals[..., i, j] = residuals[..., j, i] = own_values[..., rows]
        intercepts[..., self.intercepts.i] = own_values[..., self.intercepts.rows]
        if given_exogenous:
            exogenous = slice(len(self.roles.responses), len(self.roles.observed))
            residuals[..., exogenous, exogenous] = 0
            intercepts[..., exogenous] = 0
        return np.linalg.inv(np.eye(n_variables) - arrows), residuals, intercepts

    def implied(self, values: Floats, given_exogenous: bool = False) -> Implied:
        """Return the moments, or those where the exogenous variables are zero."""
        totals, residuals, intercepts = self._matrices(values[..., self.own], given_exogenous)
        covariance = totals @ residuals @ totals.swapaxes(-1, -2)
        return Implied(totals, covariance, (totals @ intercepts[..., None])[..., 0])

    def completed(self, values: Floats) -> Floats:
        """Return the values with the residual variances d that the scales δ leave.

        Given the exogenous variables, those that have scales must have the variances 1 / δ². With
        C₀ for the covariances at d = 0, that is the linear equation (B ∘ B) d = 1 / δ² - diag(C₀).
        """
        if len(self.remainders) == 0:
            return values
        values = values.copy()
        values[..., self.own[self.remainders]] = 0
        implied = self.implied(values, given_exogenous=True)
        scaled = self.scales.i
        left = (
            values[..., self.own[self.scales.rows]] ** -2 - implied.covariance[..., scaled, scaled]
        )
        shares = implied.totals[..., scaled[:, None], scaled] ** 2
        values[..., self.own[self.remainders]] = np.linalg.solve(shares, left[..., None])[..., 0]
        return values

    def derivatives(self, implied: Implied) -> Derivatives:
        """Differentiate one set's moments.

        With bᵢ and cᵢ for the columns of B and C:

        - A(i, j) has u = bᵢ and v = cⱼ, and moves the means by bᵢ times the mean of j.
        - S(i, j) has u = bᵢ and v = bⱼ, or half of that for a variance.
        - m(i) moves the means by bᵢ.
        """
        totals = implied.totals
        u, v, means = np.zeros((3, len(totals), len(self.own)), dtype=totals.dtype)
        rows, i, j = self.arrows
        u[:, rows] = totals[:, i]
        v[:, rows] = implied.covariance[:, j]
        means[:, rows] = totals[:, i] * implied.means[j]
        rows, i, j = self.covariances
        u[:, rows] = totals[:, i]
        v[:, rows] = totals[:, j] * np.where(i == j, 1 / 2, 1)
        means[:, self.intercepts.rows] = totals[:, self.intercepts.i]
        return Derivatives(u, v, means)

    def standardised(self, values: Floats) -> Floats:
        """Return the group's own values, were every variable's variance 1: (..., n_own_rows).

        A covariance of two residuals becomes their correlation. This is lavaan's `std.all`.
        """
        values = self.completed(values)
        variances = np.diagonal(self.implied(values).covariance, axis1=-2, axis2=-1)
        own = values[..., self.own]
        result = own.copy()
        with np.errstate(invalid="ignore"):  # A negative variance has no root.
            sd = np.where(variances.real < 0, np.nan, np.sqrt(variances))
            rows, i, j = self.arrows
            result[..., rows] = _over(own[..., rows] * sd[..., j], sd[..., i])
            for rows, i, _ in (self.intercepts, self.thresholds):
                result[..., rows] = _over(own[..., rows], sd[..., i])

            rows, i, j = self.covariances
            is_variance = i == j
            residuals = np.zeros_like(variances)
            residuals[..., i[is_variance]] = own[..., rows[is_variance]]
            products = residuals[..., i] * residuals[..., j]
            roots = np.sqrt(products * np.sign(products.real))
            result[..., rows] = _over(
                own[..., rows], np.where(is_variance, variances[..., i], roots)
            )
        result[..., self.scales.rows] = 1
        return result


def _over(top: Floats, bottom: Floats) -> Floats:
    """Divide, and give 0 where a variable has no variance. Unlike `divide`, it takes complex."""
    is_zero = bottom == 0
    return np.where(is_zero, 0, top / np.where(is_zero, 1, bottom))
