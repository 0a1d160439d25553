"""A linear model's fit to the covariance matrix, by maximum likelihood, as lavaan has it.

The model is x = B x + e, where the errors e have the covariance Ω. It implies the covariance matrix
Σ = (I - B)⁻¹ Ω (I - B)⁻ᵀ. The fit is made to the correlation matrix. That gives the same
chi-square as the covariance matrix would, because the model is scale invariant: every variance is
free, and no parameter is fixed but at zero.

A numeric, ordinal or binary variable (a "quantity") is one column of x, which holds its scores. A
nominal variable has an indicator column for each level but its first. The indicators of one
variable are always free to covary, since they exclude each other. A nominal variable is usually a
root; it can have a cause only by an edge with a measure of its own. Every matrix here is
(columns, columns).
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np

from pathcat.analysis import PathModel
from pathcat.basics.arrays import Bools, Floats, Name
from pathcat.basics.least_squares import slopes_from_covariance
from pathcat.data.cells import Cells
from pathcat.graph import Dag, Edge
from pathcat.graph.dag import Factor

# All four are judgements.
MOST_COLUMNS = 300  # Each iteration inverts a matrix of this size for each column.
_MOST_ITERATIONS = 500  # It bounds the time of a fit that does not converge.
_TOLERANCE = 1e-10  # The fit has converged when an iteration moves no entry of B or Ω this far.
_SINGULAR = 1e-10  # A smaller eigenvalue of the correlation matrix counts as zero.


class NotConvergedError(ArithmeticError):
    """The iterations ran out before the likelihood reached its maximum."""


class Discrepancy(NamedTuple):
    """The chi-squares of the model and of the baseline, each with its df, and the SRMR."""

    chi_square: float
    df: int
    baseline: float
    baseline_df: int
    srmr: float


class _Pattern(NamedTuple):
    """The parameters that the model leaves free, beside the variances."""

    has_slope: Bools  # [i, j]: whether column j causes column i, so that B[i, j] is free.
    has_covariance: Bools  # Whether an entry of Ω off its diagonal is free.
    # (columns,): the covariates and roots, which all covary, but for products of non-roots.
    is_free_root: Bools
    same_variable: Bools  # The entries off the diagonal that join two indicators of one variable.
    in_baseline: Bools  # Those, and the entries off the diagonal that join two free roots.


def discrepancy(model: PathModel) -> Discrepancy | None:
    """Fit the model and the baseline, or return None if the matrix is singular or too large.

    Each chi-square is n times `_likelihood_discrepancy`. In the baseline no two variables covary
    but the free roots. The SRMR is the root mean square of the residual correlations, counting the
    diagonal. It raises `NotConvergedError` if the model's fit does not converge.
    """
    cells = model.study.cells
    moments = _moments(model)
    if moments is None:
        return None
    sample, variable_of_column = moments
    pattern = _pattern(model, variable_of_column)
    n_columns = len(sample)
    implied = _implied_matrix(sample, pattern)
    baseline = np.where(pattern.in_baseline, sample, np.eye(n_columns))

    n_correlations = n_columns * (n_columns - 1) // 2
    n_parameters = int(pattern.has_slope.sum() + pattern.has_covariance.sum() // 2)
    n_baseline_parameters = int(pattern.in_baseline.sum() // 2)
    residuals = (sample - implied)[np.tril_indices(n_columns)]
    return Discrepancy(
        chi_square=cells.n * _likelihood_discrepancy(sample, implied),
        df=n_correlations - n_parameters,
        baseline=cells.n * _likelihood_discrepancy(sample, baseline),
        baseline_df=n_correlations - n_baseline_parameters,
        srmr=float(np.sqrt(np.mean(residuals**2))),
    )


def likelihood_ratio(
    model: PathModel, edges: set[Edge], pairs: set[Edge]
) -> tuple[float, int] | None:
    """Return the rise in chi-square, and its df, when some edges and correlated pairs are zero.

    All else stays as it is in the model, so a variable that loses its last cause does not become a
    free root. It returns None, or raises, as `discrepancy` does.
    """
    moments = _moments(model)
    if moments is None:
        return None
    sample, variable_of_column = moments
    free = _pattern(model, variable_of_column)
    zero_slopes = _mask(edges, variable_of_column)
    zero_covariances = _mask(pairs, variable_of_column)
    restricted = free._replace(
        has_slope=free.has_slope & ~zero_slopes,
        has_covariance=free.has_covariance & ~(zero_covariances | zero_covariances.T),
    )
    of_free = _likelihood_discrepancy(sample, _implied_matrix(sample, free))
    of_restricted = _likelihood_discrepancy(sample, _implied_matrix(sample, restricted))
    df = int(zero_slopes.sum() + zero_covariances.sum())
    return model.study.cells.n * max(of_restricted - of_free, 0.0), df


def _moments(model: PathModel) -> tuple[Floats, list[Name]] | None:
    """Return the correlation matrix and each column's variable; None if singular or too large."""
    cells = model.study.cells
    names = (*model.spec.covariates, *model.dag.variables)
    if sum(_n_columns(cells, name) for name in names) > MOST_COLUMNS:
        return None
    # If all products are of roots, they stay as they are, so that the SRMR too is lavaan's.
    products = model.dag.products if _caused_products(model.dag) else {}
    blocks = [
        _residual_product(cells, name, products[name])
        if name in products
        else _columns(cells, name)
        for name in names
    ]
    sample = _correlation_matrix(np.vstack(blocks), cells.weight)
    if sample is None:
        return None

    variable_of_column = []
    for name, block in zip(names, blocks, strict=True):
        variable_of_column += [name] * len(block)
    return sample, variable_of_column


def _n_columns(cells: Cells, name: Name) -> int:
    variable = cells.variables[name]
    return 1 if variable.is_quantity else len(variable.levels) - 1


def _columns(cells: Cells, name: Name) -> Floats:
    """Return a variable's values, or its indicators, with shape (its columns, cells)."""
    variable = cells.variables[name]
    codes = cells.codes[name]
    if variable.is_quantity:
        return variable.scores[None, codes]
    return codes == np.unique(codes)[1:, None]


def _residual_product(cells: Cells, product: Name, factors: Sequence[Factor]) -> Floats:
    """Return a product or a square less its regression on its variables, (1, cells).

    The model's chi-square is the same with either. This one also keeps the baseline's and the SRMR
    from changing when a constant is added to a variable.
    """
    variables = [cells.column(*factor) for factor in dict.fromkeys(factors)]
    values = np.array([*variables, cells.column(product)])
    covariance = np.cov(values, aweights=cells.weight, ddof=0)
    slopes = slopes_from_covariance(covariance[:-1, :-1], covariance[-1, :-1])
    return values[-1:] - slopes @ values[:-1]


def _caused_products(dag: Dag) -> dict[Name, set[Name]]:
    """Return the products and squares of which a variable has a cause, each with its variables.

    They are in the causal order of their later variables.
    """
    variables = {name: {first[0], second[0]} for name, (first, second) in dag.products.items()}
    caused = [name for name in variables if not variables[name] <= set(dag.roots)]
    caused.sort(key=lambda name: max(dag.place[variable] for variable in variables[name]))
    return {name: variables[name] for name in caused}


def _sources_of_products(dag: Dag, free_roots: set[Name]) -> set[tuple[Name, Name]]:
    """Pair each product of which a variable has a cause with what it is free to depend on.

    The model says nothing of a product's covariance with its variables, with what those are built
    from, with the free roots, or with an earlier product.
    """
    pairs = set()
    earlier: list[Name] = []
    for product, variables in _caused_products(dag).items():
        sources = {*variables, *free_roots, *earlier}
        for name in variables:
            sources |= nx.ancestors(dag.graph, name)
        pairs |= {(source, product) for source in sources}
        earlier.append(product)
    return pairs


def restricts_products(model: PathModel) -> bool:
    """Whether the model leaves some product and some variable without a parameter to join them."""
    if not model.dag.products:
        return False
    names = (*model.spec.covariates, *model.dag.variables)
    pattern = _pattern(model, names)
    is_joined = pattern.has_slope | pattern.has_slope.T | pattern.has_covariance
    is_joined |= np.eye(len(names), dtype=bool)
    return not is_joined[[name in model.dag.products for name in names]].all()


def _correlation_matrix(values: Floats, weight: Floats) -> Floats | None:
    """Return the correlations of `values`, (columns, cells), or None if they are singular."""
    matrix = np.cov(values, aweights=weight, ddof=0)
    sd = np.sqrt(np.diag(matrix))
    if not sd.all():
        return None
    matrix /= np.outer(sd, sd)
    if np.linalg.eigvalsh(matrix).min() < _SINGULAR:
        return None
    return matrix


def _mask(pairs: set[Edge], variable_of_column: Sequence[Name]) -> Bools:
    """Mark each pair, with its first variable as the column and its second as the row."""
    rows = []
    for second in variable_of_column:
        rows.append([(first, second) in pairs for first in variable_of_column])
    return np.array(rows)


def _pattern(model: PathModel, variable_of_column: Sequence[Name]) -> _Pattern:
    """Read the free parameters off the DAG. Covariates are roots that cause every non-root."""
    dag = model.dag
    covariates = model.spec.covariates
    mask_of = partial(_mask, variable_of_column=variable_of_column)

    free_roots = {*covariates, *dag.roots} - _caused_products(dag).keys()
    is_free_root = np.array([name in free_roots for name in variable_of_column])
    off_diagonal = ~np.eye(len(variable_of_column), dtype=bool)
    between_roots = np.outer(is_free_root, is_free_root) & off_diagonal
    same_variable = mask_of({(name, name) for name in variable_of_column}) & off_diagonal
    in_baseline = between_roots | same_variable

    non_roots = [name for name in dag.variables if name not in dag.roots]
    from_covariates = {(covariate, name) for covariate in covariates for name in non_roots}
    has_slope = mask_of({*dag.edges, *from_covariates, *_sources_of_products(dag, free_roots)})
    is_correlated = mask_of(set(dag.correlated))
    has_covariance = is_correlated | is_correlated.T | in_baseline
    return _Pattern(has_slope, has_covariance, is_free_root, same_variable, in_baseline)


def _likelihood_discrepancy(sample: Floats, implied: Floats) -> float:
    """Return tr(Σ⁻¹S) - ln |Σ⁻¹S| - k, for the sample's matrix S, the implied Σ, and k columns."""
    ratio = np.linalg.solve(implied, sample)
    _, log_determinant = np.linalg.slogdet(ratio)
    return max(float(ratio.trace() - log_determinant - len(sample)), 0.0)


def _implied_matrix(sample: Floats, pattern: _Pattern) -> Floats:
    """Estimate Σ by residual iterative conditional fitting (Drton, Eichler, Richardson).

    Each iteration refits the columns in turn. If no errors are correlated, the first one is
    ordinary least squares, and is the answer.
    """
    is_free_root = pattern.is_free_root
    to_errors, omega = _starting_values(sample, pattern)
    # A free root that covaries only with other free roots keeps the sample's values.
    covaries_with_non_root = pattern.has_covariance[:, ~is_free_root].any(axis=1)
    to_refit = np.flatnonzero(~is_free_root | covaries_with_non_root)
    for _ in range(_MOST_ITERATIONS):
        old_to_errors = to_errors.copy()
        old_omega = omega.copy()
        for column in to_refit.tolist():
            _refit_column(column, sample, pattern, to_errors, omega)
        change_in_slopes = np.abs(to_errors - old_to_errors).max()
        change_in_omega = np.abs(omega - old_omega).max()
        if change_in_slopes < _TOLERANCE and change_in_omega < _TOLERANCE:
            from_errors = np.linalg.inv(to_errors)
            return from_errors @ omega @ from_errors.T
    raise NotConvergedError


def _starting_values(sample: Floats, pattern: _Pattern) -> tuple[Floats, Floats]:
    """Return the first I - B, which turns the columns into their errors, and the first Ω.

    Most slopes start at zero. The indicators of a nominal variable that has causes start at least
    squares: their errors can be so correlated that the iterations would take too long to get there.
    """
    is_free_root = pattern.is_free_root
    identity = np.eye(len(sample))
    to_errors = identity.copy()
    omega = np.where(np.outer(is_free_root, is_free_root), sample, identity)
    for i in np.flatnonzero(pattern.same_variable.any(axis=1) & ~is_free_root):
        is_cause = pattern.has_slope[i]
        among_causes = sample[np.ix_(is_cause, is_cause)]
        to_errors[i, is_cause] = -slopes_from_covariance(among_causes, sample[i, is_cause])
        # The indicators share their causes, so cov(e[i], e[j]) is cov(e[i], x[j]).
        own_indicators = pattern.same_variable[i] | (identity[i] == 1)
        omega[i, own_indicators] = to_errors[i] @ sample[:, own_indicators]
    return to_errors, omega


def _refit_column(
    i: int, sample: Floats, pattern: _Pattern, to_errors: Floats, omega: Floats
) -> None:
    """Update row i of I - B, and row and column i of Ω, in place, holding the rest fixed.

    With r for all the other columns, let z = Ω[r, r]⁻¹ e[r]. Column i is regressed on its causes,
    and on the entries of z for the errors that its own may covary with. The slopes on the causes
    are B[i], those on z are Ω[i, r], and

        Ω[i, i] = the residual variance + Ω[i, r] Ω[r, r]⁻¹ Ω[r, i]
    """
    n_columns = len(sample)
    rest = np.arange(n_columns) != i
    is_cause = pattern.has_slope[i]
    covaries = pattern.has_covariance[i]
    precision = np.linalg.inv(omega[np.ix_(rest, rest)])

    # Each regressor is a linear combination of the columns: (regressors, columns).
    causes = np.eye(n_columns)[is_cause]
    z = (precision @ to_errors[rest])[covaries[rest]]
    regressors = np.vstack([causes, z])
    slopes = slopes_from_covariance(regressors @ sample @ regressors.T, regressors @ sample[i])

    n_causes = len(causes)
    to_errors[i, is_cause] = -slopes[:n_causes]
    omega[i, covaries] = slopes[n_causes:]
    omega[covaries, i] = slopes[n_causes:]
    residual_variance = sample[i, i] - slopes @ regressors @ sample[i]
    omega[i, i] = residual_variance + omega[i, rest] @ precision @ omega[i, rest]
