"""A random intercept for each cluster, so that imputed values keep the intraclass correlation."""

from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Ints
from pathcat.logits.newton import Fitted
from pathcat.logits.sample import LogitData

# Where the variance starts, on the logit scale: a modest effect of clusters. A judgement.
_FIRST_VARIANCE = 0.3
# Its bounds, which keep the ridge finite and above zero: standard deviations of 0.03 and 5.
_LEAST_VARIANCE = 1e-3
_LARGEST_VARIANCE = 25.0
# Keeps the update from dividing by zero when the data determine none of the effects.
_LEAST_DF = 1e-6


class ClusterEffects:
    """Effects u ~ N(0, variance), fitted as indicators of clusters with a ridge of 1 / variance.

    `codes` has the cluster of each row of the data.
    """

    def __init__(self, codes: Ints) -> None:
        self.codes = codes
        self.n_clusters = int(codes.max()) + 1
        self.variance = _FIRST_VARIANCE

    def with_indicators(self, sample: LogitData, rows: Ints) -> LogitData:
        """Return the sample of these `rows` of the data, with the indicators as its last terms."""
        indicators = self.codes[rows] == np.arange(self.n_clusters)[:, None]
        terms = np.vstack([sample.terms, indicators])
        return replace(sample, terms=terms, penalty=np.pad(sample.penalty, (0, self.n_clusters)))

    def with_current_ridge(self, sample: LogitData) -> LogitData:
        """Return a sample that has the indicators, with their ridge set by the current variance."""
        other_ridges = sample.penalty[: -self.n_clusters]
        cluster_ridges = np.full(self.n_clusters, 1 / self.variance)
        return replace(sample, penalty=np.concatenate([other_ridges, cluster_ridges]))

    def update_variance(self, fitted: Fitted) -> None:
        """Update the variance by MacKay's fixed-point step toward its maximum marginal likelihood.

        For k fitted effects u, whose posterior covariance is V,

            new variance = Σu² / df,    df = k - trace(V) / old variance

        The effects are the last coefficients. A multinomial logit has several for each cluster.
        """
        n_effects = self.n_clusters * fitted.model.n_logits(fitted.model.sample)
        effects = fitted.model.coefficients[-n_effects:]
        posterior_variances = np.diag(fitted.inverse)[-n_effects:]
        effective_df = n_effects - posterior_variances.sum() / self.variance
        variance = effects @ effects / max(effective_df, _LEAST_DF)
        self.variance = float(np.clip(variance, _LEAST_VARIANCE, _LARGEST_VARIANCE))
