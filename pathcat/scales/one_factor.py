"""Alpha, omega and the loadings of one factor, from the covariances of the items.

See "Scales" in docs/formulas.md. A matrix here has shape (items, items), unless it says otherwise.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from pathcat.basics.arrays import Bools, Floats, divide
from pathcat.basics.pairwise import pairwise_covariance
from pathcat.data.scale import Scale, ScaleFit
from pathcat.errors import DataError

# The search for the loadings stops when none moves by this much, far below any digit that is shown.
_TOLERANCE = 1e-9
# It also stops after this many iterations, since it may creep for weak items. A judgement.
_MOST_ITERATIONS = 2_000
# A bound that keeps each uniqueness above zero, as in R's factanal.
_HIGHEST_LOADING = 0.9975
# The test of fit divides by uniquenesses. This floor keeps one item from ruling it. A judgement.
_LEAST_UNIQUENESS = 0.05


def scale_fit(scale: Scale, scores: Floats, weight: Floats, count: Floats) -> ScaleFit:
    """Fit one factor to a scale's items, and return the loadings, reliability and fit.

    `scores` has shape (items, rows), with NaN for no answer. `weight` is each row's total weight,
    and `count` its number of people. An item of a latent variable that has a negative loading is
    reversed, and its figures are those after reversing.
    """
    _check_items_vary(scale, scores)
    is_answered = np.isfinite(scores)
    covariance = pairwise_covariance(scores, weight)
    n_both = (is_answered * count) @ is_answered.T  # The people who answered both items.
    covariance *= n_both / np.maximum(n_both - 1, 1)
    std_devs = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(std_devs, std_devs)

    # The correlations to fit. One that rests on only two people is 1 or -1, and says nothing.
    is_known = (n_both > 2) & ~np.eye(len(scores), dtype=bool)
    _check_items_overlap(scale, is_known)
    loadings = _minres_loadings(correlation, is_known)
    loadings = _oriented(loadings, by_first_item=scale.is_latent)
    implied = np.outer(loadings, loadings)
    residuals = (correlation - implied) * is_known

    # A pair with no usable correlation gets the one that the factor model implies.
    completed_correlation = implied + residuals + np.diag(1 - loadings**2)
    # A minus on an item's standard deviation reverses that item in what follows.
    is_flipped = (loadings < 0) & scale.is_latent
    signed_std_devs = np.where(is_flipped, -std_devs, std_devs)
    completed_covariance = completed_correlation * np.outer(signed_std_devs, signed_std_devs)

    has_minus = np.array([item in scale.reversed for item in scale.items])
    return ScaleFit(
        name=scale.name,
        is_latent=scale.is_latent,
        items=scale.items,
        reversed=tuple((is_flipped ^ has_minus).tolist()),
        loadings=tuple(np.where(is_flipped, -loadings, loadings).tolist()),
        item_rest=tuple(_item_rest_correlations(completed_covariance).tolist()),
        alpha=_alpha(completed_covariance),
        omega=_omega(loadings, signed_std_devs),
        srmr=_srmr(residuals, is_known),
        misfit_p=_misfit_p(residuals, loadings, n_both * is_known),
        n=float(count @ is_answered.any(axis=0)),
    )


def loadings_as_written(fit: ScaleFit, scale: Scale) -> Floats:
    """Return the loadings of the items as the user signed them, undoing the fit's reversals."""
    has_minus = np.array([item in scale.reversed for item in fit.items])
    signs = np.where(has_minus == fit.reversed, 1, -1)
    return signs * np.array(fit.loadings)


def with_loadings(fit: ScaleFit, scale: Scale, loadings: Floats) -> ScaleFit:
    """Return the fit with other loadings, which are given for the items as the user signed them."""
    signs = np.sign(loadings_as_written(fit, scale) + 1e-300)  # A loading of 0 counts as positive.
    return replace(fit, loadings=tuple((signs * loadings).tolist()))


def _check_items_vary(scale: Scale, scores: Floats) -> None:
    for item, item_scores in zip(scale.items, scores, strict=True):
        if len(np.unique(item_scores[np.isfinite(item_scores)])) < 2:
            raise DataError(
                f"{item!r} does not vary among the people studied, so it says nothing of "
                f"{scale.name!r}. Leave it out."
            )


def _check_items_overlap(scale: Scale, is_known: Bools) -> None:
    for item, is_paired in zip(scale.items, is_known, strict=True):
        if not is_paired.any():
            raise DataError(
                f"Hardly anybody answered both {item!r} and another item of {scale.name!r}. Leave "
                "it out, or merge it with the item that took its place."
            )


def _minres_loadings(correlation: Floats, is_known: Bools) -> Floats:
    """Return the loadings λ that minimise Σ (r_jk - λ_j·λ_k)² over known pairs (Harman's minres).

    Each loading in turn is set to its best value given the others, Σ_k r_jk·λ_k / Σ_k λ_k².
    """
    known = np.clip(correlation, -1, 1) * is_known
    # Start from the first principal axis, with each item's largest correlation as its communality.
    communalities = np.abs(known).max(axis=1)
    eigenvalues, eigenvectors = np.linalg.eigh(known + np.diag(communalities))
    loadings = eigenvectors[:, -1] * np.sqrt(eigenvalues[-1])
    loadings = np.clip(loadings, -_HIGHEST_LOADING, _HIGHEST_LOADING)

    for _ in range(_MOST_ITERATIONS):
        previous = loadings.copy()
        for item, is_paired in enumerate(is_known):
            best = known[item] @ loadings / max(is_paired @ loadings**2, _TOLERANCE)
            loadings[item] = min(max(best, -_HIGHEST_LOADING), _HIGHEST_LOADING)
        if np.abs(loadings - previous).max() < _TOLERANCE:
            break
    return loadings


def _oriented(loadings: Floats, by_first_item: bool) -> Floats:
    """Choose the factor's sign, so that it runs with the first item or else with most items."""
    direction = np.sign(loadings[0])
    if not by_first_item:
        direction += 2 * np.sign(loadings).sum()  # Doubled, so the first item only breaks a tie.
    return -loadings if direction < 0 else loadings


def _alpha(covariance: Floats) -> float:
    """Return k / (k - 1) · (1 - the sum of the k items' variances / the variance of their sum)."""
    n_items = len(covariance)
    variance_ratio = float(divide(covariance.trace(), covariance.sum(), np.nan))
    return n_items / (n_items - 1) * (1 - variance_ratio)


def _omega(loadings: Floats, std_devs: Floats) -> float:
    """Return (Σλs)² / ((Σλs)² + Σ(1 - λ²)s²), for loadings λ and standard deviations s."""
    common_variance = (loadings @ std_devs) ** 2
    unique_variance = (1 - loadings**2) @ std_devs**2
    return float(common_variance / (common_variance + unique_variance))


def _srmr(residuals: Floats, is_known: Bools) -> float:
    """Return the root mean square residual correlation, counting the diagonal as lavaan does."""
    # The matrix holds each pair twice, so the zeros of its diagonal count twice as well.
    n_entries = is_known.sum() + 2 * len(residuals)
    return float(np.sqrt(np.sum(residuals**2) / n_entries))


def _item_rest_correlations(covariance: Floats) -> Floats:
    """Return the correlation of each item with the sum of the others."""
    item_variances = np.diag(covariance)
    with_total = covariance.sum(axis=1)
    with_rest = with_total - item_variances
    rest_variances = np.maximum(covariance.sum() - 2 * with_total + item_variances, 0)
    return divide(with_rest, np.sqrt(item_variances * rest_variances), np.nan)


def _misfit_p(residuals: Floats, loadings: Floats, n_both: Floats) -> float:
    """Return the p-value of the likelihood-ratio test of one factor, in its large-sample form.

    The chi-square is Σ n_jk·e_jk² / (ψ_j·ψ_k) over the pairs j < k, where n_jk people answered
    both, e is the residual correlation, and ψ = 1 - λ² is the uniqueness. Its degrees of freedom
    are the known pairs less the loadings. With none, the p-value is NaN.
    """
    df = np.count_nonzero(n_both) // 2 - len(loadings)
    if df <= 0:
        return np.nan
    uniquenesses = np.maximum(1 - loadings**2, _LEAST_UNIQUENESS)
    statistic = np.sum(n_both * residuals**2 / np.outer(uniquenesses, uniquenesses)) / 2
    return float(special.chdtrc(df, statistic))
