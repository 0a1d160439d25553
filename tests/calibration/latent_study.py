"""Edges between latent variables: x → trust → loyalty, with or without a direct edge.

Run `python -m tests.calibration.latent_study` to print the table of docs/calibration.md.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

import pathcat
from tests.calibration import harness
from tests.note_kinds import rows_with_note

MODEL = "x -> trust -> loyalty; x -> loyalty"
LATENT = {"trust": ["t*"], "loyalty": ["l*"]}
EVEN, SKEWED, BINARY = (-1.3, -0.5, 0.5, 1.3), (0.1, 0.8, 1.4, 2.0), (0.3,)
CLUSTERS = 50


@dataclass(frozen=True)
class Population:
    n: int = 600
    items: int = 4
    loading: float = 0.65
    cuts: tuple = EVEN
    slope: float = 0.4
    direct: float = 0.0
    shape: str = "normal"
    is_survey: bool = False
    measure: str = "beta"


POPULATIONS = {
    "four items that load 0.65": Population(),
    "the same, by Somers' d": Population(measure="somers_d"),
    "the same, with a direct edge": Population(direct=0.15),
    "two items": Population(items=2, loading=0.7),
    "eight skewed items": Population(n=300, items=8, loading=0.6, cuts=SKEWED),
    "five binary items": Population(items=5, cuts=BINARY),
    "skewed latent variables": Population(shape="gamma"),
    "the same, by Somers' d, with more people": Population(2000, shape="gamma", measure="somers_d"),
    "latent variables with two humps, by Somers' d": Population(shape="humps", measure="somers_d"),
    "few people": Population(n=75, loading=0.75),
    "continuous items that load 0.9, and a correlation of 0.97": Population(75, 4, 0.9, (), 0.97),
    "clusters, weights, a curve in age, and gaps": Population(is_survey=True, measure="somers_d"),
}


def latent_values(people, n, rng):
    """x, trust and loyalty, with age and the cluster. In a survey, age moves both latent ones."""
    cluster, age = np.arange(n) % CLUSTERS, rng.integers(18, 85, n)
    noise = rng.normal(size=(3, n))
    if people.is_survey:
        shared = rng.normal(size=(3, CLUSTERS if n < 10_000 else n))
        noise = np.sqrt(0.85) * noise + np.sqrt(0.15) * shared[:, np.arange(n) % shared.shape[1]]
    if people.shape == "gamma":  # A skewness of 1.4.
        noise[1:] = (special.gammaincinv(2, special.ndtr(noise[1:])) - 2) / np.sqrt(2)
    if people.shape == "humps":  # A quarter stand three standard deviations below the rest.
        noise[1:] = (noise[1:] - 3 * (rng.random((2, n)) < 0.25) + 0.75) / 1.64
    x, curve = np.digitize(noise[0], EVEN), (0.4 - ((age - 51) / 30) ** 2) * people.is_survey
    trust = 0.48 * (x - 2) / 1.18 + 0.877 * noise[1] + curve
    loyalty = people.slope * trust + people.direct * (x - 2) / 1.18 + curve
    loyalty = loyalty + np.sqrt(1 - people.slope**2) * noise[2]
    return pd.DataFrame({"x": x, "trust": trust, "loyalty": loyalty, "age": age, "c": cluster})


def options_of(people):
    return {"covariates": "age"} if people.is_survey else {}


@cache
def truth(people, n=200_000):
    data = latent_values(people, n, np.random.default_rng(0)).round(3)
    adjust = {"adjust": "layers" if people.measure == "beta" else "model"}
    found = pathcat.fit(MODEL, data, people.measure, **adjust, **options_of(people)).edges()
    return found.estimate.to_numpy() * [1, bool(people.direct), 1]


def sample(people, rng):
    """The items in place of the latent variables, and the options that they need."""
    data, options = latent_values(people, people.n, rng), options_of(people)
    for name in LATENT:
        values = data.pop(name).to_numpy()
        for at in range(people.items):
            item = people.loading * values + np.sqrt(1 - people.loading**2) * rng.normal(
                size=people.n
            )
            item = np.digitize(item, people.cuts) if people.cuts else item
            data[f"{name[0]}{at}"] = -item if at == 1 else item
    if people.is_survey:
        gaps = rng.random((people.n, 2 * people.items)) < 0.05 + 0.04 * data.x.to_numpy()[:, None]
        data = data.iloc[:, :3].join(data.iloc[:, 3:].mask(gaps))
        data["w"] = rng.uniform(0.4, 1.6, people.n)
        options |= {"clusters": "c", "weights": "w"}
    return data, options


def simulate(setting, samples, rng):
    people, tables = POPULATIONS[setting], []
    for _ in range(samples):
        data, options = sample(people, rng)
        fit = pathcat.fit(MODEL, data, people.measure, latent=LATENT, rng=rng, **options)
        tables.append(fit.edges())
    rows = pd.concat(tables)
    true = truth(people, 200 * max(samples, 100) * 3)[rows.index]
    rows = rows.assign(
        truth=true,
        covers=100 * ((rows.conf_low <= true) & (true <= rows.conf_high)),
        rejects=100 * (rows.p_value < 0.05),
        unsettled=100 * rows_with_note(rows, "unsettled"),
    )
    columns = ["truth", "estimate", "std_error", "covers", "rejects", "unsettled"]
    edges = rows.groupby(level=0)
    return edges[columns].mean().assign(spread=edges.estimate.std())


def row_of(name, found):
    """The edges are x → trust, x → loyalty and trust → loyalty."""
    return [
        *(name, POPULATIONS[name].n),
        f"{found.truth[2]:.2f} / {found.estimate[2]:.2f}",
        f"{found.rejects[1]:.1f}",
        f"{found.rejects[2]:.0f}",
        f"{found.covers.min():.1f} to {found.covers.max():.1f}",
        f"{found.std_error[1] / found.spread[1]:.2f}",
    ]


def main():
    results = harness.run(simulate, list(POPULATIONS), samples=300)
    header = ["population", "n", "trust → loyalty: true / found", "direct edge rejected"]
    header += ["trust → loyalty rejected", "edges covered", "direct edge: error / spread"]
    print(harness.markdown(header, [row_of(*item) for item in results.items()]))


if __name__ == "__main__":
    main()
