"""Null settings for the sweep that no working model describes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import pathcat
from tests.calibration.misfit_study import cut


class Untidy(NamedTuple):
    measure: str
    control: str
    spread: str
    clusters: str
    weights: str
    missing: str
    n: int


def draw_setting(rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    return Untidy(
        pick("somers_d", "somers_d", "gamma", "gk_tau"),
        pick("jump", "heap", "codes", "zigzag", "valley"),
        pick("even", "by the control", "by the source"),
        pick("none", "none", "people vary", "own control", "own control and source"),
        pick("none", "none", "heavy"),
        pick("none", "none", "z", "x", "m", "y"),
        pick(400, 1000, 2000),
    )


def control(kind, size, rng):
    """Its values, and the effect that they have."""
    if kind in ("codes", "zigzag"):
        levels = 40 if kind == "codes" else 9
        z = rng.integers(levels, size=size)
        return z, (rng.normal(0, 0.6, levels) + (kind == "zigzag") * np.linspace(-1, 1, levels))[z]
    if kind == "heap":  # As an income, which is 0 for many, who are unlike those who earn little.
        z = np.round(rng.lognormal(3, 0.7, size), 1) * (rng.random(size) > 0.2)
        return z, np.where(z > 0, 0.6 * (np.log(z + 1) - 3), 0.8)
    z = rng.integers(18, 90, size)
    return z, (z >= 62) * 1.2 - 0.5 if kind == "jump" else 1 - ((z - 54) / 25) ** 2


def sample(setting, rng):
    """z drives x, m and y; x drives m, and m drives y. Given z and m, x and y are unrelated."""
    n, is_clustered = setting.n, setting.clusters != "none"
    cluster, options = rng.integers(60, size=n), {}
    z, u = control(setting.control, n, rng)
    if setting.clusters.startswith("own"):
        z, u = z[cluster], u[cluster]

    def noise(shared=0.15):
        shared *= is_clustered
        own = np.sqrt(1 - shared) * rng.normal(size=n)
        scale = np.exp(0.4 * u) if setting.spread == "by the control" and shared < 1 else 1
        return np.sqrt(shared) * rng.normal(size=60)[cluster] + scale * own

    x = cut(u + noise(1 if setting.clusters.endswith("source") else 0.15))
    is_spread = setting.spread == "by the source"
    m = cut(0.5 * u + (1.25 ** (x - 2.0) * noise() if is_spread else 0.3 * (x - 2) + noise()))
    y = cut(u + (0.5 * abs(m - 2) - 0.6 if is_spread else 0.3 * (m - 2)) + noise())
    data = pd.DataFrame({"z": z, "x": x, "m": m, "y": y, "cluster": cluster})
    if is_clustered:
        options["clusters"] = "cluster"
    if setting.weights == "heavy":
        data["w"], options["weights"] = rng.lognormal(0, 1, n), "w"
    if (name := setting.missing) != "none":
        hidden = rng.random(n) < special.expit(-1.4 + 0.3 * ((x if name == "y" else y) - 2))
        if data.groupby("cluster")[name].nunique().max() == 1:
            hidden = (rng.random(60) < 0.2)[cluster]
        data[name], options["impute"] = data[name].mask(hidden), 5
    return data, options


def null_tests(setting, rng):
    data, options = sample(setting, rng)
    options |= {"adjust": "model", "rng": rng}
    found = pathcat.association(data, "x", "y", ["z", "m"], setting.measure, **options)
    return [("edge", found.p_value, "")]  # No note excuses these.
