"""The test of an indirect slope, beside a Monte Carlo interval on the same samples.

Run `python -m tests.calibration.indirect_power_study` to print the table of docs/calibration.md.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

import pathcat
from tests.calibration import harness

N = 100
DRAWS = 20_000


class Setting(NamedTuple):
    """The slopes of x → m and of m → y."""

    a: float
    b: float


SETTINGS = [Setting(0.6, 0.3), Setting(0.0, 0.3), Setting(0.6, 0.0)]


def people(rng, setting):
    x = rng.integers(2, size=N)
    m = setting.a * x + rng.normal(size=N)
    y = setting.b * m + 0.2 * x + rng.normal(size=N)
    return pd.DataFrame({"x": x, "m": m, "y": y})


def slope_draws(rng, response, *predictors):
    """Draw the first predictor's slope from a normal curve with its least-squares error."""
    terms = np.column_stack([*predictors, np.ones(N)])
    slopes, (squared_residuals,), _, _ = np.linalg.lstsq(terms, response)
    variance = squared_residuals / (N - len(slopes)) * np.linalg.inv(terms.T @ terms)[0, 0]
    return rng.normal(slopes[0], np.sqrt(variance), DRAWS)


def monte_carlo_limits(rng, data):
    products = slope_draws(rng, data.m, data.x) * slope_draws(rng, data.y, data.m, data.x)
    return np.quantile(products, [0.025, 0.975])


def simulate(setting, samples, rng):
    limits = []  # (samples, the three methods, low and high)
    for _ in range(samples):
        data = people(rng, setting)
        fit = pathcat.fit("x -> m -> y; x -> y", data, "slope")
        tables = [fit.effects("x", "y"), fit.mediation("x", "y")]
        rows = [table[table.effect == "indirect"].iloc[0] for table in tables]
        of_tables = [(row.conf_low, row.conf_high) for row in rows]
        limits.append([*of_tables, monte_carlo_limits(rng, data)])
    low, high = np.moveaxis(limits, -1, 0)
    true = setting.a * setting.b
    rejects = 100 * ((low > 0) | (high < 0)).mean(axis=0)
    covers = 100 * ((low <= true) & (true <= high)).mean(axis=0)
    return [f"{first:.1f} / {second:.1f}" for first, second in zip(rejects, covers, strict=True)]


if __name__ == "__main__":
    results = harness.run(simulate, SETTINGS, samples=500)
    header = ["x → m", "m → y", "`effects`", "`mediation`", "Monte Carlo"]
    print(harness.markdown(header, [[*setting, *row] for setting, row in results.items()]))
