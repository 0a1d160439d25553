"""A population like an ordinary study's, in which no logit model is right.

Age acts along a curve, region is nominal, and the items have five levels and probit links. The edge
under study is x -> y, given the six other variables.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

MODEL = """
education ~ age + sex + region
income ~ age + sex + region + education
x ~ age + sex + region + education + income
m ~ age + education + x
y ~ age + sex + region + education + income + x + m
"""
CONTROLS = ["age", "sex", "region", "education", "income", "m"]
REGIONS = np.array(["north", "east", "south", "west"])
_CUTS = np.array([-1.2, -0.4, 0.4, 1.2])
_STRATA, _CLUSTERS, _ALIKE = 10, 60, 0.1


@dataclass(frozen=True)
class Population:
    """`direct` is the probit slope of y on x, and `interaction` that of age times education."""

    direct: float = 0.0
    interaction: float = 0.0

    def latent(self, name, people):
        """The mean of an item's latent variable."""
        age, sex = (people["age"] - 50) / 18, people["sex"] - 0.5
        east, south, west = (people["region"] == region for region in (1, 2, 3))
        education, income, x, m = (
            (people.get(item, 2) - 2) / 1.25 for item in ("education", "income", "x", "m")
        )
        both, bend = self.interaction * age * education, age**2 - 1
        if name == "education":
            return -0.2 * age - 0.15 * bend + 0.2 * sex + 0.3 * east - 0.3 * south
        if name == "income":
            return 0.1 * age - 0.3 * bend - 0.3 * sex + 0.4 * education + 0.3 * (west - 0.25)
        common = 0.25 * bend + 0.3 * sex + 0.4 * east - 0.4 * west + both
        if name == "x":
            return common + 0.2 * age + 0.3 * education + 0.2 * income
        if name == "m":
            return 0.15 * age + 0.2 * education + 0.4 * x
        return common - 0.2 * age + 0.2 * education + 0.2 * income + 0.3 * m + self.direct * x

    def people(self, n, rng, cluster=None):
        """Draw people. Members of a cluster share part of each latent variable's noise."""
        people = {
            "age": np.round(18 + 72 * rng.beta(1.6, 2, n)),
            "sex": rng.integers(2, size=n),
            "region": rng.choice(4, n, p=[0.35, 0.3, 0.2, 0.15]),
        }
        for name in ("education", "income", "x", "m", "y"):
            noise = rng.normal(size=n)
            if cluster is not None:
                shared = rng.normal(size=_CLUSTERS)[cluster]
                noise = np.sqrt(1 - _ALIKE) * noise + np.sqrt(_ALIKE) * shared
            people[name] = np.searchsorted(_CUTS, self.latent(name, people) + noise)
        return people

    def sample(self, n, rng, clustered=False):
        """A sample, and the options that describe it. Clusters come with strata and weights."""
        cluster = np.arange(n) % _CLUSTERS if clustered else None
        frame = pd.DataFrame(self.people(n, rng, cluster))
        frame["region"] = REGIONS[frame.region]
        if not clustered:
            return frame, {}
        frame = frame.assign(
            cluster=cluster, stratum=cluster % _STRATA, weight=rng.uniform(0.5, 1.5, n)
        )
        return frame, {"weights": "weight", "strata": "stratum", "clusters": "cluster"}

    def chances(self, name, people):
        """The chance of each level of an item, a row for each person."""
        below = special.ndtr(_CUTS - self.latent(name, people)[:, None])
        return np.diff(below, prepend=0, append=1)

    def truth(self, source, target, n=400_000):
        """Each measure of the edge x -> m, m -> y or x -> y, from many people's true tables."""
        people = self.people(n, np.random.default_rng(0))
        versions = [people | {source: np.full(n, level)} for level in range(5)]
        of_source = self.chances(source, people)
        if (source, target) == ("x", "y"):  # Holding m constant tells of x.
            of_source *= np.array([self.chances("m", v)[np.arange(n), v["m"]] for v in versions]).T
            of_source /= of_source.sum(axis=1, keepdims=True)
        of_target = np.stack([self.chances(target, version) for version in versions], axis=1)
        table = of_source[..., None] * of_target
        margin, signs = table.sum(axis=1), np.sign(np.subtract.outer(range(5), range(5)))
        net, untied = ((table * (k @ table @ k.T)).sum() for k in (signs, abs(signs)))
        brier = [(margin * (1 - margin)).sum(), (table * (1 - of_target)).sum()]
        entropy = [special.entr(margin).sum(), -special.xlogy(table, of_target).sum()]
        wrong = [n - margin.max(axis=1).sum(), n - table.max(axis=2).sum()]
        return {
            "somers_d": net / (of_source * (1 - of_source)).sum(),
            "gamma": net / untied,
            "gk_tau": 1 - brier[1] / brier[0],
            "theil_u": 1 - entropy[1] / entropy[0],
            "lambda": 1 - wrong[1] / wrong[0],
        }
