"""The chi-square of the model, and the indices of fit that follow from it."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from pathcat.adjustments.question import Question
from pathcat.analysis import PathModel
from pathcat.basics.arrays import Floats, Name, Row
from pathcat.imputation.columns import Alike, Rule, along
from pathcat.imputation.pooling import pooled_statistic
from pathcat.inference.variance.covariance import correlation
from pathcat.notes import note
from pathcat.tables.checks.normal_theory import Discrepancy, discrepancy
from pathcat.tables.decomposition import residuals

MOST_VARIABLES = 15
_PLAIN_Z = 8  # Past this a p-value is at its floor, or soon will be, and t itself serves.


@Rule
def _by_d2(alike: Alike, _: Name, pooled: Row) -> Row:
    found = [row.get("discrepancy") for row in alike.rows]
    if not all(found):
        return dict.fromkeys(COLUMNS, np.nan)
    values, dfs, baselines, baseline_dfs, srmr = np.array(found).T
    df, baseline_df = round(dfs.mean()), round(baseline_dfs.mean())
    value, baseline = pooled_statistic(values, df), pooled_statistic(baselines, baseline_df)
    row = _row(Discrepancy(value, df, baseline, baseline_df, srmr.mean()), alike["n"].mean())
    return row | {"note": pooled["note"] + note("pooled_indices")}


COLUMNS = {
    **_by_d2("chi_square") | along("chi_square_df", "cfi", "tli"),
    **along("rmsea", "rmsea_low", "rmsea_high", "srmr"),
}


def indices(model: PathModel, claims: Sequence[Question], related: Floats) -> Row:
    """`claims` are the omitted edges, and `related` has the correlations of their tests."""
    cells, dag = model.study.cells, model.dag
    if not cells.whole:
        return {"note": ()}
    by_likelihood = model.measure.is_least_squares and cells.design is None
    if by_likelihood:
        found, notes = discrepancy(model), note("products_in_fit") * bool(dag.moving_products)
    elif not all(model.question(*pair).measure.signed for pair in dag.pairs()):
        return {"note": note("no_unsigned_indices")}
    elif len(dag.variables) > MOST_VARIABLES:
        return {"note": note("too_large_for_indices", most=MOST_VARIABLES)}
    else:
        found, notes = _by_tests(model, claims, related), ()
    if found is None:
        return {"note": note("no_indices")}
    return _row(found, cells.n) | {"discrepancy": found, "n": cells.n, "note": notes}


def _by_tests(model: PathModel, claims: Sequence[Question], related: Floats) -> Discrepancy | None:
    """The joint test that no omitted edge exists; and for the baseline, no raw association."""
    study, dag = model.study, model.dag
    pairs = [pair for pair in dag.pairs() if pair[1] not in dag.roots]
    raws = [model.question(*pair) for pair in pairs]
    own = _scores(model, claims, study.tests_of_independence(claims))
    every = _scores(model, raws, np.array([one.sharpest_p for one in study.results(raws)]))
    if not pairs or len(related) < len(claims) or not np.isfinite([*own, *every]).all():
        return None
    value, baseline = (
        float(scores @ np.linalg.pinv(matrix, 1e-8, True) @ scores) if len(scores) else 0.0
        for scores, matrix in ((own, related), (every, correlation(study.covariance(raws))))
    )
    left = residuals(model, dag.pairs())
    if model.measure.has_units:
        spreads = {
            v: np.cov(study.cells.column(v), aweights=study.cells.weight) ** 0.5
            for v in dag.variables
        }
        left = left * [spreads[source] / spreads[target] for source, target in dag.pairs()]
    srmr = float(np.sqrt(np.mean(left**2)))
    return Discrepancy(value, len(claims), baseline, len(raws), srmr)


def _scores(model: PathModel, questions: Sequence[Question], p_values: Floats) -> Floats:
    """The normal deviate that has each test's p-value, with the sign of its estimate."""
    found = np.array([(r.estimate, r.std_error) for r in model.study.results(questions)])
    estimates, errors = found.reshape(-1, 2).T
    scores = -special.ndtri(p_values / 2)
    with np.errstate(all="ignore"):
        scores = np.where(
            scores > _PLAIN_Z, np.maximum(np.abs(estimates) / errors, _PLAIN_Z), scores
        )
    return np.sign(estimates) * scores


def _row(found: Discrepancy, n: float) -> Row:
    value, df, baseline, baseline_df, srmr = found
    row = {"chi_square": value * bool(df), "chi_square_df": df, "srmr": srmr}
    if not df:
        return row | {"cfi": 1.0, "tli": 1.0, "rmsea": 0.0, "rmsea_low": 0.0, "rmsea_high": 0.0}
    excess, ratio = max(value - df, 0.0), baseline / baseline_df
    low, high = (_noncentrality(value, df, share) for share in (0.95, 0.05))
    rmsea = np.sqrt(np.array([excess, low, high]) / df / n).tolist()
    return row | {
        "cfi": 1 - excess / max(baseline - baseline_df, excess) if excess else 1.0,
        "tli": (ratio - value / df) / (ratio - 1) if ratio > 1 else np.nan,
        **dict(zip(("rmsea", "rmsea_low", "rmsea_high"), rmsea, strict=True)),
    }


def _noncentrality(value: float, df: int, share: float) -> float:
    """That under which this share of chi-squares is below the value, or else 0."""
    if special.chdtr(df, value) <= share:
        return 0.0
    from scipy.optimize import brentq  # It would slow `import pathcat`.

    highest = (np.sqrt(value) + 3) ** 2
    return brentq(lambda size: special.chndtr(value, df, size) - share, 0, highest)
