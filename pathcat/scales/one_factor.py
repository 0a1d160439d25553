"""Alpha, omega and the loadings of one factor, from the covariances of the items."""

from dataclasses import replace

import numpy as np
from scipy import special

from pathcat.basics.arrays import Bools, Floats, divide
from pathcat.data.scale import Scale, ScaleFit
from pathcat.errors import DataError

_MOST_ROUNDS, _SETTLED = 2_000, 1e-9
_HIGHEST_LOADING = 0.9975  # As in R's factanal.


def scale_fit(scale: Scale, scores: Floats, weight: Floats, count: Floats) -> ScaleFit:
    """Describe the items' `scores`. Those of a latent variable are turned to run with its first."""
    for item, row in zip(scale.items, scores, strict=True):
        if len(np.unique(row[np.isfinite(row)])) < 2:
            raise DataError(
                f"{item!r} does not vary among the people studied, so it says nothing of "
                f"{scale.name!r}. Leave it out."
            )
    seen = np.isfinite(scores)
    covariance, pairs = _pairwise_covariance(scores, weight), (seen * count) @ seen.T
    covariance *= pairs / np.maximum(pairs - 1, 1)
    spread = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(spread, spread)
    is_known = (pairs > 2) & ~np.eye(len(scores), dtype=bool)
    for item in np.array(scale.items, dtype=object)[~is_known.any(axis=1)]:
        raise DataError(
            f"Hardly anybody answered both {item!r} and another item of {scale.name!r}. Leave it "
            "out, or merge it with the item that took its place."
        )
    loadings = _oriented(_least_squares_loadings(correlation, is_known), scale.is_latent)
    residuals = (correlation - np.outer(loadings, loadings)) * is_known
    # A pair that nobody answered together counts as the factor implies.
    completed = np.outer(loadings, loadings) + residuals + np.diag(1 - loadings**2)
    is_turned = (loadings < 0) & scale.is_latent
    spread = np.where(is_turned, -spread, spread)
    covariance, size = completed * np.outer(spread, spread), len(scores)
    common, unique = (loadings @ spread) ** 2, (1 - loadings**2) @ spread**2
    is_marked = np.array([item in scale.reversed for item in scale.items])
    return ScaleFit(
        *(scale.name, scale.is_latent, scale.items),
        reversed=tuple((is_turned ^ is_marked).tolist()),
        loadings=tuple(np.where(is_turned, -loadings, loadings).tolist()),
        item_rest=tuple(_item_rest(covariance).tolist()),
        alpha=size / (size - 1) * (1 - float(divide(covariance.trace(), covariance.sum(), np.nan))),
        omega=float(common / (common + unique)),
        srmr=float(np.sqrt(np.sum(residuals**2) / (is_known.sum() + 2 * size))),
        misfit_p=_misfit_p(residuals, loadings, pairs * is_known),
        n=float(count @ seen.any(axis=0)),
    )


def as_written(fit: ScaleFit, scale: Scale) -> Floats:
    """The loadings of the items as the user signed them."""
    is_marked = np.array([item in scale.reversed for item in fit.items])
    return np.where(is_marked == fit.reversed, 1, -1) * np.array(fit.loadings)


def with_loadings(fit: ScaleFit, scale: Scale, loadings: Floats) -> ScaleFit:
    """The same with other loadings, which are of the items as the user signed them."""
    turns = np.sign(as_written(fit, scale) + 1e-300)
    return replace(fit, loadings=tuple((turns * loadings).tolist()))


def _pairwise_covariance(scores: Floats, weight: Floats) -> Floats:
    """Each pair's covariance among those who answered both, as in R's psych."""
    seen = np.isfinite(scores)
    centred = np.nan_to_num(scores - np.nanmean(scores, axis=1, keepdims=True))
    total = (seen * weight) @ seen.T
    means = divide((centred * weight) @ seen.T, total)
    return divide((centred * weight) @ centred.T, total) - means * means.T


def _least_squares_loadings(correlation: Floats, is_known: Bools) -> Floats:
    """Minimise the squared residuals off the diagonal, one loading at a time (Harman's minres)."""
    target = np.clip(correlation, -1, 1) * is_known
    values, vectors = np.linalg.eigh(target + np.diag(np.abs(target).max(axis=1)))
    loadings = np.clip(vectors[:, -1] * np.sqrt(values[-1]), -_HIGHEST_LOADING, _HIGHEST_LOADING)
    for _ in range(_MOST_ROUNDS):
        before = loadings.copy()
        for at, others in enumerate(is_known):
            best = target[at] @ loadings / max(others @ loadings**2, _SETTLED)
            loadings[at] = min(max(best, -_HIGHEST_LOADING), _HIGHEST_LOADING)
        if np.abs(loadings - before).max() < _SETTLED:
            break
    return loadings


def _oriented(loadings: Floats, by_first: bool) -> Floats:
    """Let the factor run with the first item, or with most items."""
    vote = (0 if by_first else 2 * np.sign(loadings).sum()) + np.sign(loadings[0])
    return -loadings if vote < 0 else loadings


def _item_rest(covariance: Floats) -> Floats:
    own, with_all = np.diag(covariance), covariance.sum(axis=1)
    rest = np.maximum(covariance.sum() - 2 * with_all + own, 0)
    return divide(with_all - own, np.sqrt(own * rest), np.nan)


def _misfit_p(residuals: Floats, loadings: Floats, pairs: Floats) -> float:
    """The large-sample form of the likelihood-ratio test of one factor."""
    df = np.count_nonzero(pairs) // 2 - len(loadings)
    unique = np.maximum(1 - loadings**2, 0.05)
    statistic = np.sum(pairs * residuals**2 / np.outer(unique, unique)) / 2
    return float(special.chdtrc(df, statistic)) if df > 0 else np.nan
