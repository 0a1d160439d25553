import itertools
import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import pathcat

MODEL = pathcat.datasets.COLLEGE_MODEL
PAIR_MEASURES = ["gamma", "somers_d", "somers_symmetric", "wilson_e", "tau_a", "tau_b"]
NOMINAL = ["lambda", "gk_tau", "theil_u"]
RAW_ONLY = ["tau_c", "cramers_v", "phi", "contingency", "tschuprow"]
AWKWARD = ["<script>", "=1+1", "a_b & 5%", "$x$", '"q"', "b b", "2nd", "cost $ (US$)", "a\\n", 3]


def reference(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


@contextmanager
def quietly():
    """For tests on tiny data, where a warning of thin layers is beside the point."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pathcat.PathcatWarning)
        yield


def on_table(counts, measure, **options):
    """The association of an array's last axis with the one before, given the others."""
    names = ["z", "x", "y"][-np.ndim(counts) :]
    cells = pathcat.from_table(counts, names)
    return pathcat.association(cells, "x", "y", names[:-2], measure, counts="count", **options)


def one(table, **where):
    """The only row of a table with these values."""
    for column, value in where.items():
        table = table[table[column] == value]
    assert len(table) == 1
    return table.iloc[0]


def simulate(edges, n=2000, seed=0, levels=3, slopes=(0.5,)):
    """Ordinal data that follow a DAG."""
    rng, graph, columns = np.random.default_rng(seed), nx.DiGraph(edges), {}
    for name in nx.topological_sort(graph):
        parents = (rng.choice(slopes) * columns[p] for p in graph.predecessors(name))
        latent = sum(parents, rng.normal(size=n))
        columns[name] = np.digitize(latent, np.quantile(latent, np.arange(1, levels) / levels))
    return pd.DataFrame(columns)


def complete_dag(size):
    return list(itertools.combinations([f"v{number}" for number in range(size)], 2))


def random_dag(size, edges, seed):
    pairs = complete_dag(size)
    return [pairs[at] for at in np.random.default_rng(seed).choice(len(pairs), edges, False)]


def chain_fit(names):
    edges = [*itertools.pairwise(names), (names[0], names[-1])]
    return pathcat.fit(edges, simulate(edges), ["gamma", "gk_tau"])


def numerical_covariance(function, counts):
    """The multinomial covariance of a function of counts, by central differences."""
    counts = np.asarray(counts, dtype=float)
    steps = 1e-4 * np.eye(counts.size).reshape(-1, *counts.shape)
    slopes = np.array([np.subtract(function(counts + h), function(counts - h)) for h in steps])
    slopes, weight = slopes.reshape(counts.size, -1) / 2e-4, counts.ravel()
    slopes -= weight @ slopes / weight.sum()
    return (slopes.T * weight) @ slopes
