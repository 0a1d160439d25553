"""A null edge, where the items have more causes than one factor and the script says so.

Run `python -m tests.calibration.measurement_study` to print the table of docs/calibration.md.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import pathcat
from tests.calibration import harness
from tests.note_kinds import rows_with_note

CUTS = (-1.3, -0.5, 0.5, 1.3)
LOADING = 0.65
N, DRAWS = 800, 10
EDGES = "M ~ x; Y ~ M + x"
M_ITEMS = "M =~ m1 + m2 + m3 + m4"
Y_ITEMS = "Y =~ y1 + y2 + y3 + y4"
PLAIN = f"{M_ITEMS}; {Y_ITEMS}; {EDGES}"
FACETS = f"A =~ m1 + m2 + m3; B =~ m4 + m5 + m6; {Y_ITEMS}"


@dataclass(frozen=True)
class Fault:
    """The `script` that allows for a fault, and the source of the `null` edge into Y."""

    title: str
    script: str
    null: str


FAULTS = {
    "cross": Fault("an item of Y also loads 0.4 on M", f"{M_ITEMS} + y4; {Y_ITEMS}; {EDGES}", "M"),
    "wording": Fault(
        "the reversed items share 0.4 of a wording factor", f"{PLAIN}; W =~ m3 + m4 + y3 + y4", "M"
    ),
    "stem": Fault("two items of M share 0.5 of a stem", f"{PLAIN}; m1 ~~ m2", "x"),
    "stems": Fault("an item of M and one of Y share 0.5 of a stem", f"{PLAIN}; m1 ~~ y1", "M"),
    "facets": Fault(
        "M is two facets: x moves one, and Y follows the other",
        f"{FACETS}; M =~ A + B; A ~ x; Y ~ B + x",
        "x",
    ),
    "bias": Fault("x adds 0.5 to an item of Y", f"{PLAIN}; y4 ~ x", "x"),
    "second": Fault(
        "M is a second-order factor of three",
        f"{FACETS}; C =~ m7 + m8 + m9; M =~ A + B + C; {EDGES}",
        "x",
    ),
}


def with_noise(signal, rng):
    """The signal, with as much normal noise as brings its variance to 1."""
    return signal + np.sqrt(1 - signal.var()) * rng.normal(size=len(signal))


def sample(fault, n, rng, cuts=CUTS):
    """A binary x, and five-point items. Items 3 and 4 of M and of Y are reversed."""
    x = rng.integers(0, 2, n)
    cause = 2.0 * x - 1
    mediator = with_noise(0.45 * cause, rng)
    of_items = [mediator] * 4
    if fault == "facets":
        shared = rng.normal(size=n)
        moved = with_noise(0.84 * shared + 0.4 * cause, rng)
        mediator = with_noise(0.84 * shared, rng)
        of_items = [moved] * 3 + [mediator] * 3
    if fault == "second":
        of_items = [facet for _ in range(3) for facet in [with_noise(0.8 * mediator, rng)] * 3]
    outcome = with_noise(0.3 * cause if FAULTS[fault].null == "M" else 0.5 * mediator, rng)

    signals = {f"m{at}": LOADING * factor for at, factor in enumerate(of_items, start=1)}
    signals |= {f"y{at}": LOADING * outcome for at in range(1, 5)}
    other = rng.normal(size=n)
    additions = {
        "cross": {"y4": 0.4 * mediator},
        "wording": dict.fromkeys(["m3", "m4", "y3", "y4"], 0.4 * other),
        "stem": dict.fromkeys(["m1", "m2"], 0.5 * other),
        "stems": dict.fromkeys(["m1", "y1"], 0.5 * other),
        "bias": {"y4": 0.25 * cause},
    }.get(fault, {})
    data = {"x": x}
    for name, signal in signals.items():
        item = with_noise(signal + additions.get(name, 0), rng)
        item = -item if name[1] in "34" else item
        data[name] = np.digitize(item, cuts) + 1 if cuts else item
    return pd.DataFrame(data)


def null_edge(fault, fit):
    edges = fit.edges()
    return edges[(edges.source == FAULTS[fault].null) & (edges.target == "Y")]


def simulate(setting, samples, rng):
    """Each sample is fitted once, with both measures on the same draws."""
    tables = []
    for _ in range(samples):
        data = sample(setting, N, rng)
        script = FAULTS[setting].script
        fit = pathcat.fit(script, data, ["beta", "somers_d"], impute=DRAWS, rng=rng)
        tables.append(null_edge(setting, fit))
    rows = pd.concat(tables)
    rows = rows.assign(
        rejects=100 * (rows.p_value < 0.05), unsettled=100 * rows_with_note(rows, "unsettled")
    )
    measures = rows.groupby("measure")
    columns = ["estimate", "std_error", "rejects", "unsettled"]
    return measures[columns].mean().assign(spread=measures.estimate.std())


def row_of(name, found):
    beta, somers_d = found.loc["beta"], found.loc["somers_d"]
    return [
        FAULTS[name].title,
        f"{FAULTS[name].null} → Y",
        f"{beta.estimate:.3f}",
        f"{beta.std_error / beta.spread:.2f}",
        f"{beta.rejects:.1f}",
        f"{somers_d.rejects:.1f}",
    ]


def main():
    results = harness.run(simulate, list(FAULTS), samples=60)
    header = ["population", "null edge", "mean beta", "error / spread"]
    header += ["beta rejected", "d rejected"]
    print(harness.markdown(header, [row_of(*item) for item in results.items()]))


if __name__ == "__main__":
    main()
