"""A random intercept for each cluster, so that imputed values share what their neighbours share."""

from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Ints
from pathcat.logits.newton import Fitted
from pathcat.logits.sample import Sample

_FIRST_VARIANCE = 0.3
_VARIANCES = (1e-3, 25.0)


class ClusterEffects:
    """Indicators of the clusters, whose ridge is one over the variance of their effects."""

    def __init__(self, codes: Ints) -> None:
        self.codes, self.size, self.variance = codes, int(codes.max()) + 1, _FIRST_VARIANCE

    def added_to(self, sample: Sample, rows: Ints) -> Sample:
        """A sample of these rows of the data, with the indicators as its last terms."""
        terms = np.vstack([sample.terms, self.codes[rows] == np.arange(self.size)[:, None]])
        return replace(sample, terms=terms, penalty=np.pad(sample.penalty, (0, self.size)))

    def shrunk(self, sample: Sample) -> Sample:
        """The same, with the ridge that the present variance gives them."""
        ridge = np.full(self.size, 1 / self.variance)
        return replace(sample, penalty=np.concatenate([sample.penalty[: -self.size], ridge]))

    def learn(self, fitted: Fitted) -> None:
        """Take MacKay's step toward the likeliest variance. The indicators are the last terms."""
        count = self.size * fitted.model.logits(fitted.model.sample)
        effects = fitted.model.coefficients[-count:]
        determined = count - np.diag(fitted.inverse)[-count:].sum() / self.variance
        self.variance = float(np.clip(effects @ effects / max(determined, 1e-6), *_VARIANCES))
