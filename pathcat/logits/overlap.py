"""What the data cannot tell apart: controls that repeat one another, and separation."""

from collections.abc import Sequence

import numpy as np

from pathcat.basics.arrays import Floats, Ints, Name, blocks, divide
from pathcat.logits.newton import Fitted
from pathcat.logits.predictors import Predictor
from pathcat.logits.terms import LIGHT_RIDGE, Terms

_COLLINEAR = 1e-9
_LOOSE = 0.08  # The ridge's share of all that is known about a combination of coefficients.
_INVOLVED = 0.05


class Overlap:
    """The cross-products of the main terms of some controls and of the edge's ends."""

    def __init__(
        self, controls: Sequence[Predictor], ends: Sequence[Predictor], count: Floats
    ) -> None:
        everyone = (*controls, *ends)
        self._steps = [one.steps[one.codes] for one in controls if one.steps is not None]
        self._count = count
        self._owners = [predictor.name for predictor in everyone for _ in predictor.main]
        self._held = sum(len(control.main) for control in controls)
        self._products = np.zeros((len(self._owners),) * 2)
        for block in blocks(len(count), len(self._owners)):
            terms = np.vstack([one.main.take(one.codes[block], 1) for one in everyone])
            terms *= np.sqrt(count[block] / count.sum())
            self._products += terms @ terms.T
        variances, axes = np.linalg.eigh(self._products[: self._held, : self._held])
        is_null = variances < _COLLINEAR * variances.max(initial=0)
        self.collinear = _involved(self._owners, axes[:, is_null])
        self._whitening = axes[:, ~is_null] / np.sqrt(variances[~is_null])

    def share_left(self, end: Predictor) -> float:
        """The share of an end's variation that the controls leave."""
        own = [at for at in range(self._held, len(self._owners)) if self._owners[at] == end.name]
        explained = ((self._products[own, : self._held] @ self._whitening) ** 2).sum()
        shares = (between_share(end.scores[:, end.codes], s, self._count) for s in self._steps)
        return 1 - max([float(explained / self._products[own, own].sum()), *shares])


def separating(fitted: Fitted, terms: Terms) -> list[Name]:
    """The variables whose coefficients only the ridge keeps finite."""
    sample = fitted.model.sample
    owners = terms.owners[: len(sample.penalty) - terms.steps]
    owners = [owner for owner in owners for _ in range(fitted.model.logits(sample))]
    # Steps repeat other terms by design, so they are taken as known.
    kept = np.r_[: len(sample.totals) - 1, len(fitted.ridge) - len(owners) : len(fitted.ridge)]
    inverse = (
        np.linalg.inv(fitted.information[np.ix_(kept, kept)]) if terms.steps else fitted.inverse
    )
    main = [len(sample.totals) - 1 + at for at, owner in enumerate(owners) if owner]
    held = LIGHT_RIDGE * inverse[np.ix_(main, main)]
    if np.trace(held) < _LOOSE:
        return []
    shares, axes = np.linalg.eigh(held)
    return _involved([owner.name for owner in owners if owner], axes[:, shares > _LOOSE])


def _involved(owners: Sequence[Name], directions: Floats) -> list[Name]:
    parts: dict[Name, float] = {}
    for name, part in zip(owners, (directions**2).sum(axis=1), strict=False):
        parts[name] = parts.get(name, 0) + part
    return [name for name, part in parts.items() if part > _INVOLVED]


def between_share(values: Floats, groups: Ints, weight: Floats) -> float:
    """The share of the variance of some rows of values that lies between groups of cells."""
    centred = values - (values @ weight / weight.sum())[:, None]
    sums = np.array([np.bincount(groups, row * weight) for row in centred])
    between = divide(sums**2, np.bincount(groups, weight)).sum()
    return float(divide(between, (centred**2 @ weight).sum()))
