"""Size, power and coverage of the default inference, beside the paper's Wald procedure.

Run `python -m tests.calibration.inference_study` to print the tables of docs/calibration.md.
"""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

import pathcat
from tests.calibration import harness
from tests.calibration.populations import (
    MARGINS,
    MODEL,
    SLOPES,
    population,
    random_sample,
    survey_sample,
)

SIGNED = ["gamma", "somers_d", "somers_symmetric", "wilson_e", "tau_a", "tau_b"]
UNSIGNED = ["lambda", "gk_tau", "theil_u"]
SIZES = (100, 250, 2000)
SETTINGS = list(itertools.product([*MARGINS, "survey"], SIZES, SLOPES))


def estimates(data, options, rng):
    """The edge a -> d given b and c under every measure, and the effects of a on d."""
    edge = pathcat.fit("a -> d", data, SIGNED + UNSIGNED, covariates=["b", "c"], rng=rng, **options)
    effects = pathcat.fit(MODEL, data, SIGNED[:2], rng=rng, **options).effects("a", "d")
    return pd.concat([edge.edges().assign(effect="edge"), effects[effects.effect != "direct"]])


def simulate(setting, samples, rng):
    """The percentage of samples that reject zero, and that cover the truth."""
    margins, n, strength = setting
    table = population(SLOPES[strength], "balanced" if margins == "survey" else margins)
    draw, df = (survey_sample, 30) if margins == "survey" else (random_sample, np.inf)
    # A vast sample with the population's shares gives the true values.
    whole = pathcat.from_table(np.round(table * 1e13))
    truth = estimates(whole, {"counts": "count", "inference": "wald"}, 0)
    rows = pd.concat(estimates(*draw(table, n, rng), rng) for _ in range(samples))
    true, reach = np.tile(truth.estimate, samples), stats.t.ppf(0.975, df) * rows.std_error
    outcomes = rows[["measure", "effect"]].assign(
        rejects=rows.p_value < 0.05,
        covers=(rows.conf_low - 1e-9 <= true) & (true <= rows.conf_high + 1e-9),
        wald_rejects=rows.estimate.abs() > reach,
        wald_covers=(rows.estimate - true).abs() <= reach + 1e-9,
    )
    return 100 * outcomes.groupby(["measure", "effect"], sort=False).mean()


def table_of(results, outcome, columns):
    """A row for each setting, with the Wald procedure's figure in brackets."""

    def cell(result, keys):
        ours, wald = (result.loc[keys, name] for name in (outcome, f"wald_{outcome}"))
        if len(keys) > 1:
            return f"{ours.min():.1f} to {ours.max():.1f}"
        return f"{ours.item():.1f} ({wald.item():.0f})"

    rows = [
        [*s, *(cell(result, keys) for keys in columns.values())] for s, result in results.items()
    ]
    return harness.markdown(["margins", "n", "edge", *columns], rows)


def main():
    results = harness.run(simulate, SETTINGS)
    edges = {name: [(name, "edge")] for name in SIGNED[:2]}
    edges["other signed"] = [(name, "edge") for name in SIGNED[2:]]
    edges |= {name: [(name, "edge")] for name in UNSIGNED}
    effects = {f"{m} {e}": [(m, e)] for m in SIGNED[:2] for e in ("indirect", "total")}
    tested = {name: rows for name, rows in edges.items() if name != "lambda"}
    print("Rejections of zero\n", table_of(results, "rejects", tested), sep="\n")
    large = {setting: result for setting, result in results.items() if setting[1] >= 250}
    print("Coverage of edges\n", table_of(large, "covers", edges), sep="\n")
    print("Coverage of effects\n", table_of(large, "covers", effects), sep="\n")


if __name__ == "__main__":
    main()
