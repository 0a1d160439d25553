"""Worlds under least squares, whose slopes are a function of the covariance matrix.

An ordered variable is one *column*, its scores. A nominal one has a column for the indicator of
each level but its first. The regressions are of standardised columns.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from pathcat.adjustments.modelling import people_of
from pathcat.basics.arrays import Floats, Ints, Name, divide
from pathcat.counterfactual.between import Between, Ties
from pathcat.counterfactual.linearisation import Linearisation, variance_of_variance
from pathcat.counterfactual.request import Contrasts, cell_values
from pathcat.counterfactual.system import LEAST_RESIDUAL_SHARE
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.errors import LimitError, option
from pathcat.graph.dag import Factor
from pathcat.inference.derived.engine import jacobian

# The most columns. A judgement: the regressions are solved again for each entry of their matrix.
MOST_COLUMNS = 100
# A column with a standard deviation up to this is constant, but for rounding.
_NEGLIGIBLE_SD = 1e-12
# A ridge too small to show in a slope, which lets a level be absent from a group.
_TRACE_OF_RIDGE = 1e-12
# A combination of standardised columns with less variance than this shows them collinear.
_COLLINEAR = 1e-9


@dataclass(frozen=True)
class _Spread:
    """The name of a column that holds a mediator's squared residuals.

    The mean of m² is the square of m's mean plus its variance, and the source may change either.
    So if a mediator is squared, this column is regressed on what the mediator is.
    """

    mediator: Name


def _owner(name: Name) -> Name:
    """Return the variable whose regressors a column has."""
    return name.mediator if isinstance(name, _Spread) else name


class LinearWorlds:
    """As `LogitWorlds`, but the outcome of a world is one value: the target's mean.

    With no product in the model, the average person stands for everyone. So below, n_people is 1,
    or n_cells if there are products.
    """

    rounds = 0  # Nothing is simulated.

    def __init__(
        self, between: Between, cells: Cells, request: Contrasts, worlds: Ints, ties: Ties
    ) -> None:
        self.between = between
        self.cells = cells
        self.ties = ties
        self._has_products = any(between.products(name) for name in between.affected)

        variables = [cells.variables[name] for name in between.variables(ties)]
        self._columns = _number_columns(variables)
        data = _data_columns(variables, cells)  # (n_columns, n_cells)
        self._regressed: list[Name] = []  # In causal order, so the target is last.
        for name in between.affected:
            self._regressed.append(name)
            if self._is_squared(name):
                self._regressed.append(_Spread(name))
                self._columns[_Spread(name)] = [len(data)]
                data = np.vstack([data, self._residuals(name, data) ** 2])
        means = (data @ cells.weight / cells.weight.sum())[:, None]
        self._observed = data if self._has_products else means  # (n_columns, n_people)

        data = data - means
        self._sd = np.sqrt(data**2 @ cells.weight / cells.weight.sum())
        is_varying = self._sd > _NEGLIGIBLE_SD
        self._standardised = divide(data, (self._sd * is_varying)[:, None])
        self._covariance = self._covariance_under(cells.weight)

        # What the worlds set. Each array is (the variable's columns, n_worlds, 1).
        source = _as_columns(cells.variables[between.source], request.settings)
        self._source_for_child = {
            child: source[:, settings, None]
            for child, settings in zip(between.children, worlds.T, strict=True)
        }
        self._set_moderator: dict[Name, Floats] = {}
        for name, values in request.moderator_settings.items():
            in_worlds = _as_columns(cells.variables[name], values[worlds[:, 0]])
            self._set_moderator[name] = in_worlds[..., None]

    def _is_squared(self, name: Name) -> bool:
        between = self.between
        square = ((name, 0), (name, 0))
        return any(square in between.products(later).values() for later in between.affected)

    def _residuals(self, name: Name, data: Floats) -> Floats:
        """Return an ordered variable's residuals on its regressors, (n_cells,)."""
        (values,) = data[self._columns[name]]
        design = np.vstack([np.ones(len(values)), data[self._regressor_columns(name)]]).T
        roots = np.sqrt(self.cells.weight)
        slopes, *_ = np.linalg.lstsq(design * roots[:, None], values * roots)
        return values - design @ slopes

    def _covariance_under(self, weight: Floats) -> Floats:
        """Return the standardised columns' covariance matrix, taking negative weights as 0."""
        return np.cov(self._standardised, aweights=np.maximum(weight, 0), ddof=0)

    def _regressors(self, name: Name) -> tuple[Name, ...]:
        """Return the covariates, causes and products in a variable's regression."""
        owner = _owner(name)
        return (*self.between.parents(owner), *self.between.products(owner))

    def _regressor_columns(self, name: Name) -> list[int]:
        columns = []
        for regressor in self._regressors(name):
            columns.extend(self._columns[regressor])
        return columns

    def _slopes(self, covariances: Floats, name: Name) -> Floats:
        """Return a variable's slopes on its regressors, less any bias from a hidden correlation.

        `covariances` is (n_sets, n_columns, n_columns), and may be complex. The result is (n_sets,
        the regressors' columns, the variable's columns).
        """
        slopes = _least_squares(covariances, self._regressor_columns(name), self._columns[name])
        tie = self.ties.get(name)
        if tie is None or tie.rho is None or tie.rho == 0:
            return slopes
        return slopes - self._hidden_bias(covariances, name, tie.first, tie.rho)

    def _hidden_bias(self, covariances: Floats, name: Name, first: Name, rho: float) -> Floats:
        """Return the bias in a variable's slopes if its error has a correlation with the first's.

        Let X be the variable's regressors and e the error of the `first` variable. Let s² be the
        variable's residual variance on X, the first variable and that one's regressors. The
        variable's own error then has the variance s² / (1 - rho²), so its slope on e is

            b = rho / sqrt(1 - rho²) · sqrt(s² / Var(e))

        and the bias is b · Var(X)⁻¹ Cov(X, e). The shapes are those of `_slopes`. Both variables
        are ordered, so each is one column.
        """
        outcome = self._columns[name]
        regressors = self._regressor_columns(name)
        first_outcome = self._columns[first]
        first_regressors = self._regressor_columns(first)

        # Each column's covariance with e, (n_sets, n_columns, 1). The first variable's is Var(e).
        first_slopes = _least_squares(covariances, first_regressors, first_outcome)
        with_first_fitted = covariances[:, :, first_regressors] @ first_slopes
        with_error = covariances[:, :, first_outcome] - with_first_fitted
        error_variance = with_error[:, first_outcome]

        all_regressors = list(dict.fromkeys([*regressors, *first_regressors, *first_outcome]))
        all_slopes = _least_squares(covariances, all_regressors, outcome)
        explained_variance = _submatrix(covariances, outcome, all_regressors) @ all_slopes
        residual_variance = _submatrix(covariances, outcome, outcome) - explained_variance

        slope_on_error = rho / np.sqrt(1 - rho**2) * np.sqrt(residual_variance / error_variance)
        among_regressors = _ridged_covariance(covariances, regressors)
        return slope_on_error * np.linalg.solve(among_regressors, with_error[:, regressors])

    def _coefficients(self, covariances: Floats) -> Floats:
        """Return the slopes of all the regressions side by side, (n_sets, n_coefficients)."""
        n_sets = len(covariances)
        slopes = [self._slopes(covariances, name) for name in self._regressed]
        return np.hstack([of_variable.reshape(n_sets, -1) for of_variable in slopes])

    def _unstandardised(self, coefficients: Floats) -> dict[Name, Floats]:
        """Split (n_coefficients,) into each variable's slopes, times sd(outcome) / sd(regressor).

        Each array is (the regressors' columns, the variable's columns).
        """
        slopes = {}
        start = 0
        for name in self._regressed:
            regressors = self._regressor_columns(name)
            outcome = self._columns[name]
            stop = start + len(regressors) * len(outcome)
            standardised = coefficients[start:stop].reshape(len(regressors), -1)
            inverse_sd = divide(1, self._sd[regressors])
            slopes[name] = standardised * self._sd[outcome] * inverse_sd[:, None]
            start = stop
        return slopes

    def _potential_outcomes(self, coefficients: Floats) -> Floats:
        """Return the target in each world for each person, (n_worlds, n_people).

        People keep their own errors. So for each affected variable in causal order,

            value in the world = observed value + Σ slope · (regressor in the world - as observed)

        where the source is at the world's setting for the edge into that variable.
        """
        between = self.between
        # The variables that differ from what was observed, each (its columns, n_worlds, n_people).
        in_worlds = dict(self._set_moderator)
        for name, slopes in self._unstandardised(coefficients).items():
            changed = dict(in_worlds)
            owner = _owner(name)
            if owner in self._source_for_child:
                changed[between.source] = self._source_for_child[owner]
            for product, (first, second) in between.products(owner).items():
                value = self._factor_value(first, changed) * self._factor_value(second, changed)
                spread = _Spread(first[0])
                if first == second and spread in changed:
                    value = value + changed[spread][0] - self._observed[self._columns[spread]]
                changed[product] = value[None]

            all_columns = self._regressor_columns(name)
            value = self._observed[self._columns[name], None]
            for regressor in self._regressors(name):
                if regressor in changed:
                    columns = self._columns[regressor]
                    change = changed[regressor] - self._observed[columns, None]
                    slope_rows = [all_columns.index(column) for column in columns]
                    value = value + np.tensordot(slopes[slope_rows].T, change, 1)
            in_worlds[name] = value
        return in_worlds[between.target][0]

    def _factor_value(self, factor: Factor, changed: dict[Name, Floats]) -> Floats:
        """Return one factor of a product, as it is `changed` in the worlds or else as observed."""
        name, level = factor
        columns = changed[name] if name in changed else self._observed[self._columns[name], None]
        if level == 0:  # The variable's value, and not an indicator.
            return columns[0]
        return columns[level - 1]

    def _means(self, coefficients: Floats, weight: Floats) -> Floats:
        """Return the weighted mean of the potential outcomes in each world, (n_worlds,)."""
        potential_outcomes = self._potential_outcomes(coefficients)
        if self._has_products:
            return potential_outcomes @ weight / weight.sum()
        return potential_outcomes[:, 0]

    def _outcomes_under(self, covariance: Floats, weight: Floats) -> Floats:
        """Fit the regressions to one covariance matrix, and return the means, (n_worlds, 1)."""
        (coefficients,) = self._coefficients(covariance[None])
        return self._means(coefficients, weight)[:, None]

    def outcomes(self) -> Floats:
        """Return the target's mean in each world, (n_worlds, 1)."""
        return self._outcomes_under(self._covariance, self.cells.weight)

    def refitted(self, weight: Floats) -> Floats:
        """Return the outcomes when the models are fitted again to other weights, (n_cells,)."""
        return self._outcomes_under(self._covariance_under(weight), weight)

    def linearise(self, d_outcomes: Floats) -> Linearisation:
        """Linearise the effects that have the derivatives (n_effects, n_worlds, 1).

        Let G be an effect's derivative with respect to the covariance matrix, z(i) the standardised
        columns of cell i, and Y(i) its potential outcomes. Before it is centred,

            influence(i) = (z(i)ᵀ G z(i) + d_outcomes · Y(i)) / Σ weight / sqrt(1 - k / n)

        where k counts the coefficients of the target's regression, with its intercept.
        """
        weight = self.cells.weight
        d_means = d_outcomes[..., 0]
        (coefficients,) = self._coefficients(self._covariance[None])

        def means_of(sets: Floats) -> Floats:
            return np.array([self._means(stepped, weight) for stepped in sets])

        def coefficients_of(sets: Floats) -> Floats:
            return self._coefficients(sets.reshape(-1, *self._covariance.shape))

        d_coefficients = d_means @ jacobian(means_of, coefficients)
        by_covariance = jacobian(coefficients_of, self._covariance.ravel())
        n_of_target = self._n_coefficients(self.between.target)
        is_of_mediator = np.arange(len(coefficients)) < len(coefficients) - n_of_target
        through_mediators = self._quadratic_forms((d_coefficients * is_of_mediator) @ by_covariance)
        through_target = self._quadratic_forms((d_coefficients * ~is_of_mediator) @ by_covariance)
        through_averaging = d_means @ self._potential_outcomes(coefficients)

        n = people_of(self.cells).n
        n_terms = 1 + len(self._regressor_columns(self.between.target))
        residual_share = max(1 - n_terms / n, LEAST_RESIDUAL_SHARE)
        scale = 1 / weight.sum() / np.sqrt(residual_share)

        classical, null_space = self._classical_covariance()
        directions = d_coefficients @ classical / (n * residual_share)
        variances = directions * d_coefficients  # Summed over a set of models, its variance.
        of_mediators = variances[:, is_of_mediator].sum(axis=1)
        of_target = variances[:, ~is_of_mediator].sum(axis=1)

        def outcomes_after(row: int, mediators: float, target: float) -> Floats:
            steps = np.where(
                is_of_mediator,
                divide(mediators, np.sqrt(abs(of_mediators[row]))),
                divide(target, np.sqrt(abs(of_target[row]))),
            )
            return self._means(coefficients + steps * directions[row], weight)[:, None]

        in_null_space = ((d_coefficients @ null_space) * d_coefficients).sum(axis=1)
        return Linearisation(
            ridge_correction=np.zeros(len(d_outcomes)),
            influences=(through_mediators + through_target + through_averaging) * scale,
            through_mediators=through_mediators * scale,
            model_variance=of_mediators + of_target,
            prior_variance=np.zeros(len(d_outcomes)),
            bend_variance=np.zeros(len(d_outcomes)),
            n_informants=self._n_informants(directions, variances),
            is_unidentified=in_null_space > _COLLINEAR * (d_coefficients**2).sum(axis=1),
            outcomes_after=outcomes_after,
        )

    def _n_informants(self, directions: Floats, variances: Floats) -> Floats:
        """Return the effective number of people behind each effect; see `variance_of_variance`.

        Both arguments are (n_effects, n_coefficients).
        """
        unsteadiness = np.zeros(len(directions))
        stop = 0
        for name in self._regressed:
            start, stop = stop, stop + self._n_coefficients(name)
            regressors = self._standardised[self._regressor_columns(name)]
            by_outcome = directions[:, start:stop].reshape(len(directions), len(regressors), -1)
            leverages = ((by_outcome.swapaxes(1, 2) @ regressors) ** 2).sum(axis=1)
            variance = variances[:, start:stop].sum(axis=1)
            unsteadiness += variance_of_variance(variance, leverages, self.cells)
        return divide(variances.sum(axis=1) ** 2, unsteadiness, np.inf)

    def _n_coefficients(self, name: Name) -> int:
        return len(self._regressor_columns(name)) * len(self._columns[name])

    def _quadratic_forms(self, gradients: Floats) -> Floats:
        """Return z(i)ᵀ G z(i), (n_effects, n_cells), for each effect's flattened G."""
        standardised = self._standardised
        matrices = gradients.reshape(-1, *self._covariance.shape)
        return np.array(
            [((matrix @ standardised) * standardised).sum(axis=0) for matrix in matrices]
        )

    def _classical_covariance(self) -> tuple[Floats, Floats]:
        """Return n times the slopes' textbook covariance, and the projection on what is left open.

        For one regression the first is Var(X)⁻¹ ⊗ Var(errors). The second projects on the
        combinations of slopes whose columns are collinear. Both are square, of n_coefficients.
        """
        covariance = self._covariance
        blocks = []
        null_blocks = []
        for name in self._regressed:
            regressors = self._regressor_columns(name)
            outcome = self._columns[name]
            variances, axes = np.linalg.eigh(covariance[np.ix_(regressors, regressors)])
            varies = variances > _COLLINEAR
            inverse = (axes[:, varies] / variances[varies]) @ axes[:, varies].T
            with_outcome = covariance[np.ix_(regressors, outcome)]
            errors = covariance[np.ix_(outcome, outcome)] - with_outcome.T @ inverse @ with_outcome
            blocks.append(np.kron(inverse, errors))
            null_blocks.append(np.kron(axes[:, ~varies] @ axes[:, ~varies].T, np.eye(len(outcome))))
        return linalg.block_diag(*blocks), linalg.block_diag(*null_blocks)


def _number_columns(variables: list[Variable]) -> dict[Name, list[int]]:
    """Return the numbers of each variable's columns, and refuse too many."""
    columns = {}
    n_columns = 0
    for variable in variables:
        width = 1 if variable.is_quantity else len(variable.levels) - 1
        columns[variable.name] = list(range(n_columns, n_columns + width))
        n_columns += width
    if n_columns > MOST_COLUMNS:
        raise LimitError(
            f"Least squares takes at most {MOST_COLUMNS} variables and levels here, and this "
            f"pair has {n_columns:,}. Merge levels, or use {option('measure', 'somers_d')}."
        )
    return columns


def _data_columns(variables: list[Variable], cells: Cells) -> Floats:
    """Return the columns of all the variables, (n_columns, n_cells)."""
    columns = []
    for variable in variables:
        values = cell_values(variable, cells.codes[variable.name])
        columns.append(_as_columns(variable, values))
    return np.vstack(columns)


def _as_columns(variable: Variable, values: Floats) -> Floats:
    """Return a variable's columns at some scores or codes, (its columns, n_values)."""
    if variable.is_quantity:
        return np.array([values], dtype=float)
    levels_after_first = np.arange(1, len(variable.levels))
    return (values == levels_after_first[:, None]).astype(float)


def _submatrix(covariances: Floats, rows: list[int], columns: list[int]) -> Floats:
    return covariances[:, rows][:, :, columns]


def _ridged_covariance(covariances: Floats, columns: list[int]) -> Floats:
    """Return the covariances among some columns, with a trace added to the diagonal."""
    return _submatrix(covariances, columns, columns) + _TRACE_OF_RIDGE * np.eye(len(columns))


def _least_squares(covariances: Floats, regressors: list[int], outcomes: list[int]) -> Floats:
    """Return the slopes Var(X)⁻¹ Cov(X, Y), (n_sets, n_regressors, n_outcomes)."""
    return np.linalg.solve(
        _ridged_covariance(covariances, regressors), _submatrix(covariances, regressors, outcomes)
    )
