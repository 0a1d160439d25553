"""Diagnostics of a working model: collinearity of the controls and ends, and separation."""

from collections.abc import Sequence

import numpy as np

from pathcat.basics.arrays import Floats, Ints, Name, blocks, divide
from pathcat.basics.least_squares import centred
from pathcat.logits.newton import Fitted
from pathcat.logits.predictors import Predictor
from pathcat.logits.terms import LIGHT_RIDGE, Terms

# An eigenvalue under this share of the largest is taken for zero: a margin over rounding error.
_COLLINEAR = 1e-9
# A combination of coefficients is separated if the ridge gives more than this share of all the
# information on it. A judgement.
_MOST_RIDGE_SHARE = 0.08
# A variable is named if its terms' squared entries in such combinations sum to more. A judgement.
_INVOLVED = 0.05


class Overlap:
    """The covariances of the main terms of some controls and of the edge's ends.

    `count` is each cell's number of observations. `collinear` names the controls that take part in
    an exact linear dependence.
    """

    def __init__(
        self, controls: Sequence[Predictor], ends: Sequence[Predictor], count: Floats
    ) -> None:
        variables = (*controls, *ends)
        self._count = count
        self._steps_by_cell = [
            control.steps[control.codes] for control in controls if control.steps is not None
        ]
        self._owners = [variable.name for variable in variables for _ in variable.main]
        self._covariance = _covariance_of_main_terms(variables, count)

        n_control_terms = sum(len(control.main) for control in controls)
        self._n_control_terms = n_control_terms
        variances, axes = np.linalg.eigh(self._covariance[:n_control_terms, :n_control_terms])
        is_null = variances < _COLLINEAR * variances.max(initial=0)
        self.collinear = _involved(self._owners[:n_control_terms], axes[:, is_null])
        # Times its transpose, this is the pseudo-inverse of the controls' covariance.
        self._whitening = axes[:, ~is_null] / np.sqrt(variances[~is_null])

    def share_left(self, end: Predictor) -> float:
        """Return 1 - R², the share of an end's variance that the controls leave.

        R² is the largest of several: that of the end's main terms regressed on all the controls'
        main terms, and that of its scores on the steps of each control that has any.
        """
        end_rows = range(self._n_control_terms, len(self._owners))
        rows = [row for row in end_rows if self._owners[row] == end.name]
        with_controls = self._covariance[rows, : self._n_control_terms]
        explained = ((with_controls @ self._whitening) ** 2).sum()
        total = self._covariance[rows, rows].sum()  # The diagonal: the variances of its terms.
        r_squared = [float(explained / total)]
        for steps in self._steps_by_cell:
            r_squared.append(between_share(end.scores[:, end.codes], steps, self._count))
        return 1 - max(r_squared)


def _covariance_of_main_terms(variables: Sequence[Predictor], count: Floats) -> Floats:
    """Return the covariance matrix of the variables' main terms, which are centred already."""
    n_terms = sum(len(variable.main) for variable in variables)
    covariance = np.zeros((n_terms, n_terms))
    for block in blocks(len(count), n_terms):
        terms = np.vstack(
            [variable.main.take(variable.codes[block], axis=1) for variable in variables]
        )
        terms *= np.sqrt(count[block] / count.sum())
        covariance += terms @ terms.T
    return covariance


def separating(fitted: Fitted, terms: Terms) -> list[Name]:
    """Return the variables whose coefficients only the ridge keeps finite.

    Let V be the block of the inverse information that belongs to the main terms. An eigenvalue of
    ridge · V is the ridge's share of the information on that combination of their coefficients. It
    is near 0 where the data fix the combination, and large under separation.
    """
    sample = fitted.model.sample
    n_intercepts = sample.n_levels - 1
    n_logits = fitted.model.n_logits(sample)
    # The model may lack the last terms, which are the sources'.
    term_owners = terms.owners[: sample.n_terms - terms.n_steps]
    slope_owners = [owner for owner in term_owners for _ in range(n_logits)]

    if terms.n_steps:  # Steps repeat other terms by design, so they are taken as known.
        n_coefficients = len(fitted.ridge)
        after_steps = n_coefficients - len(slope_owners)
        kept = np.r_[:n_intercepts, after_steps:n_coefficients]
        inverse = np.linalg.inv(fitted.information[np.ix_(kept, kept)])
    else:
        inverse = fitted.inverse

    main_rows = []
    names = []
    for row, owner in enumerate(slope_owners, start=n_intercepts):
        if owner is not None:
            main_rows.append(row)
            names.append(owner.name)
    shrinkage = LIGHT_RIDGE * inverse[np.ix_(main_rows, main_rows)]
    if np.trace(shrinkage) < _MOST_RIDGE_SHARE:  # Then no eigenvalue can reach it.
        return []
    ridge_shares, axes = np.linalg.eigh(shrinkage)
    return _involved(names, axes[:, ridge_shares > _MOST_RIDGE_SHARE])


def _involved(owners: Sequence[Name], directions: Floats) -> list[Name]:
    """Return the variables that have a part in some unit vectors, the columns of `directions`.

    `owners` names the variable behind each row.
    """
    parts: dict[Name, float] = {}
    for name, part in zip(owners, (directions**2).sum(axis=1), strict=True):
        parts[name] = parts.get(name, 0) + part
    return [name for name, part in parts.items() if part > _INVOLVED]


def between_share(values: Floats, groups: Ints, weight: Floats) -> float:
    """Return η², the sum of squares between groups of cells over the total sum of squares.

    `values` is (n_rows, n_cells), and both sums run over all its rows. `groups` and `weight` are
    (n_cells,).
    """
    deviations = centred(values, weight)
    group_sums = np.array([np.bincount(groups, row * weight) for row in deviations])
    between = divide(group_sums**2, np.bincount(groups, weight)).sum()
    total = (deviations**2 @ weight).sum()
    return float(divide(between, total))
