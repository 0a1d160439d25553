"""Size and power of the tests of all groups, and the coverage of their trend.

Run `python -m tests.calibration.group_study` to print the table of docs/calibration.md.
"""

import numpy as np
import pandas as pd

import pathcat
from tests.calibration import harness

MODEL = "origin -> school; origin + school -> job; school + job -> health"
SETTINGS = {
    "five groups": {"n": 1500, "groups": 5},
    "twenty small groups": {"n": 800, "groups": 20},
    "twenty small groups, gamma": {"n": 800, "groups": 20, "measure": "gamma"},
    "weights, 30 shared clusters": {"n": 1500, "groups": 5, "clusters": 30},
    "twelve groups, 10 shared clusters": {"n": 1500, "groups": 12, "clusters": 10},
    "imputations": {"n": 600, "groups": 4, "impute": 5},
    "gk_tau": {"n": 1000, "groups": 5, "measure": "gk_tau"},
    "a real trend": {"n": 1500, "groups": 5, "fading": 0.1},
}
POPULATION = 1_000_000  # So many people give the true trends.


def cohorts(rng, n, groups, clusters=0, fading=0.0):
    """People dealt to groups of unequal sizes. Origin's effect on school falls by `fading` a step.

    The answers are skewed cuts of normal variables. Clusters differ in that effect and in weight.
    """
    shares = np.linspace(1, 2, groups)
    cohort = rng.choice(groups, n, p=shares / shares.sum())
    slope = 0.6 - fading * cohort
    design = {}
    if clusters:
        cluster = rng.integers(clusters, size=n)
        slope = slope + rng.normal(0, 0.3, clusters)[cluster]
        weight = rng.lognormal(0, 0.4, n) * rng.lognormal(0, 0.2, clusters)[cluster]
        design = {"cluster": cluster, "weight": weight}
    origin = rng.normal(size=n)
    school = slope * origin + rng.normal(size=n)
    job = 0.2 * origin + 0.6 * school + rng.normal(size=n)
    health = 0.3 * job + rng.normal(size=n)
    answers = {
        "origin": np.digitize(origin, [-0.2, 0.9]),
        "school": np.digitize(school, [-0.5, 0.8]),
        "job": np.digitize(job, [-0.8, 0.3, 1.3]),
        "health": np.digitize(health, [-0.6]),
    }
    return pd.DataFrame({"cohort": 1940 + 10 * cohort, **answers, **design})


def compared(rng, measure="somers_d", impute=0, **population):
    data = cohorts(rng, **population)
    options = {}
    if "cluster" in data:
        options = {"weights": "weight", "clusters": "cluster"}
    if impute:
        data["school"] = data.school.mask(rng.random(len(data)) < 0.15 + 0.1 * data.origin)
        options = {"impute": impute}
    return pathcat.fit(MODEL, data, measure, by="cohort", rng=rng, **options).group_tests()


def simulate(setting, samples, rng):
    """Percentages: of samples with a difference by Holm, of rows with p < 0.05, and of cover."""
    options = SETTINGS[setting]
    tables = [compared(rng, **options) for _ in range(samples)]
    truth = 0.0
    if "fading" in options:
        truth = compared(rng, **options | {"n": POPULATION}).trend
    covered = [(table.trend - truth).abs() < 1.96 * table.trend_std_error for table in tables]
    return [
        100 * np.mean([(table.holm_p_value < 0.05).any() for table in tables]),
        100 * np.mean([table.p_value < 0.05 for table in tables]),
        100 * np.mean([table.trend_p_value < 0.05 for table in tables]),
        100 * np.mean(covered),
    ]


def main():
    results = harness.run(simulate, list(SETTINGS), samples=200)
    rows = [[setting, *(f"{rate:.1f}" for rate in rates)] for setting, rates in results.items()]
    header = [
        "setting",
        "any Holm p < 0.05",
        "p < 0.05",
        "trend p < 0.05",
        "trend ± 1.96 SE covers",
    ]
    print(harness.markdown(header, rows))


if __name__ == "__main__":
    main()
