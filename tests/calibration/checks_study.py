"""Size and power of the omitted-edge, homogeneity and group tests.

Run `python -m tests.calibration.checks_study` to print the table of docs/calibration.md.
"""

import itertools

import numpy as np
import pandas as pd

import pathcat
from tests.calibration import harness
from tests.calibration.populations import MARGINS, MODEL, population, random_sample, survey_sample

MEASURES = ["gamma", "somers_d", "gk_tau"]
SETTINGS = list(itertools.product([*MARGINS, "survey"], (250, 2000), ("true", "faulty")))


def like_layers(margins, slopes):
    """A population in which the table of a by d depends on b only through its slope."""
    tables = [population(slope, margins).sum(axis=(1, 2)) for slope in slopes]
    shares = population(0, margins).sum(axis=(0, 3))
    return np.einsum("bad,bc->abcd", tables, shares)


def p_values(margins, n, is_faulty, rng):
    draw = survey_sample if margins == "survey" else random_sample
    margins = "balanced" if margins == "survey" else margins

    data, options = draw(population(0.5 * is_faulty, margins), n, rng)
    fit = pathcat.fit(MODEL.replace("d ~ a + ", "d ~ "), data, MEASURES, rng=rng, **options)
    yield fit.omitted().assign(test="omitted edge")

    data, options = draw(like_layers(margins, [0.5, 0.5 - is_faulty, 0.5]), n, rng)
    fit = pathcat.fit("a -> d", data, MEASURES, covariates=["b", "c"], rng=rng, **options)
    yield fit.homogeneity().assign(test="homogeneity")

    # The groups differ in size, and so in bias.
    first, options = draw(population(0.5, margins), n, rng)
    second, _ = draw(population(0.5 - is_faulty, margins), n // 2, rng)
    data = pd.concat([first.assign(g=0), second.assign(g=1)])
    fit = pathcat.fit("a + b -> d; a -> b", data, MEASURES, by="g", rng=rng, **options)
    table = fit.compare_groups().query("source == 'a' and target == 'd' and effect != 'indirect'")
    yield table.assign(test="groups, " + table.effect)


def simulate(setting, samples, rng):
    """The percentage of samples in which each test rejects."""
    margins, n, model = setting
    tables = (t for _ in range(samples) for t in p_values(margins, n, model == "faulty", rng))
    rows = pd.concat(table[["test", "measure", "p_value"]] for table in tables)
    return 100 * (rows.p_value < 0.05).groupby([rows.test, rows.measure], sort=False).mean()


def main():
    results = harness.run(simulate, SETTINGS)
    tests = list(next(iter(results.values())).index.unique("test"))
    rows = [
        [*setting, *(" / ".join(f"{rate:.1f}" for rate in result[test]) for test in tests)]
        for setting, result in results.items()
    ]
    print(f"Rejections with {' / '.join(MEASURES)}\n")
    print(harness.markdown(["margins", "n", "null hypothesis", *tests], rows))


if __name__ == "__main__":
    main()
