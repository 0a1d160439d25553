"""Starting values for the factors of a model in which items have several causes."""

from collections.abc import Mapping

import numpy as np
from numpy.random import Generator

from pathcat.basics.arrays import Floats, Name, divide
from pathcat.scales.measurement import MeasurementModel
from pathcat.scales.simple_factors import SimpleFactors

# The least and the most that a factor of residuals starts with, as the root mean square of its
# loadings. From 0 the chain would be slow to find a sign. Both are judgements.
_WEAKEST_START = 0.4
_STRONGEST_START = 0.8


def starting_values(
    model: MeasurementModel,
    scores: Mapping[Name, Floats],
    loadings: Mapping[Name, Floats],
    rng: Generator,
) -> tuple[dict[Name, Floats], dict[Name, Floats]]:
    """Return a draw of each factor (people,), and the loadings that it was drawn from.

    A factor starts from its `loadings` under one factor. But if all its indicators already have a
    factor, as those of a wording factor have, it starts from what those leave of them.
    """
    values = {name: (row - np.nanmean(row)) / np.nanstd(row) for name, row in scores.items()}
    used: dict[Name, Floats] = {}
    substantive = [name for name in model.indicators_of if name in (*model.free, *model.facets)]
    substantive.sort(key=lambda name: (_order(model, name), not _has_own_indicator(model, name)))
    for factor in (*substantive, *model.independent):
        indicators = model.indicators_of[factor]
        started = [
            [values[other] for other in model.factors_of(name) if other in used]
            for name in indicators
        ]
        rows = np.array([values[name] for name in indicators])
        if all(started) or factor not in loadings:
            rows = np.array([_residuals(*pair) for pair in zip(rows, started, strict=True)])
            used[factor] = _principal_loadings(rows)
            if factor in loadings and loadings[factor][0] < 0:  # Its first item has a minus.
                used[factor] *= -1
        else:
            # The rest are items that the factor has an edge into.
            used[factor] = np.pad(loadings[factor], (0, len(rows) - len(loadings[factor])))
        drawn = SimpleFactors([rows], [used[factor]]).first_theta(rng)[0]
        values[factor] = (drawn - drawn.mean()) / drawn.std()
    return {factor: values[factor] for factor in model.factors}, used


def _order(model: MeasurementModel, name: Name) -> int:
    """Return 0 for an item, 1 for a first-order factor, and so on."""
    if name not in model.indicators_of:
        return 0
    return 1 + max(_order(model, indicator) for indicator in model.indicators_of[name])


def _has_own_indicator(model: MeasurementModel, factor: Name) -> bool:
    return any(len(model.factors_of(name)) == 1 for name in model.indicators_of[factor])


def _residuals(scores: Floats, factors: list[Floats]) -> Floats:
    """Return what least squares on some factors leaves of standardised scores. NaN stays NaN."""
    if not factors:
        return scores
    is_answered = np.isfinite(scores)
    design = np.array(factors).T
    slopes = np.linalg.lstsq(design[is_answered], scores[is_answered], rcond=None)[0]
    return scores - design @ slopes


def _principal_loadings(rows: Floats) -> Floats:
    """Return loadings along the first principal axis, signed to run with the first row."""
    standardised = np.nan_to_num(divide(rows, np.nanstd(rows, axis=1, keepdims=True)))
    correlation = standardised @ standardised.T / rows.shape[1]
    np.fill_diagonal(correlation, 0)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    axis = eigenvectors[:, -1] * (-1 if eigenvectors[0, -1] < 0 else 1)
    # With k equal loadings λ, the eigenvalue is (k - 1)·λ².
    size = np.sqrt(max(eigenvalues[-1], 0) / (len(rows) - 1))
    return axis * np.sqrt(len(rows)) * np.clip(size, _WEAKEST_START, _STRONGEST_START)
