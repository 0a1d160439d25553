"""Size, power and coverage with modelled controls.

Run `python -m tests.calibration.modelled_study` to print the tables of docs/calibration.md.
"""

import itertools
from functools import cache

import numpy as np
import pandas as pd

import pathcat
from tests.calibration import harness
from tests.calibration.ordinary import Population

SIGNED, UNSIGNED = ["somers_d", "gamma"], ["gk_tau", "theil_u", "lambda"]
SLOPES = {"null": 0.0, "weak": 0.14, "strong": 0.5}
SETTINGS = [
    (design, n, interaction, edge)
    for design, n, interaction in itertools.product(
        ["simple", "clustered"], [300, 1500], ["none", "one"]
    )
    for edge in ("null", "strong" if n == 300 else "weak")
]
# The edges out of x and m, with the controls that they have in the whole model.
EDGES = "x -> m -> y; x -> y"
COVARIATES = ["age", "sex", "region", "education", "income"]


@cache
def truths(population):
    edge, first, second = (population.truth(*pair) for pair in ("xy", "xm", "my"))
    indirect = {("indirect", name): first[name] * second[name] for name in SIGNED}
    return {("edge", name): value for name, value in edge.items()} | indirect


def one_sample(data, design):
    """The rows of the edge x -> y and of its indirect effect, by their kind and measure."""
    options = {"adjust": "model", "covariates": COVARIATES, **design}
    fit = pathcat.fit(EDGES, data, SIGNED, **options)
    for row in fit.effects("x", "y").query("effect != 'total'").itertuples():
        yield ("edge" if row.effect == "direct" else row.effect, row.measure), row
    options["covariates"] = [*COVARIATES, "m"]
    for row in pathcat.fit("x -> y", data, UNSIGNED, **options).edges().itertuples():
        yield ("edge", row.measure), row


def simulate(setting, samples, rng):
    design, n, interaction, edge = setting
    population = Population(SLOPES[edge], 0.3 * (interaction == "one"))
    truth, rows = truths(population), []
    for _ in range(samples):
        for key, row in one_sample(*population.sample(n, rng, design == "clustered")):
            covers = row.conf_low - 1e-9 <= truth[key] <= row.conf_high + 1e-9
            rows.append(
                (*key, 100 * (row.p_value < 0.05), 100 * covers, row.estimate, row.std_error)
            )
    columns = ["effect", "measure", "rejects", "covers", "estimate", "std_error"]
    groups = pd.DataFrame(rows, columns=columns).groupby(["effect", "measure"])
    return groups.mean().assign(spread=groups.estimate.std(), truth=pd.Series(truth))


def main():
    results = harness.run(simulate, SETTINGS, samples=1000)
    keys = ["sample", "n", "interaction", "edge", "true d"]
    edges = [("edge", name) for name in (*SIGNED, *UNSIGNED)]
    rejections = [edges[0], edges[1], edges[2]]
    coverage = [*edges, *(("indirect", name) for name in SIGNED)]
    header = [*keys, "rejects: d", "gamma", "tau, u", "covers: d", "gamma", "tau", "u"]
    rows = [
        [
            *setting,
            f"{abs(found.truth[edges[0]]):.2f}",
            *np.round(found.rejects[rejections], 1),
            *np.round(found.covers[coverage], 1),
        ]
        for setting, found in results.items()
    ]
    print(harness.markdown([*header, "lambda", "indirect d", "indirect gamma"], rows))


if __name__ == "__main__":
    main()
