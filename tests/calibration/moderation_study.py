"""Null differences between the values of a moderator, and indices of fit of true and false models.

Run `python -m tests.calibration.moderation_study` to print the tables of docs/calibration.md.
"""

import numpy as np
import pandas as pd

import pathcat
from tests.calibration import harness
from tests.calibration.misfit_study import cut

MODERATED = "m ~ x + w + x:w; y ~ x + m + w + x:w"
CHAIN = "a -> b -> c -> d -> e; a -> c; b -> d"
MODERATORS = {
    "age, which acts along a line": ("somers_d", 400),
    "age, along a curve that x shares": ("somers_d", 1000),
    "a nominal moderator, in clusters": ("auto", 600),
    "a five-point moderator of a five-point cause": ("somers_d", 400),
    "age, by slope": ("slope", 400),
    "age along a curve, by slope": ("slope", 400),
    "a real difference": ("somers_d", 400),
}
FITS = [
    (measure, n, omitted)
    for measure, n in (("somers_d", 300), ("somers_d", 2000), ("beta", 2000))
    for omitted in (0.0, 0.3)
]
FITS += [(f"beta, {how}", 600, omitted) for how in ("imputed", "latent") for omitted in (0.0, 0.3)]
SETTINGS = [*MODERATORS, *FITS]


def moderated(name, rng):
    """The outcome is continuous, so that a shift by the moderator leaves Somers' d as it is."""
    measure, n = MODERATORS[name]
    w, noise, options = rng.integers(18, 80, n), rng.normal(size=(3, n)), {}
    own = ((w - 49) / 20) ** 2 if "curve" in name else (w - 49) / 30
    if "nominal" in name:
        w, options = rng.integers(3, size=n), {"nominal": "w", "clusters": "c"}
        own = np.array([0, 0.8, -0.4])[w]
        noise = 0.92 * noise + 0.4 * rng.normal(size=(3, 40))[:, np.arange(n) % 40]
    x = noise[0] + ("shares" in name) * (0.5 * own + (w - 49) / 30 - 0.4) > 0
    if "five-point" in name:
        w = cut(rng.normal(size=n))
        own = (w - 2) / 2
        x = cut(noise[0]) / 2
    m = x * (0.5 + 0.5 * own * ("real" in name)) + 0.5 * own + noise[1]
    y = 0.3 * x + 0.5 * m + 0.5 * own + noise[2]
    data = pd.DataFrame({"x": x, "w": w, "m": m, "y": y, "c": np.arange(n) % 40})
    table = pathcat.fit(MODERATED, data, measure, adjust="model", **options).mediation(
        "x", "y", moderator="w"
    )
    rows = table[(table["at"] == "difference") & table.effect.isin(["direct", "indirect", "total"])]
    rows = rows.set_index("effect")
    return 100 * (rows.get("joint_p_value", rows.p_value) < 0.05)


def indexed(setting, rng):
    """Five-level items. The false model omits an edge from a to e."""
    kind, n, omitted = setting
    (measure, _, how), options = kind.partition(", "), {}
    v = {"a": cut(rng.normal(size=n)) - 2}
    for name, causes in {"b": "a", "c": "ab", "d": "bc", "e": "d"}.items():
        mean = 0.35 * sum(v[cause] for cause in causes) + omitted * v["a"] * (name == "e")
        v[name] = cut(mean + rng.normal(size=n)) - 2
    data = pd.DataFrame(v)
    if how == "imputed":  # A fifth of each later item, more often where a is high.
        gaps = (rng.random((n, 5)) < 0.2 + 0.08 * v["a"][:, None]) & (data.columns != "a")
        data, options = data.mask(gaps), {"impute": 10, "rng": rng}
    if how == "latent":
        items = {f"d{at}": cut(0.8 * v["d"] + rng.normal(size=n)) for at in range(4)}
        data, options = data.drop(columns="d").assign(**items), {"latent": {"d": "d*"}, "rng": rng}
    adjust = "layers" if measure == "beta" else "model"
    row = pathcat.fit(CHAIN, data, measure, adjust=adjust, **options).goodness_of_fit().iloc[0]
    passes = row.cfi > 0.95 and row.rmsea < 0.06 and row.srmr < 0.08
    return pd.Series({**row[["chi_square", "cfi", "rmsea", "srmr"]], "passes": 100 * passes})


def simulate(setting, samples, rng):
    if setting in MODERATORS:
        return pd.DataFrame(moderated(setting, rng) for _ in range(samples)).mean()
    return pd.DataFrame(indexed(setting, rng) for _ in range(samples // 3)).mean()


def main():
    results = harness.run(simulate, SETTINGS, samples=600)
    rows = [
        [name, MODERATORS[name][1], *(f"{rate:.1f}" for rate in found)]
        for name, found in results.items()
        if name in MODERATORS
    ]
    print(harness.markdown(["moderator", "n", "direct", "indirect", "total"], rows))
    rows = [
        [*setting[:2], "false" if setting[2] else "true", f"{found.chi_square:.1f}"]
        + [f"{found[key]:.3f}" for key in ("cfi", "rmsea", "srmr")]
        + [f"{found.passes:.0f}"]
        for setting, found in results.items()
        if setting in FITS
    ]
    header = ["measure", "n", "model", "chi-square", "CFI", "RMSEA", "SRMR", "passes"]
    print(harness.markdown(header, rows))


if __name__ == "__main__":
    main()
