"""The size of a contrast of two indirect effects, and the coverage of the proportion mediated.

Run `python -m tests.calibration.mediation_study` to print the table of docs/calibration.md.
"""

import itertools

import numpy as np
from scipy import special

import pathcat
from tests.calibration import harness

SCRIPT = """
m1 ~ a1*x
m2 ~ a2*x
y ~ c*x + b1*m1 + b2*m2
m1 ~~ m2
gap := a1*b1 - a2*b2
proportion := (a1*b1 + a2*b2) / (a1*b1 + a2*b2 + c)
"""
SLOPES = {"none": (0, 0), "equal": (0.4, 0.4), "unequal": (0.6, 0.2)}
SETTINGS = list(itertools.product([300, 1500], SLOPES))


def population(first, second, direct=0.4):
    """Cells of three-level items. The mediators share an unmeasured cause, and a slope on y."""
    cause, x, m1, m2, y = np.ix_([-0.6, 0.6], *[np.arange(3)] * 4)

    def chance(level, latent):
        cuts = np.array([-np.inf, -0.5, 0.5, np.inf])
        return special.ndtr(cuts[level + 1] - latent) - special.ndtr(cuts[level] - latent)

    table = chance(m1, first * (x - 1) + cause) * chance(m2, second * (x - 1) + cause)
    table = table * chance(y, direct * (x - 1) + 0.4 * (m1 + m2 - 2))
    return pathcat.from_table(table.sum(axis=0) / 6, ["x", "m1", "m2", "y"])


def simulate(setting, samples, rng):
    n, cells = setting[0], population(*SLOPES[setting[1]])
    truth, found = pathcat.fit(SCRIPT, cells, counts="count").defined().estimate[1], []
    for _ in range(samples):
        fit = pathcat.fit(
            SCRIPT, cells.assign(count=rng.multinomial(n, cells["count"])), counts="count"
        )
        (gap, ratio), share = fit.defined().itertuples(), fit.decompose("x", "y").iloc[0]
        limits = [
            (ratio.conf_low, ratio.conf_high),
            share[["indirect_share_low", "indirect_share_high"]],
        ]
        covers = [np.nan if np.isnan(low) else low <= truth <= high for low, high in limits]
        found.append([gap.p_value < 0.05, *covers, np.isnan(ratio.conf_low)])
    return np.round(100 * np.nanmean(found, axis=0), 1)


def main():
    header = ["n", "indirect effects", "contrast rejects", "`defined` covers", "`decompose` covers"]
    results = harness.run(simulate, SETTINGS, samples=1000)
    rows = [[*setting, *found] for setting, found in results.items()]
    print(harness.markdown([*header, "no interval"], rows))


if __name__ == "__main__":
    main()
