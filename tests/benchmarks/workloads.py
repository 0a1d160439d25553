"""The data and jobs that are timed, and their peers."""

import numpy as np
import pandas as pd
from scipy import stats

import pathcat
from tests.calibration.ordinary import Population

FIVE = ["gamma", "somers_d", "lambda", "gk_tau", "theil_u"]


def chain_edges(size=8, most=None):
    """Each variable has the previous three as parents; `most` trims the longest arrows."""
    edges = [(f"v{t - lag}", f"v{t}") for lag in (1, 2, 3) for t in range(lag, size)]
    return edges[:most]


STANDARD = chain_edges()


def chain_data(n, size=8, seed=0):
    """Five-level int64 variables, each a noisy function of the previous three."""
    rng, columns = np.random.default_rng(seed), []
    for _ in range(size):
        latent = rng.standard_normal(n, np.float32)
        for parent in columns[-3:]:
            latent += np.float32(0.15) * (parent - 2)
        columns.append(np.searchsorted([-0.9, -0.3, 0.3, 0.9], latent))
    return pd.DataFrame({f"v{at}": column for at, column in enumerate(columns)}, copy=False)


def continuous(n):
    z, x, y = np.random.default_rng(0).normal(size=(3, n))
    return pd.DataFrame({"x": x + z, "y": x + y + z, "z": z})


def job(data, measure="somers_d", edges=STANDARD):
    fit = pathcat.fit(edges, data, measure)
    return fit.edges(), fit.effects()


ORDINARY = """
education ~ age + sex
income ~ age + sex + urban + education
x ~ age + sex + urban + education + income
m ~ age + education + x
y ~ age + sex + education + income + x + m
z ~ income + y
"""


def ordinary_data(n):
    """Nine variables: age in years, two binary ones, and six five-level items."""
    rng = np.random.default_rng(0)
    data = Population(0.2).sample(n, rng)[0]
    latent = 0.3 * (data.y + data.income - 4) + rng.normal(size=n)
    urban = data.pop("region").isin(["east", "north"]).astype(int)
    return data.assign(urban=urban, z=np.searchsorted([-1.2, -0.4, 0.4, 1.2], latent))


def modelled_job(data):
    fit = pathcat.fit(ORDINARY, data, adjust="model")
    return fit.edges(), fit.effects()


def distinct_people(n):
    """With age in fractions of a year, each person is a cell."""
    data = ordinary_data(n)
    return data.assign(age=data.age + np.random.default_rng(0).random(n))


def one_modelled(data):
    given = ["age", "sex", "urban", "education", "income", "m"]
    return pathcat.association(data, "x", "y", given, adjust="model")


def scipy_loop(data):
    for source, target in STANDARD:
        given = [s for s, t in STANDARD if t == target and s != source]
        for _, layer in data.groupby(given) if given else [(None, data)]:
            if len(layer) > 1:
                stats.somersd(layer[source], layer[target])


def floor(data):
    """One bincount of the combined key."""
    key = np.zeros(len(data), dtype=np.int64)
    for name in data:
        key *= 5
        key += data[name].to_numpy()
    return np.bincount(key)


def bootstrap(data):
    fit = pathcat.fit(pathcat.datasets.COLLEGE_MODEL, data, inference="bootstrap")
    return fit.edges(), fit.effects()


def refit_rows(data, replicates=2000):
    rng = np.random.default_rng(0)
    for _ in range(replicates):
        rows = data.iloc[rng.integers(len(data), size=len(data))]
        pathcat.fit(pathcat.datasets.COLLEGE_MODEL, rows, inference="wald").edges()


def all_pairs(data, tolerance, block=16):
    """Each row's matched and net concordant partners, comparing every pair in blocks."""
    x, y, z = (data[name].to_numpy() for name in "xyz")
    matched = net = 0
    for start in range(0, len(x), block):
        rows = slice(start, start + block)
        near = np.abs(z[rows, None] - z) <= tolerance
        signs = np.sign((x[rows, None] - x) * (y[rows, None] - y))
        matched, net = matched + near.sum(), net + (signs * near).sum()
    return net / (matched - len(x))
