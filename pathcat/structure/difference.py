"""The test of a joint model against a larger one, in which it is nested.

T is the difference of the two unscaled chi-squares, and m that of their degrees of freedom. Scaled
chi-squares are never subtracted, since their difference has no known distribution.
"""

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.notes import Notes, note
from pathcat.structure.joint_fit import JointFit
from pathcat.structure.nesting import directions, moment_slopes, projection
from pathcat.structure.objective import ChiSquare
from pathcat.structure.solving import Solution

_ROUNDING = 1e-4  # Of a chi-square, with room for slow convergence. A judgement.


def difference(smaller: JointFit, larger: JointFit) -> tuple[ChiSquare, Notes]:
    """Return the test that lavaan's `anova()` makes, of two fits that have converged.

    - "ml": T itself, the likelihood ratio.
    - "mlr" and "fiml": Satorra and Bentler's T / c. With each model's own df and scaling,
      c = (df₀ c₀ - df₁ c₁) / m. Where that is not positive, c is Satorra's tr(UΓ) / m, which is.
    - "wlsmv": Satorra's a·T + m - a·tr(UΓ), where a² = m / tr((UΓ)²).

    The statistic is NaN if the larger model fits worse, which shows that it missed its best fit.
    """
    of_smaller = smaller.chi_square
    of_larger = larger.chi_square
    df = of_smaller.df - of_larger.df
    plain = of_smaller.plain - of_larger.plain
    if plain < -_ROUNDING:
        return ChiSquare(np.nan, df), note("larger_fits_worse")
    plain = max(plain, 0.0)

    estimator = larger.options.estimator
    if not estimator.is_robust:
        return ChiSquare(plain, df), ()
    if estimator.takes_ordered:
        u_gamma = _u_gamma(smaller.solution, larger.solution)
        a = float(np.sqrt(df / np.trace(u_gamma @ u_gamma)))
        return ChiSquare(plain, df, 1 / a, df - a * float(np.trace(u_gamma))), ()
    scaling = (of_smaller.df * of_smaller.scaling - of_larger.df * of_larger.scaling) / df
    if scaling > 0:
        return ChiSquare(plain, df, scaling), ()
    scaling = float(np.trace(_u_gamma(smaller.solution, larger.solution))) / df
    return ChiSquare(plain, df, scaling), note("scaled_by_satorra")


def _u_gamma(smaller: Solution, larger: Solution) -> Floats:
    """Return an (m, m) matrix with the eigenvalues of UΓ: the weights of the m squares in T.

    The smaller model moves the moments as the larger does along some directions H. The m rows of
    A are orthogonal to those, and so are the restrictions. With I for the larger model's expected
    information and M for the covariance of its scores, the matrix is

        (A I⁻¹ Aᵀ)⁻¹ A I⁻¹ M I⁻¹ Aᵀ
    """
    objective = larger.objective
    _, information = objective.slope_and_information(larger.values)
    free = directions(larger)
    sizes = np.sqrt(np.diag(free.T @ information @ free))  # So that no unit matters.
    free = free / sizes
    kept = projection(moment_slopes(smaller, larger), moment_slopes(larger, larger) / sizes)
    axes, _ = np.linalg.qr(kept, mode="complete")
    restrictions = axes[:, kept.shape[1] :]

    solved = np.linalg.solve(free.T @ information @ free, restrictions)
    influences = (free @ solved).T @ objective.scores(larger.values)
    return np.linalg.solve(restrictions.T @ solved, objective.covariance(influences))
