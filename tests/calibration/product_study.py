"""Products and squares whose variables are latent, partly missing, or complete.

Run `python -m tests.calibration.product_study` to print the table of docs/calibration.md.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import pathcat
from tests.calibration import harness
from tests.calibration.misfit_study import cut

POPULATION = 1_000_000  # The true slopes are those of least squares on so many people.
DRAWS = 10


class Setting(NamedTuple):
    """y = 0.3x + 0.2w + size · term + 0.7e. The `features` change that as `people` says."""

    term: str
    latent: str = ""
    features: str = ""
    size: float = 0.4
    n: int = 500

    def has(self, feature):
        return feature in self.features.split(", ")

    @property
    def has_gaps(self):
        return self.has("gaps") or self.has("survey")


SETTINGS = [
    Setting("x:w", "x", "unrelated w", n=2000),
    Setting("x:w", "x"),
    Setting("x:w", "w", "five-point items, binary x"),
    Setting("x:w", "x", "five-point items, five-point y"),
    Setting("x:w", "x", "five-point items, survey"),
    Setting("x:w", "x", "log-normal y"),
    Setting("x:w", "x", "binary w, unequal spreads", size=0),
    Setting("x:x", "x"),
    Setting("x:x", "x", "five-point items, skewed x, skewed error", size=0),
    Setting("x:w", "xw"),
    Setting("x:w", "xwy", "five-point items"),
    Setting("x:w", "xw", "five-point items, skewed x, skewed error", size=0),
    Setting("x:w", "", "gaps"),
    Setting("x:w", "", "gaps, binary w, five-point x, five-point y"),
    Setting("x:w", "", "gaps, log-normal y"),
    Setting("x:x", "", "gaps"),
    Setting("x:x", "", "gaps, skewed x, skewed error", size=0),
    Setting("x:x"),
    Setting("x:x", size=0),
]


def people(setting, n, rng):
    """Draw the true values. x and w correlate 0.3, and z is an effect of y."""
    has = setting.has
    x, w, error, of_z, of_age = rng.normal(size=(5, n))
    age = np.round(18 + 62 * special.ndtr(of_age))
    cluster = np.arange(n) // 10
    if has("survey"):
        x = 0.87 * x + 0.4 * rng.normal(size=n)[cluster] + 0.3 * of_age
        error = 0.87 * error + 0.4 * rng.normal(size=n)[cluster] + 0.3 * of_age**2
    if has("skewed x"):
        x = (rng.gamma(4, size=n) - 4) / 2
    if has("skewed error"):
        error = rng.exponential(size=n) - 1
    if not has("unrelated w"):
        w = 0.3 * x + 0.954 * w
    if has("binary w"):
        w = (w > 0).astype(float)
    if has("unequal spreads"):
        x = x * (0.83 + 0.3 * w)
        error = error * (0.75 + 0.5 * w)
    if has("binary x"):
        x = (x > 0).astype(float)
    if has("five-point x"):
        x = cut(x) - 2.0

    y = 0.3 * x + 0.2 * w + setting.size * x * (w if setting.term == "x:w" else x) + 0.7 * error
    z = 0.5 * y + of_z
    if has("five-point y"):
        y = cut(y) + 1.0
    if has("log-normal y"):
        y = np.exp(y / 2)
    return pd.DataFrame({"x": x, "w": w, "y": y, "z": z, "age": age, "cluster": cluster})


def true_slopes(setting, rng):
    """Return the slopes of x, w and the term, and the mean and spread of each latent variable."""
    data = people(setting, POPULATION, rng)
    moments = {name: (data[name].mean(), data[name].std()) for name in setting.latent}
    for name, (mean, spread) in moments.items():
        data[name] = (data[name] - mean) / spread
    columns = [data.x, data.w, data.x * data[setting.term[-1]], np.ones(POPULATION)]
    if setting.has("survey"):
        columns.append(data.age)
    return np.linalg.lstsq(np.column_stack(columns), data.y)[0][:3], moments


def sample(setting, moments, rng):
    """Return a study's data, and the options of its fit. Each latent variable has three items."""
    n = setting.n
    data = people(setting, n, rng)
    options = {"latent": {name: f"{name}_*" for name in setting.latent}}
    if setting.has_gaps:
        # About a quarter lack x, more where the effect z is high, and a fifth lack y.
        data["y"] = data.y.mask(rng.random(n) < special.expit(-1.5 + 0.7 * data.w))
        if "x" not in setting.latent:
            data["x"] = data.x.mask(rng.random(n) < special.expit(-1.4 + 0.7 * data.z))
        else:
            data["w"] = data.w.mask(
                rng.random(n) < special.expit(-2 + 0.5 * data.z) * data.y.notna()
            )
    if setting.has("survey"):
        data["weight"] = np.exp(0.5 * rng.normal(size=n))
        options |= {"weights": "weight", "clusters": "cluster", "covariates": "age"}
    for name, (mean, spread) in moments.items():
        for number in range(3):
            item = 0.7 * (data[name] - mean) / spread + 0.7 * rng.normal(size=n)
            data[f"{name}_{number}"] = cut(item) if setting.has("five-point items") else item
    return data.drop(columns=list(moments)), options


def estimates(setting, rng):
    """Yield the edges of x, w and the term with their true values, sample after sample."""
    true, moments = true_slopes(setting, rng)
    model = f"y ~ x + w + {setting.term}"
    if setting.has_gaps:
        model += "; z ~ y"
    while True:
        data, options = sample(setting, moments, rng)
        edges = pathcat.fit(model, data, "slope", impute=DRAWS, rng=rng, **options).edges()
        yield edges.set_index("source").loc[["x", "w", setting.term]].assign(true=true)


def simulate(setting, samples, rng):
    return summarised(setting, pd.concat(itertools.islice(estimates(setting, rng), samples)))


def summarised(setting, table):
    covered = (table.conf_low < table.true) & (table.true < table.conf_high)
    term = table.loc[setting.term]
    return [
        f"{term.true.mean():z.3f} / {term.estimate.mean():z.3f}",
        f"{100 * covered[setting.term].mean():.1f}",
        f"{100 * (term.p_value < 0.05).mean():.1f}",
        f"{100 * covered['x'].mean():.1f}, {100 * covered['w'].mean():.1f}",
        f"{term.std_error.mean() / term.estimate.std():.2f}",
        len(term),
    ]


def main():
    results = harness.run(simulate, SETTINGS, samples=200)
    header = ["term", "latent", "population", "n", "true / found", "covered", "rejected"]
    header += ["x, w covered", "error / spread", "samples"]
    rows = [
        [setting.term, ", ".join(setting.latent), setting.features, setting.n, *found]
        for setting, found in results.items()
    ]
    print(harness.markdown(header, rows))


if __name__ == "__main__":
    main()
