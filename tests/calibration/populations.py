"""Populations with known answers: four ordinal variables in a complete cumulative-logit chain."""

import numpy as np
from scipy.special import expit, logit

import pathcat

MODEL = "b ~ a; c ~ a + b; d ~ a + b + c"
SLOPES = {"null": 0.0, "moderate": 0.5, "strong": 1.2}
MARGINS = {
    "balanced": ([0.25, 0.25, 0.25, 0.25], [1 / 3, 1 / 3, 1 / 3]),
    "skewed": ([0.55, 0.25, 0.13, 0.07], [0.70, 0.20, 0.10]),
}
_OTHER_SLOPES = 0.6
_STRATA, _CLUSTERS = 10, 40


def population(direct, margins="balanced", shift=0.0):
    """Each cell's chance; `direct` is the slope of d on a, in all layers or each."""
    first, others = (np.array(shares) for shares in MARGINS[margins])
    a, b, c = np.ogrid[:4, :3, :3]
    a, b, c = a - first @ np.arange(4), b - others @ np.arange(3), c - others @ np.arange(3)

    def shares(predictor):
        below = expit(logit(np.cumsum(others)[:-1]) - predictor[..., None])
        return np.diff(below, prepend=0, append=1)

    table = first[:, None] * shares(_OTHER_SLOPES * a[:, 0, 0])
    table = table[..., None] * shares(_OTHER_SLOPES * (a + b)[..., 0])
    return table[..., None] * shares(direct * a + _OTHER_SLOPES * (b + c) + shift)


def random_sample(table, n, rng):
    """A simple random sample, and the options that describe it."""
    counts = rng.multinomial(n, table.ravel()).reshape(table.shape)
    return pathcat.from_table(counts), {"counts": "count"}


def survey_sample(table, n, rng):
    """A stratified, clustered sample whose weights undo an oversampling of high a and high d.

    Each cluster draws its own cell shares around the population's, so its members are alike.
    """
    a, _, _, d = np.indices(table.shape)
    chance = ((1 + 0.4 * a) * (1 + 0.5 * d)).ravel()
    sampled = table.ravel() * chance / (table.ravel() @ chance)
    sizes = np.bincount(np.arange(n) % _CLUSTERS)
    counts = rng.multinomial(sizes, rng.dirichlet(sampled * n / _CLUSTERS, _CLUSTERS))
    frame = pathcat.from_table(counts.reshape(-1, *table.shape), ["cluster", "a", "b", "c", "d"])
    frame["weight"], frame["stratum"] = np.tile(1 / chance, _CLUSTERS), frame.cluster % _STRATA
    design = {"counts": "count", "weights": "weight", "strata": "stratum", "clusters": "cluster"}
    return frame[frame["count"] > 0], design
