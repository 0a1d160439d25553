"""Size and coverage in populations that no smooth working model describes.

Run `python -m tests.calibration.misfit_study` to print the table of docs/calibration.md. Each
population returns a sample, the options of its fit, and the true value of x -> y.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import special

import pathcat
from tests.calibration import harness

CUTS = np.array([-1, -0.3, 0.3, 1])
SIGNS = np.sign(np.subtract.outer(range(5), range(5)))


def cut(values):
    return np.searchsorted(CUTS, values)


def chances(mean, spread=1.0):
    return np.diff(
        special.ndtr((CUTS - mean[..., None]) / np.asarray(spread)[..., None]), prepend=0, append=1
    )


def confounded(rng, u, controls, slope=0.0, noise=1.0, spread=1.0, **options):
    """Both ends follow u. A level of x moves y by `slope`, and scales its noise by `spread`."""
    x = cut(u + noise * rng.normal(size=len(u)))
    spreads = noise * spread ** (np.arange(5) - 2.0)
    y = cut(u + slope * (x - 2) + spreads[x] * rng.normal(size=len(u)))
    of_x = chances(u, noise)
    table = of_x[..., None] * chances(u[:, None] + slope * (np.arange(5) - 2), spreads)
    truth = (table * (SIGNS @ table @ SIGNS.T)).sum() / (of_x * (1 - of_x)).sum()
    data = pd.DataFrame(controls).assign(x=x, y=y)
    return data, {"given": list(controls), "adjust": "model"} | options, round(truth, 9)


def party(rng, steps=(-1.2, -0.7, -0.7, 0, 0.7, 0.7, 1.2), **more):
    z = rng.integers(7, size=2000)
    return confounded(rng, np.array(steps)[z], {"z": z}, noise=0.8, **more)


def retirement(rng, is_whole=True, n=2000):
    age = rng.integers(18, 90, n) if is_whole else rng.uniform(18, 90, n)
    x, y = (rng.random(n) < np.where(age < 65, *two) for two in ((0.1, 0.8), (0.4, 0.95)))
    return pd.DataFrame({"age": age, "x": x, "y": y}), {"given": "age", "adjust": "model"}, 0.0


def places(rng, count=50, n=2000, others=0, **more):
    code, items = rng.integers(count, size=n), rng.integers(5, size=(others, n))
    u = rng.normal(0, 0.5, count)[code] + 0.1 * (items - 2).sum(axis=0)
    return confounded(
        rng, u, {"place": code + 1} | {f"z{at}": z for at, z in enumerate(items)}, **more
    )


def schools(rng, count=60, bend=0.0):
    """Half are treated; with a `bend`, the more often where a covariate is far from its mean."""
    school, z = np.arange(count).repeat(25), rng.normal(size=(3, count))
    x = (bend * z[0] ** 2 + rng.normal(size=count)).argsort().argsort() >= count / 2
    mean = 0.3 * z[0] + bend * 0.4 * (z[0] ** 2 - 1) + 0.45 * rng.normal(size=count)
    data = pd.DataFrame({"x": x[school], "y": cut(mean[school] + rng.normal(size=len(school)))})
    data = data.assign(school=school, a=z[0][school], b=z[1][school], c=z[2][school])
    return data, {"given": ["a", "b", "c"], "adjust": "model", "clusters": "school"}, 0.0


def heavy_weights(rng, **more):
    z = cut(rng.normal(size=(6, 1000)))
    controls = {f"z{at}": row for at, row in enumerate(z)}
    data, options, truth = confounded(rng, 0.15 * (z - 2).sum(axis=0), controls, **more)
    return data.assign(w=np.exp(1.2 * rng.normal(size=1000))), options | {"weights": "w"}, truth


def with_gaps(rng, population, name, share, **more):
    """Hide a variable at random, the more often the higher y is."""
    data, options, truth = population(rng, **more)
    level = (data.y - data.y.mean()) / data.y.std()
    hidden = rng.random(len(data)) < special.expit(special.logit(share) + 0.4 * level)
    data[name] = data[name].astype(float).mask(hidden)
    return data, options | {"impute": 10, "rng": rng}, truth


def u_shaped_age(rng):
    age = rng.integers(18, 81, 1500)
    return confounded(rng, 1 - ((age - 49) / 22) ** 2, {"age": age})


def spread_mediator(rng, n=1500):
    x = rng.random(n) < 0.5
    m = cut(rng.normal(size=n) * np.where(x, 1.5, 0.8))
    y = rng.random(n) < special.expit(-1.5 + 1.2 * abs(m - 2))
    return pd.DataFrame({"x": x, "m": m, "y": y}), {"given": "m"}, 0.0


def unknown_schools(rng):
    school, z = np.arange(60).repeat(20), cut(rng.normal(size=60))
    data, options, _ = confounded(rng, 0.45 * (z[school] - 2), {"z": z[school]}, adjust="layers")
    data = data.assign(school=school, z=data.z.mask(rng.permutation(60)[school] < 15))
    return data, options | {"clusters": "school", "impute": 10, "rng": rng}, 0.0


def hidden_clusters(rng):
    cluster = np.arange(40).repeat(30)
    y = cut(0.5 * rng.normal(size=40)[cluster] + rng.normal(size=1200))
    data = pd.DataFrame({f"r{at}": (cluster != at) * 40 / 39 for at in range(40)})
    data = data.assign(w=1.0, x=cluster % 2, y=np.where(rng.random(1200) < 0.3, np.nan, y))
    replicates = pathcat.Replicates("r*", "jackknife")
    return data, {"weights": "w", "replicates": replicates, "impute": 10, "rng": rng}, 0.0


def rare_outcome(rng, n=1500):
    x, m = rng.random(n) < 0.1, rng.integers(3, size=n)
    m = np.minimum(m + (x & (rng.random(n) < 0.3)), 2)
    data = pd.DataFrame({"x": x, "m": m, "y": rng.random(n) < 0.035 + 0.015 * m})
    return data.assign(w=np.exp(0.63 * rng.normal(size=n))), {"weights": "w", "levels": True}, 0.0


ZIGZAG = (-1.2, -0.5, -0.9, 0, 0.9, 0.5, 1.2)
VILLAGES = partial(places, count=550, n=1276, others=6, nominal="place")
POPULATIONS = {
    "a seven-point control with flat steps": party,
    "the same, zigzagging": partial(party, steps=ZIGZAG),
    "the same, with an edge": partial(party, steps=ZIGZAG, slope=0.15),
    "the same, with an edge that changes the spread": partial(party, slope=0.15, spread=1.25),
    "a jump at 65, in whole years": retirement,
    "the same, in exact ages": partial(retirement, is_whole=False),
    "the same, with 400 people": partial(retirement, n=400),
    "50 states as numbers": places,
    "the same, with an edge and two more controls": partial(places, slope=0.15, others=2),
    "the same, by tau": partial(places, measure="gk_tau"),
    "200 schools as numbers": partial(places, count=200),
    "500 villages on 1,276 people": VILLAGES,
    "the same villages, with an edge": partial(VILLAGES, slope=0.15),
    "60 schools, half treated, three covariates": schools,
    "30 such schools": partial(schools, count=30),
    "60 schools, confounded along a curve": partial(schools, bend=0.6),
    "60 schools, by tau": lambda rng: _with(schools(rng), measure="gk_tau"),
    "heavy weights, by tau": partial(heavy_weights, measure="gk_tau"),
    "heavy weights, by d": heavy_weights,
    "imputing a U-shaped age": partial(with_gaps, population=u_shaped_age, name="age", share=0.15),
    "imputing a mediator whose spread changes": partial(
        with_gaps, population=spread_mediator, name="m", share=0.25
    ),
    "imputing a zigzagging control": partial(
        with_gaps, population=party, name="z", share=0.2, steps=ZIGZAG
    ),
    "imputing the states": partial(with_gaps, population=places, name="place", share=0.15),
    "imputing x beside the states": partial(
        with_gaps, population=places, name="x", share=0.25, slope=0.15
    ),
    "imputing a covariate of schools": unknown_schools,
    "imputing under replicate weights": hidden_clusters,
    "level effects on a rare outcome, weighted": rare_outcome,
}


def _with(found, **options):
    return found[0], found[1] | options, found[2]


def estimate(data, levels=False, **options):
    if not levels:
        return pathcat.association(data, "x", "y", **options)
    table = pathcat.fit("x -> m -> y; x -> y", data, **options).level_effects("x", "y")
    return table.query("effect == 'direct'").iloc[-1]


def simulate(setting, samples, rng):
    rows = []
    for _ in range(samples):
        data, options, truth = POPULATIONS[setting](rng)
        found = estimate(data, **options)
        covers = found.conf_low <= truth <= found.conf_high
        rows.append((truth, found.estimate - truth, found.std_error, found.p_value < 0.05, covers))
    table = pd.DataFrame(rows, columns=["truth", "bias", "error", "rejects", "covers"])
    return pd.concat([table.mean(), pd.Series({"spread": table.bias.std()})])


def main():
    rows = [
        [
            *(
                name,
                f"{found.truth:.2f}",
                f"{100 * found.rejects:.1f}",
                f"{100 * found.covers:.1f}",
            ),
            *(
                ("", "")
                if "tau" in name
                else (f"{found.bias / found.spread:+.1f}", f"{found.error / found.spread:.1f}")
            ),
        ]
        for name, found in harness.run(simulate, list(POPULATIONS), samples=1000).items()
    ]
    header = ["population", "true value", "rejects", "covers", "bias / spread", "error / spread"]
    print(harness.markdown(header, rows))


if __name__ == "__main__":
    main()
