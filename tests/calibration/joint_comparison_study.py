"""How often do the tests between joint fits reject a smaller model that is true?

One factor has six items, and is set against two factors, or against two correlated errors. For the
steps of invariance, two groups differ in the factor's mean and variance and in nothing else.

Run `python -m tests.calibration.joint_comparison_study` to print the table of docs/calibration.md.
"""

import numpy as np
import pandas as pd

import pathcat
from tests.calibration import harness

N = 400
ONE = "F =~ a + b + c + d + e + f"
LARGER = ("A =~ a + b + c; B =~ d + e + f", f"{ONE}; a ~~ b; c ~~ d")
OPTIONS = {
    "heavy tails": {"estimator": "mlr"},
    "ordered": {"estimator": "wlsmv"},
    "clusters and weights": {"estimator": "mlr", "clusters": "cluster", "weights": "weight"},
    "steps, ordered": {"estimator": "wlsmv", "by": "group"},
    "steps, binary": {"estimator": "wlsmv", "by": "group"},
}


def sample(setting, rng):
    n = 2 * N if "steps" in setting else N
    group = np.arange(n) % 2
    cluster = np.arange(n) // 5
    factor = rng.normal(size=n)
    errors = rng.normal(size=(n, 6))
    if setting == "heavy tails":
        errors = rng.standard_t(5, size=(n, 6))
    if setting == "clusters and weights":
        errors += 0.6 * rng.normal(size=(n, 6))[cluster]
    if "steps" in setting:
        factor = factor * (1 + 0.4 * group) + 0.3 * group
    items = factor[:, None] * np.linspace(0.6, 1.6, 6) + errors
    if "ordered" in setting:
        items = np.digitize(items, [-1, 0, 1])
    if "binary" in setting:
        items = (items > 0.3).astype(int)
    data = pd.DataFrame(items, columns=list("abcdef"))
    return data.assign(group=group, cluster=cluster, weight=rng.uniform(0.3, 3, n))


def simulate(setting, samples, rng):
    """The percentage of samples in which each test rejects, and in which there is none."""
    options = OPTIONS[setting]
    p_values = []
    for number in range(samples):
        data = sample(setting, rng)
        smaller = pathcat.fit(ONE, data, **options)
        if "steps" in setting:
            p_values.append(smaller.invariance().set_index("step").p_value[1:])
        else:
            larger = pathcat.fit(LARGER[number % 2], data, **options)
            p_values.append({"compare": pathcat.compare(larger, smaller).p_value[1]})
    table = pd.DataFrame([dict(each) for each in p_values])
    return {name: (100 * (p < 0.05).mean(), 100 * p.isna().mean()) for name, p in table.items()}


def main():
    results = harness.run(simulate, list(OPTIONS), samples=400)
    rows = []
    for setting, by_test in results.items():
        for test, rates in by_test.items():
            rows.append([setting, test, *(f"{rate:.1f}" for rate in rates)])
    print(harness.markdown(["fit", "test", "rejected", "no test"], rows))


if __name__ == "__main__":
    main()
