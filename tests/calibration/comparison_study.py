"""Size and power of the test of `pathcat.compare`.

The smaller model lacks three edges: from two correlated roots to the outcome, and from one of them
to the second mediator. All variables have three levels, and the effects that both models have are
uneven steps, but for beta's, which are lines.

Run `python -m tests.calibration.comparison_study` to print the table of docs/calibration.md.
"""

import itertools

import numpy as np
import pandas as pd

import pathcat
from tests.calibration import harness

LARGER = "m ~ a + b; k ~ m + a; y ~ k + a + b"
SMALLER = "m ~ a + b; k ~ m; y ~ k"
N = 600
N_CLUSTERS = 30
DESIGN = {"weights": "weight", "clusters": "cluster"}
OPTIONS = {
    "somers_d, layers": {"measure": "somers_d"},
    "somers_d, modelled, survey": {"measure": "somers_d", "adjust": "model", **DESIGN},
    "gk_tau": {"measure": "gk_tau"},
    "gk_tau, survey": {"measure": "gk_tau", **DESIGN},
    "somers_d, imputed": {"measure": "somers_d", "impute": 5},
    "beta": {"measure": "beta"},
    "beta, survey": {"measure": "beta", **DESIGN},
}
SETTINGS = list(itertools.product(OPTIONS, (0.0, 0.15)))


def sample(options, effect, rng):
    """Draw people, among whom each of the three edges has this slope on a latent scale."""
    cluster = np.arange(N) % N_CLUSTERS
    steps = np.array([-0.6, 0.3, 0.6])

    def answer(mean):
        noise = rng.normal(size=N)
        if "clusters" in options:
            noise = 0.95 * noise + 0.3 * rng.normal(size=N_CLUSTERS)[cluster]
        if options["measure"] == "beta":
            return np.round(mean + noise)
        return np.digitize(mean + noise, [-0.5, 0.6])

    def effect_of(cause):
        return 0.5 * cause if options["measure"] == "beta" else steps[cause]

    shared = 0.8 * rng.normal(size=N)
    a = answer(shared)
    b = answer(shared)
    m = answer(effect_of(a) + effect_of(b))
    k = answer(effect_of(m) + effect * a)
    y = answer(effect_of(k) + effect * (a + b))
    data = pd.DataFrame({"a": a, "b": b, "m": m, "k": k, "y": y, "cluster": cluster})
    data["weight"] = rng.lognormal(0, 0.4, N) * np.where(a > 0, 1, 1.5)
    if "impute" in options:
        data["y"] = data.y.mask(rng.random(N) < 0.1 + 0.1 * k)
        data["a"] = data.a.mask(rng.random(N) < 0.15)
    return data


def simulate(setting, samples, rng):
    """The percentages of samples in which the test rejects, and in which there is none."""
    name, effect = setting
    options = OPTIONS[name]
    p_values = []
    for _ in range(samples):
        data = sample(options, effect, rng)
        fits = [pathcat.fit(model, data, rng=rng, **options) for model in (LARGER, SMALLER)]
        p_values.append(pathcat.compare(*fits).p_value.iloc[-1])
    return 100 * np.mean(np.less(p_values, 0.05)), 100 * np.mean(np.isnan(p_values))


def main():
    results = harness.run(simulate, SETTINGS, samples=400)
    rows = [[*setting, *(f"{rate:.1f}" for rate in rates)] for setting, rates in results.items()]
    print(harness.markdown(["fit", "effect", "rejected", "no test"], rows))


if __name__ == "__main__":
    main()
