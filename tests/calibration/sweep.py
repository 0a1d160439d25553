"""Draw null settings at random, and report any test that rejects too often with no note.

Run `python -m tests.calibration.sweep`. Each setting is screened on a few samples, and one that
looks suspect is run again on many fresh ones.
"""

import argparse
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd

import pathcat
from tests.calibration import untidy
from tests.calibration.harness import markdown
from tests.note_kinds import has_note

FIRST_UNTIDY, SETTINGS = 200, 320
LIMIT = 0.08
SCREENED, SUSPECT, CONFIRMED = 100, 0.08, 600
LAYERED = ["gamma", "somers_d", "tau_a", "tau_b", "wilson_e", "lambda", "gk_tau", "theil_u"]
LINEAR = ["pearson", "spearman", "kendall", "beta", "kendall_beta"]
EXCUSES = {
    "Fisher's C": ["wald_in_fisher_c"],
    "deviance": ["untrue_deviance", "empty_table"],
}
MARGINS = {
    "balanced": [0.25, 0.5, 0.75],
    "skewed": [0.7, 0.9],
    "binary": [0.5],
    "rare": [0.94],
}
MODEL = "m ~ x; y ~ m"


class Setting(NamedTuple):
    measure: str
    control: str
    source: str
    target: str
    layers: int
    n: int
    design: str
    inference: str


def draw_setting(rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    control = pick("layers", "layers", "by size", "model", "tolerance", "linear", "none")
    measures = {"linear": LINEAR, "tolerance": LAYERED[:5], "none": [*LAYERED, *LINEAR]}
    design = pick("simple", "simple", "weights", "12 clusters", "40 clusters", "cluster exposure")
    methods = ["auto", "auto", "auto", "wald"]
    methods += ["bootstrap"] * (control not in ("model", "tolerance"))
    methods += ["permutation"] * (design == "simple" and control in ("layers", "none"))
    return Setting(
        pick(*measures.get(control, LAYERED)),
        control,
        pick(*MARGINS),
        pick(*MARGINS),
        1 if control == "none" else pick(2, 5, 20),
        pick(150, 400, 1200),
        design,
        pick(*methods),
    )


def sample(setting, rng):
    """z drives x, m and y; x drives m; nothing else is related. The two groups are alike."""
    n, options = setting.n, {}
    clusters = {"12 clusters": 12, "40 clusters": 40, "cluster exposure": 30}.get(setting.design)
    cluster = rng.integers(clusters or n, size=n)

    def noise(shared=0.15):
        common = rng.normal(size=clusters)[cluster] if clusters else rng.normal(size=n)
        return np.sqrt(shared) * common + np.sqrt(1 - shared) * rng.normal(size=n)

    def cut(latent, margins):
        return np.searchsorted(np.quantile(latent, MARGINS[margins]), latent, "right")

    z = rng.random(n)
    if setting.control != "tolerance":
        z = (np.floor(z * setting.layers) + 0.5) / setting.layers
    drive = 2 * (z - 0.5) + 3 * (z - 0.5) ** 2
    x = cut(drive + noise(0.9 if setting.design == "cluster exposure" else 0.15), setting.source)
    m = cut(drive + x / max(x.std(), 0.1) / 2 + noise(), "balanced")
    data = pd.DataFrame({"z": z, "x": x, "m": m, "y": cut(drive + noise(), setting.target)})
    data["g"] = rng.random(n) < 0.35
    if setting.design != "simple":
        data["w"], options["weights"] = rng.lognormal(0, 0.5, n), "w"
    if clusters:
        data["cluster"], options["clusters"] = cluster, "cluster"
    options |= {
        "none": {},
        "by size": {"covariates": "z", "layer_weights": "size"},
        "model": {"covariates": "z", "adjust": "model"},
        "tolerance": {"tolerance": {"z": 1 / setting.layers}},
    }.get(setting.control, {"covariates": "z"})
    return data, options | {"inference": setting.inference, "n_resamples": 199, "rng": rng}


def null_tests(setting, rng):
    """Each test of a true null hypothesis, as its name, its p-value and its note."""
    data, options = sample(setting, rng)
    fit = pathcat.fit(MODEL, data, setting.measure, **options)
    whole, grouped = (
        fit.goodness_of_fit(),
        pathcat.fit("m ~ x", data, setting.measure, by="g", **options),
    )
    rows = {
        "edge": fit.edges().iloc[1],
        "effect": fit.effects("x", "y").iloc[1],
        "omitted edge": fit.omitted().iloc[0],
        "deviance": whole.iloc[0].copy(),
        "Fisher's C": whole.assign(p_value=whole.fisher_p_value).iloc[0].copy(),
        "group difference": grouped.compare_groups().iloc[0],
    }
    # A note on the deviance alone does not excuse Fisher's C.
    for name, kinds in EXCUSES.items():
        if not any(has_note(whole.note[0], kind) for kind in kinds):
            rows[name]["note"] = ""
    return [(name, row.p_value, row.note) for name, row in rows.items()]


def rates(setting, samples, rng):
    """The share of samples in which each test rejects with no note, and that have a note."""
    silent, noted = Counter(), Counter()
    for _ in range(samples):
        try:
            found = (null_tests if isinstance(setting, Setting) else untidy.null_tests)(
                setting, rng
            )
        except pathcat.PathcatError:  # Such as a variable that is constant in this sample.
            continue
        for name, p_value, note in found:
            silent[name] += (p_value < 0.05 and not note) / samples
            noted[name] += bool(note) / samples
    return silent, noted


def examine(number, screened=SCREENED):
    """A setting, and its rates from the last of its runs."""
    rng = np.random.default_rng([2024, number])
    setting = (draw_setting if number < FIRST_UNTIDY else untidy.draw_setting)(rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pathcat.PathcatWarning)
        silent, noted = rates(setting, screened, rng)
        if max(silent.values(), default=0) > SUSPECT + 1e-9:
            silent, noted = rates(setting, CONFIRMED, rng)
    return setting, silent, noted


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--settings", type=int, default=SETTINGS, help="how many to draw")
    parser.add_argument("--first", type=int, default=0, help="the number of the first")
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.settings)
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(examine, numbers))
    faults = [
        [number, ", ".join(map(str, setting)), name, f"{rate:.1%}"]
        for number, (setting, silent, _) in zip(numbers, results, strict=True)
        for name, rate in silent.items()
        if rate > LIMIT + 1e-9
    ]
    print(f"{len(faults)} faults in {len(results)} settings\n")
    print(markdown(["number", "setting", "test", "rejected with no note"], faults))


if __name__ == "__main__":
    main()
