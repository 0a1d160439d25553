"""Bias and coverage with 30% missing at random, when imputing and when dropping rows.

Run `python -m tests.calibration.imputation_study` to print the table of docs/calibration.md.
"""

import numpy as np
import pandas as pd
from scipy import special

import pathcat
from tests.calibration import harness
from tests.calibration.modelled_study import COVARIATES, EDGES, truths
from tests.calibration.ordinary import Population

SETTINGS = [("layers", "null"), ("layers", "edge"), ("model", "edge")]


def with_gaps(data, rng):
    """Hide x for 30% of people, mostly those high on y, and m for 30%, mostly those low on it."""
    level = (data.y - data.y.mean()) / data.y.std()
    chances = {"x": special.expit(1.2 * level - 1.1), "m": special.expit(-0.6 * level - 0.9)}
    return data.assign(**{v: data[v].mask(rng.random(len(data)) < p) for v, p in chances.items()})


def three_items(direct):
    """The chances of x, m and y, of four levels each, with probit links."""
    scores, cuts = np.arange(4) - 1.5, np.array([-0.9, 0, 0.9])

    def levels(latent):
        return np.diff(special.ndtr(cuts - latent[..., None]), prepend=0, append=1)

    return levels(0.4 * scores)[..., None] * levels(direct * scores[:, None] + 0.5 * scores) / 4


def effects(data, **options):
    fit = pathcat.fit(EDGES, data, **options)
    rows = [fit.edges(), fit.effects("x", "y").query("effect == 'indirect'")]
    return pd.concat(rows).set_axis(["x → m", "x → y", "m → y", "indirect"])


def simulate(setting, samples, rng):
    adjust, edge = setting
    options = {"adjust": adjust, "covariates": COVARIATES if adjust == "model" else ()}
    if adjust == "model":
        population = Population(0.3)
        pairs = [population.truth(*pair)["somers_d"] for pair in ("xm", "xy", "my")]
        truth = np.array([*pairs, truths(population)["indirect", "somers_d"]])
    else:
        table = three_items(0.3 * (edge == "edge"))
        cells = pathcat.from_table(table, ["x", "m", "y"])
        truth = effects(cells, counts="count").estimate.to_numpy()
    found = {"imputing": [], "dropping": []}
    for seed in range(samples):
        if adjust == "model":
            data, _ = population.sample(800, rng)
        else:
            data = cells.sample(800, replace=True, weights="count", random_state=rng)[
                ["x", "m", "y"]
            ]
        data = with_gaps(data.reset_index(drop=True), rng)
        for name, more in (("imputing", {"impute": 10, "rng": seed}), ("dropping", {})):
            rows = effects(data, **options, **more)
            covers = (rows.conf_low <= truth) & (truth <= rows.conf_high)
            found[name].append([rows.estimate - truth, rows.std_error, covers])
    means = {name: np.mean(values, axis=0) for name, values in found.items()}
    return {
        name: pd.DataFrame({"bias": bias / error, "covers": 100 * covers}, rows.index)
        for name, (bias, error, covers) in means.items()
    }


def main():
    rows = [
        [
            *setting,
            label,
            *(f"{m.bias[label]:+.2f} / {m.covers[label]:.1f}" for m in found.values()),
        ]
        for setting, found in harness.run(simulate, SETTINGS, samples=600).items()
        for label in found["imputing"].index
    ]
    print(harness.markdown(["controls", "x → y", "estimate", "imputing", "dropping"], rows))


if __name__ == "__main__":
    main()
