"""Whether a fitted model would be better for more terms: Rao's score test."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.logits.newton import Fitted

_NEW = 1e-6  # A direction with less of its information left is in the model already.


class Pulls(NamedTuple):
    """How hard the data pull on the added terms, along uncorrelated directions of variance 1.

    Each has a row of the cells' `influences`. The fit had used up `terms_used` observations.
    """

    values: Floats
    influences: Floats
    terms_used: float


def pulls_on(added: Floats, fitted: Fitted, scale: float) -> Pulls:
    """The scores of the added terms, less all that the fitted terms could do in their place.

    `scale` turns a unit of a cell's weight into the fit's observations.
    """
    model, old = fitted.model, len(fitted.ridge)
    terms, penalty = np.vstack([model.sample.terms, added]), model.sample.penalty
    sample = replace(model.sample, terms=terms, penalty=np.pad(penalty, (0, len(added))))
    new = len(added) * model.logits(sample)
    wider = type(model)(sample, np.concatenate([model.coefficients, np.zeros(new)]))
    information = wider.information()
    overlap = information[old:, :old] @ fitted.inverse
    # The ridge leaves part of a product's effect in the residuals. Taking the overlap out of the
    # scores shrinks that part a second time, which is what the one-step estimator does too.
    values = np.hstack([-overlap, np.eye(new)]) @ wider.gradient()
    directions = np.hstack([-overlap - overlap * fitted.ridge @ fitted.inverse, np.eye(new)])
    variances, axes = np.linalg.eigh(directions @ information @ directions.T)
    kept = variances > _NEW * np.diag(information)[old:].max(initial=0)
    whitening = (axes[:, kept] / np.sqrt(variances[kept])).T
    influences = wider.scores(scale * whitening @ directions) if kept.any() else added[:0]
    return Pulls(whitening @ values, influences, fitted.terms_used + len(added))
