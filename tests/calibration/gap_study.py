"""Margins and gaps, in populations that no logit model describes.

Run `python -m tests.calibration.gap_study` to print the table of docs/calibration.md.
Each population gives everyone's chance of the outcome at any level of the cause. The true margins
are the means of those over a million people.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import pathcat
from tests.calibration import harness
from tests.calibration.working_model_study import cut, span

MODEL = "x ~ age + sex; m ~ x + age + sex; y ~ x + m + age + sex"
POPULATION = 1_000_000


class Setting(NamedTuple):
    """The `features` change the population and its sample as `people` and `fitted` say."""

    features: str
    n: int

    def has(self, feature):
        return feature in self.features.split(", ")


SETTINGS = [
    Setting("simple", 200),
    Setting("simple", 2000),
    Setting("weights", 600),
    Setting("weights, clusters", 1200),
    Setting("rare outcome, weights", 1000),
    Setting("nominal cause and mediator", 600),
    Setting("skewed mean", 600),
    Setting("no direct effect, weights", 600),
    Setting("imputed", 600),
]


def mediator(setting, x, people):
    if setting.has("nominal cause and mediator"):
        return (np.array([0.0, 0.9, -0.6, 0.4])[x] + people.of_m > 0) + (people.of_m > 1) * 1
    return cut(0.35 * (x - 1.5) - ((people.age - 50) / 30) ** 2 + 0.3 + people.of_m)


def expected(setting, x, m, people):
    """Each person's chance of y, or its mean. Age acts with a jump, and x most upon women."""
    direct = 0 if setting.has("no direct effect") else -0.1 * x * (1 + people.sex)
    index = direct - 0.25 * (m - 2) + 0.5 * (people.age >= 65) + (people.age - 50) / 50
    if setting.has("skewed mean"):
        return np.exp(index / 2)
    return special.ndtr(index - (1.5 if setting.has("rare outcome") else 0.4))


def people(setting, n, rng):
    cluster = np.arange(n) // 20
    e = rng.normal(size=(3, n))
    if setting.has("clusters"):
        e = 0.92 * e + 0.39 * rng.normal(size=(3, n))[:, cluster]
    data = pd.DataFrame({"age": rng.integers(18, 85, n), "sex": rng.integers(2, size=n)})
    data = data.assign(cluster=cluster, of_m=e[1])
    data["x"] = np.searchsorted([-0.9, 0, 0.9], e[0] - (data.age - 50) / 45)
    data["m"] = mediator(setting, data.x.to_numpy(), data)
    mean = expected(setting, data.x, data.m, data)
    if setting.has("skewed mean"):
        return data.assign(y=mean * rng.gamma(2, 1 / 2, n))
    return data.assign(y=(special.ndtr(e[2]) < mean) * 1)


@cache
def true_margins(setting):
    everyone = people(setting, POPULATION, np.random.default_rng(0))
    margins = {}
    for x in range(4):
        at_level = everyone[everyone.x == x]
        margins[x, "no"] = expected(setting, x, at_level.m, at_level).mean()
        margins[x, "total"] = expected(setting, x, mediator(setting, x, everyone), everyone).mean()
        margins[x, "direct"] = expected(setting, x, everyone.m, everyone).mean()
    return margins


def fitted(setting, rng):
    data = people(setting, setting.n, rng)
    options = {}
    if setting.has("weights"):
        data["w"] = np.exp(0.7 * rng.normal(size=len(data)))
        options["weights"] = "w"
    if setting.has("clusters"):
        options["clusters"] = "cluster"
    if setting.has("nominal cause and mediator"):
        options["nominal"] = ["x", "m"]
    if setting.has("imputed"):
        data["m"] = data.m.mask(rng.random(len(data)) < 0.15 + 0.25 * data.y)
        options |= {"impute": 5, "rng": rng}
    return pathcat.fit(MODEL, data, "auto", adjust="model", **options)


def one_sample(setting, rng):
    """Return a row for each interval, with its `kind` and its `truth`."""
    fit, true = fitted(setting, rng), true_margins(setting)
    outcome = None if setting.has("skewed mean") else 1
    margins = fit.margins("x", "y", outcome=outcome)
    keys = list(zip(margins.source_level, margins.adjusted, strict=True))
    margins = margins.assign(
        kind="margin", name=list(map(str, keys)), truth=[true[key] for key in keys]
    )

    gaps = fit.gap("x", "y", compare=(0, 3), outcome=outcome)
    left = np.array([true[3, name] - true[0, name] for name in ("no", "total", "direct")])
    gaps = gaps.assign(kind="gap", name=gaps.step, truth=left)
    shares = gaps.assign(
        kind="share",
        conf_low=gaps.explained_low,
        conf_high=gaps.explained_high,
        truth=1 - left / left[0],
    )
    return pd.concat([margins, gaps, shares[1:]])


def simulate(setting, samples, rng):
    rows = pd.concat(one_sample(setting, rng) for _ in range(samples))
    rows = rows[rows.conf_low.notna()]
    covers = 100 * ((rows.conf_low <= rows.truth) & (rows.truth <= rows.conf_high))
    by_row = covers.groupby([rows.kind, rows.name]).mean()
    return [span(by_row[kind]) for kind in ("margin", "gap", "share")]


if __name__ == "__main__":
    results = harness.run(simulate, SETTINGS, samples=300)
    header = ["sample", "n", "margins", "gaps", "shares explained"]
    print(harness.markdown(header, [[*setting, *row] for setting, row in results.items()]))
