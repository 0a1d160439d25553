"""The chi-square of the model, and the indices of fit that follow from it.

See "Goodness of fit" in docs/formulas.md, and "Indices of fit" in docs/classical.md.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from pathcat.adjustments.question import Question
from pathcat.analysis import PathModel
from pathcat.basics.arrays import Floats, Name, Row
from pathcat.imputation.columns import RowVersions, Rule, filled_by_another
from pathcat.imputation.pooling import d2_chi_square
from pathcat.inference.result import Result
from pathcat.inference.variance.covariance import correlation
from pathcat.notes import note, of_kind
from pathcat.tables.checks.normal_theory import Discrepancy, NotConvergedError, discrepancy
from pathcat.tables.decomposition import residuals

MOST_VARIABLES = 15  # The baseline tests every pair of them, jointly. A judgement.
_EXTREME_Z = 8  # Past this a p-value is at its floor, or soon will be, and t itself serves.
_COLLINEAR = 1e-8  # An eigenvalue below this share of the largest counts as zero. A judgement.
# The notes that are about the indices alone.
KINDS_OF_NOTE = (
    "indices_not_converged",
    "no_indices",
    "no_unsigned_indices",
    "pooled_indices",
    "too_large_for_indices",
)


@Rule
def _pooled_by_d2(versions: RowVersions, name: Name, pooled: Row) -> Row:
    """Pool the model's and the baseline's chi-squares by D2, and find the indices from those."""
    discrepancies = [row.get("discrepancy") for row in versions.rows]
    if None in discrepancies:
        # Pooling drops a note that few imputations have, but one failure leaves no indices.
        notes = pooled["note"]
        has_failed = any(of_kind(row["note"], "indices_not_converged") for row in versions.rows)
        if has_failed and not of_kind(notes, "indices_not_converged"):
            notes += note("indices_not_converged")
        return dict.fromkeys(COLUMNS, np.nan) | {"note": notes}
    chi_squares, dfs, baselines, baseline_dfs, srmrs = np.array(discrepancies).T
    df = round(dfs.mean())
    baseline_df = round(baseline_dfs.mean())
    combined = Discrepancy(
        chi_square=d2_chi_square(chi_squares, df),
        df=df,
        baseline=d2_chi_square(baselines, baseline_df),
        baseline_df=baseline_df,
        srmr=srmrs.mean(),
    )
    row = index_columns(combined, versions["n"].mean())
    return row | {"note": pooled["note"] + note("pooled_indices")}


COLUMNS = _pooled_by_d2("chi_square") | filled_by_another(
    "chi_square_df", "cfi", "tli", "rmsea", "rmsea_low", "rmsea_high", "srmr"
)


def indices(model: PathModel, claims: Sequence[Question], correlations: Floats) -> Row:
    """Return the chi-square and the indices of fit, or why they are not given.

    `claims` are the omitted edges. `correlations` is the square matrix of the correlations of
    their tests, and leaves out any claim that has no test.
    """
    cells = model.study.cells
    dag = model.dag
    if not cells.whole:
        return {"note": ()}  # The note of the deviance, in the same row, says why.

    if model.measure.is_least_squares and cells.design is None:
        try:
            misfit = discrepancy(model)
        except NotConvergedError:
            return {"note": note("indices_not_converged")}
    elif not all(model.question(*pair).measure.signed for pair in dag.pairs()):
        return {"note": note("no_unsigned_indices")}
    elif len(dag.variables) > MOST_VARIABLES:
        return {"note": note("too_large_for_indices", most=MOST_VARIABLES)}
    else:
        misfit = _discrepancy_by_tests(model, claims, correlations)
    if misfit is None:
        return {"note": note("no_indices")}
    # No table shows "discrepancy" and "n". They are there for pooling.
    return index_columns(misfit, cells.n) | {"discrepancy": misfit, "n": cells.n, "note": ()}


def _discrepancy_by_tests(
    model: PathModel, claims: Sequence[Question], correlations: Floats
) -> Discrepancy | None:
    """Test jointly that no omitted edge exists; and for the baseline, that no raw association does.

    Roots are free to be associated in both. Return None if any single test is missing.
    """
    study = model.study
    raws = [model.question(*pair) for pair in model.dag.pairs() if pair[1] not in model.dag.roots]
    claim_deviates = normal_deviates(study.results(claims), study.tests_of_independence(claims))
    raw_p_values = np.array([result.unfloored_p for result in study.results(raws)])
    raw_deviates = normal_deviates(study.results(raws), raw_p_values)
    if not raws or len(correlations) < len(claims):
        return None
    if not np.isfinite([*claim_deviates, *raw_deviates]).all():
        return None
    return Discrepancy(
        chi_square=joint_chi_square(claim_deviates, correlations),
        df=len(claims),
        baseline=joint_chi_square(raw_deviates, correlation(study.covariance(raws))),
        baseline_df=len(raws),
        srmr=_srmr(model),
    )


def normal_deviates(results: Sequence[Result], p_values: Floats) -> Floats:
    """Return z = -Φ⁻¹(p / 2) for each result's test, with the sign of its estimate."""
    estimates = np.array([result.estimate for result in results])
    errors = np.array([result.std_error for result in results])
    deviates = -special.ndtri(p_values / 2)
    with np.errstate(all="ignore"):
        t_values = np.maximum(np.abs(estimates) / errors, _EXTREME_Z)
        deviates = np.where(deviates > _EXTREME_Z, t_values, deviates)
    return np.sign(estimates) * deviates


def joint_chi_square(deviates: Floats, correlations: Floats) -> float:
    """Return zᵀ R⁻¹ z, for z of shape (tests,) and their correlations R, (tests, tests)."""
    if len(deviates) == 0:
        return 0.0
    inverse = np.linalg.pinv(correlations, rcond=_COLLINEAR, hermitian=True)
    return float(deviates @ inverse @ deviates)


def _srmr(model: PathModel) -> float:
    """Return the root mean square of every pair's residual in the decomposition.

    A residual that has units is first multiplied by sd(source) / sd(target).
    """
    cells = model.study.cells
    pairs = model.dag.pairs()
    standardised = residuals(model, pairs)
    if model.measure.has_units:
        sd = {
            name: np.cov(cells.column(name), aweights=cells.weight) ** 0.5
            for name in model.dag.variables
        }
        standardised = standardised * [sd[source] / sd[target] for source, target in pairs]
    return float(np.sqrt(np.mean(standardised**2)))


def index_columns(misfit: Discrepancy, n: float) -> Row:
    """Compute the indices from the model's χ² on df, and the baseline's χ₀² on df₀.

    With the excess d = max(χ² - df, 0),

        CFI   = 1 - d / max(χ₀² - df₀, d)
        TLI   = (χ₀² / df₀ - χ² / df) / (χ₀² / df₀ - 1)
        RMSEA = √(d / (df · n))

    RMSEA's 90% interval has the limits of the noncentrality in place of d.
    """
    chi_square, df, baseline, baseline_df, srmr = misfit
    if df == 0:  # A saturated model fits perfectly.
        return {
            "chi_square": 0.0,
            "chi_square_df": df,
            "cfi": 1.0,
            "tli": 1.0,
            "rmsea": 0.0,
            "rmsea_low": 0.0,
            "rmsea_high": 0.0,
            "srmr": srmr,
        }

    excess = max(chi_square - df, 0.0)
    cfi = 1.0
    if excess != 0:
        cfi = 1 - excess / max(baseline - baseline_df, excess)
    baseline_ratio = baseline / baseline_df
    tli = np.nan
    if baseline_ratio > 1:
        tli = (baseline_ratio - chi_square / df) / (baseline_ratio - 1)

    def rmsea(noncentrality: float) -> float:
        return float(np.sqrt(noncentrality / df / n))

    return {
        "chi_square": chi_square,
        "chi_square_df": df,
        "cfi": cfi,
        "tli": tli,
        "rmsea": rmsea(excess),
        "rmsea_low": rmsea(_noncentrality(chi_square, df, 0.95)),
        "rmsea_high": rmsea(_noncentrality(chi_square, df, 0.05)),
        "srmr": srmr,
    }


def _noncentrality(chi_square: float, df: int, probability: float) -> float:
    """Solve P(noncentral χ²(df, λ) ≤ `chi_square`) = `probability` for λ, or else return 0."""
    if special.chdtr(df, chi_square) <= probability:
        return 0.0
    from scipy.optimize import brentq  # It would slow `import pathcat`.

    def shortfall(noncentrality: float) -> float:
        return special.chndtr(chi_square, df, noncentrality) - probability

    # At this λ the probability is at most Φ(-3), so the root lies below it.
    highest = (np.sqrt(chi_square) + 3) ** 2
    return brentq(shortfall, 0, highest)
