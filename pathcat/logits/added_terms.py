"""Whether a fitted model would be better for more terms: the parts of Rao's score test."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.logits.likelihoods import Logit
from pathcat.logits.newton import Fitted

# A combination of added terms is taken to be in the model already if its score's variance is under
# this share of the largest information of an added term. A judgement, well above rounding error.
_LEAST_NEW_INFORMATION = 1e-6


class EfficientScores(NamedTuple):
    """The efficient scores of some added terms, made uncorrelated and given a variance of 1.

    Attributes
    ----------
    values : (df,)
        The scores. The sum of their squares is Rao's statistic, on df degrees of freedom.
    influences : (df, n_cells)
        Each cell's influence on each of them.
    terms_used : float
        The effective number of terms of the fit, plus the number added.
    """

    values: Floats
    influences: Floats
    terms_used: float


def score_added_terms(added: Floats, fitted: Fitted, scale: float) -> EfficientScores:
    """Return the scores of the added terms, less all that the fitted terms could do in their place.

    `added` is (n_added, n_cells). `scale` turns a unit of a cell's weight into the fit's
    observations.

    Let U be the gradient and J the information of the wider model, at the old fit and without the
    ridge. Let R be diag(ridge), H the old fit's information with it, and B = J[new, old] H⁻¹. Then

        the efficient score is    U[new] - B U[old]
        its variance is           D J Dᵀ, with D = [-B - B R H⁻¹, I]

    With no ridge U[old] is zero, and the variance is the usual J[new, new] - B J[old, new].
    """
    wider = _with_added_terms(fitted.model, added)
    n_old = len(fitted.ridge)
    n_new = len(wider.coefficients) - n_old
    information = wider.information()
    regression = information[n_old:, :n_old] @ fitted.inverse  # B

    # The ridge leaves part of a product's effect in the residuals. Taking B U[old] out of the
    # scores shrinks that part a second time, which is what the one-step estimator does too.
    efficient_score = np.hstack([-regression, np.eye(n_new)]) @ wider.gradient()
    through_ridge = (regression * fitted.ridge) @ fitted.inverse
    directions = np.hstack([-regression - through_ridge, np.eye(n_new)])  # D

    variances, axes = np.linalg.eigh(directions @ information @ directions.T)
    largest_information = np.diag(information)[n_old:].max(initial=0)
    is_new = variances > _LEAST_NEW_INFORMATION * largest_information
    whitening = (axes[:, is_new] / np.sqrt(variances[is_new])).T  # (df, n_new)
    if is_new.any():
        influences = wider.scores((scale * whitening) @ directions)
    else:
        influences = np.zeros((0, added.shape[1]))
    return EfficientScores(whitening @ efficient_score, influences, fitted.terms_used + len(added))


def _with_added_terms(model: Logit, added: Floats) -> Logit:
    """Return the same model with more terms, which have slopes of zero and no ridge."""
    terms = np.vstack([model.sample.terms, added])
    penalty = np.pad(model.sample.penalty, (0, len(added)))
    sample = replace(model.sample, terms=terms, penalty=penalty)
    new_slopes = np.zeros(len(added) * model.n_logits(sample))
    return type(model)(sample, np.concatenate([model.coefficients, new_slopes]))
