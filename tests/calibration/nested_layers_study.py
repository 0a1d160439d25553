"""Errors when the layers of the controls lie within clusters, or are strata.

Run `python -m tests.calibration.nested_layers_study` to print the table of docs/calibration.md.
Each cluster has a trait that raises x, m and y, and m acts on y. An estimate's true value is what
the same fit gives on a very large sample.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

import pathcat
from tests.calibration import harness

SIZES = {
    "40 of 25": lambda rng: np.full(40, 25),
    "100 of 10": lambda rng: np.full(100, 10),
    "500 of 2": lambda rng: np.full(500, 2),
    "150 of 6": lambda rng: np.full(150, 6),
    "16 of 25": lambda rng: np.full(16, 25),
    "60 unequal": lambda rng: np.ceil(12 * np.exp(0.7 * rng.normal(size=60))).astype(int),
}
BY_CLUSTER = {"covariates": "id", "clusters": "id"}
BY_BLOCK = {"covariates": "pair", "clusters": "id"}
JACKKNIFE = pathcat.Replicates("rep*", "jackknife")
DESIGNS = {
    "clusters": BY_CLUSTER,
    "weights and strata": BY_CLUSTER | {"weights": "w", "strata": "region"},
    "layers by sex too": BY_CLUSTER | {"covariates": ["id", "sex"]},
    "bootstrap": BY_CLUSTER | {"inference": "bootstrap", "n_resamples": 200},
    "replicate weights": {"covariates": "id", "weights": "w", "replicates": JACKKNIFE},
    "layers are strata": {"covariates": "id", "strata": "id", "weights": "w"},
    "layers are strata of two clusters": {"covariates": "pair", "strata": "pair", "clusters": "id"},
    "layers of two clusters": BY_BLOCK,
    "layers of three clusters": BY_BLOCK,
    "layers of five clusters": BY_BLOCK,
    "two clusters by sex, weights and strata": BY_BLOCK
    | {"covariates": ["pair", "sex"], "weights": "w", "strata": "region"},
}
# The clusters that share a level of "pair", in the designs that hold it constant.
IN_BLOCK = {
    "layers are strata of two clusters": 2,
    "layers of two clusters": 2,
    "layers of three clusters": 3,
    "layers of five clusters": 5,
    "two clusters by sex, weights and strata": 2,
}
PAIRS = ("somers_d", "gamma", "tau_a", "tau_b", "somers_symmetric", "wilson_e")
LINEAR = ("slope", "beta", "pearson", "spearman", "kendall", "kendall_beta")
UNSIGNED = ("gk_tau", "theil_u", "lambda")
FEW = ("somers_d", "gamma", "slope")
EFFECT = 0.2
TIMES_LARGER = 100


class Setting(NamedTuple):
    sizes: str
    design: str
    measures: tuple[str, ...]
    table: str = "edges"


SETTINGS = [
    Setting("40 of 25", "clusters", PAIRS),
    Setting("500 of 2", "clusters", PAIRS),
    Setting("40 of 25", "clusters", LINEAR),
    Setting("500 of 2", "clusters", LINEAR),
    Setting("40 of 25", "clusters", UNSIGNED),
    Setting("60 unequal", "clusters", FEW),
    Setting("40 of 25", "layers by sex too", FEW),
    Setting("40 of 25", "weights and strata", FEW),
    Setting("500 of 2", "weights and strata", FEW),
    Setting("40 of 25", "bootstrap", ("somers_d",)),
    Setting("500 of 2", "bootstrap", ("somers_d",)),
    Setting("40 of 25", "replicate weights", ("somers_d",)),
    Setting("500 of 2", "layers are strata", FEW),
    Setting("100 of 10", "layers are strata of two clusters", FEW),
    Setting("100 of 10", "layers of two clusters", FEW),
    Setting("16 of 25", "layers of two clusters", FEW),
    Setting("150 of 6", "layers of three clusters", FEW),
    Setting("100 of 10", "layers of five clusters", FEW),
    Setting("60 unequal", "two clusters by sex, weights and strata", FEW),
    Setting("40 of 25", "clusters", ("somers_d",), "effects"),
]


def cut(values):
    return np.searchsorted([-1.1, -0.35, 0.35, 1.1], values)


def people(rng, sizes, effect, design="clusters"):
    """x has no effect but through m, whose own effect on y is `effect`.

    Where a block of clusters is held constant, they share the trait, and differ in unrelated ways.
    """
    cluster = np.repeat(np.arange(len(sizes)), sizes)
    trait = 0.7 * rng.normal(size=len(sizes))[cluster]
    e = rng.normal(size=(5, len(cluster)))
    block = cluster // IN_BLOCK.get(design, 2)
    if design in IN_BLOCK:
        trait = 0.7 * rng.normal(size=len(sizes))[block]
        e[:3] += 0.7 * rng.normal(size=(3, len(sizes)))[:, cluster]
    x = cut(trait + 0.7 * e[0])
    m = cut(trait + 0.3 * (x - 2) + 0.7 * e[1])
    y = cut(trait + effect * (m - 2) + 0.7 * e[2])
    data = pd.DataFrame({"x": x, "m": m, "y": y, "w": np.exp(0.4 * e[3]), "sex": e[4] > 0})
    data["id"] = pd.Categorical(cluster)
    data["pair"] = pd.Categorical(block)
    data["region"] = cluster % 4
    if design != "replicate weights":
        return data
    factors = (cluster[:, None] != np.arange(len(sizes))) * len(sizes) / (len(sizes) - 1)
    replicates = pd.DataFrame(factors * data[["w"]].to_numpy()).add_prefix("rep")
    return pd.concat([data, replicates], axis=1)


def rows_of(setting, data, design):
    """A row for each measure: of the edge m → y, or of the indirect effect of x."""
    measures = list(setting.measures)
    if setting.table == "edges":
        return pathcat.fit("m -> y", data, measures, **design).edges().set_index("measure")
    fit = pathcat.fit("x -> m -> y; x -> y", data, measures, **design)
    table = fit.effects(source="x")
    return table[(table.effect == "indirect") & (table.target == "y")].set_axis(measures)


def estimates(setting, effect, samples, rng):
    tables = []
    for _ in range(samples):
        data = people(rng, SIZES[setting.sizes](rng), effect, setting.design)
        tables.append(rows_of(setting, data, DESIGNS[setting.design]))
    return pd.concat(tables)


def truth(setting, rng):
    """Many more clusters; or larger ones, if small ones bias the estimate."""
    covariates = {"covariates": DESIGNS[setting.design]["covariates"]}
    if setting.measures == UNSIGNED:
        return rows_of(setting, people(rng, np.full(300, 2000), EFFECT), covariates).debiased
    sizes = np.concatenate([SIZES[setting.sizes](rng) for _ in range(TIMES_LARGER)])
    design = "clusters" if setting.design == "replicate weights" else setting.design
    data = people(rng, sizes, EFFECT, design)
    if setting.table == "edges":
        return rows_of(setting, data, covariates).estimate
    edges = pathcat.fit("x -> m -> y; x -> y", data, "somers_d", **covariates).edges()
    product = edges.estimate[(edges.source == "m") | (edges.target == "m")].prod()
    return pd.Series(product, setting.measures)


def span(values, form):
    low, high = format(values.min(), form), format(values.max(), form)
    return low if low == high else f"{low} to {high}"


def simulate(setting, samples, rng):
    found = estimates(setting, EFFECT, samples, rng)
    null = estimates(setting, 0.0, samples, rng)
    true = truth(setting, rng)[found.index]
    covers = (found.conf_low <= true) & (true <= found.conf_high)
    by_measure = found.groupby(level=0)
    return [
        span(by_measure.std_error.mean() / by_measure.estimate.std(), ".2f"),
        span(100 * covers.groupby(level=0).mean(), ".1f"),
        span(100 * (null.p_value < 0.05).groupby(level=0).mean(), ".1f"),
    ]


def label(setting):
    names = {PAIRS: "six that count pairs", LINEAR: "six linear", UNSIGNED: "tau, u, lambda"}
    measures = names.get(setting.measures, ", ".join(setting.measures))
    if setting.table != "edges":
        measures = f"indirect, in `{setting.table}`"
    return [setting.sizes, setting.design, measures]


if __name__ == "__main__":
    results = harness.run(simulate, SETTINGS, samples=300)
    header = ["clusters", "design", "measures", "error / spread", "covers", "rejects a null"]
    print(harness.markdown(header, [label(setting) + row for setting, row in results.items()]))
