"""Bias, coverage and size of counterfactual effects.

Run `python -m tests.calibration.counterfactual_study` to print the table of docs/calibration.md. No
logit is right for these populations. Their true effects come from living each world out, with the
same noise, in up to two million people.
"""

import itertools
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import pathcat
from tests.calibration import harness
from tests.calibration.misfit_study import cut

CLUSTERS, ALIKE = 60, 0.1


class Population(NamedTuple):
    """`causes` gives x and what it leaves alone; `effects` the rest, with x set for each child."""

    model: str
    children: str
    causes: Callable
    effects: Callable
    options: tuple = ()


def chance(noise, p):
    return special.ndtr(noise) < p


def background(e):
    age, sex = np.round(49 + 16 * np.clip(e[0], -2, 2)), e[1] > 0
    return {"age": age, "sex": sex, "x": e[2] < 0.3 * (age - 49) / 16 + 0.3 * sex - 0.15}


def interacting(v, x, e):
    m = np.searchsorted([-1.2, -0.4, 0.4, 1.2], 0.8 * x["m"] + 0.3 * v["c"] + e[3])
    return {"m": m, "y": 0.3 * v["c"] + (0.05 + 0.45 * x["y"]) * (m - 2) + e[4] > 0.3}


def joint_causes(e):
    f, k = e[0] > 0, e[1] > 0
    return {"f": f, "k": k, "x": chance(e[2], 0.15 + 0.45 * f * k)}


def rare_cause(e):
    z = np.floor(4 * special.ndtr(e[0]))
    return {"z": z, "x": chance(e[2], special.expit(-4 + 1.1 * z))}


def after_rare_cause(v, x, e):
    m = chance(e[3], special.expit(-1.0 + x["m"]))
    return {"m": m, "y": chance(e[4], special.expit(-4 + 0.8 * x["y"] + 0.8 * m + 0.9 * v["z"]))}


def idle_shift(v, x, e):
    m = 2 - (special.ndtr(e[3]) > 0.25) - (special.ndtr(e[3]) > 0.45 + 0.35 * x["m"])
    return {"m": m, "y": chance(e[4], np.where(m == 2, 0.6, 0.2))}


def parallel(v, x, e):
    age = (v["age"] - 49) / 16
    m = cut(0.6 * x["m"] + 0.2 * age + e[3])
    k = cut(0.3 * v["sex"] + 0.5 * e[3] + 0.866 * e[5])  # x does not move it.
    mean = 0.3 * x["y"] + 0.3 * (m - 2) + 0.2 * (k - 2) + 0.15 * age**2 - 0.4
    return {"m": m, "k": k, "y": cut(mean + e[4])}


def serial(v, x, e):
    age = (v["age"] - 49) / 16
    m = cut(0.5 * x["m"] + 0.2 * age + e[3])
    party = np.argmax([0.8 * x["k"] + e[5], 0.3 * (m - 2) + e[6], e[7] + 0.3 * v["sex"]], axis=0)
    j = cut(0.4 * x["j"] + 0.25 * (m - 2) + e[8]) // 2
    mean = 0.2 * (m - 2) + np.array([0.6, 0, -0.2])[party] + 0.4 * j - 0.2 * age - 0.5
    return {"m": m, "k": np.array(["a", "b", "c"])[party], "j": j, "y": cut(mean + e[4])}


def continuous(v, x, e):
    m = np.exp(0.5 * (0.6 * x["m"] + 0.2 * (v["age"] - 49) / 16 + e[3]))
    return {"m": m, "y": 0.25 * x["y"] + 0.8 * np.log(m) + 0.3 * v["sex"] + e[4]}


def confounded(v, x, e):
    m = cut(0.7 * x["m"] + 0.3 * v["sex"] + e[3])
    return {"m": m, "y": cut(0.3 * x["y"] + 0.2 * (m - 2) + 0.4 * e[3] + 0.9165 * e[4])}


ONE, BOTH = "x -> m -> y; x -> y", (("covariates", ("age", "sex")),)
POPULATIONS = {
    "cause and mediator interact": Population(
        f"{ONE}; c -> x + m + y",
        "my",
        lambda e: {"c": e[0], "x": e[2] < -0.8 + 0.4 * e[0]},
        interacting,
    ),
    "two confounders act together": Population(
        "f + k -> x + y; x -> y",
        "y",
        joint_causes,
        lambda v, x, e: {"y": chance(e[4], 0.2 + 0.4 * v["f"] * v["k"])},
    ),
    "a rare cause": Population(f"{ONE}; z -> x + y", "my", rare_cause, after_rare_cause),
    "a shift that does not matter": Population(ONE, "my", lambda e: {"x": e[2] > 0}, idle_shift),
    "two correlated mediators": Population(
        f"{ONE}; x -> k -> y; m ~~ k", "mky", background, parallel, BOTH
    ),
    "three mediators, one nominal": Population(
        f"{ONE}; x + m -> k + j -> y", "mkjy", background, serial, BOTH
    ),
    "continuous mediator and outcome": Population(ONE, "my", background, continuous, BOTH),
    "a hidden cause, given": Population(ONE, "my", background, confounded, BOTH),
}
SETTINGS = [
    *((name, 1500, "simple") for name in list(POPULATIONS)[:4]),
    *itertools.product(list(POPULATIONS)[4:6], [300, 1500], ["simple", "clustered"]),
    *itertools.product(list(POPULATIONS)[6:], [300, 1500], ["simple"]),
]


@cache
def truth(name, n=2_000_000):
    """Each edge's part of d, and their sum."""
    people, e = POPULATIONS[name], np.random.default_rng(0).normal(size=(9, n))
    causes, children = people.causes(e), people.children

    def world(switched):
        return people.effects(causes, {v: int(v in switched) for v in children}, e)["y"] * 1.0

    ends = np.sort(np.concatenate([world(""), world(children)]))

    def rank(switched):
        y = np.sort(world(switched))
        return np.mean(ends.searchsorted(y) + ends.searchsorted(y, "right")) / len(ends)

    parts = {
        v: (
            rank(children[: at + 1])
            - rank(children[:at])
            + rank(children[at:])
            - rank(children[at + 1 :])
        )
        / 2
        for at, v in enumerate(children)
    }
    return pd.Series(parts | {"total": sum(parts.values())})


def sample(name, n, rng, is_clustered=False):
    people, e, cluster = POPULATIONS[name], rng.normal(size=(9, n)), np.arange(n) % CLUSTERS
    if is_clustered:
        e = np.sqrt(1 - ALIKE) * e + np.sqrt(ALIKE) * rng.normal(size=(9, CLUSTERS))[:, cluster]
    causes = people.causes(e)
    data = pd.DataFrame(causes | people.effects(causes, dict.fromkeys("mkjy", causes["x"]), e))
    options = dict(people.options) | ({"clusters": "c", "weights": "w"} if is_clustered else {})
    data = data.assign(c=cluster, w=rng.uniform(0.5, 1.5, n)) if is_clustered else data
    options = {"nominal": list(data.select_dtypes(exclude=["number", "bool"]))} | options
    return pathcat.fit(people.model, data, "auto", adjust="model", **options)


def parts(fit, name):
    table = fit.mediation("x", "y", hidden={("m", "y"): 0.4} if "hidden" in name else None)
    table = table[table.effect.isin(["via", "direct", "total"])]
    return table.set_index(table.via.fillna(table.effect.replace("direct", "y")))


def simulate(setting, samples, rng):
    name, n, design = setting
    rows = pd.concat(
        parts(sample(name, n, rng, design == "clustered"), name) for _ in range(samples)
    )
    true = truth(name, 2_000 * min(samples, 1000))[rows.index].to_numpy()
    rows = rows.assign(
        truth=true,
        covers=100 * ((rows.conf_low <= true) & (true <= rows.conf_high)),
        rejects=100 * (rows.p_value < 0.05),
    )
    found = rows.groupby(level=0)[["truth", "estimate", "std_error", "covers", "rejects"]].mean()
    return found.assign(bias=(found.estimate - found.truth) / found.std_error)


def main():
    rows = []
    for setting, found in harness.run(simulate, SETTINGS, samples=1000).items():
        is_null = found.truth.abs() < 0.001
        real, null = found.covers[~is_null], found.rejects[is_null]
        covers = f"{real.min():.1f} to {real.max():.1f}" * bool(len(real))
        rows.append(
            [
                *setting,
                f"{found.bias.abs().max():.2f}",
                covers,
                f"{null.max():.1f}" * bool(len(null)),
            ]
        )
    header = [
        "population",
        "n",
        "sample",
        "largest bias",
        "real parts covered",
        "null parts rejected",
    ]
    print(harness.markdown(header, rows))


if __name__ == "__main__":
    main()
