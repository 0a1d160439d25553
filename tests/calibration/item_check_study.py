"""How often the check of the items warns, of a right model and of faulty ones.

Run `python -m tests.calibration.item_check_study` to print the tables of docs/calibration.md.
The latent values are not drawn, since the check rests on the answers alone.
"""

from collections import Counter
from unittest import mock

import numpy as np
import pandas as pd

import pathcat
from tests.calibration import harness

ITEMS = "M =~ m1 + m2 + m3 + m4 + m5 + m6\nY =~ y1 + y2 + y3 + y4\n"
MODEL = ITEMS + "M ~ x\nY ~ M + x"
EVEN = (-1.3, -0.5, 0.4, 1.2)
SKEWED = (0.1, 0.8, 1.3, 1.8)
PEOPLE_PER_CLUSTER = 10
FAULTS = {
    "cross-loading": ["M =~ y2"],
    "wording": ["m5 ~~ m6", "m5 ~~ y4", "m6 ~~ y4"],
    "stem": ["m1 ~~ m2"],
    "stem of both": ["m1 ~~ y1"],
    "facets": ["m1 ~~ m2", "m1 ~~ m3", "m2 ~~ m3", "m4 ~~ m5", "m4 ~~ m6", "m5 ~~ m6"],
    "edge into item": ["y2 ~ x"],
}
RIGHT = (
    *("plain", "skewed items", "binary items", "skewed, continuous", "skewed trait", "weights"),
    *("clusters", "groups", "binary items, groups", "nominal cause", "gaps", "skewed items, gaps"),
)


def survey(rng, n, kind="plain"):
    """x moves M, and M moves Y. There is no edge from x to Y."""

    def noise():
        if kind != "clusters":
            return rng.normal(size=n)
        shared = rng.normal(size=n // PEOPLE_PER_CLUSTER).repeat(PEOPLE_PER_CLUSTER)
        return 0.4 * shared + 0.917 * rng.normal(size=n)

    x = noise()
    group = rng.integers(2, size=n)
    m = 0.5 * x + 0.866 * (rng.gamma(4, 0.5, n) - 2 if kind == "skewed trait" else noise())
    if "groups" in kind:
        m = m * (1 + 0.3 * group) + 0.4 * group
    other_facet = 0.7 * m + 0.714 * noise()
    y = 0.5 * (other_facet if kind == "facets" else m) + 0.866 * noise()

    signals = {f"m{j}": 0.7 * m for j in range(1, 7)} | {f"y{j}": 0.7 * y for j in range(1, 5)}
    shared = rng.normal(size=n)
    if kind == "cross-loading":
        signals["y2"] += 0.4 * m
    if kind == "wording":
        signals |= {name: signals[name] + 0.4 * shared for name in ("m5", "m6", "y4")}
    if kind == "stem":
        signals |= {name: signals[name] + 0.5 * shared for name in ("m1", "m2")}
    if kind == "stem of both":
        signals |= {name: signals[name] + 0.5 * shared for name in ("m1", "y1")}
    if kind == "facets":
        signals |= dict.fromkeys(("m4", "m5", "m6"), 0.7 * other_facet)
    if kind == "edge into item":
        signals["y2"] += 0.5 * x
    if kind == "unequal loadings, groups":
        signals |= dict.fromkeys(("m2", "m3"), np.where(group, 0.75, 0.3) * m)

    data = {}
    for number, (name, signal) in enumerate(signals.items()):
        if kind == "skewed, continuous":
            data[name] = signal + 0.7 * rng.exponential(size=n)
            continue
        cuts = EVEN
        if "skewed items" in kind:
            cuts = SKEWED if number % 3 else -np.array(SKEWED[::-1])
        if "binary" in kind:
            cuts = (0.3 * (number % 4) - 0.3,)
        data[name] = 1.0 + np.searchsorted(cuts, signal + 0.714 * noise())
        if "gaps" in kind:
            data[name][rng.random(n) < np.where(x > 0, 0.1, 0.02)] = np.nan
    return pd.DataFrame(data).assign(
        x=x,
        group=group,
        region=rng.choice(["north", "east", "south", "west", "centre"], n),
        weight=rng.lognormal(0.2 * x, 0.5),
        cluster=np.arange(n) // PEOPLE_PER_CLUSTER,
    )


def arguments(kind):
    chosen = {}
    if "groups" in kind:
        chosen["by"] = "group"
    if kind in ("weights", "clusters"):
        chosen["weights"] = "weight"
    if kind == "clusters":
        chosen["clusters"] = "cluster"
    if kind == "nominal cause":
        chosen |= {"covariates": "region", "nominal": "region"}
    return chosen


def undrawn_fit(model, data, **chosen):
    """Fit without drawing the latent values, which takes most of the time. It has no edges."""

    def undrawn(parts, items, scale_fits, rng):
        return [part.tally() for part in parts], scale_fits

    with (
        mock.patch("pathcat.analysis.tallies.drawn_tallies", undrawn),
        mock.patch("pathcat.running.analysing.check"),
    ):
        return pathcat.fit(model, data, **chosen)


def simulate(setting, samples, rng):
    """Return the shares of the fits that warn, that give a right line first, and of p < 0.05."""
    kind, n = setting
    totals = Counter()
    for _ in range(samples):
        fit = undrawn_fit(MODEL, survey(rng, n, kind), **arguments(kind))
        said = {note.kind: note.particulars for note in fit._analysis.warnings}
        if "no_joint_model" in said:  # As when a group lacks a level.
            continue
        totals["fits"] += 1
        totals["warned"] += "items_misfit" in said or "loadings_differ" in said
        lines = said.get("items_misfit", {}).get("lines", "").strip("'").split("; ")
        totals["named"] += lines[0] in FAULTS.get(kind, ())
        totals["named"] += set(said.get("loadings_differ", {}).get("names", ())) == {"m2", "m3"}
        if kind in RIGHT:
            totals["rejected"] += (fit.modifications().p_value < 0.05).mean()
    shares = {key: totals[key] / totals["fits"] for key in ("warned", "named", "rejected")}
    return shares | {"fits": totals["fits"]}


def main():
    right = [(kind, n) for kind in RIGHT for n in (200, 1000, 5000)]
    faulty = [(kind, n) for kind in (*FAULTS, "unequal loadings, groups") for n in (800, 5000)]
    found = harness.run(simulate, right + faulty, samples=100)
    for settings, key in ((right, "rejected"), (faulty, "named")):
        rows = [
            [*setting, f"{found[setting]['warned']:.0%}", f"{found[setting][key]:.1%}"]
            for setting in settings
            if setting in found
        ]
        print(harness.markdown(["survey", "n", "warned", key], rows))


if __name__ == "__main__":
    main()
