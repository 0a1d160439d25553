"""The errors and the test of joint fits, under survey designs and imputation.

Run `python -m tests.calibration.joint_study` to print the table of docs/calibration.md.
"""

from functools import cache

import numpy as np
import pandas as pd

import pathcat
from tests.calibration import harness

MODEL = "F =~ a + b + c + d; G =~ e + f + g; F ~ x; G ~ F + x"
LOADINGS = {"F": {"a": 0.9, "b": 0.8, "c": 0.7, "d": 0.6}, "G": {"e": 0.9, "f": 0.7, "g": 0.6}}
N = 600
DESIGNS = ("weights", "60 clusters", "30 clusters", "jackknife", "imputations")
SETTINGS = [
    (design, estimator)
    for design in DESIGNS
    for estimator in ("mlr", "fiml", "wlsmv")
    if (design, estimator) != ("imputations", "fiml")
]
POPULATION = 1_000_000  # So many people give the true values of ordered items.


def people(rng, n, is_ordered, n_clusters=0):
    """Two factors with skewed errors, or with normal ones that are cut into four uneven levels.

    A tenth of the variance of each factor's and item's error lies between any clusters.
    """
    cluster = np.arange(n) % max(n_clusters, 1)

    def error():
        own = rng.normal(size=n) if is_ordered else (rng.gamma(4, size=n) - 4) / 2
        if not n_clusters:
            return own
        return 0.9**0.5 * own + 0.1**0.5 * rng.normal(size=n_clusters)[cluster]

    x = (error() > 0) * 1
    factors = {"F": 0.5 * x + error()}
    factors["G"] = 0.4 * factors["F"] + 0.3 * x + error()
    data = {"x": x, "cluster": cluster, "stratum": cluster // 2}
    for factor, loadings in LOADINGS.items():
        for item, loading in loadings.items():
            answer = loading * factors[factor] + 0.7 * error()
            data[item] = np.digitize(answer, [-0.7, 0.2, 1.2]) if is_ordered else answer
    return pd.DataFrame(data)


def fitted(rng, design, estimator):
    """Draw a sample. Under a design, those who are high on `e` are three times as likely in it."""
    is_ordered = estimator == "wlsmv"
    n_clusters = {"60 clusters": 60, "30 clusters": 30, "jackknife": 40}.get(design, 0)
    if design == "imputations":
        data = people(rng, N, is_ordered)
        options = {"impute": 5, "rng": rng}
    else:
        data = people(rng, 3 * N // 2, is_ordered, n_clusters)
        data["weight"] = np.where(data.e > (1 if is_ordered else 0.3), 1.0, 3.0)
        data = data[rng.random(len(data)) < 1 / data.weight]
        options = {"weights": "weight"}
    if design == "jackknife":
        kept = np.not_equal.outer(data.cluster.to_numpy(), np.arange(n_clusters))
        weights = data[["weight"]].to_numpy() * kept * n_clusters / (n_clusters - 1)
        data = data.join(pd.DataFrame(weights, data.index).add_prefix("replicate"))
        options["replicates"] = pathcat.Replicates("replicate*", "jk1")
    elif n_clusters:
        options |= {"strata": "stratum", "clusters": "cluster"}
    if design == "imputations" or estimator == "fiml":
        chance = np.where(data.a > data.a.median(), 0.3, 0.1)
        data = data.assign(**{k: data[k].mask(rng.random(len(data)) < chance) for k in "bf"})
    return pathcat.fit(MODEL, data, estimator=estimator, **options)


def free_arrows(fit):
    table = fit.parameters()
    table = table[table.op.isin(["=~", "~"]) & ~table.rhs.isin(["a", "e"])]
    return table.set_index(["lhs", "rhs"])


@cache
def truth(is_ordered):
    if is_ordered:
        data = people(np.random.default_rng(0), POPULATION, is_ordered)
        return free_arrows(pathcat.fit(MODEL, data, estimator="wlsmv")).estimate
    values = {("F", "x"): 0.45, ("G", "F"): 0.4, ("G", "x"): 0.27}
    for factor, loadings in LOADINGS.items():
        values |= {(factor, item): each / 0.9 for item, each in list(loadings.items())[1:]}
    return pd.Series(values)


def simulate(setting, samples, rng):
    """The errors over the true ones; the mean and least cover; and the test's size."""
    design, estimator = setting
    true = truth(estimator == "wlsmv")
    tables = []
    p_values = []
    for _ in range(samples):
        fit = fitted(rng, design, estimator)
        tables.append(free_arrows(fit).loc[true.index])
        p_values.append(fit.goodness_of_fit().p_value.item())
    estimates, errors, low, high = (
        np.array([table[column] for table in tables])
        for column in ("estimate", "std_error", "conf_low", "conf_high")
    )
    cover = 100 * ((low < true.to_numpy()) & (true.to_numpy() < high)).mean(axis=0)
    ratio = np.sqrt((errors**2).mean(axis=0)) / estimates.std(axis=0, ddof=1)
    size = 100 * np.mean(~(np.array(p_values) >= 0.05))
    return [f"{ratio.mean():.2f}", f"{cover.mean():.1f}", f"{cover.min():.1f}", f"{size:.1f}"]


def main():
    results = harness.run(simulate, SETTINGS, samples=200)
    header = ["design", "estimator", "SE / true", "mean cover", "least cover", "p < 0.05"]
    print(harness.markdown(header, [[*setting, *row] for setting, row in results.items()]))


if __name__ == "__main__":
    main()
