"""A linear model's fit to the covariance matrix, by maximum likelihood, as lavaan has it.

The model is x = B x + e, where the errors e have the covariance Ω. It implies the covariance matrix
Σ = (I - B)⁻¹ Ω (I - B)⁻ᵀ. A quantity is one column of x, and a nominal variable has an indicator
for each level but its first. Every matrix here is (columns, columns).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pathcat.analysis import PathModel
from pathcat.basics.arrays import Bools, Floats, Name
from pathcat.basics.least_squares import slopes_from_covariance
from pathcat.data.cells import Cells

# All four are judgements.
MOST_COLUMNS = 300  # Each round inverts a matrix of this size for each column.
_MOST_ROUNDS = 500  # It bounds the time of a fit that does not settle.
_SETTLED = 1e-10  # The fit stops when a round changes it by less than this.
_SINGULAR = 1e-10  # A smaller eigenvalue of the correlation matrix counts as zero.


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
    is_root: Bools  # (columns,): the roots that are free to covary with each other.
    between_roots: Bools  # The entries off the diagonal that join two of those.


def discrepancy(model: PathModel) -> Discrepancy | None:
    """Fit the model and the baseline, or return None if the matrix is singular or too large.

    Each chi-square is n times `_likelihood_discrepancy`. In the baseline only the roots covary.
    The SRMR is the root mean square of the residual correlations, counting the diagonal.
    """
    cells = model.study.cells
    names = (*model.spec.covariates, *model.dag.variables)
    if sum(_n_columns(cells, name) for name in names) > MOST_COLUMNS:
        return None
    blocks = [_columns(cells, name) for name in names]
    sample = _correlation_matrix(np.vstack(blocks), cells.weight)
    if sample is None:
        return None

    variable_of_column = []
    for name, block in zip(names, blocks, strict=True):
        variable_of_column += [name] * len(block)
    pattern = _pattern(model, variable_of_column)
    n_columns = len(sample)
    implied = _implied_matrix(sample, pattern)
    baseline = np.where(pattern.between_roots, sample, np.eye(n_columns))

    n_correlations = n_columns * (n_columns - 1) // 2
    n_parameters = int(pattern.has_slope.sum() + pattern.has_covariance.sum() // 2)
    n_baseline_parameters = int(pattern.between_roots.sum() // 2)
    residuals = (sample - implied)[np.tril_indices(n_columns)]
    return Discrepancy(
        chi_square=cells.n * _likelihood_discrepancy(sample, implied),
        df=n_correlations - n_parameters,
        baseline=cells.n * _likelihood_discrepancy(sample, baseline),
        baseline_df=n_correlations - n_baseline_parameters,
        srmr=float(np.sqrt(np.mean(residuals**2))),
    )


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


def _pattern(model: PathModel, variable_of_column: Sequence[Name]) -> _Pattern:
    """Read the free parameters off the DAG. Covariates are roots that cause every non-root."""
    dag = model.dag
    covariates = model.spec.covariates

    def mask_of(pairs: set[tuple[Name, Name]]) -> Bools:
        """Mark each pair, with its first variable as the column and its second as the row."""
        rows = []
        for second in variable_of_column:
            rows.append([(first, second) in pairs for first in variable_of_column])
        return np.array(rows)

    # lavaan leaves a product unrelated to the roots if either of its variables has a cause.
    free_roots = {*covariates, *dag.roots} - set(dag.endogenous_products)
    is_root = np.array([name in free_roots for name in variable_of_column])
    between_roots = np.outer(is_root, is_root) & ~np.eye(len(is_root), dtype=bool)

    non_roots = dag.variables[len(dag.roots) :]
    from_covariates = {(covariate, name) for covariate in covariates for name in non_roots}
    has_slope = mask_of({*dag.edges, *from_covariates})
    is_correlated = mask_of(set(dag.correlated))
    has_covariance = is_correlated | is_correlated.T | between_roots
    return _Pattern(has_slope, has_covariance, is_root, between_roots)


def _likelihood_discrepancy(sample: Floats, implied: Floats) -> float:
    """Return tr(Σ⁻¹S) - ln |Σ⁻¹S| - k, for the sample's matrix S, the implied Σ, and k columns."""
    ratio = np.linalg.solve(implied, sample)
    _, log_determinant = np.linalg.slogdet(ratio)
    return max(float(ratio.trace() - log_determinant - len(sample)), 0.0)


def _implied_matrix(sample: Floats, pattern: _Pattern) -> Floats:
    """Estimate Σ by residual iterative conditional fitting (Drton, Eichler, Richardson).

    Each round refits the columns in turn. If no errors are correlated, one round of least squares
    is the answer.
    """
    is_root = pattern.is_root
    identity = np.eye(len(sample))
    to_errors = identity.copy()  # I - B, which turns the columns into their errors.
    omega = np.where(np.outer(is_root, is_root), sample, identity)
    # A root that covaries only with other roots keeps the sample's values.
    covaries_with_non_root = pattern.has_covariance[:, ~is_root].any(axis=1)
    to_refit = np.flatnonzero(~is_root | covaries_with_non_root)
    for _ in range(_MOST_ROUNDS):
        before = to_errors + omega
        for column in to_refit.tolist():
            _refit_column(column, sample, pattern, to_errors, omega)
        if np.abs(to_errors + omega - before).max() < _SETTLED:
            break
    from_errors = np.linalg.inv(to_errors)
    return from_errors @ omega @ from_errors.T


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
