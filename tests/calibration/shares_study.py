"""Size and coverage of exact shares and level effects.

Run `python -m tests.calibration.shares_study` to print the table of docs/calibration.md.
"""

import itertools

import numpy as np
import pandas as pd
from scipy import special

import pathcat
from tests.calibration import harness
from tests.calibration.populations import random_sample, survey_sample

MODEL = "b ~ a; c ~ a + b; d ~ a + b + c"
# How a moves people among the levels of the nominal c, and how those levels move d.
MEDIATORS = {
    "carries an effect": ([-0.3, 0, 0.3], [-0.6, 0, 0.6]),
    "is not moved": ([0, 0, 0], [-0.6, 0, 0.6]),
    "moves nothing": ([-0.3, 0, 0.3], [0, 0, 0]),
    "is moved between like levels": ([-0.5, 0.5, 0], [-0.3, -0.3, 0.6]),
}
SETTINGS = [
    *itertools.product(["simple"], [500, 2000], MEDIATORS),
    *itertools.product(["survey"], [500], MEDIATORS),
]
THROUGH_C = ("a", "c", "d")


def population(mediator):
    """Chances that are additive, so that a path with no effect has a table of exact zeros."""
    moves, effects = (np.array(part) / 4 for part in MEDIATORS[mediator])
    a, b, c = np.ogrid[-1.5:2, -1:2, :3]
    of_b = special.softmax(0.4 * a * b, axis=1)
    of_c = 1 / 3 + a * moves + 0.05 * b * (c - 1)
    shift = 0.03 * a + 0.08 * b + effects
    return (of_b * of_c / 4)[..., None] * (1 / 3 + shift[..., None] * np.array([-1, 0, 1]))


def rows_of(data, design):
    fit = pathcat.fit(MODEL, data, ["somers_d", "gk_tau", "theil_u"], **design)
    levels = fit.level_effects("a", "d").query("source_level == 3 and target_level == 2")
    table = pd.concat([fit.shares("a", "d"), levels.assign(measure="level")], ignore_index=True)
    return table[table.effect.isin(["direct", "indirect", "total"]) | (table.path == THROUGH_C)]


def simulate(setting, samples, rng):
    design, n, mediator = setting
    table, draw = population(mediator), random_sample if design == "simple" else survey_sample
    truth, found = rows_of(pathcat.from_table(table), {"counts": "count"}), []
    for _ in range(samples):
        rows = rows_of(*draw(table, n, rng))
        covers = (rows.conf_low - 1e-9 <= truth.estimate) & (
            truth.estimate <= rows.conf_high + 1e-9
        )
        misses = (rows.share_low > truth.share + 1e-9) | (rows.share_high < truth.share - 1e-9)
        found.append([rows.p_value < 0.05, covers, ~misses])
    index = pd.MultiIndex.from_frame(truth[["measure", "effect"]])
    return pd.DataFrame(100 * np.mean(found, axis=0).T, index, ["rejects", "covers", "share"])


def main():
    def span(values):
        return f"{values.min():.1f} to {values.max():.1f}"

    rows = [
        [
            *setting,
            *(f"{value:.1f}" for value in found.rejects.xs("path", level="effect")),
            span(found.covers["somers_d"]),
            span(found.covers["level"]),
            f"{found.share['somers_d', 'indirect']:.1f}",
        ]
        for setting, found in harness.run(simulate, SETTINGS, samples=1000).items()
    ]
    header = ["sample", "n", "the mediator", "rejects: d", "tau", "u", "level effect"]
    print(harness.markdown([*header, "covers: d", "level effects", "indirect share"], rows))


if __name__ == "__main__":
    main()
