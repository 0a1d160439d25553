"""The entry point for the beta posterior of concordance."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from scipy import special

from pathcat.associations import association
from pathcat.basics.arrays import Name
from pathcat.errors import PathcatError
from pathcat.notes import note, worded


@dataclass(frozen=True)
class Posterior:
    """Beta(`alpha`, `beta`) for the chance that an untied pair is concordant."""

    alpha: float
    beta: float
    mean: float
    conf_low: float
    conf_high: float
    probability_positive: float
    n: float
    n_dropped: float
    note: str = worded(note("narrow_posterior"))


def concordance_posterior(
    data: Any, source: Name, target: Name, given: Name | Iterable[Name] = (), **options: Any
) -> Posterior:
    """The posterior Beta(C + 1, D + 1) of the chance that an untied pair is concordant.

    It treats pairs as independent, and so is too narrow; its `note` says so.

    Parameters
    ----------
    data, source, target, given, **options
        As in `association`, but with no survey design.

    Returns
    -------
    Posterior
        With its mean, its equal-tailed interval, and the probability that the chance exceeds 1/2.

    Examples
    --------
    >>> import pathcat
    >>> posterior = concordance_posterior(pathcat.datasets.quade_children(), "grade", "height")
    >>> posterior.alpha, posterior.beta, round(posterior.mean, 3)
    (123, 102, 0.547)
    """
    gamma = association(data, source, target, given, "gamma", **options)
    has_design = any(options.get(role) is not None for role in ("weights", "strata", "clusters"))
    if has_design or gamma.pairs is None or not isinstance(gamma.n, int):
        raise PathcatError(
            "The posterior needs plain counts of pairs, which proportions and survey designs do "
            "not give. Use association with measure='gamma'."
        )
    alpha = gamma.pairs.concordant + 1
    beta = gamma.pairs.discordant + 1
    tail = (1 - gamma.confidence) / 2
    # The counts are Python's integers, which may be too large for NumPy's.
    conf_low, conf_high = special.betaincinv(float(alpha), float(beta), [tail, 1 - tail]).tolist()
    return Posterior(
        alpha=alpha,
        beta=beta,
        mean=alpha / (alpha + beta),
        conf_low=conf_low,
        conf_high=conf_high,
        probability_positive=float(special.betaincc(float(alpha), float(beta), 0.5)),
        n=gamma.n,
        n_dropped=gamma.n_dropped,
    )
