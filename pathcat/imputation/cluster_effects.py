"""A random intercept for each cluster, so that imputed values share what their neighbours share."""

import numpy as np

from pathcat.basics.arrays import Floats, Ints
from pathcat.logits.newton import Fitted

_FIRST_VARIANCE = 0.3
_VARIANCES = (1e-3, 25.0)


class ClusterEffects:
    """Indicators of the clusters, whose ridge is one over the variance of their effects."""

    def __init__(self, codes: Ints) -> None:
        self.codes, self.size, self.variance = codes, int(codes.max()) + 1, _FIRST_VARIANCE

    def matrix(self, rows: Ints) -> Floats:
        """A row for each cluster, and a column for each of these rows of the data."""
        return (self.codes[rows] == np.arange(self.size)[:, None]).astype(float)

    @property
    def penalty(self) -> Floats:
        """Each indicator's ridge."""
        return np.full(self.size, 1 / self.variance)

    def learn(self, fitted: Fitted) -> None:
        """Take MacKay's step toward the likeliest variance. The indicators are the last terms."""
        count = self.size * fitted.model.logits(len(fitted.model.sample.totals))
        effects = fitted.model.coefficients[-count:]
        determined = count - np.diag(fitted.inverse)[-count:].sum() / self.variance
        self.variance = float(np.clip(effects @ effects / max(determined, 1e-6), *_VARIANCES))
